using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Tables.Astropy;
using Grizli.Functional.Formats.Tables.Parquet;
using Grizli.Functional.Formats.Tables.Text;
using Grizli.Functional.Formats.Tables.Votable;

namespace Grizli.Functional.Formats.Tables;

/// <summary>The one way in and out for tables. A file's format is found from its content, and a new one's from its name.</summary>
internal static class TableFile
{
    /// <summary>Reads a table. Columns that have no names become col1, col2 and so on.</summary>
    public static Table Read(string path, TableReadOptions? options = null)
    {
        options ??= new TableReadOptions();
        if (options.Format is null or TableFormat.Fits && IsLargeFits(path))
        {
            return ReadFits(ByteSource.Open(path), options);
        }

        return Read(path, InputFile.ReadAllBytes(path), options);
    }

    /// <summary>Reads what is already in memory, such as a service's reply. The path only names it in messages.</summary>
    public static Table Read(string path, byte[] bytes, TableReadOptions options)
    {
        switch (options.Format ?? BinaryFormat(path, bytes))
        {
            case TableFormat.Fits:
                var source = new MemorySource(path);
                source.Add(bytes);
                return ReadFits(source, options);
            case TableFormat.Parquet:
                return ParquetTableReader.Read(path, bytes, options);
        }

        var text = TextFile.Decode(path, bytes);
        return (options.Format ?? TextFormat(text)) switch
        {
            TableFormat.SExtractor => SExtractorReader.Read(path, text, options),
            TableFormat.Ecsv => Ecsv.Read(path, text, options),
            TableFormat.VOTable => VotableReader.Read(path, text, options),
            _ => TextTableReader.Read(path, text, options),
        };
    }

    public static void Write(string path, Table table, TableWriteOptions? options = null)
    {
        options ??= new TableWriteOptions();
        var format = options.Format ?? FormatOfName(path);
        if (format == TableFormat.VOTable || table.Columns.Count == 0)
        {
            throw new ArgumentException(
                $"{path}: {(table.Columns.Count == 0 ? "the table has no columns" : "VOTable is read, but not written: use .fits, .ecsv or .parquet")}"
            );
        }

        switch (format)
        {
            case TableFormat.Fits:
                FitsFile.Write(
                    path,
                    [
                        Hdu.FromTable(
                            new Table(table.Columns.Select(column => ForFits(path, column, options)), table.Metadata)
                        ),
                    ],
                    options.Overwrite
                );
                break;
            case TableFormat.Parquet:
                AtomicFile.Write(path, stream => ParquetTableWriter.Write(stream, table), options.Overwrite);
                break;
            case TableFormat.Ecsv:
                TextFile.Write(path, writer => Ecsv.Write(writer, table), options.Overwrite);
                break;
            default:
                TextFile.Write(path, writer => TextTableWriter.Write(writer, table, format), options.Overwrite);
                if (TextTableWriter.Losses(table, format) is [_, ..] losses)
                {
                    options.Notice?.Invoke(
                        $"{path}: this format does not keep the table's {string.Join(", ", losses)}; .ecsv, .fits and .parquet do"
                    );
                }

                break;
        }
    }

    private static Column ForFits(string path, Column column, TableWriteOptions options)
    {
        if (column is not { IsVariableLength: true, Data: string[] })
        {
            return column;
        }

        options.Notice?.Invoke($"{path}: FITS has no lists of text, so each cell of {column.Name} is written as JSON");
        return Column.Of(
            column.Name,
            [.. Enumerable.Range(0, column.RowCount).Select(column.CellText)],
            column.Unit,
            description: column.Description
        );
    }

    public static TableFormat FormatOfName(string path) =>
        Path.GetExtension(path.EndsWith(".gz", StringComparison.OrdinalIgnoreCase) ? path[..^3] : path)
            .ToLowerInvariant() switch
        {
            ".fits" or ".fit" or ".fts" => TableFormat.Fits,
            ".csv" => TableFormat.Csv,
            ".tsv" or ".tab" => TableFormat.Tsv,
            ".ecsv" => TableFormat.Ecsv,
            ".parquet" or ".parq" or ".pq" => TableFormat.Parquet,
            ".vot" or ".votable" or ".xml" => TableFormat.VOTable,
            ".xlsx"
            or ".xls"
            or ".ods"
            or ".html"
            or ".htm"
            or ".json"
            or ".h5"
            or ".hdf5"
            or ".asdf"
            or ".tex"
            or ".fz"
            or ".zip"
            or ".bz2"
            or ".xz" => throw new ArgumentException(
                $"{path}: tables are written as .fits, .ecsv, .parquet, .csv, .tsv or .txt, and not as {Path.GetExtension(path)}"
            ),
            _ => TableFormat.CommentedHeader,
        };

    private static bool IsLargeFits(string path)
    {
        if (!File.Exists(path) || new FileInfo(path).Length < 1 << 22)
        {
            return false;
        }

        using var file = InputFile.Open(path);
        var head = new byte[16];
        file.ReadExactly(head);
        return FitsScanner.Starts(head);
    }

    private static TableFormat? BinaryFormat(string path, ReadOnlySpan<byte> bytes) =>
        bytes switch
        {
            _ when FitsScanner.Starts(bytes) => TableFormat.Fits,
            [(byte)'P', (byte)'A', (byte)'R', (byte)'1', < 0x20 and not (9 or 10 or 13), ..] => TableFormat.Parquet,
            [(byte)'P', (byte)'K', 3, 4, ..] or [0xD0, 0xCF, 0x11, 0xE0, ..] => throw new InputException(
                path,
                "is a workbook or a zip archive: save the table as CSV"
            ),
            _ => null,
        };

    private static TableFormat? TextFormat(string text)
    {
        var start = text.AsSpan().TrimStart();
        return start is ['#', ..] && start[1..].TrimStart().StartsWith("%ECSV") ? TableFormat.Ecsv
            : start is ['<', '?' or '!', ..]
            || (start is ['<', ..] && start[..Math.Min(start.Length, 30)].Contains("VOTABLE", StringComparison.Ordinal))
            || start.StartsWith("<html", StringComparison.OrdinalIgnoreCase)
                ? TableFormat.VOTable
            : SExtractorReader.Recognises(text) ? TableFormat.SExtractor
            : null;
    }

    private static Table ReadFits(ByteSource source, TableReadOptions options)
    {
        using var file = FitsFile.Open(source);
        var tables = file.Where(hdu => hdu.Kind == HduKind.Table).ToList();
        if (tables.Count == 0 && file.FirstOrDefault(hdu => hdu.Kind == HduKind.Other) is { } other)
        {
            throw other.Unsupported();
        }

        // In Source Extractor's FITS_LDAC, the sources come after a table that holds the image's header.
        var usual = Math.Max(0, tables.FindIndex(hdu => hdu.Name == "LDAC_OBJECTS"));
        return tables[options.Choose(source.Path, tables.ConvertAll(hdu => hdu.Name), usual)].ReadTable();
    }
}
