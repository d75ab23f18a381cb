using Grizli.Functional.Core;
using Grizli.Functional.Formats.Tables;
using Grizli.Functional.Formats.Templates;

namespace Grizli.Functional.Formats.Simulator;

/// <summary>The tables of a simulation: the sources that are asked for, their truth, and their catalogue.</summary>
internal static class SceneTable
{
    private const string LinePrefix = "flux_";

    /// <summary>
    /// The sources of a table, and every file that was read for them. Values for empty cells are drawn at random.
    /// </summary>
    /// <param name="path">The table.</param>
    /// <param name="notice">Receives a message that names any columns that are not used.</param>
    public static (SourceRequest[] Requests, string[] Files) Read(string path, Action<string>? notice = null)
    {
        var table = TableFile.Read(path);
        var places = Interop.WithFileErrors(path, () => Positions.Require(table, null));
        var degrees = Positions.InDegrees(table, places);
        var (ra, dec) = (CurveTable.Finite(degrees[places.Ra]), CurveTable.Finite(degrees[places.Dec]));

        var unused = table.Columns.Except([table[places.Ra], table[places.Dec]]).ToList();
        Column? Named(params string[] names)
        {
            var found = names.Select(table.Find).FirstOrDefault(column => column is not null);
            unused.RemoveAll(column => column == found);
            return found;
        }

        double?[] Cells(Column? column)
        {
            if (column is null)
            {
                return new double?[table.RowCount];
            }

            if (!column.IsScalar)
            {
                throw new InputException(path, $"column {column.Name} must have one number in each row");
            }

            return [.. column.ToDoubles().Select(value => double.IsNaN(value) ? null : (double?)value)];
        }

        var (magnitude, z, star) = (
            Cells(Named("mag", "MAG_AUTO")),
            Cells(Named("z", "redshift")),
            Cells(Named("star"))
        );
        var (radius, index, ratio, angle) = (
            Cells(Named("re")),
            Cells(Named("sersic")),
            Cells(Named("q")),
            Cells(Named("pa"))
        );
        var lines = LineTable
            .all.Select(line => (line.Name, Column: Named(LinePrefix + line.Name)))
            .Where(line => line.Column is not null)
            .Select(line => (line.Name, Fluxes: Cells(line.Column)))
            .ToArray();
        var ids = Ids(Named("id", "NUMBER"), table.RowCount);
        var files = Named("spectrum")
            ?.ToStrings()
            .Select(name =>
                name.Trim() is { Length: > 0 } file ? Path.Combine(Path.GetDirectoryName(path) ?? "", file) : null
            )
            .ToArray()
            ?? new string?[table.RowCount];
        var spectra = files
            .OfType<string>()
            .Distinct()
            .ToDictionary(
                file => file,
                file => CurveTable.Read(file, TableFile.Read(file), "flux", "flam", "f_lambda")
            );

        if (unused.Count > 0)
        {
            notice?.Invoke(
                $"{path}: these columns are ignored: {string.Join(", ", unused.Select(column => column.Name))}"
            );
        }

        SourceRequest Row(int i) =>
            new(
                ids[i],
                new(ra[i], dec[i]),
                star[i] > 0,
                magnitude[i].ToOption(),
                z[i].ToOption(),
                radius[i].ToOption(),
                index[i].ToOption(),
                ratio[i].ToOption(),
                angle[i].ToOption(),
                files[i] is { } file ? spectra[file].ToOption() : null,
                [
                    .. lines
                        .Where(line => line.Fluxes[i] is not null)
                        .Select(line => Tuple.Create(line.Name, line.Fluxes[i]!.Value)),
                ]
            );
        return ([.. Enumerable.Range(0, table.RowCount).Select(Row)], [path, .. spectra.Keys]);
    }

    /// <summary>The truth table: each source's properties, and the fraction of its flux within its segment.</summary>
    public static Table Truth(SyntheticSource[] sources, double[]? inSegment)
    {
        Column Of<T>(string name, Func<SyntheticSource, T> value) => Column.Of(name, [.. sources.Select(value)]);
        var lines = NebularLines
            .names.Concat(sources.SelectMany(source => source.Lines).Select(line => line.Item1))
            .Distinct();
        return new([
            Of("id", source => source.Id),
            Of("mag", source => source.Magnitude),
            Of("star", source => source.IsStar ? 1 : 0),
            Of("z", source => source.Redshift),
            .. lines.Select(name =>
                Of(LinePrefix + name, source => Array.Find(source.Lines, line => line.Item1 == name)?.Item2 ?? 0)
            ),
            Of("ra", source => source.Position.Ra),
            Of("dec", source => source.Position.Dec),
            Of("re", source => source.Profile.HalfLightRadius),
            Of("sersic", source => source.Profile.Index),
            Of("q", source => source.Profile.AxisRatio),
            Of("pa", source => source.Profile.Angle),
            .. inSegment is null ? [] : new[] { Column.Of("in_segment", inSegment) },
        ]);
    }

    /// <summary>The sources that have a segment, in Source Extractor's columns.</summary>
    public static Table Catalogue(SyntheticSource[] sources, double[] inSegment, Wcs mosaic)
    {
        var found = sources.Where((_, i) => inSegment[i] > 0).ToArray();
        Column Of<T>(string name, string? unit, Func<SyntheticSource, T> value) =>
            Column.Of(name, [.. found.Select(value)], unit);
        return new([
            Of("NUMBER", null, source => source.Id),
            Of("X_IMAGE", "pix", source => WcsModule.toPixel(mosaic, source.Position).X + 1),
            Of("Y_IMAGE", "pix", source => WcsModule.toPixel(mosaic, source.Position).Y + 1),
            Of("X_WORLD", "deg", source => source.Position.Ra),
            Of("Y_WORLD", "deg", source => source.Position.Dec),
            Of("MAG_AUTO", "mag", source => source.Magnitude),
        ]);
    }

    private static long[] Ids(Column? column, int count) =>
        column is null
            ? [.. Enumerable.Range(1, count).Select(row => (long)row)]
            :
            [
                .. CurveTable
                    .Finite(column)
                    .Select(
                        (id, row) =>
                            double.IsInteger(id) && id is >= 1 and <= int.MaxValue
                                ? (long)id
                                : throw column.Fault(row, $"is not a whole number from 1 to {int.MaxValue}")
                    ),
            ];
}
