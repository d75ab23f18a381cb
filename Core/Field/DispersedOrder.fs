namespace Grizli.Functional.Core

open System

/// The part of one order of one source that can fall on a frame, in the frame's own pixels.
[<NoComparison; ReferenceEquality>]
type internal DispersedOrder =
    {
        /// Takes a binned spectrum, given as a factor on the thumbnail's f_λ, to count rates.
        Operator: DispersionOperator
        /// The edges of the wavelength bins, ascending whichever way the wavelength runs on the detector.
        BinEdges: float[]
        /// Each bin's index among the edges.
        BinRank: int[]
    }

/// A model image over a window of a frame, to which dispersed orders are added. It belongs to one thread.
[<Sealed>]
type internal ModelBuffer(window: Window, pixels: float[]) =
    let stride = Lanes.padded window.Columns
    let mutable scratch: float[] = [||]

    let scratchFor (dispersion: DispersionOperator) =
        if scratch.Length < DispersionOperator.scratchLength dispersion then
            scratch <- Array.zeroCreate (2 * DispersionOperator.scratchLength dispersion)

        scratch

    new(window: Window) = ModelBuffer(window, Array.zeroCreate (window.Rows * Lanes.padded window.Columns))

    member _.Window: Window = window
    member _.Stride: int = stride

    /// The pixels, with rows `Stride` apart. The padding beyond the window's columns is undefined.
    member _.Pixels: float[] = pixels

    member _.Clear() : unit =
        Array.Clear(pixels, 0, window.Rows * stride)

    /// pixels += D · spectrum
    member _.Add(dispersion: DispersionOperator, spectrum: float[]) : unit =
        DispersionOperator.add dispersion window spectrum (scratchFor dispersion) pixels

    /// spectrum = Dᵀ · pixels
    member _.Project(dispersion: DispersionOperator, spectrum: float[]) : unit =
        DispersionOperator.project dispersion window pixels (scratchFor dispersion) spectrum

    /// Adds these pixels to those of a frame that holds the whole window.
    member _.AddTo(frame: Span<float32>, frameColumns: int) : unit =
        for row in 0 .. window.Rows - 1 do
            if window.Columns > 0 then
                let target =
                    frame.Slice((window.Row + row) * frameColumns + window.Column, window.Columns)

                let line = ReadOnlySpan(pixels, row * stride, target.Length)

                for column in 0 .. target.Length - 1 do
                    target[column] <- target[column] + float32 line[column]

    member _.ToGrid() : Grid<float32> =
        let cells = GC.AllocateUninitializedArray<float32>(window.Rows * window.Columns)

        for row in 0 .. window.Rows - 1 do
            Reals.narrow window.Columns (struct (pixels, row * stride)) cells (row * window.Columns)

        Grid(window.Rows, window.Columns, cells)

/// What is dispersed of a source. It is made only if the order reaches the frame.
[<RequireQualifiedAccess; NoComparison; NoEquality>]
type private Picture =
    | Plain of Lazy<Stamp>
    | Chromatic of Lazy<ChromaticStamp>

module internal DispersedOrder =
    /// The pixel on which a beam's thumbnail is centred.
    let nearestPixel (at: PixelPoint) : struct (int * int) = int (round at.Y), int (round at.X)

    /// As `Array.sub`, with no copy of the whole.
    let inline private part (start: int) (count: int) (values: 'T[]) : 'T[] =
        if count = values.Length then
            values
        else
            ReadOnlySpan(values, start, count).ToArray()

    /// None if the order has no sensitivity curve, or misses the window. The trace is that of the source's own beam.
    let private over
        (frame: Window)
        (pointing: Pointing)
        (at: PixelPoint, box: Window, picture: Picture)
        (order: Order)
        : DispersedOrder option =
        // One bin more at either end, so that those on the frame have their true edges.
        let first = max order.First (frame.Column - box.Column - box.Columns)

        let last =
            min (order.First + order.Length - 1) (frame.Column + frame.Columns - box.Column)

        match order.Sensitivity with
        | Ok sensitivity when last > first && box.Rows > 0 ->
            let struct (row, column) = nearestPixel at

            let point =
                { X = float (2 * column + 1) - at.X
                  Y = float (2 * row + 1) - at.Y
                  Wheel = pointing.WheelAngle }

            let dx = Array.zeroCreate (last - first + 1)

            for k in 0 .. dx.Length - 1 do
                dx[k] <- float (first + k) + order.XOffset

            let trace = Configuration.trace order point dx
            let mutable lowest, highest = infinity, -infinity

            for dy in trace.Dy do
                lowest <- Math.Min(lowest, dy)
                highest <- Math.Max(highest, dy)

            if
                highest > float (frame.Row - box.Row - box.Rows)
                && lowest < float (frame.Row + frame.Rows - box.Row)
            then
                let bins = Disperser.binned sensitivity trace

                let area =
                    Configuration.pixelArea (float (column + 1)) (float (row + 1)) pointing.Grism

                let low = MemoryExtensions.IndexOfAnyExcept(ReadOnlySpan bins.Sensitivity, 0.0)
                let high = MemoryExtensions.LastIndexOfAnyExcept(ReadOnlySpan bins.Sensitivity, 0.0)

                if low < 0 then
                    None
                else
                    let rank, gains =
                        part low (high - low + 1) bins.Rank, part low (high - low + 1) bins.Sensitivity

                    let bluest, reddest = Linq.Enumerable.Min rank, Linq.Enumerable.Max rank

                    for k in 0 .. rank.Length - 1 do
                        rank[k] <- rank[k] - bluest
                        gains[k] <- gains[k] / area

                    let moved, heights = Window.move 0 (first + low) box, part low rank.Length trace.Dy

                    let dispersion =
                        match picture with
                        | Picture.Plain stamp ->
                            DispersionOperator.create { stamp.Value with Box = moved } heights gains
                        | Picture.Chromatic stamp ->
                            let waves = part low rank.Length trace.WavelengthValue
                            DispersionOperator.ofPictures { stamp.Value with Box = moved } waves heights gains

                    Some
                        { Operator = dispersion
                          BinEdges = part bluest (reddest - bluest + 2) bins.Edges
                          BinRank = rank }
            else
                None
        | _ -> None

    /// Returns what disperses one order of a source over a window. Its orders share their pictures.
    let private ofThumbnail
        (window: Window)
        (pointing: Pointing)
        (thumbnail: Thumbnail)
        : Order -> DispersedOrder option =
        let stamp = lazy thumbnail.ToStamp()
        let plain = thumbnail.At, thumbnail.Extent, Picture.Plain stamp

        match pointing.Grism.Psf, Option.bind CameraPsf.matching pointing.Grism.Psf with
        | Some psf, Some matching ->
            let pictures = lazy (PsfPictures.create psf matching thumbnail.At stamp.Value)

            let chromatic =
                thumbnail.At, PsfMatch.boxOf thumbnail.Extent, Picture.Chromatic pictures

            fun order ->
                let isSeen = FieldPsf.isSeen matching pointing.Identity.Seconds stamp.Value order
                over window pointing (if isSeen then chromatic else plain) order
        | _ -> over window pointing plain

    let create (pointing: Pointing) (thumbnail: Thumbnail) (order: Order) : DispersedOrder option =
        ofThumbnail pointing.Bounds pointing thumbnail order

    /// The orders for which a source is not fainter than the configuration's limit.
    let private shown
        (magnitude: float)
        (pointing: Pointing)
        (disperse: Order -> DispersedOrder option)
        : DispersedOrder[] =
        pointing.Grism.Orders
        |> Array.choose (fun order ->
            if magnitude > order.FaintLimit then
                None
            else
                disperse order)

    /// The orders that reach a window.
    let private allOver (window: Window) (pointing: Pointing) (thumbnail: Thumbnail) : DispersedOrder[] =
        shown thumbnail.Entry.Mag pointing (ofThumbnail window pointing thumbnail)

    /// The orders of a source at `at` whose pictures are given, in the pixels of the frame.
    let ofPictures (pointing: Pointing) (magnitude: float) (at: PixelPoint) (stamp: ChromaticStamp) : DispersedOrder[] =
        shown magnitude pointing (over pointing.Bounds pointing (at, stamp.Box, Picture.Chromatic(lazy stamp)))

    let all (pointing: Pointing) (thumbnail: Thumbnail) : DispersedOrder[] =
        allOver pointing.Bounds pointing thumbnail

    /// Adds a source's light in one order. Its sensitivity is always applied.
    let paint (buffer: ModelBuffer) (scale: float) (light: InputSpectrum) (dispersed: DispersedOrder) : unit =
        let total = dispersed.Operator.Stamp.Total

        let factor =
            if light.IsTotal && total <> 0.0 then
                scale / total
            else
                scale

        match light.Spectrum with
        | None -> buffer.Add(dispersed.Operator, Array.create dispersed.BinRank.Length factor)
        | Some spectrum ->
            let edges, rank = dispersed.BinEdges, dispersed.BinRank

            let integrals, bins =
                Spectrum.integrals edges spectrum, Array.zeroCreate rank.Length

            for k in 0 .. rank.Length - 1 do
                let width = edges[rank[k] + 1] - edges[rank[k]]

                bins[k] <-
                    if width > 0.0 then
                        factor * (integrals[rank[k]] / width)
                    else
                        0.0

            buffer.Add(dispersed.Operator, bins)

    /// Adds all orders of a source to a model image.
    let disperse (pointing: Pointing) (thumbnail: Thumbnail) (light: InputSpectrum) (buffer: ModelBuffer) : unit =
        for dispersed in allOver buffer.Window pointing thumbnail do
            paint buffer 1.0 light dispersed

    /// Adds all orders of a source to the pixels of a whole frame, whose rows are `stride` apart.
    let disperseOnto
        (pointing: Pointing)
        (thumbnail: Thumbnail)
        (light: InputSpectrum)
        (stride: int)
        (frame: Span<float32>)
        : unit =
        let bounds = pointing.Bounds
        Check.sameLength "the frame" (bounds.Rows * stride) frame.Length

        for dispersed in all pointing thumbnail do
            let buffer =
                ModelBuffer(Window.overlap (DispersionOperator.footprint dispersed.Operator) bounds)

            paint buffer 1.0 light dispersed
            buffer.AddTo(frame, stride)
