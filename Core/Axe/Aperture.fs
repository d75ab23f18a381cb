namespace Grizli.Functional.Core

open System

/// One order of a configuration, with aXe's limits.
[<RequireQualifiedAccess; NoComparison; ReferenceEquality>]
type internal AxeOrder =
    {
        Letter: char
        /// Columns from the reference pixel, both included.
        First: int
        Last: int
        /// The faintest magnitude that is extracted, and the faintest that counts as contamination.
        ExtractLimit: float
        MarkLimit: float
        Trace: AxeTrace
        Response: Spectrum option
    }

/// The lines along which an aperture's pixels have one wavelength.
type internal SlitRule =
    | Perpendicular = 0
    /// The tilt at which a Gaussian ellipse gives the sharpest lines (Freudling et al. 2008).
    | Sharpest = 1
    | MajorAxis = 2

/// The values of aXe's IGNORE flag.
type internal ApertureUse =
    | Extracted = 0
    | Ignored = 1
    | Marked = 2

[<RequireQualifiedAccess>]
type internal ApertureRules =
    {
        Slit: SlitRule
        /// The half-width in rms radii of the object or, if negative, in pixels.
        Widths: float
        /// The rms radius of a star, in pixels, or 0.
        PointSize: float
        /// Added to the magnitude limits.
        LimitShift: float
    }

/// The slit that an ellipse amounts to. Lengths are in pixels, and the angle in degrees from +x.
[<RequireQualifiedAccess>]
type internal VirtualSlit =
    {
        Length: float
        Angle: float
        Width: float
        /// The ellipse's a·b over `Length`.
        AreaWidth: float
    }

/// Where one order of one object is cut out: a beam of an aperture file. Positions are 0-based.
[<RequireQualifiedAccess; NoComparison; ReferenceEquality>]
type internal Aperture =
    {
        Id: int64
        Letter: char
        Reference: PixelPoint
        CornersX: int[]
        CornersY: int[]
        /// The trace's height against x, both from the reference pixel.
        Curve: float[]
        /// From the trace, along the slit.
        HalfWidth: float
        /// Of the slit, in degrees from +x, between 0 and 180.
        Angle: float
        Slit: VirtualSlit option
        Use: ApertureUse
    }

module internal Aperture =
    /// Pixels that are cut out beyond the half-width, so that resampling has neighbours to draw on.
    [<Literal>]
    let Margin = 2.0

    /// A slit nearer to the trace than this, in degrees, would never cross it.
    [<Literal>]
    let private LeastTilt = 3.0

    let halfTurn (degrees: float) : float =
        degrees - 180.0 * floor (degrees / 180.0)

    /// The direction of a curve at x, in degrees.
    let heading (curve: float[]) (x: float) : float =
        Double.RadiansToDegrees(atan (Curves.polynomial (Curves.derivative curve) x))

    let private virtualSlit (pointSize: float) (heading: float) (source: AxeObject) : VirtualSlit =
        let a, b =
            if source.Major * source.Minor < pointSize * pointSize then
                pointSize, pointSize
            else
                source.Major, source.Minor

        // The second moments along and across the trace. Each row across it has its centre on the slit.
        let struct (sine, cosine) = SkyPoint.sinCos (source.Angle - heading)
        let across = pown (a * sine) 2 + pown (b * cosine) 2
        let lean = (a * a - b * b) * sine * cosine / across
        let length = sqrt (across * (1.0 + lean * lean))

        { Length = length
          Angle = heading + 90.0 - Double.RadiansToDegrees(atan lean)
          Width = a * b / sqrt across
          AreaWidth = a * b / length }

    /// A straight trace gets a parallelogram, and a curved one the box around it.
    let private outline (order: AxeOrder) (curve: float[]) (reach: float) (angle: float) : float[] * float[] =
        let struct (sine, cosine) = SkyPoint.sinCos angle
        let left, right = float order.First, float order.Last
        let dx, dy = reach * cosine, reach * sine

        if curve.Length <= 2 then
            let start, stop = Curves.polynomial curve left, Curves.polynomial curve right
            [| left - dx; right - dx; right + dx; left + dx |], [| start - dy; stop - dy; stop + dy; start + dy |]
        else
            let heights =
                [| for x in order.First .. order.Last -> Curves.polynomial curve (float x) |]

            let low, high = Array.min heights - dy, Array.max heights + dy
            [| left - abs dx; right + abs dx; right + abs dx; left - abs dx |], [| low; low; high; high |]

    let private atField (trace: AxeTrace) (point: PixelPoint) : float[] -> float =
        AxeTrace.fieldDependent (point.X - trace.OriginX) (point.Y - trace.OriginY)

    /// The same sum in single precision, as aXe makes it for a trace. That moves no trace by 0.001 pixels, and lets
    /// aperture files agree in their last digits.
    let private atFieldSingly (trace: AxeTrace) (point: PixelPoint) (coefficients: float[]) : float =
        let term (index: int) (coefficient: float) =
            atField trace point (Array.append (Array.zeroCreate index) [| float (float32 coefficient) |])

        coefficients
        |> Array.mapi term
        |> Array.fold (fun sum next -> float (float32 (sum + next))) 0.0

    let create (rules: ApertureRules) (source: AxeObject) (order: AxeOrder) : Aperture =
        let here = atFieldSingly order.Trace source.Position
        let curve = Array.map here order.Trace.Height
        let along = heading curve 0.0
        let slit = virtualSlit rules.PointSize along source
        let struct (sine, cosine) = SkyPoint.sinCos (source.Angle - along)

        let radius, tilt =
            match rules.Slit with
            | SlitRule.Sharpest -> slit.Length, slit.Angle - along
            | SlitRule.MajorAxis -> source.Major, halfTurn (source.Angle - along)
            | _ -> max (abs (source.Major * sine)) (abs (source.Minor * cosine)), 90.0

        let angle = halfTurn (along + Math.Clamp(tilt, LeastTilt, 180.0 - LeastTilt))

        let halfWidth =
            if rules.Widths < 0.0 then
                -rules.Widths
            else
                rules.Widths * radius

        let reference =
            PixelPoint(source.Position.X + here order.Trace.XOffset, source.Position.Y + here order.Trace.YOffset)

        let xs, ys = outline order curve (halfWidth + Margin) angle
        let magnitude = AxeObject.markMagnitude source - rules.LimitShift

        let whole (origin: float) =
            Array.map (fun offset -> int (Math.Clamp(origin + offset, -1e8, 1e8)))

        { Id = source.Id
          Letter = order.Letter
          Reference = reference
          CornersX = whole reference.X xs
          CornersY = whole reference.Y ys
          Curve = curve
          HalfWidth = halfWidth
          Angle = angle
          Slit = Some slit
          Use =
            if magnitude = infinity then
                ApertureUse.Ignored
            elif magnitude <= order.ExtractLimit then
                ApertureUse.Extracted
            elif magnitude <= order.MarkLimit then
                ApertureUse.Marked
            else
                ApertureUse.Ignored }

    /// Wavelength against the length of the trace. aXe takes it at the reference pixel, not at the object.
    let dispersion (order: AxeOrder) (aperture: Aperture) : float[] =
        Array.map (atField order.Trace aperture.Reference) order.Trace.Dispersion

    let bounds (aperture: Aperture) : Window =
        let left, bottom = Array.min aperture.CornersX, Array.min aperture.CornersY

        Window.ofSize (Array.max aperture.CornersY - bottom + 1) (Array.max aperture.CornersX - left + 1)
        |> Window.move bottom left

    let touches (rows: int) (columns: int) (aperture: Aperture) : bool =
        let shared = Window.overlap (bounds aperture) (Window.ofSize rows columns)
        aperture.Use <> ApertureUse.Ignored && shared.Rows > 0 && shared.Columns > 0

    /// Whether a pixel's centre is within the four corners, or on an edge.
    let encloses (aperture: Aperture) (column: int) (row: int) : bool =
        let xs, ys = aperture.CornersX, aperture.CornersY
        let mutable least, most = 0.0, 0.0

        for a in 0..3 do
            let b = (a + 1) % 4

            let side =
                float (xs[b] - xs[a]) * float (row - ys[a])
                - float (ys[b] - ys[a]) * float (column - xs[a])

            least <- min least side
            most <- max most side

        least = 0.0 || most = 0.0

    /// Visits an aperture's pixels within a frame, row after row. It passes the column, the row, the x (from the
    /// reference pixel) at which the pixel's slit crosses the trace, and the signed distance from there.
    let iterate (aperture: Aperture) (frame: Window) (visit: int -> int -> float -> float -> unit) : unit =
        let box = Window.overlap (bounds aperture) frame
        let struct (sine, cosine) = SkyPoint.sinCos aperture.Angle
        let curve, slope = aperture.Curve, Curves.derivative aperture.Curve
        let isStraight = curve.Length <= 2

        for row in box.Row .. box.Row + box.Rows - 1 do
            for column in box.Column .. box.Column + box.Columns - 1 do
                let x, y = float column - aperture.Reference.X, float row - aperture.Reference.Y
                let mutable u = x

                for _ in 1 .. (if isStraight then 1 else 6) do
                    let miss = (x - u) * sine - (y - Curves.polynomial curve u) * cosine
                    u <- u + miss / (sine - Curves.polynomial slope u * cosine)

                let distance = (x - u) * cosine + (y - Curves.polynomial curve u) * sine

                let isInside =
                    if isStraight then
                        encloses aperture column row
                    else
                        abs distance < aperture.HalfWidth + Margin

                if isInside then
                    visit column row u distance
