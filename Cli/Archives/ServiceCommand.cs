using System.CommandLine;
using System.Text.RegularExpressions;
using Grizli.Functional.Formats.Tables;
using Grizli.Functional.Pipeline;
using Grizli.Functional.Pipeline.Web;

namespace Grizli.Functional.Cli;

/// <summary>
/// Base of the commands that use outside services: options for addresses, retries and timeouts, and the file report.
/// </summary>
internal abstract partial class ServiceCommand : Command
{
    private static readonly ArchiveOptions Usual = new();

    private readonly Dictionary<Endpoint, Option<string>> addresses = [];
    private readonly Option<int?> retries = new("--retries")
    {
        Description = $"How often to repeat a request that failed [default: {Usual.Retries}]",
        HelpName = "N",
    };
    private readonly Option<int?> connections = new("--connections")
    {
        Description = $"How many files to download at a time [default: {Usual.Connections}]",
        HelpName = "N",
    };
    private readonly Option<double?> delay = CommonOptions.Number(
        "--retry-delay",
        "Seconds before the first repeat; each waits twice as long",
        Usual.RetryDelay.TotalSeconds
    );
    private readonly Option<double?> timeout = CommonOptions.Number(
        "--timeout",
        "Seconds that a server may be silent",
        Usual.Timeout.TotalSeconds
    );

    protected ServiceCommand(string name, string description)
        : base(name, description) => SetAction(Run);

    /// <summary>Prints each file as it arrives.</summary>
    protected static IProgress<FileReport> Arrivals { get; } = new Printer();

    protected static void Tell(string notice) => Console.Error.WriteLine($"grizli: {notice}");

    /// <summary>A list option. It may be repeated, and its values may be separated by commas.</summary>
    protected static Option<string[]> List(string name, string value, string description, params string[] aliases) =>
        new(name, aliases)
        {
            Description = description,
            HelpName = value,
            CustomParser = result =>
                [
                    .. result.Tokens.SelectMany(token =>
                        token.Value.Split(',', StringSplitOptions.RemoveEmptyEntries | StringSplitOptions.TrimEntries)
                    ),
                ],
        };

    protected static T Choice<T>(ParseResult call, Option<string> option, params (string Name, T Value)[] choices)
    {
        if (
            Array.Find(choices, choice =>
                choice.Name.Equals(call.GetValue(option) ?? choices[0].Name, StringComparison.OrdinalIgnoreCase)
            )
            is not { Name: not null } found
        )
        {
            throw new ArgumentException(
                $"{option.Name} takes {string.Join(", ", choices.Select(choice => choice.Name))}, not '{call.GetValue(option)}'"
            );
        }

        return found.Value;
    }

    /// <summary>The calibration folder that the option names, or the default. The folder need not exist yet.</summary>
    protected static Calibration Folder(ParseResult call, Option<string> option) =>
        call.GetValue(option) switch
        {
            null => Calibration.FromEnvironment(),
            var path when path == "" || File.Exists(path) => throw new ArgumentException(
                $"{option.Name} {path}: is no folder"
            ),
            var path => new(path),
        };

    /// <summary>Tells why files could not be fetched, each cause once, and then the totals. Only a required file fails the command.</summary>
    protected static int Conclude(string folder, IReadOnlyList<FileReport> reports)
    {
        foreach (
            var same in reports
                .Where(report => !report.IsUsable)
                .GroupBy(report => (report.IsRequired, Cause: AddressPath().Replace(report.Problem ?? "", "")))
        )
        {
            var names = string.Join(", ", same.Skip(1).Take(4).Select(report => Path.GetFileName(report.Path)));
            var others =
                same.Count() == 1
                    ? ""
                    : $"\n  and likewise {names}{(same.Count() > 5 ? $" and {same.Count() - 5} more" : "")}";
            Tell($"{same.First().Path}{(same.Key.IsRequired ? "" : " (optional)")}: {same.First().Problem}{others}");
        }

        var lacking = reports.Where(report => !report.IsUsable).ToLookup(report => report.IsRequired);
        Console.WriteLine(
            $"{folder}: {TablePrinter.Counted(reports.Count(report => report.State == FileState.Fetched), "file")} fetched, "
                + $"{reports.Count(report => report.IsUsable && report.State != FileState.Fetched)} there already, "
                + $"{lacking[true].Count()} required and {lacking[false].Count()} optional lacking"
        );
        return lacking[true].Any() ? Exit.Failed : Exit.Done;
    }

    protected abstract int Run(ParseResult call);

    protected void Declare(Option[] options, Service[] services, bool asks = true, bool downloads = true)
    {
        foreach (var endpoint in services.Select(Endpoint.Of))
        {
            var about = endpoint.Usual is null
                ? "A served calibration folder, as the only source"
                : "The service's address";
            addresses[endpoint] = CommonOptions.Text(
                endpoint.Flag,
                "URL",
                $"{about} [default: ${endpoint.Variable}{(endpoint.Usual is null ? "" : $", else {endpoint.Usual}")}]"
            );
        }

        Array.ForEach(
            [
                .. options,
                .. addresses.Values,
                .. asks ? [retries, delay, timeout] : Array.Empty<Option>(),
                .. asks && downloads ? [connections] : Array.Empty<Option>(),
            ],
            Add
        );
    }

    protected ArchiveOptions Settings(ParseResult call)
    {
        TimeSpan? Seconds(Option<double?> option) =>
            call.GetValue(option) is { } seconds ? TimeSpan.FromSeconds(Math.Clamp(seconds, -1e6, 1e6)) : null;
        return Usual with
        {
            Addresses = addresses
                .Where(pair => call.GetValue(pair.Value) is not null)
                .ToDictionary(
                    pair => pair.Key.Service,
                    pair => Endpoint.Parse(pair.Key.Flag, call.GetValue(pair.Value)!)
                ),
            Retries = call.GetValue(retries) ?? Usual.Retries,
            Connections = call.GetValue(connections) ?? Usual.Connections,
            RetryDelay = Seconds(delay) ?? Usual.RetryDelay,
            Timeout = Seconds(timeout) ?? Usual.Timeout,
            Notice = Tell,
        };
    }

    [GeneratedRegex(@"(?<=https?://[^/\s]+)/\S*")]
    private static partial Regex AddressPath();

    private sealed class Printer : IProgress<FileReport>
    {
        public void Report(FileReport value)
        {
            if (value.State == FileState.Fetched)
            {
                Console.WriteLine($"fetched {value.Path}");
            }
        }
    }
}
