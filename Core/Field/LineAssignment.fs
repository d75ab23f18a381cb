namespace Grizli.Functional.Core

open System

/// What a joint refinement has settled about one knot of one source.
type internal KnotRole =
    | Open = 0
    /// A line lies here, and is this source's.
    | Owner = 1
    /// A line lies on its pixels that is another's, or that may be. The spectrum stays smooth under it.
    | Contaminated = 2

/// Gives a line to one source at most. Spectra that overlap could each take a part of it, and the fit of its true source
/// would then lose those parts as contamination.
module internal LineAssignment =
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
    let private precisions (blocks: SourceBlock[]) (information: float[]) : float[] =
        let result = Array.zeroCreate information.Length

        for block in blocks do
            for j in block.Start + 1 .. block.Start + block.Nodes.Count - 2 do
                result[j] <- sqrt (Math.Max(0.0, information[j] * block.Blur[0]))

        result

    /// The height of each line that the residuals (`pull`) show and that its source wins; zero at other knots. It notes
    /// the outcome in `roles`. `overlap` is Aᵀ W A, and is told whether only the sources in its argument matter.
    let settle
        (threshold: float)
        (overlap: bool -> float[] -> float[])
        (blocks: SourceBlock[])
        (struct (pull: float[], information: float[]))
        (roles: KnotRole[])
        : float[] =
        let precision = precisions blocks information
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

        let mark (reach: int) (role: KnotRole) (knot: int) =
            for j in max 0 (knot - reach) .. min (pull.Length - 1) (knot + reach) do
                if roles[j] = KnotRole.Open then
                    roles[j] <- role

        if peaks.Count > 0 then
            let bids, likeness = counted true Power, counted false 1.0

            for j in peaks do
                let isBystander = roles[j] = KnotRole.Contaminated

                if
                    score j ** Power > Majority * bids[j] / precision[j]
                    && (not isBystander || score j > Appeal * threshold)
                then
                    heights[j] <- score j / precision[j]

                    roles[j] <- KnotRole.Owner

                    if not isBystander then
                        mark (2 * Reach) KnotRole.Owner j

            for j in 0 .. pull.Length - 1 do
                if precision[j] > 0.0 && likeness[j] > Notice * precision[j] then
                    mark Reach KnotRole.Contaminated j

        heights

    /// Tightens the links of a source wherever it stands by.
    let stiffen (block: SourceBlock) (information: float[]) (roles: KnotRole[]) (links: float[]) : unit =
        for j in block.Start .. block.Start + block.Nodes.Count - 2 do
            if roles[j] = KnotRole.Contaminated && roles[j + 1] = KnotRole.Contaminated then
                links[j] <- Math.Max(links[j], Smoothing * Smoothing * information[j])

    /// Tightens all links of a source, so that the residuals keep each line whole. A bright source would else take the
    /// broad part of its own line at once, and lose the bid for the sharp rest to a compact neighbour.
    let hold (block: SourceBlock) (information: float[]) (links: float[]) : unit =
        for j in block.Start .. block.Start + block.Nodes.Count - 2 do
            links[j] <- Math.Max(links[j], FirstSmoothing * FirstSmoothing * information[j])
