namespace Grizli.Functional.Core

open System

/// Which rows a beam has.
type internal Extent =
    /// The thumbnail's rows. If the trace leaves those, at least as many rows, centred on those of `AllLight`.
    | Usual
    /// Every row that the source reaches.
    | AllLight
    /// A stored beam's pixels, counted from the thumbnail's first.
    | Stored of Window

/// The settings of a model, other than the source and the grism.
type internal Setup =
    {
        /// The interlacing factor: pixels of the arrays to a pixel of the detector.
        Grow: int
        Scale: float
        Wheel: float option
        Ebv: float
        Rv: float
        /// Replaces the order's own offset along the dispersion.
        XOffset: float option
        YOffset: float
        Extent: Extent
    }

/// A trace at unit steps of dx, taken as bins of wavelength.
[<NoComparison; ReferenceEquality>]
type internal TraceBins =
    {
        Trace: Trace
        /// Ascending, whichever way the wavelength runs.
        Edges: float[]
        /// Each sample's bin among the edges.
        Rank: int[]
        /// The integral over each sample's bin, after Galactic extinction.
        Sensitivity: float[]
    }

/// One order of one source, ready to turn spectra into pixels.
[<NoComparison; ReferenceEquality>]
type Disperser =
    internal
        {
            Source: Source
            Configuration: Configuration
            Order: Order
            Setup: Setup
            Stamp: Stamp
            /// A star's PSF, which is dispersed in place of the stamp and has the same total flux.
            Point: PointImage option
            /// The stamp at each wavelength, if the configuration has a PSF that changes it.
            Matched: Lazy<ChromaticStamp> option
            PixelArea: float
            /// The wavelength bins. Each moves the thumbnail one column further.
            Bins: TraceBins
            /// The trace at each column of the beam, for the source's centre. It labels the columns with wavelengths.
            Labels: TraceBins
            /// The beam's pixels, in the coordinates of `DispersionOperator`.
            Window: Window
        }

    member disperser.Rows: int = disperser.Window.Rows
    member disperser.Columns: int = disperser.Window.Columns

    /// The height and the wavelength of the trace in each column.
    member disperser.Trace: Trace = disperser.Labels.Trace

    /// The count rate in each column for unit f_λ.
    member disperser.Sensitivity: ReadOnlyMemory<float> =
        ReadOnlyMemory disperser.Labels.Sensitivity

    override disperser.ToString() : string =
        $"order {disperser.Order.Name} of source {disperser.Source.Id}, {disperser.Rows} rows × {disperser.Columns} columns"

/// The spectrum to disperse, and how it is normalised.
type internal InputSpectrum =
    {
        /// None for f_λ = 1.
        Spectrum: Spectrum option
        /// The spectrum is the source's total f_λ, not a factor on the thumbnail.
        IsTotal: bool
        ApplySensitivity: bool
    }

module internal InputSpectrum =
    let flat: InputSpectrum =
        { Spectrum = None
          IsTotal = false
          ApplySensitivity = true }

    let total (spectrum: Spectrum) : InputSpectrum =
        { flat with
            Spectrum = Some spectrum
            IsTotal = true }

module internal Disperser =
    let defaults: Setup =
        { Grow = 1
          Scale = 1.0
          Wheel = None
          Ebv = 0.0
          Rv = Extinction.DefaultRv
          XOffset = None
          YOffset = 0.0
          Extent = Usual }

    /// For a beam read from a file, which keeps that file's pixels.
    let stored (pixels: Window) (grow: int) (wheel: float option) (xOffset: float option) (yOffset: float) : Setup =
        { defaults with
            Extent = Stored pixels
            Grow = grow
            Wheel = wheel
            XOffset = xOffset
            YOffset = yOffset }

    /// Each wavelength's index in ascending order. A trace's wavelengths are nearly always monotonic, and then need no
    /// sorting.
    let private ranks (lambda: float[]) : int[] =
        let rank, isFalling =
            Array.zeroCreate lambda.Length, lambda.Length > 0 && lambda[0] > lambda[lambda.Length - 1]

        let mutable isMonotonic = true

        for k in 0 .. lambda.Length - 1 do
            if not (abs lambda[k] < infinity) then
                Check.fail "the trace has wavelengths that are not finite"

            rank[k] <- if isFalling then lambda.Length - 1 - k else k

            if k > 0 && (lambda[k - 1] > lambda[k]) <> isFalling then
                isMonotonic <- false

        if not isMonotonic then
            Spectrum.ascendingOrder lambda |> Array.iteri (fun index k -> rank[k] <- index)

        rank

    let binned (sensitivity: Spectrum) (trace: Trace) : TraceBins =
        let rank = ranks trace.WavelengthValue
        let ascending = Array.zeroCreate rank.Length

        for k in 0 .. rank.Length - 1 do
            ascending[rank[k]] <- trace.WavelengthValue[k]

        let edges = Spectrum.edgesAround ascending
        let integrals, bySample = Sensitivity.integrals edges sensitivity, ascending

        for k in 0 .. rank.Length - 1 do
            bySample[k] <- integrals[rank[k]]

        { Trace = trace
          Edges = edges
          Rank = rank
          Sensitivity = bySample }

    let private windowOf (source: Source) (stamp: Stamp) (firstDx: int) (bins: Trace) (extent: Extent) : Window =
        let usual =
            Window.ofSize source.Thumbnail.Rows (source.Thumbnail.Columns + bins.Dx.Length)

        let struct (centre, _) = Source.referencePixel source

        let isInside (dy: float) =
            float centre + dy >= 0.0 && float centre + dy <= float (usual.Rows - 1)

        match extent with
        | Stored pixels -> Window.move 0 -firstDx pixels
        | Usual when Array.forall isInside bins.Dy -> usual
        | Usual
        | AllLight ->
            let lit =
                DispersionOperator.footprint (DispersionOperator.create stamp bins.Dy bins.Dy)

            let rows = if extent.IsUsual then max usual.Rows lit.Rows else lit.Rows

            { usual with
                Row = lit.Row - (rows - lit.Rows) / 2
                Rows = rows }

    /// An interlaced beam is not matched, since a PSF is for the detector's own pixels.
    let private matched
        (configuration: Configuration)
        (setup: Setup)
        (source: Source)
        (stamp: Stamp)
        : Lazy<ChromaticStamp> option =
        match configuration.Psf, Option.bind CameraPsf.matching configuration.Psf with
        | Some psf, Some matching when setup.Grow = 1 && PsfMatch.matters matching stamp ->
            Some(lazy (PsfPictures.create psf matching (Source.onDetector source (Source.centre source)) stamp))
        | _ -> None

    let create (configuration: Configuration) (name: string) (setup: Setup) (source: Source) : Disperser =
        Check.positive "grow" (float setup.Grow)
        Check.finite "the scale" setup.Scale
        Check.notNegative "E(B−V)" setup.Ebv
        let order, grow = Configuration.order name configuration, float setup.Grow

        let sensitivity =
            match order.Sensitivity with
            | Error reason -> Check.fail reason
            | Ok curve when setup.Ebv = 0.0 -> curve
            | Ok curve -> Spectrum.multiply (Extinction.transmission setup.Ebv setup.Rv) curve

        let middleX =
            float (source.OriginColumn - source.PadColumns)
            + 0.5 * float source.Thumbnail.Columns

        let middleY =
            float (source.OriginRow - source.PadRows) + 0.5 * float source.Thumbnail.Rows

        let point =
            { X = (middleX + source.XCenter) / grow
              Y = (middleY + source.YCenter) / grow
              Wheel = setup.Wheel }

        let sampleFrom (first: float) (count: int) =
            let dx =
                Array.init count (fun k -> first + float k + defaultArg setup.XOffset order.XOffset)

            let trace = Configuration.trace order point (dx |> Array.map (fun x -> x / grow))

            binned
                sensitivity
                { trace with
                    Dx = dx
                    Dy = trace.Dy |> Array.map (fun dy -> dy * grow + setup.YOffset) }

        let firstDx = order.First * setup.Grow

        let bins =
            sampleFrom
                (float firstDx)
                (if setup.Grow = 1 then
                     order.Length
                 else
                     (order.Length - 1) * setup.Grow)

        let stamp = Source.stamp source
        let window = windowOf source stamp firstDx bins.Trace setup.Extent
        let struct (_, centre) = Source.referencePixel source

        { Source = source
          Configuration = configuration
          Order = order
          Setup = setup
          Stamp = stamp
          Point = None
          Matched = matched configuration setup source stamp
          PixelArea = Configuration.pixelArea (middleX / grow) (middleY / grow) configuration
          Bins = bins
          Labels = sampleFrom (float (firstDx + window.Column - centre) + source.XCenter) window.Columns
          Window = window }

    /// The beam's pixels in the padded frame.
    let placement (disperser: Disperser) : Window =
        let source = disperser.Source

        Window.move
            source.OriginRow
            (source.OriginColumn + disperser.Order.First * disperser.Setup.Grow)
            disperser.Window

    /// The same pixels of the frame, with another setup or another picture of the source.
    let rebuild (setup: Setup) (source: Source) (disperser: Disperser) : Disperser =
        let pixels =
            Window.move -source.OriginRow -source.OriginColumn (placement disperser)

        // A star belongs to the picture in which it was found.
        { create disperser.Configuration disperser.Order.Name { setup with Extent = Stored pixels } source with
            Point =
                disperser.Point
                |> Option.filter (fun _ -> obj.ReferenceEquals(source, disperser.Source)) }

    let withSetup (change: Setup -> Setup) (disperser: Disperser) : Disperser =
        let setup = change disperser.Setup

        if setup = disperser.Setup then
            disperser
        else
            rebuild setup disperser.Source disperser

    let withScale (scale: float) (disperser: Disperser) : Disperser =
        Check.finite "the scale" scale

        { disperser with
            Setup = { disperser.Setup with Scale = scale } }

    let withYOffset (rows: float) (disperser: Disperser) : Disperser =
        disperser |> withSetup (fun setup -> { setup with YOffset = rows })

    let withExtinction (ebv: float) (rv: float) (disperser: Disperser) : Disperser =
        disperser |> withSetup (fun setup -> { setup with Ebv = ebv; Rv = rv })

    let withSegments (segments: Grid<int64>) (disperser: Disperser) : Disperser =
        rebuild
            disperser.Setup
            { disperser.Source with
                Segments = segments }
            disperser

    /// Whether all of the beam lies within a frame.
    let isWithin (rows: int) (columns: int) (disperser: Disperser) : bool =
        Window.overlap (placement disperser) (Window.ofSize rows columns) = placement disperser

    /// The same geometry, with another picture of the source.
    let withStamp (stamp: Stamp) (disperser: Disperser) : Disperser =
        { disperser with
            Point = None
            Stamp = stamp
            Matched = matched disperser.Configuration disperser.Setup disperser.Source stamp }

    /// The same geometry, with the light of other segments or of another thumbnail.
    let relight (ids: int64[]) (direct: Grid<float32>) (disperser: Disperser) : Disperser =
        let source =
            { disperser.Source with
                ThumbnailValue = direct }

        withStamp (Source.stampOf ids source) disperser

    /// The row of the beam on which the trace lies, in each column.
    let traceRows (disperser: Disperser) : float[] =
        let struct (centre, _) = Source.referencePixel disperser.Source

        disperser.Labels.Trace.Dy
        |> Array.map ((+) (float (centre - disperser.Window.Row)))

    /// What multiplies each bin of a spectrum.
    let gains (light: InputSpectrum) (disperser: Disperser) : float[] =
        let total =
            if light.IsTotal && disperser.Stamp.Total <> 0.0 then
                disperser.Stamp.Total
            else
                1.0

        let factor = disperser.Setup.Scale / disperser.PixelArea / total

        disperser.Bins.Sensitivity
        |> Array.map (fun s -> if light.ApplySensitivity then factor * s else factor)

    /// The same beam, with its thumbnail for a source.
    let withoutPoint (disperser: Disperser) : Disperser = { disperser with Point = None }

    /// The pixels that the source lights before it is moved, counted from the thumbnail's first.
    let sourceBox (disperser: Disperser) : Window =
        match disperser.Point with
        | Some point -> point.Frame
        | None when disperser.Matched.IsSome -> PsfMatch.boxOf disperser.Stamp.Box
        | None -> disperser.Stamp.Box

    /// The dispersion operator of the bins from `first` to `last`.
    let operatorOver (first: int) (last: int) (light: InputSpectrum) (disperser: Disperser) : DispersionOperator =
        let trace, factors = disperser.Bins.Trace, (gains light disperser).[first..last]

        match disperser.Point, disperser.Matched with
        | None, None -> DispersionOperator.create disperser.Stamp trace.Dy[first..last] factors
        | None, Some stamp ->
            DispersionOperator.ofPictures stamp.Value trace.WavelengthValue[first..last] trace.Dy[first..last] factors
        | Some point, _ ->
            DispersionOperator.ofPoint point trace.WavelengthValue[first..last] trace.Dy[first..last] factors

    let toOperator (light: InputSpectrum) (disperser: Disperser) : DispersionOperator =
        operatorOver 0 (disperser.Bins.Rank.Length - 1) light disperser

    /// The model over a window in the coordinates of `DispersionOperator`.
    let modelOver (window: Window) (light: InputSpectrum) (disperser: Disperser) : Grid<float> =
        let bins = disperser.Bins

        let spectrum =
            match light.Spectrum with
            | None -> Array.create bins.Rank.Length 1.0
            | Some spectrum ->
                let means = Spectrum.means bins.Edges spectrum
                bins.Rank |> Array.map (fun index -> means[index])

        DispersionOperator.image (toOperator light disperser) window spectrum

    let model (light: InputSpectrum) (disperser: Disperser) : Grid<float> =
        modelOver disperser.Window light disperser

    /// The column, with its fraction, in which a wavelength falls; the nearer end for one beyond the beam.
    let columnOf (wavelength: float) (disperser: Disperser) : float =
        let lambda = disperser.Labels.Trace.WavelengthValue
        let columns = Spectrum.create lambda (Array.init lambda.Length float)
        Curves.interpolate columns.WavelengthValue columns.FluxValue wavelength

    /// Wavelengths at which to label the columns: the multiples of `step` that the beam holds.
    let tickWavelengths (step: float) (disperser: Disperser) : float[] =
        Check.positive "the step between labels" step
        let lambda = disperser.Labels.Trace.WavelengthValue
        Curves.steps (step * ceil (Array.min lambda / step)) (Array.max lambda) step
