using System.CommandLine;
using System.CommandLine.Parsing;
using System.Runtime.InteropServices;
using Grizli.Functional.Cli;
using Grizli.Functional.Formats;

// Reports unhandled exceptions on other threads. Exiting at once keeps the runtime from printing its own report.
var isVerbose = false;
AppDomain.CurrentDomain.UnhandledException += (_, fault) =>
{
    AtomicFile.Abandon();
    Environment.Exit(ErrorMessages.Report((Exception)fault.ExceptionObject, isVerbose));
};

var verbose = CommonOptions.Flag("--verbose", "Show the stack trace of an error that ends the command");
verbose.Recursive = true;
var root = new RootCommand("Slitless spectroscopy for Hubble, JWST and Roman.");
root.Add(verbose);
root.Add(new FitCommand());
root.Add(new InitCommand());
root.Add(new RunCommand());
root.Add(RunCommand.EachStage());
root.Add(new ModelCommand());
root.Add(new ExtractCommand());
root.Add(new JoinCellsCommand());
root.Add(new RefineCommand());
root.Add(new BlendCommand());
root.Add(new SpectrumCommand());
root.Add(new SearchCommand());
root.Add(new SubmitCommand());
root.Add(new StatusCommand());
root.Add(new GatherCommand());
root.Add(new ValidateCommand());
root.Add(new ReportCommand());
root.Add(new InfoCommand());
root.Add(new TraceCommand());
root.Add(TableCommand.Create());
root.Add(new SimulateCommand());
root.Add(new InjectCommand());
root.Add(new QueryCommand());
root.Add(new FetchCommand());
root.Add(CalibrationCommand.Create());
root.Add(AxeCommand.Create());
root.Add(new DemoCommand());

var parsed = root.Parse(args, new ParserConfiguration { ResponseFileTokenReplacer = null });
if (parsed.Action is System.CommandLine.Invocation.ParseErrorAction)
{
    foreach (ParseError error in parsed.Errors)
    {
        Console.Error.WriteLine($"grizli: {error.Message}");
    }

    Console.Error.WriteLine("Add --help to see how the command is called.");
    return Exit.WrongCall;
}

using var interrupted = PosixSignalRegistration.Create(PosixSignal.SIGINT, _ => AtomicFile.Abandon());
using var terminated = PosixSignalRegistration.Create(PosixSignal.SIGTERM, _ => AtomicFile.Abandon());
isVerbose = parsed.GetValue(verbose);
try
{
    return parsed.Invoke(new InvocationConfiguration { EnableDefaultExceptionHandler = false });
}
catch (Exception error)
{
    return ErrorMessages.Report(error, isVerbose);
}
