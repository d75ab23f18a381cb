namespace Grizli.Functional.Core

/// One order of one source that puts light in a pixel.
[<RequireQualifiedAccess>]
type internal ContributingOrder =
    {
        Id: int64
        Order: string
        /// The wavelength, in Å, that the source's centre puts in the pixel's column.
        Wavelength: float
        /// The distance from the trace to the pixel, in rows.
        Across: float
        /// The count rate in the pixel, from the source's model or else from a flat spectrum.
        Rate: float
    }

/// Maps a source's position to where its spectrum falls, and back, in the pixels of an unpadded frame.
module internal TraceLookup =
    /// An order's trace from a source at `at`, with X in whole columns from it.
    let traceFrom (pointing: Pointing) (order: Order) (at: PixelPoint) (dx: float[]) : Trace =
        let point =
            { X = at.X
              Y = at.Y
              Wheel = pointing.WheelAngle }

        { Configuration.trace order point (dx |> Array.map ((+) order.XOffset)) with
            Dx = dx }

    let private wholeTrace (pointing: Pointing) (order: Order) (at: PixelPoint) : Trace =
        traceFrom pointing order at (Array.init order.Length (fun k -> float (order.First + k)))

    /// The points of a trace at which the order has a hundredth of its peak sensitivity, as (x, y).
    let private path (pointing: Pointing) (order: Order) (at: PixelPoint) : (float * float)[] =
        match order.Sensitivity with
        | Error _ -> [||]
        | Ok curve ->
            let trace, least = wholeTrace pointing order at, 0.01 * Array.max curve.FluxValue

            [| for k in 0 .. order.Length - 1 do
                   if Spectrum.valueAt curve trace.WavelengthValue[k] > least then
                       at.X + trace.Dx[k], at.Y + trace.Dy[k] |]

    /// The corners of a band of `width` rows about the path, every 16 columns; none if it misses the frame.
    let outline (width: float) (pointing: Pointing) (order: Order) (at: PixelPoint) : PixelPoint[] =
        Check.positive "the width" width

        let points, bounds =
            (if at.IsFinite then path pointing order at else [||]), pointing.Bounds

        let isSeen (x: float, y: float) =
            x > -1.0
            && x < float bounds.Columns
            && y > -width
            && y < float bounds.Rows + width

        if Array.exists isSeen points then
            let kept =
                Array.append [| for k in 0..16 .. points.Length - 1 -> points[k] |] [| Array.last points |]

            let side (sign: float) =
                kept
                |> Array.mapi (fun k (x, y) ->
                    let beyond =
                        if k = 0 then -0.5
                        elif k = kept.Length - 1 then 0.5
                        else 0.0

                    PixelPoint(x + beyond, y + 0.5 * sign * width))

            Array.append (side -1.0) (Array.rev (side 1.0))
        else
            [||]

    /// Whether the first order of a source in the middle of the frame shows a wavelength.
    let shows (wavelength: float) (pointing: Pointing) : bool =
        match (Pointing.lit 0.01 pointing (Configuration.first pointing.Grism)).WavelengthValue with
        | [||] -> false
        | waves -> wavelength >= Array.min waves && wavelength <= Array.max waves

    /// The offset from a pixel to the source whose first order puts a wavelength there, by three fixed-point
    /// iterations.
    let private offsetToSource (wavelength: float) (pointing: Pointing) (pixel: PixelPoint) : PixelPoint =
        let refine (step: PixelPoint) (_: int) =
            let trace =
                wholeTrace
                    pointing
                    (Configuration.first pointing.Grism)
                    (PixelPoint(pixel.X + step.X, pixel.Y + step.Y))

            let at (values: float[]) =
                let curve = Spectrum.create trace.WavelengthValue values
                Curves.extrapolate curve.WavelengthValue curve.FluxValue wavelength

            PixelPoint(-(at trace.Dx), -(at trace.Dy))

        List.fold refine (PixelPoint(0.0, 0.0)) [ 1..3 ]

    /// Maps each pixel to the position in `grid` of the source that lights it at one wavelength, less `offset` pixels
    /// of the frame. The offset to the source is computed on 17 × 17 points, and interpolated linearly between them.
    let toSources (wavelength: float) (offset: PixelPoint) (pointing: Pointing) (grid: Wcs) : PixelMap =
        let across, up =
            float pointing.Bounds.Columns / 16.0, float pointing.Bounds.Rows / 16.0

        let steps =
            Array.init (17 * 17) (fun k ->
                offsetToSource wavelength pointing (PixelPoint(across * float (k % 17), up * float (k / 17))))

        let table (part: PixelPoint -> float) =
            ShiftTable(Grid(17, 17, steps |> Array.map (part >> float32)), PixelPoint(0.0, 0.0), PixelPoint(across, up))

        let alongX, alongY, sky =
            table _.X, table _.Y, PixelMap.between pointing.FrameWcs grid

        { new PixelMap(sky.Area, true) with
            member _.Apply(x, y) =
                sky.Apply(x + alongX.At(x, y) - offset.X, y + alongY.At(x, y) - offset.Y) }

    /// The orders that light a pixel, the brightest first; none if it is off the frame.
    let contributingOrders (model: FrameModel) (pixel: PixelPoint) : ContributingOrder[] =
        let struct (row, column) = DispersedOrder.nearestPixel pixel
        let buffer = ModelBuffer(Window.ofSize 1 1 |> Window.move row column)

        [| if pixel.IsFinite && Window.overlap buffer.Window model.View.Bounds = buffer.Window then
               for thumbnail, light in Array.zip model.Thumbnails model.InputSpectra do
                   for order in model.View.Grism.Orders do
                       buffer.Clear()

                       if not (thumbnail.Entry.Mag > order.FaintLimit) then
                           DispersedOrder.create model.View thumbnail order
                           |> Option.iter (DispersedOrder.paint buffer 1.0 (defaultArg light InputSpectrum.flat))

                       if buffer.Pixels[0] > 0.0 then
                           let trace = traceFrom model.View order thumbnail.At [| pixel.X - thumbnail.At.X |]

                           { ContributingOrder.Id = thumbnail.Id
                             ContributingOrder.Order = order.Name
                             ContributingOrder.Wavelength = trace.WavelengthValue[0]
                             ContributingOrder.Across = pixel.Y - thumbnail.At.Y - trace.Dy[0]
                             ContributingOrder.Rate = buffer.Pixels[0] } |]
        |> Array.sortBy (fun contribution -> -contribution.Rate)
