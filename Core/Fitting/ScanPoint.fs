namespace Grizli.Functional.Core

/// What is kept of the fit at one redshift of a scan.
[<NoComparison; ReferenceEquality>]
type internal ScanPoint =
    {
        Redshift: float
        Chi2: float
        /// The backgrounds, then the templates.
        Parameters: float[]
        /// The normal equations, for the covariance. None if they are too large to keep for every redshift.
        Equations: NormalEquations option
    }

module internal ScanPoint =
    /// The most values that a point's equations may have.
    [<Literal>]
    let private MostKept = 2048

    /// The backgrounds of the first `spectra` observations, then the templates.
    let parameters (spectra: int) (set: TemplateSet) (x: float[], levels: float[]) : float[] =
        let all = Array.zeroCreate (spectra + set.TemplatesValue.Length)
        System.Array.Copy(levels, all, spectra)
        System.Array.Copy(x, 0, all, spectra, set.TemplatesValue.Length)
        all

    /// Returns a factory. Each thread calls it once, and gets a function that fits at any redshift. Its χ² equals that
    /// of `TemplateFit.at`, but comes from the normal equations and from the few pixels that may be outliers (see
    /// `HuberOutliers`), with the fit at `referenceZ` as the reference.
    let fitters
        (rules: FitRules)
        (set: TemplateSet)
        (observations: Observation[])
        (referenceZ: float)
        : unit -> float -> ScanPoint =
        TemplateFit.checkData observations

        let delta, spectra =
            TemplateFit.huberLimit rules, TemplateFit.backgroundCount observations

        let squares, first =
            observations |> Array.sumBy _.Squares, Workspace(observations, set, rules.FitBackground)

        let spare = System.Collections.Concurrent.ConcurrentQueue [ first ]

        let outliers =
            if delta < infinity then
                let x, levels = Solve.minimiser rules.Solver set (first.Assemble referenceZ)
                first.HuberOutliers(delta, x, levels)
            else
                [||]

        fun () ->
            let workspace =
                match spare.TryDequeue() with
                | true, workspace -> workspace
                | _ -> Workspace(observations, set, rules.FitBackground)

            let minimise = Solve.minimiser rules.Solver set

            fun z ->
                let equations = workspace.Assemble z
                let x, levels = minimise equations
                let plain = Solve.sumOfSquares rules.Solver equations squares x

                { Redshift = z
                  Chi2 = workspace.Chi2From(plain, delta, outliers, x, levels)
                  Parameters = parameters spectra set (x, levels)
                  Equations =
                    if equations.Gram.Length + equations.Coupling.Length <= MostKept then
                        Some equations
                    else
                        None }
