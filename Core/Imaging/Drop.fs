namespace Grizli.Functional.Core

open System
open System.Runtime.CompilerServices
open System.Runtime.Intrinsics

/// How drizzle spreads an input pixel. The width of a drop is pixfrac times the nominal width of that pixel.
type internal DropShape =
    /// All into the output pixel under its centre.
    | Point = 0
    /// The shrunken pixel's four corners are mapped, and its overlap with each output pixel is exact.
    | Square = 1
    /// A square along the output's axes.
    | Turbo = 2
    /// A Gaussian with that width as its FWHM, sampled at the centres of output pixels.
    | Gaussian = 3

/// A buffer for the shares of one input pixel in the pixels of an output of `rows` × `columns`.
/// They sum to 1, less what falls off the output. Inside, output pixel i runs from i to i + 1.
[<Sealed>]
type internal Drop(shape: DropShape, pixfrac: float, map: PixelMap, rows: int, columns: int) =
    let width = pixfrac * sqrt map.Area
    let sigma = width / sqrt (8.0 * log 2.0)

    // A Gaussian is cut where STScI's drizzle cuts it: at 2.5 σ, but at no less than 1.2 input pixels.
    let radius =
        match shape with
        | DropShape.Point -> 0.0
        | DropShape.Square
        | DropShape.Turbo -> width / 2.0
        | DropShape.Gaussian -> max (2.5 * sigma) (1.2 * sqrt map.Area)
        | other -> Check.fail $"there is no drizzle kernel {int other}"

    let alongX: float[] = Array.zeroCreate columns
    let alongY: float[] = Array.zeroCreate rows
    let mutable shares: float[] = Array.zeroCreate 64
    let mutable box = Window.ofSize 0 0

    /// Nominally how far a drop reaches from its centre, in output pixels.
    member _.Radius: float = radius
    member _.Box: Window = box
    /// Row after row of `Box`, and then room for a vector. A share that should be zero may be off by rounding, to
    /// either side.
    member _.Shares: float[] = shares

    /// Takes the output pixels that a rectangle touches, and tells whether there are any.
    [<MethodImpl(MethodImplOptions.AggressiveInlining)>]
    member private _.Cover(left: float, right: float, bottom: float, top: float) : bool =
        if right >= 0.0 && left < float columns && top >= 0.0 && bottom < float rows then
            let inline index (position: float) (count: int) =
                Double.ConvertToIntegerNative<int>(Double.ClampNative(position, 0.0, float (count - 1)))

            let row, column = index bottom rows, index left columns

            box <-
                { Row = row
                  Column = column
                  Rows = index top rows - row + 1
                  Columns = index right columns - column + 1 }

            if shares.Length < box.Rows * box.Columns + Lanes.Count then
                shares <- Array.zeroCreate (box.Rows * box.Columns + Lanes.Count)

            true
        else
            false

    /// The signed area that lies to the left of an edge, in each of the pixels whose first corners are at (x, y). Around
    /// a polygon, what is outside cancels. It has no branch, since which pixels an edge crosses cannot be foreseen.
    [<MethodImpl(MethodImplOptions.AggressiveInlining)>]
    static member private Edge
        (a: PixelPoint, b: PixelPoint, x: Vector512<float>, y: Vector512<float>)
        : Vector512<float> =
        let zero, one = Vector512<float>.Zero, Vector512<float>.One

        let inline clamp (value: Vector512<float>) =
            Vector512.MinNative(Vector512.MaxNative(value, zero), one)

        let slope =
            Vector512.Create(
                if abs (b.Y - a.Y) > 1e-100 then
                    (b.X - a.X) / (b.Y - a.Y)
                else
                    0.0
            )

        let x0, y0 = Vector512.Create a.X - x, Vector512.Create a.Y - y
        let start, stop = clamp y0, clamp (Vector512.Create b.Y - y)
        let enters, leaves = Lanes.fma slope (start - y0) x0, Lanes.fma slope (stop - y0) x0
        let p, q = clamp enters, clamp leaves
        let beyond = Vector512.MaxNative(leaves, one) - Vector512.MaxNative(enters, one)

        // The mean, along this piece of the edge, of x clamped to the pixel.
        let mean = ((q - p) * (p + q) * 0.5 + beyond) / (leaves - enters)

        (stop - start)
        * Vector512.ConditionalSelect(Vector512.Equals(enters, leaves), p, mean)

    member private _.Fill(a: PixelPoint, b: PixelPoint, c: PixelPoint, d: PixelPoint, scale: float) : unit =
        let count, across = box.Rows * box.Columns, float box.Columns
        Lanes.need (Lanes.padded count) shares
        let mutable first = 0

        while first < count do
            let cell = Vector512<float>.Indices + Vector512.Create(float first)
            let row = Vector512.Floor((cell + Vector512.Create 0.5) * (1.0 / across))
            let x = cell - row * across + Vector512.Create(float box.Column - 0.5)
            let y = row + Vector512.Create(float box.Row - 0.5)

            let area =
                Drop.Edge(a, b, x, y)
                + Drop.Edge(b, c, x, y)
                + Drop.Edge(c, d, x, y)
                + Drop.Edge(d, a, x, y)

            Lanes.store shares first (area * scale)
            first <- first + Lanes.Count

    member private this.Polygon(x: float, y: float) : bool =
        let h = pixfrac / 2.0
        let a, b = map.Apply(x - h, y - h), map.Apply(x + h, y - h)
        let c, d = map.Apply(x + h, y + h), map.Apply(x - h, y + h)
        let area = 0.5 * ((c.X - a.X) * (d.Y - b.Y) - (d.X - b.X) * (c.Y - a.Y))

        let inline least (p: float) (q: float) (r: float) (s: float) =
            0.5 + Double.MinNative(Double.MinNative(p, q), Double.MinNative(r, s))

        let inline most (p: float) (q: float) (r: float) (s: float) =
            0.5 + Double.MaxNative(Double.MaxNative(p, q), Double.MaxNative(r, s))

        if not (Double.IsFinite area) then
            false
        elif abs area < 1e-12 then
            // Too small for its corners to be told apart.
            this.Point(map.Apply(x, y))
        elif this.Cover(least a.X b.X c.X d.X, most a.X b.X c.X d.X, least a.Y b.Y c.Y d.Y, most a.Y b.Y c.Y d.Y) then
            this.Fill(a, b, c, d, 1.0 / area)
            true
        else
            false

    member private this.Point(centre: PixelPoint) : bool =
        shares[0] <- 1.0
        this.Cover(centre.X + 0.5, centre.X + 0.5, centre.Y + 0.5, centre.Y + 0.5)

    /// The shares along one axis, of `count` pixels from `first`.
    member private _.Profile(centre: float, first: int, count: int, profile: float[]) : unit =
        if shape = DropShape.Turbo then
            for i in 0 .. count - 1 do
                let edge = float (first + i) - centre
                profile[i] <- (Double.MinNative(edge + 1.0, radius) - Double.MaxNative(edge, -radius)) / width
        else
            // Relative to the nearest pixel, so that a narrow Gaussian does not vanish between the samples.
            let nearest = floor centre + 0.5 - centre
            let mutable total = 0.0

            for i in int (floor (centre - radius)) .. int (floor (centre + radius)) do
                let offset = float i + 0.5 - centre
                let value = exp ((nearest * nearest - offset * offset) / (2.0 * sigma * sigma))
                total <- total + value

                if i >= first && i < first + count then
                    profile[i - first] <- value

            for i in 0 .. count - 1 do
                profile[i] <- profile[i] / total

    member private this.Separable(centre: PixelPoint) : bool =
        let x, y = centre.X + 0.5, centre.Y + 0.5
        let lands = this.Cover(x - radius, x + radius, y - radius, y + radius)

        if lands then
            this.Profile(x, box.Column, box.Columns, alongX)
            this.Profile(y, box.Row, box.Rows, alongY)

            for j in 0 .. box.Rows - 1 do
                for i in 0 .. box.Columns - 1 do
                    shares[j * box.Columns + i] <- alongY[j] * alongX[i]

        lands

    /// Fills `Box` and `Shares` for the input pixel at (x, y), unless it misses the output or maps to NaN.
    member this.Fall(x: float, y: float) : bool =
        match shape with
        | DropShape.Square -> this.Polygon(x, y)
        | DropShape.Point -> this.Point(map.Apply(x, y))
        | _ -> this.Separable(map.Apply(x, y))
