using System.Security.Cryptography;
using System.Text;
using Grizli.Functional.Core;
using Grizli.Functional.Figures.Drawing;
using Grizli.Functional.Figures.Pages;
using Grizli.Functional.Figures.Report;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Catalogues;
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

    /// <summary>A table with ids or positions, and <c>mag</c> or <c>MAG_AUTO</c>. An object that it lacks gets the magnitude of its spectrum.</summary>
    public Table? Catalog { get; init; }

    /// <summary>Up to this many objects make one file. With more, their spectra go in a folder beside the page, and load when opened.</summary>
    public int MostInOneFile { get; init; } = 200;

    /// <summary>Whether a page that another program wrote may be replaced.</summary>
    public bool Overwrite { get; init; }

    /// <summary>How many objects are read at once.</summary>
    public int Threads { get; init; } = Environment.ProcessorCount;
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
        var (files, packed) = Find(folder, failures.Add);
        var path = options.Path ?? System.IO.Path.Combine(folder, "report.html");
        OutputFile.RefuseForeign(path, options.Overwrite, IsOurs);

        var details =
            files.Length + packed.Length > options.MostInOneFile
                ? System.IO.Path.ChangeExtension(path, null) + "-data"
                : null;
        var magnitudes = Magnitudes(options.Catalog);
        List<Entry> entries =
        [
            .. Ordered.MapAll(
                files,
                options.Threads,
                file => Read(file, details, magnitudes),
                cancellation: cancellation
            ),
        ];
        foreach (var (number, bundle) in packed.Chunk(ObjectsInBundle).Index())
        {
            cancellation.ThrowIfCancellationRequested();
            entries.AddRange(
                ReadBundle(
                    bundle,
                    details,
                    FormattableString.Invariant($"{BundlePrefix}{number + 1}"),
                    magnitudes,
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

        var page = Page(shown, details, options.Title);
        TextFile.Write(path, writer => writer.Write(page), overwrite: true);
        RemoveOtherScripts(details, shown);
        return new(path, shown.Length, [.. failures.Distinct()]);
    }

    /// <summary>A folder's <c>full</c> files, and the packed fits of the objects that have none.</summary>
    private static (string[] Files, PackEntry[] Packed) Find(string folder, Action<string> failed)
    {
        if (!Directory.Exists(folder))
        {
            throw new InputException(folder, "no such folder");
        }

        string[] In(string place) =>
            Directory.Exists(place)
                ?
                [
                    .. Directory
                        .EnumerateFiles(place, "*.full.fits")
                        .Concat(
                            Directory
                                .EnumerateFiles(place, "*.full.fits.gz")
                                .Where(zipped => !File.Exists(zipped[..^3]))
                        )
                        .Order(StringComparer.Ordinal),
                ]
                : [];
        var home = Array.Find([folder, System.IO.Path.Combine(folder, "Extractions")], place =>
            In(place).Length + PackIndex.In(place).Length > 0
        ) ?? throw new InputException(folder, "it holds no *.full.fits and no *.pack.fits; grizli fit writes them");
        var files = In(home);
        var names = files
            .Select(file => System.IO.Path.GetFileName(file).Replace(".fits.gz", ".fits", StringComparison.Ordinal))
            .ToHashSet();
        var packed = new PackIndex(PackIndex.In(home), error => failed(error.Message)).Fitted.Where(entry =>
            !names.Contains(FileNameOf(entry))
        );
        return (files, [.. packed.OrderBy(entry => entry.Path, StringComparer.Ordinal).ThenBy(entry => entry.Row)]);
    }

    /// <summary>The name that a packed fit's <c>full</c> file would have.</summary>
    private static string FileNameOf(PackEntry entry) => $"{entry.Stem}.full.fits";

    private static bool IsOurs(string path)
    {
        using var reader = new StreamReader(path);
        var start = new char[StaticPage.Opening.Length];
        reader.ReadBlock(start);
        return start.AsSpan().SequenceEqual(StaticPage.Opening);
    }

    private static Func<long, (double Ra, double Dec)?, double?> Magnitudes(Table? catalog)
    {
        if (catalog is null)
        {
            return (_, _) => null;
        }

        var (rows, column) = (new ObjectRows(catalog), ObjectRows.Named(catalog, "mag", "mag_auto"));
        if (rows.Keys.Length == 0 || column is null)
        {
            throw new ArgumentException("the catalogue needs ids or positions, and a column mag or MAG_AUTO");
        }

        var values = column.ToDoubles();
        return (id, position) => rows.Of(id, position) is [var row] && Math.Abs(values[row]) < 90 ? values[row] : null;
    }

    internal static Entry Read(string file, string? details, Func<long, (double Ra, double Dec)?, double?> magnitudes)
    {
        var entry = Describe(
            System.IO.Path.GetFileName(file),
            file,
            notice => FitView.OfFiles(file, notice),
            magnitudes
        );
        return details is null ? entry : Store([entry], details, entry.Key)[0];
    }

    /// <summary>Packed fits, whose spectra go in one file for them all if they are not to be in the page.</summary>
    private static Entry[] ReadBundle(
        PackEntry[] bundle,
        string? details,
        string name,
        Func<long, (double Ra, double Dec)?, double?> magnitudes,
        int threads
    )
    {
        Entry[] ReadPack(PackEntry[] ofPack)
        {
            try
            {
                return Ordered.MapAll(FitView.OfPack(ofPack).Zip(ofPack).ToArray(), threads, one =>
                    Describe(FileNameOf(one.Second), one.Second.Path, _ => one.First(), magnitudes)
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

    /// <param name="name">The name of the object's <c>full</c> file.</param>
    /// <param name="path">The file that a failure names.</param>
    /// <param name="read">Reads the fit, and is given what receives a message for each part that is left out.</param>
    /// <param name="magnitudes">The catalogue's magnitudes.</param>
    private static Entry Describe(
        string name,
        string path,
        Func<Action<string>, FitView> read,
        Func<long, (double Ra, double Dec)?, double?> magnitudes
    )
    {
        List<string> failures = [];
        var key = Convert.ToHexStringLower(SHA256.HashData(Encoding.UTF8.GetBytes(name)), 0, KeyBytes);
        try
        {
            var record = new ObjectRecord(read(failures.Add));
            var (root, row) = record.Summary(magnitudes);
            return new(key, root, row, record.Detail(), failures) { Name = name };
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

    internal static string Page(Entry[] entries, string? details, string? title)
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
                lines = Labelled.Select(name => new
                {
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
            ["charts.js", "grades.js", "field.js", "spectrum.js", "object.js"],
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
