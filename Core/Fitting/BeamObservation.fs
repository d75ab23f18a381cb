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

/// The observation of a beam, which must have at least one fitted pixel. `gain` multiplies the model, as a function of
/// each column's wavelength.
let create (applySensitivity: bool) (gain: (float -> float) option) (masked: MaskedBeam) : Observation =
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

    let laidOut (value: int -> float) =
        let pixels = Array.zeroCreate (box.Rows * stride)
        fitted |> Array.iteri (fun i entry -> pixels[entry] <- value i)
        pixels

    let rootWeight = laidOut (fun i -> masked.InverseSigma[i] * sqrt masked.Weight[i])
    let normal = DispersionOperator.normal dispersion window (scaled rootWeight)

    Observation.create
        { Edges = optics.Bins.Edges[lowest .. lowest + binIndex.Length]
          Bluest = Array.min waves
          Reddest = Array.max waves
          ScratchLength = DispersionOperator.scratchLength dispersion
          Apply = apply
          Adjoint =
            scaled
            >> DispersionOperator.adjoint dispersion window
            >> Array.permute (fun k -> binIndex[k])
          Dispersion =
            if isAscending && gains.IsNone then
                Some(struct (dispersion, window))
            else
                None }
        { Values = laidOut (fun i -> masked.Data[i])
          RootWeight = rootWeight
          Fitted = fitted
          Background = Some(laidOut (fun _ -> 1.0))
          Count = Array.sum masked.Weight }
        (Some(
            if isAscending then
                normal
            else
                Banded.permute binIndex normal
        ))
