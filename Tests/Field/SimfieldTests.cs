using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Tests.Fitting;
using Xunit.Abstractions;

namespace Grizli.Functional.Tests.Field;

/// <summary>The field that Python grizli dispersed, against its model and the truth.</summary>
public sealed class SimfieldTests(ITestOutputHelper output)
{
    private static readonly string Saved = Repository.Shared("reference/simfield/isim01e1q.01.GrismFLT.fits.gz");

    private static readonly Lazy<GroupFLT> First = new(() =>
        GroupFLT
            .Load(
                Directory.GetFiles(Data(""), "*_flt.fits.gz").Order(StringComparer.Ordinal),
                RealData.Calibration,
                new()
                {
                    References = [Data("simfield-f140w_drz_sci.fits.gz")],
                    Segmentation = Data("simfield-ir_seg.fits.gz"),
                    Catalog = Data("simfield-ir.cat.fits"),
                }
            )
            .WithFullModel()
    );

    private static readonly Lazy<GroupFLT> Refined = new(() => First.Value.RefineList());

    [FactWith(Needs.Shared)]
    public void FirstModel_AgreesWithThePeers()
    {
        using var scratch = new Scratch();
        First.Value.Exposures[0].Save(scratch["ours.fits"]);
        using FitsFile ours = FitsFile.Open(scratch["ours.fits"]),
            theirs = FitsFile.Open(Saved);
        Assert.Equal(theirs.Select(hdu => hdu.ToString()), ours.Take(theirs.Count).Select(hdu => hdu.ToString()));
        (double Ours, double Theirs)[] Pixels(string name) =>
            [.. ours.Find(name)!.ReadPixels<double>().Zip(theirs.Find(name)!.ReadPixels<double>())];
        static double Rms((double Ours, double Theirs)[] pixels) =>
            Math.Sqrt(pixels.Sum(p => Math.Pow(p.Ours - p.Theirs, 2)) / pixels.Sum(p => p.Theirs * p.Theirs));

        var segments = Pixels("SEG");
        var direct = Rms([.. Pixels("DREF").Where((_, i) => segments[i].Theirs > 0)]);
        var equal = segments.Where(p => p.Theirs > 0).Average(p => p.Ours == p.Theirs ? 1.0 : 0);
        var model = Rms([.. Pixels("MODEL").Where(p => p.Theirs > 0.05)]);
        output.WriteLine($"DREF {direct:P2}, SEG {equal:P2}, MODEL {model:P2}");
        Assert.InRange(direct, 0, 0.01);
        Assert.InRange(equal, 0.97, 1);
        Assert.InRange(model, 0, 0.02);
    }

    [FactWith(Needs.Shared)]
    public void Checks_OfItsInputs_FindNothingAmiss() =>
        Assert.Empty(First.Value.Warnings.Select(warning => warning.Name).Except(["partial_mosaic"]));

    [FactWith(Needs.Shared)]
    public void Refinement_ReachesTheNoise_AndTheRedshiftsFollow()
    {
        var group = Refined.Value;
        var right = Galaxies().Take(56).Count(galaxy => galaxy(RealData.PeerTemplates).IsRight);
        output.WriteLine($"chi2 {group.ComputeChi2PerPixel():F4}, {right} of 56 redshifts");
        Assert.InRange(group.ComputeChi2PerPixel(), 0.99, 1.015);
        Assert.InRange(right, 28, 56);
    }

    [FactWith(Needs.Shared)]
    public void CalibratedIntervals_HoldTheTruth_AsOftenAsTheySay()
    {
        var (plain, calibrated) = (new Tally(), new Tally());
        foreach (var galaxy in Galaxies())
        {
            plain.Add(galaxy(new()));
            calibrated.Add(galaxy(new() { Method = FitMethod.Calibrated }));
        }

        output.WriteLine($"grizli: {plain}\ncalibrated: {calibrated}");
        Assert.InRange(calibrated.Count, 140, 160);
        Assert.InRange(calibrated.In68, 0.62, 0.74);
        Assert.InRange(calibrated.In95, 0.91, 1);
        Assert.InRange(
            calibrated.Unwarned.Right,
            Math.Max(plain.Narrow.Right, 0.97 * calibrated.Unwarned.All),
            calibrated.Count
        );
        Assert.InRange(calibrated.PullRms, 0.8, 1.2);
    }

    [FactWith(Needs.Shared)]
    public void Refinement_ImprovesAnExposureThatItNeverSaw()
    {
        var (left, others) = (First.Value.Exposures[0], First.Value.With(First.Value.Members[1..4]).RefineList());
        var spectra = others
            .Exposures.SelectMany(exposure => exposure.Spectra)
            .Where(source => source.Value.IsCgs)
            .DistinctBy(source => source.Key);
        var after = left.WithFullModel(
                new()
                {
                    Spectra = spectra.ToDictionary(source => source.Key, source => source.Value.Spectrum!),
                    IsCgs = true,
                }
            )
            .ComputeChi2PerPixel();
        output.WriteLine(
            $"left out: {left.ComputeChi2PerPixel():F4} to {after:F4}; the others {others.ComputeChi2PerPixel():F4}"
        );
        Assert.InRange(left.ComputeChi2PerPixel(), 1.5, 2);
        Assert.InRange(after, 0.99, 1.015);
    }

    [FactWith(Needs.Shared)]
    public void PeersSavedModel_IsRefitted_AndNoSourceIsTakenFromItself()
    {
        var group = GroupFLT.Load([Saved], RealData.Calibration, new() { Catalog = Data("simfield-ir.cat.fits") });
        Assert.Contains(group.Warnings, warning => warning.Name == "refitted");
        Assert.Equal(First.Value.Exposures[0].PaddedFrame, group.Exposures[0].PaddedFrame);
        Assert.InRange(group.ComputeChi2PerPixel(), 0.98, 1.015);
        var star = group.GetBeams(1)[0];
        Assert.Equal(("G141", "isim01e1q_flt.fits"), (star.Grism, star.ExposureName));
        Assert.InRange(star.Contamination.Pixels.ToArray().Sum() / star.Science.Pixels.ToArray().Sum(), -0.01, 0.1);
    }

    /// <summary>For each galaxy brighter than 23.5 that has beams, a function that fits it.</summary>
    private static IEnumerable<Func<RedshiftOptions, Trial>> Galaxies()
    {
        var truth = File.ReadLines(Data("simfield-truth.csv"))
            .Skip(1)
            .Select(line => Array.ConvertAll(line.Split(','), RealData.Number))
            .ToDictionary(row => (long)row[0]);
        string[] lines = ["Ha", "SII", "Hb", "OIII", "OII"];
        return Refined
            .Value.Sources.Where(source => source.Magnitude < 23.5 && truth[source.Id][2] == 0)
            .Select(source => Refined.Value.Extract(source.Id))
            .OfType<MultiBeam>()
            .Where(galaxy => galaxy.DegreesOfFreedom > 0)
            .Select(galaxy =>
                (Func<RedshiftOptions, Trial>)(
                    options =>
                        new(
                            galaxy.FitRedshift(options),
                            truth[galaxy.Id][3],
                            lines.Zip(truth[galaxy.Id][4..]).ToDictionary()
                        )
                )
            );
    }

    private static string Data(string name) => Repository.Shared("data/simfield/" + name);
}
