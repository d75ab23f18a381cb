using Grizli.Functional.Core;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Tables;

namespace Grizli.Functional.Formats.Products;

/// <summary>A scan in the columns and keywords of Python grizli's ZFIT_STACK.</summary>
internal static class ScanTable
{
    /// <summary>The keywords that only a calibrated scan has.</summary>
    public const string Method = "METHOD",
        Odds = "Z_ODDS",
        Class = "CLASS";

    /// <summary>The keywords of the probabilities of a galaxy, a star and a quasar.</summary>
    public static readonly string[] ClassKeys = ["P_GALAXY", "P_STAR", "P_QUASAR"];

    /// <summary>The covariances are left out beyond this many values (256 MB): some 280 beams at the usual grid.</summary>
    private const long MostCovariances = 32_000_000;

    public static Column[] Columns(Scan scan)
    {
        List<Column> columns = [.. SmallColumns(scan)];
        if (Covariances(scan, columns) is { CellShape: [var size, _] } covar)
        {
            columns.Insert(
                covar.Place,
                new(covar.Name, Joined(scan, size * size, covar.Cell), cellShape: covar.CellShape)
            );
        }

        return [.. columns];
    }

    /// <summary>The same columns as an extension, for which the covariances are never held in one array.</summary>
    public static Hdu ToHdu(Scan scan, FitsHeader header)
    {
        List<Column> columns = [.. SmallColumns(scan)];
        return Hdu.FromTable(new Table(columns), header, Covariances(scan, columns));
    }

    private static ComputedColumn? Covariances(Scan scan, List<Column> others)
    {
        var (size, covariances) = (scan.Points.Value[0].Parameters.Length, ScanModule.covariances(scan));
        var place = others.FindIndex(column => column.Name == "coeffs") + 1;
        return (long)size * size * scan.RedshiftsValue.Length <= MostCovariances
            ? new(place, "covar", [size, size], row => covariances.Invoke(row).Cells)
            : null;
    }

    private static Column[] SmallColumns(Scan scan)
    {
        var points = scan.Points.Value;
        var size = points[0].Parameters.Length;
        List<Column> columns = [Column.Of("zgrid", scan.RedshiftsValue), Column.Of("chi2", scan.Chi2Value)];
        if (scan.Rules.StudentLikelihood)
        {
            columns.Add(Column.Of("student_logpdf", ScanModule.studentLikelihoods(scan)));
        }

        columns.Add(new Column("coeffs", Joined(scan, size, place => points[place].Parameters), cellShape: [size]));
        if (ScanModule.priorValues(scan) is { } prior)
        {
            columns.Add(Column.Of("prior", prior.Value));
        }

        return [.. columns, Column.Of("pdf", scan.Posterior.Pdf), Column.Of("risk", scan.Posterior.Risk)];
    }

    public static IEnumerable<FitsCard> Cards(Scan scan, bool isPoint = false)
    {
        var (summary, baseline, posterior) = (ScanSummaryModule.create(scan), scan.Baseline, scan.Posterior);
        yield return new("N", TemplateFitModule.backgroundCount(scan.Observations), "Spectra in the fit");
        yield return new("POLYORD", scan.Rules.PolynomialOrder, "Order of the baseline polynomial");
        yield return new("CHI2POLY", baseline.Polynomial.Chi2, "Chi2 of that polynomial");
        yield return new("CHI2SPL", baseline.Spline.Chi2, "Chi2 of the baseline spline");
        yield return new("RSPLINE", scan.Rules.SplineResolution, "Resolution of that spline");
        yield return new("KSPL", summary.SplineParameters, "Its parameters that reach the data");
        yield return new("HUBERDEL", scan.Rules.Fit.HuberDelta, "Where the Huber loss turns linear, sigma");
        double[] fluxes = BaselineModule.fluxes(baseline),
            errors = BaselineModule.fluxErrors(baseline);
        foreach (var (i, wave) in BaselineModule.quotedWavelengths.Index())
        {
            yield return new(
                $"SPLF{i + 1:00}",
                fluxes[i],
                FormattableString.Invariant($"Spline's f-lambda at {wave} A")
            );
            yield return new($"SPLE{i + 1:00}", errors[i], "Its error");
        }

        yield return new("NTEMP", scan.Set.TemplatesValue.Length, "Templates in the fit");
        yield return new("DOF", scan.DegreesOfFreedom, "Sum of the fitted pixels' weights");
        yield return new("KTEMPL", summary.TemplateParameters, "Parameters that are not zero at CHIMIN");
        yield return new("CHIMIN", summary.Chi2Min, "Least chi2 on the grid");
        yield return new("CHIMAX", summary.Chi2Max, "Greatest chi2 on the grid");
        yield return new("FITTER", scan.Rules.Fit.Solver.ToString().ToLowerInvariant(), "Solver");
        yield return new("AS_EPSF", isPoint ? 1 : 0, "1 if the source was modelled as a PSF");
        yield return new("BIC_POLY", summary.PolynomialBic, "k ln DOF + chi2 - CHIMIN, polynomial");
        yield return new("BIC_SPL", summary.SplineBic, "The same, spline");
        yield return new("BIC_TEMP", summary.TemplateBic, "The same, templates");
        foreach (var (i, template) in scan.Set.TemplatesValue.Index().Take(999))
        {
            yield return new($"T{i + 1:000}NAME", template.Name);
            if (template.Fwhm is { } fwhm)
            {
                yield return new($"T{i + 1:000}FWHM", fwhm.Value, "km/s");
            }
        }

        var student = baseline.Residuals.Value;
        yield return new("ST_DF", student.Dof, "Student t of the spline's residuals: freedom");
        yield return new("ST_LOC", student.Location, "Its location");
        yield return new("ST_SCL", student.Scale, "Its scale");
        yield return new("HASPRIOR", scan.Rules.Prior is not null, "Whether p(z) includes a prior");
        foreach (var (key, z) in ((string[])["Z02", "Z16", "Z50", "Z84", "Z97"]).Zip(posterior.Percentiles))
        {
            yield return new(key, z, "Percentile of p(z)");
        }

        yield return new("ZWIDTH1", summary.Width68, "Z84 - Z16");
        yield return new("ZWIDTH2", summary.Width95, "Z97 - Z02");
        yield return new("Z_MAP", scan.Best, "Most probable redshift");
        yield return new("ZRMIN", scan.RedshiftsValue[0], "First redshift of the grid");
        yield return new("ZRMAX", scan.RedshiftsValue[^1], "Last redshift of the grid");
        yield return new("Z_RISK", posterior.LeastRisky, "Redshift of least risk");
        yield return new("MIN_RISK", posterior.LeastRisk, "That risk");
        yield return new("GAM_LOSS", PosteriorModule.RiskScale, "dz/(1+z) at which the loss is 1/2");
        if (scan.Rules.Method == FitMethod.Calibrated)
        {
            yield return new(Method, "calibrated", "chi2 is -2 ln(evidence) plus a constant");
            if (Candidates.odds(scan) is var odds and not double.NaN)
            {
                yield return new(Odds, odds, "Probability within 0.01 (1+z) of Z_MAP");
            }
        }

        if (scan.Classes?.Value is { } classes)
        {
            yield return new(Class, classes.Best, "The most probable class");
            foreach (var (key, share) in ClassKeys.Zip([classes.Galaxy, classes.Star, classes.Quasar]))
            {
                yield return new(key, share, "Probability of this class");
            }
        }
    }

    private static double[] Joined(Scan scan, int size, Func<int, double[]> row)
    {
        var values = GC.AllocateUninitializedArray<double>(scan.RedshiftsValue.Length * size);
        for (var place = 0; place < scan.RedshiftsValue.Length; place++)
        {
            row(place).CopyTo(values, place * size);
        }

        return values;
    }
}
