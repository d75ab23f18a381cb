using System.Text.RegularExpressions;
using Grizli.Functional.Formats;

namespace Grizli.Functional.Pipeline.Imaging;

/// <summary>What the imaging steps of one field share. Each step replaces its own earlier products.</summary>
/// <param name="Root">The first part of each product's name.</param>
/// <param name="Folder">The folder of the products.</param>
/// <param name="Calibration">Where the PSFs and the curves of growth are.</param>
internal sealed record ImagingJob(string Root, string Folder, Calibration Calibration)
{
    public int Threads { get; init; } = Environment.ProcessorCount;

    public CancellationToken Cancellation { get; init; }

    /// <summary>
    /// Pixels on a side of the tiles in which a wide field is searched, which take about 1.5 GB each. The strips in which
    /// it is drizzled have twice a tile's pixels, over all its mosaics.
    /// </summary>
    public int TileSide { get; init; } = 5120;

    /// <summary>Receives a message, with the reason, for each part that is skipped.</summary>
    public Action<string>? Warn { get; init; }

    /// <summary>The path of a product, from what follows the root in its name.</summary>
    public string PathOf(string ending) => Path.Combine(Folder, Path.GetFileName(Root) + ending);
}

/// <summary>The <c>_sci</c> file of a mosaic.</summary>
/// <param name="Label">A filter, as <c>f140w</c>; or <c>ir</c> or <c>opt</c> for a combination.</param>
/// <param name="Path">The file.</param>
internal sealed partial record MosaicPath(string Label, string Path)
{
    public bool IsCombined => Label is "ir" or "opt";

    /// <summary>The mosaics among some files, ours or Python grizli's, in the order of their labels.</summary>
    public static MosaicPath[] Among(IEnumerable<string> paths, string root) =>
        [
            .. from path in paths.Order(StringComparer.Ordinal)
            let name = System.IO.Path.GetFileName(path)
            where name.StartsWith(root + "-", StringComparison.Ordinal)
            let match = Ending().Match(name[(root.Length + 1)..])
            where match.Success
            group path by match.Groups[1].Value into same
            select new MosaicPath(same.Key, same.First()),
        ];

    [GeneratedRegex(@"^(ir|opt|(?:clearp?-)?(?!g\d|gr)[a-z0-9]+(?:-clear)?)_dr[zc]_sci\.fits(\.gz)?$")]
    private static partial Regex Ending();
}
