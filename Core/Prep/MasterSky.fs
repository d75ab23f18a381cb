namespace Grizli.Functional.Core

open System

/// An image of one part of a grism's sky.
[<NoComparison; ReferenceEquality>]
type internal SkyImage =
    {
        Pattern: Grid<float32>
        /// The image has one scale for a whole visit, as the zodiacal light does.
        IsShared: bool
    }

/// The residual sky in each column, after the master images are subtracted.
[<RequireQualifiedAccess; NoComparison; ReferenceEquality>]
type internal ColumnProfile =
    {
        /// NaN where all of a column is masked.
        Measured: float[]
        Smooth: float[]
        /// The error of `Smooth`.
        Error: float[]
    }

/// Subtracts the sky of grism exposures, by a linear least-squares fit of master sky images to the pixels between the
/// spectra (Brammer, Ryan and Pirzkal 2015, WFC3 ISR 2015-17):
///     sky of exposure e = Σ over images k of scale[e, k] · image[k]
/// `subtractColumns` then removes a smooth residual profile along the dispersion.
module internal MasterSky =
    let even (chip: ChipImage) : Grid<float32> = Boxes.like chip.Rates (fun _ -> 1.0f)

    /// Normalises a master sky to a median of 1. Its holes and hot pixels become 1 too.
    let normalise (image: Grid<float32>) : Grid<float32> =
        let struct (median, _) =
            ChipImage.typical (image |> Grid.map (fun value -> not (value > 0.0f))) image

        Check.positive "the median of a master sky" (float median)

        image
        |> Grid.map (fun value ->
            if value > 0.0f && value < 5.0f * median then
                value / median
            else
                1.0f)

    let finite (image: Grid<float32>) : Grid<float32> =
        image |> Grid.map (fun value -> if Single.IsFinite value then value else 0.0f)

    let private dot (mask: Grid<bool>) (a: Grid<float32>) (b: Grid<float32>) : float =
        let masked, a, b = mask.Cells, a.Cells, b.Cells
        let mutable sum = 0.0

        for i in 0 .. masked.Length - 1 do
            if not masked[i] then
                sum <- sum + float a[i] * float b[i]

        sum

    let private subtractImages (images: SkyImage[]) (scales: float[]) (chip: ChipImage) : ChipImage =
        let rates = Array.copy chip.Rates.Cells

        for k in 0 .. images.Length - 1 do
            let pattern, scale = images[k].Pattern.Cells, float32 scales[k]

            for i in 0 .. rates.Length - 1 do
                rates[i] <- rates[i] - scale * pattern[i]

        { chip with
            Rates = Grid(chip.Rates.Rows, chip.Rates.Columns, rates) }

    /// Least squares over all exposures at once: the scale of each image in each exposure.
    let private solve (work: Work) (images: SkyImage[]) (chips: ChipImage[]) (masks: Grid<bool>[]) : float[][] =
        let size = images.Length * chips.Length

        let column (e: int) (k: int) =
            if images[k].IsShared then k else e * images.Length + k

        let g, h = Array.zeroCreate (size * size), Array.zeroCreate size

        let products (e: int) =
            let noise = ChipImage.noise chips[e]
            let weight = if noise > 0.0 then 1.0 / (noise * noise) else 0.0
            let others = Array.append (images |> Array.map _.Pattern) [| chips[e].Rates |]

            images
            |> Array.map (fun image -> others |> Array.map (fun other -> weight * dot masks[e] image.Pattern other))

        for e, sums in Work.map work products [| 0 .. chips.Length - 1 |] |> Array.indexed do
            for k in 0 .. images.Length - 1 do
                h[column e k] <- h[column e k] + sums[k][images.Length]

                for j in 0 .. images.Length - 1 do
                    g[column e k * size + column e j] <- g[column e k * size + column e j] + sums[k][j]

        let scales = LeastSquares.unscaled g h
        Array.init chips.Length (fun e -> Array.init images.Length (fun k -> scales[column e k]))

    /// Fits and masks in turn, until no scale moves by more than `tolerance` or the rounds are used up. It gives the
    /// exposures without their sky, and the scales of each.
    let subtract
        work
        (rounds: int)
        (tolerance: float)
        smear
        (images: SkyImage[])
        (chips: ChipImage[])
        : ChipImage[] * float[][] =
        Check.positive "the number of rounds of the sky fit" (float rounds)

        for chip, image in Array.allPairs chips images do
            Grid.checkShape "the master sky" chip.Rates.Rows chip.Rates.Columns image.Pattern

        let refit (mask: Smear -> ChipImage -> Grid<bool>) (scales: float[][]) : float[][] =
            Array.zip scales chips
            |> Work.map work (fun (own, chip) -> mask smear (subtractImages images own chip))
            |> solve work images chips

        let rec refine (left: int) (scales: float[][]) : float[][] =
            let next = refit SkyLevel.roughMask scales

            let moves =
                Array.map2 (fun a b -> abs (a - b)) (Array.concat scales) (Array.concat next)

            if left <= 1 || Array.max moves <= tolerance then
                next
            else
                refine (left - 1) next

        let scales =
            refine rounds (chips |> Array.map (fun _ -> Array.zeroCreate images.Length))
            |> refit SkyLevel.mask

        Array.map2 (subtractImages images) scales chips, scales

    /// The σ, in pixels, of the Gaussian window of the local linear regression that smooths the column means.
    [<Literal>]
    let private SmoothingSigma = 12.0

    /// The profile from the sum and the count of each column's pixels, whose noise is `scatter`.
    let smoothProfile (scatter: float) (sums: float[]) (counts: float[]) : ColumnProfile =
        let reach = int (4.0 * SmoothingSigma)

        let at (x: int) =
            let mutable w, wu, wuu, wv, wuv, squares = 0.0, 0.0, 0.0, 0.0, 0.0, 0.0

            for k in max 0 (x - reach) .. min (sums.Length - 1) (x + reach) do
                let u = float (k - x) / SmoothingSigma
                let kernel = exp (-0.5 * u * u)
                w <- w + kernel * counts[k]
                wu <- wu + kernel * counts[k] * u
                wuu <- wuu + kernel * counts[k] * (u * u + 0.01) // holds the slope where few columns are left
                wv <- wv + kernel * sums[k]
                wuv <- wuv + kernel * sums[k] * u
                squares <- squares + kernel * kernel * counts[k]

            if w < 10.0 then
                0.0, nan
            else
                w <- w + 10.0 // draws the curve towards 0 as the sky runs out
                (wuu * wv - wu * wuv) / (w * wuu - wu * wu), scatter * sqrt squares / w

        let smooth, errors = Array.init sums.Length at |> Array.unzip

        { Measured = Array.map2 (/) sums counts
          Smooth = smooth
          Error = errors }

    let private profile (byRow: bool) (masked: Grid<bool>) (chip: ChipImage) : ColumnProfile =
        let struct (_, scatter) = ChipImage.typical masked chip.Rates
        SkyLevel.lines byRow 1 masked chip.Rates ||> smoothProfile (float scatter)

    /// Subtracts the smoothed mean of each column's sky, or of each row's where spectra run along the columns.
    let subtractColumns (smear: Smear) (chip: ChipImage) : ChipImage * ColumnProfile =
        let byRow = (smear = Smear.AlongColumns)
        let rough = profile byRow (SkyLevel.roughMask smear chip) chip
        let even = SkyLevel.subtractLines byRow 1 rough.Smooth chip
        let rest = profile byRow (SkyLevel.mask smear even) even

        SkyLevel.subtractLines byRow 1 rest.Smooth even,
        { rest with
            Measured = Array.map2 (+) rough.Smooth rest.Measured
            Smooth = Array.map2 (+) rough.Smooth rest.Smooth }
