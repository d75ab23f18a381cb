namespace Grizli.Functional.Core

open System
open System.Collections.Generic
open System.Threading

/// The buffers of one thread.
[<Sealed>]
type internal FrameBuffers() =
    let mutable size = Window.ofSize 0 0
    let mutable image: float32[] = [||]

    member val Terms = TermBuffers()

    /// A blank image of the frame, which takes the place of the last one.
    member _.BlankImage(bounds: Window) : float32[] =
        if size = bounds then
            Array.Clear image
        else
            size <- bounds
            image <- Weighting.blank bounds

        image

/// An exposure's operator A, and its weights W in the present pass. All orders count in the residuals from which a pass
/// starts. Faint orders add little to the curvature of χ², so within a pass their part of AᵀWA is replaced by its row
/// sums, on the diagonal.
[<NoComparison; ReferenceEquality>]
type internal Prepared =
    {
        Terms: SourceTerm[]
        Bright: SourceTerm[]
        Faint: SourceTerm[]
        PixelWeights: float32[]
        /// Scratch for the compact result of Aᵀ.
        Part: float[]
    }

/// One exposure in a joint refinement. It caches its operator and weights if memory allows, and else recomputes them.
[<Sealed>]
type internal ExposureBlock
    (
        data: FieldData,
        index: int,
        isStrong: Thumbnail -> Order -> bool,
        blocks: IReadOnlyDictionary<int64, SourceBlock>,
        bytesLeft: int64 ref
    ) =
    let model = data.Models[index]

    let isRefined (thumbnail: Thumbnail) =
        Refinement.canShare thumbnail && blocks.ContainsKey thumbnail.Id

    // From the bottom up, so that the rows in use stay in the processor's cache.
    let refined =
        model.Thumbnails
        |> Array.filter isRefined
        |> Array.sortBy (fun thumbnail -> thumbnail.Extent.Row, thumbnail.Id)

    /// The sources that keep their model, each in a view that has the orders which do.
    let others =
        [| for thumbnail, light in Array.zip model.Thumbnails model.InputSpectra do
               let view =
                   if isRefined thumbnail then
                       FaintOrders.only (isStrong thumbnail >> not) model.View
                   else
                       model.View

               if light.IsSome && view.Grism.Orders.Length > 0 then
                   view, thumbnail, light.Value |]

    let termOf (thumbnail: Thumbnail) =
        FrameOperator.term (FaintOrders.only (isStrong thumbnail) model.View) thumbnail blocks[thumbnail.Id]

    /// Counts some bytes against the budget, if they fit in it.
    let reserve (bytes: int64) =
        Interlocked.Add(&bytesLeft.contents, -bytes) >= 0L
        || (Interlocked.Add(&bytesLeft.contents, bytes) |> ignore
            false)

    let addOthers (image: float32[]) =
        let stride = RowConvolution.strideOf<float32> model.View.Bounds.Columns

        for view, thumbnail, light in others do
            DispersedOrder.disperseOnto view thumbnail light stride (Span image)

    /// Their image, if they are most of the sources. It is the dearest part to make again, so it is the first to be kept.
    let imageOfOthers: Lazy<float32[]> option =
        let bounds = model.View.Bounds

        if
            others.Length > refined.Length
            && reserve (4L * int64 bounds.Rows * int64 bounds.Columns)
        then
            Some(
                lazy
                    (let image = Weighting.blank bounds
                     addOthers image
                     image)
            )
        else
            None

    let mutable cached: Prepared option = None

    member _.Bounds: Window = model.View.Bounds

    /// Computes the weights for the spectra `values`. Returns the operator, an image of the weighted residuals, and χ².
    member this.Weigh(buffers: FrameBuffers, systematic: float, outlier: float, values: float[]) =
        let bounds, frame = model.View.Bounds, data.LoadFrame.Invoke index

        let prepared =
            match cached with
            | Some prepared -> prepared
            | None ->
                let terms = Array.map termOf refined

                let error = Weighting.usualError frame
                let bright, faint = terms |> Array.map (FrameOperator.split error) |> Array.unzip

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

                if reserve bytes then
                    cached <- Some prepared

                prepared

        let image = buffers.BlankImage bounds

        match imageOfOthers with
        | Some kept -> kept.Value.CopyTo(image, 0)
        | None -> addOthers image

        FrameOperator.apply buffers.Terms prepared.Terms values bounds image
        prepared, image, Weighting.residualsInPlace systematic outlier frame image prepared.PixelWeights

    /// The operator, with the weights that `Weigh` gave for `values`.
    member this.Prepared(buffers: FrameBuffers, systematic: float, outlier: float, values: float[]) : Prepared =
        match cached with
        | Some prepared -> prepared
        | None ->
            let prepared, _, _ = this.Weigh(buffers, systematic, outlier, values)
            prepared

    /// The image WA · direction, where A has the given terms, and directionᵀ AᵀWA · direction.
    member this.Weighted
        (buffers: FrameBuffers, prepared: Prepared, terms: SourceTerm[], direction: float[])
        : float32[] * float =
        let image = buffers.BlankImage this.Bounds
        FrameOperator.apply buffers.Terms terms direction this.Bounds image
        image, Weighting.multiplyInPlace prepared.PixelWeights image
