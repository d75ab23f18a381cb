using System.Formats.Tar;
using System.IO.Compression;

namespace Grizli.Functional.Tests.Releases;

/// <summary>The files that a release stored.</summary>
internal static class StoredRelease
{
    public static Scratch Unpack(string version)
    {
        Scratch folder = new();
        using var archive = File.OpenRead(Path.Combine(Repository.Root, "Tests", "Releases", version, "stored.tar.gz"));
        using var tar = new GZipStream(archive, CompressionMode.Decompress);
        TarFile.ExtractToDirectory(tar, folder.Root, overwriteFiles: false);

        // A batch's records hold the full path of the folder in which it ran.
        var records = Directory
            .GetDirectories(folder.Root, ".grizli", SearchOption.AllDirectories)
            .SelectMany(hidden => Directory.GetFiles(hidden, "*.json", SearchOption.AllDirectories));
        foreach (var record in records)
        {
            File.WriteAllText(record, File.ReadAllText(record).Replace("/tmp/survey", folder.Root.Replace('\\', '/')));
        }

        return folder;
    }

    /// <summary>Runs the tool, which must not fail.</summary>
    public static Outcome Succeed(params string[] arguments)
    {
        var outcome = Outside.Grizli(arguments);
        Assert.True(outcome.ExitCode == 0, outcome.Error);
        return outcome;
    }
}
