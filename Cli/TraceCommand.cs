using System.CommandLine;

namespace Grizli.Functional.Cli;

/// <summary><c>grizli trace</c></summary>
internal sealed class TraceCommand : Command
{
    private readonly Argument<string> path = new("CONF")
    {
        Description = "A grism configuration: aXe, GRISMCONF, CRDS specwcs, or one of F. Sun's NIRCam tables",
    };
    private readonly Option<string> order = CommonOptions.Text(
        "--order",
        "NAME",
        "The spectral order: a letter, or a number such as +1 where the file has numbers [default: A]"
    );
    private readonly Option<double[]> at = CommonOptions.Pair(
        "--at",
        "X Y",
        "The source's place on the detector; for JWST, in the frame turned so that wavelength grows with x"
    );
    private readonly Option<double?> wheel = CommonOptions.Number(
        "--fwcpos",
        "NIRISS's filter wheel position, in degrees"
    );
    private readonly Option<double[]> dx = new("--dx")
    {
        Description = "Columns, counted from the source [default: all that the order covers]",
        HelpName = "DX...",
        Arity = ArgumentArity.OneOrMore,
        AllowMultipleArgumentsPerToken = true,
        CustomParser = CommonOptions.Numbers,
    };

    public TraceCommand()
        : base(
            "trace",
            "Print where an order falls, as CSV. The configuration is taken as published, without corrections."
        )
    {
        at.Required = true;
        CommonOptions.RefuseOptions(path);
        Add(path);
        Array.ForEach<Option>([order, at, dx, wheel], Add);
        SetAction(Run);
    }

    private void Run(ParseResult call)
    {
        var configuration = GrismConf.Load(
            call.GetRequiredValue(path),
            new(Calibration.DefaultFolder) { ApplyCorrections = false }
        );
        var name = call.GetValue(order) ?? "A";
        var whole = configuration.GetOrder(name);
        var columns = call.GetValue(dx) is { Length: > 0 } given
            ? given
            : [.. Enumerable.Range(whole.FirstDx, whole.Length).Select(column => (double)column)];
        var (x, y) = call.GetPair(at)!.Value;
        var trace = configuration.GetBeamTrace(x, y, columns, name, call.GetValue(wheel));
        Console.WriteLine("dx,dy,wavelength");
        for (var i = 0; i < columns.Length; i++)
        {
            Console.WriteLine($"{trace.Dx[i]},{trace.Dy[i]},{trace.Wavelength[i]}");
        }
    }
}
