using Grizli.Functional.Core;
using Grizli.Functional.Formats;

namespace Grizli.Functional;

/// <summary>What grism exposures are loaded with. Saved models bring their own direct image, segments and catalogue.</summary>
public sealed record FieldOptions
{
    /// <summary>Direct mosaics, one for each band, of which each grism takes the one that suits it. A direct exposure serves too.</summary>
    public IReadOnlyList<string> References { get; init; } = [];

    /// <summary>For a grism exposure's band, such as G141, the filters whose mosaics it tries in turn before the usual ones.</summary>
    public IReadOnlyDictionary<string, IReadOnlyList<string>> ReferenceFilters { get; init; } =
        new Dictionary<string, IReadOnlyList<string>>();

    /// <summary>The HDU of each mosaic, from 0. By default its SCI, or else its first image.</summary>
    public int? ReferenceExtension { get; init; }

    /// <summary>A direct exposure for each grism exposure, used where there is no mosaic.</summary>
    public IReadOnlyList<string> DirectFiles { get; init; } = [];

    /// <summary>The segmentation map, which needs a WCS but not the mosaics' pixels.</summary>
    public string? Segmentation { get; init; }

    /// <summary>
    /// A source catalogue with NUMBER, X_WORLD, Y_WORLD and MAG_AUTO, or id, ra, dec and mag. Missing values are
    /// measured.
    /// </summary>
    public string? Catalog { get; init; }

    /// <summary>The prefix of product names. By default, that of the saved models, or <c>group</c>.</summary>
    public string? GroupName { get; init; }

    /// <summary>The EXTVER of the one chip to load. By default, all chips.</summary>
    public int? Extension { get; init; }

    /// <summary>
    /// How far beyond the frame sources are modelled. By default, as far as the first and zeroth orders reach, and
    /// bright ones as far as any order does.
    /// </summary>
    public (int Rows, int Columns)? Padding { get; init; }

    /// <summary>How the direct image is blotted.</summary>
    public Interpolation Interpolation { get; init; } = Interpolation.Poly5;

    /// <summary>The path of a configuration for every exposure, whatever its header says.</summary>
    public string? ConfigurationPath { get; init; }

    /// <summary>The DQ bits that do not mark a pixel as bad. By default, the instrument's.</summary>
    public int? HarmlessFlags { get; init; }

    /// <summary>A pixel below this many σ is flagged.</summary>
    public double NegativeLimit { get; init; } = FrameModule.NegativeLimit;

    /// <summary>
    /// The number of threads for loading and for all later work on the group. Results do not depend on it.
    /// </summary>
    public int Threads { get; init; } = Environment.ProcessorCount;

    /// <summary>
    /// The memory limit, in bytes. Images that do not fit are read or computed again when needed, which never changes a
    /// result.
    /// </summary>
    public long MaxMemory { get; init; } = Math.Min(4_000_000_000, GC.GetGCMemoryInfo().TotalAvailableMemoryBytes);

    /// <summary>The share of the memory limit that caches images, in bytes.</summary>
    internal long ImageMemory => MaxMemory / 6;
}

/// <summary>The first model of a field: one shape of spectrum for all sources, scaled by the direct image.</summary>
public sealed record FullModelOptions
{
    /// <summary>Sources brighter than this are modelled.</summary>
    public double MagLimit { get; init; } = FrameModelModule.MagnitudeLimit;

    /// <summary>If set, only these sources are modelled, however faint.</summary>
    public IReadOnlyCollection<long>? Ids { get; init; }

    /// <summary>
    /// The coefficients of the polynomial in λ / <see cref="Origin"/> − 1 that multiplies the direct image.
    /// </summary>
    public IReadOnlyList<double> Coefficients { get; init; } = FrameModelModule.firstCoefficients();

    /// <summary>
    /// The polynomial's reference wavelength, in Å. By default 1 µm, or the direct image's pivot over 1.2 if that pivot
    /// is not within 0.9 to 1.7 µm.
    /// </summary>
    public double? Origin { get; init; }

    /// <summary>Spectra for some sources, in place of the polynomial.</summary>
    public IReadOnlyDictionary<long, Spectrum> Spectra { get; init; } = new Dictionary<long, Spectrum>();

    /// <summary>Whether <see cref="Spectra"/> are total f_λ, and not factors on the direct image.</summary>
    public bool IsCgs { get; init; }

    /// <summary>AB magnitudes that replace the catalogue's, here and in any later refinement. They choose the sources, and the orders in which each shows.</summary>
    public IReadOnlyDictionary<long, double> Magnitudes { get; init; } = new Dictionary<long, double>();

    internal FrameModel Apply(FrameModel model)
    {
        var (usual, ids) = (
            FrameModelModule.polynomial(Origin ?? FrameModelModule.origin(model.Reference), [.. Coefficients]),
            Ids?.ToHashSet()
        );
        return FrameModelModule.relight(
            (source, old) =>
                Spectra.TryGetValue(source.Id, out var own) ? new InputSpectrum(own.Inner, IsCgs, true)
                : ids?.Contains(source.Id) ?? !(source.Entry.Mag >= MagLimit) ? usual.ToOption()
                : old,
            FrameModelModule.withMagnitudes(Magnitudes, model)
        );
    }
}

/// <summary>How beams are cut from exposures.</summary>
public sealed record CutoutOptions
{
    /// <summary>
    /// Half of the thumbnail's side, in pixels. By default it holds the whole segment, within <see cref="MinSize"/> and
    /// <see cref="MaxSize"/>.
    /// </summary>
    public int? Size { get; init; }

    /// <summary>The smallest half-side of a thumbnail sized from its segment, in pixels.</summary>
    public int MinSize { get; init; } = Cutout.defaults.LeastHalfSize;

    /// <summary>
    /// The largest half-side of a thumbnail, even if that is under <see cref="MinSize"/> or cuts the segment. None by
    /// default.
    /// </summary>
    public int? MaxSize { get; init; }

    /// <summary>The name of the spectral order.</summary>
    public string Order { get; init; } = Cutout.defaults.CutOrder;

    /// <summary>The source's position in degrees, in place of the catalogue's.</summary>
    public (double Ra, double Dec)? Center { get; init; }

    /// <summary>A beam is kept if this fraction of its columns have a pixel that can be fitted.</summary>
    public double MinOverlap { get; init; } = Cutout.defaults.MinOverlap;

    /// <summary>A beam is kept if it has at least this many pixels that can be fitted.</summary>
    public int MinValidPixels { get; init; } = Cutout.defaults.MinPixels;

    /// <summary>The masks that decide which pixels can be fitted.</summary>
    public BeamOptions Masks { get; init; } =
        new() { MinMask = Cutout.defaults.Masks.MinModel, MinSensitivity = Cutout.defaults.Masks.MinSensitivity };

    internal CutoutRules Rules =>
        new(
            Size.ToOption(),
            MinSize,
            MaxSize.ToOption(),
            Order,
            (Center is var (ra, dec) ? new SkyPoint(ra, dec) : (SkyPoint?)null).ToOption(),
            MinOverlap,
            MinValidPixels,
            Masks.Rules
        );
}

/// <summary>How to mask the part of an exposure that may be lit by sources beyond the direct image.</summary>
public sealed record EdgeMaskOptions
{
    /// <summary>The corners of the direct image, in degrees. By default it covers where its blot is not zero.</summary>
    public IReadOnlyList<(double Ra, double Dec)>? Outline { get; init; }

    /// <summary>
    /// Only pixels near one that lies this many σ above the model are masked. With 0, that whole part of the exposure
    /// is.
    /// </summary>
    public double ResidualLimit { get; init; } = 7;

    /// <summary>The factor on the errors of masked pixels.</summary>
    public double ErrorScale { get; init; } = 10;

    /// <summary>DQ bits to set on masked pixels instead of scaling their errors, such as 1024.</summary>
    public int? Flag { get; init; }
}
