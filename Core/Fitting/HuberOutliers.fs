namespace Grizli.Functional.Core

open System
open System.Runtime.Intrinsics
open Grizli.Functional.Core.Lanes

/// Huber's loss differs from χ² only at pixels beyond its limit, and a scan's models differ little from one another. So the
/// residuals of one model, and a bound on the change from it, rule out nearly every pixel without forming the new model.
[<NoComparison; ReferenceEquality>]
type internal HuberOutliers =
    {
        Source: DispersionOperator
        Pixels: Window
        Limit: float
        /// The first model's binned spectrum and background.
        Spectrum: float[]
        Level: float
        /// Each bin's gain over all of its layers.
        Gain: float[]
        /// The brightest pixel in each column of the source.
        Envelope: float[]
        /// How far the model can change in each pixel before it could be an outlier, a column after another …
        Slack: float32[]
        /// … and the least in each column.
        LeastSlack: float[]
    }

module internal HuberOutliers =
    /// One pixel takes about as long as so many do in whole vectors.
    [<Literal>]
    let private CostOfOne = 30

    /// None for an observation that is not a plain beam.
    let create (limit: float) (observation: Observation) (spectrum: float[]) (level: float) : HuberOutliers option =
        match observation.Response.Dispersion with
        | None -> None
        | Some(struct (spread, window)) ->
            let data, box, stride = observation.Data, spread.Stamp.Box, padded window.Columns

            let gain, envelope =
                Array.zeroCreate<float> spread.Bins, Array.zeroCreate<float> box.Columns

            let mutable picture = [||]

            for layer in spread.Layers do
                for i in 0 .. layer.Gains.Length - 1 do
                    gain[layer.FirstBin + i] <- gain[layer.FirstBin + i] + abs layer.Gains[i]

                if not (obj.ReferenceEquals(picture, layer.Picture)) then
                    picture <- layer.Picture

                    for j in 0 .. box.Rows - 1 do
                        for i in 0 .. box.Columns - 1 do
                            envelope[i] <- Double.MaxNative(envelope[i], abs picture[j * box.Columns + i])

            let model = Observation.predict spectrum observation

            let slack, least =
                Array.create (window.Rows * stride) infinityf, Array.create stride infinity

            for i in 0 .. model.Length - 1 do
                let entry = data.Fitted[i]

                let room =
                    0.999 * limit / data.RootWeight[entry]
                    - abs (data.Values[entry] - model[i] - level)

                slack[entry % stride * window.Rows + entry / stride] <- float32 room
                least[entry % stride] <- Double.MinNative(least[entry % stride], room)

            Some
                { Source = spread
                  Pixels = window
                  Limit = limit
                  Spectrum = spectrum
                  Level = level
                  Gain = gain
                  Envelope = envelope
                  Slack = slack
                  LeastSlack = least }

    /// Bin k lies at `lead` + k in the scratch buffer, so that no column reads before its start.
    let private lead (outliers: HuberOutliers) : int =
        max 0 (outliers.Source.Stamp.Box.Column - outliers.Pixels.Column)
        + outliers.Envelope.Length

    let scratchLength (outliers: HuberOutliers) : int =
        lead outliers
        + outliers.Source.Bins
        + abs (outliers.Pixels.Column - outliers.Source.Stamp.Box.Column)
        + outliers.LeastSlack.Length
        + Count

    /// Σ (|r| − δ)² over the pixels beyond δ, by which Huber's loss is less than χ². NaN if too many could be.
    let excess
        (outliers: HuberOutliers)
        (data: Measurements)
        (spectrum: float[])
        (level: float)
        (scratch: float[])
        : float =
        let spread, window, envelope, first =
            outliers.Source, outliers.Pixels, outliers.Envelope, lead outliers

        let stride, rows, gain, before =
            outliers.LeastSlack.Length, window.Rows, outliers.Gain, outliers.Spectrum

        Array.Clear(scratch, 0, scratchLength outliers)

        for k in 0 .. gain.Length - 1 do
            scratch[first + k] <- gain[k] * abs (spectrum[k] - before[k])

        let origin, shift =
            first + window.Column - spread.Stamp.Box.Column, Vector512.Create(abs (level - outliers.Level))

        let mutable sum, allowed, start = 0.0, rows * stride / CostOfOne, 0

        while start < stride && allowed >= 0 do
            let mutable even = shift
            let mutable odd = Vector512<float>.Zero
            let mutable i = 0

            while i + 1 < envelope.Length do
                even <- fma (splat envelope i) (load scratch (origin + start - i)) even
                odd <- fma (splat envelope (i + 1)) (load scratch (origin + start - i - 1)) odd
                i <- i + 2

            if i < envelope.Length then
                even <- fma (splat envelope i) (load scratch (origin + start - i)) even

            let bounds = even + odd

            let mutable doubtful =
                Vector512.ExtractMostSignificantBits(Vector512.GreaterThan(bounds, load outliers.LeastSlack start))

            while doubtful <> 0UL do
                let lane = Numerics.BitOperations.TrailingZeroCount doubtful
                let column, bound = start + lane, float32 (Vector512.GetElement(bounds, lane))
                doubtful <- doubtful &&& (doubtful - 1UL)

                for row in 0 .. rows - 1 do
                    if outliers.Slack[column * rows + row] <= bound then
                        let entry, model =
                            row * stride + column,
                            DispersionOperator.pixel spread (window.Row + row) (window.Column + column) spectrum

                        let beyond =
                            abs (data.Values[entry] - model - level) * data.RootWeight[entry]
                            - outliers.Limit

                        allowed <- allowed - 1

                        if beyond > 0.0 then
                            sum <- sum + beyond * beyond

            start <- start + Count

        if allowed >= 0 then sum else nan
