namespace Grizli.Functional.Core

open System
open MathNet.Numerics.LinearAlgebra

/// The axes of a deep spectrum.
[<RequireQualifiedAccess>]
type internal DrizzleAxes =
    {
        /// The 1-based column that has the wavelength `Lambda`.
        Column: float
        Lambda: float
        /// Å in a column.
        Step: float
        /// Arcseconds in a row.
        Scale: float
    }

/// An object's first order in one image.
[<RequireQualifiedAccess; NoComparison; ReferenceEquality>]
type internal BeamView =
    {
        Aperture: Aperture
        Dispersion: float[]
        /// Arcseconds in a pixel across the trace, if the image has a WCS.
        Scale: float option
        Detector: Window
    }

/// The grid onto which all views of an object are drizzled. Its trace is the 1-based row `Rows / 2 + 1`.
[<RequireQualifiedAccess>]
type internal CommonFrame =
    {
        Axes: DrizzleAxes
        Columns: int
        /// The largest half-width, in whole rows.
        HalfWidth: float
        /// The mean of the points at which the traces start.
        MeanX: float
        MeanY: float
    }

    member frame.Rows: int = 2 * int (ceil frame.HalfWidth) + 10

/// Two cubics, in the order of `AxeTrace.fieldDependent`, from a stamp to its common frame. They count both images'
/// pixels from the 0-based (columns / 2, rows / 2), by whole division.
[<RequireQualifiedAccess; NoComparison; ReferenceEquality>]
type internal StampMap = { ToX: float[]; ToY: float[] }

/// How a view lies in its common frame.
[<RequireQualifiedAccess; NoComparison; ReferenceEquality>]
type internal Placement =
    {
        /// The stamp, on the detector.
        Box: Window
        Map: StampMap
        /// The largest residual of the cubics, in pixels of the frame.
        MaxResidual: float
        /// The aperture's half-width, in rows of the frame.
        HalfWidth: float
        /// Columns of the frame in a pixel of path.
        Stretch: float
        /// In the stamp: the start of the trace, and its point at the frame's reference wavelength.
        Start: PixelPoint
        Anchor: PixelPoint
    }

module internal StampMap =
    [<Literal>]
    let Terms = 10

    let inline private cubic (c: float[]) (x: float) (y: float) : float =
        c[0]
        + x * (c[1] + x * (c[3] + x * c[6]))
        + y * (c[2] + y * (c[5] + y * c[9]))
        + x * y * (c[4] + x * c[7] + y * c[8])

    /// Between 0-based pixels.
    let pixelMap (stamp: Window) (frame: CommonFrame) (map: StampMap) : PixelMap =
        let fromX, fromY = float (stamp.Columns / 2), float (stamp.Rows / 2)
        let toX, toY = float (frame.Columns / 2), float (frame.Rows / 2)
        let area = abs (map.ToX[1] * map.ToY[2] - map.ToX[2] * map.ToY[1])

        PixelMap.ofFunction area (fun x y ->
            PixelPoint(toX + cubic map.ToX (x - fromX) (y - fromY), toY + cubic map.ToY (x - fromX) (y - fromY)))

    /// The least-squares polynomials of a degree through pairs of points, and their largest miss.
    let fit (degree: int) (pairs: (PixelPoint * PixelPoint)[]) : StampMap * float =
        let powers =
            [| for total in 0..degree do
                   for ofY in 0..total -> total - ofY, ofY |]

        let design =
            CreateMatrix.Dense(
                pairs.Length,
                powers.Length,
                fun row term ->
                    pown (fst pairs[row]).X (fst powers[term])
                    * pown (fst pairs[row]).Y (snd powers[term])
            )

        let sizes = design.ColumnNorms 2.0
        let factors = design.NormalizeColumns(2.0).QR()

        let solve (coordinate: PixelPoint -> float) =
            let scaled = factors.Solve(CreateVector.Dense(Array.map (snd >> coordinate) pairs))

            Array.init Terms (fun term ->
                if term < powers.Length then
                    scaled[term] / sizes[term]
                else
                    0.0)

        let toX, toY = solve _.X, solve _.Y

        let miss (source: PixelPoint, target: PixelPoint) =
            Double.Hypot(cubic toX source.X source.Y - target.X, cubic toY source.X source.Y - target.Y)

        { StampMap.ToX = toX; ToY = toY }, pairs |> Array.map miss |> Array.max

module internal CommonFrame =
    /// No spectrum has as many pixels; a frame that does comes from a wrong number.
    [<Literal>]
    let private MostPixels = 5e7

    let view (order: AxeOrder) (wcs: Wcs option) (rows: int) (columns: int) (aperture: Aperture) : BeamView =
        let struct (sine, cosine) = SkyPoint.sinCos (Aperture.heading aperture.Curve 0.0)
        let here = aperture.Reference

        let scale (wcs: Wcs) =
            SkyPoint.separation (Wcs.toSky wcs here) (Wcs.toSky wcs (PixelPoint(here.X - sine, here.Y + cosine)))

        { Aperture = aperture
          Dispersion = Aperture.dispersion order aperture
          Scale = Option.map scale wcs
          Detector = Window.ofSize rows columns }

    let private stepOf (view: BeamView) : float =
        abs (Curves.polynomial view.Dispersion 1.0 - Curves.polynomial view.Dispersion 0.0)

    let private rowsPerPixel (axes: DrizzleAxes) (view: BeamView) : float =
        defaultArg view.Scale axes.Scale / axes.Scale

    /// The x of the trace's two ends, from the reference pixel.
    let private ends (aperture: Aperture) : float * float =
        let middle (a: int) (b: int) =
            0.5 * float (aperture.CornersX[a] + aperture.CornersX[b]) - aperture.Reference.X

        middle 0 3, middle 1 2

    let private waveAt (view: BeamView) : float -> float =
        AxeTrace.arcLength view.Aperture.Curve >> Curves.polynomial view.Dispersion

    /// One frame for all views of an object. An axis that `wanted` gives as 0 is taken from the views.
    let create (wanted: DrizzleAxes) (views: BeamView[]) : CommonFrame =
        let chosen (given: float) (own: float) = if given > 0.0 then given else own
        let natural = Array.averageBy stepOf views
        let step = chosen wanted.Step natural

        let bluest (view: BeamView) =
            let left, right = ends view.Aperture
            min (waveAt view left) (waveAt view right)

        let axes =
            { wanted with
                Step = step
                Lambda = chosen wanted.Lambda (Array.min (Array.map bluest views) + step * (wanted.Column - 1.0))
                Scale = chosen wanted.Scale (views |> Array.averageBy (fun view -> defaultArg view.Scale 1.0)) }

        let diagonal (view: BeamView) =
            let xs, ys = view.Aperture.CornersX, view.Aperture.CornersY

            max
                (Double.Hypot(float (xs[0] - xs[2]), float (ys[0] - ys[2])))
                (Double.Hypot(float (xs[1] - xs[3]), float (ys[1] - ys[3])))

        // aXe's length, so that the grids agree: it is rescaled only if the dispersions differ by over 5%.
        let length, ratio =
            ceil (Array.max (Array.map diagonal views) + 3.0), natural / step

        let columns =
            if abs (ratio - 1.0) > 0.05 then
                floor (length * ratio)
            else
                length

        let halfWidth =
            views
            |> Array.map (fun view -> floor (view.Aperture.HalfWidth * max 1.0 (rowsPerPixel axes view)))
            |> Array.max

        if not (columns >= 1.0 && columns * (2.0 * halfWidth + 10.0) <= MostPixels) then
            Check.fail
                $"object {views[0].Aperture.Id} would have a frame of {columns} columns and a half-width of {halfWidth} rows"

        { Axes = axes
          Columns = int columns
          HalfWidth = halfWidth
          MeanX = views |> Array.averageBy _.Aperture.Reference.X
          MeanY =
            views
            |> Array.averageBy (fun view -> view.Aperture.Reference.Y + view.Aperture.Curve[0]) }

    /// The stamp that starts at a beam's first pixels, and is of one size for all views. Each side has the parity of
    /// the frame's, because versions of axedrizzle differ by half a pixel on the centre of an odd side.
    let stampBox (frame: CommonFrame) (views: BeamView[]) (pixels: BeamPixels) : Window =
        let seen =
            views
            |> Array.map (fun view -> Window.overlap (Aperture.bounds view.Aperture) view.Detector)

        let span (indices: int[]) (side: Window -> int) (like: int) =
            let first, last =
                if indices.Length = 0 then
                    0, 0
                else
                    Array.min indices, Array.max indices

            let length = max (last - first + 1) (Array.max (Array.map side seen) + 1)
            first, length + (length + like) % 2

        let row, rows = span pixels.Row _.Rows frame.Rows
        let column, columns = span pixels.Column _.Columns frame.Columns
        Window.ofSize rows columns |> Window.move row column

    /// Maps a stamp so that wavelength runs along the rows and each slit stands upright. A straight trace with a
    /// dispersion up to the cubic is mapped exactly.
    let place (frame: CommonFrame) (view: BeamView) (box: Window) : Placement =
        let aperture, axes, wave = view.Aperture, frame.Axes, waveAt view
        let struct (sine, cosine) = SkyPoint.sinCos aperture.Angle
        let left, right = ends aperture

        let onTrace (u: float) =
            PixelPoint(
                aperture.Reference.X + u - float box.Column,
                aperture.Reference.Y + Curves.polynomial aperture.Curve u - float box.Row
            )

        let rowsPerSlit (u: float) =
            rowsPerPixel axes view
            * abs (sin (Double.DegreesToRadians(aperture.Angle - Aperture.heading aperture.Curve u)))

        let along = Array.init 17 (fun i -> left + (right - left) * float i / 16.0)

        let pairs =
            [| for u in along do
                   let foot, rows = onTrace u, rowsPerSlit u

                   let column =
                       axes.Column + (wave u - axes.Lambda) / axes.Step - float (frame.Columns / 2 + 1)

                   for i in -2 .. 2 do
                       let t = (aperture.HalfWidth + Aperture.Margin) * float i / 2.0

                       PixelPoint(
                           foot.X + t * cosine - float (box.Columns / 2),
                           foot.Y + t * sine - float (box.Rows / 2)
                       ),
                       PixelPoint(column, t * rows) |]

        let degree =
            if aperture.Curve.Length > 2 then
                3
            else
                min 3 (view.Dispersion.Length - 1)

        let map, maxResidual = StampMap.fit degree pairs
        let byWave = Array.sortBy wave along

        if not (Double.IsFinite maxResidual) then
            Check.fail $"the aperture of object {aperture.Id} has no length, or lies along its slit"

        { Box = box
          Map = map
          MaxResidual = maxResidual
          HalfWidth = aperture.HalfWidth * rowsPerSlit 0.0
          Stretch = stepOf view / axes.Step
          Start = onTrace 0.0
          Anchor = onTrace (Curves.extrapolate (Array.map wave byWave) byWave axes.Lambda) }
