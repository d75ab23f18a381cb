using System.CommandLine;
using Grizli.Functional.Pipeline;
using Grizli.Functional.Pipeline.Packs;
using Grizli.Functional.Pipeline.Runs;
using Grizli.Functional.Pipeline.Surveys;

namespace Grizli.Functional.Cli;

/// <summary>The sources of saved models that a call fits, with the record of their batch.</summary>
internal sealed record ChosenSources(ModelSupply Supply, BatchItem[] Items, BatchRecord Record);

/// <summary>The options by which <c>grizli fit</c> chooses the sources of saved models.</summary>
internal sealed class ModelOptions
{
    private readonly Option<double[]> range = CommonOptions.Pair(
        "--mag-range",
        "A B",
        "Of saved models, fit the sources between these magnitudes",
        17,
        26
    );
    private readonly Option<string[]> ids = new("--ids")
    {
        Description = "Of saved models, fit these sources",
        HelpName = "5,17",
    };

    public Option[] All => [range, ids];

    /// <summary>The saved models that some paths stand for; null if they stand for beams.</summary>
    public string[]? Find(ParseResult call, string[] paths)
    {
        var chooses = call.GetPair(range) is not null || call.GetValue(ids) is [_, ..];
        return ModelSupply.Find(paths, prefersModels: chooses)
            ?? (
                chooses
                    ? throw new ArgumentException(
                        "--mag-range and --ids choose among the sources of saved models, and none are given"
                    )
                    : null
            );
    }

    /// <param name="call">The call.</param>
    /// <param name="models">The saved models.</param>
    /// <param name="job">The fit.</param>
    /// <param name="heap">The bytes that the heap may have, if they are limited.</param>
    public ChosenSources Open(ParseResult call, string[] models, FitJob job, long? heap)
    {
        var wanted = new Selection(ExtractCommand.Numbers(call.GetValue(ids) ?? []), call.GetPair(range));
        if (wanted.Magnitudes?.Bright > wanted.Magnitudes?.Faint)
        {
            throw new ArgumentException("--mag-range must go from bright to faint");
        }

        var options = new FieldOptions
        {
            Threads = job.Redshift.Threads,
            MaxMemory = heap ?? Pipeline.Surveys.Allocation.AmpleMemory,
        };
        var supply = ModelSupply.Open(models, job, new(), options);
        FieldCommandOptions.Warn(supply.Warnings);
        var items = supply.Items(wanted is { Ids: [], Magnitudes: null } ? new RunParameters().Selection : wanted);
        var sources = new ModelSources(supply.Root, supply.Key, Array.ConvertAll(items, item => item.Source!.Id));
        return new(supply, items, new(null, null, []) { Packs = new(job.Products, job.Figures, sources) });
    }
}
