/// Finds the artefacts of JWST's detectors that its pipeline leaves in a `rate` file.
module internal Grizli.Functional.Core.Artefacts

open System
open MathNet.Numerics.Statistics

/// The fewest flagged pixels of a snowball: a disc with a radius of 3.5. A cosmic ray's track has fewer, or is thin.
[<Literal>]
let private SmallestSnowball = 38

/// An island of flags whose median pixel is so many σ above the sky is a bright source. A snowball's charge is left out
/// of the slopes, so little of it shows.
[<Literal>]
let private BrightSource = 15.0f

/// The centre and the radius of an island of jumps, if it is round and is not a bright source.
let private snowball (sky: float32) (chip: ChipImage) (island: int[]) : (float * float * float) option =
    let columns = chip.Rates.Columns
    let box = Window.around columns island
    let side = max box.Rows box.Columns

    let sigmas =
        [| for cell in island do
               if chip.Errors.Cells[cell] > 0.0f then
                   (chip.Rates.Cells[cell] - sky) / chip.Errors.Cells[cell] |]

    // A disc fills 79% of its square, and half of one, at the frame's edge, 39%.
    if
        3 * island.Length < side * side
        || not (ArrayStatistics.MedianInplace sigmas < BrightSource)
    then
        None
    else
        Some(
            island |> Array.averageBy (fun cell -> float (cell / columns)),
            island |> Array.averageBy (fun cell -> float (cell % columns)),
            sqrt (float island.Length / Math.PI)
        )

/// Marks the snowballs with their haloes, out to `growth` times the radius of their flags, and counts them. A snowball
/// is a large, round island of pixels with the flag `jump`, around any that are `saturated`.
let snowballs (jump: int) (saturated: int) (growth: float) (chip: ChipImage) : Grid<bool> * int =
    Check.positive "the growth of a snowball's mask" growth
    let rows, columns, flags = chip.Rates.Rows, chip.Rates.Columns, chip.Flags.Cells
    let struct (sky, _) = ChipImage.typical (ChipImage.badPixels chip) chip.Rates

    let flagged =
        Boxes.like chip.Flags (fun i ->
            if flags[i] &&& (jump ||| saturated) <> 0 then
                1.0f
            else
                0.0f)

    // Eroding the flags parts a snowball from the tracks that touch it. Growing them gives its size back.
    let solid =
        Boxes.sum 1 1 flagged |> Grid.map (fun count -> count > 8.5f) |> Boxes.grow 1

    let seeds =
        [| for i in 0 .. flags.Length - 1 do
               if solid.Cells[i] && flags[i] &&& jump <> 0 then
                   i |]

    let found =
        ConnectedComponents.takeInPlace SmallestSnowball columns solid.Cells seeds
        |> Array.choose (snowball sky chip)

    let marks = Array.zeroCreate flags.Length

    for row, column, radius in found do
        let reach = min (growth * radius) (float (rows + columns))

        for y in max 0 (int (row - reach)) .. min (rows - 1) (int (row + reach)) do
            for x in max 0 (int (column - reach)) .. min (columns - 1) (int (column + reach)) do
                if Double.Hypot(float y - row, float x - column) <= reach then
                    marks[y * columns + x] <- true

    Grid(rows, columns, marks), found.Length

/// The four neighbours of a hot pixel hold under this share of its excess. Those of NIRISS's sharpest star hold about
/// a quarter.
[<Literal>]
let private HotShare = 0.15f

/// The neighbours must be under that share by so many σ of a pixel, which is twice the error of their mean excess.
[<Literal>]
let private HotMargin = 1.2f

/// A hot pixel of so many σ spoils its four neighbours, each of which gets about 1% of its charge.
[<Literal>]
let private VeryHot = 100.0f

/// Marks the pixels that stand far above their surroundings, and are sharper than any source can be.
let hotPixels (chip: ChipImage) : Grid<bool> =
    let rows, columns, rates = chip.Rates.Rows, chip.Rates.Columns, chip.Rates.Cells
    let bad, marks = (ChipImage.badPixels chip).Cells, Array.zeroCreate rates.Length
    let noise, beside = float32 (ChipImage.noise chip), [| -1; 1; -columns; columns |]

    let ring =
        [| for y in -2 .. 2 do
               for x in -2 .. 2 do
                   if max (abs x) (abs y) = 2 then
                       y * columns + x |]

    let good (cell: int) (steps: int[]) =
        steps |> Array.map ((+) cell) |> Array.filter (fun other -> not bad[other])

    let judge (cell: int) =
        let near, around = good cell beside, good cell ring

        if near.Length >= 3 && around.Length >= 8 then
            let level = ArrayStatistics.MedianInplace(Array.map (Array.get rates) around)

            let excess, error =
                rates[cell] - level, Array.averageBy (Array.get chip.Errors.Cells) near

            if Array.averageBy (Array.get rates) near - level + HotMargin * error < HotShare * excess then
                for spoilt in
                    (if excess > VeryHot * error then
                         Array.append near [| cell |]
                     else
                         [| cell |]) do
                    marks[spoilt] <- true

    for y in 2 .. rows - 3 do
        for cell in y * columns + 2 .. (y + 1) * columns - 3 do
            if
                not bad[cell]
                && rates[cell] - 0.5f * (rates[cell - 1] + rates[cell + 1]) > 7.0f * noise
            then
                judge cell

    Grid(rows, columns, marks)

/// Marks the pixels of a chip that lie within `width` of the edge of its detector, whose bounds are in the chip's pixels.
let edge (width: int) (detector: Window) (chip: ChipImage) : Grid<bool> =
    Check.notNegative "the width of the edge" (float width)

    Boxes.like chip.Rates (fun i ->
        let y, x =
            i / chip.Rates.Columns - detector.Row, i % chip.Rates.Columns - detector.Column

        min (min x (detector.Columns - 1 - x)) (min y (detector.Rows - 1 - y)) < width)
