using Grizli.Functional.Core;
using Grizli.Functional.Formats.Tables;

namespace Grizli.Functional.Formats.Exposures;

/// <summary>The thumbnails of a saved model that reach beyond its padded frame, and so cannot be cut from its images.</summary>
internal static class DistantTable
{
    public const string Name = "DISTANT";

    public static Table Of(Thumbnail[] sources) =>
        new([
            Column.Of("id", Array.ConvertAll(sources, source => source.Id)),
            Column.Of("x", Array.ConvertAll(sources, source => source.At.X)),
            Column.Of("y", Array.ConvertAll(sources, source => source.At.Y)),
            Column.Of("row", Array.ConvertAll(sources, source => source.Extent.Row)),
            Column.Of("column", Array.ConvertAll(sources, source => source.Extent.Column)),
            Column.Of("width", Array.ConvertAll(sources, source => source.Extent.Columns)),
            Column.OfLists("pixels", sources.Select(source => source.Stored)),
        ]);

    /// <param name="table">A table written by <see cref="Of"/>.</param>
    /// <param name="catalogue">Gives positions and magnitudes. A source that it lacks is left out.</param>
    public static Thumbnail[] Read(Table table, Catalogue catalogue) =>
        [
            .. Enumerable
                .Range(0, table.RowCount)
                .Where(row => catalogue.Rows.ContainsKey(table["id"].Values<long>()[row]))
                .Select(row =>
                {
                    int Whole(string name) => table[name].Values<int>()[row];
                    var (start, count) = table["pixels"].Cell(row);
                    return ThumbnailModule.ofCells(
                        catalogue.Rows[table["id"].Values<long>()[row]],
                        new(table["x"].Values<double>()[row], table["y"].Values<double>()[row]),
                        new(Whole("row"), Whole("column"), count / Math.Max(1, Whole("width")), Whole("width")),
                        table["pixels"].Values<float>().Slice(start, count).ToArray()
                    );
                }),
        ];
}
