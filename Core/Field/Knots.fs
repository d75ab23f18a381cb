namespace Grizli.Functional.Core

open System
open System.Runtime.CompilerServices

/// The wavelengths between which a refined spectrum is linear. The first and the last lie far beyond any grism.
[<Sealed>]
type internal Knots(wave: float[]) =
    let inverseWidth =
        Array.init (wave.Length - 1) (fun j -> 1.0 / (wave[j + 1] - wave[j]))

    member _.Wave: float[] = wave
    member _.Count: int = wave.Length

    /// The interval that holds each of some ascending wavelengths.
    [<MethodImpl(Lanes.Hot)>]
    member _.Locate(edges: float[]) : int[] =
        let cells = Array.zeroCreate edges.Length
        let mutable j = 0

        for e in 0 .. edges.Length - 1 do
            while j < wave.Length - 2 && wave[j + 1] <= edges[e] do
                j <- j + 1

            cells[e] <- j

        cells

    /// The integral up to each knot, of the curve whose values begin at `start`.
    [<MethodImpl(Lanes.Hot)>]
    member _.Accumulate(values: float[], start: int, sums: float[]) : unit =
        let mutable sum = 0.0

        for j in 0 .. wave.Length - 2 do
            sums[j] <- sum

            sum <-
                sum
                + 0.5 * (wave[j + 1] - wave[j]) * (values[start + j] + values[start + j + 1])

    /// The integral over each bin, in the order of the edges.
    [<MethodImpl(Lanes.Hot)>]
    member _.Integrate(values: float[], start: int, sums: float[], edges: float[], cells: int[], bins: float[]) : unit =
        let mutable before = 0.0

        for e in 0 .. edges.Length - 1 do
            let j = cells[e]
            let u, left = edges[e] - wave[j], values[start + j]

            let upTo =
                sums[j]
                + u * (left + 0.5 * u * inverseWidth[j] * (values[start + j + 1] - left))

            if e > 0 then
                bins[e - 1] <- upTo - before

            before <- upTo

    /// The adjoint of `Integrate`: adds to `values` and to `sums`.
    [<MethodImpl(Lanes.Hot)>]
    member _.Scatter(bins: float[], edges: float[], cells: int[], values: float[], start: int, sums: float[]) : unit =
        let mutable before = 0.0

        for e in 0 .. edges.Length - 1 do
            let j, after = cells[e], (if e < edges.Length - 1 then bins[e] else 0.0)
            let u, share = edges[e] - wave[j], before - after
            let right = 0.5 * u * u * inverseWidth[j]
            sums[j] <- sums[j] + share
            values[start + j] <- values[start + j] + share * (u - right)
            values[start + j + 1] <- values[start + j + 1] + share * right
            before <- after

    /// The adjoint of `Accumulate`: adds to `values`.
    [<MethodImpl(Lanes.Hot)>]
    member _.Distribute(sums: float[], values: float[], start: int) : unit =
        let mutable later = 0.0

        for j = wave.Length - 2 downto 0 do
            let half = 0.5 * (wave[j + 1] - wave[j]) * later
            values[start + j] <- values[start + j] + half
            values[start + j + 1] <- values[start + j + 1] + half
            later <- later + sums[j]

module internal Knots =
    /// The ends of every refined spectrum, in Å.
    [<Literal>]
    let Bluest = 1.0

    [<Literal>]
    let Reddest = 1e7

    /// Where the first order has 1% of its peak sensitivity, and its mean step there.
    let private span (pointing: Pointing) : struct (float * float * float) =
        let order = Configuration.first pointing.Grism
        let lambda = (Pointing.lit 0.01 pointing order).Lambda

        if lambda.Length < 2 then
            Check.fail $"order {order.Name} of {pointing.Grism.Label} has no sensitivity on its trace"

        Array.min lambda, Array.max lambda, (Array.max lambda - Array.min lambda) / float (lambda.Length - 1)

    /// A wavelength for each pixel of whichever grism is finest there.
    let pixelGrid (pointings: Pointing[]) : float[] =
        let spans = pointings |> Array.distinctBy _.Grism.Label |> Array.map span

        let next (wave: float) =
            let after =
                [| for struct (low, high, step) in spans do
                       if wave < high then
                           if wave < low then low else wave + step |]

            if after.Length = 0 then
                None
            else
                Some(Array.min after, Array.min after)

        Array.unfold next -infinity

    /// Knots so many pixels apart.
    let every (pixels: float) (grid: float[]) : Knots =
        let index = Array.init grid.Length float
        let intervals = max 1 (int (Math.Round(Array.last index / pixels)))

        let inner =
            Array.init (intervals + 1) (fun j ->
                Curves.interpolate index grid (Array.last index * float j / float intervals))

        Knots(Array.concat [ [| Bluest |]; inner; [| Reddest |] ])
