using Grizli.Functional.Core;

namespace Grizli.Functional.Formats.Packs;

/// <summary>What became of an object that a pack lists.</summary>
internal enum PackState
{
    Fitted,

    /// <summary>No exposure shows enough of its spectrum.</summary>
    NoBeams,

    /// <summary>Every pixel of its beams is masked.</summary>
    Masked,
    Failed,
}

/// <summary>How some objects of a pack were fitted: all that a revision needs to fit one of them again.</summary>
/// <param name="Options">The options of the fit that are not at their defaults, as a product's <c>G_OPTS</c> has them.</param>
/// <param name="Calibration">The calibration folder.</param>
/// <param name="Models">The saved models that the beams were cut from, relative to the pack. None for beams files.</param>
/// <param name="CutoutSize">Half of a thumbnail's side in those cutouts; null for the segment's.</param>
/// <param name="BeamsFolders">The folders of the beams files, relative to the pack.</param>
/// <param name="Configurations">The calibration files that the beams files named.</param>
/// <param name="Stamp">The fingerprint of those calibration files.</param>
internal sealed record PackOrigin(
    string Options,
    string Calibration,
    string[] Models,
    int? CutoutSize,
    string[] BeamsFolders,
    string[] Configurations,
    string Stamp
);

/// <summary>An object's place in a pack, and the little that tells whether its fit is current.</summary>
/// <param name="Name">The object's name in its batch, which is <c>root_id</c> unless its beams file has another.</param>
/// <param name="Key">A fingerprint of the fit's inputs and settings.</param>
/// <param name="State">Whether it was fitted.</param>
internal sealed record PackEntry(string Name, string Key, PackState State)
{
    public string Root { get; init; } = "";

    public long Id { get; init; }

    public double Ra { get; init; } = double.NaN;

    public double Dec { get; init; } = double.NaN;

    /// <summary>The corrected redshift that it was fitted near, if any.</summary>
    public double? Revision { get; init; }

    /// <summary>Whether the fit has no warning.</summary>
    public bool IsSecure { get; init; }

    /// <summary>Whether the fit has no warning, or a redshift that was set by hand.</summary>
    public bool IsTrusted => IsSecure || Revision is not null;

    /// <summary>The digest of the beams file that was written with the fit, or empty.</summary>
    public string BeamsDigest { get; init; } = "";

    /// <summary>The cause of a failure, or the JSON line of an object that is masked.</summary>
    public string Note { get; init; } = "";

    /// <summary>Null unless it was fitted.</summary>
    public PackOrigin? Origin { get; init; }

    /// <summary>The pack that it was read from.</summary>
    public string Path { get; init; } = "";

    /// <summary>Its row in that pack's table.</summary>
    public int Row { get; init; }

    public (double Ra, double Dec)? Position => double.IsFinite(Ra + Dec) ? (Ra, Dec) : null;

    /// <summary>What the names of its usual files begin with.</summary>
    public string Stem => FormattableString.Invariant($"{System.IO.Path.GetFileName(Root)}_{Id:00000}");
}

/// <summary>The outline of a scan: its redshifts, χ² above the least, and p(z).</summary>
internal sealed record PackedScan(float[] Grid, float[] Excess, float[] Pdf);

/// <summary>Values as 16-bit multiples of a step.</summary>
internal sealed record Stepped(short[] Counts, double Step)
{
    public static Stepped Of(double[] values)
    {
        var (counts, step) = Abridging.toSteps(values);
        return new(counts, step);
    }

    public double[] Values() => Array.ConvertAll(Counts, count => count * Step);
}

/// <summary>One band's 1D spectrum.</summary>
/// <param name="Name">The band.</param>
/// <param name="Binning">How many bins of a <c>1D</c> file make one bin.</param>
/// <param name="Wave">The mean wavelength of each bin that has data.</param>
/// <param name="Curves">The columns that <see cref="CurveNames"/> lists.</param>
internal sealed record PackedBand(string Name, int Binning, float[] Wave, Stepped[] Curves)
{
    /// <summary>The bytes that a bin takes.</summary>
    public const int BinBytes = 16;

    /// <summary>The columns of a <c>1D</c> file that a pack keeps.</summary>
    public static readonly string[] CurveNames = ["flux", "err", "flat", "line", "cont", "contam"];

    public static PackedBand Of(Binned band) =>
        new(
            band.BandName,
            (int)band.BinFactor,
            Array.ConvertAll(band.MeanWave, wave => (float)wave),
            [
                Stepped.Of(band.BinFlux),
                Stepped.Of(band.BinError),
                .. CurveNames[2..].Select(name => Stepped.Of(BinnedModule.column(name, band))),
            ]
        );

    public Binned ToBinned()
    {
        var wave = Array.ConvertAll(Wave, value => (double)value);
        return new(
            bandName: Name,
            centres: wave,
            meanWave: wave,
            binFlux: Curves[0].Values(),
            binError: Curves[1].Values(),
            pixelCounts: new long[wave.Length],
            others:
            [
                .. CurveNames.Zip(Curves).Skip(2).Select(curve => Tuple.Create(curve.First, curve.Second.Values())),
            ],
            binFactor: Binning,
            files: [],
            totalSeconds: 0,
            angleCount: 0,
            scaleTerms: []
        );
    }
}

/// <summary>All that a pack holds of one fit.</summary>
/// <param name="Entry">The object.</param>
/// <param name="Redshift">Its most probable redshift.</param>
/// <param name="Row">Its row of the catalogue.</param>
/// <param name="Warnings">Its warnings, with their texts.</param>
/// <param name="Json">The line that <c>--json</c> prints.</param>
/// <param name="Scan">Its p(z).</param>
/// <param name="Bands">Its 1D spectra.</param>
/// <param name="Stacks">Its 2D spectra.</param>
internal sealed record PackedObject(
    PackEntry Entry,
    double Redshift,
    PackedRow Row,
    Warning[] Warnings,
    string Json,
    PackedScan Scan,
    PackedBand[] Bands,
    SmallStack[] Stacks
);
