using Grizli.Functional.Formats;
using Grizli.Functional.Pipeline;
using Grizli.Functional.Pipeline.Packs;

namespace Grizli.Functional.Tests.Runs;

public class RefineWithFitsTests
{
    private const string On = "refine_with_fits: true",
        Catalogue = "Extractions/tiny_redshifts.fits";

    [Fact]
    public void TurnedOnAndOff_KeepsTheFirstModels_AndEndsAsItBegan()
    {
        using var field = new TinyField();
        var before = field.Products;
        File.WriteAllText(field["grizli.yml"], On);
        Assert.Contains(
            "stage refine",
            Assert.Throws<InputException>(() => field.Run(new() { From = RunStage.Extract })).Message,
            StringComparison.Ordinal
        );

        Assert.Equal([RunStage.Refine, RunStage.Extract], field.Run().Worked.Take(2));
        Assert.Empty(field.Run().Worked);
        Assert.Empty(before.Where(file => file.StartsWith("Prep", StringComparison.Ordinal)).Except(field.Products));
        Assert.All(ModelSupply.Find([field.Folder], prefersModels: true)!, path =>
            Assert.Contains("Refined", path, StringComparison.Ordinal)
        );

        // The options of one run leave the models, and so the other sources' fits, alone.
        Assert.DoesNotContain(
            RunStage.Refine,
            field
                .Run(
                    new()
                    {
                        Ids = [1],
                        FitFlags = new Dictionary<string, string[]> { ["--z"] = ["2"] },
                    }
                )
                .Worked
        );

        File.Delete(field["grizli.yml"]);
        field.Run();
        Assert.Equal(before, field.Products);
    }

    [Fact]
    public void InterruptedAndPacked_GivesTheSameCatalogue()
    {
        using TinyField field = new(),
            packed = new();
        Array.ForEach([field, packed], one => File.WriteAllText(one["grizli.yml"], On));
        field.Run();

        using var stop = new CancellationTokenSource();
        var none = new RunOptions { Products = ProductSet.None, Threads = 1 };
        Assert.ThrowsAny<OperationCanceledException>(() => packed.Run(none, new Stopper(stop), stop.Token));
        Assert.Contains(RunStage.Refine, packed.Run(none).Worked);
        Assert.Equal(File.ReadAllBytes(field[Catalogue]), File.ReadAllBytes(packed[Catalogue]));
        Assert.True(File.Exists(packed["Extractions/tiny.001.pack.fits"]));
    }

    private sealed class Stopper(CancellationTokenSource stop) : IProgress<RunEvent>
    {
        public void Report(RunEvent value)
        {
            if (value is { Stage: RunStage.Refine, Kind: RunEventKind.Progress })
            {
                stop.Cancel();
            }
        }
    }
}
