namespace Grizli.Functional.Core

open System

/// Offsets on the detector and the wavelength in Å, as polynomials in a parameter t. Each of their coefficients is a
/// polynomial in the source's position, with its terms in aXe's order.
[<NoComparison; ReferenceEquality>]
type internal Parametric =
    { DispX: float[][]
      DispY: float[][]
      DispL: float[][] }

/// How a trace follows NIRISS's filter wheel: it turns about the place where the first order has one wavelength.
[<NoComparison; ReferenceEquality>]
type internal WheelPivot =
    { ReferenceAngle: float
      FirstOrder: Parametric
      PivotWavelength: float }

/// An order as GRISMCONF and CRDS describe it, in the detector's own orientation. It is sampled in the turned frame.
[<NoComparison; ReferenceEquality>]
type internal ParametricTrace =
    {
        /// The diffraction order: 1, 0, −1, …
        Diffraction: int
        Polynomials: Parametric
        /// The detector's pixels, before it is turned.
        Frame: Window
        /// See `QuarterTurn`.
        Turns: int
        /// The wavelengths that have light. Without them, t runs from 0 to 1.
        Passband: struct (float * float) option
        Pivot: WheelPivot option
        /// Added to dy: a polynomial in the source's position in the turned frame.
        Lift: float[]
    }

/// Traces in the parametrisation of GRISMCONF (Pirzkal and Ryan 2017, WFC3 ISR 2017-01):
///     dx = DISPX(t), dy = DISPY(t), λ = DISPL(t)
/// The trace is sampled at given dx, so DISPX is inverted for t by Newton's method with bisection.
module internal ParametricTrace =
    /// One source's polynomials in t, in the turned frame.
    [<NoComparison; ReferenceEquality>]
    type private Local =
        { Along: float[]
          Across: float[]
          Wave: float[] }

    /// An interval of t.
    type private Interval = { From: float; To: float }

    /// Moves each pair of coefficients as a point, which is exact for any linear map of the curve.
    let private mapTerms (move: int -> PixelPoint -> PixelPoint) (local: Local) : Local =
        let term (i: int) (values: float[]) =
            if i < values.Length then values[i] else 0.0

        let moved =
            Array.init (max local.Along.Length local.Across.Length) (fun i ->
                move i (PixelPoint(term i local.Along, term i local.Across)))

        { local with
            Along = moved |> Array.map _.X
            Across = moved |> Array.map _.Y }

    let private localOf (trace: ParametricTrace) (point: FieldPoint) (polynomials: Parametric) : Local =
        let source = FieldPoint.onDetector trace.Turns trace.Frame point
        let here = Array.map (AxeTrace.fieldDependent source.X source.Y)

        { Along = here polynomials.DispX
          Across = here polynomials.DispY
          Wave = here polynomials.DispL }
        |> mapTerms (fun _ -> QuarterTurn.offset trace.Turns)

    let private solve (polynomial: float[]) (interval: Interval) : float -> float =
        Curves.invert polynomial (interval.From, interval.To)

    [<Literal>]
    let private Steps = 32

    /// Grows an interval both ways, within bounds, for as long as each step passes a test.
    let private grow (bounds: Interval) (passes: float -> bool) (interval: Interval) : Interval =
        let rec walk (step: float) (t: float) =
            let next = Math.Clamp(t + step, bounds.From, bounds.To)
            if next <> t && passes next then walk step next else t

        { From = walk (-1.0 / float Steps) interval.From
          To = walk (1.0 / float Steps) interval.To }

    /// Whether a polynomial's slope at t has the sign of a reference slope, and at least a twentieth of its size.
    let private keepsSlope (polynomial: float[]) (referenceSlope: float) : float -> bool =
        let slope = Curves.derivative polynomial
        fun t -> Curves.polynomial slope t / referenceSlope > 0.05

    /// The interval of t in which wavelength is monotonic. A polynomial of high degree is not used beyond 0 to 1, the
    /// range on which it was fitted.
    let private domain (local: Local) : Interval =
        let bounds =
            if max local.Along.Length local.Wave.Length <= 4 then
                { From = -1.0; To = 2.0 }
            else
                { From = 0.0; To = 1.0 }

        let referenceSlope = Curves.polynomial (Curves.derivative local.Wave) 0.4
        grow bounds (keepsSlope local.Wave referenceSlope) { From = 0.4; To = 0.4 }

    /// The part of the domain that has light.
    let private litPart (trace: ParametricTrace) (local: Local) (domain: Interval) : Interval =
        let whole =
            { From = max domain.From 0.0
              To = min domain.To 1.0 }

        match trace.Passband with
        | Some(struct (blue, red)) ->
            let one, other = solve local.Wave domain blue, solve local.Wave domain red

            if one = other then
                whole
            else
                { From = min one other
                  To = max one other }
        | None -> whole

    let private sampleDx (local: Local) (interval: Interval) : float[] =
        Array.init (Steps + 1) (fun k ->
            Curves.polynomial local.Along (Double.Lerp(interval.From, interval.To, float k / float Steps)))

    let private followWheel (trace: ParametricTrace) (point: FieldPoint) (local: Local) : Local =
        match point.Wheel, trace.Pivot with
        | Some wheel, Some pivot when wheel <> pivot.ReferenceAngle ->
            let first = localOf trace point pivot.FirstOrder
            let t = solve first.Wave (domain first) pivot.PivotWavelength

            let centre =
                PixelPoint(Curves.polynomial first.Along t, Curves.polynomial first.Across t)

            let turn = Matrix2.Rotation(pivot.ReferenceAngle - wheel)

            local
            |> mapTerms (fun power term ->
                let about = if power = 0 then centre else PixelPoint(0.0, 0.0)
                let x, y = term.X - about.X, term.Y - about.Y
                PixelPoint(about.X + turn.XX * x + turn.XY * y, about.Y + turn.YX * x + turn.YY * y))
        | _ -> local

    /// The curve, and the interval of t over which dx can be inverted. Some zeroth orders double back, or hardly move,
    /// so that a column has no single wavelength: their light is spread evenly over the columns that they reach.
    let private invertible (trace: ParametricTrace) (local: Local) : Local * Interval =
        let domain = domain local
        let lit = litPart trace local domain
        let dxs = sampleDx local lit
        let travel = Array.last dxs - dxs[0]

        let isMonotonic =
            dxs |> Array.pairwise |> Array.forall (fun (a, b) -> (b - a) * travel > 0.0)

        if isMonotonic && abs travel >= 1.0 then
            let bounds =
                { From = min domain.From lit.From
                  To = max domain.To lit.To }

            local, grow bounds (keepsSlope local.Along (travel / (lit.To - lit.From))) lit
        else
            let low, high = Array.min dxs, Array.max dxs
            let slope = Math.CopySign(max 1.0 (high - low), travel) / (lit.To - lit.From)

            { local with
                Along = [| 0.5 * (low + high - slope * (lit.From + lit.To)); slope |] },
            lit

    /// The trace at some dx. Beyond the interval that can be inverted, dy is constant and the wavelength continues at
    /// its mean dispersion.
    let sample (trace: ParametricTrace) (point: FieldPoint) (dx: float[]) : Trace =
        let local, interval =
            localOf trace point trace.Polynomials
            |> followWheel trace point
            |> invertible trace

        let change (polynomial: float[]) =
            Curves.polynomial polynomial interval.To
            - Curves.polynomial polynomial interval.From

        let rate = change local.Wave / change local.Along
        let lift = AxeTrace.fieldDependent point.X point.Y trace.Lift
        let parameter = Array.map (solve local.Along interval) dx

        { Dx = dx
          Dy = parameter |> Array.map (fun t -> lift + Curves.polynomial local.Across t)
          WavelengthValue =
            (parameter, dx)
            ||> Array.map2 (fun t x -> Curves.polynomial local.Wave t + rate * (x - Curves.polynomial local.Along t)) }

    let private pointAt (trace: ParametricTrace) (across: float) (up: float) : FieldPoint =
        let frame = trace.Frame
        let own = PixelPoint(across * float frame.Columns, up * float frame.Rows)
        let turned = QuarterTurn.pixel trace.Turns frame.Rows frame.Columns own

        { X = turned.X
          Y = turned.Y
          Wheel = None }

    /// The first column and the number of columns that hold the order's light, wherever the source is on the detector.
    let columns (trace: ParametricTrace) : struct (int * int) =
        let dxs =
            [| for across in 0.0..0.25..1.0 do
                   for up in 0.0..0.25..1.0 do
                       let local = localOf trace (pointAt trace across up) trace.Polynomials
                       let lit = litPart trace local (domain local)

                       if not (lit.To > lit.From) then
                           Check.fail "its wavelength does not change along the trace"

                       yield! sampleDx local lit |]

        Trace.columnsAround dxs

    /// Å for each pixel of the trace's length, in the middle of the detector and of the range of t.
    let dispersion (trace: ParametricTrace) : float =
        let local = localOf trace (pointAt trace 0.5 0.5) trace.Polynomials

        let slope (polynomial: float[]) =
            Curves.polynomial (Curves.derivative polynomial) 0.5

        abs (slope local.Wave) / Double.Hypot(slope local.Along, slope local.Across)

    /// Converts the wavelengths to Å, if their size shows that they are in µm.
    let inAngstroms (polynomials: Parametric) : Parametric =
        if polynomials.DispL |> Array.sumBy (fun terms -> abs terms[0]) < 100.0 then
            { polynomials with
                DispL = polynomials.DispL |> Array.map (Array.map ((*) 1e4)) }
        else
            polynomials

    /// The letter of a diffraction order: those that Python grizli gives, continued to higher orders.
    let letter (diffraction: int) : string =
        match List.tryFindIndex ((=) diffraction) [ 1; 0; 2; 3; -1; 4; -2; -3; -4; 5; -5 ] with
        | Some index -> string (char (int 'A' + index))
        | None -> diffraction.ToString("+0;-0", Globalization.CultureInfo.InvariantCulture)
