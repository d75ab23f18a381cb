namespace Grizli.Functional.Core

open System
open System.Collections.Concurrent

type internal JointRules =
    {
        Prior: SpectrumPrior
        /// From the second pass on, a pixel more than this many σ from the model loses weight.
        OutlierLimit: float
        /// The most steps of conjugate gradients in a pass.
        Iterations: int
        /// A pass ends when a step lowers χ² by less than this for each source.
        Tolerance: float
        /// An order keeps its model unless it has this signal to noise: see `FaintOrders`.
        LeastSignal: float
    }

/// Visits every exposure with one thread's buffers, and runs the action that each visit returns.
type private Visitor = (FrameBuffers -> ExposureBlock -> (unit -> unit)) -> unit

/// What one pass holds fixed. The pixels' weights follow from it.
[<NoComparison; ReferenceEquality>]
type private RefinementPass =
    {
        Visit: Visitor
        SystematicError: float
        /// Huber's limit, in σ.
        HuberLimit: float
        /// The spline values of all sources at the start of the pass.
        Solution: float[]
    }

/// The data's part of the normal equations, at the start of a pass. The vectors have an entry for each knot.
[<NoComparison; ReferenceEquality>]
type private DataTerms =
    {
        /// AᵀW · residuals, which is −½ the gradient of χ².
        Gradient: float[]
        /// The row sums of each source's own block of AᵀWA.
        Information: float[]
        /// The part of `Information` that comes from faint orders.
        FaintDiagonal: float[]
        Chi2PerPixel: float
    }

/// Fits the spectra of all sources at once, by preconditioned conjugate gradients on
///     (AᵀWA + P) (x − x₀) = AᵀW (d − A x₀)
/// where x holds every source's spline values and x₀ the starting model, A disperses them into every exposure
/// (`FrameOperator`), W weights the pixels d (`Weighting`), and P is the smoothness prior (`SourceBlock`). The
/// preconditioner is block Jacobi, with a block for each source, so the iterations are spent on dividing the light
/// between overlapping spectra. Each pass updates W and P from the residuals, and assigns emission lines to sources
/// (`LineAssignment`).
module internal JointRefinement =
    let defaults: JointRules =
        { Prior =
            { KnotSpacing = 1.0
              LevelScatter = 0.5
              Roughness = 0.7
              LineThreshold = 3.5 }
          OutlierLimit = 4.0
          Iterations = 3
          Tolerance = 0.05
          LeastSignal = 0.0 }

    let check (joint: JointRules) : unit =
        Check.positive "the spacing of the knots" joint.Prior.KnotSpacing
        Check.positive "the scatter of the level" joint.Prior.LevelScatter
        Check.positive "the roughness" joint.Prior.Roughness
        Check.positive "the threshold for lines" joint.Prior.LineThreshold
        Check.positive "the limit for outliers" joint.OutlierLimit
        Check.positive "the number of iterations" (float joint.Iterations)
        Check.notNegative "the tolerance" joint.Tolerance

    /// Gives the usual first model to the chosen sources that have none.
    let private withFirstModel (rules: RefinementRules) (model: FrameModel) : FrameModel =
        let usual =
            lazy FrameModel.polynomial (FrameModel.origin model.Reference) (FrameModel.firstCoefficients ())

        let lightOf (thumbnail: Thumbnail) (light: InputSpectrum option) =
            if light.IsNone && Refinement.isChosen rules thumbnail then
                Some usual.Value
            else
                light

        FrameModel.relight (Func<_, _, _> lightOf) model

    /// A source's id, its block, and its starting model at the block's knots.
    let private createBlock
        (prior: SpectrumPrior)
        (knotsAt: float -> Knots)
        (models: FrameModel[])
        (sightings: (int * int)[])
        =
        let exposure, thumbnailIndex = sightings[0]
        let model = models[exposure]
        let thumbnail = model.Thumbnails[thumbnailIndex]
        let stamp = thumbnail.ToStamp()
        let struct (_, width) = Thumbnail.moments stamp
        let spacing = max 1.0 (0.5 * round (2.0 * prior.KnotSpacing * width))
        let knots, total = knotsAt spacing, thumbnail.TotalFlux

        let light = model.InputSpectra[thumbnailIndex].Value

        let startAt (j: int) =
            let wave = knots.Wave[Math.Clamp(j, 1, knots.Count - 2)]

            let value =
                light.Spectrum
                |> Option.map (fun spectrum -> Spectrum.valueAt spectrum wave)
                |> Option.defaultValue 1.0

            if light.IsTotal then value / total else value

        let block =
            { Start = 0
              Nodes = knots
              Unit = total
              Blur = SourceBlock.blur spacing stamp }

        thumbnail.Id, block, Array.init knots.Count startAt

    /// Makes a function that visits the exposures in parallel, a batch at a time. Each visit returns an action, and
    /// these are run in the exposures' order, so that sums do not depend on the number of threads.
    let private visitor (work: Work) (exposures: ExposureBlock[]) : Visitor =
        let idleBuffers = ConcurrentBag<FrameBuffers>()

        fun (visit: FrameBuffers -> ExposureBlock -> (unit -> unit)) ->
            let withBuffers (exposure: ExposureBlock) =
                let buffers =
                    match idleBuffers.TryTake() with
                    | true, buffers -> buffers
                    | _ -> FrameBuffers()

                let finish = visit buffers exposure
                idleBuffers.Add buffers
                finish

            for batch in Array.chunkBySize (8 * work.Threads) exposures do
                for finish in Work.map work withBuffers batch do
                    finish ()

    /// Weights the pixels of every exposure, and sums the data's part of the normal equations. Faint orders tell so
    /// little that their information is summed in the first pass alone, and is then given as `knownFaint`.
    let private sumDataTerms (pass: RefinementPass) (knownFaint: float[] option) : DataTerms =
        let zeros () =
            Array.zeroCreate<float> pass.Solution.Length

        let gradient, information = zeros (), zeros ()
        let faintDiagonal, chi2s = Option.defaultWith zeros knownFaint, ResizeArray()

        pass.Visit(fun buffers exposure ->
            let prepared, residuals, chi2 =
                exposure.Weigh(buffers, pass.SystematicError, pass.HuberLimit, pass.Solution)

            let informationOf (terms: SourceTerm[]) =
                let part = FrameOperator.blankPart terms
                FrameOperator.information buffers.Terms terms exposure.Bounds prepared.PixelWeights part
                part

            let ownGradient = prepared.Part
            FrameOperator.adjoint buffers.Terms prepared.Terms exposure.Bounds residuals ownGradient
            let bright = informationOf prepared.Bright

            let faint =
                if knownFaint.IsNone then
                    Some(informationOf prepared.Faint)
                else
                    None

            let reaches = prepared.Terms |> Array.map _.Reach

            fun () ->
                chi2s.Add chi2
                FrameOperator.addBack reaches ownGradient gradient
                FrameOperator.addBack reaches bright information

                faint
                |> Option.iter (fun part -> FrameOperator.addBack reaches part faintDiagonal))

        Kernels.addScaled information.Length 1.0 (struct (faintDiagonal, 0)) information 0

        { Gradient = gradient
          Information = information
          FaintDiagonal = faintDiagonal
          Chi2PerPixel = FrameChi2.perPixel (chi2s.ToArray()) }

    /// result += AᵀWA · direction. `choose` picks each exposure's terms of A and of Aᵀ. The latter must have a term for
    /// every source of the exposure, even if that term has no orders.
    let private addNormalProduct
        (pass: RefinementPass)
        (choose: Prepared -> SourceTerm[] * SourceTerm[])
        (direction: float[])
        (result: float[])
        : unit =
        pass.Visit(fun buffers exposure ->
            let prepared =
                exposure.Prepared(buffers, pass.SystematicError, pass.HuberLimit, pass.Solution)

            let from, onto = choose prepared
            let image, _ = exposure.Weighted(buffers, prepared, from, direction)
            FrameOperator.adjoint buffers.Terms onto exposure.Bounds image prepared.Part
            let reaches, part = onto |> Array.map _.Reach, prepared.Part
            fun () -> FrameOperator.addBack reaches part result)

    /// directionᵀ AᵀWA · direction for the bright orders, which needs no Aᵀ.
    let private brightCurvature (pass: RefinementPass) (direction: float[]) : float =
        let parts = ResizeArray()

        pass.Visit(fun buffers exposure ->
            let prepared =
                exposure.Prepared(buffers, pass.SystematicError, pass.HuberLimit, pass.Solution)

            let _, squares = exposure.Weighted(buffers, prepared, prepared.Bright, direction)
            fun () -> parts.Add squares)

        Seq.sum parts

    /// AᵀWA · lines, for a vector that is zero for most sources. With `onlyWithLines`, so is the result.
    let private overlap (pass: RefinementPass) (onlyWithLines: bool) (lines: float[]) : float[] =
        let choose (prepared: Prepared) =
            let withLines = Array.map (FrameOperator.ifLit lines) prepared.Terms
            withLines, (if onlyWithLines then withLines else prepared.Terms)

        let result = Array.zeroCreate lines.Length
        addNormalProduct pass choose lines result
        result

    /// The prior's precision of each step between knots, for a pass that starts at `departure` from the first model.
    /// It assigns the lines in the residuals to sources, and updates `roles`, except in the first pass.
    let private reweightPrior
        (work: Work)
        (prior: SpectrumPrior)
        (blocks: SourceBlock[])
        (pass: RefinementPass, isFirst: bool, data: DataTerms)
        (departure: float[])
        (roles: KnotRole[])
        : float[] =
        let lineHeights =
            if isFirst then
                Array.zeroCreate departure.Length
            else
                let sums = struct (data.Gradient, data.Information)
                LineAssignment.assign prior.LineThreshold (overlap pass) blocks sums roles

        let stepPrecisions = Array.zeroCreate departure.Length

        blocks
        |> Work.map work (fun block ->
            SourceBlock.updateStepPrecisions prior block (struct (departure, lineHeights)) stepPrecisions

            if isFirst then
                LineAssignment.smoothAll block data.Information stepPrecisions
            else
                LineAssignment.smoothUnderNeighbours block data.Information roles stepPrecisions)
        |> ignore

        stepPrecisions

    /// Solves (AᵀWA + P) step = AᵀW · residuals − P · departure. It overwrites `data.Gradient`.
    let private solveStep
        (work: Work)
        (joint: JointRules)
        (blocks: SourceBlock[])
        (pass: RefinementPass, data: DataTerms)
        (departure: float[])
        (stepPrecisions: float[])
        : float[] =
        let prior = joint.Prior

        let factors =
            blocks
            |> Work.map work (fun block ->
                SourceBlock.addPrior prior block stepPrecisions -1.0 departure data.Gradient
                block, SourceBlock.factor prior block stepPrecisions data.Information)

        // Each product is used up before the next is made.
        let product = Array.zeroCreate departure.Length

        let withoutBright (direction: float[]) =
            for j in 0 .. product.Length - 1 do
                product[j] <- data.FaintDiagonal[j] * direction[j]

            for block in blocks do
                SourceBlock.addPrior prior block stepPrecisions 1.0 direction product

            product

        let multiply (direction: float[]) =
            let product = withoutBright direction
            addNormalProduct pass (fun prepared -> prepared.Bright, prepared.Bright) direction product
            product

        let curvature (direction: float[]) =
            Kernels.dot direction (withoutBright direction) + brightCurvature pass direction

        let precondition (residual: float[]) =
            let result = Array.copy residual

            Work.map work (fun (block, upper) -> SourceBlock.solveInPlace block upper result) factors
            |> ignore

            result

        let leastGain = joint.Tolerance * float blocks.Length
        ConjugateGradients.solveWith curvature joint.Iterations leastGain multiply precondition data.Gradient

    /// The spline values of all sources after all passes, starting from `first`.
    let private solve
        (work: Work)
        (rules: RefinementRules)
        (joint: JointRules)
        (exposures: ExposureBlock[])
        (blocks: SourceBlock[])
        (first: float[])
        : float[] =
        let quiet = { work with Progress = None }
        let visit = visitor quiet exposures
        let values, roles = Array.copy first, Array.create first.Length KnotRole.Open
        let mutable faint = None

        for number in 1 .. rules.Passes do
            let isFirst = number = 1

            let pass =
                { Visit = visit
                  SystematicError = rules.Systematic
                  HuberLimit = if isFirst then infinity else joint.OutlierLimit
                  Solution = values }

            let data = sumDataTerms pass faint
            faint <- Some data.FaintDiagonal

            if not isFirst then
                rules.AfterPass.Invoke data.Chi2PerPixel

            let departure = Array.map2 (-) values first

            reweightPrior quiet joint.Prior blocks (pass, isFirst, data) departure roles
            |> solveStep quiet joint blocks (pass, data) departure
            |> Array.iteri (fun i step -> values[i] <- values[i] + step)

            work.Progress |> Option.iter _.Report(float number / float rules.Passes)

        values

    /// The memory that `solve` needs for a source: its part of thirteen vectors, and its preconditioner.
    let private bytes (block: SourceBlock) : int64 =
        500L + int64 block.Nodes.Count * (13L * 8L + 4L * block.Blur.LongLength)

    let refine (work: Work) (rules: RefinementRules) (joint: JointRules) (data: FieldData) : FrameModel[] =
        Refinement.check rules
        check joint

        if rules.Passes = 0 then
            data.Models
        else
            let quiet = { work with Progress = None }

            let data =
                { data with
                    Models = Array.map (withFirstModel rules) data.Models }

            let strong = FaintOrders.refined quiet joint.LeastSignal data

            let hasStrongOrder (exposure: int, index: int) =
                let model = data.Models[exposure]
                let isStrong, thumbnail = strong[exposure], model.Thumbnails[index]
                Array.exists (isStrong thumbnail) model.View.Grism.Orders

            let grid, shared =
                Knots.pixelGrid (data.Models |> Array.map _.View), ConcurrentDictionary<float, Knots>()

            let knotsAt (spacing: float) =
                shared.GetOrAdd(spacing, fun spacing -> Knots.every spacing grid)

            let ids, unplaced, firsts =
                Refinement.sightings rules data.Models
                |> Array.filter (Array.exists hasStrongOrder)
                |> Work.map quiet (createBlock joint.Prior knotsAt data.Models)
                |> Array.unzip3

            let blocks, _ =
                unplaced
                |> Array.mapFold (fun start block -> { block with Start = start }, start + block.Nodes.Count) 0

            let byId, bytesLeft =
                readOnlyDict (Array.zip ids blocks), ref (data.MemoryBudget - Array.sumBy bytes blocks)

            let exposures =
                Array.init data.Models.Length (fun i -> ExposureBlock(data, i, strong[i], byId, bytesLeft))

            let values = solve work rules joint exposures blocks (Array.concat firsts)

            let spectrumOf (block: SourceBlock) =
                InputSpectrum.total
                    { WavelengthValue = block.Nodes.Wave
                      FluxValue = Array.init block.Nodes.Count (fun j -> block.Unit * values[block.Start + j]) }

            let spectra = readOnlyDict (Array.zip ids (Array.map spectrumOf blocks))
            data.Models |> Array.map (Refinement.withSpectra spectra)
