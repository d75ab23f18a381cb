using Grizli.Functional.Core;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Products;

namespace Grizli.Functional;

/// <summary>One object's stacks, to be fitted like beams. A stack's kernel stands for the source, and its trace is level.</summary>
public sealed class StackFitter : GroupFitter
{
    internal StackFitter(Target target, Calibration calibration, BeamOptions options)
        : base(target, calibration, options) { }

    /// <summary>Each stack as a beam, with its masks, its models and its extraction.</summary>
    public IReadOnlyList<BeamCutout> Beams =>
        field ??= Array.ConvertAll(Target.BeamsValue, beam => new BeamCutout(beam, Options)).AsReadOnly();

    /// <summary>Reads a <c>stack</c> file, ours or Python grizli's.</summary>
    /// <param name="path">The file.</param>
    /// <param name="calibration">Where the sensitivities and the default templates are. By default, the environment's.</param>
    /// <param name="options">How the stacks are masked.</param>
    /// <param name="choose">
    /// Which stacks to fit. By default, those of each band's position angles, or its combined one if it has one angle.
    /// </param>
    /// <exception cref="InputException">The file, or a calibration file that it needs, cannot be used.</exception>
    public static StackFitter Load(
        string path,
        Calibration? calibration = null,
        BeamOptions? options = null,
        Func<StackedSpectrum, bool>? choose = null
    )
    {
        (calibration, options) = (calibration ?? Calibration.FromEnvironment(), options ?? new());
        using var file = FitsFile.Open(path);
        var target = StackInput.Read(
            file,
            calibration,
            options.ConfigurationPath,
            choose is null ? null : stack => choose(new(stack))
        );
        return new(options.Prepare(target), calibration, options);
    }

    /// <summary>
    /// A fitter of these stacks and another fitter's, under this one's name and options. A stack that comes twice
    /// counts once.
    /// </summary>
    public StackFitter Extend(StackFitter other)
    {
        ArgumentNullException.ThrowIfNull(other);
        return Rebuild(Options.Prepare(TargetModule.combine([Target, other.Target])), Options);
    }

    internal override StackFitter Rebuild(Target target, BeamOptions options) => new(target, Calibration, options);
}
