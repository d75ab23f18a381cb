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

/// Interpolates one image, with buffers for one thread.
[<Sealed>]
type private Sampler(stencil: Stencil, source: Grid<float32>) =
    let rowWeights: float32[] = Array.zeroCreate stencil.Width
    let patch: float32[] = Array.zeroCreate (stencil.Taps * stencil.Width)

    /// Unchecked: `cells` must hold Taps rows of Width values from `start`.
    [<MethodImpl(MethodImplOptions.AggressiveInlining)>]
    member private _.Sum(cells: float32[], start: int, stride: int, t: float32) : float32 =
        let mutable total = Vector256<float32>.Zero
        let mutable first = 0

        while first < stencil.Width do
            let mutable columns = Vector256<float32>.Zero

            for j in 0 .. stencil.Taps - 1 do
                let offset = unativeint (uint32 (start + j * stride + first))
                let line = Vector256.LoadUnsafe(&MemoryMarshal.GetArrayDataReference cells, offset)
                columns <- Vector256.MultiplyAddEstimate(line, Vector256.Create(rowWeights[j]: float32), columns)

            total <- Vector256.MultiplyAddEstimate(columns, stencil.Weights(first, t), total)
            first <- first + 8

        Vector256.Sum total

    /// Copies the pixels around a point, repeating the edge and putting `nearest` for those that are not finite.
    member private _.Gather(row: int, column: int, nearest: float32) : unit =
        for j in 0 .. stencil.Taps - 1 do
            let start = Math.Clamp(row + j, 0, source.Rows - 1) * source.Columns

            for i in 0 .. stencil.Taps - 1 do
                let value = source.Cells[start + Math.Clamp(column + i, 0, source.Columns - 1)]
                patch[j * stencil.Width + i] <- if Single.IsFinite value then value else nearest

    /// At a point on the image, whose nearest pixel has the finite value `nearest`.
    [<MethodImpl(Lanes.Hot)>]
    member this.At(p: PixelPoint, nearest: float32) : float32 =
        let left, bottom = floor p.X, floor p.Y
        let column = Double.ConvertToIntegerNative<int> left - stencil.Before
        let row = Double.ConvertToIntegerNative<int> bottom - stencil.Before
        let t = float32 (p.X - left)
        let mutable first = 0

        while first < stencil.Width do
            Vector256.CopyTo(stencil.Weights(first, float32 (p.Y - bottom)), rowWeights, first)
            first <- first + 8

        let inside =
            column >= 0
            && row >= 0
            && column + stencil.Width <= source.Columns
            && row + stencil.Taps <= source.Rows

        let value =
            if inside then
                this.Sum(source.Cells, row * source.Columns + column, source.Columns, t)
            else
                nanf

        if Single.IsFinite value then
            value
        else
            this.Gather(row, column, nearest)
            this.Sum(patch, 0, stencil.Width, t)

/// Samples a source image at the centre of each pixel of a frame. Every `map` here takes the frame's pixels to the
/// source's, which is the reverse of the way the data go.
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

    /// `start` gives each thread an action that fills some cells from the mapped points of a run of pixels.
    let private byTiles
        (work: Work)
        (map: PixelMap)
        (rows: int)
        (columns: int)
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

                    for y in bottom .. min rows (bottom + Tile) - 1 do
                        PixelMap.alongRow map x y count points
                        fill.Invoke(cells, points, Window.move y x (Window.ofSize 1 count))

        Work.mapWith work filler [| 0..Tile .. rows - 1 |] |> ignore
        Grid(rows, columns, cells)

    [<MethodImpl(Lanes.Hot)>]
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
        for i in 0 .. run.Columns - 1 do
            let p, x = points[i], run.Column + i
            let cell = under p source
            let nearest = if cell < 0 then nanf else source.Cells[cell]

            cells[run.Row * columns + x] <-
                if Single.IsFinite nearest then
                    let value =
                        match sampler with
                        | Some sampler -> sampler.At(p, nearest)
                        | None -> nearest

                    float32 (float value * PixelMap.scaledArea rules.Scaling map (float x) (float run.Row))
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

        byTiles work map rows columns (fun () ->
            let sampler = stencil |> Option.map (fun stencil -> Sampler(stencil, source))
            Action<_, _, _>(imageRun rules map sampler source columns))

    [<MethodImpl(Lanes.Hot)>]
    let private segmentRun (source: Grid<int64>) columns (cells: int64[]) (points: PixelPoint[]) (run: Window) =
        for i in 0 .. run.Columns - 1 do
            let cell = under points[i] source

            if cell >= 0 && source.Cells[cell] <> 0L then
                cells[run.Row * columns + run.Column + i] <- source.Cells[cell]

    /// The id under each pixel's centre, and 0 off the source.
    let segments (work: Work) (map: PixelMap) (rows: int) (columns: int) (source: Grid<int64>) : Grid<int64> =
        byTiles work map rows columns (fun () -> Action<_, _, _>(segmentRun source columns))

    /// The width of the box by which blotted segments are grown.
    [<Literal>]
    let DefaultGrowth = 3

    /// Gives each pixel of id 0 the largest id in the `size` × `size` box around it.
    [<MethodImpl(Lanes.Hot)>]
    let grow (size: int) (segments: Grid<int64>) : Grid<int64> =
        Check.positive "the size by which segments grow" (float size)
        let ids, rows, columns = segments.Cells, segments.Rows, segments.Columns
        let grown = Array.copy ids

        for y in 0 .. rows - 1 do
            for x in 0 .. columns - 1 do
                let id = ids[y * columns + x]

                if id > 0L then
                    for j in max 0 (y - (size - 1) / 2) .. min (rows - 1) (y + size / 2) do
                        for i in max 0 (x - (size - 1) / 2) .. min (columns - 1) (x + size / 2) do
                            if ids[j * columns + i] = 0L && grown[j * columns + i] < id then
                                grown[j * columns + i] <- id

        Grid(rows, columns, grown)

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
