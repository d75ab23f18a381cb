/// NIRCam's first order as F. Sun's tables give it (Sun et al. 2023, ApJ 953, 53):
///     along = Σ L[k] · (λ − 3.95 µm)ᵏ, across = Σ T[k] · alongᵏ
/// where each coefficient is a polynomial in the source's offset from pixel (1024, 1024), counted from 0. Both are
/// multiplied out into GRISMCONF's form, which is exact.
module internal Grizli.Functional.Core.SunTrace

/// How many terms of the position each power of the wavelength has, in a DISPL table.
let dispersionTerms: int[] = [| 6; 6; 3; 1 |]

/// How many terms of the position each power of the distance along the trace has, in a DISP table.
let traceTerms: int[] = [| 10; 10; 10 |]

/// The wavelengths in µm at t = 0 and t = 1, which enclose every long-wave filter.
[<Literal>]
let private Bluest = 2.3

[<Literal>]
let private Reddest = 5.2

[<Literal>]
let private ReferenceWave = 3.95

/// The tables' origin, in pixels that count from 1.
[<Literal>]
let private Origin = 1025.0

/// A polynomial in t, x and y: the three powers of each term, and its coefficient.
type private Terms = ((int * int * int) * float)[]

let private add (parts: Terms seq) : Terms =
    Array.concat parts
    |> Array.groupBy fst
    |> Array.map (fun (powers, same) -> powers, Array.sumBy snd same)

let private multiply (a: Terms) (b: Terms) : Terms =
    add [ for (t, x, y), one in a -> [| for (u, v, w), other in b -> (t + u, x + v, y + w), one * other |] ]

let private power (n: int) (terms: Terms) : Terms =
    List.replicate n terms |> List.fold multiply [| (0, 0, 0), 1.0 |]

/// The powers of x and y in aXe's order, up to a degree. The tables have the same order.
let private powersUpTo (degree: int) : (int * int)[] =
    [| for sum in 0..degree do
           for y in 0..sum -> sum - y, y |]

let private ofPosition (coefficients: float[]) : Terms =
    let x, y =
        [| (0, 1, 0), 1.0; (0, 0, 0), -Origin |], [| (0, 0, 1), 1.0; (0, 0, 0), -Origin |]

    Seq.zip coefficients (powersUpTo 3)
    |> Seq.map (fun (value, (i, j)) -> multiply (power i x) (power j y) |> multiply [| (0, 0, 0), value |])
    |> add

/// A table's power series in some variable, where `counts` are the numbers of coefficients of each power.
let private series (counts: int[]) (table: float[]) (variable: Terms) : Terms =
    Check.sameLength "the table" (Array.sum counts) table.Length
    let starts = Array.scan (+) 0 counts

    counts
    |> Array.mapi (fun k count -> multiply (ofPosition (Array.sub table starts[k] count)) (power k variable))
    |> add

/// For each power of t, a polynomial in the position.
let private byPowerOfT (terms: Terms) : float[][] =
    let value = dict terms
    let highest = terms |> Array.map (fun ((t, _, _), _) -> t) |> Array.max
    let degree = terms |> Array.map (fun ((_, x, y), _) -> x + y) |> Array.max

    Array.init (highest + 1) (fun t ->
        powersUpTo degree
        |> Array.map (fun (x, y) -> if value.ContainsKey(t, x, y) then value[t, x, y] else 0.0))

/// The polynomials of a DISPL table and a DISP table. GRISMC disperses along the detector's columns.
let parametric (isAlongColumns: bool) (dispersion: float[]) (trace: float[]) : Parametric =
    let wave = [| (0, 0, 0), Bluest - ReferenceWave; (1, 0, 0), Reddest - Bluest |]
    let along = series dispersionTerms dispersion wave
    let across = series traceTerms trace along

    { DispX = byPowerOfT (if isAlongColumns then across else along)
      DispY = byPowerOfT (if isAlongColumns then along else across)
      DispL = [| [| 1e4 * Bluest |]; [| 1e4 * (Reddest - Bluest) |] |] }
