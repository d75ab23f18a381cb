using Grizli.Functional.Core;
using Grizli.Functional.Figures;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Tables;
using static System.FormattableString;

namespace Grizli.Functional.Pipeline.Prep;

/// <summary>
/// Registers the exposures of a direct visit to each other, and the visit to the sky. Transforms are in the pixels of
/// <c>plane</c>.
/// </summary>
internal sealed class Alignment(Visit visit, Core.Wcs plane, PrepOptions options, StepLog log)
{
    /// <summary>Formats a transform for a log: x and y shifts, rotation in degrees, and scale.</summary>
    public static string Columns(Similarity move) =>
        Invariant(
            $"{move.Shift.Real, 9:F4} {move.Shift.Imaginary, 9:F4} {SimilarityModule.rotation(move), 9:F5} {SimilarityModule.scale(move), 9:F6}"
        );

    /// <summary>The shift of each exposure.</summary>
    public WcsCorrection[] Shifts(PrepExposure[] exposures)
    {
        if (!options.RunTweakAlign || exposures.Length < 2)
        {
            return [.. exposures.Select(_ => WcsCorrectionModule.none(plane))];
        }

        var marks = log.Map(exposures, exposure =>
            exposure.Chips.SelectMany(chip => Registration.ofChip(options.TweakThreshold, chip)).ToArray()
        );
        var fits = Array.ConvertAll(
            Registration.shifts(new(options.TweakMaxDist, options.TweakNMin, int.MaxValue), plane, marks),
            fit => fit?.Value
        );
        foreach (var (exposure, _) in exposures.Zip(fits).Where(pair => pair.Second is null))
        {
            exposure.Warn(
                Invariant(
                    $"{exposure.Info.Name} is not shifted: under {options.TweakNMin} of its sources match the other exposures'"
                )
            );
        }

        log.Text(
            $"{visit.Name}_shifts.log",
            [
                "# flt xshift yshift rot scale N rmsx rmsy",
                .. exposures.Zip(fits, (exposure, fit) =>
                    Invariant(
                        $"{exposure.Info.Name} {Columns(fit?.WcsCorrection.Move ?? WcsCorrectionModule.identity)} {fit?.Positions.Length ?? 0, 5} {fit?.RmsX ?? 0, 6:F3} {fit?.RmsY ?? 0, 6:F3}"
                    )
                ),
            ]
        );
        return [.. fits.Select(fit => fit?.WcsCorrection ?? WcsCorrectionModule.none(plane))];
    }

    /// <summary>
    /// The WCS correction of the whole visit, and the reference that it was aligned to. If there is no reference, a
    /// warning says why.
    /// </summary>
    /// <param name="marks">The visit's sources.</param>
    /// <param name="first">The visit's first exposure.</param>
    /// <param name="earlier">The visits that are already aligned.</param>
    /// <param name="toHeaders">
    /// For a visit restored to a shared WCS solution, the correction back to its direct exposures' own solution.
    /// </param>
    /// <param name="wcsName">The WCSNAME of the direct exposures' own solution.</param>
    public (WcsCorrection WcsCorrection, string? Reference, string? Warning) Align(
        AlignmentSource[] marks,
        PrepExposure first,
        IEnumerable<VisitGroup> earlier,
        WcsCorrection? toHeaders,
        string? wcsName
    )
    {
        var manual = Manual(first);
        var start = manual?.WcsCorrection ?? toHeaders ?? WcsCorrectionModule.none(plane);
        var sources = WcsCorrectionModule.moveSources(start, VisitCatalogue.Within(marks, options.AlignMagLimits));
        var rules = new RegistrationRules(
            manual is null ? options.AlignClip : 5,
            3,
            options.AlignSimple ? int.MaxValue : 10
        );
        List<string> tried = [];
        foreach (var (name, targets) in References(earlier))
        {
            if (Registration.find(rules, plane, sources, targets)?.Value is { } fit && fit.Rms <= options.AlignRmsLimit)
            {
                return (Report(WcsCorrectionModule.after(start, fit.WcsCorrection), fit, name), name, null);
            }

            tried.Add(name);
        }

        if (manual is not null)
        {
            return (Report(start, manual, ManualName), ManualName, null);
        }

        Report(start, null, "nothing");
        var headers = wcsName is null ? "headers" : $"direct exposures' headers ({wcsName})";
        return (
            start,
            null,
            $"{visit.Name} keeps the astrometry of its {headers}: "
                + (
                    tried.Count == 0
                        ? "there are no reference stars, and no earlier visit overlaps it"
                        : $"its sources do not match {string.Join(" or ", tried)}; give matched points in {ManualName}"
                )
        );
    }

    private string ManualName => $"{visit.Name}.align_points";

    private IEnumerable<(string Name, AlignmentSource[] Targets)> References(IEnumerable<VisitGroup> earlier)
    {
        (string, AlignmentSource[]) Stars(string path) =>
            (Path.GetFileName(path), VisitCatalogue.Of(ReferenceStars.Read(log.Seek(path) ?? path, log.Warn), visit));
        if (options.MasterRadec is { } master)
        {
            yield return Stars(master);
            yield break;
        }

        foreach (
            var other in earlier
                .Select(group => group.Direct)
                .OfType<Visit>()
                .Where(other => ChipImageModule.overlap(visit.Outline, other.Outline) > options.MinOverlap)
        )
        {
            if (VisitCatalogue.Read(other, log) is { } marks)
            {
                yield return (other.Name, VisitCatalogue.Within(marks, options.AlignMagLimits));
            }
        }

        var layout = log.Context.Layout;
        var fetched = options
            .ReferenceCatalogs.Select(catalogue => layout.StarsOf(catalogue))
            .Prepend(layout.StarsOf(null))
            .Where(path => log.Seek(path) is not null);
        foreach (var path in options.ParentRadec is { } parent ? [parent] : fetched)
        {
            yield return Stars(path);
        }
    }

    /// <summary>
    /// The manual alignment, if any, from a table of 1-based pixels in the first exposure and their true sky positions.
    /// </summary>
    private RegistrationFit? Manual(PrepExposure first)
    {
        if (log.Seek(Path.Combine(log.Folder, ManualName)) is not { } path)
        {
            return null;
        }

        var table = TableFile.Read(path, new() { Notice = log.Warn });
        return Interop.WithFileErrors(path, () =>
        {
            double[] Values(string name) =>
                (
                    table.Find(name)
                    ?? throw new ArgumentException($"it needs the columns x, y, ra and dec, but has no {name}")
                ).ToDoubles();
            var (x, y, places, chips) = (
                Values("x"),
                Values("y"),
                Positions.Read(table, null, log.Warn),
                table.Find("ext")?.ToDoubles()
            );
            Core.Wcs Frame(double ext)
            {
                if (ext >= 1 && ext <= first.Chips.Length)
                {
                    return first.Chips[(int)ext - 1].Wcs;
                }

                throw new ArgumentException(Invariant($"{first.Info.Name} has no SCI,{ext}"));
            }
            return Registration.ofPairs(
                plane,
                [.. x.Select((_, row) => WcsModule.toSky(Frame(chips?[row] ?? 1), new(x[row] - 1, y[row] - 1)))],
                [.. places.Ra.Zip(places.Dec, (ra, dec) => new SkyPoint(ra, dec))]
            );
        });
    }

    private WcsCorrection Report(WcsCorrection correction, RegistrationFit? fit, string reference)
    {
        log.Text(
            $"{visit.Name}_wcs.log",
            [
                "# ext xshift yshift rot scale rms N",
                $"# {visit.Name}",
                $"# radec: {reference}",
                Invariant($"    0 {Columns(correction.Move)} {fit?.Rms ?? 0, 7:F3} {fit?.Positions.Length ?? 0, 4}"),
            ]
        );
        log.Draw($"{visit.Name}_wcs.png", () => PrepFigures.Alignment(visit.Name, reference, plane, fit));
        return correction;
    }
}
