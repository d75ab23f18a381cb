namespace Grizli.Functional.Core

open System
open System.Runtime.CompilerServices
open System.Runtime.Intrinsics

/// An image of either precision, read in place and times a factor.
[<Sealed>]
type internal Raster private (rows: int, columns: int, singles: float32[], doubles: float[], factor: float) =
    static member Of(grid: Grid<float32>) : Raster =
        Raster(grid.Rows, grid.Columns, grid.Cells, null, 1.0)

    static member Of(grid: Grid<float>) : Raster =
        Raster(grid.Rows, grid.Columns, null, grid.Cells, 1.0)

    member _.Rows: int = rows
    member _.Columns: int = columns

    member _.Times(more: float) : Raster =
        Raster(rows, columns, singles, doubles, factor * more)

    [<MethodImpl(MethodImplOptions.AggressiveInlining)>]
    member _.At(cell: int) : float =
        factor
        * (if isNull singles then
               doubles[cell]
           else
               float singles[cell])

    /// Fills `values` with those at some cells.
    member _.Gather(cells: ReadOnlySpan<int>, values: Span<float>) : unit =
        let singles, doubles, factor = singles, doubles, factor

        if isNull singles then
            for n in 0 .. cells.Length - 1 do
                values[n] <- factor * doubles[cells[n]]
        else
            for n in 0 .. cells.Length - 1 do
                values[n] <- factor * float singles[cells[n]]

/// Images of one shape that share their geometry and their weights.
[<RequireQualifiedAccess; NoComparison; NoEquality>]
type internal DrizzleInput =
    {
        Layers: Raster[]
        /// 1 everywhere if there is none.
        Weight: Raster option
        /// The variance of each pixel. It is needed only if the `DrizzleSums` keep a variance.
        Variance: Raster option
    }

[<RequireQualifiedAccess>]
type internal DrizzleRules =
    { Kernel: DropShape
      Pixfrac: float
      Scaling: AreaScaling }

/// The running sums of a drizzle, which belong to the caller and to one thread at a time.
/// With w an input pixel's weight, a its share in an output pixel, and k the scaling of values:
[<Sealed>]
type internal DrizzleSums(rows: int, columns: int, layers: int, keepsVariance: bool) =
    do
        if
            rows < 1
            || columns < 1
            || layers < 1
            || int64 rows * int64 columns > Array.MaxLength
        then
            Check.fail $"cannot drizzle onto {layers} images of {rows} rows and {columns} columns"

    member _.Rows: int = rows
    member _.Columns: int = columns
    member _.KeepsVariance: bool = keepsVariance
    /// Σ w·a
    member val Weights: float[] = Array.zeroCreate (rows * columns)
    /// Σ w·a·k·value, for each layer
    member val Sums: float[][] = Array.init layers (fun _ -> Array.zeroCreate (rows * columns))
    /// Σ (w·a·k)²·variance, or empty
    member val Squares: float[] = Array.zeroCreate (if keepsVariance then rows * columns else 0)

/// Drizzle, or variable-pixel linear reconstruction (Fruchter and Hook 2002, PASP 114, 144):
///     output = Σ w · a · k · value / Σ w · a
/// where w is an input pixel's weight, a the share of its drop that falls in the output pixel, and k the scaling by
/// area.
module internal Drizzle =
    let defaults: DrizzleRules =
        { Kernel = DropShape.Square
          Pixfrac = 1.0
          Scaling = AreaScaling.Nominal }

    /// A smaller share is rounding, where a drop only touches a pixel, and must not give that pixel a value.
    [<Literal>]
    let private Sliver = 1e-9

    [<Literal>]
    let private Block = 16

    let private check (input: DrizzleInput) (running: DrizzleSums) =
        Check.sameLength "the list of images to drizzle" running.Sums.Length input.Layers.Length

        if input.Variance.IsSome <> running.KeepsVariance then
            Check.fail "a variance must be given to a drizzle that keeps one, and to no other"

        let first = input.Layers[0]

        for layer in Array.concat [ input.Layers; Option.toArray input.Weight; Option.toArray input.Variance ] do
            if layer.Rows <> first.Rows || layer.Columns <> first.Columns then
                Check.fail
                    $"images of {first.Rows} × {first.Columns} and {layer.Rows} × {layer.Columns} pixels cannot share a drizzle"

    let inline private valueOr (fallback: float) (layer: Raster option) (cell: int) =
        match layer with
        | Some layer -> layer.At cell
        | None -> fallback

    /// Adds to four sums from `cell` on, or to as many as there are.
    [<MethodImpl(MethodImplOptions.AggressiveInlining)>]
    let private addFour (sums: float[]) (cell: int) (added: Vector256<float>) : unit =
        if cell + 4 <= sums.Length then
            (Vector256.Create<float>(sums, cell) + added).CopyTo(sums, cell)
        else
            for i in cell .. sums.Length - 1 do
                sums[i] <- sums[i] + added.GetElement(i - cell)

    /// Four columns at a time, with a weight of zero for slivers and beyond the drop.
    let private deposit (drop: Drop) (weight: float) (values: float[]) (variance: float) (running: DrizzleSums) =
        let box, shares, weights, sums =
            drop.Box, drop.Shares, running.Weights, running.Sums

        let mutable i = 0

        while i < box.Columns do
            let within =
                Vector256.LessThan(Vector256<float>.Indices, Vector256.Create(float (box.Columns - i)))

            for j in 0 .. box.Rows - 1 do
                let share = Vector256.Create<float>(shares, j * box.Columns + i)
                let cell = (box.Row + j) * running.Columns + box.Column + i

                let w =
                    within
                    &&& Vector256.GreaterThan(share, Vector256.Create Sliver)
                    &&& share * weight

                addFour weights cell w

                for layer in 0 .. values.Length - 1 do
                    addFour sums[layer] cell (w * values[layer])

                if running.KeepsVariance then
                    addFour running.Squares cell (w * w * variance)

            i <- i + 4

    let private addBlock scaling map (drop: Drop) (input: DrizzleInput) (values: float[]) (block: Window) running =
        for y in block.Row .. block.Row + block.Rows - 1 do
            for x in block.Column .. block.Column + block.Columns - 1 do
                let cell = y * input.Layers[0].Columns + x

                let weight, variance =
                    valueOr 1.0 input.Weight cell, valueOr 0.0 input.Variance cell

                if weight > 0.0 && variance >= 0.0 then
                    let k = 1.0 / PixelMap.scaledArea scaling map (float x) (float y)
                    let mutable usable = Double.IsFinite(weight + variance)

                    for layer in 0 .. values.Length - 1 do
                        values[layer] <- k * input.Layers[layer].At cell
                        usable <- usable && Double.IsFinite values[layer]

                    if usable && drop.Fall(float x, float y) then
                        deposit drop weight values (k * k * variance) running

    /// Buffers for the pixels of a block that fall on the output.
    [<Sealed>]
    type private Points(layers: int) =
        member val Xs: float[] = Array.zeroCreate (Block * Block)
        member val Ys: float[] = Array.zeroCreate (Block * Block)
        member val Inputs: int[] = Array.zeroCreate (Block * Block)
        member val Outputs: int[] = Array.zeroCreate (Block * Block)
        member val Weights: float[] = Array.zeroCreate (Block * Block)
        member val Values: float[][] = Array.init layers (fun _ -> Array.zeroCreate (Block * Block))

    /// Lists the pixels of a block that have weight and fall on the output, and returns their number.
    let private landPoints
        (map: LocalMap)
        (input: DrizzleInput)
        (block: Window)
        (output: Window)
        (points: Points)
        : int =
        let xs, ys, inputs, outputs, weights =
            points.Xs, points.Ys, points.Inputs, points.Outputs, points.Weights

        let stride, columns, rows =
            input.Layers[0].Columns, float output.Columns, float output.Rows

        let mutable count = 0

        if map.IsFitted then
            map.ApplyFitted(block, Block, xs, ys)
        else
            for j in 0 .. block.Rows - 1 do
                for i in 0 .. block.Columns - 1 do
                    let place = map.Apply(float (block.Column + i), float (block.Row + j))
                    xs[j * Block + i] <- place.X
                    ys[j * Block + i] <- place.Y

        for j in 0 .. block.Rows - 1 do
            let first = (block.Row + j) * stride + block.Column

            for i in 0 .. block.Columns - 1 do
                let across, up = xs[j * Block + i] + 0.5, ys[j * Block + i] + 0.5

                if across >= 0.0 && across < columns && up >= 0.0 && up < rows then
                    let weight = valueOr 1.0 input.Weight (first + i)

                    if weight > 0.0 && weight < infinity then
                        inputs[count] <- first + i
                        weights[count] <- weight

                        outputs[count] <-
                            Double.ConvertToIntegerNative<int> up * output.Columns
                            + Double.ConvertToIntegerNative<int> across

                        count <- count + 1

        count

    /// Whether the first `count` values are all finite. The buffer holds whole vectors, and is cleared beyond them.
    let private areFinite (count: int) (values: float[]) : bool =
        let mutable zeros = Vector256<float>.Zero

        for n in count .. ((count + 3) &&& ~~~3) - 1 do
            values[n] <- 0.0

        // A value less itself is zero, or else NaN.
        for group in 0 .. (count + 3) / 4 - 1 do
            let four = Vector256.Create<float>(values, 4 * group)
            zeros <- zeros ||| four - four

        Vector256.EqualsAll(zeros, Vector256<float>.Zero)

    /// A fast path for the point kernel with a uniform scaling, where each input pixel falls in one output pixel.
    /// `layers` are already scaled.
    let private addPoints (layers: Raster[]) (count: int) (points: Points) (running: DrizzleSums) : unit =
        let outputs = ReadOnlySpan(points.Outputs, 0, count)
        let weights = points.Weights
        let mutable isFinite = true

        for layer in 0 .. layers.Length - 1 do
            layers[layer].Gather(ReadOnlySpan(points.Inputs, 0, count), Span points.Values[layer])
            isFinite <- areFinite count points.Values[layer] && isFinite

        if not isFinite then
            for n in 0 .. count - 1 do
                if points.Values |> Array.exists (fun values -> not (Double.IsFinite values[n])) then
                    weights[n] <- 0.0
                    points.Values |> Array.iter (fun values -> values[n] <- 0.0)

        let total = running.Weights

        for n in 0 .. outputs.Length - 1 do
            total[outputs[n]] <- total[outputs[n]] + weights[n]

        for layer in 0 .. layers.Length - 1 do
            let sums, values = running.Sums[layer], points.Values[layer]

            for n in 0 .. outputs.Length - 1 do
                sums[outputs[n]] <- sums[outputs[n]] + weights[n] * values[n]

    let private hasWeight (input: DrizzleInput) (block: Window) : bool =
        let mutable row, found = block.Row, false

        while not found && row < block.Row + block.Rows do
            let first = row * input.Layers[0].Columns + block.Column

            for cell in first .. first + block.Columns - 1 do
                found <- found || valueOr 1.0 input.Weight cell > 0.0

            row <- row + 1

        found

    /// As `addInPlace`, for the input pixels within a window. No others are read.
    let addWindowInPlace
        (window: Window)
        (rules: DrizzleRules)
        (map: PixelMap)
        (input: DrizzleInput)
        (running: DrizzleSums)
        : unit =
        Check.positive "pixfrac" rules.Pixfrac
        check input running
        let local = LocalMap map
        let drop = Drop(rules.Kernel, rules.Pixfrac, local, running.Rows, running.Columns)

        let whole =
            Window.overlap window (Window.ofSize input.Layers[0].Rows input.Layers[0].Columns)

        let output = Window.ofSize running.Rows running.Columns
        let margin = 2.0 * drop.Radius + 1.0 + sqrt map.Area
        let rim = 0.5 * max 1.0 rules.Pixfrac

        let mayLand block =
            let reached = PixelMap.reach map margin block output
            reached.Rows > 0 && reached.Columns > 0

        let add: Window -> unit =
            if
                rules.Kernel = DropShape.Point
                && rules.Scaling <> AreaScaling.Local
                && not running.KeepsVariance
            then
                let scale, points =
                    1.0 / PixelMap.scaledArea rules.Scaling map 0.0 0.0, Points input.Layers.Length

                let layers = input.Layers |> Array.map (fun layer -> layer.Times scale)
                fun block -> addPoints layers (landPoints local input block output points) points running
            else
                let values = Array.zeroCreate input.Layers.Length
                fun block -> addBlock rules.Scaling local drop input values block running

        for row in whole.Row .. Block .. whole.Row + whole.Rows - 1 do
            for column in whole.Column .. Block .. whole.Column + whole.Columns - 1 do
                let block =
                    Window.ofSize Block Block |> Window.move row column |> Window.overlap whole

                if hasWeight input block && (not map.IsSmooth || mayLand block) then
                    local.Focus(float block.Column - rim, float block.Row - rim, float (Block - 1) + 2.0 * rim)
                    add block

    /// Adds images to the running sums; `map` takes input pixels to output pixels. An input pixel is left out of every
    /// layer if its weight is not positive, its variance negative, or any of its numbers not finite.
    let addInPlace (rules: DrizzleRules) (map: PixelMap) (input: DrizzleInput) (running: DrizzleSums) : unit =
        addWindowInPlace (Window.ofSize Array.MaxLength Array.MaxLength) rules map input running

    let inline private perWeight
        ([<InlineIfLambda>] divide: float -> float -> float)
        (sums: float[])
        (running: DrizzleSums)
        =
        let cells = Array.zeroCreate sums.Length

        for i in 0 .. cells.Length - 1 do
            if running.Weights[i] > 0.0 then
                cells[i] <- divide sums[i] running.Weights[i]

        Grid(running.Rows, running.Columns, cells)

    /// The weighted mean of one layer so far, and 0 where there is no weight.
    let image (layer: int) (running: DrizzleSums) : Grid<float> =
        perWeight (/) running.Sums[layer] running

    /// `image` in single precision.
    let singleImage (layer: int) (running: DrizzleSums) : Grid<float32> =
        let sums, weights = running.Sums[layer], running.Weights
        let cells = GC.AllocateUninitializedArray<float32> sums.Length

        let inline fourMeans (cell: int) =
            let weight = Reals.loadHalf weights cell

            Vector256.GreaterThan(weight, Vector256<float>.Zero)
            &&& Reals.loadHalf sums cell / weight

        for group in 0 .. cells.Length / 8 - 1 do
            Reals.storeHalf cells (8 * group) (Vector256.Narrow(fourMeans (8 * group), fourMeans (8 * group + 4)))

        for cell in cells.Length &&& ~~~7 .. cells.Length - 1 do
            cells[cell] <-
                if weights[cell] > 0.0 then
                    float32 (sums[cell] / weights[cell])
                else
                    0.0f

        Grid(running.Rows, running.Columns, cells)

    /// `weight` in single precision.
    let singleWeight (running: DrizzleSums) : Grid<float32> =
        let cells = GC.AllocateUninitializedArray<float32> running.Weights.Length
        Reals.narrow cells.Length (struct (running.Weights, 0)) cells 0
        Grid(running.Rows, running.Columns, cells)

    /// Σ w·a. Each input pixel's weight is shared out whole, whatever the kernel, pixfrac and scale.
    let weight (running: DrizzleSums) : Grid<float> =
        Grid(running.Rows, running.Columns, Array.copy running.Weights)

    /// The variance of each pixel of `image` for independent input pixels, and 0 where there is no weight.
    let variance (running: DrizzleSums) : Grid<float> =
        if not running.KeepsVariance then
            Check.fail "this drizzle kept no variance"

        perWeight (fun sum weight -> sum / weight / weight) running.Squares running
