namespace Grizli.Functional.Core

open System
open System.Runtime.CompilerServices

/// (x, y) ↦ (XX·x + XY·y, YX·x + YY·y)
[<Struct>]
type internal Matrix2(xx: float, xy: float, yx: float, yy: float) =
    member _.XX: float = xx
    member _.XY: float = xy
    member _.YX: float = yx
    member _.YY: float = yy
    member _.Determinant: float = xx * yy - xy * yx

    member this.Inverse: Matrix2 =
        let d = this.Determinant
        Matrix2(yy / d, -xy / d, -yx / d, xx / d)

    /// The map that applies `earlier`, then this.
    member _.After(earlier: Matrix2) : Matrix2 =
        Matrix2(
            xx * earlier.XX + xy * earlier.YX,
            xx * earlier.XY + xy * earlier.YY,
            yx * earlier.XX + yy * earlier.YX,
            yx * earlier.XY + yy * earlier.YY
        )

    /// The same map of (u, v, 1).
    member _.Homogeneous: Matrix3 =
        Matrix3(Direction(xx, xy, 0.0), Direction(yx, yy, 0.0), Direction(0.0, 0.0, 1.0))

    static member Diagonal(x: float, y: float) : Matrix2 = Matrix2(x, 0.0, 0.0, y)

    /// Anticlockwise.
    static member Rotation(degrees: float) : Matrix2 =
        let struct (sine, cosine) = SkyPoint.sinCos degrees
        Matrix2(cosine, -sine, sine, cosine)

/// What a header says of a gnomonic (TAN) projection.
[<RequireQualifiedAccess; NoComparison; NoEquality>]
type internal WcsTerms =
    {
        /// 0 where the size is not known.
        Rows: int
        Columns: int
        /// CRPIX − 1.
        ReferencePixel: PixelPoint
        /// CRVAL.
        ReferenceSky: SkyPoint
        /// Degrees per pixel.
        Cd: Matrix2
        LonPole: float
        Sip: Sip
        Detector: Lookup
        Residual: Lookup
        /// RADESYS and EQUINOX are carried along. Nothing is converted between frames.
        System: string option
        Equinox: float option
    }

/// Where the pixels of an image lie on the sky.
[<Sealed>]
type internal Wcs(terms: WcsTerms) =
    do
        if terms.Rows < 0 || terms.Columns < 0 then
            Check.fail $"an image cannot have {terms.Rows} rows and {terms.Columns} columns"

        Check.finite "the reference pixel" (terms.ReferencePixel.X + terms.ReferencePixel.Y)
        Check.finite "the right ascension" terms.ReferenceSky.Ra
        Check.finite "LONPOLE" terms.LonPole
        Check.positive "the area of a pixel (the determinant of the CD matrix)" (abs terms.Cd.Determinant)

        if not (abs terms.ReferenceSky.Dec <= 90.0) then
            Check.fail $"the declination must be from -90 to 90 degrees, not {terms.ReferenceSky.Dec}"

    let radian = Double.DegreesToRadians 1.0

    let plane =
        Matrix2.Diagonal(radian, radian).After(Matrix2.Rotation(180.0 - terms.LonPole)).After(terms.Cd)

    let axes = SkyPoint.axes terms.ReferenceSky

    member _.Terms: WcsTerms = terms
    member _.Rows: int = terms.Rows
    member _.Columns: int = terms.Columns
    /// From ideal offsets to radians east and north.
    member _.Plane: Matrix2 = plane
    member val Distortion: Distortion = Distortion(terms.ReferencePixel, terms.Sip, terms.Detector, terms.Residual)
    /// From an ideal offset (u, v, 1) to its direction.
    member val Outward: Matrix3 = axes.Transposed.After plane.Homogeneous
    member val Inward: Matrix3 = plane.Inverse.Homogeneous.After axes

    /// The pixel of an ideal offset (u·w, v·w, w). The far hemisphere, where w ≤ 0, has none.
    [<MethodImpl(MethodImplOptions.AggressiveInlining)>]
    member this.PixelOf(ideal: Direction) : PixelPoint =
        if ideal.Z > 0.0 then
            this.Distortion.Apply(PixelPoint(ideal.X / ideal.Z, ideal.Y / ideal.Z))
        else
            PixelPoint.Nowhere

    [<MethodImpl(MethodImplOptions.AggressiveInlining)>]
    member this.IdealOf(pixel: PixelPoint) : Direction =
        let ideal = this.Distortion.Remove pixel
        Direction(ideal.X, ideal.Y, 1.0)

module internal Wcs =
    /// LONPOLE where a header gives none.
    let defaultLonPole (reference: SkyPoint) : float =
        if reference.Dec >= 90.0 then 0.0 else 180.0

    /// North up and east left, with `centre` at the middle of the image and `scale` in arcseconds per pixel.
    let northUp (centre: SkyPoint) (scale: float) (rows: int) (columns: int) : Wcs =
        Check.positive "the pixel scale" scale

        Wcs
            { WcsTerms.Rows = rows
              Columns = columns
              ReferencePixel = PixelPoint(float (columns - 1) / 2.0, float (rows - 1) / 2.0)
              ReferenceSky = centre
              Cd = Matrix2.Diagonal(-scale / 3600.0, scale / 3600.0)
              LonPole = 180.0
              Sip = Sip.Zero
              Detector = Lookup.Zero
              Residual = Lookup.Zero
              System = Some "ICRS"
              Equinox = None }

    let toSky (wcs: Wcs) (pixel: PixelPoint) : SkyPoint =
        SkyPoint.ofDirection (wcs.Outward.Times(wcs.IdealOf pixel))

    /// NaN for a position that has no pixel: 90° or more away, or beyond where the distortion folds back.
    let toPixel (wcs: Wcs) (sky: SkyPoint) : PixelPoint =
        wcs.PixelOf(wcs.Inward.Times(SkyPoint.direction sky))

    /// Arcseconds: the root of a pixel's area by the CD matrix, which leaves out the distortion.
    let pixelScale (wcs: Wcs) : float =
        3600.0 * sqrt (abs wcs.Terms.Cd.Determinant)

    /// The position angle of the +y axis by the CD matrix, in degrees east of north, from 0 up to 360.
    let positionAngle (wcs: Wcs) : float =
        SkyPoint.bearing wcs.Plane.XY wcs.Plane.YY

    /// The position angle of the step from one pixel to another, with the distortion.
    let angleBetween (wcs: Wcs) (first: PixelPoint) (second: PixelPoint) : float =
        SkyPoint.positionAngle (toSky wcs first) (toSky wcs second)

    /// What was at (x, y) is at (x + dx, y + dy): CRPIX moves, and the distortion with it.
    let shift (dx: float) (dy: float) (wcs: Wcs) : Wcs =
        let terms = wcs.Terms

        Wcs
            { terms with
                ReferencePixel = PixelPoint(terms.ReferencePixel.X + dx, terms.ReferencePixel.Y + dy)
                Detector = terms.Detector.Moved(dx, dy)
                Residual = terms.Residual.Moved(dx, dy) }

    /// Points the reference pixel at another position: CRVAL moves.
    let pointAt (sky: SkyPoint) (wcs: Wcs) : Wcs =
        Wcs { wcs.Terms with ReferenceSky = sky }

    /// Turns the image on the sky about its reference pixel, so that its position angle grows.
    let rotate (degrees: float) (wcs: Wcs) : Wcs =
        Wcs
            { wcs.Terms with
                Cd = Matrix2.Rotation(-degrees).After wcs.Terms.Cd }

    /// The WCS of a cutout, which may reach beyond the image.
    let slice (window: Window) (wcs: Wcs) : Wcs =
        let moved = shift (-(float window.Column)) (-(float window.Row)) wcs

        Wcs
            { moved.Terms with
                Rows = window.Rows
                Columns = window.Columns }

    /// Adds so many rows below and above, and so many columns on either side.
    let pad (rows: int) (columns: int) (wcs: Wcs) : Wcs =
        let padded = Window.ofSize (wcs.Rows + 2 * rows) (wcs.Columns + 2 * columns)
        slice (Window.move -rows -columns padded) wcs

    /// The WCS without its distortion, for positions so far off the image that the distortion does not hold.
    let withoutDistortion (wcs: Wcs) : Wcs =
        Wcs
            { wcs.Terms with
                Sip = Sip.Zero
                Detector = Lookup.Zero
                Residual = Lookup.Zero }

    /// The WCS without its look-up tables, for a header that is written without their extensions.
    let withoutTables (wcs: Wcs) : Wcs =
        Wcs
            { wcs.Terms with
                Detector = Lookup.Zero
                Residual = Lookup.Zero }
