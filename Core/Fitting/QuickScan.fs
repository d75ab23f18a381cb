namespace Grizli.Functional.Core

/// Fits long spectra at thousands of redshifts. The lines are assembled exactly, in the bins that they light. The
/// continua come from a `ContinuumTable`, and the outliers from `WatchedPixels`.
[<NoComparison; ReferenceEquality>]
type internal QuickScan =
    {
        /// Each node ends with what a fit without lines leaves: the watched pixels' residuals, and then the amount by which
        /// Huber's loss is less than χ² in all other pixels.
        Table: ContinuumTable
        Pixels: WatchedPixels
        /// The beams in groups, if that makes them fewer. The lines' products with the continua come from these.
        Pooled: GramInput[] option
    }

module internal QuickScan =
    /// The pixels that are not watched are searched at a node whose χ² exceeds the smooth fit's by this much.
    [<Literal>]
    let private Misfit = 300.0

    /// Lines can make outliers of pixels that are not watched, if their squared signal to noise in each beam is this much.
    [<Literal>]
    let private StrongLines = 600.0

    /// Lines can explain outliers that are not watched, if both they and those outliers change χ² by this much.
    [<Literal>]
    let private Explained = 100.0

    let private isSparse (set: TemplateSet) (template: int) : bool = set.Places[template] >= set.DenseWidth

    /// Makes the function, for one thread, that gives the values of the table at a node.
    let private nodeMaker
        (rules: FitRules)
        (set: TemplateSet, observations: Observation[])
        (smooth: TemplateFit)
        (pixels: WatchedPixels)
        : float -> float[] =
        let workspace, minimise =
            Workspace(observations, set, rules.FitBackground), Solve.minimiser rules.Solver set

        let delta, squares =
            TemplateFit.huberLimit rules, observations |> Array.sumBy _.Squares

        let binned, sums = workspace.Assembler.Binned, workspace.Assembler.DenseSums
        let placed = Array.zeroCreate (set.DenseWidth + set.SparseCount)

        fun z ->
            let equations = workspace.Assemble z
            let node = Array.zeroCreate (sums.Length + pixels.Watched.Length + 1)
            let residuals = struct (node, sums.Length)
            sums.CopyTo(node, 0)
            NormalEquations.keepInPlace (isSparse set >> not) set.Places.Length equations
            let x, levels = minimise equations
            TemplateSet.place set x placed
            WatchedPixels.lessContinuum pixels false binned (placed, levels) residuals

            let watched =
                WatchedPixels.excess pixels delta binned (struct (placed, set.DenseWidth)) residuals

            if not (Solve.sumOfSquares rules.Solver equations squares x - watched < smooth.Chi2 + Misfit) then
                node[node.Length - 1] <-
                    workspace.HuberExcess(delta, Array.create observations.Length None, x, levels)
                    - watched

            node

    /// None unless a scan of the ascending redshifts `grid` would gain by it. `smooth` is a fit of the spectra that has
    /// no lines. Free coefficients can cancel each other, and would then magnify the table's errors.
    let tryCreate
        (work: Work)
        (rules: FitRules)
        (set: TemplateSet, observations: Observation[])
        (smooth: TemplateFit)
        (grid: float[])
        : QuickScan option =
        let inputs = NormalEquations.inputs rules.FitBackground observations

        if rules.Solver <> Solver.Lstsq && ContinuumTable.isWorthwhile inputs grid then
            let pixels =
                WatchedPixels.create (TemplateFit.huberLimit rules) (TemplateFit.residuals smooth) observations

            let start () =
                nodeMaker rules (set, observations) smooth pixels

            Some
                { Table = ContinuumTable.create work set inputs grid start
                  Pixels = pixels
                  Pooled =
                    if set.DenseWidth > 0 then
                        Some(BeamGroup.pool observations)
                        |> Option.filter (fun groups -> groups.Length < inputs.Length)
                    else
                        None }
        else
            None

    let private pooledAssembler (set: TemplateSet) (quick: QuickScan) : GramAssembler option =
        quick.Pooled |> Option.map (fun groups -> GramAssembler(groups, set))

    /// Whether a careful fit differs from a quick one.
    let hasFarOutliers (quick: QuickScan) : bool =
        quick.Pixels.Watched |> Array.exists _.IsFarOut

    /// As `ScanPoint.fitters`. If it `isCareful`, the pixels that are far out get their exact continuum. A redshift at
    /// which the tables cannot be trusted is fitted by `exact`.
    let fitters
        (rules: FitRules)
        (set: TemplateSet, observations: Observation[])
        (isCareful: bool, exact: unit -> float -> ScanPoint)
        (quick: QuickScan)
        : unit -> float -> ScanPoint =
        let delta, squares =
            TemplateFit.huberLimit rules, observations |> Array.sumBy _.Squares

        let spectra = TemplateFit.backgroundCount observations

        let hasStrongLines (unwatched: float) (equations: NormalEquations) (x: float[]) =
            let mutable sum = 0.0

            for i in 0 .. set.Places.Length - 1 do
                if isSparse set i then
                    sum <- sum + x[i] * x[i] * equations.Gram[i * (equations.Size + 1)]

            delta < infinity
            && (sum > StrongLines * float spectra || min sum unwatched > Explained)

        fun () ->
            let workspace, fallback =
                Workspace(observations, set, rules.FitBackground), lazy exact ()

            let known, placed =
                Array.copy quick.Table.Nodes[0], Array.zeroCreate (set.DenseWidth + set.SparseCount)

            let residuals, binned =
                struct (known, workspace.Assembler.DenseSums.Length), workspace.Assembler.Binned

            let minimise, pooled = Solve.minimiser rules.Solver set, pooledAssembler set quick

            let fit (z: float) =
                let equations = workspace.Assemble(z, known, pooled)
                let x, levels = minimise equations
                TemplateSet.place set x placed

                if isCareful then
                    WatchedPixels.lessContinuum quick.Pixels true binned (placed, levels) residuals

                let chi2 =
                    Solve.sumOfSquares rules.Solver equations squares x
                    - WatchedPixels.excess quick.Pixels delta binned (struct (placed, set.DenseWidth)) residuals
                    - Array.last known

                // χ² is NaN where it would lose its digits in the normal equations.
                if chi2 > 0.0 && not (hasStrongLines (Array.last known) equations x) then
                    { Redshift = z
                      Chi2 = chi2
                      Parameters = ScanPoint.parameters spectra set (x, levels)
                      Equations = None }
                else
                    fallback.Value z

            fun z ->
                if ContinuumTable.interpolate quick.Table z known then
                    fit z
                else
                    fallback.Value z

    /// Makes a function, for one thread, that gives the normal equations at any redshift.
    let equations (set: TemplateSet) (workspace: Workspace) (quick: QuickScan) : float -> NormalEquations =
        let known, pooled = Array.copy quick.Table.Nodes[0], pooledAssembler set quick

        fun z ->
            if ContinuumTable.interpolate quick.Table z known then
                workspace.Assemble(z, known, pooled)
            else
                workspace.Assemble z
