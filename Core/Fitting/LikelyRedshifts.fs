/// Makes a quick scan exact where it matters. The likeliest redshifts are fitted exactly, and then ever more of them,
/// until the errors seen so far could hardly move p(z) in the rest.
module internal Grizli.Functional.Core.LikelyRedshifts

/// The share of the probability that the quick values may misplace.
[<Literal>]
let private Tolerance = 0.005

[<Literal>]
let private FirstBatch = 16

/// A redshift needs no exact fit if ln p(z) is this far below its peak, beyond any error that has been seen.
[<Literal>]
let private Unlikely = 15.0

/// The tops of this many peaks are always exact. Peaks are at least `PeakSeparation` apart in ln(1 + z).
[<Literal>]
let private Peaks = 3

[<Literal>]
let private PeakSeparation = 0.01

/// The highest peaks, each with its two neighbours.
let private tops (logZs: float[]) (logs: float[]) : int[] =
    let left = Array.copy logs

    [| for _ in 1..Peaks do
           let top = Curves.indexOfMax left
           yield! [ max 0 (top - 1); top; min (logs.Length - 1) (top + 1) ]

           for i in 0 .. left.Length - 1 do
               if abs (logZs[i] - logZs[top]) < PeakSeparation then
                   left[i] <- -infinity |]

/// Replaces some of a scan's `values` by those that `exact` gives for their indices. `toLogs` makes ln p(z) of the
/// values, which changes by about `logPerValue` for each unit of one.
let settle
    (exact: int[] -> float[])
    (toLogs: float[] -> float[], logPerValue: float)
    (logZs: float[])
    (values: float[])
    : float[] =
    let settled, isExact = Array.copy values, Array.zeroCreate values.Length
    let widths = Posterior.masses logZs (Array.create logZs.Length 1.0)

    let rec extend (count: int) (worst: float) (logs: float[]) =
        let least = logs[Curves.indexOfMax logs] - Unlikely - 2.0 * worst

        let waiting =
            Array.init logs.Length id
            |> Array.filter (fun i -> not isExact[i] && logs[i] > least)

        System.Array.Sort(waiting |> Array.map (fun i -> -logs[i]), waiting)

        let batch =
            Array.append (Array.truncate count waiting) (tops logZs logs)
            |> Array.filter (fun i -> not isExact[i])
            |> Array.distinct
            |> Array.sort

        let errors =
            (batch, exact batch)
            ||> Array.map2 (fun i value ->
                settled[i] <- value
                isExact[i] <- true
                logPerValue * abs (value - values[i]))

        if batch.Length > 0 then
            let now, most = toLogs settled, max worst (Array.max errors)
            let top = now[Curves.indexOfMax now]
            let mutable known, unsure = 0.0, 0.0

            for i in 0 .. now.Length - 1 do
                if isExact[i] then
                    known <- known + widths[i] * exp (now[i] - top)
                else
                    unsure <- unsure + widths[i] * exp (min 50.0 (now[i] + 2.0 * most - top))

            if
                unsure * min 1.0 (Array.average errors) > Tolerance * (known + unsure)
                || not isExact[Curves.indexOfMax now]
            then
                extend (2 * count) most now

    extend FirstBatch 0.0 (toLogs values)
    settled
