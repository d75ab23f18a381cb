namespace Grizli.Functional.Core

open System

/// A mosaic. Its weight is the inverse variance of the sky, and its variance includes the sources' own noise. Both are
/// those of independent pixels that give the right noise in a large aperture, and both are 0 where there are no data.
[<RequireQualifiedAccess; NoComparison; ReferenceEquality>]
type internal Coadd =
    { Science: Grid<float32>
      Weight: Grid<float32> option
      Variance: Grid<float32> option }

/// The running sums of a mosaic, which belong to the caller.
[<Sealed>]
type internal CoaddSums(grid: Wcs) =
    do
        if
            int64 grid.Rows * int64 grid.Columns > Array.MaxLength
            || grid.Rows < 1
            || grid.Columns < 1
        then
            Check.fail $"a mosaic cannot have {grid.Rows} rows and {grid.Columns} columns"

    let fresh () : float32[] =
        Array.zeroCreate (grid.Rows * grid.Columns)

    member _.Grid: Wcs = grid
    /// Σ w
    member val Weights: float32[] = fresh ()
    /// Σ w·value
    member val Values: float32[] = fresh ()
    /// Σ w·(the whole variance over that of the sky)
    member val VarianceRatio: float32[] = fresh ()

/// Coadds exposures into a mosaic by drizzle: mosaic = Σ w · rate / Σ w, where an exposure's weight w is the inverse
/// square of its median error.
module internal Coadd =
    /// Refuses a mosaic of over 10⁹ pixels. `parts` names what it would be made of.
    let checkSize (parts: string) (box: Window) : unit =
        if int64 box.Rows * int64 box.Columns > 1_000_000_000L then
            Check.fail $"{parts} span {box.Rows} × {box.Columns} pixels, which is too many for one mosaic"

    /// Tiles are drizzled independently, so that the threads do not change the order of any sum.
    [<Literal>]
    let private Tile = 512

    /// Arcseconds: half the coarsest camera's pixel, in hundredths; at least 0.06, but 0.03 for ACS and finer cameras.
    let usualScale (chips: Wcs[]) : float =
        let coarsest = chips |> Array.map Wcs.pixelScale |> Array.max

        if coarsest < 0.055 then
            0.03
        else
            max 0.06 (Math.Round(0.5 * coarsest, 2))

    /// The north-up grid that holds the direct chips; if there are grism chips, only within `pad` arcseconds of them.
    let grid (scale: float) (pad: float) (grism: Wcs[]) (direct: Wcs[]) : Wcs =
        Check.notNegative "the padding of a mosaic" pad

        let middles =
            (if grism.Length > 0 then grism else direct)
            |> Array.map (fun chip ->
                SkyPoint.direction (Wcs.toSky chip (PixelPoint(0.5 * float chip.Columns, 0.5 * float chip.Rows))))

        let centre =
            Direction(middles |> Array.sumBy _.X, middles |> Array.sumBy _.Y, middles |> Array.sumBy _.Z)

        let plane = Wcs.northUp (SkyPoint.ofDirection centre) scale 1 1

        let anywhere =
            Window.ofSize 2_000_000 2_000_000 |> Window.move -1_000_000 -1_000_000

        let reach (margin: float) (within: Window) (chips: Wcs[]) =
            let boxes =
                chips
                |> Array.map (fun chip ->
                    PixelMap.reach (PixelMap.between chip plane) margin (Window.ofSize chip.Rows chip.Columns) within)
                |> Array.filter (fun box -> box.Rows > 0 && box.Columns > 0)

            if boxes.Length = 0 then
                Check.fail "no direct exposure lies near the others on the sky"

            let least (edge: Window -> int) = boxes |> Array.map edge |> Array.min
            let most (edge: Window -> int) = boxes |> Array.map edge |> Array.max

            Window.ofSize
                (most (fun box -> box.Row + box.Rows) - least _.Row)
                (most (fun box -> box.Column + box.Columns) - least _.Column)
            |> Window.move (least _.Row) (least _.Column)

        let wanted =
            if grism.Length > 0 then
                reach (pad / scale) anywhere grism
            else
                anywhere

        let box = reach 4.0 wanted direct

        checkSize "the exposures" box
        Wcs.slice box plane

    /// The bad pixels: those flagged by any bit but `ignoredFlags`, not finite, or with no error.
    let spoilt (ignoredFlags: int) (frame: Frame) : Grid<bool> =
        let rates, errors, flags = frame.Rates.Cells, frame.Errors.Cells, frame.Flags.Cells
        let bad = Array.zeroCreate rates.Length

        for i in 0 .. bad.Length - 1 do
            bad[i] <-
                flags[i] &&& ~~~ignoredFlags <> 0
                || not (errors[i] > 0.0f && Single.IsFinite(rates[i] + errors[i]))

        Grid(frame.Rates.Rows, frame.Rates.Columns, bad)

    /// The frame less the one level that best describes its sky.
    let level (work: Work) (bad: Grid<bool>) (frame: Frame) : Frame =
        let sky, _ =
            Background.typical (Background.measure work Background.defaults (Some bad) frame.Rates)

        { frame with
            Rates = frame.Rates |> Grid.map (fun rate -> rate - float32 sky) }

    let private gather
        (tile: Window)
        (drizzled: DrizzleSums)
        (weight: float)
        (scale: float)
        (varianceRatio: float)
        (sums: CoaddSums)
        =
        for y in 0 .. tile.Rows - 1 do
            for x in 0 .. tile.Columns - 1 do
                let own, cell = y * Tile + x, (tile.Row + y) * sums.Grid.Columns + tile.Column + x

                if drizzled.Weights[own] > 0.0 then
                    sums.Weights[cell] <- sums.Weights[cell] + float32 (weight * drizzled.Weights[own])
                    sums.Values[cell] <- sums.Values[cell] + float32 (weight * scale * drizzled.Sums.[0].[own])

                    sums.VarianceRatio[cell] <-
                        sums.VarianceRatio[cell]
                        + float32 (weight * varianceRatio * drizzled.Sums.[1].[own])

    /// The pixels of a grid that a chip can add to.
    let private reached (chip: Wcs) (grid: Wcs) : Window =
        let map = PixelMap.between chip grid

        Window.ofSize grid.Rows grid.Columns
        |> PixelMap.reach map (2.0 + 3.0 * sqrt map.Area) (Window.ofSize chip.Rows chip.Columns)

    let reaches (chip: Wcs) (grid: Wcs) : bool =
        let window = reached chip grid
        window.Rows > 0 && window.Columns > 0

    /// Adds a chip, whose rates are multiplied by `scale`, and returns whether it had a good pixel. All its good pixels
    /// have the weight of their median error, since weights from their own errors would favour those that fluctuated
    /// low.
    let addInPlace
        (work: Work)
        rules
        (scale: float)
        (chip: Wcs)
        (bad: Grid<bool>)
        (frame: Frame)
        (sums: CoaddSums)
        : bool =
        let errors =
            [| for i in 0 .. 1 + bad.Cells.Length / 50_000 .. bad.Cells.Length - 1 do
                   if not bad.Cells[i] then
                       frame.Errors.Cells[i] |]

        if errors.Length > 0 then
            let variance = pown (float (Array.sort errors).[errors.Length / 2]) 2

            let map, reached = PixelMap.between chip sums.Grid, reached chip sums.Grid

            let input: DrizzleInput =
                { Layers =
                    [| Raster.Of frame.Rates
                       Raster.Of(frame.Errors |> Grid.map (fun e -> e * e)) |]
                  Weight = Some(Raster.Of(bad |> Grid.map (fun isBad -> if isBad then 0.0f else 1.0f)))
                  Variance = None }

            let start () =
                let drizzled = DrizzleSums(Tile, Tile, 2, false)

                fun (tile: Window) ->
                    Array.Clear drizzled.Weights

                    for layer in drizzled.Sums do
                        Array.Clear layer

                    Drizzle.addInPlace rules (PixelMap.between chip (Wcs.slice tile sums.Grid)) input drizzled
                    gather tile drizzled (pown (map.Area / scale) 2 / variance) scale (map.Area / variance) sums

            [| for row in 0..Tile .. reached.Rows - 1 do
                   for column in 0..Tile .. reached.Columns - 1 ->
                       Window.ofSize Tile Tile
                       |> Window.move (reached.Row + row) (reached.Column + column)
                       |> Window.overlap reached |]
            |> Work.mapWith work start
            |> ignore

        errors.Length > 0

    /// Adds a mosaic of the same grid, whose values are multiplied by `scale`.
    let joinInPlace (scale: float) (mosaic: Coadd) (sums: CoaddSums) : unit =
        Grid.checkShape "a mosaic to combine" sums.Grid.Rows sums.Grid.Columns mosaic.Science

        let values, factor = mosaic.Science.Cells, float32 scale

        let weights =
            (mosaic.Weight
             |> Option.defaultWith (fun () -> Check.fail "a mosaic needs weights to be combined"))
                .Cells

        for i in 0 .. values.Length - 1 do
            if weights[i] > 0.0f && Single.IsFinite(values[i] + weights[i]) then
                let w = weights[i] / (factor * factor)

                let varianceRatio =
                    match mosaic.Variance with
                    | Some variance -> variance.Cells[i] * weights[i]
                    | None -> 1.0f

                sums.Weights[i] <- sums.Weights[i] + w
                sums.Values[i] <- sums.Values[i] + w * factor * values[i]
                sums.VarianceRatio[i] <- sums.VarianceRatio[i] + w * varianceRatio

    /// Turns the sums into their mosaic. They must not be used again.
    let finishInPlace (sums: CoaddSums) : Coadd =
        for i in 0 .. sums.Weights.Length - 1 do
            let weight = sums.Weights[i]

            if weight > 0.0f then
                sums.Values[i] <- sums.Values[i] / weight
                sums.VarianceRatio[i] <- sums.VarianceRatio[i] / weight / weight

        let grid (cells: float32[]) =
            Grid(sums.Grid.Rows, sums.Grid.Columns, cells)

        { Science = grid sums.Values
          Weight = Some(grid sums.Weights)
          Variance = Some(grid sums.VarianceRatio) }

    /// Where a mosaic has no weight it takes another's values, times `scale`. The weight stays 0.
    let fill (scale: float) (other: Coadd) (mosaic: Coadd) : Coadd =
        let own = mosaic.Science
        Grid.checkShape "the mosaic to fill from" own.Rows own.Columns other.Science

        let choose (value: float32) (weight: float32) (filler: float32) =
            if weight > 0.0f then value else float32 scale * filler

        match mosaic.Weight with
        | Some weight ->
            { mosaic with
                Science = Grid(own.Rows, own.Columns, Array.map3 choose own.Cells weight.Cells other.Science.Cells) }
        | None -> mosaic

    /// Whether two grids agree within a hundredth of a pixel.
    let isSameGrid (a: Wcs) (b: Wcs) : bool =
        let map = PixelMap.between a b

        a.Rows = b.Rows
        && a.Columns = b.Columns
        && [ 0.0, 0.0; float a.Columns, 0.0; 0.0, float a.Rows ]
           |> List.forall (fun (x, y) ->
               let p = map.Apply(x, y)
               Double.Hypot(p.X - x, p.Y - y) < 0.01)

/// What one count a second is worth in a band.
[<Struct; RequireQualifiedAccess>]
type internal ZeroPoint =
    {
        /// erg/s/cm²/Å.
        Photflam: float
        /// Å.
        Pivot: float
    }

    member point.MicroJanskys: float =
        point.Photflam
        / fst (FluxUnit.toFlam (FluxUnit.Janskys 1e-6) point.Pivot 1.0 0.0)

    member point.Janskys: float = 1e-6 * point.MicroJanskys
    member point.Magnitude: float = 23.9 - 2.5 * log10 point.MicroJanskys
    /// The factor that converts this band's count rates to another's, for a source that is flat in f_ν.
    member point.To(other: ZeroPoint) : float = point.MicroJanskys / other.MicroJanskys
