/// The weights W of a frame's pixels in a joint refinement: iteratively reweighted least squares with Huber's loss.
///     w = min(1, limit / |r / s|) / s², where s² = σ² + (systematic · model)² and r = data − model − sky
module internal Grizli.Functional.Core.Weighting

open System
open System.Runtime.Intrinsics
open Grizli.Functional.Core.Reals

/// A cap on the weights, far above any real pixel's, that keeps their products finite in single precision.
[<Literal>]
let private MaxWeight = 1e20f

/// What is left of the sky: the mean residual of the pixels that the model leaves dark, without those beyond 3 σ.
let private skyLevel (frame: Frame) (stride: int) (model: float32[]) : float32 =
    let mutable sum, weight = 0.0, 0.0

    // Every third row is plenty.
    for row in 0..3 .. frame.Rates.Rows - 1 do
        let mutable sums = Vector256<float32>.Zero
        let mutable weights = sums

        for group in 0 .. (frame.Rates.Columns - 1) / 8 do
            let struct (rate, error, isGood) = Frame.eightPixels frame row (8 * group)
            let light = loadHalf model (row * stride + 8 * group)
            let residual = rate - light

            let inverse =
                Vector256.MinNative(Vector256<float32>.One / (error * error), Vector256.Create MaxWeight)

            let isSky =
                isGood
                &&& Vector256.LessThan(Vector256.Abs light, error * 0.1f)
                &&& Vector256.LessThan(Vector256.Abs residual, error * 3.0f)

            sums <- sums + (isSky &&& residual * inverse)
            weights <- weights + (isSky &&& inverse)

        sum <- sum + float (Vector256.Sum sums)
        weight <- weight + float (Vector256.Sum weights)

    if weight > 0.0 then float32 (sum / weight) else 0.0f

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

/// Replaces the model in `pixels` by the weighted residuals, fills `weights`, and returns χ². Both images are laid out
/// as by `blank`. The fraction `systematic` of the model is added in quadrature to each error. Beyond `outlier` σ a
/// pixel's weight falls as in Huber's loss.
let residualsInPlace
    (systematic: float)
    (outlier: float)
    (frame: Frame)
    (pixels: float32[])
    (weights: float32[])
    : FrameChi2 =
    let stride, groups =
        RowConvolution.strideOf<float32> frame.Rates.Columns, (frame.Rates.Columns + 7) / 8

    Check.sameLength "the model image" (frame.Rates.Rows * stride) pixels.Length
    Check.sameLength "the image of weights" pixels.Length weights.Length

    let sky, limit =
        Vector256.Create(skyLevel frame stride pixels), Vector256.Create(float32 outlier)

    let fraction = Vector256.Create(float32 systematic)
    let mutable sum = Vector256<float>.Zero
    let mutable count = 0L

    for row in 0 .. frame.Rates.Rows - 1 do
        for group in 0 .. groups - 1 do
            let offset = row * stride + 8 * group
            let struct (rate, error, isGood) = Frame.eightPixels frame row (8 * group)

            let extra, residual =
                loadHalf pixels offset * fraction, rate - loadHalf pixels offset

            let mutable weight = Vector256<float32>.One / (error * error + extra * extra)
            let squared = isGood &&& (residual - sky) * (residual - sky) * weight

            if Vector256.GreaterThanAny(squared, limit * limit) then
                let lowered = limit * Vector256.Sqrt weight / Vector256.Abs(residual - sky)
                weight <- Vector256.ConditionalSelect(Vector256.GreaterThan(squared, limit * limit), lowered, weight)

            weight <- isGood &&& Vector256.MinNative(weight, Vector256.Create MaxWeight)
            storeHalf weights offset weight
            storeHalf pixels offset (isGood &&& weight * (residual - sky))
            sum <- FrameChi2.addSquares (isGood &&& residual / error) sum
            count <- count + FrameChi2.countOf isGood

        Array.Clear(pixels, row * stride + 8 * groups, stride - 8 * groups)

    { SumOfSquares = Vector256.Sum sum
      GoodPixels = count }

/// Multiplies an image by its weights, and returns the weighted sum of its squares before that.
let multiplyInPlace (weights: float32[]) (pixels: float32[]) : float =
    Check.sameLength "the image" weights.Length pixels.Length
    let mutable sum = Vector256<float>.Zero

    for group in 0 .. weights.Length / 8 - 1 do
        let light = loadHalf pixels (8 * group)
        let weighted = light * loadHalf weights (8 * group)
        storeHalf pixels (8 * group) weighted

        sum <-
            sum
            + (Vector256.WidenLower(weighted * light) + Vector256.WidenUpper(weighted * light))

    Vector256.Sum sum
