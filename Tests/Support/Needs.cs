namespace Grizli.Functional.Tests.Support;

/// <summary>What a test needs beyond the checkout. Without it the test is skipped, which fails <c>.ci/run</c>.</summary>
[Flags]
public enum Needs
{
    Nothing = 0,
    Shared = 1,
    Astropy = 2,
    FitsVerify = 4,
    Chromium = 8,
    Slurm = 16,
    Shell = 32,
    Git = 64,
    Gwcs = 128,
    PythonNet = 256,
}

public sealed class FactWithAttribute : FactAttribute
{
    public FactWithAttribute(Needs needs) => Skip = Outside.Missing(needs);
}

public sealed class TheoryWithAttribute : TheoryAttribute
{
    public TheoryWithAttribute(Needs needs) => Skip = Outside.Missing(needs);
}
