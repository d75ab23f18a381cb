namespace Grizli.Functional.Core

open System.Runtime.CompilerServices

/// p(z), in any normalisation: linear between its samples.
[<NoComparison; ReferenceEquality>]
type internal Prior =
    { Redshifts: float[]; Density: float[] }

/// p(z) on a grid, and what is read from it.
[<NoComparison; ReferenceEquality>]
type internal Posterior =
    {
        Pdf: float[]
        /// The expected loss of quoting each redshift (Tanaka et al. 2018, PASJ 70, S9).
        Risk: float[]
        Peak: float
        /// At 2.5, 16, 50, 84 and 97.5%.
        Percentiles: float[]
        LeastRisky: float
        LeastRisk: float
    }

module internal Prior =
    let create (redshifts: float[]) (density: float[]) : Prior =
        Check.sameLength "the prior" redshifts.Length density.Length
        redshifts |> Array.iter (Check.finite "a redshift of the prior")
        density |> Array.iter (Check.notNegative "the prior's density")

        if redshifts.Length < 2 then
            Check.fail "a prior needs at least two redshifts"

        let order = Spectrum.ascendingOrder redshifts

        { Redshifts = order |> Array.map (Array.get redshifts)
          Density = order |> Array.map (Array.get density) }

    /// Beyond its samples, a prior keeps its end values.
    let at (prior: Prior) (z: float) : float =
        Curves.interpolate prior.Redshifts prior.Density z

module internal Posterior =
    /// The error in z / (1 + z) at which the loss is one half.
    [<Literal>]
    let RiskScale = 0.15

    [<Literal>]
    let Floor = 1e-40

    /// ln of the likelihood, with the errors scaled so that the best fit has χ² = DoF, times the prior.
    let logDensity (freedom: int) (prior: Prior option) (grid: float[]) (chi2: float[]) : float[] =
        let least = Array.min chi2
        let scale = max 1e-12 (least / float (max 1 freedom))

        (grid, chi2)
        ||> Array.map2 (fun z misfit ->
            Option.fold (fun sum p -> sum + log (Prior.at p z)) (-0.5 * (misfit - least) / scale) prior)

    let private density (freedom: int) (prior: Prior option) (grid: float[]) (chi2: float[]) : float[] =
        let logs = logDensity freedom prior grid chi2
        let top = Array.max logs

        if top = -infinity then
            Check.fail $"the prior is zero at every redshift from {grid[0]:G4} to {Array.last grid:G4}"

        let raw = logs |> Array.map (fun value -> exp (value - top))
        let total = if grid.Length > 1 then Curves.integral grid raw else 1.0
        raw |> Array.map (fun value -> max Floor (value / total))

    /// The redshifts below which some shares of p(z) lie. The grid has at least two points.
    let quantiles (shares: float[]) (grid: float[]) (pdf: float[]) : float[] =
        let first, last = grid[0], Array.last grid

        let coarsest =
            grid
            |> Array.pairwise
            |> Array.fold (fun most (a, b) -> max most (log ((1.0 + b) / (1.0 + a)))) 0.0

        // Steps of 1e-4, unless the grid is too narrow or too fine for them.
        let fine =
            Curves.logGrid first last (List.min [ 1e-4; coarsest / 20.0; log ((1.0 + last) / (1.0 + first)) / 100.0 ])

        let logs = Array.map (Curves.akima grid (Array.map log pdf)) fine
        let top = Array.max logs

        let sums =
            Curves.cumulative fine (logs |> Array.map (fun value -> exp (value - top)))

        shares
        |> Array.map (fun share -> Curves.interpolate sums fine (share * Array.last sums))

    /// ∫ p(z′) L((z − z′) / (1 + z′)) dz′, from the redshifts that have any probability and how much each has.
    [<MethodImpl(Lanes.Hot)>]
    let private riskAt (redshifts: float[]) (masses: float[]) (z: float) : float =
        let mutable sum = 0.0

        for i in 0 .. redshifts.Length - 1 do
            let miss, tolerance = z - redshifts[i], RiskScale * (1.0 + redshifts[i])
            sum <- sum + masses[i] * miss * miss / (miss * miss + tolerance * tolerance)

        sum

    /// The probability that the trapezoid rule gives to each point of the grid.
    let masses (grid: float[]) (pdf: float[]) : float[] =
        pdf
        |> Array.mapi (fun i p ->
            if grid.Length = 1 then
                1.0
            else
                0.5 * p * (grid[min (grid.Length - 1) (i + 1)] - grid[max 0 (i - 1)]))

    let create (freedom: int) (prior: Prior option) (grid: float[]) (chi2: float[]) : Posterior =
        let pdf = density freedom prior grid chi2
        let mass = masses grid pdf
        let likely = Array.init grid.Length id |> Array.filter (fun i -> mass[i] > 1e-20)

        let riskOf =
            riskAt (likely |> Array.map (Array.get grid)) (likely |> Array.map (Array.get mass))

        let risk = Array.map riskOf grid
        let leastRisky = Curves.vertex grid risk (Curves.indexOfMin risk)

        { Pdf = pdf
          Risk = risk
          Peak = Curves.vertex grid pdf (Curves.indexOfMax pdf)
          Percentiles =
            if grid.Length > 1 then
                quantiles [| 0.025; 0.16; 0.5; 0.84; 0.975 |] grid pdf
            else
                Array.create 5 grid[0]
          LeastRisky = leastRisky
          LeastRisk = riskOf leastRisky }
