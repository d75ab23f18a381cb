using System.CommandLine;
using System.Security.Cryptography;
using System.Text;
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
        Description = "Folders of packs or of row files, ours or Python grizli's; fields; or the files themselves",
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
        : base("gather", "Write one catalogue from the packs or the row files of many fits.")
    {
        output.Required = true;
        CommonOptions.RefuseOptions(folders);
        Add(folders);
        Array.ForEach<Option>([output, overwrite, threads], Add);
        SetAction(Run);
    }

    /// <summary>Checks the output path early, so that the command does not fail only after reading every row.</summary>
    /// <returns>The existing catalogue; null if there is none, or if it may be overwritten regardless.</returns>
    public static EarlierCatalogue? CheckOutput(string path, bool overwrite)
    {
        TableFile.FormatOfName(path);
        return overwrite ? null : GatheredCatalogue.Check(path);
    }

    /// <summary>The rows of some places, a place at a time. A row that is named twice, by any path or link, comes once.</summary>
    private static IEnumerable<RowSource> Rows(string[] places, Action<string> failed, Action<string> empty)
    {
        HashSet<UInt128> seen = [];
        foreach (var place in places)
        {
            var (isEmpty, file, real) = (true, "", "");
            foreach (var source in RowSource.In(place, failed))
            {
                (isEmpty, file, real) = (false, source.Path, source.Path == file ? real : RealPath.Of(source.Path));
                var name = RealPath.Comparer.Equals("a", "A") ? real.ToUpperInvariant() : real;
                if (
                    seen.Add(
                        BitConverter.ToUInt128(SHA256.HashData(Encoding.UTF8.GetBytes($"{source.Packed?.Row} {name}")))
                    )
                )
                {
                    yield return source;
                }
            }

            if (isEmpty)
            {
                empty(place);
            }
        }
    }

    private static void Add(SpooledTable table, IEnumerable<Table> pieces)
    {
        try
        {
            foreach (var piece in pieces)
            {
                table.Add(piece);
            }
        }
        catch (ArgumentException error)
        {
            throw new IOException($"the row files do not go together: {error.Message}", error);
        }
    }

    private static void Remember(string path, Dictionary<string, string> firstFiles)
    {
        foreach (var (folder, _) in firstFiles.Where(first => ProductFolder.IsOurs(first.Value)))
        {
            try
            {
                GatheredCatalogue.Remember(folder, path);
            }
            catch (IOException)
            {
                // A read-only folder cannot be revised, so it needs no record of its catalogues.
            }
        }
    }

    private int Run(ParseResult call)
    {
        var (path, places, exit) = (call.GetRequiredValue(output), call.GetRequiredValue(folders), Exit.Done);
        CommonOptions.RequirePositive("the number of threads", call.GetThreads(threads));
        var inputs = places.SelectMany(place =>
            Directory.Exists(place) ? BatchInputs.Find(place, "row", "pack") : [place]
        );
        OutputFile.RefuseInput(path, inputs);
        var earlier = CheckOutput(path, call.GetValue(overwrite));
        void Fail(string failure)
        {
            exit = Exit.Failed;
            Console.Error.WriteLine($"grizli: {failure}");
        }

        Dictionary<string, string> firstFiles = [];
        var rows = Rows(places, Fail, place =>
                Console.Error.WriteLine(
                    $"grizli: {place}: it holds no *.row.fits and no packed fit; grizli fit writes them"
                )
            )
            .Select(source =>
            {
                firstFiles.TryAdd(Path.GetDirectoryName(Path.GetFullPath(source.Path))!, source.Path);
                return source;
            });
        using var table = new SpooledTable(path);
        Add(table, Gather.Pieces(rows, call.GetThreads(threads), Fail));
        if (table.RowCount == 0)
        {
            throw new IOException($"{path}: not written, as there are no rows");
        }

        if (earlier is { HasDigest: false })
        {
            GatheredCatalogue.RequireUnedited(path, table.Whole());
        }

        GatheredCatalogue.Write(path, table, Console.Error.WriteLine);
        Remember(path, firstFiles);
        if (earlier?.RowCount - table.RowCount is > 0 and var fewer)
        {
            Console.Error.WriteLine($"The catalogue that was replaced had {TablePrinter.Counted(fewer, "more row")}.");
        }

        Console.WriteLine($"Wrote {path}, with {TablePrinter.Counted(table.RowCount, "object")}.");
        return exit;
    }
}
