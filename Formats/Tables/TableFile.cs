using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Tables.Text;

namespace Grizli.Functional.Formats.Tables;

/// <summary>The one way in and out for tables. A file's format is found from its content, and a new one's from its name.</summary>
internal static class TableFile
{
    /// <summary>Columns that have no names become col1, col2 and so on.</summary>
    public static Table Read(string path, TableReadOptions? options = null)
    {
        options ??= new TableReadOptions();
        if (options.Format is null or TableFormat.Fits && IsLargeFits(path))
        {
            return ReadFits(ByteSource.Open(path), options);
        }

        var bytes = InputFile.ReadAllBytes(path);
        switch (options.Format ?? BinaryFormat(path, bytes))
        {
            case TableFormat.Fits:
                var source = new MemorySource(path);
                source.Add(bytes);
                return ReadFits(source, options);
        }

        var text = TextFile.Decode(path, bytes);
        return (options.Format ?? TextFormat(text)) switch
        {
            TableFormat.SExtractor => SExtractorReader.Read(path, text, options),
            _ => TextTableReader.Read(path, text, options),
        };
    }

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

    private static TableFormat? BinaryFormat(string path, ReadOnlySpan<byte> bytes) => bytes switch
    {
        _ when FitsScanner.Starts(bytes) => TableFormat.Fits,
        [(byte)'P', (byte)'A', (byte)'R', (byte)'1', < 0x20 and not (9 or 10 or 13), ..] => TableFormat.Parquet,
        [(byte)'P', (byte)'K', 3, 4, ..] or [0xD0, 0xCF, 0x11, 0xE0, ..] =>
            throw new InputException(path, "is a workbook or a zip archive: save the table as CSV"),
        _ => null,
    };

    private static TableFormat? TextFormat(string text)
    {
        var start = text.AsSpan().TrimStart();
        return start is ['#', ..] && start[1..].TrimStart().StartsWith("%ECSV") ? TableFormat.Ecsv
            : start is ['<', '?' or '!', ..] || (start is ['<', ..] && start[..Math.Min(start.Length, 30)].Contains("VOTABLE", StringComparison.Ordinal))
                || start.StartsWith("<html", StringComparison.OrdinalIgnoreCase) ? TableFormat.VOTable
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
