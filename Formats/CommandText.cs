namespace Grizli.Functional.Formats;

/// <summary>Commands that messages suggest, ready to be pasted into a shell.</summary>
internal static class CommandText
{
    /// <summary>
    /// The command that fills a calibration folder. <paramref name="instrument"/> is null if unknown.
    /// </summary>
    public static string Fetch(string folder, string? instrument) =>
        $"grizli calibration fetch {instrument ?? "INSTRUMENT"} --calibration {Quote(folder)}";

    public static string Quote(string word) =>
        word != ""
        && word.All(letter =>
            char.IsAsciiLetterOrDigit(letter) || "/._-+:,=".Contains(letter, StringComparison.Ordinal)
        )
            ? word
        : OperatingSystem.IsWindows() ? $"\"{word}\""
        : $"'{word.Replace("'", "'\\''", StringComparison.Ordinal)}'";
}
