using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Tables;
using Grizli.Functional.Pipeline.Archives;
using Grizli.Functional.Pipeline.Prep;

namespace Grizli.Functional.Tests.Prep;

/// <summary>What preprocessing takes from CRDS's choices for an exposure's fluxes.</summary>
public sealed class JwstZeroPointTests : IDisposable
{
    private const string Stem = "jw01324001001_02101_00001_nis";

    private readonly RawField field = new();

    public void Dispose() => field.Dispose();

    [Fact]
    public void ADirectExposure_TakesTheAreaOfItsMiddlePixel_FromTheAreaFile()
    {
        var table = new Table([
            Column.Of("filter", ["CLEAR"]),
            Column.Of("pupil", ["F150W"]),
            Column.Of<double>("photmjsr", [0.3]),
        ]);
        FitsFile.Write(
            field.Folder["calibration/CONF/crds/jwst_niriss_photom_0002.fits"],
            [Hdu.Primary(new([new("PIXAR_SR", 1e-13)])), Hdu.FromTable(table, new([new("EXTNAME", "PHOTOM")]))]
        );
        FitsFile.Write(
            field.Folder["calibration/CONF/crds/jwst_niriss_area_0002.fits"],
            [
                Hdu.Primary(new([new("PIXAR_SR", 1.1e-13)])),
                RawField.Image((x, _) => 1 + (0.04 * x / RawField.Columns)).ToHdu(new([new("EXTNAME", "SCI")])),
            ]
        );
        Assert.Equal(
            1,
            Prepared("CLEAR", "area", "photom").GetDouble("PHOTFNU")!.Value / (0.3e6 * 1.1e-13 * 1.02),
            1e-6
        );
    }

    [Fact]
    public void AGrismExposure_RecordsTheChosenFiles_InPlaceOfThoseThatItNamed()
    {
        var primary = Prepared("GR150C", "specwcs", "photom");
        Assert.Equal(
            ("crds://jwst_niriss_specwcs_0002.fits", "crds://jwst_niriss_photom_0002.fits"),
            (primary.GetString("R_SPCWCS"), primary.GetString("R_PHOTOM"))
        );
    }

    private FitsHeader Prepared(string filter, params string[] chosen)
    {
        field.Put(
            RawField.Exposures[0] with
            {
                Name = $"{Stem}_rate.fits",
            },
            null,
            null,
            new("INSTRUME", "NIRISS"),
            new("DETECTOR", "NIS"),
            new("FILTER", filter),
            new("PUPIL", "F150W"),
            new("PHOTFLAM", null),
            new("R_PHOTOM", "crds://jwst_niriss_photom_0001.fits")
        );
        CrdsChoice.Write(
            field.Folder["field/References/crds.ecsv"],
            [.. chosen.Select(type => new CrdsChoice(Stem, type, $"jwst_niriss_{type}_0002.fits", "mine.pmap"))]
        );
        using var exposure = new PrepExposure(
            ExposureInfo.Read(field.Context.Layout.Exposures[0]),
            new(field.Context, field.Prep)
        );
        JwstSteps.NotePhotometry(exposure);
        return exposure.Primary;
    }
}
