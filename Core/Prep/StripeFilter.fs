namespace Grizli.Functional.Core

open System
open MathNet.Numerics.Statistics

/// The level of each part of each line, in the order of `LineParts`. All values are in σ of one pixel.
[<RequireQualifiedAccess; NoComparison; ReferenceEquality>]
type internal LineLevels =
    {
        Lines: int
        Means: float[]
        /// The variance that the pixels' noise gives each mean.
        Variances: float[]
        /// How much light of sources each mean may hold, by the model's error and by what stands out in the residuals.
        Doubts: float[]
    }

/// The covariance of 1/f stripes: a term that changes from each line to the next, and four slower ones.
[<RequireQualifiedAccess>]
type internal StripePower =
    {
        White: float
        /// The variance of each slower term.
        Slow: float
        /// The share of the variance that an amplifier has to itself.
        Own: float
    }

/// Measures how strong a frame's stripes are, so that a frame with none stays as it is.
module internal StripeFilter =
    /// The correlation lengths of the slower terms, in lines. Equal variances at scales a factor of 4 apart sum to 1/f.
    let private scales () : float list = [ 2.0; 8.0; 32.0; 128.0 ]

    /// The white variance of pure 1/f noise, over that of a slower term. Whatever seems slower than that is light.
    [<Literal>]
    let private LeastWhite = 0.3

    /// The share of the parts, the least doubtful, in which the stripes are measured.
    [<Literal>]
    let private DarkShare = 0.8

    /// Stripes count as far as their variance exceeds this multiple of the pixels' noise.
    [<Literal>]
    let private NoiseMargin = 1.3

    [<Literal>]
    let private LeastOwn = 0.02

    let none: StripePower = { White = 0.0; Slow = 0.0; Own = 1.0 }

    let private slowPower (frequency: float) : float =
        scales ()
        |> List.sumBy (fun scale -> LineCorrelation.roughPower scale frequency)

    /// The power spectrum from line to line.
    let power (stripes: StripePower) (frequency: float) : float =
        stripes.White + stripes.Slow * slowPower frequency

    let variance (stripes: StripePower) : float =
        stripes.White + stripes.Slow * float (scales ()).Length

    /// Multiplies by the stripes' covariance.
    let apply (lines: int) (stripes: StripePower) (values: float[]) : float[] =
        let mixed = LineCorrelation.share lines stripes.Own values

        LineCorrelation.combine
            [ stripes.White, mixed
              if stripes.Slow > 0.0 then
                  for scale in scales () do
                      stripes.Slow, LineCorrelation.rough lines scale mixed ]

    /// The variance of values whose mean is zero, from their median size. NaNs are left out. It is zero for too few.
    let private robustVariance (values: float[]) : float =
        match values |> Array.filter Double.IsFinite with
        | finite when finite.Length < 20 -> 0.0
        | finite -> pown (1.4826 * ArrayStatistics.MedianInplace(Array.map abs finite)) 2

    /// The second differences of the sums of `width` lines, which smooth light hardly moves. They are scaled to keep the
    /// variance of white noise.
    let private curvatures (lines: int) (width: int) (means: float[]) : float[] =
        Array.init means.Length (fun k ->
            if k % lines + 3 * width > lines then
                nan
            else
                let mutable sum = 0.0

                for j in k .. k + width - 1 do
                    sum <- sum + means[j] - 2.0 * means[j + width] + means[j + 2 * width]

                sum / sqrt (6.0 * float width))

    /// The variance that the slower terms give `curvatures`, if each has a variance of 1.
    let private slowResponse (width: int) : float =
        LineCorrelation.frequencies ()
        |> Array.averageBy (fun frequency ->
            let gain =
                4.0 * pown (sin (0.5 * float width * frequency)) 3 / sin (0.5 * frequency)

            gain * gain / (6.0 * float width) * slowPower frequency)

    /// The stripes' strength, from the curvature of the levels over single lines and over blocks of four.
    let measure (levels: LineLevels) : StripePower =
        let doubts =
            Array.map2 (fun noise doubt -> noise + doubt * doubt) levels.Variances levels.Doubts

        let limit = Statistics.Quantile(doubts, DarkShare)

        let dark (values: float[]) =
            Array.map2 (fun doubt value -> if doubt <= limit then value else nan) doubts values

        let noise = Statistics.Median(dark levels.Variances |> Array.filter Double.IsFinite)
        let means, lines = dark levels.Means, levels.Lines
        let single = curvatures lines 1 means
        let fast = robustVariance single - NoiseMargin * noise
        let slower = robustVariance (curvatures lines 4 means) - noise

        let betweenAmplifiers =
            Array.init (single.Length - lines) (fun k -> single[k + lines] - single[k])

        if fast > 0.0 then
            let fastGain, slowerGain = slowResponse 1, slowResponse 4

            let slow =
                Math.Clamp((slower - fast) / (slowerGain - fastGain), 0.0, fast / (LeastWhite + fastGain))

            { White = fast - slow * fastGain
              Slow = slow
              Own = Math.Clamp((0.5 * robustVariance betweenAmplifiers - noise) / fast, LeastOwn, 1.0) }
        else
            none

    /// The most likely offset of each part, for stripes that cross the spectra. A Wiener filter weighs what the
    /// amplifiers share, and what each has alone, against the noise of the line's means.
    let estimate (levels: LineLevels) : float[] =
        let stripes, lines = measure levels, levels.Lines
        let own = stripes.Own * variance stripes
        let shared = variance stripes - own
        let precisions = levels.Variances |> Array.map (fun noise -> 1.0 / (noise + own))

        let common =
            Array.map2
                (fun total precision -> shared * total / (1.0 + shared * precision))
                (Array.map2 (*) precisions levels.Means |> LineCorrelation.lineTotals lines)
                (LineCorrelation.lineTotals lines precisions)

        levels.Means
        |> Array.mapi (fun k mean -> common[k % lines] + own * precisions[k] * (mean - common[k % lines]))
