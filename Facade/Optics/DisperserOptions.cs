using Grizli.Functional.Core;
using Grizli.Functional.Formats;

namespace Grizli.Functional;

/// <summary>Where a source is, and how it is dispersed.</summary>
public sealed record DisperserOptions
{
    /// <summary>The source's value in <see cref="Segmentation"/>.</summary>
    public long Id { get; init; }

    /// <summary>Which source each pixel of the thumbnail belongs to. Without it, all belong to this one.</summary>
    public Image<long>? Segmentation { get; init; }

    /// <summary>The thumbnail's first pixel in the padded frame.</summary>
    public (int Row, int Column) Origin { get; init; } = (500, 500);

    /// <summary>The thumbnail's reference column, columns / 2 − 1, less the source's exact one.</summary>
    public double XCenter { get; init; }

    /// <summary>The thumbnail's reference row, rows / 2 − 1, less the source's exact one.</summary>
    public double YCenter { get; init; }

    /// <summary>How far the frame reaches beyond the detector.</summary>
    public (int Rows, int Columns) Pad { get; init; }

    /// <summary>The interlacing factor: pixels of the arrays to a pixel of the detector.</summary>
    public int Grow { get; init; } = DisperserModule.defaults.Grow;

    /// <summary>The spectral order.</summary>
    public string Order { get; init; } = "A";

    /// <summary>A factor on every model.</summary>
    public double Scale { get; init; } = DisperserModule.defaults.Scale;

    /// <summary>NIRISS's FWCPOS, in degrees.</summary>
    public double? WheelPosition { get; init; }

    /// <summary>The Milky Way's E(B−V).</summary>
    public double Ebv { get; init; }

    /// <summary>The offset of the trace, in rows.</summary>
    public double YOffset { get; init; }

    /// <summary>Replaces the configuration's own offset along the dispersion, in columns.</summary>
    public double? XOffset { get; init; }

    internal Disperser Create(GrismConf configuration, Image<float> direct)
    {
        ArgumentNullException.ThrowIfNull(configuration);
        ArgumentNullException.ThrowIfNull(direct);
        var segments = Segmentation ?? direct.Map(_ => Id);
        return DisperserModule.create(
            configuration.Inner,
            Order,
            new Setup(
                Grow,
                Scale,
                WheelPosition.ToOption(),
                Ebv,
                Extinction.DefaultRv,
                XOffset.ToOption(),
                YOffset,
                Extent.Usual
            ),
            new Source(
                Id,
                direct.Inner,
                segments.Inner,
                Origin.Row,
                Origin.Column,
                XCenter,
                YCenter,
                Pad.Rows,
                Pad.Columns
            )
        );
    }
}

/// <summary>What to disperse. By default, the thumbnail's own f_λ at every wavelength.</summary>
public sealed record ModelOptions
{
    /// <summary>A factor on the thumbnail, or with <see cref="IsCgs"/> the source's total f_λ.</summary>
    public Spectrum? Spectrum { get; init; }

    /// <summary>Whether the spectrum is the source's total, in erg/s/cm²/Å.</summary>
    public bool IsCgs { get; init; }

    /// <summary>
    /// Another segment of the thumbnail to disperse. An id that the thumbnail lacks gives a model of zeros.
    /// </summary>
    public long? Id { get; init; }

    /// <summary>Another thumbnail to disperse, of the same shape.</summary>
    public Image<float>? Thumbnail { get; init; }

    /// <summary>Replaces the disperser's own scale.</summary>
    public double? Scale { get; init; }

    /// <summary>Whether the model is a count rate. If not, it keeps the units of the spectrum.</summary>
    public bool ApplySensitivity { get; init; } = true;

    internal InputSpectrum Light => new((Spectrum?.Inner).ToOption(), IsCgs, ApplySensitivity);

    internal Disperser Adapt(Disperser optics)
    {
        optics = Scale is { } scale ? DisperserModule.withScale(scale, optics) : optics;
        return Id is null && Thumbnail is null
            ? optics
            : DisperserModule.relight([Id ?? optics.Source.Id], Thumbnail?.Inner ?? optics.Source.Thumbnail, optics);
    }
}

/// <summary>How the pixels of one beam are weighted and binned in an extraction.</summary>
public sealed record ExtractionOptions
{
    /// <summary>How many columns are averaged into each point.</summary>
    public int Bin { get; init; } = 1;

    /// <summary>Each pixel's inverse variance; 1 by default. A pixel with none is left out.</summary>
    public Image<double>? InverseVariance { get; init; }

    /// <summary>A further factor on each pixel's inverse variance.</summary>
    public Image<double>? Weight { get; init; }

    /// <summary>A factor on the inverse variance of all pixels.</summary>
    public double UniformWeight { get; init; } = 1;

    /// <summary>The segments whose light makes the profile of an optimal extraction. By default, the source's own.</summary>
    public IReadOnlyList<long>? SegmentIds { get; init; }

    internal Grid<double> Precision(Disperser optics) =>
        ExtractionModule.precision(
            optics,
            UniformWeight,
            [.. new[] { InverseVariance, Weight }.OfType<Image<double>>().Select(image => image.Inner)]
        );
}
