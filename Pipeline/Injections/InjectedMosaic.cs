using Grizli.Functional.Core;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Mosaics;

namespace Grizli.Functional.Pipeline.Injections;

/// <summary>Draws injected sources on the grid of one real mosaic, in its unit.</summary>
internal sealed class InjectedMosaic
{
    /// <summary>The half-width of a filter that the simulator does not know, as a fraction of its pivot wavelength.</summary>
    private const double UsualHalfWidth = 0.12;

    private readonly DetectorModel detector;
    private readonly double photflam,
        seconds;

    /// <param name="path">The mosaic's file.</param>
    /// <param name="camera">The camera that took the field.</param>
    /// <param name="grism">An exposure of the field. Its PSF, if it has one, takes the place of the camera's.</param>
    public InjectedMosaic(string path, Camera camera, Pointing grism)
    {
        var mosaic = new Mosaic(path);
        var (header, zero) = (mosaic.Header, DirectBand.ZeroPointOf(mosaic.Header, path));
        if (header.GetDouble("EXPTIME") is not ({ } exposure and > 0))
        {
            throw new InputException(path, "it has no EXPTIME, which sets the noise of an injected source");
        }

        var (filter, pixfrac) = (
            DirectBand.Of(header).Filter,
            header.GetDouble("PIXFRAC") ?? header.GetDouble("D001PIXF") ?? 1
        );
        Passband = camera.Bands.FirstOrDefault(band => band.Name == filter)?.Passband
            ?? new(filter, (1 - UsualHalfWidth) * zero.Pivot, (1 + UsualHalfWidth) * zero.Pivot);
        var imager = ImageSimulation.inBand(Injection.viewOf(grism), Passband, camera.DetectorModel);
        detector = Injection.drizzled(camera.PixelScale, pixfrac, imager);
        (Wcs, photflam, seconds) = (new(mosaic.Wcs), zero.Photflam, exposure);
    }

    public Passband Passband { get; }

    public Wcs Wcs { get; }

    /// <summary>A source's whole count rate.</summary>
    public double RateOf(SyntheticSource source) =>
        PassbandModule.mean(Passband, source.Between.Invoke(Passband.Low).Invoke(Passband.High)) / photflam;

    /// <summary>The sources' count rates with their Poisson noise.</summary>
    public Grid<float> Draw(Work work, Random random, SyntheticSource[] sources) =>
        Injection.withPoissonNoise(
            detector.Gain * seconds,
            random,
            ImageSimulation.direct(work, detector, Passband, photflam, Wcs.Core, sources)
        );

    /// <summary>An image on this grid, ready to be blotted.</summary>
    public Mosaic Holding<T>(Grid<T> image)
        where T : unmanaged, System.Numerics.INumber<T> => new(image.ToHdu(Wcs.ToHeader()));

    /// <summary>Count rates on this grid, as f_λ on a frame.</summary>
    public Grid<float> BlotFlux(Mosaic rates, Core.Wcs frame, Interpolation interpolation)
    {
        var flux = rates.Blot(frame, interpolation.ToCore()).Image;
        BlottedImageModule.toFluxInPlace(photflam, flux);
        return flux;
    }
}
