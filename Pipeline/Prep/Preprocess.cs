using Grizli.Functional.Core;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Products;
using Grizli.Functional.Formats.Sky;

namespace Grizli.Functional.Pipeline.Prep;

/// <summary>
/// Makes aligned, flagged and sky-subtracted copies of the raw exposures of a direct visit and its grism visits.
/// </summary>
internal static class Preprocess
{
    public const string SkyComment = "mean of the subtracted sky, counts/s";

    /// <summary>Arcseconds within which two exposures are at one dither.</summary>
    private const double SameDither = 0.1;

    /// <summary>
    /// Preprocesses a group of visits. Always starts from the raw files, and replaces what an earlier run wrote.
    /// </summary>
    /// <param name="group">One of a plan's groups.</param>
    /// <param name="earlier">
    /// The groups already preprocessed into the folder. This group may be aligned to one of them.
    /// </param>
    /// <param name="options">The settings.</param>
    /// <param name="context">Where reference files, stars and persistence products are found.</param>
    /// <param name="folder">The output folder, usually the field's <c>Prep</c>.</param>
    public static StepResult Run(
        VisitGroup group,
        IEnumerable<VisitGroup> earlier,
        PrepOptions options,
        PrepContext context,
        string folder
    )
    {
        foreach (var exposure in group.Visits.SelectMany(visit => visit.Exposures))
        {
            if (
                RealPath.Of(Path.GetDirectoryName(Path.GetFullPath(exposure.Path))!) == RealPath.Of(folder)
                || RealPath.Of(exposure.Path) == RealPath.Of(Path.Combine(folder, exposure.Name))
            )
            {
                throw new InputException(
                    exposure.Path,
                    $"its copy in {folder} would replace it, or lie beside it; raw exposures need a folder of their own"
                );
            }
        }

        var log = new StepLog(context, folder);
        var shared = SharedAstrometry.Find(group, log);
        var solution = group.Direct is { } direct
            ? With(direct, shared, options, log, exposures => Direct(direct, exposures, earlier, shared, options, log))
            : null;
        foreach (var grism in group.Grisms)
        {
            With(grism, shared, options, log, exposures => Grism(grism, exposures, solution, options, log));
        }

        return log.Result;
    }

    public static MeshRules Mesh(SkyMeshOptions? mesh, ChipImage chip) =>
        mesh is null
            ? SkyLevel.cells(1e6, 1e6, 1, 1, chip.Wcs)
            : SkyLevel.cells(mesh.Bh * mesh.PixelScale, mesh.Bw * mesh.PixelScale, mesh.Fh, mesh.Fw, chip.Wcs);

    /// <summary>Opens a visit's exposures, calibrates each, does some work on them all, and saves them.</summary>
    private static T With<T>(
        Visit visit,
        SharedAstrometry? shared,
        PrepOptions options,
        StepLog log,
        Func<PrepExposure[], T> work
    )
    {
        log.Begin(visit, "calibrating");
        var exposures = new PrepExposure[visit.Exposures.Count];
        try
        {
            log.Each(visit.Exposures.Index(), item =>
            {
                var exposure = exposures[item.Index] = new(item.Item, log);
                shared?.Restore(exposure);
                ExposureCalibration.Run(exposure, options, log);
            });
            if (Array.Find(exposures, exposure => exposure.Chips.Length != exposures[0].Chips.Length) is { } odd)
            {
                throw new InputException(
                    odd.Info.Path,
                    $"it has another number of chips than {visit.First.Name}, of the same visit"
                );
            }

            var result = work(exposures);
            log.Each(exposures, exposure => exposure.Save());
            return result;
        }
        finally
        {
            Array.ForEach(exposures, exposure => exposure?.Dispose());
        }
    }

    /// <summary>Preprocesses a direct visit. Its solution is null if it keeps the one that its pipeline found.</summary>
    private static Solution? Direct(
        Visit visit,
        PrepExposure[] exposures,
        IEnumerable<VisitGroup> earlier,
        SharedAstrometry? shared,
        PrepOptions options,
        StepLog log
    )
    {
        log.Begin(visit, "background");
        log.Each(exposures, exposure =>
        {
            exposure.Change(
                (chip, c) =>
                {
                    var (even, level) = SkyLevel.smooth(Mesh(options.ImagingBkgParams, chip), Smear.None, chip);
                    exposure.Note(c, "SKYLEVEL", level, SkyComment);
                    return even;
                }
            );
            JwstSteps.Destripe(exposure, options);
        });

        if (visit.IsAligned && options.MasterRadec is null)
        {
            FlagCosmicRays(visit, exposures, options, log);
            Array.ForEach(exposures, exposure => exposure.Note("ALIGNREF", "tweakreg", "what it is aligned to"));
            return null;
        }

        log.Begin(visit, "shifts");
        var (grid, pointings) = (Grid(exposures), Array.ConvertAll(exposures, Pointing));
        var alignment = new Alignment(visit, grid, options, log);
        var shifts = alignment.Shifts(exposures);
        log.Each(exposures.Zip(shifts), pair => pair.First.Move(pair.Second));
        FlagCosmicRays(visit, exposures, options, log);

        log.Begin(visit, "alignment");
        var (image, weight) = CosmicRays.combine(grid, [.. exposures.SelectMany(exposure => exposure.Chips)]);
        var marks = Registration.ofMosaic(options.AlignThresh ?? 1.5, ZeroPointOf(exposures[0]), grid, image, weight);
        var (correction, reference, warning) = alignment.Align(
            marks,
            exposures[0],
            earlier,
            shared?.ToAbsolute(visit, shifts, grid),
            shared?.Absolute
        );
        var solution = new Solution(visit, pointings, shifts, correction, reference, warning)
        {
            IsRestored = shared is not null,
        };
        Array.ForEach(exposures, solution.Align);
        WriteMosaic(visit, exposures, WcsCorrectionModule.wcs(correction, grid), image, weight, log);
        VisitCatalogue.Write(visit, WcsCorrectionModule.moveSources(correction, marks), log);
        return solution;
    }

    private static bool Grism(
        Visit visit,
        PrepExposure[] exposures,
        Solution? solution,
        PrepOptions options,
        StepLog log
    )
    {
        foreach (var exposure in exposures)
        {
            solution?.Carry(exposure);
        }

        log.Begin(visit, "sky");
        GrismSky.Subtract(visit, exposures, options, log);
        FlagCosmicRays(visit, exposures, options, log);

        // No later stage reads this mosaic, and a pointing of Roman would have 18 of them for each visit.
        if (!visit.First.IsRomanLevel2)
        {
            var grid = Grid(exposures);
            var (image, weight) = CosmicRays.combine(grid, [.. exposures.SelectMany(exposure => exposure.Chips)]);
            WriteMosaic(visit, exposures, grid, image, weight, log);
        }

        return true;
    }

    private static Core.Wcs Grid(PrepExposure[] exposures) =>
        CosmicRays.grid([.. exposures.SelectMany(exposure => exposure.Chips).Select(chip => chip.Wcs)]);

    private static SkyPoint Pointing(PrepExposure exposure) => exposure.Chips[0].Wcs.Terms.ReferenceSky;

    private static double ZeroPointOf(PrepExposure exposure) =>
        (Card(exposure, "PHOTFLAM")?.Value, Card(exposure, "PHOTPLAM")?.Value)
            is (double photflam and > 0, double pivot and > 0)
            ? Registration.zeroPoint(photflam, pivot)
            : double.NaN;

    private static FitsCard? Card(PrepExposure exposure, string key) =>
        exposure.Primary.Find(key) ?? exposure.Headers[0].Find(key);

    private static void FlagCosmicRays(Visit visit, PrepExposure[] exposures, PrepOptions options, StepLog log)
    {
        if (Array.TrueForAll(exposures, exposure => exposure.Info.IsFreeOfCosmicRays))
        {
            return;
        }

        log.Begin(visit, "cosmic rays");
        var first = exposures[0];
        var (sigmas, slopes) = (
            options.DrizCrSnr ?? (first.IsCcd ? [3.5, 3] : [8, 5]),
            options.DrizCrScale ?? (first.IsCcd ? [1.5, 1.2] : [2.5, 0.7])
        );
        if (sigmas.Count != 2 || slopes.Count != 2)
        {
            throw new ArgumentException("driz_cr_snr and driz_cr_scale are two numbers each");
        }

        if (exposures.Length == 1 && !(first.IsCcd && options.SingleImageCrs))
        {
            first.Warn($"cosmic rays are not sought in {visit.Name}, which has one exposure");
            return;
        }

        var flag = first.Mode.Telescope.CosmicRayFlag;
        if (first.Mode.Telescope.ClearsCosmicRayFlag && exposures.Length > 1)
        {
            log.Each(exposures, exposure => exposure.Change((chip, _) => ChipImageModule.clear(flag, chip)));
        }

        var hits =
            exposures.Length == 1
                ? [Array.ConvertAll(first.Chips, chip => CosmicRays.findAlone(sigmas[0] + 1, chip))]
                : CosmicRays.find(
                    log.Context.Work,
                    new(sigmas[0], slopes[0], sigmas[1], slopes[1]),
                    realigns: visit.IsGrism,
                    [.. exposures.Select(exposure => exposure.Chips)]
                );
        foreach (var (exposure, own) in exposures.Zip(hits))
        {
            exposure.Change((chip, c) => ChipImageModule.flag(flag, own[c], chip));
            exposure.Note("NCRPIX", own.Sum(ChipImageModule.count), "pixels flagged as cosmic rays");
        }
    }

    private static void WriteMosaic(
        Visit visit,
        PrepExposure[] exposures,
        Core.Wcs grid,
        Grid<float> image,
        Grid<float> weight,
        StepLog log
    )
    {
        string[] keys =
        [
            "TELESCOP",
            "INSTRUME",
            "DETECTOR",
            "FILTER",
            "FILTER1",
            "FILTER2",
            "PUPIL",
            "PHOTFLAM",
            "PHOTPLAM",
            "EXPSTART",
        ];
        var header = WcsHeader.Write(
            grid,
            new([
                ProductFolder.Signature,
                .. keys.Select(key => Card(exposures[0], key)).OfType<FitsCard>(),
                new("EXPTIME", exposures.Sum(exposure => exposure.Info.Seconds)),
                new("NDRIZIM", exposures.Length),
            ])
        );
        var unit = visit.First.IsRomanLevel2
            ? Card(exposures[0], "BUNIT")?.Value
            : visit.First.Mode.Telescope.RateUnit.ToUpperInvariant();
        log.Fits($"{visit.Drizzled}_sci.fits", [MasterSky.finite(image).ToHdu(header.With("BUNIT", unit))]);
        log.Fits($"{visit.Drizzled}_wht.fits", [weight.ToHdu(header)]);
    }

    /// <summary>The astrometry of a direct visit.</summary>
    private sealed record Solution(
        Visit Visit,
        SkyPoint[] Pointings,
        WcsCorrection[] Shifts,
        WcsCorrection Whole,
        string? Reference,
        string? Warning
    )
    {
        /// <summary>Whether all exposures were given one solution, whatever their raw files' WCSNAME.</summary>
        public bool IsRestored { get; init; }

        public void Align(PrepExposure exposure)
        {
            exposure.Move(Whole);
            exposure.Note("ALIGNREF", Reference ?? "none", "what it is aligned to");
            if (Warning is not null)
            {
                exposure.Warn(Warning);
            }
        }

        /// <summary>
        /// Gives a grism exposure the shift of the direct exposure at the same dither or, failing that, the nearest in
        /// time.
        /// </summary>
        /// <remarks>
        /// A direct exposure with another WCS solution is the last choice, since its shift includes the offset between
        /// the two solutions.
        /// </remarks>
        public void Carry(PrepExposure exposure)
        {
            double Apart(int e) => SkyPointModule.separation(Pointings[e], Pointing(exposure));
            bool Differs(ExposureInfo direct) =>
                !IsRestored && !direct.WcsName.Equals(exposure.Info.WcsName, StringComparison.OrdinalIgnoreCase);
            var (index, partner) = Visit
                .Exposures.Index()
                .MinBy(item =>
                    (
                        Differs(item.Item),
                        Apart(item.Index) > SameDither,
                        Math.Abs(item.Item.Start - exposure.Info.Start)
                    )
                );
            exposure.Move(Shifts[index]);
            exposure.Note("DIRECTEX", partner.Name, "whose shift it has");
            exposure.Note("DFILTER", partner.Mode.Band ?? "", "filter of that direct exposure");
            Align(exposure);
        }
    }
}
