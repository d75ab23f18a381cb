using Grizli.Functional.Formats.Tables;
using Xunit.Abstractions;

namespace Grizli.Functional.Tests.Fitting;

/// <summary>The calibrated method on aXe's stamps of a real visit, against redshifts from slits.</summary>
public sealed class KnownRedshiftTests(ITestOutputHelper output) : IDisposable
{
    private static readonly Lazy<(string Path, double Redshift)[]> Known = new(Match);

    private readonly Scratch folder = new();

    public void Dispose() => folder.Dispose();

    [FactWith(Needs.Shared)]
    public void SpectraAlone_GiveHonestOdds() => Check(RealData.Calibration, null, 16);

    [FactWith(Needs.Shared)]
    public void Photometry_MakesMostRedshiftsRight() => Check(RealData.Calibration, Photometry(), 28);

    [FactWith(Needs.Shared)]
    public void EazysTemplates_ServeTooWhereTheyAreFetched()
    {
        Directory.CreateDirectory(folder["templates"]);
        foreach (var name in (string[])["CONF", "filters", "igm", "templates/fsps"])
        {
            Directory.CreateSymbolicLink(folder[name], RealData.CalibrationFile(name));
        }

        Directory.CreateSymbolicLink(folder["templates/sfhz"], Repository.Shared("data/templates/sfhz"));
        var calibration = new Calibration(folder.Root);
        Assert.Equal(14, Formats.Templates.LibraryFiles.Read(calibration).GalaxyColours.Value!.Value.Epochs.Length);
        Check(calibration, Photometry(), 27);
    }

    private static Table Photometry() => TableFile.Read(Repository.Shared("data/known-redshifts/ers-photometry.csv"));

    /// <summary>The stamps of galaxies with a slit redshift in the scanned range. The table's frame is offset.</summary>
    private static (string, double)[] Match()
    {
        var slits = File.ReadLines(Repository.Shared("data/known-redshifts/ers-redshifts.csv"))
            .Select(line => line.Split(','))
            .Where(row => row[3] == "slit")
            .Select(row => Array.ConvertAll(row[..3], RealData.Number))
            .Where(row => row[2] is > 0.05 and < 3.4)
            .ToArray();
        return
        [
            .. from path in Directory.GetFiles(Repository.Shared("data/known-redshifts/ers-stacks")).Order()
            let at = StackFitter.Load(path, RealData.Calibration).Position!.Value
            from slit in slits
            where double.Hypot(((slit[0] - at.Ra) * 3600 * 0.885) - 0.28, ((slit[1] - at.Dec) * 3600) - 0.48) < 0.7
            select (path, slit[2]),
        ];
    }

    private void Check(Calibration calibration, Table? photometry, int leastRight)
    {
        var trials = Array.ConvertAll(Known.Value, known =>
        {
            var stack = StackFitter.Load(known.Path, calibration);
            var fit = (
                photometry is null ? stack : stack.WithPhotometry(stack.GetPhotometry(photometry, 1.2))
            ).FitRedshift(new() { Method = FitMethod.Calibrated });
            return (
                IsRight: Math.Abs(fit.Best - known.Redshift) < 0.01 * (1 + known.Redshift),
                IsCovered: fit.Interval95.Low < known.Redshift && known.Redshift < fit.Interval95.High,
                IsUnwarned: fit.Warnings.Count == 0,
                fit.Odds
            );
        });
        var (right, odds) = (trials.Count(one => one.IsRight), trials.Sum(one => one.Odds));
        var unwarned = Array.FindAll(trials, one => one.IsUnwarned);
        output.WriteLine($"{right} right, odds {odds:F1}, {unwarned.Length} without a warning");
        Assert.Equal(41, trials.Length);
        Assert.InRange(right, leastRight, 41);
        Assert.InRange(odds / right, 0.88, 1.12);
        Assert.InRange(trials.Count(one => one.IsCovered), 37, 41);
        Assert.InRange(unwarned.Count(one => !one.IsRight), 0, 1);
        Assert.InRange(unwarned.Length, 0.35 * right, 41);
    }
}
