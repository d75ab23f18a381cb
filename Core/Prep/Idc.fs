namespace Grizli.Functional.Core

open System

/// One row of a Hubble IDCTAB: polynomials from pixel offsets to arcseconds in a frame whose y is `Theta` degrees from V3.
[<RequireQualifiedAccess; NoComparison; ReferenceEquality>]
type internal IdcRow =
    {
        Reference: PixelPoint
        V2: float
        V3: float
        Theta: float
        /// [p, q] multiplies xᵖyᵠ.
        X: Grid<float>
        Y: Grid<float>
    }

/// A WCS with SIP distortion, from an IDCTAB and the telescope's roll.
module internal Idc =
    /// The point so many arcseconds along V2 and V3 from `origin`, where V3 has the position angle `roll`.
    let private along (origin: SkyPoint) (roll: float) (v2: float) (v3: float) : SkyPoint =
        let struct (sine, cosine) = SkyPoint.sinCos roll
        Outline.offset origin (v2 * cosine + v3 * sine) (v3 * cosine - v2 * sine)

    /// PA_V3 holds on the telescope's axis. At a camera, north lies another way.
    let private localRoll (roll: float) (anchor: IdcRow) (sky: SkyPoint) : float =
        let better (local: float) (_: int) =
            let axis = along sky local -anchor.V2 -anchor.V3
            roll + SkyPoint.positionAngle sky axis + 180.0 - SkyPoint.positionAngle axis sky

        if Double.Hypot(anchor.V2, anchor.V3) < 1e-3 then
            roll
        else
            List.fold better roll [ 1..4 ]

    /// A chip's WCS. The `anchor` chip's reference pixel stays where its `plain` WCS has it, and `aberration` is VAFACTOR.
    let wcs (roll: float) (aberration: float) (anchor: IdcRow) (plain: Wcs) (row: IdcRow) (chip: Wcs) : Wcs =
        let origin = Wcs.toSky plain anchor.Reference
        let local = localRoll roll anchor origin
        let linear = Matrix2(row.X[1, 0], row.X[0, 1], row.Y[1, 0], row.Y[0, 1])
        Check.positive "the area of a pixel" (abs linear.Determinant)
        let struct (sine, cosine) = SkyPoint.sinCos row.Theta

        let toTelescope, back =
            Matrix2(-cosine, sine, sine, cosine).After linear, linear.Inverse

        let bend (ofX: float) (ofY: float) =
            Boxes.like row.X (fun k ->
                if k / row.X.Columns + k % row.X.Columns < 2 then
                    0.0
                else
                    ofX * row.X.Cells[k] + ofY * row.Y.Cells[k])

        let skyOf (u: float) (v: float) =
            let v2 = row.V2 - anchor.V2 + toTelescope.XX * u + toTelescope.XY * v
            let v3 = row.V3 - anchor.V3 + toTelescope.YX * u + toTelescope.YY * v
            along origin local (aberration * v2) (aberration * v3)

        WcsCorrection.reaim
            skyOf
            { chip.Terms with
                ReferencePixel = row.Reference
                Sip = Sip(bend back.XX back.XY, bend back.YX back.YY) }
