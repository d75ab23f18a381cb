namespace Grizli.Functional.Core

open MathNet.Numerics.Statistics

/// The level of each amplifier's part of each line that is read at once. All values are in σ of one pixel, and each
/// array runs through the lines of one amplifier after those of another.
[<RequireQualifiedAccess; NoComparison; ReferenceEquality>]
type internal StripeLevels =
    {
        Amplifiers: int
        Means: float[]
        /// The variance that the pixels' noise gives each mean.
        Variances: float[]
        /// How much light of sources each mean may hold.
        Light: float[]
    }

/// Tells 1/f stripes from the spectra that run along them, by a Wiener filter:
///     stripes = S (S + L + N)⁻¹ · means
/// S is the stripes' covariance, which is measured in the frame's darkest parts, so a frame with no stripes stays as it
/// is. L is that of the sources' light, which is smooth from line to line, and N that of the noise.
module internal StripeFilter =
    /// The stripes are the sum of three terms. Each has a variance that is measured between lines so far apart, and is
    /// correlated as a running mean over twice the half-width.
    let private scales () : (int * int)[] = [| 1, 0; 8, 5; 48, 32 |]

    /// The half-width, in lines, of the running mean that describes the sources' light.
    [<Literal>]
    let private LightHalfWidth = 10

    /// The share of the light's variance that changes from one line to the next.
    [<Literal>]
    let private SharpLight = 0.05

    /// The share of the parts that counts as dark.
    [<Literal>]
    let private DarkShare = 0.35

    /// One term of S: the variance that all amplifiers share, and each one's own.
    type private Term =
        { HalfWidth: int
          Shared: float
          Own: float }

    /// Multiplies each amplifier's values by a triangular correlation, which is two running sums in a row.
    let private correlate (lines: int) (halfWidth: int) (values: float[]) : float[] =
        let runningSum (values: float[]) =
            let totals = Array.scan (+) 0.0 values

            Array.init values.Length (fun k ->
                let first = k - k % lines

                totals[min (first + lines) (k + halfWidth + 1)]
                - totals[max first (k - halfWidth)])

        if halfWidth = 0 then
            values
        else
            runningSum (runningSum values)
            |> Array.map (fun sum -> sum / float (2 * halfWidth + 1))

    /// The sum of each line over the amplifiers.
    let private lineTotals (lines: int) (values: float[]) : float[] =
        let totals = Array.zeroCreate lines

        for k in 0 .. values.Length - 1 do
            totals[k % lines] <- totals[k % lines] + values[k]

        totals

    /// The variance of values whose mean is zero, from their median size. It is zero for too few of them.
    let private variance (values: float[]) : float =
        if values.Length < 20 then
            0.0
        else
            pown (1.4826 * ArrayStatistics.MedianInplace(Array.map abs values)) 2

    /// Measures S from the differences between dark parts.
    let private measureTerms (lines: int) (levels: StripeLevels) : Term[] =
        let doubts =
            Array.map2 (fun noise light -> noise + light * light) levels.Variances levels.Light

        let limit = Statistics.Quantile(doubts, DarkShare)

        let dark =
            [| 0 .. doubts.Length - 1 |] |> Array.filter (fun k -> doubts[k] <= limit)

        let noise = Statistics.Median(dark |> Array.map (Array.get levels.Variances))

        let next (shared: float, own: float) (lag: int, halfWidth: int) =
            let isPair (k: int) =
                k < doubts.Length
                && k % lines + lag < lines
                && max doubts[k] doubts[k + lag] <= limit

            let step (k: int) = levels.Means[k + lag] - levels.Means[k]
            let pairs = Array.filter isPair dark

            let betweenAmplifiers =
                pairs
                |> Array.filter (fun k -> isPair (k + lines))
                |> Array.map (fun k -> step (k + lines) - step k)

            let ownSoFar = max own (variance betweenAmplifiers / 4.0 - noise)

            let sharedSoFar =
                max shared (variance (Array.map step pairs) / 2.0 - noise - ownSoFar)

            { HalfWidth = halfWidth
              Shared = sharedSoFar - shared
              Own = ownSoFar - own },
            (sharedSoFar, ownSoFar)

        scales () |> Array.mapFold next (0.0, 0.0) |> fst

    /// S · values.
    let private applyTerms (lines: int) (terms: Term[]) (values: float[]) : float[] =
        let totals, result = lineTotals lines values, Array.zeroCreate values.Length

        for term in terms do
            let mixed =
                Array.init values.Length (fun k -> term.Shared * totals[k % lines] + term.Own * values[k])
                |> correlate lines term.HalfWidth

            for k in 0 .. result.Length - 1 do
                result[k] <- result[k] + mixed[k]

        result

    /// The most likely offset of each part.
    let estimate (levels: StripeLevels) : float[] =
        let count, light = levels.Means.Length, levels.Light
        let lines = count / levels.Amplifiers
        let terms = measureTerms lines levels
        let shared, own = Array.sumBy _.Shared terms, Array.sumBy _.Own terms

        let multiply (values: float[]) =
            let stripes = applyTerms lines terms values
            let smooth = Array.map2 (*) light values |> correlate lines LightHalfWidth

            Array.init count (fun k ->
                stripes[k]
                + light[k] * smooth[k]
                + (levels.Variances[k] + SharpLight * light[k] * light[k]) * values[k])

        // The preconditioner is the exact inverse for lines that are not correlated.
        let precisions =
            Array.init count (fun k -> 1.0 / (levels.Variances[k] + light[k] * light[k] + own))

        let linePrecisions = lineTotals lines precisions

        let precondition (values: float[]) =
            let weighted = Array.map2 (*) precisions values
            let totals = lineTotals lines weighted

            Array.init count (fun k ->
                weighted[k]
                - precisions[k] * shared * totals[k % lines]
                  / (1.0 + shared * linePrecisions[k % lines]))

        ConjugateGradients.solve 100 0.01 multiply precondition (Array.copy levels.Means)
        |> applyTerms lines terms
