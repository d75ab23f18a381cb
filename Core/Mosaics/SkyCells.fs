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

let private isShared (overlap: Window) : bool = overlap.Rows > 0 && overlap.Columns > 0

/// A window of the joined image. A pixel that is zero or not finite holds no data. `read` takes a cell's index, and a window
/// of that cell's own pixels.
let image (cells: Window[]) (read: Func<int, Window, Grid<float32>>) (window: Window) : Grid<float32> =
    let values = Array.zeroCreate (window.Rows * window.Columns)
    let depths = Array.zeroCreate<int> values.Length

    for index, cell in Array.indexed cells do
        let shared = Window.overlap window cell

        if isShared shared then
            let part = read.Invoke(index, Window.move -cell.Row -cell.Column shared)

            for j in 0 .. shared.Rows - 1 do
                for i in 0 .. shared.Columns - 1 do
                    let row, column = shared.Row + j, shared.Column + i
                    let at = (row - window.Row) * window.Columns + column - window.Column

                    if
                        Single.IsFinite part[j, i]
                        && part[j, i] <> 0.0f
                        && depth 0 cell row column > depths[at]
                    then
                        values[at] <- part[j, i]
                        depths[at] <- depth 0 cell row column

    Grid(window.Rows, window.Columns, values)

/// A segment in one cell's map.
[<RequireQualifiedAccess; NoComparison; ReferenceEquality>]
type Segment =
    {
        Cell: int
        Label: int
        /// Its pixels on the grid, as windows of one row.
        Runs: Window[]
        /// The pixel at its centroid.
        Middle: Window
        /// Whether its middle lies in this cell's share of the grid. At a border, two cells may both say so.
        IsOwn: bool
    }

/// The segments in the map of the cell `index`, by ascending label.
let segments (cells: Window[]) (index: int) (labels: Grid<int>) : Segment[] =
    let cell = cells[index]

    [| for struct (label, own) in Grid.runs labels do
           label, Window.move cell.Row cell.Column own |]
    |> Array.groupBy fst
    |> Array.sortBy fst
    |> Array.map (fun (label, found) ->
        let runs = Array.map snd found

        let mean (place: Window -> int) =
            int (
                Array.sumBy (fun run -> float (place run) * float run.Columns) runs
                / Array.sumBy (fun (run: Window) -> float run.Columns) runs
            )

        let row, column = mean _.Row, mean (fun run -> run.Column + run.Columns / 2)

        { Cell = index
          Label = label
          Runs = runs
          Middle = Window.ofSize 1 1 |> Window.move row column
          IsOwn =
            cells
            |> Array.forall (fun other -> depth 0 other row column <= depth Slack cell row column) })

/// Numbers the segments of all cells from 1, and gives them in the order in which they claim their pixels: each cell's own
/// first. A segment that shares its middle, or most of its pixels, with earlier ones takes the number of the one that it
/// shares most with. Any other is a new source, unless it is not its cell's own and is cut by that cell's edge.
let number (cells: Window[]) (all: Segment[]) : struct (Segment * int)[] =
    let taken =
        Collections.Generic.Dictionary<int, ResizeArray<struct (Window * int)>>()

    let numbered = ResizeArray()
    let mutable count = 0

    let inRow (run: Window) : ResizeArray<struct (Window * int)> =
        taken.TryAdd(run.Row, ResizeArray()) |> ignore
        taken[run.Row]

    for segment in Array.append (all |> Array.filter _.IsOwn) (all |> Array.filter (_.IsOwn >> not)) do
        let own, area = cells[segment.Cell], segment.Runs |> Array.sumBy _.Columns

        let inOverlap =
            segment.Runs
            |> Array.filter (fun run ->
                cells
                |> Array.exists (fun cell -> cell <> own && isShared (Window.overlap run cell)))

        let shared =
            [| for run in inOverlap do
                   for struct (other, number) in inRow run do
                       if (Window.overlap run other).Columns > 0 then
                           number, Window.overlap run other |]

        let size (_, part: Window) = part.Columns

        let isMiddle (_, part: Window) =
            isShared (Window.overlap part segment.Middle)

        let isCut (run: Window) =
            depth -1 own run.Row run.Column = 0
            || depth -1 own run.Row (run.Column + run.Columns - 1) = 0

        let number =
            if Array.exists isMiddle shared || 2 * Array.sumBy size shared > area then
                shared |> Array.groupBy fst |> Array.maxBy (snd >> Array.sumBy size) |> fst
            elif segment.IsOwn || not (Array.exists isCut segment.Runs) then
                count <- count + 1
                count
            else
                0

        if number > 0 then
            numbered.Add(struct (segment, number))

            for run in inOverlap do
                (inRow run).Add(struct (run, number))

    numbered.ToArray()
