using System.Formats.Tar;
using System.IO.Compression;
using Grizli.Functional.Core;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Sky;

namespace Grizli.Functional.Tests.Sky;

public sealed class WcsTests : IDisposable
{
    private static readonly FitsHeader Plain = new([
        new("CTYPE1", "RA---TAN"),
        new("CTYPE2", "DEC--TAN"),
        new("CRPIX1", 12.5),
        new("CRPIX2", -40.0),
        new("CRVAL1", 53.0),
        new("CRVAL2", -27.0),
        new("CDELT1", -3e-5),
        new("CDELT2", 4e-5),
    ]);

    private static readonly FitsHeader Bent = Plain
        .With("CTYPE1", "RA---TAN-SIP")
        .With("CTYPE2", "DEC--TAN-SIP")
        .With("A_ORDER", 3)
        .With("B_ORDER", 2)
        .With("A_2_0", 3e-5)
        .With("A_1_2", 1e-8)
        .With("A_0_0", 0.1)
        .With("B_1_1", -2e-5)
        .With("B_3_0", 1.0);

    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    [FactWith(Needs.Shared | Needs.Astropy)]
    public void FromHeader_RealFiles_AgreesWithAstropy()
    {
        using var archive = new GZipStream(
            File.OpenRead(Repository.Shared("data/raw-headers/wfc3-parse-test.tar.gz")),
            CompressionMode.Decompress
        );
        TarFile.ExtractToDirectory(archive, scratch.Root, overwriteFiles: false);
        Save(HeaderFile("1904-66_TAN.hdr"), 0);
        Save(HeaderFile("irac_sip.hdr"), 1);
        var folders = new[] { "formats/wcs", "ers-visit", "beams", "simfield", "raw-headers" }.Select(folder =>
            Repository.Shared($"data/{folder}")
        );

        var count = Astropy.AssertAgrees(
            folders
                .Append(scratch.Root)
                .SelectMany(folder => Directory.GetFiles(folder, "*.fits*", SearchOption.AllDirectories))
        );

        Assert.InRange(count, 60, 1000);
    }

    [FactWith(Needs.Astropy)]
    public void FromHeader_EveryWayOfWritingOne_AgreesWithAstropyAndSurvivesWriting()
    {
        FitsHeader[] forms =
        [
            Plain,
            Bent,
            Plain.With("CROTA2", 31.0),
            Plain.With("LONPOLE", 140.0).With("CROTA2", -5),
            Plain.With("PC1_2", 0.3).With("PC2_1", -0.2),
            Plain.With("PC001002", 0.3),
            Plain.With("CD1_2", 2e-5).With("CD2_1", 3e-5).With("CD1_1", 1e-5).With("CD2_2", -1e-5),
            Plain.With("CD1_1", 1e-5).With("CD2_2", 1e-5).With("PC1_2", 0.1),
        ];
        var headers = forms
            .SelectMany(form =>
                new[] { (0.001, 10), (359.999, -89.999), (-20, 90), (10, -90) }.Select(sky =>
                    form.With("CRVAL1", sky.Item1).With("CRVAL2", sky.Item2)
                )
            )
            .ToList();
        headers.Add(Plain.With("CTYPE1", "DEC--TAN").With("CTYPE2", "RA---TAN").With("PC1_2", 0.2));
        headers.Add(Plain.With("CTYPE1", "DEC--TAN").With("CTYPE2", "RA---TAN").With("CROTA1", 20.0));
        headers.Add(Plain.With("CUNIT1", "arcsec").With("CUNIT2", "arcmin").With("CDELT1", 0.1).With("CDELT2", 0.002));
        var written = headers.Select(header => WcsHeader.Write(WcsHeader.Read(header), header)).ToList();

        Assert.Equal(2 * headers.Count, Astropy.AssertAgrees(headers.Concat(written).Select(Save)));
        Assert.All(headers, (header, i) =>
            Assert.Equal(Wcs.FromHeader(header).PixelToSky(200, 90), Wcs.FromHeader(written[i]).PixelToSky(200, 90))
        );
    }

    [FactWith(Needs.Shared | Needs.Astropy)]
    public void Write_SliceWithLookupTables_KeepsThePositions()
    {
        using var file = FitsFile.Open(Repository.Shared("data/formats/wcs/dist_lookup.fits.gz"));
        var whole = Wcs.FromHeader(file[1].Header, file);
        var part = whole.Slice(900, 1500, 3, 2).Core;
        var path = scratch["slice.fits"];

        FitsFile.Write(
            path,
            [
                Hdu.Image(new float[6], [3, 2], WcsHeader.Write(part, file[1].Header, chip: 2)),
                .. WcsHeader.Tables(part, chip: 2),
            ]
        );

        using var again = FitsFile.Open(path);
        var (ra, dec) = whole.PixelToSky(1510, 920);
        var (x, y) = Wcs.FromHeader(again[0].Header, again).SkyToPixel(ra, dec);
        Assert.InRange(double.Hypot(x - 10, y - 20), 0, 1e-7);
        Assert.InRange(double.Abs(Wcs.FromHeader(whole.ToHeader()).SkyToPixel(ra, dec).X - 1510), 1e-4, 0.2);
        Assert.Equal(1, Astropy.AssertAgrees([path]));
    }

    [TheoryWith(Needs.Shared)]
    [InlineData("1904-66_AIT.hdr", "projection AIT")]
    [InlineData("tpvonly.hdr", "projection TPV")]
    public void FromHeader_OtherProjection_IsRefusedByName(string name, string cause) =>
        AssertRefused(HeaderFile(name), cause);

    [Theory]
    [InlineData("CTYPE1", "GLON-TAN", "GLON-TAN")]
    [InlineData("CTYPE2", "DEC--TAN-TPD", "TAN-TPD")]
    [InlineData("CTYPE1", null, "no WCS")]
    [InlineData("CRVAL1", null, "lacks CRVAL1")]
    [InlineData("CRVAL2", 91.0, "declination")]
    [InlineData("CDELT1", 0.0, "determinant")]
    [InlineData("CUNIT1", "m", "CUNIT1")]
    [InlineData("PV2_5", 0.01, "PV2_5")]
    [InlineData("CPDIS1", "Polynomial", "Polynomial")]
    [InlineData("CPDIS2", "Lookup", "WCSDVARR")]
    [InlineData("CQDIS1", "TPD", "CQDIS1")]
    [InlineData("A_ORDER", 2, "B_ORDER")]
    [InlineData("A_ORDER", 100000, "A_ORDER")]
    public void FromHeader_BadCard_NamesFileAndCause(string key, object? value, string cause) =>
        AssertRefused(Plain.With(key, value), cause);

    [Theory]
    [InlineData("TAN", "PV1_1", 1.001)]
    [InlineData("TAN", "PV2_4", 1e-3)]
    [InlineData("TPV", "PV2_4", 1e-3)]
    public void FromHeader_IdentityPvTerms_ChangeNothing_AndAnyOtherIsRefused(
        string projection,
        string term,
        double value
    )
    {
        var header = Plain
            .With("CTYPE1", $"RA---{projection}")
            .With("CTYPE2", $"DEC--{projection}")
            .With("PV1_0", 0.0)
            .With("PV1_1", 1.0)
            .With("PV1_2", 0.0)
            .With("PV2_0", 0.0)
            .With("PV2_1", 1)
            .With("PV2_2", 0.0);

        Assert.Equal(Wcs.FromHeader(Plain).PixelToSky(200, 90), Wcs.FromHeader(header).PixelToSky(200, 90));
        AssertRefused(header.With(term, value), term);
    }

    [Fact]
    public void NorthUp_Grid_HasItsCentreInTheMiddleAndEastToTheLeft()
    {
        var wcs = Wcs.NorthUp(0, 60, 0.1, 80, 40);

        Assert.Equal((20.5, 40.5), (wcs.ToHeader().GetDouble("CRPIX1"), wcs.ToHeader().GetDouble("CRPIX2")));
        Assert.Equal(0.1, wcs.PixelScale, 1e-15);
        Assert.Equal(2.0 / 3600, wcs.PixelToSky(9.5, 39.5).Ra, 1e-12);
        Assert.Equal(360 - (2.0 / 3600), wcs.PixelToSky(29.5, 39.5).Ra, 1e-12);
        Assert.Equal(60 + (1.0 / 3600), wcs.PixelToSky(19.5, 49.5).Dec, 1e-12);
    }

    [Fact]
    public void SkyToPixel_PositionWithNoPixel_IsNaN()
    {
        var folded = Wcs.FromHeader(Plain.With("A_ORDER", 2).With("B_ORDER", 2).With("A_2_0", 1e-4));
        var (ra, dec) = Wcs.FromHeader(Plain).PixelToSky(-3000, 0);

        Assert.Equal((double.NaN, double.NaN), folded.SkyToPixel(ra, dec));
        Assert.Equal((double.NaN, double.NaN), folded.SkyToPixel(233, 27));
        Assert.Equal((double.NaN, double.NaN), folded.SkyToPixel(double.NaN, 0));
    }

    [FactWith(Needs.Shared)]
    public void PositionAngle_HubbleExposure_IsItsOrientat()
    {
        using var file = FitsFile.Open(Repository.Shared("data/formats/wcs/j94f05bgq_flt.fits"));

        Assert.Equal(
            file[1].Header.GetDouble("ORIENTAT")!.Value,
            WcsModule.positionAngle(WcsHeader.Read(file[1].Header)),
            0.01
        );
    }

    private static FitsHeader HeaderFile(string name) =>
        new(File.ReadAllBytes(Repository.Shared($"data/formats/wcs/{name}")), name);

    private string Save(FitsHeader header, int number)
    {
        var path = scratch[$"{number}.fits"];
        FitsFile.Write(path, [Hdu.Image(new byte[200 * 100], [200, 100], header)]);
        return path;
    }

    private void AssertRefused(FitsHeader header, string cause)
    {
        using var file = FitsFile.Open(Save(header, 0));

        var error = Assert.Throws<InputException>(() => Wcs.FromHeader(file[0].Header, file));

        Assert.Equal(file.Path, error.Path);
        Assert.Contains(cause, error.Cause, StringComparison.Ordinal);
    }
}
