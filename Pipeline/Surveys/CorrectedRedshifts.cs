using Grizli.Functional.Core;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Beams;
using Grizli.Functional.Formats.Tables;
using static System.FormattableString;

namespace Grizli.Functional.Pipeline.Surveys;

/// <summary>A folder's corrected redshifts, each matched by position to one of the current sources.</summary>
internal sealed class CorrectedRedshifts
{
    /// <summary>
    /// Separation in arcsec below which no catalogue resolves two sources, so that two ids mean one source.
    /// </summary>
    private const double Unresolved = 0.1;

    private readonly CorrectionTable table;
    private readonly ILookup<string, Match> byRoot;

    private CorrectedRedshifts(CorrectionTable table, Correction[] all, Func<NamedSource, NamedSource?> ownerOf)
    {
        this.table = table;
        Match[] matches =
        [
            .. all.Select(correction => ownerOf(correction.Source) is { } owner ? new Match(correction, owner) : null)
                .OfType<Match>(),
        ];

        // If two corrected sources have merged into one, the nearer correction applies.
        Match[] held =
        [
            .. matches
                .OrderBy(match => match.Correction.Source.DistanceTo(match.Owner))
                .DistinctBy(match => match.Owner),
        ];
        byRoot = held.ToLookup(match => match.Owner.Root);
        Unmatched = [.. all.Except(held.Select(match => match.Correction))];
    }

    private Correction[] Unmatched { get; }

    /// <summary>Matches a folder's corrections to the sources of a field's catalogue.</summary>
    /// <param name="folder">The folder of products.</param>
    /// <param name="sources">All the field's sources.</param>
    /// <param name="warn">Receives a warning for each correction that matches no source.</param>
    /// <param name="isAlone">Whether the folder is this field's alone. If not, other roots' corrections need not match.</param>
    public static CorrectedRedshifts OfField(
        string folder,
        NamedSource[] sources,
        Action<string> warn,
        bool isAlone = true
    )
    {
        var table = new CorrectionTable(folder);
        var corrections = new CorrectedRedshifts(table, table.Read(warn), source => Nearest(source, sources));
        var strays = Array.FindAll(corrections.Unmatched, correction =>
            isAlone || correction.Source.Root == sources.FirstOrDefault()?.Root
        );
        Array.ForEach(strays, correction => warn(corrections.Complaint(correction, "of the catalogue")));
        return corrections;
    }

    /// <summary>
    /// Matches a folder's corrections to the objects in the input files, and in the beams files beside them, which may
    /// be closer matches.
    /// </summary>
    /// <param name="folder">The folder of products.</param>
    /// <param name="inputs">The files to be fitted.</param>
    /// <param name="threads">How many files are opened at once.</param>
    /// <param name="warn">
    /// Receives a warning for each unmatched correction that shares its root with some of the files.
    /// </param>
    public static CorrectedRedshifts OfFiles(
        string folder,
        IReadOnlyList<string> inputs,
        int threads,
        Action<string> warn
    )
    {
        var table = new CorrectionTable(folder);
        var all = table.Read(warn);
        if (all.Length == 0)
        {
            return new(table, all, _ => null);
        }

        string[] present = [.. inputs.Where(File.Exists)];
        var beside = present
            .Select(path => Path.GetDirectoryName(Path.GetFullPath(path))!)
            .Distinct()
            .SelectMany(BatchInputs.Beams);
        var files = present.Concat(beside).DistinctBy(BatchItem.NameOf).ToDictionary(BatchItem.NameOf);
        var roots = files.Values.Select(RootOf).ToHashSet();
        var sources = new Lazy<ILookup<string, NamedSource>>(() =>
            Ordered.Map([.. files.Values], threads, Identify).OfType<NamedSource>().ToLookup(source => source.Root)
        );

        // Most corrections still match the file of the same name, and then no other file needs to be opened.
        NamedSource? Owner(NamedSource corrected) =>
            files.TryGetValue(corrected.Name, out var file)
            && Identify(file) is { } namesake
            && namesake.DistanceTo(corrected) <= Unresolved
                ? namesake
                : Nearest(
                    corrected,
                    [
                        .. roots.Contains(corrected.Root)
                            ? sources.Value[corrected.Root]
                            : sources.Value.SelectMany(root => root),
                    ]
                );
        var corrections = new CorrectedRedshifts(table, all, Owner);
        foreach (var correction in corrections.Unmatched.Where(correction => roots.Contains(correction.Source.Root)))
        {
            warn(corrections.Complaint(correction, "among these beams files"));
        }

        return corrections;
    }

    /// <summary>The corrected redshift of an object, if it has one.</summary>
    public double? Of(BatchItem item) => Find(item)?.Redshift;

    /// <summary>Stores the new redshifts of some objects, in the place of their earlier ones.</summary>
    public void Keep(IReadOnlyList<BatchItem> items)
    {
        var changes = (
            from item in items
            where item.Revision is not null
            let source = item.Source ?? Identify(item.Files[0])
            where source is not null
            select (Old: Find(item), New: new Correction(source, item.Revision!.Value))
        ).ToArray();
        if (Array.Exists(changes, change => change.Old != change.New))
        {
            table.Change(known =>
                changes
                    .Select(change => change.New)
                    .UnionBy(known.Except(changes.Select(change => change.Old).OfType<Correction>()), correction =>
                        correction.Source
                    )
            );
        }
    }

    /// <summary>Removes the corrections of some objects, and reports which were removed.</summary>
    public void Drop(IEnumerable<BatchItem> objects, Action<string> notice)
    {
        if (objects.Select(Find).OfType<Correction>().Distinct().ToArray() is [_, ..] dropped)
        {
            table.Change(known => known.Except(dropped));
            var values = string.Join(
                ", ",
                dropped.Select(correction => Invariant($"{correction.Source.Name} (z = {correction.Redshift})"))
            );
            notice(
                $"removed {TablePrinter.Counted(dropped.Length, "corrected redshift")} from {table.Location}: {values}"
            );
        }
    }

    private static string RootOf(string file) =>
        BeamsFile.RootOf(file, new BatchItem(BatchItem.NameOf(file), []).Id ?? 0);

    private static NamedSource? Identify(string file) =>
        ObjectFiles.TryIdentify(file) is { } identity ? new(RootOf(file), identity.Id, identity.Position) : null;

    private static NamedSource? Nearest(NamedSource corrected, NamedSource[] sources) =>
        Revision.owner(Array.ConvertAll(sources, corrected.DistanceTo)).ToNullable() is { } index
            ? sources[index]
            : null;

    private Correction? Find(BatchItem item) =>
        (
            from source in item.Files.Where(file => byRoot.Contains(RootOf(file))).Select(Identify).Append(item.Source)
            where source is not null
            from match in byRoot[source.Root]
            let distance = match.Owner.DistanceTo(source)
            where distance <= (match.Owner.Id == source.Id ? TargetModule.SamePlace : Unresolved)
            orderby distance
            select match.Correction
        ).FirstOrDefault();

    private string Complaint(Correction correction, string among) =>
        Invariant(
            $"the corrected redshift {correction.Redshift} of {correction.Source} matches no single source {among}, "
        ) + $"and is not applied. It stays in {table.Location}";

    private sealed record Match(Correction Correction, NamedSource Owner);
}
