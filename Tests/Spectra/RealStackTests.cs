namespace Grizli.Functional.Tests.Spectra;

/// <summary>Other teams' stacks of galaxies whose redshifts are known from MUSE or from slits.</summary>
public sealed class RealStackTests : IDisposable
{
    private readonly Scratch folder = new();

    public void Dispose() => folder.Dispose();

    [TheoryWith(Needs.Shared)]
    [InlineData("ngdeep_01157", 1.21521)]
    [InlineData("ngdeep_00771", 2.81066)]
    [InlineData("ngdeep_00637", 1.42674)]
    [InlineData("ngdeep_00848", 0.42419)]
    [InlineData("ngdeep_00286", 1.76591)]
    public void NirissStacks_GiveTheKnownRedshift_WithAnotherConfigurationOfTheirBands(string name, double z)
    {
        var stacks = StackFitter.Load(PathOf(name), RealData.WithFlightNiriss(folder.Root));
        var fit = stacks.FitRedshift();
        Assert.Equal(6, stacks.Beams.Count);
        Assert.Equal(z, fit.Best, 0.01 * (1 + z));
        Assert.Equal(z, stacks.FitRedshift(new() { Method = FitMethod.Calibrated }).Best, 0.01 * (1 + z));
        Assert.Contains(fit.Warnings, w => w.Name == "borrowed_sensitivity" && w.Detail.Contains(".V5.conf"));
    }

    [FactWith(Needs.Shared)]
    public void ACurveThatIsCutShort_InventsNoLine()
    {
        // The flat model in this object's 1D file ends at 1.625 µm in F150W, where the spectrum is still bright.
        Directory.CreateSymbolicLink(folder["templates"], RealData.CalibrationFile("templates"));
        var fit = StackFitter.Load(PathOf("ngdeep_00637"), new(folder.Root)).FitRedshift();
        Assert.Equal(1.42674, fit.Best, 0.01);
        Assert.Contains(fit.Warnings, w => w.Name == "borrowed_sensitivity" && w.Detail.Contains(".1D.fits"));
    }

    [FactWith(Needs.Shared)]
    public void AStackWhoseContaminationIsNegative_IsLeftOut()
    {
        var fit = StackFitter
            .Load(PathOf("GN2_17829"), RealData.Calibration)
            .FitRedshift(new() { Method = FitMethod.Calibrated });
        Assert.Equal(0.959, fit.Best, 0.01);
        Assert.Contains(fit.Warnings, w => w.Name == "dropped_beam" && w.Detail.Contains("G141 is left out"));
    }

    [FactWith(Needs.Shared)]
    public void AFrescoSpectrum_GivesItsHalpha()
    {
        var path = Repository.Shared("data/known-redshifts/others/spec_2d_FRESCO_F444W_ID191250_comb.fits.gz");
        var call = Cli.FitCall.Quick(path, "--z-range", "5", "8");
        Assert.Equal(5.3861, (double)call.Only["z_map"]!, 0.003);
        Assert.Contains("assumed_profile", call.Warnings);

        // The pixels of SPEC2D around the line, less each row's continuum, sum to 4.76e-17 erg/s/cm².
        Assert.Equal(1, (double)call.Only["lines"]!["Ha"]!["flux"]! / 4.76e-17, 0.2);

        var counts = new EditedFits(path).Headers(hdu => hdu.Header.With("BUNIT", "DN/s")).Save(folder["counts.fits"]);
        Assert.Contains("only a spectrum in mJy", Cli.FitCall.Quick(counts).Error);
    }

    private static string PathOf(string name) => Repository.Shared($"data/known-redshifts/others/{name}.stack.fits.gz");
}
