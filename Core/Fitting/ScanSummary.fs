namespace Grizli.Functional.Core

/// The figures that compare a scan's best fit with its baselines.
type internal ScanSummary =
    {
        Chi2Min: float
        Chi2Max: float
        /// The backgrounds, and the splines that reach the data.
        SplineParameters: int
        /// The number of backgrounds and template coefficients that are not zero.
        TemplateParameters: int
        /// The Bayesian information criterion, k ln DoF + χ² − χ²min, for each of the three models.
        PolynomialBic: float
        SplineBic: float
        TemplateBic: float
        Width68: float
        Width95: float
    }

module internal ScanSummary =
    let create (scan: Scan) : ScanSummary =
        let used = Array.sumBy (fun value -> if value <> 0.0 then 1 else 0)
        let best, baseline = Curves.indexOfMin scan.Chi2Value, scan.Baseline

        let templates =
            if scan.Rules.Method = FitMethod.Grizli then
                used scan.Points.Value[best].Parameters
            else
                used (TemplateFit.parameters (Scan.fitter scan scan.RedshiftsValue[best]))

        let spline =
            used (TemplateFit.backgrounds baseline.Spline)
            + TemplateFit.reachedCount baseline.Spline

        let bic (parameters: int) (chi2: float) =
            float parameters * log (float (max 1 scan.DegreesOfFreedom)) + chi2
            - scan.Chi2Value[best]

        { Chi2Min = scan.Chi2Value[best]
          Chi2Max = Array.max scan.Chi2Value
          SplineParameters = spline
          TemplateParameters = templates
          PolynomialBic = bic (TemplateFit.parameters baseline.Polynomial).Length baseline.Polynomial.Chi2
          SplineBic = bic spline baseline.Spline.Chi2
          TemplateBic = bic templates scan.Chi2Value[best]
          Width68 = snd scan.Interval68 - fst scan.Interval68
          Width95 = snd scan.Interval95 - fst scan.Interval95 }
