using System.Globalization;
using System.Text.RegularExpressions;
using Grizli.Functional.Core;
using Grizli.Functional.Formats.Beams;
using Grizli.Functional.Formats.Tables;

namespace Grizli.Functional.Formats.Axe;

/// <summary>aXe's object lists: tables with Source Extractor's names, and 1-based pixels.</summary>
internal static partial class ObjectList
{
    /// <summary>Source Extractor writes ±99 for a magnitude that it could not measure.</summary>
    private const double Unmeasured = 90;

    private static readonly string[] Shape = ["NUMBER", "X_IMAGE", "Y_IMAGE", "A_IMAGE", "B_IMAGE", "THETA_IMAGE"];
    private static readonly string[] PlainMagnitudes = ["MAG_AUTO", "MAG_BEST", "MAG_ISO", "MAG"];

    /// <summary>The wavelength in Å of a filter such as F140W, or of aXe's code in nanometres such as F1392.</summary>
    public static double? Pivot(string band) =>
        Bands.Photplam(band.ToUpperInvariant())
        ?? (
            BandCode().Match(band) is { Success: true } code
            && double.Parse(code.Groups[1].Value, CultureInfo.InvariantCulture) is var number and > 0
                // Hubble names its infrared filters in hundredths of a micron, and has no other filter below F200.
                ? number
                    * (
                        number < 200
                        && code.Groups[2].Length > 0
                        && !code.Groups[2].Value.Equals("LP", StringComparison.OrdinalIgnoreCase)
                            ? 100
                            : 10
                    )
                : null
        );

    /// <param name="path">The table.</param>
    /// <param name="band">The band that was asked for.</param>
    /// <param name="filter">The direct image's filter, for a list and a call that name no band.</param>
    /// <param name="notice">Receives warnings.</param>
    public static AxeObject[] Read(string path, string? band, string? filter, Action<string> notice)
    {
        var table = TableFile.Read(path, new() { Notice = notice });
        if (Shape.Where(name => table.Find(name) is not { IsScalar: true }).ToArray() is [_, ..] missing)
        {
            throw new InputException(path, $"an object list needs the columns {string.Join(", ", missing)}");
        }

        var values = Array.ConvertAll(Shape, name => Templates.CurveTable.Finite(table[name]));
        var bands = Magnitudes(path, table, band, filter, notice)
            .DistinctBy(each => each.Pivot)
            .OrderBy(each => each.Pivot)
            .Select(each => (each.Pivot, Values: each.Column.ToDoubles()))
            .ToArray();
        HashSet<long> ids = [];
        var objects = new AxeObject[table.RowCount];
        for (var row = 0; row < objects.Length; row++)
        {
            if (
                values[0][row] is var id
                && (!double.IsInteger(id) || id is < 0 or > int.MaxValue || !ids.Add((long)id))
            )
            {
                throw table[Shape[0]].Fault(row, "must be a whole number, not negative, that no other object has");
            }

            if (Array.Find([3, 4], axis => values[axis][row] < 0) is var negative and > 0)
            {
                throw table[Shape[negative]].Fault(row, "is negative");
            }

            var measured = bands.Where(each => Math.Abs(each.Values[row]) < Unmeasured).ToArray();
            objects[row] = new(
                (long)id,
                new PixelPoint(values[1][row] - 1, values[2][row] - 1),
                major: values[3][row],
                minor: values[4][row],
                angle: values[5][row],
                magnitudes: [.. measured.Select(each => each.Values[row])],
                pivots: [.. measured.Select(each => each.Pivot)]
            );
        }

        if (objects.Where(each => each.Pivots.Length == 0).ToArray() is [var first, ..] blind)
        {
            notice($"{path}: objects without a magnitude are left out ({blind.Length}, such as number {first.Id})");
        }

        return objects;
    }

    public static void Write(string path, AxeObject[] objects) =>
        TextFile.Write(
            path,
            writer =>
            {
                double[] pivots = [.. objects.SelectMany(each => each.Pivots).Distinct().Order()];
                foreach (
                    var (index, name) in Shape
                        .Concat(pivots.Select(pivot => FormattableString.Invariant($"MAG_F{pivot / 10:0}")))
                        .Index()
                )
                {
                    writer.WriteLine(FormattableString.Invariant($"# {index + 1} {name}"));
                }

                foreach (var each in objects)
                {
                    double[] numbers =
                    [
                        each.Position.X + 1,
                        each.Position.Y + 1,
                        each.Major,
                        each.Minor,
                        each.Angle,
                        .. pivots.Select(pivot =>
                            Array.IndexOf(each.Pivots, pivot) is var place and >= 0 ? each.Magnitudes[place] : 99
                        ),
                    ];
                    writer.WriteLine(
                        FormattableString.Invariant(
                            $"{each.Id, 6} {string.Concat(numbers.Select(number => FormattableString.Invariant($" {number, 10:F4}")))}"
                        )
                    );
                }
            },
            overwrite: true
        );

    private static (double Pivot, Column Column)[] Magnitudes(
        string path,
        Table table,
        string? band,
        string? filter,
        Action<string> notice
    )
    {
        (double, Column)[] Plain(string? name) =>
            name is not null
            && Pivot(name) is { } pivot
            && PlainMagnitudes.Prepend($"MAG_{name}").Select(table.Find).OfType<Column>().FirstOrDefault() is { } column
                ? [(pivot, column)]
                : [];
        (double, Column)[] coded =
        [
            .. table
                .Columns.Where(column =>
                    column.Name.StartsWith("MAG_", StringComparison.OrdinalIgnoreCase)
                    && Pivot(column.Name[4..]) is not null
                )
                .Select(column => (Pivot(column.Name[4..])!.Value, column)),
        ];
        if (band is not null && Plain(band).Length == 0 && coded.Length > 0)
        {
            notice(
                $"{path}: it has no MAG_{band} or {PlainMagnitudes[0]}, so its magnitudes are {string.Join(", ", coded.Select(each => each.Item2.Name))}"
            );
        }

        return Array.Find([Plain(band), coded, Plain(filter)], choice => choice.Length > 0)
            ?? throw new InputException(
                path,
                $"no magnitude has a known band: name a column as MAG_F140W or MAG_F1392, or give the band of {string.Join(", ", PlainMagnitudes)} with --band"
            );
    }

    [GeneratedRegex("^[A-Z]([0-9]{2,5})([A-Z]{0,2})$", RegexOptions.IgnoreCase | RegexOptions.CultureInvariant)]
    private static partial Regex BandCode();
}
