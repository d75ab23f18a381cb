namespace Grizli.Functional.Core

open System
open System.Collections.Concurrent

/// What a calibrated scan leaves for the measurement of the lines.
[<NoComparison; ReferenceEquality>]
type internal ScanEvidence =
    {
        Evidence: Evidence
        /// The factor on every variance: see `Evidence.inflation`.
        Inflation: float
    }

/// The calibrated method: p(z) ∝ prior(z) · p(data | z)^(1 / inflation), where p(data | z) is the Bayesian evidence
/// (`Evidence`), sampled on an adaptive grid in ln(1 + z), which is `logZ` here. The errors of the line fluxes include
/// the same nuisance parameters.
module internal Calibrated =
    /// The least step of the grid, in pixels.
    [<Literal>]
    let private FinestStep = 0.02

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

    /// The mean width of a cell in ln λ.
    let private pixel (rules: ScanRules) (evidence: Evidence) : float =
        match evidence.Spectra.Groups with
        | [||] -> rules.CoarseStep
        | groups ->
            groups
            |> Array.averageBy (fun group ->
                2.0 * (Array.last group.Edges - group.Edges[0])
                / float group.Cells
                / (group.Bluest + group.Reddest))

    let private redshift (logZ: float) : float = exp logZ - 1.0

    /// Makes a function that evaluates many redshifts in parallel, and keeps the threads' buffers between its calls.
    let private sampler (start: unit -> float -> float) : Work -> float[] -> float[] =
        let spare = ConcurrentQueue()

        let evaluateAt (logZ: float) =
            let evaluate =
                match spare.TryDequeue() with
                | true, evaluate -> evaluate
                | _ -> start ()

            let value = evaluate (redshift logZ)
            spare.Enqueue evaluate
            value

        fun work -> Work.map work evaluateAt

    let private evidenceOf (rules: FitRules) (baseline: Baseline) (data: Dataset) : Evidence =
        OutlierWeights.weighDown (TemplateFit.huberLimit rules) baseline.Spline data
        |> Evidence.create rules.FitBackground

    let private cellOf (lines: float[]) (cell: int) : float =
        lines[Math.Clamp(cell, 0, lines.Length - 1)]

    /// The change in the lines' spectrum if they shift by `LineShift`, to first order.
    let private moved (lines: float[]) : float[] =
        Array.init lines.Length (fun k -> 0.5 * LineShift * (cellOf lines (k + 1) - cellOf lines (k - 1)))

    /// The change in the lines' spectrum if they are broadened by a variance in pixels², to first order.
    let private blurred (variance: float) (lines: float[]) : float[] =
        Array.init lines.Length (fun k ->
            0.5 * variance * (cellOf lines (k + 1) + cellOf lines (k - 1) - 2.0 * lines[k]))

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

    /// The variance of a line of the scan, in pixels².
    let private lineVariance (pixel: float) (set: TemplateSet) : float =
        set.TemplatesValue
        |> Array.tryPick _.Fwhm
        |> Option.map (fun fwhm -> pown (fwhm / Lines.SpeedOfLight / Lines.FwhmPerSigma / pixel) 2)
        |> Option.defaultValue 0.0

    /// Adds nuisance parameters for the width of the lines that are detected at the two best redshifts of some samples.
    let private withFreeWidths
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
                   let once = blurred variance (seenLines evidence templates (redshift logZ))
                   once
                   blurred variance once |]

        { evidence with
            Spectra = Marginal.withSpectra widening evidence.Spectra }

    /// Scans the redshifts. The scan's χ² is −2 ln(evidence), shifted to equal the best fit's χ² where the evidence is
    /// highest.
    let scan (work: Work) (rules: ScanRules) (set: TemplateSet) (data: Dataset) : Scan * ScanEvidence =
        Scan.check rules

        let baseline, templates =
            Scan.baseline rules data.Observations, Evidence.templates set

        let evidence, coarse =
            evidenceOf rules.Fit baseline data, fst (Scan.firstGrid rules)

        let pixel = pixel rules evidence

        let logsOf (inflation: float) (blur: float) (logZs: float[]) (values: float[]) =
            values
            |> Array.map (fun value -> value / inflation)
            |> AdaptiveGrid.blur (blur * pixel) logZs

        let refine (sample: Work -> float[] -> float[]) (inflation: float) (blur: float) (samples: float[] * float[]) =
            let withPrior (logZ: float) (value: float) =
                rules.Prior
                |> Option.fold (fun sum prior -> sum + log (max 1e-300 (Prior.at prior (redshift logZ)))) value

            let toLogs (logZs: float[]) =
                logsOf inflation blur logZs >> Array.map2 withPrior logZs

            if rules.Zoom then
                AdaptiveGrid.refine (FinestStep * pixel) (sample { work with Progress = None }) toLogs samples
            else
                samples

        let first = coarse |> Array.map (fun z -> log (1.0 + z))

        let explore (from: float, upTo: float) (evidence: Evidence) =
            let sample = sampler (fun () -> Evidence.logLikelihood evidence templates)
            sample, refine sample 1.0 0.0 (first, sample (Work.part from upTo work) first)

        // Where lines are resolved, a broad one could pass for a doublet. So a first scan finds the lines, whose widths
        // are then freed.
        let explored, progress =
            match lineVariance pixel set with
            | variance when variance > 1.0 ->
                withFreeWidths variance templates (snd (explore (0.0, 0.45) evidence)) evidence, 0.45
            | _ -> evidence, 0.0

        let sample, (found, logLikelihoods) = explore (progress, 0.9) explored

        let inflation =
            Evidence.inflation explored templates (redshift found[Curves.indexOfMax logLikelihoods])

        let logZs, values =
            (found, logLikelihoods)
            |> refine sample inflation 0.0
            |> refine sample inflation rules.WavelengthError

        let logs = logsOf inflation rules.WavelengthError logZs values

        let grid, top =
            (if coarse.Length = 1 then
                 coarse
             else
                 Array.map redshift logZs),
            Curves.indexOfMax logs

        let least =
            (TemplateFit.at
                { rules.Fit with
                    Uncertainties = Uncertainties.Skip }
                set
                data.Observations
                grid[top])
                .Chi2

        let chi2 = logs |> Array.map (fun value -> least + 2.0 * (logs[top] - value))
        work.Progress |> Option.iter _.Report(1.0)

        { Rules = rules
          Set = set
          Observations = data.Observations
          Points = lazy (Array.map (ScanPoint.fitters rules.Fit set data.Observations grid[top] ()) grid)
          RedshiftsValue = grid
          Chi2Value = chi2
          Scale = 1.0
          DegreesOfFreedomValue = Observation.degreesOfFreedom data.Observations
          Baseline = baseline
          Posterior = Posterior.ofResolved rules.Prior grid chi2 },
        { Evidence = evidence
          Inflation = inflation }

    /// Recomputes the evidence for data whose running median has been taken again.
    let reweigh (rules: ScanRules) (data: Dataset) (scanEvidence: ScanEvidence) : ScanEvidence =
        { scanEvidence with
            Evidence = evidenceOf rules.Fit (Scan.baseline rules data.Observations) data }

    /// Replaces the line fluxes and their covariance in an ordinary fit by calibrated ones. The fluxes have almost no
    /// prior, so that they can be averaged over objects without bias. The continuum is kept, as its mixture of
    /// templates can be drawn beyond the data.
    let measure (scanEvidence: ScanEvidence) (plain: TemplateFit) : TemplateFit =
        let evidence, size = scanEvidence.Evidence, plain.Set.Width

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
                scanEvidence.Inflation * lines.Covariance(i, j)
                + (if i = j then
                       pown (ShapeError * means[i]) 2 + absorbed * absorbed
                   else
                       0.0)
            elif isKept i && isKept j then
                scanEvidence.Inflation * plain.Covariance.Templates[i * size + j]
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
