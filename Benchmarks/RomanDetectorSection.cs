using System.Globalization;
using Grizli.Functional.Formats.Tables;

namespace Grizli.Functional.Benchmarks;

/// <summary>
/// One of Roman's detectors at four rolls, with over 20,000 sources on it and all orders: the model, and then the way
/// from the models to the catalogue, on one thread and in 4 GB. About <c>--objects</c> of the sources are fitted.
/// The simulation has a constant PSF, to be quick, but the model and the fits have the one that real data would get.
/// </summary>
internal sealed class RomanDetectorSection : Section
{
    private const double SurveyObjects = 12e6;

    /// <summary>The survey's 2,400 square degrees, over one detector's area.</summary>
    private const double SurveyDetectorFields = 2400 * 3600 / (4088 * 0.11 / 60 * 4088 * 0.11 / 60);

    private static readonly string[] Limits = ["--threads", "1", "--max-memory", "4G"];

    public override string Name => "roman-detector";

    public override void Run(Bench bench)
    {
        var calibration = RomanSurvey.Calibration(bench);
        Timed Grizli(params string[] arguments) => bench.Grizli(new() { ["GRIZLI"] = calibration.Root }, arguments);
        string In(string name) => bench.Temporary($"{Name}/{name}");
        if (!File.Exists(In("sim04g01_flt.fits")))
        {
            Grizli([
                .. "simulate --camera roman --exposures 1 --direct-exptime 0 --mag-range 16 27.7".Split(' '),
                .. "--mosaic-scale 0.11 --mosaic-exptime 100000 --psf-model none --overwrite".Split(' '),
                .. (string[])["--exptime", Text(RomanSurvey.Seconds), "--angle", .. RomanSurvey.Rolls.Select(Text)],
                .. (string[])["--conf", Path.Combine(calibration.Root, RomanSurvey.GrismModel), "--out", In("")],
            ]);
        }

        var model = Grizli([
            "model",
            .. Directory.GetFiles(In(""), "*_flt.fits").Order(),
            .. (string[])["--reference", In("sim-f158_drz_sci.fits"), "--segmentation", In("sim-ir_seg.fits")],
            .. (string[])["--catalog", In("sim-ir.cat.fits"), "--root", "sim", "--out", In("model"), "--no-figures"],
            .. (string[])["--psf-model", "builtin"],
            .. Limits,
        ]);
        Report(
            "The model of four exposures",
            $"{model.CpuSeconds:F0} s of CPU, {model.PeakMegabytes:F0} MB",
            "4,000 MB"
        );

        var sources = TableFile.Read(In("sim-ir.cat.fits")).RowCount;
        (int Shards, int Objects, double Seconds, double Megabytes) Fit(int wanted)
        {
            // About half of the catalogue lies around the detector, and has no beams.
            var (shards, folder) = (Math.Max(1, sources / (2 * wanted)), In($"fits-{Guid.NewGuid():N}"));
            string[] sample = ["--mag-range", "10", "30", "--shard", $"1/{shards}"];
            var fit = Grizli(["fit", In("model"), "--products", "none", "--out", folder, .. sample, .. Limits]);
            var catalogue = Path.Combine(folder, "redshifts.fits");
            var gather = Grizli("gather", folder, "--out", catalogue);
            return (shards, TableFile.Read(catalogue).RowCount, fit.CpuSeconds + gather.CpuSeconds, fit.PeakMegabytes);
        }

        var (few, many) = (Fit(20), Fit(bench.Objects));
        var each = (many.Seconds - few.Seconds) / (many.Objects - few.Objects);
        var (opening, all) = (few.Seconds - (few.Objects * each), many.Shards * many.Objects);
        Report(
            $"From the models to a catalogue of {many.Objects}",
            $"{many.Seconds:F0} s of CPU, {many.Megabytes:F0} MB",
            "4,000 MB"
        );
        Report("Of that, opening the models; each object", $"{opening:F0} s; {each:F3} s");
        Report($"So for all {all} sources with beams, objects a second", $"{all / (opening + (all * each)):F1}", "10");
        Report(
            "Estimated core-hours of the survey: models; fits",
            $"{SurveyDetectorFields * model.CpuSeconds / 3600:F0}; {((SurveyDetectorFields * opening) + (SurveyObjects * each)) / 3600:F0}"
        );
    }

    private static string Text(double value) => value.ToString(CultureInfo.InvariantCulture);
}
