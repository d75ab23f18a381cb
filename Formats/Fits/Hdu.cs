using System.Numerics;
using Grizli.Functional.Formats.Tables;

namespace Grizli.Functional.Formats.Fits;

/// <summary>What an HDU holds.</summary>
public enum HduKind
{
    /// <summary>Pixels, compressed or not, or only a header.</summary>
    Image,

    /// <summary>A binary or ASCII table.</summary>
    Table,

    /// <summary>
    /// Random groups, a compressed table or an unknown extension. Only its header can be read. An extension can be
    /// copied.
    /// </summary>
    Other,
}

/// <summary>An immutable header and its data: part of an open file, or made in memory to be written.</summary>
public sealed class Hdu
{
    private const string InMemory = "an HDU in memory";

    private readonly int[] shape;
    private readonly string? extension;
    private readonly bool tiled;

    /// <summary>
    /// Why a table's header is unusable. It is reported on reading, so that the file's other HDUs stay readable.
    /// </summary>
    private readonly string? tableFault;

    internal Hdu(DataUnit stored)
    {
        Stored = stored;
        var header = stored.Header;
        extension = FitsScanner.Starts(header.Lines) ? null : header.Label("XTENSION") ?? "";
        tiled = extension == "BINTABLE" && header.Flags("ZIMAGE");
        Header = tiled ? TiledImage.ImageHeader(header) : header;
        Name = Header.Label("EXTNAME")?.ToUpperInvariant() ?? (extension is null ? "PRIMARY" : "");
        Version = Header.Label("EXTVER");
        shape = StructuralCards.Shape(Header, "NAXIS");
        Kind = extension switch
        {
            null => FitsScanner.HasGroups(header) ? HduKind.Other : HduKind.Image,
            _ when tiled || extension == "IMAGE" => HduKind.Image,
            "BINTABLE" or "A3DTABLE" or "TABLE" when !header.Flags("ZTABLE") => HduKind.Table,
            _ => HduKind.Other,
        };
        var isShort =
            !tiled
            && StructuralCards.Count(shape) * StructuralCards.StoredType(header, "BITPIX").Size() > stored.Length;
        if (Kind == HduKind.Image && isShort)
        {
            throw stored.Fault("GCOUNT must be 1");
        }

        if (Kind == HduKind.Table)
        {
            var columns = header.Find("TFIELDS")?.Value is long or double ? header.GetDouble("TFIELDS") : null;
            tableFault = columns switch
            {
                _ when isShort => "GCOUNT must be 1",
                _ when shape.Length != 2 => "a table must have NAXIS = 2",
                >= 0 and <= Limits.FitsColumns when double.IsInteger(columns.Value) => null,
                _ => $"TFIELDS must be a whole number from 0 to {Limits.FitsColumns}",
            };
            shape = tableFault is null ? [shape[0], (int)columns!.Value] : [0, 0];
        }

        IsVerbatim = extension is not null && (Kind == HduKind.Other || tableFault is not null);
    }

    /// <summary>The header. For a tile-compressed image, this is the header of the uncompressed image.</summary>
    public FitsHeader Header { get; }

    /// <summary>EXTNAME in capitals; without one, <c>PRIMARY</c> for the primary HDU and empty for the others.</summary>
    public string Name { get; }

    /// <summary>EXTVER as text, or null.</summary>
    public string? Version { get; }

    /// <summary>What the HDU holds.</summary>
    public HduKind Kind { get; }

    /// <summary>An image's lengths, slowest axis first, and empty if it has no data. A table's rows and columns.</summary>
    public IReadOnlyList<int> Shape => shape.AsReadOnly();

    internal DataUnit Stored { get; private set; }

    /// <summary>
    /// Whether this is an image of rows and columns. It may have further axes (NAXIS3, NAXIS4…) of length 1.
    /// </summary>
    internal bool IsPlane => Kind == HduKind.Image && shape.Length >= 2 && !shape.AsSpan(..^2).ContainsAnyExcept(1);

    /// <summary>Whether the HDU is written byte for byte as its file has it.</summary>
    internal bool IsVerbatim { get; private set; }

    /// <summary>Whether the HDU was made in memory, so that its header opens with the cards that the writer would give it.</summary>
    internal bool IsMade { get; private init; }

    /// <summary>The table that an HDU in memory was made from, which has none of the header's cards.</summary>
    internal Table? MadeFrom { get; private set; }

    /// <summary>A header with no data. The cards that describe storage are replaced.</summary>
    public static Hdu Primary(FitsHeader header) =>
        Create(StructuralCards.Opening(null, 8, []), header, new MemorySource(InMemory));

    /// <summary>An image with a copy of some pixels.</summary>
    /// <typeparam name="T">An integer type of up to 64 bits, float or double.</typeparam>
    /// <param name="pixels">The pixels, row after row.</param>
    /// <param name="shape">Slowest axis first: rows, columns.</param>
    /// <param name="header">Other cards. Those that describe storage, BSCALE and BLANK among them, are replaced.</param>
    public static Hdu Image<T>(T[] pixels, IReadOnlyList<int> shape, FitsHeader? header = null)
        where T : struct, INumber<T>
    {
        if (shape.Any(length => length < 0) || StructuralCards.Count([.. shape]) != pixels.Length)
        {
            throw new ArgumentException($"{pixels.Length} pixels do not fill the shape [{string.Join(", ", shape)}]");
        }

        var data = new MemorySource(InMemory);
        data.AddBigEndian(Scaling.Store(pixels).Stored);
        return Create(ImageCards(typeof(T), shape), header, data);
    }

    /// <summary>A binary table.</summary>
    /// <param name="table">The columns, and metadata that become cards unless the header has them.</param>
    /// <param name="header">Other cards. Those that describe storage or columns are replaced.</param>
    public static Hdu FromTable(Table table, FitsHeader? header = null) => FromTable(table, header, null);

    /// <summary>A binary table with one more column, which <see cref="MadeFrom"/> lacks.</summary>
    internal static Hdu FromTable(Table table, FitsHeader? header, ComputedColumn? computed)
    {
        var data = new MemorySource(InMemory);
        var hdu = Create(
            BinaryTableWriter.Encode(table, data, computed),
            TableMetadata.AddTo(header ?? FitsHeader.Empty, table),
            data
        );
        hdu.MadeFrom = table;
        return hdu;
    }

    /// <summary>All the pixels, row after row, scaled by BSCALE and BZERO. As reals, BLANK pixels are NaN.</summary>
    /// <typeparam name="T">An integer type of up to 64 bits, float or double.</typeparam>
    /// <exception cref="InputException">This is not a readable image, or an integer type cannot hold a pixel exactly.</exception>
    public T[] ReadPixels<T>()
        where T : struct, INumber<T>
    {
        Require(HduKind.Image);
        var count = Stored.Holdable(StructuralCards.Count(shape), "pixels");
        return Physical<T>(
            tiled ? new TiledImage(Stored).Read(new int[shape.Length], shape) : ReadRuns(0, 1, count, 0)
        );
    }

    /// <summary>A rectangle of a two-dimensional image, as <see cref="ReadPixels"/> gives it, without reading the rest.</summary>
    /// <remarks>The image may have further axes of length 1.</remarks>
    /// <typeparam name="T">An integer type of up to 64 bits, float or double.</typeparam>
    /// <param name="row">The first row, from 0.</param>
    /// <param name="column">The first column, from 0.</param>
    /// <param name="rows">The height.</param>
    /// <param name="columns">The width.</param>
    /// <exception cref="ArgumentOutOfRangeException">The rectangle is not wholly inside the image.</exception>
    public T[] ReadWindow<T>(int row, int column, int rows, int columns)
        where T : struct, INumber<T>
    {
        Require(HduKind.Image);
        if (!IsPlane)
        {
            throw Stored.Fault($"the image has {shape.Length} axes, and a window needs 2");
        }

        var (height, width) = (shape[^2], shape[^1]);
        if ((row | column | rows | columns) < 0 || rows > height - row || columns > width - column)
        {
            throw new ArgumentOutOfRangeException(
                null,
                $"{rows} × {columns} pixels from row {row}, column {column} are not inside {height} × {width}"
            );
        }

        Stored.Holdable((long)rows * columns, "pixels");
        return Physical<T>(
            tiled
                ? new TiledImage(Stored).Read(
                    [.. new int[shape.Length - 2], row, column],
                    [.. shape[..^2], rows, columns]
                )
                : ReadRuns(((long)row * width) + column, rows, columns, width)
        );
    }

    /// <summary>The whole table, scaled and masked, with the header's other cards as its metadata.</summary>
    /// <exception cref="InputException">This is not a table, or it is damaged.</exception>
    public Table ReadTable() => ReadTable(null);

    /// <summary>Part of a table.</summary>
    /// <param name="rows">The indices of the rows; null for all.</param>
    /// <param name="names">The names of the columns; null for all.</param>
    internal Table ReadTable(int[]? rows, string[]? names = null)
    {
        Require(HduKind.Table);
        if (tableFault is not null)
        {
            throw Stored.Fault(tableFault);
        }

        int[] indices =
        [
            .. Enumerable.Range(0, shape[1]).Where(i => names is null || names.Contains(Header.Label($"TTYPE{i + 1}"))),
        ];
        var columns =
            extension == "TABLE"
                ? AsciiTableReader
                    .Read(Stored)
                    .Where((_, i) => indices.Contains(i))
                    .Select(column => rows is null ? column : column.Take(rows))
                : new BinaryTableReader(Stored, rows, indices).ReadColumns();
        var origin = new ColumnOrigin(Stored.Source.Path);
        var labelled = columns.Zip(indices, (column, i) =>
            column.With(
                Header.Label($"TTYPE{i + 1}") ?? "",
                Header.Label($"TUNIT{i + 1}"),
                Header.Label($"TCOMM{i + 1}"),
                origin
            )
        );
        return Table.FromFile(origin, [.. labelled], TableMetadata.From(Header));
    }

    /// <summary>The name, version, kind and shape.</summary>
    public override string ToString() =>
        $"{Name}{(Version is null ? "" : $",{Version}")} {Kind} [{string.Join(", ", shape)}]".TrimStart();

    /// <summary>A window on a grid, stored as a type that holds all of its values.</summary>
    internal static Hdu Image<T, TStored>(Core.Grid<T> grid, Core.Window window, FitsHeader header)
        where T : unmanaged, INumber<T>
        where TStored : unmanaged, INumber<TStored> =>
        Scaling.HasOffset(typeof(TStored))
            ? Image(Core.Grid.cut(window, grid).Cells.As<TStored>(), [window.Rows, window.Columns], header)
            : Create(
                ImageCards(typeof(TStored), [window.Rows, window.Columns]),
                header,
                new GridSource<T, TStored>(InMemory, grid, window)
            );

    /// <summary>An image whose pixels a function gives when they are asked for: a new array of so many, from an index on.</summary>
    internal static Hdu Image(Type type, int[] shape, FitsHeader header, Func<long, int, Array> read) =>
        Create(
            ImageCards(type, shape),
            header,
            new ElementSource(header.Path, type, (long)StructuralCards.Count(shape), read)
        );

    /// <summary>A copy of this HDU that reads from its reopened file.</summary>
    internal Hdu In(ByteSource source)
    {
        var twin = (Hdu)MemberwiseClone();
        twin.Stored = Stored with { Source = source };
        return twin;
    }

    /// <summary>An extension of an open file, to be written byte for byte, with its checksums.</summary>
    internal Hdu Verbatim()
    {
        var twin = (Hdu)MemberwiseClone();
        twin.IsVerbatim = extension is not null;
        return twin;
    }

    /// <summary>
    /// The FITS file that an extension such as HDRLET holds as its data, in gzip if COMPRESS is true.
    /// </summary>
    internal FitsFile OpenEmbeddedFile()
    {
        var bytes = new byte[Stored.Holdable(Stored.Length, "bytes")];
        Stored.Source.Read(Stored.Offset, bytes);
        var stream = new MemoryStream(bytes);
        return FitsFile.Open(
            new MemorySource(Stored.Source.Path, Header.Flags("COMPRESS") ? Gzip.Decompress(stream) : stream)
        );
    }

    internal InputException Unsupported() =>
        Stored.Fault(
            extension switch
            {
                null => "random groups are not supported",
                "BINTABLE" => "tile-compressed tables (ZTABLE) are not supported",
                _ => $"extensions of type '{extension}' are not supported",
            }
        );

    private static List<FitsCard> ImageCards(Type type, IReadOnlyList<int> shape)
    {
        var cards = StructuralCards.Opening("IMAGE", type.Size() * (type.IsReal() ? -8 : 8), shape);
        cards.AddRange(Scaling.ZeroOf(type) is { } zero ? [new("BSCALE", 1), new("BZERO", zero)] : []);
        return cards;
    }

    private static Hdu Create(List<FitsCard> structure, FitsHeader? header, ByteSource data) =>
        new(
            new DataUnit(
                (header ?? FitsHeader.Empty)
                    .Keep(keyword => !StructuralCards.Describes(keyword) && !TiledImage.Describes(keyword))
                    .After(structure),
                data,
                0,
                data.Available(0, long.MaxValue)
            )
        )
        {
            IsMade = true,
        };

    private void Require(HduKind kind)
    {
        if (Kind != kind)
        {
            throw Kind == HduKind.Other
                ? Unsupported()
                : Stored.Fault(
                    Kind == HduKind.Image ? "the HDU is an image, not a table" : "the HDU is a table, not an image"
                );
        }
    }

    private Array ReadRuns(long first, int runs, int length, long stride)
    {
        var type = StructuralCards.StoredType(Header, "BITPIX");
        var stored = Arrays.Uninitialised(type, runs * length);
        for (var run = 0; run < runs; run++)
        {
            Stored.Source.Read(Stored.Offset + ((first + (run * stride)) * type.Size()), stored, run * length, length);
        }

        return stored;
    }

    private T[] Physical<T>(Array stored)
        where T : struct, INumber<T>
    {
        var scaling = Scaling.Read(Header, stored.ElementType(), "BSCALE", "BZERO", "BLANK");
        var blank = typeof(T).IsReal() ? scaling.Mask(stored) : null;
        try
        {
            var pixels = scaling.Apply(stored).As<T>();
            for (var i = 0; i < blank?.Length; i++)
            {
                pixels[i] = blank[i] ? T.CreateTruncating(double.NaN) : pixels[i];
            }

            return pixels;
        }
        catch (OverflowException)
        {
            throw Stored.Fault($"some pixels are not whole numbers within the range of {typeof(T).Name}");
        }
    }
}
