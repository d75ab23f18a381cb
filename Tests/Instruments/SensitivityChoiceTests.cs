using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Configurations;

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
}
