namespace Grizli.Functional.Core

open System

/// One measured f_λ, with a function from a node of the grid to the templates' fluxes.
[<NoComparison; ReferenceEquality>]
type internal ColourBand =
    { Pivot: float
      Measured: float
      Uncertainty: float
      Modelled: ColourTemplates -> int -> float[] }

/// Photometric redshifts: at each redshift, the non-negative mixture of some templates that fits the bands best, as in
/// EAZY (Brammer, van Dokkum and Coppi 2008, ApJ 686, 1503).
module internal ColourFit =
    /// The template error function: the fraction by which templates miss real galaxies, against the rest wavelength in
    /// Å. Round figures after EAZY's curve for COSMOS2020.
    let private errorWaves, private errorShares =
        Array.unzip
            [| 1000.0, 0.08
               1500.0, 0.04
               2800.0, 0.037
               4500.0, 0.025
               8000.0, 0.018
               16000.0, 0.022
               22000.0, 0.03
               35000.0, 0.11
               50000.0, 0.23 |]

    /// The bands of a dataset's photometry.
    let bands (data: Dataset) : ColourBand[] =
        (data.Target.Photometry, data.Observations[data.Beams.Length ..])
        ||> Array.map2 (fun point observation ->
            { Pivot = Photometry.pivot point.Throughput
              Measured = point.Flux
              Uncertainty = point.Error
              Modelled = fun templates -> ColourTemplates.throughFilter templates point observation.Response })

    /// A band that is even between two wavelengths.
    let topHat (low: float, high: float) (flux: float) (error: float) : ColourBand =
        { Pivot = 0.5 * (low + high)
          Measured = flux
          Uncertainty = error
          Modelled = ColourTemplates.fluxesIn [| low; high |] [| 1.0 |] }

    /// χ² and the coefficients of the best non-negative mixture. `fluxes` has, for each band, those of the templates.
    let private bestMixture (data: float[]) (errors: float[]) (fluxes: float[][]) : float * float[] =
        let count, target = fluxes[0].Length, Array.map2 (/) data errors

        let columns =
            Array.init count (fun t -> Array.init data.Length (fun band -> fluxes[band][t] / errors[band]))

        let norms =
            columns
            |> Array.map (fun column -> sqrt (max 1e-300 (Kernels.dot column column)))

        let gram = Array.zeroCreate (count * count)

        for i in 0 .. count - 1 do
            for j in i .. count - 1 do
                gram[i * count + j] <- Kernels.dot columns[i] columns[j] / norms[i] / norms[j]
                gram[j * count + i] <- gram[i * count + j]

        let products = Array.init count (fun t -> Kernels.dot columns[t] target / norms[t])

        let best =
            LeastSquares.bounded gram products (Array.zeroCreate count) (Array.create count infinity)

        max 0.0 (Kernels.dot target target - Kernels.dot best products), Array.map2 (/) best norms

    /// The errors of the bands at a redshift, with the template error and a further `share` of each flux.
    let private errorsAt (share: float) (bands: ColourBand[]) (z: float) : float[] =
        bands
        |> Array.map (fun band ->
            let mismatch =
                Double.Hypot(share, Curves.interpolate errorWaves errorShares (band.Pivot / (1.0 + z)))

            Double.Hypot(band.Uncertainty, mismatch * max 0.0 band.Measured))

    /// χ² and the coefficients at each node. `share` is a fraction of each flux that is added to the template error.
    let atNodes (share: float) (bands: ColourBand[]) (nodes: int[]) (templates: ColourTemplates) : (float * float[])[] =
        let models, data =
            bands |> Array.map (fun band -> band.Modelled templates), bands |> Array.map _.Measured

        nodes
        |> Array.map (fun node ->
            models
            |> Array.map (fun model -> model node)
            |> bestMixture data (errorsAt share bands (ColourTemplates.redshiftAt node)))

    /// The least χ² of any one template by itself, at rest.
    let bestAlone (share: float) (bands: ColourBand[]) (templates: ColourTemplates) : float =
        let fluxes = bands |> Array.map (fun band -> band.Modelled templates 0)
        let data, errors = bands |> Array.map _.Measured, errorsAt share bands 0.0

        Array.init fluxes[0].Length (fun t ->
            fst (bestMixture data errors (fluxes |> Array.map (fun all -> [| all[t] |]))))
        |> Array.min
