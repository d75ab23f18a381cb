using Grizli.Functional.Figures.Drawing;
using Grizli.Functional.Figures.Spectra;
using ScottPlot;

namespace Grizli.Functional.Figures;

/// <summary>How two-dimensional spectra are drawn.</summary>
public sealed record StackFigureOptions
{
    /// <summary>The width and the height in points. By default, what suits the stacks.</summary>
    public (int Width, int Height)? Size { get; init; }

    /// <summary>How many rows are shown on each side of the trace. By default, enough for the source.</summary>
    public int? HalfHeight { get; init; }

    /// <summary>Whether a last row shows all beams less the model.</summary>
    public bool ShowResidual { get; init; } = true;

    /// <summary>Whether a row shows the model itself.</summary>
    public bool ShowModel { get; init; }

    /// <summary>Whether a band that has several position angles gets a row for each.</summary>
    public bool ShowAngles { get; init; } = true;
}

/// <summary>Figures of two-dimensional spectra.</summary>
public static class StackFigures
{
    private const double Top = 56;
    private const double Foot = 104;
    private const double Left = 84;

    /// <summary>
    /// A column for each band: a row for each position angle if there are several, one for all beams, and that less its
    /// model. This is the <c>stack</c> figure.
    /// </summary>
    /// <param name="stacks">The spectra.</param>
    /// <param name="fit">A fit whose lines are named. By default, the strong lines at the stacks' own redshift are.</param>
    /// <param name="options">Which rows are drawn, and their size.</param>
    public static Figure Draw(this StackedSpectra stacks, TemplateFit? fit = null, StackFigureOptions? options = null)
    {
        ArgumentNullException.ThrowIfNull(stacks);
        return Draw(stacks, fit, options ?? new(), $"Object {stacks.Id}");
    }

    internal static Figure Draw(StackedSpectra stacks, TemplateFit? fit, StackFigureOptions options, string name)
    {
        var columns = stacks.GroupBy(stack => stack.Band).Select(band => StackRow.Of([.. band], options)).ToArray();
        var (rows, redshift) = (
            columns.Select(column => column.Length).DefaultIfEmpty(1).Max(),
            fit?.Redshift ?? stacks.Select(stack => stack.Redshift).FirstOrDefault(z => z is not null)
        );
        var lines = fit is null ? LineLabels.At(redshift) : LineLabels.Of(fit);
        var half = Math.Max(1, options.HalfHeight ?? stacks.Select(StackRow.HalfHeight).DefaultIfEmpty(1).Max());
        return new(options.Size ?? (Math.Max(760, 550 * columns.Length), (int)(Top + Foot + (rows * 96))), sheet =>
        {
            sheet.Title(name + (redshift > 0 ? $"      z = {LabelText.Number(redshift.Value, "0.0000")}" : ""));
            var (width, height) = (
                (double)sheet.Width / Math.Max(1, columns.Length),
                (sheet.Height - Top - Foot) / rows
            );
            foreach (var (index, column) in columns.Index())
            {
                Draw(
                    sheet,
                    new((index * width) + Left, Top + (height * (rows - column.Length)), width - Left - 14, height),
                    column,
                    half,
                    lines
                );
            }
        });
    }

    private static void Draw(Sheet sheet, Area first, StackRow[] rows, int half, LineLabels.Mark[] lines)
    {
        var (last, scale, axis) = (rows[^1].Stack, rows[^1].Scale(half), new WaveAxis(rows[^1].Edges));
        foreach (var (index, row) in rows.Index())
        {
            var (box, offset) = (
                first with
                {
                    Top = first.Top + (index * first.Height),
                    Height = first.Height - 4,
                },
                Math.Round(row.Stack.TraceRow) - row.Stack.TraceRow
            );
            var panel = sheet
                .Add(box, axis.Limits, new(-half - 0.5, half + 0.5))
                .TicksBelow(axis.Ticks(box.Width, hasText: index == rows.Length - 1));
            panel.TicksLeft(
                LabelText.Ticks(panel.Y.Ticks(3, Math.Max(1, half < 7 ? half / 2 : 5 * Math.Floor(0.15 * half))))
            );
            panel.Picture(
                row.Cells(half),
                new WaveAxis(row.Edges).Limits,
                new(offset - half - 0.5, offset + half + 0.5),
                scale
            );
            sheet.Beside(panel, row.Name, 52);
            sheet.Write(
                "pixels",
                box.Left - 32,
                box.Top + (box.Height / 2),
                Alignment.LowerCenter,
                PlotColours.Grey,
                Panel.SmallText,
                isUpright: true
            );
            if (index == 0)
            {
                foreach (
                    var (line, _) in LineLabels.Write(
                        sheet,
                        panel,
                        axis,
                        lines,
                        box.Top - LineLabels.RowHeight - 3,
                        rows: 1
                    )
                )
                {
                    panel.Curve(
                        [axis.At(line.Wave), axis.At(line.Wave)],
                        [0.72 * panel.Y.High, panel.Y.High],
                        Colors.White,
                        1.6
                    );
                }
            }

            if (index == rows.Length - 1)
            {
                sheet.Below(panel, $"{last.Band}: {axis.Label.ToLowerInvariant()}");
                var (unit, exponent) = last.IsFlambda ? ("erg s⁻¹ cm⁻² Å⁻¹", -17) : ("counts s⁻¹", 0);
                sheet.ColourBar(
                    new(box.Left + (0.25 * box.Width), box.Bottom + 54, 0.5 * box.Width, 8),
                    scale,
                    $"{unit} in a pixel",
                    exponent
                );
            }
        }
    }
}
