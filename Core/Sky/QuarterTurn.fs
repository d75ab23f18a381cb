/// Turns by quarters, clockwise when y is up: one turn takes +y to +x, as numpy's rot90 does. A negative count turns back.
module internal Grizli.Functional.Core.QuarterTurn

let private repeat (turns: int) (once: 'T -> 'T) (start: 'T) : 'T =
    List.fold (fun state _ -> once state) start [ 1 .. turns &&& 3 ]

/// A step between two pixels.
let offset (turns: int) (step: PixelPoint) : PixelPoint =
    match turns &&& 3 with
    | 0 -> step
    | 1 -> PixelPoint(step.Y, -step.X)
    | 2 -> PixelPoint(-step.X, -step.Y)
    | _ -> PixelPoint(-step.Y, step.X)

/// Where a pixel of a frame, which has so many rows and columns before the turn, lies after it.
let pixel (turns: int) (rows: int) (columns: int) (point: PixelPoint) : PixelPoint =
    let x, y = 0.5 * float (columns - 1), 0.5 * float (rows - 1)
    let turned = offset turns (PixelPoint(point.X - x, point.Y - y))

    if turns % 2 = 0 then
        PixelPoint(turned.X + x, turned.Y + y)
    else
        PixelPoint(turned.X + y, turned.Y + x)

let grid (turns: int) (image: Grid<'T>) : Grid<'T> =
    if turns &&& 3 = 0 || image.Cells.Length = 0 then
        image
    else
        let rows, columns =
            if turns % 2 = 0 then
                image.Rows, image.Columns
            else
                image.Columns, image.Rows

        let origin (x: float) (y: float) =
            let point = pixel -turns rows columns (PixelPoint(x, y))
            int point.Y * image.Columns + int point.X

        let first = origin 0.0 0.0
        let right, up = origin 1.0 0.0 - first, origin 0.0 1.0 - first
        let source, cells = image.Cells, Array.zeroCreate image.Cells.Length

        // A strip of columns reads so few of the source's rows that they stay in the processor's cache.
        let strip = 64

        for start in 0..strip .. columns - 1 do
            for row in 0 .. rows - 1 do
                for column in start .. min columns (start + strip) - 1 do
                    cells[row * columns + column] <- source[first + row * up + column * right]

        Grid(rows, columns, cells)

let private transposed (change: int -> 'T -> 'T) (image: Grid<'T>) : Grid<'T> =
    let cell (k: int) =
        change (k % image.Rows) image[k % image.Rows, k / image.Rows]

    Grid(image.Columns, image.Rows, Array.init image.Cells.Length cell)

/// With u′ = v and v′ = −u, a term uᵖvᵠ becomes (−1)ᵖ u′ᵠv′ᵖ, and the two components change places likewise.
let private termsOnce (terms: WcsTerms) : WcsTerms =
    let turnPixel = pixel 1 terms.Rows terms.Columns

    let polynomial (sign: float) =
        transposed (fun p value -> if p % 2 = 0 then sign * value else -sign * value)

    let table (sign: float32) (table: ShiftTable) =
        ShiftTable(transposed (fun _ shift -> sign * shift) table.Shifts, turnPixel table.First, offset 1 table.Step)

    let lookup (tables: Lookup) =
        Lookup(Option.map (table 1.0f) tables.Y, Option.map (table -1.0f) tables.X)

    { terms with
        Rows = terms.Columns
        Columns = terms.Rows
        ReferencePixel = turnPixel terms.ReferencePixel
        Cd = terms.Cd.After(Matrix2(0.0, -1.0, 1.0, 0.0))
        Sip = Sip(polynomial 1.0 terms.Sip.B, polynomial -1.0 terms.Sip.A)
        Detector = lookup terms.Detector
        Residual = lookup terms.Residual }

/// The WCS of the turned frame, with all of its distortion: each pixel keeps its position on the sky.
let wcs (turns: int) (frame: Wcs) : Wcs =
    if turns &&& 3 <> 0 && (frame.Rows = 0 || frame.Columns = 0) then
        Check.fail "a WCS cannot be turned without the size of its image"

    Wcs(repeat turns termsOnce frame.Terms)
