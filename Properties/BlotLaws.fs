module internal Properties.BlotLaws

open System
open Expecto
open FsCheck.FSharp
open Grizli.Functional.Core
open Properties.Skies

let private interpolants = Gen.elements (Enum.GetValues<Interpolant>())
let private scenes = Gen.zip3 interpolants cameraAndGrid seeds

let private blotWith work rules map (source: Grid<float>) =
    (Blot.image work rules map 20 27 (Grid.map float32 source)).Cells
    |> Array.map float

let private blot interpolant =
    blotWith
        Work.serial
        { Blot.defaults with
            Interpolant = interpolant }

/// What each interpolant should follow, and how closely. The sinc follows waves too short for the others,
/// to within the ripple of its taper.
let private curves =
    let power n (x: float) = pown ((x - 20.0) / 4.0) n

    [ Interpolant.Linear, power 1, 1e-6
      Interpolant.Poly3, power 3, 1e-6
      Interpolant.Poly5, power 5, 1e-6
      Interpolant.Spline3, (fun x -> sin (0.5 * x)), 5e-4
      Interpolant.Sinc, (fun x -> sin (1.8 * x)), 5e-3 ]

let private follows (which, (dx, dy)) =
    let interpolant, curve, tolerance = curves[which]
    let surface x y = curve x * curve (y + 1.0)
    let expected = picture 20 27 (fun x y -> surface (x + dx) (y + dy))
    nearAll tolerance expected.Cells (blot interpolant (translation dx dy) (picture 42 49 surface))

let private keepsFlux (frame, grid: Wcs) =
    let scale = Wcs.pixelScale grid
    let middle = grid.Terms.ReferencePixel

    let star =
        picture grid.Rows grid.Columns (fun x y ->
            exp (
                -(pown (x - middle.X - 0.3) 2 + pown (y - middle.Y) 2) * pown (scale / 0.27) 2
                / 2.0
            ))

    let cells =
        blotWith
            Work.serial
            { Blot.defaults with
                Scaling = AreaScaling.Local }
            (PixelMap.between frame grid)
            star

    near 1e-3 1.0 (Array.sum cells / Array.sum star.Cells)

let private containsBadPixels ((interpolant, (frame, grid: Wcs), seed), bad) =
    let map = PixelMap.between frame grid
    let cell = grid.Rows / 2 * grid.Columns + grid.Columns / 2 + seed % 3
    let source = picture grid.Rows grid.Columns (fun _ _ -> 2.0) |> replace cell bad
    let cells = Grid(grid.Rows, grid.Columns, Array.init source.Cells.Length int64)
    let under = (Blot.segments Work.serial map 20 27 cells).Cells

    let expected =
        under |> Array.map (fun id -> if id = int64 cell then 0.0 else 2.0 * map.Area)

    nearAll 1e-5 expected (blot interpolant map source)

let private readsItsWindow (interpolant, (frame, grid), seed) =
    let grid = Wcs.pad 20 20 grid
    let source, window = noise seed grid.Rows grid.Columns, Blot.needed frame grid
    Expect.isLessThan window.Rows grid.Rows "the window is only a part"

    let part =
        blot interpolant (PixelMap.between frame (Wcs.slice window grid)) (Grid.cut window source)

    nearAll 1e-6 (blot interpolant (PixelMap.between frame grid) source) part

let tests =
    testList
        "blot"
        [ law
              "an interpolant follows a smooth surface"
              (Gen.zip (Gen.choose (0, 4)) (Gen.two (between 8.0 12.0)))
              follows
          law "local scaling keeps the flux of a star" cameraAndGrid keepsFlux
          law
              "a pixel that is not finite does not spread"
              (Gen.zip scenes (Gen.elements [ nan; infinity ]))
              containsBadPixels
          law "the needed window gives the same as the whole" scenes readsItsWindow

          law "a source elsewhere on the sky is not needed" (between 1.0 359.0) (fun ra ->
              let at ra =
                  Wcs.northUp (SkyPoint(ra, 0.0)) 0.1 500 500

              let window = Blot.needed (at 0.0) (at ra)
              Expect.equal (window.Rows * window.Columns) 0 "pixels")

          law
              "a shift by whole pixels copies the image, and is 0 beyond it"
              (Gen.zip interpolants seeds)
              (fun (interpolant, seed) ->
                  let source = noise seed 18 21 |> Grid.map (float32 >> float)
                  let expected = Grid.cut (Window.move 1 -3 (Window.ofSize 20 27)) source
                  nearAll 0.0 expected.Cells (blot interpolant (translation -3.0 1.0) source))

          lawOver 20 "threads do not change a bit" scenes (fun (_, (frame, grid), seed) ->
              let run threads =
                  blotWith
                      { Work.serial with Threads = threads }
                      Blot.defaults
                      (PixelMap.between grid frame)
                      (noise seed 20 27)

              nearAll 0.0 (run 1) (run 3))

          law "an empty pixel grows into the largest id of the box around it" seeds (fun seed ->
              let dice = System.Random seed

              let size, bounds =
                  dice.Next(1, 7), Window.ofSize (dice.Next(1, 9)) (dice.Next(1, 12))

              let ids =
                  Grid.init bounds (fun _ _ -> if dice.Next 4 = 0 then dice.NextInt64(-1L, 4L) else 0L)

              let expected (row: int) (column: int) =
                  let box =
                      Window.ofSize size size |> Window.move (row - size / 2) (column - size / 2)

                  if ids[row, column] = 0L then
                      Array.max (Grid.cut box ids).Cells
                  else
                      ids[row, column]

              Expect.equal (Blot.grow size ids).Cells (Grid.init bounds expected).Cells "grown")

          test "segments keep every digit, and grow only into empty pixels" {
              let big = (1L <<< 53) + 1L

              let ids =
                  Blot.segments Work.serial (translation -1.4 0.0) 1 8 (Grid(1, 5, [| 0L; 7L; big; 0L; 5L |]))

              Expect.equal ids.Cells [| 0L; 0L; 7L; big; 0L; 5L; 0L; 0L |] "nearest"
              Expect.equal (Blot.grow 3 ids).Cells [| 0L; 7L; 7L; big; big; 5L; 5L; 0L |] "grown"
          } ]
