using System.CommandLine;
using Grizli.Functional.Figures;
using static System.FormattableString;

namespace Grizli.Functional.Cli;

/// <summary><c>grizli spectrum</c></summary>
internal sealed class SpectrumCommand : Command
{
    /// <summary>By default so many neighbours are solved for, or as many as leave all spectra with so many bins.</summary>
    private const int UsualNeighbours = 5,
        UsualBins = 2500;

    private readonly Option<int?> neighbours = new("--neighbours")
    {
        Description =
            $"With --ids, the most overlapping sources to solve for too [default: {UsualNeighbours}, or fewer for long spectra]",
        HelpName = "N",
    };
    private readonly Option<double[]> range = CommonOptions.Pair(
        "--wave-range",
        "A B",
        "The wavelengths to give, in Å [default: those that the data reach]"
    );
    private readonly Option<double?> step = CommonOptions.Number(
        "--step",
        "The width of a bin, in Å [default: the grism's]"
    );
    private readonly Option<double?> smooth = CommonOptions.Number(
        "--smooth",
        "The penalty on steps from bin to bin; 0 for none",
        new GridOptions().Smoothing
    );
    private readonly Option<bool> noBackground = CommonOptions.Flag(
        "--no-background",
        "Fit no constant background to each exposure"
    );
    private readonly BlendInputs options;

    public SpectrumCommand()
        : base("spectrum", "Solve for spectra on a grid of wavelengths, with no template, and write them as f_lambda.")
    {
        options = new(this, [neighbours, range, step, smooth, noBackground]);
        SetAction(Run);
    }

    private int Run(ParseResult call)
    {
        var grid = new GridOptions
        {
            Range = call.GetPair(range),
            Step = call.GetValue(step),
            Smoothing = call.GetValue(smooth) ?? new GridOptions().Smoothing,
            FitBackground = !call.GetValue(noBackground),
        };
        if (call.GetValue(neighbours) > 0 && !options.TakesWholeSources(call))
        {
            throw new ArgumentException("--neighbours needs saved models and --ids, and a source that is not divided");
        }

        int Neighbours(MultiBeam source, int sources) =>
            call.GetValue(neighbours) ?? Math.Clamp((UsualBins / grid.BinsOf(source)) - sources, 0, UsualNeighbours);
        var blend = options.Open(call, options.Job(call), Neighbours);
        var spectra = blend.SolveSpectra(grid);
        FieldCommandOptions.Warn(spectra.Warnings);
        var files = options.Write(call, blend, "spectrum", spectra.ToHdus(), spectra.Draw);
        string[] names = [.. blend.Components.Select(component => component.Name)];
        Console.WriteLine(
            Invariant($"{string.Join(", ", names[..spectra.Count])}: {spectra}, with smoothing {grid.Smoothing}")
        );
        Console.Write(
            names.Length > spectra.Count ? $"Solved together with {string.Join(", ", names[spectra.Count..])}\n" : ""
        );
        Console.WriteLine(Invariant($"chi2 {spectra.Chi2:F1} for {spectra.DegreesOfFreedom} degrees of freedom"));
        Console.WriteLine($"Wrote {string.Join(" and ", files)}");
        return Exit.Done;
    }
}
