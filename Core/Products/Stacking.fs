/// Drizzles an object's beams: for each band, a stack at each angle and then one of all.
module internal Grizli.Functional.Core.Stacking

/// One beam's images, made once for both of the stacks that it joins. All are in the stack's units.
[<NoComparison; ReferenceEquality>]
type private Prepared =
    {
        Input: Beam
        Angle: float
        Map: PixelMap
        Cleaned: Raster
        Others: Raster
        Continuum: Raster
        Whole: Raster
        Line: Raster
        /// The stack's column in which each pixel's centre falls, with its fraction.
        Position: Raster
        Weights: float[]
        /// The weights with their holes filled, in the columns that the line lights.
        LineWeight: Raster
    }

let private raster (beam: Beam) (cells: float[]) : Raster =
    Raster.Of(Grid(beam.Science.Rows, beam.Science.Columns, cells))

let private prepare
    (rules: StackRules)
    (data: Dataset)
    (axes: StackAxes)
    (lights: (InputSpectrum * InputSpectrum) option)
    sky
    (beam: Beam)
    =
    let optics, columns, size =
        beam.Disperser, beam.Science.Columns, beam.Science.Cells.Length

    let map = Stack.mapFrom optics axes

    let units =
        if rules.InFlambda then
            let sums = Array.zeroCreate<float> columns

            (Disperser.model
                { InputSpectrum.flat with
                    IsTotal = true }
                optics)
                .Cells
            |> Array.iteri (fun cell value -> sums[cell % columns] <- sums[cell % columns] + value)

            sums
            |> Array.map (fun sum ->
                if sum > 0.0 then
                    rules.PixelSize / sum / Stack.FlambdaUnit
                else
                    0.0)
        else
            Array.create columns (rules.PixelSize * rules.PixelSize)

    let times (factors: float[]) (image: Raster) =
        if Array.forall (fun factor -> factor = factors[0]) factors then
            image.Times factors[0]
        else
            raster beam (Array.init size (fun cell -> image.At cell * factors[cell % columns]))

    let modelOf (light: InputSpectrum) = Raster.Of(Disperser.model light optics)

    let scaled =
        match data.Target.SpectrumScale with
        | None -> units
        | Some terms ->
            Array.map2 (fun unit wave -> unit * Target.scaleAt terms wave) units optics.Labels.Trace.WavelengthValue

    let continuum, whole =
        match lights with
        | Some(continuum, whole) ->
            let model = times scaled (modelOf continuum)

            model,
            (if rules.ModelHasLines then
                 times scaled (modelOf whole)
             else
                 model)
        | None ->
            let flat = modelOf InputSpectrum.flat
            let model = times (Array.map ((*) (defaultArg beam.FluxScale 1.0)) scaled) flat
            model, model

    let positions = Array.init columns (fun c -> map.Apply(float c, 0.0).X)

    let weights, cleaned = Array.zeroCreate size, Array.zeroCreate size
    let positionImage = System.GC.AllocateUninitializedArray<float> size

    for row in 0 .. beam.Science.Rows - 1 do
        Array.blit positions 0 positionImage (row * columns) columns

        for column in 0 .. columns - 1 do
            let cell = row * columns + column
            let inverse, unit = Mask.inverseSigma data.Rules beam cell, units[column]

            if inverse > 0.0 && unit > 0.0 then
                weights[cell] <- inverse * inverse / (unit * unit)

                cleaned[cell] <-
                    unit
                    * (float beam.Science.Cells[cell] - float beam.Contamination.Cells[cell] - sky)

    let usual =
        lazy
            (match Array.filter (fun weight -> weight > 0.0) weights with
             | [||] -> 0.0
             | positive -> MathNet.Numerics.Statistics.ArrayStatistics.MedianInplace positive)

    let lit =
        if rules.KernelOfSegment then
            optics
        else
            Disperser.relight (Array.distinct optics.Source.Segments.Cells) optics.Source.Thumbnail optics

    let line =
        Lines.gaussian axes.CentreWave (axes.WaveStep / 2.35)
        |> InputSpectrum.total
        |> fun light -> Disperser.model light lit

    let lineWeight = Array.zeroCreate size

    for column in 0 .. columns - 1 do
        if abs (positions[column] - axes.CentreColumn) < float rules.HalfHeight + 3.0 then
            for row in 0 .. beam.Science.Rows - 1 do
                let cell = row * columns + column
                lineWeight[cell] <- if weights[cell] > 0.0 then weights[cell] else usual.Value

    { Input = beam
      Angle = GrismRange.angleOf beam
      Map = map
      Cleaned = raster beam cleaned
      Others = times units (Raster.Of beam.Contamination)
      Continuum = continuum
      Whole = whole
      Line = times units (Raster.Of line)
      Position = raster beam positionImage
      Weights = weights
      LineWeight = raster beam lineWeight }

let private drizzle (rules: StackRules) (columns: int) (inputs: (PixelMap * Raster[] * Raster)[]) : DrizzleSums =
    let _, first, _ = inputs[0]
    let drizzled = DrizzleSums(2 * rules.HalfHeight, columns, first.Length, false)

    let drizzleRules: DrizzleRules =
        { Kernel = rules.DropKernel
          Pixfrac = rules.DropSize
          Scaling = AreaScaling.Unscaled }

    for map, layers, weight in inputs do
        let input: DrizzleInput =
            { Layers = layers
              Weight = Some weight
              Variance = None }

        Drizzle.addInPlace drizzleRules map input drizzled

    drizzled

let private lineImage (rules: StackRules) (columns: int) (beams: Prepared[]) : Grid<float32> =
    drizzle rules columns [| for beam in beams -> beam.Map, [| beam.Line |], beam.LineWeight |]
    |> Drizzle.singleImage 0
    |> Grid.cut (
        Window.move 0 (columns / 2 - rules.HalfHeight) (Window.ofSize (2 * rules.HalfHeight) (2 * rules.HalfHeight))
    )

/// The mean position of the pixels that fall in each column, less the column's own. They are weighted as an optimal
/// extraction would weight them, by the square of the line's profile.
let private offsets (positions: float[]) (line: Grid<float32>) (drizzled: DrizzleSums) : float[] =
    let profile =
        Array.init line.Rows (fun row ->
            pown (float (Array.sum line.Cells[row * line.Columns .. (row + 1) * line.Columns - 1])) 2)

    let columnTotals (values: float[]) =
        let totals = Array.zeroCreate drizzled.Columns

        for row in 0 .. profile.Length - 1 do
            Kernels.addScaled totals.Length profile[row] (struct (values, row * totals.Length)) totals 0

        totals

    (columnTotals positions, columnTotals drizzled.Weights)
    ||> Array.mapi2 (fun c position weight -> if weight > 0.0 then position / weight - float c else 0.0)

/// How far each pixel is trusted for its contamination, and its weight times that.
let private trusted (factor: float) (rules: MaskRules) (beam: Prepared) : Raster * Raster =
    let trust, contamination =
        Array.create beam.Weights.Length 1.0, beam.Input.Contamination.Cells

    let weights =
        if factor = 0.0 then
            beam.Weights
        else
            Array.copy beam.Weights

    if factor <> 0.0 then
        for cell in 0 .. trust.Length - 1 do
            if weights[cell] > 0.0 && contamination[cell] <> 0.0f then
                trust[cell] <-
                    exp (
                        -factor
                        * (abs (float contamination[cell]) * Mask.inverseSigma rules beam.Input cell)
                    )

                weights[cell] <- trust[cell] * weights[cell]

    raster beam.Input trust, raster beam.Input weights

/// With weights t/σ², the variance of the mean is Σ t²/σ² over the square of the weights' sum.
let private precisionOf (drizzled: DrizzleSums) (trustSums: float[]) : Grid<float32> =
    let weights, cells = drizzled.Weights, Array.zeroCreate trustSums.Length

    for cell in 0 .. cells.Length - 1 do
        if trustSums[cell] > 0.0 then
            cells[cell] <- float32 (weights[cell] * (weights[cell] / trustSums[cell]))

    Grid(drizzled.Rows, drizzled.Columns, cells)

let private ofBand
    (rules: StackRules)
    (data: Dataset)
    (fit: TemplateFit option)
    lights
    (beams: (Beam * float)[])
    : Stack[] =
    let range = GrismRange.ofBeams (Array.map fst beams)
    let axes, columns = Stack.axesOf rules range

    let combine (angle: float option) (factor: float) (line: Grid<float32>) (members: Prepared[]) =
        let drizzled =
            members
            |> Array.map (fun beam ->
                let trust, weights = trusted factor data.Rules beam
                let model = if angle.IsSome then beam.Continuum else beam.Whole

                beam.Map,
                [| beam.Cleaned
                   trust
                   model
                   beam.Position
                   if angle.IsSome then
                       beam.Others |],
                weights)
            |> drizzle rules columns

        let image (layer: int) = Drizzle.singleImage layer drizzled

        let first = members[0].Input

        { StackBand = first.Exposure.Band
          StackAngle = angle
          Axes = axes
          IsFlambda = rules.InFlambda
          Signal = image 0
          Precision = precisionOf drizzled drizzled.Sums[1]
          Neighbours = angle |> Option.map (fun _ -> image 4)
          StackModel = Some(image 2)
          LineImage = Some line
          ColumnOffsets = offsets drizzled.Sums[3] line drizzled
          Origin =
            { StackMembers =
                [| for beam in members ->
                       { MemberFile = beam.Input.Exposure.Name
                         MemberGrism = beam.Input.Grism
                         MemberAngle = beam.Angle } |]
              StackSeconds = members |> Array.sumBy _.Input.Exposure.Seconds
              ConfigurationName = first.Disperser.Configuration.Name
              StackOrder = first.Disperser.Order.Name
              NativeStep = GrismRange.nativeStep first.Disperser
              StackPixelArea = members |> Array.averageBy _.Input.Disperser.PixelArea
              StackRange = range
              StackKernel = rules.DropKernel.ToString().ToLowerInvariant()
              StackPixfrac = rules.DropSize
              StackContamination = factor
              ModelRedshift = fit |> Option.map _.Redshift
              ModelHoldsLines = rules.ModelHasLines && angle.IsNone } }

    let angles =
        beams
        |> Array.map (fun (beam, sky) -> prepare rules data axes lights sky beam)
        |> Array.groupBy _.Angle
        |> Array.sortBy fst

    let singles =
        angles
        |> Array.map (fun (angle, members) -> combine (Some angle) 0.0 (lineImage rules columns members) members)

    let all = Array.collect snd angles

    let line =
        if singles.Length = 1 then
            singles[0].LineImage.Value
        else
            lineImage rules columns all

    Array.append
        singles
        [| combine None (defaultArg rules.CombinedContamination data.Rules.ContaminationFactor) line all |]

/// The stacks of the beams that are fitted. With a fit, its backgrounds are removed and the model is its continuum.
let stacks (rules: StackRules) (fit: TemplateFit option) (data: Dataset) : Stack[] =
    Check.positive "the stack's size" (float rules.HalfHeight)
    Check.positive "the stack's scale" rules.PixelSize
    rules.CombinedContamination |> Option.iter (Check.notNegative "fcontam")
    fit |> Option.iter (Binned.checkFit data)

    let lights =
        fit
        |> Option.map (fun best ->
            let continuum = FitSpectra.continuum best

            InputSpectrum.total continuum,
            InputSpectrum.total (
                if rules.ModelHasLines then
                    FitSpectra.whole best
                else
                    continuum
            ))

    data.Beams
    |> Array.mapi (fun i masked ->
        masked.Beam, fit |> Option.map (fun best -> best.Levels[i]) |> Option.defaultValue 0.0)
    |> Array.groupBy (fun (beam, _) -> beam.Exposure.Band)
    |> Array.filter (fun (band, _) -> rules.OnlyBands |> Option.forall (Array.contains band))
    |> Array.sortBy (fun (band, _) -> GrismRange.rank band, band)
    |> Array.collect (snd >> ofBand rules data fit lights)
