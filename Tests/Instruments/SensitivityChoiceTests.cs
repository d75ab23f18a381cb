using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Configurations;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Products;
using Grizli.Functional.Formats.Tables;

namespace Grizli.Functional.Tests.Instruments;

/// <summary>Which sensitivity a JWST spectrum gets, from its exposure to its fit.</summary>
public sealed class SensitivityChoiceTests : IDisposable
{
    private readonly Scratch folder = new();

    public void Dispose() => folder.Dispose();

    [FactWith(Needs.Shared)]
    public void Niriss_TakesTheFlightSet_UnlessItLacksItsCurves()
    {
        string Usual(Calibration calibration) =>
            Path.GetRelativePath(
                calibration.Root,
                ConfigurationSearch.Usual(calibration, ObservingMode.Parse("NIRISS", "GR150C F115W"), null).Path!
            );

        // The real folder has a copy of the flight configuration in CONF/crds, without its curves.
        Assert.Equal("CONF/GR150C.F115W.220725.conf", Usual(RealData.Calibration));
        Assert.Equal("CONF/flight/NIRISS_F115W_GR150C.V5.conf", Usual(RealData.WithFlightNiriss(folder.Root)));
    }

    [FactWith(Needs.Shared)]
    public void BeamsThatNameThePrelaunchSet_KeepIt_WithAWarning()
    {
        var flight = RealData.WithFlightNiriss(folder.Root);
        var (kept, before) = (
            MultiBeam.Load(RealData.NirissPath, flight).FitRedshift(new() { Range = (1, 1.1) }),
            MultiBeam.Load(RealData.NirissPath, RealData.Calibration).FitRedshift(new() { Range = (1, 1.1) })
        );
        Assert.Equal(before.Chi2Min, kept.Chi2Min);
        Assert.Contains("20 to 31%", Assert.Single(kept.Warnings, w => w.Name == "prelaunch_sensitivity").Detail);
    }

    [FactWith(Needs.Shared)]
    public void AGivenSensitivity_IsRemembered_ByTheModelAndTheBeams()
    {
        using var field = new OneSource(Camera.Niriss, new() { Grism = "GR150C", Band = "F150W" });
        var curve = folder.Write("mine.txt", "wavelength sensitivity\n1.32 0\n1.33 3e16\n1.67 3e16\n1.68 0\n");
        var given = new Calibration(RealData.Calibration.Root) { SensitivityFile = curve };
        var model = folder["a.GrismFLT.fits"];
        GroupFLT.Read(field.Files.GrismExposures, given, field.Options).WithFullModel().Exposures[0].Save(model);
        MultiBeam Extract() => GroupFLT.Read([model], RealData.Calibration, new()).Extract(1)!;
        static double Peak(MultiBeam beams) => beams.Beams[0].Beam.Sensitivity.ToArray().Max();

        Extract().Save(folder["a.beams.fits"]);
        var stored = Peak(MultiBeam.Load(folder["a.beams.fits"], RealData.Calibration));
        Assert.Equal(1, stored / Peak(MultiBeam.Load(folder["a.beams.fits"], given)), 1e-6);
        Assert.Equal(1, stored / Peak(Extract()), 1e-6);

        // Without the curve, beams fall back on their TRACE table, which holds it too. A model cannot.
        File.Delete(curve);
        Assert.Equal(1, stored / Peak(MultiBeam.Load(folder["a.beams.fits"], RealData.Calibration)), 1e-3);
        Assert.Contains("--sensitivity", Assert.Throws<InputException>(Extract).Message);
    }

    [FactWith(Needs.Shared)]
    public void TheSpecwcsAndPhotomThatAHeaderNames_ComeBeforeNewerOnes()
    {
        var specwcs = RealData.CalibrationFile("CONF/crds/jwst_niriss_specwcs_0078.GR150C.F150W.asdf");
        foreach (var number in new[] { "0001", "0002" })
        {
            File.Copy(specwcs, folder[$"CONF/crds/jwst_niriss_specwcs_{number}.asdf"]);
            WritePhotom(
                $"CONF/crds/jwst_niriss_photom_{number}.fits",
                Column.Of("filter", ["GR150C"]),
                Column.Of("pupil", ["F150W"]),
                Column.Of<short>("order", [1]),
                Column.Of<float>("photmjsr", [20]),
                Column.Of<float>("wavelength", [1.33f, 1.67f], cellShape: [2]),
                Column.Of<float>("relresponse", [1, 1], cellShape: [2])
            );
        }

        using var field = new OneSource(Camera.Niriss, new() { Grism = "GR150C", Band = "F150W" });
        string[] Files(string number, out GrismFLT exposure)
        {
            var path = field
                .Edited()
                .Headers(hdu =>
                    hdu.Header.Without("CONFFILE")
                        .With("R_SPCWCS", $"crds://jwst_niriss_specwcs_{number}.asdf")
                        .With("R_PHOTOM", $"crds://jwst_niriss_photom_{number}.fits")
                )
                .Save(folder[$"{number}_rate.fits"]);
            var group = GroupFLT.Read([path], new(folder.Root), field.Options).WithFullModel();
            exposure = group.Exposures[0];
            group.Extract(1)!.Save(folder[$"{number}.beams.fits"]);
            var beams = MultiBeam.Load(folder[$"{number}.beams.fits"], new Calibration(folder.Root));
            return [.. Provenance.FilesOf(beams.Target, new(folder.Root)).Select(file => Path.GetFileName(file))];
        }

        Assert.Equal(["jwst_niriss_specwcs_0001.asdf", "jwst_niriss_photom_0001.fits"], Files("0001", out var named));
        Assert.Empty(OneSource.Warnings(named, "ambiguous_configuration"));
        Assert.Equal(["jwst_niriss_specwcs_0002.asdf", "jwst_niriss_photom_0002.fits"], Files("0009", out var lacking));
        Assert.Matches(
            "specwcs_0009.*photom_0009",
            Assert.Single(OneSource.Warnings(lacking, "ambiguous_configuration"))
        );
    }

    [Theory]
    [InlineData("CLEAR", 0.4)]
    [InlineData("MASKRND", 2.0)]
    public void AnImagesZeroPoint_IsTheRowOfBothWheels(string pupil, double expected)
    {
        var path = WritePhotom(
            "photom.fits",
            Column.Of("filter", ["F335M", "F335M", "F335M"]),
            Column.Of("pupil", ["MASKBAR", "MASKRND", "CLEAR"]),
            Column.Of<double>("photmjsr", [3, 2, 0.4])
        );
        FitsHeader primary = new([new("INSTRUME", "NIRCAM"), new("FILTER", "F335M"), new("PUPIL", pupil)]);
        Assert.Equal(expected * 1e-7, ImagingPhotom.Read(path, primary, null).Janskys, 1e-15);
    }

    private string WritePhotom(string name, params Column[] columns)
    {
        FitsFile.Write(
            folder[name],
            [
                Hdu.Primary(new([new("PIXAR_SR", 1e-13)])),
                Hdu.FromTable(new Table(columns), new([new("EXTNAME", "PHOTOM")])),
            ]
        );
        return folder[name];
    }
}
