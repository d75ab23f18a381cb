/// Masks for light that a model cannot hold, as its sources lie beyond the direct image.
module internal Grizli.Functional.Core.FrameMasks

open System

/// The first and the last column, counted from a source, in which the first order has 5% of its peak sensitivity.
let private reach (pointing: Pointing) : int * int =
    let dx = (Pointing.lit 0.05 pointing (Configuration.first pointing.Grism)).Dx
    int (Array.min dx), int (Array.max dx)

let private imageOf (frame: Frame) (value: int -> 'T) : Grid<'T> =
    Grid(frame.Rates.Rows, frame.Rates.Columns, Array.init frame.Rates.Cells.Length value)

/// For each pixel, consider the source positions whose first order would fall on it. Returns the fraction of them that
/// the direct image does not cover.
let private unseen (pointing: Pointing) (isSeen: int -> int -> bool) : float[] =
    let (first, last), columns = reach pointing, pointing.Bounds.Columns
    let length = last - first + 1

    [| 0 .. pointing.Bounds.Rows - 1 |]
    |> Array.collect (fun row ->
        let missing =
            [| -last .. columns - first |]
            |> Array.scan (fun sum x -> if isSeen row x then sum else sum + 1) 0

        Array.init columns (fun x -> float (missing[x + length] - missing[x]) / float length))

/// Whether the direct image covers a pixel. Zero flux counts as no coverage.
let private covers (picture: BlottedImage) (row: int) (column: int) : bool =
    let y, x = row - picture.Covers.Row, column - picture.Covers.Column

    y >= 0
    && x >= 0
    && y < picture.Flux.Rows
    && x < picture.Flux.Columns
    && picture.Flux[y, x] <> 0.0f

/// Whether a pixel is inside a polygon, by the even-odd rule.
let private isInside (corners: PixelPoint[]) (row: int) (column: int) : bool =
    let x, y = float column, float row
    let mutable inside = false

    for i in 0 .. corners.Length - 1 do
        let a, b = corners[i], corners[(i + 1) % corners.Length]

        if (a.Y > y) <> (b.Y > y) && x < a.X + (y - a.Y) * (b.X - a.X) / (b.Y - a.Y) then
            inside <- not inside

    inside

/// Multiplies each error by exp(scale · f), where f is the uncovered fraction that `unseen` gives.
let taperEdge (scale: float) (pointing: Pointing) (picture: BlottedImage) (frame: Frame) : Frame =
    Check.finite "the scale" scale
    let fraction = unseen pointing (covers picture)

    { frame with
        Errors = imageOf frame (fun cell -> frame.Errors.Cells[cell] * float32 (exp (scale * fraction[cell]))) }

/// Marks the pixels on which a source beyond the direct image could put light. If `significance` is positive, it keeps
/// only those within three pixels of one that lies so many σ above the model. The direct image's coverage is `outline`
/// if that is given, and else its nonzero pixels.
let beyondMosaic
    (outline: SkyPoint[] option)
    (significance: float)
    (pointing: Pointing)
    (picture: BlottedImage)
    (model: Grid<float32>)
    (frame: Frame)
    : bool[] =
    let isSeen =
        match outline with
        | Some corners when corners.Length < 3 -> Check.fail "an outline needs at least three corners"
        | Some corners -> isInside (corners |> Array.map (Wcs.toPixel (Wcs.withoutDistortion pointing.FrameWcs)))
        | None -> covers picture

    let fraction, rows, columns = unseen pointing isSeen, model.Rows, model.Columns
    let isNear = Array.create fraction.Length (significance <= 0.0)

    for cell in 0 .. fraction.Length - 1 do
        let excess = float (frame.Rates.Cells[cell] - model.Cells[cell])

        if
            significance > 0.0
            && Frame.isGood frame cell
            && excess > significance * float frame.Errors.Cells[cell]
        then
            let row, column = cell / columns, cell % columns

            for y in max 0 (row - 3) .. min (rows - 1) (row + 3) do
                for x in max 0 (column - 3 + abs (y - row)) .. min (columns - 1) (column + 3 - abs (y - row)) do
                    isNear[y * columns + x] <- true

    Array.map2 (fun near unseen -> near && unseen > 0.0) isNear fraction

let scaleErrors (factor: float) (marked: bool[]) (frame: Frame) : Frame =
    Check.positive "the factor on the errors" factor

    { frame with
        Errors = imageOf frame (fun cell -> frame.Errors.Cells[cell] * (if marked[cell] then float32 factor else 1.0f)) }

let flag (bits: int) (marked: bool[]) (frame: Frame) : Frame =
    Frame.clean
        { frame with
            Flags = imageOf frame (fun cell -> frame.Flags.Cells[cell] ||| (if marked[cell] then bits else 0)) }

/// Smooths the rows with a Gaussian, repeating their ends, and returns them as columns.
let private smoothAndTranspose (sigma: float) (image: Grid<float>) : Grid<float> =
    let half = int (ceil (4.0 * sigma))

    let kernel =
        Array.init (2 * half + 1) (fun i -> exp (-0.5 * pown (float (i - half) / sigma) 2))

    let total, result = Array.sum kernel, Array.zeroCreate image.Cells.Length

    for row in 0 .. image.Rows - 1 do
        for column in 0 .. image.Columns - 1 do
            let mutable sum = 0.0

            for i in 0 .. kernel.Length - 1 do
                sum <-
                    sum
                    + kernel[i]
                      * image.Cells[row * image.Columns + Math.Clamp(column + i - half, 0, image.Columns - 1)]

            result[column * image.Rows + row] <- sum / total

    Grid(image.Columns, image.Rows, result)

/// Zeroes the rates and errors at which |data − model|, smoothed by a Gaussian of `sigma` pixels, is above `threshold` σ.
let dropSmoothResiduals (sigma: float) (threshold: float) (model: Grid<float32>) (frame: Frame) : Frame =
    Check.positive "the width of the Gaussian" sigma

    let smooth =
        imageOf frame (fun cell ->
            if Frame.isGood frame cell then
                float (abs (frame.Rates.Cells[cell] - model.Cells[cell]))
            else
                0.0)
        |> smoothAndTranspose sigma
        |> smoothAndTranspose sigma

    let kept (cell: int) =
        let error = frame.Errors.Cells[cell]

        if smooth.Cells[cell] > threshold * float error then
            0.0f
        else
            error

    Frame.clean
        { frame with
            Errors = imageOf frame kept }
