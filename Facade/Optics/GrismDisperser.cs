using Grizli.Functional.Core;

namespace Grizli.Functional;

public sealed partial class GrismDisperser
{
    internal GrismDisperser(Disperser inner) => Inner = inner;

    /// <summary>The source's id in the segmentation map.</summary>
    public long Id => Inner.Source.Id;

    /// <summary>The spectral order.</summary>
    public string Order => Inner.Order.Name;

    /// <summary>The grism.</summary>
    public GrismConf Configuration => field ??= new(Inner.Configuration);

    /// <summary>The thumbnail.</summary>
    public Image<float> Direct => new(Inner.Source.Thumbnail);

    /// <summary>Which source each pixel of the thumbnail belongs to.</summary>
    public Image<long> Segmentation => new(Inner.Source.Segments);

    /// <summary>The thumbnail's sum over the segment.</summary>
    public double TotalFlux => Inner.Stamp.Total;

    /// <summary>The beam's height.</summary>
    public int Rows => Inner.Rows;

    /// <summary>The beam's width.</summary>
    public int Columns => Inner.Columns;

    /// <summary>The beam's pixels in the padded frame.</summary>
    public PixelBox Placement => new(DisperserModule.placement(Inner));

    /// <summary>The trace of the source's centre, in each column of the beam.</summary>
    public BeamTrace Trace => new(Inner.Labels.Trace);

    /// <summary>The count rate for unit f_λ, in each column.</summary>
    public ReadOnlySpan<double> Sensitivity => Inner.Labels.Sensitivity;

    /// <summary>The trace at each step by which the thumbnail is moved.</summary>
    public BeamTrace BinTrace => new(Inner.Bins.Trace);

    /// <summary>The count rate for unit f_λ, at each step of <see cref="BinTrace"/>.</summary>
    public ReadOnlySpan<double> BinSensitivity => Inner.Bins.Sensitivity;

    /// <summary>How far the trace is moved, in rows.</summary>
    public double YOffset => Inner.Setup.YOffset;

    /// <summary>
    /// The relative area of the pixel under the source, by which models are divided. It is 1 except for WFC3/IR.
    /// </summary>
    public double PixelArea => Inner.PixelArea;

    internal Disperser Inner { get; }

    /// <summary>The source's two-dimensional spectrum.</summary>
    public Image<double> ComputeModel(ModelOptions? options = null)
    {
        options ??= new();
        return new(DisperserModule.model(options.Light, options.Adapt(Inner)));
    }

    /// <summary>Any curve, integrated over the wavelengths of each step of <see cref="BinTrace"/>. The order's sensitivity gives <see cref="BinSensitivity"/>.</summary>
    public double[] IntegrateOverBins(Spectrum curve)
    {
        ArgumentNullException.ThrowIfNull(curve);
        return DisperserModule.binned(curve.Inner, Inner.Bins.Trace).Sensitivity;
    }

    /// <summary>The same beam, with its trace this many rows from where the configuration puts it.</summary>
    public GrismDisperser WithTraceOffset(double rows) => new(DisperserModule.withYOffset(rows, Inner));

    /// <summary>The same beam, seen through the Milky Way's dust (Fitzpatrick 1999).</summary>
    public GrismDisperser WithGalacticExtinction(double ebv, double rv = Extinction.DefaultRv) =>
        new(DisperserModule.withExtinction(ebv, rv, Inner));

    /// <summary>The same beam, with other segments in its thumbnail.</summary>
    public GrismDisperser WithSegmentation(Image<long> segmentation)
    {
        ArgumentNullException.ThrowIfNull(segmentation);
        return new(DisperserModule.withSegments(segmentation.Inner, Inner));
    }

    /// <summary>Adds an image of the beam's shape to a padded frame. What lies off the frame is lost.</summary>
    /// <param name="data">An image of the beam's shape, such as a model.</param>
    /// <param name="frame">The frame, row after row.</param>
    /// <param name="frameColumns">The frame's width.</param>
    public void AddToFullImage(Image<double> data, Span<float> frame, int frameColumns)
    {
        ArgumentNullException.ThrowIfNull(data);
        Grid.checkShape("the beam's image", Rows, Columns, data.Inner);
        Grid.addInPlace(Placement.Row, Placement.Column, data.Inner, frame, frameColumns);
    }

    /// <summary>The beam's pixels of a padded frame, and zero where it lies off the frame.</summary>
    public Image<T> CutoutFromFullImage<T>(Image<T> frame)
        where T : unmanaged
    {
        ArgumentNullException.ThrowIfNull(frame);
        return new(Grid.cut(DisperserModule.placement(Inner), frame.Inner));
    }

    /// <summary>Whether all of the beam lies within a padded frame of this shape.</summary>
    public bool IsContainedIn(int rows, int columns) => DisperserModule.isWithin(rows, columns, Inner);

    /// <summary>The fraction of each column's light that falls in each row, for the source or for some segments.</summary>
    public Image<double> GetOptimalProfile(IReadOnlyList<long>? segmentIds = null) =>
        new(ExtractionModule.profile(LitBy(segmentIds)));

    /// <summary>The amplitude of the source's profile in each column of some data (Horne 1986).</summary>
    public ExtractedSpectrum OptimalExtract(Image<double> data, ExtractionOptions? options = null)
    {
        ArgumentNullException.ThrowIfNull(data);
        options ??= new();
        return new(
            ExtractionModule.bin(
                options.Bin,
                ExtractionModule.optimal(LitBy(options.SegmentIds), data.Inner, options.Precision(Inner))
            )
        );
    }

    /// <summary>The sum of the rows within <paramref name="radius"/> of the trace, moved by <paramref name="offset"/> rows.</summary>
    public ExtractedSpectrum TraceExtract(
        Image<double> data,
        int radius = 0,
        double offset = 0,
        ExtractionOptions? options = null
    )
    {
        ArgumentNullException.ThrowIfNull(data);
        options ??= new();
        return new(
            ExtractionModule.bin(
                options.Bin,
                ExtractionModule.alongTrace(radius, offset, Inner, data.Inner, options.Precision(Inner))
            )
        );
    }

    /// <summary>The column, with its fraction, in which a wavelength falls; the nearer end for one beyond the beam.</summary>
    public double GetColumn(double wavelength) => DisperserModule.columnOf(wavelength, Inner);

    /// <summary>Where to label a plot of the beam: the multiples of <paramref name="step"/> Å that it holds.</summary>
    public IReadOnlyList<(double Column, double Wavelength)> GetAxisLabels(double step = 1000) =>
        Array.ConvertAll(DisperserModule.tickWavelengths(step, Inner), wave => (GetColumn(wave), wave));

    /// <summary>The order, the source and the shape.</summary>
    public override string ToString() => Inner.ToString();

    private Disperser LitBy(IReadOnlyList<long>? ids) =>
        ids is null ? Inner : DisperserModule.relight([.. ids], Inner.Source.Thumbnail, Inner);
}
