namespace Grizli.Functional.Core

open System
open System.Runtime.CompilerServices
open System.Runtime.InteropServices
open System.Runtime.Intrinsics

[<RequireQualifiedAccess>]
type internal BlotRules =
    {
        Interpolant: Interpolant
        Scaling: AreaScaling
        /// The result off the source, and where its nearest pixel is not finite.
        Missing: float32
    }

/// Interpolates one image at up to `most` points at a time, with buffers for one thread. Each step is a loop of its own
/// over the points, so that the processor can work on many of them at once.
[<Sealed>]
type private Sampler(stencil: Stencil, source: Grid<float32>, most: int) =
    let taps, width, pitch = stencil.Taps, stencil.Width, Lanes.padded most
    let rows, columns = Array.zeroCreate<int> pitch, Array.zeroCreate<int> pitch
    let across, up = Array.zeroCreate<float32> pitch, Array.zeroCreate<float32> pitch

    /// For each row of the stencil, its weight at every point.
    let rowWeights: float32[] = Array.zeroCreate (taps * pitch)

    let patch: float32[] = Array.zeroCreate (taps * width)

    /// Unchecked: `cells` must hold Taps rows of Width values from `start`.
    [<MethodImpl(MethodImplOptions.AggressiveInlining)>]
    member private _.Sum(cells: float32[], start: int, stride: int, point: int) : float32 =
        let mutable total = Vector256<float32>.Zero
        let mutable first = 0

        while first < width do
            let mutable sums = Vector256<float32>.Zero
            let line = &Unsafe.Add(&MemoryMarshal.GetArrayDataReference cells, start + first)
            let weight = &rowWeights[point]

            for j in 0 .. taps - 1 do
                let values = Vector256.LoadUnsafe(&line, unativeint (uint32 (j * stride)))

                sums <-
                    Vector256.MultiplyAddEstimate(
                        values,
                        Vector256.Create(Unsafe.Add(&weight, j * pitch): float32),
                        sums
                    )

            total <- Vector256.MultiplyAddEstimate(sums, stencil.Weights(first, across[point]), total)
            first <- first + 8

        Vector256.Sum total

    /// Finds the stencil's corner and the weights of its rows at each point. The arrays hold whole groups of eight.
    member _.Locate(xs: float[], ys: float[], count: int) : unit =
        Reals.need pitch xs
        Reals.need pitch ys
        let before = Vector256.Create stencil.Before

        let inline split (positions: float[]) (wholes: int[]) (fractions: float32[]) (i: int) =
            let lower, upper = Reals.loadHalf positions i, Reals.loadHalf positions (i + 4)
            let lowerWhole, upperWhole = Vector256.Floor lower, Vector256.Floor upper

            (Vector256.ConvertToInt32Native(Vector256.Narrow(lowerWhole, upperWhole))
             - before)
                .CopyTo(wholes, i)

            Vector256.Narrow(lower - lowerWhole, upper - upperWhole).CopyTo(fractions, i)

        for group in 0 .. (count - 1) / 8 do
            split xs columns across (8 * group)
            split ys rows up (8 * group)

        stencil.WeighAll(up, rowWeights)

    /// `Inside` for the usual polynomial through 6 × 6 pixels, with its loops unrolled.
    member private _.InsideOfSix(values: Span<float32>) : unit =
        let cells, stride, lastRow, pitch =
            source.Cells, source.Columns, source.Rows - taps, pitch

        let c, rows, columns, across, weights =
            stencil.Coefficients, rows, columns, across, rowWeights

        let c5, c4, c3, c2, c1, c0 = c[0], c[1], c[2], c[3], c[4], c[5]

        let inline fma (a: Vector256<float32>) (b: Vector256<float32>) (sum: Vector256<float32>) =
            Vector256.MultiplyAddEstimate(a, b, sum)

        for i in 0 .. values.Length - 1 do
            let row, column = rows[i], columns[i]

            if column >= 0 && row >= 0 && column <= stride - 8 && row <= lastRow then
                let start, t = row * stride + column, Vector256.Create(across[i]: float32)

                let inline add (j: int) (sum: Vector256<float32>) =
                    fma
                        (Reals.loadHalf cells (start + j * stride))
                        (Vector256.Create(Lanes.peek weights (i + j * pitch): float32))
                        sum

                let sums = add 5 (add 4 (add 3 (add 2 (add 1 (add 0 Vector256<float32>.Zero)))))
                values[i] <- Vector256.Sum(sums * fma (fma (fma (fma (fma c5 t c4) t c3) t c2) t c1) t c0)
            else
                values[i] <- nanf

    /// Fills `values` at the points of the last call of `Locate`. A value is NaN where the stencil leaves the image or
    /// meets a pixel that is not finite.
    member this.Inside(values: Span<float32>) : unit =
        let cells, stride, lastRow = source.Cells, source.Columns, source.Rows - taps

        if taps = 6 && stencil.Coefficients.Length = 6 then
            this.InsideOfSix values
        else
            for i in 0 .. values.Length - 1 do
                let row, column = rows[i], columns[i]

                values[i] <-
                    if column >= 0 && row >= 0 && column <= stride - width && row <= lastRow then
                        this.Sum(cells, row * stride + column, stride, i)
                    else
                        nanf

    /// The value at one of those points, for which `Inside` gave NaN. It repeats the image's edge, and puts `nearest`
    /// for pixels that are not finite.
    member this.Mended(point: int, nearest: float32) : float32 =
        for j in 0 .. taps - 1 do
            let start = Math.Clamp(rows[point] + j, 0, source.Rows - 1) * source.Columns

            for i in 0 .. taps - 1 do
                let value =
                    source.Cells[start + Math.Clamp(columns[point] + i, 0, source.Columns - 1)]

                patch[j * width + i] <- if Single.IsFinite value then value else nearest

        this.Sum(patch, 0, width, point)

/// Blot, the inverse of drizzle: interpolates a source image at the centre of each pixel of a frame. Every `map` here
/// takes the frame's pixels to the source's, which is the reverse of the way the data go.
module internal Blot =
    let defaults: BlotRules =
        { Interpolant = Interpolant.Poly5
          Scaling = AreaScaling.Nominal
          Missing = 0.0f }

    /// The index of the pixel under a point, or −1.
    let inline private under (x: float) (y: float) (source: Grid<'T>) =
        let x, y = x + 0.5, y + 0.5

        if x >= 0.0 && x < float source.Columns && y >= 0.0 && y < float source.Rows then
            Double.ConvertToIntegerNative<int> y * source.Columns
            + Double.ConvertToIntegerNative<int> x
        else
            -1

    /// A frame is filled in squares of this side. Whole rows of a turned frame would each cross all of the source's
    /// memory.
    [<Literal>]
    let private Tile = 48

    /// Fetches the part of a source that a tile maps to, unless the tile has only a sparse sample of it. False if the
    /// tile lies off the source.
    let private fetch (map: PixelMap) (source: Grid<'T>) (tile: Window) : bool =
        let under = PixelMap.reach map 3.0 tile (Grid.bounds source)

        if
            under.Columns > 0
            && int64 under.Rows * int64 under.Columns < 16L * int64 (Tile * Tile)
        then
            for row in under.Row .. under.Row + under.Rows - 1 do
                Reals.warm source.Cells (row * source.Columns + under.Column) under.Columns

        under.Rows > 0 && under.Columns > 0

    /// Fills the cells of a run of pixels, given their mapped x and y.
    type private Filler<'T> = Action<'T[], float[], float[], Window>

    /// `start` gives each thread its filler. Tiles that lie off the source are `missing`.
    let private byTiles
        (work: Work)
        (map: PixelMap)
        (size: Window)
        (source: Grid<'S>)
        (missing: 'T)
        (start: unit -> Filler<'T>)
        : Grid<'T> =
        let rows, columns = size.Rows, size.Columns

        if rows < 0 || columns < 0 || int64 rows * int64 columns > Array.MaxLength then
            Check.fail $"cannot blot onto {rows} rows and {columns} columns"

        let cells = GC.AllocateUninitializedArray<'T>(rows * columns)

        let filler () =
            let fill, xs, ys = start (), Array.zeroCreate Tile, Array.zeroCreate Tile

            fun (bottom: int) ->
                for x in 0..Tile .. columns - 1 do
                    let tile = Window.ofSize Tile Tile |> Window.move bottom x |> Window.overlap size
                    let mayOverlap = not map.IsSmooth || fetch map source tile

                    for y in bottom .. bottom + tile.Rows - 1 do
                        if mayOverlap then
                            PixelMap.alongRow map x y tile.Columns xs ys
                            fill.Invoke(cells, xs, ys, Window.move y x (Window.ofSize 1 tile.Columns))
                        else
                            Span(cells, y * columns + x, tile.Columns).Fill missing

        Work.mapWith work filler [| 0..Tile .. rows - 1 |] |> ignore
        Grid(rows, columns, cells)

    let private imageRun
        (rules: BlotRules)
        (map: PixelMap)
        (sampler: Sampler option)
        (source: Grid<float32>)
        (values: Span<float32>)
        (struct (xs: float[], ys: float[]))
        (run: Window)
        : unit =
        match sampler with
        | Some sampler ->
            sampler.Locate(xs, ys, run.Columns)
            sampler.Inside values
        | None -> values.Fill nanf

        if rules.Scaling <> AreaScaling.Local && Reals.areFinite (Span.op_Implicit values) then
            Reals.scaleInPlace (PixelMap.scaledArea rules.Scaling map 0.0 0.0) values
        else
            for i in 0 .. values.Length - 1 do
                let mutable value = values[i]

                // A finite sum had a finite nearest pixel among its terms.
                if not (abs value < infinityf) then
                    let cell = under xs[i] ys[i] source
                    value <- if cell < 0 then nanf else source.Cells[cell]

                    match sampler with
                    | Some sampler when abs value < infinityf -> value <- sampler.Mended(i, value)
                    | _ -> ()

                values[i] <-
                    if abs value < infinityf then
                        float32 (
                            float value
                            * PixelMap.scaledArea rules.Scaling map (float (run.Column + i)) (float run.Row)
                        )
                    else
                        rules.Missing

    /// A source pixel that is not finite makes only the frame pixels whose centres lie in it `Missing`. Its neighbours
    /// are interpolated with their own nearest pixel in its place. Beyond the source's edge, the edge is repeated.
    let image
        (work: Work)
        (rules: BlotRules)
        (map: PixelMap)
        (rows: int)
        (columns: int)
        (source: Grid<float32>)
        : Grid<float32> =
        let stencil = Stencil.ofInterpolant rules.Interpolant

        byTiles work map (Window.ofSize rows columns) source rules.Missing (fun () ->
            let sampler = stencil |> Option.map (fun stencil -> Sampler(stencil, source, Tile))

            Filler<_>(fun cells xs ys run ->
                let values = Span(cells, run.Row * columns + run.Column, run.Columns)
                imageRun rules map sampler source values (struct (xs, ys)) run))

    let inline private idsUnder
        (work: Work)
        (map: PixelMap)
        (rows: int)
        (columns: int)
        (source: Grid< ^Id >)
        : Grid<int64> =
        byTiles work map (Window.ofSize rows columns) source 0L (fun () ->
            Filler<_>(fun cells xs ys run ->
                let ids = Span(cells, run.Row * columns + run.Column, run.Columns)
                let stored = source.Cells

                for i in 0 .. ids.Length - 1 do
                    let cell = under xs[i] ys[i] source
                    ids[i] <- if cell >= 0 then int64 stored[cell] else 0L))

    /// The id under each pixel's centre, and 0 off the source.
    let segments (work: Work) (map: PixelMap) (rows: int) (columns: int) (source: Grid<int64>) : Grid<int64> =
        idsUnder work map rows columns source

    /// The same from ids of 32 bits, as most maps have them.
    let narrowSegments (work: Work) (map: PixelMap) (rows: int) (columns: int) (source: Grid<int>) : Grid<int64> =
        idsUnder work map rows columns source

    /// The width of the box by which blotted segments are grown.
    [<Literal>]
    let DefaultGrowth = 3

    /// Gives each pixel of id 0 the largest id in the `size` × `size` box around it.
    let growInPlace (size: int) (segments: Grid<int64>) : unit =
        Check.positive "the size by which segments grow" (float size)
        let ids, rows, columns = segments.Cells, segments.Rows, segments.Columns

        // Copies of the rows that the box spans, as they were before any was grown.
        let before = Array.init (min size rows) (fun _ -> Array.zeroCreate<int64> columns)
        let below, above = (size - 1) / 2, size / 2

        for y in -above .. rows - 1 do
            if y + above < rows then
                Array.Copy(ids, (y + above) * columns, before[(y + above) % size], 0, columns)

            let line = if y >= 0 then before[y % size] else [||]
            let mutable x = 0

            while x < line.Length do
                let id = line[x]
                let run = MemoryExtensions.IndexOfAnyExcept(ReadOnlySpan(line, x, columns - x), id)
                let next = if run < 0 then columns else x + run

                if id > 0L then
                    for j in max 0 (y - below) .. min (rows - 1) (y + above) do
                        let original = before[j % size]

                        for i in max 0 (x - below) .. min (columns - 1) (next - 1 + above) do
                            if original[i] = 0L && ids[j * columns + i] < id then
                                ids[j * columns + i] <- id

                x <- next

    let grow (size: int) (segments: Grid<int64>) : Grid<int64> =
        let grown = Grid(segments.Rows, segments.Columns, Array.copy segments.Cells)
        growInPlace size grown
        grown

    /// The part of a source that any blot onto a frame reads, so that a large mosaic need not be loaded whole.
    /// It has no rows or no columns if they do not overlap.
    let needed (frame: Wcs) (source: Wcs) : Window =
        // Half of the widest stencil, and room for the outline to bend between its samples.
        let margin = 10.0
        let map = PixelMap.between frame source

        if source.Inward.Times(SkyPoint.direction frame.Terms.ReferenceSky).Z > 0.0 then
            PixelMap.reach
                map
                margin
                (Window.ofSize frame.Rows frame.Columns)
                (Window.ofSize source.Rows source.Columns)
        else
            Window.ofSize 0 0
