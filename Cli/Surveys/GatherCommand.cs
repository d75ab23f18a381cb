using System.CommandLine;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Products;
using Grizli.Functional.Formats.Tables;
using Grizli.Functional.Pipeline;
using Grizli.Functional.Pipeline.Surveys;

namespace Grizli.Functional.Cli;

/// <summary><c>grizli gather</c></summary>
internal sealed class GatherCommand : Command
{
    private readonly Argument<string[]> folders = new("FOLDER")
    {
        Description = "Folders of row files, ours or Python grizli's; fields; or the files themselves",
        Arity = ArgumentArity.OneOrMore,
    };
    private readonly Option<string> output = CommonOptions.Text(
        "--out",
        "FILE",
        "The catalogue: .fits or .parquet, or any other format of tables"
    );
    private readonly Option<bool> overwrite = CommonOptions.Flag(
        "--overwrite",
        "Replace a file that this command did not write, or that was edited since"
    );
    private readonly Option<int> threads = CommonOptions.Threads();

    public GatherCommand()
        : base("gather", "Write one catalogue from the row files of many fits.")
    {
        output.Required = true;
        CommonOptions.RefuseOptions(folders);
        Add(folders);
        Array.ForEach<Option>([output, overwrite, threads], Add);
        SetAction(Run);
    }

    /// <summary>Checks the output path early, so that the command does not fail only after reading every row.</summary>
    /// <returns>The existing catalogue; null if there is none, or if it may be overwritten regardless.</returns>
    public static Table? CheckOutput(string path, bool overwrite)
    {
        TableFile.FormatOfName(path);
        return overwrite ? null : GatheredCatalogue.ReadUnedited(path);
    }

    private static Table Catalogue(string[] files, int threads, Action<string> failed)
    {
        try
        {
            return Gather.Rows(files, threads, failed);
        }
        catch (ArgumentException error)
        {
            throw new IOException($"the row files do not go together: {error.Message}", error);
        }
    }

    private static void Remember(string path, IEnumerable<string> files)
    {
        foreach (
            var folder in files
                .GroupBy(file => Path.GetDirectoryName(Path.GetFullPath(file))!)
                .Where(rows => ProductFolder.IsOurs(rows.First()))
        )
        {
            try
            {
                GatheredCatalogue.Remember(folder.Key, path);
            }
            catch (IOException)
            {
                // A read-only folder cannot be revised, so it needs no record of its catalogues.
            }
        }
    }

    private int Run(ParseResult call)
    {
        var (path, exit) = (call.GetRequiredValue(output), Exit.Done);
        CommonOptions.RequirePositive("the number of threads", call.GetThreads(threads));
        var given = call.GetRequiredValue(folders)
            .Select(place => (Place: place, Files: Directory.Exists(place) ? BatchInputs.Find(place, "row") : [place]))
            .ToList();
        given
            .FindAll(one => one.Files.Length == 0)
            .ForEach(one =>
                Console.Error.WriteLine($"grizli: {one.Place}: it holds no *.row.fits; grizli fit writes them")
            );
        var real = given
            .SelectMany(one => one.Files)
            .Select(file => (File: file, Real: RealPath.Of(file)))
            .DistinctBy(file => file.Real, RealPath.Comparer)
            .ToArray();
        OutputFile.RefuseInput(path, real.Select(file => file.Real).Contains(RealPath.Of(path), RealPath.Comparer));
        var earlier = CheckOutput(path, call.GetValue(overwrite));
        var table = Catalogue([.. real.Select(file => file.File)], call.GetThreads(threads), failure =>
        {
            exit = Exit.Failed;
            Console.Error.WriteLine($"grizli: {failure}");
        });
        if (table.RowCount == 0)
        {
            throw new IOException($"{path}: not written, as there are no rows");
        }

        GatheredCatalogue.RequireUnedited(path, earlier, table);
        GatheredCatalogue.Write(path, table, Console.Error.WriteLine);
        Remember(path, real.Select(file => file.File));
        if (earlier?.RowCount - table.RowCount is > 0 and var fewer)
        {
            Console.Error.WriteLine($"The catalogue that was replaced had {TablePrinter.Counted(fewer, "more row")}.");
        }

        Console.WriteLine($"Wrote {path}, with {TablePrinter.Counted(table.RowCount, "object")}.");
        return exit;
    }
}
