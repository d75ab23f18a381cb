using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Fits;

namespace Grizli.Functional.Tests.Cli;

public sealed class FitExtrasTests : IDisposable
{
    private readonly Scratch scratch = new();

    private static string Galaxy => RealData.BeamsPath(152);

    [FactWith(Needs.Shared)]
    public void EveryStep_IsInTheJsonAndTheText()
    {
        var fluxes = scratch.Write(
            "fluxes.csv",
            "id,filter,flux_uJy,err\n152,F125W,1.2,0.05\n152,F140W,1.3,0.05\n152,F814W,0.6,0.1"
        );
        string[] call =
        [
            Galaxy,
            "--photometry",
            fluxes,
            "--scale-photometry",
            "0",
            "--trace-shift",
            "--line-width",
            "--stars",
            "--z-range",
            "1.6",
            "1.9",
        ];
        var json = FitCall.Quick(call).Only;

        var (shifts, shifted) = RealData.Beams(152).FitTraceShift();
        var beams = shifted.WithPhotometry(shifted.GetPhotometry(Formats.Tables.TableFile.Read(fluxes)));
        var scale = beams.ScaleToPhotometry()!;
        var fit = beams.WithSpectrumScale(scale.Coefficients).FitRedshift(new() { Range = (1.6, 1.9) });
        Assert.Equal(fit.Chi2Min, (double)json["chi2_min"]!);
        Assert.Equal(shifts[1].Rows, (double)json["trace_shifts"]![1]!["shift"]!);
        Assert.Equal(scale.Coefficients[0], (double)json["scale"]![0]!["coefficient"]!);
        Assert.Equal(fit.BestFit!.FitLineWidth()!.Narrow!.Value.Fwhm, (double)json["line_width"]!["fwhm"]!);
        Assert.Equal(fit.Fitter.FitStars().Ranking[0].Name, (string)json["stars"]![0]!["name"]!);
        Assert.Equal(fit.Candidates[1].DeltaChi2, (double)json["candidates"]![1]!["delta_chi2"]!);
        Assert.All(json["photometry"]!.AsArray(), band =>
            Assert.Equal((double)band!["flam"]!, (double)band["model"]!, 3 * (double)band["err"]!)
        );

        var text = Outside
            .Grizli(["fit", .. call, "--calibration", RealData.Calibration.Root, "--out", scratch.Root])
            .Output;
        Assert.All(
            [
                "candidate",
                "line width: FWHM",
                "trace shift of G141",
                "spectra over photometry",
                "wfc3_ir_f140w",
                "  star ",
            ],
            part => Assert.Contains(part, text)
        );
        using var full = FitsFile.Open(Assert.Single(Directory.GetFiles(scratch.Root, "*.full.fits")));
        Assert.Equal(shifts[1].Rows, full[1].Header.GetDouble("TSHFT002"));
        Assert.Equal((double)json["line_width"]!["fwhm"]!, full[1].Header.GetDouble("LINEFWHM"));
    }

    [FactWith(Needs.Shared)]
    public void Tables_GoByObject_AndWarnOfAMissingOne()
    {
        var prior = scratch.Write("prior.csv", "id,z,pz\n152,0.9,0\n152,1.1,1\n152,1.3,0");
        var call = FitCall.Quick(
            Galaxy,
            RealData.BeamsPath(161),
            "--prior",
            prior,
            "--photometry",
            scratch.Write("fluxes.csv", "id,f_F140W,e_F140W\n152,2,0.2")
        );
        Assert.Equal(1.089, (double)call.Lines[0]["z_map"]!, 0.005);
        Assert.Equal(1.742, (double)call.Lines[1]["z_map"]!, 0.001);
        Assert.Equal(["no_photometry", "no_prior"], call.Lines[1]["warnings"]!.AsArray().Select(name => (string)name!));
        Assert.Contains("taken to be in uJy", call.Error);
    }

    [FactWith(Needs.Shared)]
    public void Params_GiveAnyOption_AndFlagsWin()
    {
        scratch.Write("survey/prior.txt", "0 1\n4 1");
        var file = scratch.Write(
            "survey/fit.yml",
            "# mine\nzr: [1, 2]\nLines: [Ha, [N II]]\nfwhm: 500\nsys-err: 0.5\nbad_angle_threshold: 0\nstars: no\nline_width: true\nprior: prior.txt\nebv:\n"
        );
        var merged = FitCall.Quick(Galaxy, "--params", file, "--z", "1.09", "--sys-err", "0.1");
        Assert.Equal(
            FitCall
                .Quick(
                    "--lines",
                    "Ha",
                    "NII",
                    Galaxy,
                    "--fwhm",
                    "500",
                    "--line-width",
                    "--z",
                    "1.09",
                    "--sys-err",
                    "0.1"
                )
                .Results(),
            merged.Results()
        );
        var fit = RealData
            .Beams(152)
            .WithOptions(new() { SystematicError = 0.1 })
            .FitRedshift(
                new()
                {
                    Range = (1.09, 1.09),
                    Fwhm = 500,
                    LineNames = ["Ha", "NII"],
                }
            );
        Assert.Equal(
            (1.09, fit.Lines["NII"].Flux),
            ((double)merged.Only["z_map"]!, (double)merged.Only["lines"]!["NII"]!["flux"]!)
        );
    }

    [FactWith(Needs.Shared)]
    public void BadAngle_IsDropped_UnlessTheThresholdIsZero()
    {
        var real = RealData.Beams(161).Beams.Where(beam => beam.Grism == "G141").ToArray();
        var (turned, random) = (0, new Random(1));
        new MultiBeam(real, RealData.Calibration).Save(scratch["plain.beams.fits"]);
        var spoilt = new EditedFits(scratch["plain.beams.fits"])
            .Pixels("SCI", (value, _) => value + (0.15 * (random.NextDouble() - 0.5)), only: 0)
            .Headers(hdu =>
                hdu.Name == "REF" && turned++ == 0 ? hdu.Header.With("CD1_1", 0.0).With("CD2_2", 0.0) : hdu.Header
            )
            .Save(scratch["spoilt.beams.fits"]);
        var call = FitCall.Quick(spoilt, "--z", "1.742");
        Assert.Equal((3, "dropped_angle"), ((int)call.Only["beams"]!, Assert.Single(call.Warnings)));
        Assert.Equal(4, (int)FitCall.Quick(spoilt, "--z", "1.742", "--bad-angle-threshold", "0").Only["beams"]!);
    }

    [Theory]
    [InlineData("fwhm: 500\nfcontan: 1", "line 2: there is no parameter 'fcontan': did you mean 'fcontam'?")]
    [InlineData("fwhm: wide", "line 1: --fwhm needs a number")]
    [InlineData("z_range: 1", "takes two values, not 1")]
    [InlineData("z_range: [1, 2]\nzr: [1, 2]", "line 2: --z-range is given twice")]
    [InlineData("z: 1\nz_range: [1, 2]", "--z-range cannot go with it")]
    [InlineData("bad_angle_threshold: 0.5", "must be above 1")]
    public void Params_AtFault_AreAWrongCall(string text, string cause)
    {
        var call = FitCall.Run("absent.beams.fits", "--params", scratch.Write("fit.yml", text));
        Assert.Equal(2, call.ExitCode);
        Assert.Contains(cause, call.Error);
    }

    [Theory]
    [InlineData("fwhm: [1", "not valid YAML")]
    [InlineData("fwhm: 1\nfwhm: 2", "not valid YAML")]
    [InlineData("fwhm = 1", "line 1: parameters are written as 'name: value'")]
    [InlineData("stars: perhaps", "stars is true or false")]
    [InlineData("stars: &a [*a]", "names nothing that is complete")]
    [InlineData("stars: [[[1]]]", "takes a value or a list")]
    public void Yaml_AtFault(string text, string cause) =>
        Assert.Contains(
            cause,
            Assert.Throws<InputException>(() => ParameterFile.Read(scratch.Write("fit.yml", text))[0].Flag).Message
        );

    public void Dispose() => scratch.Dispose();
}
