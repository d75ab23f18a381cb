/// What holds for aXe's traces, and for the parametric ones of GRISMCONF and specwcs files.
module internal Properties.TraceLaws

open System
open System.Numerics
open Expecto
open FsCheck.FSharp
open Grizli.Functional.Core
open Properties.TraceSamples

let private source: FieldPoint = { X = 300.0; Y = 700.0; Wheel = None }

let private traceOf (geometry: Geometry) : FieldPoint -> float[] -> Trace =
    Configuration.trace
        { Configuration.ideal.Orders[0] with
            Geometry = geometry }

let private passesThrough (tolerance: float) (point: FieldPoint) (offset: Complex) (known: KnownPoint) =
    let trace = traceOf known.Geometry point [| offset.Real |]
    near tolerance offset.Imaginary trace.Dy[0]
    near 1e-6 known.Wavelength trace.WavelengthValue[0]

/// `withHeight` makes a level trace whose height has the given terms in the source's position.
let private ofEveryKind (points: FsCheck.Gen<KnownPoint>) (withHeight: float[] -> Geometry) =
    [ law "height and wavelength follow the defining formula" points (fun known ->
          passesThrough 1e-9 source known.Offset known)

      law
          "field terms come by degree, then by power of y"
          (Gen.zip (Gen.arrayOfLength 10 (between -1.0 1.0)) (Gen.two (between -3.0 3.0)))
          (fun (terms, (x, y)) ->
              let powers =
                  [| 1.0; x; y; x * x; x * y; y * y; x * x * x; x * x * y; x * y * y; y * y * y |]

              let trace = traceOf (withHeight terms) { source with X = x; Y = y } [| 10.0 |]
              near 1e-12 (dot terms powers) trace.Dy[0])

      law "the wheel turns the trace rigidly" (Gen.zip points (between -1.0 1.0)) (fun (known, degrees) ->
          let turn = Complex.FromPolarCoordinates(1.0, Double.DegreesToRadians(-degrees))

          let turned =
              { source with
                  Wheel = Some(WheelReference + degrees) }

          passesThrough 1e-8 turned (known.Pivot + turn * (known.Offset - known.Pivot)) known) ]

let private levelAxe (terms: float[]) =
    Axe
        { Samples.plainTrace [||] [| 9000.0; 46.0 |] with
            Height = [| terms |] }

let private level: Parametric =
    { DispX = [| [| 0.0 |]; [| 100.0 |] |]
      DispY = [| [| 0.0 |] |]
      DispL = [| [| 9000.0 |]; [| 4600.0 |] |] }

let private levelParametric (terms: float[]) =
    Curve(parametricTrace 0 { level with DispY = [| terms |] })

let private ofAxe =
    [ law "arc length equals quadrature" (Gen.zip height column) (fun (terms, x) ->
          near 1e-9 (quadrature terms x) (AxeTrace.arcLength terms x)) ]

/// An order that hardly moves, or that doubles back, as some zeroth orders do.
let private zerothOrder =
    Gen.zip curve (several 1 4 (between -3.0 3.0))
    |> Gen.map (fun (curve, dx) -> { curve with Dx = dx })

let private ofParametric =
    [ law "the dispersion is the change of wavelength along the arc" (Gen.zip curve quarterTurns) (fun (curve, turns) ->
          let parametric = parametricTrace turns (onDetector turns curve)
          let middle = valueAt curve.Dx 0.5
          let trace = traceOf (Curve parametric) source [| middle - 1e-3; middle + 1e-3 |]
          let arc = Double.Hypot(2e-3, trace.Dy[1] - trace.Dy[0])

          near
              1e-6
              1.0
              (abs (trace.WavelengthValue[1] - trace.WavelengthValue[0])
               / arc
               / ParametricTrace.dispersion parametric))

      law
          "field terms take the source's position before the detector is turned"
          (Gen.zip3 quarterTurns (between 1.0 2000.0) (between 1.0 1200.0))
          (fun (turns, x, y) ->
              let straight =
                  { Dx = [| 0.0; 100.0 |]
                    Dy = [| 0.0 |]
                    Lambda = [||] }

              let polynomials =
                  { onDetector turns straight with
                      DispL = [| [| 9000.0; 0.3; -0.7 |]; [| 4600.0 |] |] }

              // Positions count from 1, on 1200 rows of 2000 columns.
              let turnedX, turnedY =
                  [ x, y; y, 2001.0 - x; 2001.0 - x, 1201.0 - y; 1201.0 - y, x ][turns]

              let geometry = Curve(parametricTrace turns polynomials)
              let trace = traceOf geometry { source with X = turnedX; Y = turnedY } [| 0.0 |]
              near 1e-6 (9000.0 + 0.3 * x - 0.7 * y) trace.WavelengthValue[0])

      law
          "an order's columns hold all of its wavelengths, each once"
          (Gen.zip (Gen.oneof [ curve; zerothOrder ]) quarterTurns)
          (fun (curve, turns) ->
              let parametric = parametricTrace turns (onDetector turns curve)
              let struct (first, count) = ParametricTrace.columns parametric
              let columns = Array.init count (fun column -> float (first + column))
              let wavelengths = (traceOf (Curve parametric) source columns).WavelengthValue
              let ends = [| valueAt curve.Lambda 0.0; valueAt curve.Lambda 1.0 |]
              atMost (Array.min ends) (Array.min wavelengths)
              atMost (Array.max wavelengths) (Array.max ends)

              let directions =
                  wavelengths |> Array.pairwise |> Array.map (fun (a, b) -> sign (b - a))

              Expect.hasLength (Array.distinct directions) 1 "the wavelength turns back") ]

let tests =
    testList
        "trace"
        [ testList "aXe" (ofEveryKind axe levelAxe @ ofAxe)
          testList "parametric" (ofEveryKind parametric levelParametric @ ofParametric) ]
