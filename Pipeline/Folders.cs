namespace Grizli.Functional.Pipeline;

internal static class Folders
{
    /// <summary>
    /// Whether a file can be created in a folder, which is made if need be. On a network disk, only trying it tells.
    /// </summary>
    public static bool CanWrite(string folder)
    {
        try
        {
            Directory.CreateDirectory(folder);
            File.Create(Path.Combine(folder, $".{Path.GetRandomFileName()}.tmp"), 1, FileOptions.DeleteOnClose)
                .Dispose();
            return true;
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            return false;
        }
    }
}
