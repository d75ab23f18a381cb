namespace Grizli.Functional.Core

open System

/// A pixel is a hit if it is off the median by `Sigmas` errors and `Slopes` times the median's steepest step there.
/// The second pair is for the pixels that touch a hit.
[<RequireQualifiedAccess>]
type internal CosmicRayRules =
    { Sigmas: float
      Slopes: float
      NextSigmas: float
      NextSlopes: float }

/// Finds cosmic rays as DrizzlePac does (Fruchter and Hook 2002, PASP 114, 144): drizzle each exposure, take the
/// median, blot it back, and flag the pixels where
///     data − median > Sigmas · σ + Slopes · (the median's largest step to a neighbouring pixel)
/// An exposure is an array of its chips, with the sky subtracted.
module internal CosmicRays =
    /// A grid with no distortion and square pixels, at the angle and scale of the first chip, that holds them all.
    let grid (chips: Wcs[]) : Wcs =
        let plane =
            Wcs.northUp (ChipImage.outline chips).Centre (Wcs.pixelScale chips[0]) 1 1
            |> Wcs.rotate (Wcs.positionAngle chips[0])

        let most = Window.ofSize 30_000 30_000 |> Window.move -15_000 -15_000

        let boxes =
            chips
            |> Array.map (fun chip ->
                PixelMap.reach (PixelMap.between chip plane) 2.0 (Window.ofSize chip.Rows chip.Columns) most)

        let row, column =
            boxes |> Array.map _.Row |> Array.min, boxes |> Array.map _.Column |> Array.min

        let top = boxes |> Array.map (fun box -> box.Row + box.Rows) |> Array.max
        let right = boxes |> Array.map (fun box -> box.Column + box.Columns) |> Array.max

        if int64 (top - row) * int64 (right - column) > 200_000_000L then
            Check.fail $"the exposures span {top - row} × {right - column} pixels, which is too many for one visit"

        Wcs.slice (Window.ofSize (top - row) (right - column) |> Window.move row column) plane

    /// The weighted mean of some chips, NaN where there is none, and its inverse variance.
    let combine (grid: Wcs) (chips: ChipImage[]) : Grid<float32> * Grid<float32> =
        let drizzled = DrizzleSums(grid.Rows, grid.Columns, 1, false)

        for chip in chips do
            let bad, noise = ChipImage.badPixels chip, ChipImage.noise chip

            let weight =
                if noise > 0.0 then
                    float32 (1.0 / (noise * noise))
                else
                    0.0f

            let input: DrizzleInput =
                { Layers = [| Raster.Of chip.Rates |]
                  Weight = Some(Raster.Of(Boxes.like bad (fun i -> if bad.Cells[i] then 0.0f else weight)))
                  Variance = None }

            Drizzle.addInPlace Drizzle.defaults (PixelMap.between chip.Wcs grid) input drizzled

        let sums, weights =
            Grid(grid.Rows, grid.Columns, drizzled.Sums[0]), drizzled.Weights

        Boxes.like sums (fun i -> float32 (sums.Cells[i] / weights[i])), Boxes.like sums (fun i -> float32 weights[i])

    /// The median of some images, or NaN where fewer than two have a value. If the two middle values are more than
    /// `apart` apart, the higher may be a cosmic ray, and the lower is taken.
    let private median (apart: float32) (images: Grid<float32>[]) : Grid<float32> =
        let sorted: float32[] = Array.zeroCreate images.Length

        Boxes.like images[0] (fun cell ->
            let mutable count = 0

            for image in images do
                let value = image.Cells[cell]

                if Single.IsFinite value then
                    let mutable k = count

                    while k > 0 && sorted[k - 1] > value do
                        sorted[k] <- sorted[k - 1]
                        k <- k - 1

                    sorted[k] <- value
                    count <- count + 1

            if count < 2 then
                nanf
            else
                let low, high = sorted[(count - 1) / 2], sorted[count / 2]
                if high - low > apart then low else 0.5f * (low + high))

    /// An image over a window of its own size, with NaN beyond its edges.
    let private shifted (window: Window) (image: Grid<float32>) : Grid<float32> =
        if window.Row = 0 && window.Column = 0 then
            image
        else
            Boxes.like image (fun cell ->
                let row, column =
                    cell / image.Columns + window.Row, cell % image.Columns + window.Column

                if uint row < uint image.Rows && uint column < uint image.Columns then
                    image.Cells[row * image.Columns + column]
                else
                    nanf)

    let private compare (rules: CosmicRayRules) (expected: Grid<float32>) (chip: ChipImage) : Grid<bool> =
        let columns, model, bad = expected.Columns, expected.Cells, ChipImage.badPixels chip

        let inline step (i: int) (j: int) =
            if j >= 0 && j < model.Length && Single.IsFinite model[j] then
                abs (model[i] - model[j])
            else
                0.0f

        let inline isOff (sigmas: float) (slopes: float) (i: int) =
            let excess = chip.Rates.Cells[i] - model[i] - float32 sigmas * chip.Errors.Cells[i]

            excess > 0.0f
            && not bad.Cells[i]
            && excess > float32 slopes
                        * max
                            (max (step i (i - 1)) (step i (i + 1)))
                            (max (step i (i - columns)) (step i (i + columns)))

        let hits = Boxes.like bad (fun i -> isOff rules.Sigmas rules.Slopes i)
        let near = Boxes.grow 1 hits
        Boxes.like bad (fun i -> hits.Cells[i] || (near.Cells[i] && isOff rules.NextSigmas rules.NextSlopes i))

    /// The hits on each chip of each exposure. A pixel that no other exposure covers is never one.
    /// With `realigns`, an exposure whose header is off by whole pixels is first matched to the first exposure. Grism
    /// exposures need that: their offsets are measured only later, and their spectra would be taken for hits.
    let find (work: Work) (rules: CosmicRayRules) (realigns: bool) (exposures: ChipImage[][]) : Grid<bool>[][] =
        Check.positive "the threshold for cosmic rays" (min rules.Sigmas rules.NextSigmas)
        Check.notNegative "the scale for cosmic rays" (min rules.Slopes rules.NextSlopes)
        let chips = Array.concat exposures
        let plane = grid (chips |> Array.map _.Wcs)
        let noise = chips |> Array.map ChipImage.noise |> Array.max

        let images = exposures |> Work.map work (combine plane >> fst)

        let origin (exposure: ChipImage[]) =
            Wcs.toPixel plane (Wcs.toSky exposure[0].Wcs (PixelPoint(0.0, 0.0)))

        // Where each exposure has the pixels of the first.
        let windows =
            [| 0 .. exposures.Length - 1 |]
            |> Work.map work (fun i ->
                let first, own = origin exposures[0], origin exposures[i]

                let rows, columns =
                    if realigns && i > 0 then
                        ImageShift.find noise (PixelPoint(own.X - first.X, own.Y - first.Y)) images[0] images[i]
                    else
                        0, 0

                Window.move rows columns (Grid.bounds images[i]))

        let middle = Array.map2 shifted windows images |> median (float32 (4.0 * noise))

        let hits (window: Window) (chip: ChipImage) =
            let blot: BlotRules =
                { Blot.defaults with
                    Interpolant = Interpolant.Linear
                    Missing = nanf }

            let map = PixelMap.between chip.Wcs (Wcs.slice window plane)
            compare rules (Blot.image Work.serial blot map chip.Rates.Rows chip.Rates.Columns middle) chip

        Array.zip windows exposures
        |> Work.map work (fun (window, exposure) -> Array.map (hits window) exposure)

    /// Finds cosmic rays in a single exposure, from a camera that samples its PSF well. A pixel is a hit if it is
    /// `sigmas` errors above three times the mean of two opposite neighbours. No star is so sharp.
    let findAlone (sigmas: float) (chip: ChipImage) : Grid<bool> =
        let rates, columns, bad =
            chip.Rates.Cells, chip.Rates.Columns, ChipImage.badPixels chip

        let inline isRidge (i: int) (step: int) =
            let beside = 0.5f * (rates[i - step] + rates[i + step])

            not (bad.Cells[i - step] || bad.Cells[i + step])
            && rates[i] - max 0.0f (3.0f * beside) > float32 sigmas * chip.Errors.Cells[i]

        Boxes.like bad (fun i ->
            i >= columns
            && i < rates.Length - columns
            && not bad.Cells[i]
            && (isRidge i 1 || isRidge i columns))
        |> Boxes.grow 1
