using Grizli.Functional.Core;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Configurations;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Mosaics;
using Grizli.Functional.Formats.Products;
using Grizli.Functional.Formats.Sky;

namespace Grizli.Functional.Pipeline.Imaging;

/// <summary>The arguments of Python grizli's <c>field_psf</c>.</summary>
internal sealed record PsfSettings
{
    /// <summary>Oversampling factors; each PSF is written once for each.</summary>
    public IReadOnlyList<int> Factors { get; init; } = [1, 2, 4];

    /// <summary>The width of a PSF image, in arcseconds.</summary>
    public double Size { get; init; } = 6;

    /// <summary>The drizzle parameters of the line maps, if PSFs are wanted for them too.</summary>
    public (double PixelScale, double Pixfrac, DrizzleKernel Kernel)? LineMaps { get; init; }
}

/// <summary>The mean PSF of each of a field's WFC3/IR mosaics.</summary>
internal static class FieldPsfs
{
    /// <summary>Writes <c>root-filter_psf.fits</c>, whose extensions are <c>PSF,LINE1</c>… and <c>PSF,DRIZ1</c>….</summary>
    public static string[] Make(
        IEnumerable<string> exposures,
        IReadOnlyList<MosaicPath> mosaics,
        PsfSettings settings,
        ImagingJob job
    )
    {
        var written = new List<string>();
        foreach (
            var chips in exposures
                .Order(StringComparer.Ordinal)
                .SelectMany(DirectBand.Chips)
                .GroupBy(chip => DirectBand.Of(chip.Header))
        )
        {
            if (
                chips.Key is not { IsGrism: false, Spec.HasEffectivePsfs: true } band
                || mosaics.FirstOrDefault(mosaic => mosaic.Label == band.Label) is not { } mosaic
            )
            {
                continue;
            }

            if (!PsfFiles.Has(job.Calibration, band.Filter))
            {
                job.Warn?.Invoke($"{band.Filter} gets no PSF: {Missing(job, band)}");
                continue;
            }

            var (psfs, frames) = (
                PsfFiles.Read(job.Calibration, band.Filter, withWings: true),
                chips.Select(chip => chip.Wcs).ToArray()
            );
            Hdu Draw((string Name, double Scale, DrizzleRules Rules) kind) =>
                BrightStars
                    .meanPsf(kind.Rules, kind.Scale, settings.Size, psfs, frames)
                    .ToHdu(
                        new([
                            new("EXTNAME", "PSF"),
                            new("EXTVER", kind.Name),
                            new("FILTER", band.Label),
                            new("PSCALE", kind.Scale, "Pixel scale, arcsec"),
                            new("PIXFRAC", kind.Rules.Pixfrac),
                            new("KERNEL", kind.Rules.Kernel.ToString().ToLowerInvariant()),
                        ])
                    );
            (string Name, double Scale, DrizzleRules Rules)[] kinds =
            [
                .. from drizzle in Drizzles(mosaic.Path, settings)
                from factor in settings.Factors
                select (
                    FormattableString.Invariant($"{drizzle.Name}{factor}"),
                    drizzle.Scale / factor,
                    drizzle.Options.Rules
                ),
            ];
            var images = WorkModule.map(
                new Work(job.Threads, job.Cancellation, null),
                Interop.Function<(string, double, DrizzleRules), Hdu>(Draw),
                kinds
            );
            written.Add(job.PathOf($"-{band.Label}_psf.fits"));
            FitsFile.Write(
                written[^1],
                [Hdu.Primary(new([ProductFolder.Signature, new("ROOT", job.Root)])), .. images],
                overwrite: true
            );
        }

        return [.. written];
    }

    public static string Missing(ImagingJob job, DirectBand band) =>
        $"{(PsfFiles.Paths(job.Calibration, band.Filter) is var (core, wings) && File.Exists(core) ? wings : core)} is missing; {job.Calibration.Remedy(band.Spec.Kind)}";

    private static IEnumerable<(string Name, double Scale, MosaicOptions Options)> Drizzles(
        string mosaic,
        PsfSettings settings
    )
    {
        if (settings.LineMaps is var (scale, pixfrac, kernel))
        {
            yield return ("LINE", scale, new() { Pixfrac = pixfrac, Kernel = kernel });
        }

        using var file = FitsFile.Open(mosaic);
        var header = MosaicFile.Science(file).Header;
        yield return (
            "DRIZ",
            WcsModule.pixelScale(WcsHeader.Read(header)),
            new()
            {
                Pixfrac = header.GetDouble("PIXFRAC") ?? header.GetDouble("D001PIXF") ?? 1,
                Kernel = Enum.TryParse<DrizzleKernel>(
                    header.Label("KERNEL") ?? header.Label("D001KERN"),
                    ignoreCase: true,
                    out var named
                )
                    ? named
                    : DrizzleKernel.Square,
            }
        );
    }
}
