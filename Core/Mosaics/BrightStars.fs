/// The cores, the spikes and the mean image of stars in WFC3/IR's direct exposures.
module internal Grizli.Functional.Core.BrightStars

open System

[<Literal>]
let private Saturated = 256

/// The spikes lie at 45° on the sky, and so at ±48.2° from the rows of the oblong pixels. Radians.
[<Literal>]
let private SpikeAngle = 0.841

/// Pixels to either side of a spike.
[<Literal>]
let SpikeHalfWidth = 3.5

/// The radius, in pixels, within which a star's core is not masked.
[<Literal>]
let SparedCore = 7.0

/// Replaces the bad pixels in and beside each saturated core by the PSF that fits the good pixels around it. What no
/// star explains is left as it is. It gives the frame, its bad pixels, and the number of stars.
let mend (psfs: PsfGrid) (bad: Grid<bool>) (frame: Frame) : Frame * Grid<bool> * int =
    let rows, columns = bad.Rows, bad.Columns
    let marked = frame.Flags.Cells |> Array.map (fun flags -> flags &&& Saturated <> 0)

    let seeds =
        [| for cell in 0 .. marked.Length - 1 do
               if marked[cell] then
                   cell |]

    let known =
        Array.map2 (fun isBad rate -> if isBad then nanf else rate) bad.Cells frame.Rates.Cells

    seeds |> Array.iter (fun cell -> known[cell] <- nanf)

    let rates, errors, stillBad =
        Array.copy frame.Rates.Cells, Array.copy frame.Errors.Cells, Array.copy bad.Cells

    let repairOne (core: int[]) =
        let shape = Ellipse.ofCells columns (fun _ -> 1.0) core

        let start, radius =
            PixelPoint(shape.X, shape.Y), int (ceil (sqrt (float core.Length / Math.PI)))

        let psf = Psf.at true start psfs
        let star, flux = Psf.locate (radius + 5) start (Grid(rows, columns, known)) psf
        let window = Window.overlap (Psf.around (radius + 2) star) (Grid.bounds bad)
        let model = Psf.image star window psf |> Array.map ((*) (flux / Psf.total psf))

        let good, lost =
            model
            |> Array.mapi (fun k value ->
                (window.Row + k / window.Columns) * columns + window.Column + k % window.Columns, value)
            |> Array.partition (fun (cell, _) -> Single.IsFinite known[cell])

        let squares (value: int * float -> float) =
            good |> Array.sumBy (fun pixel -> pown (value pixel) 2)

        let signal = squares (fun (cell, _) -> float known[cell])

        // A star accounts for nine tenths of the square of the light around its core, and stands well above the noise.
        let isStar =
            squares (fun (cell, value) -> float known[cell] - value) < 0.1 * signal
            && signal > 25.0 * squares (fun (cell, _) -> float errors[cell])

        if isStar then
            let noise = good |> Array.map (fun (cell, _) -> errors[cell]) |> Array.max

            for cell, value in lost do
                rates[cell] <- float32 value
                errors[cell] <- max noise (0.1f * float32 value)
                stillBad[cell] <- false

        isStar

    let count =
        ConnectedComponents.takeInPlace 1 columns marked seeds
        |> Array.filter (fun core -> core.Length <= 400 && repairOne core)
        |> Array.length

    { frame with
        Rates = Grid(rows, columns, rates)
        Errors = Grid(rows, columns, errors) },
    Grid(rows, columns, stillBad),
    count

/// Adds the diffraction spikes of stars, each with its AB magnitude, to a chip's bad pixels. A spike is 67 pixels long
/// at magnitude 17, and grows as the root of the flux.
let maskSpikes
    (halfWidth: float)
    (spared: float)
    (chip: Wcs)
    (stars: (SkyPoint * float)[])
    (bad: Grid<bool>)
    : Grid<bool> =
    Check.notNegative "the half-width of a spike" halfWidth
    Check.notNegative "the radius that spikes spare" spared
    let cells = Array.copy bad.Cells
    let struct (sin, cos) = Math.SinCos SpikeAngle

    for sky, magnitude in stars do
        let star, length =
            Wcs.toPixel chip sky, 67.0 * 10.0 ** (0.2 * (17.0 - min 17.0 magnitude))

        if star.IsFinite then
            let window =
                Window.overlap (Ellipse.box length (Ellipse.circle star.X star.Y)) (Grid.bounds bad)

            for y in window.Row .. window.Row + window.Rows - 1 do
                for x in window.Column .. window.Column + window.Columns - 1 do
                    let dx, dy = abs (float x - star.X), abs (float y - star.Y)
                    let along = dx * cos + dy * sin

                    if abs (dy * cos - dx * sin) <= halfWidth && along > spared && along <= length then
                        cells[y * bad.Columns + x] <- true

    Grid(bad.Rows, bad.Columns, cells)

/// The mean star of some chips, drizzled north up onto an odd number of pixels that spans `size` arcseconds. Its unit is
/// the star's whole light. The stars lie all over each chip, at phases that fill a pixel evenly.
let meanPsf (rules: DrizzleRules) (scale: float) (size: float) (psfs: PsfGrid) (chips: Wcs[]) : Grid<float32> =
    Check.positive "the size of a PSF" size
    Check.positive "the pixel scale of a PSF" scale
    let side, count = 2 * int (round (0.5 * size / scale)) + 1, 64
    let sums = DrizzleSums(side, side, 1, false)

    for k in 0 .. count - 1 do
        let chip = chips[k * chips.Length / count]

        // The cells of an 8 × 8 grid, in an order that scatters each chip's share.
        let position (cell: int) (length: int) (phase: int) =
            floor ((float cell + 0.5) / 8.0 * float length) + (float phase + 0.5) / 8.0

        let star =
            PixelPoint(position (k * 27 % 8) chip.Columns (k % 8), position (k * 27 / 8 % 8) chip.Rows (k / 8))

        let window = Psf.around (int (0.8 * size / Wcs.pixelScale chip) + 2) star
        let psf = Psf.at true star psfs
        let light = Psf.image star window psf |> Array.map ((*) (1.0 / Psf.total psf))

        let map =
            PixelMap.between (Wcs.slice window chip) (Wcs.northUp (Wcs.toSky chip star) scale side side)

        let input: DrizzleInput =
            { Layers = [| Raster.Of(Grid(window.Rows, window.Columns, light)) |]
              Weight = None
              Variance = None }

        Drizzle.addInPlace
            { rules with
                Scaling = AreaScaling.Local }
            map
            input
            sums

    Drizzle.image 0 sums |> Grid.map float32
