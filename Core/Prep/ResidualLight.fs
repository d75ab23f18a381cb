/// Finds the light that is left in an exposure less its model, and weighs the sky by it. Values are in σ of one pixel.
/// They are kept for bins of one line by some tens of pixels, in a grid whose rows follow the dispersion.
module internal Grizli.Functional.Core.ResidualLight

open MathNet.Numerics.Statistics

/// However crowded a frame is, this share of its bins has at least a quarter of the full weight. Otherwise a few bins
/// that are dark by chance would decide.
[<Literal>]
let private LeastSkyShare = 0.2

/// A box that is this far below zero is a hole in the sky, such as an occulting spot, and loses weight as light does.
[<Literal>]
let private DeepHole = 0.25f

/// The weight of each bin, from the light that it may hold. A bin with `faint` light has a quarter.
let weigh (faint: float) (light: float32[]) : float[] =
    let faint =
        max faint (float (ArrayStatistics.QuantileInplace(Array.copy light, LeastSkyShare)))

    light |> Array.map (fun own -> 1.0 / pown (1.0 + pown (float own / faint) 2) 2)

/// As `weigh`, for each block of about so many rows and columns by itself. A patch of bright sky that has been taken for
/// light then keeps its say, and does not sink ever further under the surface.
let weighByBlocks (faint: float) (rows: int, columns: int) (light: Grid<float32>) : float[] =
    let weights = Array.zeroCreate light.Cells.Length

    let split (length: int) (size: int) =
        Array.init length id |> Array.splitInto (max 1 (length / size))

    for down, across in Array.allPairs (split light.Rows rows) (split light.Columns columns) do
        let cells =
            down |> Array.collect (fun row -> Array.map ((+) (row * light.Columns)) across)

        Array.iter2 (Array.set weights) cells (weigh faint (Array.map (Array.get light.Cells) cells))

    weights

/// The most light that any box gives each bin. A box has half-sizes in bins along the dispersion and in lines, and a
/// threshold in σ of its mean. `judge` takes that mean, and the mean over the threshold.
let inline private search
    (boxes: (int * int * float32) list)
    ([<InlineIfLambda>] judge: float32 -> float32 -> float32)
    (totals: Grid<float32>)
    (counts: Grid<float32>)
    : float32[] =
    let light = Array.zeroCreate totals.Cells.Length

    for along, across, threshold in boxes do
        let total, count = Boxes.sum along across totals, Boxes.sum along across counts

        let sigmas =
            Boxes.like total (fun i -> total.Cells[i] / sqrt (max 1.0f count.Cells[i]))

        // Light is never negative, so the boxes below zero tell how uneven the sky is.
        let struct (depth, _) =
            ChipImage.typical (Boxes.like sigmas (fun i -> sigmas.Cells[i] >= 0.0f || count.Cells[i] < 1.0f)) sigmas

        let limit = threshold * max 1.0f (-1.4826f * depth)

        for i in 0 .. light.Length - 1 do
            light[i] <- max light[i] (judge (total.Cells[i] / max 1.0f count.Cells[i]) (sigmas.Cells[i] / limit))

    light

/// The largest value within one cell of each.
let private widen (rows: int) (columns: int) (values: float32[]) : float32[] =
    let alongRows =
        Array.init values.Length (fun i ->
            let before, after = min 1 (i % columns), min 1 (columns - 1 - i % columns)
            max values[i] (max values[i - before] values[i + after]))

    Array.init values.Length (fun i ->
        let before, after = min 1 (i / columns), min 1 (rows - 1 - i / columns)
        max alongRows[i] (max alongRows[i - before * columns] alongRows[i + after * columns]))

/// The size of the mean in and beside the boxes that stand out, from the sums of the residuals and the pixel counts of
/// each bin. What is under the thresholds counts as sky, however uneven.
let detect (totals: Grid<float32>) (counts: Grid<float32>) : float32[] =
    let judge (mean: float32) (score: float32) =
        if score > 1.0f || (score < -1.5f && mean < -DeepHole) then
            abs mean
        else
            0.0f

    search [ 0, 1, 3.5f; 2, 1, 2.7f; 6, 4, 2.2f ] judge totals counts
    |> widen totals.Rows totals.Columns

/// The same with a soft threshold and short boxes, for residuals from a level that each line has to itself. A hard
/// threshold would set that level by the line's darkest stretch of noise.
let estimate (totals: Grid<float32>) (counts: Grid<float32>) : float32[] =
    let judge (mean: float32) (score: float32) =
        max mean (-mean - DeepHole) * score * score / (1.0f + score * score)

    search [ 0, 1, 3.0f; 2, 1, 1.5f ] judge totals counts
