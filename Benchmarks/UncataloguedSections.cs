using System.Globalization;
using Grizli.Functional.Formats.Tables;
using Grizli.Functional.Pipeline;
using Grizli.Functional.Tests.Uncatalogued;

namespace Grizli.Functional.Benchmarks;

/// <summary>Sections on sources that the catalogue lacks. <c>--rows</c> chooses among their scenes.</summary>
internal abstract class UncataloguedSection : Section
{
    protected static bool Wants(Bench bench, string row) => bench.Rows.Count == 0 || bench.Rows.Contains(row);

    /// <summary>Runs a field as far as its model, unless <c>--keep</c> has kept that, and opens it.</summary>
    protected static GroupFLT Modelled(Bench bench, string field, Calibration calibration)
    {
        var models = Path.Combine(field, "Prep");
        if (!Directory.Exists(models))
        {
            bench.Grizli(
                "run",
                field,
                "--to",
                "model",
                "--calibration",
                calibration.Root,
                "--no-figures",
                "--threads",
                "1"
            );
        }

        return ExtractStage.Open([models], calibration, new() { Threads = 1 });
    }

    protected static (string Folder, GroupFLT Field) RealVisit(Bench bench)
    {
        var folder = bench.Temporary("real-visit");
        if (!Directory.Exists(folder))
        {
            RunSection.CopyVisit(folder);
        }

        return (folder, Modelled(bench, folder, new(Bench.CalibrationFolder)));
    }
}

/// <summary>The blind search, on simulated fields with all of the simulator's effects and on the real visit.</summary>
internal sealed class SearchSection : UncataloguedSection
{
    public override string Name => "search";

    public override void Run(Bench bench)
    {
        var links = bench.Temporary("search/calibration");
        var calibration = Directory.Exists(links)
            ? new(links)
            : LinkedCalibration.WithFlightNiriss(Bench.Shared("data"), links);
        void Trial(Camera camera, SimulatedVisit[] visits, double reach, (double, double, double) band, double faintest)
        {
            if (!Wants(bench, camera.Name))
            {
                return;
            }

            SimulationOptions options = new()
            {
                Camera = camera,
                Visits = visits,
                Calibration = calibration,
                Seed = bench.Seed,
                Effects = SimulatedEffects.All,
                MosaicScale = 0.5, // The simulator's own mosaic is not used.
                Threads = 1,
            };
            PlantedLines scene = new(options, 160, reach, band, faintest);
            var folder = bench.Temporary($"search/{camera.Name}-{bench.Seed}");
            if (!Directory.Exists(folder))
            {
                scene.Simulator.Write(folder);
            }

            var field = Modelled(bench, folder, calibration);
            BlindLines found = null!;
            var seconds = CpuSeconds(() => found = field.SearchLines());
            var score = scene.Score(found.Lines, field, Path.Combine(folder, "RAW"));
            Report(
                $"{camera.Name}: lines above 7 σ found within 0.15″",
                $"{score.Found} of {score.Strong}: {(double)score.Found / score.Strong:P0}",
                "90%"
            );
            Report(
                $"{camera.Name}: purity, stated and true",
                $"{found.Purity:F3} and {(double)score.Real / score.Rows:F3}, of {score.Rows} rows",
                "within 0.05"
            );
            Report($"{camera.Name}: median flux over the truth; CPU", $"{Median(score.FluxRatios):F2}; {seconds:F0} s");
        }

        Trial(Camera.Wfc3Ir, [new() { Angle = 0 }, new() { Angle = 74 }], 50, (11500, 16300, 46.5), 2.5e-17);
        Trial(
            Camera.Niriss with
            {
                Rows = 1024,
                Columns = 1024,
            },
            [new() { Grism = "GR150C" }, new() { Grism = "GR150R" }],
            25,
            (13500, 16500, 47),
            4e-18
        );
        Trial(
            Camera.NircamA with
            {
                Rows = 1024,
                Columns = 1024,
            },
            [new() { Grism = "GRISMR" }, new() { Grism = "GRISMC" }],
            25,
            (39200, 44000, 10),
            2e-18
        );
        if (Wants(bench, "real"))
        {
            OfRealVisit(bench);
        }
    }

    private static void OfRealVisit(Bench bench)
    {
        var (models, path) = (Path.Combine(RealVisit(bench).Folder, "Prep"), bench.Temporary("search/lines.fits"));
        var timed = bench.Grizli(
            "search",
            models,
            "--out",
            path,
            "--calibration",
            Bench.CalibrationFolder,
            "--threads",
            "1"
        );
        var (found, known) = (
            new GTable(TableFile.Read(path).Columns),
            TableFile.Read(Bench.Shared("reference/ers-visit/emitters.csv"))
        );
        var (ra, dec, wave) = (found["ra"].ToDoubles(), found["dec"].ToDoubles(), found["wavelength"].ToDoubles());
        bool IsFound((double Ra, double Dec, double Z) emitter) =>
            Enumerable
                .Range(0, found.RowCount)
                .Any(row =>
                    new FieldSource(0, emitter.Ra, emitter.Dec, 0).SeparationFrom(ra[row], dec[row]) < 0.15
                    && Array.Exists([5008.2, 6564.6], rest => Math.Abs(wave[row] - (rest * (1 + emitter.Z))) < 93)
                );
        var count = known["ra"].ToDoubles().Zip(known["dec"].ToDoubles(), known["z_map"].ToDoubles()).Count(IsFound);
        Report(
            "The real visit: known emitters found",
            string.Create(CultureInfo.InvariantCulture, $"{count} of {known.RowCount}, among {found.RowCount} rows"),
            "all"
        );
        Report(
            "The real visit: CPU of grizli search, with its figure",
            $"{timed.CpuSeconds:F1} s, and {timed.PeakMegabytes:F0} MB",
            "under 60 s"
        );
    }
}

/// <summary>Forced extraction of point sources that are planted in the real visit.</summary>
internal sealed class ForcedSection : UncataloguedSection
{
    public override string Name => "forced";

    public override void Run(Bench bench)
    {
        var real = RealVisit(bench).Field;
        var trials =
            from psf in (string[])["effective", "simulated"]
            from place in (string[])["blank", "galaxy"]
            where Wants(bench, psf) && Wants(bench, place)
            select (psf, place);
        foreach (var (psf, place) in trials)
        {
            PlantedPoints points = new(13500, 4e-16, 22) { UsesEffectivePsf = psf == "effective" };
            var places = PlantedPoints.Places(real, onGalaxies: place == "galaxy", 40, bench.Seed);
            var field = points.Into(real, places, bench.Seed);
            ForcedSpectrum[] sources = [];
            var seconds = CpuSeconds(() =>
                sources = [.. places.Select(at => field.ExtractAt(at.Ra, at.Dec)).OfType<ForcedSpectrum>()]
            );
            var recovered = Array.ConvertAll(sources, points.Measure);
            void Figures(string what, Func<Recovered, (double Ratio, double Pull)> of) =>
                Report(
                    $"{psf} PSF, {place}: {what}",
                    $"median {Median(recovered.Select(one => of(one).Ratio)):F3} of the truth; {recovered.Count(one => Math.Abs(of(one).Ratio - 1) < 0.05)} of {recovered.Length} within 5%; rms pull {Math.Sqrt(recovered.Average(one => Math.Pow(of(one).Pull, 2))):F2}",
                    "within 5%; 1.2"
                );
            Figures("continuum", one => one.Continuum);
            Figures("line", one => one.Line);
            Report($"{psf} PSF, {place}: CPU for each", $"{seconds / places.Length:F2} s");
        }
    }
}
