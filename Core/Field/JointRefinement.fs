namespace Grizli.Functional.Core

open System
open System.Collections.Concurrent
open System.Collections.Generic
open System.Threading

type internal JointRules =
    {
        Prior: SpectrumPrior
        /// From the second pass on, a pixel more than this many σ from the model loses weight.
        OutlierLimit: float
        /// The most steps of conjugate gradients in a pass.
        Iterations: int
        /// A pass ends when a step lowers χ² by less than this for each source.
        Tolerance: float
    }

/// The buffers of one thread. Residuals and their pull are found in double precision. The steps and the overlaps only
/// steer, and the next pass makes up for their errors, so they are in single.
[<Sealed>]
type private FrameBuffers() =
    let mutable buffer = ModelBuffer(Window.ofSize 0 0)
    let mutable sketch: float32[] = [||]

    member val Exact = TermBuffers<float>()
    member val Rough = TermBuffers<float32>()

    /// Both images, with whatever was last left on them.
    member _.Images(bounds: Window) : ModelBuffer * float32[] =
        if buffer.Window <> bounds then
            buffer <- ModelBuffer bounds
            sketch <- Weighting.blank bounds

        buffer, sketch

/// An exposure's operator, and the weights of the present pass. Its faint streaks count in the residuals from which a
/// pass starts. They hardly bend χ², so in the steps their row sums stand in for them, on the diagonal.
[<NoComparison; ReferenceEquality>]
type private Prepared =
    {
        Terms: SourceTerm[]
        Bright: SourceTerm[]
        Faint: SourceTerm[]
        PixelWeights: float32[]
        /// For what comes back through Aᵀ.
        Part: float[]
    }

/// One exposure in a joint refinement. It keeps its operator and weights if there is room, and else works them out again.
[<Sealed>]
type private ExposureBlock
    (data: FieldData, index: int, blocks: IReadOnlyDictionary<int64, SourceBlock>, room: int64 ref) =
    let model = data.Models[index]

    let isRefined (thumbnail: Thumbnail) =
        Refinement.canShare thumbnail && blocks.ContainsKey thumbnail.Id

    // From the bottom up, so that the rows in use stay in the processor's cache.
    let refined =
        model.Thumbnails
        |> Array.filter isRefined
        |> Array.sortBy (fun thumbnail -> thumbnail.Extent.Row, thumbnail.Id)

    let others =
        FrameModel.relight (Func<_, _, _>(fun thumbnail light -> if isRefined thumbnail then None else light)) model

    let owners = refined |> Array.map (fun thumbnail -> blocks[thumbnail.Id])
    let mutable kept: Prepared option = None

    member _.Bounds: Window = model.View.Bounds

    /// Leaves the weighted residuals of `values` on the workspace's film.
    member this.Weigh(space: FrameBuffers, systematic: float, outlier: float, values: float[]) =
        let bounds, frame = model.View.Bounds, data.LoadFrame.Invoke index

        let prepared =
            match kept with
            | Some prepared -> prepared
            | None ->
                let terms = Array.map2 (FrameOperator.term model.View) refined owners

                let bright, faint =
                    terms
                    |> Array.map (FrameOperator.split (Weighting.usualError frame))
                    |> Array.unzip

                let prepared =
                    { Terms = terms
                      Bright = bright
                      Faint = faint
                      PixelWeights = Weighting.blank bounds
                      Part = FrameOperator.blankPart terms }

                let bytes =
                    FrameOperator.bytes terms
                    + 4L * prepared.PixelWeights.LongLength
                    + 8L * prepared.Part.LongLength

                if Interlocked.Add(&room.contents, -bytes) >= 0L then
                    kept <- Some prepared

                prepared

        let buffer, _ = space.Images bounds
        buffer.Clear()
        FrameModel.paint buffer others
        FrameOperator.apply space.Exact prepared.Terms values bounds buffer.Pixels
        prepared, buffer, Weighting.residualsInPlace systematic outlier frame buffer prepared.PixelWeights

    /// With the weights that `Weigh` gave for `values`.
    member this.Prepared(space: FrameBuffers, systematic: float, outlier: float, values: float[]) : Prepared =
        match kept with
        | Some prepared -> prepared
        | None ->
            let prepared, _, _ = this.Weigh(space, systematic, outlier, values)
            prepared

    /// Leaves Aᵀ W A · direction, from some terms to others, in the prepared part. Those must have every owner, if only
    /// without its streaks.
    member this.Normal
        (space: FrameBuffers, prepared: Prepared, from: SourceTerm[], onto: SourceTerm[], direction: float[])
        : unit =
        let _, sketch = space.Images this.Bounds
        Array.Clear sketch
        FrameOperator.apply space.Rough from direction this.Bounds sketch
        Weighting.multiplyInPlace prepared.PixelWeights sketch
        FrameOperator.adjoint space.Rough onto this.Bounds sketch prepared.Part

/// Solves for the spectra of all sources at once, by conjugate gradients on χ² plus a prior. Each source's own block
/// is the preconditioner, so the steps are spent on sharing out the light of those that overlap.
module internal JointRefinement =
    let defaults: JointRules =
        { Prior =
            { KnotSpacing = 1.0
              LevelScatter = 0.5
              Roughness = 0.7
              LineThreshold = 3.5 }
          OutlierLimit = 4.0
          Iterations = 3
          Tolerance = 0.05 }

    let check (joint: JointRules) : unit =
        Check.positive "the spacing of the knots" joint.Prior.KnotSpacing
        Check.positive "the scatter of the level" joint.Prior.LevelScatter
        Check.positive "the roughness" joint.Prior.Roughness
        Check.positive "the threshold for lines" joint.Prior.LineThreshold
        Check.positive "the limit for outliers" joint.OutlierLimit
        Check.positive "the number of iterations" (float joint.Iterations)
        Check.notNegative "the tolerance" joint.Tolerance

    /// A source's knots, and the values there of the model that it starts from.
    let private describe (prior: SpectrumPrior) (knotsAt: float -> Knots) (models: FrameModel[]) (seen: (int * int)[]) =
        let exposure, place = seen[0]
        let model = models[exposure]
        let thumbnail = model.Thumbnails[place]
        let stamp = thumbnail.ToStamp()
        let struct (_, width) = Thumbnail.moments stamp
        let spacing = max 1.0 (0.5 * round (2.0 * prior.KnotSpacing * width))
        let knots, total = knotsAt spacing, thumbnail.TotalFlux

        let light =
            model.InputSpectra[place]
            |> Option.defaultWith (fun () ->
                FrameModel.polynomial (FrameModel.origin model.Reference) (FrameModel.firstCoefficients ()))

        let startAt (j: int) =
            let wave = knots.Wave[Math.Clamp(j, 1, knots.Count - 2)]

            let value =
                light.Spectrum
                |> Option.fold (fun _ spectrum -> Spectrum.valueAt spectrum wave) 1.0

            if light.IsTotal then value / total else value

        let block =
            { Start = 0
              Nodes = knots
              Unit = total
              Blur = SourceBlock.blur spacing stamp }

        thumbnail.Id, block, Array.init knots.Count startAt

    /// Visits the exposures on all threads, a few at a time, and takes their results in order.
    let private visitor (work: Work) (members: ExposureBlock[]) =
        let spaces = ConcurrentBag<FrameBuffers>()

        fun (visit: FrameBuffers -> ExposureBlock -> (unit -> unit)) ->
            let withSpace (exposure: ExposureBlock) =
                let space =
                    match spaces.TryTake() with
                    | true, space -> space
                    | _ -> FrameBuffers()

                let finish = visit space exposure
                spaces.Add space
                finish

            for batch in Array.chunkBySize (8 * work.Threads) members do
                for finish in Work.map work withSpace batch do
                    finish ()

    let private solve
        (work: Work)
        (rules: RefinementRules)
        (joint: JointRules)
        (members: ExposureBlock[])
        (blocks: SourceBlock[])
        (first: float[])
        =
        let quiet, prior = { work with Progress = None }, joint.Prior
        let visit = visitor quiet members
        let values, links = Array.copy first, Array.zeroCreate first.Length

        let roles = Array.create first.Length KnotRole.Open

        for pass in 1 .. rules.Passes do
            let outlier = if pass = 1 then infinity else joint.OutlierLimit
            let pull, information = Array.zeroCreate first.Length, Array.zeroCreate first.Length
            let diagonal, misfits = Array.zeroCreate first.Length, ResizeArray()

            visit (fun space exposure ->
                let prepared, buffer, misfit =
                    exposure.Weigh(space, rules.Systematic, outlier, values)

                let terms, bounds, weights = prepared.Terms, exposure.Bounds, prepared.PixelWeights
                let ownPull, ownInformation = prepared.Part, FrameOperator.blankPart terms
                let ownDiagonal = FrameOperator.blankPart terms
                FrameOperator.adjoint space.Exact terms bounds buffer.Pixels ownPull
                FrameOperator.information space.Rough prepared.Bright bounds weights ownInformation
                FrameOperator.information space.Rough prepared.Faint bounds weights ownDiagonal
                let reaches = Array.map _.Reach terms

                fun () ->
                    misfits.Add misfit
                    FrameOperator.addBack reaches ownPull pull
                    FrameOperator.addBack reaches ownInformation information
                    FrameOperator.addBack reaches ownDiagonal information
                    FrameOperator.addBack reaches ownDiagonal diagonal)

            if pass > 1 then
                rules.AfterPass.Invoke(FrameChi2.perPixel (misfits.ToArray()))

            let addNormal (choose: Prepared -> SourceTerm[] * SourceTerm[]) (direction: float[]) (image: float[]) =
                visit (fun space exposure ->
                    let prepared = exposure.Prepared(space, rules.Systematic, outlier, values)
                    let from, onto = choose prepared
                    exposure.Normal(space, prepared, from, onto, direction)
                    let reaches, part = Array.map _.Reach onto, prepared.Part
                    fun () -> FrameOperator.addBack reaches part image)

                image

            let overlap (isAmongThem: bool) (direction: float[]) =
                let choose (prepared: Prepared) =
                    let lit = Array.map (FrameOperator.ifLit direction) prepared.Terms
                    lit, (if isAmongThem then lit else prepared.Terms)

                addNormal choose direction (Array.zeroCreate first.Length)

            let departure = Array.map2 (-) values first

            let heights =
                if pass = 1 then
                    Array.zeroCreate first.Length
                else
                    LineAssignment.settle prior.LineThreshold overlap blocks (struct (pull, information)) roles

            let factors =
                blocks
                |> Work.map quiet (fun block ->
                    SourceBlock.relink prior block (struct (departure, heights)) links

                    if pass = 1 then
                        LineAssignment.hold block information links
                    else
                        LineAssignment.stiffen block information roles links

                    SourceBlock.addPrior prior block links -1.0 departure pull
                    block, SourceBlock.factor prior block links information)

            let multiply (direction: float[]) =
                let image =
                    Array.map2 (*) diagonal direction
                    |> addNormal (fun prepared -> prepared.Bright, prepared.Bright) direction

                for block in blocks do
                    SourceBlock.addPrior prior block links 1.0 direction image

                image

            let precondition (residual: float[]) =
                let result = Array.copy residual

                Work.map quiet (fun (block, upper) -> SourceBlock.solveInPlace block upper result) factors
                |> ignore

                result

            ConjugateGradients.solve joint.Iterations (joint.Tolerance * float blocks.Length) multiply precondition pull
            |> Array.iteri (fun i step -> values[i] <- values[i] + step)

            work.Progress |> Option.iter _.Report(float pass / float rules.Passes)

        values

    /// What `solve` holds for a source: its part of thirteen vectors, and its preconditioner.
    let private bytes (block: SourceBlock) : int64 =
        500L + int64 block.Nodes.Count * (13L * 8L + 4L * block.Blur.LongLength)

    let refine (work: Work) (rules: RefinementRules) (joint: JointRules) (data: FieldData) : FrameModel[] =
        Refinement.check rules
        check joint

        if rules.Passes = 0 then
            data.Models
        else
            let grid, shared =
                Knots.pixelGrid (data.Models |> Array.map _.View), ConcurrentDictionary<float, Knots>()

            let knotsAt (spacing: float) =
                shared.GetOrAdd(spacing, fun spacing -> Knots.every spacing grid)

            let ids, unplaced, firsts =
                Refinement.sightings rules data.Models
                |> Work.map { work with Progress = None } (describe joint.Prior knotsAt data.Models)
                |> Array.unzip3

            let blocks, _ =
                unplaced
                |> Array.mapFold (fun start block -> { block with Start = start }, start + block.Nodes.Count) 0

            let byId, room =
                readOnlyDict (Array.zip ids blocks), ref (data.MemoryBudget - Array.sumBy bytes blocks)

            let members =
                Array.init data.Models.Length (fun i -> ExposureBlock(data, i, byId, room))

            let values = solve work rules joint members blocks (Array.concat firsts)

            let lightOf (block: SourceBlock) =
                InputSpectrum.total
                    { WavelengthValue = block.Nodes.Wave
                      FluxValue = Array.init block.Nodes.Count (fun j -> block.Unit * values[block.Start + j]) }

            let spectra = readOnlyDict (Array.zip ids (Array.map lightOf blocks))
            data.Models |> Array.map (Refinement.withSpectra spectra)
