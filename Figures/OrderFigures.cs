using Grizli.Functional.Figures.Drawing;
using ScottPlot;

namespace Grizli.Functional.Figures;

/// <summary>Figures of a grism's configuration.</summary>
public static class OrderFigures
{
    private const double Lit = 0.01;

    /// <summary>Where each order of a source falls, and under that its sensitivity.</summary>
    /// <param name="conf">The grism.</param>
    /// <param name="at">The source's column and row on the detector. By default (507, 507), the centre of WFC3/IR.</param>
    /// <param name="orders">The names of the orders to draw. By default, all.</param>
    public static Figure ShowBeams(
        this GrismConf conf,
        (double X, double Y)? at = null,
        IEnumerable<string>? orders = null
    )
    {
        ArgumentNullException.ThrowIfNull(conf);
        var (x, y) = at ?? (507, 507);
        DrawnOrder[] drawn = [.. (orders ?? conf.Orders.Keys).Select(name => Trace(conf, name, x, y))];
        return new((900, 560), sheet =>
        {
            sheet.Title(
                $"{Path.GetFileName(conf.Name)}      a source at ({LabelText.Number(x)}, {LabelText.Number(y)})"
            );
            DrawTraces(sheet, new(70, 52, sheet.Width - 84, 220), drawn);
            DrawSensitivities(sheet, new(70, 340, sheet.Width - 84, 170), drawn);
        });
    }

    private static DrawnOrder Trace(GrismConf conf, string name, double x, double y)
    {
        _ = conf.GetBeamTrace(x, y, [], name); // refuses an unknown order by name
        var order = conf.Orders[name];
        var trace = conf.GetBeamTrace(
            x,
            y,
            [.. Enumerable.Range(order.FirstDx, order.Length).Select(dx => (double)dx)],
            name
        );
        var (wave, curve) = (trace.Wavelength.ToArray(), order.Sensitivity);
        var peak = curve is null ? 0 : wave.Max(curve.ValueAt);
        int[] lit =
        [
            .. Enumerable.Range(0, wave.Length).Where(k => curve is null || curve.ValueAt(wave[k]) >= Lit * peak),
        ];
        return new(name, trace.Dx.ToArray(), trace.Dy.ToArray(), wave, lit.Min()..(lit.Max() + 1), curve);
    }

    private static void DrawTraces(Sheet sheet, Area box, DrawnOrder[] orders)
    {
        var (across, up) = (
            Limits.Of([0, .. orders.SelectMany(order => order.Dx)]),
            Limits.Of([-1, 1, .. orders.SelectMany(order => order.Dy)])
        );
        var panel = sheet.Add(box, across.Padded(0.05, 0.05), up.Padded(0.1, 0.3)).TicksBelow().TicksLeft();
        panel.Dots([0], [0], PlotColours.Ink, 10, MarkerShape.Cross);
        foreach (var (index, order) in orders.Index())
        {
            var (dx, dy, wave) = (order.Dx[order.Lit], order.Dy[order.Lit], order.Wave[order.Lit]);
            panel.Curve(order.Dx, order.Dy, PlotColours.Of(index).WithAlpha(0.4), 1);
            panel.Curve(dx, dy, PlotColours.Of(index), 4);
            panel.Dots([dx[0], dx[^1]], [dy[0], dy[^1]], PlotColours.Of(index), 5);
            var middle = panel.PointOf(dx[dx.Length / 2]);
            sheet.Write(
                order.Name,
                middle,
                panel.HeightOf(dy.Max()) - 19,
                Alignment.LowerCenter,
                PlotColours.Of(index)
            );
            sheet.Write(
                $"{LabelText.Number(wave[0] / 1e4, "0.00")}–{LabelText.Number(wave[^1] / 1e4, "0.00")} µm",
                middle,
                panel.HeightOf(dy.Max()) - 5,
                Alignment.LowerCenter,
                PlotColours.Of(index),
                Panel.SmallText
            );
        }

        sheet.Key(
            [("+ the source", PlotColours.Ink), ("thick: above 1% of the order's peak sensitivity", PlotColours.Grey)],
            box.Right,
            box.Top - 3
        );
        sheet.Beside(panel, "Rows from the source", 42);
        sheet.Below(panel, "Columns from the source");
    }

    private static void DrawSensitivities(Sheet sheet, Area box, DrawnOrder[] orders)
    {
        var peak = orders.Select(order => order.Sensitivity?.Flux.ToArray().Max() ?? 0).DefaultIfEmpty().Max();
        var axis = new Spectra.WaveAxis(
            Limits.Of(orders.SelectMany(order => order.Wave[order.Lit])).Padded(0.05, 0.05)
        );
        var panel = sheet
            .Add(box, axis.Limits, new(-4, 0.3))
            .TicksBelow(axis.Ticks(box.Width))
            .TicksLeft(
                Enumerable
                    .Range(-4, 5)
                    .Select(power => ((double)power, (string?)(power == 0 ? "1" : LabelText.PowerOfTen(power))))
            );
        foreach (var (index, order) in orders.Index())
        {
            if (order.Sensitivity is { } curve)
            {
                panel.Curve(
                    axis.At(curve.Wavelength.ToArray()),
                    Array.ConvertAll(curve.Flux.ToArray(), value => Math.Log10(Math.Max(value / peak, 1e-6))),
                    PlotColours.Of(index),
                    1.5
                );
            }
        }

        sheet.Key(
            orders.Select(
                (order, index) =>
                    (order.Sensitivity is null ? $"{order.Name} (no file)" : order.Name, PlotColours.Of(index))
            ),
            box.Right,
            box.Top - 3
        );
        sheet.Beside(panel, "Relative sensitivity", 42);
        sheet.Below(panel, "Wavelength (µm)");
    }

    private sealed record DrawnOrder(
        string Name,
        double[] Dx,
        double[] Dy,
        double[] Wave,
        System.Range Lit,
        Spectrum? Sensitivity
    );
}
