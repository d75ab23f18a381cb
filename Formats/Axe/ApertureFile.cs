using System.Globalization;
using System.Text.RegularExpressions;
using Grizli.Functional.Core;
using Grizli.Functional.Formats.Configurations;
using Grizli.Functional.Formats.Fits;

namespace Grizli.Functional.Formats.Axe;

/// <summary>aXe's aperture files (OAF and BAF), and the cards that describe an aperture in its FITS files.</summary>
internal static partial class ApertureFile
{
    /// <summary>Degrees that aXe subtracts from a slit's angle when writing it.</summary>
    private const double AngleOrigin = 180;

    private const double Furthest = 1e8;

    public static Aperture[] Read(string path)
    {
        var file = new KeywordFile(path);
        var beams = file
            .Keywords.Select(key => BeamKey().Match(key))
            .Where(match => match.Success)
            .Select(match =>
                (
                    Id: long.Parse(match.Groups[1].Value, CultureInfo.InvariantCulture),
                    Letter: char.ToUpperInvariant(match.Groups[2].Value[0])
                )
            )
            .Distinct()
            .ToArray();
        if (beams.Length == 0 && file.Keywords.Any())
        {
            throw new InputException(path, "not an aperture file, which has lines such as REFPIXEL1A");
        }

        return [.. beams.Select(beam => Read(file, beam.Id, beam.Letter))];
    }

    public static void Write(string path, AxeBeam[] beams) =>
        TextFile.Write(
            path,
            writer =>
            {
                foreach (var orders in beams.GroupBy(beam => beam.Source.Id))
                {
                    writer.WriteLine(FormattableString.Invariant($"APERTURE {orders.Key}"));
                    foreach (var beam in orders)
                    {
                        writer.WriteLine($"  BEAM {beam.Aperture.Letter}");
                        foreach (var (key, values) in Lines(beam.Source, beam.Aperture))
                        {
                            writer.WriteLine($"     {key + Name(beam.Aperture), -14} {values}");
                        }

                        writer.WriteLine("  BEAM END");
                    }

                    writer.WriteLine("APERTURE END\n");
                }
            },
            overwrite: true
        );

    /// <summary>An aperture's name: its id and beam letter, such as <c>12A</c>.</summary>
    public static string Name(Aperture aperture) => FormattableString.Invariant($"{aperture.Id}{aperture.Letter}");

    public static IEnumerable<FitsCard> Cards(Aperture aperture, int orders) =>
        [
            new("OBJECTID", aperture.Id),
            new("NBEAM", orders, "orders of the object"),
            new("BEAMID", aperture.Letter - 'A', "0 for beam A"),
            new("REFPNTX", aperture.Reference.X, "reference pixel, from 0"),
            new("REFPNTY", aperture.Reference.Y),
            .. Enumerable
                .Range(0, 4)
                .SelectMany(i =>
                    new FitsCard[] { new($"C{i}X", aperture.CornersX[i]), new($"C{i}Y", aperture.CornersY[i]) }
                ),
            new("BB0X", aperture.CornersX.Min()),
            new("BB0Y", aperture.CornersY.Min()),
            new("BB1X", aperture.CornersX.Max()),
            new("BB1Y", aperture.CornersY.Max()),
            new("WIDTH", aperture.HalfWidth, "[pixel] half-width along the slit"),
            new("ORIENT", aperture.Angle - AngleOrigin, "[deg] slit, from +x towards +y"),
            new("IGNORE", (int)aperture.Use),
        ];

    private static Aperture Read(KeywordFile file, long id, char letter)
    {
        var name = FormattableString.Invariant($"{id}{letter}");
        double[] Values(string key, Func<double[], bool> fits, string need)
        {
            if (file.Reals(key + name) is not { } values)
            {
                throw file.Fault(key + name, "is missing");
            }

            if (!fits(values) || !values.All(value => Math.Abs(value) <= Furthest))
            {
                throw file.Fault(key + name, $"needs {need}");
            }

            return values;
        }
        var reference = Values("REFPIXEL", values => values.Length == 2, "an x and a y");
        var corners = Values("CORNERS", values => values.Length == 8, "the x and y of four corners");
        var slit = file.Text($"SLITGEOM{name}") is null
            ? null
            : Values("SLITGEOM", values => values.Length == 4, "four numbers");
        return new(
            id,
            letter,
            new PixelPoint(reference[0], reference[1]),
            cornersX: [.. corners.Where((_, i) => i % 2 == 0).Select(value => (int)value)],
            cornersY: [.. corners.Where((_, i) => i % 2 == 1).Select(value => (int)value)],
            curve: Values(
                "CURVE",
                values => values.Length > 1 && values[0] == values.Length - 2,
                "a degree, and one coefficient more than that"
            )[1..],
            halfWidth: Values("WIDTH", values => values is [>= 0], "one number that is not negative")[0],
            angle: ApertureModule.halfTurn(Values("ORIENT", values => values.Length == 1, "one angle")[0]),
            (slit is null ? null : new VirtualSlit(slit[0], slit[1] + AngleOrigin, slit[2], slit[3])).ToOption(),
            (ApertureUse)Values("IGNORE", values => values is [0 or 1 or 2], "0, 1 or 2")[0]
        );
    }

    private static IEnumerable<(string Key, string Values)> Lines(AxeObject source, Aperture aperture)
    {
        static string Join(string format, params IEnumerable<double> values) =>
            string.Join(' ', values.Select(value => value.ToString(format, CultureInfo.InvariantCulture)));
        yield return ("REFPIXEL", Join("F3", aperture.Reference.X, aperture.Reference.Y));
        yield return (
            "CORNERS",
            Join(
                "F0",
                aperture
                    .CornersX.Zip(aperture.CornersY)
                    .SelectMany(corner => new double[] { corner.First, corner.Second })
            )
        );
        yield return ("CURVE", $"{Join("F0", aperture.Curve.Length - 1)} {Join("0.000e+00", aperture.Curve)}");
        yield return ("WIDTH", Join("F3", aperture.HalfWidth));
        yield return ("ORIENT", Join("F3", aperture.Angle - AngleOrigin));
        if (aperture.Slit?.Value is { Width: > 0 } slit)
        {
            yield return ("SLITGEOM", Join("F2", slit.Length, slit.Angle - AngleOrigin, slit.Width, slit.AreaWidth));
        }

        if (source.Pivots.Length > 0)
        {
            yield return ("AWIDTH", Join("F3", source.Major));
            yield return ("BWIDTH", Join("F3", source.Minor));
            yield return ("AORIENT", Join("F3", source.Angle));
            yield return (
                "FLUX",
                Join(
                    "0.00000e+00",
                    source
                        .Pivots.Zip(AxeObjectModule.fluxes(source))
                        .SelectMany(band => new[] { band.First / 10, band.Second })
                )
            );
        }

        yield return ("IGNORE", Join("F0", (int)aperture.Use));
    }

    [GeneratedRegex(
        "^(?:REFPIXEL|CORNERS|CURVE|WIDTH|ORIENT|IGNORE)([0-9]{1,18})([A-Z])$",
        RegexOptions.IgnoreCase | RegexOptions.CultureInvariant
    )]
    private static partial Regex BeamKey();
}
