/// Joins overlapping images that are cut from one grid, as Roman's Level 3 sky cells are. A place belongs to the cell in
/// which it lies deepest.
module internal Grizli.Functional.Core.SkyCells

open System

/// A segment may lie this many pixels deeper in another cell, since each cell sees its centre a little differently.
[<Literal>]
let private Slack = 6

/// A cell's pixels on the grid of another. None unless they differ by a shift of whole pixels.
let tryPlace (grid: Wcs) (cell: Wcs) : Window option =
    let corner = Wcs.toPixel grid (Wcs.toSky cell (PixelPoint(0.0, 0.0)))

    if abs corner.X < 1e6 && abs corner.Y < 1e6 then
        Window.ofSize cell.Rows cell.Columns
        |> Window.move (int (round corner.Y)) (int (round corner.X))
        |> Some
        |> Option.filter (fun place -> Coadd.isSameGrid cell (Wcs.slice place grid))
    else
        None

/// The smallest window that holds some cells.
let bounds (cells: Window[]) : Window =
    let row, column =
        Array.min (cells |> Array.map _.Row), Array.min (cells |> Array.map _.Column)

    { Row = row
      Column = column
      Rows = Array.max (cells |> Array.map (fun cell -> cell.Row + cell.Rows)) - row
      Columns = Array.max (cells |> Array.map (fun cell -> cell.Column + cell.Columns)) - column }

/// The product of a pixel's distances from the nearer edges of a cell, each lengthened by `extra`. Zero outside it.
let private depth (extra: int) (cell: Window) (row: int) (column: int) : int =
    let inline along (start: int) (length: int) (at: int) =
        Math.Max(0, extra + Math.Min(at - start + 1, start + length - at))

    along cell.Row cell.Rows row * along cell.Column cell.Columns column

/// A window of the joined image, which is zero where no cell has a finite value. `read` takes a cell's index, and a window
/// of that cell's own pixels.
let image (cells: Window[]) (read: Func<int, Window, Grid<float32>>) (window: Window) : Grid<float32> =
    let values = Array.zeroCreate (window.Rows * window.Columns)
    let depths = Array.zeroCreate<int> values.Length

    for index, cell in Array.indexed cells do
        let shared = Window.overlap window cell

        if shared.Rows > 0 && shared.Columns > 0 then
            let part = read.Invoke(index, Window.move -cell.Row -cell.Column shared)

            for j in 0 .. shared.Rows - 1 do
                for i in 0 .. shared.Columns - 1 do
                    let row, column = shared.Row + j, shared.Column + i
                    let at = (row - window.Row) * window.Columns + column - window.Column

                    if Single.IsFinite part[j, i] && depth 0 cell row column > depths[at] then
                        values[at] <- part[j, i]
                        depths[at] <- depth 0 cell row column

    Grid(window.Rows, window.Columns, values)

/// The segments in the map of the cell `index` that are its own, by ascending label. Each comes with its middle pixel on
/// the grid. One at the border between two cells may be claimed by both.
let ownSegments (cells: Window[]) (index: int) (labels: Grid<int>) : struct (int * int * int)[] =
    let cell, sums =
        cells[index], Collections.Generic.Dictionary<int, struct (int64 * int64 * int64)>()

    for row in 0 .. labels.Rows - 1 do
        for column in 0 .. labels.Columns - 1 do
            if labels[row, column] > 0 then
                let _, struct (count, rows, columns) = sums.TryGetValue labels[row, column]
                sums[labels[row, column]] <- struct (count + 1L, rows + int64 row, columns + int64 column)

    [| for label in Seq.sort sums.Keys do
           let struct (count, rows, columns) = sums[label]
           let row, column = cell.Row + int (rows / count), cell.Column + int (columns / count)

           if
               cells
               |> Array.forall (fun other -> depth 0 other row column <= depth Slack cell row column)
           then
               struct (label, row, column) |]
