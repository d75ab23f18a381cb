/// The weights W of a frame's pixels in a joint refinement: iteratively reweighted least squares with Huber's loss.
///     w = min(1, limit / |r / s|) / s², where s² = σ² + (systematic · model)² and r = data − model − sky
module internal Grizli.Functional.Core.Weighting

open System
open System.Runtime.Intrinsics
open Grizli.Functional.Core.Lanes

/// A cap on the weights, far above any real pixel's, that keeps their products finite in single precision.
[<Literal>]
let private MaxWeight = 1e20

/// Eight values from `cell` on, with zeros beyond the last.
let inline private loadEight (cells: 'T[]) (cell: int) : Vector256<'T> =
    if cell + Count <= cells.Length then
        Vector256.Create<'T>(cells, cell)
    else
        Vector256.Create<'T>(Array.append cells[cell..] (Array.zeroCreate Count))

/// The rates and the errors of eight pixels of a row, and a mask of those that are good.
let inline private loadPixels (frame: Frame) (row: int) (column: int) : struct (_ * _ * _) =
    let cell = row * frame.Rates.Columns + column
    let errors = loadEight frame.Errors.Cells cell

    let isGood =
        Vector256.Equals(loadEight frame.Flags.Cells cell, Vector256<int>.Zero)
        &&& Vector256.GreaterThan(errors, Vector256<float32>.Zero).AsInt32()
        &&& Vector256.LessThan(Vector256<int>.Indices, Vector256.Create(frame.Rates.Columns - column))

    struct (Reals.widen (loadEight frame.Rates.Cells cell),
            Reals.widen errors,
            Vector512.WidenLower(Vector256.ToVector512Unsafe isGood).AsDouble())

/// What is left of the sky: the mean residual of the pixels that the model leaves dark, without those beyond 3 σ.
let private skyLevel (frame: Frame) (model: ModelBuffer) : float =
    let mutable sum = Vector512<float>.Zero
    let mutable weight = sum

    // Every third row is plenty.
    for row in 0..3 .. frame.Rates.Rows - 1 do
        for lanes in 0 .. model.Stride / Count - 1 do
            let struct (rate, error, isGood) = loadPixels frame row (lanes * Count)
            let light = load model.Pixels (row * model.Stride + lanes * Count)
            let residual, inverse = rate - light, Vector512<float>.One / (error * error)

            let isSky =
                isGood
                &&& Vector512.LessThan(Vector512.Abs light, error * 0.1)
                &&& Vector512.LessThan(Vector512.Abs residual, error * 3.0)

            sum <- sum + (isSky &&& residual * inverse)
            weight <- weight + (isSky &&& inverse)

    if Vector512.Sum weight > 0.0 then
        Vector512.Sum sum / Vector512.Sum weight
    else
        0.0

/// The median error of a sample of the good pixels, or infinity.
let usualError (frame: Frame) : float =
    let errors =
        [| 0..997 .. frame.Errors.Cells.Length - 1 |]
        |> Array.filter (fun cell -> Frame.isGood frame cell)
        |> Array.map (fun cell -> float frame.Errors.Cells[cell])
        |> Array.sort

    if errors.Length = 0 then
        infinity
    else
        errors[errors.Length / 2]

/// Zeros for a frame's weights, in rows that are padded to whole vectors.
let blank (bounds: Window) : float32[] =
    Array.zeroCreate (bounds.Rows * RowConvolution.strideOf<float32> bounds.Columns)

/// Replaces the model in `buffer` by the weighted residuals, fills `weights`, and returns χ². The fraction `systematic`
/// of the model is added in quadrature to each error. Beyond `outlier` σ a pixel's weight falls as in Huber's loss.
let residualsInPlace
    (systematic: float)
    (outlier: float)
    (frame: Frame)
    (buffer: ModelBuffer)
    (weights: float32[])
    : FrameChi2 =
    Check.sameLength "the model buffer" (frame.Rates.Rows * padded frame.Rates.Columns) buffer.Pixels.Length

    let pixels, stride =
        buffer.Pixels, RowConvolution.strideOf<float32> frame.Rates.Columns

    let sky, limit =
        Vector512.Create(skyLevel frame buffer), Vector512.Create(outlier * outlier)

    let mutable sum = Vector512<float>.Zero
    let mutable count = sum

    for row in 0 .. frame.Rates.Rows - 1 do
        for lanes in 0 .. buffer.Stride / Count - 1 do
            let offset = row * buffer.Stride + lanes * Count
            let struct (rate, error, isGood) = loadPixels frame row (lanes * Count)
            let extra, residual = load pixels offset * systematic, rate - load pixels offset
            let mutable weight = Vector512<float>.One / (error * error + extra * extra)
            let squared = isGood &&& (residual - sky) * (residual - sky) * weight

            if Vector512.GreaterThanAny(squared, limit) then
                let lowered = weight * outlier / Vector512.Sqrt squared
                weight <- Vector512.ConditionalSelect(Vector512.GreaterThan(squared, limit), lowered, weight)

            weight <- isGood &&& Vector512.MinNative(weight, Vector512.Create MaxWeight)
            let rounded = Vector512.Narrow(weight, weight).GetLower()
            rounded.CopyTo(weights, row * stride + lanes * Count)
            store pixels offset (isGood &&& Reals.widen rounded * (residual - sky))
            sum <- sum + (isGood &&& residual * residual / (error * error))
            count <- count + (isGood &&& Vector512<float>.One)

    { SumOfSquares = Vector512.Sum sum
      GoodPixels = int64 (Vector512.Sum count) }

let multiplyInPlace (weights: float32[]) (pixels: float32[]) : unit =
    Check.sameLength "the image" weights.Length pixels.Length

    for lanes in 0 .. weights.Length / Reals.MostLanes - 1 do
        let at = lanes * Reals.MostLanes
        Reals.store pixels at (Reals.load pixels at * Reals.load weights at)
