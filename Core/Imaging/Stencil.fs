namespace Grizli.Functional.Core

open System
open System.Runtime.CompilerServices
open System.Runtime.InteropServices
open System.Runtime.Intrinsics

type internal Interpolant =
    | Nearest = 0
    | Linear = 1
    /// The polynomial through 4 × 4 pixels.
    | Poly3 = 2
    /// The polynomial through 6 × 6 pixels.
    | Poly5 = 3
    /// The interpolating cubic spline, cut to 16 × 16 pixels.
    | Spline3 = 4
    /// A sinc under a cos² taper, on 16 × 16 pixels.
    | Sinc = 5

/// The weights of `taps` pixels in a line, for a point a fraction t of the way between the middle two. Every
/// interpolant is held as polynomials in t, so that one vector loop serves them all.
[<Sealed>]
type internal Stencil(taps: int, degree: int, weight: int -> float -> float) =
    let before = taps / 2 - 1
    let groups = (taps + 7) / 8

    let polynomial tap =
        // The constant term is set apart, so that a pixel's centre gives exactly that pixel.
        let constant = if tap = before then 1.0 else 0.0

        let slope t =
            let weights = Array.init taps (fun k -> weight (k - before) t)
            (weights[tap] / Array.sum weights - constant) / t

        let nodes =
            Array.init degree (fun i -> 0.5 + 0.5 * Double.CosPi((float i + 0.5) / float degree))

        let differences = Array.map slope nodes

        for level in 1 .. degree - 1 do
            for i in degree - 1 .. -1 .. level do
                differences[i] <- (differences[i] - differences[i - 1]) / (nodes[i] - nodes[i - level])

        // From Newton's form to powers of t.
        for level in degree - 2 .. -1 .. 0 do
            for i in level .. degree - 2 do
                differences[i] <- differences[i] - nodes[level] * differences[i + 1]

        Array.append [| constant |] differences

    /// From the highest power down.
    let byTap: float32[][] =
        Array.init (8 * groups) (fun tap ->
            if tap < taps then
                polynomial tap |> Array.rev |> Array.map float32
            else
                Array.zeroCreate (degree + 1))

    let coefficients =
        [| for group in 0 .. groups - 1 do
               for k in 0..degree -> Vector256.Create<float32>(Array.init 8 (fun lane -> byTap[8 * group + lane][k])) |]

    member _.Taps: int = taps
    /// How many taps come before the pixel at t = 0.
    member _.Before: int = before
    /// The taps, padded with weights of zero to whole vectors.
    member _.Width: int = 8 * groups

    /// The weights of the eight taps from `first`.
    [<MethodImpl(MethodImplOptions.AggressiveInlining)>]
    member _.Weights(first: int, t: float32) : Vector256<float32> =
        let start, t = (first >>> 3) * (degree + 1), Vector256.Create t
        let terms = ReadOnlySpan(coefficients, start, degree + 1)
        let mutable sum = terms[0]

        for k in 1 .. terms.Length - 1 do
            sum <- Vector256.MultiplyAddEstimate(sum, t, terms[k])

        sum

    /// The coefficients of `Weights`, from the highest power down, for each eight taps in turn.
    member _.Coefficients: Vector256<float32>[] = coefficients

    /// For each tap in turn, its weight at every t. Their number is a multiple of eight.
    member _.WeighAll(ts: float32[], weights: float32[]) : unit =
        let points = MemoryMarshal.Cast<float32, Vector256<float32>>(Span ts)

        for tap in 0 .. taps - 1 do
            let sums =
                MemoryMarshal.Cast<float32, Vector256<float32>>(Span(weights, tap * ts.Length, ts.Length))

            let terms = ReadOnlySpan(byTap[tap])

            for i in 0 .. points.Length - 1 do
                let t = points[i]
                let mutable sum = Vector256.Create(terms[0]: float32)

                for k in 1 .. terms.Length - 1 do
                    sum <- Vector256.MultiplyAddEstimate(sum, t, Vector256.Create(terms[k]: float32))

                sums[i] <- sum

module internal Stencil =
    let private lagrange taps =
        let weight k t =
            [| 1 - taps / 2 .. taps / 2 |]
            |> Array.fold
                (fun product j ->
                    if j = k then
                        product
                    else
                        product * (t - float j) / float (k - j))
                1.0

        Stencil(taps, taps - 1, weight)

    /// The spline through one unit sample is a sum of B-splines, whose coefficients fall by √3 − 2 a pixel.
    let private cardinal k t =
        let basis (x: float) =
            pown (max 0.0 (2.0 - abs x)) 3 - 4.0 * pown (max 0.0 (1.0 - abs x)) 3

        [| -1 .. 2 |]
        |> Array.sumBy (fun j -> basis (t - float j) * pown (sqrt 3.0 - 2.0) (abs (k - j)))

    let private taperedSinc k t =
        let x = t - float k
        Double.SinPi x / x * pown (Double.CosPi(x / 16.0)) 2

    let private linear = lazy (lagrange 2)
    let private poly3 = lazy (lagrange 4)
    let private poly5 = lazy (lagrange 6)
    let private spline3 = lazy (Stencil(16, 3, cardinal))
    let private sinc = lazy (Stencil(16, 9, taperedSinc))

    /// None for the nearest pixel, which needs no weights.
    let ofInterpolant (interpolant: Interpolant) : Stencil option =
        match interpolant with
        | Interpolant.Nearest -> None
        | Interpolant.Linear -> Some linear.Value
        | Interpolant.Poly3 -> Some poly3.Value
        | Interpolant.Poly5 -> Some poly5.Value
        | Interpolant.Spline3 -> Some spline3.Value
        | Interpolant.Sinc -> Some sinc.Value
        | other -> Check.fail $"there is no interpolation {int other}"
