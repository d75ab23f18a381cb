using Grizli.Functional.Core;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Configurations;
using Grizli.Functional.Formats.Fits;

namespace Grizli.Functional.Tests.Instruments;

/// <summary>Configurations and headers that are not of the data.</summary>
public sealed class ConfigurationMatchTests
{
    private const string G141 = "G141.F140W.V4.32.conf",
        G102 = "G102.F105W.V4.32.conf";

    [TheoryWith(Needs.Shared)]
    [InlineData(G141, "WFC3", "G141", null, null)]
    [InlineData(G141, "WFC3", "G102", null, "of G141, but the data are of G102")]
    [InlineData("GRISM_WFC3/IR/G102.conf", "WFC3", "G141", null, "of G102")]
    [InlineData("ACS.WFC.CHIP1.Stars.conf", "WFC3", "G141", null, "of ACS")]
    [InlineData("GR150C.F150W.220725.conf", "NIRISS", "GR150R F150W", null, "of GR150C")]
    [InlineData("GR150C.F150W.220725.conf", "NIRISS", "GR150C F200W", null, "of F150W")]
    [InlineData("GRISM_NIRCAM/V9/NIRCAM_F444W_modA_R.conf", "NIRCAM", "GRISMR F444W", "B", "of module A")]
    [InlineData("GRISM_NIRCAM/V9/NIRCAM_F444W_modB_C.conf", "NIRCAM", "GRISMC F444W", "B", null)]
    [InlineData("roman/Roman.G150.conf", "WFI", "GRISM", "WFI01", null)]
    public void Refusal_NamesBothModes(
        string conf,
        string instrument,
        string elements,
        string? detector,
        string? expected
    )
    {
        List<Warning> remarks = [];
        var match = new ConfigurationMatch(
            RealData.Calibration.Configuration(Conf(conf)),
            ObservingMode.Parse(instrument, elements, detector),
            "x",
            remarks
        );
        var refusal = match.Refusal(null, FitsHeader.Empty);
        Assert.Equal(expected is null, refusal is null);
        Assert.Contains(expected ?? "", refusal ?? "");
        Assert.Empty(remarks);
    }

    [FactWith(Needs.Shared)]
    public void Beams_RefuseAnotherGrism() =>
        Assert.Contains(
            "the data are of G102",
            Assert
                .Throws<InputException>(() =>
                    MultiBeam.Load(
                        RealData.BeamsPath(152),
                        RealData.Calibration,
                        new() { ConfigurationPath = Conf(G141) }
                    )
                )
                .Cause
        );

    [FactWith(Needs.Shared)]
    public void AnExposure_RefusesAnotherGrism_AndWarnsOfOneThatItNames()
    {
        using var one = new OneSource(Camera.Wfc3Ir, new() { Grism = "G141" });
        FieldOptions With(string path) => one.Options with { ConfigurationPath = path };
        Assert.Empty(OneSource.Warnings(one.Load(null, With(Conf(G141))), "wrong_configuration"));
        Assert.Contains("of G102", Assert.Throws<InputException>(() => one.Load(null, With(Conf(G102)))).Cause);
        var direct = one.Edited().Keyword("FILTER", _ => "F140W");
        Assert.Contains(
            "not a grism exposure",
            Assert.Throws<InputException>(() => one.Load(direct, With(Conf(G141)))).Cause
        );

        var naming = one.Edited().Headers(hdu => hdu.Header.With("CONFFILE", G102));
        Assert.Contains("of G102", Assert.Single(OneSource.Warnings(one.Load(naming), "wrong_configuration")));
        one.Folder.Write("blue.txt", "8000 0\n9000 1e16\n10000 0");
        var nameless = one.Folder.Write(
            "own.conf",
            "BEAMA 10 90\nDYDX_A_0 0\nDLDP_A_0 7000\nDLDP_A_1 25\nSENSITIVITY_A blue.txt"
        );
        Assert.Contains(
            "9000 A, outside G141",
            Assert.Single(OneSource.Warnings(one.Load(null, With(nameless)), "wrong_configuration"))
        );
    }

    [FactWith(Needs.Shared)]
    public void AnAbsurdWheel_IsNotFollowed()
    {
        using var one = new OneSource(
            Camera.Niriss,
            new()
            {
                Grism = "GR150C",
                Band = "F150W",
                WheelPosition = 354.1,
            }
        );
        GrismFLT At(object position) => one.Load(one.Edited().Keyword("FWCPOS", _ => position));
        Assert.Empty(OneSource.Warnings(one.Load(), "wheel_position"));
        Assert.Empty(OneSource.Warnings(At(-5.9), "wheel_position"));
        Assert.Contains("turned by that much", Assert.Single(OneSource.Warnings(At(352), "wheel_position")));

        var absurd = At(33.6);
        Assert.Contains("FWCPOS is 33.6", Assert.Single(OneSource.Warnings(absurd, "wheel_position")));
        Assert.Equal(OneSource.Doubles(At(0.0).ComputeModelOrders(1)), OneSource.Doubles(absurd.ComputeModelOrders(1)));
    }

    [FactWith(Needs.Shared)]
    public void AModule_ThatContradictsTheDetector_IsRefused()
    {
        using var one = new OneSource(Camera.NircamA, new() { Grism = "GRISMR" });
        Assert.Contains(
            "MODULE is B, but DETECTOR is NRCALONG",
            Assert.Throws<InputException>(() => one.Load(one.Edited().Keyword("MODULE", _ => "B"))).Cause
        );
    }

    [Theory]
    [InlineData("DYDX_ORDER_A 1", "DYDX_ORDER_A is 1, but DYDX_A_1 is missing")]
    [InlineData("DISP_ORDER_A 2", "DISP_ORDER_A is 2, but DLDP_A_2 is missing")]
    public void ADeclaredCoefficient_MustBeThere(string declaration, string cause)
    {
        using var folder = new Scratch();
        var path = folder.Write("own.conf", $"{declaration}\nBEAMA 10 90\nDYDX_A_0 0\nDLDP_A_0 10000\nDLDP_A_1 45");
        Assert.Contains(cause, Assert.Throws<InputException>(() => GrismConf.Load(path, Ideal.NoCalibration)).Cause);
    }

    private static string Conf(string name) => RealData.CalibrationFile("CONF/" + name);
}
