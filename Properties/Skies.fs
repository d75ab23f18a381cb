/// Random projections, maps and images for the laws of the sky and of resampling.
module internal Properties.Skies

open System
open FsCheck.FSharp
open Grizli.Functional.Core

/// Anywhere, and often at a pole or at RA = 0.
let positions =
    let ra = Gen.oneof [ between 0.0 360.0; Gen.elements [ 0.0; 359.9999 ] ]
    let dec = Gen.oneof [ between -90.0 90.0; Gen.elements [ 90.0; -90.0; 89.9999 ] ]
    Gen.map2 (fun ra dec -> SkyPoint(ra, dec)) ra dec

/// Turned, perhaps mirrored, and distorted by some per cent at its own size from the centre.
let camera (centre: SkyPoint) (scale: float) (rows: int) (columns: int) =
    gen {
        let! angle = between 0.0 360.0
        let! parity = Gen.elements [ 1.0; -1.0 ]
        let! terms = Gen.arrayOfLength 32 (between -0.01 0.01)
        let size = float (max rows columns)

        let polynomial first =
            let term i =
                let degree = i / 4 + i % 4

                if degree < 2 then
                    0.0
                else
                    terms[first + i] / pown size (degree - 1)

            Grid(4, 4, Array.init 16 term)

        let plain = (Wcs.northUp centre scale rows columns |> Wcs.rotate angle).Terms

        return
            Wcs
                { plain with
                    Cd = plain.Cd.After(Matrix2.Diagonal(parity, 1.0))
                    Sip = Sip(polynomial 0, polynomial 16) }
    }

/// A camera of 20 × 27 pixels, and a grid of finer or coarser pixels that holds all of it.
let cameraAndGrid =
    gen {
        let! centre = positions
        let! frame = camera centre 0.1 20 27
        let! scale = between 0.04 0.25
        let size = int (5.0 / scale)
        return frame, Wcs.northUp centre scale size (size + 3)
    }

let picture rows columns (value: float -> float -> float) =
    Grid(rows, columns, Array.init (rows * columns) (fun i -> value (float (i % columns)) (float (i / columns))))

/// From 1 to 2.
let noise (seed: int) rows columns =
    let random = Random seed
    picture rows columns (fun _ _ -> 1.0 + random.NextDouble())

let replace cell value (grid: Grid<'T>) =
    Grid(grid.Rows, grid.Columns, Array.updateAt cell value grid.Cells)

let translation dx dy =
    PixelMap.linear (Matrix2.Diagonal(1.0, 1.0)) (PixelPoint(dx, dy))

let nearPoint tolerance (expected: PixelPoint) (actual: PixelPoint) =
    near tolerance expected.X actual.X
    near tolerance expected.Y actual.Y
