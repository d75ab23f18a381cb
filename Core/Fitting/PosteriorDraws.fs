/// Draws spectra from a fit's Gaussian posterior: x = x̂ + σ · R n, where n is a vector of unit normal deviates and R
/// Rᵀ is the coefficients' correlation matrix.
module internal Grizli.Functional.Core.PosteriorDraws

open MathNet.Numerics.LinearAlgebra

/// A square root R of the correlation matrix of some templates. Continua are nearly collinear, so it is made from the
/// eigenvalues, with any that rounding left below zero set to zero.
let private root (free: int[]) (fit: TemplateFit) : Matrix<float> =
    let covariance, first =
        TemplateFit.covariance fit, TemplateFit.backgroundCount fit.Observations

    let correlation (a: int) (b: int) =
        covariance[first + free[min a b], first + free[max a b]]
        / fit.ErrorsValue[free[min a b]]
        / fit.ErrorsValue[free[max a b]]

    let parts =
        Matrix<float>.Build.Dense(free.Length, free.Length, correlation).Evd Symmetricity.Symmetric

    parts.EigenVectors * parts.D.Map(fun value -> sqrt (max 0.0 value))

/// Draws spectra at the wavelengths of `TemplateFit.spectrum`. The solver's bounds do not apply to a draw.
let spectra (seed: int) (count: int) (fit: TemplateFit) : Spectrum[] =
    Check.notNegative "the number of draws" (float count)

    let free =
        [| 0 .. fit.ErrorsValue.Length - 1 |]
        |> Array.filter (fun i -> fit.ErrorsValue[i] > 0.0)

    if free.Length = 0 then
        Check.fail "the fit has no errors to draw from"

    let mixing = root free fit

    Array.init count (fun draw ->
        let random = RandomStreams.stream seed "coefficients" (int64 draw)
        let deviates = Array.init free.Length (fun _ -> RandomStreams.normal 0.0 1.0 random)

        let steps, coefficients =
            mixing * Vector<float>.Build.Dense deviates, Array.copy fit.CoefficientsValue

        free
        |> Array.iteri (fun k i -> coefficients[i] <- coefficients[i] + fit.ErrorsValue[i] * steps[k])

        TemplateFit.spectrum
            { fit with
                CoefficientsValue = coefficients })
