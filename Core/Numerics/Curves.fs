/// Interpolation, integration and peak finding for functions that are given by samples. Abscissae ascend.
module internal Grizli.Functional.Core.Curves

open System.Runtime.Intrinsics

/// c[0] + c[1] x + c[2] x² + …
let polynomial (c: float[]) (x: float) : float =
    let mutable sum = 0.0

    for i = c.Length - 1 downto 0 do
        sum <- sum * x + c[i]

    sum

let inline private polynomialOfFour (c: float[]) (x: Vector256<float>) : Vector256<float> =
    let mutable sum = Vector256<float>.Zero

    for i = c.Length - 1 downto 0 do
        sum <- Quads.fma sum x (Vector256.Create c[i])

    sum

/// Maps some values four at a time. The last of them fills the last vector.
let inline private mapByFours
    ([<InlineIfLambda>] mapping: Vector256<float> -> Vector256<float>)
    (xs: float[])
    : float[] =
    let whole, ys = xs.Length &&& ~~~3, Array.zeroCreate xs.Length

    for i in 0..4 .. whole - 4 do
        (mapping (Vector256.Create(xs, i))).CopyTo(ys, i)

    if whole < xs.Length then
        let last =
            mapping (Vector256.Create<float>(Array.init 4 (fun i -> xs[min (whole + i) (xs.Length - 1)])))

        for i in whole .. xs.Length - 1 do
            ys[i] <- last.GetElement(i - whole)

    ys

/// A polynomial at many points.
let polynomials (c: float[]) (xs: float[]) : float[] = mapByFours (polynomialOfFour c) xs

let derivative (c: float[]) : float[] =
    Array.init (max 0 (c.Length - 1)) (fun i -> float (i + 1) * c[i + 1])

/// Inverts a polynomial that is monotonic over an interval. For a value that it does not reach, the result is
/// the nearer end.
let invert (terms: float[]) (from: float, upTo: float) : float -> float =
    let slope = derivative terms

    let first, last = polynomial terms from, polynomial terms upTo

    // Newton's method, which halves the bracket instead wherever it would leave it.
    let rec refine (value: float) (rounds: int) (low: float) (high: float) (t: float) =
        let residual = polynomial terms t - value
        let next = t - residual / polynomial slope t

        if rounds = 0 || residual = 0.0 || abs (next - t) < 1e-13 then
            t
        else
            let isBeyond = (residual > 0.0) = (last > first)
            let low = if isBeyond then low else t
            let high = if isBeyond then t else high

            refine
                value
                (rounds - 1)
                low
                high
                (if next > low && next < high then
                     next
                 else
                     0.5 * (low + high))

    fun value ->
        match (value - first) / (last - first) with
        | share when share >= 1.0 -> upTo
        | share when share > 0.0 -> refine value 60 from upTo (System.Double.Lerp(from, upTo, share))
        | _ -> from

/// `invert` for many values. Newton's method takes four at a time, and leaves to `invert` any that do not settle.
let invertEach (terms: float[]) (from: float, upTo: float) (values: float[]) : float[] =
    let slope, ofOne = derivative terms, invert terms (from, upTo)
    let first, last = polynomial terms from, polynomial terms upTo
    let low, high = Vector256.Create(min from upTo), Vector256.Create(max from upTo)

    let inline within (t: Vector256<float>) = Vector256.ClampNative(t, low, high)

    values
    |> mapByFours (fun value ->
        let mutable t =
            within (
                Vector256.Create from
                + (value - Vector256.Create first) * ((upTo - from) / (last - first))
            )

        let mutable rounds = 0
        let mutable isSettled = false

        while not isSettled && rounds < 8 do
            let next =
                within (t - (polynomialOfFour terms t - value) / polynomialOfFour slope t)

            // The error after a step is about the square of that step.
            isSettled <- Vector256.LessThanAll(Vector256.Abs(next - t), (high - low) * 1e-7)
            t <- next
            rounds <- rounds + 1

        if isSettled then
            t
        else
            Vector256.Create<float>(Array.init 4 (fun lane -> ofOne (value.GetElement lane))))

/// How many of the values are at most x.
let countUpTo (xs: float[]) (x: float) : int =
    let mutable low = 0
    let mutable high = xs.Length

    while low < high do
        let middle = (low + high) >>> 1

        if xs[middle] <= x then
            low <- middle + 1
        else
            high <- middle

    low

/// The interval that holds x, or the first or last one.
let interval (xs: float[]) (x: float) : int =
    max 0 (min (xs.Length - 2) (countUpTo xs x - 1))

/// The straight line through samples i and i + 1.
let inline along (xs: float[]) (ys: float[]) (i: int) (x: float) : float =
    let width = xs[i + 1] - xs[i]

    if width > 0.0 then
        ys[i] + (ys[i + 1] - ys[i]) * ((x - xs[i]) / width)
    else
        ys[i + 1]

/// Linear between the samples, and constant beyond them.
let interpolate (xs: float[]) (ys: float[]) (x: float) : float =
    if x <= xs[0] then ys[0]
    elif x >= xs[xs.Length - 1] then ys[ys.Length - 1]
    else along xs ys (interval xs x) x

/// Linear between the samples and beyond them.
let extrapolate (xs: float[]) (ys: float[]) (x: float) : float = along xs ys (interval xs x) x

/// The integral by trapezoids from the first sample to each.
let cumulative (xs: float[]) (ys: float[]) : float[] =
    let sums = Array.zeroCreate xs.Length

    for i in 1 .. xs.Length - 1 do
        sums[i] <- sums[i - 1] + 0.5 * (ys[i] + ys[i - 1]) * (xs[i] - xs[i - 1])

    sums

let integral (xs: float[]) (ys: float[]) : float = Array.last (cumulative xs ys)

/// From `first` in equal steps, without `last`.
let steps (first: float) (last: float) (step: float) : float[] =
    let count = ceil ((last - first) / step)

    if not (count <= 2e7) then
        Check.fail $"steps of {step} from {first} to {last} are too many"

    Array.init (max 0 (int count)) (fun i -> first + float i * step)

/// Equal steps in ln(1 + z), without `last`.
let logGrid (first: float) (last: float) (step: float) : float[] =
    steps (log (1.0 + first)) (log (1.0 + last)) step
    |> Array.map (fun x -> exp x - 1.0)

/// The grid that has the most samples. The choice does not depend on the grids' order.
let longest (grids: float[][]) : float[] =
    grids |> Array.maxBy (fun xs -> xs.Length, xs[0], Array.last xs)

/// The samples of two ascending grids, in one ascending order.
let merge (xs: float[], ys: 'T[]) (otherXs: float[], otherYs: 'T[]) : float[] * 'T[] =
    let count = xs.Length + otherXs.Length
    let allXs, allYs = Array.zeroCreate count, Array.zeroCreate count
    let mutable i = 0

    for k in 0 .. count - 1 do
        if i < xs.Length && (k - i = otherXs.Length || xs[i] <= otherXs[k - i]) then
            allXs[k] <- xs[i]
            allYs[k] <- ys[i]
            i <- i + 1
        else
            allXs[k] <- otherXs[k - i]
            allYs[k] <- otherYs[k - i]

    allXs, allYs

/// The index of the first largest value.
let indexOfMax (values: float[]) : int =
    let mutable best = 0
    let mutable most = if values.Length > 0 then values[0] else nan

    for i in 1 .. values.Length - 1 do
        if values[i] > most then
            best <- i
            most <- values[i]

    best

let indexOfMin (values: float[]) : int = indexOfMax (Array.map (~-) values)

/// ln Σ exp, without overflow.
let logSum (logs: float[]) : float =
    let top = logs[indexOfMax logs]
    let mutable sum = 0.0

    for value in logs do
        if not (value < top - 50.0) then
            sum <- sum + exp (value - top)

    top + log sum

/// ln(eᵃ + eᵇ), without overflow.
let logAdd (a: float) (b: float) : float =
    let high, low = System.Math.Max(a, b), System.Math.Min(a, b)

    if low > high - 40.0 then
        high + log (1.0 + exp (low - high))
    else
        high

/// The vertex of the parabola through sample i and its neighbours; the sample itself at an end or on a level stretch.
let vertex (xs: float[]) (ys: float[]) (i: int) : float =
    if i = 0 || i = xs.Length - 1 then
        xs[i]
    else
        let left = (ys[i] - ys[i - 1]) / (xs[i] - xs[i - 1])
        let right = (ys[i + 1] - ys[i]) / (xs[i + 1] - xs[i])

        if left = right then
            xs[i]
        else
            0.5 * (xs[i - 1] + xs[i])
            + 0.5 * (xs[i + 1] - xs[i - 1]) * left / (left - right)

/// Akima's (1970) spline, evaluated at ascending `points`. Math.NET's differs at the two ends, where a posterior at the
/// edge of its grid has its peak.
let akima (xs: float[]) (ys: float[]) (points: float[]) : float[] =
    let n = xs.Length
    let chords = Array.zeroCreate (n + 3)

    for i in 0 .. n - 2 do
        chords[i + 2] <- (ys[i + 1] - ys[i]) / (xs[i + 1] - xs[i])

    if n = 2 then
        Array.fill chords 0 5 chords[2]
    else
        for i in 1..2 do
            chords[2 - i] <- 2.0 * chords[3 - i] - chords[4 - i]
            chords[n + i] <- 2.0 * chords[n + i - 1] - chords[n + i - 2]

    let slopes =
        Array.init n (fun i ->
            let after, before =
                abs (chords[i + 3] - chords[i + 2]), abs (chords[i + 1] - chords[i])

            if after + before > 0.0 then
                (after * chords[i + 1] + before * chords[i + 2]) / (after + before)
            else
                0.5 * (chords[i + 1] + chords[i + 2]))

    let values = Array.zeroCreate points.Length
    let mutable i = 0

    for k in 0 .. points.Length - 1 do
        let x = points[k]

        while i < n - 2 && xs[i + 1] <= x do
            i <- i + 1

        let width = xs[i + 1] - xs[i]
        let t = (x - xs[i]) / width
        let start, finish, chord = slopes[i], slopes[i + 1], chords[i + 2]

        let bend = 3.0 * chord - 2.0 * start - finish + t * (start + finish - 2.0 * chord)
        values[k] <- ys[i] + width * t * (start + t * bend)

    values

/// Local maxima of at least `height`, the highest first, each at least `distance` samples from any higher one kept.
/// The middle of a level top counts; the two ends do not.
let peaks (height: float) (distance: int) (ys: float[]) : int[] =
    let tops = ResizeArray()

    for i in 1 .. ys.Length - 2 do
        if ys[i] >= height && ys[i] > ys[i - 1] then
            let mutable next = i + 1

            while next < ys.Length - 1 && ys[next] = ys[i] do
                next <- next + 1

            if ys[next] < ys[i] then
                tops.Add((i + next - 1) / 2)

    let kept, isNearKept = ResizeArray(), Array.zeroCreate ys.Length

    for top in tops.ToArray() |> Array.sortWith (fun a b -> compare ys[b] ys[a]) do
        if not isNearKept[top] then
            kept.Add top

            for i in max 0 (top - distance + 1) .. min (ys.Length - 1) (top + distance - 1) do
                isNearKept[i] <- true

    kept.ToArray()
