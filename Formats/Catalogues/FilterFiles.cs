using System.Globalization;
using System.Text.RegularExpressions;
using Grizli.Functional.Core;
using Grizli.Functional.Formats.Tables;
using Grizli.Functional.Formats.Templates;

namespace Grizli.Functional.Formats.Catalogues;

/// <summary>A filter, whose curve is read when it is first wanted.</summary>
internal sealed record FilterCurve(string Name, Lazy<Spectrum> Throughput)
{
    public string[] Words { get; } = FilterFiles.Words(Name);
}

/// <summary>The curves of a calibration's <c>filters</c>: a table for each, and EAZY's list.</summary>
internal static partial class FilterFiles
{
    private const string ListName = "FILTER.RES";

    /// <summary>
    /// Finds a filter by the words of its name, such as "F140W" or "2MASS J", or by its number in EAZY's list. A
    /// filter's own file takes precedence over the list. Null if there is no such filter.
    /// </summary>
    /// <exception cref="ArgumentException">The name matches several filters.</exception>
    public static FilterCurve? Find(Calibration calibration, string name)
    {
        var words = Words(name) is [.. var stem, "par" or "dat" or "txt"] ? stem : Words(name);
        if (
            words is [var only]
            && int.TryParse(only.TrimStart('f'), NumberStyles.None, CultureInfo.InvariantCulture, out var number)
        )
        {
            return Listed(calibration).ElementAtOrDefault(number - 1);
        }

        FilterCurve[] Among(FilterCurve[] curves) =>
            Array.FindAll(curves, curve => words.Length > 0 && words.All(curve.Words.Contains));
        var found = Among(Single(calibration)) is { Length: > 0 } own ? own : Among(Listed(calibration));

        // Hubble's and JWST's names give the band whatever the camera, and EAZY lists the newer cameras later.
        if (found.Length > 1 && !words.Any(SpaceBand().IsMatch))
        {
            throw new ArgumentException(
                $"the filter '{name}' may be any of {string.Join(", ", found.Take(8).Select(curve => curve.Name))}"
            );
        }

        return found.LastOrDefault();
    }

    public static FilterCurve Get(Calibration calibration, string name) =>
        Find(calibration, name)
        ?? throw new ArgumentException(
            $"there is no filter '{name}' in {Folder(calibration)}{(Listed(calibration).Length > 0 ? "" : $"; {calibration.Remedy(CameraKind.Other)}")}"
        );

    public static FilterCurve FromFile(string path) =>
        new(
            Path.GetFileNameWithoutExtension(path),
            new(() => CurveTable.Read(path, TableFile.Read(path), "throughput", "transmission", "pass"))
        );

    /// <summary>Splits a filter's name into lower-case words, with common variants normalised.</summary>
    public static string[] Words(string name) =>
        [
            .. NotWord()
                .Split(Channel().Replace(Zeros().Replace(name.ToLowerInvariant(), ""), "irac $1"))
                .Where(word => word.Length > 0),
        ];

    private static string Folder(Calibration calibration) => Path.Combine(calibration.Root, "filters");

    private static IEnumerable<string> Files(Calibration calibration, bool lists) =>
        Directory.Exists(Folder(calibration))
            ? Directory
                .GetFiles(Folder(calibration))
                .Order(StringComparer.Ordinal)
                .Where(file => Path.GetFileName(file).StartsWith(ListName, StringComparison.Ordinal) == lists)
            : [];

    private static FilterCurve[] Single(Calibration calibration) =>
        calibration.Once("filters", () => Files(calibration, false).Select(FromFile).ToArray());

    private static FilterCurve[] Listed(Calibration calibration) =>
        calibration.Once(ListName, () =>
            Files(calibration, true).FirstOrDefault(file => !file.EndsWith(".info", StringComparison.Ordinal))
                is { } path
                ? ReadList(path)
                : []
        );

    /// <summary>
    /// Reads EAZY's list. Each filter has a line with its row count and name, then rows of index, wavelength and
    /// throughput.
    /// </summary>
    private static FilterCurve[] ReadList(string path)
    {
        var lines = TextFile.ReadAllText(path).TrimEnd().Split('\n');
        string[] Cells(int line) => lines[line].Split((char[]?)null, StringSplitOptions.RemoveEmptyEntries);
        double Number(int line, int cell)
        {
            if (Cells(line) is not { Length: 3 } cells || !Numbers.TryParse(cells[cell], out var value))
            {
                throw new InputException(path, $"line {line + 1} is not an index, a wavelength and a throughput");
            }

            return value;
        }

        List<FilterCurve> curves = [];
        for (var line = 0; line < lines.Length; )
        {
            if (
                Cells(line) is not [var length, var name, ..]
                || !int.TryParse(length, NumberStyles.None, CultureInfo.InvariantCulture, out var count)
                || count >= lines.Length - line
            )
            {
                throw new InputException(path, $"line {line + 1} does not give the length and the name of a filter");
            }

            var rows = Enumerable.Range(line + 1, count);
            curves.Add(
                new(
                    name,
                    new(() =>
                        Interop.WithFileErrors(path, () =>
                            SpectrumModule.create(
                                [.. rows.Select(row => Number(row, 1))],
                                [.. rows.Select(row => Number(row, 2))]
                            )
                        )
                    )
                )
            );
            line += count + 1;
        }

        return [.. curves];
    }

    [GeneratedRegex("[^a-z0-9]+")]
    private static partial Regex NotWord();

    /// <summary>Matches the redundant zeros in names such as F0770W and sdss_g0.</summary>
    [GeneratedRegex("(?<=(^|[^a-z])f)0+|(?<=sdss_[ugriz])0")]
    private static partial Regex Zeros();

    [GeneratedRegex("(?:irac[ _/-]*(?:ch|tr)?|^ch)([1-4])")]
    private static partial Regex Channel();

    [GeneratedRegex(@"^f\d+(w2?|m|n|lp|x)$")]
    private static partial Regex SpaceBand();
}
