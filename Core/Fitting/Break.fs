namespace Grizli.Functional.Core

type internal BreakIndex =
    /// 4050–4250 Å over 3750–3950 Å (Bruzual 1983, ApJ 273, 105).
    | D4000 = 0
    /// 4000–4100 Å over 3850–3950 Å (Balogh et al. 1999, ApJ 527, 54).
    | Dn4000 = 1

/// The strength of the 4000 Å break: red over blue.
[<NoComparison; ReferenceEquality>]
type internal Break =
    {
        /// In f_ν, as the indices are defined.
        Ratio: float
        RatioError: float
        /// In f_λ, which is what Python grizli writes under the keywords D4000 and DN4000.
        FlamRatio: float
        FlamRatioError: float
        /// The edges of the steps, in rest-frame Å.
        StepEdges: float[]
        StepFit: TemplateFit
    }

/// Measures D4000 or Dn4000 by fitting step functions in the rest frame, so that the blurring by the source's own shape
/// is modelled.
module internal Break =
    let defaults: FitRules =
        { TemplateFit.defaults with
            Solver = Solver.Lstsq }

    /// Where the blue band begins, where the red one does, and the width of both.
    let private bands (index: BreakIndex) : float * float * float =
        match index with
        | BreakIndex.D4000 -> 3750.0, 4050.0, 200.0
        | BreakIndex.Dn4000 -> 3850.0, 4000.0, 100.0
        | other -> Check.fail $"{other} is not an index of the break"

    /// None unless the spectra cover both bands. Photometry takes no part.
    let measure (rules: FitRules) (index: BreakIndex) (z: float) (data: Dataset) : Break option =
        Check.positive "1 + z" (1.0 + z)
        let blue, red, width = bands index
        let spectra = Dataset.spectra data

        let rest (pick: Response -> float) =
            spectra |> Array.map (fun o -> pick o.Response / (1.0 + z))

        // The outer pixels of a wide source are labelled with wavelengths that the grism does not pass.
        let bluest, reddest =
            rest (fun r -> max r.Bluest r.Edges[0]), rest (fun r -> min r.Reddest (Array.last r.Edges))

        if
            not (bluest |> Array.exists (fun wave -> wave <= blue))
            || not (reddest |> Array.exists (fun wave -> wave >= red + width))
        then
            None
        else
            let low, high =
                Array.min (rest _.Edges[0]), Array.max (rest (_.Edges >> Array.last))

            let edges =
                Array.append
                    (Array.rev (Curves.steps (blue + width) (max 0.0 (low - width)) -width))
                    (Curves.steps red (high + width) width)

            let fit =
                TemplateFit.at
                    { rules with
                        Uncertainties = Uncertainties.NonZero }
                    (TemplateSet.create None (Bases.steps "rstep" edges))
                    spectra
                    z

            let b, r = Array.findIndex ((=) blue) edges, Array.findIndex ((=) red) edges
            let ratio = fit.CoefficientsValue[r] / fit.CoefficientsValue[b]

            let covariance i j =
                fit.Covariance.Templates[i * fit.Covariance.Size + j]

            let error =
                sqrt (covariance r r - 2.0 * ratio * covariance b r + ratio * ratio * covariance b b)
                / abs fit.CoefficientsValue[b]

            let toFnu = pown ((red + 0.5 * width) / (blue + 0.5 * width)) 2

            if
                fit.ErrorsValue[b] > 0.0
                && fit.ErrorsValue[r] > 0.0
                && System.Double.IsFinite error
            then
                Some
                    { Ratio = toFnu * ratio
                      RatioError = toFnu * error
                      FlamRatio = ratio
                      FlamRatioError = error
                      StepEdges = edges
                      StepFit = fit }
            else
                None
