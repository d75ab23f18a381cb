/// Functions of observed wavelength, for continua that assume no physics.
module internal Grizli.Functional.Core.Bases

open System

let private checkRange (low: float) (high: float) : unit =
    if not (low > 0.0 && high > low + 1.0 && high < 1e7) then
        Check.fail $"{low} to {high} Å is not a range of wavelengths"

/// (λ / pivot − 1)ⁱ for i from 0 to `order`, each sampled at 1,000 wavelengths.
let polynomials (low: float) (high: float) (pivot: float) (order: int) : Template[] =
    checkRange low high
    Check.notNegative "the polynomial's order" (float order)
    let wave = Array.init 1000 (fun i -> low + (high - low) * float i / 999.0)

    Array.init (order + 1) (fun i ->
        Template.create $"poly {i}" (Spectrum.sample wave (fun x -> pown (x / pivot - 1.0) i)))

/// The B-splines that are not zero at x, which lies in knots[span] .. knots[span + 1], by de Boor's recurrence.
let private splinesAt (knots: float[]) (span: int) (x: float) (values: float[]) : unit =
    values[0] <- 1.0

    for degree in 1 .. values.Length - 1 do
        let mutable carried = 0.0

        for r in 0 .. degree - 1 do
            let left, right = knots[span + r + 1 - degree], knots[span + r + 1]
            let share = values[r] / (right - left)
            values[r] <- carried + (right - x) * share
            carried <- (x - left) * share

        values[degree] <- carried

/// `count` B-splines with even knots in λ or in ln λ, sampled at each Å. Each is cut where under 1e-4 of its peak.
let splines (low: float) (high: float) (degree: int) (count: int) (logarithmic: bool) : Template[] =
    checkRange low high

    if degree < 0 || count <= degree then
        Check.fail $"splines of degree {degree} cannot number {count}"

    let wave = Curves.steps low (high + 0.5) 1.0
    let abscissa (x: float) = if logarithmic then log x else x

    let first, width, spans =
        abscissa low, abscissa (Array.last wave) - abscissa low, count - degree

    let knots =
        Array.init (count + degree + 1) (fun i -> float (Math.Clamp(i - degree, 0, spans)))

    let starts, samples =
        Array.zeroCreate<int> count, Array.init count (fun _ -> ResizeArray<float>())

    let values = Array.zeroCreate (degree + 1)

    for k in 0 .. wave.Length - 1 do
        let x = (abscissa wave[k] - first) / width * float spans
        let span = min (spans - 1) (int x)
        splinesAt knots (span + degree) x values

        for r in 0..degree do
            if samples[span + r].Count = 0 then
                starts[span + r] <- k

            samples[span + r].Add values[r]

    Array.init count (fun i ->
        let own, start = samples[i].ToArray(), starts[i]

        if own.Length = 0 then
            Check.fail $"{count} splines are too many for {low} to {high} Å"

        let top = Curves.indexOfMax own
        let near = [| max 0 (start - 1) .. min (wave.Length - 1) (start + own.Length) |]

        let kept =
            Array.concat
                [ (if near[0] > 0 then [| 0 |] else [||])
                  near
                  (if Array.last near < wave.Length - 1 then
                       [| wave.Length - 1 |]
                   else
                       [||]) ]

        let valueAt k =
            if k >= start && k < start + own.Length && own[k - start] >= 1e-4 * own[top] then
                own[k - start]
            else
                0.0

        Template.create
            $"bspl {i} {wave[start + top]:F0}"
            { WavelengthValue = kept |> Array.map (fun k -> wave[k])
              FluxValue = Array.map valueAt kept })

/// Cubic splines whose knots are λ / `resolution` apart.
let splinesOfResolution (low: float) (high: float) (resolution: float) : Template[] =
    Check.positive "the splines' resolution" resolution
    splines low high 3 (max 4 ((Curves.logGrid low high (1.0 / resolution)).Length + 2)) true

/// For each pair of neighbouring edges, 1 between them and 0 elsewhere. `prefix` begins each name.
let steps (prefix: string) (edges: float[]) : Template[] =
    edges
    |> Array.pairwise
    |> Array.map (fun (low, high) ->
        checkRange low high

        Template.create
            $"{prefix} {low:F0}-{high:F0}"
            { WavelengthValue = [| 0.0; low; low; high; high; 1e9 |]
              FluxValue = [| 0.0; 0.0; 1.0; 1.0; 0.0; 0.0 |] })
