using Grizli.Functional.Formats;
using Grizli.Functional.Pipeline.Imaging;

namespace Grizli.Functional.Pipeline.Runs;

/// <summary>What is in a field's <c>Prep</c> at the moment, whether we or Python grizli put it there.</summary>
/// <param name="layout">The field.</param>
/// <param name="first">The run's first stage.</param>
/// <param name="detection">The label of the mosaic in which sources are found.</param>
internal sealed class PrepFiles(FieldLayout layout, RunStage first, string detection)
{
    /// <summary>
    /// The products' root name: the folder's name, unless the run starts from existing products with one other root.
    /// </summary>
    public string Root { get; } =
        first > RunStage.Mosaic && RootsIn(layout.Prep, detection) is [var only] ? only : layout.Root;

    /// <summary>
    /// The preprocessed exposures. Of two files of one exposure, flc is preferred to flt, and plain to gzipped.
    /// </summary>
    public string[] Exposures =>
        FieldLayout.ExposuresIn(layout.Prep).DistinctBy(FieldLayout.Stem).ToArray() is [_, ..] found
            ? found
            : throw Missing("preprocessed exposure", RunStage.Preprocess);

    public MosaicPath[] Mosaics =>
        MosaicPath.Among(In(layout.Prep), Root) is [_, ..] found
            ? found
            : throw Missing($"mosaic such as {Root}-ir_drz_sci.fits", RunStage.Mosaic);

    public string Catalog => Find($"-{detection}.cat.fits");

    public string Segmentation => Find($"-{detection}_seg.fits");

    public string Photometry => Find("_phot.fits");

    public static string[] In(string folder) => Directory.Exists(folder) ? Directory.GetFiles(folder) : [];

    public InputException Missing(string what, RunStage maker) =>
        new(layout.Prep, $"it holds no {what}; the stage {maker.ToString().ToLowerInvariant()} comes first");

    private static string[] RootsIn(string folder, string label) =>
        [
            .. (
                from name in In(folder).Select(path => Path.GetFileName(path))
                from ending in (string[])[$"-{label}.cat.fits", $"-{label}_drz_sci.fits", $"-{label}_drc_sci.fits"]
                where
                    name.EndsWith(ending, StringComparison.Ordinal)
                    || name.EndsWith(ending + ".gz", StringComparison.Ordinal)
                select name[..name.LastIndexOf(ending, StringComparison.Ordinal)]
            ).Distinct(),
        ];

    private string Find(string ending)
    {
        if (Path.Combine(layout.Prep, Root + ending) is var path && File.Exists(path))
        {
            return path;
        }

        if (!File.Exists(path + ".gz"))
        {
            throw Missing(Root + ending, RunStage.Catalog);
        }

        return path + ".gz";
    }
}
