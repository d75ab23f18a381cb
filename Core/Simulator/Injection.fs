namespace Grizli.Functional.Core

open System

/// A segment that was detected in a mosaic with injected sources, and that owes its light to one of them.
[<RequireQualifiedAccess>]
type internal InjectedSegment =
    {
        /// The segment's number in the new detection, from 1.
        Number: int
        /// The index of the injected source.
        Source: int
        /// The injected count rate within the segment.
        InjectedLight: float
        /// The count rate that real sources have within the segment.
        RealLight: float
    }

/// Adds made-up sources to real pixels. Those have the noise of the sky and of reading already, so a source brings only
/// its own Poisson noise.
module internal Injection =
    /// A segment with less than this share of injected light is a peak of the noise in an injected source's wings.
    [<Literal>]
    let private LeastInjectedShare = 0.25

    /// A source as it is seen through the Milky Way's dust.
    let reddened (ebv: float) (source: SyntheticSource) : SyntheticSource =
        let transmission = Extinction.transmission ebv Extinction.DefaultRv

        let dimmed (between: float -> float -> Spectrum) (low: float) (high: float) =
            Spectrum.multiply transmission (between low high)

        { source with
            Between = dimmed source.Between
            ContinuumBetween = dimmed source.ContinuumBetween
            LinesBetween = dimmed source.LinesBetween }

    /// Count rates with their Poisson noise, in its Gaussian limit. `exposure` is the electrons that a unit rate gives.
    let withPoissonNoise (exposure: float) (random: Random) (rates: Grid<float32>) : Grid<float32> =
        Check.positive "the exposure time" exposure
        let cells = Array.copy rates.Cells

        for cell in 0 .. cells.Length - 1 do
            if cells[cell] > 0.0f then
                let rate = float cells[cell]
                cells[cell] <- float32 (RandomStreams.normal rate (sqrt (rate / exposure)) random)

        Grid(rates.Rows, rates.Columns, cells)

    /// A camera as its drizzled mosaic shows it: blurred by the detector's pixel and by the drop, squares whose
    /// variances are a twelfth of their areas. The pixel scale is the detector's, in arcseconds.
    let drizzled (pixelScale: float) (pixfrac: float) (detector: DetectorModel) : DetectorModel =
        let blur = pixelScale * sqrt ((1.0 + pixfrac * pixfrac) / 12.0)

        { detector with
            Psf = Morphology.blur [| Morphology.circular 1.0 blur |] detector.Psf }

    /// A modelled exposure as the simulator sees it. It is already in the frame of its traces.
    let viewOf (pointing: Pointing) : GrismView =
        { Wcs = pointing.FrameWcs
          Configuration = pointing.Grism
          Turns = 0
          Wheel = pointing.WheelAngle }

    /// The sum of two images, where the first has data.
    let addWhereCovered (image: Grid<float32>) (added: Grid<float32>) : Grid<float32> =
        let cells = Array.copy image.Cells

        for cell in 0 .. cells.Length - 1 do
            if cells[cell] <> 0.0f then
                cells[cell] <- cells[cell] + added.Cells[cell]

        Grid(image.Rows, image.Columns, cells)

    /// An exposure with the spectra of some sources in its good pixels, and their variance in its errors. A running
    /// median that was taken out is put back first.
    let intoFrame
        (detector: DetectorModel)
        (random: Random)
        (pointing: Pointing)
        (sources: SyntheticSource[])
        (frame: Frame)
        : Frame =
        let expected = ImageSimulation.grism Work.serial detector (viewOf pointing) sources
        let exposure = detector.Gain * pointing.Identity.Seconds
        let drawn = withPoissonNoise exposure random expected
        let whole = Frame.restoreMedian frame
        let rates, errors = Array.copy whole.Rates.Cells, Array.copy whole.Errors.Cells

        for cell in 0 .. rates.Length - 1 do
            if expected.Cells[cell] > 0.0f && Frame.isGood whole cell then
                rates[cell] <- rates[cell] + drawn.Cells[cell]
                errors[cell] <- Single.Hypot(errors[cell], sqrt (expected.Cells[cell] / float32 exposure))

        Frame.clean
            { whole with
                Rates = Grid(expected.Rows, expected.Columns, rates)
                Errors = Grid(expected.Rows, expected.Columns, errors) }

    /// The segments of a new detection in which injected light outweighs that of real sources, each with the injected
    /// source nearest to its brightest injected pixel. `real` is the mosaic and its map as they were, and `places` are
    /// the sources' pixels.
    let ownSegments
        (real: Grid<float32>, realMap: Grid<int64>)
        (injected: Grid<float32>)
        (places: PixelPoint[])
        (detected: Grid<int>)
        : InjectedSegment[] =
        let count = Array.max detected.Cells + 1
        let added, ofSources = Array.zeroCreate<float> count, Array.zeroCreate<float> count
        let before, peaks = Array.zeroCreate<float> count, Array.create count -1

        for cell in 0 .. detected.Cells.Length - 1 do
            let number = detected.Cells[cell]

            if number > 0 then
                added[number] <- added[number] + float injected.Cells[cell]
                before[number] <- before[number] + float real.Cells[cell]

                if realMap.Cells[cell] > 0L then
                    ofSources[number] <- ofSources[number] + float real.Cells[cell]

                if peaks[number] < 0 || injected.Cells[cell] > injected.Cells[peaks[number]] then
                    peaks[number] <- cell

        let nearestTo (cell: int) =
            let peak = PixelPoint(float (cell % real.Columns), float (cell / real.Columns))

            [| 0 .. places.Length - 1 |]
            |> Array.minBy (fun i -> Offset.distance places[i] peak)

        [| for number in 1 .. count - 1 do
               let least =
                   max ofSources[number] (LeastInjectedShare * (added[number] + before[number]))

               if added[number] > max 0.0 least then
                   { InjectedSegment.Number = number
                     InjectedSegment.Source = nearestTo peaks[number]
                     InjectedSegment.InjectedLight = added[number]
                     InjectedSegment.RealLight = max 0.0 ofSources[number] } |]

    /// A map in which each segment's number is replaced by the id at that index.
    let renumber (ids: int64[]) (detected: Grid<int>) : Grid<int64> =
        let cells = Array.zeroCreate detected.Cells.Length

        for cell in 0 .. cells.Length - 1 do
            cells[cell] <- ids[detected.Cells[cell]]

        Grid(detected.Rows, detected.Columns, cells)

    /// An exposure's direct image with more f_λ and more segments. A new segment takes its pixels from any old one, and
    /// then grows into empty pixels, as every blotted segment does.
    let intoPicture (flux: Grid<float32>) (ids: Grid<int64>) (picture: BlottedImage) : BlottedImage =
        let light, merged =
            Array.copy picture.Flux.Cells, (Blot.grow Blot.DefaultGrowth ids).Cells

        for cell in 0 .. light.Length - 1 do
            if light[cell] <> 0.0f then
                light[cell] <- light[cell] + flux.Cells[cell]

            if ids.Cells[cell] = 0L && picture.Ids.Cells[cell] <> 0L then
                merged[cell] <- picture.Ids.Cells[cell]

        BlottedImage.create picture.Covers (Grid(ids.Rows, ids.Columns, light)) (Grid(ids.Rows, ids.Columns, merged))
