namespace Grizli.Functional.Core

open System
open System.Runtime.InteropServices
open System.Runtime.Intrinsics

/// One chip of one exposure, as preprocessing sees it: count rates, their errors and their flags.
[<RequireQualifiedAccess; NoComparison; ReferenceEquality>]
type internal ChipImage =
    {
        Wcs: Wcs
        Rates: Grid<float32>
        Errors: Grid<float32>
        Flags: Grid<int>
        /// The DQ bits that do not make a pixel bad.
        IgnoredFlags: int
    }

/// Box filters: moving sums, and dilation of masks. The cost of a sum does not depend on the box's size.
module internal Boxes =
    /// Adds a row of an image, if it has that one, to `strip` from `start` on.
    let private addRow (sign: float) (image: Grid<float32>) (row: int) (strip: float[]) (start: int) : unit =
        if row >= 0 && row < image.Rows then
            let cells, first, whole =
                image.Cells, row * image.Columns, image.Columns / Lanes.Count

            Lanes.need (start + image.Columns) strip

            for lanes in 0 .. whole - 1 do
                let x = lanes * Lanes.Count
                Lanes.addTo strip (start + x) (Reals.widen (Reals.loadHalf cells (first + x)) * sign)

            for x in whole * Lanes.Count .. image.Columns - 1 do
                strip[start + x] <- strip[start + x] + sign * float cells[first + x]

    /// The sum over the pixels within `up` rows and `across` columns of each pixel. Pixels beyond the edges count as 0.
    let sum (up: int) (across: int) (image: Grid<float32>) : Grid<float32> =
        let rows, columns, cells = image.Rows, image.Columns, image.Cells
        let strip: float[] = Array.zeroCreate (columns + 2 * across + 1)
        let sums = GC.AllocateUninitializedArray<float32> cells.Length

        for y in -up .. rows - 1 do
            addRow 1.0 image (y + up) strip (across + 1)
            addRow -1.0 image (y - up - 1) strip (across + 1)

            if y >= 0 then
                let line = Span(sums, y * columns, columns)
                let coming = ReadOnlySpan(strip, 2 * across + 1, columns)
                let going = ReadOnlySpan(strip, 0, columns)
                let mutable running = 0.0

                for x in 0 .. 2 * across do
                    running <- running + strip[x]

                for x in 0 .. line.Length - 1 do
                    running <- running + (coming[x] - going[x])
                    line[x] <- float32 running

        Grid(rows, columns, sums)

    /// An image of another's shape, from a function of each cell's index.
    let inline like (image: Grid<'T>) ([<InlineIfLambda>] value: int -> 'U) : Grid<'U> =
        let cells = GC.AllocateUninitializedArray<'U> image.Cells.Length

        for i in 0 .. cells.Length - 1 do
            cells[i] <- value i

        Grid(image.Rows, image.Columns, cells)

    /// An image plus a multiple of another.
    let addScaled (factor: float) (added: Grid<float32>) (image: Grid<float32>) : Grid<float32> =
        Grid.checkShape "the image that is added" image.Rows image.Columns added
        like image (fun i -> image.Cells[i] + float32 factor * added.Cells[i])

    /// Marks in `into` what is marked in `from`, which is as long.
    let private mark (from: ReadOnlySpan<bool>) (into: Span<bool>) : unit =
        let some = MemoryMarshal.Cast<bool, Vector256<byte>> from
        let all = MemoryMarshal.Cast<bool, Vector256<byte>> into

        for i in 0 .. some.Length - 1 do
            all[i] <- all[i] ||| some[i]

        for i in some.Length * Vector256<byte>.Count .. from.Length - 1 do
            into[i] <- into[i] || from[i]

    /// Dilates a mask: marks the pixels within `reach` rows and columns of a marked one.
    let grow (reach: int) (marks: Grid<bool>) : Grid<bool> =
        let rows, columns, across = marks.Rows, marks.Columns, min reach marks.Columns

        // Rounded up to whole vectors, with room for the reach on either side.
        let length = (columns + 31) / 32 * 32
        let line, wide = Array.zeroCreate (length + 2 * across), Array.zeroCreate length
        let cells = Array.zeroCreate marks.Cells.Length

        for y in 0 .. rows - 1 do
            Array.blit marks.Cells (y * columns) line across columns
            Array.Clear wide

            for shift in 0 .. 2 * across do
                mark (ReadOnlySpan(line, shift, length)) (Span wide)

            for row in y - min reach y .. y + min reach (rows - 1 - y) do
                mark (ReadOnlySpan(wide, 0, columns)) (Span(cells, row * columns, columns))

        Grid(rows, columns, cells)

module internal ChipImage =
    /// The pixels that are flagged, not finite, or without an error.
    let badPixels (chip: ChipImage) : Grid<bool> =
        let rates, errors, flags = chip.Rates.Cells, chip.Errors.Cells, chip.Flags.Cells

        Boxes.like chip.Rates (fun i ->
            flags[i] &&& ~~~chip.IgnoredFlags <> 0
            || not (errors[i] > 0.0f && abs (rates[i] + errors[i]) < infinityf))

    let create
        (wcs: Wcs)
        (rates: Grid<float32>)
        (errors: Grid<float32>)
        (flags: Grid<int>)
        (ignoredFlags: int)
        : ChipImage =
        Grid.checkShape "ERR" rates.Rows rates.Columns errors
        Grid.checkShape "DQ" rates.Rows rates.Columns flags

        { Wcs = wcs
          Rates = rates
          Errors = errors
          Flags = flags
          IgnoredFlags = ignoredFlags }

    /// Sets errors of 0 to 1. It is for errors that were truncated to whole numbers, where 0 stands for anything under
    /// 1.
    let unrounded (chip: ChipImage) : ChipImage =
        { chip with
            Errors = chip.Errors |> Grid.map (fun error -> if error = 0.0f then 1.0f else error) }

    let withWcs (wcs: Wcs) (chip: ChipImage) : ChipImage = { chip with Wcs = wcs }

    let scale (factor: float) (chip: ChipImage) : ChipImage =
        let times (image: Grid<float32>) =
            Boxes.like image (fun i -> float32 (factor * float image.Cells[i]))

        if factor = 1.0 then
            chip
        else
            { chip with
                Rates = times chip.Rates
                Errors = times chip.Errors }

    let subtract (image: Grid<float32>) (chip: ChipImage) : ChipImage =
        { chip with
            Rates = Boxes.like image (fun i -> chip.Rates.Cells[i] - image.Cells[i]) }

    let flag (bits: int) (marks: Grid<bool>) (chip: ChipImage) : ChipImage =
        { chip with
            Flags = Boxes.like marks (fun i -> chip.Flags.Cells[i] ||| (if marks.Cells[i] then bits else 0)) }

    let clear (bits: int) (chip: ChipImage) : ChipImage =
        { chip with
            Flags = Boxes.like chip.Flags (fun i -> chip.Flags.Cells[i] &&& ~~~bits) }

    /// Adds the flags of a map of bad pixels.
    let addFlags (flags: Grid<int>) (chip: ChipImage) : ChipImage =
        Grid.checkShape "the map of bad pixels" chip.Rates.Rows chip.Rates.Columns flags

        { chip with
            Flags = Boxes.like flags (fun i -> chip.Flags.Cells[i] ||| flags.Cells[i]) }

    let count (marks: Grid<bool>) : int = marks.Values.Span.Count true

    /// Pixels that are not finite become 0, with `bits` among their flags.
    let finite (bits: int) (chip: ChipImage) : ChipImage =
        let lost =
            Boxes.like chip.Rates (fun i -> not (Single.IsFinite(chip.Rates.Cells[i] + chip.Errors.Cells[i])))

        let zeroed (image: Grid<float32>) =
            Boxes.like image (fun i -> if lost.Cells[i] then 0.0f else image.Cells[i])

        if count lost = 0 then
            chip
        else
            { flag bits lost chip with
                Rates = zeroed chip.Rates
                Errors = zeroed chip.Errors }

    /// Divides an image by a flat. The result is NaN where the flat is below a tenth, or above ten.
    let divide (flat: Grid<float32>) (image: Grid<float32>) : Grid<float32> =
        Grid.checkShape "the flat" image.Rows image.Columns flat

        Boxes.like image (fun i ->
            if flat.Cells[i] > 0.1f && flat.Cells[i] < 10.0f then
                image.Cells[i] / flat.Cells[i]
            else
                nanf)

    /// Converts data numbers to electrons. The result is NaN where the gain is below a tenth, or above ten.
    let timesGain (gain: Grid<float32>) (image: Grid<float32>) : Grid<float32> =
        divide (gain |> Grid.map (fun electrons -> 1.0f / electrons)) image

    /// Divides by a flat. Pixels that it cannot correct get `bits`.
    let flatten (bits: int) (flat: Grid<float32>) (chip: ChipImage) : ChipImage =
        finite
            bits
            { chip with
                Rates = divide flat chip.Rates
                Errors = divide flat chip.Errors }

    /// Flags a box of `size` pixels around each one whose persistence is over `threshold` errors, and tells how many
    /// that makes. The model is subtracted, and added to the errors.
    let persistence
        (bits: int)
        (threshold: float)
        (size: int)
        (model: Grid<float32>)
        (chip: ChipImage)
        : ChipImage * int =
        Grid.checkShape "the persistence" chip.Rates.Rows chip.Rates.Columns model
        Check.notNegative "the size of the persistence mask" (float size)

        let afterimage =
            model
            |> Grid.map (fun rate -> if rate > 0.0f && Single.IsFinite rate then rate else 0.0f)

        let marks =
            Boxes.like afterimage (fun i -> afterimage.Cells[i] > float32 threshold * chip.Errors.Cells[i])
            |> Boxes.grow (size / 2)

        { flag bits marks (subtract afterimage chip) with
            Errors = Boxes.like afterimage (fun i -> Single.Hypot(chip.Errors.Cells[i], afterimage.Cells[i])) },
        count marks

    /// The median and the deviation (1.4826 MAD) of a sample of the pixels that are not masked; zeros if there are none.
    let typical (mask: Grid<bool>) (image: Grid<float32>) : struct (float32 * float32) =
        let median (values: float32[]) =
            MathNet.Numerics.Statistics.ArrayStatistics.MedianInplace values

        // The step is odd, so that the sample does not keep to the same columns of an image of even width.
        let sample =
            [| for i in 0 .. (image.Cells.Length / 30_000) ||| 1 .. image.Cells.Length - 1 do
                   if not mask.Cells[i] && Single.IsFinite image.Cells[i] then
                       image.Cells[i] |]

        if sample.Length = 0 then
            0.0f, 0.0f
        else
            let middle = median sample
            middle, 1.4826f * median (sample |> Array.map (fun value -> abs (value - middle)))

    /// The typical error of a good pixel, or 0.
    let noise (chip: ChipImage) : float =
        let struct (error, _) = typical (badPixels chip) chip.Errors
        float error

    let outline (chips: Wcs[]) : Outline =
        let corners (wcs: Wcs) =
            let right, top = float wcs.Columns - 0.5, float wcs.Rows - 0.5

            [| PixelPoint(-0.5, -0.5)
               PixelPoint(right, -0.5)
               PixelPoint(right, top)
               PixelPoint(-0.5, top) |]
            |> Array.map (Wcs.toSky wcs)

        Outline(Array.map corners chips)

    /// The share of the first outline's area that the second covers.
    let overlap (first: Outline) (second: Outline) : float =
        let area (outline: Outline) =
            let struct (_, area) = Outline.cover outline
            area

        if Outline.touch 0.0 first second then
            (area first + area second - area (Outline.union [| first; second |]))
            / area first
        else
            0.0
