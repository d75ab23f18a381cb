module internal Properties.DetectionLaws

open System
open Expecto
open FsCheck.FSharp
open Grizli.Functional.Core

let private ellipses =
    gen {
        let! x, y = between -1.0 1.0 |> Gen.two
        let! xx, yy = between 0.05 9.0 |> Gen.two
        let! correlation = between -0.95 0.95

        return
            { Ellipse.circle x y with
                XX = xx
                YY = yy
                XY = correlation * sqrt (xx * yy) }
    }

let private rows, columns = 48, 61

/// Overlapping blobs in noise of 1.
let private crowd (seed: int) : DetectionImage =
    let random = Random seed

    let blobs =
        Array.init 12 (fun _ ->
            Ellipse.circle (random.NextDouble() * float columns) (random.NextDouble() * float rows),
            2.0 + 10.0 * random.NextDouble(),
            10.0 ** (2.5 * random.NextDouble()))

    let light (cell: int) =
        let x, y = float (cell % columns), float (cell / columns)

        blobs
        |> Array.sumBy (fun (at, width, peak) -> peak * exp (-at.RadiusSquared(x, y) / width))

    let values =
        Array.init (rows * columns) (fun cell -> float32 (light cell + Simulation.normal random))

    DetectionImage(Grid(rows, columns, values), Grid(rows, columns, Array.create values.Length 1.0f))

let tests =
    testList
        "detection"
        [ law "the shares of an aperture sum to its area" (Gen.zip ellipses (between 0.05 6.0)) (fun (shape, radius) ->
              let area = ref 0.0

              let add _ _ (share: float) =
                  atMost (1.0 + 1e-9) share
                  area.Value <- area.Value + share

              Ellipse.cover radius shape (Window.ofSize 99 99 |> Window.move -49 -49) (Action<int, int, float> add)
              near 1e-7 (Math.PI * radius * radius * shape.A * shape.B) area.Value)

          lawOver 20 "deblending gives each detected pixel to one source" seeds (fun seed ->
              let pixels (contrast: float) =
                  let rules =
                      { Detection.defaults with
                          DeblendContrast = contrast
                          Clean = 0.0 }

                  Detection.find Work.serial rules (crowd seed)
                  |> Array.collect _.Cells
                  |> Array.sort

              Expect.sequenceEqual (pixels 0.0001) (pixels 1.0) "the pixels differ")

          lawOver 10 "the sources do not depend on the threads" seeds (fun seed ->
              let centres (threads: int) =
                  Detection.find { Work.serial with Threads = threads } Detection.defaults (crowd seed)
                  |> Array.collect (fun source -> [| source.Shape.X; source.Shape.Y; source.Flux |])

              identical (centres 1) (centres 3)) ]
