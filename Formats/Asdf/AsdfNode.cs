namespace Grizli.Functional.Formats.Asdf;

/// <summary>
/// A node of an ASDF tree: text, a list or a mapping. Errors for missing content name the file and the line.
/// </summary>
internal sealed class AsdfNode(AsdfFile file, string tag, long line)
{
    /// <summary>The YAML tag without its prefix and version: "transform/polynomial".</summary>
    public string Tag { get; } = tag;

    public string? Text { get; init; }

    public List<AsdfNode>? List { get; init; }

    public Dictionary<string, AsdfNode>? Map { get; init; }

    public List<AsdfNode> Items => List ?? throw Fault("a list is needed");

    public double Real =>
        Text is not null && Numbers.TryParse(Text, out var value) && double.IsFinite(value) ? value
        : Tag == "unit/quantity" ? this["value"].Real
        : Tag == "core/ndarray" && ReadArray().Values is [var only] ? only
        : throw Fault("a finite number is needed");

    public int Integer =>
        Whole is var value && Math.Abs(value) <= int.MaxValue ? (int)value : throw Fault("a whole number is needed");

    /// <summary>A whole number that may exceed an int, such as an offset in bytes.</summary>
    public long Whole =>
        Real is var value && double.IsInteger(value) && Math.Abs(value) < 1L << 53
            ? (long)value
            : throw Fault("a whole number is needed");

    public AsdfNode this[string key] => Find(key) ?? throw Fault($"'{key}' is missing");

    public AsdfNode? Find(string key) =>
        Map?.GetValueOrDefault(key) is { Text: not ("null" or "~") } node ? node : null;

    /// <summary>The array that this node describes, if it lies in a block; null if it is written out in the tree.</summary>
    public AsdfArray? InBlock() => Find("source") is null ? null : file.Locate(this);

    /// <summary>The numbers of an array, row after row, whether it is in a block or written out.</summary>
    public (int[] Shape, double[] Values) ReadArray()
    {
        if (Map is not null)
        {
            return Find("source") is not null ? file.ReadBlock(this) : (Find("data") ?? this["value"]).ReadArray();
        }

        if (List is null)
        {
            return ([], [Real]);
        }

        var parts = List.ConvertAll(item => item.ReadArray());
        if (parts.Count == 0 || !parts.TrueForAll(part => part.Shape.SequenceEqual(parts[0].Shape)))
        {
            throw Fault("an array is empty, or its rows differ in length");
        }

        return ([parts.Count, .. parts[0].Shape], [.. parts.SelectMany(part => part.Values)]);
    }

    public InputException Fault(string cause) => new(file.Path, FormattableString.Invariant($"line {line}: {cause}"));
}
