namespace Grizli.Functional.Pipeline.Surveys;

/// <summary>A lock by which processes that share a folder take turns. It ends with its process, however that ends.</summary>
internal static class FileLock
{
    /// <summary>Takes the lock, which is held until it is disposed.</summary>
    /// <exception cref="IOException">Another process held it for all of <paramref name="longestWait"/>.</exception>
    public static FileStream Take(string path, TimeSpan longestWait)
    {
        Directory.CreateDirectory(Path.GetDirectoryName(path)!);
        for (var clock = System.Diagnostics.Stopwatch.StartNew(); ; Thread.Sleep(50))
        {
            try
            {
                return new(path, FileMode.OpenOrCreate, FileAccess.ReadWrite, FileShare.None);
            }
            catch (IOException) when (File.Exists(path) && clock.Elapsed < longestWait)
            {
                // Another process has it.
            }
        }
    }
}
