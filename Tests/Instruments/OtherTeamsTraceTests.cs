using Grizli.Functional.Formats;

namespace Grizli.Functional.Tests.Instruments;

/// <summary>
/// JWST's real trace files, against what their makers' code gives. Positions and offsets are in the turned frame.
/// </summary>
public sealed class OtherTeamsTraceTests : IDisposable
{
    private const string Nircam = "observatories/nircam/jwst_nircam_specwcs_0010.asdf",
        Rows = "calibration/CONF/crds/jwst_niriss_specwcs_0073.GR150R.F150W.asdf",
        Columns = "calibration/CONF/crds/jwst_niriss_specwcs_0076.GR150C.F200W.asdf",
        Version9 = "calibration/CONF/GRISM_NIRCAM/V9/NIRCAM_F444W_modB_",
        Sun = "observatories/nircam/sun/";

    private readonly Scratch folder = new();

    public void Dispose() => folder.Dispose();

    // From the backward dispersion models of stdatamodels (commit 2022cce), which the jwst package uses.
    [TheoryWith(Needs.Shared)]
    [InlineData(Nircam, "+1", null, 101, 1901, -1431.2749, 0, 25000)]
    [InlineData(Nircam, "+2", null, 101, 1901, 3050.7968, 0, 35000)]
    [InlineData(Rows, "+1", null, 148, 101, 101.8228, -0.7771, 15000)]
    [InlineData(Rows, "+1", 33.95511, 148, 101, 138.4029, -1.4174, 16700)]
    [InlineData(Rows, "+2", 33.95511, 148, 101, 343.2081, -5.0143, 13300)]
    [InlineData(Columns, "+2", null, 1948, 148, 619.7194, 3.3556, 20000)]
    [InlineData(Columns, "+1", 354.622449, 1948, 148, 251.9916, 1.0907, 22200)]
    // From GRISMCONF.
    [InlineData(Version9 + "C.conf", "+1", null, 1901, 1948, 1025.3851, 35.4083, 49499.82)]
    [InlineData(Version9 + "R.conf", "+1", null, 98, 1988, -20.9245, 8.4606, 39499.89)]
    [InlineData("observatories/niriss/NIRISS_F150W_GR150R.V5.conf", "+1", null, 1988, 1951, 135.5008, -1.576, 16700)]
    public void Trace_AgreesWithTheObservatorysCode(
        string file,
        string order,
        double? wheel,
        double x,
        double y,
        double dx,
        double dy,
        double wave
    )
    {
        var trace = GrismConf.Load(Real(file), Ideal.NoCalibration).GetBeamTrace(x, y, [dx], order, wheel);
        Assert.Equal(dy, trace.Dy[0], 0.03);
        Assert.Equal(wave, trace.Wavelength[0], 0.8);
    }

    // From the two polynomials of F. Sun's notebook, evaluated in numpy at the detector's pixel (200, 1700).
    [TheoryWith(Needs.Shared)]
    [InlineData("DISP_F444W_modA_grismR.dat", 201, 1701, 992.2166, -27.0866, 49000)]
    [InlineData("DISP_F444W_modB_grismR.dat", 1848, 348, 31.3706, 9.1972, 40000)]
    [InlineData("F444W_modA_grismC_sensitivity.dat", 1701, 1848, 528.0877, 43.7817, 45000)]
    [InlineData("DISP_F322W2_modB_grismC.dat", 1701, 1848, -1361.1984, 24.2257, 26000)]
    public void Trace_OfSunsTables_IsThatOfTheirPolynomials(
        string file,
        double x,
        double y,
        double dx,
        double dy,
        double wave
    )
    {
        var trace = GrismConf.Load(Real(Sun + file), Ideal.NoCalibration).GetBeamTrace(x, y, [dx]);
        Assert.Equal(dy, trace.Dy[0], 2e-4);
        Assert.Equal(wave, trace.Wavelength[0], 2e-3);
    }

    [TheoryWith(Needs.Shared)]
    [InlineData("A", "R")]
    [InlineData("B", "C")]
    public void SunsSensitivity_IsNearGrismconfs_AlsoWhenGivenAlone(string module, string grism)
    {
        var usual = RealData.CalibrationFile($"CONF/GRISM_NIRCAM/V9/NIRCAM_F444W_mod{module}_{grism}.conf");
        var table = Real($"{Sun}F444W_mod{module}_grism{grism}_sensitivity.dat");
        Directory.CreateSymbolicLink(folder["CONF/sun"], Real(Sun));
        var found = GrismConf.ForMode(new(folder.Root), ObservingMode.Parse("NIRCAM", $"GRISM{grism} F444W", module));
        static double At(GrismConf conf) => Core.SpectrumModule.valueAt(conf.Orders["A"].Sensitivity!.Inner, 44000);

        // The two teams' calibrations differ by 6.5% for module B's GRISMC.
        Assert.Equal(1, At(found) / At(GrismConf.Load(usual, RealData.Calibration)), 0.08);
        Assert.Equal(1, At(found) / At(GrismConf.Load(usual, new(folder.Root) { SensitivityFile = table })), 0.01);
    }

    [Theory]
    [InlineData("DISP_F444W_modA_grismR.dat", false, "it needs DISPL_modA_grismR.dat")]
    [InlineData("DISP_F444W_modA_grismR.dat", true, "it needs 16 coefficients")]
    [InlineData("DISPL_modA_grismR.dat", true, "such as DISP_F444W_modA_grismR.dat")]
    public void SunsTables_ThatAreIncomplete_SayWhatTheyLack(string name, bool hasDispersion, string cause)
    {
        folder.Write("DISP_F444W_modA_grismR.dat", "col0 col1\n1 0\n");
        folder.Write(hasDispersion ? "DISPL_modA_grismR.dat" : "other.dat", "col0 col1\n1 0\n");
        Assert.Contains(
            cause,
            Assert.Throws<InputException>(() => GrismConf.Load(folder[name], Ideal.NoCalibration)).Message
        );
    }

    private static string Real(string name) => Repository.Shared("data/" + name);
}
