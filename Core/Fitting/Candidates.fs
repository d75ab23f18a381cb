namespace Grizli.Functional.Core

/// One peak of p(z).
[<NoComparison>]
type Candidate =
    internal
        {
            RedshiftValue: float
            DeltaChi2Value: float
            /// Δχ² from the best candidate, plus −2 ln of the ratio of their priors.
            PenalisedDeltaChi2: float
            ProbabilityValue: float
        }

    member candidate.Redshift: float = candidate.RedshiftValue

    /// Its χ² less that of the best candidate. Only a prior, or a redshift set by hand, can make this negative.
    member candidate.DeltaChi2: float = candidate.DeltaChi2Value

    /// The integral of p(z) between the troughs on either side.
    member candidate.Probability: float = candidate.ProbabilityValue

    override candidate.ToString() : string =
        $"z = {candidate.Redshift:F4}, Δχ² = {candidate.DeltaChi2:F1}, p = {candidate.Probability:G3}"

module internal Candidates =
    /// Peaks closer than this in ln(1 + z) are one redshift.
    [<Literal>]
    let Separation = 0.01

    /// The probability within `Separation` of a redshift.
    let shareNear (z: float) (scan: Scan) : float =
        if scan.RedshiftsValue.Length = 1 then
            1.0
        else
            let below =
                Curves.interpolate scan.RedshiftsValue (Curves.cumulative scan.RedshiftsValue scan.Posterior.Pdf)

            let reach = Separation * (1.0 + z)
            min 1.0 (below (z + reach) - below (z - reach))

    /// The probability within `Separation` of the best redshift.
    let share (scan: Scan) : float = shareNear scan.Best scan

    /// Whether the scan's range has room for a rival redshift. In a narrower one, `share` could only be high.
    let hasWideRange (scan: Scan) : bool =
        log ((1.0 + scan.Rules.High) / (1.0 + scan.Rules.Low)) > 10.0 * Separation

    /// `share`, or NaN if the scan's range is narrow.
    let odds (scan: Scan) : float =
        if hasWideRange scan then share scan else nan

    /// The indices of the local maxima, including the ends, the highest first.
    let private peaks (grid: float[]) (heights: float[]) : int[] =
        let kept = ResizeArray()

        for padded in Curves.peaks -infinity 1 (Array.concat [ [| -infinity |]; heights; [| -infinity |] ]) do
            let isApart (other: int) =
                let ratio = (1.0 + grid[padded - 1]) / (1.0 + grid[other])
                abs (ratio - 1.0) > 2.0 * Separation || abs (log ratio) >= Separation

            if kept.TrueForAll isApart then
                kept.Add(padded - 1)

        kept.ToArray()

    /// The three most probable redshifts, or as many as there are. The first is the scan's best.
    let ofScan (scan: Scan) : Candidate[] =
        let grid, prior = scan.RedshiftsValue, scan.Rules.Prior
        let heights = Posterior.logDensity scan.Scale prior grid scan.Chi2Value
        let tops, masses = peaks grid heights, Posterior.masses grid scan.Posterior.Pdf

        let penalty (index: int) =
            prior
            |> Option.map (fun p -> -2.0 * log (Prior.at p grid[index]))
            |> Option.defaultValue 0.0

        // A trough's own point goes to the peak above it.
        let probabilityOf (top: int) =
            let trough (low: int) (high: int) =
                low + Curves.indexOfMin heights[low..high]

            let below, above = Array.filter ((>) top) tops, Array.filter ((<) top) tops

            let first = if below.Length = 0 then 0 else trough (Array.max below) top

            let next =
                if above.Length = 0 then
                    grid.Length
                else
                    trough top (Array.min above)

            min 1.0 (Array.sum masses[first .. next - 1])

        Array.truncate 3 tops
        |> Array.mapi (fun rank top ->
            let deltaChi2 = scan.Chi2Value[top] - scan.Chi2Value[tops[0]]

            { RedshiftValue = if rank = 0 then scan.Best else grid[top]
              DeltaChi2Value = deltaChi2
              PenalisedDeltaChi2 = deltaChi2 + penalty top - penalty tops[0]
              ProbabilityValue = probabilityOf top })
