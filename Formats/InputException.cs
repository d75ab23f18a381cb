namespace Grizli.Functional.Formats;

/// <summary>A file that is missing, damaged or not what was asked for. The message names the file and the cause.</summary>
public sealed class InputException : IOException
{
    internal InputException(string path, string cause, Exception? inner = null)
        : base($"{path}: {cause}", inner)
    {
        Path = path;
        Cause = cause;
    }

    /// <summary>The file at fault.</summary>
    public string Path { get; }

    /// <summary>What is wrong with the file.</summary>
    public string Cause { get; }
}
