/// Adaptive trapezoid quadrature of a probability density, by bisection. The density is given by its logarithm `logs`
/// at ascending abscissae `xs`.
module internal Grizli.Functional.Core.AdaptiveGrid

open System

/// An interval is halved while the trapezoid rule could miss this much of the whole probability there.
[<Literal>]
let private Tolerance = 5e-4

/// A peak between two samples may rise this many times as far as the parabola through them and a neighbour.
[<Literal>]
let private PeakSafetyFactor = 12.0

/// The middles of the intervals that are wider than `finest` and not yet resolved.
let gaps (finest: float) (xs: float[]) (logs: float[]) : float[] =
    let last, top, found = xs.Length - 1, logs[Curves.indexOfMax logs], ResizeArray()

    let total = Curves.integral xs (logs |> Array.map (fun value -> exp (value - top)))

    // Minus the second derivative. An end takes that of its neighbour.
    let curvatures =
        Array.init xs.Length (fun near ->
            let i = max 1 (min (last - 1) near)

            let slope (k: int) =
                (logs[k + 1] - logs[k]) / (xs[k + 1] - xs[k])

            if last < 2 then
                0.0
            else
                2.0 * (slope (i - 1) - slope i) / (xs[i + 1] - xs[i - 1]))

    for i in 0 .. last - 1 do
        let width, step = xs[i + 1] - xs[i], logs[i + 1] - logs[i]

        let rise =
            Math.Max(0.0, Math.Max(curvatures[i], curvatures[i + 1])) * width * width / 8.0

        let sag = Math.Max(abs curvatures[i], abs curvatures[i + 1]) * width * width / 8.0

        let maxMass =
            width
            * exp (Math.Min(50.0, Math.Max(logs[i], logs[i + 1]) + PeakSafetyFactor * rise - top))

        if
            width > finest
            && maxMass * Math.Min(1.0, sag + step * step / 12.0) > Tolerance * total
        then
            found.Add(xs[i] + 0.5 * width)

    found.ToArray()

/// Adds samples until there are no gaps in the density that `toLogs` makes of their values.
[<TailCall>]
let rec refine
    (finest: float)
    (sample: float[] -> float[])
    (toLogs: float[] -> float[] -> float[])
    (xs: float[], values: float[])
    : float[] * float[] =
    match gaps finest xs (toLogs xs values) with
    | [||] -> xs, values
    | added -> refine finest sample toLogs (Curves.merge (xs, values) (added, sample added))

/// The logarithm of the density, once that is blurred by a Gaussian. Samples that are far apart stay as they are.
let blur (sigma: float) (xs: float[]) (logs: float[]) : float[] =
    let widths, result =
        Posterior.masses xs (Array.create xs.Length 1.0), Array.copy logs

    let mutable first = 0
    let mutable after = 0

    for i in 0 .. xs.Length - 1 do
        while first < xs.Length && xs[first] <= xs[i] - 6.0 * sigma do
            first <- first + 1

        while after < xs.Length && xs[after] <= xs[i] + 6.0 * sigma do
            after <- after + 1

        if after - first > 1 then
            let top = Array.max logs[first .. after - 1]
            let mutable sum = 0.0
            let mutable weight = 0.0

            for j in first .. after - 1 do
                let share = widths[j] * exp (-0.5 * pown ((xs[j] - xs[i]) / sigma) 2)
                sum <- sum + share * exp (logs[j] - top)
                weight <- weight + share

            result[i] <- top + log (sum / weight)

    result
