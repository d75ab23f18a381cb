using Grizli.Functional.Core;
using Grizli.Functional.Formats.Exposures;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Products;
using Grizli.Functional.Formats.Sky;

namespace Grizli.Functional.Formats.Mosaics;

/// <summary>A mosaic as three files, whose names end in <c>_sci.fits</c>, <c>_wht.fits</c> and <c>_var.fits</c>.</summary>
internal static class MosaicFile
{
    private const string Ending = "_sci.fits";
    private static readonly string[] Identifying =
    [
        "TELESCOP",
        "INSTRUME",
        "DETECTOR",
        "FILTER",
        "FILTER1",
        "FILTER2",
        "PUPIL",
        "BUNIT",
    ];

    /// <summary>The header of a mosaic drizzled from some chips, in the unit of the first chip.</summary>
    public static FitsHeader Header(Wcs grid, IReadOnlyList<Chip> chips, ZeroPoint zero, DrizzleRules rules)
    {
        Chip[] files = [.. chips.DistinctBy(chip => chip.Path)];
        FitsCard?[] cards =
        [
            ProductFolder.Signature,
            .. Identifying.Select(chips[0].Header.Find),
            new("EXPTIME", files.Sum(chip => chip.Identity.Seconds), "Of all exposures, s"),
            files.Min(chip => chip.Header.GetDouble("EXPSTART")) is { } start
                ? new("EXPSTART", start, "Of the first exposure, MJD")
                : null,
            new("PHOTFLAM", zero.Photflam, "erg/s/cm2/A for each unit"),
            new("PHOTPLAM", zero.Pivot, "Pivot wavelength, A"),
            new("PHOTFNU", zero.Janskys, "Jy for each unit"),
            new("ABZP", zero.Magnitude, "AB magnitude of one unit"),
            new("PIXFRAC", rules.Pixfrac),
            new("KERNEL", rules.Kernel.ToString().ToLowerInvariant()),
            new("NDRIZIM", files.Length, "Number of exposures"),
            .. files.Select(
                (chip, i) => new FitsCard(FormattableString.Invariant($"FLT{i + 1:00000}"), chip.Identity.Name)
            ),
        ];
        return WcsHeader.Write(grid, new(cards.OfType<FitsCard>()));
    }

    /// <summary>The header of a combination of mosaics, in the unit of the first.</summary>
    public static FitsHeader Combined(IReadOnlyList<FitsHeader> parts) =>
        parts[0]
            .Keep(keyword => !keyword.StartsWith("FLT", StringComparison.Ordinal))
            .With("EXPTIME", parts.Sum(part => part.GetDouble("EXPTIME") ?? 0))
            .With("NDRIZIM", parts.Sum(part => part.GetInteger("NDRIZIM") ?? 0))
            .With("NCOMP", parts.Count, "Number of mosaics that were combined")
            .Before(
                parts.Select(
                    (part, i) => new FitsCard(FormattableString.Invariant($"CFILT{i + 1}"), DirectBand.Of(part).Label)
                )
            );

    /// <summary>The first image of a file, with its header and the cards of the primary header that identify it.</summary>
    public static (Hdu Image, FitsHeader Header) Science(FitsFile file)
    {
        if (file.FirstOrDefault(hdu => hdu.IsPlane) is not { } image)
        {
            throw new InputException(file.Path, "it holds no image");
        }

        return (image, ExposureFile.Merge(image.Header, file[0].Header));
    }

    /// <summary>Reads a mosaic or a window on it, with its weights and variances if their files are beside the image's.</summary>
    public static (Coadd Pixels, Wcs Wcs, FitsHeader Header) Read(string path, Window? window = null)
    {
        using var file = FitsFile.Open(path);
        var (image, header) = Science(file);
        var (bounds, wcs) = (image.Bounds(), WcsHeader.Read(image.Header, file));
        Grid<float>? Beside(string kind)
        {
            if (Sibling(path, kind) is not { } other || !File.Exists(other))
            {
                return null;
            }

            using var more = FitsFile.Open(other);
            var plane = Science(more).Image;
            if (plane.Bounds() is var own && !own.Equals(bounds))
            {
                throw new InputException(
                    other,
                    $"it has {own.Rows} × {own.Columns} pixels, but its image has {bounds.Rows} × {bounds.Columns}"
                );
            }

            return plane.ReadGrid<float>(window ?? bounds);
        }

        Coadd pixels = new(image.ReadGrid<float>(window ?? bounds), Beside("wht").ToOption(), Beside("var").ToOption());
        return (pixels, window is { } part ? WcsModule.slice(part, wcs) : wcs, header);
    }

    /// <summary>
    /// Writes a mosaic and returns the paths, the image's first. The image is written last, so if it exists the others
    /// do too.
    /// </summary>
    public static string[] Write(string path, Coadd pixels, FitsHeader header, bool overwrite)
    {
        string Named(string kind) =>
            Sibling(path, kind) ?? throw new ArgumentException($"{path}: the name of a mosaic must end in {Ending}");
        (string Path, Grid<float>? Grid)[] files =
        [
            (Named("sci"), pixels.Science),
            (Named("wht"), pixels.Weight?.Value),
            (Named("var"), pixels.Variance?.Value),
        ];
        if (Array.Find(files, file => File.Exists(file.Path) && (!overwrite || file.Grid is null)).Path is { } taken)
        {
            throw new IOException($"{taken}: exists{(overwrite ? ", and would not belong to the new mosaic" : "")}");
        }

        foreach (var (name, grid) in files.Reverse().Where(file => file.Grid is not null))
        {
            FitsFile.Write(name, [grid!.ToHdu(name == path ? header : header.Without("BUNIT"))], overwrite);
        }

        return [.. files.Where(file => file.Grid is not null).Select(file => file.Path)];
    }

    /// <summary>Writes mosaics of one grid from strips of their rows, in place of any before, and returns the paths.</summary>
    /// <param name="mosaics">The name and the header of each one's image.</param>
    /// <param name="grid">Their grid.</param>
    /// <param name="strips">For each strip in turn, its pixels in each mosaic.</param>
    public static string[] Write((string Path, FitsHeader Header)[] mosaics, Wcs grid, IEnumerable<Coadd[]> strips)
    {
        string[] kinds = ["sci", "wht", "var"];
        string[] paths = [.. from mosaic in mosaics from kind in kinds select Sibling(mosaic.Path, kind)!];
        FitsHeader[] headers =
        [
            .. from mosaic in mosaics
            from kind in kinds
            select WcsHeader.Write(grid, kind == "sci" ? mosaic.Header : mosaic.Header.Without("BUNIT")),
        ];
        var planes = strips.Select(strip =>
            strip.SelectMany(part => new[] { part.Science, part.Weight.Value, part.Variance.Value }).ToArray()
        );
        AtomicFile.WriteAll(
            paths,
            streams => FitsWriter.WriteImages(streams, headers, [grid.Rows, grid.Columns], planes),
            overwrite: true
        );
        return paths;
    }

    /// <summary>The name of another of a mosaic's files, or null if its own is not of the usual form.</summary>
    public static string? Sibling(string path, string kind) =>
        path.LastIndexOf(Ending, StringComparison.Ordinal) is var at and >= 0
        && path[(at + Ending.Length)..] is var tail and ("" or ".gz")
            ? $"{path[..at]}_{kind}.fits{tail}"
            : null;
}
