using Grizli.Functional.Formats.Tables;
using Grizli.Functional.Pipeline.Injections;

namespace Grizli.Functional.Pipeline;

/// <summary>What became of the sources that <see cref="FieldPipeline.Inject"/> added to a field.</summary>
public sealed class InjectionRecovery
{
    internal InjectionRecovery(InjectionResult result, int seed, IReadOnlyList<string> warnings)
    {
        Truth = InjectionTables.Truth(result.Sources);
        Results = InjectionTables.Results(result, seed);
        Completeness = InjectionTables.Completeness(result.Bins);
        (Warnings, Failures) = (warnings, result.Failures);
    }

    /// <summary>What was injected: a row for every source, with its status.</summary>
    public Table Truth { get; }

    /// <summary>What was measured, in the order of <see cref="Truth"/>.</summary>
    public Table Results { get; }

    /// <summary>The share of the sources whose redshift came back, in bins.</summary>
    public Table Completeness { get; }

    /// <summary>The warnings of the injection.</summary>
    public IReadOnlyList<string> Warnings { get; }

    /// <summary>Each fit that failed, with the cause.</summary>
    public IReadOnlyList<string> Failures { get; }
}
