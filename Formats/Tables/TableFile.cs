using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Tables.Astropy;
using Grizli.Functional.Formats.Tables.Parquet;
using Grizli.Functional.Formats.Tables.Text;
using Grizli.Functional.Formats.Tables.Votable;

namespace Grizli.Functional.Formats.Tables;

/// <summary>The one way in and out for tables. A file's format is found from its content, and a new one's from its name.</summary>
internal static class TableFile
{
    private const int RowsInPiece = 512;

    /// <summary>How many pieces of a long table make a row group of Parquet.</summary>
    private const int PiecesInGroup = 8;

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
            default:
                WriteText(path, format, table, [table], options);
                break;
        }
    }

    /// <summary>Writes a long table a piece at a time. One with lists of any length is first put together in memory.</summary>
    /// <param name="path">The file.</param>
    /// <param name="table">The rows.</param>
    /// <param name="metadata">The metadata, in place of the table's.</param>
    /// <param name="options">The format, and whether to replace a file.</param>
    /// <param name="primary">The primary header of a FITS file.</param>
    public static void Write(
        string path,
        SpooledTable table,
        IEnumerable<KeyValuePair<string, object>> metadata,
        TableWriteOptions options,
        FitsHeader? primary = null
    )
    {
        var (format, sample) = (options.Format ?? FormatOfName(path), new Table(table.Sample.Columns, metadata));
        if (format == TableFormat.VOTable || sample.Columns.Any(column => column.IsVariableLength))
        {
            Write(path, new(table.Whole().Columns, sample.Metadata), options);
        }
        else if (format == TableFormat.Fits)
        {
            void WriteFits(Stream stream)
            {
                FitsWriter.Write(stream, [Hdu.Primary(primary ?? FitsHeader.Empty)]);
                FitsWriter.WriteTable(stream, sample, table.RowCount, table.PiecesUnderSample());
            }

            AtomicFile.Write(path, WriteFits, options.Overwrite);
        }
        else if (format == TableFormat.Parquet)
        {
            var groups = table.Pieces().Chunk(PiecesInGroup).Select(Operations.Stacking.Under);
            AtomicFile.Write(path, stream => ParquetTableWriter.Write(stream, sample, groups), options.Overwrite);
        }
        else
        {
            WriteText(path, format, sample, table.Pieces(), options);
        }
    }

    /// <summary>Reads a table in one or more pieces. Those of FITS and Parquet are short, and any other format gives one.</summary>
    public static IEnumerable<Table> ReadPieces(string path)
    {
        if (!IsLargeFits(path))
        {
            return ParquetTableReader.IsPlainFile(path) ? ParquetTableReader.ReadGroups(path) : [Read(path)];
        }

        IEnumerable<Table> Pieces()
        {
            using var file = FitsFile.Open(path);
            var hdu = file.FirstOrDefault(hdu => hdu.Kind == HduKind.Table)
                ?? throw new InputException(path, "it holds no table");
            foreach (var rows in Enumerable.Range(0, hdu.Shape[0]).Chunk(RowsInPiece).DefaultIfEmpty([]))
            {
                yield return hdu.ReadTable(rows);
            }
        }

        return Pieces();
    }

    /// <summary>Writes the heading of one table, and the rows of others that have its columns.</summary>
    private static void WriteText(
        string path,
        TableFormat format,
        Table heading,
        IEnumerable<Table> pieces,
        TableWriteOptions options
    )
    {
        TextFile.Write(
            path,
            writer =>
            {
                if (format == TableFormat.Ecsv)
                {
                    Ecsv.Write(writer, heading, pieces);
                }
                else
                {
                    TextTableWriter.Write(writer, heading, pieces, format);
                }
            },
            options.Overwrite
        );
        if (format != TableFormat.Ecsv && TextTableWriter.Losses(heading, format) is [_, ..] losses)
        {
            options.Notice?.Invoke(
                $"{path}: this format does not keep the table's {string.Join(", ", losses)}; .ecsv, .fits and .parquet do"
            );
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
            _ when ParquetTableReader.Starts(bytes) => TableFormat.Parquet,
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
