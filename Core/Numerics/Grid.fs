namespace Grizli.Functional.Core

open System

/// An image that never changes: [row, column], 0-based, stored row after row.
[<Sealed>]
type Grid<'T> internal (rows: int, columns: int, cells: 'T[]) =
    do
        if rows < 0 || columns < 0 || int64 rows * int64 columns <> cells.LongLength then
            Check.fail $"{cells.Length} values do not make an image of {rows} rows and {columns} columns"

    member _.Rows: int = rows
    member _.Columns: int = columns
    member _.Values: ReadOnlyMemory<'T> = ReadOnlyMemory cells
    member internal _.Cells: 'T[] = cells

    member _.Item
        with get (row: int, column: int): 'T =
            if column < 0 || column >= columns || row < 0 || row >= rows then
                Check.fail $"[{row}, {column}] is outside an image of {rows} rows and {columns} columns"

            cells[row * columns + column]

    override _.ToString() : string = $"{rows} rows × {columns} columns"

/// A rectangle of pixels, placed by its first row and column.
[<Struct>]
type internal Window =
    { Row: int
      Column: int
      Rows: int
      Columns: int }

module internal Window =
    let ofSize (rows: int) (columns: int) : Window =
        { Row = 0
          Column = 0
          Rows = rows
          Columns = columns }

    let move (rows: int) (columns: int) (window: Window) : Window =
        { window with
            Row = window.Row + rows
            Column = window.Column + columns }

    /// The shared pixels; no rows or no columns if there are none.
    let overlap (a: Window) (b: Window) : Window =
        let row, column = max a.Row b.Row, max a.Column b.Column

        { Row = row
          Column = column
          Rows = max 0 (min (a.Row + a.Rows) (b.Row + b.Rows) - row)
          Columns = max 0 (min (a.Column + a.Columns) (b.Column + b.Columns) - column) }

    /// The smallest window that holds the given cells of an image, which are in ascending order.
    let around (columns: int) (cells: int[]) : Window =
        if cells.Length = 0 then
            ofSize 0 0
        else
            let mutable left = columns
            let mutable right = 0

            for cell in cells do
                left <- min left (cell % columns)
                right <- max right (cell % columns)

            { Row = cells[0] / columns
              Column = left
              Rows = cells[cells.Length - 1] / columns - cells[0] / columns + 1
              Columns = right - left + 1 }

module internal Grid =
    let map (change: 'T -> 'U) (grid: Grid<'T>) : Grid<'U> =
        Grid(grid.Rows, grid.Columns, Array.map change grid.Cells)

    /// An image of a window's size, from a function of the row and the column. It is filled row after row.
    let init (size: Window) (value: int -> int -> 'T) : Grid<'T> =
        let columns = size.Columns
        Grid(size.Rows, columns, Array.init (size.Rows * columns) (fun cell -> value (cell / columns) (cell % columns)))

    let bounds (grid: Grid<'T>) : Window = Window.ofSize grid.Rows grid.Columns

    /// The runs of equal positive ids along the rows, each as its id and a window of one row.
    let runs (ids: Grid<int>) : struct (int * Window)[] =
        let found = ResizeArray()

        for row in 0 .. ids.Rows - 1 do
            let mutable column = 0

            while column < ids.Columns do
                let rest =
                    System.ReadOnlySpan(ids.Cells, row * ids.Columns + column, ids.Columns - column)

                let other = System.MemoryExtensions.IndexOfAnyExcept(rest, rest[0])
                let length = if other < 0 then rest.Length else other

                if rest[0] > 0 then
                    found.Add(struct (rest[0], Window.move row column (Window.ofSize 1 length)))

                column <- column + length

        found.ToArray()

    let checkShape (what: string) (rows: int) (columns: int) (grid: Grid<'T>) : unit =
        if grid.Rows <> rows || grid.Columns <> columns then
            Check.fail $"{what} has {grid}, but {rows} rows × {columns} columns are needed"

    /// The window's pixels, and zero where it lies off the grid.
    let cut (window: Window) (grid: Grid<'T>) : Grid<'T> =
        let cells = Array.zeroCreate (window.Rows * window.Columns)
        let shared = Window.overlap window (bounds grid)

        if shared.Columns > 0 then
            for row in shared.Row .. shared.Row + shared.Rows - 1 do
                let target = (row - window.Row) * window.Columns + shared.Column - window.Column
                Array.blit grid.Cells (row * grid.Columns + shared.Column) cells target shared.Columns

        Grid(window.Rows, window.Columns, cells)

    /// An image from parts that lie within it.
    let assemble (rows: int) (columns: int) (windows: Window[]) (parts: Grid<'T>[]) : Grid<'T> =
        let cells = Array.zeroCreate (rows * columns)

        for window, part in Array.zip windows parts do
            for row in 0 .. part.Rows - 1 do
                Array.blit
                    part.Cells
                    (row * part.Columns)
                    cells
                    ((window.Row + row) * columns + window.Column)
                    part.Columns

        Grid(rows, columns, cells)

    /// Adds a patch, whose first pixel is at (row, column), to a frame. What lies off the frame is lost.
    let addInPlace (row: int) (column: int) (patch: Grid<float>) (frame: Span<float32>) (frameColumns: int) : unit =
        if frameColumns <= 0 || frame.Length % frameColumns <> 0 then
            Check.fail $"{frame.Length} values do not make rows of {frameColumns} columns"

        let whole = Window.ofSize (frame.Length / frameColumns) frameColumns
        let shared = Window.overlap (Window.move row column (bounds patch)) whole

        for y in shared.Row .. shared.Row + shared.Rows - 1 do
            for x in shared.Column .. shared.Column + shared.Columns - 1 do
                let added = patch.Cells[(y - row) * patch.Columns + x - column]
                frame[y * frameColumns + x] <- frame[y * frameColumns + x] + float32 added
