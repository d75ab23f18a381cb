using System.Collections.Concurrent;

namespace Grizli.Functional.Formats;

/// <summary>Writes a file whole or not at all: to a temporary name beside it, then a rename.</summary>
internal static class AtomicFile
{
    private static readonly ConcurrentDictionary<string, bool> Unfinished = new();

    /// <summary>Makes the folder if need be, and compresses if the name ends in <c>.gz</c>.</summary>
    public static void Write(string path, Action<Stream> write, bool overwrite)
    {
        var target = Path.GetFullPath(path);
        if (Directory.Exists(target) || Path.EndsInDirectorySeparator(target))
        {
            throw new IOException($"{path}: is a folder, not a file");
        }

        if (!overwrite && File.Exists(target))
        {
            throw new IOException($"{path}: exists already");
        }

        var temporary = Path.Combine(Path.GetDirectoryName(target)!, $".{Path.GetRandomFileName()}.tmp");
        Unfinished[temporary] = true;
        try
        {
            Directory.CreateDirectory(Path.GetDirectoryName(target)!);
            using (var file = new FileStream(temporary, FileMode.CreateNew, FileAccess.Write, FileShare.None, 1 << 16))
            {
                if (target.EndsWith(".gz", StringComparison.OrdinalIgnoreCase))
                {
                    Gzip.Compress(file, write);
                }
                else
                {
                    write(file);
                }
            }

            File.Move(temporary, target, overwrite);
        }
        catch (Exception error) when (error is UnauthorizedAccessException or (IOException and not InputException))
        {
            var cause = error.Message.Replace(temporary, target, StringComparison.Ordinal);
            throw new IOException($"{path}: cannot be written ({cause})", error);
        }
        catch (ArgumentOutOfRangeException error) when (error.Message.Contains("file length", StringComparison.Ordinal))
        {
            // This is how .NET reports a limit on the size of a file.
            throw new IOException(
                $"{path}: cannot be written (it is larger than the file system or a limit allows)",
                error
            );
        }
        finally
        {
            Unfinished.TryRemove(temporary, out _);
            if (File.Exists(temporary))
            {
                File.Delete(temporary);
            }
        }
    }

    /// <summary>Writes several files at once. They get their names from the last to the first.</summary>
    public static void WriteAll(IReadOnlyList<string> paths, Action<IReadOnlyList<Stream>> write, bool overwrite)
    {
        void Open(Stream[] open)
        {
            if (open.Length == paths.Count)
            {
                write(open);
                return;
            }

            Write(paths[open.Length], stream => Open([.. open, stream]), overwrite);
        }

        Open([]);
    }

    /// <summary>Removes the files that are being written, as the process is about to end.</summary>
    public static void Abandon()
    {
        foreach (var temporary in Unfinished.Keys)
        {
            try
            {
                File.Delete(temporary);
            }
            catch (Exception error) when (error is IOException or UnauthorizedAccessException)
            {
                // Windows does not delete an open file.
            }
        }
    }

    /// <summary>Removes the temporary files that a killed process left in a folder, or below it.</summary>
    public static void RemoveLeftovers(string folder) =>
        Array.ForEach(
            Directory.Exists(folder)
                ? Directory.GetFiles(folder, ".????????.???.tmp", SearchOption.AllDirectories)
                : [],
            File.Delete
        );
}
