using System.Formats.Tar;
using Grizli.Functional.Formats;

namespace Grizli.Functional.Pipeline.Web;

/// <summary>A server's <c>.tar.gz</c>, unpacked in a hidden folder that goes when this is disposed.</summary>
internal sealed class Tarball : IDisposable
{
    private readonly string folder;
    private readonly List<string> names = [];

    private Tarball(string folder) => this.folder = folder;

    /// <summary>The paths of its files, with <c>/</c> between their parts. Links, and paths that could lead elsewhere, are left out.</summary>
    public IReadOnlyList<string> Names => names;

    /// <summary>Unpacks the files whose names are <paramref name="wanted"/>, on the disk of <paramref name="parent"/>.</summary>
    public static Tarball Fetch(WebSession web, Uri address, string parent, Func<string, bool> wanted)
    {
        var packed = Path.Combine(parent, "." + address.Segments[^1]);
        new Download(address, packed).Run(web);
        var tarball = new Tarball(packed + ".unpacked");
        try
        {
            tarball.Dispose();
            tarball.Unpack(web, address, packed, wanted);
            return tarball;
        }
        catch (Exception error)
        {
            tarball.Dispose();
            if (
                error
                is InvalidDataException
                    or EndOfStreamException
                    or FormatException
                    or OverflowException
                    or NotSupportedException
            )
            {
                throw new ServiceException(
                    address,
                    $"the reply is not a whole tar archive ({web.Quote(error.Message)})",
                    error
                );
            }

            throw;
        }
        finally
        {
            File.Delete(packed);
        }
    }

    /// <summary>
    /// Moves an unpacked file to its target, unless a file is there already. Returns the reason if the file is
    /// rejected.
    /// </summary>
    public string? Move(string name, string target)
    {
        var source = Path.Combine(folder, name);
        if (Path.Exists(target))
        {
            return null;
        }

        if (ContentChecks.Fault(source, name) is { } fault)
        {
            return $"its {name} {fault}";
        }

        Directory.CreateDirectory(Path.GetDirectoryName(target)!);
        File.Move(source, target);
        names.Remove(name);
        return null;
    }

    public void Dispose()
    {
        if (Directory.Exists(folder))
        {
            Directory.Delete(folder, recursive: true);
        }
    }

    private static void Check(Uri address, long bytes, int entries)
    {
        if (bytes > Limits.UnpackedBytes || entries > Limits.ArchiveEntries)
        {
            throw new ServiceException(
                address,
                $"it unpacks to over {Limits.UnpackedBytes >> 30} GB or {Limits.ArchiveEntries} entries"
            );
        }
    }

    private static TarEntry? Next(TarReader reader)
    {
        try
        {
            return reader.GetNextEntry();
        }
        catch (Exception error) when (error is ArgumentException or InvalidOperationException)
        {
            throw new InvalidDataException(error.Message, error);
        }
    }

    private void Unpack(WebSession web, Uri address, string packed, Func<string, bool> wanted)
    {
        using var file = InputFile.Open(packed);
        using var plain = Gzip.Decompress(file);
        using var reader = new TarReader(plain, leaveOpen: true);
        long total = 0;
        for (var count = 1; Next(reader) is { } entry; count++)
        {
            web.Options.Cancellation.ThrowIfCancellationRequested();
            string[] parts = [.. entry.Name.Split('/').Where(part => part != ".")];
            var name = string.Join('/', parts);
            Check(address, total += Math.Min(entry.Length, Limits.UnpackedBytes + 1), count);
            if (
                entry.EntryType is not (TarEntryType.RegularFile or TarEntryType.V7RegularFile)
                || parts is [] or [.., ['.', ..]]
                || !wanted(name)
                || names.Contains(name)
            )
            {
                continue;
            }

            if (!parts.All(ContentChecks.IsPlainName))
            {
                web.Tell($"{address.AbsoluteUri}: '{web.Quote(entry.Name)}' is left out, as it is no plain path");
                continue;
            }

            if (
                Directory.Exists(Path.Combine(folder, name))
                || Enumerable
                    .Range(1, parts.Length - 1)
                    .Any(depth => File.Exists(Path.Combine([folder, .. parts[..depth]])))
            )
            {
                throw new InvalidDataException("one name is both a file and a folder");
            }

            Directory.CreateDirectory(Path.GetDirectoryName(Path.Combine(folder, name))!);
            using var target = new FileStream(Path.Combine(folder, name), FileMode.CreateNew);
            entry.DataStream?.CopyTo(target);
            names.Add(name);
        }

        // Read to the end of the stream, where gzip's own checksum is.
        for (var rest = new byte[1 << 14]; plain.Read(rest) is var read and > 0; )
        {
            Check(address, total += read, 0);
        }
    }
}
