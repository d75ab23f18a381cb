namespace Grizli.Functional.Core

open System
open System.Collections.Generic

/// A flux and its inverse variance. With no data, both are zero.
[<Struct; RequireQualifiedAccess>]
type internal FluxReading =
    { Value: float
      Precision: float }

    member reading.SignalToNoise: float = reading.Value * sqrt reading.Precision

    /// The value and its error, which are NaN with no data.
    member reading.Measured: float = if reading.Precision > 0.0 then reading.Value else nan

    member reading.Error: float =
        if reading.Precision > 0.0 then
            1.0 / sqrt reading.Precision
        else
            nan

/// A source of the catalogue, as one stack sees it.
[<RequireQualifiedAccess; NoComparison; ReferenceEquality>]
type internal StackSource =
    {
        Thumbnail: Thumbnail
        /// Its position in the stack's first exposure.
        At: PixelPoint
        Picture: Lazy<LineImage>
    }

/// A stack that is ready to be searched.
[<RequireQualifiedAccess; NoComparison; ReferenceEquality>]
type internal SearchedStack =
    {
        Residuals: ResidualStack
        Noise: StackNoise
        /// Round sources, from a point upwards.
        Discs: LineImage[]
        Sources: StackSource[]
        SourceById: IReadOnlyDictionary<int64, StackSource>
        /// Whether the direct image covers a position of the first exposure.
        IsImaged: PixelPoint -> bool
        /// The σ of a line, as a fraction of its wavelength.
        LineWidth: float
    }

/// A line as one stack would show it.
[<RequireQualifiedAccess; NoComparison; ReferenceEquality>]
type internal LineSighting =
    {
        Stack: SearchedStack
        Image: LineImage
        /// The count rate of unit flux.
        Gain: float
        /// The factor on the variance: see `StackNoise`.
        Variance: float
    }

/// Measures a supposed line in the stacks by a matched filter. With the line's image k, its gain g and the noise factor c,
///     flux = Σ k w r / (g Σ k² w), with the variance (c / Σ k² w + (Σ k w u / Σ k² w)²) / g²
module internal LineEvidence =
    /// Without its best half of a stack, a line must keep this signal to noise.
    [<Literal>]
    let private LeastRest = 2.0

    /// Parts disagree if the rest have under this share of the best part's flux, and differ from it by `DisagreeSigmas`.
    [<Literal>]
    let private LeastShare = 0.4

    [<Literal>]
    let private DisagreeSigmas = 3.0

    /// The scatter around a line, in σ, beyond which its error is raised. Noise seldom reaches it.
    [<Literal>]
    let private UsualScatter = 1.7

    /// The fraction of a subtracted line that is doubted.
    [<Literal>]
    let private SubtractionDoubt = 0.25

    /// A disc stands for a source if it has this share of the signal to noise that the source's thumbnail gives. It is
    /// preferred, since the thumbnail lacks the light beyond the segment.
    [<Literal>]
    let private DiscShare = 0.95

    let private nothing: FluxReading = { Value = 0.0; Precision = 0.0 }

    let combine (readings: FluxReading[]) : FluxReading =
        let precision = readings |> Array.sumBy _.Precision

        if precision > 0.0 then
            { Value = (readings |> Array.sumBy (fun one -> one.Value * one.Precision)) / precision
              Precision = precision }
        else
            nothing

    /// A picture as a line at a spot of a stack.
    let at (stack: SearchedStack) (picture: LineImage) (wave: float) (spot: PixelPoint) : LineSighting =
        let spots = stack.Residuals.Spots

        let image =
            LineImage.place (stack.LineWidth * wave / SpotMap.dispersion spots wave) spot picture

        { Stack = stack
          Image = image
          Gain = Spectrum.valueAt spots.Response wave
          Variance = Curves.interpolate stack.Noise.Widths stack.Noise.Factors image.Width }

    /// Where a stack shows a wavelength of the source at a pixel, if it does.
    let spotIn (stack: SearchedStack) (wave: float) (source: PixelPoint) : PixelPoint option =
        if source.IsFinite && SpotMap.shows stack.Residuals.Spots wave then
            Some(SpotMap.spotOf stack.Residuals.Spots wave source)
            |> Option.filter (Pointing.isWithin stack.Residuals.Box)
        else
            None

    /// Σ k w r, Σ k² w and Σ k w u.
    let private filter (stack: ResidualStack) (sums: ResidualSums) (image: LineImage) : struct (float * float * float) =
        let box, shared = image.Box, Window.overlap image.Box stack.Box

        let shares, signals, weights, doubts =
            image.Shares, sums.Signal, sums.Weight, stack.Doubt

        let mutable signal, weight, doubt = 0.0, 0.0, 0.0

        for row in shared.Row .. shared.Row + shared.Rows - 1 do
            let from = (row - box.Row) * box.Columns + shared.Column - box.Column

            let onto =
                (row - stack.Box.Row) * stack.Box.Columns + shared.Column - stack.Box.Column

            for i in 0 .. shared.Columns - 1 do
                let share = shares[from + i]
                signal <- signal + share * float signals[onto + i]
                weight <- weight + share * share * float weights[onto + i]
                doubt <- doubt + share * float doubts[onto + i]

        struct (signal, weight, doubt)

    /// `doubt` is a count rate.
    let private reading (line: LineSighting) (signal: float) (weight: float) (doubt: float) : FluxReading =
        if weight > 0.0 && line.Gain > 0.0 then
            { Value = signal / weight / line.Gain
              Precision = line.Gain * line.Gain / (line.Variance / weight + doubt * doubt) }
        else
            nothing

    let read (line: LineSighting) : FluxReading =
        let struct (signal, weight, doubt) =
            filter line.Stack.Residuals line.Stack.Residuals.All line.Image

        reading line signal weight (doubt / weight)

    let readAll (lines: LineSighting[]) : FluxReading = combine (Array.map read lines)

    /// The same line with the picture that fits its pixels best, which gives its flux. Where noise is correlated or
    /// the model is doubted, the picture of the highest signal to noise is too small.
    let bestFitting (wave: float) (lines: LineSighting[]) : LineSighting[] =
        let asDisc (disc: int) =
            lines
            |> Array.map (fun line -> at line.Stack line.Stack.Discs[disc] wave line.Image.Centre)

        let fit (trial: LineSighting[]) =
            let plain (line: LineSighting) =
                let stack = line.Stack.Residuals
                let struct (signal, weight, _) = filter stack stack.All line.Image
                reading { line with Variance = 1.0 } signal weight 0.0

            (combine (Array.map plain trial)).SignalToNoise

        let disc = Array.init lines[0].Stack.Discs.Length asDisc |> Array.maxBy fit
        if fit disc > DiscShare * fit lines then disc else lines

    /// The readings of the two halves of a stack's exposures.
    let private halves (line: LineSighting) : FluxReading[] =
        let stack = line.Stack.Residuals
        let struct (signal, weight, doubt) = filter stack stack.All line.Image
        let struct (halfSignal, halfWeight, _) = filter stack stack.Half line.Image

        [| for own, ownWeight in [ halfSignal, halfWeight; signal - halfSignal, weight - halfWeight ] do
               if ownWeight > 1e-3 * weight then
                   reading line own ownWeight (doubt / weight) |]

    /// The reading with the line's image moved by some pixels.
    let private readBeside (right: float, up: float) (line: LineSighting) : FluxReading =
        let spot = PixelPoint(line.Image.Centre.X + right, line.Image.Centre.Y + up)

        read
            { line with
                Image = LineImage.nearest spot line.Image }

    /// Whether some stacks show more flux two widths to one side of a line, as on the flank of something brighter.
    let isOnSlope (lines: LineSighting[]) : bool =
        let own = readAll lines

        [ 1.0, 0.0; -1.0, 0.0; 0.0, 1.0; 0.0, -1.0 ]
        |> List.exists (fun (right, up) ->
            let moved (line: LineSighting) =
                readBeside (2.0 * line.Image.Width * right, 2.0 * line.Image.Width * up) line

            let beside = combine (Array.map moved lines)
            beside.Value > own.Value + beside.Error)

    /// The reading, with its error raised where the same filter scatters nearby: along the row, as on a bright star's
    /// spectrum, or along the column, as on a step in the sky.
    let readAmidScatter (line: LineSighting) : FluxReading =
        let step = max 2.0 (1.5 * line.Image.Width)

        let scatter (right: float, up: float) =
            let beside =
                [| for k in Array.append [| -10.0 .. -3.0 |] [| 3.0 .. 10.0 |] do
                       abs (readBeside (k * right, k * up) line).SignalToNoise |]

            MathNet.Numerics.Statistics.ArrayStatistics.MedianInplace beside / 0.6744898

        let own, most = read line, max (scatter (step, 0.0)) (scatter (0.0, step))

        { own with
            Precision = own.Precision / (1.0 + max 0.0 (most * most - UsualScatter * UsualScatter)) }

    /// The most significant of some readings, and the others as one.
    let private bestAndRest (readings: FluxReading[]) : FluxReading * FluxReading =
        let sorted = readings |> Array.sortByDescending _.SignalToNoise
        defaultArg (Array.tryHead sorted) nothing, combine sorted[1..]

    let private disagree (best: FluxReading, rest: FluxReading) : bool =
        rest.Precision > 0.0
        && rest.Value < LeastShare * best.Value
        && best.Value - rest.Value > DisagreeSigmas * sqrt (1.0 / best.Precision + 1.0 / rest.Precision)

    /// Whether more than one exposure shows a line, and no stack or half of one contradicts it. A hit fails, and so does
    /// a zeroth order that another direction of dispersion does not show.
    let isConfirmed (lines: LineSighting[]) : bool =
        let parts = bestAndRest (Array.collect halves lines)

        (snd parts).SignalToNoise >= LeastRest
        && not (disagree parts)
        && not (disagree (bestAndRest (Array.map read lines)))

    /// Takes a line of some flux out of its stack, so that no other solution can use its light.
    let subtractInPlace (flux: float) (line: LineSighting) : unit =
        let stack, box = line.Stack.Residuals, line.Image.Box
        let shared = Window.overlap box stack.Box

        for row in shared.Row .. shared.Row + shared.Rows - 1 do
            for column in shared.Column .. shared.Column + shared.Columns - 1 do
                let rate =
                    flux
                    * line.Gain
                    * line.Image.Shares[(row - box.Row) * box.Columns + column - box.Column]

                let cell = (row - stack.Box.Row) * stack.Box.Columns + column - stack.Box.Column
                ResidualStack.subtractInPlace stack cell (float32 rate) (float32 (SubtractionDoubt * Math.Abs rate))
