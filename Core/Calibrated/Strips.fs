namespace Grizli.Functional.Core

open System

/// An optimal extraction, cell by cell in wavelength. With a pixel's data d, its weight w and the model P of unit f_λ,
/// these are Σ P w d and Σ P² w. Their ratio is an f_λ.
[<NoComparison; ReferenceEquality>]
type internal Strip = { Sums: float[]; Weights: float[] }

/// One beam's fitted pixels, ready to be extracted where they are or some rows away.
[<NoComparison; ReferenceEquality>]
type internal SlitBeam =
    {
        /// The beam's index in the dataset.
        BeamIndex: int
        Masked: MaskedBeam
        /// Each fitted pixel's cell of wavelength.
        WaveCells: int[]
    }

/// The fitted pixels of one grism and band, on shared cells of wavelength. Each column of a beam goes to one cell, so the
/// extraction adds no correlation of its own.
[<NoComparison; ReferenceEquality>]
type internal Slit =
    {
        CellEdges: float[]
        Members: SlitBeam[]
        /// The source's effective extent across and along the dispersion, in pixels.
        Height: float
        Length: float
    }

/// Extracts spectra on the trace and beside it, to compare the two.
module internal Strips =
    /// Beside the trace, a pixel counts for this many σ at most.
    [<Literal>]
    let private MostSigmas = 8.0

    /// The effective number of rows that a profile fills in each of its columns: Σ (column's sum)² / Σ value².
    let private extent (columnOf: int -> int) (columns: int) (values: float[]) : float =
        let sums = Array.zeroCreate columns

        values
        |> Array.iteri (fun i value -> sums[columnOf i] <- sums[columnOf i] + value)

        Kernels.dot sums sums / max 1e-300 (Kernels.dot values values)

    let private slitBeam (edges: float[]) (index: int) (masked: MaskedBeam) : SlitBeam =
        let optics = masked.Beam.Disperser
        let cells = optics.Labels.Trace.WavelengthValue |> Array.map (Curves.interval edges)

        { BeamIndex = index
          Masked = masked
          WaveCells = masked.Cells |> Array.map (fun cell -> cells[cell % optics.Columns]) }

    /// The slit of some beams of a dataset. It does not depend on the order of the beams.
    let slit (data: Dataset) (indices: int[]) : Slit =
        let edges =
            indices
            |> Array.map (fun index -> data.Beams[index].Beam.Disperser.Labels.Edges)
            |> Curves.longest

        let members =
            indices |> Array.map (fun index -> slitBeam edges index data.Beams[index])

        let height (one: SlitBeam) =
            let columns = one.Masked.Beam.Disperser.Columns
            extent (fun i -> one.Masked.Cells[i] % columns) columns one.Masked.Flat

        let length (one: SlitBeam) =
            let stamp = one.Masked.Beam.Disperser.Stamp
            extent (fun i -> i / stamp.Box.Columns) stamp.Box.Rows stamp.Light

        { CellEdges = edges
          Members = members
          Height = Array.averageBy height members
          Length = Array.averageBy length members }

    let private empty (slit: Slit) : Strip =
        { Sums = Array.zeroCreate (slit.CellEdges.Length - 1)
          Weights = Array.zeroCreate (slit.CellEdges.Length - 1) }

    let sum (strips: Strip[]) : Strip =
        { Sums = strips |> Array.map _.Sums |> Array.reduce (Array.map2 (+))
          Weights = strips |> Array.map _.Weights |> Array.reduce (Array.map2 (+)) }

    /// Each beam's extraction on the trace. `whitened` has, for each beam of the dataset, the values of its fitted
    /// pixels times √weight / σ.
    let onTrace (whitened: float[][]) (slit: Slit) : Strip[] =
        [| for one in slit.Members do
               let strip, values = empty slit, whitened[one.BeamIndex]

               for i in 0 .. one.Masked.Flat.Length - 1 do
                   let cell = one.WaveCells[i]
                   let model = one.Masked.Flat[i] * one.Masked.RootWeight[i]
                   strip.Sums[cell] <- strip.Sums[cell] + model * values[i]
                   strip.Weights[cell] <- strip.Weights[cell] + model * model

               strip |]

    /// The shifts in rows that clear the source, in pairs from the nearest outwards. Neighbours overlap by half.
    let private shifts (slit: Slit) : int[] =
        let rows = slit.Members |> Array.map _.Masked.Beam.Disperser.Rows |> Array.min

        let first = 1 + min (int (ceil slit.Height)) (rows / 4)
        let step = max 2 (int (round (0.5 * slit.Height)))

        [| for shift in first..step .. rows / 2 - 1 do
               -shift
               shift |]
        |> Array.truncate 24

    /// The data less the contamination, extracted at each shift and summed over the beams. Also returns the values, in
    /// σ, of a sample of those pixels.
    let beside (rules: MaskRules) (slit: Slit) : Strip[] * float[] =
        let moves, sample = shifts slit, ResizeArray()
        let strips = moves |> Array.map (fun _ -> empty slit)

        for one in slit.Members do
            let beam, cells = one.Masked.Beam, one.Masked.Cells

            let count, profile, waveCells =
                beam.Science.Cells.Length, one.Masked.Flat, one.WaveCells

            // A pixel's weight is NaN until a strip needs it.
            let weights, weighted =
                Array.zeroCreate<float32> count, Array.zeroCreate<float32> count

            Span(weights).Fill nanf

            for k in 0 .. moves.Length - 1 do
                let sums, sumsOfWeights, offset =
                    strips[k].Sums, strips[k].Weights, moves[k] * beam.Science.Columns

                for i in 0 .. cells.Length - 1 do
                    let pixel = cells[i] + offset

                    if uint32 pixel < uint32 count then
                        if Single.IsNaN weights[pixel] then
                            weights[pixel] <- 0.0f
                            let inverse = Mask.inverseSigma rules beam pixel

                            if inverse > 0.0 then
                                let share = Mask.weightAt rules beam pixel inverse
                                let value = float (beam.Science.Cells[pixel] - beam.Contamination.Cells[pixel])
                                let sigmas = Math.Clamp(value * inverse, -MostSigmas, MostSigmas)
                                weights[pixel] <- float32 (share * inverse * inverse)
                                weighted[pixel] <- float32 (share * inverse * sigmas)

                                if pixel % 5 = 0 && share > 0.5 then
                                    sample.Add sigmas

                        let cell, model = waveCells[i], profile[i]
                        sums[cell] <- sums[cell] + model * float weighted[pixel]
                        sumsOfWeights[cell] <- sumsOfWeights[cell] + model * model * float weights[pixel]

        strips, sample.ToArray()

    /// The f_λ by which the cells of a line at `centre` exceed those on its flanks, and the variance of that. None
    /// if either has no data.
    let bump (slit: Slit) (strip: Strip) (centre: int) : struct (float * float) option =
        let reach = max 1 (int (round (0.5 * slit.Length)))

        let total (values: float[]) (nearest: int) (farthest: int) =
            let mutable sum = 0.0

            for cell in max 0 (centre - farthest) .. min (values.Length - 1) (centre + farthest) do
                if abs (cell - centre) >= nearest then
                    sum <- sum + values[cell]

            sum

        let nearest, farthest = reach + 2 + reach / 2, 4 * reach + 4
        let inner, outer = total strip.Weights 0 reach, total strip.Weights nearest farthest

        if inner > 0.0 && outer > 0.0 then
            let excess =
                total strip.Sums 0 reach / inner - total strip.Sums nearest farthest / outer

            Some(struct (excess, 1.0 / inner + 1.0 / outer))
        else
            None
