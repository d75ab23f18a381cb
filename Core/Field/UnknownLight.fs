/// Finds the spectra of sources that lie beyond the direct image, and lowers the weight of their pixels. Light counts as
/// theirs if such a source could put it there, if it runs on along the dispersion as no emission line does, and if it
/// is far more than the direct image allows the known sources.
module internal Grizli.Functional.Core.UnknownLight

open System

/// The length in pixels of the running median along the dispersion. A feature under half as long does not move it.
[<Literal>]
let private Length = 41

/// How many times its flat-spectrum model a known source's continuum may be.
[<Literal>]
let private Allowance = 2.0f

/// The σ by which the median, averaged over three rows, must stand out.
[<Literal>]
let private Threshold = 4.0f

/// The rows, and the columns, by which found light is spread to cover its fainter edges.
[<Literal>]
let private SpreadRows = 2

[<Literal>]
let private SpreadColumns = 8

/// The rows by which a source's size and its trace's curvature may take light from its order's mean row.
[<Literal>]
let private Slack = 12

/// A shorter run of empty pixels is a hole in the direct image, and hides no source.
[<Literal>]
let private LeastGap = 8

/// The multiple of the unknown light that is added to a pixel's error. It is above 1 because the light is not noise: it
/// has the same sign in all the pixels of a spectrum.
[<Literal>]
let private ErrorFactor = 5.0f

/// For each row of the direct image, the running count of its empty pixels. Each row has one more entry than columns.
let private emptyCounts (picture: BlottedImage) : int[][] =
    let flux = picture.Flux

    Array.init flux.Rows (fun row ->
        Array.sub flux.Cells (row * flux.Columns) flux.Columns
        |> Array.scan (fun count value -> if value = 0.0f then count + 1 else count) 0)

/// Whether any order of a source that the direct image does not cover could fall on a row and a column of the frame.
/// The sky beyond the padded frame is taken to be covered as that frame's edge is.
let private reachable (pointing: Pointing) (picture: BlottedImage) : int -> int -> bool =
    let counts, box = emptyCounts picture, picture.Covers

    let hasGap (row: int) (first: int) (last: int) =
        let line = counts[Math.Clamp(row - box.Row, 0, box.Rows - 1)]
        let start = Math.Clamp(first - box.Column, 0, max 0 (box.Columns - LeastGap))

        let finish =
            Math.Clamp(last - box.Column + 1, min LeastGap box.Columns, box.Columns)

        line[finish] - line[start] >= LeastGap

    let orders =
        [| for order in pointing.Grism.Orders do
               let trace = Pointing.lit 0.05 pointing order

               if trace.Dx.Length > 0 then
                   int (Array.min trace.Dx) - Slack, int (Array.max trace.Dx) + Slack, int (Array.average trace.Dy) |]

    fun row column ->
        orders
        |> Array.exists (fun (first, last, rise) ->
            hasGap (row - rise - Slack) (column - last) (column - first)
            || hasGap (row - rise + Slack) (column - last) (column - first))

/// The running median of what the known sources cannot account for.
let private excess (model: Grid<float32>) (frame: Frame) : Grid<float32> =
    Grid.init (Grid.bounds model) (fun row column ->
        let cell = row * model.Columns + column

        if Frame.isGood frame cell then
            frame.Rates.Cells[cell] - Allowance * model.Cells[cell]
        else
            nanf)
    |> RunningMedian.estimate
        Work.serial
        { RunningMedian.defaults with
            Footprint = RunningMedian.footprint Length 0 }
        frame.Errors

/// The count rate of unknown sources in each pixel, as far as it is found; zero elsewhere. `model` holds every known
/// source with a flat spectrum.
let find (pointing: Pointing) (picture: BlottedImage) (model: Grid<float32>) (frame: Frame) : Grid<float32> =
    let rows, columns = model.Rows, model.Columns
    let median, isReachable = (excess model frame).Cells, reachable pointing picture
    let light = Array.zeroCreate<float32> median.Length

    // A median's error is √(π/2) times a mean's.
    let limit = Threshold * float32 (sqrt (0.5 * Math.PI / float (3 * Length)))

    for row in 1 .. rows - 2 do
        for column in 0 .. columns - 1 do
            let cell = row * columns + column
            let level = (median[cell - columns] + median[cell] + median[cell + columns]) / 3.0f

            if
                Frame.isGood frame cell
                && level > limit * frame.Errors.Cells[cell]
                && isReachable row column
            then
                for y in max 0 (row - SpreadRows) .. min (rows - 1) (row + SpreadRows) do
                    for x in max 0 (column - SpreadColumns) .. min (columns - 1) (column + SpreadColumns) do
                        light[y * columns + x] <- max light[y * columns + x] level

    Grid(rows, columns, light)

/// Adds a multiple of the unknown light to each pixel's error, in quadrature.
let downweight (light: Grid<float32>) (frame: Frame) : Frame =
    let raised (error: float32) (rate: float32) =
        if error > 0.0f && rate > 0.0f then
            Single.Hypot(error, ErrorFactor * rate)
        else
            error

    { frame with
        Errors = Grid(light.Rows, light.Columns, Array.map2 raised frame.Errors.Cells light.Cells) }

/// The share of a frame's pixels that hold unknown light.
let share (light: Grid<float32>) : float =
    float (light.Cells |> Array.sumBy (fun rate -> if rate > 0.0f then 1 else 0))
    / float light.Cells.Length
