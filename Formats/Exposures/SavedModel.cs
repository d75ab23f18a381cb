using System.Text.RegularExpressions;
using Grizli.Functional.Core;
using Grizli.Functional.Formats.Configurations;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Products;
using Grizli.Functional.Formats.Sky;
using Grizli.Functional.Formats.Tables;

namespace Grizli.Functional.Formats.Exposures;

/// <summary>A modelled exposure in the layout of Python grizli's <c>GrismFLT.fits</c>, with a table of its sources.</summary>
internal static partial class SavedModel
{
    /// <summary>The format version, raised whenever a release writes what an earlier one would misread.</summary>
    public const int Version = 1;

    public const string VersionKey = "MODELVER";

    public const string Ending = ".GrismFLT.fits";

    public static bool Is(FitsFile file) => file.Find("GSCI") is not null;

    /// <summary>The model's file name: ib6o23rsq.01.GrismFLT.fits for the first chip of ib6o23rsq_flt.fits.</summary>
    public static string NameOf(Chip chip) =>
        FormattableString.Invariant($"{Suffix().Replace(chip.Identity.Name, "")}.{chip.Extension:00}{Ending}");

    /// <param name="chip">The exposure.</param>
    /// <param name="frame">Its pixels.</param>
    /// <param name="picture">The direct image and the segments, on the padded frame.</param>
    /// <param name="model">Its sources and their spectra.</param>
    /// <param name="light">The model's image, on the padded frame.</param>
    /// <param name="root">The name of the field.</param>
    public static IEnumerable<Hdu> Hdus(
        Chip chip,
        Frame frame,
        BlottedImage picture,
        FrameModel model,
        Grid<float> light,
        string root
    )
    {
        var padded = PaddingModule.around(model.Margin, model.View.Bounds);
        var paddedWcs = WcsModule.slice(padded, chip.Wcs);
        var (image, label) = (model.Reference, model.View.Grism.Name);
        var grism = WcsHeader
            .Write(paddedWcs, chip.Header.Without("EXTNAME").Without("INHERIT"))
            .With("EXTVER", chip.Extension)
            .With("PADX", model.Margin.Beside)
            .With("PADY", model.Margin.Above)
            .With("CONFFILE", File.Exists(label) ? Path.GetFullPath(label) : label)
            .Without(PsfModels.Keyword)
            .Before(PsfModels.Cards(model.View.Grism));
        var direct = grism
            .Without("CONFFILE")
            .Without("BUNIT")
            .With("FILTER", image.DirectBand)
            .With("REF_FILE", image.DirectFile)
            .With("PHOTFLAM", image.Photflam?.Value ?? 1)
            .With("PHOTPLAM", image.Photplam?.Value ?? 1);
        static FitsHeader Named(FitsHeader header, string name) => header.After([new("EXTNAME", name)]);

        yield return Hdu.Primary(
            new([
                ProductFolder.Signature,
                new(VersionKey, Version, "the version of this format"),
                new("ROOT", root, "the name of the field"),
                new("GFILE", chip.Identity.Name, "the grism exposure"),
            ])
        );
        foreach (var name in new[] { "DSCI", "DERR", "DDQ" })
        {
            yield return Hdu.Image<byte>([], [], Named(direct, name));
        }

        yield return picture.Flux.ToHdu(Named(direct, "DREF"));
        yield return frame.Rates.ToHdu(Named(grism, "GSCI"), padded);
        yield return frame.Errors.ToHdu(Named(grism, "GERR"), padded);
        yield return frame.Flags.ToNarrowHdu<int, short>(Named(grism, "GDQ"), padded);
        yield return Hdu.Image<byte>([], [], Named(grism, "GREF"));
        foreach (var (name, plane) in new[] { ("GMED", frame.RunningMedian), ("GBKG", frame.Background) })
        {
            if (plane is not null)
            {
                yield return plane.Value.ToHdu(Named(grism, name), padded);
            }
        }

        yield return picture.Ids.ToNarrowHdu<long, int>(Named(grism, "SEG"));
        yield return light.ToHdu(Named(grism, "MODEL"));
        yield return Hdu.FromTable(Sources(model), Named(FitsHeader.Empty, "SOURCES"));
        if (FrameModelModule.distant(model) is [_, ..] distant)
        {
            yield return Hdu.FromTable(DistantTable.Of(distant), Named(FitsHeader.Empty, DistantTable.Name));
        }

        foreach (var table in WcsHeader.Tables(paddedWcs))
        {
            yield return table;
        }
    }

    private static Table Sources(FrameModel model) =>
        new([
            Column.Of("id", Array.ConvertAll(model.Thumbnails, source => source.Id)),
            Column.Of("ra", Array.ConvertAll(model.Thumbnails, source => source.Entry.Position.Ra), "deg"),
            Column.Of("dec", Array.ConvertAll(model.Thumbnails, source => source.Entry.Position.Dec), "deg"),
            Column.Of("mag", Array.ConvertAll(model.Thumbnails, source => source.Entry.Mag)),
            Column.Of("modelled", Array.ConvertAll(model.InputSpectra, light => light is not null)),
            Column.Of("is_cgs", Array.ConvertAll(model.InputSpectra, light => light?.Value.IsTotal ?? false)),
            Column.OfLists(
                "wave",
                model.InputSpectra.Select(light => light?.Value.Spectrum?.Value.WavelengthValue ?? []),
                "Angstrom"
            ),
            Column.OfLists("flux", model.InputSpectra.Select(light => light?.Value.Spectrum?.Value.FluxValue ?? [])),
        ]);

    [GeneratedRegex(@"(_(flt|flc|cmb|rate|cal|elec))?\.(fits?|asdf)(\.gz|\.fz)?$", RegexOptions.IgnoreCase)]
    private static partial Regex Suffix();
}
