namespace Grizli.Functional.Core

/// The 16th, 50th and 84th percentiles of a line's equivalent width, in Å. NaN where the continuum does not bound it.
[<RequireQualifiedAccess>]
type internal WidthPercentiles =
    { Low: float
      Median: float
      High: float }

    member width.HalfWidth: float = 0.5 * (width.High - width.Low)

/// Equivalent widths by Fieller's theorem (Fieller 1954, JRSS B 16, 175). The width is w = L / C, the line's flux over
/// the continuum beneath it. Both are Gaussian and correlated, so the percentiles of w solve (w·C − L)² = t² var(w·C −
/// L), and no random draws are needed.
module internal EquivalentWidth =
    /// The 84th percentile of a unit Gaussian.
    [<Literal>]
    let private Percentile84 = 0.994457883209753

    let private unknown: WidthPercentiles = { Low = nan; Median = nan; High = nan }

    let private ofRatio
        (line: float)
        (level: float)
        (lineVariance: float, shared: float, levelVariance: float)
        : WidthPercentiles =
        let t2 = Percentile84 * Percentile84

        let a, b, c =
            level * level - t2 * levelVariance, line * level - t2 * shared, line * line - t2 * lineVariance

        let root = if a > 0.0 then sqrt (max 0.0 (b * b - a * c)) else nan

        { Low = (b - root) / a
          Median = line / level
          High = (b + root) / a }

    let private ofLine (fit: TemplateFit) (continua: (int * Spectrum)[]) (index: int) : WidthPercentiles =
        let profile =
            Template.observed
                fit.Set.Igm
                fit.Redshift
                { fit.Set.TemplatesValue[index] with
                    SpectrumValue = Spectrum.compact fit.Set.TemplatesValue[index].Spectrum }

        let floor = 1e-6 * Array.max profile.FluxValue

        let shapes =
            continua
            |> Array.map (fun (i, curve) -> i, Spectrum.valuesAtSorted profile.WavelengthValue curve)

        let continuum =
            Array.init profile.WavelengthValue.Length (fun k ->
                shapes |> Array.sumBy (fun (i, shape) -> fit.CoefficientsValue[i] * shape[k]))

        let overLine (term: int -> float) =
            profile.FluxValue
            |> Array.mapi (fun k height ->
                if height <= floor then 0.0
                elif continuum[k] > 0.0 then height * term k
                else nan)
            |> Curves.integral profile.WavelengthValue

        // The continuum's harmonic mean over the line, and how that moves with each template.
        let level = 1.0 / overLine (fun k -> 1.0 / continuum[k])

        let slopes =
            shapes
            |> Array.map (fun (i, shape) -> i, overLine (fun k -> shape[k] * pown (level / continuum[k]) 2))

        let covariance (i: int) (j: int) =
            fit.Covariance.Templates[i * fit.Covariance.Size + j]

        let against (i: int) =
            slopes |> Array.sumBy (fun (j, slope) -> slope * covariance i j)

        if System.Double.IsFinite level then
            ofRatio
                fit.CoefficientsValue[index]
                level
                (covariance index index, against index, slopes |> Array.sumBy (fun (i, slope) -> slope * against i))
        else
            unknown

    /// The equivalent width of each line that reaches the data, in the observed frame or in the rest frame.
    let ofFit (isObserved: bool) (fit: TemplateFit) : (string * WidthPercentiles)[] =
        let factor = if isObserved then 1.0 else 1.0 / (1.0 + fit.Redshift)

        let continua =
            [| for i, template in Array.indexed fit.Set.TemplatesValue do
                   if template.Kind <> Line && fit.CoefficientsValue[i] <> 0.0 then
                       i, Template.observed fit.Set.Igm fit.Redshift template |]

        [| for i, template in Array.indexed fit.Set.TemplatesValue do
               if
                   template.Kind = Line
                   && (fit.ErrorsValue[i] > 0.0 || fit.CoefficientsValue[i] <> 0.0)
               then
                   let width = ofLine fit continua i

                   Template.lineName template,
                   { WidthPercentiles.Low = factor * width.Low
                     Median = factor * width.Median
                     High = factor * width.High } |]
