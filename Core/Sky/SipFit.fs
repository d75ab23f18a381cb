namespace Grizli.Functional.Core

open System
open MathNet.Numerics.LinearAlgebra

/// How JWST points: a place in the telescope's frame, and where it lies on the sky.
[<NoComparison; ReferenceEquality>]
type internal Attitude =
    {
        /// V2_REF and V3_REF, in arcseconds.
        V2: float
        V3: float
        /// RA_REF and DEC_REF.
        SkyReference: SkyPoint
        /// ROLL_REF: the position angle of the V3 axis there, in degrees.
        Roll: float
        /// VA_SCALE: how the telescope's velocity scales the field about that place.
        Aberration: float
    }

/// TAN with SIP, fitted to any map from pixels to the sky.
module internal SipFit =
    /// A WCS whose pixels are degrees east and north of a point.
    let private tangentPlane (centre: SkyPoint) : Wcs =
        Wcs
            { (Wcs.northUp centre 1.0 1 1).Terms with
                Cd = Matrix2.Diagonal(1.0, 1.0) }

    /// From pixels to the sky, through a CRDS distortion, which gives V2 and V3 in arcseconds. The image's first pixel
    /// is `corner` on the detector.
    let throughTelescope
        (distortion: Transform)
        (corner: PixelPoint)
        (attitude: Attitude)
        (pixel: PixelPoint)
        : SkyPoint =
        if distortion.Inputs <> 2 || distortion.Outputs <> 2 then
            Check.fail $"a distortion takes 2 numbers to 2, not {distortion.Inputs} to {distortion.Outputs}"

        let v = distortion.Apply [| pixel.X + corner.X; pixel.Y + corner.Y |]
        Check.finite "the distortion" (v[0] + v[1])

        let degrees (reference: float) (value: float) =
            (reference + attitude.Aberration * (value - reference)) / 3600.0

        SkyPoint(degrees attitude.V2 v[0], degrees attitude.V3 v[1])
        |> Wcs.toPixel (tangentPlane (SkyPoint(attitude.V2 / 3600.0, attitude.V3 / 3600.0)))
        |> Wcs.toSky (Wcs.rotate attitude.Roll (tangentPlane attitude.SkyReference))

    let private lattice (points: int) (frame: Window) : PixelPoint[] =
        let coordinate (size: int) (k: int) =
            float size * float k / float (points - 1) - 0.5

        [| for j in 0 .. points - 1 do
               for i in 0 .. points - 1 -> PixelPoint(coordinate frame.Columns i, coordinate frame.Rows j) |]

    let private ofDegree (degree: int) (frame: Window) (reference: PixelPoint) (skyOf: PixelPoint -> SkyPoint) : Wcs =
        let plane = tangentPlane (skyOf reference)
        let pixels = lattice 21 frame
        let targets = pixels |> Array.map (skyOf >> Wcs.toPixel plane)
        let size = float (max frame.Rows frame.Columns)

        let powers =
            [| for sum in 1..degree do
                   for q in 0..sum -> sum - q, q |]

        let design =
            CreateMatrix.Dense<float>(
                pixels.Length,
                powers.Length,
                Func<int, int, float>(fun k term ->
                    let p, q = powers[term]

                    pown ((pixels[k].X - reference.X) / size) p
                    * pown ((pixels[k].Y - reference.Y) / size) q)
            )

        let solver = design.QR()

        let fitted (part: PixelPoint -> float) =
            solver.Solve(CreateVector.DenseOfArray(Array.map part targets)).ToArray()
            |> Array.map2 (fun (p, q) value -> value / pown size (p + q)) powers

        let east, north = fitted _.X, fitted _.Y
        let cd = Matrix2(east[0], east[1], north[0], north[1])
        Check.positive "the area of a pixel" (abs cd.Determinant)

        let sip (fromEast: float) (fromNorth: float) =
            let cells = Array.zeroCreate ((degree + 1) * (degree + 1))

            for term in 2 .. powers.Length - 1 do
                let p, q = powers[term]
                cells[p * (degree + 1) + q] <- fromEast * east[term] + fromNorth * north[term]

            Grid(degree + 1, degree + 1, cells)

        Wcs
            { plane.Terms with
                Rows = frame.Rows
                Columns = frame.Columns
                ReferencePixel = reference
                Cd = cd
                Sip = Sip(sip cd.Inverse.XX cd.Inverse.XY, sip cd.Inverse.YX cd.Inverse.YY) }

    /// The largest residual in pixels, mostly at points that were not fitted.
    let private miss (frame: Window) (skyOf: PixelPoint -> SkyPoint) (wcs: Wcs) : float =
        lattice 30 frame
        |> Array.map (fun pixel ->
            let back = Wcs.toPixel wcs (skyOf pixel)

            if back.IsFinite then
                Double.Hypot(back.X - pixel.X, back.Y - pixel.Y)
            else
                infinity)
        |> Array.max

    /// The SIP of the lowest degree, from 2 to 7, that is good to a thousandth of a pixel, and its largest residual.
    let private best (frame: Window) (reference: PixelPoint) (skyOf: PixelPoint -> SkyPoint) : Wcs * float =
        Check.positive "the size of the image" (float (min frame.Rows frame.Columns))

        let rec from (degree: int) =
            let wcs = ofDegree degree frame reference skyOf

            match miss frame skyOf wcs with
            | pixels when pixels >= 1e-3 && degree < 7 -> from (degree + 1)
            | pixels -> wcs, pixels

        from 2

    let private within (tolerance: float) (wcs: Wcs, pixels: float) : Wcs =
        if not (pixels < tolerance) then
            Check.fail $"no SIP polynomial follows the distortion: the best misses by {pixels:G2} pixels"

        wcs

    /// Fits the SIP of the lowest degree, from 2 to 7, that is good to a thousandth of a pixel. A fit with a residual
    /// of a tenth of a pixel is refused.
    let fit (frame: Window) (reference: PixelPoint) (skyOf: PixelPoint -> SkyPoint) : Wcs =
        best frame reference skyOf |> within 0.1

    /// The plain TAN about a tangent point that equals a map, if there is one.
    let private undistorted (frame: Window) (skyOf: PixelPoint -> SkyPoint) (tangent: SkyPoint) : Wcs option =
        let plane = tangentPlane tangent
        let width, height = float frame.Columns, float frame.Rows

        let offset (x: float) (y: float) =
            Wcs.toPixel plane (skyOf (PixelPoint(x, y)))

        let origin, right, top = offset 0.0 0.0, offset width 0.0, offset 0.0 height

        let cd =
            Matrix2(
                (right.X - origin.X) / width,
                (top.X - origin.X) / height,
                (right.Y - origin.Y) / width,
                (top.Y - origin.Y) / height
            )

        let back = cd.Inverse

        Wcs
            { plane.Terms with
                Rows = frame.Rows
                Columns = frame.Columns
                ReferencePixel =
                    PixelPoint(-back.XX * origin.X - back.XY * origin.Y, -back.YX * origin.X - back.YY * origin.Y)
                Cd = cd }
        |> Some
        |> Option.filter (fun wcs -> miss frame skyOf wcs < 1e-4)

    /// How far beyond its image a gwcs is followed, in pixels: about the distance from which spectra reach a detector.
    [<Literal>]
    let private Margin = 1024

    /// The WCS of a gwcs, which takes pixels to degrees on the sky. It is a plain TAN if the gwcs is one about
    /// `tangent`. Otherwise it is a SIP that is good to 0.005 pixels, on the image and if possible around it.
    let ofTransform (frame: Window) (tangent: SkyPoint option) (transform: Transform) : Wcs =
        if transform.Inputs <> 2 || transform.Outputs <> 2 then
            Check.fail $"an image's WCS takes 2 numbers to 2, not {transform.Inputs} to {transform.Outputs}"

        let skyOf (margin: int) (pixel: PixelPoint) =
            let sky = transform.Apply [| pixel.X - float margin; pixel.Y - float margin |]
            Check.finite "the position on the sky" (sky[0] + sky[1])
            SkyPoint(sky[0], sky[1])

        let fitted (margin: int) =
            let wide = Window.ofSize (frame.Rows + 2 * margin) (frame.Columns + 2 * margin)
            let middle = PixelPoint(float (wide.Columns - 1) / 2.0, float (wide.Rows - 1) / 2.0)
            let wcs, pixels = best wide middle (skyOf margin)
            Wcs.pad -margin -margin wcs, pixels

        tangent
        |> Option.bind (undistorted frame (skyOf 0))
        |> Option.defaultWith (fun () ->
            match fitted Margin with
            | wcs, pixels when max pixels (miss frame (skyOf 0) wcs) < 1e-3 -> wcs
            | _ -> fitted 0 |> within 0.005)
