using System.Text;
using Grizli.Functional.Formats.Fits;

namespace Grizli.Functional.Formats.Asdf;

/// <summary>An ASDF file: a YAML tree, and the arrays of numbers in the blocks after it.</summary>
internal sealed class AsdfFile
{
    private readonly List<AsdfBlock> blocks = [];

    /// <summary>
    /// Bytes of the arrays that were read whole. A tree may refer to one block many times, so every read counts against
    /// one limit.
    /// </summary>
    private long unpacked;

    /// <summary>Reads a small file, such as a trace or a distortion, into memory.</summary>
    public AsdfFile(string path)
        : this(InMemory(path)) { }

    /// <summary>Reads the tree and the blocks' headers. Arrays can be read for as long as the source is open.</summary>
    public AsdfFile(ByteSource source)
    {
        Path = source.Path;
        if (!Is(source))
        {
            throw Fault("not an ASDF file: it does not begin with #ASDF");
        }

        var (tree, firstBlock) = Split(source);
        blocks = AsdfBlock.Scan(source, firstBlock);
        Root = new AsdfTree(this, tree).Read();
    }

    private AsdfFile(string path, string yaml)
    {
        Path = path;
        Root = new AsdfTree(this, yaml).Read();
    }

    public string Path { get; }

    public AsdfNode Root { get; }

    /// <summary>What a CRDS file is for, such as "specwcs" or "distortion".</summary>
    public string? ReferenceType => Root.Find("meta")?.Find("reftype")?.Text?.ToLowerInvariant();

    /// <summary>The mode that a CRDS file is for.</summary>
    public ObservingMode Mode =>
        ObservingMode.Parse(
            Instrument("name") ?? "",
            $"{Instrument("filter")} {Instrument("pupil")}",
            Instrument("detector") ?? Instrument("module")
        );

    /// <summary>
    /// The pairs of filter and pupil that a CRDS file is for. A pattern such as <c>p_pupil: CLEAR|F162M|</c> lists
    /// several.
    /// </summary>
    public string[] Wheels
    {
        get
        {
            IEnumerable<string> Positions(string wheel) =>
                (Instrument("p_" + wheel) ?? Instrument(wheel) ?? "")
                    .Split('|', StringSplitOptions.RemoveEmptyEntries | StringSplitOptions.TrimEntries)
                    .Take(Limits.TransformTerms)
                    .DefaultIfEmpty("");
            return [.. from filter in Positions("filter") from pupil in Positions("pupil") select $"{filter} {pupil}"];
        }
    }

    private static ReadOnlySpan<byte> Magic => "#ASDF "u8;

    /// <summary>A file of YAML alone, as a tree without blocks.</summary>
    public static AsdfFile OfPlainYaml(string path) => new(path, TextFile.ReadAllText(path));

    public static bool Is(string path)
    {
        using var stream = InputFile.Open(path);
        Span<byte> start = stackalloc byte[Magic.Length];
        return stream.CanSeek
            && start[..stream.ReadAtLeast(start, start.Length, throwOnEndOfStream: false)].SequenceEqual(Magic);
    }

    public static bool Is(ByteSource source)
    {
        Span<byte> start = stackalloc byte[(int)source.Available(0, Magic.Length)];
        source.Read(0, start);
        return start.SequenceEqual(Magic);
    }

    /// <summary>An array that lies in a block, none of which is read yet.</summary>
    public AsdfArray Locate(AsdfNode array)
    {
        if (!Numbers.TryParse(array["source"].Text, out _))
        {
            throw array.Fault("an array is in another file, which is not read");
        }

        var index = array["source"].Integer;
        var block = blocks.ElementAtOrDefault(index < 0 ? blocks.Count + index : index)
            ?? throw array.Fault($"truncated: an array is in block {index}, but there are {blocks.Count}");
        return new(array, block);
    }

    /// <summary>The whole of a small array that lies in a block, such as a polynomial's coefficients.</summary>
    public (int[] Shape, double[] Values) ReadBlock(AsdfNode node)
    {
        var array = Locate(node);
        if (Math.Max(array.Block.Length, array.Block.StoredLength) > Limits.AsdfBytes - unpacked)
        {
            throw Fault($"its arrays come to over {Limits.AsdfBytes >> 20} MB");
        }

        unpacked += Math.Max(array.Block.Length, array.Block.StoredLength);
        var values = array.Read(0, (int)array.Count).As<double>();
        if (!Array.TrueForAll(values, double.IsFinite))
        {
            throw node.Fault("an array has a value that is not finite");
        }

        return (array.Shape, values);
    }

    private static MemorySource InMemory(string path)
    {
        using var stream = InputFile.Open(path);
        if (stream.Length > Limits.AsdfBytes)
        {
            throw new InputException(
                path,
                $"is over {Limits.AsdfBytes >> 20} MB, which no trace or distortion file is"
            );
        }

        var (bytes, source) = (new byte[stream.Length], new MemorySource(path));
        stream.ReadExactly(bytes);
        source.Add(bytes);
        return source;
    }

    /// <summary>The index of the line break before the line "..." that ends the tree, or -1.</summary>
    private static int EndOfTree(ReadOnlySpan<byte> bytes, bool isWholeFile)
    {
        int[] places =
        [
            bytes.IndexOf("\n...\n"u8),
            bytes.IndexOf("\n...\r\n"u8),
            isWholeFile && bytes.EndsWith("\n..."u8) ? bytes.Length - 4 : -1,
        ];
        return places.Where(place => place >= 0).DefaultIfEmpty(-1).Min();
    }

    /// <summary>The text of the tree, and the offset of the first block, which padding may precede.</summary>
    private (string Tree, long FirstBlock) Split(ByteSource source)
    {
        for (var wanted = 1 << 16; wanted <= Limits.AsdfBytes; wanted *= 2)
        {
            var head = new byte[source.Available(0, wanted)];
            source.Read(0, head);
            var isWholeFile = source.Available(wanted, 1) == 0;
            var end = EndOfTree(head, isWholeFile);
            var gap = end < 0 ? -1 : head.AsSpan(end).IndexOf(AsdfBlock.Magic);
            if (end >= 0 && (gap >= 0 || isWholeFile))
            {
                return (Encoding.UTF8.GetString(head, 0, end + 1), gap >= 0 ? end + gap : head.Length);
            }

            if (isWholeFile)
            {
                throw Fault("truncated: its tree has no end");
            }
        }

        throw Fault($"its tree is over {Limits.AsdfBytes >> 20} MB");
    }

    private string? Instrument(string key) => Root.Find("meta")?.Find("instrument")?.Find(key)?.Text;

    private InputException Fault(string cause) => new(Path, cause);
}
