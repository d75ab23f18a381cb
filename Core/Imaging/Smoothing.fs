module internal Grizli.Functional.Core.Smoothing

/// Each pixel becomes the mean of those within 3 σ, by a Gaussian times their weights. It is NaN where they have none.
let weighted (sigma: float) (image: Grid<float32>) (weight: Grid<float32>) : Grid<float32> =
    let reach = int (ceil (3.0 * min sigma 1e3))

    let profile =
        Array.init (reach + 1) (fun k -> if k = 0 then 1.0 else exp (-0.5 * pown (float k / sigma) 2))

    let mean (cell: int) =
        let row, column = cell / image.Columns, cell % image.Columns
        let mutable sum, total = 0.0, 0.0

        for j in max 0 (row - reach) .. min (image.Rows - 1) (row + reach) do
            for i in max 0 (column - reach) .. min (image.Columns - 1) (column + reach) do
                let value, own = float image[j, i], float weight[j, i]

                if own > 0.0 && System.Double.IsFinite(own * value) then
                    let share = own * profile[abs (j - row)] * profile[abs (i - column)]
                    sum <- sum + share * value
                    total <- total + share

        float32 (sum / total)

    Grid(image.Rows, image.Columns, Array.init image.Cells.Length mean)

/// Fills the pixels without weight from `weighted`. The others stay as they are.
let filled (sigma: float) (image: Grid<float32>) (weight: Grid<float32>) : Grid<float32> =
    let choose (own: float32) (smooth: float32) =
        if System.Single.IsFinite own then own else smooth

    Grid(
        image.Rows,
        image.Columns,
        Array.map2 choose (weighted 0.0 image weight).Cells (weighted sigma image weight).Cells
    )

/// The mean of each square of pixels, over the cells that count. It is NaN where none does.
let binned (side: int) (counts: System.Func<int, bool>) (image: Grid<float32>) : Grid<float32> =
    let rows, columns =
        (image.Rows + side - 1) / side, (image.Columns + side - 1) / side

    let sums, totals =
        Array.zeroCreate<float> (rows * columns), Array.zeroCreate<float> (rows * columns)

    for row in 0 .. image.Rows - 1 do
        for column in 0 .. image.Columns - 1 do
            let cell, square =
                row * image.Columns + column, row / side * columns + column / side

            if counts.Invoke cell then
                sums[square] <- sums[square] + float image.Cells[cell]
                totals[square] <- totals[square] + 1.0

    Grid(rows, columns, Array.map2 (fun sum total -> float32 (sum / total)) sums totals)
