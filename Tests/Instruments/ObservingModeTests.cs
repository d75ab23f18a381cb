using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Fits;

namespace Grizli.Functional.Tests.Instruments;

public class ObservingModeTests
{
    [Theory]
    [InlineData("NIRISS", "F200W", null, "NIRISS/NIS F200W", 0)]
    [InlineData("", "f200wn-clear", null, "NIRISS/NIS F200W", 0)]
    [InlineData("niriss", "GR150C-F115W", null, "NIRISS/NIS GR150C F115W", 2)]
    [InlineData("NIRISS", "f115w gr150r", "NIS", "NIRISS/NIS GR150R F115W", 3)]
    [InlineData("NIRCam", "F444W GRISMR", "A", "NIRCAM/NRCALONG GRISMR F444W", 0)]
    [InlineData("NIRCAM", "GRISMR F444W", "nrcb5", "NIRCAM/NRCBLONG GRISMR F444W", 2)]
    [InlineData("NIRCAM", "F322W2 GRISM90", "NRCBLONG", "NIRCAM/NRCBLONG GRISMC F322W2", 1)]
    [InlineData("NIRCAM", "f444w-f470n", "NRCALONG", "NIRCAM/NRCALONG F470N", 0)]
    [InlineData("WFC3", "G141", null, "WFC3/IR G141", 0)]
    [InlineData("WFC3", "F126N", null, "WFC3/IR F126N", 0)]
    [InlineData("", "f814wu", null, "WFC3/UVIS chip 1 F814W", 0)]
    [InlineData("ACS/WFC", "G800L CLEAR2L", null, "ACS/WFC chip 1 G800L", 0)]
    [InlineData("Roman", "GRISM", "SCA01", "WFI/WFI01 GRISM", 0)]
    [InlineData("NISP", "RED", null, "NISP RED", 0)]
    public void Parse_TakesTheSpellingsInUse(
        string instrument,
        string elements,
        string? detector,
        string expected,
        int turns
    )
    {
        var mode = ObservingMode.Parse(instrument, elements, detector);
        Assert.Equal((expected, turns), (mode.ToString(), mode.QuarterTurns));
    }

    [TheoryWith(Needs.Shared)]
    [InlineData("raw-headers/jw42424001001_01101_00001_nrca2_rate.fits.gz", "NIRCAM/NRCA2 F090W")]
    [InlineData(
        "raw-headers/jw42424001001_01101_00001_nrca5_uncal_dispersed_GRISMR_crossing_F356W_rate.fits.gz",
        "NIRCAM/NRCALONG GRISMR F356W"
    )]
    [InlineData("formats/wcs/j94f05bgq_flt.fits", "ACS/WFC chip 2 F606W")]
    [InlineData("simfield/isim02e1q_flt.fits.gz", "WFC3/IR G102")]
    [InlineData("beams/niriss_jw01324001001_test.beams.fits", "NIRISS/NIS GR150C F115W")]
    public void FromHeaders_ReadsRealFiles(string name, string expected)
    {
        using var file = FitsFile.Open(Repository.Shared("data/" + name));
        Assert.Equal(expected, ObservingMode.FromHeaders(file.Find("SCI")!.Header, file[0].Header).ToString());
    }

    [TheoryWith(Needs.Shared)]
    [InlineData("WFC3", "G102", null, 1, "G102.F140W.V4.32.conf")]
    [InlineData("WFC3", "G280", null, 2, "UVIS_G280_CCD2_V2.conf")]
    [InlineData("ACS", "G800L", null, 2, "ACS.WFC.CHIP2.Stars.conf")]
    [InlineData("NIRISS", "gr150r-f200wn", null, 1, "GR150R.F200W.220725.conf")]
    [InlineData("NIRISS", "GR150C F090W", null, 1, "jwst_niriss_specwcs_0080.GR150C.F090W.asdf")]
    [InlineData("NIRCAM", "F356W GRISMC", "NRCBLONG", 1, "NIRCAM_F356W_modB_C.conf")]
    [InlineData("WFI", "GRISM", "WFI01", 1, "Roman.det1.07242020.conf")]
    [InlineData("WFI", "G150", null, 1, "Roman.G150.conf")]
    public void ForMode_PicksTheConfiguration(
        string instrument,
        string elements,
        string? detector,
        int chip,
        string expected
    ) =>
        Assert.Equal(
            expected,
            Path.GetFileName(
                GrismConf.ForMode(RealData.Calibration, ObservingMode.Parse(instrument, elements, detector, chip)).Name
            )
        );

    [Fact]
    public void ForMode_WithNone_SaysWhereItLooked() =>
        Assert.Contains(
            "jwst_nircam_specwcs_*.asdf",
            Assert
                .Throws<InputException>(() =>
                    GrismConf.ForMode(Ideal.NoCalibration, ObservingMode.Parse("NIRCAM", "F410M GRISMR"))
                )
                .Message
        );
}
