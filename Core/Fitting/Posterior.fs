namespace Grizli.Functional.Core

open System.Runtime.Intrinsics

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

    /// The density at z of a share of the probability that is spread evenly in ln(1 + z), from z = 0 to 10.
    let spreadEvenly (share: float) (z: float) : float = share / ((1.0 + max 0.0 z) * log 11.0)

    /// Beyond its samples, a prior keeps its end values.
    let at (prior: Prior) (z: float) : float =
        Curves.interpolate prior.Redshifts prior.Density z

/// The redshift posterior, p(z) ∝ prior(z) · exp(−(χ² − χ²min) / (2 · scale)), and its summaries.
module internal Posterior =
    /// The error in z / (1 + z) at which the loss is one half.
    [<Literal>]
    let RiskScale = 0.15

    [<Literal>]
    let Floor = 1e-40

    /// The factor on the variances that gives the best fit a χ² equal to its degrees of freedom.
    let scale (dof: int) (chi2: float[]) : float =
        max 1e-12 (Array.min chi2 / float (max 1 dof))

    /// ln of the likelihood, with χ² divided by `scale`, times the prior.
    let logDensity (scale: float) (prior: Prior option) (grid: float[]) (chi2: float[]) : float[] =
        let least = Array.min chi2

        (grid, chi2)
        ||> Array.map2 (fun z chi2AtZ ->
            Option.fold (fun sum p -> sum + log (Prior.at p z)) (-0.5 * (chi2AtZ - least) / scale) prior)

    let private density (scale: float) (prior: Prior option) (grid: float[]) (chi2: float[]) : float[] =
        let logs = logDensity scale prior grid chi2
        let top = Array.max logs

        if top = -infinity then
            Check.fail $"the prior is zero at every redshift from {grid[0]:G4} to {Array.last grid:G4}"

        let raw = logs |> Array.map (fun value -> exp (value - top))
        let total = if grid.Length > 1 then Curves.integral grid raw else 1.0
        raw |> Array.map (fun value -> max Floor (value / total))

    /// The redshifts below which some shares of p(z) lie, summed on a finer grid through a spline of ln p.
    let private quantilesOn (fine: float[]) (shares: float[]) (grid: float[]) (pdf: float[]) : float[] =
        let values = Curves.akima grid (Array.map log pdf) fine
        let top = values[Curves.indexOfMax values]

        for i in 0 .. values.Length - 1 do
            values[i] <-
                if values[i] > top - 45.0 then
                    exp (values[i] - top)
                else
                    0.0

        let sums = Curves.cumulative fine values

        shares
        |> Array.map (fun share -> Curves.interpolate sums fine (share * Array.last sums))

    /// Quantiles of p(z), in Python grizli's steps of 1e-4 unless the grid is too narrow or too fine for those. The
    /// grid must have at least two points.
    let quantiles (shares: float[]) (grid: float[]) (pdf: float[]) : float[] =
        let first, last = grid[0], Array.last grid

        let coarsest =
            Array.init (grid.Length - 1) (fun i -> log ((1.0 + grid[i + 1]) / (1.0 + grid[i])))
            |> Array.max

        let step =
            List.min [ 1e-4; coarsest / 20.0; log ((1.0 + last) / (1.0 + first)) / 100.0 ]

        quantilesOn (Curves.logGrid first last step) shares grid pdf

    /// Quantiles of p(z) on an adaptive grid, which resolves p(z) however narrow it is.
    let resolvedQuantiles (shares: float[]) (grid: float[]) (pdf: float[]) : float[] =
        let between (i: int) =
            System.Double.Lerp(grid[i / 4], grid[(i + 3) / 4], 0.25 * float (i % 4))

        quantilesOn (Array.init (4 * grid.Length - 3) between) shares grid pdf

    /// ∫ p(z′) L((z − z′) / (1 + z′)) dz′, from the redshifts that have any probability and how much each has. Both are
    /// padded to whole vectors.
    let private riskAt (redshifts: float[]) (masses: float[]) (z: float) : float =
        Lanes.need redshifts.Length masses
        let mutable sum = Vector512<float>.Zero

        for lanes in 0 .. redshifts.Length / Lanes.Count - 1 do
            let others = Lanes.load redshifts (lanes * Lanes.Count)

            let miss, tolerance =
                Vector512.Create z - others, Vector512.Create RiskScale * (Vector512<float>.One + others)

            sum <-
                sum
                + Lanes.load masses (lanes * Lanes.Count) * miss * miss
                  / (miss * miss + tolerance * tolerance)

        Vector512.Sum sum

    /// The probability that the trapezoid rule gives to each point of the grid.
    let masses (grid: float[]) (pdf: float[]) : float[] =
        pdf
        |> Array.mapi (fun i p ->
            if grid.Length = 1 then
                1.0
            else
                0.5 * p * (grid[min (grid.Length - 1) (i + 1)] - grid[max 0 (i - 1)]))

    /// The loss changes slowly, so masses within this step in ln(1 + z) are pooled if there are many. That changes a risk
    /// by under 1e-4.
    [<Literal>]
    let private RiskStep = 0.004

    /// Redshifts with their masses, pooled at their centres of mass.
    let private pooled (points: (float * float)[]) : (float * float)[] =
        if points.Length < 1000 then
            points
        else
            points
            |> Array.groupBy (fun (z, _) -> int (floor (log (1.0 + z) / RiskStep)))
            |> Array.map (fun (_, near) ->
                let mass = Array.sumBy snd near
                Array.sumBy (fun (z, own) -> z * own) near / mass, mass)

    let private ofDensity
        (quantiles: float[] -> float[] -> float[] -> float[])
        (grid: float[])
        (pdf: float[])
        : Posterior =
        let likely =
            Array.zip grid (masses grid pdf)
            |> Array.filter (fun (_, mass) -> mass > 1e-20)
            |> pooled

        let ofLikely (part: float * float -> float) =
            Array.init (Lanes.padded likely.Length) (fun i -> if i < likely.Length then part likely[i] else 0.0)

        let riskOf = riskAt (ofLikely fst) (ofLikely snd)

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

    /// The posterior with χ² rescaled by `scale`, as in Python grizli.
    let create (dof: int) (prior: Prior option) (grid: float[]) (chi2: float[]) : Posterior =
        ofDensity quantiles grid (density (scale dof chi2) prior grid chi2)

    /// The posterior from −2 ln of the likelihood, unscaled, on a grid that resolves it.
    let ofResolved (prior: Prior option) (grid: float[]) (chi2: float[]) : Posterior =
        ofDensity resolvedQuantiles grid (density 1.0 prior grid chi2)
