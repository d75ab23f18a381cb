/// The offset of a grism exposure from its model to a few pixels, over a range that holds a missed dither. Both are
/// binned, and the model's brightest ridges are cross-correlated with the data's.
module internal Grizli.Functional.Core.CoarseOffset

open System

/// The largest offset that is sought, in pixels.
[<Literal>]
let Reach = 100

/// The side of a bin, in pixels.
[<Literal>]
let private Bin = 4

/// A pixel counts for no more σ than this, so that neither a cosmic ray nor one star decides.
[<Literal>]
let private MostSigmas = 10.0f

[<Literal>]
let private MostBins = 3000

/// The sum of each bin's σ, less the mean of the bins two above and two below it.
let private ridges (frame: Frame) (rates: Grid<float32>) : Grid<float32> =
    let rows, columns = rates.Rows / Bin, rates.Columns / Bin
    let sums = Array.zeroCreate<float32> (rows * columns)

    for y in 0 .. rows * Bin - 1 do
        for x in 0 .. columns * Bin - 1 do
            let cell, bin = y * rates.Columns + x, y / Bin * columns + x / Bin

            if Frame.isGood frame cell then
                sums[bin] <-
                    sums[bin]
                    + Math.Clamp(rates.Cells[cell] / frame.Errors.Cells[cell], -MostSigmas, MostSigmas)

    Grid.init (Window.ofSize rows columns) (fun row column ->
        let at (y: int) =
            sums[Math.Clamp(y, 0, rows - 1) * columns + column]

        at row - 0.5f * (at (row - 2) + at (row + 2)))

/// Where the spectra seem to lie, less where the model's `image` has them. It is only a guess, to be confirmed.
let guess (image: Grid<float32>) (frame: Frame) : PixelPoint =
    let frame = Frame.restoreMedian frame
    let model, data = ridges frame image, ridges frame frame.Rates

    let brightest =
        [| 0 .. model.Cells.Length - 1 |]
        |> Array.filter (fun bin -> model.Cells[bin] > 0.0f)
        |> Array.sortByDescending (Array.get model.Cells)
        |> Array.truncate MostBins

    let score (dx: int, dy: int) =
        let mutable sum = 0.0f

        for bin in brightest do
            let row, column = bin / model.Columns + dy, bin % model.Columns + dx

            if uint row < uint data.Rows && uint column < uint data.Columns then
                sum <- sum + model.Cells[bin] * data.Cells[row * data.Columns + column]

        sum

    let steps = [| -Reach / Bin .. Reach / Bin |]
    let dx, dy = Array.allPairs steps steps |> Array.maxBy score
    PixelPoint(float (Bin * dx), float (Bin * dy))

/// An offset that was measured once the model was moved by a guess, as an offset from the unmoved model. It is lost
/// unless it confirms the guess on both axes.
let confirm (guess: PixelPoint) (rest: ExposureOffset) : ExposureOffset =
    let add (pixels: float) (axis: AxisOffset) =
        { axis with
            Offset = axis.Offset + pixels }

    if Double.IsFinite(rest.Along.Offset + rest.Across.Offset) then
        { rest with
            Along = add guess.X rest.Along
            Across = add guess.Y rest.Across }
    else
        ExposureOffset.lost
