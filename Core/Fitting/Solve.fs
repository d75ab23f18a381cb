namespace Grizli.Functional.Core

open System

/// What limits the coefficients.
type Solver =
    /// Templates are not negative, and backgrounds at least −0.04.
    | Nnls = 0
    /// Continua are not negative, lines lie between −1e-16 and 1e-13 erg/s/cm², and backgrounds within ±0.05.
    | Bounded = 1
    /// No limits.
    | Lstsq = 2

/// Solves the normal equations with bounds, by the Schur complement. A background couples only to its own observation,
/// so each is eliminated in closed form:
///     G′ = G − Σ k kᵀ / (cᵀWc), h′ = h − Σ k · (cᵀWd) / (cᵀWc), where k = FᵀDᵀWc
/// What is left has the size of the template set, whatever the number of beams.
module internal Solve =
    /// The bounded solver's limits on a line's flux, in erg/s/cm², as in Python grizli.
    [<Literal>]
    let LeastLineFlux = -1e-16

    [<Literal>]
    let MostLineFlux = 1e-13

    /// The equations of the templates alone, scaled to a unit diagonal, in buffers that belong to one thread.
    [<Sealed>]
    type private Reduced(size: int) =
        let slope = Array.zeroCreate<float> size

        /// The factors that give the Gram matrix a unit diagonal; zero for a template that reaches no data.
        member val Scale: float[] = Array.zeroCreate size

        member val G: float[] = Array.zeroCreate (size * size)
        member val H: float[] = Array.zeroCreate size

        /// `pinned` has the level of each background that is held at a bound, and NaN for each that is free.
        member reduced.Fill(equations: NormalEquations, pinned: float[]) : unit =
            let scale, g, h, coupling = reduced.Scale, reduced.G, reduced.H, equations.Coupling
            equations.Gram.CopyTo(g, 0)
            equations.Projected.CopyTo(h, 0)

            for i in 0 .. size - 1 do
                let diagonal = g[i * (size + 1)]
                scale[i] <- if diagonal > 1e-280 then 1.0 / sqrt diagonal else 0.0

            for b in 0 .. pinned.Length - 1 do
                match equations.Backgrounds[b] with
                | None -> ()
                | Some terms when Double.IsNaN pinned[b] ->
                    Kernels.addScaled size (-terms.WithData / terms.WithItself) (struct (coupling, b * size)) h 0
                    Array.Clear slope
                    Kernels.addScaled size (-1.0 / terms.WithItself) (struct (coupling, b * size)) slope 0
                    Kernels.addOuter size slope (struct (coupling, b * size)) g
                | Some _ -> Kernels.addScaled size -pinned[b] (struct (coupling, b * size)) h 0

            Kernels.scaleBoth size scale g h

    /// Each background's best level for given coefficients, within bounds.
    let private levels (equations: NormalEquations) (low: float) (high: float) (x: float[]) : float[] =
        let coupled = Array.zeroCreate equations.Backgrounds.Length
        Kernels.multiply coupled.Length equations.Size equations.Coupling x coupled

        for b in 0 .. coupled.Length - 1 do
            coupled[b] <-
                match equations.Backgrounds[b] with
                | Some terms -> Math.Clamp((terms.WithData - coupled[b]) / terms.WithItself, low, high)
                | None -> 0.0

        coupled

    /// Half of the sum of squares, less a constant, with the backgrounds at their best.
    let private objective (equations: NormalEquations) (low: float) (high: float) (x: float[]) : float =
        let level = levels equations low high x
        let coupled = Array.zeroCreate level.Length
        Kernels.multiply level.Length x.Length equations.Coupling x coupled
        let mutable sum = 0.0

        for i in 0 .. x.Length - 1 do
            if x[i] <> 0.0 then
                let gramX = Kernels.inner x.Length (struct (equations.Gram, i * x.Length)) x 0
                sum <- sum + x[i] * (0.5 * gramX - equations.Projected[i])

        for b in 0 .. level.Length - 1 do
            match equations.Backgrounds[b] with
            | Some terms ->
                sum <-
                    sum
                    + level[b] * (0.5 * terms.WithItself * level[b] - terms.WithData + coupled[b])
            | None -> ()

        sum

    /// The templates whose columns are worth a free coefficient. One is negligible if it is under 1e-6 of the largest,
    /// both as given and with every template scaled to a peak of 1, so that a template's units cannot shut it out.
    let private significant (peaks: float[]) (scale: float[]) : int[] =
        let reached = Array.init peaks.Length id |> Array.filter (fun i -> scale[i] > 0.0)

        let isLarge (norm: int -> float) =
            let largest = reached |> Array.fold (fun most i -> max most (norm i)) 0.0
            fun i -> norm i > 1e-6 * largest

        let asGiven, atUnitPeak =
            isLarge (fun i -> 1.0 / scale[i]), isLarge (fun i -> 1.0 / scale[i] / peaks[i])

        reached |> Array.filter (fun i -> asGiven i || atUnitPeak i)

    /// Makes a function, for one thread, that gives the coefficients with the backgrounds either free or pinned.
    let private coefficients (solver: Solver) (sets: TemplateSet[]) : NormalEquations -> float[] -> float[] =
        let peaks = sets |> Array.collect _.Peaks
        let width = Lanes.padded peaks.Length

        let reduced, lower, upper =
            Reduced width, Array.zeroCreate width, Array.zeroCreate width

        let scale, activeSet =
            reduced.Scale, LeastSquares.ActiveSet(reduced.G, reduced.H, lower, upper)

        let isLimited =
            sets
            |> Array.collect _.TemplatesValue
            |> Array.map (fun template -> solver = Solver.Bounded && template.Kind = Line)

        fun equations pinned ->
            reduced.Fill(equations, pinned)

            for i in 0 .. isLimited.Length - 1 do
                lower[i] <-
                    if scale[i] > 0.0 && isLimited[i] then
                        LeastLineFlux / scale[i]
                    else
                        0.0

                upper[i] <-
                    if scale[i] = 0.0 then 0.0
                    elif isLimited[i] then MostLineFlux / scale[i]
                    else infinity

            let x =
                if solver = Solver.Lstsq then
                    LeastSquares.free reduced.G reduced.H (significant peaks scale)
                else
                    Array.copy (activeSet.Solve())

            for i in 0 .. x.Length - 1 do
                x[i] <- x[i] * scale[i]

            x

    let private backgroundLimits (solver: Solver) : struct (float * float) =
        match solver with
        | Solver.Nnls -> -0.04, infinity
        | Solver.Bounded -> -0.05, 0.05
        | Solver.Lstsq -> -infinity, infinity
        | other -> Check.fail $"{other} is not a solver"

    /// The sum of squares at a minimum, from the equations and dᵀ W d alone. NaN where its terms cancel so far that it
    /// would not have ten digits.
    let sumOfSquares (solver: Solver) (equations: NormalEquations) (squares: float) (x: float[]) : float =
        let struct (low, high) = backgroundLimits solver
        let sum = squares + 2.0 * objective equations low high x
        let mutable norms = 0.0

        for i in 0 .. x.Length - 1 do
            if x[i] <> 0.0 then
                norms <- norms + abs x[i] * sqrt (abs equations.Gram[i * (x.Length + 1)])

        if squares + norms * norms < 1e5 * sum then sum else nan

    /// The coefficients, from a first solution `unpinned` that takes some backgrounds to their bounds.
    let private withPinned
        (solve: float[] -> float[])
        (equations: NormalEquations)
        (low: float, high: float)
        (unpinned: float[])
        : float[] =
        let cost = objective equations low high

        let pinnedAt (x: float[]) =
            levels equations low high x
            |> Array.map (fun level -> if level = low || level = high then level else nan)

        // Newton's method on a convex, piecewise quadratic function: solve with the backgrounds pinned as they are at
        // x. If they are pinned the same at the answer, it is the minimum. Halving a step that overshoots ends cycles.
        let rec iterate (rounds: int) (start: float[]) (pinned: float[]) =
            let next = solve pinned

            let isMinimum =
                Array.forall2 (fun (a: float) b -> a.Equals(b: float)) pinned (pinnedAt next)

            let rec backtrack (halvings: int) (point: float[]) =
                if cost point < cost start then
                    Some point
                elif halvings = 0 then
                    None
                else
                    backtrack (halvings - 1) (Array.map2 (fun a b -> 0.5 * (a + b)) start point)

            if isMinimum then
                next
            else
                match backtrack 40 next with
                | Some better when rounds > 0 -> iterate (rounds - 1) better (pinnedAt better)
                | better -> defaultArg better start

        iterate 100 unpinned (pinnedAt unpinned)

    /// Makes a function, for one thread, that gives the coefficients (padded) and the backgrounds that minimise the sum
    /// of squares. The equations are those of the templates of each set in turn.
    let jointMinimiser (solver: Solver) (sets: TemplateSet[]) : NormalEquations -> float[] * float[] =
        let struct (low, high) = backgroundLimits solver
        let solve = coefficients solver sets

        fun equations ->
            let first = solve equations (Array.create equations.Backgrounds.Length nan)
            let level = levels equations low high first

            if level |> Array.exists (fun own -> own = low || own = high) then
                let x = withPinned (solve equations) equations (low, high) first
                x, levels equations low high x
            else
                first, level

    let minimiser (solver: Solver) (set: TemplateSet) : NormalEquations -> float[] * float[] =
        jointMinimiser solver [| set |]

    /// The covariance of the chosen templates that reach the data. Of templates that are degenerate with each other,
    /// some get rows of zeros.
    let covariance (isChosen: int -> bool) (equations: NormalEquations) : Covariance =
        let size, reduced = equations.Size, Reduced equations.Size
        reduced.Fill(equations, Array.create equations.Backgrounds.Length nan)
        let factor, scale = Cholesky(size, reduced.G), reduced.Scale
        factor.AddIndependent(Array.init size id |> Array.filter (fun i -> scale[i] > 0.0 && isChosen i))

        let alone =
            equations.Backgrounds
            |> Array.map (function
                | Some terms -> 1.0 / terms.WithItself
                | None -> 0.0)

        let templates, slopes = factor.Inverse(), Array.zeroCreate equations.Coupling.Length
        Kernels.scaleBoth size scale templates (Array.zeroCreate size)

        for b in 0 .. alone.Length - 1 do
            Kernels.addScaled size alone[b] (struct (equations.Coupling, b * size)) slopes (b * size)

        { Size = size
          Templates = templates
          Slopes = slopes
          Alone = alone }
