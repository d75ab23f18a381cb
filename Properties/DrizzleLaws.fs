module internal Properties.DrizzleLaws

open System
open Expecto
open FsCheck.FSharp
open Grizli.Functional.Core
open Properties.Skies

let private rules =
    Gen.map2
        (fun kernel pixfrac ->
            { Drizzle.defaults with
                Kernel = kernel
                Pixfrac = pixfrac })
        (Gen.elements (Enum.GetValues<DropShape>()))
        (Gen.oneof [ between 0.01 1.0; Gen.constant 1.0 ])

let private scenes = Gen.zip3 rules cameraAndGrid seeds

let private drizzle
    rules
    map
    (rows, columns)
    (layers: Grid<float> list)
    (weight: Grid<float> option)
    (variance: Grid<float> option)
    =
    let canvas = DrizzleSums(rows, columns, layers.Length, variance.IsSome)

    let input: DrizzleInput =
        { Layers = [| for layer in layers -> Raster.Of layer |]
          Weight = weight |> Option.map Raster.Of
          Variance = variance |> Option.map Raster.Of }

    Drizzle.addInPlace rules map input canvas
    canvas

let private onto rules (frame: Wcs, grid: Wcs) =
    drizzle rules (PixelMap.between frame grid) (grid.Rows, grid.Columns)

/// The area of a polygon within the pixel at (x, y), by clipping it to each side in turn.
let private clippedArea (x: float) (y: float) (polygon: (float * float) list) =
    let edges points =
        List.zip points (List.permute (fun i -> (i + points.Length - 1) % points.Length) points)

    let clip points (inside: float * float -> float) =
        [ for (ax, ay), (bx, by) in edges points do
              let a, b = inside (ax, ay), inside (bx, by)

              if a >= 0.0 then
                  ax, ay

              if a * b < 0.0 then
                  ax + (bx - ax) * a / (a - b), ay + (by - ay) * a / (a - b) ]

    [ (fun (u, _) -> u - x + 0.5)
      (fun (u, _) -> x + 0.5 - u)
      (fun (_, v) -> v - y + 0.5)
      (fun (_, v) -> y + 0.5 - v) ]
    |> List.fold clip polygon
    |> edges
    |> List.sumBy (fun ((ax, ay), (bx, by)) -> (ax * by - bx * ay) / 2.0)
    |> abs

let private conserves (rules, (frame, grid), seed) =
    let data, weight = noise seed 20 27, noise (seed + 1) 20 27
    let canvas = onto rules (frame, grid) [ data ] (Some weight) None
    let scale = pown (Wcs.pixelScale grid / Wcs.pixelScale frame) 2
    near 1e-5 (Array.sum weight.Cells) (Array.sum (Drizzle.weight canvas).Cells)
    near 1e-4 (scale * dot data.Cells weight.Cells) (dot (Drizzle.image 0 canvas).Cells canvas.Weights)

let private keepsFlux ((frame, grid), seed) =
    let data = Grid.cut (Window.move -5 -6 (Window.ofSize 20 27)) (noise seed 10 15)

    let canvas =
        onto
            { Drizzle.defaults with
                Scaling = AreaScaling.Local }
            (frame, grid)
            [ data ]
            None
            None

    near 1e-3 1.0 (Array.sum (Drizzle.image 0 canvas).Cells / Array.sum data.Cells)

let private overlapsExactly (m: float[], pixfrac) =
    let matrix = Matrix2(m[0], m[1], m[2], m[3])

    if abs matrix.Determinant > 0.01 then
        let map = PixelMap.linear matrix (PixelPoint(1.0 + m[4], 1.0 + m[5]))

        let canvas =
            drizzle
                { Drizzle.defaults with
                    Pixfrac = pixfrac }
                map
                (3, 4)
                [ noise 0 1 1 ]
                None
                None

        let corners =
            [ for x, y in [ -0.5, -0.5; 0.5, -0.5; 0.5, 0.5; -0.5, 0.5 ] do
                  let p = map.Apply(pixfrac * x, pixfrac * y)
                  p.X, p.Y ]

        let expected =
            picture 3 4 (fun x y -> clippedArea x y corners / (map.Area * pixfrac * pixfrac))

        Array.iter2 (near 2e-9) expected.Cells canvas.Weights

let private ignoresBadPixels ((rules, views, seed), bad, which) =
    let cell = seed % 540
    let planes = Array.init 4 (fun i -> noise (seed + i) 20 27)

    let run (p: Grid<float>[]) =
        let canvas = onto rules views [ p[0]; p[1] ] (Some p[2]) (Some p[3])

        [ Drizzle.image 0 canvas
          Drizzle.image 1 canvas
          Drizzle.weight canvas
          Drizzle.variance canvas ]

    let spoil i value =
        Array.updateAt i (replace cell value planes[i]) planes

    List.iter2
        (fun (a: Grid<float>) (b: Grid<float>) -> nearAll 0.0 a.Cells b.Cells)
        (run (spoil 2 0.0))
        (run (spoil which bad))

let private tiles (rules, (frame, grid: Wcs), seed) =
    let tile =
        Window.move (seed % grid.Rows) (seed / 1000 % grid.Columns) (Window.ofSize 6 5)
        |> Window.overlap (Window.ofSize grid.Rows grid.Columns)

    let weights grid =
        Drizzle.weight (onto rules (frame, grid) [ noise 0 20 27 ] (Some(noise seed 20 27)) None)

    Array.iter2 (near 1e-8) (Grid.cut tile (weights grid)).Cells (weights (Wcs.slice tile grid)).Cells

/// The output is linear in the input, so its variance is the sum of each input pixel's squared response.
let private propagates (rules, seed) =
    let map = PixelMap.ofFunction 2.0 (fun x y -> PixelPoint(1.0 + x + y, 3.2 + x - y))
    let weight, variance = Some(noise seed 3 4), noise (seed + 1) 3 4

    let impulses =
        [ for cell in 0..11 -> replace cell (sqrt variance.Cells[cell]) (picture 3 4 (fun _ _ -> 0.0)) ]

    let canvas = drizzle rules map (7, 8) impulses weight (Some variance)
    let responses = Array.init 12 (fun layer -> (Drizzle.image layer canvas).Cells)
    nearAll 1e-12 (Array.transpose responses |> Array.map (fun r -> dot r r)) (Drizzle.variance canvas).Cells

let private centred (kernel, (dx, dy)) =
    let map =
        PixelMap.linear (Matrix2.Diagonal(6.0, 6.0)) (PixelPoint(12.0 + dx, 11.0 + dy))

    let weights =
        (drizzle
            { Drizzle.defaults with
                Kernel = kernel }
            map
            (24, 25)
            [ noise 0 1 1 ]
            None
            None)
            .Weights

    let mean value = dot weights (picture 24 25 value).Cells
    near 0.01 (12.0 + dx) (mean (fun x _ -> x))
    near 0.01 (11.0 + dy) (mean (fun _ y -> y))

    let width =
        if kernel = DropShape.Gaussian then
            6.0 / 2.3548
        else
            6.0 / sqrt 12.0

    near (0.03 * width) width (sqrt (mean (fun x _ -> pown (x - 12.0 - dx) 2)))

let tests =
    testList
        "drizzle"
        [ law "weight and weighted flux are conserved" scenes conserves
          law
              "a local map is the exact one"
              (Gen.zip cameraAndGrid (Gen.two (between 0.0 16.0)))
              (fun ((frame, grid), (x, y)) ->
                  let exact = PixelMap.between frame grid
                  let local = LocalMap exact
                  local.Focus(3.0, 2.0, 16.0)
                  let truth, guess = exact.Apply(3.0 + x, 2.0 + y), local.Apply(3.0 + x, 2.0 + y)
                  near 1e-7 truth.X guess.X
                  near 1e-7 truth.Y guess.Y)
          law "local scaling keeps the plain sum under distortion" (Gen.zip cameraAndGrid seeds) keepsFlux
          lawOver
              500
              "a square drop is the clipped polygon"
              (Gen.zip
                  (Gen.arrayOfLength 6 (Gen.oneof [ between -3.0 3.0; Gen.elements [ 0.0; 1.0; -0.5 ] ]))
                  (between 0.1 1.0))
              overlapsExactly
          law
              "a number that is not finite is a weight of zero"
              (Gen.zip3 scenes (Gen.elements [ nan; infinity; -infinity ]) (Gen.choose (0, 3)))
              ignoresBadPixels
          law "a tile is part of the whole" scenes tiles
          law "variance is that of the weighted mean" (Gen.zip rules seeds) propagates
          law
              "a drop has its place and width"
              (Gen.zip
                  (Gen.elements [ DropShape.Square; DropShape.Turbo; DropShape.Gaussian ])
                  (Gen.two (between -1.0 1.0)))
              centred

          law "an even sky stays even" scenes (fun (rules, views, seed) ->
              let unscaled =
                  { rules with
                      Scaling = AreaScaling.Unscaled }

              let canvas =
                  onto unscaled views [ picture 20 27 (fun _ _ -> 3.0) ] (Some(noise seed 20 27)) None

              nearAll
                  1e-12
                  (canvas.Weights |> Array.map (fun w -> if w > 0.0 then 3.0 else 0.0))
                  (Drizzle.image 0 canvas).Cells)

          law "a shift by whole pixels copies the image" (Gen.zip rules seeds) (fun (rules, seed) ->
              if rules.Kernel <> DropShape.Gaussian then
                  let data = noise seed 20 37

                  let image =
                      Drizzle.image 0 (drizzle rules (translation -18.0 2.0) (9, 30) [ data ] None None)

                  nearAll 1e-12 (Grid.cut (Window.move -2 18 (Grid.bounds image)) data).Cells image.Cells) ]
