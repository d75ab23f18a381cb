using Grizli.Functional.Formats;
using Grizli.Functional.Tests.Cli;

namespace Grizli.Functional.Tests.Spectra;

/// <summary><c>grizli fit</c> with stacks and with <c>--psf</c>.</summary>
public class CommandTests
{
    private static string Stack152 => Repository.Shared("reference/ers152/j033216m2743_00152.stack.fits.gz");

    [FactWith(Needs.Shared)]
    public void Fit_OfStacks_WritesTheFit_AndLeavesThemAlone()
    {
        using var folder = new Scratch();
        string[] names = ["GN2_22945.stack.fits", "ngdeep_00151.stack.fits", "ngdeep_00151.1D.fits"];
        Array.ForEach(names, name => File.Copy(Repository.Shared("data/products/" + name), folder[name]));
        var call = FitCall.Run(
            folder[names[0]],
            folder[names[1]],
            "--calibration",
            RealData.Calibration.Root,
            "--out",
            folder.Root,
            "--overwrite"
        );
        Assert.Equal(0, call.ExitCode);
        Assert.Equal([(22945, 1), (151, 6)], call.Lines.Select(line => ((int)line["id"]!, (int)line["beams"]!)));
        Assert.True(File.Exists(folder["GN2_22945.full.fits"]) && File.Exists(folder["ngdeep_00151.full.fits"]));
        Assert.All(names, name =>
            Assert.Equal(File.ReadAllBytes(Repository.Shared("data/products/" + name)), File.ReadAllBytes(folder[name]))
        );
    }

    [FactWith(Needs.Shared)]
    public void Fit_OfAStack_KeepsTheFitOfTheBeams_UnlessTold()
    {
        using var folder = new Scratch();
        string Named(string kind) => folder[$"j033216m2743_00152.{kind}.fits"];
        void Fit(params string[] words) =>
            Assert.Equal(
                0,
                FitCall
                    .Run([
                        .. words,
                        "--calibration",
                        RealData.Calibration.Root,
                        "--out",
                        folder.Root,
                        "--z",
                        "1.74",
                        "--no-figures",
                    ])
                    .ExitCode
            );

        Fit(RealData.BeamsPath(152));
        var row = File.ReadAllBytes(Named("row"));
        Fit(Named("stack"));
        Assert.NotNull(FullProduct.Load(Named("full")).Maps);
        Assert.Equal(row, File.ReadAllBytes(Named("row")));
        Assert.Equal("stacks", FullProduct.Load(Named("full-stack")).Header.GetString("G_INPUT"));
        Assert.Contains(
            "not a beams file",
            Assert.Throws<InputException>(() => MultiBeam.Load(Named("full"))).Message,
            StringComparison.Ordinal
        );

        Fit(Named("stack"), "--overwrite");
        Assert.Null(FullProduct.Load(Named("full")).Maps);
    }

    [FactWith(Needs.Shared)]
    public void Fit_OfAStackBesideItsBeams_CountsThePhotonsOnce()
    {
        var call = FitCall.Quick(Stack152, RealData.BeamsPath(152));
        Assert.Equal(RealData.Beams(152).DegreesOfFreedom, (int)call.Only["dof"]!);
        Assert.Contains("repeated_exposure", call.Warnings);
    }

    [FactWith(Needs.Shared)]
    public void Fit_WithPsf_ModelsAStar_AndRefusesWhatHasNone()
    {
        var call = FitCall.Quick(
            RealData.BeamsPath(161),
            RealData.NirissPath,
            Repository.Shared("data/products/GN2_22945.stack.fits"),
            "--psf",
            "--z-range",
            "1.6",
            "1.9"
        );
        Assert.Equal(1, call.ExitCode);
        Assert.Equal(RealData.Beams(161).WithEffectivePsf().DegreesOfFreedom, (int)call.Lines[0]["dof"]!);
        Assert.Equal(1.742, (double)call.Lines[0]["z_map"]!, 0.005);
        Assert.Contains("WFC3/IR alone", (string)call.Lines[1]["error"]!, StringComparison.Ordinal);
        Assert.Contains("fit its beams", (string)call.Lines[2]["error"]!, StringComparison.Ordinal);
    }
}
