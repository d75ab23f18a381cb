using System.CommandLine;
using Grizli.Functional.Pipeline.Imaging;

namespace Grizli.Functional.Cli;

/// <summary><c>grizli join-cells</c></summary>
internal sealed class JoinCellsCommand : Command
{
    private readonly Argument<string[]> files = new("FILE")
    {
        Description = "The cells' *_coadd.asdf, of any filters, and one *_segm.asdf for each cell",
        Arity = ArgumentArity.OneOrMore,
    };
    private readonly Option<string> output = CommonOptions.PathOf(
        "--out",
        "DIR",
        "Where the files go [default: the current folder]"
    );
    private readonly Option<string> root = CommonOptions.Text(
        "--root",
        "NAME",
        "The first part of their names [default: cells]"
    );
    private readonly Option<bool> overwrite = CommonOptions.Flag(
        "--overwrite",
        "Replace files that another program wrote"
    );

    public JoinCellsCommand()
        : base(
            "join-cells",
            "Join Roman's Level 3 sky cells into one mosaic for each filter, and one segmentation map."
        )
    {
        CommonOptions.RefuseOptions(files);
        Add(files);
        Array.ForEach<Option>([output, root, overwrite], Add);
        SetAction(Run);
    }

    private int Run(ParseResult call)
    {
        var name = call.GetRoot(root) ?? "cells";
        JoinedCells joined = new(call.GetValue(files)!);
        foreach (var (path, cells) in joined.Write(call.GetValue(output) ?? ".", name, call.GetValue(overwrite)))
        {
            Console.WriteLine(FormattableString.Invariant($"{path}: {cells} cells"));
        }

        return Exit.Done;
    }
}
