namespace Grizli.Functional.Core

open System
open System.Runtime.Intrinsics

/// Takes positions in one image to positions in another, or to NaN. It may be called from any thread.
[<AbstractClass>]
type internal PixelMap(area: float, isSmooth: bool) =
    do Check.positive "the area of a mapped pixel" area

    /// The nominal area of a pixel of the first image, in pixels of the second.
    member _.Area: float = area
    /// Whether a few pixels' width maps to a nearly straight line, so that a block's corners tell where it falls.
    member _.IsSmooth: bool = isSmooth
    abstract Apply: x: float * y: float -> PixelPoint

/// How values change with the size of the pixels when an image is resampled.
type internal AreaScaling =
    /// By the ratio of the nominal areas: for flat-fielded images, in which an even sky is even despite distortion.
    | Nominal = 0
    /// By the ratio of the true areas at each pixel: for images whose plain sum is the flux.
    | Local = 1
    /// Not at all: for surface brightness, wavelengths and the like.
    | Unscaled = 2

/// Two tangent planes are related by one projective matrix, so no point needs trigonometry.
[<Sealed>]
type private SkyMap(first: Wcs, second: Wcs) =
    inherit PixelMap(pown (Wcs.pixelScale first / Wcs.pixelScale second) 2, true)
    let across = second.Inward.After first.Outward

    override _.Apply(x, y) =
        second.PixelOf(across.Times(first.IdealOf(PixelPoint(x, y))))

module internal PixelMap =
    /// The exact map from one image's pixels to another's, through the sky.
    let between (first: Wcs) (second: Wcs) : PixelMap = SkyMap(first, second)

    /// matrix · (x, y) + offset
    let linear (matrix: Matrix2) (offset: PixelPoint) : PixelMap =
        { new PixelMap(abs matrix.Determinant, true) with
            member _.Apply(x, y) =
                PixelPoint(matrix.XX * x + matrix.XY * y + offset.X, matrix.YX * x + matrix.YY * y + offset.Y) }

    /// Any function of x and y, with the nominal area of a mapped pixel.
    let ofFunction (area: float) (apply: float -> float -> PixelPoint) : PixelMap =
        let apply = OptimizedClosures.FSharpFunc<float, float, PixelPoint>.Adapt apply

        { new PixelMap(area, false) with
            member _.Apply(x, y) = apply.Invoke(x, y) }

    /// Maps `count` pixels of a row, from (x, y). A smooth map is taken as the cubic through four of them, if that is
    /// right to 1e-7 pixel at a fifth. `xs` and `ys` must have room for a multiple of four.
    let alongRow (map: PixelMap) (x: int) (y: int) (count: int) (xs: float[]) (ys: float[]) : unit =
        let mutable isDone = false

        if map.IsSmooth && count > 8 then
            // Whole steps, so that a shift by whole pixels stays exact.
            let step = float ((count + 1) / 3)
            let inline exact (t: float) = map.Apply(float x + t, float y)
            let a, b, c, d = exact 0.0, exact step, exact (2.0 * step), exact (3.0 * step)

            let inline differences (p: float) (q: float) (r: float) (s: float) =
                struct ((q - p) / step,
                        (r - 2.0 * q + p) / (2.0 * step * step),
                        (s - 3.0 * (r - q) - p) / (6.0 * step * step * step))

            let struct (x1, x2, x3) = differences a.X b.X c.X d.X
            let struct (y1, y2, y3) = differences a.Y b.Y c.Y d.Y

            let inline cubic (t: float) =
                PixelPoint(
                    a.X + t * (x1 + (t - step) * (x2 + (t - 2.0 * step) * x3)),
                    a.Y + t * (y1 + (t - step) * (y2 + (t - 2.0 * step) * y3))
                )

            let truth, guess = exact (1.4 * step), cubic (1.4 * step)

            if abs (truth.X - guess.X) + abs (truth.Y - guess.Y) < 1e-7 then
                isDone <- true

                let inline fourOf (t: Vector256<float>) (start: float) (first: float) (second: float) (third: float) =
                    let inner = Vector256.Create second + (t - Vector256.Create(2.0 * step)) * third

                    Vector256.Create start
                    + t * (Vector256.Create first + (t - Vector256.Create step) * inner)

                for group in 0 .. (count - 1) / 4 do
                    let t = Vector256<float>.Indices + Vector256.Create(float (4 * group))
                    (fourOf t a.X x1 x2 x3).CopyTo(xs, 4 * group)
                    (fourOf t a.Y y1 y2 y3).CopyTo(ys, 4 * group)

        if not isDone then
            for i in 0 .. count - 1 do
                let point = map.Apply(float (x + i), float y)
                xs[i] <- point.X
                ys[i] <- point.Y

    /// The true area of the pixel at (x, y), in pixels of the second image.
    let areaAt (map: PixelMap) (x: float) (y: float) : float =
        let left, right = map.Apply(x - 0.5, y), map.Apply(x + 0.5, y)
        let below, above = map.Apply(x, y - 0.5), map.Apply(x, y + 0.5)
        abs (Matrix2(right.X - left.X, above.X - below.X, right.Y - left.Y, above.Y - below.Y).Determinant)

    /// The area by which the pixel at (x, y) is scaled.
    let inline scaledArea (scaling: AreaScaling) (map: PixelMap) (x: float) (y: float) : float =
        match scaling with
        | AreaScaling.Nominal -> map.Area
        | AreaScaling.Local -> areaAt map x y
        | AreaScaling.Unscaled -> 1.0
        | other -> Check.fail $"there is no area scaling {int other}"

    /// The part of `within`, in the second image, that lies within `margin` pixels of the box around a mapped window.
    /// The outline is tried every 16 pixels. If any of it maps to NaN, the answer is all of `within`.
    let reach (map: PixelMap) (margin: float) (window: Window) (within: Window) : Window =
        let mutable left, right = infinity, -infinity
        let mutable bottom, top = infinity, -infinity
        let across, up = max 1 ((window.Columns + 15) / 16), max 1 ((window.Rows + 15) / 16)

        for j in 0..up do
            for i in 0 .. (if j = 0 || j = up then 1 else across) .. across do
                let x = float window.Column - 0.5 + float window.Columns * float i / float across

                let p =
                    map.Apply(x, float window.Row - 0.5 + float window.Rows * float j / float up)

                left <- Math.Min(left, p.X)
                right <- Math.Max(right, p.X)
                bottom <- Math.Min(bottom, p.Y)
                top <- Math.Max(top, p.Y)

        let inline pixel (position: float) =
            int (Math.Clamp(floor (position + 0.5), -1e9, 1e9))

        if Double.IsFinite(left + right + bottom + top) then
            let row, column = pixel (bottom - margin), pixel (left - margin)

            Window.ofSize (pixel (top + margin) - row + 1) (pixel (right + margin) - column + 1)
            |> Window.move row column
            |> Window.overlap within
        else
            within
