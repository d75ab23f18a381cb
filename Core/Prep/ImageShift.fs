/// The shift in whole pixels between two images of one field, by cross-correlation of their gradients:
///     C(s) = Σ over both axes of  Σₚ g₁(p) g₂(p + s) / Σₚ g₁(p)²
/// Spectra are smooth along the dispersion, so the images themselves would hardly tell a shift in that direction.
module internal Grizli.Functional.Core.ImageShift

open System

/// The largest shift that is sought, in pixels.
[<Literal>]
let private Reach = 20

/// A gradient takes part from so many σ, and counts for no more than the second figure, so that no cosmic ray decides.
[<Literal>]
let private LeastSigmas = 6.0f

[<Literal>]
let private MostSigmas = 30.0f

[<Literal>]
let private MostPixels = 3000

/// In σ of one pixel, towards the pixel that is `stride` cells further on. Zero where either has no data.
let inline private gradient (noise: float32) (cells: float32[]) (stride: int) (cell: int) : float32 =
    let step = (cells[cell + stride] - cells[cell]) / noise

    if Single.IsFinite step then
        Math.Clamp(step, -MostSigmas, MostSigmas)
    else
        0.0f

/// One axis's term of C, as a function of the shift in cells.
let private correlation (noise: float32) (first: Grid<float32>) (second: Grid<float32>) (stride: int) : int -> float =
    let margin, steep = (Reach + 2) * first.Columns, ResizeArray()

    for cell in margin .. first.Cells.Length - 1 - margin do
        if abs (gradient noise first.Cells stride cell) > LeastSigmas then
            steep.Add cell

    let cells =
        [| for i in 0 .. 1 + steep.Count / MostPixels .. steep.Count - 1 -> steep[i] |]

    let own = cells |> Array.map (gradient noise first.Cells stride)
    let norm = own |> Array.sumBy (fun value -> float (value * value))

    fun shift ->
        let mutable sum = 0.0f

        for i in 0 .. cells.Length - 1 do
            sum <- sum + own[i] * gradient noise second.Cells stride (cells[i] + shift)

        if norm > 0.0 then float sum / norm else 0.0

/// The rows and columns by which `second` lies beyond `first`. It is zero unless a shift matches them much better.
/// `dither` is the shift that would match what is fixed on the detector, such as hot pixels, and is never chosen.
let find (noise: float) (dither: PixelPoint) (first: Grid<float32>) (second: Grid<float32>) : int * int =
    let alongRows = correlation (float32 noise) first second 1
    let acrossRows = correlation (float32 noise) first second first.Columns

    let score (rows: int, columns: int) =
        let shift = rows * first.Columns + columns
        alongRows shift + acrossRows shift

    let unshifted = score (0, 0)

    // Images that match already are the usual case, and are spared the search.
    if unshifted > 1.2 then
        0, 0
    else
        let best =
            seq {
                for rows in -Reach .. Reach do
                    for columns in -Reach .. Reach do
                        if Double.Hypot(float columns - dither.X, float rows - dither.Y) > 1.5 then
                            rows, columns
            }
            |> Seq.maxBy score

        if score best > max 0.2 (1.4 * unshifted) then
            best
        else
            (0, 0)
