namespace Grizli.Functional.Core

open MathNet.Numerics.Statistics

/// An offset in pixels, with its 1 σ error. Both are NaN if the spectra do not constrain it.
[<Struct>]
type internal AxisOffset = { Offset: float; OffsetError: float }

/// Where an exposure's spectra lie, less where its model has them: along the rows, and across them.
[<NoComparison>]
type internal ExposureOffset =
    {
        Along: AxisOffset
        Across: AxisOffset
        /// The number of spectra from which the offset was measured.
        SpectrumCount: int
        /// The model has bright spectra, and the data show none of them within reach.
        IsLost: bool
    }

/// Measures the offset of a grism exposure from its model, by template matching. A search over whole pixels finds where
/// the brightest spectra explain most of the data. Gauss–Newton steps then refine that offset. Each step is a robust
/// mean of the spectra's own shifts, whose scatter gives the error.
module internal ExposureOffset =
    /// The largest offset that is sought, in pixels.
    [<Literal>]
    let Reach = 8

    [<Literal>]
    let private MostSources = 40

    /// The search over whole pixels needs only so many of the brightest orders.
    [<Literal>]
    let private SearchedOrders = 18

    /// No source is added once so many pixels are fitted, which bounds the time that NIRCam's long spectra take.
    [<Literal>]
    let private MostPixels = 100_000

    /// A source that is larger than this, in pixels, has soft features and is slow to fit, so it comes last.
    [<Literal>]
    let private CompactSource = 120

    [<Literal>]
    let private LargestSource = 400

    /// A spectrum is used if the model gives it this signal to noise, summed over its pixels. Half of it will do
    /// for a zeroth order, which is compact.
    [<Literal>]
    let private LeastSignalToNoise = 10.0

    /// How far one source's trace, band edges and zeroth order stray from a good calibration, in pixels.
    [<Literal>]
    let private TraceScatter = 0.06

    [<Literal>]
    let private EdgeScatter = 0.25

    [<Literal>]
    let private ZerothOrderScatter = 0.15

    /// Smaller offsets than these, in pixels, are within the accuracy of the calibrations.
    [<Literal>]
    let LeastAcross = 0.1

    [<Literal>]
    let LeastAlong = 0.25

    let private unknown: AxisOffset = { Offset = nan; OffsetError = nan }

    let private unmeasured: ExposureOffset =
        { Along = unknown
          Across = unknown
          SpectrumCount = 0
          IsLost = false }

    let lost: ExposureOffset = { unmeasured with IsLost = true }

    /// Whether an offset is 4 σ from zero, and larger than `least` pixels.
    let private exceeds (least: float) (axis: AxisOffset) : bool =
        abs axis.Offset > max least (4.0 * axis.OffsetError)

    /// Whether either offset is 4 σ from zero, and larger than a calibration's own errors.
    let isSignificant (offset: ExposureOffset) : bool =
        exceeds LeastAlong offset.Along || exceeds LeastAcross offset.Across

    /// The error, in pixels along the dispersion, that exposures of the same sources have in common.
    [<Literal>]
    let private SharedError = 0.1

    /// The offsets of exposures at one position angle. In a sparse field each tells the offset along the dispersion
    /// poorly. If they agree on a mean that is significant, that mean replaces each one that is less precise.
    let pooled (offsets: ExposureOffset[]) : ExposureOffset[] =
        let known =
            offsets
            |> Array.map _.Along
            |> Array.filter (fun axis -> axis.OffsetError > 0.0)

        let weight = known |> Array.sumBy (fun axis -> pown axis.OffsetError -2)

        let mean =
            { Offset =
                (known |> Array.sumBy (fun axis -> axis.Offset * pown axis.OffsetError -2))
                / weight
              OffsetError = sqrt (1.0 / weight + SharedError * SharedError) }

        let agrees (axis: AxisOffset) =
            abs (axis.Offset - mean.Offset) < 3.0 * axis.OffsetError

        let isShared = Array.forall agrees known && exceeds LeastAlong mean

        [| for offset in offsets do
               if isShared && offset.Along.OffsetError > mean.OffsetError then
                   { offset with Along = mean }
               else
                   offset |]

    /// The shift that corrects an offset. It is zero on an axis where the offset is within 4 σ of zero.
    let correction (offset: ExposureOffset) : PixelPoint =
        let ofAxis (axis: AxisOffset) =
            if exceeds 0.0 axis then axis.Offset else 0.0

        PixelPoint(ofAxis offset.Along, ofAxis offset.Across)

    /// The first and zeroth orders of the sources with the most compact light. Higher orders are poorly calibrated.
    let private patches (model: FrameModel) (image: Grid<float32>) (frame: Frame) : SpectrumPatch[] =
        let first = Configuration.first model.View.Grism

        let orders =
            model.View.Grism.Orders
            |> Array.filter (fun order -> order.Name = first.Name || order.Name = SpectrumPatch.ZerothOrder)

        let isBright (patch: SpectrumPatch) =
            SpectrumPatch.fit frame 0 0 patch
            |> Option.exists (fun fit ->
                fit.ExpectedSignalToNoise > (if patch.IsZerothOrder then 0.5 else 1.0) * LeastSignalToNoise)

        let size (thumbnail: Thumbnail) =
            max thumbnail.Extent.Rows thumbnail.Extent.Columns

        let pixelCount =
            Array.sumBy (fun (patch: SpectrumPatch) -> patch.FittedCells.Length)

        let ofSource (thumbnail: Thumbnail, light: InputSpectrum) =
            match DispersedOrder.create model.View thumbnail first with
            | None -> [||]
            | Some trace ->
                let pivot = trace.BinEdges[trace.BinEdges.Length / 2]

                orders
                |> Array.filter (fun order -> not (thumbnail.Entry.Mag > order.FaintLimit))
                |> Array.choose (fun order ->
                    let dispersed =
                        if order.Name = first.Name then
                            Some trace
                        else
                            DispersedOrder.create model.View thumbnail order

                    dispersed
                    |> Option.bind (SpectrumPatch.create image pivot (thumbnail.Id, light) order))

        [| for thumbnail, light in Array.zip model.Thumbnails model.InputSpectra do
               if light.IsSome && Refinement.canShare thumbnail && size thumbnail <= LargestSource then
                   thumbnail, light.Value |]
        |> Array.map (fun ((thumbnail, _) as source) ->
            (size thumbnail <= CompactSource, thumbnail.Stored |> Array.sumBy (fun f -> float f * float f)), source)
        |> Array.sortByDescending fst
        |> Seq.map (snd >> ofSource)
        |> Seq.filter (Array.isEmpty >> not)
        |> Seq.truncate MostSources
        |> Seq.scan Array.append [||]
        |> Seq.takeWhile (fun chosen -> chosen.Length <= 6 || pixelCount chosen <= MostPixels)
        |> Seq.last
        |> Array.filter isBright

    /// The trial offset at which the orders explain most of the data, by the patches that can be fitted at every trial.
    let private bestOf (frame: Frame) (patches: SpectrumPatch[]) (trials: (int * int)[]) : int * int =
        let curves =
            patches
            |> Array.map (fun patch -> trials |> Array.choose (fun (dx, dy) -> SpectrumPatch.fit frame dx dy patch))
            |> Array.filter (fun curve -> curve.Length = trials.Length)

        // The logarithm keeps one bright source, such as a saturated star, from deciding alone.
        let cost (fit: PatchFit) =
            if fit.Amplitude > 0.0 && fit.Chi2Ratio > 0.0 then
                log fit.Chi2Ratio
            else
                0.0

        if curves.Length = 0 then
            trials[trials.Length / 2]
        else
            let costs =
                Array.init trials.Length (fun trial -> curves |> Array.sumBy (fun curve -> cost curve[trial]))

            trials[Curves.indexOfMin costs]

    /// The weighted mean of some shifts by Tukey's biweight, with the larger of its formal and its empirical error.
    let private robustMean (shifts: (ShiftEstimate * float)[]) : AxisOffset =
        let values, sigmas =
            shifts
            |> Array.filter (fun (shift, _) -> shift.InverseVariance > 0.25)
            |> Array.map (fun (shift, scatter) -> shift.Pixels, sqrt (1.0 / shift.InverseVariance + scatter * scatter))
            |> Array.unzip

        let weightsAbout (centre: float) =
            let deviates =
                Array.map2 (fun value sigma -> (value - centre) / sigma) values sigmas

            let limit = 5.0 * max 1.0 (1.48 * Statistics.Median(Array.map abs deviates))
            Array.map2 (fun deviate sigma -> pown (max 0.0 (1.0 - pown (deviate / limit) 2) / sigma) 2) deviates sigmas

        let improve (centre: float) (_: int) =
            let weights = weightsAbout centre
            Kernels.dot weights values / Array.sum weights

        // Fewer than three cannot outvote one source that is not what the model takes it for.
        if values.Length < 3 then
            unknown
        else
            let mean = Seq.fold improve (Statistics.Median values) (seq { 1..8 })
            let weights = weightsAbout mean

            let deviations =
                Array.map2 (fun weight value -> weight * (value - mean)) weights values

            let count = float values.Length

            let empirical =
                sqrt (Kernels.dot deviations deviations * count / (count - 1.0))
                / Array.sum weights

            { Offset = mean
              OffsetError = max empirical (1.0 / sqrt (Array.sum weights)) }

    /// The further shifts, along and across, from an offset.
    let private remainder (frame: Frame) (patches: SpectrumPatch[]) (offset: PixelPoint) : AxisOffset * AxisOffset =
        let dx, dy = round offset.X, round offset.Y

        let steps =
            patches
            |> Array.map (fun patch ->
                let moved = SpectrumPatch.interpolated (offset.X - dx) (offset.Y - dy) patch
                patch, SpectrumPatch.step frame (int dx) (int dy) moved)

        let along =
            [| for patch, (shift, _) in steps do
                   if patch.HasSharpEnds then
                       shift,
                       (if patch.IsZerothOrder then
                            ZerothOrderScatter
                        else
                            EdgeScatter) |]

        let across =
            [| for patch, (_, shift) in steps do
                   if not patch.IsZerothOrder then
                       shift, TraceScatter |]

        robustMean along, robustMean across

    /// Limits a Gauss–Newton step to one pixel, beyond which the linear model fails.
    let private stepOf (axis: AxisOffset) : float =
        if System.Double.IsFinite axis.Offset then
            System.Math.Clamp(axis.Offset, -1.0, 1.0)
        else
            0.0

    let rec private refine
        (frame: Frame)
        (patches: SpectrumPatch[])
        (steps: int)
        (offset: PixelPoint)
        : ExposureOffset =
        let along, across = remainder frame patches offset

        let isSettled (axis: AxisOffset) =
            not (abs axis.Offset > 0.5 * axis.OffsetError)

        if steps > 1 && not (isSettled along && isSettled across) then
            refine frame patches (steps - 1) (PixelPoint(offset.X + stepOf along, offset.Y + stepOf across))
        else
            { Along =
                { along with
                    Offset = offset.X + along.Offset }
              Across =
                { across with
                    Offset = offset.Y + across.Offset }
              SpectrumCount = patches.Length
              IsLost = false }

    /// The offset across the dispersion in whole pixels. Traces are long, so it does not depend on the offset along.
    let private searchAcross (frame: Frame) (patches: SpectrumPatch[]) : int =
        let traces = patches |> Array.filter (fun patch -> not patch.IsZerothOrder)
        snd (bestOf frame traces [| for dy in -Reach .. Reach -> 0, dy |])

    /// The offset along in whole pixels, and that across to a fraction of one: a tilted trace that is a little too high
    /// seems to be far along.
    let private searchAlong (frame: Frame) (row: int) (patches: SpectrumPatch[]) : int * float =
        let traces = patches |> Array.filter (fun patch -> not patch.IsZerothOrder)
        let _, across = remainder frame traces (PixelPoint(0.0, float row))
        let fraction = stepOf across

        let raised =
            patches
            |> Array.filter _.HasSharpEnds
            |> Array.map (SpectrumPatch.interpolated 0.0 fraction)

        let column, _ = bestOf frame raised [| for dx in -Reach .. Reach -> dx, row |]
        column, float row + fraction

    /// Each zeroth order takes the colour of its source's first order. One without a first order is left out.
    let private withColours (frame: Frame) (dx: int) (dy: int) (patches: SpectrumPatch[]) : SpectrumPatch[] =
        let zerothOrders, traces = patches |> Array.partition _.IsZerothOrder

        [| yield! traces
           for zeroth in zerothOrders do
               for trace in traces do
                   if trace.PatchSource = zeroth.PatchSource then
                       SpectrumPatch.withColour (SpectrumPatch.colour frame dx dy trace) zeroth |]

    /// `image` is the model's own, over the frame. A rough first model serves.
    let measure (model: FrameModel) (image: Grid<float32>) (frame: Frame) : ExposureOffset =
        let frame = Frame.restoreMedian frame
        let modelled = patches model image frame
        let row = searchAcross frame (Array.truncate SearchedOrders modelled)

        let candidates =
            modelled
            |> Array.map (fun patch ->
                if patch.IsZerothOrder then
                    patch
                else
                    SpectrumPatch.withoutLines frame row patch)

        let dx, dy = searchAlong frame row (Array.truncate SearchedOrders candidates)

        let isSeen (patch: SpectrumPatch) =
            SpectrumPatch.fit frame dx (int (round dy)) patch
            |> Option.exists (fun fit -> fit.Amplitude > 0.2)

        let seen = Array.filter isSeen candidates

        let traceCount =
            Array.sumBy (fun (patch: SpectrumPatch) -> if patch.IsZerothOrder then 0 else 1)

        if traceCount candidates < 3 then
            unmeasured
        elif 2 * traceCount seen < traceCount candidates || abs dy > float Reach - 0.5 then
            lost
        else
            let offset =
                refine frame (withColours frame dx (int (round dy)) seen) 8 (PixelPoint(float dx, dy))

            // An offset at the end of the search says only that the true one lies beyond it.
            if exceeds (float Reach - 0.5) offset.Along then
                lost
            else
                offset

    /// The WCS of an exposure whose spectra lie so many pixels from where it puts them. The telescope pointed elsewhere,
    /// so the distortion stays on the detector.
    let repoint (offset: PixelPoint) (wcs: Wcs) : Wcs =
        let middle = PixelPoint(0.5 * float wcs.Columns, 0.5 * float wcs.Rows)
        let reference = wcs.Terms.ReferenceSky
        let before = Wcs.toSky wcs middle
        let after = Wcs.toSky wcs (PixelPoint(middle.X + offset.X, middle.Y + offset.Y))
        let undistorted = Wcs.withoutDistortion wcs

        let a, b, at =
            Wcs.toPixel undistorted before, Wcs.toPixel undistorted after, Wcs.toPixel undistorted reference

        Wcs.pointAt (Wcs.toSky undistorted (PixelPoint(at.X + a.X - b.X, at.Y + a.Y - b.Y))) wcs

    /// Resamples a blotted image to another WCS, for a model whose mosaic is not available.
    let resample (before: Wcs) (after: Wcs) (picture: BlottedImage) : BlottedImage =
        let map, window = PixelMap.between after before, picture.Covers

        BlottedImage.create
            window
            (Blot.image Work.serial Blot.defaults map window.Rows window.Columns picture.Flux)
            (Blot.segments Work.serial map window.Rows window.Columns picture.Ids)

    /// The model with another WCS. Its thumbnails move by whole pixels, so those within the blotted image must be cut
    /// again.
    let moveModel (wcs: Wcs) (model: FrameModel) : FrameModel =
        let moved (thumbnail: Thumbnail) =
            let at = Wcs.toPixel wcs (Wcs.toSky model.View.FrameWcs thumbnail.At)
            let rows, columns = round (at.Y - thumbnail.At.Y), round (at.X - thumbnail.At.X)

            { thumbnail with
                At = at
                Extent = Window.move (int rows) (int columns) thumbnail.Extent }

        { model with
            View = { model.View with FrameWcs = wcs }
            Thumbnails = Array.map moved model.Thumbnails }
