using System.CommandLine;
using Grizli.Functional.Core;
using Grizli.Functional.Pipeline;

namespace Grizli.Functional.Cli;

/// <summary>The options of <c>grizli fit</c> that add data to a fit, or measurements to its result.</summary>
internal sealed class ExtraOptions
{
    private readonly Option<string> photometry = CommonOptions.Existing(
        "--photometry",
        "TABLE",
        "Fluxes to fit beside the spectra: the columns id, filter, flux and error, or a catalogue"
    );
    private readonly Option<int?> scale = new("--scale-photometry")
    {
        Description = "First scale the spectra to the photometry, by a polynomial of this order",
        HelpName = "N",
    };
    private readonly Option<string> prior = CommonOptions.Existing(
        "--prior",
        "TABLE",
        "A prior on the redshift: the columns z and pz, and id if each object has its own"
    );
    private readonly Option<bool> stars = CommonOptions.Flag(
        "--stars",
        "Also fit every stellar template, and give the best"
    );
    private readonly Option<bool> traceShift = CommonOptions.Flag(
        "--trace-shift",
        "First move each angle's traces onto its spectra"
    );
    private readonly Option<bool> lineWidth = CommonOptions.Flag("--line-width", "Also measure the width of the lines");

    public Option[] All => [photometry, scale, prior, stars, traceShift, lineWidth];

    /// <summary>The names in the values of <c>--lines</c>. Spaces part them too, unless they are those of "[N II]".</summary>
    public static string[] LineNames(IEnumerable<string> values) =>
        [
            .. values
                .SelectMany(value =>
                    value.Split([',', ';'], StringSplitOptions.RemoveEmptyEntries | StringSplitOptions.TrimEntries)
                )
                .SelectMany(name => IsLine(name) ? [name] : name.Split(' ', StringSplitOptions.RemoveEmptyEntries)),
        ];

    public static bool IsLine(string name) => LineChoice.tryFind(name) is not null;

    public ExtraSteps Steps(ParseResult call) =>
        new()
        {
            PhotometryPath = call.GetValue(photometry),
            ScaleOrder = call.GetValue(scale),
            PriorPath = call.GetValue(prior),
            Stars = call.GetValue(stars),
            TraceShift = call.GetValue(traceShift),
            LineWidth = call.GetValue(lineWidth),
        };
}
