using System.CommandLine;
using Grizli.Functional.Pipeline;
using Grizli.Functional.Pipeline.Runs;

namespace Grizli.Functional.Cli;

/// <summary><c>grizli init</c></summary>
internal sealed class InitCommand : Command
{
    private readonly Argument<string> place = new("FIELD")
    {
        Description = "The field's folder, or the name of a .yml file",
        DefaultValueFactory = _ => ".",
    };
    private readonly Option<bool> overwrite = CommonOptions.Flag("--overwrite", "Replace the file if it is there");

    public InitCommand()
        : base("init", $"Write {RunParameterFile.Name}, a commented file of the default parameters of grizli run.")
    {
        CommonOptions.RefuseOptions(place);
        Add(place);
        Add(overwrite);
        SetAction(Run);
    }

    private int Run(ParseResult call)
    {
        var given = call.GetRequiredValue(place);
        var path = Path.GetExtension(given).ToLowerInvariant() is ".yml" or ".yaml"
            ? given
            : Path.Combine(given, RunParameterFile.Name);
        if (File.Exists(path) && !call.GetValue(overwrite))
        {
            throw new IOException($"{path}: exists already; move it, or give --overwrite");
        }

        FieldPipeline.WriteParameters(path, overwrite: true);
        Console.WriteLine($"Wrote {path}.");
        return Exit.Done;
    }
}
