namespace Grizli.Functional.Core

/// Fits of the beams by a polynomial and by a spline, which assume no redshift. A template fit is significant only in
/// so far as its χ² is lower than theirs.
[<NoComparison; ReferenceEquality>]
type internal Baseline =
    {
        Polynomial: TemplateFit
        Spline: TemplateFit
        /// Student's t distribution, fitted to the spline fit's residuals.
        Residuals: Lazy<StudentT>
    }

module internal Baseline =
    [<Literal>]
    let DefaultOrder = 3

    [<Literal>]
    let DefaultResolution = 30.0

    /// Where the spline's flux is quoted, in Å.
    let quotedWavelengths: float[] = [| 6060.0; 8100.0; 9000.0; 12700.0; 14000.0 |]

    /// Python grizli's range, which the splines keep unless the data leave it.
    [<Literal>]
    let private SplineLow = 4200.0

    [<Literal>]
    let private SplineHigh = 24999.0

    let polynomials (order: int) : TemplateSet =
        TemplateSet.create None (Bases.polynomials 1000.0 52000.0 1e4 order)

    let private splines (low: float) (high: float) (resolution: float) : TemplateSet =
        TemplateSet.create None (Bases.splinesOfResolution low high resolution)

    let private usualPolynomials = lazy polynomials DefaultOrder
    let private usualSplines = lazy splines SplineLow SplineHigh DefaultResolution

    let splinesFor (resolution: float) (observations: Observation[]) : TemplateSet =
        let bluest = observations |> Array.map _.Response.Bluest |> Array.min
        let reddest = observations |> Array.map _.Response.Reddest |> Array.max

        if bluest < SplineLow || reddest > SplineHigh then
            splines (max 100.0 (floor (0.9 * bluest))) (min 3e5 (ceil (1.1 * reddest))) resolution
        elif resolution = DefaultResolution then
            usualSplines.Value
        else
            splines SplineLow SplineHigh resolution

    let fit (huberDelta: float) (order: int) (resolution: float) (observations: Observation[]) : Baseline =
        let freely (uncertainties: Uncertainties) (set: TemplateSet) =
            let rules =
                { Solver = Solver.Lstsq
                  FitBackground = true
                  HuberDelta = huberDelta
                  Uncertainties = uncertainties }

            TemplateFit.at rules set observations 0.0

        let spline = freely Uncertainties.All (splinesFor resolution observations)

        { Polynomial =
            freely
                Uncertainties.Skip
                (if order = DefaultOrder then
                     usualPolynomials.Value
                 else
                     polynomials order)
          Spline = spline
          Residuals = lazy StudentT.fit (TemplateFit.residuals spline) }

    let private atQuoted (coefficients: float[]) (baseline: Baseline) : float[] =
        quotedWavelengths
        |> Array.map (fun wave ->
            Array.fold2
                (fun sum coefficient (spline: Template) -> sum + coefficient * Spectrum.valueAt spline.Spectrum wave)
                0.0
                coefficients
                baseline.Spline.Set.TemplatesValue)

    let fluxes (baseline: Baseline) : float[] =
        atQuoted baseline.Spline.CoefficientsValue baseline

    /// The coefficients' errors, joined by the same splines: a rough guide, as in Python grizli.
    let fluxErrors (baseline: Baseline) : float[] =
        atQuoted baseline.Spline.ErrorsValue baseline
