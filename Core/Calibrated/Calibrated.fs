namespace Grizli.Functional.Core

open System
open System.Collections.Concurrent

/// What a calibrated scan leaves for the measurement of the lines.
[<NoComparison; ReferenceEquality>]
type internal ScanEvidence =
    {
        Evidence: Evidence
        /// Multiplies every variance.
        Inflation: float
    }

/// A scan and lines whose errors mean what they say.
module internal Calibrated =
    /// The least step of the grid, in pixels.
    [<Literal>]
    let private Finest = 0.02

    /// How far the lines may lie from the best redshift, in pixels, and their variance from the templates', in pixels².
    [<Literal>]
    let private Shift = 0.5

    [<Literal>]
    let private Blur = 0.3

    /// The error of a line's flux, as a fraction, because its image is not quite the direct image …
    [<Literal>]
    let private Shape = 0.03

    /// … and in Å of equivalent width at rest, for the stars' absorption beneath it.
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

    let private redshift (place: float) : float = exp place - 1.0

    /// A function that evaluates at many places on all threads, and keeps their buffers between its calls.
    let private sampler (start: unit -> float -> float) : Work -> float[] -> float[] =
        let spare = ConcurrentQueue()

        let atPlace (place: float) =
            let evaluate =
                match spare.TryDequeue() with
                | true, evaluate -> evaluate
                | _ -> start ()

            let value = evaluate (redshift place)
            spare.Enqueue evaluate
            value

        fun work -> Work.map work atPlace

    let private evidenceOf (rules: FitRules) (baseline: Baseline) (data: Dataset) : Evidence =
        OutlierWeights.weighDown (TemplateFit.huberLimit rules) baseline.Spline data
        |> Evidence.create rules.FitBackground

    let private cellOf (lines: float[]) (cell: int) : float =
        lines[Math.Clamp(cell, 0, lines.Length - 1)]

    /// What moving the lines would add to their spectrum …
    let private moved (lines: float[]) : float[] =
        Array.init lines.Length (fun k -> 0.5 * Shift * (cellOf lines (k + 1) - cellOf lines (k - 1)))

    /// … and blurring them by some variance.
    let private blurred (variance: float) (lines: float[]) : float[] =
        Array.init lines.Length (fun k ->
            0.5 * variance * (cellOf lines (k + 1) + cellOf lines (k - 1) - 2.0 * lines[k]))

    /// The spectrum of the lines at a redshift. One at the very end of the data has any flux, and no shape to speak of.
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
        |> Option.fold (fun _ fwhm -> pown (fwhm / Lines.SpeedOfLight / Lines.FwhmPerSigma / pixel) 2) 0.0

    /// The evidence, with the width set free of the lines that are seen at the best two redshifts of some samples.
    let private withFreeWidths
        (variance: float)
        (templates: TemplateSet * bool[])
        (places: float[], heights: float[])
        (evidence: Evidence)
        : Evidence =
        let best = places[Curves.indexOfMax heights]

        let others =
            (places, heights)
            ||> Array.map2 (fun place height ->
                if abs (place - best) > Candidates.Separation then
                    height
                else
                    -infinity)

        let widening =
            [| for place in Array.distinct [| best; places[Curves.indexOfMax others] |] do
                   let once = blurred variance (seenLines evidence templates (redshift place))
                   once
                   blurred variance once |]

        { evidence with
            Spectra = Marginal.withSpectra widening evidence.Spectra }

    /// Its χ² is −2 ln of the evidence, moved to equal the χ² of the best fit where the evidence is highest.
    let scan (work: Work) (rules: ScanRules) (set: TemplateSet) (data: Dataset) : Scan * ScanEvidence =
        Scan.check rules

        let baseline, templates =
            Scan.baseline rules data.Observations, Evidence.templates set

        let evidence, coarse =
            evidenceOf rules.Fit baseline data, fst (Scan.firstGrid rules)

        let pixel = pixel rules evidence

        let logsOf (inflation: float) (blur: float) (places: float[]) (values: float[]) =
            values
            |> Array.map (fun value -> value / inflation)
            |> AdaptiveGrid.blur (blur * pixel) places

        let refine (sample: Work -> float[] -> float[]) (inflation: float) (blur: float) (samples: float[] * float[]) =
            let withPrior (place: float) (value: float) =
                rules.Prior
                |> Option.fold (fun sum prior -> sum + log (max 1e-300 (Prior.at prior (redshift place)))) value

            let toLogs (places: float[]) =
                logsOf inflation blur places >> Array.map2 withPrior places

            if rules.Zoom then
                AdaptiveGrid.refine (Finest * pixel) (sample { work with Progress = None }) toLogs samples
            else
                samples

        let first = coarse |> Array.map (fun z -> log (1.0 + z))

        let explore (from: float, upTo: float) (evidence: Evidence) =
            let sample = sampler (fun () -> Evidence.logLikelihood evidence templates)
            sample, refine sample 1.0 0.0 (first, sample (Work.part from upTo work) first)

        // Where lines are resolved, a wide one would pass for a doublet. A first look then says which lines there are.
        let explored, progress =
            match lineVariance pixel set with
            | variance when variance > 1.0 ->
                withFreeWidths variance templates (snd (explore (0.0, 0.45) evidence)) evidence, 0.45
            | _ -> evidence, 0.0

        let sample, (found, heights) = explore (progress, 0.9) explored

        let inflation =
            Evidence.inflation explored templates (redshift found[Curves.indexOfMax heights])

        let places, values =
            (found, heights)
            |> refine sample inflation 0.0
            |> refine sample inflation rules.WavelengthError

        let logs = logsOf inflation rules.WavelengthError places values

        let grid, top =
            (if coarse.Length = 1 then
                 coarse
             else
                 Array.map redshift places),
            Curves.indexOfMax logs

        let least =
            (TemplateFit.at
                { rules.Fit with
                    Uncertainties = Uncertainties.Skip }
                set
                data.Observations
                grid[top])
                .Chi2

        let misfits = logs |> Array.map (fun value -> least + 2.0 * (logs[top] - value))
        work.Progress |> Option.iter _.Report(1.0)

        { Rules = rules
          Set = set
          Observations = data.Observations
          Points = lazy (Array.map (ScanPoint.fitters rules.Fit set data.Observations grid[top] ()) grid)
          RedshiftsValue = grid
          Chi2Value = misfits
          Scale = 1.0
          DegreesOfFreedomValue = Observation.degreesOfFreedom data.Observations
          Baseline = baseline
          Posterior = Posterior.ofResolved rules.Prior grid misfits },
        { Evidence = evidence
          Inflation = inflation }

    /// The same for data whose running median has been taken again.
    let reweigh (rules: ScanRules) (data: Dataset) (scanEvidence: ScanEvidence) : ScanEvidence =
        { scanEvidence with
            Evidence = evidenceOf rules.Fit (Scan.baseline rules data.Observations) data }

    /// A plain fit, with the fluxes and the covariance of its lines found anew. They have no prior, so that they can be
    /// averaged. The continuum stays, as it is a mixture that can be drawn beyond the data.
    let measure (scanEvidence: ScanEvidence) (plain: TemplateFit) : TemplateFit =
        let evidence, size = scanEvidence.Evidence, plain.Set.Width

        let isLine =
            plain.Set.TemplatesValue |> Array.map (fun template -> template.Kind = Line)

        let seen = seenLines evidence (plain.Set, isLine) plain.Redshift

        let lines, _ =
            Evidence.solve
                { evidence with
                    Spectra = Marginal.withSpectra [| moved seen; blurred Blur seen |] evidence.Spectra }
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
                       pown (Shape * means[i]) 2 + absorbed * absorbed
                   else
                       0.0)
            elif isKept i && isKept j then
                scanEvidence.Inflation * plain.Covariance.Templates[i * size + j]
            else
                0.0

        let covariance =
            { plain.Covariance with
                Templates = Array.init (size * size) (fun k -> entry (k / size) (k % size)) }

        { TemplateFit.withAmounts
              (plain.CoefficientsValue
               |> Array.mapi (fun i amount -> if isLine[i] then means[i] else amount))
              plain with
            ErrorsValue = Covariance.templateErrors isLine.Length covariance
            Covariance = covariance }
