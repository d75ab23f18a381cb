/// Fits beams from which a running median was subtracted. A median is not linear, so a scan applies a linear
/// approximation of it to the models:
///     filtered[c] = model[c] − Σ w[k] · model[k] / Σ w[k], over the pixels k in the filter's footprint about c
/// The weight w of a pixel falls as its data stand out from the noise. Both filters remove continua, and both leave
/// about the same troughs beside a line, whether it is faint or bright.
module internal Grizli.Functional.Core.FilteredBeam

open System

/// A pixel's influence on a median stops growing at √(π/2) σ.
[<Literal>]
let private Saturation = 1.2533141373155

/// Each pixel's weight w in the linear filter, laid out as an observation's pixels. The data are averaged over three
/// columns, so that noise hardly changes the weight.
let private weights (beam: Beam) (box: Window) (stride: int) : float[] =
    let data, influence =
        (Beam.cleaned beam).Cells, Array.zeroCreate (box.Rows * stride)

    for row in 0 .. box.Rows - 1 do
        let first = (box.Row + row) * beam.Science.Columns + box.Column

        let signal (column: int) =
            let cell = first + Math.Clamp(column, 0, box.Columns - 1)

            if Mask.isUsable beam cell then
                data[cell] / float beam.Error.Cells[cell]
            else
                0.0

        for column in 0 .. box.Columns - 1 do
            if Mask.isUsable beam (first + column) then
                let level = abs (signal (column - 1) + signal column + signal (column + 1)) / 3.0
                influence[row * stride + column] <- Saturation / max Saturation level

    influence

/// pixels[c] −= outer[c] · Σ inner[c + k] · pixels[c + k] in each row, over some stretches of k. `sums` is scratch.
let private subtractInPlace
    (stretches: struct (int * int)[])
    (box: Window)
    (inner: float[], outer: float[])
    (sums: float[])
    (pixels: float[])
    : unit =
    let stride = inner.Length / box.Rows

    let reach =
        stretches
        |> Array.fold (fun most (struct (first, after)) -> max most (max (abs first) (abs after))) 0

    for start in 0..stride .. inner.Length - 1 do
        let row = ReadOnlySpan(pixels, start, box.Columns)
        let lit, last = row.IndexOfAnyExcept 0.0, row.LastIndexOfAnyExcept 0.0

        if lit >= 0 then
            let low, high = max 0 (lit - reach), min (box.Columns - 1) (last + reach)
            let mutable total = 0.0

            // sums[c + reach] is the sum over the columns before c.
            for column in low - reach .. high + reach do
                sums[column + reach] <- total

                if column >= lit && column <= last then
                    total <- total + inner[start + column] * pixels[start + column]

            for struct (first, after) in stretches do
                for column in low..high do
                    let sum = sums[column + reach + after] - sums[column + reach + first]
                    pixels[start + column] <- pixels[start + column] - outer[start + column] * sum

/// The rows of the filtered response. Each row of pixels keeps its sum over the footprint, and slides it to the next
/// column that is asked for.
let private filteredRows
    (stretches: struct (int * int)[])
    (bins: int)
    (influence: float[], shares: float[])
    (plain: PixelRows)
    : PixelRows =
    let stride = Lanes.padded plain.Columns
    let struct (nearest, _), struct (_, farthest) = stretches[0], Array.last stretches

    let reaches =
        Array.init plain.Columns (fun column ->
            PixelRows.reachOf plain (column + min 0 nearest) (column + max 0 (farthest - 1)))

    let sums =
        Array.init (influence.Length / stride) (fun _ -> Array.zeroCreate<float> bins)

    let columns = Array.create sums.Length Int32.MaxValue

    let add (row: int) (first: int) (after: int) (sign: float) =
        for column in Math.Max(0, first) .. Math.Min(plain.Columns, after) - 1 do
            if influence[row * stride + column] <> 0.0 then
                plain.Add(row, column, sign * influence[row * stride + column], sums[row], 0)

    let slide (row: int) (column: int) =
        let before = columns[row]
        let isNear = column >= before && 4 * (column - before) < farthest - nearest

        if not isNear then
            Array.Clear sums[row]

        for struct (first, after) in stretches do
            if isNear then
                add row (before + after) (column + after) 1.0
                add row (before + first) (column + first) -1.0
            else
                add row (column + first) (column + after) 1.0

        columns[row] <- column

    { new PixelRows(plain.Columns) with
        member _.Reach column = reaches[column]

        member _.Add(row, column, factor, target, offset) =
            let struct (first, last) = reaches[column]
            slide row column
            plain.Add(row, column, factor, target, offset)
            let share = factor * shares[row * stride + column]
            Kernels.addScaled (last - first + 1) -share (struct (sums[row], first)) target (offset + first) }

/// Applies the linear filter to a beam's response, if the beam was median-filtered.
let observe (masked: MaskedBeam) (response: Response, data: Measurements) : Response * Measurements =
    match masked.Beam.MedianFootprint with
    | Some footprint ->
        let box = Window.around masked.Beam.Science.Columns masked.Cells
        let stretches, length = RunningMedian.runs footprint, data.Values.Length

        let mirrored =
            stretches
            |> Array.map (fun (struct (first, after)) -> struct (1 - after, 1 - first))

        let influence, stride =
            weights masked.Beam box (length / box.Rows), length / box.Rows

        let scratchLength = box.Columns + 2 * footprint.Length + 4

        let shares =
            let rest = Array.create length 1.0
            subtractInPlace stretches box (influence, Array.create length 1.0) (Array.zeroCreate scratchLength) rest

            rest
            |> Array.mapi (fun entry left ->
                if entry % stride < box.Columns && left < 1.0 - 1e-9 then
                    1.0 / (1.0 - left)
                else
                    0.0)

        { response with
            Dispersion = None
            ScratchLength = max response.ScratchLength scratchLength
            Apply =
                fun spectrum scratch pixels ->
                    response.Apply spectrum scratch pixels
                    subtractInPlace stretches box (influence, shares) scratch pixels
            Adjoint =
                fun pixels ->
                    let copy = Array.copy pixels
                    subtractInPlace mirrored box (shares, influence) (Array.zeroCreate scratchLength) copy
                    response.Adjoint copy
            Rows =
                response.Rows
                >> filteredRows stretches (response.Edges.Length - 1) (influence, shares) },
        data
    | None -> response, data

/// The beam with its median taken again, by the true filter, from its data less a model of its lines. The lines then have
/// no part in the median, and can be measured as in any beam.
let refilter (lines: Spectrum) (masked: MaskedBeam) : MaskedBeam =
    match masked.Beam.MedianFootprint with
    | None -> masked
    | Some footprint ->
        let beam, whole = masked.Beam, Beam.restoreMedian masked.Beam

        let model, data =
            Disperser.model (InputSpectrum.total lines) beam.Disperser, Beam.cleaned whole

        let image (pixel: int -> float32) =
            Grid(model.Rows, model.Columns, Array.init model.Cells.Length pixel)

        let median =
            image (fun cell ->
                if Mask.isUsable beam cell then
                    float32 (data.Cells[cell] - model.Cells[cell])
                else
                    nanf)
            |> RunningMedian.filter Work.serial footprint

        let subtracted =
            image (fun cell ->
                if Mask.isUsable beam cell then
                    median.Cells[cell]
                else
                    whole.Science.Cells[cell] - beam.Science.Cells[cell])

        let refiltered =
            { whole with
                ScienceValue =
                    image (fun cell ->
                        if Mask.isUsable beam cell then
                            whole.Science.Cells[cell] - subtracted.Cells[cell]
                        else
                            beam.Science.Cells[cell])
                Median = Some subtracted }

        { masked with
            Beam = refiltered
            Data = Mask.gather (Beam.cleaned refiltered) masked }
