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

module internal ParametricTrace =
    /// One source's polynomials in t, in the turned frame.
    [<NoComparison; ReferenceEquality>]
    type private Local =
        { Along: float[]
          Across: float[]
          Wave: float[] }

    /// A stretch of t.
    type private Stretch = { From: float; To: float }

    /// The positions that the polynomials take count from 1, so the frame turns about (N + 1) / 2.
    let private onDetector (trace: ParametricTrace) (point: FieldPoint) : PixelPoint =
        let rows, columns = trace.Frame.Rows, trace.Frame.Columns
        let rows, columns = if trace.Turns % 2 = 0 then rows, columns else columns, rows

        let back =
            QuarterTurn.pixel -trace.Turns rows columns (PixelPoint(point.X - 1.0, point.Y - 1.0))

        PixelPoint(back.X + 1.0, back.Y + 1.0)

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
        let source = onDetector trace point
        let here = Array.map (AxeTrace.fieldDependent source.X source.Y)

        { Along = here polynomials.DispX
          Across = here polynomials.DispY
          Wave = here polynomials.DispL }
        |> mapTerms (fun _ -> QuarterTurn.offset trace.Turns)

    /// The t at which a polynomial that is monotonic over a stretch has a value; the nearer end if it has not.
    let private solve (polynomial: float[]) (stretch: Stretch) : float -> float =
        let slope = Curves.derivative polynomial

        let first, last =
            Curves.polynomial polynomial stretch.From, Curves.polynomial polynomial stretch.To

        // Newton's method, which halves the bracket instead wherever it would leave it.
        let rec refine (value: float) (rounds: int) (low: float) (high: float) (t: float) =
            let miss = Curves.polynomial polynomial t - value
            let next = t - miss / Curves.polynomial slope t

            if rounds = 0 || miss = 0.0 || abs (next - t) < 1e-13 then
                t
            else
                let isBeyond = (miss > 0.0) = (last > first)
                let low = if isBeyond then low else t
                let high = if isBeyond then t else high

                refine
                    value
                    (rounds - 1)
                    low
                    high
                    (if next > low && next < high then
                         next
                     else
                         0.5 * (low + high))

        fun value ->
            match (value - first) / (last - first) with
            | share when share >= 1.0 -> stretch.To
            | share when share > 0.0 ->
                refine value 60 stretch.From stretch.To (Double.Lerp(stretch.From, stretch.To, share))
            | _ -> stretch.From

    [<Literal>]
    let private Steps = 32

    /// Grows a stretch both ways, within bounds, for as long as each step passes a test.
    let private grow (bounds: Stretch) (passes: float -> bool) (stretch: Stretch) : Stretch =
        let rec walk (step: float) (t: float) =
            let next = Math.Clamp(t + step, bounds.From, bounds.To)
            if next <> t && passes next then walk step next else t

        { From = walk (-1.0 / float Steps) stretch.From
          To = walk (1.0 / float Steps) stretch.To }

    /// Whether a polynomial's slope at t has the sign of a given one, and a twentieth of its size.
    let private keepsPace (polynomial: float[]) (pace: float) : float -> bool =
        let slope = Curves.derivative polynomial
        fun t -> Curves.polynomial slope t / pace > 0.05

    /// Where wavelength runs one way. A polynomial of high degree means nothing beyond the unit range that it was fitted on.
    let private domain (local: Local) : Stretch =
        let bounds =
            if max local.Along.Length local.Wave.Length <= 4 then
                { From = -1.0; To = 2.0 }
            else
                { From = 0.0; To = 1.0 }

        let pace = Curves.polynomial (Curves.derivative local.Wave) 0.4
        grow bounds (keepsPace local.Wave pace) { From = 0.4; To = 0.4 }

    /// The part of the domain that has light.
    let private litPart (trace: ParametricTrace) (local: Local) (domain: Stretch) : Stretch =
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

    let private placesAlong (local: Local) (stretch: Stretch) : float[] =
        Array.init (Steps + 1) (fun k ->
            Curves.polynomial local.Along (Double.Lerp(stretch.From, stretch.To, float k / float Steps)))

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

    /// The curve, and the stretch over which it is followed. Some zeroth orders double back, or hardly move, so that a
    /// column has no one wavelength: their light is spread evenly over the columns that they reach.
    let private followable (trace: ParametricTrace) (local: Local) : Local * Stretch =
        let domain = domain local
        let lit = litPart trace local domain
        let places = placesAlong local lit
        let travel = Array.last places - places[0]

        let isSteady =
            places |> Array.pairwise |> Array.forall (fun (a, b) -> (b - a) * travel > 0.0)

        if isSteady && abs travel >= 1.0 then
            let bounds =
                { From = min domain.From lit.From
                  To = max domain.To lit.To }

            local, grow bounds (keepsPace local.Along (travel / (lit.To - lit.From))) lit
        else
            let low, high = Array.min places, Array.max places
            let slope = Math.CopySign(max 1.0 (high - low), travel) / (lit.To - lit.From)

            { local with
                Along = [| 0.5 * (low + high - slope * (lit.From + lit.To)); slope |] },
            lit

    /// Beyond the stretch that can be followed, the height stays level and wavelength goes on at its mean rate.
    let sample (trace: ParametricTrace) (point: FieldPoint) (dx: float[]) : Trace =
        let local, stretch =
            localOf trace point trace.Polynomials
            |> followWheel trace point
            |> followable trace

        let change (polynomial: float[]) =
            Curves.polynomial polynomial stretch.To
            - Curves.polynomial polynomial stretch.From

        let rate = change local.Wave / change local.Along
        let lift = AxeTrace.fieldDependent point.X point.Y trace.Lift
        let parameter = Array.map (solve local.Along stretch) dx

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
        let places =
            [| for across in 0.0..0.25..1.0 do
                   for up in 0.0..0.25..1.0 do
                       let local = localOf trace (pointAt trace across up) trace.Polynomials
                       let lit = litPart trace local (domain local)

                       if not (lit.To > lit.From) then
                           Check.fail "its wavelength does not change along the trace"

                       yield! placesAlong local lit |]

        if not (places |> Array.forall (fun x -> abs x < 50000.0)) then
            Check.fail "it falls more than 50000 pixels from its source"

        let first = int (floor (Array.min places)) - 1
        struct (first, int (ceil (Array.max places)) + 2 - first)

    /// Å for each pixel of the trace's length, in the middle of the detector and of the range of t.
    let dispersion (trace: ParametricTrace) : float =
        let local = localOf trace (pointAt trace 0.5 0.5) trace.Polynomials

        let slope (polynomial: float[]) =
            Curves.polynomial (Curves.derivative polynomial) 0.5

        abs (slope local.Wave) / Double.Hypot(slope local.Along, slope local.Across)

    /// Polynomials whose wavelengths may be in µm, as their size shows, with those in Å.
    let inAngstroms (polynomials: Parametric) : Parametric =
        if polynomials.DispL |> Array.sumBy (fun terms -> abs terms[0]) < 100.0 then
            { polynomials with
                DispL = polynomials.DispL |> Array.map (Array.map ((*) 1e4)) }
        else
            polynomials

    /// The letters that Python grizli gives to diffraction orders, and on from there.
    let letter (diffraction: int) : string =
        match List.tryFindIndex ((=) diffraction) [ 1; 0; 2; 3; -1; 4; -2; -3; -4; 5; -5 ] with
        | Some place -> string (char (int 'A' + place))
        | None -> diffraction.ToString("+0;-0", Globalization.CultureInfo.InvariantCulture)
