/// The lines of a calibrated fit: their fluxes and errors at one redshift, and the freedom of their widths in a scan.
module internal Grizli.Functional.Core.CalibratedLines

open System

/// The prior σ of the lines' shift from the best redshift, in pixels.
[<Literal>]
let private LineShift = 0.5

/// The prior σ of the difference between the lines' variance and the templates', in pixels².
[<Literal>]
let private LineBlur = 0.3

/// The fractional error of a line's flux that comes from its image differing from the direct image.
[<Literal>]
let private ShapeError = 0.03

/// The error of a line's flux that comes from stellar absorption under it, in Å of rest-frame equivalent width.
[<Literal>]
let private Absorption = 1.0

let private cellOf (lines: float[]) (cell: int) : float =
    lines[Math.Clamp(cell, 0, lines.Length - 1)]

/// The change in the lines' spectrum if they shift by `LineShift`, to first order.
let private moved (lines: float[]) : float[] =
    Array.init lines.Length (fun k -> 0.5 * LineShift * (cellOf lines (k + 1) - cellOf lines (k - 1)))

/// The change in the lines' spectrum if they are broadened by a variance in pixels², to first order.
let private blurred (variance: float) (lines: float[]) : float[] =
    Array.init lines.Length (fun k -> 0.5 * variance * (cellOf lines (k + 1) + cellOf lines (k - 1) - 2.0 * lines[k]))

/// The spectrum of the lines that are detected above 1 σ at a redshift. The cut drops lines at the very edge of the
/// data, whose flux is unconstrained.
let private seenLines (evidence: Evidence) (set: TemplateSet, isLine: bool[]) (z: float) : float[] =
    let amplitudes, spectrumOf = Evidence.solve evidence (set, isLine) z

    amplitudes.Means
    |> Array.mapi (fun i flux ->
        if i < isLine.Length && isLine[i] && flux * flux > amplitudes.Covariance(i, i) then
            flux
        else
            0.0)
    |> spectrumOf

/// Adds nuisance parameters for the width of the lines that are detected at the two best redshifts of some samples.
let withFreeWidths
    (variance: float)
    (templates: TemplateSet * bool[])
    (logZs: float[], logLikelihoods: float[])
    (evidence: Evidence)
    : Evidence =
    let best = logZs[Curves.indexOfMax logLikelihoods]

    let others =
        (logZs, logLikelihoods)
        ||> Array.map2 (fun logZ logLikelihood ->
            if abs (logZ - best) > Candidates.Separation then
                logLikelihood
            else
                -infinity)

    let widening =
        [| for logZ in Array.distinct [| best; logZs[Curves.indexOfMax others] |] do
               let once = blurred variance (seenLines evidence templates (exp logZ - 1.0))
               once
               blurred variance once |]

    { evidence with
        Spectra = Marginal.withSpectra widening evidence.Spectra }

/// Replaces the line fluxes and their covariance in an ordinary fit by calibrated ones. The fluxes have almost no
/// prior, so that they can be averaged over objects without bias. The continuum is kept, as its mixture of
/// templates can be drawn beyond the data. `noise` is the factor that the evidence already has on its variances.
let measure (evidence: Evidence) (inflation: float) (noise: float) (plain: TemplateFit) : TemplateFit =
    let size = plain.Set.Width

    let isLine =
        plain.Set.TemplatesValue |> Array.map (fun template -> template.Kind = Line)

    let seen = seenLines evidence (plain.Set, isLine) plain.Redshift

    let lines, _ =
        Evidence.solve
            { evidence with
                Spectra = Marginal.withSpectra [| moved seen; blurred LineBlur seen |] evidence.Spectra }
            (plain.Set, isLine)
            plain.Redshift

    let isMeasured (i: int) =
        i < isLine.Length && isLine[i] && lines.Units[i] > 0.0

    let isKept (i: int) = i < isLine.Length && not isLine[i]

    let means, absorbed =
        lines.Means, Absorption * evidence.Level * (1.0 + plain.Redshift)

    let entry (i: int) (j: int) =
        if isMeasured i && isMeasured j then
            inflation * lines.Covariance(i, j)
            + (if i = j then
                   pown (ShapeError * means[i]) 2 + absorbed * absorbed
               else
                   0.0)
        elif isKept i && isKept j then
            inflation * noise * plain.Covariance.Templates[i * size + j]
        else
            0.0

    let covariance =
        { plain.Covariance with
            Templates = Array.init (size * size) (fun k -> entry (k / size) (k % size)) }

    { TemplateFit.withCoefficients
          (plain.CoefficientsValue
           |> Array.mapi (fun i coefficient -> if isLine[i] then means[i] else coefficient))
          plain with
        ErrorsValue = Covariance.templateErrors isLine.Length covariance
        Covariance = covariance }
