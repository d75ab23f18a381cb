namespace Grizli.Functional.Core

open System
open System.Collections.Concurrent

/// What a calibrated scan leaves for the measurement of the lines.
[<NoComparison; ReferenceEquality>]
type internal Weighed =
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
        match evidence.Spectra.Pools with
        | [||] -> rules.CoarseStep
        | pools ->
            pools
            |> Array.averageBy (fun pool ->
                2.0 * (Array.last pool.Edges - pool.Edges[0])
                / float pool.Cells
                / (pool.Bluest + pool.Reddest))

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
        Strays.weighDown (TemplateFit.huberLimit rules) baseline.Spline data
        |> Evidence.create rules.FitBackground

    /// Its χ² is −2 ln of the evidence, moved to equal the χ² of the best fit where the evidence is highest.
    let scan (work: Work) (rules: ScanRules) (set: TemplateSet) (data: Dataset) : Scan * Weighed =
        Scan.check rules

        let baseline, templates =
            Scan.baseline rules data.Observations, Evidence.templates set

        let evidence, coarse =
            evidenceOf rules.Fit baseline data, fst (Scan.firstGrid rules)

        let sample, pixel =
            sampler (fun () -> Evidence.logLikelihood evidence templates), pixel rules evidence

        let logsOf (inflation: float) (blur: float) (places: float[]) (values: float[]) =
            values
            |> Array.map (fun value -> value / inflation)
            |> AdaptiveGrid.blur (blur * pixel) places

        let refine (inflation: float) (blur: float) (samples: float[] * float[]) =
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
        let found, heights = refine 1.0 0.0 (first, sample (Work.part 0.0 0.9 work) first)

        let inflation =
            Evidence.inflation evidence templates (redshift found[Curves.indexOfMax heights])

        let places, values =
            (found, heights)
            |> refine inflation 0.0
            |> refine inflation rules.WavelengthError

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
                .Misfit

        let misfits = logs |> Array.map (fun value -> least + 2.0 * (logs[top] - value))
        work.Progress |> Option.iter _.Report(1.0)

        { Rules = rules
          Set = set
          Observations = data.Observations
          Points = lazy (Array.map (ScanPoint.fitters rules.Fit set data.Observations grid[top] ()) grid)
          Grid = grid
          Misfits = misfits
          Scale = 1.0
          Freedom = Observation.degreesOfFreedom data.Observations
          Baseline = baseline
          Posterior = Posterior.ofResolved rules.Prior grid misfits },
        { Evidence = evidence
          Inflation = inflation }

    /// The same for data whose running median has been taken again.
    let reweigh (rules: ScanRules) (data: Dataset) (weighed: Weighed) : Weighed =
        { weighed with
            Evidence = evidenceOf rules.Fit (Scan.baseline rules data.Observations) data }

    /// What moving the lines, and blurring them, would add to their spectrum.
    let private distortions (lines: float[]) : float[][] =
        let at (cell: int) =
            lines[Math.Clamp(cell, 0, lines.Length - 1)]

        [| Array.init lines.Length (fun k -> 0.5 * Shift * (at (k + 1) - at (k - 1)))
           Array.init lines.Length (fun k -> 0.5 * Blur * (at (k + 1) + at (k - 1) - 2.0 * at k)) |]

    /// A plain fit, with the fluxes and the covariance of its lines found anew. They have no prior, so that they can be
    /// averaged. The continuum stays, as it is a mixture that can be drawn beyond the data.
    let measure (weighed: Weighed) (plain: TemplateFit) : TemplateFit =
        let evidence, size = weighed.Evidence, plain.Set.Width
        let isLine = plain.Set.Members |> Array.map (fun template -> template.Kind = Line)
        let first, spectrumOf = Evidence.solve evidence (plain.Set, isLine) plain.Z

        // A line at the very end of the data has any flux, and no shape to speak of.
        let seen =
            first.Means
            |> Array.mapi (fun i flux ->
                if i < isLine.Length && isLine[i] && flux * flux > first.Covariance(i, i) then
                    flux
                else
                    0.0)

        let lines, _ =
            Evidence.solve
                { evidence with
                    Spectra = Marginal.withSpectra (distortions (spectrumOf seen)) evidence.Spectra }
                (plain.Set, isLine)
                plain.Z

        let isMeasured (i: int) =
            i < isLine.Length && isLine[i] && lines.Units[i] > 0.0

        let isKept (i: int) = i < isLine.Length && not isLine[i]
        let means, absorbed = lines.Means, Absorption * evidence.Level * (1.0 + plain.Z)

        let entry (i: int) (j: int) =
            if isMeasured i && isMeasured j then
                weighed.Inflation * lines.Covariance(i, j)
                + (if i = j then
                       pown (Shape * means[i]) 2 + absorbed * absorbed
                   else
                       0.0)
            elif isKept i && isKept j then
                weighed.Inflation * plain.Covariance.Templates[i * size + j]
            else
                0.0

        let covariance =
            { plain.Covariance with
                Templates = Array.init (size * size) (fun k -> entry (k / size) (k % size)) }

        { TemplateFit.withAmounts
              (plain.Amounts
               |> Array.mapi (fun i amount -> if isLine[i] then means[i] else amount))
              plain with
            Sigmas = Covariance.templateErrors isLine.Length covariance
            Covariance = covariance }
