namespace Grizli.Functional.Core

[<NoComparison>]
type internal GridRules =
    {
        /// In Å. By default, the wavelengths that the data reach.
        GridRange: struct (float * float) option
        /// In Å. By default, that of the finest band at each wavelength.
        GridStep: float option
        /// The strength of the penalty on steps from bin to bin: see `GridSpectra`. Zero for none.
        GridSmoothing: float
        GridBackground: bool
    }

/// The mean f_λ of some parts of a blend in each bin of one grid. The matrices are over the bins of each part in turn.
/// A bin that no pixel measures is NaN.
[<NoComparison; ReferenceEquality>]
type internal GridSpectra =
    {
        GridEdges: float[]
        GridFluxes: float[][]
        /// The covariance of the fluxes' noise.
        GridCovariance: Grid<float>
        /// R, by which the expected fluxes are R times the true ones. Without smoothing it is the identity.
        GridResolution: Grid<float>
        GridChi2: float
    }

/// Spectra with no template. With G the normal matrix of all bins of all parts, the fluxes f minimise
///     χ² + s Σ min(G[k, k], G[k + 1, k + 1]) (f[k + 1] − f[k])²
/// over the neighbouring bins of each part. The penalty P follows the weight of the data, so that the resolution does
/// not depend on their depth. With C = (G + P)⁻¹, the resolution is R = I − C P, and the covariance is R C.
[<CompilationRepresentation(CompilationRepresentationFlags.ModuleSuffix)>]
module internal GridSpectra =
    let defaults: GridRules =
        { GridRange = None
          GridStep = None
          GridSmoothing = 0.1
          GridBackground = true }

    /// The most bins of all parts together. The time grows as the cube of their number.
    [<Literal>]
    let MostUnknowns = 4000

    /// The share of its diagonal that is added to the normal matrix. Bins that the data cannot tell apart then get huge
    /// errors, where the solver would give one of them all the light.
    [<Literal>]
    let private Ridge = 1e-12

    /// By default a grid ends where a bin has this share of the largest weight, and so 30 times the least error.
    [<Literal>]
    let private LeastWeight = 1e-3

    /// The edges of bins over all the wavelengths of some beams.
    let edgesOf (rules: GridRules) (beams: Beam[]) : float[] =
        let bands =
            beams |> Array.groupBy _.Exposure.Band |> Array.map (snd >> GrismRange.ofBeams)

        let bluest, reddest =
            bands |> Array.map _.Bluest |> Array.min, bands |> Array.map _.Reddest |> Array.max

        let struct (low, high) = defaultArg rules.GridRange (struct (bluest, reddest))

        if not (low < high && low < reddest && high > bluest && low > 0.0) then
            Check.fail $"{low} to {high} Å is no range within the beams' {bluest:F0} to {reddest:F0} Å"

        if
            rules.GridStep
            |> Option.exists (fun step -> not (step >= 2.0 && step <= 0.5 * (reddest - bluest)))
        then
            Check.fail $"the step must lie between 2 and {0.5 * (reddest - bluest):F0} Å, not {rules.GridStep.Value}"

        let stepAt (wave: float) =
            let distance (band: GrismRange) =
                max 0.0 (max (band.Bluest - wave) (wave - band.Reddest))

            defaultArg rules.GridStep (bands |> Array.minBy (fun band -> distance band, band.Step)).Step

        // The walk begins at the range's blue end, so that a bin begins there.
        let walk (sign: float) (isWithin: float -> bool) =
            low
            |> List.unfold (fun wave ->
                let next = wave + sign * stepAt wave

                if isWithin wave && next > 10.0 then
                    Some(next, next)
                else
                    None)

        List.rev (walk -1.0 (fun wave -> wave > bluest))
        @ [ low ]
        @ walk 1.0 (fun wave -> wave < reddest)
        |> List.filter (fun wave -> wave > bluest - stepAt wave)
        |> Array.ofList

    /// The weight of the penalty between each unknown and the next. There is none between two parts.
    let private penalties (smoothing: float) (perPart: int) (equations: JointEquations) : float[] =
        let diagonal (i: int) =
            equations.Joint.Gram[i * (equations.Joint.Size + 1)]

        Array.init (equations.Unknowns - 1) (fun i ->
            if (i + 1) % perPart = 0 then
                0.0
            else
                smoothing * min (diagonal i) (diagonal (i + 1)))

    let private penalised (weights: float[]) (equations: NormalEquations) : NormalEquations =
        let size, gram = equations.Size, Array.copy equations.Gram

        for i in 0 .. size - 1 do
            gram[i * (size + 1)] <- gram[i * (size + 1)] * (1.0 + Ridge)

        for i, weight in Array.indexed weights do
            for row, column, sign in [ i, i, 1.0; i + 1, i + 1, 1.0; i, i + 1, -1.0; i + 1, i, -1.0 ] do
                gram[row * size + column] <- gram[row * size + column] + sign * weight

        { equations with Gram = gram }

    /// A row of R = I − C P.
    let private resolutionRow (weights: float[]) (inverse: Covariance) (i: int) : float[] =
        let row, start = Array.zeroCreate inverse.Size, i * inverse.Size
        row[i] <- 1.0

        for k in 0 .. weights.Length - 1 do
            let pull =
                weights[k] * (inverse.Templates[start + k] - inverse.Templates[start + k + 1])

            row[k] <- row[k] - pull
            row[k + 1] <- row[k + 1] + pull

        row

    /// The bins to report: those within the range that was asked for, or else those with some weight in any part.
    let private reported (rules: GridRules) (edges: float[]) (weights: float[][]) : int[] =
        let isKept (bin: int) =
            match rules.GridRange with
            | Some(struct (low, high)) -> edges[bin] > low - 1e-6 && edges[bin] < high - 1e-6
            | None -> weights |> Array.exists (fun own -> own[bin] > LeastWeight * Array.max own)

        match Array.filter isKept [| 0 .. edges.Length - 2 |] with
        | [||] -> Check.fail "the data reach no bin of the grid"
        | kept -> [| kept[0] .. Array.last kept |]

    /// Solves for the spectra of all parts, and gives those of the first `wanted`.
    let solve (rules: GridRules) (wanted: int) (blend: Blend) : GridSpectra =
        Check.notNegative "the smoothing" rules.GridSmoothing
        let beams = blend.Parts |> Array.collect (_.PartData.Beams >> Array.map _.Beam)

        if beams |> Array.exists _.Median.IsSome then
            Check.fail "a running median has taken the continuum out of the beams; restore it to solve for a spectrum"

        // One wide bin at each end takes whatever light lies beyond the grid.
        let edges = edgesOf rules beams

        let set =
            TemplateSet.create None (Bases.steps "step" (Array.concat [ [| 1.0 |]; edges; [| 9e6 |] ]))

        let perPart = set.TemplatesValue.Length

        if perPart * blend.Parts.Length > MostUnknowns then
            Check.fail
                $"{blend.Parts.Length} spectra of {perPart} bins are over {MostUnknowns} unknowns; take a larger step, or fewer sources"

        let equations =
            blend.Parts
            |> Array.map (fun part ->
                { BasisPart = part
                  BasisSet = set
                  BasisZ = 0.0 })
            |> JointEquations.create rules.GridBackground blend

        let weights = penalties rules.GridSmoothing perPart equations
        let smoothed = penalised weights equations.Joint

        let x, levels =
            Solve.jointMinimiser Solver.Lstsq (Array.create blend.Parts.Length set) smoothed

        let inverse = Solve.covariance (fun _ -> true) smoothed

        let weightOf (i: int) =
            equations.Joint.Gram[i * (smoothed.Size + 1)]

        let unknownOf (part: int) (bin: int) = part * perPart + 1 + bin

        let bins =
            Array.init wanted (fun part -> Array.init (edges.Length - 1) (unknownOf part >> weightOf))
            |> reported rules edges

        let unknowns = Array.init wanted (fun part -> Array.map (unknownOf part) bins)
        let all = Array.concat unknowns
        let rows = Array.map (resolutionRow weights inverse) all

        // The solver leaves a bin at zero if its weight is negligible.
        let isMeasured (i: int) = weightOf i > 0.0 && x[i] <> 0.0

        let matrix (cell: int -> int -> float) =
            Grid.init (Window.ofSize all.Length all.Length) (fun i j ->
                if isMeasured all[i] && isMeasured all[j] then
                    cell i j
                else
                    nan)

        { GridEdges = edges[bins[0] .. Array.last bins + 1]
          GridFluxes = unknowns |> Array.map (Array.map (fun i -> if isMeasured i then x[i] else nan))
          GridCovariance =
            matrix (fun i j ->
                Kernels.inner inverse.Size (struct (inverse.Templates, all[min i j] * inverse.Size)) rows[max i j] 0)
          GridResolution =
            Grid.init (Window.ofSize all.Length all.Length) (fun i j ->
                if not (isMeasured all[i]) then nan
                elif isMeasured all[j] then rows[i].[all[j]]
                else 0.0)
          GridChi2 = JointEquations.chi2 infinity equations (x, levels) }

    /// The 1 σ errors of one part's fluxes.
    let errors (part: int) (spectra: GridSpectra) : float[] =
        let count = spectra.GridEdges.Length - 1
        Array.init count (fun bin -> sqrt spectra.GridCovariance[part * count + bin, part * count + bin])

    let centresOf (edges: float[]) : float[] =
        edges |> Array.pairwise |> Array.map (fun (low, high) -> 0.5 * (low + high))
