namespace Grizli.Functional.Core

open System
open MathNet.Numerics.Statistics

/// Divides each row of an image, or each column, into equal parts. A value for each part is kept in a grid with a row
/// for each part of a line, and a column for each line.
[<Struct>]
type internal LineParts = { ByRow: bool; Parts: int }

module internal LineParts =
    let lineCount (image: Window) (parts: LineParts) : int =
        if parts.ByRow then image.Rows else image.Columns

    /// A term for each row and one for each column. Their sum is the cell of the part that holds a pixel.
    let terms (image: Window) (parts: LineParts) : int[] * int[] =
        let lines = lineCount image parts

        let along (length: int) =
            Array.init length (fun k -> k * parts.Parts / length * lines)

        if parts.ByRow then
            Array.init image.Rows id, along image.Columns
        else
            along image.Rows, Array.init image.Columns id

    /// Adds a multiple of each part's value to its pixels.
    let addInPlace (factor: float32) (byRow: bool) (values: Grid<float32>) (image: Grid<float32>) : unit =
        let parts = { ByRow = byRow; Parts = values.Rows }
        Check.sameLength "the values of the lines" (lineCount (Grid.bounds image) parts) values.Columns
        let (ofRow, ofColumn), cells = terms (Grid.bounds image) parts, image.Cells

        for y in 0 .. image.Rows - 1 do
            for x in 0 .. image.Columns - 1 do
                let i = y * image.Columns + x
                cells[i] <- cells[i] + factor * values.Cells[ofRow[y] + ofColumn[x]]

/// What is measured in a grism exposure whose sky is roughly subtracted.
[<RequireQualifiedAccess; NoComparison>]
type internal ResidualSkyRules =
    {
        Smear: Smear
        /// The lines that are read at once, and the amplifiers that share each, if there are 1/f stripes.
        Readout: LineParts option
        /// Whether the sky has a profile along the dispersion: the column average.
        HasProfile: bool
        /// The distance between the knots of the smooth sky, in pixels.
        KnotSpacing: int
        /// The spectra are so long that they cover most of the frame. Any excess is then taken for their light, and
        /// none for the sky's own unevenness.
        IsFilled: bool
        Rounds: int
    }

/// The sky and the stripes of a chip, in its own units.
[<RequireQualifiedAccess; NoComparison; ReferenceEquality>]
type internal ResidualSky =
    {
        Rules: ResidualSkyRules
        Bounds: Window
        /// As `LineParts` keeps them. Zeros if there is no read-out.
        Stripes: Grid<float32>
        Profile: Grid<float32>
        /// The knots of a `SkySurface`, whose rows follow one another along the dispersion.
        Knots: Grid<float>
    }

/// Measures the sky and the 1/f stripes of a grism exposure in the data less the model of its sources. A pixel's weight
/// falls with the light that it may still hold: the model's error, and what the model lacks, such as the wings of
/// galaxies and the spectra of sources beyond the direct image. That light is sought in the residuals, in turn with the
/// stripes, the profile along the dispersion and a smooth surface. Values are in σ of one pixel.
module internal ResidualSky =
    /// Weights and light are kept for bins of one line by about so many pixels along the dispersion.
    [<Literal>]
    let private BinLength = 32

    /// The error of the model, as a share of its light.
    [<Literal>]
    let private ModelError = 0.15

    /// A bin that may hold so much light has a quarter of the full weight.
    [<Literal>]
    let private FaintLight = 0.03

    /// The same for stripes that cross the spectra. Faint light hardly changes from one of those lines to the next, and
    /// each line needs many pixels.
    [<Literal>]
    let private FaintLightAcross = 0.15

    /// However crowded a frame is, this share of its bins has at least that weight. Otherwise a few bins that are dark
    /// by chance would decide.
    [<Literal>]
    let private LeastSkyShare = 0.2

    /// Residuals are limited to this, so that a cosmic ray counts for little.
    [<Literal>]
    let private LargestResidual = 5.0f

    /// A box that is this far below zero is a hole in the sky, such as an occulting spot, and loses weight as light does.
    [<Literal>]
    let private DeepHole = 0.25f

    /// The boxes in which light is sought: their half-sizes in bins along the dispersion and in lines, and a threshold
    /// in σ of the box's mean.
    let private boxes () : (int * int * float32) list = [ 0, 1, 3.5f; 2, 1, 2.7f; 6, 4, 2.2f ]

    /// The present values of one term of the sky, with the `LineParts.terms` of its parts.
    [<NoComparison; ReferenceEquality>]
    type private Layer =
        { OfRow: int[]
          OfColumn: int[]
          Values: Grid<float32> }

    /// Sums over the good pixels of each part of a layer.
    [<NoComparison; ReferenceEquality>]
    type private Sums =
        { Residuals: float[]
          Weights: float[]
          SquaredWeights: float[]
          Light: float[] }

    /// The data less the model, NaN in bad pixels, and the three terms that are fitted to it.
    [<NoComparison; ReferenceEquality>]
    type private Fit =
        { Data: Grid<float32>
          Stripes: Layer
          Profile: Layer
          Bins: Layer }

    let private layer (image: Window) (parts: LineParts) : Layer =
        let (ofRow, ofColumn), lines =
            LineParts.terms image parts, LineParts.lineCount image parts

        { OfRow = ofRow
          OfColumn = ofColumn
          Values = Grid(parts.Parts, lines, Array.zeroCreate (parts.Parts * lines)) }

    /// The weight of each bin, from the light that it may hold.
    let private weigh (faint: float) (light: float32[]) : float[] =
        let faint =
            max faint (float (ArrayStatistics.QuantileInplace(Array.copy light, LeastSkyShare)))

        light |> Array.map (fun own -> 1.0 / pown (1.0 + pown (float own / faint) 2) 2)

    /// Sums the residuals from all three terms, with each bin's weight and light.
    let private sum (fit: Fit) (binWeights: float[]) (light: float32[]) (over: Layer) : Sums =
        let zeros () =
            Array.zeroCreate<float> over.Values.Cells.Length

        let residuals, weights, squares, lights = zeros (), zeros (), zeros (), zeros ()
        let data, columns = fit.Data.Cells, fit.Data.Columns

        let stripes, profile, surface =
            fit.Stripes.Values.Cells, fit.Profile.Values.Cells, fit.Bins.Values.Cells

        for y in 0 .. fit.Data.Rows - 1 do
            let stripeRow, profileRow = fit.Stripes.OfRow[y], fit.Profile.OfRow[y]
            let binRow, partRow = fit.Bins.OfRow[y], over.OfRow[y]

            for x in 0 .. columns - 1 do
                let bin, k = binRow + fit.Bins.OfColumn[x], partRow + over.OfColumn[x]

                let residual =
                    data[y * columns + x]
                    - stripes[stripeRow + fit.Stripes.OfColumn[x]]
                    - profile[profileRow + fit.Profile.OfColumn[x]]
                    - surface[bin]

                if not (Single.IsNaN residual) then
                    let weight = binWeights[bin]
                    let limited = Single.ClampNative(residual, -LargestResidual, LargestResidual)
                    residuals[k] <- residuals[k] + weight * float limited
                    weights[k] <- weights[k] + weight
                    squares[k] <- squares[k] + weight * weight
                    lights[k] <- lights[k] + weight * float light[bin]

        { Residuals = residuals
          Weights = weights
          SquaredWeights = squares
          Light = lights }

    /// The mean of the data in each part, less the other two terms.
    let private means (own: Layer) (sums: Sums) : float[] =
        own.Values.Cells
        |> Array.mapi (fun k value -> float value + sums.Residuals[k] / max 1e-100 sums.Weights[k])

    let private store (own: Layer) (values: float[]) : unit =
        values |> Array.iteri (fun k value -> own.Values.Cells[k] <- float32 value)

    let private fitStripes (crossSpectra: bool) (fit: Fit) (light: float32[]) : unit =
        let weights = weigh (if crossSpectra then FaintLightAcross else FaintLight) light
        let sums = sum fit weights light fit.Stripes

        let variance (squares: float) (weight: float) =
            if weight > 0.0 then squares / (weight * weight) else 1e6

        StripeFilter.estimate
            { Amplifiers = fit.Stripes.Values.Rows
              Means = means fit.Stripes sums
              Variances = Array.map2 variance sums.SquaredWeights sums.Weights
              Light = Array.map2 (fun light weight -> light / max 1e-100 weight) sums.Light sums.Weights }
        |> store fit.Stripes

    let private fitProfile (fit: Fit) (light: float32[]) : unit =
        let sums = sum fit (weigh FaintLight light) light fit.Profile
        let totals = Array.map2 (*) (means fit.Profile sums) sums.Weights
        store fit.Profile (MasterSky.smoothProfile 1.0 totals sums.Weights).Smooth

    /// The size of the mean in the boxes that stand out, from the sums of the residuals and the pixel counts of each bin.
    let private findLight (isFilled: bool) (totals: Grid<float32>) (counts: Grid<float32>) : float32[] =
        let light = Array.zeroCreate totals.Cells.Length

        for along, across, threshold in boxes () do
            let total, count = Boxes.sum along across totals, Boxes.sum along across counts

            let sigmas =
                Boxes.like total (fun i -> total.Cells[i] / sqrt (max 1.0f count.Cells[i]))

            // Light is never negative, so the boxes below zero tell how uneven the sky is.
            let struct (depth, _) =
                ChipImage.typical (Boxes.like sigmas (fun i -> sigmas.Cells[i] >= 0.0f || count.Cells[i] < 1.0f)) sigmas

            let limit = threshold * (if isFilled then 1.0f else max 1.0f (-1.4826f * depth))

            for i in 0 .. light.Length - 1 do
                let mean = total.Cells[i] / count.Cells[i]

                if sigmas.Cells[i] > limit || (sigmas.Cells[i] < -1.5f * limit && mean < -DeepHole) then
                    light[i] <- max light[i] (abs mean)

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

    /// Fits the smooth surface. Returns its knots, and the light that is then left in each bin.
    let private fitSurface (rules: ResidualSkyRules) (fit: Fit) (light: float32[]) : Grid<float> * float32[] =
        let bins, sums =
            fit.Bins.Values, sum fit (Array.create light.Length 1.0) light fit.Bins

        let levels, length = means fit.Bins sums, fit.Data.Cells.Length / bins.Columns

        let cells (pixels: int) =
            Math.Clamp(int (round (float pixels / float rules.KnotSpacing)), 1, 20)

        let weights =
            Array.map2 (fun weight count -> weight * count / float BinLength) (weigh FaintLight light) sums.Weights

        let knots =
            SkySurface.fit (cells length) (cells bins.Columns) weights (Grid(bins.Rows, bins.Columns, levels))

        (SkySurface.image bins.Rows bins.Columns knots).Cells.CopyTo(bins.Cells, 0)
        let counts = Boxes.like bins (fun i -> float32 sums.Weights[i])

        let totals =
            Boxes.like bins (fun i -> (float32 levels[i] - bins.Cells[i]) * counts.Cells[i])

        knots, findLight rules.IsFilled totals counts |> widen bins.Rows bins.Columns

    /// The error of the model in each bin.
    let private modelErrors (noise: float32) (model: Grid<float32>) (bins: Layer) : float32[] =
        let errors = Array.zeroCreate bins.Values.Cells.Length

        let factor =
            float32 ModelError * float32 errors.Length
            / (noise * float32 model.Cells.Length)

        for y in 0 .. model.Rows - 1 do
            for x in 0 .. model.Columns - 1 do
                let bin = bins.OfRow[y] + bins.OfColumn[x]
                errors[bin] <- errors[bin] + factor * abs model.Cells[y * model.Columns + x]

        errors

    let private start (rules: ResidualSkyRules) (noise: float32) (model: Grid<float32>) (chip: ChipImage) : Fit =
        let bad, bounds = ChipImage.badPixels chip, Grid.bounds chip.Rates
        let byRow = rules.Smear <> Smear.AlongColumns
        let length = if byRow then bounds.Columns else bounds.Rows

        let data =
            Boxes.like bad (fun i ->
                if bad.Cells[i] then
                    nanf
                else
                    (chip.Rates.Cells[i] - model.Cells[i]) / noise)

        let bins =
            layer
                bounds
                { ByRow = byRow
                  Parts = max 1 (length / BinLength) }

        let struct (level, _) = ChipImage.typical bad data
        Array.Fill(bins.Values.Cells, level)

        { Data = data
          Stripes = layer bounds (defaultArg rules.Readout { ByRow = true; Parts = 1 })
          Profile = layer bounds { ByRow = not byRow; Parts = 1 }
          Bins = bins }

    /// Measures a chip's sky and stripes. Without a model, all the sources' light is sought in the data.
    let measure (rules: ResidualSkyRules) (model: Grid<float32> option) (chip: ChipImage) : ResidualSky =
        Check.positive "the number of rounds of the sky fit" (float rules.Rounds)

        rules.Readout
        |> Option.iter (fun readout -> Check.positive "the number of amplifiers" (float readout.Parts))

        let model =
            model |> Option.defaultWith (fun () -> Boxes.like chip.Rates (fun _ -> 0.0f))

        Grid.checkShape "the model" chip.Rates.Rows chip.Rates.Columns model
        let noise = max 1e-20f (float32 (ChipImage.noise chip))
        let fit = start rules noise model chip
        let errors = modelErrors noise model fit.Bins

        let improve (_: Grid<float>, found: float32[]) (_: int) =
            let light = Array.map2 (fun a b -> sqrt (a * a + b * b)) errors found

            for readout in Option.toList rules.Readout do
                fitStripes (readout.ByRow = (rules.Smear = Smear.AlongColumns)) fit light

            if rules.HasProfile then
                fitProfile fit light

            fitSurface rules fit light

        let knots, _ =
            List.fold improve (Grid(0, 0, [||]), Array.zeroCreate errors.Length) [ 1 .. rules.Rounds ]

        { Rules = rules
          Bounds = Grid.bounds chip.Rates
          Stripes = Grid.map ((*) noise) fit.Stripes.Values
          Profile = Grid.map ((*) noise) fit.Profile.Values
          Knots = Grid.map ((*) (float noise)) knots }

    /// The same sky, for a chip from which some stripes are subtracted already.
    let lessStripes (subtracted: Grid<float32>) (sky: ResidualSky) : ResidualSky =
        Grid.checkShape "the stripes" sky.Stripes.Rows sky.Stripes.Columns subtracted

        { sky with
            Stripes = Boxes.like subtracted (fun i -> sky.Stripes.Cells[i] - subtracted.Cells[i]) }

    /// Puts stripes that were subtracted back into a chip.
    let restoreStripes (byRow: bool) (subtracted: Grid<float32>) (chip: ChipImage) : ChipImage =
        let rates = Boxes.like chip.Rates (fun i -> chip.Rates.Cells[i])
        LineParts.addInPlace 1.0f byRow subtracted rates
        { chip with Rates = rates }

    let stripeRms (sky: ResidualSky) : float =
        sqrt (sky.Stripes.Cells |> Array.averageBy (fun offset -> pown (float offset) 2))

    /// The sum of all terms in each pixel.
    let image (sky: ResidualSky) : Grid<float32> =
        let byRow, knots = sky.Rules.Smear <> Smear.AlongColumns, sky.Knots

        let transposed () =
            Array.init knots.Cells.Length (fun k -> knots[k % knots.Rows, k / knots.Rows])

        let sum =
            (if byRow then
                 Grid(knots.Columns, knots.Rows, transposed ())
             else
                 knots)
            |> SkySurface.image sky.Bounds.Rows sky.Bounds.Columns

        LineParts.addInPlace 1.0f (not byRow) sky.Profile sum

        sky.Rules.Readout
        |> Option.iter (fun readout -> LineParts.addInPlace 1.0f readout.ByRow sky.Stripes sum)

        sum
