using Grizli.Functional.Core;
using Grizli.Functional.Formats.Asdf;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Sky;

namespace Grizli.Functional.Formats.Roman;

/// <summary>
/// Presents an ASDF image of Roman as the HDUs that a FITS file of it would have, so that every reader of exposures,
/// mosaics and maps takes it. No pixel is decoded until it is asked for.
/// </summary>
internal static class RomanFile
{
    private static readonly string[] Variances = ["var_poisson", "var_rnoise", "var_flat"];

    /// <summary>A Level 2 exposure has SCI, ERR and DQ; a Level 3 mosaic SCI and ERR; a segmentation map SEG.</summary>
    public static List<Hdu> Hdus(ByteSource source)
    {
        var file = new AsdfFile(source);
        var roman = Tree(file);
        var (product, meta) = (ProductOf(roman), roman["meta"]);
        var data = AsdfImage.Of(roman["data"]);
        var wcs = RomanWcs.Read(meta, product, WindowModule.ofSize(data.Shape[0], data.Shape[1]));
        var primary = new FitsHeader(CardFormatter.Format(RomanCards.Primary(meta, product)), file.Path);
        FitsHeader Named(string name) => new(CardFormatter.Format([new("EXTNAME", name), new("EXTVER", 1)]), file.Path);
        FitsHeader OnSky(FitsHeader header) => wcs is null ? header : WcsHeader.Write(wcs, header);
        if (product == RomanProduct.Segmentation)
        {
            return [Hdu.Primary(primary), data.ToHdu(OnSky(Named("SEG")))];
        }

        var unit = RomanCards.Unit(roman["data"], meta, product);
        var science = RomanCards.WithPhotometry(OnSky(Named("SCI").With("BUNIT", unit)), primary, meta, product);
        List<Hdu> hdus = [Hdu.Primary(primary), data.ToHdu(science)];
        if (Errors(roman, data) is { } errors)
        {
            hdus.Add(errors.ToHdu(Named("ERR")));
        }
        else if (product == RomanProduct.Exposure)
        {
            throw roman.Fault("an exposure needs 'err', or else 'var_poisson' and 'var_rnoise'");
        }

        if (product == RomanProduct.Exposure)
        {
            var flags = roman.Find("dq") is { } dq ? AsdfImage.Of(dq, data) : AsdfImage.Zeros(data.Shape);
            hdus.Add(flags.ToHdu(Named("DQ")));
        }

        return hdus;
    }

    public static AsdfNode Tree(AsdfFile file) =>
        file.Root.Find("roman")
        ?? throw new InputException(file.Path, "an ASDF file, but not one of Roman's: its tree has no 'roman'");

    /// <summary>The product that the tag names, or else the model's type. Without either, only an exposure has a detector.</summary>
    private static RomanProduct ProductOf(AsdfNode roman)
    {
        var meta = roman["meta"];
        var name = roman.Tag == "" ? meta.Find("model_type")?.Text : roman.Tag.Split('/')[^1];
        return name switch
        {
            "wfi_image" or "ImageModel" => RomanProduct.Exposure,
            "wfi_mosaic" or "MosaicModel" => RomanProduct.Mosaic,
            null => meta.Find("instrument")?.Find("detector") is null ? RomanProduct.Mosaic : RomanProduct.Exposure,
            _ when name.Contains("segmentation", StringComparison.OrdinalIgnoreCase) => RomanProduct.Segmentation,
            _ => throw roman.Fault(
                $"it holds Roman's '{name}'; only wfi_image, wfi_mosaic and segmentation maps are read"
            ),
        };
    }

    /// <summary>The errors, or else the root of the variances' sum. Null if the read noise is in neither.</summary>
    private static AsdfImage? Errors(AsdfNode roman, AsdfImage data)
    {
        if (roman.Find("err") is { } errors)
        {
            if (errors.Find("unit") is { } unit && unit.Text != roman["data"].Find("unit")?.Text)
            {
                throw unit.Fault($"'err' is in '{unit.Text}', but 'data' is not");
            }

            return AsdfImage.Of(errors, data);
        }

        if (roman.Find("var_poisson") is null || roman.Find("var_rnoise") is null)
        {
            return null;
        }

        AsdfImage[] parts =
        [
            .. Variances.Select(roman.Find).OfType<AsdfNode>().Select(node => AsdfImage.Of(node, data)),
        ];
        return new(data.Shape, typeof(float), (first, count) =>
        {
            var sums = new float[count];
            foreach (var part in parts.Select(part => part.Read(first, count).As<float>()))
            {
                for (var i = 0; i < count; i++)
                {
                    sums[i] += part[i];
                }
            }

            return Array.ConvertAll(sums, MathF.Sqrt);
        });
    }
}

/// <summary>The kinds of Roman's images.</summary>
internal enum RomanProduct
{
    /// <summary>Level 2: one detector of one exposure.</summary>
    Exposure,

    /// <summary>Level 3.</summary>
    Mosaic,

    Segmentation,
}
