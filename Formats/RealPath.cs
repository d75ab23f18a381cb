namespace Grizli.Functional.Formats;

/// <summary>Tells whether two names are one file, so that an output never replaces an input.</summary>
internal static class RealPath
{
    public static StringComparer Comparer =>
        OperatingSystem.IsLinux() ? StringComparer.Ordinal : StringComparer.OrdinalIgnoreCase;

    /// <summary>The full path, with every link along it followed.</summary>
    public static string Of(string path)
    {
        var links = 0;
        string Walk(string from, string route)
        {
            var root = Path.GetPathRoot(route);
            var reached = string.IsNullOrEmpty(root) ? from : root;
            foreach (
                var step in route[(root?.Length ?? 0)..]
                    .Split([Path.DirectorySeparatorChar, '/'], StringSplitOptions.RemoveEmptyEntries)
            )
            {
                var next = Path.GetFullPath(Path.Combine(reached, step));
                reached = new FileInfo(next).LinkTarget is { } target && links++ < 40 ? Walk(reached, target) : next;
            }

            return reached;
        }

        return Walk("", Path.GetFullPath(path));
    }
}
