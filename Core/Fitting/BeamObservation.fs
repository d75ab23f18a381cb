/// A beam as the fitter sees it, trimmed to the box of its fitted pixels and to the bins that reach them.
module internal Grizli.Functional.Core.BeamObservation

/// The first and last bins that light some column of a window, widened until their wavelengths are one unbroken run.
let private binsReaching (window: Window) (optics: Disperser) : int * int =
    let box, rank = Disperser.sourceBox optics, optics.Bins.Rank

    let within (k: int) =
        System.Math.Clamp(k, 0, rank.Length - 1)

    let first = within (window.Column - box.Column - box.Columns + 1)
    let last = within (window.Column + window.Columns - 1 - box.Column)
    let ranks = rank[first..last]

    if Array.max ranks - Array.min ranks = last - first then
        first, last
    else
        0, rank.Length - 1

/// The rows of a dispersion, with each bin moved to `binIndex` and each column times its gain.
let private rearranged (binIndex: int[]) (gains: float[] option) (rows: PixelRows) : PixelRows =
    let inOrder = Array.zeroCreate binIndex.Length

    let reaches =
        Array.init rows.Columns (fun column ->
            let struct (first, last) = rows.Reach column
            let mutable low = binIndex.Length
            let mutable high = -1

            for k in first..last do
                low <- System.Math.Min(low, binIndex[k])
                high <- System.Math.Max(high, binIndex[k])

            if high < 0 then struct (0, -1) else struct (low, high))

    { new PixelRows(rows.Columns) with
        member _.Reach column = reaches[column]

        member _.Add(row, column, factor, target, offset) =
            let struct (first, last) = rows.Reach column

            rows.Add(
                row,
                column,
                (if gains.IsSome then
                     factor * gains.Value[column]
                 else
                     factor),
                inOrder,
                0
            )

            for k in first..last do
                target[offset + binIndex[k]] <- target[offset + binIndex[k]] + inOrder[k]
                inOrder[k] <- 0.0 }

/// The response and the data of a beam, which must have at least one fitted pixel. `gain` multiplies the model, as a
/// function of each column's wavelength.
let parts (applySensitivity: bool) (gain: (float -> float) option) (masked: MaskedBeam) : Response * Measurements =
    let optics = masked.Beam.Disperser
    let box = Window.around optics.Columns masked.Cells
    let stride = Lanes.padded box.Columns
    let first, last = binsReaching (Window.move 0 optics.Window.Column box) optics
    let window = Window.move optics.Window.Row (optics.Window.Column - first) box

    let light =
        { InputSpectrum.flat with
            IsTotal = true
            ApplySensitivity = applySensitivity }

    let dispersion = Disperser.operatorOver first last light optics

    let lowest = Array.min optics.Bins.Rank[first..last]

    let binIndex =
        optics.Bins.Rank[first..last] |> Array.map (fun rank -> rank - lowest)

    let isAscending = binIndex |> Array.mapi (=) |> Array.forall id

    let waves =
        optics.Labels.Trace.WavelengthValue[box.Column .. box.Column + box.Columns - 1]

    let gains = gain |> Option.map (fun factor -> Array.map factor waves)

    let scaleInPlace (pixels: float[]) =
        match gains with
        | None -> ()
        | Some factors ->
            for row in 0 .. box.Rows - 1 do
                for column in 0 .. box.Columns - 1 do
                    pixels[row * stride + column] <- pixels[row * stride + column] * factors[column]

    let scaled (pixels: float[]) =
        let copy = Array.copy pixels
        scaleInPlace copy
        copy

    let apply (spectrum: float[]) (scratch: float[]) (pixels: float[]) =
        let inOrder =
            if isAscending then
                spectrum
            else
                binIndex |> Array.map (fun bin -> spectrum[bin])

        DispersionOperator.apply dispersion window inOrder scratch pixels
        scaleInPlace pixels

    let fitted =
        masked.Cells
        |> Array.map (fun cell -> (cell / optics.Columns - box.Row) * stride + cell % optics.Columns - box.Column)

    let laidOut (values: float[]) =
        let pixels = Array.zeroCreate (box.Rows * stride)

        for i in 0 .. fitted.Length - 1 do
            pixels[fitted[i]] <- values[i]

        pixels

    let isPlain = isAscending && gains.IsNone

    { Edges = optics.Bins.Edges[lowest .. lowest + binIndex.Length]
      Bluest = Array.min waves
      Reddest = Array.max waves
      ScratchLength = DispersionOperator.scratchLength dispersion
      Apply = apply
      Adjoint =
        if isPlain then
            DispersionOperator.adjoint dispersion window
        else
            scaled
            >> DispersionOperator.adjoint dispersion window
            >> Array.permute (fun k -> binIndex[k])
      Rows =
        fun () ->
            let rows = DispersionOperator.rows dispersion window
            if isPlain then rows else rearranged binIndex gains rows
      Dispersion = if isPlain then Some(struct (dispersion, window)) else None },
    { Values = laidOut masked.Data
      RootWeight = laidOut masked.RootWeight
      Fitted = fitted
      Background = Some(laidOut (Array.create fitted.Length 1.0))
      Count = Array.sum masked.Weight }

let ofParts (response: Response, data: Measurements) : Observation =
    Observation.create
        response
        data
        (Some(PixelRows.normal (response.Edges.Length - 1) (response.Rows()) data.RootWeight))
