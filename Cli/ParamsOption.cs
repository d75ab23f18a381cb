using System.CommandLine;
using System.CommandLine.Parsing;
using Grizli.Functional.Formats;

namespace Grizli.Functional.Cli;

/// <summary><c>--params</c>: any other option of a command, from a YAML file. The same parser checks both.</summary>
internal sealed class ParamsOption : Option<string>
{
    private static readonly ParserConfiguration Literal = new() { ResponseFileTokenReplacer = null };

    public ParamsOption()
        : base("--params") =>
        (Description, HelpName) = (
            "A YAML file that gives any of these options by name. The command line wins",
            "FILE"
        );

    /// <summary>Parses the command line again, with the options of the YAML file added.</summary>
    /// <param name="call">The parsed call of a command that has this option.</param>
    /// <param name="aliases">Further keys for some options.</param>
    /// <param name="rivals">
    /// Mutually exclusive options: any one on the command line overrides all of them in the file.
    /// </param>
    /// <exception cref="ArgumentException">The file is invalid, which counts as a usage error.</exception>
    public ParseResult Merge(ParseResult call, Dictionary<string, Option> aliases, params Option[] rivals)
    {
        if (call.GetValue(this) is not { } path)
        {
            return call;
        }

        var command = call.CommandResult.Command;
        var options = command
            .Options.Where(option => option != this)
            .ToDictionary(option => option.Name.TrimStart('-'))
            .Concat(aliases)
            .ToDictionary();
        var given = call.Tokens.Where(token => token.Type != TokenType.Command).Select(token => token.Value).ToArray();
        var (merged, added, seen) = (call, new List<string>(), new HashSet<Option>());
        try
        {
            foreach (var parameter in ParameterFile.Read(path))
            {
                var option = options[parameter.Among(options.Keys)];
                if (!seen.Add(option))
                {
                    throw parameter.Fault($"{option.Name} is given twice");
                }

                if (
                    parameter.IsNull
                    || (rivals.Contains(option) ? rivals : [option]).Any(rival =>
                        call.GetResult(rival) is { Implicit: false }
                    )
                )
                {
                    continue;
                }

                added.AddRange(Tokens(option, parameter));
                merged = call.RootCommandResult.Command.Parse([command.Name, .. added, .. given], Literal);
                if (merged.Errors is [var first, ..])
                {
                    throw parameter.Fault(first.Message);
                }
            }
        }
        catch (InputException error)
        {
            throw new ArgumentException(error.Message, error);
        }

        return merged;
    }

    private static string[] Tokens(Option option, Parameter parameter)
    {
        var (values, count) = (parameter.Texts, option.Arity.MaximumNumberOfValues);
        if (count == 2 && values is [var both])
        {
            values = both.Split([' ', ','], StringSplitOptions.RemoveEmptyEntries);
        }

        return count switch
        {
            0 => parameter.Flag ? [option.Name] : [],
            > 2 => [.. values.SelectMany(value => new[] { option.Name, value })],
            _ when values.Length != count => throw parameter.Fault(
                $"{parameter.Key} takes {(count == 1 ? "one value" : "two values")}, not {values.Length}"
            ),
            _ when option is PathOption path && !path.Words.Contains(values[0]) =>
            [
                option.Name,
                parameter.Resolve(values[0]),
            ],
            _ => [option.Name, .. values],
        };
    }
}
