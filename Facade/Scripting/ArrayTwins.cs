// Python and PowerShell cannot touch a span, so every public member that has one has a twin here with arrays.
// A property X has a method CopyX. A method has an overload, of a priority so low that no call from C# changes.
using System.Runtime.CompilerServices;

namespace Grizli.Functional;

public sealed partial class AxeConf
{
    /// <inheritdoc cref="EvaluateDp(ReadOnlySpan{double}, ReadOnlySpan{double})"/>
    [OverloadResolutionPriority(-1)]
    public static double[] EvaluateDp(double[] dx, double[] dydx) => EvaluateDp(dx.AsSpan(), dydx.AsSpan());

    /// <inheritdoc cref="FieldDependent(double, double, ReadOnlySpan{double})"/>
    [OverloadResolutionPriority(-1)]
    public static double FieldDependent(double x, double y, double[] coefficients) =>
        FieldDependent(x, y, coefficients.AsSpan());
}

public sealed partial class BeamTrace
{
    /// <summary>A copy of <see cref="Dx"/>.</summary>
    public double[] CopyDx() => Dx.ToArray();

    /// <summary>A copy of <see cref="Dy"/>.</summary>
    public double[] CopyDy() => Dy.ToArray();

    /// <summary>A copy of <see cref="Wavelength"/>.</summary>
    public double[] CopyWavelength() => Wavelength.ToArray();
}

public sealed partial class BinnedSpectrum
{
    /// <summary>A copy of <see cref="Background"/>.</summary>
    public double[] CopyBackground() => Background.ToArray();

    /// <summary>A copy of <see cref="BestFit"/>.</summary>
    public double[] CopyBestFit() => BestFit.ToArray();

    /// <summary>A copy of <see cref="Contamination"/>.</summary>
    public double[] CopyContamination() => Contamination.ToArray();

    /// <summary>A copy of <see cref="Continuum"/>.</summary>
    public double[] CopyContinuum() => Continuum.ToArray();

    /// <summary>A copy of <see cref="Error"/>.</summary>
    public double[] CopyError() => Error.ToArray();

    /// <summary>A copy of <see cref="Flat"/>.</summary>
    public double[] CopyFlat() => Flat.ToArray();

    /// <summary>A copy of <see cref="Flux"/>.</summary>
    public double[] CopyFlux() => Flux.ToArray();

    /// <summary>A copy of <see cref="MeanWavelength"/>.</summary>
    public double[] CopyMeanWavelength() => MeanWavelength.ToArray();

    /// <summary>A copy of <see cref="Model"/>.</summary>
    public double[] CopyModel() => Model.ToArray();

    /// <summary>A copy of <see cref="PixelCount"/>.</summary>
    public long[] CopyPixelCount() => PixelCount.ToArray();

    /// <summary>A copy of <see cref="Scale"/>.</summary>
    public double[] CopyScale() => Scale.ToArray();

    /// <summary>A copy of <see cref="Wavelength"/>.</summary>
    public double[] CopyWavelength() => Wavelength.ToArray();
}

public sealed partial class BreakStrength
{
    /// <summary>A copy of <see cref="Edges"/>.</summary>
    public double[] CopyEdges() => Edges.ToArray();
}

public sealed partial class ExtractedSpectrum
{
    /// <summary>A copy of <see cref="Error"/>.</summary>
    public double[] CopyError() => Error.ToArray();

    /// <summary>A copy of <see cref="Flux"/>.</summary>
    public double[] CopyFlux() => Flux.ToArray();

    /// <summary>A copy of <see cref="Wavelength"/>.</summary>
    public double[] CopyWavelength() => Wavelength.ToArray();
}

public sealed partial class FullProduct
{
    /// <summary>A copy of <see cref="Chi2"/>.</summary>
    public double[] CopyChi2() => Chi2.ToArray();

    /// <summary>A copy of <see cref="Pdf"/>.</summary>
    public double[] CopyPdf() => Pdf.ToArray();

    /// <summary>A copy of <see cref="Redshifts"/>.</summary>
    public double[] CopyRedshifts() => Redshifts.ToArray();
}

public partial class GrismConf
{
    /// <inheritdoc cref="GetBeamTrace(double, double, ReadOnlySpan{double}, string, double?)"/>
    [OverloadResolutionPriority(-1)]
    public BeamTrace GetBeamTrace(double x, double y, double[] dx, string order = "A", double? wheelPosition = null) =>
        GetBeamTrace(x, y, dx.AsSpan(), order, wheelPosition);
}

public sealed partial class GrismDisperser
{
    /// <summary>A copy of <see cref="BinSensitivity"/>.</summary>
    public double[] CopyBinSensitivity() => BinSensitivity.ToArray();

    /// <summary>A copy of <see cref="Sensitivity"/>.</summary>
    public double[] CopySensitivity() => Sensitivity.ToArray();

    /// <inheritdoc cref="AddToFullImage(Image{double}, Span{float}, int)"/>
    [OverloadResolutionPriority(-1)]
    public void AddToFullImage(Image<double> data, float[] frame, int frameColumns) =>
        AddToFullImage(data, frame.AsSpan(), frameColumns);
}

public abstract partial class GroupFitter
{
    /// <inheritdoc cref="ReshapeFlat(ReadOnlySpan{double})"/>
    [OverloadResolutionPriority(-1)]
    public IReadOnlyList<Image<double>> ReshapeFlat(double[] values) => ReshapeFlat(values.AsSpan());

    /// <inheritdoc cref="ComputeScaleArray(ReadOnlySpan{double}, ReadOnlySpan{double})"/>
    [OverloadResolutionPriority(-1)]
    public static double[] ComputeScaleArray(double[] coefficients, double[] wavelength) =>
        ComputeScaleArray(coefficients.AsSpan(), wavelength.AsSpan());
}

public sealed partial class Image<T>
{
    /// <summary>A copy of <see cref="Pixels"/>.</summary>
    public T[] CopyPixels() => Pixels.ToArray();

    /// <inheritdoc cref="Image(int, int, ReadOnlySpan{T})"/>
    [OverloadResolutionPriority(-1)]
    public Image(int rows, int columns, T[] pixels)
        : this(rows, columns, pixels.AsSpan()) { }
}

public sealed partial class RedshiftFit
{
    /// <summary>A copy of <see cref="Chi2"/>.</summary>
    public double[] CopyChi2() => Chi2.ToArray();

    /// <summary>A copy of <see cref="Pdf"/>.</summary>
    public double[] CopyPdf() => Pdf.ToArray();

    /// <summary>A copy of <see cref="Redshifts"/>.</summary>
    public double[] CopyRedshifts() => Redshifts.ToArray();

    /// <summary>A copy of <see cref="Risk"/>.</summary>
    public double[] CopyRisk() => Risk.ToArray();
}

public sealed partial class RedshiftPrior
{
    /// <inheritdoc cref="RedshiftPrior(ReadOnlySpan{double}, ReadOnlySpan{double})"/>
    [OverloadResolutionPriority(-1)]
    public RedshiftPrior(double[] redshifts, double[] density)
        : this(redshifts.AsSpan(), density.AsSpan()) { }
}

public sealed partial class SimpleLineFit
{
    /// <summary>A copy of <see cref="Centres"/>.</summary>
    public double[] CopyCentres() => Centres.ToArray();

    /// <summary>A copy of <see cref="Chi2"/>.</summary>
    public double[] CopyChi2() => Chi2.ToArray();
}

public sealed partial class SolvedSpectra
{
    /// <summary>A copy of <see cref="Edges"/>.</summary>
    public double[] CopyEdges() => Edges.ToArray();
}

public sealed partial class Spectrum
{
    /// <summary>A copy of <see cref="Flux"/>.</summary>
    public double[] CopyFlux() => Flux.ToArray();

    /// <summary>A copy of <see cref="Wavelength"/>.</summary>
    public double[] CopyWavelength() => Wavelength.ToArray();

    /// <inheritdoc cref="Spectrum(ReadOnlySpan{double}, ReadOnlySpan{double})"/>
    [OverloadResolutionPriority(-1)]
    public Spectrum(double[] wavelength, double[] flux)
        : this(wavelength.AsSpan(), flux.AsSpan()) { }
}

public sealed partial class StackedSpectrum
{
    /// <summary>A copy of <see cref="MeanWavelength"/>.</summary>
    public double[] CopyMeanWavelength() => MeanWavelength.ToArray();

    /// <summary>A copy of <see cref="Wavelength"/>.</summary>
    public double[] CopyWavelength() => Wavelength.ToArray();
}

public sealed partial class Template
{
    /// <inheritdoc cref="Steps(ReadOnlySpan{double})"/>
    [OverloadResolutionPriority(-1)]
    public static IReadOnlyList<Template> Steps(double[] edges) => Steps(edges.AsSpan());
}

public sealed partial class TemplateFit
{
    /// <summary>A copy of <see cref="BackgroundErrors"/>.</summary>
    public double[] CopyBackgroundErrors() => BackgroundErrors.ToArray();

    /// <summary>A copy of <see cref="Backgrounds"/>.</summary>
    public double[] CopyBackgrounds() => Backgrounds.ToArray();

    /// <summary>A copy of <see cref="Coefficients"/>.</summary>
    public double[] CopyCoefficients() => Coefficients.ToArray();

    /// <summary>A copy of <see cref="Errors"/>.</summary>
    public double[] CopyErrors() => Errors.ToArray();
}
