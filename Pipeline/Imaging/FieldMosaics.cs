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
        var options = new MosaicOptions
        {
            Grid = new(
                CoaddModule.grid(
                    settings.PixelScale ?? CoaddModule.usualScale(direct),
                    settings.PadReference,
                    grism,
                    direct
                )
            ),
            Pixfrac = settings.MosaicPixfrac,
            HarmlessFlags = settings.Bits,
            SubtractSky = settings.Skysub,
            FixStars = settings.FixStars,
            Calibration = job.Calibration,
            Threads = job.Threads,
        };
        var written = filters.SelectMany(filter => filter.Drizzle(options)).ToList();
        var (optical, infrared) = (
            Array.FindAll(filters, filter => filter.Band.IsOptical),
            Array.FindAll(filters, filter => !filter.Band.IsOptical)
        );
        var spiked = Array.FindAll(filters, filter => filter.Band.Spec.HasEffectivePsfs);
        if (settings.MaskSpikes && spiked.Length > 0 && BrightStars(Combine(spiked), job) is [_, ..] stars)
        {
            Array.ForEach(spiked, filter => filter.Drizzle(options with { SpikedStars = stars }));
        }

        var fills =
            settings.FillMosaics == MosaicFill.Always || (settings.FillMosaics == MosaicFill.Grism && grism.Length > 0);
        (string Label, Filter[] Members)[] combinations =
            settings.CombineAllFilters || infrared.Length == 0
                ? [("ir", [.. infrared, .. optical])]
                : [("ir", infrared), ("opt", optical)];
        foreach (var (label, members) in combinations.Where(combination => combination.Members.Length > 0))
        {
            var combined = Combine(members);
            written.AddRange(combined.Save(members[0].PathOf(label), overwrite: true));
            foreach (var path in members.Where(_ => fills && members.Length > 1).Select(filter => filter.Path))
            {
                DrizzledImage.Load(path).FilledFrom(combined).Save(path, overwrite: true);
            }
        }

        return [.. written];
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
