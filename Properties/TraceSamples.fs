/// Random traces of each kind, each with a point that is known to lie on it.
module internal Properties.TraceSamples

open System.Numerics
open FsCheck.FSharp
open MathNet.Numerics.Integration
open Grizli.Functional.Core

/// A trace, and one of its points from the defining formula. An offset from the source is the complex number dx + i dy.
[<NoComparison; NoEquality>]
type KnownPoint =
    {
        Geometry: Geometry
        Offset: Complex
        Wavelength: float
        /// The offset about which the filter wheel turns the trace.
        Pivot: Complex
    }

/// The filter wheel's position, in degrees, at which every trace here was measured.
[<Literal>]
let WheelReference = 354.2

let valueAt (terms: float[]) (x: float) =
    terms |> Array.mapi (fun i term -> term * pown x i) |> Array.sum

/// The length of the curve y = Σ terms[i] xⁱ from 0 to x.
let quadrature (terms: float[]) (x: float) =
    let slope = terms |> Array.mapi (fun i term -> float i * term) |> Array.tail
    GaussLegendreRule.Integrate((fun u -> sqrt (1.0 + pown (valueAt slope u) 2)), 0.0, x, 128)

/// Up to the fifth degree, from all but straight to a slope of about 1 at 200 pixels.
let height =
    Gen.zip (several 1 6 (between -1.0 1.0)) (Gen.elements [ 1e-9; 1e-3; 0.05; 0.5 ])
    |> Gen.map (fun (terms, size) -> terms |> Array.mapi (fun i term -> size * term / pown 200.0 (i - 1)))

let column = between -200.0 200.0

/// aXe's wavelength is a polynomial in the arc length from the order's offset.
let axe =
    gen {
        let! terms, x = Gen.zip height column
        let! xOffset, yOffset = Gen.two (between -30.0 30.0)
        let dispersion = [| 9000.0; 46.0; 0.002 |]

        let trace =
            { Samples.plainTrace terms dispersion with
                XOffset = [| xOffset |]
                YOffset = [| yOffset |]
                WheelReference = Some WheelReference }

        return
            { Geometry = Axe trace
              Offset = Complex(xOffset + x, yOffset + valueAt terms x)
              Wavelength = valueAt dispersion (quadrature terms x)
              Pivot = Complex(xOffset, yOffset) }
    }

/// A polynomial of up to the fifth degree. From t = 0 to 1 it runs steadily, either way, over about `least` to `most`.
let steady (start: FsCheck.Gen<float>) (least: float) (most: float) =
    gen {
        let! first, span, backwards = Gen.zip3 start (between least most) either
        let! bends = several 0 4 (between -0.04 0.04)
        let rate = if backwards then -span else span
        return Array.append [| first; rate |] (Array.map ((*) rate) bends)
    }

/// One source's dx, dy and wavelength as polynomials in t, in the frame where the dispersion runs along x.
[<NoComparison; NoEquality>]
type LocalCurve =
    { Dx: float[]
      Dy: float[]
      Lambda: float[] }

    member curve.OffsetAt(t: float) =
        Complex(valueAt curve.Dx t, valueAt curve.Dy t)

/// From a short order of NIRISS to a long one of NIRCam.
let curve =
    gen {
        let! dx = steady (between -800.0 800.0) 30.0 1500.0
        let! dy = steady (between -30.0 30.0) 0.0 20.0
        let! lambda = steady (between 25000.0 40000.0) 3000.0 15000.0
        return { Dx = dx; Dy = dy; Lambda = lambda }
    }

/// The curve as a file gives it, for a detector that takes so many quarter turns. A turn multiplies an offset by −i.
let onDetector (turns: int) (curve: LocalCurve) : Parametric =
    let constant = Array.map Array.singleton
    let negated = Array.map (~-)

    let x, y =
        match turns with
        | 0 -> curve.Dx, curve.Dy
        | 1 -> negated curve.Dy, curve.Dx
        | 2 -> negated curve.Dx, negated curve.Dy
        | _ -> curve.Dy, negated curve.Dx

    { DispX = constant x
      DispY = constant y
      DispL = constant curve.Lambda }

/// On a detector that is not square.
let parametricTrace (turns: int) (polynomials: Parametric) : ParametricTrace =
    { Diffraction = 1
      Polynomials = polynomials
      Frame = Window.ofSize 1200 2000
      Turns = turns
      Passband = None
      Pivot = None
      Lift = [||] }

let quarterTurns = Gen.choose (0, 3)

/// The wheel turns every order about one wavelength of the first order, which is another curve.
let parametric =
    gen {
        let! own, firstOrder = Gen.two curve
        let! t, pivotT = Gen.two (between 0.0 1.0)
        let! turns, lift, hasPassband = Gen.zip3 quarterTurns (between -3.0 3.0) either
        let oneEnd, otherEnd = valueAt own.Lambda 0.3, valueAt own.Lambda 0.6
        let passband = struct (min oneEnd otherEnd, max oneEnd otherEnd)

        let pivot =
            { ReferenceAngle = WheelReference
              FirstOrder = onDetector turns firstOrder
              PivotWavelength = valueAt firstOrder.Lambda pivotT }

        let trace =
            { parametricTrace turns (onDetector turns own) with
                Passband = if hasPassband then Some passband else None
                Pivot = Some pivot
                Lift = [| lift |] }

        return
            { Geometry = Curve trace
              Offset = own.OffsetAt t + Complex(0.0, lift)
              Wavelength = valueAt own.Lambda t
              Pivot = firstOrder.OffsetAt pivotT + Complex(0.0, lift) }
    }
