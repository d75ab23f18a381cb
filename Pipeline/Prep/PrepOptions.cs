namespace Grizli.Functional.Pipeline.Prep;

/// <summary>How exposures are grouped: <c>parse_visits_args</c>.</summary>
internal sealed record VisitOptions
{
    /// <summary>Whether exposures are split by the visit number in their file names.</summary>
    public bool UseVisit { get; init; } = true;

    /// <summary>Whether all of a programme's visits with the same filter and position angle are joined.</summary>
    public bool CombineSamePa { get; init; }

    /// <summary>
    /// Visits with fewer exposures than this are joined with other such visits of the same programme, filter and
    /// position angle.
    /// </summary>
    public int CombineMinexp { get; init; } = 2;

    /// <summary>Days from a visit's first exposure, after which another visit begins.</summary>
    public double MaxDt { get; init; } = 0.5;

    /// <summary>Arcminutes from a visit's first exposure, beyond which another visit begins.</summary>
    public double VisitSplitShift { get; init; } = 1.5;
}

/// <summary>How a visit is preprocessed: <c>visit_prep_args</c>, <c>preprocess_args</c> and <c>persistence_args</c>.</summary>
internal sealed record PrepOptions
{
    /// <summary>A table of reference positions that every visit is aligned to.</summary>
    public string? MasterRadec { get; init; }

    /// <summary>A table of reference positions for the visits that overlap no earlier one.</summary>
    public string? ParentRadec { get; init; }

    /// <summary>The fraction of a visit that an earlier one must cover to serve as its reference.</summary>
    public double MinOverlap { get; init; } = 0.2;

    /// <summary>Reference star catalogues, tried in order among those that were fetched.</summary>
    public IReadOnlyList<StarCatalogue> ReferenceCatalogs { get; init; } =
    [StarCatalogue.Ps1, StarCatalogue.Gaia, StarCatalogue.Sdss, StarCatalogue.Wise];

    /// <summary>Whether exposures are shifted onto each other.</summary>
    public bool RunTweakAlign { get; init; } = true;

    /// <summary>Detection threshold in a single exposure, in σ of a pixel.</summary>
    public double TweakThreshold { get; init; } = 1.5;

    /// <summary>The largest shift within a visit, in pixels.</summary>
    public double TweakMaxDist { get; init; } = 100;

    /// <summary>The fewest matched sources needed to measure a shift.</summary>
    public int TweakNMin { get; init; } = 10;

    /// <summary>Detection threshold in a visit's mosaic, in σ of a pixel. By default 1.5.</summary>
    public double? AlignThresh { get; init; }

    /// <summary>The brightest and faintest magnitudes of the sources that align a visit, and their largest error.</summary>
    public IReadOnlyList<double> AlignMagLimits { get; init; } = [14, 24, 0.05];

    /// <summary>The largest shift of a visit, in pixels.</summary>
    public double AlignClip { get; init; } = 120;

    /// <summary>An alignment with a larger rms, in pixels, is refused.</summary>
    public double AlignRmsLimit { get; init; } = 2;

    /// <summary>Whether a visit is only shifted, and not rotated or scaled.</summary>
    public bool AlignSimple { get; init; }

    /// <summary>Whether cosmic rays are sought in a lone ACS or UVIS exposure, by their sharpness.</summary>
    public bool SingleImageCrs { get; init; } = true;

    /// <summary>The two thresholds for cosmic rays, in σ. By default 8 and 5 in the infrared, and 3.5 and 3 on CCDs.</summary>
    public IReadOnlyList<double>? DrizCrSnr { get; init; }

    /// <summary>
    /// The two factors on the image's derivative in cosmic-ray rejection. By default 2.5 and 0.7 in the infrared, and
    /// 1.5 and 1.2 on CCDs.
    /// </summary>
    public IReadOnlyList<double>? DrizCrScale { get; init; }

    /// <summary>The background mesh of direct exposures. Null subtracts a constant from each.</summary>
    public SkyMeshOptions? ImagingBkgParams { get; init; } = new();

    /// <summary>Whether the mean of each column's sky is taken out of infrared grism exposures.</summary>
    public bool ColumnAverage { get; init; } = true;

    /// <summary>The most rounds of masking sources and fitting the master skies.</summary>
    public int SkyIter { get; init; } = 10;

    /// <summary>The sky iterations stop when no master sky's scale changes by more than this.</summary>
    public double IterAtol { get; init; } = 1e-4;

    /// <summary>Whether JWST's 1/f stripes are removed.</summary>
    public bool OneoverfCorrection { get; init; } = true;

    /// <summary>A JWST snowball is flagged out to so many times the radius of its jump flags. 0 flags none.</summary>
    public double SnowballGrowth { get; init; } = 2;

    /// <summary>Whether JWST's pixels that are sharper than any source are flagged.</summary>
    public bool FlagHotPixels { get; init; } = true;

    /// <summary>The pixels that are flagged along each edge of a NIRCam detector.</summary>
    public int NircamEdge { get; init; } = 8;

    /// <summary>Whether a template in <c>CONF/NircamWisp</c> is fitted and subtracted.</summary>
    public bool SubtractWisps { get; init; } = true;

    /// <summary>Whether a flat in <c>CONF/NircamSkyFlat</c> replaces CRDS's.</summary>
    public bool UseSkyflats { get; init; } = true;

    public PersistenceOptions PersistenceArgs { get; init; } = new();
}

/// <summary>The imaging background: cells of <c>Bh</c> × <c>Bw</c> pixels of <c>PixelScale</c> arcseconds, and a median of <c>Fh</c> × <c>Fw</c> cells.</summary>
internal sealed record SkyMeshOptions
{
    public int Bh { get; init; } = 256;

    public int Bw { get; init; } = 256;

    public int Fh { get; init; } = 3;

    public int Fw { get; init; } = 3;

    public double PixelScale { get; init; } = 0.1;
}

/// <summary>
/// Persistence masking: a box of <c>GrowMask</c> pixels is flagged with <c>DqValue</c> wherever persistence exceeds
/// <c>ErrThreshold</c> times the error.
/// </summary>
internal sealed record PersistenceOptions
{
    public int DqValue { get; init; } = 1024;

    public double ErrThreshold { get; init; } = 0.5;

    public int GrowMask { get; init; } = 3;
}

/// <summary>How all visits are aligned together: <c>fine_alignment_args</c>.</summary>
internal sealed record FineOptions
{
    /// <summary>A table of stars, in place of the catalogues.</summary>
    public string? Radec { get; init; }

    /// <summary>Reference star catalogues; the first that was fetched is used.</summary>
    public IReadOnlyList<StarCatalogue> Catalogs { get; init; } = [StarCatalogue.Gaia];

    /// <summary>Whether stars are moved to each visit's date.</summary>
    public bool GaiaByDate { get; init; } = true;

    /// <summary>Arcseconds that are added to each star's error.</summary>
    public double RefErr { get; init; } = 0.08;

    /// <summary>The brightest and faintest magnitudes of the sources that tie visits together.</summary>
    public IReadOnlyList<double> Maglim { get; init; } = [17, 23];

    /// <summary>Whether visits are only shifted. Otherwise each is also rotated and scaled.</summary>
    public bool ShiftOnly { get; init; } = true;

    /// <summary>Whether visits are tied to each other, and not only to the stars.</summary>
    public bool IncludeInternalMatches { get; init; } = true;
}
