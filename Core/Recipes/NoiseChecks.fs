/// Judges a fit's residuals against the noise that is measured beside the trace, and not against the stated errors.
module internal Grizli.Functional.Core.NoiseChecks

/// The χ² for each degree of freedom that a right model would have. The systematic error does not scale with the noise.
let private expectedChi2 (noises: SkyNoise[]) (data: Dataset) : float =
    let mutable sum, weight = 0.0, 0.0

    for noise in noises do
        for own in noise.Slit.Members do
            let masked = own.Masked

            for i in 0 .. masked.Cells.Length - 1 do
                let systematic =
                    pown (data.Rules.SystematicError * masked.Data[i] * masked.InverseSigma[i]) 2

                sum <- sum + masked.Weight[i] * (systematic + (1.0 - systematic) * noise.PixelVariance)
                weight <- weight + masked.Weight[i]

    if weight > 0.0 then sum / weight else 1.0

/// A fit is poor if its χ² exceeds the expected one by this share of it, and by 5 σ.
[<Literal>]
let private PoorExcess = 0.5

/// Where the pixels are smoother than their errors say, the model's own errors are not, and so they get more room.
let ofPixels (noises: SkyNoise[]) (data: Dataset) (scan: Scan) : Warning[] =
    let dof = float (max 1 scan.DegreesOfFreedom)
    let reduced, expected = Array.min scan.Chi2Value / dof, expectedChi2 noises data

    [| if
           reduced > expected
                     + max expected (sqrt expected) * max PoorExcess (5.0 * sqrt (2.0 / dof))
       then
           Warning.poorChi2
               $"χ² is {reduced:F2} for each degree of freedom, where the noise beside the trace gives {expected:F2}" |]

/// Residuals are rough if their variance on the scale of lines is this many times the sky's, and 4 σ above it.
[<Literal>]
let private RoughRatio = 4.0

/// Warns of bumps and dips in a fit's residuals, which hardly change χ² over all pixels. `residuals` are by beam.
let ofFeatures (noises: SkyNoise[]) (residuals: float[][]) : Warning[] =
    [| for noise in noises do
           let strip = Strips.sum (Strips.onTrace residuals noise.Slit)

           match SkyNoise.varianceOnScale strip.Weights [| strip |] 4 with
           | Some(variance, error) when variance > max 1.0 noise.LineVariance * max RoughRatio (1.0 + 4.0 * error) ->
               Warning.poorChi2
                   $"on the scale of lines, the residuals in {noise.Slit.Members[0].Masked.Beam.Exposure.Band} scatter {sqrt (variance / noise.LineVariance):F1} times as much as the sky"
           | _ -> () |]

/// A source is a streak if it is this many times as long, along the dispersion, as it is high.
[<Literal>]
let private StreakRatio = 4.0

/// Warns of a source that is drawn out along the dispersion in every grism, as the afterglow of a bright spectrum is.
let ofStreak (noises: SkyNoise[]) : Warning[] =
    let ratios =
        noises |> Array.map (fun noise -> noise.Slit.Length / noise.Slit.Height)

    [| if ratios.Length > 0 && Array.min ratios > StreakRatio then
           Warning.streak
               $"the source is {Array.min ratios:F0} times as long as it is high, along the dispersion; it may be an artefact of the direct image" |]
