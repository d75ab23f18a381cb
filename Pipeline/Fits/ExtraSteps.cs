using Grizli.Functional.Core;
using Grizli.Functional.Formats.Beams;
using Grizli.Functional.Formats.Catalogues;
using Grizli.Functional.Formats.Fits;

namespace Grizli.Functional.Pipeline;

/// <summary>The optional steps of a fit, beyond the redshift scan and the line fluxes.</summary>
internal sealed record ExtraSteps
{
    public string? PhotometryPath { get; init; }

    /// <summary>Order of the polynomial that scales the spectra to the photometry. Null for no scaling.</summary>
    public int? ScaleOrder { get; init; }

    public string? PriorPath { get; init; }

    public bool Stars { get; init; }

    public bool TraceShift { get; init; }

    public bool LineWidth { get; init; }

    /// <param name="hasOwnPhotometry">Whether a run will supply its field's photometry.</param>
    /// <exception cref="ArgumentException">
    /// The scale order is negative, or the photometry is missing or given twice.
    /// </exception>
    public void Validate(bool hasOwnPhotometry = false)
    {
        Check.notNegative("the order of the scale", ScaleOrder ?? 0);
        if (hasOwnPhotometry && PhotometryPath is not null)
        {
            throw new ArgumentException($"a fit takes either the field's own photometry or {PhotometryPath}, not both");
        }

        if (ScaleOrder is not null && PhotometryPath is null && !hasOwnPhotometry)
        {
            throw new ArgumentException("there is no photometry to scale the spectra to");
        }
    }
}

/// <summary>The numerical results of the optional steps. Each is null unless it was asked for.</summary>
internal sealed record ExtraResults
{
    public IReadOnlyList<TraceShift>? Shifts { get; init; }

    public IReadOnlyList<(PhotometricPoint Point, double Model)>? Photometry { get; init; }

    public PhotometricScale? Scale { get; init; }

    /// <summary>The three best-fitting stellar templates.</summary>
    public IReadOnlyList<StarMatch>? Stars { get; init; }

    /// <summary>The lines' velocity width, and the redshift at that width. NaN if no line is seen.</summary>
    public (VelocityWidth Width, double Redshift)? LineWidth { get; init; }

    /// <summary>These results as cards for the redshift scan's header.</summary>
    public IEnumerable<FitsCard> Cards()
    {
        foreach (var (i, shift) in (Shifts ?? []).Take(999).Index().Where(pair => pair.Item.IsApplied))
        {
            yield return new($"TSHFT{i + 1:000}", shift.Rows, $"Trace shift in rows, {shift.Angle.Grism}");
        }

        foreach (var (i, term) in (Scale?.Coefficients ?? []).Index())
        {
            yield return new($"G_SCAL{i}", term, "Spectra over photometry; 10, 0, ... is unity");
        }

        if (Stars is [var (name, chi2), ..])
        {
            yield return new("STARNAME", name);
            yield return new("STARCHI2", chi2, "Of the best star");
        }

        if (LineWidth is var (width, z) && !double.IsNaN(z))
        {
            yield return new("LINEFWHM", width.Fwhm, "Width of the lines, km/s");
            yield return new("LINEFWHE", width.Error, "Its error");
            yield return new("VEL_BL", width.Fwhm, "The same width, for the Balmer lines");
            yield return new("VEL_NL", width.Fwhm, "and for the forbidden ones");
            yield return new("VEL_Z", z, "The redshift at that width");
        }
    }
}

/// <summary>Runs the optional steps of a fit, with photometry and prior tables that are read once per batch.</summary>
internal sealed class ExtraRunner
{
    private readonly ExtraSteps steps;
    private readonly PhotometryTable? photometry;
    private readonly PriorTable? priors;

    public ExtraRunner(
        ExtraSteps steps,
        Calibration calibration,
        Action<string> notice,
        Lazy<ObjectIdentity[][]>? fields
    )
    {
        steps.Validate();
        this.steps = steps;
        photometry = steps.PhotometryPath is { } fluxes
            ? PhotometryTable.Read(fluxes, calibration, notice, fields)
            : null;
        priors = steps.PriorPath is { } prior ? new(prior, notice, fields) : null;
    }

    /// <summary>
    /// Runs the steps that precede the redshift scan, and returns the object and the options to scan it with.
    /// </summary>
    public (MultiBeam Fitter, RedshiftOptions Options, ExtraResults Results) Before(
        MultiBeam fitter,
        RedshiftOptions options
    )
    {
        MultiBeam Warned(Warning warning) =>
            fitter.Rebuild(TargetModule.withRemark(warning, fitter.Target), fitter.Options);
        Action<string> Doubt(string? table) => text => fitter = Warned(WarningModule.otherSource($"{table}: {text}"));

        var results = new ExtraResults();
        if (steps.TraceShift)
        {
            (var shifts, fitter) = fitter.FitTraceShift();
            results = results with { Shifts = shifts };
        }

        if (photometry is not null)
        {
            var points = photometry.Of(fitter.Target, Doubt(steps.PhotometryPath));
            var dust = Extinction.transmission(
                photometry.IsReddened ? fitter.Options.Ebv ?? 0 : 0,
                Extinction.DefaultRv
            );
            fitter = fitter.WithPhotometry(
                points
                    .Select(point => new PhotometricPoint(point))
                    .Select(point => point.Scale(1 / dust.Invoke(point.Pivot)))
            );
            fitter =
                fitter.Photometry.Count > 0
                    ? fitter
                    : Warned(WarningModule.noPhotometry($"{steps.PhotometryPath} has no flux of this object"));
        }

        if (steps.ScaleOrder is { } order && fitter.Photometry.Count > 0)
        {
            results = results with { Scale = fitter.ScaleToPhotometry(new() { Order = order }) };
            fitter = results.Scale is { } scale
                ? fitter.WithSpectrumScale(scale.Coefficients)
                : Warned(
                    WarningModule.noScale(
                        $"the spectra are not scaled: that needs {order + 1} or more filters within them, with positive fluxes"
                    )
                );
        }

        if (priors?.Of(fitter.Target, Doubt(steps.PriorPath)) is { } prior)
        {
            options = options with { Prior = new(prior) };
        }
        else if (priors is not null)
        {
            fitter = Warned(WarningModule.noPrior($"{steps.PriorPath} has no redshift of this object"));
        }

        return (fitter, options, results);
    }

    public ExtraResults After(RedshiftFit fit, ExtraResults results) =>
        fit.BestFit is not { } best
            ? results
            : results with
            {
                Photometry = photometry is null
                    ? null
                    : [.. fit.Fitter.Photometry.Zip(best.GetModel().TakeLast(fit.Fitter.Photometry.Count))],
                Stars = steps.Stars ? [.. fit.Fitter.FitStars().Ranking.Take(3)] : null,
                LineWidth =
                    !steps.LineWidth ? null
                    : best.FitLineWidth() is { Narrow: { } width } found ? (width, found.Fit.Redshift)
                    : (new(double.NaN, double.NaN, double.NaN, double.NaN), double.NaN),
            };
}
