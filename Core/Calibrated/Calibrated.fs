namespace Grizli.Functional.Core

open System.Collections.Concurrent

/// What a calibrated scan leaves for the measurement of the lines, and for a second verdict.
[<NoComparison; ReferenceEquality>]
type internal ScanEvidence =
    {
        /// None if every beam is masked, and only photometry is left.
        Evidence: Evidence option
        Testimony: Testimony
        /// Samples in ln(1 + z) of a galaxy's ln likelihood in the spectra.
        Samples: float[] * float[]
    }

/// The calibrated method: p(z) from the Bayesian evidence of the spectra (`Evidence`), of the photometry
/// (`ColourEvidence`) and the priors, which `Verdict` joins. It is sampled on an adaptive grid in ln(1 + z), which is
/// `logZ` here.
module internal Calibrated =
    /// The least step of the grid, in pixels.
    [<Literal>]
    let private FinestStep = 0.02

    /// The step in ln(1 + z) at which a quasar's broad lines are first sought.
    [<Literal>]
    let private QuasarStep = 0.008

    /// A stack's wavelengths are this many times as uncertain as a beam's, since its kernel was centred apart from it.
    [<Literal>]
    let private StackWavelengths = 3.0

    /// The mean width of a cell in ln λ.
    let private pixel (evidence: Evidence) : float =
        evidence.Spectra.Groups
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

    let private evidenceOf
        (rules: FitRules)
        (baseline: Baseline)
        (noises: SkyNoise[])
        (data: Dataset)
        : Evidence option =
        if data.Beams.Length = 0 then
            None
        else
            (data, BeamGroup.ofData data)
            |> OutlierWeights.weighDown (TemplateFit.huberLimit rules) baseline.Spline
            |> Evidence.create rules.FitBackground noises
            |> Some

    /// The variance of a line of the scan, in pixels².
    let private lineVariance (pixel: float) (set: TemplateSet) : float =
        set.TemplatesValue
        |> Array.tryPick _.Fwhm
        |> Option.map (fun fwhm -> pown (fwhm / Lines.SpeedOfLight / Lines.FwhmPerSigma / pixel) 2)
        |> Option.defaultValue 0.0

    /// What the colours, or else the magnitude and the redshift, lead one to expect of a galaxy's lines.
    let private expectation (testimony: Testimony) (z: float) : LinePrior.Expectation =
        match testimony.Colours with
        | Some known when known.ImpliedWidths.Length > 0 ->
            LinePrior.ofImpliedWidth (Curves.interpolate known.Nodes known.ImpliedWidths (log (1.0 + z)))
        | _ -> LinePrior.atRedshift testimony.Magnitude z

    /// Samples a likelihood on a first grid, and then wherever it is not resolved.
    let private explore (work: Work) (finest: float) (sample: Work -> float[] -> float[]) (first: float[]) =
        (first, sample work first)
        |> AdaptiveGrid.refine finest (sample { work with Progress = None }) (fun _ values -> values)

    /// A redshift has seen a line if its ln likelihood is this far above the median.
    [<Literal>]
    let private Seen = 0.5

    /// Samples a likelihood again where it lay more than `above` over its median, and then wherever it is not resolved.
    let private resample
        (work: Work)
        (finest: float)
        (sample: Work -> float[] -> float[])
        (above: float)
        (logZs: float[], values: float[])
        =
        let least =
            MathNet.Numerics.Statistics.ArrayStatistics.MedianInplace(Array.copy values)
            + above

        let again, renewed =
            Array.init values.Length id |> Array.filter (fun i -> values[i] >= least), Array.copy values

        Array.iter2 (Array.set renewed) again (sample work (Array.map (Array.get logZs) again))
        AdaptiveGrid.refine finest (sample work) (fun _ values -> values) (logZs, renewed)

    let private quasarSamples (work: Work) (library: Library) (finest: float) (first: float[]) (evidence: Evidence) =
        let count = ceil ((Array.last first - first[0]) / QuasarStep)

        Array.init (int count + 1) (fun i -> System.Double.Lerp(first[0], Array.last first, float i / max 1.0 count))
        |> explore
            { work with Progress = None }
            finest
            (sampler (Classes.quasarLikelihood library.QuasarSpectra.Value evidence))

    /// The testimony before the spectra are scanned.
    let private firstTestimony
        (library: Library)
        (rules: ScanRules)
        (set: TemplateSet)
        (evidence: Evidence option)
        (data: Dataset)
        : Testimony =
        let continuum =
            evidence
            |> Option.bind (fun own ->
                own.Continuum
                |> Option.map (fun (mean, error) -> ColourFit.topHat own.Range mean error))

        let ofSpectra (band: ColourBand) =
            AbSystem.magnitude band.Pivot (System.Double.Hypot(band.Measured, band.Uncertainty))

        let magnitude =
            Appearance.magnitude data |> Option.orElse (Option.map ofSpectra continuum)

        let wavelengthError =
            if Array.forall Beam.isStack data.Target.BeamsValue then
                StackWavelengths * rules.WavelengthError
            else
                rules.WavelengthError

        { Magnitude = magnitude
          ClassPrior = Classes.prior magnitude (Appearance.halfLightRadius data)
          Colours = ColourEvidence.create library rules set continuum data
          StarEvidence =
            evidence
            |> Option.map (Classes.starEvidence library.StarSpectra.Value)
            |> Option.defaultValue 0.0
          QuasarSamples = [| 0.0 |], [| 0.0 |]
          VarianceFactor = 1.0
          WavelengthBlur = evidence |> Option.map (pixel >> (*) wavelengthError) |> Option.defaultValue 0.0
          HasPrior = rules.Prior.IsSome
          Doubt = 0.0 }

    /// Scans the spectra. Returns the function that samples a galaxy's likelihood, with an exact one if that is not; its
    /// samples so far; and the testimony with what else the spectra have shown.
    let private scanSpectra
        (work: Work)
        (rules: ScanRules)
        (library: Library, set: TemplateSet)
        (finest: float, first: float[])
        (testimony: Testimony)
        (evidence: Evidence)
        =
        let templates = Evidence.templates set

        let samplerOf (problem: AmplitudeProblem) =
            sampler (fun () -> Evidence.logLikelihood (expectation testimony) problem)

        let problemOf (evidence: Evidence) =
            let exact = AmplitudeProblem.create evidence templates

            if rules.IsExact then
                exact
            else
                AmplitudeProblem.tabulate work (Array.map redshift first) exact

        let plain, quiet = problemOf evidence, { work with Progress = None }
        let found = explore (Work.part 0.0 0.8 work) finest (samplerOf plain) first

        // Where lines are resolved, a broad one could pass for a doublet. So the widths of the lines that were found are
        // freed, and the redshifts that saw any are sampled again.
        let explored, problem, (logZs, values) =
            match lineVariance (pixel evidence) set with
            | variance when variance > 1.0 ->
                let freed = CalibratedLines.withFreeWidths variance templates found evidence
                let problem = problemOf freed

                freed,
                problem,
                resample quiet finest (samplerOf problem) (if rules.IsExact then -infinity else Seen) found
            | _ -> evidence, plain, found

        let isQuick = problem.Continua.IsSome || (explored <> evidence && not rules.IsExact)

        (samplerOf problem,
         (if isQuick then
              Some(samplerOf { problem with Continua = None })
          else
              None)),
        (logZs, values),
        { testimony with
            QuasarSamples = quasarSamples work library finest first evidence
            VarianceFactor = Evidence.inflation explored templates (redshift logZs[Curves.indexOfMax values]) }

    let private withUsersPrior (rules: ScanRules) (logZs: float[]) (logs: float[]) : float[] =
        match rules.Prior with
        | Some prior ->
            Array.map2 (fun logZ value -> value + log (max 1e-300 (Prior.at prior (redshift logZ)))) logZs logs
        | None -> logs

    /// The scan that some samples make. Its χ² is −2 ln p(z) without any prior of the user's, shifted so that its least
    /// value is the χ² of the best template fit there.
    let private conclude
        (rules: ScanRules)
        (set: TemplateSet, observations: Observation[])
        (baseline: Baseline)
        (found: ScanEvidence)
        : Scan =
        let logZs, values = found.Samples
        let classes, logs = Verdict.reach found.Testimony logZs values

        let grid =
            if logZs.Length = 1 then
                [| rules.Low |]
            else
                Array.map redshift logZs

        let top = Curves.indexOfMax logs

        let quick =
            { rules.Fit with
                Uncertainties = Uncertainties.Skip }

        let least = (TemplateFit.at quick set observations grid[top]).Chi2
        let chi2 = logs |> Array.map (fun value -> least + 2.0 * (logs[top] - value))

        let tables =
            lazy
                (if rules.IsExact then
                     None
                 else
                     QuickScan.tryCreate Work.serial rules.Fit (set, observations) baseline.Spline grid)

        { Rules = rules
          Set = set
          Observations = observations
          Points = lazy (Array.map (Scan.fitters rules.Fit (set, observations) grid[top] tables.Value ()) grid)
          Quick = tables
          RedshiftsValue = grid
          Chi2Value = chi2
          Scale = 1.0
          DegreesOfFreedomValue = Observation.degreesOfFreedom observations
          Baseline = baseline
          Posterior = Posterior.ofResolved rules.Prior grid chi2
          ClassesValue = Some classes }

    /// Scans the redshifts. `noises` are those of `SkyNoise.ofData`.
    let scan
        (work: Work)
        (rules: ScanRules)
        (library: Library, set: TemplateSet)
        (noises: SkyNoise[])
        (data: Dataset)
        : Scan * ScanEvidence =
        Scan.check rules
        let baseline = Scan.baseline rules data.Observations
        let evidence = evidenceOf rules.Fit baseline noises data
        let first = fst (Scan.firstGrid rules) |> Array.map (fun z -> log (1.0 + z))
        let before = firstTestimony library rules set evidence data

        let finest =
            if rules.Zoom then
                FinestStep
                * (evidence |> Option.map pixel |> Option.defaultValue rules.CoarseStep)
            else
                infinity

        let (sample, exactly), samples, testimony =
            match evidence with
            | Some spectra -> scanSpectra work rules (library, set) (finest, first) before spectra
            | None ->
                ((fun _ logZs -> Array.zeroCreate logZs.Length), None), (first, Array.zeroCreate first.Length), before

        let quiet = { work with Progress = None }

        let toLogs (testimony: Testimony) (logZs: float[]) (values: float[]) =
            snd (Verdict.reach testimony logZs values) |> withUsersPrior rules logZs

        // The grid must resolve p(z) before it is blurred, and after.
        let logZs, values =
            samples
            |> AdaptiveGrid.refine finest (sample quiet) (toLogs { testimony with WavelengthBlur = 0.0 })
            |> AdaptiveGrid.refine finest (sample quiet) (toLogs testimony)

        let settle (quick: float[]) (exact: Work -> float[] -> float[]) =
            let logs = toLogs testimony logZs, 1.0 / testimony.VarianceFactor
            LikelyRedshifts.settle (Array.map (Array.get logZs) >> exact quiet) logs logZs quick

        let found =
            { Evidence = evidence
              Testimony = testimony
              Samples = logZs, Option.fold settle values exactly }

        work.Progress |> Option.iter _.Report(1.0)
        conclude rules (set, data.Observations) baseline found, found

    /// The probability that the spectra's features are not the source's, once a test has found fault with them.
    [<Literal>]
    let private Doubtful = 0.5

    /// The same scan for spectra that may be spoilt by an artefact. The photometry and the priors then count for more.
    let doubt (scan: Scan) (found: ScanEvidence) : Scan =
        { found with
            ScanEvidence.Testimony.Doubt = Doubtful }
        |> conclude scan.Rules (scan.Set, scan.Observations) scan.Baseline

    /// Recomputes the evidence for data whose running median has been taken again.
    let reweigh (rules: ScanRules) (noises: SkyNoise[]) (data: Dataset) (found: ScanEvidence) : ScanEvidence =
        { found with
            Evidence = evidenceOf rules.Fit (Scan.baseline rules data.Observations) noises data }

    /// Replaces the line fluxes and their covariance in an ordinary fit by calibrated ones.
    let measure (noises: SkyNoise[]) (found: ScanEvidence) (plain: TemplateFit) : TemplateFit =
        match found.Evidence with
        | Some evidence ->
            CalibratedLines.measure evidence found.Testimony.VarianceFactor (SkyNoise.featureVariance noises) plain
        | None -> plain
