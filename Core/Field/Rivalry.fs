namespace Grizli.Functional.Core

open System

/// What a joint refinement has settled about one knot of one source.
type internal KnotRole =
    | Open = 0
    /// A line lies here, and is this source's.
    | Owner = 1
    /// A line lies on its pixels that is another's, or that may be. The spectrum stays smooth under it.
    | Bystander = 2

/// Gives a line to one source at most. Spectra that overlap could each take a part of it, and the fit of its true source
/// would then lose those parts as contamination.
module internal Rivalry =
    /// A source bids its signal to noise to this power, and counts a rival's bid by the overlap of their two images.
    [<Literal>]
    let private Power = 4.0

    /// It owns the line if its own bid is this much of all that it counts.
    [<Literal>]
    let private Majority = 0.72

    /// Two lines can lie side by side. So a bystander gets its knot back for a line that is still there once the owner has
    /// taken its own, at this many times the usual threshold.
    [<Literal>]
    let private Appeal = 2.0

    /// It stands by where other lines would look like one of its own of this many σ.
    [<Literal>]
    let private Notice = 1.0

    /// The knots on either side that stand by with it. An owner keeps twice as many, beyond its own line's likeness.
    [<Literal>]
    let private Reach = 6

    /// A bystander's spectrum is smoothed over about so many knots, however bright it is.
    [<Literal>]
    let private Smoothing = 30.0

    /// Every spectrum is smoothed over about so many until the first lines are settled.
    [<Literal>]
    let private FirstSmoothing = 12.0

    /// The inverse error of each knot, were it free by itself.
    let private precisions (unknowns: Unknown[]) (information: float[]) : float[] =
        let result = Array.zeroCreate information.Length

        for unknown in unknowns do
            for j in unknown.Start + 1 .. unknown.Start + unknown.Nodes.Count - 2 do
                result[j] <- sqrt (Math.Max(0.0, information[j] * unknown.Blur[0]))

        result

    /// The height of each line that the residuals (`pull`) show and that its source wins; zero at other knots. It notes
    /// the outcome in `standings`. `overlap` is Aᵀ W A, and is told whether only the sources in its argument matter.
    let settle
        (threshold: float)
        (overlap: bool -> float[] -> float[])
        (unknowns: Unknown[])
        (struct (pull: float[], information: float[]))
        (standings: KnotRole[])
        : float[] =
        let precision = precisions unknowns information
        let heights = Array.zeroCreate pull.Length

        let score (j: int) =
            if precision[j] > 0.0 then pull[j] / precision[j] else 0.0

        let peaks = ResizeArray()

        for j in 1 .. pull.Length - 2 do
            if score j > threshold && score j >= score (j - 1) && score j > score (j + 1) then
                peaks.Add j

        let counted (isAmongPeaks: bool) (power: float) =
            let bids = Array.zeroCreate pull.Length

            for j in peaks do
                bids[j] <- score j ** power / precision[j]

            overlap isAmongPeaks bids

        let mark (reach: int) (standing: KnotRole) (knot: int) =
            for j in max 0 (knot - reach) .. min (pull.Length - 1) (knot + reach) do
                if standings[j] = KnotRole.Open then
                    standings[j] <- standing

        if peaks.Count > 0 then
            let bids, likeness = counted true Power, counted false 1.0

            for j in peaks do
                let isBystander = standings[j] = KnotRole.Bystander

                if
                    score j ** Power > Majority * bids[j] / precision[j]
                    && (not isBystander || score j > Appeal * threshold)
                then
                    heights[j] <- score j / precision[j]

                    standings[j] <- KnotRole.Owner

                    if not isBystander then
                        mark (2 * Reach) KnotRole.Owner j

            for j in 0 .. pull.Length - 1 do
                if precision[j] > 0.0 && likeness[j] > Notice * precision[j] then
                    mark Reach KnotRole.Bystander j

        heights

    /// Tightens the links of a source wherever it stands by.
    let stiffen (unknown: Unknown) (information: float[]) (standings: KnotRole[]) (links: float[]) : unit =
        for j in unknown.Start .. unknown.Start + unknown.Nodes.Count - 2 do
            if standings[j] = KnotRole.Bystander && standings[j + 1] = KnotRole.Bystander then
                links[j] <- Math.Max(links[j], Smoothing * Smoothing * information[j])

    /// Tightens all links of a source, so that the residuals keep each line whole. A bright source would else take the
    /// broad part of its own line at once, and lose the bid for the sharp rest to a compact neighbour.
    let hold (unknown: Unknown) (information: float[]) (links: float[]) : unit =
        for j in unknown.Start .. unknown.Start + unknown.Nodes.Count - 2 do
            links[j] <- Math.Max(links[j], FirstSmoothing * FirstSmoothing * information[j])
