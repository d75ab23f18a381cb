using Grizli.Functional.Core;
using Grizli.Functional.Figures.Drawing;
using ScottPlot;

namespace Grizli.Functional.Figures;

/// <summary>Figures of whole exposures: the data, their model and the residual, on one scale of colours.</summary>
public static class ExposureFigures
{
    private const int Side = 400;
    private const int Left = 66;
    private const int Gap = 14;
    private const int AroundRow = 134;
    private const int MostPixels = 512;

    /// <summary>Draws the data, model and residual of one exposure.</summary>
    public static Figure Draw(this GrismFLT exposure)
    {
        ArgumentNullException.ThrowIfNull(exposure);
        return Draw([Of(exposure)]);
    }

    /// <summary>Draws the first exposure of each band: the figure of <c>grizli model</c>.</summary>
    public static Figure Draw(this GroupFLT field)
    {
        ArgumentNullException.ThrowIfNull(field);
        return Draw([.. field.Exposures.DistinctBy(exposure => exposure.Inner.Chip.Identity.Band).Take(8).Select(Of)]);
    }

    /// <summary>Draws the data, model and residual of exposures that were drizzled together.</summary>
    public static Figure Draw(this DrizzledGrism mosaic)
    {
        ArgumentNullException.ThrowIfNull(mosaic);
        var weights = mosaic.Weight.Inner.Cells;
        var (data, clean) = (
            Shrink(mosaic.Science, cell => weights[cell] > 0),
            Shrink(mosaic.Clean, cell => weights[cell] > 0)
        );
        return Draw([
            new(mosaic.ToString(), mosaic.Science.Rows, mosaic.Science.Columns, data, (row, column) =>
                data[row, column] - clean[row, column]
            ),
        ]);
    }

    private static int FactorOf(int rows, int columns) => (Math.Max(rows, columns) + MostPixels - 1) / MostPixels;

    private static Grid<float> Shrink(Image<float> image, Func<int, bool> counts) =>
        Smoothing.binned(FactorOf(image.Rows, image.Columns), counts, image.Inner);

    private static Scene Of(GrismFLT exposure)
    {
        var (frame, grism) = (exposure.Inner.Pixels.Value, exposure.Grism);
        bool IsGood(int cell) => FrameModule.isGood(frame, cell);
        var model = Shrink(exposure.Model, IsGood);
        var title =
            $"{grism.ParentFile}  {grism.Band}      χ² per pixel = {LabelText.Number(exposure.ComputeChi2PerPixel(), "0.000")}";
        title += exposure.RecordedOffset is { } offset
            ? $"      offset {offset}{(exposure.IsRepointed ? " (applied)" : "")}"
            : "";
        return new(title, grism.Science.Rows, grism.Science.Columns, Shrink(grism.Science, IsGood), (row, column) =>
            model[row, column]
        );
    }

    private static Figure Draw(Scene[] scenes) =>
        new((Left + (3 * (Side + Gap)), scenes.Sum(scene => scene.Size.Height + AroundRow) + 16), sheet =>
        {
            var top = 54;
            foreach (var scene in scenes)
            {
                var (data, factor, (width, height)) = (scene.Data, FactorOf(scene.Rows, scene.Columns), scene.Size);
                double[,] Cells(double ofData, double ofModel) =>
                    Pictures.Window(data.Rows, data.Columns, new(0, 0, data.Rows, data.Columns), (row, column) =>
                        (ofData * data[row, column]) + (ofModel * scene.Model(row, column))
                    );
                (string Name, double[,] Cells)[] images =
                [
                    ("Data", Cells(1, 0)),
                    ("Model", Cells(0, 1)),
                    ("Data − model", Cells(1, -1)),
                ];
                var noise = Pictures.Noise(images[2].Cells.Flat());
                var scale = Pictures.Scale(
                    noise,
                    noise > 0 ? 10 * noise : Limits.Percentile(images[0].Cells.Flat(), 99)
                );
                var (columns, rows) = (new Limits(0, scene.Columns), new Limits(0, scene.Rows));
                static (double At, string? Text)[] Ticks(Limits limits, int length) =>
                    [.. LabelText.Ticks(limits.Padded(0, -0.04).Ticks(1 + (length / 100)))];
                sheet.Write(scene.Title, 12, top - 44, Alignment.UpperLeft, size: 15);
                foreach (var (place, (name, cells)) in images.Index())
                {
                    var panel = sheet.Add(
                        new(Left + (place * (Side + Gap)) + ((Side - width) / 2), top, width, height),
                        columns,
                        rows
                    );
                    panel
                        .TicksBelow(Ticks(columns, width))
                        .TicksLeft(Ticks(rows, height).Select(tick => (tick.At, place == 0 ? tick.Text : "")));
                    panel.Picture(cells, new(0, factor * data.Columns), new(0, factor * data.Rows), scale);
                    sheet.Write(name, panel.Box.Left + (width / 2), top - 4, Alignment.LowerCenter);
                    sheet.Below(panel, "Column");
                    sheet.Beside(panel, place == 0 ? "Row" : "");
                }

                sheet.ColourBar(
                    new(Left + Side + Gap + 60, top + height + 46, Side - 120, 8),
                    scale,
                    "counts s⁻¹ in a pixel"
                );
                top += height + AroundRow;
            }
        });

    // Data and Model are binned; Rows and Columns are the size before binning.
    private sealed record Scene(string Title, int Rows, int Columns, Grid<float> Data, Func<int, int, double> Model)
    {
        /// <summary>The size of each panel. Pixels stay square, unless the frame is a narrow strip.</summary>
        public (int Width, int Height) Size => (Length(Columns), Length(Rows));

        private int Length(int pixels) => Math.Max(Side / 4, Side * pixels / Math.Max(Rows, Columns));
    }
}
