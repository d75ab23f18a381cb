/// Rebinning, dispersion and masks in the plainest way: one bin and one pixel at a time. Of the core's arithmetic it
/// uses only the trace, which has laws of its own.
module internal Properties.Dense

open Grizli.Functional.Core

/// Zero unless the samples cover the whole interval.
let integral (spectrum: Spectrum) (low: float, high: float) =
    let wave, values = spectrum.WavelengthValue, spectrum.FluxValue
    let mutable sum = 0.0

    if low >= wave[0] && high <= Array.last wave then
        for i in 0 .. wave.Length - 2 do
            let left, right = max low wave[i], min high wave[i + 1]

            if right > left then
                let share = (0.5 * (left + right) - wave[i]) / (wave[i + 1] - wave[i])
                sum <- sum + (right - left) * ((1.0 - share) * values[i] + share * values[i + 1])

    sum

let mean (spectrum: Spectrum) (low: float, high: float) =
    integral spectrum (low, high) / (high - low)

/// The interval of each of some wavelengths that run either way.
let private binsAround (centres: float[]) =
    let last = centres.Length - 1

    centres
    |> Array.mapi (fun k centre ->
        let before = if k > 0 then centres[k - 1] else 2.0 * centre - centres[1]

        let after =
            if k < last then
                centres[k + 1]
            else
                2.0 * centre - centres[last - 1]

        0.5 * (centre + min before after), 0.5 * (centre + max before after))

/// The trace at `count` columns from `first` on, as heights and wavelengths.
let private trace (optics: Disperser) (first: float) (count: int) =
    let source, grow = optics.Source, float optics.Setup.Grow

    let point =
        { X =
            (float (source.OriginColumn - source.PadColumns)
             + float source.Thumbnail.Columns / 2.0
             + source.XCenter)
            / grow
          Y =
            (float (source.OriginRow - source.PadRows)
             + float source.Thumbnail.Rows / 2.0
             + source.YCenter)
            / grow
          Wheel = None }

    let sampled =
        Configuration.trace optics.Order point (Array.init count (fun k -> (first + float k) / grow))

    sampled.Dy |> Array.map (fun dy -> grow * dy + optics.Setup.YOffset), sampled.WavelengthValue

let private steps (optics: Disperser) =
    let order, grow = optics.Order, optics.Setup.Grow
    trace optics (float (order.First * grow)) (if grow = 1 then order.Length else grow * (order.Length - 1))

let bins (optics: Disperser) = binsAround (snd (steps optics))

let sensitivity (optics: Disperser) : float * float -> float =
    integral (Result.defaultWith failwith optics.Order.Sensitivity)

let columnWavelengths (optics: Disperser) =
    let centre = optics.Source.Thumbnail.Columns / 2 - 1
    snd (trace optics (float (optics.Order.First * optics.Setup.Grow - centre) + optics.Source.XCenter) optics.Columns)

/// Row, column and brightness of each pixel of the source's segment.
let pixels (source: Source) =
    [| for j in 0 .. source.Thumbnail.Rows - 1 do
           for i in 0 .. source.Thumbnail.Columns - 1 do
               if source.Segments[j, i] = source.Id then
                   j, i, float source.Thumbnail[j, i] |]

let brightness (source: Source) =
    pixels source |> Array.sumBy (fun (_, _, light) -> light)

/// The count rates of a source whose total f_λ is the spectrum.
let model (optics: Disperser) (spectrum: Spectrum) =
    let image = Array.zeroCreate (optics.Rows * optics.Columns)
    let lit, total = pixels optics.Source, brightness optics.Source

    let add (row: int) (column: int) (rate: float) =
        if row >= 0 && row < optics.Rows then
            image[row * optics.Columns + column] <- image[row * optics.Columns + column] + rate

    for k, (height, bin) in Array.indexed (Array.zip (fst (steps optics)) (bins optics)) do
        let rate = sensitivity optics bin * mean spectrum bin / total
        let below, above = int (floor height) - optics.Window.Row, height - floor height

        for j, i, light in lit do
            add (j + below) (i + k) (light * rate * (1.0 - above))
            add (j + below + 1) (i + k) (light * rate * above)

    image

let constant (level: float) =
    Spectrum.create [| 1.0; 1e6 |] [| level; level |]

/// The cells that are fitted, for a beam whose thumbnail is in f_λ and whose values are finite.
let fitted (rules: MaskRules) (beam: Beam) =
    let optics, columns = beam.Disperser, beam.Disperser.Columns
    let flat = model optics (constant (brightness optics.Source))
    let peak, waves = Array.max flat, columnWavelengths optics
    let response = binsAround waves |> Array.map (sensitivity optics)

    let blind =
        response
        |> Array.map (fun s ->
            if s < rules.MinSensitivity * Array.max response then
                1.0
            else
                0.0)

    let stray = model optics (Spectrum.create waves blind)
    let cells = Array.init flat.Length id

    let dim =
        set
            [ for cell in cells do
                  if stray[cell] > 0.0 then
                      cell % columns ]

    let sci, err, contam =
        Array.map float beam.Science.Cells, Array.map float beam.Error.Cells, Array.map float beam.Contamination.Cells

    let usable =
        cells
        |> Array.filter (fun c -> beam.Dq.Cells[c] = 0 && err[c] <> 0.0 && sci[c] <> 0.0)

    let swamped =
        usable
        |> Array.filter (fun c ->
            contam[c] / err[c] > rules.ContaminationLimit
            && flat[c] / err[c] < rules.ModelLimit)

    let isNear a b =
        abs (a / columns - b / columns) <= 2 && abs (a % columns - b % columns) <= 2

    usable
    |> Array.filter (fun c ->
        flat[c] > rules.MinModel * peak
        && not (dim.Contains(c % columns))
        && not (flat[c] < 0.05 * peak && abs (sci[c] - contam[c] - flat[c]) > 5.0 * err[c])
        && not (Array.exists (isNear c) swamped))
