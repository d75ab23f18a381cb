/// Reasons not to trust the redshift of a scan.
module internal Grizli.Functional.Core.RedshiftWarnings

/// A difference in χ² below this, 3 σ for one parameter, decides nothing.
[<Literal>]
let Decisive = 9.0

/// A difference in χ² above this, 5 σ for one parameter, leaves no doubt.
[<Literal>]
let private Conclusive = 25.0

/// A line counts as detected at this many σ.
[<Literal>]
let private DetectionSigmas = 4.0

/// A second line supports a detected one at this many σ.
[<Literal>]
let private SupportSigmas = 3.0

/// The lines that can be much brighter than all others near them. Any other line that is detected alone is probably
/// misidentified.
let private brightest = [ "Ha"; "OIII"; "OII"; "Lya" ]

/// The half-light radius, in pixels, up to which a source is a point.
[<Literal>]
let private PointRadius = 1.3

let isAtEdge (scan: Scan) : bool =
    let top = Curves.indexOfMax scan.Posterior.Pdf

    scan.RedshiftsValue.Length > 1
    && (top = 0 || top = scan.RedshiftsValue.Length - 1)

/// A calibrated redshift is secure if this much of p(z) lies within `Candidates.Separation` of it.
[<Literal>]
let private Secure = 0.9

/// Whether a calibrated p(z) leaves no doubt, in a range that had room for some. It allows for gaps, neighbours and lone
/// lines, which then need no warning.
let isSettled (scan: Scan) : bool =
    scan.Rules.Method = FitMethod.Calibrated && Candidates.odds scan >= Secure

let isQuasar (scan: Scan) : bool =
    scan.Classes |> Option.exists (fun classes -> classes.Quasar > 0.5)

/// The calibrated method lets a continuum take shapes that no galaxy has, and can so explain a fault of the data at one
/// redshift alone. Then a real mixture of the templates fits far better at another candidate.
let private ofMixtures (noise: float) (scan: Scan) (candidates: Candidate[]) : Warning[] =
    let fitAt = Scan.fitter scan

    let chi2s =
        candidates
        |> Array.map (fun peak -> (fitAt peak.Redshift).Chi2 + peak.PenalisedDeltaChi2 - peak.DeltaChi2)

    let least = Curves.indexOfMin chi2s

    [| if chi2s[least] < chi2s[0] - noise * Conclusive then
           Warning.rivalRedshift
               $"the templates alone fit z = {candidates[least].Redshift:F4} better, by Δχ² = {chi2s[0] - chi2s[least]:F0}" |]

let private ofRivals (noise: float) (scan: Scan) (candidates: Candidate[]) : Warning[] =
    let rival = Array.tryItem 1 candidates

    [| if scan.Rules.Method = FitMethod.Grizli then
           match rival with
           | Some other when other.PenalisedDeltaChi2 < noise * Decisive ->
               Warning.rivalRedshift $"z = {other.Redshift:F4} fits about as well: Δχ² = {other.DeltaChi2:F1}"
           | _ -> ()
       elif Candidates.share scan < Secure then
           Warning.uncertainRedshift
               $"only {floor (100.0 * Candidates.share scan)}%% of p(z) lies within 0.01 (1 + z) of the best redshift"

           match rival with
           | Some other when other.Probability > 0.5 * (1.0 - Secure) ->
               Warning.rivalRedshift $"z = {other.Redshift:F4} has {100.0 * other.Probability:F0}%% of the probability"
           | _ -> ()
       elif
           rival.IsSome
           && not (isQuasar scan)
           && scan.Observations |> Array.forall _.Background.IsSome
       then
           yield! ofMixtures noise scan candidates |]

/// `noise` is the measured factor, at least 1, on the differences in χ² of a template fit.
let ofScan (noise: float) (scan: Scan) (candidates: Candidate[]) : Warning[] =
    let contrast = Array.max scan.Chi2Value - Array.min scan.Chi2Value
    let last, top = Array.last scan.RedshiftsValue, Curves.indexOfMax scan.Posterior.Pdf
    let least = Curves.indexOfMin scan.Chi2Value
    let bluest = scan.Observations |> Array.map _.Response.Bluest |> Array.min

    // A calibrated χ² allows for faults in the spectra, and so rises far more slowly beyond 3 σ.
    let overruled =
        if scan.Rules.Method = FitMethod.Calibrated then
            Decisive
        else
            Conclusive

    [| if scan.RedshiftsValue.Length > 1 && contrast < Decisive then
           Warning.flatChi2 $"χ² varies by only {contrast:F1} over all redshifts"
       if isAtEdge scan then
           Warning.gridEdge $"the best redshift is at an end of the range {scan.RedshiftsValue[0]:F3} to {last:F3}"
       yield! ofRivals noise scan candidates
       if scan.Chi2Value[top] > scan.Chi2Value[least] + overruled then
           Warning.againstPrior
               $"the prior overrules z = {scan.RedshiftsValue[least]:F4}, which fits better by Δχ² = {scan.Chi2Value[top] - scan.Chi2Value[least]:F1}"
       if scan.Set.Igm.IsNone && TemplateSet.reachesIgm last bluest then
           Warning.noIgm (
               "the data reach Lyman α at some redshifts, but there are no tables of intergalactic absorption; "
               + "grizli calibration fetch gets them"
           ) |]

/// Spectra of more pixels than this, as of Roman's grism and of NIRCam, nearly always overlap the end of another.
[<Literal>]
let private LongSpectrum = 500

/// Whether nothing can contradict a false feature of a long spectrum's continuum: no other position angle, no
/// photometry, no prior and no narrow range of redshifts.
let private isContinuumUnchecked (data: Dataset) (scan: Scan) : bool =
    data.Beams
    |> Array.exists (fun masked -> masked.Beam.Disperser.Order.Length > LongSpectrum)
    && (Angles.ofData data).Length = 1
    && data.Target.Photometry.Length = 0
    && scan.Rules.Prior.IsNone
    && Candidates.hasWideRange scan

/// Warnings from the free lines at the best redshift: no line, a lone line, a line on a zeroth order, or one that fails
/// a test of `LineChecks`. `residuals` are the fit's, by beam.
let ofLines
    (noises: SkyNoise[], data: Dataset)
    (scan: Scan, candidates: Candidate[])
    (fit: TemplateFit, residuals: float[][])
    : Warning[] =
    let noise = max 1.0 (SkyNoise.featureVariance noises)

    // The calibrated method has the measured noise in its errors and its χ² already.
    let missing =
        if scan.Rules.Method = FitMethod.Calibrated then
            1.0
        else
            noise

    let above (sigmas: float) =
        [| for line in fit.Lines do
               if line.Error > 0.0 && line.Flux >= sigmas * line.Error then
                   line |]

    let indexOf (line: LineFlux) =
        fit.Set.TemplatesValue
        |> Array.findIndex (fun t -> t.Name = Template.LinePrefix + line.Name)

    let observed (line: LineFlux) =
        let curve = fit.Set.TemplatesValue[indexOf line].Spectrum
        curve.WavelengthValue[Curves.indexOfMax curve.FluxValue] * (1.0 + fit.Redshift)

    // Neighbours that the grism blends, such as Hα and [N II], are one line.
    let isAlone (line: LineFlux) =
        above (SupportSigmas * sqrt missing)
        |> Array.forall (fun other -> abs (log (observed other / observed line)) < 0.005)

    // p(z) has compared only the identifications that its range of redshift allows.
    let couldBe (line: LineFlux) (name: string) =
        let z = observed line / fst (LineTable.find name).Parts[0] - 1.0
        z < Scan.defaults.Low || (z >= scan.Rules.Low && z <= scan.Rules.High)

    // A resolved doublet, a break or photometry can identify a line. Every other redshift is then 5 σ worse.
    let isNamed (line: LineFlux) =
        scan.RedshiftsValue.Length = 1
        || List.contains line.Name brightest
           && (isSettled scan && List.forall (couldBe line) [ "Ha"; "OIII" ]
               || candidates.Length > 1
                  && candidates[1].PenalisedDeltaChi2 >= missing * Conclusive)

    [| match above DetectionSigmas |> Array.tryFind isAlone with
       | Some line when not (isNamed line) ->
           Warning.singleLine $"the redshift rests on one line, at {observed line:F0} Å, taken for {line.Name}"
       | _ -> ()

       // A false break often brings one weak line with it.
       if
           (above DetectionSigmas).Length = 0
           && (above SupportSigmas).Length < 2
           && isContinuumUnchecked data scan
       then
           Warning.noLine
               "no line is detected, and at one position angle the end of a neighbour's spectrum can pass for a break"

       if (above SupportSigmas).Length > 0 then
           let strongest =
               above SupportSigmas |> Array.maxBy (fun line -> line.Flux / line.Error)

           yield! Option.toArray (ContaminationWarnings.ofOffset noise data (fit, residuals) (indexOf strongest))

           // A weak line is little of the evidence for a settled redshift, whose p(z) allows for the noise already.
           let isDecisive =
               not (isSettled scan)
               || isAlone strongest && strongest.Flux >= DetectionSigmas * strongest.Error

           yield! LineChecks.ofLine noises data (fit, residuals) (strongest.Name, observed strongest, isDecisive)

       yield!
           above SupportSigmas
           |> Array.choose (fun line -> ContaminationWarnings.ofLine data (observed line) line) |]

/// Warns if the templates do not reach the data.
let ofTemplates (fit: TemplateFit) : Warning[] =
    let continua =
        fit.Set.TemplatesValue
        |> Array.map (fun template -> if template.Kind = Line then 0.0 else 1.0)

    let isZero: float[] -> bool = Array.forall ((=) 0.0)

    [| if
           not (isZero continua)
           && isZero (Array.map2 (*) continua fit.CoefficientsValue)
           && isZero (TemplateFit.modelOf continua fit)
       then
           Warning.noContinuum "no continuum template has flux where the data are; templates' wavelengths must be in Å" |]

/// Whether the source is a point, and is seen at 10 σ in its spectra.
let isBrightPoint (data: Dataset) : bool =
    let total (term: MaskedBeam -> int -> float) =
        data.Beams
        |> Array.sumBy (fun masked -> Array.sum (Array.init masked.Cells.Length (term masked)))

    Appearance.halfLightRadius data <= PointRadius
    && total (fun m i -> m.Data[i] * pown m.InverseSigma[i] 2) > 10.0
                                                                 * sqrt (total (fun m i -> pown m.InverseSigma[i] 2))

/// Warns if a star fits better than any galaxy, or, for a bright point source, nearly as well.
let ofStars (isPoint: bool) (scan: Scan) (stars: StarFit) : Warning[] =
    let (name, chi2), galaxy = stars.Ranking[0], Array.min scan.Chi2Value

    [| if chi2 < galaxy - Decisive then
           Warning.starLike $"a star ({name}) fits better than any galaxy, by Δχ² = {galaxy - chi2:F1}"
       elif isPoint && chi2 < galaxy + Decisive + 0.02 * galaxy then
           Warning.starLike $"the source is a point, and a star ({name}) fits about as well as a galaxy" |]

[<Literal>]
let private FairChance = 0.3

/// Warns if a calibrated fit finds a fair chance of a star, which has no redshift.
let ofClasses (scan: Scan) : Warning[] =
    [| for classes in Option.toList scan.Classes do
           if classes.Star > FairChance then
               Warning.starLike $"the source is a star with a probability of {classes.Star:F2}" |]
