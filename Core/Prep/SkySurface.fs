/// A smooth sky that is bilinear between knots, which divide an image evenly and include its corners.
module internal Grizli.Functional.Core.SkySurface

/// The penalties on the surface's slope and on its curvature, as shares of the weight of one cell's data. They carry it
/// across places that have no sky. The first is slight, or a true gradient would be flattened.
[<Literal>]
let private SlopePenalty = 3e-4

[<Literal>]
let private CurvaturePenalty = 3e-3

/// The knot before the centre of a pixel, and the share of the knot after it.
let inline private locate (knots: int) (pixels: int) (pixel: int) : struct (int * float) =
    let place = (float pixel + 0.5) * float (knots - 1) / float pixels
    int place, place - floor place

/// The surface in every pixel of an image of any size.
let image (rows: int) (columns: int) (knots: Grid<float>) : Grid<float32> =
    let places = Array.init columns (locate knots.Columns columns)
    let cells = Array.zeroCreate (rows * columns)

    for y in 0 .. rows - 1 do
        let struct (j, up) = locate knots.Rows rows y

        let line =
            Array.init knots.Columns (fun i -> (1.0 - up) * knots[j, i] + up * knots[j + 1, i])

        for x in 0 .. columns - 1 do
            let struct (i, right) = places[x]
            cells[y * columns + x] <- float32 (line[i] + right * (line[i + 1] - line[i]))

    Grid(rows, columns, cells)

/// The knots that fit an image best, in so many rows and columns of cells. A weight is 1 for a pixel of clean sky.
let fit (up: int) (across: int) (weights: float[]) (values: Grid<float>) : Grid<float> =
    let width, size = across + 1, (up + 1) * (across + 1)
    let normal, h = Banded.zero size (2 * width), Array.zeroCreate size
    let corners, shares = [| 0; 1; width; width + 1 |], Array.zeroCreate 4

    // Two knots' entry of the normal matrix, of which the first is not the later.
    let inline add (first: int) (second: int) (value: float) =
        let entry = first * normal.HalfWidth + second
        normal.Upper[entry] <- normal.Upper[entry] + value

    for cell in 0 .. weights.Length - 1 do
        let struct (j, v) = locate (up + 1) values.Rows (cell / values.Columns)
        let struct (i, u) = locate width values.Columns (cell % values.Columns)
        shares[0] <- (1.0 - v) * (1.0 - u)
        shares[1] <- (1.0 - v) * u
        shares[2] <- v * (1.0 - u)
        shares[3] <- v * u

        for a in 0..3 do
            let knot, weight = j * width + i + corners[a], weights[cell] * shares[a]
            h[knot] <- h[knot] + weight * values.Cells[cell]

            for b in a..3 do
                add knot (j * width + i + corners[b]) (weight * shares[b])

    let cellWeight = float weights.Length / float (up * across)

    let penalise (first: int) (stride: int) (penalty: float, stencil: float[]) =
        for a in 0 .. stencil.Length - 1 do
            for b in a .. stencil.Length - 1 do
                add (first + a * stride) (first + b * stride) (penalty * cellWeight * stencil[a] * stencil[b])

    for penalty, stencil in [ SlopePenalty, [| 1.0; -1.0 |]; CurvaturePenalty, [| 1.0; -2.0; 1.0 |] ] do
        for knot in 0 .. size - 1 do
            if knot % width + stencil.Length <= width then
                penalise knot 1 (penalty, stencil)

            if knot / width + stencil.Length <= up + 1 then
                penalise knot width (penalty, stencil)

    Grid(up + 1, width, Banded.solveInPlace normal h)
