namespace Grizli.Functional.Core

open System
open MathNet.Numerics.Statistics

/// One chip of an exposure, in counts per second. A pixel that is not to be used has a rate of NaN.
[<RequireQualifiedAccess; NoComparison; ReferenceEquality>]
type internal ChipRates =
    { Rate: Grid<float32>
      Error: Grid<float32>
      Flags: Grid<int> }

/// A master sky, scaled and taken out.
[<RequireQualifiedAccess; NoComparison; ReferenceEquality>]
type internal SkyRemoval =
    {
        Chip: ChipRates
        /// The median rate that was taken out.
        Level: float
        /// The part of the chip that gave the scale.
        FreeFraction: float
    }

/// The background of a chip, from the pixels between the spectra.
module internal ChipSky =
    /// How many free pixels on either side of a spectrum give its local background.
    [<Literal>]
    let private Neighbours = 10

    /// Blanks the flagged pixels, and divides by `seconds`. Without errors, takes photon and read noise.
    let rates
        (seconds: float)
        (exposure: float)
        (readNoise: float)
        (mask: int)
        (science: Grid<float32>)
        (error: Grid<float32> option)
        (flags: Grid<int> option)
        : ChipRates =
        let flags = flags |> Option.defaultWith (fun () -> Grid.map (fun _ -> 0) science)
        let perSecond (value: float32) = float32 (float value / seconds)

        let noise (value: float32) =
            float32 (
                sqrt (max 0.0 (float value) / seconds * exposure + readNoise * readNoise)
                / exposure
            )

        let errors =
            match error with
            | Some given -> Grid.map perSecond given
            | None -> Grid.map noise science

        Grid.checkShape "the error image" science.Rows science.Columns errors
        Grid.checkShape "the quality image" science.Rows science.Columns flags

        let usable (cell: int) (value: float32) =
            if flags.Cells[cell] &&& mask = 0 && Single.IsFinite(value + errors.Cells[cell]) then
                perSecond value
            else
                nanf

        { Rate = Grid(science.Rows, science.Columns, Array.mapi usable science.Cells)
          Error = errors
          Flags = flags }

    let private freePixels (beams: AxeBeam[]) (chip: ChipRates) : bool[] =
        let free, columns = Array.map Single.IsFinite chip.Rate.Cells, chip.Rate.Columns

        for beam in beams do
            if beam.Aperture.Use <> ApertureUse.Ignored then
                Aperture.iterate beam.Aperture (Grid.bounds chip.Rate) (fun column row _ _ ->
                    free[row * columns + column] <- false)

        free

    /// Clipped thrice, at three standard deviations.
    let private clippedMedian (values: float32[]) : float32 =
        let clip (kept: float32[]) (_: int) =
            let middle = ArrayStatistics.MedianInplace kept
            let limit = 3.0f * float32 (ArrayStatistics.PopulationStandardDeviation kept)
            kept |> Array.filter (fun value -> abs (value - middle) <= limit)

        ArrayStatistics.MedianInplace(List.fold clip values [ 1..3 ])

    /// Scales a master sky to the pixels outside all apertures. Where it has no light it marks a bad pixel.
    let remove (master: Grid<float32>) (beams: AxeBeam[]) (chip: ChipRates) : SkyRemoval =
        Grid.checkShape "the master sky" chip.Rate.Rows chip.Rate.Columns master
        let rate, sky, free = chip.Rate.Cells, master.Cells, freePixels beams chip
        let isLit (level: float32) = level > 0.0f && Single.IsFinite level

        let ratios =
            [| for cell in 0 .. rate.Length - 1 do
                   if free[cell] && isLit sky[cell] then
                       rate[cell] / sky[cell] |]

        if ratios.Length = 0 then
            Check.fail "no good pixel outside the apertures is left to scale the master sky"

        let scale = clippedMedian ratios

        let remainder =
            Array.map2 (fun value level -> if isLit level then value - scale * level else nanf) rate sky

        { Chip =
            { chip with
                Rate = Grid(master.Rows, master.Columns, remainder) }
          Level = float (scale * ArrayStatistics.MedianInplace(Array.filter isLit sky))
          FreeFraction = float ratios.Length / float rate.Length }

    /// The background under the apertures: in each column, the line between the medians of the free pixels below and
    /// above. A column without a free pixel has none, and becomes NaN.
    let local (beams: AxeBeam[]) (chip: ChipRates) : ChipRates =
        let rows, columns, free = chip.Rate.Rows, chip.Rate.Columns, freePixels beams chip
        let rate, error = Array.copy chip.Rate.Cells, Array.copy chip.Error.Cells

        for column in 0 .. columns - 1 do
            let cellOf (row: int) = row * columns + column
            let anchors = [| 0 .. rows - 1 |] |> Array.filter (fun row -> free[cellOf row])

            // The mean row, the median and its variance, which is π/2 times a mean's.
            let side (picked: int[]) =
                Array.averageBy float picked,
                ArrayStatistics.MedianInplace(picked |> Array.map (fun row -> float rate[cellOf row])),
                Math.PI / 2.0
                * Array.averageBy (fun row -> pown (float error[cellOf row]) 2) picked
                / float picked.Length

            for gap in 0 .. anchors.Length do
                let first = if gap = 0 then 0 else anchors[gap - 1] + 1
                let last = if gap = anchors.Length then rows - 1 else anchors[gap] - 1

                if first <= last then
                    let sides =
                        [ anchors[max 0 (gap - Neighbours) .. gap - 1]
                          anchors[gap .. gap + Neighbours - 1] ]
                        |> List.filter (Array.isEmpty >> not)
                        |> List.map side

                    for row in first..last do
                        let level, variance =
                            match sides with
                            | [ (below, low, lowVariance); (above, high, highVariance) ] ->
                                let t = (float row - below) / (above - below)
                                low + t * (high - low), pown (1.0 - t) 2 * lowVariance + t * t * highVariance
                            | [ (_, level, variance) ] -> level, variance
                            | _ -> nan, nan

                        if Single.IsFinite rate[cellOf row] then
                            rate[cellOf row] <- float32 level
                            error[cellOf row] <- float32 (sqrt variance)

        { chip with
            Rate = Grid(rows, columns, rate)
            Error = Grid(rows, columns, error) }
