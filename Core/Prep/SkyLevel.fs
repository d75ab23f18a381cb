namespace Grizli.Functional.Core

open System

/// The direction in which the sources of an image are dispersed, if any.
type internal Smear =
    | None = 0
    | AlongRows = 1
    | AlongColumns = 2

/// Measures the sky between the sources, with iterative source masking. Its pixels have equal weights, since weights
/// from their own errors would favour those that fluctuated low.
module internal SkyLevel =
    /// The half-size, in pixels, of the box from which the local sky is taken.
    [<Literal>]
    let private SkyRadius = 60

    /// Masks bad pixels and sources. Sources are detected in sums over a 3 × 3 box and over a larger box that suits
    /// faint light. The thresholds come from the scatter of those sums, which allows for correlated noise. Each round
    /// measures the local sky and the scatter outside the last round's mask, and is accepted if a fifth of the pixels
    /// stay unmasked.
    let private maskIn (rounds: int) (smear: Smear) (chip: ChipImage) : Grid<bool> =
        let bad = ChipImage.badPixels chip
        let struct (level, scatter) = ChipImage.typical bad chip.Rates

        let rates =
            Boxes.like bad (fun i -> if bad.Cells[i] then 0.0f else chip.Rates.Cells[i] - level)

        let sharp, most =
            Boxes.sum 1 1 rates, (4 * bad.Cells.Length + ChipImage.count bad) / 5

        let up, across =
            match smear with
            | Smear.AlongRows -> 1, 15
            | Smear.AlongColumns -> 15, 1
            | _ -> 4, 4

        let soft, area =
            Boxes.sum up across rates, float32 ((2 * up + 1) * (2 * across + 1))

        let limit (known: Grid<bool>) (sums: Grid<float32>) (sigmas: float32) : float32 =
            let struct (middle, sigma) = ChipImage.typical known sums
            middle + sigmas * sigma

        let widen (sources: Grid<bool>) : Grid<bool> =
            let near = Boxes.grow 4 sources
            Boxes.like bad (fun i -> bad.Cells[i] || near.Cells[i] || abs rates.Cells[i] > 5.0f * scatter)

        let deepen (known: Grid<bool>) (_: int) : Grid<bool> =
            let light =
                Boxes.like bad (fun i -> if known.Cells[i] then 0.0f else rates.Cells[i])
                |> Boxes.sum SkyRadius SkyRadius

            let count =
                Boxes.like bad (fun i -> if known.Cells[i] then 0.0f else 1.0f)
                |> Boxes.sum SkyRadius SkyRadius

            let excess =
                Boxes.like bad (fun i -> soft.Cells[i] - area * light.Cells[i] / (count.Cells[i] + 20.0f))

            let high, low = limit known sharp 4.0f, limit known excess 3.0f

            let next =
                widen (Boxes.like bad (fun i -> sharp.Cells[i] > high || excess.Cells[i] > low))

            if ChipImage.count next <= most then next else known

        let plain = limit bad sharp 4.0f
        List.fold deepen (widen (Boxes.like bad (fun i -> sharp.Cells[i] > plain))) [ 1..rounds ]

    /// A mask of the bad pixels and the bright sources, for an image whose sky may still be uneven.
    let roughMask (smear: Smear) (chip: ChipImage) : Grid<bool> = maskIn 1 smear chip

    /// A mask that includes the faint sources too, for an image whose sky is even.
    let mask (smear: Smear) (chip: ChipImage) : Grid<bool> = maskIn 3 smear chip

    /// The mean of the pixels that are not masked, or 0.
    let mean (mask: Grid<bool>) (image: Grid<float32>) : float =
        let mutable sum, count = 0.0, 0

        for i in 0 .. image.Cells.Length - 1 do
            if not mask.Cells[i] then
                sum <- sum + float image.Cells[i]
                count <- count + 1

        sum / float (max 1 count)

    /// A background mesh whose cells are so many arcseconds high and wide, in a chip's pixels.
    let cells (height: float) (width: float) (filterRows: int) (filterColumns: int) (wcs: Wcs) : MeshRules =
        Check.positive "the size of a background cell" (min height width)

        { CellRows = max 8 (int (min 1e6 (height / Wcs.pixelScale wcs)))
          CellColumns = max 8 (int (min 1e6 (width / Wcs.pixelScale wcs)))
          FilterRows = filterRows
          FilterColumns = filterColumns }

    /// The mesh of a grism exposure's sky, with cells of 25.6″.
    let grismCells (wcs: Wcs) : MeshRules = cells 25.6 25.6 3 3 wcs

    /// Subtracts a smooth sky, which is measured a second time with the sources masked. Returns the chip and the sky's
    /// mean.
    let smooth (rules: MeshRules) (smear: Smear) (chip: ChipImage) : ChipImage * float =
        let rough =
            Background.measure Work.serial rules (Some(ChipImage.badPixels chip)) chip.Rates
            |> Background.level

        // The second pass averages the residuals of the first, since the unmasked pixels of a cell need not be centred
        // on it.
        let even = ChipImage.subtract rough chip
        let masked = mask smear even

        let rest =
            Background.measureMean Work.serial rules masked even.Rates |> Background.level

        ChipImage.subtract rest even, mean masked rough + mean masked rest

    /// The sums and the counts of the unmasked pixels in each of `parts` stretches of every row, or of every column.
    let lines (byRow: bool) (parts: int) (mask: Grid<bool>) (image: Grid<float32>) : float[] * float[] =
        let count, length =
            if byRow then
                image.Rows, image.Columns
            else
                image.Columns, image.Rows

        let sums, counts =
            Array.zeroCreate (count * parts), Array.zeroCreate (count * parts)

        for y in 0 .. image.Rows - 1 do
            for x in 0 .. image.Columns - 1 do
                if not mask.Cells[y * image.Columns + x] then
                    let k =
                        if byRow then
                            y * parts + x * parts / length
                        else
                            x * parts + y * parts / length

                    sums[k] <- sums[k] + float image.Cells[y * image.Columns + x]
                    counts[k] <- counts[k] + 1.0

        sums, counts

    /// Subtracts a value from each of the stretches that `lines` sums.
    let subtractLines (byRow: bool) (parts: int) (values: float[]) (chip: ChipImage) : ChipImage =
        let rows, columns = chip.Rates.Rows, chip.Rates.Columns

        let value (i: int) =
            let y, x = i / columns, i % columns

            values[if byRow then
                       y * parts + x * parts / columns
                   else
                       x * parts + y * parts / rows]

        ChipImage.subtract (Boxes.like chip.Rates (fun i -> float32 (value i))) chip

    /// Removes 1/f noise from a sky-subtracted direct image, by an offset for each amplifier's part of each row (or
    /// column) that is read at once. A part that is three quarters masked takes the offset of its whole line, if that
    /// has 25 pixels. Returns the chip and the offsets' rms.
    let destripe (byRow: bool) (amplifiers: int) (chip: ChipImage) : ChipImage * float =
        Check.positive "the number of amplifiers" (float amplifiers)

        let enough =
            0.25 * float (if byRow then chip.Rates.Columns else chip.Rates.Rows)
            / float amplifiers

        let offsets (masked: Grid<bool>) =
            let sums, counts = lines byRow amplifiers masked chip.Rates
            let wholes, wholeCounts = lines byRow 1 masked chip.Rates

            Array.init sums.Length (fun k ->
                if counts[k] >= enough then
                    sums[k] / counts[k]
                elif wholeCounts[k / amplifiers] >= 25.0 then
                    wholes[k / amplifiers] / wholeCounts[k / amplifiers]
                else
                    0.0)

        // A strong stripe passes for a source at first.
        let rough =
            subtractLines byRow amplifiers (offsets (roughMask Smear.None chip)) chip

        let found = offsets (mask Smear.None rough)
        subtractLines byRow amplifiers found chip, sqrt (found |> Array.averageBy (fun offset -> offset * offset))
