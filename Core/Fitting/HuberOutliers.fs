namespace Grizli.Functional.Core

open System
open System.Runtime.Intrinsics
open Grizli.Functional.Core.Lanes

/// Finds the pixels at which Huber's loss differs from χ², without forming the whole model:
///     Huber's loss = χ² − Σ (|r| − δ)² over the pixels with |r| > δ
/// The models of a redshift scan differ little from each other. So the residuals of one reference model, and a bound on
/// the change from it, show that nearly every pixel is within δ.
[<NoComparison; ReferenceEquality>]
type internal HuberOutliers =
    {
        Source: DispersionOperator
        Pixels: Window
        Limit: float
        /// The reference model's binned spectrum. `Level` is its background.
        Spectrum: float[]
        Level: float
        /// Each bin's gain over all of its layers.
        Gain: float[]
        /// The brightest pixel in each column of the source.
        Envelope: float[]
        /// How far the model can change in each pixel before that pixel could be an outlier. Stored column by column.
        Slack: float32[]
        /// The least slack in each column.
        LeastSlack: float[]
        /// Bin k lies at `Lead` + k in the scratch buffer, so that no column reads before its start.
        Lead: int
        ScratchLength: int
    }

module internal HuberOutliers =
    /// Evaluating one pixel alone takes about as long as this many pixels of a vectorised model.
    [<Literal>]
    let private CostOfOnePixel = 30

    /// None for an observation that is not a plain beam.
    let create (limit: float) (observation: Observation) (spectrum: float[]) (level: float) : HuberOutliers option =
        match observation.Response.Dispersion with
        | None -> None
        | Some(struct (dispersion, window)) ->
            let data, box, stride =
                observation.Data, dispersion.Stamp.Box, padded window.Columns

            let gain, envelope =
                Array.zeroCreate<float> dispersion.Bins, Array.zeroCreate<float> box.Columns

            let mutable picture = [||]

            for layer in dispersion.Layers do
                for i in 0 .. layer.Gains.Length - 1 do
                    gain[layer.FirstBin + i] <- gain[layer.FirstBin + i] + abs layer.Gains[i]

                if not (obj.ReferenceEquals(picture, layer.Picture)) then
                    picture <- layer.Picture

                    for j in 0 .. box.Rows - 1 do
                        for i in 0 .. box.Columns - 1 do
                            envelope[i] <- Double.MaxNative(envelope[i], abs picture[j * box.Columns + i])

            let model = Observation.predict spectrum observation

            let slack, least =
                Array.zeroCreate (window.Rows * stride), Array.create stride infinity

            Span(slack).Fill infinityf

            for i in 0 .. model.Length - 1 do
                let entry = data.Fitted[i]

                let room =
                    0.999 * limit / data.RootWeight[entry]
                    - abs (data.Values[entry] - model[i] - level)

                slack[entry % stride * window.Rows + entry / stride] <- float32 room
                least[entry % stride] <- Double.MinNative(least[entry % stride], room)

            let lead = max 0 (box.Column - window.Column) + box.Columns

            Some
                { Source = dispersion
                  Pixels = window
                  Limit = limit
                  Spectrum = spectrum
                  Level = level
                  Gain = gain
                  Envelope = envelope
                  Slack = slack
                  LeastSlack = least
                  Lead = lead
                  ScratchLength = lead + dispersion.Bins + abs (window.Column - box.Column) + stride + Count }

    /// Σ (|r| − δ)² over the pixels beyond δ, by which Huber's loss is less than χ². NaN if so many pixels need
    /// checking that the whole model would be faster.
    let excess
        (outliers: HuberOutliers)
        (data: Measurements)
        (spectrum: float[])
        (level: float)
        (scratch: float[])
        : float =
        let dispersion, window, envelope, first =
            outliers.Source, outliers.Pixels, outliers.Envelope, outliers.Lead

        let stride, rows, gain, before =
            outliers.LeastSlack.Length, window.Rows, outliers.Gain, outliers.Spectrum

        Array.Clear(scratch, 0, outliers.ScratchLength)
        need gain.Length spectrum
        need gain.Length before
        let whole = gain.Length / Count * Count

        for k in 0..Count .. whole - 1 do
            store scratch (first + k) (load gain k * Vector512.Abs(load spectrum k - load before k))

        for k in whole .. gain.Length - 1 do
            scratch[first + k] <- gain[k] * abs (spectrum[k] - before[k])

        let origin, shift =
            first + window.Column - dispersion.Stamp.Box.Column, Vector512.Create(abs (level - outliers.Level))

        let mutable sum = 0.0
        let mutable budget = rows * stride / CostOfOnePixel
        let mutable start = 0

        while start < stride && budget >= 0 do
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

            let mutable candidates =
                Vector512.ExtractMostSignificantBits(Vector512.GreaterThan(bounds, load outliers.LeastSlack start))

            while candidates <> 0UL do
                let lane = Numerics.BitOperations.TrailingZeroCount candidates
                let column, bound = start + lane, float32 (Vector512.GetElement(bounds, lane))
                candidates <- candidates &&& (candidates - 1UL)

                for row in 0 .. rows - 1 do
                    if outliers.Slack[column * rows + row] <= bound then
                        let entry, model =
                            row * stride + column,
                            DispersionOperator.pixel dispersion (window.Row + row) (window.Column + column) spectrum

                        let beyond =
                            abs (data.Values[entry] - model - level) * data.RootWeight[entry]
                            - outliers.Limit

                        budget <- budget - 1

                        if beyond > 0.0 then
                            sum <- sum + beyond * beyond

            start <- start + Count

        if budget >= 0 then sum else nan
