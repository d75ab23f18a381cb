namespace Grizli.Functional.Core

open System

/// What spoils one chip of one exposure.
[<RequireQualifiedAccess; NoComparison; NoEquality>]
type internal FrameFlaws =
    {
        Detector: DetectorFlaws
        Blemishes: Blemish[]
        /// Stripes of unit rms.
        Stripes: Grid<float32> option
        Saturates: bool
        /// A count rate that is subtracted from every pixel.
        Pedestal: float
    }

/// SCI, ERR and DQ.
[<RequireQualifiedAccess; NoComparison; NoEquality>]
type internal SimulatedFrame =
    { Science: Grid<float32>
      Errors: Grid<float32>
      Flags: Grid<int> }

/// Reads out a frame with its flaws. Each pixel's noise is the same number of σ as in a frame without them.
module internal FlawedReadout =
    /// The factor by which a slope's noise grows when reads are dropped from its ramp.
    [<Literal>]
    let private CutRampNoise = 1.2f

    /// The count rates with the blemishes' charge and cut off at saturation, each pixel's flags, and whether its ramp
    /// was cut.
    let private collect (readout: Readout) (flaws: FrameFlaws) (rates: Grid<float32>) : float32[] * int[] * bool[] =
        let perElectron = 1.0 / (readout.Seconds * readout.DetectorModel.Gain)
        let cells = Array.copy rates.Cells
        let flags, isCut = Array.zeroCreate cells.Length, Array.zeroCreate cells.Length

        for blemish in flaws.Blemishes do
            cells[blemish.Cell] <- cells[blemish.Cell] + float32 (blemish.Electrons * perElectron)
            flags[blemish.Cell] <- flags[blemish.Cell] ||| blemish.Flags
            isCut[blemish.Cell] <- isCut[blemish.Cell] || blemish.IsRampCut

        let fills = float32 (flaws.Detector.FullWell * perElectron)
        let fillsInOneRead = fills * float32 flaws.Detector.Reads

        for cell in 0 .. cells.Length - 1 do
            if flaws.Saturates && cells[cell] > fillsInOneRead then
                cells[cell] <- fillsInOneRead
                flags[cell] <- flags[cell] ||| flaws.Detector.Flags.Saturated
            elif flaws.Saturates && cells[cell] > fills then
                flags[cell] <- flags[cell] ||| flaws.Detector.Flags.PartlySaturated
                isCut[cell] <- true

        cells, flags, isCut

    /// The frame of some count rates that include the sky. The readout's own sky is not used.
    let read
        (work: Work)
        (readout: Readout)
        (name: string)
        (flaws: FrameFlaws)
        (rates: Grid<float32>)
        : SimulatedFrame =
        let dark = { readout with Sky = 0.0 }
        let cells, flags, isCut = collect readout flaws rates
        let expected = Grid(rates.Rows, rates.Columns, cells)

        let science, errors =
            ImageSimulation.read work dark name expected, ImageSimulation.errors dark expected

        let fileUnit, pedestal = float32 readout.Unit, float32 flaws.Pedestal

        let stripeRms =
            float32 (flaws.Detector.StripeNoise / (readout.Seconds * readout.DetectorModel.Gain))

        for cell in 0 .. cells.Length - 1 do
            let growth = if isCut[cell] then CutRampNoise else 1.0f
            let noise = growth * (science.Cells[cell] - fileUnit * cells[cell])

            let stripe =
                match flaws.Stripes with
                | Some stripes -> stripeRms * stripes.Cells[cell]
                | None -> 0.0f

            if flags[cell] &&& flaws.Detector.Flags.Blank <> 0 then
                science.Cells[cell] <- Single.NaN
                errors.Cells[cell] <- Single.NaN
            else
                science.Cells[cell] <- fileUnit * (cells[cell] + stripe - pedestal) + noise
                errors.Cells[cell] <- growth * errors.Cells[cell]

        { Science = science
          Errors = errors
          Flags = Grid(rates.Rows, rates.Columns, flags) }

    /// The variances that photons and reading add to each pixel of a frame of count rates.
    let variances (readout: Readout) (errors: Grid<float32>) : Grid<float32> * Grid<float32> =
        let detector = readout.DetectorModel

        let reading =
            float32 (pown (detector.ReadNoise / (readout.Seconds * detector.Gain)) 2)

        errors |> Grid.map (fun error -> error * error - reading), errors |> Grid.map (fun _ -> reading)
