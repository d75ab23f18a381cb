namespace Grizli.Functional.Core

open System

/// How the sources of an image are drawn out.
type internal Smear =
    | None = 0
    | AlongRows = 1
    | AlongColumns = 2

/// The sky between the sources. Its pixels count alike: their own errors would favour those that came out low.
module internal SkyLevel =
    /// Pixels: how far around a source its sky is taken from.
    [<Literal>]
    let private Around = 60

    /// Sources are sought in a small box, and then in one that suits faint light, against the sky around them and the scatter
    /// of those sums, which allows for correlated noise. Each round takes both from between the last round's sources, and
    /// stands if it leaves a fifth of the pixels.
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
                |> Boxes.sum Around Around

            let count =
                Boxes.like bad (fun i -> if known.Cells[i] then 0.0f else 1.0f)
                |> Boxes.sum Around Around

            let excess =
                Boxes.like bad (fun i -> soft.Cells[i] - area * light.Cells[i] / (count.Cells[i] + 20.0f))

            let high, low = limit known sharp 4.0f, limit known excess 3.0f

            let next =
                widen (Boxes.like bad (fun i -> sharp.Cells[i] > high || excess.Cells[i] > low))

            if ChipImage.count next <= most then next else known

        let plain = limit bad sharp 4.0f
        List.fold deepen (widen (Boxes.like bad (fun i -> sharp.Cells[i] > plain))) [ 1..rounds ]

    /// The pixels that are spoilt, or on or near a plain source, in an image whose sky may still be uneven.
    let roughMask (smear: Smear) (chip: ChipImage) : Grid<bool> = maskIn 1 smear chip

    /// The same with the faint sources too, once the sky is even.
    let mask (smear: Smear) (chip: ChipImage) : Grid<bool> = maskIn 3 smear chip

    /// The mean of the pixels that are not masked, or 0.
    let mean (mask: Grid<bool>) (image: Grid<float32>) : float =
        let mutable sum, count = 0.0, 0

        for i in 0 .. image.Cells.Length - 1 do
            if not mask.Cells[i] then
                sum <- sum + float image.Cells[i]
                count <- count + 1

        sum / float (max 1 count)

    /// Cells of so many arcseconds, in a chip's pixels.
    let cells (height: float) (width: float) (filterRows: int) (filterColumns: int) (wcs: Wcs) : MeshRules =
        Check.positive "the size of a background cell" (min height width)

        { CellRows = max 8 (int (min 1e6 (height / Wcs.pixelScale wcs)))
          CellColumns = max 8 (int (min 1e6 (width / Wcs.pixelScale wcs)))
          FilterRows = filterRows
          FilterColumns = filterColumns }

    /// The chip less a smooth sky, which is measured again once the sources are masked, and that sky's mean.
    let smooth (rules: MeshRules) (smear: Smear) (chip: ChipImage) : ChipImage * float =
        let rough =
            Background.measure Work.serial rules (Some(ChipImage.badPixels chip)) chip.Rates
            |> Background.level

        // Means are of what is left, since the unmasked pixels of a cell need not be centred on it.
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

    /// Takes out a value for each of those stretches.
    let subtractLines (byRow: bool) (parts: int) (values: float[]) (chip: ChipImage) : ChipImage =
        let rows, columns = chip.Rates.Rows, chip.Rates.Columns

        let value (i: int) =
            let y, x = i / columns, i % columns

            values[if byRow then
                       y * parts + x * parts / columns
                   else
                       x * parts + y * parts / rows]

        ChipImage.subtract (Boxes.like chip.Rates (fun i -> float32 (value i))) chip

    /// Removes 1/f noise from a chip whose sky is gone: an offset for each amplifier's share of each line that is read at
    /// once. A share that is three quarters masked takes its line's offset, if that has 25 pixels.
    /// It also gives the offsets' rms.
    let destripe (byRow: bool) (amplifiers: int) (smear: Smear) (chip: ChipImage) : ChipImage * float =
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
        let rough = subtractLines byRow amplifiers (offsets (roughMask smear chip)) chip
        let found = offsets (mask smear rough)
        subtractLines byRow amplifiers found chip, sqrt (found |> Array.averageBy (fun offset -> offset * offset))
