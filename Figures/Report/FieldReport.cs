using System.Security.Cryptography;
using System.Text;
using Grizli.Functional.Core;
using Grizli.Functional.Figures.Drawing;
using Grizli.Functional.Figures.Pages;
using Grizli.Functional.Figures.Report;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Catalogues;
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

    /// <summary>Writes the page of the <c>full</c>, <c>1D</c> and <c>stack</c> files in a folder, or in its <c>Extractions</c>. They may be Python grizli's.</summary>
    /// <exception cref="IOException">No product can be read, or the page may not be written.</exception>
    public static FieldReport Write(
        string folder,
        ReportOptions? options = null,
        CancellationToken cancellation = default
    )
    {
        options ??= new();
        Check.positive("the number of threads", options.Threads);
        var files = Find(folder);
        var path = options.Path ?? System.IO.Path.Combine(folder, "report.html");
        OutputFile.RefuseForeign(path, options.Overwrite, IsOurs);

        var details =
            files.Length > options.MostInOneFile ? System.IO.Path.ChangeExtension(path, null) + "-data" : null;
        var magnitudes = Magnitudes(options.Catalog);
        var entries = Ordered.MapAll(
            files,
            options.Threads,
            file => Read(file, details, magnitudes),
            cancellation: cancellation
        );
        var shown = Array.FindAll(entries, entry => entry.Row is not null);
        string[] failures = [.. entries.SelectMany(entry => entry.Failures)];
        if (shown.Length == 0)
        {
            throw new IOException(failures[0]);
        }

        var page = Page(shown, details, options.Title);
        TextFile.Write(path, writer => writer.Write(page), overwrite: true);
        return new(path, shown.Length, failures);
    }

    private static string[] Find(string folder)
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
        return Array.Find([In(folder), In(System.IO.Path.Combine(folder, "Extractions"))], files => files.Length > 0)
            ?? throw new InputException(folder, "it holds no *.full.fits; grizli fit writes them");
    }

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
        List<string> failures = [];
        var key = Convert.ToHexStringLower(
            SHA256.HashData(Encoding.UTF8.GetBytes(System.IO.Path.GetFileName(file))),
            0,
            8
        );
        try
        {
            var record = new ObjectRecord(file, failures.Add);
            var ((root, row), detail) = (record.Summary(magnitudes), record.Detail());
            if (details is not null)
            {
                TextFile.Write(
                    System.IO.Path.Combine(details, key + ".js"),
                    writer => writer.WriteLine($"receive(\"{key}\", {detail});"),
                    overwrite: true
                );
            }

            return new(key, root, row, details is null ? detail : null, failures);
        }
        catch (Exception error) when (error is IOException or ArgumentException)
        {
            return new(key, "", null, null, [error is IOException ? error.Message : $"{file}: {error.Message}"]);
        }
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

    internal sealed record Entry(string Key, string Root, object? Row, string? Detail, List<string> Failures);
}
