namespace Grizli.Functional.Core

open System
open System.Runtime.CompilerServices
open System.Runtime.Intrinsics

/// The polynomials of the SIP convention. `a[p, q]` and `b[p, q]` multiply uᵖvᵠ; terms with p + q > order are ignored.
[<Sealed>]
type internal Sip(a: Grid<float>, b: Grid<float>) =
    let order = a.Rows - 1

    do
        Grid.checkShape "SIP's A" a.Rows a.Rows a
        Grid.checkShape "SIP's B" a.Rows a.Rows b
        Array.append a.Cells b.Cells |> Array.iter (Check.finite "a SIP coefficient")

    // Both polynomials side by side, in the order in which Horner's rule takes them.
    let terms =
        [| for p in order .. -1 .. 0 do
               for q in order - p .. -1 .. 0 -> Vector128.Create(a[p, q], b[p, q]) |]

    /// No distortion, of order −1.
    static member val Zero: Sip = Sip(Grid(0, 0, [||]), Grid(0, 0, [||]))

    member _.Order: int = order
    member _.A: Grid<float> = a
    member _.B: Grid<float> = b

    /// What is added to an offset (u, v) from the reference pixel.
    [<MethodImpl(MethodImplOptions.AggressiveInlining)>]
    member _.At(u: float, v: float) : Vector128<float> =
        let mutable sum = Vector128<float>.Zero
        let mutable next = 0

        for degree in 0..order do
            let mutable inner = terms[next]

            for k in next + 1 .. next + degree do
                inner <- Vector128.MultiplyAddEstimate(inner, Vector128.Create v, terms[k])

            sum <- Vector128.MultiplyAddEstimate(sum, Vector128.Create u, inner)
            next <- next + degree + 1

        sum

/// Shifts in pixels, interpolated linearly between samples and constant beyond the outermost.
[<Sealed>]
type internal ShiftTable(shifts: Grid<float32>, first: PixelPoint, step: PixelPoint) =
    do
        if shifts.Cells.Length = 0 || not (Array.forall Single.IsFinite shifts.Cells) then
            Check.fail "a distortion table is empty, or has a value that is not finite"

        Check.finite "the origin of a distortion table" (first.X + first.Y)
        Check.positive "the step of a distortion table" (abs (step.X * step.Y))

    member _.Shifts: Grid<float32> = shifts
    /// The image position of sample [0, 0].
    member _.First: PixelPoint = first
    /// Image pixels between samples.
    member _.Step: PixelPoint = step

    member _.At(x: float, y: float) : float =
        let across = Math.Clamp((x - first.X) / step.X, 0.0, float (shifts.Columns - 1))
        let up = Math.Clamp((y - first.Y) / step.Y, 0.0, float (shifts.Rows - 1))
        let column, row = int across, int up
        let right = min (column + 1) (shifts.Columns - 1)

        let inline along row =
            Double.Lerp(float shifts[row, column], float shifts[row, right], across - float column)

        Double.Lerp(along row, along (min (row + 1) (shifts.Rows - 1)), up - float row)

/// A look-up table for each axis that has one.
[<Sealed>]
type internal Lookup(x: ShiftTable option, y: ShiftTable option) =
    static let shift (table: ShiftTable option) (x: float) (y: float) =
        match table with
        | Some table -> table.At(x, y)
        | None -> 0.0

    static member val Zero: Lookup = Lookup(None, None)

    member _.X: ShiftTable option = x
    member _.Y: ShiftTable option = y
    member val IsZero: bool = x.IsNone && y.IsNone

    member _.Apply(p: PixelPoint) : PixelPoint =
        PixelPoint(p.X + shift x p.X p.Y, p.Y + shift y p.X p.Y)

    /// The same tables, for an image in which everything lies further along by (dx, dy).
    member _.Moved(dx: float, dy: float) : Lookup =
        let move (table: ShiftTable) =
            ShiftTable(table.Shifts, PixelPoint(table.First.X + dx, table.First.Y + dy), table.Step)

        Lookup(Option.map move x, Option.map move y)

/// From pixels to ideal offsets from the reference pixel, and back. The `detector` tables (D2IMARR) come first;
/// SIP and the `residual` tables (WCSDVARR) are both evaluated on their result, and added.
[<Sealed>]
type internal Distortion(reference: PixelPoint, sip: Sip, detector: Lookup, residual: Lookup) =
    let hasTables = not (detector.IsZero && residual.IsZero)

    [<MethodImpl(MethodImplOptions.AggressiveInlining)>]
    member _.Remove(pixel: PixelPoint) : PixelPoint =
        let physical = if hasTables then detector.Apply pixel else pixel
        let shifted = if hasTables then residual.Apply physical else pixel
        let bend = sip.At(physical.X - reference.X, physical.Y - reference.Y)
        PixelPoint(shifted.X - reference.X + bend.GetElement 0, shifted.Y - reference.Y + bend.GetElement 1)

    /// Newton's method, halving any step that does not get closer. Far off the detector a polynomial folds back,
    /// so that some offsets have no pixel: those give NaN, after a bounded number of steps.
    member private this.Solve(ideal: PixelPoint, guess: PixelPoint) : PixelPoint =
        let tolerance = 1e-10 + 1e-14 * (abs ideal.X + abs ideal.Y)
        let mutable best = guess
        let mutable least = infinity
        let mutable dx = 0.0
        let mutable dy = 0.0
        let mutable trials = 0

        while least > tolerance && trials < 80 && Double.IsFinite(dx + dy) do
            let trial = PixelPoint(best.X + dx, best.Y + dy)
            let reached = this.Remove trial
            let ex, ey = ideal.X - reached.X, ideal.Y - reached.Y

            if abs ex + abs ey < least then
                best <- trial
                least <- abs ex + abs ey

                if least > tolerance then
                    let h = 1e-3
                    let right = this.Remove(PixelPoint(trial.X + h, trial.Y))
                    let above = this.Remove(PixelPoint(trial.X, trial.Y + h))
                    let xx, yx = right.X - reached.X, right.Y - reached.Y
                    let xy, yy = above.X - reached.X, above.Y - reached.Y
                    let scale = h / (xx * yy - xy * yx)
                    dx <- scale * (yy * ex - xy * ey)
                    dy <- scale * (xx * ey - yx * ex)
            else
                dx <- dx / 2.0
                dy <- dy / 2.0

            trials <- trials + 1

        if least <= tolerance then best else PixelPoint.Nowhere

    /// The pixel of an ideal offset, or NaN.
    [<MethodImpl(MethodImplOptions.AggressiveInlining)>]
    member this.Apply(ideal: PixelPoint) : PixelPoint =
        let guess = PixelPoint(ideal.X + reference.X, ideal.Y + reference.Y)

        if (sip.Order < 0 && not hasTables) || not guess.IsFinite then
            guess
        else
            this.Solve(ideal, guess)
