using System.Globalization;
using System.Numerics;
using System.Reflection;
using Grizli.Functional.Formats.Tables.Astropy;
using Parquet;
using Parquet.Schema;

namespace Grizli.Functional.Formats.Tables.Parquet;

/// <summary>Writes Parquet with astropy's conventions for units, shapes and metadata.</summary>
/// <remarks>
/// Astropy reads integers with nulls among them through floating point, which ruins long ids. So masked integers and
/// Booleans get a <c>name.mask</c> column, which it folds back in. Within vectors they are nulls.
/// </remarks>
internal static class ParquetTableWriter
{
    private const int GroupRows = 1 << 18;

    public static void Write(Stream stream, Table table) => Write(stream, table, [table]);

    /// <summary>Writes pieces of one table, each as one or more row groups.</summary>
    /// <param name="stream">The file.</param>
    /// <param name="sample">Rows with each column's longest text, and a masked value if it has any. They are not written.</param>
    /// <param name="pieces">Tables with the sample's columns.</param>
    public static void Write(Stream stream, Table sample, IEnumerable<Table> pieces)
    {
        if (sample.Columns.FirstOrDefault(column => column.ElementType == typeof(Complex)) is { } complex)
        {
            throw new ArgumentException($"column {complex.Name}: Parquet cannot hold complex numbers");
        }

        // The library must seek, which a gzip stream cannot.
        var target = stream.CanSeek ? stream : new MemoryStream();
        Task.Run(() => WriteAsync(target, sample, pieces)).GetAwaiter().GetResult();
        if (target != stream)
        {
            ((MemoryStream)target).WriteTo(stream);
        }
    }

    private static async Task WriteAsync(Stream stream, Table sample, IEnumerable<Table> pieces)
    {
        var folded = sample
            .Columns.Where(column => column.IsScalar && column.Mask is not null)
            .Select(column => column.Name)
            .ToList();
        Table WithMasks(Table given) =>
            new(
                given.Columns.SelectMany(column =>
                    folded.Contains(column.Name)
                        ?
                        [
                            column,
                            new Column(
                                column.Name + AstropyHeader.MaskSuffix,
                                column.Mask ?? new bool[column.RowCount]
                            ),
                        ]
                        : new[] { column }
                ),
                given.Metadata
            );
        var table = WithMasks(sample);
        var schema = new ParquetSchema(
            table.Columns.Select(column =>
                column.IsScalar
                    ? new DataField(column.Name, column.ElementType, isNullable: false)
                    : (Field)
                        new ListField(
                            column.Name,
                            new DataField(ListField.ElementName, column.ElementType, isNullable: true)
                        )
            )
        );
        await using var file = await ParquetWriter.CreateAsync(
            schema,
            stream,
            new ParquetOptions { CompressionMethod = CompressionMethod.Snappy }
        );
        file.CustomMetadata = Facts(table, folded);
        foreach (var piece in pieces)
        {
            await WriteGroupsAsync(file, schema, WithMasks(piece));
        }
    }

    private static async Task WriteGroupsAsync(ParquetWriter file, ParquetSchema schema, Table table)
    {
        var write = typeof(ParquetTableWriter).GetMethod(
            nameof(WriteColumnAsync),
            BindingFlags.NonPublic | BindingFlags.Static
        )!;
        for (var first = 0; first < table.RowCount; first += GroupRows)
        {
            using var group = file.CreateRowGroup();
            foreach (var (column, field) in table.Columns.Zip(schema.DataFields))
            {
                var values = column.Data is string[] texts
                    ? Array.ConvertAll(texts, text => text.AsMemory())
                    : column.Data;
                await (Task)
                    write
                        .MakeGenericMethod(values.ElementType())
                        .Invoke(
                            null,
                            [group, field, column, values, first, Math.Min(GroupRows, table.RowCount - first)]
                        )!;
            }
        }
    }

    private static Dictionary<string, string> Facts(Table table, List<string> folded)
    {
        var facts = new Dictionary<string, string>
        {
            [ParquetTableReader.YamlKey] = string.Join('\n', AstropyHeaderWriter.Lines(table, folded)),
        };
        foreach (var column in table.Columns)
        {
            if (column.Data is string[] texts)
            {
                facts[$"table::len::{column.Name}"] = texts
                    .Select(text => text.Length)
                    .Append(1)
                    .Max()
                    .ToString(CultureInfo.InvariantCulture);
            }
        }

        return facts;
    }

    private static Task WriteColumnAsync<T>(
        ParquetRowGroupWriter group,
        DataField field,
        Column column,
        T[] values,
        int first,
        int rows
    )
        where T : struct
    {
        if (column.IsScalar)
        {
            return group.WriteAllPartsAsync<T>(field, values.AsMemory(first, rows), null, null, CancellationToken.None);
        }

        var (present, defined, repeated) = (new List<T>(), new List<int>(), new List<int>());
        for (var row = first; row < first + rows; row++)
        {
            // An empty list takes one entry, with a definition level two below that of a value.
            var (start, count) = column.Cell(row);
            for (var i = 0; i < Math.Max(count, 1); i++)
            {
                var shortfall =
                    count == 0 ? 2
                    : column.Mask?[start + i] == true ? 1
                    : 0;
                defined.Add(field.MaxDefinitionLevel - shortfall);
                repeated.Add(Math.Min(i, 1));
                if (shortfall == 0)
                {
                    present.Add(values[start + i]);
                }
            }
        }

        return group.WriteAllPartsAsync<T>(
            field,
            present.ToArray(),
            defined.ToArray(),
            repeated.ToArray(),
            CancellationToken.None
        );
    }
}
