namespace Grizli.Functional.Core

/// An object's stamps, drizzled together. All is 0 where there is no exposure.
[<RequireQualifiedAccess; NoComparison; ReferenceEquality>]
type internal DeepSpectrum =
    {
        Rate: Grid<float>
        /// The error, scaled so that those of many pixels add in quadrature, although neighbouring pixels are
        /// correlated.
        Error: Grid<float>
        /// Seconds, times the detector pixels in a pixel of the frame.
        Exposure: Grid<float>
        Contamination: Grid<float>
        /// The object's model, and the variance that the models predict.
        Optimal: (Grid<float> * Grid<float>) option
    }

/// The weighted sums down each column of a deep spectrum, in counts per second.
[<RequireQualifiedAccess; NoComparison; ReferenceEquality>]
type internal ColumnSums = { Count: float[]; Error: float[] }

/// A one-dimensional spectrum. Fluxes are f_λ, and NaN without sensitivity or exposure.
[<RequireQualifiedAccess; NoComparison; ReferenceEquality>]
type internal AxeSpectrum =
    {
        Lambda: float[]
        Total: ColumnSums
        Background: ColumnSums
        Net: ColumnSums
        Flux: float[]
        FluxError: float[]
        /// The contamination as f_λ, or else the largest number of overlapping spectra.
        Contamination: float[]
        Pixels: float[]
    }

module internal DeepSpectrum =
    /// Drizzles an object's stamps together, each weighted by its exposure time.
    let combine
        (kernel: DropShape)
        (pixfrac: float)
        (frame: CommonFrame)
        (contaminationIsRate: bool)
        (stamps: PreparedStamp[])
        : DeepSpectrum =
        let isOptimal = stamps.Length > 0 && stamps |> Array.forall _.Optimal.IsSome

        let drizzled =
            DrizzleSums(frame.Rows, frame.Columns, (if isOptimal then 5 else 3), false)

        let rules: DrizzleRules =
            { Kernel = kernel
              Pixfrac = pixfrac
              Scaling = AreaScaling.Unscaled }

        for stamp in stamps do
            let map, t =
                StampMap.pixelMap (Grid.bounds stamp.Rate) frame stamp.Map, stamp.Seconds

            let layer (change: float32 -> float) (grid: Grid<float32>) = Raster.Of(Grid.map change grid)

            let predicted (weight: float32) =
                if weight > 0.0f then
                    t / (float weight * map.Area * map.Area)
                else
                    0.0

            // The mean of t·σ² with weights t, over the sum of the weights, is Σ t²σ² / (Σ t)².
            let input: DrizzleInput =
                { Layers =
                    [| Raster.Of stamp.Rate
                       layer (fun variance -> float variance / t) stamp.Variance
                       Raster.Of stamp.Contamination
                       match stamp.Optimal with
                       | Some(model, weight) when isOptimal ->
                           Raster.Of model
                           layer predicted weight
                       | _ -> () |]
                  Weight = Some(layer (fun rate -> if PreparedStamp.isPixel rate then t else 0.0) stamp.Rate)
                  Variance = None }

            Drizzle.addInPlace rules map input drizzled

        let exposure = Drizzle.weight drizzled

        let variance (layer: int) =
            ((Drizzle.image layer drizzled).Cells, exposure.Cells)
            ||> Array.map2 (fun mean seconds -> if seconds > 0.0 then mean / seconds else 0.0)
            |> fun cells -> Grid(frame.Rows, frame.Columns, cells)

        { Rate = Drizzle.image 0 drizzled
          Error = Grid.map sqrt (variance 1)
          Exposure = exposure
          Contamination = Drizzle.image 2 drizzled |> Grid.map (if contaminationIsRate then id else round)
          Optimal =
            if isOptimal then
                Some(Drizzle.image 3 drizzled, variance 4)
            else
                None }

    /// 1 for the exposed pixels of the rows that reach within `halfWidth` of the trace, else 0.
    let boxWeights (halfWidth: float) (deep: DeepSpectrum) : Grid<float> =
        let rows, columns = deep.Rate.Rows, deep.Rate.Columns

        let weight (cell: int) (seconds: float) =
            if seconds > 0.0 && float (abs (cell / columns - rows / 2)) <= halfWidth + 0.5 then
                1.0
            else
                0.0

        Grid(rows, columns, Array.mapi weight deep.Exposure.Cells)

    /// Horne's weights over the same pixels. A column in which the model has no light keeps those of the box.
    let optimalWeights (box: Grid<float>) (model: Grid<float>) (variance: Grid<float>) : Grid<float> =
        let weights = Array.copy box.Cells

        for column in 0 .. box.Columns - 1 do
            let cells =
                [| column .. box.Columns .. weights.Length - 1 |]
                |> Array.filter (fun cell -> weights[cell] > 0.0)

            let modelOverVariance (cell: int) =
                model.Cells[cell] / variance.Cells[cell]

            let light = cells |> Array.sumBy (fun cell -> model.Cells[cell])

            let norm =
                cells |> Array.sumBy (fun cell -> model.Cells[cell] * modelOverVariance cell)

            if norm > 0.0 && norm < infinity then
                for cell in cells do
                    weights[cell] <- modelOverVariance cell * light / norm

        Grid(box.Rows, box.Columns, weights)

    /// The rms, in columns, by which an object wider than a star smears the sensitivity.
    let smear (factor: float) (pointSize: float) (slitWidth: float) : float =
        factor * sqrt (pown (max slitWidth pointSize) 2 - pointSize * pointSize)

    /// The count rate in each column for unit f_λ, after a Gaussian blur of `rms` columns.
    let private gains (axes: DrizzleAxes) (columns: int) (rms: float) (response: Spectrum) : float[] =
        let reach = min columns (int (ceil (4.0 * rms)))

        let edges =
            Array.init (columns + 2 * reach + 1) (fun i ->
                axes.Lambda + axes.Step * (float (i - reach) + 0.5 - axes.Column))

        let sharp = Spectrum.integrals edges response

        let kernel =
            [| for i in -reach .. reach -> if i = 0 then 1.0 else exp (-0.5 * pown (float i / rms) 2) |]

        let total = Array.sum kernel

        Array.init columns (fun column ->
            (kernel |> Array.mapi (fun i share -> share * sharp[column + i]) |> Array.sum)
            / total)

    /// Sums the columns, takes out the background's if there is one, and divides by the sensitivity if there is one.
    let extract
        (axes: DrizzleAxes)
        (response: Spectrum option)
        (smear: float)
        (contaminationIsRate: bool)
        (weights: Grid<float>)
        (background: DeepSpectrum option)
        (deep: DeepSpectrum)
        : AxeSpectrum =
        let columns = weights.Columns

        let down (join: float -> float -> float) (term: float -> float -> float) (image: Grid<float>) =
            let sums = Array.zeroCreate columns

            for cell in 0 .. image.Cells.Length - 1 do
                sums[cell % columns] <- join sums[cell % columns] (term weights.Cells[cell] image.Cells[cell])

            sums

        let sumsOf (source: DeepSpectrum) : ColumnSums =
            { Count = down (+) (*) source.Rate
              Error =
                down (+) (fun weight error -> pown (weight * error) 2) source.Error
                |> Array.map sqrt }

        let total = sumsOf deep

        let sky: ColumnSums =
            match background with
            | Some under -> sumsOf under
            | None ->
                { Count = Array.zeroCreate columns
                  Error = Array.zeroCreate columns }

        let net: ColumnSums =
            { Count = Array.map2 (-) total.Count sky.Count
              Error = Array.map2 (fun a b -> sqrt (a * a + b * b)) total.Error sky.Error }

        let pixels = down (+) (fun weight _ -> if weight > 0.0 then 1.0 else 0.0) weights

        let gain =
            match response with
            | Some curve -> gains axes columns smear curve
            | None -> Array.zeroCreate columns

        let calibrate =
            Array.mapi (fun column rate ->
                if gain[column] > 0.0 && pixels[column] > 0.0 then
                    rate / gain[column]
                else
                    nan)

        { Lambda = Array.init columns (fun column -> axes.Lambda + axes.Step * (float (column + 1) - axes.Column))
          Total = total
          Background = sky
          Net = net
          Flux = calibrate net.Count
          FluxError = calibrate net.Error
          Contamination =
            if contaminationIsRate then
                calibrate (down (+) (*) deep.Contamination)
            else
                down max (*) deep.Contamination
          Pixels = pixels }

    /// The rms radii to sum, of the `cut` that the apertures have: three quarters unless told.
    let summedWidths (cut: float) (summed: float option) : float =
        let widths = defaultArg summed (0.75 * cut)

        if not (widths / cut > 0.0 && widths / cut <= 1.0) then
            Check.fail
                $"drzfwhm must have the sign of extrfwhm and be no larger, and neither may be zero; they are {widths} and {cut}"

        widths

    /// A half-width that stands for `cut` rms radii, brought to `summed`.
    let narrow (cut: float) (summed: float) (halfWidth: float) : float = halfWidth * summed / cut
