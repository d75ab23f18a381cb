using Grizli.Functional.Core;

namespace Grizli.Functional;

/// <summary>How the sky that is left under a model is measured.</summary>
public sealed record GrismBackgroundOptions
{
    /// <summary>A pixel this many σ above model and sky is left out.</summary>
    public double MaskThreshold { get; init; } = 3;

    /// <summary>
    /// The number of times the sky is measured. Each iteration after the first masks by the previous sky.
    /// </summary>
    public int MaskIterations { get; init; } = 3;

    /// <summary>The size of a cell of the sky mesh, in pixels.</summary>
    public (int Rows, int Columns) Cell { get; init; } =
        (FrameBackground.cells.CellRows, FrameBackground.cells.CellColumns);

    /// <summary>The size of the median filter, in cells.</summary>
    public (int Rows, int Columns) Filter { get; init; } =
        (FrameBackground.cells.FilterRows, FrameBackground.cells.FilterColumns);

    /// <summary>Whether a sky that was taken out before is put back first. Otherwise the two add up.</summary>
    public bool Revert { get; init; } = true;

    internal Frame Apply(Grid<float> model, Frame frame) =>
        FrameBackground.subtract(
            new(Cell.Rows, Cell.Columns, Filter.Rows, Filter.Columns),
            MaskThreshold,
            MaskIterations,
            Revert,
            model,
            frame
        );
}

public sealed partial class GrismFLT
{
    /// <summary>The sky that <see cref="WithoutBackground"/> subtracted; null if none was.</summary>
    public Image<float>? SubtractedSky => Inner.Pixels.Value.Background is { } sky ? new(sky.Value) : null;

    /// <summary>Takes out the smooth sky of data less model, measured on a mesh.</summary>
    public GrismFLT WithoutBackground(GrismBackgroundOptions? options = null)
    {
        var model = Inner.Image;
        return new(Inner.WithPixels(frame => (options ?? new()).Apply(model.Value, frame)));
    }
}

public sealed partial class GroupFLT
{
    /// <summary>Takes the smooth sky of data less model out of each exposure.</summary>
    public GroupFLT WithoutBackground(GrismBackgroundOptions? options = null) =>
        WithExposures(exposure => exposure.WithoutBackground(options));
}
