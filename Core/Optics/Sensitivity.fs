/// Curves of count rate for unit f_λ and unit bandwidth.
module internal Grizli.Functional.Core.Sensitivity

open System
open System.Runtime.CompilerServices

/// Converts a curve's wavelengths to Å, if their size shows that they are in µm. Its values are per Å either way.
let inAngstroms (curve: Spectrum) : Spectrum =
    if Array.last curve.WavelengthValue < 100.0 then
        Spectrum.create (curve.WavelengthValue |> Array.map ((*) 1e4)) curve.FluxValue
    else
        curve

/// The wavelengths beyond which a curve stays under a thousandth of its peak; none if it is nowhere positive.
let passband (curve: Spectrum) : struct (float * float) option =
    let isLit = (<) (1e-3 * Array.max curve.FluxValue)

    match Array.tryFindIndex isLit curve.FluxValue, Array.tryFindIndexBack isLit curve.FluxValue with
    | Some first, Some last ->
        Some(
            struct (curve.WavelengthValue[max 0 (first - 1)],
                    curve.WavelengthValue[min (curve.WavelengthValue.Length - 1) (last + 1)])
        )
    | _ -> None

/// The same curve, with zeros for twice its width on either side. One pixel of a zeroth order can span the whole band,
/// and a bin counts only if the curve covers it.
let padded (curve: Spectrum) : Spectrum =
    let width = curve.Last - curve.First
    let near, far = 1e-9 * width, 2.0 * width

    { WavelengthValue =
        Array.concat
            [ [| curve.First - far; curve.First - near |]
              curve.WavelengthValue
              [| curve.Last + near; curve.Last + far |] ]
      FluxValue = Array.concat [ [| 0.0; 0.0 |]; curve.FluxValue; [| 0.0; 0.0 |] ] }

/// From a row of a JWST photom table. A source of `megajanskys` × `response` gives 1 DN/s in `bandwidth` Å, and so
/// S = λ² / (c · f_ν · bandwidth). The table's padding, which is zero, is left out.
let ofPhotom (megajanskys: float) (bandwidth: float) (wave: float[]) (response: float[]) : Spectrum =
    Check.positive "PHOTMJSR × PIXAR_SR" megajanskys
    Check.positive "the dispersion" bandwidth
    Check.sameLength "RELRESPONSE" wave.Length response.Length
    let cgsPerMegajansky = 1e-17

    let wave, response =
        Array.zip wave response
        |> Array.filter (fun (w, r) -> w > 0.0 && r > 0.0 && System.Double.IsFinite(w + r))
        |> Array.unzip

    let curve = inAngstroms (Spectrum.create wave response)

    { curve with
        FluxValue =
            (curve.WavelengthValue, curve.FluxValue)
            ||> Array.map2 (fun w r -> w * w / (AbSystem.LightSpeed * cgsPerMegajansky * megajanskys * r * bandwidth)) }

/// From the count rate that 1 Jy gives in one column, which is `bandwidth` Å wide.
let ofRatePerJansky (bandwidth: float) (rates: Spectrum) : Spectrum =
    ofPhotom 1e-6 bandwidth rates.WavelengthValue (rates.FluxValue |> Array.map (fun rate -> 1.0 / rate))

/// One interval of a curve. At u Å from its start, the integral from the curve's first sample is
/// UpTo + u · (Height + u · HalfSlope).
[<Struct>]
type private Stretch =
    { From: float
      Until: float
      UpTo: float
      Height: float
      HalfSlope: float }

/// What `integrals` keeps of a curve.
[<Sealed>]
type private Indexed(curve: Spectrum) =
    let wave = curve.WavelengthValue

    // The two outer samples at either end may be the far ones of `padded`.
    let skipped = if wave.Length > 6 then 2 else 0
    let low, high = wave[skipped], wave[wave.Length - 1 - skipped]
    let steps = 2 * wave.Length
    let perAngstrom = if high > low then float steps / (high - low) else 0.0

    let intervals =
        Array.init (steps + 1) (fun step -> Curves.interval wave (low + (high - low) * float step / float steps))

    member val Stretches: Stretch[] =
        let values, upTo = curve.FluxValue, Curves.cumulative wave curve.FluxValue

        Array.init (wave.Length - 1) (fun i ->
            { From = wave[i]
              Until = wave[i + 1]
              UpTo = upTo[i]
              Height = values[i]
              HalfSlope =
                if wave[i + 1] > wave[i] then
                    0.5 * (values[i + 1] - values[i]) / (wave[i + 1] - wave[i])
                else
                    0.0 })

    /// An interval of the curve at or just before the one that holds a wavelength, from a table at even steps.
    [<MethodImpl(MethodImplOptions.AggressiveInlining)>]
    member _.Near(at: float) : int =
        let step =
            Double.MinNative(Double.MaxNative((at - low) * perAngstrom, 0.0), float steps)

        intervals[Double.ConvertToIntegerNative<int> step]

/// Keeps each curve's index for as long as the curve lives.
let private indexCache = ConditionalWeakTable<Spectrum, Indexed>()

let private indexOf (curve: Spectrum) : Indexed = Indexed curve

/// As `Spectrum.integrals`, but faster for a curve that is binned for every source and has dozens of samples in a bin.
let integrals (edges: float[]) (curve: Spectrum) : float[] =
    let index = indexCache.GetValue(curve, indexOf)
    let stretches, sums = index.Stretches, Array.zeroCreate (edges.Length - 1)
    let last, bluest, reddest = stretches.Length - 1, curve.First, curve.Last
    let mutable wholeBefore, partBefore = 0.0, 0.0

    for e in 0 .. edges.Length - 1 do
        let edge = edges[e]
        let near = index.Near edge

        // The first step is taken without a branch, which the processor could not predict.
        let mutable j =
            Math.Min(last, near + Convert.ToInt32(stretches[near].Until <= edge))

        while j > 0 && stretches[j].From > edge do
            j <- j - 1

        while j < last && stretches[j].Until <= edge do
            j <- j + 1

        let stretch = &stretches[j]
        let u = edge - stretch.From
        let part = u * (stretch.Height + u * stretch.HalfSlope)

        if e > 0 && edges[e - 1] >= bluest && edge <= reddest then
            sums[e - 1] <- (stretch.UpTo - wholeBefore) + (part - partBefore)

        wholeBefore <- stretch.UpTo
        partBefore <- part

    sums
