namespace Grizli.Functional.Pipeline;

internal static class Folders
{
    /// <summary>Whether a file can be made in a folder, which is made if need be. Only trying tells, on a network's disk.</summary>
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
