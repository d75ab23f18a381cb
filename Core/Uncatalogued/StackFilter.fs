namespace Grizli.Functional.Core

open System

/// A stack's variance over the one that its exposures' errors imply, for kernels of some widths. It holds what
/// correlates the pixels and the exposures, and what is wrong with the errors.
[<RequireQualifiedAccess; NoComparison; ReferenceEquality>]
type internal StackNoise =
    {
        /// Ascending, in pixels: see `LineImage.Width`.
        Widths: float[]
        Factors: float[]
    }

/// A local extreme of a filtered stack.
[<RequireQualifiedAccess; NoComparison>]
type internal StackPeak =
    {
        Spot: PixelPoint
        /// Signal to noise. It is negative for a trough.
        Height: float
    }

/// Filters a whole stack: for what is left of continua, for its noise, and for its peaks.
module internal StackFilter =
    /// The running median's length, and the pixels that it leaves out on each side of its middle.
    [<Literal>]
    let private MedianLength = 61

    [<Literal>]
    let private MedianHole = 6

    /// Features beyond this many σ, of either sign, are left out of the second running median.
    [<Literal>]
    let private MaskSigmas = 4.5f

    /// The doubted fraction of the running median, and of its change across the hole, beyond their noise.
    [<Literal>]
    let private LevelDoubt = 0.05f

    [<Literal>]
    let private StepDoubt = 0.4f

    /// A stack with less than this share of the stated variance has no noise to measure, as a model has none.
    [<Literal>]
    let private Noiseless = 0.02

    /// Convolves an image with the same taps along its rows and its columns.
    let private convolved (box: Window) (taps: float[]) (image: float32[]) : float[] =
        let reach, columns = taps.Length / 2, box.Columns

        let line, along =
            Array.zeroCreate (columns + 2 * reach), Array.zeroCreate image.Length

        for row in 0 .. box.Rows - 1 do
            for column in 0 .. columns - 1 do
                line[reach + column] <- float image[row * columns + column]

            for k in 0 .. taps.Length - 1 do
                Kernels.addScaled columns taps[k] (struct (line, k)) along (row * columns)

        let both = Array.zeroCreate image.Length

        for row in 0 .. box.Rows - 1 do
            for other in max 0 (row - reach) .. min (box.Rows - 1) (row + reach) do
                Kernels.addScaled
                    columns
                    taps[other - row + reach]
                    (struct (along, other * columns))
                    both
                    (row * columns)

        both

    /// The signal to noise of a round Gaussian at each pixel, and the factor on the variance that gives it a scatter
    /// of 1. The scatter is the median absolute deviation of the pixels that have full weight and little doubt.
    let private significance (stack: ResidualStack) (width: float) : float32[] * float =
        let _, taps = LineImage.taps (width * width) 0.0
        let signal = convolved stack.Box taps stack.All.Signal

        let weight =
            convolved stack.Box (Array.map (fun tap -> tap * tap) taps) stack.All.Weight

        let ratio (cell: int) =
            if weight[cell] > 0.0 then
                signal[cell] / sqrt weight[cell]
            else
                0.0

        let covered =
            [| 0..13 .. signal.Length - 1 |]
            |> Array.filter (fun cell -> stack.All.Weight[cell] > 0.0f)

        let usual =
            MathNet.Numerics.Statistics.ArrayStatistics.QuantileInplace(covered |> Array.map (Array.get weight), 0.75)

        // A low weight may be a mask's doing, and such pixels scatter less than their errors say.
        let clear =
            covered
            |> Array.filter (fun cell ->
                weight[cell] > 0.6 * usual
                && stack.Doubt[cell] < 0.1f * sqrt stack.All.Weight[cell])

        let sample =
            if 10 * clear.Length > covered.Length then
                clear
            else
                covered

        let sizes = sample |> Array.map (ratio >> abs)

        let measured =
            pown (MathNet.Numerics.Statistics.ArrayStatistics.MedianInplace sizes / 0.6744898) 2

        let factor = if measured > Noiseless then measured else 1.0
        let scale = 1.0 / sqrt factor
        Array.init signal.Length (fun cell -> float32 (scale * ratio cell)), factor

    let private runningMedian (work: Work) (stack: ResidualStack) (isLeftOut: int -> bool) : float32[] =
        let sums = stack.All

        let means =
            Array.init sums.Signal.Length (fun cell ->
                if sums.Weight[cell] > 0.0f && not (isLeftOut cell) then
                    sums.Signal[cell] / sums.Weight[cell]
                else
                    nanf)

        (RunningMedian.filter
            work
            (RunningMedian.footprint MedianLength MedianHole)
            (Grid(stack.Box.Rows, stack.Box.Columns, means)))
            .Cells

    /// Takes out what the model left of continua, by a running median along the rows. The median is taken twice, the
    /// second time without the lines that the first one showed through a Gaussian of `width` pixels.
    let flattenInPlace (work: Work) (width: float) (stack: ResidualStack) : unit =
        let first, trial =
            runningMedian work stack (fun _ -> false), ResidualStack.signed 1.0f stack

        for cell in 0 .. first.Length - 1 do
            ResidualStack.subtractInPlace trial cell first[cell] 0.0f

        let heights, _ = significance trial width

        let near (values: float32[]) (cell: int) (step: int) =
            values[Math.Clamp(cell + step, 0, values.Length - 1)]

        let isLine (cell: int) =
            abs heights[cell] > MaskSigmas
            || abs (near heights cell -2) > MaskSigmas
            || abs (near heights cell 2) > MaskSigmas

        let median = runningMedian work stack isLine

        for cell in 0 .. median.Length - 1 do
            if stack.All.Weight[cell] > 0.0f then
                let noise = 0.5f / sqrt stack.All.Weight[cell]
                let beyondNoise (value: float32) = max 0.0f (abs value - noise)
                let step = near median cell MedianHole - near median cell -MedianHole

                LevelDoubt * beyondNoise median[cell] + StepDoubt * beyondNoise step
                |> ResidualStack.subtractInPlace stack cell median[cell]

    let private peaksOf (box: Window) (least: float) (heights: float32[]) : StackPeak[] =
        let found, columns = ResizeArray<StackPeak>(), box.Columns

        let steps =
            [| -columns - 1
               -columns
               -columns + 1
               -1
               1
               columns - 1
               columns
               columns + 1 |]

        for cell in columns + 1 .. heights.Length - columns - 2 do
            let height = heights[cell]

            if
                abs height > float32 least
                && steps |> Array.forall (fun step -> heights[cell + step] / height <= 1.0f)
            then
                found.Add
                    { Spot = PixelPoint(float (box.Column + cell % columns), float (box.Row + cell / columns))
                      Height = float height }

        found.ToArray()

    /// The noise for Gaussians of some widths, and each one's peaks and troughs beyond `least` σ.
    let scan (least: float) (widths: float[]) (stack: ResidualStack) : StackNoise * StackPeak[][] =
        let factors, peaks =
            widths
            |> Array.map (fun width ->
                let heights, factor = significance stack width
                factor, peaksOf stack.Box least heights)
            |> Array.unzip

        { Widths = widths; Factors = factors }, peaks
