using System.Security.Cryptography;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Packs;
using Grizli.Functional.Formats.Products;
using Grizli.Functional.Formats.Tables;

namespace Grizli.Functional.Pipeline.Packs;

/// <summary>The files of single objects in a folder that has packs too. Readers prefer them, so outdated ones must go.</summary>
/// <param name="folder">The folder of products.</param>
internal sealed class UsualFiles(string folder)
{
    private static readonly string[] OfFit =
    [
        "full.png",
        "R30.png",
        "stack.png",
        "line.png",
        "1D.fits",
        "R30.fits",
        "stack.fits",
        "full.fits",
        "row.fits",
    ];

    public static string Digest(string path)
    {
        using var file = InputFile.Open(path);
        return Convert.ToHexStringLower(SHA256.HashData(file), 0, 8);
    }

    public string PathOf(string stem, string ending) => Path.Combine(folder, $"{stem}.{ending}");

    public bool HasFit(string stem) => File.Exists(PathOf(stem, "row.fits")) || File.Exists(PathOf(stem, "full.fits"));

    /// <summary>Whether an object has the files that <c>--products all</c> would give it.</summary>
    public bool AreComplete(PackEntry entry, bool figures)
    {
        bool Has(string ending) => OutputFile.IsWhole(PathOf(entry.Stem, ending));
        var isCut = entry.Origin is { Models: [_, ..] };
        return Has("row.fits")
            && Has("full.fits")
            && (!figures || Has("full.png"))
            && (!isCut || (Has("beams.fits") && Has("1D.fits") && Has("R30.fits") && Has("stack.fits")));
    }

    /// <summary>Whether an object's row is ours, and its header records a job's options and a corrected redshift.</summary>
    public bool AreOf(string stem, FitJob job, double? revision)
    {
        if (ProductFolder.OurHeader(PathOf(stem, "row.fits")) is not { } header)
        {
            return false;
        }

        // The stored options lack a fixed redshift, and release 0.2.0 stored none.
        var isFixed = revision is null && header.GetDouble("G_ZLOW") == header.GetDouble("G_ZHIGH");
        return StoredOptions.In(header)?.IsSameAs(StoredOptions.Of(job)) != false
            && header.GetDouble(Provenance.Revised) == revision
            && (isFixed ? header.GetDouble("G_ZLOW") : null) == (double?)FitRows.FixedRedshift.ValueOf(job);
    }

    /// <summary>Whether an object's row file holds these values.</summary>
    public bool Hold(string stem, PackedRow row)
    {
        try
        {
            var stored = PackedRow.Of(TableFile.Read(PathOf(stem, "row.fits")));
            return stored.Layout == row.Layout && stored.Numbers.SequenceEqual(row.Numbers);
        }
        catch (InputException)
        {
            return false;
        }
    }

    /// <summary>Removes the files of our earlier fit of an object. Returns whether there were any.</summary>
    public bool RemoveFit(string stem)
    {
        string[] ours =
        [
            .. OfFit
                .Select(ending => PathOf(stem, ending))
                .Where(path => File.Exists(path) && ProductFolder.IsOurs(path)),
        ];
        Array.ForEach(ours, File.Delete);
        return ours.Length > 0;
    }

    /// <summary>The beams file that was written with a packed fit, if it is still there.</summary>
    public string? BeamsOf(PackEntry entry) =>
        entry.BeamsDigest != "" && PathOf(entry.Stem, "beams.fits") is var path && File.Exists(path) ? path : null;

    /// <summary>Refuses to go on if the beams file that was written with a packed fit has changed since.</summary>
    public void RequireUnedited(PackEntry entry)
    {
        if (BeamsOf(entry) is { } path && OutputFile.IsWhole(path) && Digest(path) != entry.BeamsDigest)
        {
            throw new InputException(
                path,
                "it was edited, and a new fit would replace or remove it; move it, or give --overwrite"
            );
        }
    }
}
