/// A prior on the redshift from a photometric redshift. Quoted intervals are often too narrow, and 5 to 10% of
/// photometric redshifts are far off, so the prior is a mixture: the quoted p(z), a wider copy, and a floor.
module internal Grizli.Functional.Core.PhotoZ

open System
open MathNet.Numerics.Distributions

/// The share of the prior that is spread evenly in ln(1 + z), as if from z = 0 to 10.
[<Literal>]
let OutlierShare = 0.07

/// The share of the prior in the wider copy, and how many times as wide that is.
let private wingShare, wingWidth = 0.13, 3.0

/// The least σ in z / (1 + z), for percentiles that were rounded to one value.
[<Literal>]
let private LeastWidth = 0.001

/// The prior is sampled from z = 0 to 30, beyond which it is constant.
let private everywhere = Curves.logGrid 0.0 30.0 0.05

let private outliers (z: float) : float = Prior.spreadEvenly OutlierShare z

/// The density of a distribution whose redshift is piecewise linear in its Gaussian score.
let private density (scores: float[]) (redshifts: float[]) (z: float) : float =
    let i = Curves.interval redshifts z
    let slope = (scores[i + 1] - scores[i]) / (redshifts[i + 1] - redshifts[i])
    slope * Normal.PDF(0.0, 1.0, Curves.along redshifts scores i z)

/// The redshifts, moved outwards from the median where two are closer than the least width allows.
let private separated (scores: float[]) (redshifts: float[]) : float[] =
    let middle = Array.IndexOf(scores, 0.0)
    let width, apart = LeastWidth * (1.0 + redshifts[middle]), Array.copy redshifts

    for i in middle + 1 .. apart.Length - 1 do
        apart[i] <- max apart[i] (apart[i - 1] + width * (scores[i] - scores[i - 1]))

    for i in middle - 1 .. -1 .. 0 do
        apart[i] <- min apart[i] (apart[i + 1] - width * (scores[i + 1] - scores[i]))

    apart

/// The prior from the redshifts below which some shares of p(z) lie. The shares ascend, and have 0.5 among them with
/// at least one on each side.
let ofPercentiles (shares: float[]) (quoted: float[]) : Prior =
    Check.sameLength "the percentiles" shares.Length quoted.Length

    let scores =
        shares
        |> Array.map (fun share -> if share = 0.5 then 0.0 else Normal.InvCDF(0.0, 1.0, share))

    let redshifts = separated scores quoted
    let median = redshifts[Array.IndexOf(scores, 0.0)]
    let wings = redshifts |> Array.map (fun z -> median + wingWidth * (z - median))

    let samples (knots: float[]) =
        Curves.steps -5.0 5.0 0.05 |> Array.map (Curves.extrapolate scores knots)

    let grid =
        Array.concat [ everywhere; samples redshifts; samples wings ]
        |> Array.filter (fun z -> z >= 0.0)
        |> Array.distinctBy (fun z -> Math.Round(z, 7))

    let mixture (z: float) =
        (1.0 - wingShare - OutlierShare) * density scores redshifts z
        + wingShare * density scores wings z
        + outliers z

    Prior.create grid (Array.map mixture grid)

/// The prior from the χ² of a photometric fit on a grid of redshifts: exp(−χ² / 2), and the floor, which alone is left
/// beyond the grid. None if the χ² is the same everywhere, as it is for a source that was not fitted.
let ofChi2 (grid: float[]) (chi2: float[]) : Prior option =
    Check.sameLength "the χ² of a photometric fit" grid.Length chi2.Length
    let finite = chi2 |> Array.filter Double.IsFinite

    if finite.Length < 2 || Array.min finite = Array.max finite then
        None
    else
        let least = Array.min finite

        let own =
            chi2
            |> Array.map (fun value ->
                if Double.IsFinite value then
                    exp (0.5 * (least - value))
                else
                    0.0)
            |> Prior.create grid

        let scale = (1.0 - OutlierShare) / Curves.integral own.Redshifts own.Density

        let beyond =
            everywhere
            |> Array.filter (fun z -> z < own.Redshifts[0] || z > Array.last own.Redshifts)

        Array.append
            (Array.map2 (fun z p -> scale * p + outliers z) own.Redshifts own.Density)
            (Array.map outliers beyond)
        |> Prior.create (Array.append own.Redshifts beyond)
        |> Some
