using System.Formats.Tar;
using System.IO.Compression;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Sky;
using Grizli.Functional.Pipeline;
using Grizli.Functional.Pipeline.Prep;
using Xunit.Abstractions;

namespace Grizli.Functional.Tests.Prep;

public sealed class RealVisitTests(ITestOutputHelper output) : IDisposable
{
    private readonly Scratch folder = new();

    private static string[] Ers => Directory.GetFiles(Repository.Shared("data/ers-visit"));

    public void Dispose() => folder.Dispose();

    [FactWith(Needs.Shared)]
    public void Parse_FindsFourVisitsAndTwoPairs()
    {
        var layout = Archive();
        var plan = Visits.Parse(layout.Exposures, new());
        Assert.Equal([4, 4, 4, 4], plan.Visits.Select(visit => visit.Exposures.Count));
        Assert.Equal(
            [
                ("wfc3-ersii-g01-b6o-21-119.0-f098m", "wfc3-ersii-g01-b6o-21-119.0-g102"),
                ("wfc3-ersii-g01-b6o-23-119.0-f140w", "wfc3-ersii-g01-b6o-23-119.0-g141"),
            ],
            plan.Pairs.Select(pair => (pair.Direct.Name, pair.Grism.Name))
        );
        Assert.Contains(
            "grism: wfc3-ersii-g01-b6o-21-119.0-g102",
            File.ReadAllText(Visits.Write(plan, new(layout, RealData.Calibration), layout.Prep).Written[0]),
            StringComparison.Ordinal
        );

        ExposureInfo[] first = [.. plan.Groups[0].Direct!.Exposures];
        string[] Names(VisitOptions options, params ExposureInfo[] exposures) =>
            [.. Visits.Plan(exposures, options).Visits.Select(visit => visit.Name["wfc3-ersii-g01-".Length..])];
        Assert.Equal(["b6o-21-119.0-a-f098m", "b6o-21-119.0-b-f098m"], Names(new() { MaxDt = 0.04 }, first));
        Assert.Equal(
            ["b6o-21-119.0-f098m"],
            Names(new(), first[0] with { Angle = 119.49 }, first[1] with { Angle = 119.51 })
        );
        Assert.Equal(["b6o-119.0-f098m"], Names(new(), first[0], first[1] with { VisitId = "22" }));
        Assert.Equal(
            ["b6o-21-119.0-f098m", "b6o-21-000.0-f098m"],
            Names(new(), first[0], first[1] with { Angle = 359.8 })
        );
        Assert.Equal(
            "_._x_y-b6o-21-119.0-f098m",
            Visits.Plan([first[0] with { Target = "../x y" }], new()).Groups[0].Name
        );
        Assert.Contains(
            "no exposure time",
            Assert.Single(Visits.Plan([first[0] with { Seconds = 0 }], new()).Warnings),
            StringComparison.Ordinal
        );
    }

    [FactWith(Needs.Shared)]
    public void Parse_PairsANircamGrismWithItsOwnDetector()
    {
        var plan = Visits.Parse(Directory.GetFiles(Repository.Shared("data/raw-headers"), "*_rate.fits.gz"), new());
        Assert.Equal(4, plan.Visits.Count());
        Assert.Equal(
            ("unknown-42424-001-000.0-nrcalong-f356w-clear", "unknown-42424-001-000.0-nrcalong-f356w-grismr"),
            Assert.Single(plan.Pairs.Select(pair => (pair.Direct.Name, pair.Grism.Name)))
        );
    }

    [FactWith(Needs.Shared)]
    public void IdcTable_GivesTheWcsThatTheArchiveHasToday()
    {
        var layout = Archive();
        var worst = Ers.Max(path =>
        {
            using FitsFile raw = FitsFile.Open(Path.Combine(layout.Raw, Path.GetFileNameWithoutExtension(path))),
                right = FitsFile.Open(path);
            var ours = IdcTable.Apply(
                RealData.CalibrationFile("iref/w3m18525i_idc.fits"),
                raw[0].Header,
                [raw[1].Header],
                [WcsHeader.Read(raw[1].Header)]
            )[0];
            return RawField.Miss(WcsHeader.Read(right[1].Header), ours);
        });
        output.WriteLine($"worst corner {worst:F5} px");
        Assert.InRange(worst, 0, 0.01);
    }

    [FactWith(Needs.Shared)]
    public void Run_OnRealSky_LeavesNoSky_AndFlagsNoSources()
    {
        var group = Assert.Single(Visits.Parse(Ers, new()).Groups);
        var result = Preprocess.Run(
            group,
            [],
            new(),
            new(new(folder.Root), RealData.Calibration) { Figures = false },
            folder.Root
        );
        Assert.Equal(8, result.Written.Count(path => path.EndsWith("_flt.fits", StringComparison.Ordinal)));
        foreach (var path in Ers)
        {
            using FitsFile ours = FitsFile.Open(folder[Path.GetFileNameWithoutExtension(path)]),
                raw = FitsFile.Open(path);
            var pixels = ours[1].ReadPixels<float>().Where((_, cell) => cell % 11 == 0).Order().ToArray();
            output.WriteLine($"{ours[0].Header.GetString("FILTER")}: median {pixels[pixels.Length / 2]:F4} e/s");

            // The median includes the sources' light: in a simulated grism exposure with no sky at all it is 0.011.
            Assert.InRange(pixels[pixels.Length / 2], 0, 0.011);
            Assert.InRange(ours[0].Header.GetInteger("NCRPIX")!.Value, 0, 100);
            Assert.InRange(RawField.Miss(WcsHeader.Read(raw[1].Header), WcsHeader.Read(ours[1].Header)), 0, 0.1);
        }
    }

    [FactWith(Needs.Shared)]
    public void Run_FramesCutToEightBits_KeepsTheirSkyAndFindsTheirShifts()
    {
        var layout = Archive();
        Array.ForEach(
            [.. layout.Exposures.Where(path => FieldLayout.Stem(path) is not ("ib6o23rtq" or "ib6o23rwq"))],
            File.Delete
        );
        var result = FieldPipeline.Run(
            layout.Folder,
            new()
            {
                To = RunStage.Preprocess,
                Calibration = RealData.Calibration,
                Figures = false,
            }
        );
        Assert.DoesNotContain(result.Warnings, warning => warning.Contains("not shifted", StringComparison.Ordinal));
        using var copy = FitsFile.Open(Path.Combine(layout.Prep, "ib6o23rtq_flt.fits"));
        Assert.InRange(copy[1].Header.GetDouble("SKYLEVEL")!.Value, -0.1, 0.1);
    }

    private FieldLayout Archive()
    {
        using var tar = new GZipStream(
            File.OpenRead(Repository.Shared("data/raw-headers/wfc3-parse-test.tar.gz")),
            CompressionMode.Decompress
        );
        TarFile.ExtractToDirectory(tar, folder.Root, overwriteFiles: false);
        return new(folder["wfc3-parse-test"]);
    }
}
