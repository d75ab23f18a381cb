using System.CommandLine;
using Grizli.Functional.Core;

namespace Grizli.Functional.Cli;

/// <summary><c>grizli demo</c></summary>
internal sealed class DemoCommand : Command
{
    private const int Exposures = 8;

    public DemoCommand()
        : base("demo", "Simulate a galaxy through a built-in grism, and fit it. It needs no data and no network.") => SetAction(_ => Run());

    private static void Run()
    {
        var (forScan, forLines) = Grism.builtInTemplates();
        var galaxy = new MultiBeam(Simulation.demoTarget(Exposures), Calibration.FromEnvironment(), new());
        var fit = galaxy.FitRedshift(new() { Templates = new(forScan), LineTemplates = new(forLines) });
        Console.WriteLine($"A simulated galaxy in {Exposures} exposures of an ideal grism (1.1 to 1.7 um), fitted with the built-in templates.");
        Console.WriteLine();
        Console.WriteLine($"{"",-10} {"truth",8} {"fit",8}");
        Console.WriteLine($"{"redshift",-10} {Simulation.DemoRedshift,8:F4} {fit.Best,8:F4}   68%: {fit.Interval68.Low:F4} to {fit.Interval68.High:F4}");
        foreach (var (name, truth) in Simulation.demoLines)
        {
            var (flux, error) = fit.Lines[name];
            Console.WriteLine($"{name,-10} {truth * 1e17,8:F2} {flux * 1e17,8:F2}   +/- {error * 1e17:F2} (1e-17 erg/s/cm2)");
        }

        Console.WriteLine();
        Console.WriteLine($"chi2 = {fit.Chi2Min:F1} for {fit.DegreesOfFreedom} degrees of freedom, from {fit.Redshifts.Length} redshifts.");
    }
}
