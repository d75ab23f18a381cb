using Grizli.Functional.Core;
using Grizli.Functional.Figures.Drawing;
using ScottPlot;

namespace Grizli.Functional.Figures.Spectra;

/// <summary>The names of the emission lines along the top of a panel. Where they would collide, the weaker line goes without.</summary>
internal static class LineLabels
{
    public const double RowHeight = 14;

    /// <summary>The significance, in σ, at which a line counts as detected.</summary>
    public const double Detected = 2.5;

    // Lines that are usually strong are always labelled: their absence tells as much as their presence.
    private static readonly string[] Strong = ["Ha", "OIII", "OII", "Hb"];

    /// <summary>A line to name: its observed wavelength, and whether it was detected.</summary>
    public readonly record struct Mark(string Name, double Wave, bool IsDetected);

    /// <summary>The detected lines and the usually strong ones, the most significant first.</summary>
    public static Mark[] Of(TemplateFit? fit) =>
        fit is null ? [] : Of(fit.Lines, fit.Redshift, name => Peak(name, fit));

    /// <summary>
    /// The detected and the usually strong lines from fluxes, with the rest wavelength of any line that our table
    /// lacks.
    /// </summary>
    public static Mark[] Of(
        IReadOnlyDictionary<string, LineFlux> lines,
        double redshift,
        Func<string, double> unlisted
    ) =>
        [
            .. lines
                .Select(line => (Name: line.Key, Ratio: line.Value.Error > 0 ? line.Value.Flux / line.Value.Error : 0))
                .Where(line => line.Ratio >= Detected || Strong.Contains(line.Name))
                .OrderByDescending(line => line.Ratio)
                .Select(line => new Mark(
                    line.Name,
                    (1 + redshift) * (LineTable.tryFind(line.Name)?.Value.Parts[0].Item1 ?? unlisted(line.Name)),
                    line.Ratio >= Detected
                )),
        ];

    /// <summary>The usually strong lines, where only a redshift is known.</summary>
    public static Mark[] At(double? redshift) =>
        redshift is > 0
            ?
            [
                .. Strong.Select(name => new Mark(
                    name,
                    (1 + redshift.Value) * LineTable.find(name).Parts[0].Item1,
                    IsDetected: true
                )),
            ]
            : [];

    /// <summary>Writes the names in rows from a height downward, and returns the lines that got one, with the foot of their text.</summary>
    public static List<(Mark Line, double Foot)> Write(
        Sheet sheet,
        Panel panel,
        WaveAxis axis,
        IEnumerable<Mark> lines,
        double top,
        int rows
    )
    {
        List<(int Row, double Centre, double Half)> taken = [];
        List<(Mark, double)> written = [];
        foreach (var line in lines.Where(line => axis.Shows(line.Wave)))
        {
            var text = LabelText.Line(line.Name);
            var half = (Sheet.WidthOf(text, Panel.SmallText) / 2) + 2;
            var centre = Math.Min(
                Math.Max(panel.PointOf(axis.At(line.Wave)), panel.Box.Left + half),
                panel.Box.Right - half
            );
            var row = Enumerable
                .Range(0, rows)
                .FirstOrDefault(
                    row =>
                        !taken.Exists(other =>
                            Math.Abs(other.Centre - centre)
                            < (
                                other.Row == row ? other.Half + half
                                : other.Row < row ? half
                                : other.Half
                            )
                        ),
                    -1
                );
            if (row >= 0)
            {
                taken.Add((row, centre, half));
                sheet.Write(
                    text,
                    centre,
                    top + (row * RowHeight),
                    Alignment.UpperCenter,
                    line.IsDetected ? PlotColours.Ink : PlotColours.Grey,
                    Panel.SmallText
                );
                written.Add((line, top + ((row + 1) * RowHeight) + 2));
            }
        }

        return written;
    }

    // The rest wavelength of a user's own line is where its template peaks.
    private static double Peak(string name, TemplateFit fit)
    {
        var curve = fit
            .Inner.Set.TemplatesValue.First(template =>
                template.Kind.IsLine && TemplateModule.lineName(template) == name
            )
            .Spectrum;
        return curve.WavelengthValue[Array.IndexOf(curve.FluxValue, curve.FluxValue.Max())];
    }
}
