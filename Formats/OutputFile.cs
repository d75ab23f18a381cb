using Grizli.Functional.Formats.Products;

namespace Grizli.Functional.Formats;

/// <summary>Refuses to replace a file that the user may want to keep.</summary>
internal static class OutputFile
{
    private const int FitsBlock = 2880;

    /// <summary>Whether a file exists and is not truncated.</summary>
    public static bool IsWhole(string path) =>
        new FileInfo(RealPath.Of(path)) is { Exists: true, Length: > 0 and var length }
        && (!path.EndsWith(".fits", StringComparison.Ordinal) || length % FitsBlock == 0);

    /// <summary>Refuses an output that is one of the inputs, under any name or link.</summary>
    public static void RefuseInput(string path, IEnumerable<string> inputs) =>
        RefuseInput(path, isInput: inputs.Select(RealPath.Of).Contains(RealPath.Of(path), RealPath.Comparer));

    /// <summary>Refuses an output that is an input, for a caller that has already resolved its inputs' names.</summary>
    public static void RefuseInput(string path, bool isInput)
    {
        if (isInput)
        {
            throw new IOException($"{path}: is an input, and is never replaced");
        }
    }

    /// <summary>Refuses an output that exists and that another program wrote.</summary>
    /// <param name="path">The output.</param>
    /// <param name="overwrite">Whether any file may be replaced.</param>
    /// <param name="isOurs">The test of ownership. It is asked only about a file that exists.</param>
    /// <param name="command">The command that alone writes such a file, if the message is to name it.</param>
    public static void RefuseForeign(string path, bool overwrite, Func<string, bool> isOurs, string? command = null)
    {
        if (overwrite || !File.Exists(path) || isOurs(path))
        {
            return;
        }

        var flag = command is null ? "--overwrite" : $"{command} --overwrite";
        throw new IOException(
            $"{path}: exists, and was not written by {command ?? ProductFolder.Creator}; move it, or give {flag}"
        );
    }
}
