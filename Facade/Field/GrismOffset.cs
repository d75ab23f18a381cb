using Grizli.Functional.Core;
using Grizli.Functional.Formats.Exposures;
using static System.FormattableString;

namespace Grizli.Functional;

/// <summary>
/// The offset of an exposure's spectra from where its WCS puts them, in pixels of <see cref="GrismFLT.Grism"/>, whose
/// rows run along the dispersion. A component that cannot be measured is NaN.
/// </summary>
public sealed record GrismOffset
{
    internal GrismOffset(ExposureOffset inner) => Inner = inner;

    /// <summary>The offset along the dispersion, from the zeroth orders and the edges of the band.</summary>
    public double Along => Inner.Along.Offset;

    /// <summary>The 1 σ error of <see cref="Along"/>.</summary>
    public double AlongError => Inner.Along.OffsetError;

    /// <summary>The offset across the dispersion, from the traces.</summary>
    public double Across => Inner.Across.Offset;

    /// <summary>The 1 σ error of <see cref="Across"/>.</summary>
    public double AcrossError => Inner.Across.OffsetError;

    /// <summary>Whether either offset is 4 σ from zero, and over 0.25 pixels along or 0.1 across.</summary>
    public bool IsSignificant => ExposureOffsetModule.isSignificant(Inner);

    /// <summary>The number of spectra that the offset was measured from.</summary>
    internal int SpectrumCount => Inner.SpectrumCount;

    internal ExposureOffset Inner { get; }

    /// <summary>Both offsets, with their errors.</summary>
    public override string ToString()
    {
        static string Axis(double value, double error, string name) =>
            double.IsFinite(value)
                ? Invariant($"{value:+0.00;-0.00;0.00} ± {error:0.00} px {name}")
                : $"not measured {name}";

        return double.IsNaN(Along) && double.IsNaN(Across)
            ? "not measured"
            : $"{Axis(Along, AlongError, "along")}, {Axis(Across, AcrossError, "across")}";
    }
}

public sealed partial class GrismFLT
{
    /// <summary>
    /// Measures how far the brightest spectra lie from the model, up to 100 pixels. Where the offset along the dispersion
    /// cannot be measured, the limit is 7 pixels. An initial model is enough: see <see cref="WithFullModel"/>.
    /// </summary>
    public GrismOffset MeasureOffset()
    {
        static ExposureOffset Near(FieldExposure exposure) =>
            ExposureOffsetModule.measure(exposure.Model, exposure.Image.Value, exposure.Pixels.Value);
        var offset = Near(Inner);
        if (!offset.IsLost)
        {
            return new(offset);
        }

        var guess = CoarseOffset.guess(Inner.Image.Value, Inner.Pixels.Value);
        return new(CoarseOffset.confirm(guess, Near(Inner.Repointed(guess))));
    }

    /// <summary>
    /// Shifts the exposure's WCS so that the model moves by the given pixels. Sources keep their spectra.
    /// </summary>
    /// <param name="along">The offset along the dispersion, as in <see cref="GrismOffset.Along"/>.</param>
    /// <param name="across">The offset across the dispersion.</param>
    public GrismFLT WithOffset(double along, double across)
    {
        Check.finite("the offset along the dispersion", along);
        Check.finite("the offset across the dispersion", across);
        return new(Inner.Repointed(new(along, across)));
    }

    /// <summary>
    /// The offset that <c>grizli model</c> measured, relative to the exposure's own WCS; null if none was.
    /// </summary>
    internal GrismOffset? RecordedOffset => ModelCards.Offset(Inner.Chip.Header) is { } offset ? new(offset) : null;

    /// <summary>The name of the grism exposure's file.</summary>
    internal string ExposureName => Inner.Chip.Identity.Name;

    internal bool IsRepointed => ModelCards.Moved(Inner.Chip.Header) is { X: not 0 } or { Y: not 0 };

    /// <summary>Records an offset in the header. If asked, a significant one is applied.</summary>
    internal GrismFLT WithRecordedOffset(GrismOffset offset, bool applies)
    {
        var measured = Inner.WithHeader(ModelCards.WithOffset(Inner.Chip.Header, offset.Inner));
        var isMoved = applies && offset.IsSignificant;
        return new(isMoved ? measured.Repointed(ExposureOffsetModule.correction(offset.Inner)) : measured);
    }
}

public sealed partial class GroupFLT
{
    /// <summary>Measures and records each exposure's offset, pooling those of one band and position angle.</summary>
    /// <param name="modelled">Gives an exposure the model to measure against.</param>
    /// <param name="applies">Whether a significant offset is applied.</param>
    internal GroupFLT WithRecordedOffsets(Func<GrismFLT, GrismFLT> modelled, bool applies)
    {
        var offsets = new Dictionary<FieldExposure, ExposureOffset>(ReferenceEqualityComparer.Instance);
        var visits = Members
            .Zip(Map(member => modelled(new(member)).MeasureOffset().Inner), (member, offset) => (member, offset))
            .GroupBy(one => (one.member.Chip.Identity.Band, Math.Round(WcsModule.positionAngle(one.member.Chip.Wcs))));
        foreach (var visit in visits)
        {
            foreach (var (one, pooled) in visit.Zip(ExposureOffsetModule.pooled([.. visit.Select(one => one.offset)])))
            {
                offsets[one.member] = pooled;
            }
        }

        return WithExposures(exposure => exposure.WithRecordedOffset(new(offsets[exposure.Inner]), applies));
    }

    /// <summary>Records in each header how well the model fits. Gives χ² per pixel of all exposures too.</summary>
    internal (GroupFLT Group, double Chi2PerPixel) WithRecordedChi2()
    {
        var measured = Map(member =>
        {
            var own = FrameChi2Module.measure(member.Pixels.Value, member.Image.Value);
            var ofNothing = FrameChi2Module.perPixel([FrameChi2Module.ofData(member.Pixels.Value)]);
            var header = ModelCards.WithChi2(member.Chip.Header, FrameChi2Module.perPixel([own]), ofNothing);
            return (Member: member.WithHeader(header), Chi2: own);
        });
        return (
            With(measured.Select(one => one.Member)),
            FrameChi2Module.perPixel([.. measured.Select(one => one.Chi2)])
        );
    }
}
