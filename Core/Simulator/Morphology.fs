namespace Grizli.Functional.Core

open System

/// An elliptical Gaussian on the sky, in arcseconds east and north of its source.
[<Struct; RequireQualifiedAccess>]
type internal GaussianComponent =
    { Share: float
      East: float
      North: float
      Covariance: Matrix2 }

/// A Sérsic profile. One of no size is a point.
[<RequireQualifiedAccess>]
type internal Profile =
    {
        /// Along the major axis, in arcseconds.
        HalfLightRadius: float
        Index: float
        AxisRatio: float
        /// Of the major axis, in degrees east of north.
        Angle: float
    }

/// Multi-Gaussian expansion of Sérsic profiles, I(r) ∝ exp(−b (r / rₑ)^(1/n)). A sum of Gaussians can be convolved with
/// a PSF of Gaussians, and put on any pixel grid, in closed form.
module internal Morphology =
    /// The Gaussian with a half-light radius of 1 has this σ: 1 / √(2 ln 2).
    [<Literal>]
    let private UnitSigma = 0.8493218

    /// The shares of some curves, none negative and 1 in all, whose sum best follows a target.
    let sharesOf (curves: float[][]) (target: float[]) : float[] =
        // The last entry of each column holds the shares to a sum of 1.
        let withTotal (curve: float[]) = Array.append curve [| 30.0 |]
        let columns = Array.map withTotal curves

        let dots (curve: float[]) =
            columns |> Array.map (fun column -> Array.sum (Array.map2 (*) column curve))

        LeastSquares.bounded
            (Array.collect dots columns)
            (dots (withTotal target))
            (Array.zeroCreate curves.Length)
            (Array.create curves.Length 2.0)

    /// Shares and widths, in half-light radii, whose enclosed light best follows a Sérsic profile's. The light that
    /// lies beyond the widest, of 4.3 radii, is put in that one.
    let private mixture (index: float) : (float * float)[] =
        let sigmas = Array.init 11 (fun k -> UnitSigma * 1.5 ** float (k - 6))
        let radii = [| for k in 0..39 -> 0.05 * 1.13 ** float k |]
        let b = MathNet.Numerics.SpecialFunctions.GammaLowerRegularizedInv(2.0 * index, 0.5)

        let enclosed =
            radii
            |> Array.map (fun r ->
                MathNet.Numerics.SpecialFunctions.GammaLowerRegularized(2.0 * index, b * r ** (1.0 / index)))

        let curveOf (sigma: float) =
            radii |> Array.map (fun r -> 1.0 - exp (-0.5 * pown (r / sigma) 2))

        let shares = sharesOf (Array.map curveOf sigmas) enclosed
        Array.zip shares sigmas |> Array.filter (fun (share, _) -> share > 2e-3)

    /// The mixtures for Sérsic indices from 0.5 to 6, in steps of 0.1.
    let private mixtures = Array.init 56 (fun k -> lazy (mixture (0.5 + 0.1 * float k)))

    /// A covariance in the coordinates to which a map leads.
    let transform (map: Matrix2) (covariance: Matrix2) : Matrix2 =
        map.After(covariance).After(Matrix2(map.XX, map.YX, map.XY, map.YY))

    let private widen (variance: float) (c: Matrix2) : Matrix2 =
        Matrix2(c.XX + variance, c.XY, c.YX, c.YY + variance)

    /// A profile, and knots in its plane: each a share of the light, at so many radii along the major and minor axes.
    let create (profile: Profile) (knots: (float * float * float)[]) : GaussianComponent[] =
        Check.notNegative "the half-light radius" profile.HalfLightRadius
        Check.finite "the position angle" profile.Angle

        if not (profile.Index >= 0.5 && profile.Index <= 6.0) then
            Check.fail $"the Sérsic index must be from 0.5 to 6, not {profile.Index}"

        if not (profile.AxisRatio > 0.0 && profile.AxisRatio <= 1.0) then
            Check.fail $"the axis ratio must be above 0 and at most 1, not {profile.AxisRatio}"

        let radius = profile.HalfLightRadius

        let plane =
            Matrix2.Rotation(90.0 - profile.Angle).After(Matrix2.Diagonal(radius, radius * profile.AxisRatio))

        let gaussian (share: float) (major: float) (minor: float) (sigma: float) : GaussianComponent =
            { Share = share
              East = plane.XX * major + plane.XY * minor
              North = plane.YX * major + plane.YY * minor
              Covariance = transform plane (Matrix2.Diagonal(sigma * sigma, sigma * sigma)) }

        let smooth = 1.0 - (knots |> Array.sumBy (fun (share, _, _) -> share))

        if radius = 0.0 then
            [| gaussian 1.0 0.0 0.0 0.0 |]
        else
            [| for share, sigma in mixtures[int (round (10.0 * (profile.Index - 0.5)))].Value do
                   gaussian (smooth * share) 0.0 0.0 sigma
               for share, major, minor in knots do
                   gaussian share major minor 0.2 |]

    /// A centred, round Gaussian with a share of the light. σ is in arcseconds.
    let circular (share: float) (sigma: float) : GaussianComponent =
        { Share = share
          East = 0.0
          North = 0.0
          Covariance = Matrix2.Diagonal(sigma * sigma, sigma * sigma) }

    /// Convolves with a PSF.
    let blur (psf: GaussianComponent[]) (gaussians: GaussianComponent[]) : GaussianComponent[] =
        [| for gaussian in gaussians do
               for part in psf ->
                   let a, b = gaussian.Covariance, part.Covariance

                   { Share = gaussian.Share * part.Share
                     East = gaussian.East + part.East
                     North = gaussian.North + part.North
                     Covariance = Matrix2(a.XX + b.XX, a.XY + b.XY, a.YX + b.YX, a.YY + b.YY) } |]

    /// A Gaussian in pixel coordinates. It is drawn out to `Reach` σ.
    [<Struct; NoComparison>]
    type private PixelGaussian =
        { Share: float
          X: float
          Y: float
          Covariance: Matrix2
          Reach: float }

    /// Adds a Gaussian to an image. Along a row, each value is the last times a ratio that itself changes by a fixed
    /// factor, so the inner loop needs no exponential.
    let private drawInPlace (projected: PixelGaussian) (box: Window) (pixels: float[]) : unit =
        let c = projected.Covariance
        let slope, variance = c.XY / c.YY, c.Determinant / c.YY
        let peak = projected.Share / (2.0 * Math.PI * sqrt c.Determinant)
        let change = exp (-1.0 / variance)

        for j in 0 .. box.Rows - 1 do
            let dy = float (box.Row + j) - projected.Y
            let left = projected.Reach * projected.Reach - dy * dy / c.YY

            if left > 0.0 then
                let middle, half =
                    projected.X + slope * dy - float box.Column, sqrt (left * variance)

                let first = max 0 (int (ceil (middle - half)))
                let dx = float first - middle
                let mutable value = peak * exp (-0.5 * (dy * dy / c.YY + dx * dx / variance))
                let mutable ratio = exp (-(dx + 0.5) / variance)

                for i in
                    j * box.Columns + first .. j * box.Columns + min (box.Columns - 1) (int (floor (middle + half))) do
                    pixels[i] <- pixels[i] + value
                    value <- value * ratio
                    ratio <- ratio * change

    /// A picture of unit sum, and its pixels. `toPixels` takes arcseconds east and north to columns and rows. A Gaussian
    /// ends where it falls to `floor`, a share of the light in a square arcsecond, but at no less than 3 σ.
    let draw
        (floor: float)
        (centre: PixelPoint)
        (toPixels: Matrix2)
        (gaussians: GaussianComponent[])
        : Window * Grid<float32> =
        let projections =
            gaussians
            |> Array.map (fun gaussian ->
                let peak = gaussian.Share / (2.0 * Math.PI * sqrt gaussian.Covariance.Determinant)

                // A pixel's own square has a variance of 1/12.
                { Share = gaussian.Share
                  X = centre.X + toPixels.XX * gaussian.East + toPixels.XY * gaussian.North
                  Y = centre.Y + toPixels.YX * gaussian.East + toPixels.YY * gaussian.North
                  Covariance = widen (1.0 / 12.0) (transform toPixels gaussian.Covariance)
                  Reach = sqrt (Math.Clamp(2.0 * log (peak / floor), 9.0, 36.0)) })

        let span (along: PixelGaussian -> float * float) =
            let edge (side: float) (projected: PixelGaussian) =
                fst (along projected) + side * projected.Reach * sqrt (snd (along projected))

            let first = ceil (projections |> Array.map (edge -1.0) |> Array.min)

            let length =
                Math.Floor(projections |> Array.map (edge 1.0) |> Array.max) - first + 1.0

            if not (length <= 8000.0) then
                Check.fail $"a source of {length} pixels across is too large to simulate; the limit is 8000"

            int first, int length

        let row, rows = span (fun projected -> projected.Y, projected.Covariance.YY)
        let column, columns = span (fun projected -> projected.X, projected.Covariance.XX)
        let box = Window.ofSize rows columns |> Window.move row column
        let pixels = Array.zeroCreate (rows * columns)

        for projected in projections do
            drawInPlace projected box pixels

        let scale = 1.0 / Array.sum pixels
        box, Grid(rows, columns, pixels |> Array.map (fun value -> float32 (scale * value)))
