namespace Grizli.Functional.Core

/// An order as aXe describes it. Each coefficient is itself a polynomial in the source's position.
[<NoComparison; ReferenceEquality>]
type internal AxeTrace =
    {
        /// Where the field polynomials have their origin.
        OriginX: float
        OriginY: float
        XOffset: float[]
        YOffset: float[]
        /// The trace's height against x.
        Height: float[][]
        /// Wavelength against arc length.
        Dispersion: float[][]
        /// The wheel position at which the trace was measured, in degrees.
        WheelReference: float option
    }

/// Traces in aXe's parametrisation (Kümmel et al. 2009, PASP 121, 59):
///     dy = YOFF + Σ DYDX[i] · (dx − XOFF)ⁱ, λ = Σ DLDP[i] · sⁱ
/// where s is the arc length along the trace.
module internal AxeTrace =
    /// A polynomial in two variables, with its terms in the order 1, x, y, x², xy, y², x³, …
    let fieldDependent (x: float) (y: float) (coefficients: float[]) : float =
        let mutable sum = 0.0
        let mutable degree = 0
        let mutable powerOfY = 0

        for coefficient in coefficients do
            sum <- sum + coefficient * pown x (degree - powerOfY) * pown y powerOfY
            powerOfY <- powerOfY + 1

            if powerOfY > degree then
                degree <- degree + 1
                powerOfY <- 0

        sum

    /// The highest power in the height or in the dispersion.
    let degree (axe: AxeTrace) : int =
        max axe.Height.Length axe.Dispersion.Length - 1

    /// The length of the curve y = Σ height[i] xⁱ from 0 to x, with the sign of x.
    let arcLength (height: float[]) : float -> float =
        let slope = Curves.derivative height
        let curvature = Curves.derivative slope |> Array.map abs

        let speed (x: float) =
            sqrt (1.0 + pown (Curves.polynomial slope x) 2)

        if Array.forall ((=) 0.0) curvature then
            let steady = speed 0.0
            fun x -> steady * x
        else
            // Three-point Gauss–Legendre, on panels over which the slope changes by under 0.01: good to 1e-12. The
            // closed form of a parabola's length divides by its curvature, and loses all digits on a near-straight one.
            let node = sqrt 0.15

            fun x ->
                let change = abs x * Curves.polynomial curvature (abs x)
                let panels = 1 + 2 * (curvature.Length - 1) + int (min 1e4 (100.0 * change))
                let width = x / float panels
                let mutable sum = 0.0

                for panel in 0 .. panels - 1 do
                    let middle = (float panel + 0.5) * width

                    sum <-
                        sum
                        + 8.0 * speed middle
                        + 5.0 * (speed (middle - node * width) + speed (middle + node * width))

                sum * width / 18.0

    /// The abscissa v, on a curve that is then turned by `angle`, of the point that lands in column u. Newton's method
    /// from v = u finds the nearest root.
    let private unturned (height: float[]) (angle: float) (u: float) : float =
        let slope = Curves.derivative height

        let rec refine rounds v =
            let residual = v * cos angle - Curves.polynomial height v * sin angle - u
            let next = v - residual / (cos angle - Curves.polynomial slope v * sin angle)

            if rounds = 0 || abs (next - v) < 1e-12 then
                next
            else
                refine (rounds - 1) next

        refine 30 u

    let sample (axe: AxeTrace) (point: FieldPoint) (dx: float[]) : Trace =
        let here = fieldDependent (point.X - axe.OriginX) (point.Y - axe.OriginY)
        let height, dispersion = Array.map here axe.Height, Array.map here axe.Dispersion
        let xOffset, yOffset = here axe.XOffset, here axe.YOffset

        let angle =
            match point.Wheel, axe.WheelReference with
            | Some wheel, Some reference -> System.Double.DegreesToRadians(reference - wheel)
            | _ -> 0.0

        let sine, cosine, length = sin angle, cos angle, arcLength height
        let dy, lambda = Array.zeroCreate dx.Length, Array.zeroCreate dx.Length

        // Most configurations have straight traces and a linear dispersion, which need no call for each point.
        if angle = 0.0 && height.Length = 2 && dispersion.Length = 2 then
            let speed = length 1.0

            for k in 0 .. dx.Length - 1 do
                let u = dx[k] - xOffset
                dy[k] <- yOffset + (height[1] * u + height[0])
                lambda[k] <- dispersion[1] * (speed * u) + dispersion[0]
        else
            for k in 0 .. dx.Length - 1 do
                let u = dx[k] - xOffset
                let v = if angle = 0.0 then u else unturned height angle u
                dy[k] <- yOffset + v * sine + Curves.polynomial height v * cosine
                lambda[k] <- Curves.polynomial dispersion (length v)

        { Dx = dx
          Dy = dy
          WavelengthValue = lambda }
