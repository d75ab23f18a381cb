using System.CommandLine;
using Grizli.Functional.Pipeline;

namespace Grizli.Functional.Cli;

/// <summary>The command-line options of a fit, one for each given row of <see cref="FitRows"/>.</summary>
internal sealed class FitFlags(IEnumerable<Setting<FitJob>> rows)
{
    // Each setting with its option. The redshift scan's options are the most used, so they come first in the help.
    private readonly (Setting Row, Option Option)[] flags =
    [
        .. rows.OrderBy(row => !row.Key.StartsWith("fit_args.", StringComparison.Ordinal))
            .Select(row => ((Setting)row, OptionOf(row))),
    ];

    public IEnumerable<Option> All => flags.Select(flag => flag.Option);

    /// <summary>The options that Python grizli names differently, keyed by its names.</summary>
    public Dictionary<string, Option> Aliases =>
        flags.Where(flag => flag.Row.Alias is not null).ToDictionary(flag => flag.Row.Alias!, flag => flag.Option);

    public Option this[Setting row] => flags.Single(flag => flag.Row.Flag == row.Flag).Option;

    /// <summary>
    /// The text of each option given on the command line, keyed by flag, for <see cref="FitRows.Apply"/>.
    /// </summary>
    public Dictionary<string, string[]> Given(ParseResult call)
    {
        Dictionary<string, string[]> given = [];
        foreach (var option in All)
        {
            if (call.GetResult(option) is { Implicit: false } result)
            {
                given[option.Name] = option is Option<bool> onOrOff
                    ? ValueKind.Texts(call.GetValue(onOrOff))
                    : [.. result.Tokens.Select(token => token.Value)];
            }
        }

        return given;
    }

    private static Option OptionOf(Setting<FitJob> row)
    {
        var (name, placeholder, help) = (row.Flag!, row.Kind.Placeholder, row.FlagHelp ?? row.Help);
        if (row.Kind.Shape != ValueShape.Switch && ValueKind.Texts(row.ValueOf(FitRows.Defaults)) is [_, ..] usual)
        {
            help += $" [default: {string.Join(' ', usual)}]";
        }

        return row.Kind.Shape switch
        {
            ValueShape.Switch => CommonOptions.Flag(name, help),
            ValueShape.Number => CommonOptions.Number(name, help),
            ValueShape.WholeNumber => new Option<int?>(name) { Description = help, HelpName = placeholder },
            ValueShape.Choice => CommonOptions.Text(name, placeholder, help).AcceptOnlyFromAmong(row.Kind.Choices),
            ValueShape.Path => CommonOptions.Existing(name, placeholder, help, row.Kind.Choices),
            ValueShape.Pair => CommonOptions.Pair(name, placeholder, help),
            ValueShape.List => new Option<string[]>(name) { Description = help, HelpName = placeholder },
            _ => CommonOptions.Text(name, placeholder, help),
        };
    }
}
