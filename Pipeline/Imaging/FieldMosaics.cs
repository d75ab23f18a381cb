using Grizli.Functional.Core;
using Grizli.Functional.Formats.Configurations;
using Grizli.Functional.Formats.Exposures;
using Grizli.Functional.Formats.Mosaics;

namespace Grizli.Functional.Pipeline.Imaging;

/// <summary>When the empty parts of a filter's mosaic are filled from the combined one.</summary>
internal enum MosaicFill
{
    Never,

    /// <summary>Only if the field has grism exposures.</summary>
    Grism,

    Always,
}

/// <summary>Python grizli's <c>mosaic_args</c>, <c>mosaic_drizzle_args</c>, <c>mask_spikes</c> and <c>fix_stars</c>.</summary>
internal sealed record MosaicSettings
{
    /// <summary>Whether <c>ir</c> holds the optical filters too.</summary>
    public bool CombineAllFilters { get; init; }

    /// <summary>The infrared filters to use; null for all.</summary>
    public IReadOnlyList<string>? IrFilters { get; init; }

    /// <summary>The ACS and UVIS filters to use; null for all.</summary>
    public IReadOnlyList<string>? OpticalFilters { get; init; }

    public MosaicFill FillMosaics { get; init; } = MosaicFill.Grism;

    public double MosaicPixfrac { get; init; } = new MosaicOptions().Pixfrac;

    /// <summary>How far the mosaics may reach beyond the grism exposures, in arcseconds.</summary>
    public double PadReference { get; init; } = 60;

    public double? PixelScale { get; init; }

    public bool Skysub { get; init; }

    /// <summary>The DQ bits that do not make a pixel bad.</summary>
    public int? Bits { get; init; }

    public bool MaskSpikes { get; init; }

    public bool FixStars { get; init; } = true;
}

/// <summary>A mosaic for each filter of a field, and their combinations, all on one grid.</summary>
internal static class FieldMosaics
{
    /// <summary>
    /// Stars with diffraction spikes are brighter than this magnitude, with a half-light radius below this many
    /// arcseconds.
    /// </summary>
    private const double SpikeMagnitude = 17,
        StarRadius = 0.27;

    /// <summary>A wide field's mosaic of more pixels than this, a gigabyte in each file, is made coarser.</summary>
    private const int MostFinePixels = 1 << 28;

    /// <summary>Writes <c>root-filter_dr?_sci.fits</c> and <c>root-ir_dr?_sci.fits</c>, with <c>_wht</c> and <c>_var</c> files.</summary>
    /// <param name="exposures">Preprocessed exposures. Grism exposures only set the bounds of the grid.</param>
    /// <param name="settings">The settings.</param>
    /// <param name="job">The field.</param>
    public static string[] Make(IEnumerable<string> exposures, MosaicSettings settings, ImagingJob job)
    {
        var chips = exposures
            .Distinct()
            .Order(StringComparer.Ordinal)
            .SelectMany(DirectBand.Chips)
            .ToLookup(chip => DirectBand.Of(chip.Header).IsGrism);

        // The deepest filter comes first, since a combined mosaic takes its unit from its first filter.
        Filter[] filters =
        [
            .. chips[false]
                .GroupBy(chip => DirectBand.Of(chip.Header).Label)
                .Select(same => new Filter([.. same], job))
                .Where(filter =>
                    (filter.Band.IsOptical ? settings.OpticalFilters : settings.IrFilters)?.Contains(
                        filter.Band.Filter,
                        StringComparer.OrdinalIgnoreCase
                    ) != false
                )
                .OrderByDescending(filter =>
                    filter.Chips.DistinctBy(chip => chip.Path).Sum(chip => chip.Identity.Seconds)
                ),
        ];
        if (filters.Length == 0)
        {
            throw new ArgumentException(
                $"{job.Root} has no direct exposure{(chips[false].Any() ? " in the filters that are asked for" : "")}, so no mosaic can be made"
            );
        }

        Core.Wcs[] direct = [.. filters.SelectMany(filter => filter.Chips).Select(chip => chip.Wcs)],
            grism = [.. chips[true].Select(chip => chip.Wcs)];
        var isWide = Array.TrueForAll(filters, filter => filter.Band.Spec.HasWideField);
        var scale = settings.PixelScale
            ?? (isWide ? WideScale(grism, direct, settings, job) : CoaddModule.usualScale(direct));
        var options = new MosaicOptions
        {
            Grid = new(CoaddModule.grid(scale, settings.PadReference, grism, direct)),
            Pixfrac = settings.MosaicPixfrac,
            HarmlessFlags = settings.Bits,
            SubtractSky = settings.Skysub,
            FixStars = settings.FixStars,
            Calibration = job.Calibration,
            Threads = job.Threads,
        };
        var fills =
            settings.FillMosaics == MosaicFill.Always || (settings.FillMosaics == MosaicFill.Grism && grism.Length > 0);
        var combinations = Combinations(filters, settings, fills);
        if (isWide)
        {
            return DrizzleInStrips(combinations, options, job);
        }

        var written = filters.SelectMany(filter => filter.Drizzle(options)).ToList();
        var spiked = Array.FindAll(filters, filter => filter.Band.Spec.HasEffectivePsfs);
        if (settings.MaskSpikes && spiked.Length > 0 && BrightStars(Combine(spiked), job) is [_, ..] stars)
        {
            Array.ForEach(spiked, filter => filter.Drizzle(options with { SpikedStars = stars }));
        }

        foreach (var combination in combinations)
        {
            var combined = Combine(combination.Members);
            written.AddRange(combined.Save(combination.Path, overwrite: true));
            foreach (var path in combination.Members.Where(_ => combination.Fills).Select(filter => filter.Path))
            {
                DrizzledImage.Load(path).FilledFrom(combined).Save(path, overwrite: true);
            }
        }

        return [.. written];
    }

    private static Combination[] Combinations(Filter[] filters, MosaicSettings settings, bool fills)
    {
        var (optical, infrared) = (
            Array.FindAll(filters, filter => filter.Band.IsOptical),
            Array.FindAll(filters, filter => !filter.Band.IsOptical)
        );
        (string Label, Filter[] Members)[] groups =
            settings.CombineAllFilters || infrared.Length == 0
                ? [("ir", [.. infrared, .. optical])]
                : [("ir", infrared), ("opt", optical)];
        return
        [
            .. from each in groups
            where each.Members.Length > 0
            select new Combination(each.Members[0].PathOf(each.Label), each.Members, fills && each.Members.Length > 1),
        ];
    }

    /// <summary>The usual pixel scale, or the camera's own where the usual one would make files of over a gigabyte.</summary>
    private static double WideScale(Core.Wcs[] grism, Core.Wcs[] direct, MosaicSettings settings, ImagingJob job)
    {
        var (usual, own) = (CoaddModule.usualScale(direct), Math.Round(direct.Max(WcsModule.pixelScale), 2));
        var coarse = CoaddModule.grid(Math.Max(own, usual), settings.PadReference, grism, direct);
        if (own <= usual || (double)coarse.Rows * coarse.Columns * Math.Pow(own / usual, 2) <= MostFinePixels)
        {
            return usual;
        }

        job.Warn?.Invoke(
            FormattableString.Invariant(
                $"the field is so wide that its mosaics have pixels of {own} arcsec, and not {usual}; pixel_scale sets them"
            )
        );
        return own;
    }

    /// <summary>Makes all the mosaics together, a strip of rows at a time, so that none is ever whole in memory.</summary>
    private static string[] DrizzleInStrips(Combination[] combinations, MosaicOptions options, ImagingJob job)
    {
        var grid = options.Grid!.Core;
        string[] paths =
        [
            .. combinations.SelectMany(each => each.Members.Select(filter => filter.Path).Append(each.Path)),
        ];
        var height = (int)Math.Max(1, 2L * job.TileSide * job.TileSide / paths.Length / grid.Columns);
        DrizzledImage[] Strip(int row)
        {
            var window = new Window(row, 0, Math.Min(height, grid.Rows - row), grid.Columns);
            return [.. combinations.SelectMany(combination => combination.Drizzle(options, window))];
        }

        // The headers do not depend on the strip, so they come from a single pixel.
        var samples = combinations.SelectMany(combination => combination.Drizzle(options, new(0, 0, 1, 1)));
        return MosaicFile.Write(
            [.. paths.Zip(samples, (path, sample) => (path, sample.Header))],
            grid,
            Enumerable
                .Range(0, (grid.Rows + height - 1) / height)
                .Select(strip => Array.ConvertAll(Strip(strip * height), mosaic => mosaic.Pixels))
        );
    }

    private static DrizzledImage Combine(Filter[] filters) =>
        DrizzledImage.Combine(filters.Select(filter => DrizzledImage.Load(filter.Path)));

    private static (double, double, double)[] BrightStars(DrizzledImage mosaic, ImagingJob job)
    {
        var options = new DetectionOptions
        {
            Threshold = 4,
            Apertures = [],
            Calibration = job.Calibration,
            Threads = job.Threads,
        };
        var table = SourceCatalog.Detect(mosaic, options, job.Cancellation).Table;
        var radii = table["FLUX_RADIUS"].ToDoubles();
        return
        [
            .. table["RA"]
                .ToDoubles()
                .Zip(table["DEC"].ToDoubles(), table["MAG_AUTO"].ToDoubles())
                .Where((star, row) => star.Third < SpikeMagnitude && radii[row] * mosaic.Wcs.PixelScale < StarRadius),
        ];
    }

    /// <param name="Path">The file of the combined mosaic.</param>
    /// <param name="Members">Its filters.</param>
    /// <param name="Fills">Whether it fills the empty parts of their mosaics.</param>
    private sealed record Combination(string Path, Filter[] Members, bool Fills)
    {
        /// <summary>A window on each member's mosaic, and then on their combination.</summary>
        public DrizzledImage[] Drizzle(MosaicOptions options, Window window)
        {
            var parts = Array.ConvertAll(Members, filter =>
                DrizzledImage.FromChips(filter.Chips, options, filter.Job.Cancellation, window)
            );
            var combined = DrizzledImage.Combine(parts);
            return [.. parts.Select(part => Fills ? part.FilledFrom(combined) : part), combined];
        }
    }

    private sealed record Filter(Chip[] Chips, ImagingJob Job)
    {
        public DirectBand Band { get; } = DirectBand.Of(Chips[0].Header);

        public string Path => PathOf(Band.Label);

        public string PathOf(string label) => Job.PathOf($"-{label}_{(Band.IsOptical ? "drc" : "drz")}_sci.fits");

        public IReadOnlyList<string> Drizzle(MosaicOptions options)
        {
            var lacksPsf =
                options.FixStars && Band.Spec.HasEffectivePsfs && !PsfFiles.Has(Job.Calibration, Band.Filter);
            var mosaic = DrizzledImage.FromChips(
                Chips,
                options with
                {
                    FixStars = options.FixStars && !lacksPsf,
                },
                Job.Cancellation
            );
            if (lacksPsf)
            {
                Job.Warn?.Invoke($"saturated stars in {Band.Filter} are not repaired: {FieldPsfs.Missing(Job, Band)}");
            }

            return mosaic.Save(Path, overwrite: true);
        }
    }
}
