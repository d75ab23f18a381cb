namespace Grizli.Functional.Core

open System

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
        /// The spectra are so long that they cover most of the frame.
        IsFilled: bool
        /// No master sky has taken out the sky's structure, so it may stand out as light does.
        IsUneven: bool
    }

/// The terms of a grism exposure's sky, and the weighted fit of each one to the residuals from the others. Values are in
/// σ of one pixel.
module internal SkyFit =
    /// Weights and light are kept for bins of one line by about so many pixels along the dispersion.
    [<Literal>]
    let BinLength = 32

    /// The error of the model, as a share of its light.
    [<Literal>]
    let private ModelError = 0.15

    /// Residuals are limited to this, so that a cosmic ray counts for little.
    [<Literal>]
    let private LargestResidual = 5.0f

    /// The present values of one term of the sky, with the `LineParts.terms` of its parts.
    [<NoComparison; ReferenceEquality>]
    type Layer =
        { OfRow: int[]
          OfColumn: int[]
          Values: Grid<float32> }

    /// Sums over the good pixels of each part of a layer.
    [<NoComparison; ReferenceEquality>]
    type Sums =
        { Residuals: float[]
          Weights: float[]
          SquaredWeights: float[]
          Light: float[] }

    /// The data less the model, NaN in bad pixels, and the three terms that are fitted to it. `Bins` holds the smooth
    /// surface, and any light that is fitted with it.
    [<NoComparison; ReferenceEquality>]
    type Fit =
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

    let store (own: Layer) (values: float[]) : unit =
        values |> Array.iteri (fun k value -> own.Values.Cells[k] <- float32 value)

    let toLevels (lines: int) (means: float[]) (sums: Sums) : LineLevels =
        let variance (squares: float) (weight: float) =
            if weight > 1e-100 then squares / (weight * weight) else 1e6

        { Lines = lines
          Means = means
          Variances = Array.map2 variance sums.SquaredWeights sums.Weights
          Doubts = Array.map2 (fun light weight -> light / max 1e-100 weight) sums.Light sums.Weights }

    let fitCrossingStripes (fit: Fit) (weights: float[]) (light: float32[]) : unit =
        let sums = sum fit weights light fit.Stripes

        toLevels fit.Stripes.Values.Columns (means fit.Stripes sums) sums
        |> StripeFilter.estimate
        |> store fit.Stripes

    let fitProfile (fit: Fit) (weights: float[]) (light: float32[]) : unit =
        let sums, parts =
            sum fit weights light fit.Profile, Array.chunkBySize fit.Profile.Values.Columns

        (parts (Array.map2 (*) (means fit.Profile sums) sums.Weights), parts sums.Weights)
        ||> Array.map2 (fun totals weights -> (MasterSky.smoothProfile 1.0 totals weights).Smooth)
        |> Array.concat
        |> store fit.Profile

    /// The mean of each bin less the stripes and the profile, and the number of its good pixels.
    let binned (fit: Fit) : float[] * float[] =
        let count = fit.Bins.Values.Cells.Length
        let sums = sum fit (Array.create count 1.0) (Array.zeroCreate count) fit.Bins
        means fit.Bins sums, sums.Weights

    /// Fits the smooth surface to the bins less some light, and stores their sum. Returns the knots.
    let fitSurface
        (rules: ResidualSkyRules)
        (fit: Fit)
        (weights: float[])
        (light: float[])
        (levels: float[], counts: float[])
        : Grid<float> =
        let bins = fit.Bins.Values

        let cells (pixels: int) =
            Math.Clamp(int (round (float pixels / float rules.KnotSpacing)), 1, 40)

        let knots =
            SkySurface.fit
                (cells (fit.Data.Cells.Length / bins.Columns))
                (cells bins.Columns)
                (Array.map2 (fun weight count -> weight * count / float BinLength) weights counts)
                (Grid(bins.Rows, bins.Columns, Array.map2 (-) levels light))

        (SkySurface.image bins.Rows bins.Columns knots).Cells
        |> Array.mapi (fun i sky -> float sky + light[i])
        |> store fit.Bins

        knots

    /// The sum of the residuals in each bin, and the number of its good pixels.
    let residuals (fit: Fit) (levels: float[], counts: float[]) : Grid<float32> * Grid<float32> =
        let bins = fit.Bins.Values

        Boxes.like bins (fun i -> (float32 levels[i] - bins.Cells[i]) * float32 counts[i]),
        Boxes.like bins (fun i -> float32 counts[i])

    /// The mean of the model in each bin.
    let binnedModel (noise: float32) (model: Grid<float32>) (bins: Layer) : float32[] =
        let means = Array.zeroCreate bins.Values.Cells.Length
        let factor = float32 means.Length / (noise * float32 model.Cells.Length)

        for y in 0 .. model.Rows - 1 do
            for x in 0 .. model.Columns - 1 do
                let bin = bins.OfRow[y] + bins.OfColumn[x]
                means[bin] <- means[bin] + factor * abs model.Cells[y * model.Columns + x]

        means

    /// The light that each bin may hold: the model's error, and what was found in the residuals.
    let doubts (model: float32[]) (found: float32[]) : float32[] =
        Array.map2 (fun own light -> sqrt (pown (float32 ModelError * own) 2 + light * light)) model found

    /// The amplifiers of stripes that cross the spectra.
    let crossingAmplifiers (rules: ResidualSkyRules) : int option =
        rules.Readout
        |> Option.filter (fun readout -> readout.ByRow = (rules.Smear = Smear.AlongColumns))
        |> Option.map _.Parts

    /// The data less the model, with all terms zero but an even level.
    let start (rules: ResidualSkyRules) (noise: float32) (model: Grid<float32>) (chip: ChipImage) : Fit =
        let bad, bounds = ChipImage.badPixels chip, Grid.bounds chip.Rates
        let byRow = rules.Smear <> Smear.AlongColumns
        let length = if byRow then bounds.Columns else bounds.Rows

        let data =
            Boxes.like bad (fun i ->
                if bad.Cells[i] then
                    nanf
                else
                    (chip.Rates.Cells[i] - model.Cells[i]) / noise)

        // No bin straddles two amplifiers.
        let amplifiers =
            match rules.Readout with
            | Some readout when readout.ByRow = byRow -> readout.Parts
            | _ -> 1

        let bins =
            layer
                bounds
                { ByRow = byRow
                  Parts = amplifiers * max 1 (length / amplifiers / BinLength) }

        let struct (level, _) = ChipImage.typical bad data
        Array.Fill(bins.Values.Cells, level)

        { Data = data
          Stripes = layer bounds (defaultArg rules.Readout { ByRow = true; Parts = 1 })
          Profile =
            layer
                bounds
                { ByRow = not byRow
                  Parts = defaultArg (crossingAmplifiers rules) 1 }
          Bins = bins }
