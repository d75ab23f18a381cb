using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Axe;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Tests.Support;
using MathNet.Numerics.Statistics;
using Xunit.Abstractions;

namespace Grizli.Functional.Tests.Axe;

/// <summary>Against the files that aXe made for the WFC3 cookbook's visit.</summary>
public sealed class RealVisitTests(ITestOutputHelper output) : IDisposable
{
    private const string Stem = "ib6o23rsq_flt_2";

    private readonly Scratch folder = new();

    [FactWith(Needs.Shared)]
    public void Core_FromAxesObjectList_GivesItsAperturesAndNearlyItsContamination()
    {
        Open(folder.Write("one.lis", $"ib6o23rsq_flt.fits {Theirs($"{Stem}.cat")}")).Core();

        // All 24,090 lines: reference pixels, corners, traces, widths, slits, fluxes and flags.
        Assert.Equal(Words(Theirs($"{Stem}.OAF.gz")), Words(folder[$"{Stem}.OAF"]));
        Assert.Equal(365 * 6, ApertureFile.Read(Theirs($"{Stem}.OAF.gz")).Length);

        var pairs = Pixels(Theirs($"{Stem}.CONT.fits.gz"))
            .Zip(Pixels(folder[$"{Stem}.CONT.fits"]))
            .Where(pair => double.IsFinite(pair.First))
            .ToArray();
        var (theirs, ours) = (pairs.Select(pair => pair.First).ToArray(), pairs.Select(pair => pair.Second).ToArray());
        var (ratio, likeness, apart) = (
            ours.Sum() / theirs.Sum(),
            Correlation.Pearson(theirs, ours),
            pairs.Sum(pair => Math.Abs(pair.First - pair.Second)) / theirs.Sum()
        );
        output.WriteLine($"CONT: ratio {ratio:F3}, correlation {likeness:F3}, summed difference {apart:F3}");
        Assert.InRange(ratio, 0.94, 0.96);
        Assert.InRange(likeness, 0.82, 1);
        Assert.InRange(apart, 0, 0.58);
    }

    [FactWith(Needs.Shared)]
    public void TheChain_GivesAxesGridsAndSpectra()
    {
        var reduction = Open(Theirs("aXe.lis"));
        Assert.Contains(
            "WFC3.IR.G141.flat.2.fits",
            Assert.Single(reduction.Core(new() { MasterSkies = ["WFC3.IR.G141.sky.V1.0.fits"] }).Notices)
        );
        reduction.DrzPrep();
        reduction.Drizzle();

        var carried = ObjectList
            .Read(Theirs($"{Stem}.cat"), null, null, Assert.Fail)
            .Zip(ObjectList.Read(folder[$"{Stem}.cat"], null, null, Assert.Fail))
            .ToArray();
        Assert.Equal(365, carried.Length);
        Assert.All(carried, pair =>
            Assert.InRange(
                double.Hypot(
                    pair.First.Position.X - pair.Second.Position.X,
                    pair.First.Position.Y - pair.Second.Position.Y
                ),
                0,
                0.05
            )
        );

        // Objects 100 and 105 are at the edge: they have twenty columns of noise, and no light.
        foreach (
            var (id, likeness, isBright) in new (int, double?, bool)[]
            {
                (10, 0.85, false),
                (100, null, false),
                (105, null, false),
                (110, 0.98, true),
                (200, 0.93, true),
                (280, 0.98, true),
            }
        )
        {
            using var theirs = FitsFile.Open(Theirs($"aXeWFC3_G141_mef_ID{id}.fits"));
            using var ours = FitsFile.Open(folder[$"aXeWFC3_G141_mef_ID{id}.fits"]);
            Assert.Equal(theirs.Select(hdu => hdu.Name), ours.Select(hdu => hdu.Name));
            Assert.Equal(theirs[0].Header.GetInteger("NUM_DRIZ"), ours[0].Header.GetInteger("NUM_DRIZ"));
            Assert.All((string[])["NAXIS1", "NAXIS2", "CRPIX1", "CRVAL1", "CDELT1", "CRPIX2", "CDELT2"], key =>
                Assert.Equal(theirs[1].Header.GetDouble(key), ours[1].Header.GetDouble(key))
            );
            Assert.Equal(
                theirs[1].Header.GetDouble("EXPTIME")!.Value,
                ours[1].Header.GetDouble("EXPTIME")!.Value,
                0.01
            );
            CompareStamp(id, theirs);

            var (expected, actual) = (Sums(theirs), Sums(ours));
            output.WriteLine(
                $"{id}: ratio {actual.Sum() / expected.Sum():F3}, correlation {Correlation.Pearson(expected, actual):F3}"
            );
            Assert.InRange(Correlation.Pearson(expected, actual), likeness ?? -1, 1);
            Assert.True(
                !isBright || Math.Abs((actual.Sum() / expected.Sum()) - 1) < 0.1,
                $"object {id} has {actual.Sum()} for {expected.Sum()}"
            );
        }
    }

    public void Dispose() => folder.Dispose();

    private static string Theirs(string name) => Repository.Shared($"data/axe/{name}");

    private static string[] Words(string path) =>
        [
            .. TextFile
                .ReadAllText(path)
                .Split('\n')
                .Select(line =>
                    string.Join(' ', line.Split(';')[0].Split((char[]?)null, StringSplitOptions.RemoveEmptyEntries))
                )
                .Where(line => line != ""),
        ];

    private static double[] Pixels(string path)
    {
        using var file = FitsFile.Open(path);
        return file.Find("SCI")!.ReadPixels<double>();
    }

    private static double[] Sums(FitsFile file) =>
        [
            .. file.Find("SCI")!
                .ReadPixels<double>()
                .Zip(file.Find("WHT")!.ReadPixels<double>(), (rate, weight) => weight > 0 ? rate : 0)
                .Index()
                .GroupBy(each => each.Index % file[1].Shape[1])
                .Select(column => column.Sum(each => each.Item)),
        ];

    /// <summary>A mef file of aXe's keeps the cards of its first stamp.</summary>
    private void CompareStamp(int id, FitsFile theirs)
    {
        using var stamps = FitsFile.Open(folder[$"{theirs[0].Header.GetString("IMG0001")}_flt_2.DPP.fits"]);
        var ours = stamps.Find($"BEAM_{id}A")!.Header;
        var keys = theirs[1]
            .Header.Select(card => card.Keyword)
            .SkipWhile(key => key != "OBJECTID")
            .TakeWhile(key => key != "EXPTIME")
            .ToArray();
        Assert.Equal(56, keys.Length);
        Assert.All(keys, key => Assert.True(ours.Contains(key), key));
        foreach (
            var (key, tolerance) in new[]
            {
                ("LENGTH", 0),
                ("OWIDTH", 0),
                ("WIDTH", 0.01),
                ("REFPNTX", 0.05),
                ("REFPNTY", 0.05),
                ("SLITWIDT", 0.011),
                ("SPCORR", 1e-5),
                ("DRZ01", 1e-5),
                ("DRZ02", 5e-4),
                ("SKY_CPS", 0.01),
            }
        )
        {
            Assert.Equal(theirs[1].Header.GetDouble(key)!.Value, ours.GetDouble(key)!.Value, tolerance);
        }
    }

    private AxeReduction Open(string list) =>
        AxeReduction.Open(
            list,
            [Theirs("G141.F140W.V4.31.conf")],
            new()
            {
                Images = Repository.Shared("data/ers-visit"),
                Output = folder.Root,
                Calibration = new(Repository.Shared("data/calibration")),
            }
        );
}
