namespace Grizli.Functional.Core

open MathNet.Numerics.LinearAlgebra

/// The ratio of the spectra to the photometry, as the coefficients of the polynomial `Target.scaleAt`.
[<NoComparison; ReferenceEquality>]
type internal PhotometricScale =
    {
        Terms: float[]
        TermErrors: float[]
        ScaleChi2: float
        /// The filters that were compared.
        Compared: string[]
    }

/// Scales spectra to photometry. It integrates a model of the spectra through each filter, and fits a polynomial in
/// wavelength to the ratio by Gauss–Newton iteration.
module internal PhotometricScale =
    /// The values of λ / Δλ that are tried for the splines. Coarse splines miss a strong line, and fine ones are noisy
    /// for a large source.
    let private resolutions = [| 25.0; 50.0; 100.0; 150.0 |]

    /// The share of a filter's photons that the spectra must cover.
    [<Literal>]
    let private Covered = 0.9

    /// A filter's bins, with the part of the spectra's flux that each gives, and the variance of their sum.
    [<NoComparison; ReferenceEquality>]
    type private Band =
        { Point: PhotometricPoint
          Waves: float[]
          Parts: float[]
          Variance: float }

    let private syntheticPhotometry (fit: TemplateFit) (point: PhotometricPoint) : Band option =
        let response = (Photometry.observation point).Response

        let waves =
            response.Edges |> Array.pairwise |> Array.map (fun (a, b) -> 0.5 * (a + b))

        let isCovered (wave: float) =
            fit.Observations
            |> Array.exists (fun o -> o.Response.Bluest <= wave && wave <= o.Response.Reddest)

        let shares =
            Array.map2 (fun wave share -> if isCovered wave then share else 0.0) waves (response.Adjoint [| 1.0 |])

        let total = Array.sum shares

        let partsOf (spectrum: Spectrum) =
            Array.map2 (fun share mean -> share * mean / total) shares (Spectrum.means response.Edges spectrum)

        if total < Covered then
            None
        else
            let used =
                Array.init fit.ErrorsValue.Length id
                |> Array.filter (fun i -> fit.ErrorsValue[i] > 0.0)

            let fluxes =
                used
                |> Array.map (fun i ->
                    i, Array.sum (partsOf (Template.observed fit.Set.Igm fit.Redshift fit.Set.TemplatesValue[i])))

            Some
                { Point = point
                  Waves = waves
                  Parts = partsOf (TemplateFit.spectrum fit)
                  Variance =
                    Array.allPairs fluxes fluxes
                    |> Array.sumBy (fun ((i, a), (j, b)) ->
                        a * b * fit.Covariance.Templates[i * fit.Covariance.Size + j])
                    |> max 0.0 }

    /// The residuals in σ, and their derivatives by each term.
    let private linearise (bands: Band[]) (terms: float[]) : Vector<float> * Matrix<float> =
        let total (band: Band) (factor: float -> float) =
            Array.fold2 (fun sum wave part -> sum + part * factor wave) 0.0 band.Waves band.Parts

        let scale = Target.scaleAt terms

        let sigmas =
            bands
            |> Array.map (fun band ->
                sqrt (
                    pown band.Point.Error 2
                    + band.Variance / pown (scale band.Waves[band.Waves.Length / 2]) 2
                ))

        let slope (j: int) (i: int) =
            let alone = Array.init terms.Length (fun k -> if k = i then 1.0 else 0.0)

            total bands[j] (fun wave -> Target.scaleAt alone wave / pown (scale wave) 2)
            / sigmas[j]

        Vector<float>.Build
            .Dense(
                bands.Length,
                fun j ->
                    (total bands[j] (fun wave -> 1.0 / scale wave) - bands[j].Point.Flux)
                    / sigmas[j]
            ),
        Matrix<float>.Build.DenseOfArray(Array2D.init bands.Length terms.Length slope)

    /// The spectra are described by the templates of `model` at its redshift, or else by splines. None if they cover
    /// no more than `order` filters, or if the scale is not positive across those.
    let fit
        (order: int)
        (fitBackground: bool)
        (resolution: float option)
        (model: TemplateFit option)
        (data: Dataset)
        : PhotometricScale option =
        Check.notNegative "the order of the scale" (float order)

        // Weights that fall with the data would lose some of the flux of a line that splines cannot follow.
        let plain =
            Target.withSpectrumScale None data.Target
            |> Dataset.create
                Work.serial
                { data.Rules with
                    SystematicError = 0.0 }

        let bands =
            match Dataset.spectra plain with
            | [||] -> [||]
            | spectra ->
                let rules =
                    { TemplateFit.defaults with
                        FitBackground = fitBackground }

                let described =
                    match model with
                    | Some fit -> TemplateFit.at { rules with Solver = fit.Rules.Solver } fit.Set spectra fit.Redshift
                    | None ->
                        // The resolution is chosen by the Bayesian information criterion.
                        let cost = log (float (max 2 (Observation.degreesOfFreedom spectra)))

                        resolution
                        |> Option.map Array.singleton
                        |> Option.defaultValue resolutions
                        |> Array.map (fun r ->
                            TemplateFit.at
                                { rules with Solver = Solver.Lstsq }
                                (Baseline.splinesFor r spectra)
                                spectra
                                0.0)
                        |> Array.minBy (fun fit -> fit.Chi2 + cost * float (TemplateFit.reachedCount fit))

                Array.choose (syntheticPhotometry described) data.Target.Photometry

        let weighted (value: Band -> float) =
            bands
            |> Array.sumBy (fun band -> value band * band.Point.Flux / (pown band.Point.Error 2 + band.Variance))

        // Gauss–Newton, from the best constant.
        let rec refine (steps: int) (terms: float[]) =
            if
                not (
                    bands
                    |> Array.forall (_.Waves >> Array.forall (fun wave -> Target.scaleAt terms wave > 0.0))
                )
            then
                None
            else
                let residuals, slopes = linearise bands terms
                let covariance = (slopes.TransposeThisAndMultiply slopes).Inverse()
                let step = covariance * slopes.TransposeThisAndMultiply residuals

                if step.InfinityNorm() < 1e-7 * abs terms[0] then
                    Some
                        { Terms = terms
                          TermErrors = Array.map sqrt (covariance.Diagonal().ToArray())
                          ScaleChi2 = residuals * residuals
                          Compared = bands |> Array.map _.Point.Filter }
                elif steps = 0 then
                    None
                else
                    refine (steps - 1) (Array.map2 (+) terms (step.ToArray()))

        if bands.Length <= order then
            None
        else
            let constant = 10.0 * weighted (_.Parts >> Array.sum) / weighted _.Point.Flux
            refine 100 (Array.init (order + 1) (fun i -> if i = 0 then constant else 0.0))
