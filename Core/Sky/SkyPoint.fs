namespace Grizli.Functional.Core

open System

/// A place in an image. The centre of the first pixel is (0, 0); X counts columns and Y rows.
[<Struct>]
type internal PixelPoint(x: float, y: float) =
    member _.X: float = x
    member _.Y: float = y
    member _.IsFinite: bool = Double.IsFinite x && Double.IsFinite y
    static member Nowhere: PixelPoint = PixelPoint(nan, nan)

/// Right ascension and declination, in degrees.
[<Struct>]
type internal SkyPoint(ra: float, dec: float) =
    member _.Ra: float = ra
    member _.Dec: float = dec

/// A vector in space, of any length. Z points to the north pole and X to RA = 0.
[<Struct>]
type internal Direction(x: float, y: float, z: float) =
    member _.X: float = x
    member _.Y: float = y
    member _.Z: float = z
    member _.Dot(other: Direction) : float = x * other.X + y * other.Y + z * other.Z

/// Three rows, for linear maps between directions and the homogeneous coordinates (u, v, 1) of a tangent plane.
[<Struct>]
type internal Matrix3(first: Direction, second: Direction, third: Direction) =
    member _.Times(v: Direction) : Direction =
        Direction(first.Dot v, second.Dot v, third.Dot v)

    member _.Transposed: Matrix3 =
        Matrix3(
            Direction(first.X, second.X, third.X),
            Direction(first.Y, second.Y, third.Y),
            Direction(first.Z, second.Z, third.Z)
        )

    /// The map that applies `earlier`, then this.
    member _.After(earlier: Matrix3) : Matrix3 =
        let columns = earlier.Transposed
        Matrix3(columns.Times first, columns.Times second, columns.Times third)

/// Spherical geometry through vectors, which has no special case at a pole or at RA = 0.
module internal SkyPoint =
    /// Exact at multiples of 90°.
    let sinCos (degrees: float) : struct (float * float) =
        Double.SinPi(degrees / 180.0), Double.CosPi(degrees / 180.0)

    /// The angle of (x, y) from the x axis, from 0 up to 360°.
    let bearing (y: float) (x: float) : float =
        let angle = Double.RadiansToDegrees(Math.Atan2(y, x))

        if angle >= 0.0 then angle else (angle + 360.0) % 360.0

    let direction (point: SkyPoint) : Direction =
        let struct (sinRa, cosRa) = sinCos point.Ra
        let struct (sinDec, cosDec) = sinCos point.Dec
        Direction(cosDec * cosRa, cosDec * sinRa, sinDec)

    let ofDirection (v: Direction) : SkyPoint =
        SkyPoint(bearing v.Y v.X, Double.RadiansToDegrees(Math.Atan2(v.Z, sqrt (v.X * v.X + v.Y * v.Y))))

    /// Resolves a direction into east, north and outward at a point.
    let axes (point: SkyPoint) : Matrix3 =
        let struct (sinRa, cosRa) = sinCos point.Ra
        let struct (sinDec, cosDec) = sinCos point.Dec
        Matrix3(Direction(-sinRa, cosRa, 0.0), Direction(-sinDec * cosRa, -sinDec * sinRa, cosDec), direction point)

    /// Arcseconds along the great circle.
    let separation (a: SkyPoint) (b: SkyPoint) : float =
        let seen = (axes a).Times(direction b)
        3600.0 * bearing (Double.Hypot(seen.X, seen.Y)) seen.Z

    /// Where `b` lies as seen from `a`: degrees east of north, from 0 up to 360.
    let positionAngle (a: SkyPoint) (b: SkyPoint) : float =
        let seen = (axes a).Times(direction b)
        bearing seen.X seen.Y
