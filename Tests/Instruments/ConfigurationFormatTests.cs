using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Tables;

namespace Grizli.Functional.Tests.Instruments;

public sealed class ConfigurationFormatTests : IDisposable
{
    private const string ModuleB =
        "BEAM_+1\nDISPX_+1_0 100\nDISPX_+1_1 -1000\nDISPY_+1_0 5 0.01 0\nDISPL_+1_0 3.9\nDISPL_+1_1 1.0\nSENSITIVITY_+1 flat.txt\n";

    private readonly Scratch folder = new();

    public void Dispose() => folder.Dispose();

    [Fact]
    public void Trace_OfGrismconf_IsInTheTurnedFrame()
    {
        // Turned by half, x = 49 is the detector's 2000, and both offsets change sign.
        var outcome = Outside.Grizli(
            "trace",
            folder.Write("NIRCAM_F444W_modB_R.conf", ModuleB),
            "--order",
            "+1",
            "--at",
            "49",
            "7",
            "--dx",
            "400"
        );
        Assert.Equal("dx,dy,wavelength\n400,-25,44000\n", outcome.Output.ReplaceLineEndings("\n"));
    }

    [Theory]
    [InlineData("DISPL_+1_1 1.0", "DISPL_+1_1 0", "wavelength does not change")]
    [InlineData("DISPX_+1_0 100", "DISPX_+1_0 1e9", "50000 pixels")]
    [InlineData("DISPY_+1_0 5 0.01 0", "", "DISPY_+1_0 is missing")]
    [InlineData("BEAM_+1", "BEAM_first", "is no order")]
    [InlineData("DISPY_+1_0 5 0.01 0", "DISPY_+1_0 0\nDISPY_+1_1 5000", "along the columns")]
    public void Load_OfAFaultyGrismconf_SaysWhy(string line, string replacement, string cause) =>
        Assert.Contains(
            cause,
            Assert
                .Throws<InputException>(() => Load(folder.Write("any.conf", ModuleB.Replace(line, replacement))))
                .Message
        );

    [Fact]
    public void Corrections_MoveNircamV4_AndPreferTheNewerSensitivity()
    {
        folder.Write("CONF/GRISM_NIRCAM/V4/flat.txt", "wavelength sensitivity\n3.9 1e17\n4.9 1e17\n");
        var newer = new Table([
            Column.Of<double>("WAVELENGTH", [39000, 49000]),
            Column.Of<double>("SENSITIVITY", [2e17, 2e17]),
        ]);
        TableFile.Write(folder["CONF/GRISM_NIRCAM/nircam_wfss_sensitivity_F444W_GRISMR_B.10nov23.fits"], newer);
        var path = folder.Write("CONF/GRISM_NIRCAM/V4/NIRCAM_F444W_modB_R.conf", ModuleB);
        var (corrected, published) = (Load(path), GrismConf.Load(path, new(folder.Root) { ApplyCorrections = false }));
        Assert.Equal(
            -0.127601 - 0.114614 - 0.085752,
            corrected.GetBeamTrace(1000, 0, [0]).Dy[0] - published.GetBeamTrace(1000, 0, [0]).Dy[0],
            1e-5
        );
        Assert.Equal((2e17, 1e17), (SensitivityAt(corrected, 44000), SensitivityAt(published, 44000)));
        Assert.Equal((2, 0), (corrected.Corrections.Count, published.Corrections.Count));
        Assert.Single(Load(folder.Write("CONF/GRISM_NIRCAM/V9/NIRCAM_F444W_modB_R.conf", ModuleB)).Corrections);
    }

    [Theory]
    [InlineData(null, 10)]
    [InlineData("MJy Angstrom s / (DN sr)", 1)]
    public void Specwcs_TakesItsSensitivityFromThePhotomTableBesideIt(string? unit, double bandwidth)
    {
        var path = NircamSpecwcs();
        Assert.Null(Load(path).Orders["A"].Sensitivity);
        var table = new Table([
            Column.Of("filter", ["F356W", "F444W"]),
            Column.Of("pupil", ["GRISMC", "GRISMC"]),
            Column.Of<short>("order", [1, 1]),
            Column.Of<float>("photmjsr", [1, 400]),
            Column.Of<short>("nelem", [3, 2]),
            Column.Of<float>("wavelength", [3, 3.5f, 4, 4, 5, 0], cellShape: [3]),
            Column.Of<float>("relresponse", [1, 1, 1, 2, 2, 0], cellShape: [3]),
        ]);
        FitsFile.Write(
            folder["jwst_nircam_photom_0001.fits"],
            [
                Hdu.Primary(new([new("INSTRUME", "NIRCAM"), new("DETECTOR", "NRCALONG"), new("PIXAR_SR", 1e-13)])),
                Hdu.FromTable(
                    table,
                    new([new("EXTNAME", "PHOTOM"), new(unit is null ? "ORIGIN" : "PHOTUNIT", unit ?? "test")])
                ),
            ]
        );

        // 8e-11 MJy at 4 µm is 1.49896e-18 erg/s/cm²/Å.
        var conf = Load(path);
        Assert.Equal(1, SensitivityAt(conf, 40000) * 1.49896e-18 * bandwidth, 1e-5);
        var trace = conf.GetBeamTrace(30, 49, [500]);
        Close.Within(1e-6, [-(3 + (0.001 * 2000) + (0.1 * 30)), 45000], [trace.Dy[0], trace.Wavelength[0]]);
    }

    [Fact]
    public void SensitivityFile_ServesTheFirstOrder()
    {
        var curve = folder.Write("mine.txt", "wavelength sensitivity\n4.2 3e16\n4.4 3e16\n");
        var conf = GrismConf.Load(NircamSpecwcs(), new(folder.Root) { SensitivityFile = curve });
        Assert.Equal(3e16, SensitivityAt(conf, 43000));
        Assert.InRange(conf.Orders["A"].FirstDx, 198, 200);
    }

    [Theory]
    [InlineData("a: &a [*a]", "names nothing")]
    [InlineData("a: [", "not valid YAML")]
    [InlineData("meta: {reftype: flat}", "not a specwcs file")]
    [InlineData("deep", "levels")]
    [InlineData("vast", "nodes")]
    public void Load_OfAFaultyTree_SaysWhy(string tree, string cause)
    {
        tree = tree switch
        {
            "deep" => $"a: {new string('[', 500)}{new string(']', 500)}",
            "vast" => "a0: &a0 [1, 1]\n"
                + string.Join('\n', Enumerable.Range(1, 40).Select(i => $"a{i}: &a{i} [*a{i - 1}, *a{i - 1}]")),
            _ => tree,
        };
        Assert.Contains(
            cause,
            Assert.Throws<InputException>(() => Load(new Asdf().Write(folder["bad.asdf"], tree))).Message
        );
    }

    [Fact]
    public void Load_OfATruncatedSpecwcs_IsRefusedAtEveryLength()
    {
        var whole = File.ReadAllBytes(NircamSpecwcs());
        for (var length = 0; length < whole.Length; length += 7)
        {
            File.WriteAllBytes(folder["cut.asdf"], whole[..length]);
            Assert.Throws<InputException>(() => Load(folder["cut.asdf"]));
        }
    }

    [FactWith(Needs.Shared)]
    public void EveryConfiguration_Loads_AndEachOrderKeepsItsLight()
    {
        var files = Directory
            .GetFiles(RealData.CalibrationFile("CONF"), "*", SearchOption.AllDirectories)
            .Where(file => Path.GetExtension(file) is ".conf" or ".asdf")
            .ToLookup(file => file.Contains("wavelengthrange"));
        Assert.Contains(
            "wavelengthrange",
            Assert.Throws<InputException>(() => GrismConf.Load(files[true].Single(), RealData.Calibration)).Cause
        );
        var parametric = files[false]
            .Select(file => GrismConf.Load(file, RealData.Calibration))
            .Where(conf => conf is not AxeConf)
            .ToArray();
        Assert.Equal(23, parametric.Length);
        foreach (
            var (conf, order) in parametric.SelectMany(conf =>
                conf.Orders.Values.Where(order => order.Sensitivity is not null).Select(order => (conf, order))
            )
        )
        {
            KeepsItsLight(conf, order, conf.Name.Contains("UVIS") ? 2000 : 700);
        }
    }

    [FactWith(Needs.Shared)]
    public void AZerothOrderThatDoublesBack_KeepsItsLight()
    {
        File.Copy(Crds("*0070*"), folder["specwcs.asdf"]);
        var table = new Table([
            Column.Of("filter", ["GR150C"]),
            Column.Of("pupil", ["F115W"]),
            Column.Of<short>("order", [0]),
            Column.Of<float>("photmjsr", [1]),
            Column.Of<float>("wavelength", [1, 1.3f], cellShape: [2]),
            Column.Of<float>("relresponse", [1, 1], cellShape: [2]),
        ]);
        FitsFile.Write(
            folder["photom.fits"],
            [Hdu.Primary(new([new("PIXAR_SR", 1e-13)])), Hdu.FromTable(table, new([new("EXTNAME", "PHOTOM")]))]
        );
        var conf = GrismConf.Load(folder["specwcs.asdf"], new(folder.Root) { SensitivityFile = folder["photom.fits"] });
        Array.ForEach([0, 1000], place => KeepsItsLight(conf, conf.GetOrder("0"), place));
    }

    [TheoryWith(Needs.Shared)]
    [InlineData("GR150C", 0.6097, 56.39)]
    [InlineData("GR150R", 0.7482, 85.35)]
    public void NirissV5AndSpecwcs_DifferAsNumpyFindsFromTheirCoefficients(
        string grism,
        double expectedRows,
        double expectedAngstroms
    )
    {
        var (text, crds) = (
            GrismConf.Load(Crds($"*{grism}.V5.conf"), RealData.Calibration),
            GrismConf.Load(Crds($"*{grism}.F115W.asdf"), RealData.Calibration)
        );
        var (rows, angstroms) = (0.0, 0.0);
        double[] places = [0, 512, 1024, 1536, 2048],
            dx = [.. Enumerable.Range(-4, 58).Select(column => (double)column)];
        foreach (var (x, y) in places.SelectMany(x => places.Select(y => (x, y))))
        {
            var (one, other) = (text.GetBeamTrace(x, y, dx), crds.GetBeamTrace(x, y, dx));
            rows = Math.Max(rows, one.Dy.ToArray().Zip(other.Dy.ToArray(), (a, b) => Math.Abs(a - b)).Max());
            angstroms = Math.Max(
                angstroms,
                one.Wavelength.ToArray().Zip(other.Wavelength.ToArray(), (a, b) => Math.Abs(a - b)).Max()
            );
        }

        Assert.Equal(expectedRows, rows, 1e-4);
        Assert.Equal(expectedAngstroms, angstroms, 0.01);
    }

    [TheoryWith(Needs.Shared)]
    [InlineData("GR150C", 354.1)]
    [InlineData("GR150R", 33.9)]
    public void TheWheel_TurnsASpecwcsTrace_AsItTurnsAnAxeOne(string grism, double wheel)
    {
        static double Tilt(GrismConf conf, double wheel) =>
            conf.GetBeamTrace(900, 900, [-220], "B", wheel + 0.2).Dy[0]
            - conf.GetBeamTrace(900, 900, [-220], "B", wheel).Dy[0];
        var axe = Tilt(
            GrismConf.Load(RealData.CalibrationFile($"CONF/{grism}.F115W.220725.conf"), RealData.Calibration),
            wheel
        );
        Assert.Equal(0.75, axe, 0.05);
        Assert.Equal(axe, Tilt(GrismConf.Load(Crds($"*{grism}.F115W.asdf"), RealData.Calibration), wheel), 0.08);
    }

    private static string Crds(string pattern) =>
        Directory.GetFiles(RealData.CalibrationFile("CONF/crds"), pattern).Single();

    private static double SensitivityAt(GrismConf conf, double wave) =>
        Core.SpectrumModule.valueAt(conf.Orders["A"].Sensitivity!.Inner, wave);

    private static void KeepsItsLight(GrismConf conf, GrismOrder order, int place)
    {
        var source = Core.SourceModule.whole(1, place / 2, place, Ideal.Thumbnail().Inner);
        var optics = Core.DisperserModule.create(
            conf.Inner,
            order.Name,
            new(1, 1, null, 0, 3.1, null, 0, Core.Extent.AllLight),
            source
        );
        var (curve, light) = (
            order.Sensitivity!.Inner,
            Core.DisperserModule.model(Core.InputSpectrumModule.flat, optics).Cells.Sum() * optics.PixelArea
        );
        var whole = Core.Curves.integral(curve.WavelengthValue, curve.FluxValue);

        // A column counts if the curve covers all of it.
        double[] edges = [.. optics.Bins.Edges.Where(edge => edge >= curve.First && edge <= curve.Last)];
        double[] wave = [edges[0], .. curve.WavelengthValue.Where(at => at > edges[0] && at < edges[^1]), edges[^1]];
        var onTrace = Core.Curves.integral(wave, Array.ConvertAll(wave, at => Core.SpectrumModule.valueAt(curve, at)));
        Assert.True(
            Math.Abs((light / onTrace) - 1) < 1e-6,
            $"{conf.Name}, {order}: {light / onTrace} of the light on its trace"
        );

        // Two of UVIS's traces are published for less than all of their sensitivities' wavelengths.
        Assert.True(
            onTrace / whole > 0.98
                || (Path.GetFileName(conf.Name), order.Name)
                    is
                        ("UVIS_G280_CCD1_V2.conf", "F")
                        or
                        ("UVIS_G280_CCD2_V2.conf", "I"),
            $"{conf.Name}, {order}: {onTrace / whole} of the light"
        );
    }

    private GrismConf Load(string path) => GrismConf.Load(path, new(folder.Root));

    /// <summary>GRISMC at 10 Å a pixel, in NIRCam's layout, which mixes lists of field polynomials with plain ones.</summary>
    private string NircamSpecwcs()
    {
        var file = new Asdf();
        return file.Write(
            folder["jwst_nircam_specwcs_0001.asdf"],
            $$$"""
            meta: {reftype: specwcs, instrument: {name: NIRCAM, module: A, filter: F444W, pupil: GRISMC}}
            orders: [1]
            dispx: [[{{{file.Polynomial([2, 2], 3, 0.1, 0.001, 0)}}}]]
            dispy: [{{{file.Polynomial([2], 0, 1000)}}}]
            displ: [[{{{file.Polynomial([1, 1], 4)}}}, {{{file.Polynomial([1, 1], 1)}}}]]
            """
        );
    }
}
