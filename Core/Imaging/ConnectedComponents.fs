/// Connected-component labelling by flood fill (8-connectivity), and Source Extractor's multi-threshold deblending
/// (Bertin and Arnouts 1996, A&AS 117, 393). An island is one connected set of pixels.
module internal Grizli.Functional.Core.ConnectedComponents

open System
open System.Collections.Generic

let inline private eachNeighbour (rows: int) (columns: int) (cell: int) ([<InlineIfLambda>] visit: int -> unit) =
    let row, column = cell / columns, cell % columns

    for y in max 0 (row - 1) .. min (rows - 1) (row + 1) do
        for x in max 0 (column - 1) .. min (columns - 1) (column + 1) do
            visit (y * columns + x)

/// The islands of at least `least` marked pixels that hold one of `seeds`, each in ascending order. Clears the marks.
let takeInPlace (least: int) (columns: int) (marked: bool[]) (seeds: int[]) : int[][] =
    let rows, islands, island = marked.Length / max 1 columns, List(), List<int>()

    for seed in seeds do
        if marked[seed] then
            marked[seed] <- false
            island.Clear()
            island.Add seed
            let mutable next = 0

            while next < island.Count do
                eachNeighbour rows columns island[next] (fun cell ->
                    if marked[cell] then
                        marked[cell] <- false
                        island.Add cell)

                next <- next + 1

            if island.Count >= least then
                island.Sort()
                islands.Add(island.ToArray())

    islands.ToArray()

/// The branches of the tree of thresholds: peaks that are separate at one of the levels and have more than `flux` above
/// it, each with its level.
let private cores (least: int) (flux: float) (levels: float list) (image: Grid<float32>) (island: int[]) =
    let values, marked = image.Cells, Array.zeroCreate image.Cells.Length

    let rec above (levels: float list) (cells: int[]) : (float * int[])[] =
        match levels with
        | level :: higher when cells.Length >= 2 * least ->
            let high = cells |> Array.filter (fun cell -> float values[cell] > level)
            high |> Array.iter (fun cell -> marked[cell] <- true)

            let branches =
                takeInPlace least image.Columns marked high
                |> Array.filter (fun branch -> Array.sumBy (fun cell -> float values[cell] - level) branch > flux)

            branches
            |> Array.collect (fun branch ->
                match above higher branch with
                | [||] when branches.Length > 1 -> [| level, branch |]
                | twigs -> twigs)
        | _ -> [||]

    above levels island

/// Grows the cores over the island. A pixel goes to the neighbouring core whose wings are brightest there.
let private share (image: Grid<float32>) (island: int[]) (cores: (float * int[])[]) : int[][] =
    let rows, columns, values = image.Rows, image.Columns, image.Cells

    let free, parts =
        Array.zeroCreate values.Length, cores |> Array.map (snd >> List<int>)

    let offered = Array.create values.Length -1
    let queue = PriorityQueue<struct (int * int), float>()
    island |> Array.iter (fun cell -> free[cell] <- true)
    cores |> Array.iter (snd >> Array.iter (fun cell -> free[cell] <- false))

    let profiles =
        cores
        |> Array.map (fun (level, cells) ->
            let excess (cell: int) = float values[cell] - level
            let shape = Ellipse.ofCells columns excess cells
            shape, Array.sumBy excess cells / sqrt shape.Determinant)

    let offer (owner: int) (cell: int) =
        let shape, height = profiles[owner]

        eachNeighbour rows columns cell (fun other ->
            if free[other] && offered[other] <> owner then
                offered[other] <- owner

                let fall =
                    1.0
                    + 0.25 * shape.RadiusSquared(float (other % columns), float (other / columns))

                queue.Enqueue(struct (other, owner), fall * fall / height))

    cores |> Array.iteri (fun owner (_, cells) -> Array.iter (offer owner) cells)

    while queue.Count > 0 do
        let struct (cell, owner) = queue.Dequeue()

        if free[cell] then
            free[cell] <- false
            parts[owner].Add cell
            offer owner cell

    parts |> Array.map (fun part -> Array.sort (part.ToArray()))

/// Divides an island of positive pixels by Source Extractor's tree of thresholds, which rise from `floor` to the peak
/// in equal ratios. A branch counts if it has `least` pixels, and `contrast` of the island's flux above its threshold.
let deblend
    (least: int)
    (count: int)
    (contrast: float)
    (floor: float)
    (image: Grid<float32>)
    (island: int[])
    : int[][] =
    if island.Length < 2 * least || contrast >= 1.0 then
        [| island |]
    else
        let box, columns = Window.around image.Columns island, image.Columns
        let patch = Grid.cut box image

        let cells =
            island
            |> Array.map (fun cell -> (cell / columns - box.Row) * box.Columns + cell % columns - box.Column)

        let back (cell: int) =
            (cell / box.Columns + box.Row) * columns + cell % box.Columns + box.Column

        let values = cells |> Array.map (fun cell -> float patch.Cells[cell])
        let ratio = Array.max values / floor

        let levels =
            [ for k in 1 .. count - 1 -> floor * Math.Pow(ratio, float k / float count) ]

        match cores least (contrast * Array.sum values) levels patch cells with
        | [||] -> [| island |]
        | found -> share patch cells found |> Array.map (Array.map back)
