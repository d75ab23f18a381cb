namespace Grizli.Functional.Formats.Tables;

/// <summary>How a table is saved.</summary>
public sealed record TableWriteOptions
{
    /// <summary>
    /// The format. By default, what the name's extension says, and otherwise <see cref="TableFormat.CommentedHeader"/>.
    /// </summary>
    public TableFormat? Format { get; init; }

    /// <summary>Whether a file that exists may be replaced.</summary>
    public bool Overwrite { get; init; }

    /// <summary>Receives notes on what the format cannot keep, such as units in CSV.</summary>
    public Action<string>? Notice { get; init; }
}
