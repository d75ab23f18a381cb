using System.Text.RegularExpressions;
using Grizli.Functional.Core;
using Grizli.Functional.Formats.Fits;

namespace Grizli.Functional.Formats.Sky;

/// <summary>One named pointing of an exposure.</summary>
/// <param name="Name">Its WCSNAME.</param>
/// <param name="Chips">
/// A WCS for each SCI. Each has the exposure's own distortion, whichever solution it belongs to.
/// </param>
/// <param name="HeaderletOf">
/// For a solution from a headerlet, the ROOTNAME that it was made for, or empty. Otherwise null.
/// </param>
internal sealed record AstrometricSolution(string Name, Wcs[] Chips, string? HeaderletOf = null);

/// <summary>
/// Reads the solutions that Hubble's archive keeps in a file: the active WCS, the alternate ones, and headerlets.
/// </summary>
internal static partial class AstrometricSolutions
{
    /// <summary>The active solution first, even if it has no name, then the alternates, then the headerlets.</summary>
    /// <remarks>A solution that is incomplete or damaged, or that a chip lacks, is skipped.</remarks>
    public static AstrometricSolution[] Read(FitsFile file, Hdu[] sciences)
    {
        var active = new AstrometricSolution(
            sciences[0].Header.Label("WCSNAME") ?? "",
            Array.ConvertAll(sciences, science => WcsHeader.Read(science.Header, file))
        );
        var alternates = Named(file, sciences, Array.ConvertAll(sciences, science => science.Header));
        var headerlets = file.Where(hdu => hdu is { Name: "HDRLET", Kind: HduKind.Other })
            .SelectMany(hdu => InHeaderlet(file, sciences, hdu));
        return [active, .. alternates, .. headerlets];
    }

    /// <summary>A headerlet is a FITS file inside an extension, with one SIPWCS header for each SCI.</summary>
    private static AstrometricSolution[] InHeaderlet(FitsFile file, Hdu[] sciences, Hdu extension)
    {
        try
        {
            using var headerlet = extension.OpenEmbeddedFile();
            FitsHeader HeaderFor(Hdu science) =>
                headerlet
                    .FirstOrDefault(hdu =>
                        hdu.Name == "SIPWCS"
                        && (hdu.Header.Label("TG_EVER") ?? hdu.Version ?? "1") == (science.Version ?? "1")
                    )
                    ?.Header
                ?? FitsHeader.Empty;

            var name = headerlet[0].Header.Label("WCSNAME") ?? extension.Header.Label("WCSNAME");
            var headers = sciences
                .Select(HeaderFor)
                .Select(header => header.Contains("WCSNAME") ? header : header.With("WCSNAME", name ?? ""));
            var destination = headerlet[0].Header.Label("DESTIM") ?? "";
            return
            [
                .. Named(file, sciences, [.. headers]).Select(solution => solution with { HeaderletOf = destination }),
            ];
        }
        catch (InputException)
        {
            return [];
        }
    }

    /// <summary>
    /// The solutions that every one of <paramref name="sources"/> names. The key letter may differ between chips.
    /// </summary>
    private static IEnumerable<AstrometricSolution> Named(FitsFile file, Hdu[] sciences, FitsHeader[] sources)
    {
        var keys = Array.ConvertAll(sources, KeysByName);
        foreach (var name in keys[0].Select(same => same.Key).Where(name => name != ""))
        {
            var chips = sciences
                .Select(
                    (science, c) =>
                        keys[c]
                            [name]
                            .Select(key => Repointed(file, science.Header, sources[c], key))
                            .FirstOrDefault(wcs => wcs is not null)
                )
                .OfType<Wcs>()
                .ToArray();
            if (chips.Length == sciences.Length)
            {
                yield return new(name, chips);
            }
        }
    }

    private static ILookup<string, string> KeysByName(FitsHeader header) =>
        Enumerable
            .Range('A', 26)
            .Select(letter => $"{(char)letter}")
            .Prepend("")
            .ToLookup(key => header.Label("WCSNAME" + key) ?? "", StringComparer.OrdinalIgnoreCase);

    /// <summary>
    /// A chip's WCS with the linear terms that another header has under a key letter. Null if they are unusable.
    /// </summary>
    private static Wcs? Repointed(FitsFile file, FitsHeader science, FitsHeader source, string key)
    {
        try
        {
            var cards = source
                .Keep(keyword =>
                    keyword.EndsWith(key, StringComparison.Ordinal) && Linear().IsMatch(keyword[..^key.Length])
                )
                .Select(card => new FitsCard(card.Keyword[..^key.Length], card.Value));
            return WcsHeader.Read(science.Keep(keyword => !Linear().IsMatch(keyword)).Before(cards), file);
        }
        catch (InputException)
        {
            return null;
        }
    }

    [GeneratedRegex("^((CRPIX|CRVAL|CDELT|CUNIT|CROTA)[12]|(CD|PC)[12]_[12]|LONPOLE)$")]
    private static partial Regex Linear();
}
