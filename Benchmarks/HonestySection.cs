using Grizli.Functional.Formats.Tables;
using Grizli.Functional.Tests.Fitting;

namespace Grizli.Functional.Benchmarks;

/// <summary>How often each method's intervals hold the truth, in simulated WFC3/IR fields whose spectra are not the templates'.</summary>
internal sealed class HonestySection : Section
{
    private static readonly string[] Lines = ["Ha", "SII", "Hb", "OIII", "OII"];

    private static readonly (string Name, RedshiftOptions Options)[] Methods =
    [
        ("grizli", new()),
        ("calibrated, with exact wavelengths", new() { Method = FitMethod.Calibrated, WavelengthError = 0 }),
        ("calibrated", new() { Method = FitMethod.Calibrated }),
    ];

    public override string Name => "honesty";

    public override void Run(Bench bench)
    {
        SimulatedVisit[] both = [new() { Grism = "G141", Band = "F140W" }, new() { Grism = "G102", Band = "F140W" }];
        SimulatedVisit[][] fields = [both, [both[0]], [both[0], both[1] with { Angle = 74 }]];
        var tallies = Array.ConvertAll(Methods, _ => new Tally());
        foreach (
            var (galaxy, z, fluxes) in fields.Index().SelectMany(field => Galaxies(bench, 21 + field.Index, field.Item))
        )
        {
            foreach (var (tally, method) in tallies.Zip(Methods))
            {
                tally.Add(new(galaxy.FitRedshift(method.Options), z, fluxes));
            }
        }

        Array.ForEach([.. tallies.Zip(Methods)], pair => Report(pair.Second.Name, $"{pair.First}"));
    }

    /// <summary>Those brighter than 23.5, with the fluxes of their lines within their segments.</summary>
    private static IEnumerable<(MultiBeam Galaxy, double Z, Dictionary<string, double> Fluxes)> Galaxies(
        Bench bench,
        int seed,
        SimulatedVisit[] visits
    )
    {
        var calibration = new Calibration(Bench.CalibrationFolder);
        var files = FieldSimulator
            .Random(
                new()
                {
                    Camera = Camera.Wfc3Ir,
                    Calibration = calibration,
                    Seed = seed,
                    Visits = visits,
                }
            )
            .Write(bench.Temporary($"honesty{seed}"));
        var field = GroupFLT
            .Load(
                files.GrismExposures,
                calibration,
                new()
                {
                    References = files.Mosaics,
                    Segmentation = files.Segmentation,
                    Catalog = files.Catalog,
                }
            )
            .WithFullModel()
            .RefineList();
        var (truth, listed) = (TableFile.Read(files.Truth), field.Sources.Select(source => source.Id).ToHashSet());
        var columns = truth.Columns.ToDictionary(column => column.Name, column => column.ToDoubles());
        for (var row = 0; row < truth.RowCount; row++)
        {
            double Of(string name) => columns[name][row];
            if (
                Of("mag") < 23.5
                && Of("star") == 0
                && listed.Contains((long)Of("id"))
                && field.Extract((long)Of("id")) is { DegreesOfFreedom: > 0 } galaxy
            )
            {
                yield return (
                    galaxy,
                    Of("z"),
                    Lines.ToDictionary(
                        line => line,
                        line => (Of($"flux_{line}") + (line == "Ha" ? Of("flux_NII") : 0)) * Of("in_segment")
                    )
                );
            }
        }
    }
}
