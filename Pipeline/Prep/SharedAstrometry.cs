using Grizli.Functional.Core;
using Grizli.Functional.Formats.Exposures;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Sky;

namespace Grizli.Functional.Pipeline.Prep;

/// <summary>
/// The astrometric solution that all exposures of a direct visit and its grism visits have in common. Hubble's
/// archive fits direct exposures to Gaia but cannot fit grism exposures, so their active solutions disagree by tenths
/// of an arcsecond.
/// </summary>
internal sealed class SharedAstrometry
{
    /// <summary>
    /// Largest offset from the active solution, in arcseconds. Guide-star errors are far smaller, so a solution further
    /// off belongs to another exposure.
    /// </summary>
    private const double GreatestOffset = 30;

    private static readonly StringComparer Names = StringComparer.OrdinalIgnoreCase;

    private readonly Dictionary<string, AstrometricSolution[]> byPath;
    private readonly string shared;

    private SharedAstrometry(VisitGroup group, Dictionary<string, AstrometricSolution[]> byPath, string shared)
    {
        (this.byPath, this.shared) = (byPath, shared);
        var directs = group.Direct?.Exposures ?? [];
        var majority = directs
            .GroupBy(exposure => exposure.WcsName, Names)
            .FirstOrDefault(same => 2 * same.Count() > directs.Count);
        Absolute = majority is null || Names.Equals(majority.Key, shared) ? null : majority.Key;
    }

    /// <summary>
    /// The WCSNAME active in most direct exposures, or null if that is the shared one. It usually has better absolute
    /// astrometry.
    /// </summary>
    public string? Absolute { get; }

    /// <summary>
    /// Finds the shared solution; null if the exposures already agree, or share none. Warns of any difference.
    /// </summary>
    public static SharedAstrometry? Find(VisitGroup group, StepLog log)
    {
        ExposureInfo[] exposures = [.. group.Visits.SelectMany(visit => visit.Exposures)];
        var byName = exposures.GroupBy(exposure => exposure.WcsName, Names).ToArray();
        if (byName.Length == 1)
        {
            return null;
        }

        var stems = exposures.Select(exposure => FieldLayout.Stem(exposure.Path)).ToArray();
        var solutions = log.Map(exposures, exposure => Read(exposure, stems));
        var listing = string.Join(
            "; ",
            byName.Select(same =>
                $"{(same.Key == "" ? "none" : same.Key)} in "
                + string.Join(", ", same.Select(exposure => FieldLayout.Stem(exposure.Path)))
            )
        );
        var difference = $"the exposures of {group.Name} differ in WCSNAME ({listing})";
        if (Choose(solutions) is not { } name)
        {
            log.Warn(
                $"{difference}, and share no alternate WCS or headerlet; "
                    + "spectra may be offset from their direct images, which shifts wavelengths and redshifts"
            );
            return null;
        }

        log.Warn($"{difference}, so all are brought back to the solution that they share, {name}");
        return new(group, exposures.Zip(solutions).ToDictionary(pair => pair.First.Path, pair => pair.Second), name);
    }

    /// <summary>Gives an exposure the shared solution.</summary>
    public void Restore(PrepExposure exposure)
    {
        var chips = Solution(exposure.Info).Chips;
        exposure.Change(
            (chip, c) =>
            {
                exposure.Note(c, "WCSNAME", Absolute ?? shared, "the visit's solution before alignment");
                return ChipImageModule.withWcs(chips[c], chip);
            }
        );
        exposure.Note("WCSRAW", exposure.Info.WcsName, "active WCSNAME of the raw file");
        exposure.Note("WCSSHARE", shared, "WCSNAME shared by the visit");
    }

    /// <summary>
    /// The single correction of the whole visit that best returns its direct exposures to <see cref="Absolute"/>.
    /// </summary>
    /// <param name="direct">The direct visit.</param>
    /// <param name="shifts">The shifts that registered its exposures to each other, after they were restored.</param>
    /// <param name="plane">The WCS in whose pixels corrections are given.</param>
    public WcsCorrection ToAbsolute(Visit direct, WcsCorrection[] shifts, Core.Wcs plane)
    {
        var pairs = (
            from item in direct.Exposures.Zip(shifts)
            where Names.Equals(item.First.WcsName, Absolute)
            from chip in Solution(item.First).Chips.Zip(byPath[item.First.Path][0].Chips)
            from corner in Corners(chip.First)
            select (
                Now: WcsCorrectionModule.sky(item.Second, WcsModule.toSky(chip.First, corner)),
                Wanted: WcsModule.toSky(chip.Second, corner)
            )
        ).ToArray();
        return pairs.Length == 0
            ? WcsCorrectionModule.none(plane)
            : Registration
                .ofPairs(plane, [.. pairs.Select(pair => pair.Now)], [.. pairs.Select(pair => pair.Wanted)])
                .WcsCorrection;
    }

    private static PixelPoint[] Corners(Core.Wcs chip) =>
        [new(0, 0), new(chip.Columns, 0), new(0, chip.Rows), new(chip.Columns, chip.Rows)];

    /// <summary>An exposure's solutions, the active one first, without those that belong to another exposure.</summary>
    private static AstrometricSolution[] Read(ExposureInfo exposure, string[] stems)
    {
        using var file = FitsFile.Open(exposure.Path);
        var all = AstrometricSolutions.Read(file, ChipHdus.Sciences(file));
        var others = stems
            .Except([FieldLayout.Stem(exposure.Path), file[0].Header.Label("ROOTNAME")], Names)
            .ToHashSet(Names);
        bool IsNear(Core.Wcs chip, Core.Wcs active) =>
            Array.TrueForAll(Corners(active), corner =>
                SkyPointModule.separation(WcsModule.toSky(chip, corner), WcsModule.toSky(active, corner))
                < GreatestOffset
            );
        return Array.FindAll(all, solution =>
            ReferenceEquals(solution, all[0])
            || (!others.Contains(solution.HeaderletOf) && solution.Chips.Zip(all[0].Chips, IsNear).All(near => near))
        );
    }

    /// <summary>
    /// The best WCSNAME that every exposure has. Prefers solutions that need no headerlet, then the one active in most
    /// exposures. OPUS comes last, since it predates the distortion model.
    /// </summary>
    private static string? Choose(AstrometricSolution[][] exposures) =>
        exposures[0]
            .Select(solution => solution.Name)
            .Where(name => name != "" && Array.TrueForAll(exposures, own => Named(own, name) is not null))
            .OrderBy(name => Names.Equals(name, "OPUS"))
            .ThenBy(name => exposures.Any(own => Named(own, name)!.HeaderletOf is not null))
            .ThenByDescending(name => exposures.Count(own => Names.Equals(own[0].Name, name)))
            .ThenBy(name => name.Contains("-FIT", StringComparison.OrdinalIgnoreCase))
            .ThenBy(name => name, StringComparer.Ordinal)
            .FirstOrDefault();

    private static AstrometricSolution? Named(AstrometricSolution[] solutions, string name) =>
        Array.Find(solutions, solution => Names.Equals(solution.Name, name));

    private AstrometricSolution Solution(ExposureInfo exposure) => Named(byPath[exposure.Path], shared)!;
}
