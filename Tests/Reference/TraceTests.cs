namespace Grizli.Functional.Tests.Reference;

public class TraceTests
{
    [TheoryWith(Needs.Shared)]
    [InlineData("G141.F140W.V4.32.conf")]
    [InlineData("G102.F098M.V4.32.conf")]
    [InlineData("ACS.WFC.CHIP1.Stars.conf")]
    [InlineData("GR150C.F115W.conf")]
    [InlineData("GR150C.F115W.220725.conf")]
    [InlineData("GR150R.F115W.220725.conf")]
    [InlineData("roman/Roman.det1.07242020.conf")]
    [InlineData("GRISM_NIRCAM/V9/NIRCAM_F444W_modA_R.conf")]
    [InlineData("GRISM_NIRCAM/V9/NIRCAM_F444W_modB_R.conf")]
    [InlineData("GRISM_NIRCAM/V9/NIRCAM_F356W_modA_C.conf")]
    public void GetBeamTrace_AgreesWithPythonGrizli(string name)
    {
        var conf = GrismConf.Load(
            RealData.CalibrationFile("CONF/" + name),
            new(RealData.Calibration.Root) { ApplyCorrections = false }
        );
        var rows = RealData.Rows("traces.csv").Where(row => row[0] == Path.GetFileName(name)).ToArray();
        Assert.NotEmpty(rows);
        foreach (var row in rows)
        {
            double? wheel = row[1] == "" ? null : RealData.Number(row[1]);
            var values = Array.ConvertAll(row[3..], RealData.Number);
            var trace = conf.GetBeamTrace(values[0], values[1], [values[2]], row[2], wheel);
            Assert.Equal(values[3], trace.Dy[0], wheel is null ? 1e-6 : 0.02);
            Assert.Equal(values[4], trace.Wavelength[0], 1e-3);
        }
    }

    [FactWith(Needs.Shared)]
    public void Load_ReadsEveryAxeConfiguration()
    {
        var files = Directory
            .GetFiles(Repository.Shared("data"), "*.conf", SearchOption.AllDirectories)
            .Where(file => File.ReadAllText(file).Contains("DLDP_A_0"))
            .ToArray();
        Assert.True(files.Length > 40);
        Assert.All(files, file =>
            Assert.InRange(
                AxeConf.Load(file, RealData.Calibration).GetBeamTrace(500, 500, [100]).Wavelength[0],
                1000,
                60000
            )
        );
    }
}
