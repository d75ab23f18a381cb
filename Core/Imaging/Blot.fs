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

    /// Finds the stencil's corner and the weights of its rows at each point.
    member _.Locate(points: PixelPoint[], count: int) : unit =
        for i in 0 .. count - 1 do
            let p = points[i]
            let left, bottom = floor p.X, floor p.Y
            columns[i] <- Double.ConvertToIntegerNative<int> left - stencil.Before
            rows[i] <- Double.ConvertToIntegerNative<int> bottom - stencil.Before
            across[i] <- float32 (p.X - left)
            up[i] <- float32 (p.Y - bottom)

        stencil.WeighAll(up, rowWeights)

    /// Fills `values` at the points of the last call of `Locate`. A value is NaN where the stencil leaves the image or
    /// meets a pixel that is not finite.
    member this.Inside(values: Span<float32>) : unit =
        let cells, stride, lastRow = source.Cells, source.Columns, source.Rows - taps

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
    let inline private under (p: PixelPoint) (source: Grid<'T>) =
        let x, y = p.X + 0.5, p.Y + 0.5

        if x >= 0.0 && x < float source.Columns && y >= 0.0 && y < float source.Rows then
            Double.ConvertToIntegerNative<int> y * source.Columns
            + Double.ConvertToIntegerNative<int> x
        else
            -1

    /// A frame is filled in squares of this side. Whole rows of a turned frame would each cross all of the source's
    /// memory.
    [<Literal>]
    let private Tile = 48

    /// Fetches the part of a source that a tile maps to, unless the tile has only a sparse sample of it.
    let private fetch (map: PixelMap) (source: Grid<'T>) (tile: Window) : unit =
        let under = PixelMap.reach map 3.0 tile (Grid.bounds source)

        if
            under.Columns > 0
            && int64 under.Rows * int64 under.Columns < 16L * int64 (Tile * Tile)
        then
            for row in under.Row .. under.Row + under.Rows - 1 do
                Reals.warm source.Cells (row * source.Columns + under.Column) under.Columns

    /// `start` gives each thread an action that fills some cells from the mapped points of a run of pixels.
    let private byTiles
        (work: Work)
        (map: PixelMap)
        (rows: int)
        (columns: int)
        (source: Grid<'T>)
        (start: unit -> Action<'T[], PixelPoint[], Window>)
        =
        if rows < 0 || columns < 0 || int64 rows * int64 columns > Array.MaxLength then
            Check.fail $"cannot blot onto {rows} rows and {columns} columns"

        let cells = Array.zeroCreate (rows * columns)

        let filler () =
            let fill, points = start (), Array.zeroCreate Tile

            fun (bottom: int) ->
                for x in 0..Tile .. columns - 1 do
                    let count = min Tile (columns - x)

                    if map.IsSmooth then
                        fetch map source (Window.ofSize (min Tile (rows - bottom)) count |> Window.move bottom x)

                    for y in bottom .. min rows (bottom + Tile) - 1 do
                        PixelMap.alongRow map x y count points
                        fill.Invoke(cells, points, Window.move y x (Window.ofSize 1 count))

        Work.mapWith work filler [| 0..Tile .. rows - 1 |] |> ignore
        Grid(rows, columns, cells)

    let private imageRun
        (rules: BlotRules)
        (map: PixelMap)
        (sampler: Sampler option)
        source
        columns
        (cells: float32[])
        (points: PixelPoint[])
        (run: Window)
        =
        let values = Span(cells, run.Row * columns + run.Column, run.Columns)

        match sampler with
        | Some sampler ->
            sampler.Locate(points, run.Columns)
            sampler.Inside values
        | None -> values.Fill nanf

        for i in 0 .. values.Length - 1 do
            let mutable value = values[i]

            // A finite sum had a finite nearest pixel among its terms.
            if not (abs value < infinityf) then
                let cell = under points[i] source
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

        byTiles work map rows columns source (fun () ->
            let sampler = stencil |> Option.map (fun stencil -> Sampler(stencil, source, Tile))
            Action<_, _, _>(imageRun rules map sampler source columns))

    let private segmentRun (source: Grid<int64>) columns (cells: int64[]) (points: PixelPoint[]) (run: Window) =
        for i in 0 .. run.Columns - 1 do
            let cell = under points[i] source

            if cell >= 0 then
                cells[run.Row * columns + run.Column + i] <- source.Cells[cell]

    /// The id under each pixel's centre, and 0 off the source.
    let segments (work: Work) (map: PixelMap) (rows: int) (columns: int) (source: Grid<int64>) : Grid<int64> =
        byTiles work map rows columns source (fun () -> Action<_, _, _>(segmentRun source columns))

    /// The width of the box by which blotted segments are grown.
    [<Literal>]
    let DefaultGrowth = 3

    /// Gives each pixel of id 0 the largest id in the `size` × `size` box around it.
    let growInPlace (size: int) (segments: Grid<int64>) : unit =
        Check.positive "the size by which segments grow" (float size)
        let ids, rows, columns = segments.Cells, segments.Rows, segments.Columns
        let isGrown = Collections.BitArray ids.Length

        for y in 0 .. rows - 1 do
            for x in 0 .. columns - 1 do
                let id = ids[y * columns + x]

                if id > 0L && not isGrown[y * columns + x] then
                    for j in max 0 (y - (size - 1) / 2) .. min (rows - 1) (y + size / 2) do
                        for cell in
                            j * columns + max 0 (x - (size - 1) / 2) .. j * columns + min (columns - 1) (x + size / 2) do
                            if ids[cell] < id && (ids[cell] = 0L || isGrown[cell]) then
                                ids[cell] <- id
                                isGrown[cell] <- true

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
