namespace Grizli.Functional.Core

open System
open System.Runtime.CompilerServices
open System.Runtime.Intrinsics

/// An image of either precision, read in place.
[<Sealed>]
type internal Raster private (rows: int, columns: int, singles: float32[], doubles: float[]) =
    static member Of(grid: Grid<float32>) : Raster =
        Raster(grid.Rows, grid.Columns, grid.Cells, null)

    static member Of(grid: Grid<float>) : Raster =
        Raster(grid.Rows, grid.Columns, null, grid.Cells)

    member _.Rows: int = rows
    member _.Columns: int = columns

    [<MethodImpl(MethodImplOptions.AggressiveInlining)>]
    member _.At(cell: int) : float =
        if isNull singles then
            doubles[cell]
        else
            float singles[cell]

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

    /// A fast path for the point kernel with a uniform scaling, where each input pixel falls in one output pixel.
    let private addPoints
        (k: float)
        (map: LocalMap)
        (input: DrizzleInput)
        (values: float[])
        (block: Window)
        (running: DrizzleSums)
        =
        let layers, sums, weights, stride =
            input.Layers, running.Sums, running.Weights, input.Layers[0].Columns

        let columns, rows = float running.Columns, float running.Rows

        for y in block.Row .. block.Row + block.Rows - 1 do
            for x in block.Column .. block.Column + block.Columns - 1 do
                let weight = valueOr 1.0 input.Weight (y * stride + x)

                if weight > 0.0 then
                    let place = map.Apply(float x, float y)
                    let across, up = place.X + 0.5, place.Y + 0.5

                    if across >= 0.0 && across < columns && up >= 0.0 && up < rows then
                        let cell =
                            Double.ConvertToIntegerNative<int> up * running.Columns
                            + Double.ConvertToIntegerNative<int> across

                        let mutable isNone = 0.0 * weight

                        for layer in 0 .. values.Length - 1 do
                            values[layer] <- k * layers[layer].At(y * stride + x)
                            isNone <- isNone + 0.0 * values[layer]

                        // Zero times a number that is not finite is NaN.
                        if isNone = 0.0 then
                            weights[cell] <- weights[cell] + weight

                            for layer in 0 .. values.Length - 1 do
                                let own = sums[layer]
                                own[cell] <- own[cell] + weight * values[layer]

    /// Adds images to the running sums; `map` takes input pixels to output pixels. An input pixel is left out of every
    /// layer if its weight is not positive, its variance negative, or any of its numbers not finite.
    let addInPlace (rules: DrizzleRules) (map: PixelMap) (input: DrizzleInput) (running: DrizzleSums) : unit =
        Check.positive "pixfrac" rules.Pixfrac
        check input running
        let local = LocalMap map
        let drop = Drop(rules.Kernel, rules.Pixfrac, local, running.Rows, running.Columns)
        let values = Array.zeroCreate input.Layers.Length
        let whole = Window.ofSize input.Layers[0].Rows input.Layers[0].Columns
        let output = Window.ofSize running.Rows running.Columns
        let margin = 2.0 * drop.Radius + 1.0 + sqrt map.Area
        let rim = 0.5 * max 1.0 rules.Pixfrac

        let mayLand block =
            let reached = PixelMap.reach map margin block output
            reached.Rows > 0 && reached.Columns > 0

        for row in 0..Block .. whole.Rows - 1 do
            for column in 0..Block .. whole.Columns - 1 do
                let block =
                    Window.ofSize Block Block |> Window.move row column |> Window.overlap whole

                if not map.IsSmooth || mayLand block then
                    local.Focus(float block.Column - rim, float block.Row - rim, float (Block - 1) + 2.0 * rim)

                    if
                        rules.Kernel = DropShape.Point
                        && rules.Scaling <> AreaScaling.Local
                        && not running.KeepsVariance
                    then
                        addPoints (1.0 / PixelMap.scaledArea rules.Scaling map 0.0 0.0) local input values block running
                    else
                        addBlock rules.Scaling local drop input values block running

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

    /// Σ w·a. Each input pixel's weight is shared out whole, whatever the kernel, pixfrac and scale.
    let weight (running: DrizzleSums) : Grid<float> =
        Grid(running.Rows, running.Columns, Array.copy running.Weights)

    /// The variance of each pixel of `image` for independent input pixels, and 0 where there is no weight.
    let variance (running: DrizzleSums) : Grid<float> =
        if not running.KeepsVariance then
            Check.fail "this drizzle kept no variance"

        perWeight (fun sum weight -> sum / weight / weight) running.Squares running
