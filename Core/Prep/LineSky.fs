/// The sky of a frame with stripes, or with no room between its spectra.
/// 1. Each part of each line along the dispersion gets a free level, that of its darker bins. Stripes that cross the
///    spectra are measured against those levels.
/// 2. `LineLight` divides the levels into light, sky, and the stripes that run along the spectra.
/// 3. The profile and the surface are fitted to the data less that light.
module internal Grizli.Functional.Core.LineSky

open System
open MathNet.Numerics.Statistics

/// A bin that may hold so much light has a quarter of the full weight. A line's level needs many pixels.
[<Literal>]
let private FaintLight = 0.1

/// Lines that are this much brighter than most have half the weight in the terms that cross them.
[<Literal>]
let private BrightLine = 0.3

/// The rounds in which the lines' levels and the light above them are found.
[<Literal>]
let private Rounds = 5

/// The pixels in a part of a line, where no amplifiers divide it.
[<Literal>]
let private PartLength = 512

/// The weighted mean of the bins in each part of each line. `partOf` gives a bin's part.
let private partLevels
    (lines: int)
    (partOf: int[])
    (weights: float[])
    (counts: float[])
    (light: float32[])
    (values: float[])
    : LineLevels =
    let total (value: int -> float) =
        let totals = Array.zeroCreate (Array.last partOf + 1)

        for i in 0 .. partOf.Length - 1 do
            totals[partOf[i]] <- totals[partOf[i]] + weights[i] * counts[i] * value i

        totals

    let sums: SkyFit.Sums =
        { Residuals = total (fun i -> values[i])
          Weights = total (fun _ -> 1.0)
          SquaredWeights = total (fun i -> weights[i])
          Light = total (fun i -> float light[i]) }

    SkyFit.toLevels lines (Array.map2 (fun sum weight -> sum / max 1e-100 weight) sums.Residuals sums.Weights) sums

/// The parts' values in each bin, linear between the parts' middles.
let private spread (bins: Grid<float32>) (values: float[]) : float[] =
    let lines = bins.Columns
    let parts = values.Length / lines

    Array.init bins.Cells.Length (fun i ->
        let place =
            Math.Clamp((float (i / lines) + 0.5) * float parts / float bins.Rows - 0.5, 0.0, float (parts - 1))

        let before, after = int place, min (int place + 1) (parts - 1)
        Double.Lerp(values[before * lines + i % lines], values[after * lines + i % lines], place - floor place))

/// Fits every term, and returns the surface's knots. `model` is the model's mean in each bin.
let measure (rules: ResidualSkyRules) (fit: SkyFit.Fit) (model: float32[]) : Grid<float> =
    let bins, crossing = fit.Bins.Values, SkyFit.crossingAmplifiers rules
    let lines, isAlong = bins.Columns, rules.Readout.IsSome && crossing.IsNone
    let hasProfile = rules.HasProfile || crossing.IsSome

    let parts =
        if isAlong then
            fit.Stripes.Values.Rows
        else
            max 1 ((bins.Rows * SkyFit.BinLength + PartLength / 2) / PartLength)

    let partOf =
        Array.init model.Length (fun i -> i / lines * parts / bins.Rows * lines + i % lines)

    let levelsOf (light: float32[]) (counts: float[]) (values: float[]) =
        partLevels lines partOf (ResidualLight.weigh FaintLight light) counts light values

    /// Puts other light in the place of that which `Bins` holds.
    let replace (held: float[]) (light: float[]) =
        SkyFit.store fit.Bins (bins.Cells |> Array.mapi (fun i sum -> float sum - held[i] + light[i]))

    let overSurface (held: float[]) (values: float[]) =
        values |> Array.mapi (fun i value -> value - float bins.Cells[i] + held[i])

    let improve (held: float[], light: float32[], (values: float[], counts: float[])) (_: int) =
        let levels = (levelsOf light counts (overSurface held values)).Means
        let own, usual = Array.map (Array.get levels) partOf, Statistics.Median levels

        let weights =
            (ResidualLight.weigh FaintLight light, own)
            ||> Array.map2 (fun weight level -> weight / (1.0 + pown (max 0.0 (level - usual) / BrightLine) 2))

        replace held own

        if crossing.IsSome then
            SkyFit.fitCrossingStripes fit weights light

        if hasProfile then
            SkyFit.fitProfile fit weights light

        let next = SkyFit.binned fit
        SkyFit.fitSurface rules fit weights own next |> ignore
        own, SkyFit.doubts model (SkyFit.residuals fit next ||> ResidualLight.estimate), next

    let first =
        Array.zeroCreate model.Length, SkyFit.doubts model (Array.zeroCreate model.Length), SkyFit.binned fit

    let held, light, (values, counts) = List.fold improve first [ 1..Rounds ]
    let levels = levelsOf light counts (overSurface held values)

    let stripes, lineLight =
        LineLight.separate
            { Stripes =
                if isAlong then
                    StripeFilter.measure levels
                else
                    StripeFilter.none
              Blocks = defaultArg crossing 1
              IsFilled = rules.IsFilled
              Model = (levelsOf light counts (Array.map float model)).Means }
            levels

    if isAlong then
        SkyFit.store fit.Stripes stripes

    let floor = spread bins lineLight

    let weights =
        Array.map2 (fun doubt level -> Single.Hypot(doubt, float32 level)) light floor
        |> ResidualLight.weigh FaintLight

    replace held floor

    let settle (_: Grid<float>) (_: int) =
        if hasProfile then
            SkyFit.fitProfile fit weights light

        SkyFit.fitSurface rules fit weights floor (SkyFit.binned fit)

    List.fold settle (SkyFit.fitSurface rules fit weights floor (SkyFit.binned fit)) [ 1..2 ]
