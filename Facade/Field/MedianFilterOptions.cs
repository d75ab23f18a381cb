using Grizli.Functional.Core;
using Grizli.Functional.Formats;

namespace Grizli.Functional;

/// <summary>How continua are filtered out of grism exposures, as is usual with NIRCam.</summary>
public sealed record MedianFilterOptions
{
    /// <summary>The length of the filter along the rows.</summary>
    public int Size { get; init; } = RunningMedian.UsualSize;

    /// <summary>The pixels on each side of its middle that are left out, so that a line does not subtract itself.</summary>
    public int Central { get; init; } = RunningMedian.UsualHole;

    /// <summary>Whether to filter again without the pixels that stand above the first median.</summary>
    public bool SecondPass { get; init; }

    /// <summary>For that: the signal to noise above which a box stands out.</summary>
    public double BoxSignalToNoise { get; init; } = RunningMedian.defaults.BoxSignalToNoise;

    /// <summary>The width of the box.</summary>
    public int BoxWidth { get; init; } = RunningMedian.defaults.BoxWidth;

    /// <summary>If given, the median is taken out only around where it is above this many σ.</summary>
    public double? Threshold { get; init; }

    /// <summary>How many pixels around.</summary>
    public int Dilation { get; init; } = RunningMedian.defaults.Dilation;

    internal MedianRules Rules => new(RunningMedian.footprint(Size, Central), SecondPass, BoxSignalToNoise, BoxWidth, Threshold.ToOption(), Dilation);
}

public sealed partial class GroupFLT
{
    /// <summary>
    /// Takes a running median out of each exposure, in place of any earlier one. That removes the continua, so no source
    /// is modelled afterwards.
    /// </summary>
    public GroupFLT SubtractMedianFilter(MedianFilterOptions? options = null)
    {
        options ??= new();
        var rules = options.Rules;
        return With(Map(member => member.WithMedian(rules, options.Size, options.Central)));
    }
}
