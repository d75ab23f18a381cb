/// The weights of a frame's pixels in a joint refinement.
module internal Grizli.Functional.Core.Weighting

open System
open System.Runtime.CompilerServices
open System.Runtime.Intrinsics

/// What is left of the sky: the mean residual of the pixels that the model leaves dark, without those beyond 3 σ.
[<MethodImpl(Lanes.Hot)>]
let private skyLevel (frame: Frame) (model: Film) : float =
    let columns, pixels = frame.Rates.Columns, model.Pixels
    let mutable sum, weight = 0.0, 0.0

    // Every third row is plenty.
    for row in 0..3 .. frame.Rates.Rows - 1 do
        for column in 0 .. columns - 1 do
            let cell, light = row * columns + column, pixels[row * model.Stride + column]

            let error, residual =
                float frame.Errors.Cells[cell], float frame.Rates.Cells[cell] - light

            if abs light < 0.1 * error && abs residual < 3.0 * error && Frame.isGood frame cell then
                sum <- sum + residual / (error * error)
                weight <- weight + 1.0 / (error * error)

    if weight > 0.0 then sum / weight else 0.0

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

/// Replaces the model on a film by its weighted residuals, fills `weights`, and measures the fit. A fraction of the
/// model is added to each error. Beyond `outlier` σ a pixel's weight falls as in Huber's loss.
[<MethodImpl(Lanes.Hot)>]
let residualsInPlace (systematic: float) (outlier: float) (frame: Frame) (film: Film) (weights: float32[]) : Misfit =
    let columns, pixels, sky = frame.Rates.Columns, film.Pixels, skyLevel frame film
    let mutable sum, count = 0.0, 0L

    for row in 0 .. frame.Rates.Rows - 1 do
        for column in 0 .. columns - 1 do
            let cell, place = row * columns + column, row * film.Stride + column

            if Frame.isGood frame cell then
                let error, extra = float frame.Errors.Cells[cell], systematic * pixels[place]
                let residual = float frame.Rates.Cells[cell] - pixels[place]
                let plain = 1.0 / (error * error + extra * extra)
                let squared = (residual - sky) * (residual - sky) * plain

                let weight =
                    if squared > outlier * outlier then
                        plain * outlier / sqrt squared
                    else
                        plain

                sum <- sum + residual * residual / (error * error)
                count <- count + 1L
                weights[cell] <- Single.Min(float32 weight, Single.MaxValue)
                pixels[place] <- float weights[cell] * (residual - sky)
            else
                weights[cell] <- 0.0f
                pixels[place] <- 0.0

    { SumOfSquares = sum
      GoodPixels = count }

[<MethodImpl(Lanes.Hot)>]
let multiplyInPlace (weights: float32[]) (film: Film) : unit =
    let columns = film.Window.Columns

    for row in 0 .. film.Window.Rows - 1 do
        let line = Span(film.Pixels, row * film.Stride, columns)
        let factors = ReadOnlySpan(weights, row * columns, columns)

        let mutable column = 0

        while column + 8 <= columns do
            let struct (low, high) =
                Vector256.Widen(Vector256.Create<float32>(factors.Slice column))

            let at = row * film.Stride + column
            Lanes.store film.Pixels at (Lanes.load film.Pixels at * Vector512.Create(low, high))
            column <- column + 8

        for rest in column .. columns - 1 do
            line[rest] <- line[rest] * float factors[rest]
