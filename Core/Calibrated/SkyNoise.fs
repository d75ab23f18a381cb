namespace Grizli.Functional.Core

open System

/// The noise of one grism's beams as it is measured beside the trace. Each figure is a variance over the one that the
/// errors imply. The beams are summed first, so noise that exposures share counts as it should.
[<NoComparison; ReferenceEquality>]
type internal SkyNoise =
    {
        Slit: Slit
        /// The extractions beside the trace, in pairs from the nearest outwards.
        Beside: Strip[]
        /// Of single pixels.
        PixelVariance: float
        /// On the scale of a line. Correlated pixels raise it.
        LineVariance: float
        /// For each of some lengths in pixels, the variance on that scale beyond `LineVariance`: the sky's ripples.
        Ripples: (int * float)[]
    }

module internal SkyNoise =
    /// The lengths in pixels on which ripples are measured. A break is a step between two runs of 16 or 32.
    let private rippleLengths = [| 8; 16; 32 |]

    /// Data with less than this share of the stated variance have no noise to measure, as a model has none.
    [<Literal>]
    let private Noiseless = 0.1

    /// The least factor that is put on the variances.
    [<Literal>]
    let private LeastFactor = 0.25

    /// The mean square of some values with zero mean. Each counts for 3 σ at most.
    let robustVariance (values: float[]) : float =
        let clipped (variance: float) (_: int) =
            let mutable sum = 0.0

            for value in values do
                sum <- sum + Double.MinNative(value * value, 9.0 * variance)

            sum / float values.Length / 0.995

        List.fold clipped infinity [ 1..5 ]

    /// The running sums of a strip's cells in σ, and of their number. Cells with under 30% of the `usual` weight are
    /// left out.
    let private runningSums (usual: float[]) (strip: Strip) : float[] * float[] =
        let sums, counts =
            Array.zeroCreate (usual.Length + 1), Array.zeroCreate (usual.Length + 1)

        for cell in 0 .. usual.Length - 1 do
            let isGood = usual[cell] > 0.0 && strip.Weights[cell] > 0.3 * usual[cell]

            sums[cell + 1] <-
                sums[cell]
                + (if isGood then
                       strip.Sums[cell] / sqrt strip.Weights[cell]
                   else
                       0.0)

            counts[cell + 1] <- counts[cell] + (if isGood then 1.0 else 0.0)

        sums, counts

    /// Adds the Haar wavelet's coefficients at one scale to `steps`: the differences between the means of adjacent runs
    /// of `length` cells, in σ.
    let private addHaarSteps (length: int) (steps: ResizeArray<float>) (sums: float[], counts: float[]) : unit =
        let mutable middle = length

        while middle < sums.Length - length do
            let left, right =
                counts[middle] - counts[middle - length], counts[middle + length] - counts[middle]

            if Math.Min(left, right) >= 0.7 * float length then
                let before, after =
                    sums[middle] - sums[middle - length], sums[middle + length] - sums[middle]

                steps.Add((after / right - before / left) / sqrt (1.0 / left + 1.0 / right))

            middle <- middle + max 1 (length / 4)

    /// The variance of some strips on a scale of `length` cells, and its fractional error. None if there are too few
    /// data.
    let varianceOnScale (usual: float[]) (strips: Strip[]) : int -> (float * float) option =
        let running = Array.map (runningSums usual) strips

        fun length ->
            let found = ResizeArray(strips.Length * usual.Length / max 1 (length / 4))
            Array.iter (addHaarSteps length found) running
            let steps = found.ToArray()
            let independent = float (steps.Length * max 1 (length / 4)) / (1.5 * float length)

            if independent >= 3.0 then
                Some(robustVariance steps, sqrt (2.0 / independent))
            else
                None

    /// A measured factor, drawn to 1 where it differs from 1 by less than 20%, or by less than twice its error.
    let private believed (variance: float, error: float) : float =
        if variance < Noiseless then
            1.0
        else
            let doubt = pown (log variance / max 0.2 (2.0 * error)) 4
            max LeastFactor (variance ** (doubt / (1.0 + doubt)))

    /// Measures the noise of some beams of a dataset, which are those of one grism and band.
    let measure (data: Dataset) (indices: int[]) : SkyNoise =
        let slit = Strips.slit data indices
        let beside, pixels = Strips.beside data.Rules slit

        let usual =
            (Strips.sum (Strips.onTrace (data.Beams |> Array.map _.Data) slit)).Weights

        let onScale =
            let varianceOn = varianceOnScale usual beside
            Map [ for length in Array.append [| 4 |] rippleLengths -> length, varianceOn length ]

        // A line is 4 to 8 pixels wide. Where the variance rises steeply between the two, the rise is a ripple.
        let line =
            match onScale[4], onScale[8] with
            | Some(narrow, error), Some(wide, _) ->
                believed (Math.Clamp(sqrt (narrow * wide), narrow, 1.4 * narrow), error)
            | Some narrow, None -> believed narrow
            | None, _ -> 1.0

        { Slit = slit
          Beside = beside
          PixelVariance =
            if pixels.Length >= 30 then
                believed (robustVariance pixels, sqrt (4.0 / float pixels.Length))
            else
                1.0
          LineVariance = line
          Ripples =
            [| for length in rippleLengths do
                   match onScale[length] with
                   | Some(variance, error) when variance > line * (1.0 + error) ->
                       length, variance - line * (1.0 + error)
                   | _ -> () |] }

    /// The noise of each grism and band, in the order of `BeamGroup.ofData`.
    let ofData (data: Dataset) : SkyNoise[] =
        BeamGroup.indices data |> Array.map (measure data)

    /// The factor on a difference in χ² that comes from lines and breaks, as a mean over the beams.
    let featureVariance (noises: SkyNoise[]) : float =
        let ofBeams =
            [| for noise in noises do
                   let ripple =
                       noise.Ripples
                       |> Array.sumBy (fun (length, excess) -> if length = 8 then excess else 0.0)

                   yield! Array.create noise.Slit.Members.Length (noise.LineVariance + ripple) |]

        if ofBeams.Length > 0 then Array.average ofBeams else 1.0
