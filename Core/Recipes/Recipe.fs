namespace Grizli.Functional.Core

open System.Collections.Generic

/// An object's redshift and lines. A doubtful fit is still a result, with warnings.
[<NoComparison; ReferenceEquality>]
type ObjectFit =
    internal
        {
            Data: Dataset
            Settings: Settings
            /// Of each grism and band.
            Noise: SkyNoise[]
            ScanValue: Scan option
            /// Of a calibrated scan.
            ScanEvidence: ScanEvidence option
            TemplatesValue: TemplateFit option
            CandidatesValue: Candidate[]
            WarningsValue: Warning[]
        }

    /// None if every pixel is masked.
    member fit.Scan: Scan option = fit.ScanValue

    /// The continua and the free lines, at the best redshift.
    member fit.Templates: TemplateFit option = fit.TemplatesValue

    /// Up to three peaks of p(z), the highest first.
    member fit.Candidates: IReadOnlyList<Candidate> =
        System.Array.AsReadOnly fit.CandidatesValue

    member fit.Warnings: IReadOnlyList<Warning> = System.Array.AsReadOnly fit.WarningsValue

    override fit.ToString() : string =
        let result = fit.Scan |> Option.map string |> Option.defaultValue "no redshift"

        let doubts =
            if fit.WarningsValue.Length > 0 then
                "; " + String.concat ", " (Warning.names fit.WarningsValue)
            else
                ""

        $"object {fit.Data.Target.Id}: {result}{doubts}"

/// The two steps of a fit: a scan with line complexes, then free lines at the best redshift.
module internal Recipe =
    /// Angles agree if one fit of them all is worse than their own fits by less than this, in χ² for each.
    [<Literal>]
    let private Agreeing = 12.0

    /// A polynomial picks out angles that may be bad. But so does a strong line, in the deepest of them. So they are
    /// judged again with the templates, at the redshift that the others give. If those miss the lines, it is no guide: so
    /// all angles stay if they agree on a fit that suits each.
    let private withoutBadAngles (work: Work) (settings: Settings) (set: TemplateSet) (data: Dataset) : Dataset =
        match
            (if settings.BadAngle > 0.0 then
                 Angles.comparable data
             else
                 [||])
        with
        | [||] -> data
        | angles ->
            let suspects =
                Angles.judgeSmoothly settings.BadAngle Angles.DefaultOrder true data angles

            let judgeBy (observations: Observation[]) =
                let z =
                    (Scan.run { work with Progress = None } settings.Search set observations).Best

                let fit (own: Observation[]) =
                    TemplateFit.at settings.Search.Fit set own z

                fit,
                Angles.judge settings.BadAngle fit data angles
                |> Array.map2
                    (fun first second ->
                        { second with
                            IsBad = first.IsBad && second.IsBad })
                    suspects

            let allAgree () =
                let together = Array.collect (Angles.observations data) angles
                let fit, checks = judgeBy together

                not (Array.exists _.IsBad checks)
                && (fit together).Chi2 < Array.sumBy _.AngleChi2 checks + Agreeing * float angles.Length

            if suspects |> Array.exists _.IsBad then
                let _, checks = judgeBy (Angles.dropBad suspects data).Observations

                if Array.exists _.IsBad checks && not (allAgree ()) then
                    Angles.dropBad checks data
                else
                    data
            else
                data

    /// The fit with a scan, its candidates and the warnings that they give.
    let private withScan (scan: Scan option) (fit: ObjectFit) : ObjectFit =
        let data = fit.Data
        let candidates = scan |> Option.map Candidates.ofScan |> Option.defaultValue [||]

        let doubts =
            [| if (Dataset.spectra data).Length = 0 then
                   Warning.noData "every pixel of every beam is masked"

               yield! ResultChecks.ofCentring data.Target
               yield! ResultChecks.ofPhotometricScale data

               if not (Option.exists RedshiftWarnings.isSettled scan) then
                   yield! ContaminationWarnings.ofBeams data.Beams

               for found in Option.toList scan do
                   yield! RedshiftWarnings.ofScan (max 1.0 (SkyNoise.featureVariance fit.Noise)) found candidates
                   yield! RedshiftWarnings.ofClasses found

                   // The scan's χ² is that of a galaxy.
                   if not (RedshiftWarnings.isQuasar found) then
                       yield! NoiseChecks.ofPixels fit.Noise data found |]

        { fit with
            ScanValue = scan
            CandidatesValue = candidates
            WarningsValue = Array.append data.Warnings doubts }

    let private scanOnce
        (work: Work)
        (library: Library)
        (settings: Settings)
        (set: TemplateSet)
        (whole: Dataset)
        : ObjectFit =
        let set = Dataset.fittable whole set
        let data = withoutBadAngles work settings set whole
        let noise = SkyNoise.ofData data

        let scan, scanEvidence =
            if data.Observations.Length = 0 then
                None, None
            elif settings.Search.Method = FitMethod.Calibrated then
                let scan, scanEvidence =
                    Calibrated.scan work settings.Search (library, set) noise data

                Some scan, Some scanEvidence
            else
                Some(Scan.run work settings.Search set data.Observations), None

        withScan
            scan
            { Data = data
              Settings = settings
              Noise = noise
              ScanValue = None
              ScanEvidence = scanEvidence
              TemplatesValue = None
              CandidatesValue = [||]
              WarningsValue = [||] }

    /// The first step. Where χ² falls right up to an end of a revision's scan, the corrected redshift itself is taken.
    let private search
        (work: Work)
        (library: Library)
        (settings: Settings)
        (set: TemplateSet)
        (data: Dataset)
        : ObjectFit =
        match settings.CorrectedRedshift with
        | None -> scanOnce work library settings set data
        | Some z ->
            let within (reach: float) =
                scanOnce
                    work
                    library
                    { settings with
                        Search = Revision.scanNear z reach settings.Search }
                    set
                    data

            let near = within Revision.Reach
            let isHeld = near.Scan |> Option.exists RedshiftWarnings.isAtEdge
            let fit = if isHeld then within 0.0 else near

            { fit with
                WarningsValue = Revision.warnings isHeld fit.WarningsValue }

    /// A broad band cannot measure a line that no spectrum reaches, and such a line would soak up the band's flux.
    let private withLinesInSpectra (rules: FitRules) (z: float) (data: Dataset) (set: TemplateSet) : TemplateSet =
        if data.Target.Photometry.Length = 0 then
            set
        else
            let reached =
                match Dataset.spectra data with
                | [||] -> [||]
                | spectra -> [| for line in (TemplateFit.at rules set spectra z).Lines -> line.Name |]

            match
                set.TemplatesValue
                |> Array.filter (fun t -> t.Kind <> Line || Array.contains (Template.lineName t) reached)
            with
            | [||] -> set
            | kept -> TemplateSet.create set.Igm kept

    /// The set of free lines, or for a quasar the one with the width of broad lines that fits best.
    let private suitedToClass (rules: FitRules) (scan: Scan) (set: TemplateSet) : TemplateSet =
        if RedshiftWarnings.isQuasar scan then
            Quasars.withBroadLines set
            |> Array.minBy (fun broad -> (TemplateFit.at rules broad scan.Observations scan.Best).Chi2)
        else
            set

    let private coloursOf (fit: ObjectFit) : ColourEvidence option =
        fit.ScanEvidence |> Option.bind _.Testimony.Colours

    /// The second step.
    let private measure (set: TemplateSet) (fit: ObjectFit) : ObjectFit =
        match fit.Scan with
        | None -> fit
        | Some scan ->
            let rules = fit.Settings.LineFit

            let chosen =
                suitedToClass rules scan set
                |> withLinesInSpectra rules scan.Best fit.Data
                |> Dataset.fittable fit.Data

            let fitTo (observations: Observation[]) =
                TemplateFit.at rules chosen observations scan.Best

            let data =
                Dataset.refilter (lazy TemplateFit.spectrum (fitTo fit.Data.Observations)) fit.Data

            let calibrate =
                match fit.ScanEvidence with
                | Some found when data = fit.Data -> Calibrated.measure fit.Noise found
                | Some found -> Calibrated.measure fit.Noise (Calibrated.reweigh scan.Rules fit.Noise data found)
                | None -> id

            // The residuals keep the wings of the lines that are not measured.
            let withResiduals (observations: Observation[]) =
                let whole = calibrate (fitTo observations)
                LineCoverage.withoutUnseen scan.Rules.Method data whole, TemplateFit.residuals whole

            let best, residuals = withResiduals data.Observations

            // Photometry that was fitted apart may have another scale, which must not show in the tests of the spectra.
            let tested, left =
                if (coloursOf fit).IsSome && data.Beams.Length > 0 then
                    withResiduals (Dataset.spectra data)
                else
                    best, residuals

            let ofBeams = Dataset.byBeam data left

            { fit with
                Data = data
                TemplatesValue = Some best
                WarningsValue =
                    Array.concat
                        [ fit.WarningsValue
                          RedshiftWarnings.ofLines (fit.Noise, data) (scan, fit.CandidatesValue) (tested, ofBeams)
                          NoiseChecks.ofFeatures fit.Noise ofBeams
                          NoiseChecks.ofStreak fit.Noise
                          (match coloursOf fit with
                           | Some colours -> ResultChecks.ofColours colours
                           | None -> ResultChecks.ofPhotometry data residuals)
                          RedshiftWarnings.ofTemplates best
                          ResultChecks.ofBrightLines data (tested, ofBeams)
                          ResultChecks.ofLineBounds "; --method calibrated has no such bound" best ] }

    /// The warnings which say that a feature of the spectra may not be the source's.
    let private artefacts =
        Warning.names
            [| for warn in [ Warning.offsetLine; Warning.extendedLine; Warning.inconsistentLine ] -> warn "" |]

    /// The second step, after which a calibrated fit that has found an artefact doubts its spectra, and is measured
    /// again. A narrow range of redshifts is the user's choice, and is not doubted.
    let private measureAndDoubt (set: TemplateSet) (scanned: ObjectFit) : ObjectFit =
        let first = measure set scanned

        let found =
            first.WarningsValue
            |> Array.filter (fun one -> Array.contains one.Name artefacts)

        match scanned.Scan, scanned.ScanEvidence with
        | Some scan, Some evidence when found.Length > 0 && Candidates.hasWideRange scan ->
            let second =
                scanned |> withScan (Some(Calibrated.doubt scan evidence)) |> measure set

            let names = Warning.names second.WarningsValue

            { second with
                WarningsValue =
                    Array.append
                        second.WarningsValue
                        (found |> Array.filter (fun one -> not (Array.contains one.Name names))) }
        | _ -> first

    /// Warns if the object may be a star, unless its colours or its class have told already. No star is tried if the
    /// galaxy beats the spline, as only sharp lines can.
    let private suspectStar (stars: Lazy<Template[]>) (fit: ObjectFit) : ObjectFit =
        match fit.Scan with
        | Some scan when
            (coloursOf fit).IsNone
            && not (RedshiftWarnings.isQuasar scan)
            && Array.isEmpty (RedshiftWarnings.ofClasses scan)
            && scan.Baseline.Spline.Chi2 + float fit.Data.Target.Photometry.Length < Array.min scan.Chi2Value
            ->
            let isPoint = RedshiftWarnings.isBrightPoint fit.Data

            let rules =
                { StarFit = scan.Rules.Fit
                  Correction = if isPoint then Stars.defaults.Correction else 0.0 }

            let best = Stars.fit rules [||] stars.Value fit.Data.Observations

            { fit with
                WarningsValue = Array.append fit.WarningsValue (RedshiftWarnings.ofStars isPoint scan best) }
        | _ -> fit

    /// A revision's narrow scan has no rivals, and would look certain. So its candidates come from a free scan.
    let private besideFreeScan (scanFreely: unit -> ObjectFit) (corrected: float option) (fit: ObjectFit) : ObjectFit =
        match corrected, fit.Scan with
        | Some z, Some near ->
            match scanFreely().Scan with
            | Some free ->
                { fit with
                    CandidatesValue = Revision.candidates near.Best free
                    WarningsValue = Array.append [| Revision.setByHand z free |] fit.WarningsValue }
            | None -> fit
        | _ -> fit

    /// The whole fit of an object. `afterScan` is called between the two steps, for those who time them.
    let run
        (work: Work)
        (library: Library, stars: Lazy<Template[]>)
        (afterScan: System.Action)
        (plan: FitPlan)
        (data: Dataset)
        : ObjectFit =
        let scanned = search work library plan.Resolved plan.ScanTemplates data
        afterScan.Invoke()

        let scanFreely () =
            scanOnce work library plan.Resolved plan.ScanTemplates data

        scanned
        |> measureAndDoubt plan.LineTemplates
        |> suspectStar stars
        |> besideFreeScan scanFreely plan.Resolved.CorrectedRedshift
