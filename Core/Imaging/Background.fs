namespace Grizli.Functional.Core

open System
open MathNet.Numerics.Interpolation
open MathNet.Numerics.Statistics

/// The size of a mesh's cells in pixels, and of its median filter in cells.
[<RequireQualifiedAccess>]
type internal MeshRules =
    { CellRows: int
      CellColumns: int
      FilterRows: int
      FilterColumns: int }

/// The sky and its noise at the centres of cells that divide an image evenly.
[<RequireQualifiedAccess; NoComparison; ReferenceEquality>]
type internal Mesh =
    { Rows: int
      Columns: int
      Level: Grid<float>
      Rms: Grid<float> }

/// The background by Source Extractor's method (Bertin and Arnouts 1996, A&AS 117, 393).
module internal Background =
    let defaults: MeshRules =
        { CellRows = 64
          CellColumns = 64
          FilterRows = 3
          FilterColumns = 3 }

    /// The mode and the standard deviation of the first `count` values, after clipping at 3 σ about the median.
    let private modeInPlace (values: float32[]) (count: int) : float * float =
        RadixSort.sortInPlace (Span(values, 0, count))
        let origin = float values[count / 2]
        let mutable first, last = 0, count - 1
        let mutable mean, median, sigma = 0.0, 0.0, 0.0
        let mutable rounds = 0

        while rounds < 100 do
            let mutable sum, squares = 0.0, 0.0

            for i in first..last do
                let offset = float values[i] - origin
                sum <- sum + offset
                squares <- squares + offset * offset

            let kept = last - first + 1
            mean <- origin + sum / float kept
            sigma <- sqrt (max 0.0 (squares / float kept - pown (sum / float kept) 2))
            median <- 0.5 * (float values[(first + last) / 2] + float values[(first + last + 1) / 2])

            while first < last && float values[first] < median - 3.0 * sigma do
                first <- first + 1

            while first < last && float values[last] > median + 3.0 * sigma do
                last <- last - 1

            rounds <-
                if last - first + 1 = kept then
                    Int32.MaxValue
                else
                    rounds + 1

        // Where sources crowd the cell, the distribution is too skew for the estimate of the mode.
        let isMild = abs (mean - median) < 0.3 * sigma
        (if isMild then 2.5 * median - 1.5 * mean else median), sigma

    /// The cell's level and noise, and the share of its pixels that were used.
    let private measureCell estimate (image: Grid<float32>) (masked: bool[]) (cell: Window) : float * float * float =
        let values, pixels = Array.zeroCreate (cell.Rows * cell.Columns), image.Cells
        let mutable count = 0

        for row in cell.Row .. cell.Row + cell.Rows - 1 do
            let start = row * image.Columns + cell.Column

            for i in start .. start + cell.Columns - 1 do
                if abs pixels[i] < infinityf && not (masked.Length > 0 && masked[i]) then
                    values[count] <- pixels[i]
                    count <- count + 1

        let level, rms = if count = 0 then 0.0, 0.0 else estimate values count
        level, rms, float count / float values.Length

    /// Each cell that is not good takes the mean of the nearest good ones.
    let private fill (good: int[]) (cells: Grid<float>) : Grid<float> =
        let columns = cells.Columns

        let known =
            good
            |> Array.map (fun cell -> struct (cell / columns, cell % columns, cells.Cells[cell]))

        let nearest (cell: int) =
            let row, column = cell / columns, cell % columns
            let mutable least, sum, count = Int32.MaxValue, 0.0, 0

            for struct (j, i, value) in known do
                let distance = (j - row) * (j - row) + (i - column) * (i - column)

                if distance < least then
                    least <- distance
                    sum <- value
                    count <- 1
                elif distance = least then
                    sum <- sum + value
                    count <- count + 1

            sum / float count

        let value (cell: int) (own: float) =
            if Array.BinarySearch(good, cell) >= 0 then
                own
            else
                nearest cell

        Grid(cells.Rows, columns, Array.mapi value cells.Cells)

    /// The window narrows at an edge so as to stay centred, which keeps a gradient.
    let private medianFilter (rules: MeshRules) (cells: Grid<float>) : Grid<float> =
        let median (cell: int) =
            let row, column = cell / cells.Columns, cell % cells.Columns
            let up = min (rules.FilterRows / 2) (min row (cells.Rows - 1 - row))
            let across = min (rules.FilterColumns / 2) (min column (cells.Columns - 1 - column))

            let window =
                Window.ofSize (2 * up + 1) (2 * across + 1)
                |> Window.move (row - up) (column - across)

            ArrayStatistics.MedianInplace (Grid.cut window cells).Cells

        Grid(cells.Rows, cells.Columns, Array.init cells.Cells.Length median)

    let private measureBy
        estimate
        (work: Work)
        (rules: MeshRules)
        (mask: Grid<bool> option)
        (image: Grid<float32>)
        : Mesh =
        Check.positive "the size of a background cell" (float (min rules.CellRows rules.CellColumns))
        Check.positive "the size of the background's filter" (float (min rules.FilterRows rules.FilterColumns))
        Check.positive "the number of pixels in the image" (float image.Cells.Length)
        mask |> Option.iter (Grid.checkShape "the mask" image.Rows image.Columns)

        let divide (length: int) (size: int) =
            let count = max 1 (int (round (float length / float size)))

            Array.init (count + 1) (fun k -> int (int64 k * int64 length / int64 count))
            |> Array.pairwise

        let up, across =
            divide image.Rows rules.CellRows, divide image.Columns rules.CellColumns

        let cells =
            [| for bottom, top in up do
                   for left, right in across -> Window.ofSize (top - bottom) (right - left) |> Window.move bottom left |]

        let masked = mask |> Option.map _.Cells |> Option.defaultValue [||]

        let levels, noises, shares =
            Work.map work (measureCell estimate image masked) cells |> Array.unzip3

        let enough = 0.5 * Array.max shares

        let good =
            [| 0 .. cells.Length - 1 |] |> Array.filter (fun cell -> shares[cell] >= enough)

        let smooth (values: float[]) =
            Grid(up.Length, across.Length, values) |> fill good |> medianFilter rules

        { Rows = image.Rows
          Columns = image.Columns
          Level = smooth levels
          Rms = smooth noises }

    /// Pixels that are masked (true) or not finite are left out. A cell with under half as many usable pixels as the
    /// best one is filled from its neighbours. An image with no usable pixel has a level and a noise of zero.
    let measure (work: Work) (rules: MeshRules) (mask: Grid<bool> option) (image: Grid<float32>) : Mesh =
        measureBy modeInPlace work rules mask image

    /// As `measure`, but with each cell's plain mean, which has half the noise of the mode. It is for a mask that hides
    /// every source.
    let measureMean (work: Work) (rules: MeshRules) (mask: Grid<bool>) (image: Grid<float32>) : Mesh =
        let mean (values: float32[]) (count: int) =
            let used: float32[] = Array.sub values 0 count
            ArrayStatistics.Mean used, ArrayStatistics.PopulationStandardDeviation used

        measureBy mean work rules (Some mask) image

    /// The centre of cell k, of the cells that divide `length` pixels.
    let private centre (length: int) (cells: int) (k: int) : float =
        (float k + 0.5) * float length / float cells - 0.5

    /// A natural spline through the centres of the cells.
    let private through (length: int) (nodes: float[]) : CubicSpline =
        match nodes with
        | [| only |] -> CubicSpline.InterpolateNaturalSorted([| 0.0; 1.0 |], [| only; only |])
        | _ -> CubicSpline.InterpolateNaturalSorted(Array.init nodes.Length (centre length nodes.Length), nodes)

    /// Fills a line of pixels with that spline, one cubic after another.
    let private trace (least: float) (nodes: float[]) (line: Span<float32>) : unit =
        let spline, pieces = through line.Length nodes, max 1 (nodes.Length - 1)
        let mutable first = 0

        for piece in 1..pieces do
            let next =
                if piece = pieces then
                    line.Length
                else
                    int (ceil (centre line.Length nodes.Length piece))

            let at = 0.5 * float (first + next - 1)

            let a, b, c =
                spline.Interpolate at, spline.Differentiate at, spline.Differentiate2 at / 2.0

            let d =
                if at > float first then
                    (c - spline.Differentiate2(float first) / 2.0) / (3.0 * (at - float first))
                else
                    0.0

            for x in first .. next - 1 do
                let t = float x - at
                let value = a + t * (b + t * (c + t * d))
                line[x] <- float32 (if value < least then least else value)

            first <- next

    let private expand (least: float) (mesh: Mesh) (cells: Grid<float>) : Grid<float32> =
        let columns =
            Array.init cells.Columns (fun i -> through mesh.Rows (Array.init cells.Rows (fun j -> cells[j, i])))

        let pixels = GC.AllocateUninitializedArray(mesh.Rows * mesh.Columns)

        for y in 0 .. mesh.Rows - 1 do
            let nodes = columns |> Array.map (fun column -> column.Interpolate(float y))
            trace least nodes (Span(pixels, y * mesh.Columns, mesh.Columns))

        Grid(mesh.Rows, mesh.Columns, pixels)

    /// The sky in every pixel.
    let level (mesh: Mesh) : Grid<float32> = expand -infinity mesh mesh.Level

    /// The noise in every pixel. Where the spline dips, it is held at the quietest cell's half.
    let rms (mesh: Mesh) : Grid<float32> =
        expand (0.5 * Array.min mesh.Rms.Cells) mesh mesh.Rms

    /// The medians over the cells of the sky and of the noise.
    let typical (mesh: Mesh) : float * float =
        Statistics.Median mesh.Level.Cells, Statistics.Median mesh.Rms.Cells
