namespace Grizli.Functional.Core

open System
open System.Runtime.CompilerServices

/// A centre and second moments, in pixels. Radii about it are in units of its axes.
[<Struct; RequireQualifiedAccess>]
type internal Ellipse =
    { X: float
      Y: float
      XX: float
      YY: float
      XY: float }

    member e.Determinant: float = e.XX * e.YY - e.XY * e.XY
    member private e.Split: float = Double.Hypot(0.5 * (e.XX - e.YY), e.XY)
    member e.A: float = sqrt (0.5 * (e.XX + e.YY) + e.Split)
    member e.B: float = sqrt (0.5 * (e.XX + e.YY) - e.Split)
    /// Of the long axis, in radians from +x towards +y.
    member e.Theta: float = 0.5 * atan2 (2.0 * e.XY) (e.XX - e.YY)
    member e.Cxx: float = e.YY / e.Determinant
    member e.Cyy: float = e.XX / e.Determinant
    member e.Cxy: float = -2.0 * e.XY / e.Determinant

    [<MethodImpl(MethodImplOptions.AggressiveInlining)>]
    member e.RadiusSquared(x: float, y: float) : float =
        let dx, dy = x - e.X, y - e.Y
        (e.YY * dx * dx + e.XX * dy * dy - 2.0 * e.XY * dx * dy) / e.Determinant

module internal Ellipse =
    /// A circle of unit radius, so that radii about it are in pixels.
    let circle (x: float) (y: float) : Ellipse =
        { X = x
          Y = y
          XX = 1.0
          YY = 1.0
          XY = 0.0 }

    /// The moments of cells with positive weights. A line of pixels is widened by a pixel's own variance, 1/12.
    let ofCells (columns: int) (weight: int -> float) (cells: int[]) : Ellipse =
        let mutable total, x, y, xx, yy, xy = 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
        let row, column = cells[0] / columns, cells[0] % columns

        for cell in cells do
            let w, dx, dy =
                weight cell, float (cell % columns - column), float (cell / columns - row)

            total <- total + w
            x <- x + w * dx
            y <- y + w * dy
            xx <- xx + w * dx * dx
            yy <- yy + w * dy * dy
            xy <- xy + w * dx * dy

        let x, y = x / total, y / total
        let xx, yy, xy = xx / total - x * x, yy / total - y * y, xy / total - x * y
        let width = if xx * yy - xy * xy < 1.0 / 144.0 then 1.0 / 12.0 else 0.0

        { X = x + float column
          Y = y + float row
          XX = xx + width
          YY = yy + width
          XY = xy }

    /// The pixels that the ellipse of this radius may touch.
    let box (radius: float) (e: Ellipse) : Window =
        let pixel (position: float) =
            int (Math.Clamp(floor (position + 0.5), -1e9, 1e9))

        let across, up = radius * sqrt e.XX, radius * sqrt e.YY
        let row, column = pixel (e.Y - up), pixel (e.X - across)

        Window.ofSize (pixel (e.Y + up) - row + 1) (pixel (e.X + across) - column + 1)
        |> Window.move row column

    /// The signed area that the unit circle shares with the triangle of its centre, p and p + d.
    let private wedge (px: float) (py: float) (dx: float) (dy: float) : float =
        let inline sector (s: float) (t: float) =
            let ax, ay, bx, by = px + s * dx, py + s * dy, px + t * dx, py + t * dy

            if s = t then
                0.0
            else
                atan2 (ax * by - ay * bx) (ax * bx + ay * by)

        let a, b = dx * dx + dy * dy, px * dx + py * dy
        let root = sqrt (max 0.0 (b * b - a * (px * px + py * py - 1.0)))

        let enters, leaves =
            Math.Clamp((-b - root) / a, 0.0, 1.0), Math.Clamp((root - b) / a, 0.0, 1.0)

        0.5
        * (sector 0.0 enters + (leaves - enters) * (px * dy - py * dx) + sector leaves 1.0)

    /// Calls `visit` with the column, the row and the exact share of each pixel within a radius.
    let cover (radius: float) (e: Ellipse) (within: Window) (visit: Action<int, int, float>) : unit =
        // The shear u = ux·dx + uy·dy, v = vy·dy makes the aperture the unit circle.
        let ux = sqrt e.Cxx / radius
        let uy, vy = 0.5 * e.Cxy / e.Cxx * ux, 1.0 / (radius * sqrt e.YY)
        let corner = 0.5 * Double.Hypot(ux + abs uy, vy)
        let inner, outer = pown (max 0.0 (1.0 - corner)) 2, pown (1.0 + corner) 2
        let window = Window.overlap (box radius e) within

        for y in window.Row .. window.Row + window.Rows - 1 do
            for x in window.Column .. window.Column + window.Columns - 1 do
                let u, v = ux * (float x - e.X) + uy * (float y - e.Y), vy * (float y - e.Y)

                if u * u + v * v < inner then
                    visit.Invoke(x, y, 1.0)
                elif u * u + v * v < outer then
                    let u, v = u - 0.5 * (ux + uy), v - 0.5 * vy

                    let area =
                        wedge u v ux 0.0
                        + wedge (u + ux) v uy vy
                        + wedge (u + ux + uy) (v + vy) -ux 0.0
                        + wedge (u + uy) (v + vy) -uy -vy

                    if area > 1e-10 * ux * vy then
                        visit.Invoke(x, y, area / (ux * vy))
