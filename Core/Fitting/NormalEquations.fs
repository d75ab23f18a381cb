namespace Grizli.Functional.Core

open System

/// The least-squares problem at one redshift, for the coefficients of the templates and one background an observation.
/// Its size is the set's padded width; the spare variables have zero rows.
[<NoComparison; ReferenceEquality>]
type internal NormalEquations =
    {
        Size: int
        /// Σ Fᵀ N F
        Gram: float[]
        /// Σ Fᵀ Dᵀ W d
        Projected: float[]
        /// A row for each observation: Fᵀ Dᵀ W c for its background column c, or zeros.
        Coupling: float[]
        /// For each observation, if its background is fitted.
        Backgrounds: BackgroundTerms option[]
    }

/// One thread's buffers for fitting some observations at many redshifts. `Assemble` sets the redshift of all else.
[<Sealed>]
type internal Workspace(observations: Observation[], set: TemplateSet, fitBackground: bool) =
    let width = set.Width

    let most (size: Observation -> int) =
        observations |> Array.map size |> Array.fold max 0

    let binned =
        observations
        |> Array.map (fun o -> Array.zeroCreate<float> (o.Bins * width + Lanes.Count))

    let product = Array.zeroCreate<float> ((most _.Bins + 3) * width)
    let places = Array.zeroCreate<EdgePlace> (most _.Bins + 1)
    let spectrum = Array.zeroCreate<float> (most _.Bins)
    let scratch = Array.zeroCreate<float> (most _.Response.ScratchLength)
    let model = Array.zeroCreate<float> (most _.Data.Values.Length)

    let backgrounds =
        observations
        |> Array.map (fun o -> if fitBackground then o.Background else None)

    let bluest =
        observations
        |> Array.fold (fun least o -> min least o.Response.Edges[0]) infinity

    let widest =
        let widestOf (edges: float[]) =
            Array.init (edges.Length - 1) (fun k -> edges[k + 1] - edges[k]) |> Array.max

        observations
        |> Array.fold (fun most o -> max most (widestOf o.Response.Edges)) 0.0

    member _.Assemble(z: float) : NormalEquations =
        if not (z > -1.0 && z < 1e4) then
            Check.fail $"{z} is not a redshift"

        let absorbed = TemplateSet.absorbed set z bluest widest
        let half = Array.zeroCreate<float> (width * width)
        let projected, sums = Array.zeroCreate<float> width, Array.zeroCreate<float> width
        let coupling = Array.zeroCreate (observations.Length * width)

        for index in 0 .. observations.Length - 1 do
            let observation, f = observations[index], binned[index]
            TemplateSet.rebin set z absorbed observation.Response places f

            match observation.Normal with
            | Band matrix ->
                Banded.multiplyUpper matrix width f product
                Kernels.addGram observation.Bins width f product half
            | Diagonal rows ->
                for row in rows do
                    Kernels.sumRows width f row sums 0

                    for j in 0 .. width - 1 do
                        product[j] <- 0.5 * sums[j]

                    Kernels.addGram 1 width sums product half

            Kernels.sumRows width f observation.Projected sums 0

            for j in 0 .. width - 1 do
                projected[j] <- projected[j] + sums[j]

            match backgrounds[index] with
            | Some terms -> Kernels.sumRows width f terms.WithBins coupling (index * width)
            | None -> ()

        let gram = Array.zeroCreate (width * width)

        for i in 0 .. width - 1 do
            for j in 0 .. width - 1 do
                gram[i * width + j] <- half[i * width + j] + half[j * width + i]

        { Size = width
          Gram = gram
          Projected = projected
          Coupling = coupling
          Backgrounds = backgrounds }

    /// Σ ρ(r) over all data. `delta` is Huber's, or infinite for plain χ².
    member _.Chi2(delta: float, coefficients: float[], levels: float[]) : float =
        let mutable sum = 0.0

        for index in 0 .. observations.Length - 1 do
            let observation = observations[index]
            let data = observation.Data
            Kernels.multiply observation.Bins width binned[index] coefficients spectrum
            observation.Response.Apply spectrum scratch model
            let column = defaultArg data.Background data.Values // without a background, the level is zero

            sum <-
                sum
                + Kernels.huberSum delta data.Values model levels[index] column data.RootWeight

        sum

    /// For each observation, the model of the templates at its fitted data.
    member _.Models(coefficients: float[]) : float[][] =
        let padded = Array.zeroCreate width
        Array.Copy(coefficients, padded, coefficients.Length)

        observations
        |> Array.mapi (fun index observation ->
            Kernels.multiply observation.Bins width binned[index] padded spectrum
            Observation.predict spectrum observation)
