using System.Collections;
using System.Diagnostics.CodeAnalysis;
using Grizli.Functional.Formats.Asdf;
using Grizli.Functional.Formats.Roman;

namespace Grizli.Functional.Formats.Fits;

/// <summary>An open FITS file. Its headers are read at once, and its data when asked for, from any thread.</summary>
[SuppressMessage("Naming", "CA1710", Justification = "It is a file first.")]
public sealed class FitsFile : IDisposable, IReadOnlyList<Hdu>
{
    private readonly ByteSource source;
    private readonly List<Hdu> hdus;

    private FitsFile(ByteSource source, List<Hdu> hdus) => (this.source, this.hdus) = (source, hdus);

    /// <summary>The path that was opened.</summary>
    public string Path => source.Path;

    /// <summary>The number of HDUs, with the primary one.</summary>
    public int Count => hdus.Count;

    /// <summary>An HDU by its index; the primary one is 0.</summary>
    public Hdu this[int index] => hdus[index];

    /// <summary>Opens a file for reading. One that is gzip, whatever its name, is decompressed into memory.</summary>
    /// <remarks>An ASDF exposure, mosaic or segmentation map of Roman opens too, as the HDUs that FITS would give it.</remarks>
    /// <exception cref="InputException">The file is missing, not FITS, damaged or shorter than its headers claim.</exception>
    public static FitsFile Open(string path) => Open(ByteSource.Open(path));

    /// <summary>Writes a file whole or not at all, as gzip if its name ends in <c>.gz</c>.</summary>
    /// <param name="path">The file. Its folder is made if need be.</param>
    /// <param name="hdus">New HDUs, or those of files that are still open. An empty primary one goes before a table.</param>
    /// <param name="overwrite">Whether to replace a file that exists.</param>
    /// <exception cref="IOException">The file exists, or cannot be written.</exception>
    public static void Write(string path, IEnumerable<Hdu> hdus, bool overwrite = false) =>
        AtomicFile.Write(path, stream => FitsWriter.Write(stream, hdus), overwrite);

    /// <summary>The first HDU of a name, and of a version if one is given, in any case; or null.</summary>
    /// <remarks>An HDU with no EXTVER is version 1.</remarks>
    public Hdu? Find(string name, string? version = null) =>
        hdus.Find(hdu =>
            hdu.Name.Equals(name, StringComparison.OrdinalIgnoreCase)
            && (version is null || version.Equals(hdu.Version ?? "1", StringComparison.OrdinalIgnoreCase))
        );

    /// <summary>The HDUs in order.</summary>
    public IEnumerator<Hdu> GetEnumerator() => hdus.GetEnumerator();

    IEnumerator IEnumerable.GetEnumerator() => GetEnumerator();

    /// <summary>Closes the file. Its headers stay usable.</summary>
    public void Dispose() => source.Dispose();

    /// <summary>The file's size and time when it was opened; null if it is not read from disk.</summary>
    internal (long Length, DateTime Written)? Stamp => source.Stamp;

    /// <summary>Opens the same file again, once this is closed. Its headers are read again only if it has changed.</summary>
    internal FitsFile Reopen()
    {
        var again = ByteSource.Open(Path);
        return again.Stamp is not null && again.Stamp == source.Stamp && !AsdfFile.Is(again)
            ? new(again, hdus.ConvertAll(hdu => hdu.In(again)))
            : Open(again);
    }

    /// <summary>HDUs that were made in memory, as a reader would find them in a file of this name.</summary>
    internal static FitsFile InMemory(string path, IEnumerable<Hdu> hdus) => new(new MemorySource(path), [.. hdus]);

    internal static FitsFile Open(ByteSource source)
    {
        try
        {
            return new FitsFile(source, AsdfFile.Is(source) ? RomanFile.Hdus(source) : FitsScanner.Scan(source));
        }
        catch
        {
            source.Dispose();
            throw;
        }
    }
}
