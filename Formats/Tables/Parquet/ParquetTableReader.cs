using System.Globalization;
using System.Reflection;
using System.Text;
using System.Text.Unicode;
using Grizli.Functional.Formats.Tables.Astropy;
using Parquet;
using Parquet.Schema;
using FieldRepetitionType = Parquet.Meta.FieldRepetitionType;

namespace Grizli.Functional.Formats.Tables.Parquet;

/// <summary>Reads Parquet: nulls become masks, lists vectors, a struct's members <c>outer.inner</c>, and dates text.</summary>
internal static class ParquetTableReader
{
    /// <summary>The key of astropy's YAML in the file's metadata.</summary>
    public const string YamlKey = "table_meta_yaml";

    public static Table Read(string path, byte[] bytes, TableReadOptions options) => Guarded(path, async () =>
        {
            await using var file = await OpenAsync(new MemoryStream(bytes));
            return await ReadAsync(path, file, bytes.Length, (0, file.RowGroupCount), options);
        });

    /// <summary>Whether a file on disk is Parquet, and not in gzip.</summary>
    public static bool IsPlainFile(string path)
    {
        if (!File.Exists(path) || new FileInfo(path).Length < 12)
        {
            return false;
        }

        using var file = InputFile.Open(path);
        var head = new byte[5];
        file.ReadExactly(head);
        return Starts(head);
    }

    public static bool Starts(ReadOnlySpan<byte> bytes) =>
        bytes is [(byte)'P', (byte)'A', (byte)'R', (byte)'1', < 0x20 and not (9 or 10 or 13), ..];

    /// <summary>A table for each row group of a file, or one empty table if it has none.</summary>
    public static IEnumerable<Table> ReadGroups(string path)
    {
        using var stream = new BufferedStream(InputFile.Open(path));
        var file = Guarded(path, () => OpenAsync(stream));
        for (var group = 0; group < Math.Max(1, file.RowGroupCount); group++)
        {
            var range = (group, Math.Min(group + 1, file.RowGroupCount));
            yield return Guarded(path, () => ReadAsync(path, file, stream.Length, range, new()));
        }
    }

    private static Task<ParquetReader> OpenAsync(Stream stream)
    {
        new ParquetFraming(stream).Check();
        stream.Position = 0;
        return ParquetReader.CreateAsync(stream, new ParquetOptions { UseDateOnlyTypeForDates = true });
    }

    private static T Guarded<T>(string path, Func<Task<T>> read)
    {
        try
        {
            return Task.Run(read).GetAwaiter().GetResult();
        }
        catch (Exception error) when (error is not InputException)
        {
            // The library has no one type of error for a damaged file.
            throw new InputException(
                path,
                $"is damaged, or Parquet of a kind that is not read ({error.Message})",
                error
            );
        }
    }

    private static async Task<Table> ReadAsync(
        string path,
        ParquetReader file,
        long length,
        (int First, int End) groups,
        TableReadOptions options
    )
    {
        var facts = file.CustomMetadata;
        var header = facts.TryGetValue(YamlKey, out var yaml) ? AstropyHeader.Parse(path, yaml) : null;
        var (columns, allowance) = (new List<Column>(), new PaddingBudget(length));
        foreach (var (name, field) in file.Schema.Fields.SelectMany(field => Leaves(field.Name, field)))
        {
            var entry = header?.Columns.Find(entry => entry.Name == name);
            int[]? shape =
                field.MaxRepetitionLevel == 0 ? []
                : entry?.Declared().Shape is [_, ..] declared ? declared
                : null;
            if (field.MaxRepetitionLevel > 1)
            {
                options.Notice?.Invoke(
                    $"{path}: column {name} holds lists of lists, which were joined into one list a row"
                );
            }

            var builder = new ColumnBuilder(TypeOf(field), shape, allowance);
            var read = typeof(ParquetTableReader)
                .GetMethod(nameof(ReadGroupAsync), BindingFlags.NonPublic | BindingFlags.Static)!
                .MakeGenericMethod(field.ClrType);
            for (var group = groups.First; group < groups.End; group++)
            {
                using var rows = file.OpenRowGroupReader(group);
                try
                {
                    await (Task)read.Invoke(null, [rows, field, builder])!;
                }
                catch (Exception error) when (error is NotImplementedException or DivideByZeroException)
                {
                    throw new InputException(
                        path,
                        $"column {name} is not read: lists and Booleans need data pages of version 1, which pyarrow writes by default",
                        error
                    );
                }
            }

            columns.Add(builder.Build(name, entry?.Unit, entry?.Description));
        }

        var metadata = header?.Metadata
            ?? facts
                .Where(fact => fact.Key is not ("ARROW:schema" or "pandas"))
                .ToDictionary(fact => fact.Key, fact => (object)fact.Value);
        return Table.FromFile(new ColumnOrigin(path), header?.Unfold(columns) ?? columns, metadata);
    }

    private static IEnumerable<(string Name, DataField Field)> Leaves(string name, Field field) =>
        field switch
        {
            DataField data => [(name, data)],
            ListField list => Leaves(name, list.Item),
            MapField map => Leaves($"{name}.key", map.Key).Concat(Leaves($"{name}.value", map.Value)),
            _ => ((StructField)field).Fields.SelectMany(member => Leaves($"{name}.{member.Name}", member)),
        };

    /// <summary>
    /// A field's column type. Decimals with no fraction are how databases export ids, so they keep their digits.
    /// </summary>
    private static Type TypeOf(DataField field) =>
        field switch
        {
            DecimalDataField { Scale: > 0 } => typeof(double),
            DecimalDataField { Precision: <= 18 } => typeof(long),
            _ => field.ClrType.IsNumber() || field.ClrType == typeof(bool) ? field.ClrType : typeof(string),
        };

    private static async Task ReadGroupAsync<T>(ParquetRowGroupReader rows, DataField field, ColumnBuilder builder)
        where T : struct
    {
        var count = checked((int)rows.GetMetadata(field)!.MetaData!.NumValues);
        if (count == 0)
        {
            return;
        }

        if (field.MaxRepetitionLevel == 0 && count != rows.RowCount)
        {
            throw new FormatException($"column {field.Name} claims {count} values in {rows.RowCount} rows");
        }

        var (values, defined, repeated) = (new T[count], new int[count], new int[count]);
        await rows.ReadRawAsync<T>(
            field,
            values,
            field.MaxDefinitionLevel > 0 ? defined.AsMemory() : (Memory<int>?)null,
            field.MaxRepetitionLevel > 0 ? repeated.AsMemory() : (Memory<int>?)null
        );

        // In an optional field, a definition level one below the maximum is a missing value. Lower levels are a missing
        // or empty list.
        var missing =
            field.SchemaElement?.RepetitionType == FieldRepetitionType.OPTIONAL ? field.MaxDefinitionLevel - 1 : -1;
        for (int i = 0, next = 0; i < count; i++)
        {
            if (defined[i] == field.MaxDefinitionLevel || defined[i] == missing)
            {
                builder.Add(defined[i] == missing ? null : Plain(values[next++], builder.Type));
            }

            if (i + 1 == count || repeated[i + 1] == 0)
            {
                builder.EndCell();
            }
        }
    }

    private static object? Plain(object value, Type type) =>
        value switch
        {
            ReadOnlyMemory<char> text => text.ToString(),
            ReadOnlyMemory<byte> bytes => Utf8.IsValid(bytes.Span)
                ? Encoding.UTF8.GetString(bytes.Span)
                : Convert.ToHexString(bytes.Span),
            DateTime time => time.ToString("yyyy-MM-ddTHH:mm:ss.FFFFFFF", CultureInfo.InvariantCulture),
            DateOnly or TimeOnly => ((IFormattable)value).ToString("O", CultureInfo.InvariantCulture),
            _ => type == typeof(string)
                ? Convert.ToString(value, CultureInfo.InvariantCulture)
                : Convert.ChangeType(value, type, CultureInfo.InvariantCulture),
        };
}
