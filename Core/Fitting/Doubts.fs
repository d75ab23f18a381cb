/// Reasons not to trust the redshift of a scan.
module internal Grizli.Functional.Core.Doubts

/// A difference in χ² below this, 3 σ for one parameter, decides nothing.
[<Literal>]
let Decisive = 9.0

/// One above this, 5 σ, leaves no doubt.
[<Literal>]
let private Conclusive = 25.0

/// A line counts as seen at this many σ …
[<Literal>]
let private Seen = 4.0

/// … and as support for another at this many.
[<Literal>]
let private Support = 3.0

/// The lines that can outshine all others near them. Any other that is seen alone is likely to be misnamed.
let private brightest = [ "Ha"; "OIII"; "OII"; "Lya" ]

/// The half-light radius, in pixels, up to which a source is a point.
[<Literal>]
let private PointRadius = 1.3

let isAtEdge (scan: Scan) : bool =
    let top = Curves.indexOfMax scan.Posterior.Pdf
    scan.Grid.Length > 1 && (top = 0 || top = scan.Grid.Length - 1)

/// A calibrated redshift is secure if this much of p(z) lies within `Candidates.Separation` of it.
[<Literal>]
let private Secure = 0.93

/// Whether a calibrated p(z) leaves no doubt, in a range that had room for some. It allows for gaps, neighbours and lone
/// lines, which then need no warning.
let isSettled (scan: Scan) : bool =
    scan.Rules.Method = FitMethod.Calibrated && Candidates.odds scan >= Secure

/// The calibrated method lets a continuum take shapes that no galaxy has, and can so explain a fault of the data at one
/// redshift alone. Then a real mixture of the templates fits far better at another candidate.
let private ofMixtures (scan: Scan) (candidates: Candidate[]) : Warning[] =
    let fitAt = Scan.fitter scan

    let misfits =
        candidates
        |> Array.map (fun peak -> (fitAt peak.Z).Misfit + peak.Handicap - peak.Excess)

    let least = Curves.indexOfMin misfits

    [| if misfits[least] < misfits[0] - Conclusive then
           Warning.rivalRedshift
               $"the templates alone fit z = {candidates[least].Z:F4} better, by Δχ² = {misfits[0] - misfits[least]:F0}" |]

let private ofRivals (scan: Scan) (candidates: Candidate[]) : Warning[] =
    let rival = Array.tryItem 1 candidates

    [| if scan.Rules.Method = FitMethod.Grizli then
           match rival with
           | Some other when other.Handicap < Decisive ->
               Warning.rivalRedshift $"z = {other.Z:F4} fits about as well: Δχ² = {other.Excess:F1}"
           | _ -> ()
       elif Candidates.share scan < Secure then
           Warning.uncertainRedshift
               $"only {floor (100.0 * Candidates.share scan)}%% of p(z) lies within 0.01 (1 + z) of the best redshift"

           match rival with
           | Some other when other.Mass > 0.5 * (1.0 - Secure) ->
               Warning.rivalRedshift $"z = {other.Z:F4} has {100.0 * other.Mass:F0}%% of the probability"
           | _ -> ()
       elif rival.IsSome then
           yield! ofMixtures scan candidates |]

let ofScan (scan: Scan) (candidates: Candidate[]) : Warning[] =
    let reduced = Array.min scan.Misfits / float (max 1 scan.Freedom)
    let contrast = Array.max scan.Misfits - Array.min scan.Misfits
    let last, top = Array.last scan.Grid, Curves.indexOfMax scan.Posterior.Pdf
    let least = Curves.indexOfMin scan.Misfits
    let bluest = scan.Observations |> Array.map _.Response.Bluest |> Array.min

    [| if scan.Grid.Length > 1 && contrast < Decisive then
           Warning.flatChi2 $"χ² varies by only {contrast:F1} over all redshifts"
       if isAtEdge scan then
           Warning.gridEdge $"the best redshift is at an end of the range {scan.Grid[0]:F3} to {last:F3}"
       yield! ofRivals scan candidates
       if scan.Misfits[top] > scan.Misfits[least] + Conclusive then
           Warning.againstPrior
               $"the prior overrules z = {scan.Grid[least]:F4}, which fits better by Δχ² = {scan.Misfits[top] - scan.Misfits[least]:F1}"
       if reduced > max 1.5 (1.0 + 5.0 * sqrt (2.0 / float (max 1 scan.Freedom))) then
           Warning.poorChi2 $"χ² is {reduced:F2} for each degree of freedom"
       if scan.Set.Igm.IsNone && TemplateSet.reachesIgm last bluest then
           Warning.noIgm (
               "the data reach Lyman α at some redshifts, but there are no tables of intergalactic absorption; "
               + "grizli calibration fetch gets them"
           ) |]

/// What the free lines at the best redshift say against it.
let ofLines (data: Dataset) (scan: Scan) (candidates: Candidate[]) (fit: TemplateFit) : Warning[] =
    let above (sigmas: float) =
        [| for line in fit.Lines do
               if line.Sigma > 0.0 && line.Value >= sigmas * line.Sigma then
                   line |]

    let placeOf (line: LineFlux) =
        fit.Set.Members
        |> Array.findIndex (fun t -> t.Label = Template.LinePrefix + line.Label)

    let observed (line: LineFlux) =
        let curve = fit.Set.Members[placeOf line].Curve
        curve.Wave[Curves.indexOfMax curve.Values] * (1.0 + fit.Z)

    // Neighbours that the grism blends, such as Hα and [N II], are one line.
    let isAlone (line: LineFlux) =
        above Support
        |> Array.forall (fun other -> abs (log (observed other / observed line)) < 0.005)

    // p(z) has weighed only the names that its range allows.
    let couldBe (line: LineFlux) (name: string) =
        let z = observed line / fst (LineTable.find name).Parts[0] - 1.0
        z < Scan.defaults.Low || (z >= scan.Rules.Low && z <= scan.Rules.High)

    // A resolved doublet, a break or photometry can name a line, and then every other redshift is 5 σ worse.
    let isNamed (line: LineFlux) =
        scan.Grid.Length = 1
        || List.contains line.Label brightest
           && (isSettled scan && List.forall (couldBe line) [ "Ha"; "OIII" ]
               || candidates.Length > 1 && candidates[1].Handicap >= Conclusive)

    [| match above Seen |> Array.tryFind isAlone with
       | Some line when not (isNamed line) ->
           Warning.singleLine $"the redshift rests on one line, at {observed line:F0} Å, taken for {line.Label}"
       | _ -> ()

       if scan.Rules.Method = FitMethod.Calibrated && (above Support).Length > 0 then
           let strongest = above Support |> Array.maxBy (fun line -> line.Value / line.Sigma)
           yield! Option.toArray (Spoilers.ofOffset data fit (placeOf strongest))

       yield!
           above Support
           |> Array.choose (fun line -> Spoilers.ofLine data (observed line) line) |]

/// Signs that the photometry or the templates are not in the units that they are taken in.
let ofInputs (data: Dataset) (fit: TemplateFit) : Warning[] =
    let points = data.Observations.Length - data.Beams.Length

    let continua =
        fit.Set.Members
        |> Array.map (fun template -> if template.Kind = Line then 0.0 else 1.0)

    let isZero: float[] -> bool = Array.forall ((=) 0.0)

    [| if points > 0 then
           let all = TemplateFit.residuals fit
           let misfit = all[all.Length - points ..] |> Array.averageBy (fun r -> r * r)

           if misfit > Conclusive then
               Warning.poorPhotometry
                   $"the model misses the photometry by {sqrt misfit:F0} σ (rms); check its unit, or give --scale-photometry"

       if
           not (isZero continua)
           && isZero (Array.map2 (*) continua fit.Amounts)
           && isZero (TemplateFit.modelOf continua fit)
       then
           Warning.noContinuum "no continuum template has flux where the data are; templates' wavelengths must be in Å" |]

/// Whether the source is a point, and is seen at 10 σ in its spectra.
let isBrightPoint (data: Dataset) : bool =
    let total (term: MaskedBeam -> int -> float) =
        data.Beams
        |> Array.sumBy (fun masked -> Array.sum (Array.init masked.Cells.Length (term masked)))

    data.Beams.Length > 0
    && data.Beams |> Array.averageBy (_.Beam.Optics >> Spoilers.halfLightRadius)
       <= PointRadius
    && total (fun m i -> m.Data[i] * pown m.InverseSigma[i] 2) > 10.0
                                                                 * sqrt (total (fun m i -> pown m.InverseSigma[i] 2))

/// A star must beat every galaxy, unless the source is a bright point: then it need only come close.
let ofStars (isPoint: bool) (scan: Scan) (stars: StarFit) : Warning[] =
    let (name, chi2), galaxy = stars.Ranking[0], Array.min scan.Misfits

    [| if chi2 < galaxy - Decisive then
           Warning.starLike $"a star ({name}) fits better than any galaxy, by Δχ² = {galaxy - chi2:F1}"
       elif isPoint && chi2 < galaxy + Decisive + 0.02 * galaxy then
           Warning.starLike $"the source is a point, and a star ({name}) fits about as well as a galaxy" |]
