using Grizli.Functional.Core;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Catalogues;
using Grizli.Functional.Formats.Tables;

namespace Grizli.Functional;

/// <summary>How spectra are compared with photometry.</summary>
public sealed record ScaleOptions
{
    /// <summary>The order of the scale's polynomial in wavelength.</summary>
    public int Order { get; init; }

    /// <summary>A fit whose templates and redshift describe the spectra. By default, splines do.</summary>
    public TemplateFit? Model { get; init; }

    /// <summary>
    /// λ / Δλ of the splines used without a <see cref="Model"/>. By default, as fine as the data call for.
    /// </summary>
    public double? SplineResolution { get; init; }

    /// <summary>Whether each beam gets a free constant background.</summary>
    public bool FitBackground { get; init; } = true;
}

/// <summary>The ratio of the spectra to the photometry, as a polynomial in wavelength.</summary>
public sealed class PhotometricScale
{
    private readonly Core.PhotometricScale inner;

    internal PhotometricScale(Core.PhotometricScale inner) => this.inner = inner;

    /// <summary>
    /// The polynomial's coefficients, as <see cref="GroupFitter.ComputeScaleArray(double[], double[])"/> takes them, so that [10] is
    /// agreement.
    /// </summary>
    public IReadOnlyList<double> Coefficients => inner.Terms.AsReadOnly();

    /// <summary>The 1 σ errors of <see cref="Coefficients"/>.</summary>
    public IReadOnlyList<double> Errors => inner.TermErrors.AsReadOnly();

    /// <summary>The χ² of the fluxes that were compared.</summary>
    public double Chi2 => inner.ScaleChi2;

    /// <summary>The filters that were compared: those of whose light the spectra cover 90%.</summary>
    public IReadOnlyList<string> Filters => inner.Compared.AsReadOnly();

    /// <summary>The factor at a wavelength.</summary>
    public double At(double wavelength) => TargetModule.scaleAt(inner.Terms, wavelength);

    /// <summary>The factor at 1 µm, and the filters.</summary>
    public override string ToString() =>
        FormattableString.Invariant(
            $"{At(1e4):F3}{(inner.Terms.Length > 1 ? " at 1 µm" : "")}, from {string.Join(", ", Filters)}"
        );
}

public abstract partial class GroupFitter
{
    /// <summary>
    /// Fits the factor that multiplies the photometry to give the spectra: pass it to
    /// <see cref="GroupFitterExtensions.WithSpectrumScale"/>. Null if the spectra cover too few filters, or if no
    /// positive scale fits.
    /// </summary>
    public PhotometricScale? ScaleToPhotometry(ScaleOptions? options = null)
    {
        options ??= new();
        return
            PhotometricScaleModule.fit(
                options.Order,
                options.FitBackground,
                options.SplineResolution.ToOption(),
                (options.Model?.Inner).ToOption(),
                Data
            )
                is { } found
            ? new(found.Value)
            : null;
    }

    /// <summary>This object's fluxes in a table such as <c>grizli fit --photometry</c> takes. Empty if it has no row.</summary>
    /// <param name="table">A table with ids, with positions, or of this object alone.</param>
    /// <param name="radius">
    /// The match radius, in arcsec. A row that lies further away is not this object's, whatever its id.
    /// </param>
    /// <param name="notice">
    /// Receives messages about a guessed unit, skipped columns, and an id whose row lies elsewhere on the sky.
    /// </param>
    public IReadOnlyList<PhotometricPoint> GetPhotometry(
        Table table,
        double radius = ObjectRows.DefaultRadius,
        Action<string>? notice = null
    )
    {
        ArgumentNullException.ThrowIfNull(table);
        return Array.ConvertAll(
            new PhotometryTable(table, Calibration, new(table, radius), notice).Of(Target, notice),
            point => new PhotometricPoint(point)
        );
    }

    /// <summary>The fluxes of the nearest source in a table of SDSS magnitudes, with VizieR's columns or SkyServer's.</summary>
    /// <param name="table">A table with positions.</param>
    /// <param name="bands">A letter for each band that is wanted. By default, all.</param>
    /// <param name="radius">The match radius, in arcsec.</param>
    /// <param name="panStarrs">Whether the magnitudes are those of Pan-STARRS.</param>
    public IReadOnlyList<PhotometricPoint> GetSdssPhotometry(
        Table table,
        string? bands = null,
        double radius = ObjectRows.DefaultRadius,
        bool panStarrs = false
    )
    {
        ArgumentNullException.ThrowIfNull(table);
        var survey = panStarrs ? "ps1" : "sdss";
        var wanted = bands?.Select(band => FilterFiles.Get(Calibration, $"{survey} {band}").Name).ToArray();
        var points = new PhotometryTable(table, Calibration, new(table, radius, useIds: false), null, survey).Of(
            Target
        );
        return
        [
            .. points
                .Where(point => wanted?.Contains(point.Filter) ?? true)
                .Select(point => new PhotometricPoint(point)),
        ];
    }
}
