namespace Grizli.Functional.Core

open System

/// How p(z) and the errors of the lines are found.
type internal FitMethod =
    /// From the best fit at each redshift, as in Python grizli.
    | Grizli = 0
    /// By integrating over all fits: see `Evidence`.
    | Calibrated = 1

[<NoComparison>]
type internal ScanRules =
    {
        Method: FitMethod
        /// In pixels: how far all wavelengths of a source may be off. The calibrated method blurs p(z) by it.
        WavelengthError: float
        /// The grid leaves out `High`. If the two are equal, it is that one redshift.
        Low: float
        High: float
        /// In ln(1 + z).
        CoarseStep: float
        FineStep: float
        Zoom: bool
        /// Whether every deep minimum gets the fine step, and not only those that Python grizli would choose.
        Thorough: bool
        /// Whether long spectra too are fitted exactly at every redshift, and not by a `QuickScan`.
        IsExact: bool
        Prior: Prior option
        Fit: FitRules
        PolynomialOrder: int
        SplineResolution: float
        /// Whether to find each redshift's likelihood under the t distribution of the spline fit's residuals.
        StudentLikelihood: bool
    }

/// χ² and p(z) over a grid of redshifts.
[<NoComparison; ReferenceEquality>]
type Scan =
    internal
        {
            Rules: ScanRules
            Set: TemplateSet
            Observations: Observation[]
            /// The best fit at each redshift, which the calibrated method needs only for its products.
            Points: Lazy<ScanPoint[]>
            /// The tables from which those were made, unless each was fitted exactly.
            Quick: Lazy<QuickScan option>
            RedshiftsValue: float[]
            Chi2Value: float[]
            /// p(z) is exp(−Δχ² / 2 `Scale`), times any prior.
            Scale: float
            DegreesOfFreedomValue: int
            Baseline: Baseline
            Posterior: Posterior
            ClassesValue: ClassProbabilities option
        }

    /// Whether the source is a galaxy, a star or a quasar. Only the calibrated method tells.
    member scan.Classes: ClassProbabilities option = scan.ClassesValue

    member scan.Redshifts: ReadOnlyMemory<float> = ReadOnlyMemory scan.RedshiftsValue
    member scan.Chi2: ReadOnlyMemory<float> = ReadOnlyMemory scan.Chi2Value
    member scan.Pdf: ReadOnlyMemory<float> = ReadOnlyMemory scan.Posterior.Pdf
    member scan.DegreesOfFreedom: int = scan.DegreesOfFreedomValue

    /// The most probable redshift.
    member scan.Best: float = scan.Posterior.Peak

    /// The 16th and 84th percentiles of p(z).
    member scan.Interval68: float * float =
        scan.Posterior.Percentiles[1], scan.Posterior.Percentiles[3]

    /// The 2.5th and 97.5th.
    member scan.Interval95: float * float =
        scan.Posterior.Percentiles[0], scan.Posterior.Percentiles[4]

    override scan.ToString() : string =
        $"z = {scan.Best:F4} (68%%: {fst scan.Interval68:F4} to {snd scan.Interval68:F4})"

/// The redshift scan: the best template fit at each point of a grid that is even in ln(1 + z), and then on a finer grid
/// around the deepest minima of χ².
module internal Scan =
    let defaults: ScanRules =
        { Method = FitMethod.Grizli
          WavelengthError = 0.15
          Low = 0.05
          High = 3.4
          CoarseStep = 0.004
          FineStep = 0.0004
          Zoom = true
          Thorough = false
          IsExact = false
          Prior = None
          Fit =
            { TemplateFit.defaults with
                Uncertainties = Uncertainties.All }
          PolynomialOrder = Baseline.DefaultOrder
          SplineResolution = Baseline.DefaultResolution
          StudentLikelihood = false }

    let check (rules: ScanRules) : unit =
        if not (rules.Low > -1.0 && rules.High >= rules.Low && rules.High < 1e3) then
            Check.fail $"{rules.Low} to {rules.High} is not a range of redshifts, which rises between -1 and 1000"

        if not (Enum.IsDefined rules.Method) then
            Check.fail $"{rules.Method} is not a method"

        if not (rules.WavelengthError >= 0.0 && rules.WavelengthError <= 5.0) then
            Check.fail $"the error of the wavelengths must lie between 0 and 5 pixels, not {rules.WavelengthError}"

        for step in [ rules.CoarseStep; rules.FineStep ] do
            if not (step >= 1e-6 && step <= 0.5) then
                Check.fail $"a step in ln(1 + z) must lie between 1e-6 and 0.5, not {step}"

    /// The indices of the minima that get a finer grid. A strong line between two coarse redshifts can lose half of its
    /// depth in χ², so a thorough scan measures depths from the spline fit's χ², however far above the minimum that is.
    let private minima (rules: ScanRules) (splineChi2: float) (points: ScanPoint[]) : int[] =
        let grid = points |> Array.map _.Redshift

        let penalty =
            match rules.Prior with
            | None -> Array.zeroCreate grid.Length
            | Some prior ->
                let inside (z: float) =
                    if z < prior.Redshifts[0] || z > Array.last prior.Redshifts then
                        0.0
                    else
                        Prior.at prior z

                let density = Array.map inside grid
                let total = max 1e-10 (Curves.integral grid density)
                density |> Array.map (fun p -> -2.0 * log (p / total))

        let chi2s =
            Array.map2 (fun (point: ScanPoint) extra -> point.Chi2 + extra) points penalty

        let least = Array.min chi2s

        let ceiling =
            if splineChi2 < least + 9.0 then least + 16.0
            elif rules.Thorough then splineChi2
            else min splineChi2 (least + 100.0)

        let depths =
            chi2s |> Array.map (fun chi2 -> if chi2 < ceiling then ceiling - chi2 else 0.0)

        Curves.peaks (0.4 * Array.max depths + 0.6 * Array.min depths) 9 depths
        |> Array.truncate (if rules.Thorough then 16 else 3)

    /// The redshifts of the first pass, and whether a second follows. A range of a few coarse steps could hide its
    /// minimum at an end or beyond its last point, so it is scanned finely at once.
    let private evenGrid (rules: ScanRules) : float[] * bool =
        let span = log ((1.0 + rules.High) / (1.0 + rules.Low))

        if span < 1e-12 then
            [| rules.Low |], false
        elif span <= rules.CoarseStep * (if rules.Zoom then 5.0 else 1.0) then
            Curves.logGrid rules.Low rules.High (min rules.FineStep (span / 10.0)), false
        else
            Curves.logGrid rules.Low rules.High rules.CoarseStep, rules.Zoom

    /// The even grid, plus the prior's peak, which could fall between its points. For Python grizli's method the peak
    /// is added only if the prior is zero at every point.
    let firstGrid (rules: ScanRules) : float[] * bool =
        match evenGrid rules, rules.Prior with
        | (grid, zoom), Some prior when
            rules.Method = FitMethod.Calibrated
            || grid |> Array.forall (fun z -> Prior.at prior z = 0.0)
            ->
            let peak = prior.Redshifts[Curves.indexOfMax prior.Density]

            let isNew =
                peak > grid[0]
                && peak < Array.last grid
                && grid |> Array.forall (fun z -> abs (z - peak) > 1e-9)

            (if isNew then
                 Array.sort (Array.append grid [| peak |])
             else
                 grid),
            zoom
        | even, _ -> even

    /// The finer redshifts around one of the coarse ones, which is not at an end.
    let fineGrid (rules: ScanRules) (coarse: float[]) (index: int) : float[] =
        let z = coarse[index]
        let reach = 1.1 * rules.CoarseStep * (1.0 + z)

        Curves.logGrid (z - reach) (z + reach) rules.FineStep
        |> Array.filter (fun fine ->
            coarse[index - 1 .. index + 1]
            |> Array.forall (fun near -> abs (fine - near) > 1e-10))

    /// The baseline fits of the spectra. These are the observations with a background, which come first.
    let baseline (rules: ScanRules) (observations: Observation[]) : Baseline =
        TemplateFit.checkData observations

        match TemplateFit.backgroundCount observations with
        | 0 -> observations
        | spectra -> observations[.. spectra - 1]
        |> Baseline.fit rules.Fit.HuberDelta rules.PolynomialOrder rules.SplineResolution

    /// The fitter of single redshifts: see `ScanPoint.fitters`.
    let fitters
        (rules: FitRules)
        (set: TemplateSet, observations: Observation[])
        (referenceZ: float)
        (quick: QuickScan option)
        : unit -> float -> ScanPoint =
        let exact = lazy ScanPoint.fitters rules set observations referenceZ

        // A photometric point weighs so much that the continuum there must always be exact.
        let hasPhotometry = observations |> Array.exists _.Normal.IsDiagonal

        match quick with
        | Some tables -> QuickScan.fitters rules (set, observations) (hasPhotometry, (fun () -> exact.Value())) tables
        | None -> exact.Value

    /// The minima of a quick scan, chosen again until every one of them has been fitted exactly.
    [<TailCall>]
    let rec private exactMinima (choose: unit -> int[]) (refits: Refits) (points: ScanPoint[]) : int[] =
        let chosen = choose ()

        if refits.Exactly(points, chosen) then
            exactMinima choose refits points
        else
            chosen

    /// Scans by Python grizli's method, in which p(z) comes from the least χ² at each redshift.
    let run (work: Work) (rules: ScanRules) (set: TemplateSet) (observations: Observation[]) : Scan =
        check rules
        let baseline, (coarse, zoom) = baseline rules observations, firstGrid rules

        let quick =
            if rules.IsExact then
                None
            else
                QuickScan.tryCreate work rules.Fit (set, observations) baseline.Spline coarse

        let start = fitters rules.Fit (set, observations) coarse[coarse.Length / 2] quick
        let first = Work.mapWith (Work.part 0.0 0.9 work) start coarse

        let refits =
            quick
            |> Option.map (fun tables ->
                Refits(work, rules.Fit, set, observations, tables, (Array.minBy _.Chi2 first).Redshift))

        let choose () =
            if zoom then
                minima rules baseline.Spline.Chi2 first
            else
                [||]

        let chosen =
            match refits with
            | Some exact ->
                exact.Settle(first, rules.Prior)
                exactMinima choose exact first
            | None -> choose ()

        let fine = Array.collect (fineGrid rules coarse) chosen |> Array.sort

        let grid, points =
            Curves.merge (coarse, first) (fine, Work.mapWith (Work.part 0.9 1.0 work) start fine)

        refits |> Option.iter (fun exact -> exact.Settle(points, rules.Prior))

        let chi2s, dof =
            points |> Array.map _.Chi2, Observation.degreesOfFreedom observations

        work.Progress |> Option.iter (fun progress -> progress.Report 1.0)

        { Rules = rules
          Set = set
          Observations = observations
          Points = Lazy<_>(points)
          Quick = Lazy<_>(quick)
          RedshiftsValue = grid
          Chi2Value = chi2s
          Scale = Posterior.scale dof chi2s
          DegreesOfFreedomValue = dof
          Baseline = baseline
          Posterior = Posterior.create dof rules.Prior grid chi2s
          ClassesValue = None }

    /// Makes a function, for one thread, from an index of the grid to the covariance of the parameters there. The
    /// matrices are computed on demand, since their size grows as the square of the number of beams.
    let covariances (scan: Scan) : int -> Grid<float> =
        let rules, spectra = scan.Rules.Fit, TemplateFit.backgroundCount scan.Observations

        let assemble =
            lazy
                (let workspace = Workspace(scan.Observations, scan.Set, rules.FitBackground)

                 match scan.Quick.Value with
                 | Some quick -> QuickScan.equations scan.Set workspace quick
                 | None -> workspace.Assemble)

        fun index ->
            let point = scan.Points.Value[index]

            let equations =
                point.Equations |> Option.defaultWith (fun () -> assemble.Value point.Redshift)

            TemplateFit.covarianceOf rules equations point.Parameters[spectra..]
            |> Covariance.whole spectra scan.Set.TemplatesValue.Length

    /// Makes a function, for one thread, that fits a scan's data at any redshift, without errors.
    let fitter (scan: Scan) : float -> TemplateFit =
        TemplateFit.fitter
            { scan.Rules.Fit with
                Uncertainties = Uncertainties.Skip }
            scan.Set
            scan.Observations

    /// Each redshift's likelihood under the t distribution of the spline fit's residuals.
    let studentLikelihoods (scan: Scan) : float[] =
        let fit = fitter scan

        scan.RedshiftsValue
        |> Array.map (
            fit
            >> TemplateFit.residuals
            >> StudentT.logLikelihood scan.Baseline.Residuals.Value
        )

    let priorValues (scan: Scan) : float[] option =
        scan.Rules.Prior
        |> Option.map (fun prior -> Array.map (Prior.at prior) scan.RedshiftsValue)
