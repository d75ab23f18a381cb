using Grizli.Functional.Tests.Support;

namespace Grizli.Functional.Benchmarks;

/// <summary>How the benchmarks observe with Roman: about as deeply as its wide survey, with one exposure at each roll.</summary>
internal static class RomanSurvey
{
    public const double Seconds = 600;

    public const string GrismModel = "CONF/roman/Roman_grism_OpticalModel_v0.8.yaml";

    public static double[] Rolls { get; } = [0, 5, 170, 175];

    public static Calibration Calibration(Bench bench) =>
        bench.Temporary("roman-calibration") is var folder && Directory.Exists(folder)
            ? new(folder)
            : LinkedCalibration.WithRoman(Bench.Shared("data"), folder);
}
