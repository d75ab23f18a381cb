using Grizli.Functional.Core;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Configurations;
using Grizli.Functional.Formats.Exposures;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Mosaics;
using CoreWcs = Grizli.Functional.Core.Wcs;

namespace Grizli.Functional;

/// <summary>A mosaic of direct exposures, in count rates. Immutable.</summary>
public sealed class DrizzledImage
{
    private DrizzledImage(Coadd pixels, CoreWcs wcs, FitsHeader header, string name) =>
        (Pixels, Wcs, Header, Name) = (pixels, new(wcs), header, name);

    /// <summary>The image, which is 0 where there are no data.</summary>
    public Image<float> Science => new(Pixels.Science);

    /// <summary>The inverse variance of the sky in each pixel; null for an image that was loaded without one.</summary>
    public Image<float>? Weight => Pixels.Weight is { } weight ? new(weight.Value) : null;

    /// <summary>The variance, with the sources' own noise; null for an image that was loaded without one.</summary>
    public Image<float>? Variance => Pixels.Variance is { } variance ? new(variance.Value) : null;

    /// <summary>The mosaic's WCS.</summary>
    public Wcs Wcs { get; }

    /// <summary>The mosaic's header, with its filter, zero point and exposures.</summary>
    public FitsHeader Header { get; }

    internal Coadd Pixels { get; }

    internal string Name { get; }

    internal DirectBand Band => DirectBand.Of(Header);

    internal ZeroPoint Zero => DirectBand.ZeroPointOf(Header, Name);

    /// <summary>Drizzles every chip of calibrated exposures through one filter. Only one is in memory at a time.</summary>
    /// <exception cref="InputException">An exposure cannot be read, has no zero point, or is of a grism or of another filter.</exception>
    public static DrizzledImage FromExposures(
        IEnumerable<string> paths,
        MosaicOptions? options = null,
        CancellationToken cancellation = default
    ) => FromChips([.. paths.SelectMany(DirectBand.Chips)], options ?? new(), cancellation);

    /// <summary>Reads an image, and the <c>_wht</c> and <c>_var</c> files beside it if its name ends in <c>_sci.fits</c>.</summary>
    /// <exception cref="InputException">A file cannot be read, or has no WCS.</exception>
    public static DrizzledImage Load(string path) => Load(path, null);

    /// <summary>The weighted mean in f_ν of mosaics on one grid, in the unit and under the filter of the first.</summary>
    /// <exception cref="InputException">A mosaic has another grid, no weights or no zero point.</exception>
    public static DrizzledImage Combine(IEnumerable<DrizzledImage> mosaics)
    {
        ArgumentNullException.ThrowIfNull(mosaics);
        var (sums, zero, headers) = ((CoaddSums?)null, default(ZeroPoint), new List<FitsHeader>());
        foreach (var mosaic in mosaics)
        {
            zero = sums is null ? mosaic.Zero : zero;
            sums ??= new(mosaic.Wcs.Core);
            mosaic.RequireGrid(sums.Grid);
            CoaddModule.joinInPlace(
                mosaic.Zero.To(zero),
                mosaic.Weight is null ? throw new InputException(mosaic.Name, "it has no weights") : mosaic.Pixels,
                sums
            );
            headers.Add(mosaic.Header);
        }

        if (sums is null)
        {
            throw new ArgumentException("there is no mosaic to combine");
        }

        return new(CoaddModule.finishInPlace(sums), sums.Grid, MosaicFile.Combined(headers), "a combined mosaic");
    }

    /// <summary>
    /// Fills the pixels that have no weight from another mosaic, at the same f_ν, so that every source has an image to
    /// disperse.
    /// </summary>
    /// <exception cref="InputException">The other mosaic has another grid.</exception>
    public DrizzledImage FilledFrom(DrizzledImage other)
    {
        ArgumentNullException.ThrowIfNull(other);
        other.RequireGrid(Wcs.Core);
        return new(
            CoaddModule.fill(other.Zero.To(Zero), other.Pixels, Pixels),
            Wcs.Core,
            Header.With("FILLED", true, "Pixels of no weight are from other filters"),
            Name
        );
    }

    /// <summary>
    /// Writes a file whose name ends in <c>_sci.fits</c>, and <c>_wht</c> and <c>_var</c> files beside it. Returns
    /// their paths.
    /// </summary>
    /// <exception cref="IOException">
    /// A file exists and <paramref name="overwrite"/> is not set, or it cannot be written.
    /// </exception>
    public IReadOnlyList<string> Save(string path, bool overwrite = false) =>
        MosaicFile.Write(path, Pixels, Header, overwrite);

    /// <summary>The filter and the size.</summary>
    public override string ToString() => $"{Band.Filter} mosaic of {Pixels.Science}";

    /// <summary>Reads a mosaic, or a window on it. The header stays that of the whole.</summary>
    internal static DrizzledImage Load(string path, Window? window)
    {
        var (pixels, wcs, header) = MosaicFile.Read(path, window);
        return new(pixels, wcs, header, path);
    }

    /// <summary>Drizzles some chips onto a grid, or onto a part of it. Chips that miss the part are not read.</summary>
    internal static DrizzledImage FromChips(
        Chip[] chips,
        MosaicOptions options,
        CancellationToken cancellation,
        Window? part = null
    )
    {
        Check.positive("the number of exposures", chips.Length);
        var band = DirectBand.Of(chips[0].Header);
        if (
            Array.Find(chips, chip =>
                band.IsGrism || DirectBand.Of(chip.Header) is var own && (own.IsGrism || own.Label != band.Label)
            ) is
            { } odd
        )
        {
            throw new InputException(
                odd.Path,
                DirectBand.Of(odd.Header).IsGrism
                    ? "it is a grism exposure, not a direct one"
                    : $"it is not through {band.Filter}, as the first exposure is"
            );
        }

        var frames = Array.ConvertAll(chips, chip => chip.Wcs);
        var grid = options.Grid?.Core
            ?? CoaddModule.grid(options.PixelScale ?? CoaddModule.usualScale(frames), 0, [], frames);
        var sums = new CoaddSums(part is { } window ? WcsModule.slice(window, grid) : grid);
        var elsewhere = Array.FindAll(chips, chip => part is not null && !CoaddModule.reaches(chip.Wcs, sums.Grid));
        var (work, zero) = (
            new Work(options.Threads, cancellation, null),
            DirectBand.ZeroPointOf(chips[0].Header, chips[0].Path)
        );
        var psfs =
            options.FixStars && band.Spec.HasEffectivePsfs
                ? PsfFiles.Read(options.Calibration ?? Calibration.FromEnvironment(), band.Filter, withWings: true)
                : null;
        Tuple<SkyPoint, double>[] stars = band.Spec.HasEffectivePsfs
            ? [.. options.SpikedStars.Select(star => Tuple.Create(new SkyPoint(star.Ra, star.Dec), star.Magnitude))]
            : [];
        var (used, mended) = (new HashSet<Chip>(elsewhere), 0);
        foreach (var exposure in chips.Except(elsewhere).GroupBy(chip => chip.Path))
        {
            using var file = FitsFile.Open(exposure.Key);
            foreach (var listed in exposure)
            {
                var (chip, read) = ExposureFile.Read(file, listed.Extension);
                var bad = CoaddModule.spoilt(options.HarmlessFlags ?? chip.HarmlessFlags, read);
                var frame = options.SubtractSky ? CoaddModule.level(work, bad, read) : read;
                if (psfs is not null)
                {
                    (frame, bad, var count) = BrightStars.mend(psfs, bad, frame);
                    mended += count;
                }

                var scale = DirectBand.ZeroPointOf(chip.Header, chip.Path).To(zero);
                if (
                    CoaddModule.addInPlace(
                        work,
                        options.Rules,
                        scale,
                        chip.Wcs,
                        BrightStars.maskSpikes(options.SpikeHalfWidth, options.SpikeInnerRadius, chip.Wcs, stars, bad),
                        frame,
                        sums
                    )
                )
                {
                    used.Add(listed);
                }
            }
        }

        var header = MosaicFile
            .Header(
                sums.Grid,
                used.Count > 0
                    ? Array.FindAll(chips, used.Contains)
                    : throw new InputException(
                        chips[0].Path,
                        $"no pixel of it, or of any exposure in {band.Filter}, is good"
                    ),
                zero,
                options.Rules
            )
            .With("NFIXSTAR", mended, "Saturated cores that were replaced")
            .With("NSPIKES", stars.Length, "Stars whose spikes are masked");
        return new(CoaddModule.finishInPlace(sums), sums.Grid, header, $"the {band.Filter} mosaic");
    }

    internal DrizzledImage WithScience(Grid<float> science) =>
        new(new(science, Pixels.Weight, Pixels.Variance), Wcs.Core, Header, Name);

    internal void RequireGrid(CoreWcs grid)
    {
        if (!CoaddModule.isSameGrid(grid, Wcs.Core))
        {
            throw new InputException(Name, "its pixels are not those of the other mosaic");
        }
    }
}
