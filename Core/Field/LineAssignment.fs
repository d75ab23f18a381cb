namespace Grizli.Functional.Core

open System

/// What the assignment of lines has decided about one knot of one source.
type internal KnotRole =
    | Open = 0
    /// An emission line of this source lies at or near the knot.
    | Owner = 1
    /// A line that is, or may be, another source's falls on the knot's pixels. The spectrum is kept smooth under it.
    | Contaminated = 2

/// Assigns each emission line in the residuals to at most one source, by a matched filter. Overlapping spectra could
/// each fit a part of a line, and the line's true source would then lose those parts as contamination. A peak j of
/// signal to noise s[j] goes to its source if
///     s[j]⁴ > 0.72 · Σ over all peaks k of ρ[j, k] · s[k]⁴
/// where ρ is the normalised overlap of the two lines' images in all exposures, and ρ[j, j] is about 1.
module internal LineAssignment =
    /// The power of the signal to noise by which overlapping peaks are compared.
    [<Literal>]
    let private ScorePower = 4.0

    /// A source gets a line if its own peak has this share of the overlap-weighted sum over all peaks.
    [<Literal>]
    let private OwnerShare = 0.72

    /// Two lines can lie side by side. So a contaminated knot still gets a line that remains after the neighbour's has
    /// been fitted, at this many times the usual threshold.
    [<Literal>]
    let private SecondLineFactor = 2.0

    /// A knot is marked as contaminated where the lines that were found would mimic a line of this many σ in its
    /// spectrum.
    [<Literal>]
    let private ContaminationSigmas = 1.0

    /// Half-width, in spectral knots, of the region that is kept smooth under a neighbour's line. Twice as many knots
    /// are kept free around a source's own line.
    [<Literal>]
    let private HalfWidth = 6

    /// The smoothing length, in knots, of a spectrum under a neighbour's line, however bright the source is.
    [<Literal>]
    let private Smoothing = 30.0

    /// The smoothing length, in knots, of every spectrum in the first pass, before any line is assigned.
    [<Literal>]
    let private FirstSmoothing = 12.0

    /// The inverse error of each knot's value, if all other knots were held fixed.
    let private precisions (blocks: SourceBlock[]) (information: float[]) : float[] =
        let result = Array.zeroCreate information.Length

        for block in blocks do
            for j in block.Start + 1 .. block.Start + block.Nodes.Count - 2 do
                result[j] <- sqrt (Math.Max(0.0, information[j] * block.Blur[0]))

        result

    /// Returns the height of each line at the knot that it is assigned to, and zero at other knots, and updates
    /// `roles`. `gradient` is AᵀW · residuals. `overlap` multiplies a vector by AᵀWA; its flag says that the result is
    /// needed only for sources with a nonzero entry in the vector.
    let assign
        (threshold: float)
        (overlap: bool -> float[] -> float[])
        (blocks: SourceBlock[])
        (struct (gradient: float[], information: float[]))
        (roles: KnotRole[])
        : float[] =
        let precision = precisions blocks information
        let heights = Array.zeroCreate gradient.Length

        let signalToNoise (j: int) =
            if precision[j] > 0.0 then
                gradient[j] / precision[j]
            else
                0.0

        let peaks = ResizeArray()

        for j in 1 .. gradient.Length - 2 do
            if
                signalToNoise j > threshold
                && signalToNoise j >= signalToNoise (j - 1)
                && signalToNoise j > signalToNoise (j + 1)
            then
                peaks.Add j

        let overlapOfPeaks (isAmongPeaks: bool) (power: float) =
            let scores = Array.zeroCreate gradient.Length

            for j in peaks do
                scores[j] <- signalToNoise j ** power / precision[j]

            overlap isAmongPeaks scores

        let mark (reach: int) (role: KnotRole) (knot: int) =
            for j in max 0 (knot - reach) .. min (gradient.Length - 1) (knot + reach) do
                if roles[j] = KnotRole.Open then
                    roles[j] <- role

        if peaks.Count > 0 then
            let scores, lineResponse = overlapOfPeaks true ScorePower, overlapOfPeaks false 1.0

            for j in peaks do
                let isContaminated = roles[j] = KnotRole.Contaminated

                if
                    signalToNoise j ** ScorePower > OwnerShare * scores[j] / precision[j]
                    && (not isContaminated || signalToNoise j > SecondLineFactor * threshold)
                then
                    heights[j] <- signalToNoise j / precision[j]

                    roles[j] <- KnotRole.Owner

                    if not isContaminated then
                        mark (2 * HalfWidth) KnotRole.Owner j

            for j in 0 .. gradient.Length - 1 do
                if precision[j] > 0.0 && lineResponse[j] > ContaminationSigmas * precision[j] then
                    mark HalfWidth KnotRole.Contaminated j

        heights

    /// Tightens a source's smoothness prior between its contaminated knots.
    let smoothUnderNeighbours
        (block: SourceBlock)
        (information: float[])
        (roles: KnotRole[])
        (stepPrecisions: float[])
        : unit =
        for j in block.Start .. block.Start + block.Nodes.Count - 2 do
            if roles[j] = KnotRole.Contaminated && roles[j + 1] = KnotRole.Contaminated then
                stepPrecisions[j] <- Math.Max(stepPrecisions[j], Smoothing * Smoothing * information[j])

    /// Tightens a source's smoothness prior everywhere, so that each line stays whole in the residuals. Otherwise a
    /// bright source would fit the broad part of its own line at once, and the sharp remainder would go to a compact
    /// neighbour.
    let smoothAll (block: SourceBlock) (information: float[]) (stepPrecisions: float[]) : unit =
        for j in block.Start .. block.Start + block.Nodes.Count - 2 do
            stepPrecisions[j] <- Math.Max(stepPrecisions[j], FirstSmoothing * FirstSmoothing * information[j])
