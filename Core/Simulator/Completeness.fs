/// The bins in which injected sources are counted, and the uncertainty of a share of them.
module internal Grizli.Functional.Core.Completeness

/// The least of 1, 2 and 5 times a power of ten that cuts a span into at most `most` steps.
let roundStep (most: int) (span: float) : float =
    let least = span / float most
    let decade = 10.0 ** floor (log10 least)

    [ 1.0; 2.0; 5.0; 10.0 ]
    |> List.map ((*) decade)
    |> List.find (fun step -> step >= least)

/// Edges at multiples of a step, which hold every value; a bin includes its lower edge. The first and the last bin
/// widen to take the outer 2% of the values, so that a long tail makes no run of nearly empty bins.
let edges (step: float) (values: float[]) : float[] =
    match Array.sort values with
    | [||] -> [||]
    | sorted ->
        let binOf (value: float) = int (floor (value / step))
        let tail = sorted.Length / 50

        [| binOf sorted[0]
           yield! [| binOf sorted[tail] + 1 .. binOf sorted[sorted.Length - 1 - tail] |]
           binOf (Array.last sorted) + 1 |]
        |> Array.map (fun multiple -> float multiple * step)

/// The bin of a value. One that rounding puts beyond the edges goes in the nearest bin.
let binOf (edges: float[]) (value: float) : int =
    edges[1 .. edges.Length - 2]
    |> Array.sumBy (fun edge -> if value >= edge then 1 else 0)

/// The 68% interval of a binomial share, after Wilson (1927, JASA 22, 209). NaN for no trials.
let interval (successes: int) (trials: int) : float * float =
    let k, n = float successes, float trials
    let half = sqrt (k * (n - k) / n + 0.25)
    (k + 0.5 - half) / (n + 1.0), (k + 0.5 + half) / (n + 1.0)
