namespace Grizli.Functional.Core

open System
open MathNet.Numerics.Statistics

/// What else the levels of the lines along the dispersion hold, beside a smooth sky and light.
[<RequireQualifiedAccess; NoComparison; ReferenceEquality>]
type internal LineLightRules =
    {
        /// The stripes that run along the lines.
        Stripes: StripePower
        /// The number of amplifiers that lie side by side across the lines, each with a level of its own.
        Blocks: int
        /// The spectra are so long that one can fill a part of a line.
        IsFilled: bool
        /// The light of the model in each part, which is subtracted already.
        Model: float[]
    }

/// Tells the light that runs all along a line from the sky and the stripes under it. In a crowded frame no line is free
/// of such light, and even the darkest lie above the sky.
///     means = sky + stripes + exp(g) + noise
/// Sky, stripes and g are Gaussian processes from line to line. So the light is positive and smooth, with narrow peaks
/// and wide wings, while stripes are rough and have either sign. Gauss–Newton steps find g. Values are in σ of a pixel.
module internal LineLight =
    /// The two terms of g, each as its variance and its scale in lines: single spectra, and their wings and groups.
    /// They describe the unmodelled light of simulated NIRCam frames, whose logarithm has a σ near 1.
    let private lightTerms () : (float * float) list = [ 0.25, 1.5; 0.72, 11.0 ]

    /// The share of the variance of g, and of the sky, that each part of a line has to itself.
    [<Literal>]
    let private OwnShare = 0.5

    /// The median light, over the range between its 20th and 80th percentiles. A log-normal with σ = 1 has 0.53.
    /// Short spectra leave most lines with a dark stretch, and so with less.
    let private medianOverRange (isFilled: bool) : float = if isFilled then 0.53 else 0.15

    /// More light is expected where the model has some, such as the wings beyond its segments: this share of the model.
    [<Literal>]
    let private Wings = 0.45

    [<Literal>]
    let private LeastLight = 1e-3

    /// The share of the light that changes from one line to the next.
    [<Literal>]
    let private SharpLight = 0.1

    /// The variance of the smooth sky, its scale in lines, and the variances of a part's and of an amplifier's level.
    [<Literal>]
    let private SkyVariance = 0.03

    [<Literal>]
    let private SkyScale = 200.0

    [<Literal>]
    let private PartVariance = 0.1

    [<Literal>]
    let private BlockVariance = 0.01

    /// A mean with more variance than this has too few pixels to count.
    [<Literal>]
    let private LargestVariance = 0.05

    /// A line that lies this far below the darkest fifth, beyond what stripes explain, is a hole in the sky.
    [<Literal>]
    let private DeepHole = 0.4

    [<Literal>]
    let private Steps = 8

    /// The share of a Gauss–Newton step that is taken. Whole steps oscillate.
    [<Literal>]
    let private Damping = 0.6

    /// The share of the leverage that is applied. The whole of it gives the mode of g, whose light is below the mean.
    [<Literal>]
    let private LeverageShare = 0.87

    /// Gives each part of a line a number that is worked out from all that part's values.
    let private ofParts (lines: int) (measure: float[] -> float) (values: float[]) : float[] =
        Array.chunkBySize lines values |> Array.collect (measure >> Array.create lines)

    /// Multiplies by the covariance of g.
    let private correlateLight (lines: int) (values: float[]) : float[] =
        let mixed = LineCorrelation.share lines OwnShare values

        lightTerms ()
        |> List.map (fun (variance, scale) -> variance, LineCorrelation.smooth lines scale mixed)
        |> LineCorrelation.combine

    /// Multiplies by the covariance of the sky and the stripes.
    let private correlateSky (rules: LineLightRules) (lines: int) (values: float[]) : float[] =
        LineCorrelation.combine
            [ SkyVariance,
              LineCorrelation.share lines OwnShare values
              |> LineCorrelation.smooth lines SkyScale
              PartVariance, LineCorrelation.blocks lines 1 values
              if rules.Blocks > 1 then
                  BlockVariance,
                  LineCorrelation.share lines 0.0 values
                  |> LineCorrelation.blocks lines rules.Blocks
              if rules.Stripes.White > 0.0 then
                  1.0, StripeFilter.apply lines rules.Stripes values ]

    /// The leverage of a line whose light is exp(g): the share of a degree of freedom that its data fix. It is the
    /// gradient of the log-determinant in Laplace's approximation. Without it, the fit would lower the sky and raise
    /// all the light, which makes g smoother.
    let private leverage (stripes: StripePower) (parts: int) (noise: float) : float -> float =
        let frequencies = LineCorrelation.frequencies ()

        let ofLight =
            frequencies
            |> Array.map (fun frequency ->
                lightTerms ()
                |> List.sumBy (fun (variance, scale) -> variance * LineCorrelation.smoothPower scale frequency))

        let ofStripes = Array.map (StripeFilter.power stripes) frequencies

        // The sum of a line's parts is one mode, with `sharing` their number. Their differences are the others, with 0.
        let ofMode (sharing: float) (g: float) =
            let squared = exp (2.0 * g)

            (ofLight, ofStripes)
            ||> Array.map2 (fun light stripe ->
                let seen = squared * light * (OwnShare + sharing * (1.0 - OwnShare))
                let hiding = stripe * (stripes.Own + sharing * (1.0 - stripes.Own))
                seen / (seen + hiding + squared * SharpLight * SharpLight + noise))
            |> Array.average

        let at (g: float) =
            (ofMode (float parts) g + float (parts - 1) * ofMode 0.0 g) / float parts

        let grid = [| -7.0 .. 0.25..3.0 |]
        let table = Array.map at grid
        fun g -> Curves.interpolate grid table (Math.Clamp(g, -7.0, 3.0))

    /// The means over the darkest fifth of their part, and their variances. A part with too few pixels, or in a hole,
    /// gets no weight.
    let private prepare (stripes: StripePower) (levels: LineLevels) : float[] * float[] =
        let darkest (means: float[]) =
            match Array.filter Double.IsFinite means with
            | [||] -> 0.0
            | known -> Statistics.Quantile(known, 0.2)

        let known =
            (levels.Means, levels.Variances)
            ||> Array.map2 (fun mean noise -> if noise < LargestVariance then mean else nan)

        let floors = ofParts levels.Lines darkest known

        Array.init known.Length (fun k ->
            let mean, noise = known[k] - floors[k], levels.Variances[k]

            if mean > -DeepHole - 2.0 * sqrt (noise + StripeFilter.variance stripes) then
                mean, noise + pown levels.Doubts[k] 2
            else
                0.0, 1e4)
        |> Array.unzip

    /// The stripes and the light in each part of each line.
    let separate (rules: LineLightRules) (levels: LineLevels) : float[] * float[] =
        let lines, stripes = levels.Lines, rules.Stripes
        let means, variances = prepare stripes levels

        let leverageAt =
            leverage stripes (means.Length / lines) (Statistics.Median levels.Variances)

        let median (light: float[]) =
            medianOverRange rules.IsFilled
            * (Statistics.Quantile(light, 0.8) - Statistics.Quantile(light, 0.2))

        // `weights` solves (sky + stripes + light + noise) · weights = means, with the light linear in g.
        let step (logs: float[], weights: float[]) (_: int) =
            let light = Array.map exp logs

            let pull =
                (logs, variances)
                ||> Array.map2 (fun g noise ->
                    if noise < LargestVariance then
                        LeverageShare * leverageAt g
                    else
                        0.0)
                |> correlateLight lines

            let expected =
                ofParts lines median light
                |> Array.mapi (fun k level -> log (level + Wings * max 0.0 rules.Model[k] + LeastLight) - pull[k])

            let noise =
                Array.map2 (fun own level -> own + pown (SharpLight * level) 2) variances light

            let multiply (values: float[]) =
                let result = correlateSky rules lines values
                let ofLight = correlateLight lines (Array.map2 (*) light values)

                for k in 0 .. result.Length - 1 do
                    result[k] <- result[k] + light[k] * ofLight[k] + noise[k] * values[k]

                result

            // The preconditioner is roughly what changes from one line to the next.
            let precisions =
                (noise, light)
                ||> Array.map2 (fun own level -> 1.0 / (own + 0.3 * level * level + stripes.White + stripes.Slow))

            let weights =
                multiply weights
                |> Array.mapi (fun k fitted -> means[k] - light[k] * (1.0 + expected[k] - logs[k]) - fitted)
                |> ConjugateGradients.solve 200 0.1 multiply (Array.map2 (*) precisions)
                |> Array.map2 (+) weights

            correlateLight lines (Array.map2 (*) light weights)
            |> Array.mapi (fun k rise -> logs[k] + Damping * Math.Clamp(expected[k] + rise - logs[k], -1.0, 1.0)),
            weights

        // The first guess is what stands above the stripes, in the mean of three lines.
        let first =
            Array.init means.Length (fun k ->
                let mean =
                    (means[max 0 (k - 1)] + means[k] + means[min (means.Length - 1) (k + 1)]) / 3.0

                log (max 0.0 (mean - 2.0 * sqrt (StripeFilter.variance stripes)) + 0.04))

        let logs, weights =
            List.fold step (first, Array.zeroCreate means.Length) [ 1..Steps ]

        StripeFilter.apply lines stripes weights, Array.map exp logs
