using System.Collections.Concurrent;
using System.Reflection;
using Grizli.Functional.Core;
using Grizli.Functional.Formats.Fits;

namespace Grizli.Functional.Formats.Products;

/// <summary>Where the products of fits go. It replaces our own earlier products, and nothing else unless told to.</summary>
/// <param name="folder">The output folder, created on the first write.</param>
/// <param name="overwrite">Whether a file that is not ours may be replaced.</param>
/// <param name="inputs">Files that are never replaced.</param>
internal sealed class ProductFolder(string folder, bool overwrite, IEnumerable<string> inputs)
{
    public const string Creator = "Grizli.Functional";

    private readonly HashSet<string> protectedPaths = new(
        inputs.Where(File.Exists).Select(RealPath.Of),
        RealPath.Comparer
    );
    private readonly ConcurrentDictionary<string, object> owners = new(StringComparer.Ordinal);
    private int withdrawn;

    public static string Version { get; } =
        typeof(ProductFolder)
            .Assembly.GetCustomAttribute<AssemblyInformationalVersionAttribute>()!
            .InformationalVersion;

    /// <summary>The card by which a file is known as ours.</summary>
    public static FitsCard Signature => new("CREATOR", $"{Creator} {Version}");

    /// <summary>How many files <see cref="Withdraw"/> has removed.</summary>
    public int Withdrawn => withdrawn;

    /// <summary>Writes <c>root_id.kind.fits</c>, and returns its path.</summary>
    public string Write(Target target, string kind, IEnumerable<Hdu> hdus)
    {
        var path = Claim(target, $"{kind}.fits");
        FitsFile.Write(path, hdus, overwrite: true);
        return path;
    }

    /// <summary>The path of one of an object's products, if it may be written.</summary>
    public string Claim(Target target, string ending)
    {
        var path = Path.Combine(folder, NameOf(target, ending));
        var identity = (target.Id, target.Position.ToNullable());
        if (!owners.GetOrAdd(NameOf(target, ""), identity).Equals(identity))
        {
            throw new IOException(
                $"{path}: another object of this batch has the same name and id; fit them into different folders"
            );
        }

        return Permit(path, path);
    }

    /// <summary>The path of a product of a whole field, if it may be written.</summary>
    /// <param name="name">The file's name.</param>
    /// <param name="witness">For a file that cannot carry our card, the FITS file that is always written with it.</param>
    public string Claim(string name, string? witness = null) => Permit(Place(name), witness ?? Place(name));

    /// <summary>Removes one of an object's products, if it is there and is ours.</summary>
    public void Withdraw(Target target, string ending)
    {
        var path = Place(NameOf(target, ending));
        if (File.Exists(path) && !HoldsInput(path) && IsOurs(path))
        {
            File.Delete(path);
            Interlocked.Increment(ref withdrawn);
        }
    }

    public bool HoldsInput(string name) =>
        File.Exists(Place(name)) && protectedPaths.Contains(RealPath.Of(Place(name)));

    /// <summary>
    /// Whether an object's <c>full</c> file must be kept: it is ours, was fitted from beams, and may not be replaced by
    /// a lesser fit.
    /// </summary>
    public bool KeepsFitOfBeams(Target target) =>
        !overwrite
        && OurHeader(Place(NameOf(target, "full.fits"))) is { } header
        && header.GetString(Provenance.Input) != Provenance.Stacks;

    /// <summary>The primary header of an object's earlier fit, if it has one of ours. A new catalogue may have given its id to another.</summary>
    public FitsHeader? LastFit(Target target) =>
        ((string[])["full.fits", "row.fits"])
            .Select(ending => Place(NameOf(target, ending)))
            .Where(File.Exists)
            .Select(OurHeader)
            .OfType<FitsHeader>()
            .FirstOrDefault(header =>
                (header.GetDouble("RA"), header.GetDouble("DEC")) is not ({ } ra, { } dec)
                || new Beams.ObjectIdentity(target.Id, (ra, dec)).IsSameAs(new(target.Id, target.Position.ToNullable()))
            );

    private string Place(string name) => Path.Combine(folder, Path.GetFileName(name));

    private string Permit(string path, string witness)
    {
        OutputFile.RefuseInput(path, HoldsInput(path));
        OutputFile.RefuseForeign(path, overwrite, _ => File.Exists(witness) && IsOurs(witness));
        return path;
    }

    private static string NameOf(Target target, string ending) =>
        FormattableString.Invariant($"{Path.GetFileName(target.Root)}_{target.Id:00000}.{ending}");

    public static bool IsOurs(string path) => PngText.IsBy(path, Creator) || OurHeader(path) is not null;

    /// <summary>The primary header of a file that we wrote; null for any other, and for one that cannot be read.</summary>
    public static FitsHeader? OurHeader(string path)
    {
        try
        {
            using var file = FitsFile.Open(path);
            return file[0].Header.GetString(Signature.Keyword)?.StartsWith(Creator, StringComparison.Ordinal) == true
                ? file[0].Header
                : null;
        }
        catch (InputException)
        {
            return null;
        }
    }
}
