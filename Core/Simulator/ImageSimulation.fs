namespace Grizli.Functional.Core

open System

/// How a camera blurs light and turns it into numbers.
[<RequireQualifiedAccess; NoComparison; NoEquality>]
type internal DetectorModel =
    {
        Psf: GaussianComponent[]
        /// Electrons in a pixel, for one exposure.
        ReadNoise: float
        /// Electrons in a pixel and a second.
        Dark: float
        /// Electrons in one count.
        Gain: float
    }

/// How the count rates of one exposure become the numbers in its file.
[<RequireQualifiedAccess; NoComparison; NoEquality>]
type internal Readout =
    {
        DetectorModel: DetectorModel
        Seconds: float
        /// Electrons in a pixel and a second.
        Sky: float
        KeepsSky: bool
        /// Counts, not counts a second.
        IsTotal: bool
        /// None for no noise.
        Seed: Nullable<int>
    }

    member readout.Unit: float = if readout.IsTotal then readout.Seconds else 1.0

    /// The 1 σ of a count rate, from photons and from reading.
    member readout.Noise(rate: float) : float =
        let detector = readout.DetectorModel

        let electrons =
            (Math.Max(0.0, rate) * detector.Gain + readout.Sky + detector.Dark)
            * readout.Seconds

        sqrt (electrons + detector.ReadNoise * detector.ReadNoise)
        / (readout.Seconds * detector.Gain)

/// One chip's view of the sky through a grism.
[<RequireQualifiedAccess; NoComparison; NoEquality>]
type internal GrismView =
    {
        /// In the detector's own orientation.
        Wcs: Wcs
        Configuration: Configuration
        /// The number of quarter turns from the detector's orientation to that of the traces. A turn takes (x, y) to
        /// (y, columns − 1 − x).
        Turns: int
        Wheel: float option
    }

/// Noiseless images of made-up sources, and their noise. Sums run in the sources' order, whatever the threads.
module internal ImageSimulation =
    /// Light is drawn down to this many AB magnitudes in a square arcsecond.
    [<Literal>]
    let private FaintestLight = 29.0

    /// From arcseconds east and north to pixels, about a pixel.
    let localScale (wcs: Wcs) (pixel: PixelPoint) : Matrix2 =
        let axes = SkyPoint.axes (Wcs.toSky wcs pixel)

        let step (dx: float) (dy: float) =
            let seen =
                axes.Times(SkyPoint.direction (Wcs.toSky wcs (PixelPoint(pixel.X + dx, pixel.Y + dy))))

            3600.0 * Double.RadiansToDegrees seen.X, 3600.0 * Double.RadiansToDegrees seen.Y

        let (eastX, northX), (eastY, northY) = step 1.0 0.0, step 0.0 1.0
        Matrix2(eastX, eastY, northX, northY).Inverse

    /// The share of a source's light in a square arcsecond, down to which it is drawn.
    let private floorOf (source: SyntheticSource) : float =
        10.0 ** (-0.4 * (FaintestLight - source.Magnitude))

    let private picture
        (detector: DetectorModel)
        (centre: PixelPoint)
        (toPixels: Matrix2)
        (source: SyntheticSource)
        : Window * Grid<float32> =
        Morphology.blur detector.Psf source.Components
        |> Morphology.draw (floorOf source) centre toPixels

    /// Whether any of a source's light can lie within so many rows and columns of an image.
    let private isNear
        (rows: float)
        (columns: float)
        (scale: float)
        (size: Window)
        (pixel: PixelPoint)
        (source: SyntheticSource)
        : bool =
        let radius = (26.0 * source.Profile.HalfLightRadius + 4.0) / scale

        abs (pixel.X - 0.5 * float size.Columns) < 0.5 * float size.Columns + columns + radius
        && abs (pixel.Y - 0.5 * float size.Rows) < 0.5 * float size.Rows + rows + radius

    /// Works on a few sources at a time, and hands each result on in order.
    let private inOrder
        (work: Work)
        (compute: SyntheticSource -> 'T)
        (take: SyntheticSource -> 'T -> unit)
        (sources: SyntheticSource[])
        : unit =
        for batch in Array.chunkBySize 64 sources do
            Array.iter2 take batch (Work.map { work with Progress = None } compute batch)

    /// A source's mean f_λ in each pixel of a flat-fielded image, where a large pixel holds no more than a small one.
    let private directPatch
        (detector: DetectorModel)
        (band: Passband)
        (wcs: Wcs)
        (source: SyntheticSource)
        : (Window * Grid<float>) option =
        let pixel, scale = Wcs.toPixel wcs source.Position, Wcs.pixelScale wcs

        if isNear 0.0 0.0 scale (Window.ofSize wcs.Rows wcs.Columns) pixel source then
            let toPixels = localScale wcs pixel
            let box, shares = picture detector pixel toPixels source

            let flux =
                Passband.mean band (source.Between band.Low band.High)
                * abs toPixels.Determinant
                * scale
                * scale

            Some(box, shares |> Grid.map (fun share -> flux * float share))
        else
            None

    /// Count rates, for a camera in which one count a second is an f_λ of `photflam`.
    let direct
        (work: Work)
        (detector: DetectorModel)
        (band: Passband)
        (photflam: float)
        (wcs: Wcs)
        (sources: SyntheticSource[])
        : Grid<float32> =
        let frame = Array.zeroCreate (wcs.Rows * wcs.Columns)

        let add (box: Window, patch: Grid<float>) =
            Grid.addInPlace
                box.Row
                box.Column
                (patch |> Grid.map (fun flux -> flux / photflam))
                (Span frame)
                wcs.Columns

        sources
        |> inOrder work (directPatch detector band wcs) (fun _ -> Option.iter add)

        Grid(wcs.Rows, wcs.Columns, frame)

    /// Gives each pixel to the source that is brightest in it, if that source alone reaches the sky's 1 σ there and
    /// 3 σ at its peak. Returns the map of ids, and the share of each source's light that lies in its own segment.
    let segment
        (work: Work)
        (readout: Readout)
        (band: Passband)
        (photflam: float)
        (wcs: Wcs)
        (sources: SyntheticSource[])
        : Grid<int> * float[] =
        let detector, threshold = readout.DetectorModel, photflam * readout.Noise 0.0
        let owners: int[] = Array.zeroCreate (wcs.Rows * wcs.Columns)
        let brightest = Array.create owners.Length 0.0f
        let totals = ResizeArray()

        let claim (box: Window, patch: Grid<float>) =
            let shared = Window.overlap box (Window.ofSize wcs.Rows wcs.Columns)

            for y in shared.Row .. shared.Row + shared.Rows - 1 do
                for x in shared.Column .. shared.Column + shared.Columns - 1 do
                    let light, cell =
                        patch.Cells[(y - box.Row) * box.Columns + x - box.Column], y * wcs.Columns + x

                    if light >= threshold && float32 light > brightest[cell] then
                        brightest[cell] <- float32 light
                        owners[cell] <- totals.Count

        sources
        |> inOrder work (directPatch detector band wcs) (fun _ patch ->
            totals.Add(
                patch
                |> Option.map (fun (_, light) -> Array.sum light.Cells)
                |> Option.defaultValue 0.0
            )

            patch
            |> Option.filter (fun (_, light) -> Array.max light.Cells >= 3.0 * threshold)
            |> Option.iter claim)

        let shares = Array.zeroCreate sources.Length

        for cell in 0 .. owners.Length - 1 do
            if owners[cell] > 0 then
                let owner = owners[cell] - 1
                shares[owner] <- shares[owner] + float brightest[cell] / totals[owner]
                owners[cell] <- int sources[owner].Id

        Grid(wcs.Rows, wcs.Columns, owners), shares

    /// From the detector to the frame of the traces: the linear part, the offset, and that frame's size.
    let private turned (view: GrismView) : Matrix2 * PixelPoint * Window =
        let once (linear: Matrix2, offset: PixelPoint, size: Window) (_: int) =
            Matrix2(0.0, 1.0, -1.0, 0.0).After linear,
            PixelPoint(offset.Y, float (size.Columns - 1) - offset.X),
            Window.ofSize size.Columns size.Rows

        [ 1 .. view.Turns &&& 3 ]
        |> List.fold
            once
            (Matrix2.Diagonal(1.0, 1.0), PixelPoint(0.0, 0.0), Window.ofSize view.Wcs.Rows view.Wcs.Columns)

    /// Where an order lies from its source: its first and last column, and its lowest and highest row.
    let private extent (order: Order) (point: FieldPoint) : float * float * float * float =
        let first, last = float order.First, float (order.First + order.Length)

        let heights =
            (Configuration.trace order point (Array.init 5 (fun k -> first + 0.25 * float k * (last - first)))).Dy

        first, last, Array.min heights, Array.max heights

    /// Points, in the detector's pixels, that bound the region from which a source of this magnitude can put an order
    /// on the detector.
    let catchment (magnitude: float) (view: GrismView) : PixelPoint[] =
        let linear, offset, size = turned view

        let middle =
            { X = 0.5 * float size.Columns
              Y = 0.5 * float size.Rows
              Wheel = view.Wheel }

        [| for order in view.Configuration.Orders do
               if order.FaintLimit >= magnitude then
                   let first, last, low, high = extent order middle

                   for x in [ -last; float size.Columns - first ] do
                       for y in [ -high; float size.Rows - low ] ->
                           (PixelMap.linear linear.Inverse (PixelPoint(0.0, 0.0))).Apply(x - offset.X, y - offset.Y) |]

    /// The pointing of the turned frame. Only the size and the scale of its WCS are meaningful.
    let private pointingOf (view: GrismView) : Pointing =
        let _, _, size = turned view

        { Identity = Beam.unnamed ""
          FrameWcs = Wcs.slice size view.Wcs
          Grism = view.Configuration
          WheelAngle = view.Wheel }

    /// The corners of the padded frame in which the chip will be modelled, in the detector's pixels.
    let paddedCorners (view: GrismView) : PixelPoint[] =
        let linear, offset, size = turned view
        let padded = Padding.around (Padding.ofPointing (pointingOf view)) size

        [| for x in [ padded.Column; padded.Column + padded.Columns ] do
               for y in [ padded.Row; padded.Row + padded.Rows ] ->
                   (PixelMap.linear linear.Inverse (PixelPoint(0.0, 0.0))).Apply(float x - offset.X, float y - offset.Y) |]

    /// Whether an order of a source at `centre`, in the frame of the traces, may reach that frame.
    let private mayReach (pointing: Pointing) (centre: PixelPoint) (source: SyntheticSource) (order: Order) : bool =
        let scale, size = Wcs.pixelScale pointing.FrameWcs, pointing.Bounds
        let middle = centre.X + float order.First + 0.5 * float order.Length

        let isLevel () =
            let _, _, low, high =
                extent
                    order
                    { X = centre.X
                      Y = centre.Y
                      Wheel = pointing.WheelAngle }

            isNear (0.5 * (high - low)) infinity scale size (PixelPoint(middle, centre.Y + 0.5 * (low + high))) source

        order.FaintLimit >= source.Magnitude
        && isNear (float size.Rows) (0.5 * float order.Length) scale size (PixelPoint(middle, centre.Y)) source
        && isLevel ()

    /// The edges of some bins, moved by a fraction of a bin.
    let private slide (fraction: float) (edges: float[]) : float[] =
        let last = edges.Length - 1

        Array.init edges.Length (fun k ->
            let below, above = max 0 (k - 1), min last (k + 1)
            edges[k] + fraction * (edges[above] - edges[below]) / float (above - below))

    /// Each bin's mean, averaged as the bin slides across its own width in eight steps. A plain mean would move a line
    /// that is narrower than a bin to that bin's centre; this shares it between two bins, and keeps its centroid.
    let private slidingMeans (edges: float[]) (spectrum: Spectrum) : float[] =
        let sums = Array.zeroCreate<float> (edges.Length - 1)

        for step in 0..7 do
            let means = Spectrum.means (slide ((float step - 3.5) / 8.0) edges) spectrum

            for k in 0 .. sums.Length - 1 do
                sums[k] <- sums[k] + means[k] / 8.0

        sums

    /// Every order of a source that falls on the chip, in the frame of the traces.
    let private grismPatches (detector: DetectorModel) (view: GrismView) : SyntheticSource -> ModelBuffer[] =
        let linear, offset, size = turned view
        let pointing = pointingOf view
        let painter = Option.map PsfSimulation.painter view.Configuration.Psf

        let paint (spectrum: Spectrum) (dispersed: DispersedOrder) =
            let buffer =
                ModelBuffer(Window.overlap (DispersionOperator.footprint dispersed.Operator) size)

            let means = slidingMeans dispersed.BinEdges spectrum
            buffer.Add(dispersed.Operator, dispersed.BinRank |> Array.map (fun index -> means[index]))
            buffer

        let ordersOf (source: SyntheticSource) =
            let pixel = Wcs.toPixel view.Wcs source.Position
            let centre = (PixelMap.linear linear offset).Apply(pixel.X, pixel.Y)

            if Array.exists (mayReach pointing centre source) view.Configuration.Orders then
                let toPixels = linear.After(localScale view.Wcs pixel)

                match painter with
                | Some draw ->
                    draw (floorOf source) centre toPixels source.Components
                    |> Array.collect (DispersedOrder.ofPictures pointing source.Magnitude centre)
                | None ->
                    let box, shares = picture detector centre toPixels source

                    let entry =
                        { SourceId = source.Id
                          Position = source.Position
                          Mag = source.Magnitude }

                    DispersedOrder.all pointing (Thumbnail.ofImage entry centre box.Row box.Column shares)
            else
                [||]

        fun source ->
            match ordersOf source with
            | [||] -> [||]
            | orders ->
                let ends =
                    [| for dispersed in orders do
                           Array.head (slide -1.0 dispersed.BinEdges)
                           Array.last (slide 1.0 dispersed.BinEdges) |]

                orders |> Array.map (paint (source.Between (Array.min ends) (Array.max ends)))

    /// Adds the count rates of some sources to a frame in the detector's orientation.
    let disperseInPlace
        (work: Work)
        (detector: DetectorModel)
        (view: GrismView)
        (sources: SyntheticSource[])
        (frame: float32[])
        : unit =
        Check.sameLength "the frame" (view.Wcs.Rows * view.Wcs.Columns) frame.Length
        let linear, offset, _ = turned view
        let back = linear.Inverse

        let stepX, stepY =
            int back.XX + int back.YX * view.Wcs.Columns, int back.XY + int back.YY * view.Wcs.Columns

        let add (buffer: ModelBuffer) =
            let box, cells = buffer.Window, buffer.Pixels

            let origin = (box.Column - int offset.X) * stepX + (box.Row - int offset.Y) * stepY

            let inline addPixel (j: int) (i: int) =
                let cell = origin + j * stepY + i * stepX
                frame[cell] <- frame[cell] + float32 cells[j * buffer.Stride + i]

            // The inner loop follows the frame's rows, which a quarter turn makes the buffer's columns.
            if abs stepX = 1 then
                for j in 0 .. box.Rows - 1 do
                    for i in 0 .. box.Columns - 1 do
                        addPixel j i
            else
                for i in 0 .. box.Columns - 1 do
                    for j in 0 .. box.Rows - 1 do
                        addPixel j i

        sources |> inOrder work (grismPatches detector view) (fun _ -> Array.iter add)

    /// The count rates of a grism exposure.
    let grism (work: Work) (detector: DetectorModel) (view: GrismView) (sources: SyntheticSource[]) : Grid<float32> =
        let frame = Array.zeroCreate (view.Wcs.Rows * view.Wcs.Columns)
        disperseInPlace work detector view sources frame
        Grid(view.Wcs.Rows, view.Wcs.Columns, frame)

    /// A core of the given FWHM in arcseconds, with the wings of a telescope in space.
    let psf (fwhm: float) : GaussianComponent[] =
        Check.positive "the FWHM of the PSF" fwhm
        let sigma = fwhm / Lines.FwhmPerSigma
        Array.map2 Morphology.circular [| 0.74; 0.19; 0.07 |] [| sigma; 2.8 * sigma; 8.0 * sigma |]

    /// A camera as its direct images show it. If a view's grism has a PSF, they have that at the band's pivot wavelength,
    /// turned on the sky as in that view.
    let inBand (view: GrismView) (band: Passband) (detector: DetectorModel) : DetectorModel =
        match view.Configuration.Psf with
        | None -> detector
        | Some psf ->
            let linear, _, _ = turned view
            let middle = PixelPoint(0.5 * float view.Wcs.Columns, 0.5 * float view.Wcs.Rows)

            { detector with
                Psf =
                    ChromaticPsf.gridAt (Passband.pivot band) psf.Whole
                    |> Psf.central
                    |> PsfMixture.fit
                    |> PsfMixture.onSky (linear.After(localScale view.Wcs middle)) }

    /// The readout of a mosaic, whose pixels gather sky and noise in proportion to their area.
    let forMosaic (mosaicScale: float) (cameraScale: float) (readout: Readout) : Readout =
        let ratio = mosaicScale / cameraScale

        { readout with
            Sky = readout.Sky * ratio * ratio
            DetectorModel =
                { readout.DetectorModel with
                    ReadNoise = readout.DetectorModel.ReadNoise * ratio
                    Dark = readout.DetectorModel.Dark * ratio * ratio } }

    /// The 1 σ of each pixel, from its expected counts and not from those drawn, so that weights carry no bias.
    let errors (readout: Readout) (rates: Grid<float32>) : Grid<float32> =
        rates
        |> Grid.map (fun rate -> float32 (readout.Unit * readout.Noise(float rate)))

    /// The pixels of a file. Their noise is Gaussian, from a stream for each row of the named image.
    let read (work: Work) (readout: Readout) (name: string) (rates: Grid<float32>) : Grid<float32> =
        let pixels, columns = Array.zeroCreate rates.Cells.Length, rates.Columns

        let level =
            if readout.KeepsSky then
                readout.Sky / readout.DetectorModel.Gain
            else
                0.0

        let row (deviates: float[]) (y: int) =
            if readout.Seed.HasValue then
                MathNet.Numerics.Distributions.Normal.Samples(
                    RandomStreams.stream readout.Seed.Value name (int64 y),
                    deviates,
                    0.0,
                    1.0
                )

            for x in 0 .. columns - 1 do
                let rate = float rates.Cells[y * columns + x]
                pixels[y * columns + x] <- float32 (readout.Unit * (rate + level + deviates[x] * readout.Noise rate))

        Work.mapWith work (fun () -> row (Array.zeroCreate columns)) [| 0 .. rates.Rows - 1 |]
        |> ignore

        Grid(rates.Rows, columns, pixels)
