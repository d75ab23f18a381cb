using Grizli.Functional.Core;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Sky;
using static Grizli.Functional.SimulatedEffects;

namespace Grizli.Functional.Tests.Simulator;

/// <summary>Each effect, as the difference from the same frame without it.</summary>
public sealed class SimulatedEffectTests : IDisposable
{
    private const int Rows = 256,
        Columns = 1024;

    private static readonly SimulatedSource Star = new(1, 150, 2) { IsStar = true, Magnitude = 16 };

    private static readonly SimulationOptions Nircam = new()
    {
        Camera = Camera.NircamA with { Rows = Rows, Columns = Columns },
        Visits =
        [
            new()
            {
                Dithers = [(0, 0)],
                Angle = 30,
                Configuration = GrismConf.Ideal,
            },
        ],
        MosaicScale = 0.5,
        Threads = 1,
    };

    private readonly Scratch folder = new();

    public void Dispose() => folder.Dispose();

    [Fact]
    public void Stripes_RunAlongEachAmplifiersRows_AndLeaveTheNoiseAsItWas()
    {
        var stripes = Electrons(Make(Stripes), Make(None));
        var means = stripes.Chunk(512).Select(line => line.Average()).ToArray();
        Assert.InRange(Rms(means), 7, 16);
        Assert.InRange(Rms(stripes.Select((value, cell) => value - means[cell / 512])), 2, 6);
        Assert.InRange(Rms(means.Chunk(2).Select(pair => pair[0] - pair[1])), 4, 11);
    }

    [Fact]
    public void CosmicRays_AreMostlyFlaggedAndRemoved()
    {
        var (hit, clean) = (Make(SimulatedEffects.CosmicRays), Make(None));
        var (flags, change) = (Plane<int>(hit.GrismExposures[0], "DQ"), Electrons(hit, clean));
        Assert.InRange(flags.Count(bits => bits == (int)JwstQuality.JumpDetected) / (double)flags.Length, 0.06, 0.12);
        Assert.InRange(change.Where((charge, cell) => flags[cell] == 0 && charge > 150).Count(), 20, 150);
        Assert.True(change.Count(charge => Math.Abs(charge) < 0.1) > 0.85 * change.Length);
    }

    [Fact]
    public void Snowballs_HaveHaloesBeyondTheirFlags()
    {
        var hit = Make(Snowballs);
        var (flags, change) = (Plane<int>(hit.GrismExposures[0], "DQ"), Electrons(hit, Make(None)));
        Assert.Contains((int)(JwstQuality.Saturated | JwstQuality.JumpDetected), flags);
        Assert.InRange(change.Where((_, cell) => flags[cell] == 0).Max(), 25, 80);
    }

    [Fact]
    public void HotPixels_StayInPlace_WhateverTheSeed()
    {
        var (one, other) = (Make(HotPixels), Make(HotPixels, Nircam with { Seed = 2 }));
        var flags = Plane<int>(one.GrismExposures[0], "DQ");
        Assert.Equal(flags, Plane<int>(other.DirectExposures[0], "DQ"));
        Assert.Equal(flags.Select(bits => bits != 0), Plane<float>(one.GrismExposures[0], "SCI").Select(float.IsNaN));
        Assert.InRange(Electrons(one, Make(None)).Count(charge => charge > 500), 15, 80);
    }

    [Fact]
    public void TheBackground_ContainsTheImagingFlat_AndNircamsGrismFlatIsAllOnes()
    {
        var files = Make(Flat | SimulatedEffects.Sky, Nircam with { AddNoise = false }, Star with { Magnitude = 30 });
        string Reference(string type, string wheel) =>
            files.References.Single(path =>
                Path.GetFileName(path) == $"jwst_nircam_{type}_sim-nrcalong-f444w-{wheel}.fits"
            );
        var (flat, sky) = (
            Plane<float>(Reference("flat", "clear"), "SCI"),
            Plane<float>(Reference("bkg", "grismr"), "SCI")
        );
        var (rates, marks) = (
            Plane<float>(files.GrismExposures[0], "SCI"),
            Plane<int>(Reference("flat", "clear"), "DQ")
        );
        double Scatter(Func<int, double> value)
        {
            var values = Enumerable
                .Range(0, rates.Length)
                .Where(cell => marks[cell] == 0)
                .Select(value)
                .Where(double.IsFinite)
                .ToArray();
            var mean = values.Average();
            return Rms(values.Select(one => (one / mean) - 1));
        }

        Assert.InRange(Scatter(cell => rates[cell] / sky[cell]), 0.005, 0.01);
        Assert.InRange(Scatter(cell => rates[cell] / flat[cell] / sky[cell]), 0.02, 0.06);
        Assert.InRange(marks.Count(bits => bits != 0), 200, 330);
        Assert.Equal([1f], Plane<float>(Reference("flat", "grismr"), "SCI").Distinct());
    }

    [Fact]
    public void ABrightStar_Saturates_AndHasSixSpikes()
    {
        var quiet = Nircam with { AddNoise = false };
        var image = Plane<float>(
            Make(Spikes | Saturation, quiet, Star with { Magnitude = 14 }).DirectExposures[0],
            "SCI"
        );
        float At(double radius, double degrees) =>
            image[
                ((int)Math.Round(127.5 + (radius * Math.Cos(double.DegreesToRadians(degrees)))) * Columns)
                    + (int)Math.Round(511.5 + (radius * Math.Sin(double.DegreesToRadians(degrees))))
            ];
        Assert.True(float.IsNaN(At(0, 0)));
        Assert.All([0, 60, 120, 180, 240, 300], angle => Assert.True(At(60, angle) > 0.1 + (100 * At(60, angle + 30))));
    }

    [Fact]
    public void LineMaps_MoveALinesLight_AndKeepItsFlux()
    {
        SimulatedSource galaxy = new(3, 150, 2)
        {
            Magnitude = 23,
            Redshift = 1.1,
            HalfLightRadius = 0.5,
            Lines = new Dictionary<string, double> { ["Ha"] = 5e-16 },
        };
        float[] Light(SimulatedEffects effects)
        {
            var pixels = new float[Camera.Ideal.Rows * Camera.Ideal.Columns];
            new FieldSimulator([galaxy], new() { Effects = effects }).Disperse(3, 0, pixels);
            return pixels;
        }

        var (plain, apart) = (Light(None), Light(SimulatedEffects.LineMaps));
        Assert.Equal(1, apart.Sum() / plain.Sum(), 0.002);
        Assert.InRange(plain.Zip(apart, (a, b) => Math.Abs(a - b)).Sum() / plain.Sum(), 0.03, 0.5);
    }

    [Fact]
    public void ARateFile_GetsItsTrueWcsFromItsDistortionFile_UnlessThePointingIsWrong()
    {
        var truth = new FieldSimulator([Star], Nircam).Frames[0].Core;
        double Miss(SimulatedEffects effects)
        {
            var files = Make(effects);
            using var file = FitsFile.Open(files.GrismExposures[0]);
            Assert.EndsWith("RAW/jw99999001001_03101_00001_nrcalong_rate.fits", file.Path);
            Assert.False(file[1].Header.Contains("A_ORDER") || file[0].Header.Contains("PHOTFLAM"));
            var distortion = files.References.Single(path => path.EndsWith(".asdf", StringComparison.Ordinal));
            var stated = JwstWcs.Read(file, new(folder.Root), distortion);
            return CameraGeometry
                .outline(truth)
                .Max(pixel => SkyPointModule.separation(WcsModule.toSky(truth, pixel), WcsModule.toSky(stated, pixel)));
        }

        Assert.InRange(Miss(SimulatedEffects.Archive), 0, 0.001);
        Assert.InRange(Miss(SimulatedEffects.Archive | SimulatedEffects.Pointing), 0.02, 0.4);
    }

    [Fact]
    public void TheTool_TakesAListOfEffects_AndNamesAnUnknownOne()
    {
        string[] call =
        [
            "simulate",
            "--exposures",
            "1",
            "--mag-range",
            "20",
            "21",
            "--out",
            folder["field"],
            "--effects",
        ];
        Assert.Contains("there is no effect 'fog'", Outside.Grizli([.. call, "flat", "fog"]).Error);
        Assert.Contains($"grizli run {folder["field"]}", Outside.Grizli([.. call, "hot-pixels,flat"]).Output);
        Assert.Contains(16, Plane<int>(folder["field/RAW/sim01g01_flt.fits"], "DQ"));
    }

    private static T[] Plane<T>(string path, string name)
        where T : unmanaged, System.Numerics.INumber<T>
    {
        using var file = FitsFile.Open(path);
        return file.Find(name)!.ReadGrid<T>().Cells;
    }

    /// <summary>The difference of two grism frames, in electrons.</summary>
    private static double[] Electrons(SimulatedFiles with, SimulatedFiles without) =>
        [
            .. Plane<float>(with.GrismExposures[0], "SCI")
                .Zip(Plane<float>(without.GrismExposures[0], "SCI"), (a, b) => (a - b) * 1200 * Nircam.Camera.Gain),
        ];

    private static double Rms(IEnumerable<double> values) => Math.Sqrt(values.Average(value => value * value));

    private SimulatedFiles Make(
        SimulatedEffects effects,
        SimulationOptions? options = null,
        SimulatedSource? source = null
    ) =>
        new FieldSimulator([source ?? Star], (options ?? Nircam) with { Effects = effects }).Write(
            folder[$"{(int)effects}-{options?.Seed}"]
        );
}
