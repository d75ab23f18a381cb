using System.Text.Json.Nodes;
using Grizli.Functional.Formats.Fits;

namespace Grizli.Functional.Tests.Cli;

public class FitCommandTests
{
    [FactWith(Needs.Shared)]
    public void Fit_PrintsRedshiftIntervalAndLines()
    {
        var outcome = Outside.Grizli(
            "fit",
            RealData.BeamsPath(161),
            "--calibration",
            RealData.Calibration.Root,
            "--redshift-only"
        );
        Assert.Equal(0, outcome.ExitCode);
        Assert.Matches(@"z = 1\.7418 +68%: 1\.74\d\d to 1\.74\d\d", outcome.Output);
        Assert.Matches(@"OIII +14\.\d\d +0\.9\d", outcome.Output);
        Assert.Contains("fsps", outcome.Error);
    }

    [FactWith(Needs.Shared)]
    public void Json_HasItsFields_InTheOrderOfTheFiles()
    {
        var call = FitCall.Quick(RealData.BeamsPath(161), RealData.NirissPath, RealData.BeamsPath(152));
        Assert.Equal(0, call.ExitCode);
        Assert.Equal([161, 1243, 152], call.Lines.Select(line => (int)line["id"]!));
        var first = call.Lines[0];
        Assert.All("id beams dof z_map z02 z16 z84 z97 chi2_min warnings lines seconds".Split(' '), key =>
            Assert.NotNull(first[key])
        );
        Assert.Equal((8, 8527), ((int)first["beams"]!, (int)first["dof"]!));
        Assert.Equal(15.3, (double)first["lines"]!["OIII"]!["flux"]! / (double)first["lines"]!["OIII"]!["err"]!, 0.2);
        Assert.True(
            (double)first["seconds"]!["read"]! + (double)first["seconds"]!["scan"]!
                <= (double)first["seconds"]!["total"]!
        );
    }

    [FactWith(Needs.Shared)]
    public void ThreadsAndLocale_ChangeNothing()
    {
        var german = new Dictionary<string, string?>
        {
            ["LC_ALL"] = "de_DE.UTF-8",
            ["LANG"] = "de_DE.UTF-8",
            ["GRIZLI"] = RealData.Calibration.Root,
        };
        var other = FitCall.Parse(
            Outside.Grizli(
                german,
                "fit",
                RealData.BeamsPath(152),
                "--fcontam",
                "0.2",
                "--threads",
                "3",
                "--redshift-only",
                "--json"
            )
        );
        Assert.Equal(FitCall.Quick(RealData.BeamsPath(152), "--threads", "1").Results(), other.Results());
    }

    [TheoryWith(Needs.Shared)]
    [InlineData("DOTNET_EnableAVX512", FitMethod.Grizli)]
    [InlineData("DOTNET_EnableAVX512", FitMethod.Calibrated)]
    [InlineData("DOTNET_EnableHWIntrinsic", FitMethod.Grizli)]
    [InlineData("DOTNET_EnableHWIntrinsic", FitMethod.Calibrated)]
    public void InstructionSet_ChangesResultsByUnder1e8(string setting, FitMethod method)
    {
        var narrow = new Dictionary<string, string?> { [setting] = "0", ["GRIZLI"] = RealData.Calibration.Root };
        var call = FitCall.Parse(
            Outside.Grizli(
                narrow,
                "fit",
                RealData.BeamsPath(152),
                "--z-range",
                "1.6",
                "1.9",
                "--method",
                $"{method}".ToLowerInvariant(),
                "--redshift-only",
                "--json"
            )
        );
        var fit = RealData.Beams(152).FitRedshift(new() { Range = (1.6, 1.9), Method = method });
        (double Expected, JsonNode? Actual)[] results =
        [
            (fit.Chi2Min, call.Only["chi2_min"]),
            (fit.Best, call.Only["z_map"]),
            (fit.Interval95.Low, call.Only["z02"]),
            (fit.Lines["OIII"].Flux, call.Only["lines"]!["OIII"]!["flux"]),
        ];
        Assert.All(results, result => Assert.Equal(1, (double)result.Actual! / result.Expected, 1e-8));
    }

    [FactWith(Needs.Shared)]
    public void Options_ReachTheFit()
    {
        string[] options =
        [
            "--z-range",
            "1.5",
            "2",
            "--dz",
            "0.002",
            "0.0005",
            "--fcontam",
            "1",
            "--sys-err",
            "0.1",
            "--min-mask",
            "0.1",
            "--min-sens",
            "0.2",
            "--ebv",
            "0.3",
        ];
        var call = FitCall.Quick([.. options, RealData.BeamsPath(152)]);
        var beams = RealData
            .Beams(152)
            .WithOptions(
                new()
                {
                    ContaminationFactor = 1,
                    SystematicError = 0.1,
                    MinMask = 0.1,
                    MinSensitivity = 0.2,
                    Ebv = 0.3,
                }
            );
        var fit = beams.FitRedshift(new() { Range = (1.5, 2), Steps = (0.002, 0.0005) });
        Assert.Equal(
            (fit.Best, fit.Chi2Min, fit.Lines["OIII"].Flux),
            ((double)call.Only["z_map"]!, (double)call.Only["chi2_min"]!, (double)call.Only["lines"]!["OIII"]!["flux"]!)
        );
    }

    [FactWith(Needs.Shared)]
    public void FilesOfOneObject_Combine_AndAnExposureCountsOnce()
    {
        using var folder = new Scratch();
        string Half(int skip) =>
            new EditedFits(RealData.BeamsPath(161))
                .Keyword("COUNT", _ => 4)
                .Rearrange(hdus =>
                    [hdus[0], .. hdus.Skip(1 + (skip * (hdus.Count - 1) / 8)).Take((hdus.Count - 1) / 2)]
                )
                .Save(folder[$"{skip}.beams.fits"]);
        var call = FitCall.Quick(Half(0), Half(2), Half(4));
        Assert.Equal((8, 8527), ((int)call.Only["beams"]!, (int)call.Only["dof"]!));
        Assert.Equal(1.7418, (double)call.Only["z_map"]!, 1e-4);
        Assert.Contains("repeated_exposure", call.Warnings);
    }

    [FactWith(Needs.Shared)]
    public void SameIdElsewhere_IsAnotherObject()
    {
        using var folder = new Scratch();
        var moved = new EditedFits(RealData.BeamsPath(152)).Keyword("DEC", _ => 10.0).Save(folder["other.beams.fits"]);
        Assert.Equal(2, FitCall.Quick(RealData.BeamsPath(152), moved).Lines.Length);
    }

    [FactWith(Needs.Shared)]
    public void BadFiles_FailAlone()
    {
        using var folder = new Scratch();
        var bytes = File.ReadAllBytes(RealData.BeamsPath(152));
        File.WriteAllBytes(folder["cut.fits"], bytes[..(bytes.Length / 2)]);
        (string Path, string Cause)[] bad =
        [
            (folder["cut.fits"], "truncated"),
            (folder.Write("text.fits", "not an image"), "not a FITS file"),
            (RealData.CalibrationFile("iref/ir_wfc3_map.fits"), "not a beams file"),
            (folder["absent.fits"], "no such file"),
        ];
        var call = FitCall.Quick([.. bad.Select(file => file.Path), RealData.BeamsPath(152)]);
        Assert.Equal(1, call.ExitCode);
        Assert.All(bad.Zip(call.Lines), pair =>
        {
            Assert.Equal(pair.First.Path, (string)pair.Second["file"]!);
            Assert.StartsWith(pair.First.Path, (string)pair.Second["error"]!);
            Assert.Contains(pair.First.Cause, (string)pair.Second["error"]!);
        });
        Assert.Equal(152, (int)call.Lines[^1]["id"]!);
    }

    [FactWith(Needs.Shared)]
    public void AllBeamsMasked_IsAResultWithoutNumbers()
    {
        using var folder = new Scratch();
        var path = new EditedFits(RealData.BeamsPath(152)).Pixels("DQ", (_, _) => 4).Save(folder["masked.beams.fits"]);
        var call = FitCall.Run(path, "--calibration", RealData.Calibration.Root, "--out", folder["out"]);
        Assert.Equal(0, call.ExitCode);
        Assert.Null(call.Only["z_map"]);
        Assert.Contains("no_data", call.Warnings);
    }

    [FactWith(Needs.Shared)]
    public void ARefit_LeavesNoEarlierProductToPassForItsOwn()
    {
        using var folder = new Scratch();
        FitCall Fit(string path, params string[] more) =>
            FitCall.Run([
                path,
                "--calibration",
                RealData.Calibration.Root,
                "--out",
                folder["out"],
                "--method",
                "calibrated",
                .. more,
            ]);
        int Count(string pattern) => Directory.GetFiles(folder["out"], pattern).Length;
        Assert.Null(Fit(RealData.BeamsPath(152), "--z", "1.74").Only["odds"]);
        Fit(RealData.BeamsPath(152), "--z", "1.74", "--no-figures");
        Assert.Equal(4, Count("*.png"));
        Fit(RealData.BeamsPath(152), "--z", "0.5", "--no-figures");
        Assert.Equal(0, Count("*.png"));

        var masked = Fit(
            new EditedFits(RealData.BeamsPath(152))
                .Pixels("DQ", (_, _) => 4)
                .Save(folder["j033216m2743_00152.beams.fits"])
        );
        Assert.Contains("00152.full.fits was left as it was", (string)masked.Only["error"]!);
        Assert.Equal((1, 5), (masked.ExitCode, Count("*.fits")));
    }

    [Fact]
    public void AFileForAFolder_IsRefusedAtOnce()
    {
        using var folder = new Scratch();
        Assert.Contains("taken: is a file", FitCall.Run("absent.beams.fits", "--out", folder.Write("taken", "")).Error);
    }

    [FactWith(Needs.Shared)]
    public void Products_ReplaceOnlyOurOwnFiles()
    {
        using var folder = new Scratch();
        string[] call = [RealData.BeamsPath(152), "--calibration", RealData.Calibration.Root, "--out", folder.Root];
        var full = folder.Write("j033216m2743_00152.full.fits", "precious");
        Assert.Contains("--overwrite", (string)FitCall.Run(call).Only["error"]!);
        Assert.Equal("precious", File.ReadAllText(full));
        Assert.Equal(0, FitCall.Run([.. call, "--overwrite"]).ExitCode);
        var again = FitCall.Run(call);
        using var file = FitsFile.Open(full);
        Assert.Equal((double)again.Only["z_map"]!, file[1].Header.GetDouble("Z_MAP"));
    }

    [Theory]
    [InlineData("fit", "missing")]
    [InlineData("fit a.fits --z-rnage 1 2", "--z-rnage")]
    [InlineData("fit a.fits --z-range 1", "--z-range")]
    [InlineData("fit a.fits --z-range 2 1", "2 to 1")]
    [InlineData("fit a.fits --dz 0 0", "step")]
    [InlineData("fit a.fits --fcontam 0,2", "0,2")]
    [InlineData("fit a.fits --sys-err NaN", "NaN")]
    [InlineData("fit a.fits --sys-err 1e300", "fraction")]
    [InlineData("fit a.fits --ebv -1", "-1")]
    [InlineData("fit a.fits --threads 0", "threads")]
    [InlineData("fit a.fits --calibration nowhere", "nowhere")]
    [InlineData("fit a.fits --templates nowhere", "nowhere")]
    [InlineData("fit a.fits --conf nowhere", "nowhere")]
    public void WrongCall_Exits2_AndSaysWhy(string arguments, string cause)
    {
        var outcome = Outside.Grizli([.. arguments.Split(' '), "--json"]);
        Assert.Equal((2, ""), (outcome.ExitCode, outcome.Output));
        Assert.Contains(cause, outcome.Error);
    }
}
