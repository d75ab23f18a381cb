module internal Properties.TraceLaws

open System
open Expecto
open FsCheck.FSharp
open MathNet.Numerics.Integration
open Grizli.Functional.Core

/// Up to the fifth degree, from all but straight to a slope of about 1 at 200 pixels.
let private height =
    Gen.zip (several 1 6 (between -1.0 1.0)) (Gen.elements [ 1e-9; 1e-3; 0.05; 0.5 ])
    |> Gen.map (fun (terms, size) -> terms |> Array.mapi (fun i term -> size * term / pown 200.0 (i - 1)))

let private valueAt (terms: float[]) (x: float) =
    terms |> Array.mapi (fun i term -> term * pown x i) |> Array.sum

let private quadrature (terms: float[]) (x: float) =
    let slope = terms |> Array.mapi (fun i term -> float i * term) |> Array.tail
    GaussLegendreRule.Integrate((fun u -> sqrt (1.0 + pown (valueAt slope u) 2)), 0.0, x, 128)

let private sample (axe: AxeTrace) (wheel: float option) (dx: float) =
    let trace = AxeTrace.sample axe { X = 300.0; Y = 700.0; Wheel = wheel } [| dx |]
    trace.Dy[0], trace.WavelengthValue[0]

let private column = between -200.0 200.0

let tests =
    testList
        "trace"
        [ law "arc length equals quadrature" (Gen.zip height column) (fun (terms, x) ->
              near 1e-9 (quadrature terms x) (AxeTrace.arcLength terms x))

          law
              "wavelength follows the arc from the order's offset"
              (Gen.zip3 height column (Gen.two (between -30.0 30.0)))
              (fun (terms, dx, (xOffset, yOffset)) ->
                  let dispersion = [| 9000.0; 46.0; 0.002 |]

                  let axe =
                      { Samples.plainTrace terms dispersion with
                          XOffset = [| xOffset |]
                          YOffset = [| yOffset |] }

                  let dy, wave = sample axe None dx
                  near 1e-9 (yOffset + valueAt terms (dx - xOffset)) dy
                  near 1e-6 (valueAt dispersion (quadrature terms (dx - xOffset))) wave)

          law
              "field terms come by degree, then by power of y"
              (Gen.zip (Gen.arrayOfLength 10 (between -1.0 1.0)) (Gen.two (between -3.0 3.0)))
              (fun (terms, (x, y)) ->
                  let powers =
                      [| 1.0; x; y; x * x; x * y; y * y; x * x * x; x * x * y; x * y * y; y * y * y |]

                  near 1e-12 (dot terms powers) (AxeTrace.fieldDependent x y terms))

          law
              "the wheel turns the trace rigidly"
              (Gen.zip3 height column (between -1.0 1.0))
              (fun (terms, v, degrees) ->
                  let axe =
                      { Samples.plainTrace terms [| 9000.0; 46.0 |] with
                          WheelReference = Some 354.2 }

                  let y, wave = sample axe None v

                  let turned =
                      Numerics.Complex(v, y)
                      * Numerics.Complex.FromPolarCoordinates(1.0, -degrees * Math.PI / 180.0)

                  let dy, turnedWave = sample axe (Some(354.2 + degrees)) turned.Real
                  near 1e-8 turned.Imaginary dy
                  near 1e-6 wave turnedWave) ]
