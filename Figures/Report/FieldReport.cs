using System.Security.Cryptography;
using System.Text;
using Grizli.Functional.Core;
using Grizli.Functional.Figures.Drawing;
using Grizli.Functional.Figures.Pages;
using Grizli.Functional.Figures.Report;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Beams;
using Grizli.Functional.Formats.Packs;
using Grizli.Functional.Formats.Tables;

namespace Grizli.Functional.Figures;

/// <summary>How the page of a folder of fits is made.</summary>
public sealed record ReportOptions
{
    /// <summary>The page's path. By default, <c>report.html</c> in the folder.</summary>
    public string? Path { get; init; }

    /// <summary>The page's title. by default, the root of the products.</summary>
    public string? Title { get; init; }

    /// <summary>A table with ids or positions, and <c>mag</c> or <c>MAG_AUTO</c>. An object that it lacks gets the magnitude of its spectrum, marked as such.</summary>
    public Table? Catalog { get; init; }

    /// <summary>The paths of <c>grades.csv</c> files, whose rows are shown beside the reader's own grades.</summary>
    public IReadOnlyList<string> Grades { get; init; } = [];

    /// <summary>The lines of a blind search, which are listed and linked to the fits at their positions.</summary>
    public Table? Lines { get; init; }

    /// <summary>Up to this many objects make one file. With more, their spectra go in a folder beside the page, and load when opened.</summary>
    public int MostInOneFile { get; init; } = 200;

    /// <summary>Whether a page that another program wrote may be replaced.</summary>
    public bool Overwrite { get; init; }

    /// <summary>How many objects are read at once.</summary>
    public int Threads { get; init; } = Environment.ProcessorCount;

    /// <summary>Gives an object's magnitude in its field's own catalogue, or NaN.</summary>
    internal Func<ObjectIdentity, double>? FieldMagnitudes { get; init; }

    /// <summary>Gives the beams files that were fitted, by <c>root_id</c>, for an object that has none beside its products.</summary>
    internal Func<string, string[]>? BeamsOf { get; init; }
}

/// <summary>A page that was written, on which to inspect and grade fits. It needs no network.</summary>
/// <param name="Path">The page's path.</param>
/// <param name="Count">The number of objects on the page.</param>
/// <param name="Failures">Each file that could not be read, with the cause.</param>
public sealed record FieldReport(string Path, int Count, IReadOnlyList<string> Failures)
{
    private const int ObjectsInBundle = 250,
        KeyBytes = 8;
    private const string BundlePrefix = "packed-";

    private static readonly string[] Scripts =
    [
        "charts.js",
        "positions.js",
        "grades-file.js",
        "grades.js",
        "team.js",
        "sample.js",
        "field.js",
        "spectrum.js",
        "details.js",
        "object.js",
        "grading.js",
        "address.js",
        "found.js",
    ];

    private static readonly string[] Labelled =
    [
        "Ha",
        "OIII",
        "OII",
        "Hb",
        "Lya",
        "PaA",
        "PaB",
        "HeI-1083",
        "SIII",
        "MgII",
        "BrA",
        "BrB",
        "CIV-1549",
        "CIII-1908",
        "SII",
        "Hg",
        "NeIII-3867",
        "PaG",
        "Hd",
        "HeI-5877",
    ];

    /// <summary>Writes the page of the packs and the <c>full</c>, <c>1D</c> and <c>stack</c> files in a folder, or in its <c>Extractions</c>. The files may be Python grizli's.</summary>
    /// <exception cref="IOException">No product can be read, or the page may not be written.</exception>
    public static FieldReport Write(
        string folder,
        ReportOptions? options = null,
        CancellationToken cancellation = default
    )
    {
        options ??= new();
        Check.positive("the number of threads", options.Threads);
        List<string> failures = [];
        var (files, packed) = ReportInputs.Find(folder, failures.Add);
        var path = options.Path ?? System.IO.Path.Combine(folder, "report.html");
        OutputFile.RefuseForeign(path, options.Overwrite, IsOurs);

        var details =
            files.Length + packed.Length > options.MostInOneFile
                ? System.IO.Path.ChangeExtension(path, null) + "-data"
                : null;
        var (context, grades) = (new ReportContext(options), LoadedGrades.Of(options.Grades));
        List<Entry> entries =
        [
            .. Ordered.MapAll(files, options.Threads, file => Read(file, details, context), cancellation: cancellation),
        ];
        foreach (var (number, bundle) in packed.Chunk(ObjectsInBundle).Index())
        {
            cancellation.ThrowIfCancellationRequested();
            entries.AddRange(
                ReadBundle(
                    bundle,
                    details,
                    FormattableString.Invariant($"{BundlePrefix}{number + 1}"),
                    context,
                    options.Threads
                )
            );
        }

        Entry[] shown =
        [
            .. entries.Where(entry => entry.Row is not null).OrderBy(entry => entry.Name, StringComparer.Ordinal),
        ];
        failures.AddRange(entries.SelectMany(entry => entry.Failures));
        if (shown.Length == 0)
        {
            throw new IOException(failures.FirstOrDefault() ?? $"{folder}: its packs hold no fit");
        }

        var page = Page(shown, details, options.Title, grades, options.Lines);
        TextFile.Write(path, writer => writer.Write(page), overwrite: true);
        RemoveOtherScripts(details, shown);
        return new(path, shown.Length, [.. failures.Distinct()]);
    }

    private static bool IsOurs(string path)
    {
        using var reader = new StreamReader(path);
        var start = new char[StaticPage.Opening.Length];
        reader.ReadBlock(start);
        return start.AsSpan().SequenceEqual(StaticPage.Opening);
    }

    internal static Entry Read(string file, string? details, ReportContext context)
    {
        var entry = Describe(ReportInputs.StemOf(file), file, notice => FitView.OfFiles(file, notice), context);
        return details is null ? entry : Store([entry], details, entry.Key)[0];
    }

    /// <summary>Packed fits, whose spectra go in one file for them all if they are not to be in the page.</summary>
    private static Entry[] ReadBundle(
        PackEntry[] bundle,
        string? details,
        string name,
        ReportContext context,
        int threads
    )
    {
        Entry[] ReadPack(PackEntry[] ofPack)
        {
            try
            {
                return Ordered.MapAll(FitView.OfPack(ofPack).Zip(ofPack).ToArray(), threads, one =>
                    Describe(one.Second.Stem, one.Second.Path, _ => one.First(), context)
                );
            }
            catch (IOException error)
            {
                return [new("", "", null, null, [error.Message])];
            }
        }

        Entry[] entries = [.. bundle.GroupBy(entry => entry.Path).SelectMany(ofPack => ReadPack([.. ofPack]))];
        return details is null
            ? entries
            : Store(Array.ConvertAll(entries, entry => entry with { Bundle = name }), details, name);
    }

    /// <param name="stem">What the names of the object's files begin with.</param>
    /// <param name="path">The file that a failure names.</param>
    /// <param name="read">Reads the fit, and is given what receives a message for each part that is left out.</param>
    /// <param name="context">What is known of the object beyond its products.</param>
    private static Entry Describe(string stem, string path, Func<Action<string>, FitView> read, ReportContext context)
    {
        List<string> failures = [];

        // Links to the pages of release 0.2.0 hold this key.
        var name = $"{stem}.full.fits{(path.EndsWith(".full.fits.gz", StringComparison.Ordinal) ? ".gz" : "")}";
        var key = Convert.ToHexStringLower(SHA256.HashData(Encoding.UTF8.GetBytes(name)), 0, KeyBytes);
        try
        {
            var fit = read(failures.Add);
            var record = new ObjectRecord(fit);
            var (row, detail) = (
                record.Summary(context.MagnitudeOf(fit)),
                record.Detail(context.PartsOf(fit, stem, path))
            );
            return new(key, fit.Root, row, detail, failures) { Name = name };
        }
        catch (Exception error) when (error is IOException or ArgumentException)
        {
            return new(key, "", null, null, [error is IOException ? error.Message : $"{path}: {error.Message}"]);
        }
    }

    /// <summary>Moves some objects' spectra into a script beside the page.</summary>
    private static Entry[] Store(Entry[] entries, string details, string name)
    {
        if (Array.FindAll(entries, entry => entry.Detail is not null) is [_, ..] read)
        {
            TextFile.Write(
                System.IO.Path.Combine(details, name + ".js"),
                writer => Array.ForEach(read, entry => writer.WriteLine($"receive(\"{entry.Key}\", {entry.Detail});")),
                overwrite: true
            );
        }

        return Array.ConvertAll(entries, entry => entry with { Detail = null });
    }

    /// <summary>Removes the scripts of an earlier page that this one does not load.</summary>
    private static void RemoveOtherScripts(string? details, Entry[] shown)
    {
        var used = shown.Select(entry => entry.Bundle ?? entry.Key).ToHashSet();
        bool IsLeft(string name) =>
            !used.Contains(name)
            && (
                name.StartsWith(BundlePrefix, StringComparison.Ordinal)
                || (name.Length == 2 * KeyBytes && name.All(char.IsAsciiHexDigitLower))
            );
        var scripts = Directory.Exists(details) ? Directory.GetFiles(details, "*.js") : [];
        Array.ForEach(
            Array.FindAll(scripts, script => IsLeft(System.IO.Path.GetFileNameWithoutExtension(script))),
            File.Delete
        );
    }

    internal static string Page(Entry[] entries, string? details, string? title, object[] grades, Table? found = null)
    {
        var roots = entries.Select(entry => entry.Root).Distinct().ToArray();
        title ??= roots.Length > 3 ? $"{roots.Length} fields" : string.Join(", ", roots);
        var viridis = new ScottPlot.Colormaps.Viridis();
        var index = ObjectRecord.Serialize(
            new
            {
                title,
                folder = details is null ? null : Uri.EscapeDataString(System.IO.Path.GetFileName(details)),
                keys = entries.Select(entry => entry.Key),
                bundles = entries.Select(entry => entry.Bundle),
                objects = entries.Select(entry => entry.Row),
                grades,
                found = FoundLines.Rows(found),
                lines = Labelled.Select(name => new
                {
                    key = name,
                    name = LabelText.Line(name),
                    rest = LineTable.find(name).Parts[0].Item1,
                }),
                colours = Enumerable
                    .Range(0, 255)
                    .Select(i => viridis.GetColor(i / 254.0))
                    .SelectMany(colour => new[] { colour.R, colour.G, colour.B })
                    .ToArray(),
            }
        );
        var inside = entries
            .Where(entry => entry.Detail is not null)
            .Select(entry => $"<script type=\"application/json\" id=\"detail-{entry.Key}\">{entry.Detail}</script>\n");
        return StaticPage.Render(
            title,
            StaticPage.Resource("report.css"),
            $"{StaticPage.Resource("report.html")}<script type=\"application/json\" id=\"index\">{index}</script>\n{string.Concat(inside)}",
            Scripts,
            loadsFiles: details is not null
        );
    }

    internal sealed record Entry(string Key, string Root, object? Row, string? Detail, List<string> Failures)
    {
        /// <summary>The name of the object's <c>full</c> file, by which the objects are ordered.</summary>
        public string Name { get; init; } = "";

        /// <summary>The script that holds a packed fit's spectra, if the page does not.</summary>
        public string? Bundle { get; init; }
    }
}
