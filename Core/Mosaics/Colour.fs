/// Pictures of mosaics, as bytes of red, green, blue and opacity, from the top row down.
module internal Grizli.Functional.Core.Colour

open System
open MathNet.Numerics.Statistics

/// The means of blocks of pixels, times `scale`. A pixel that is not finite counts as 0.
let reduce (block: int) (scale: float) (image: Grid<float32>) : Grid<float32> =
    let rows, columns =
        (image.Rows + block - 1) / block, (image.Columns + block - 1) / block

    let cells, share =
        Array.zeroCreate (rows * columns), float32 (scale / float (block * block))

    for y in 0 .. image.Rows - 1 do
        for x in 0 .. image.Columns - 1 do
            let value, cell =
                image.Cells[y * image.Columns + x], y / block * columns + x / block

            if Single.IsFinite value then
                cells[cell] <- cells[cell] + share * value

    Grid(rows, columns, cells)

/// The scatter of the sky, from the side of its median that sources do not reach. Pixels of 0 are blank.
let noise (image: Grid<float32>) : float =
    let sample =
        [| for i in 0 .. 1 + image.Cells.Length / 200_000 .. image.Cells.Length - 1 do
               if image.Cells[i] <> 0.0f && Single.IsFinite image.Cells[i] then
                   float image.Cells[i] |]

    let scatter = Statistics.Median sample - Statistics.Quantile(sample, 0.1587)
    if scatter > 0.0 then scatter else 1.0

/// Of bands in order of wavelength, those for red, green and blue. With two, green is the mean of both.
let channels (pivots: float[]) : int[][] =
    match pivots.Length with
    | 1 -> [| [| 0 |]; [| 0 |]; [| 0 |] |]
    | 2 -> [| [| 1 |]; [| 0; 1 |]; [| 0 |] |]
    | count ->
        let middle = sqrt (pivots[0] * pivots[count - 1])

        let green =
            [| 1 .. count - 2 |] |> Array.minBy (fun i -> abs (log (pivots[i] / middle)))

        [| [| count - 1 |]; [| green |]; [| 0 |] |]

let private paint (rows: int) (columns: int) (colour: int -> struct (float * float * float)) : Grid<uint32> =
    let level (value: float) =
        uint32 (Math.Clamp(255.0 * value + 0.5, 0.0, 255.0))

    let pixels = Array.zeroCreate (rows * columns)

    for cell in 0 .. pixels.Length - 1 do
        let struct (r, g, b) = colour cell
        let at = (rows - 1 - cell / columns) * columns + cell % columns
        pixels[at] <- level r ||| (level g <<< 8) ||| (level b <<< 16) ||| 0xff000000u

    Grid(rows, columns, pixels)

/// The stretch of Lupton et al. (2004, PASP 116, 133), which keeps a source's colour at any brightness. It is linear up
/// to `soft`, and white at 150 times that. Each channel is the mean of its images, which are in one unit of f_ν.
let lupton (soft: float) (channels: Grid<float32>[][]) : Grid<uint32> =
    Check.positive "the brightness of a picture" soft
    let first, top = channels.[0].[0], Math.Asinh 150.0

    // A little is added, so that the sky is dark grey and its noise is seen on both sides.
    let value (channel: int) (cell: int) =
        let images = channels[channel]

        let own =
            0.5 * float (images[0].Cells[cell] + images[images.Length - 1].Cells[cell])

        if own = 0.0 || Double.IsNaN own then
            0.0
        else
            max 0.0 (own / soft + 0.3)

    paint first.Rows first.Columns (fun cell ->
        let r, g, b = value 0 cell, value 1 cell, value 2 cell
        let mean = (r + g + b) / 3.0

        let gain =
            if mean > 0.0 then
                min (Math.Asinh mean / top / mean) (1.0 / max r (max g b))
            else
                0.0

        struct (gain * r, gain * g, gain * b))

/// One source white, each other in a hue of its own, and the sky black.
let segments (chosen: int64) (ids: Grid<int64>) : Grid<uint32> =
    paint ids.Rows ids.Columns (fun cell ->
        let id = ids.Cells[cell]

        // Steps of the golden angle keep neighbouring ids apart.
        let part (phase: float) =
            0.55 + 0.25 * cos (2.39996 * float id + Math.Tau * phase)

        if id = 0L then struct (0.0, 0.0, 0.0)
        elif id = chosen then struct (1.0, 1.0, 1.0)
        else struct (part 0.0, part (1.0 / 3.0), part (2.0 / 3.0)))
