/// Samples a density until it is resolved. Its logarithm is given, at ascending places.
module internal Grizli.Functional.Core.AdaptiveGrid

open System

/// An interval is halved while the trapezoid rule could miss this much of the whole probability there.
[<Literal>]
let private Tolerance = 5e-4

/// A peak between two samples may rise this many times as far as the parabola through them and a neighbour.
[<Literal>]
let private Caution = 12.0

/// The middles of the intervals that are wider than `finest` and not yet resolved.
let gaps (finest: float) (places: float[]) (logs: float[]) : float[] =
    let last, top, found =
        places.Length - 1, logs[Curves.indexOfMax logs], ResizeArray()

    let total =
        Curves.integral places (logs |> Array.map (fun value -> exp (value - top)))

    // Minus the second derivative. An end takes that of its neighbour.
    let bends =
        Array.init places.Length (fun near ->
            let i = max 1 (min (last - 1) near)

            let slope (k: int) =
                (logs[k + 1] - logs[k]) / (places[k + 1] - places[k])

            if last < 2 then
                0.0
            else
                2.0 * (slope (i - 1) - slope i) / (places[i + 1] - places[i - 1]))

    for i in 0 .. last - 1 do
        let width, step = places[i + 1] - places[i], logs[i + 1] - logs[i]
        let rise = Math.Max(0.0, Math.Max(bends[i], bends[i + 1])) * width * width / 8.0
        let sag = Math.Max(abs bends[i], abs bends[i + 1]) * width * width / 8.0

        let most =
            width
            * exp (Math.Min(50.0, Math.Max(logs[i], logs[i + 1]) + Caution * rise - top))

        if
            width > finest
            && most * Math.Min(1.0, sag + step * step / 12.0) > Tolerance * total
        then
            found.Add(places[i] + 0.5 * width)

    found.ToArray()

/// Adds samples until there are no gaps in the density that `toLogs` makes of their values.
[<TailCall>]
let rec refine
    (finest: float)
    (sample: float[] -> float[])
    (toLogs: float[] -> float[] -> float[])
    (places: float[], values: float[])
    : float[] * float[] =
    match gaps finest places (toLogs places values) with
    | [||] -> places, values
    | added ->
        let allPlaces, allValues =
            Array.append places added, Array.append values (sample added)

        Array.Sort(allPlaces, allValues)
        refine finest sample toLogs (allPlaces, allValues)

/// The logarithm of the density, once that is blurred by a Gaussian. Samples that are far apart stay as they are.
let blur (sigma: float) (places: float[]) (logs: float[]) : float[] =
    let widths, result =
        Posterior.masses places (Array.create places.Length 1.0), Array.copy logs

    for i in 0 .. places.Length - 1 do
        let first, after =
            Curves.countUpTo places (places[i] - 6.0 * sigma), Curves.countUpTo places (places[i] + 6.0 * sigma)

        if after - first > 1 then
            let top = Array.max logs[first .. after - 1]
            let mutable sum, weight = 0.0, 0.0

            for j in first .. after - 1 do
                let share = widths[j] * exp (-0.5 * pown ((places[j] - places[i]) / sigma) 2)
                sum <- sum + share * exp (logs[j] - top)
                weight <- weight + share

            result[i] <- top + log (sum / weight)

    result
