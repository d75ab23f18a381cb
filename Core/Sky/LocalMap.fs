namespace Grizli.Functional.Core

open System
open System.Runtime.Intrinsics

/// A map for one thread that works on one small square at a time. A smooth map is taken there as the bicubic through
/// sixteen of its points, if that is right to 1e-8 pixel at two more.
[<Sealed>]
type internal LocalMap(exact: PixelMap) =
    inherit PixelMap(exact.Area, exact.IsSmooth)

    /// X and Y side by side. Entry 4 j + i multiplies uⁱ vʲ, where u and v run from 0 to 3 across the square.
    let terms: Vector128<float>[] = Array.zeroCreate 16

    let mutable left = 0.0
    let mutable bottom = 0.0
    let mutable scale = 0.0
    let mutable isFitted = false

    /// Turns the values at 0, 1, 2 and 3 into the coefficients of their cubic.
    let toPowers (first: int) (step: int) =
        let a, b, c, d =
            terms[first], terms[first + step], terms[first + 2 * step], terms[first + 3 * step]

        let second, third = (c - b) - (b - a), (d - a) - (c - b) * 3.0
        terms[first + step] <- (b - a) - second * 0.5 + third / 3.0
        terms[first + 2 * step] <- (second - third) * 0.5
        terms[first + 3 * step] <- third / 6.0

    /// Later points must lie in the square that begins at (x, y).
    member this.Focus(x: float, y: float, side: float) : unit =
        left <- x
        bottom <- y
        scale <- 3.0 / side
        isFitted <- exact.IsSmooth

        let isRight (u: float) (v: float) =
            let x, y = left + u / scale, bottom + v / scale
            let truth, guess = exact.Apply(x, y), this.Apply(x, y)
            abs (truth.X - guess.X) + abs (truth.Y - guess.Y) < 1e-8

        if isFitted then
            for k in 0..15 do
                let point =
                    exact.Apply(left + float (k % 4) / scale, bottom + float (k / 4) / scale)

                terms[k] <- Vector128.Create(point.X, point.Y)

            for j in 0..3 do
                toPowers (4 * j) 1

            for i in 0..3 do
                toPowers i 4

            isFitted <- isRight 0.4 2.6 && isRight 2.6 0.4

    /// Whether the bicubic holds in the present square.
    member _.IsFitted: bool = isFitted

    /// `Apply` for every pixel of a block in a square that `IsFitted`. The results' rows are `stride` apart, which is a
    /// multiple of four.
    member _.ApplyFitted(block: Window, stride: int, xs: float[], ys: float[]) : unit =
        let inline cubic (t: Vector256<float>) (a: Vector256<float>) b c d =
            Vector256.MultiplyAddEstimate(
                Vector256.MultiplyAddEstimate(Vector256.MultiplyAddEstimate(d, t, c), t, b),
                t,
                a
            )

        for axis in 0..1 do
            let results = if axis = 0 then xs else ys

            for group in 0 .. (block.Columns - 1) / 4 do
                let x =
                    Vector256<float>.Indices + Vector256.Create(float (block.Column + 4 * group))

                let u = (x - Vector256.Create left) * scale

                let inline term (k: int) =
                    Vector256.Create(terms[k].GetElement axis)

                let inline along (k: int) =
                    cubic u (term k) (term (k + 1)) (term (k + 2)) (term (k + 3))

                let a, b, c, d = along 0, along 4, along 8, along 12

                for j in 0 .. block.Rows - 1 do
                    let v = Vector256.Create((float (block.Row + j) - bottom) * scale)
                    (cubic v a b c d).CopyTo(results, j * stride + 4 * group)

    override _.Apply(x, y) =
        if isFitted then
            let u, v =
                Vector128.Create((x - left) * scale), Vector128.Create((y - bottom) * scale)

            let terms = ReadOnlySpan(terms, 0, 16)

            let inline cubic (t: Vector128<float>) (a: Vector128<float>) b c d =
                Vector128.MultiplyAddEstimate(
                    Vector128.MultiplyAddEstimate(Vector128.MultiplyAddEstimate(d, t, c), t, b),
                    t,
                    a
                )

            let point =
                cubic
                    v
                    (cubic u terms[0] terms[1] terms[2] terms[3])
                    (cubic u terms[4] terms[5] terms[6] terms[7])
                    (cubic u terms[8] terms[9] terms[10] terms[11])
                    (cubic u terms[12] terms[13] terms[14] terms[15])

            PixelPoint(point.GetElement 0, point.GetElement 1)
        else
            exact.Apply(x, y)
