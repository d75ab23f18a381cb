namespace Grizli.Functional.Core

open System

/// Exposures drizzled to one grid, before and after their models are taken out.
[<RequireQualifiedAccess; NoComparison; ReferenceEquality>]
type internal GrismMosaic =
    {
        Grid: Wcs
        Data: Grid<float32>
        Residual: Grid<float32>
        Weight: Grid<float32>
        /// Bit i of plane j is set where exposure 32 j + i has weight.
        Context: Grid<int>[]
    }

module internal GrismMosaic =
    /// The images and the weights of one exposure. A pixel's weight is exp(−fcontam · |model| / σ) / s², where s is the
    /// exposure's median error: a weight that fell with a source's own photon noise would bias the source faint. A
    /// pixel that is noisy but not bright uses its own error for s.
    let private input (fcontam: float) (frame: Frame) (model: Grid<float32>) : DrizzleInput =
        let image (value: int -> float32) =
            Raster.Of(Grid(model.Rows, model.Columns, Array.init model.Cells.Length value))

        let usual = float32 (Weighting.usualError frame)

        let weight (cell: int) =
            let sigma = frame.Errors.Cells[cell]

            let isNoisy =
                not (Single.IsFinite usual)
                || sigma > 3.0f * usual && frame.Rates.Cells[cell] < 5.0f * sigma

            let s = if isNoisy then sigma else usual

            if Frame.isGood frame cell then
                exp (-(float32 fcontam) * abs model.Cells[cell] / sigma) / (s * s)
            else
                0.0f

        { Layers =
            [| match frame.RunningMedian with
               | Some median -> image (fun cell -> frame.Rates.Cells[cell] + median.Cells[cell])
               | None -> Raster.Of frame.Rates
               image (fun cell -> frame.Rates.Cells[cell] - model.Cells[cell]) |]
          Weight = Some(image weight)
          Variance = None }

    /// `load` gives the pixels and the model of each exposure in turn, so that only one is held.
    let private drizzle
        (rules: DrizzleRules)
        (fcontam: float)
        (grid: Wcs)
        (maps: PixelMap[])
        (load: Func<int, struct (Frame * Grid<float32>)>)
        : GrismMosaic =
        let sums = DrizzleSums(grid.Rows, grid.Columns, 2, false)
        let before = Array.zeroCreate sums.Weights.Length

        let context =
            Array.init ((maps.Length + 31) / 32) (fun _ -> Array.zeroCreate<int> before.Length)

        for i in 0 .. maps.Length - 1 do
            let struct (frame, model) = load.Invoke i
            Drizzle.addInPlace rules maps[i] (input fcontam frame model) sums
            let plane = context[i / 32]

            for cell in 0 .. before.Length - 1 do
                if sums.Weights[cell] > before[cell] then
                    before[cell] <- sums.Weights[cell]
                    plane[cell] <- plane[cell] ||| (1 <<< i % 32)

        { Grid = grid
          Data = Grid.map float32 (Drizzle.image 0 sums)
          Residual = Grid.map float32 (Drizzle.image 1 sums)
          Weight = Grid.map float32 (Drizzle.weight sums)
          Context = context |> Array.map (fun plane -> Grid(grid.Rows, grid.Columns, plane)) }

    /// Drizzles the exposures as they lie on the sky, north up, at `scale` arcseconds a pixel.
    let asSeen
        (rules: DrizzleRules)
        (scale: float)
        (views: Pointing[])
        (load: Func<int, struct (Frame * Grid<float32>)>)
        : GrismMosaic =
        let grid =
            CameraGeometry.enclose
                scale
                (views
                 |> Array.map (fun view -> view.FrameWcs, CameraGeometry.outline view.FrameWcs))

        drizzle rules 0.0 grid (views |> Array.map (fun view -> PixelMap.between view.FrameWcs grid)) load

    /// Drizzles the exposures with the light of one wavelength shifted back onto its sources, which gives a narrow-band
    /// image.
    let atWavelength
        (rules: DrizzleRules)
        (fcontam: float)
        (wavelength: float)
        (offset: PixelPoint)
        (grid: Wcs)
        (views: Pointing[])
        (load: Func<int, struct (Frame * Grid<float32>)>)
        : GrismMosaic =
        Check.notNegative "fcontam" fcontam

        if views.Length = 0 then
            Check.fail $"no exposure's first order shows {wavelength} Å"

        drizzle
            rules
            fcontam
            grid
            (views
             |> Array.map (fun view -> TraceLookup.toSources wavelength offset view grid))
            load
