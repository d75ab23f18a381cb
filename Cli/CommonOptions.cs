using System.CommandLine;
using System.CommandLine.Parsing;
using System.Globalization;
using Grizli.Functional.Pipeline;

namespace Grizli.Functional.Cli;

/// <summary>The kinds of option that several commands have.</summary>
internal static class CommonOptions
{
    public static Option<string> Calibration() =>
        PathOf(
            "--calibration",
            "DIR",
            "The folder of calibration files [default: $GRIZLI, else a folder of the user's own]"
        );

    public static Option<string> Sensitivity() =>
        Existing(FitRows.Sensitivity.Flag!, FitRows.Sensitivity.Kind.Placeholder, FitRows.Sensitivity.Help);

    public static Option<string> PsfModel() =>
        Existing(
            FitRows.PsfModel.Flag!,
            FitRows.PsfModel.Kind.Placeholder,
            FitRows.PsfModel.Help,
            FitRows.PsfModel.Kind.Choices
        );

    public static Option<int> Threads() =>
        new("--threads")
        {
            Description = "How many threads to use [default: one for each core that this job may use]",
            HelpName = "N",
        };

    public static Option<bool> Flag(string name, string description) =>
        new(name) { Description = description, Arity = ArgumentArity.Zero };

    public static Option<string> Text(string name, string value, string description) =>
        new(name) { Description = description, HelpName = value };

    /// <summary>An option that takes all the words after it.</summary>
    public static Option<string[]> Words(string name, string values, string description) =>
        Several<string>(name, values, description);

    /// <summary>An option that takes all the numbers after it.</summary>
    public static Option<double[]> NumberList(string name, string values, string description)
    {
        var option = Several<double>(name, values, description);
        option.CustomParser = Numbers;
        return option;
    }

    public static Option<string> PathOf(string name, string value, string description, params string[] words) =>
        new PathOption(name)
        {
            Description = description,
            HelpName = value,
            Words = words,
        };

    public static Option<double?> Number(string name, string description, double? usual = null, string unit = "X") =>
        new(name)
        {
            Description = description + Usual(usual is { } value ? [value] : []),
            HelpName = unit,
            CustomParser = result => Numbers(result) is [var one] ? one : null,
        };

    /// <summary>An option that takes exactly two numbers, so that file arguments may follow it.</summary>
    public static Option<double[]> Pair(string name, string values, string description, params double[] usual) =>
        new(name)
        {
            Description = description + Usual(usual),
            HelpName = values,
            Arity = new ArgumentArity(2, 2),
            AllowMultipleArgumentsPerToken = true,
            CustomParser = Numbers,
        };

    public static (double, double)? GetPair(this ParseResult call, Option<double[]> option) =>
        call.GetValue(option) is [var first, var second] ? (first, second) : null;

    public static string? GetRoot(this ParseResult call, Option<string> option) =>
        call.GetValue(option) is { } name && (name.Length == 0 || name != Path.GetFileName(name))
            ? throw new ArgumentException($"--root must be a name without a folder, not '{name}'")
            : call.GetValue(option);

    public static int GetThreads(this ParseResult call, Option<int> option) =>
        call.GetResult(option) is null ? Pipeline.Surveys.Allocation.Cores : call.GetValue(option);

    /// <summary>
    /// The calibration folder. A named folder must exist; the default need not, as the built-in templates need none.
    /// </summary>
    public static Calibration GetCalibration(
        this ParseResult call,
        Option<string> option,
        string? sensitivityFile = null,
        string? psfModel = null
    )
    {
        var folder = call.GetValue(option);
        if (folder is not null && !Directory.Exists(folder))
        {
            throw new ArgumentException(
                $"{option.Name} {folder}: no such folder; to make it, run: {Formats.CommandText.Fetch(folder, null)}"
            );
        }

        return new(folder ?? Functional.Calibration.DefaultFolder)
        {
            SensitivityFile = sensitivityFile,
            PsfModel = psfModel,
        };
    }

    /// <summary>
    /// An option for a file or folder that all the work depends on, so that a missing one is a usage error. Any
    /// of <paramref name="words"/> may stand in its place.
    /// </summary>
    public static Option<string> Existing(string name, string value, string description, params string[] words)
    {
        var option = PathOf(name, value, description, words);
        option.Validators.Add(result =>
        {
            foreach (
                var token in result.Tokens.Where(token => !words.Contains(token.Value) && !Path.Exists(token.Value))
            )
            {
                result.AddError($"{name} {token.Value}: no such file or folder");
            }
        });
        return option;
    }

    public static void RequirePositive(string what, int count)
    {
        if (count < 1)
        {
            throw new ArgumentException($"{what} must be more than zero, not {count}");
        }
    }

    /// <summary>Refuses a misspelt option, which the parser would take for a file.</summary>
    public static void RefuseOptions(Argument argument) =>
        argument.Validators.Add(result =>
        {
            foreach (
                var token in result.Tokens.Where(token => token.Value.StartsWith('-') && !Path.Exists(token.Value))
            )
            {
                result.AddError($"there is no option '{token.Value}'");
            }
        });

    public static double[] Numbers(ArgumentResult result) =>
        [
            .. result.Tokens.Select(token =>
            {
                if (
                    !double.TryParse(token.Value, NumberStyles.Float, CultureInfo.InvariantCulture, out var value)
                    || !double.IsFinite(value)
                )
                {
                    result.AddError(
                        $"{(result.Parent as OptionResult)?.Option.Name} needs a number such as 0.5, not '{token.Value}'"
                    );
                }

                return value;
            }),
        ];

    private static string Usual(double[] values) => values.Length == 0 ? "" : $" [default: {string.Join(' ', values)}]";

    private static Option<T[]> Several<T>(string name, string values, string description) =>
        new(name)
        {
            Description = description,
            HelpName = values,
            Arity = ArgumentArity.OneOrMore,
            AllowMultipleArgumentsPerToken = true,
        };
}

/// <summary>
/// An option that names a file or a folder. In a YAML file, the path is relative to that file's folder.
/// </summary>
internal sealed class PathOption(string name) : Option<string>(name)
{
    /// <summary>The words that may stand in place of a path.</summary>
    public string[] Words { get; init; } = [];
}
