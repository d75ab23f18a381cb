using System.CommandLine;

namespace Grizli.Functional.Cli;

/// <summary><c>grizli trace</c></summary>
internal sealed class TraceCommand : Command
{
    private readonly Argument<string> path = new("CONF")
    {
        Description =
            "A grism configuration: aXe, GRISMCONF, CRDS specwcs, one of F. Sun's NIRCam tables, or Roman's optical model",
    };
    private readonly Option<string> order = CommonOptions.Text(
        "--order",
        "NAME",
        "The spectral order: a letter, or a number such as +1 where the file has numbers [default: A]"
    );
    private readonly Option<double[]> at = CommonOptions.Pair(
        "--at",
        "X Y",
        "The source's place on the detector; without --wavelength, JWST's and Roman's is in the frame turned so that wavelength grows with x"
    );
    private readonly Option<double?> wheel = CommonOptions.Number(
        "--fwcpos",
        "NIRISS's filter wheel position, in degrees"
    );
    private readonly Option<double[]> dx = CommonOptions.NumberList(
        "--dx",
        "DX...",
        "Columns, counted from the source [default: all that the order covers]"
    );
    private readonly Option<double[]> wavelength = CommonOptions.NumberList(
        "--wavelength",
        "Å...",
        "Print where these wavelengths fall instead, with all pixels in the detector's own frame, counted from 0"
    );
    private readonly Option<int?> detector = new("--detector")
    {
        Description = "Roman's detector, from 1 to 18, for its optical model",
        HelpName = "N",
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
        Array.ForEach<Option>([order, at, dx, wavelength, detector, wheel], Add);
        SetAction(Run);
    }

    private void Run(ParseResult call)
    {
        var (file, published) = (
            call.GetRequiredValue(path),
            new Calibration(Calibration.DefaultFolder) { ApplyCorrections = false }
        );
        var configuration = call.GetValue(detector) is { } number
            ? GrismConf.LoadForDetector(file, number, published)
            : GrismConf.Load(file, published);
        if (call.GetValue(wavelength) is not { Length: > 0 } wavelengths)
        {
            PrintColumns(call, configuration);
            return;
        }

        if (call.GetValue(dx) is { Length: > 0 })
        {
            throw new ArgumentException("give --dx or --wavelength, not both");
        }

        var (x, y) = call.GetPair(at)!.Value;
        var places = configuration.GetPositions(x, y, wavelengths, call.GetValue(order) ?? "A", call.GetValue(wheel));
        Console.WriteLine("wavelength,x,y");
        foreach (var (wave, place) in wavelengths.Zip(places))
        {
            Console.WriteLine($"{wave},{place.X},{place.Y}");
        }
    }

    private void PrintColumns(ParseResult call, GrismConf configuration)
    {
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
