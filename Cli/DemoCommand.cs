using System.CommandLine;
using Grizli.Functional.Figures;
using Grizli.Functional.Formats.Tables;
using Grizli.Functional.Pipeline;

namespace Grizli.Functional.Cli;

/// <summary><c>grizli demo</c></summary>
internal sealed class DemoCommand : Command
{
    private const double MagnitudeLimit = 23.5;

    private static readonly SimulatedVisit Visit = new()
    {
        Dithers = SimulatedVisit.Pattern(2),
        Seconds = 5000,
        DirectSeconds = 0,
    };

    private readonly Option<string> output = CommonOptions.Text(
        "--out",
        "DIR",
        "Keep the exposures, the models, the fits and their page there [default: keep only the page, as grizli-demo.html]"
    );
    private readonly Option<int> threads = CommonOptions.Threads();

    public DemoCommand()
        : base(
            "demo",
            "Simulate a small field through a built-in grism, then model, extract and fit it. It needs no data and no network."
        )
    {
        Array.ForEach<Option>([output, threads], Add);
        SetAction(Run);
    }

    private static void Chain(string folder, string page, int threads)
    {
        // A calibration folder that does not exist, so that the user's templates play no part.
        var calibration = new Calibration(Path.Combine(folder, "no-calibration"));
        var field = FieldSimulator.Random(
            new()
            {
                Root = "demo",
                Camera = Camera.Ideal with { Rows = 260, Columns = 340 },
                Visits = [Visit, Visit with { Angle = 20 }],
                Threads = threads,
            },
            new() { Magnitudes = (20, 25), Redshifts = (0.7, 2.3) }
        );
        var files = field.Write(folder);
        Console.WriteLine($"simulate  {field}, of an ideal grism (1.1 to 1.7 um) at two angles");

        var inputs = new FieldOptions
        {
            References = files.Mosaics,
            Segmentation = files.Segmentation,
            Catalog = files.Catalog,
            GroupName = "demo",
            Threads = threads,
        };
        var model = new ModelStage(calibration, inputs, folder).Run(files.GrismExposures);
        Console.WriteLine(
            $"model     chi2 per pixel falls from {model.Chi2PerPixel[0]:F3} to {model.Chi2PerPixel[^1]:F3}"
        );

        var truth = field.Sources.ToDictionary(source => source.Id);
        string[] beams =
        [
            .. new ExtractStage(folder)
                .Run(
                    model.Group,
                    model.Group.Sources.Where(source => source.Magnitude < MagnitudeLimit && !truth[source.Id].IsStar)
                )
                .Where(source => source.Beams == files.GrismExposures.Count)
                .OrderBy(source => source.Source.Id)
                .Select(source => source.File!),
        ];
        Console.WriteLine($"extract   {beams.Length} galaxies brighter than {MagnitudeLimit} show in every exposure");
        Console.WriteLine("fit       by --method calibrated, with the built-in templates");
        Console.WriteLine();
        Console.WriteLine("The odds are the probability that the true z is within 0.01 (1+z) of the fitted one.");
        Console.WriteLine("Fluxes are in 1e-17 erg/s/cm2, and Ha includes [N II].");
        Console.WriteLine();
        Console.WriteLine(
            $"{"id", 4} {"mag", 5} {"true z", 7} {"fit z", 7} {"95% interval", 14} {"odds", 5}  {"line", -5} {"true", 5} {"fit", 5} {"+/-", 4}  warnings"
        );
        var fits = new FitBatch(
            new(calibration)
            {
                Redshift = new() { Threads = threads, Method = FitMethod.Calibrated },
                OutputFolder = folder,
                Figures = false,
            }
        ).Run(beams).Select(outcome => outcome as FitSummary ?? throw new IOException(((FitFailure)outcome).Error)).ToList();
        fits.ForEach(fit => Console.WriteLine(Row(truth[fit.Id], fit).TrimEnd()));

        int Right(IEnumerable<FitSummary> some) => some.Count(fit => IsRight(truth[fit.Id], fit));
        var trusted = fits.FindAll(fit => fit.Warnings.Count == 0);
        Console.WriteLine();
        Console.WriteLine(
            $"Within 0.01 (1+z) of the truth: {Right(fits)} of {fits.Count}, and {Right(trusted)} of the {trusted.Count} that have no warning."
        );
        Console.WriteLine(
            $"The odds sum to {fits.Sum(fit => fit.Odds):F1}, which is how many are expected to be right."
        );
        var report = FieldReport.Write(
            folder,
            new()
            {
                Path = page,
                Catalog = TableFile.Read(files.Catalog),
                Threads = threads,
            }
        );
        Console.WriteLine($"To inspect them, open {Path.GetFullPath(report.Path)}");
    }

    private static bool IsRight(SimulatedSource source, FitSummary fit) =>
        source.Redshift is { } z && Math.Abs(fit.Redshift - z) < 0.01 * (1 + z);

    private static double RestWavelength(string name) =>
        Template.KnownLines.Single(line => line.Name == name).Components[0].Wavelength;

    /// <summary>
    /// A table row comparing a fit with the truth, including the strongest true line within the grism's range. A
    /// wrong redshift puts that line elsewhere, so its fitted flux is left out.
    /// </summary>
    private static string Row(SimulatedSource source, FitSummary fit)
    {
        var line = ((string[])["Ha", "OIII", "OII"])
            .Where(name => RestWavelength(name) * (1 + source.Redshift) is > 11200 and < 16800)
            .Select(name => (Name: name, Flux: source.Lines[name] + (name == "Ha" ? source.Lines["NII"] : 0)))
            .DefaultIfEmpty()
            .MaxBy(line => line.Flux);
        var fluxes =
            line.Flux == 0
                ? "none"
                : $"{line.Name, -5} {1e17 * line.Flux, 5:F1} "
                    + (
                        IsRight(source, fit) && fit.Lines.TryGetValue(line.Name, out var found)
                            ? $"{1e17 * found.Flux, 5:F1} {1e17 * found.Error, 4:F1}"
                            : ""
                    );
        return $"{source.Id, 4} {source.Magnitude, 5:F1} {source.Redshift, 7:F4} {fit.Redshift, 7:F4} {fit.Interval95.Low, 5:F3} to {fit.Interval95.High, 5:F3} {fit.Odds, 5:F2}  {fluxes, -22}  "
            + string.Join(' ', fit.Warnings.Select(warning => warning.Name).Distinct());
    }

    private void Run(ParseResult call)
    {
        var kept = call.GetValue(output);
        var folder = kept ?? Directory.CreateTempSubdirectory("grizli-demo-").FullName;
        try
        {
            var page = kept is not null
                ? Path.Combine(kept, "report.html")
                : Path.Combine(
                    Folders.CanWrite(".") ? "." : Directory.CreateTempSubdirectory("grizli-demo-").FullName,
                    "grizli-demo.html"
                );
            Chain(folder, page, call.GetThreads(threads));
        }
        finally
        {
            if (kept is null)
            {
                Directory.Delete(folder, recursive: true);
            }
        }
    }
}
