namespace Grizli.Functional.Core

/// Divides each row of an image, or each column, into equal parts. A value for each part is kept in a grid with a row
/// for each part of a line, and a column for each line.
[<Struct>]
type internal LineParts = { ByRow: bool; Parts: int }

module internal LineParts =
    let lineCount (image: Window) (parts: LineParts) : int =
        if parts.ByRow then image.Rows else image.Columns

    /// A term for each row and one for each column. Their sum is the cell of the part that holds a pixel.
    let terms (image: Window) (parts: LineParts) : int[] * int[] =
        let lines = lineCount image parts

        let along (length: int) =
            Array.init length (fun k -> k * parts.Parts / length * lines)

        if parts.ByRow then
            Array.init image.Rows id, along image.Columns
        else
            along image.Rows, Array.init image.Columns id

    /// Adds a multiple of each part's value to its pixels.
    let addInPlace (factor: float32) (byRow: bool) (values: Grid<float32>) (image: Grid<float32>) : unit =
        let parts = { ByRow = byRow; Parts = values.Rows }
        Check.sameLength "the values of the lines" (lineCount (Grid.bounds image) parts) values.Columns
        let (ofRow, ofColumn), cells = terms (Grid.bounds image) parts, image.Cells

        for y in 0 .. image.Rows - 1 do
            for x in 0 .. image.Columns - 1 do
                let i = y * image.Columns + x
                cells[i] <- cells[i] + factor * values.Cells[ofRow[y] + ofColumn[x]]
