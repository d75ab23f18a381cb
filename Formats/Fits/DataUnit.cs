namespace Grizli.Functional.Formats.Fits;

/// <summary>A header as it is stored, and where its data lie.</summary>
internal sealed record DataUnit(FitsHeader Header, ByteSource Source, long Offset, long Length)
{
    public InputException Fault(string cause) =>
        new(Source.Path, Header.Label("EXTNAME") is { } name ? $"{name}: {cause}" : cause);

    /// <summary>Converts a count to an array length, or throws if no array can be so long.</summary>
    public int Holdable(Int128 count, string what)
    {
        if (count <= Array.MaxLength)
        {
            return (int)count;
        }

        throw Fault($"{count} {what} are more than one array holds");
    }
}
