using Grizli.Functional.Core;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Beams;
using Grizli.Functional.Formats.Exposures;

namespace Grizli.Functional;

/// <summary>What a running median does with an exposure's model.</summary>
public enum MedianModel
{
    /// <summary>The median is of the data, and no source is modelled afterwards.</summary>
    Dropped,

    /// <summary>The median is of data less model. It joins <see cref="GrismFLT.SubtractedSky"/>; the continua and the model stay.</summary>
    Kept,

    /// <summary>
    /// The median of data less model is subtracted, and so is the model, with any lines that the model holds.
    /// </summary>
    Absorbed,
}

/// <summary>How continua are filtered out of grism exposures, as is usual with NIRCam.</summary>
public sealed record MedianFilterOptions
{
    /// <summary>The length of the filter along the rows.</summary>
    public int Size { get; init; } = RunningMedian.UsualSize;

    /// <summary>
    /// The number of pixels on each side of the filter's centre that are left out, so that a line does not subtract
    /// itself.
    /// </summary>
    public int Central { get; init; } = RunningMedian.UsualHole;

    /// <summary>Whether to filter again without the pixels that stand above the first median.</summary>
    public bool SecondPass { get; init; }

    /// <summary>For the second pass: the signal-to-noise ratio above which a box stands out and is left out.</summary>
    public double BoxSignalToNoise { get; init; } = RunningMedian.defaults.BoxSignalToNoise;

    /// <summary>For the second pass: the width of the box, in pixels.</summary>
    public int BoxWidth { get; init; } = RunningMedian.defaults.BoxWidth;

    /// <summary>If given, the median is taken out only around where it is above this many σ.</summary>
    public double? Threshold { get; init; }

    /// <summary>How many pixels the region above <see cref="Threshold"/> is grown by.</summary>
    public int Dilation { get; init; } = RunningMedian.defaults.Dilation;

    /// <summary>Which neighbours along the row count, in place of <see cref="Size"/> and <see cref="Central"/>. Entry Count / 2 is the pixel itself.</summary>
    public IReadOnlyList<bool>? Footprint { get; init; }

    /// <summary>Whether an earlier median is put back first. Otherwise the two add up, and a fit knows only the later one's shape.</summary>
    public bool Revert { get; init; } = true;

    /// <summary>Whether the model is taken out before the median is measured, and what becomes of it.</summary>
    public MedianModel Model { get; init; }

    internal MedianRules Rules =>
        new(
            Footprint switch
            {
                null => RunningMedian.footprint(Size, Central),
                { Count: <= BeamHeaders.LongestFootprint } => [.. Footprint],
                _ => throw new ArgumentException(
                    $"a footprint has at most {BeamHeaders.LongestFootprint} entries, not {Footprint.Count}"
                ),
            },
            SecondPass,
            BoxSignalToNoise,
            BoxWidth,
            Threshold.ToOption(),
            Dilation
        );

    internal FieldExposure Apply(MedianRules rules, FieldExposure exposure)
    {
        var (model, header) = (
            exposure.Image,
            BeamHeaders.WithMedianCards(exposure.Chip.Header, Size, Central, Footprint)
        );
        Frame Start(Frame frame) => Revert ? FrameModule.restoreMedian(frame) : frame;
        return Model switch
        {
            MedianModel.Dropped => exposure.WithMedian(
                frame => FrameModule.subtractMedian(rules, null, Start(frame)),
                header
            ),
            MedianModel.Kept => exposure.WithPixels(frame =>
                FrameModule.subtractResidualMedian(rules, model.Value, Start(frame))
            ),
            MedianModel.Absorbed => exposure.WithMedian(
                frame => FrameModule.subtractMedian(rules, model.Value, Start(frame)),
                header
            ),
            _ => throw new ArgumentException($"a median has no use of the model {Model}"),
        };
    }
}

public sealed partial class GroupFLT
{
    /// <summary>
    /// Takes a running median out of each exposure. By default it replaces any earlier one, and as it removes the continua,
    /// no source is modelled afterwards.
    /// </summary>
    public GroupFLT SubtractMedianFilter(MedianFilterOptions? options = null)
    {
        options ??= new();
        var rules = options.Rules;
        return With(Map(member => options.Apply(rules, member)));
    }
}
