namespace Grizli.Functional.Formats.Fits;

/// <summary>One entry of a header, which may take several lines of the file.</summary>
/// <param name="Keyword">The name, without <c>HIERARCH</c>.</param>
/// <param name="Value">
/// Text, a Boolean or a number; null if undefined. From a header, a number is a long, a double or a Complex (or a ulong,
/// if only that holds it). The value of <c>COMMENT</c>, <c>HISTORY</c> and the empty keyword is their text.
/// </param>
/// <param name="Comment">What follows the slash, or null.</param>
public sealed record FitsCard(string Keyword, object? Value, string? Comment = null);
