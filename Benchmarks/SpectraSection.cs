namespace Grizli.Functional.Benchmarks;

/// <summary>The spectra of object 161, and its other kinds of fit, against the fit of its beams.</summary>
internal sealed class SpectraSection : Section
{
    private const int Rounds = 20;

    public override string Name => "spectra";

    public override void Run(Bench bench)
    {
        var beams = MultiBeam.Load(RealBeams.Path, new(Bench.CalibrationFolder));
        RedshiftOptions alone = new() { Threads = 1 };
        var (best, stack) = (beams.FitRedshift(alone).BestFit, bench.Temporary("spectra_00161.stack.fits"));
        beams.DrizzleGrismsAndAngles(best).Save(stack);
        var fit = Each(() => beams.WithOptions(beams.Options).FitRedshift(alone));
        Report("The fit of the beams", FormattableString.Invariant($"{1000 * fit:F0} ms"));
        foreach (
            var (what, work) in new (string, Func<object>)[]
            {
                ("1D", () => beams.OnedSpectrum(best).ToHdus()),
                ("R30", () => beams.CoarseSpectrum().ToHdus()),
                ("stack", () => beams.DrizzleGrismsAndAngles(best).ToHdus()),
                ("Reading and fitting the stack", () => StackFitter.Load(stack, beams.Calibration).FitRedshift(alone)),
                ("The fit as a star", () => beams.WithEffectivePsf().FitRedshift(alone)),
            }
        )
        {
            var seconds = Each(work);
            Report(what, FormattableString.Invariant($"{1000 * seconds:F0} ms, {seconds / fit:F2} of the fit"));
        }
    }

    private static double Each(Func<object> work)
    {
        void Repeat()
        {
            for (var round = 0; round < Rounds; round++)
            {
                work();
            }
        }

        Repeat();
        return CpuSeconds(Repeat) / Rounds;
    }
}
