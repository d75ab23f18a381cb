namespace Grizli.Functional.Core

open System

/// The weighted sums of some exposures' residuals r, with the weights w = 1 / σ².
[<RequireQualifiedAccess; NoComparison; ReferenceEquality>]
type internal ResidualSums =
    {
        /// Σ w r
        Signal: float32[]
        /// Σ w
        Weight: float32[]
    }

/// The residuals of exposures that disperse alike and point nearly alike, summed on the pixels of the first. A line
/// falls on one spot of the stack, whatever its wavelength.
[<RequireQualifiedAccess; NoComparison; ReferenceEquality>]
type internal ResidualStack =
    {
        /// The indices of its exposures.
        Members: int[]
        /// The first of them.
        View: Pointing
        Spots: SpotMap
        /// The stack's pixels, counted from that exposure's first.
        Box: Window
        All: ResidualSums
        /// The sums of every second exposure.
        Half: ResidualSums
        /// Σ w u, where u is the count rate by which the model may be wrong in all exposures alike.
        Doubt: float32[]
    }

/// Stacks the residuals of a field's exposures, with the lines of its sources restored.
module internal ResidualStack =
    /// Exposures share a stack if their spots agree to this many pixels at both ends of the band.
    [<Literal>]
    let private MostMismatch = 0.6

    /// The fraction of a modelled continuum that is doubted.
    [<Literal>]
    let private ContinuumDoubt = 0.02

    /// The fraction of a zeroth order that is doubted. Its place and its flux are calibrated only roughly.
    [<Literal>]
    let private ZerothDoubt = 0.6

    /// A pixel is a hit if it lies above this many σ, plus `HitFactor` times what the other exposures show there.
    [<Literal>]
    let private HitSigmas = 3.5f

    /// A sharp line's brightest pixel can be this many times its value in an interpolated exposure.
    [<Literal>]
    let private HitFactor = 3.0f

    /// The pixels between the nodes at which an exposure is mapped exactly.
    [<Literal>]
    let private NodeStep = 32

    /// Takes a spot of one exposure to the spot that the same line has in another.
    let private transfer (wave: float) (from: Pointing, fromSpots: SpotMap) (onto: Pointing, ontoSpots: SpotMap) =
        let sky = PixelMap.between from.FrameWcs onto.FrameWcs

        fun (spot: PixelPoint) ->
            let source = SpotMap.sourceOf fromSpots wave spot

            let moved = sky.Apply(source.X, source.Y)

            // Far from the frame a distortion has no inverse. The spot's own place on the sky must then serve.
            if moved.IsFinite then
                SpotMap.spotOf ontoSpots wave moved
            else
                sky.Apply(spot.X, spot.Y)

    let private canShare (first: Pointing, spots: SpotMap) (other: Pointing, otherSpots: SpotMap) : bool =
        let size = other.Bounds

        let agreesAt (x: float, y: float) =
            let spot = PixelPoint(x * float size.Columns, y * float size.Rows)

            let at (wave: float) =
                transfer wave (other, otherSpots) (first, spots) spot

            Offset.distance (at spots.Middle) spot < 0.25 * float (min size.Rows size.Columns)
            && Offset.distance (at spots.Middle) (at spots.Bluest) < MostMismatch
            && Offset.distance (at spots.Middle) (at spots.Reddest) < MostMismatch

        Pointing.opticsOf first = Pointing.opticsOf other
        && first.Identity.Band = other.Identity.Band
        && List.forall agreesAt [ 0.2, 0.2; 0.8, 0.2; 0.2, 0.8; 0.8, 0.8 ]

    /// The exposures of each stack, each with its index and its spots.
    let group (models: FrameModel[]) : (int * SpotMap)[][] =
        let maps, stacks =
            Collections.Generic.Dictionary HashIdentity.Structural, ResizeArray<ResizeArray<int * SpotMap>>()

        for index, model in Array.indexed models do
            let key =
                Pointing.opticsOf model.View, model.View.WheelAngle, model.View.Bounds, model.Margin

            if not (maps.ContainsKey key) then
                maps[key] <- SpotMap.create model.View model.Margin

            let accepts (stack: ResizeArray<int * SpotMap>) =
                canShare (models[fst stack[0]].View, snd stack[0]) (model.View, maps[key])

            match Seq.tryFind accepts stacks with
            | Some stack -> stack.Add((index, maps[key]))
            | None -> stacks.Add(ResizeArray [ index, maps[key] ])

        [| for stack in stacks -> stack.ToArray() |]

    /// The zeroth orders of all sources, however faint. A source that is not modelled has a flat spectrum, and a zeroth
    /// order that has no sensitivity curve gets a tenth of the first order's.
    let private zerothOrders (model: FrameModel) : Grid<float32> =
        let fallback =
            (Configuration.first model.View.Grism).Sensitivity
            |> Result.map (Spectrum.scale 0.1)

        FrameModel.render
            { model with
                View.Grism.Orders =
                    [| for order in model.View.Grism.Orders do
                           if order.Name = "B" then
                               { order with
                                   FaintLimit = infinity
                                   Sensitivity =
                                       if Result.isOk order.Sensitivity then
                                           order.Sensitivity
                                       else
                                           fallback } |]
                InputSpectra = model.InputSpectra |> Array.map (Option.orElse (Some InputSpectrum.flat)) }

    /// One exposure's residuals and their doubt, and where its pixels fall in the stack's first exposure.
    [<NoComparison; ReferenceEquality>]
    type private Residuals =
        {
            Size: Window
            Excess: float32[]
            /// Zero for a bad pixel.
            Precision: float32[]
            Doubted: float32[]
            Shifts: ShiftTable * ShiftTable
        }

    let private shiftsOf (size: Window) (move: PixelPoint -> PixelPoint) : ShiftTable * ShiftTable =
        let nodes =
            Grid.init (Window.ofSize (size.Rows / NodeStep + 2) (size.Columns / NodeStep + 2)) (fun j i ->
                let spot = PixelPoint(float (i * NodeStep), float (j * NodeStep))
                Offset.between spot (move spot))

        let table (part: PixelPoint -> float) =
            ShiftTable(Grid.map (part >> float32) nodes, PixelPoint(0.0, 0.0), PixelPoint(NodeStep, NodeStep))

        table _.X, table _.Y

    let private residualsOf (model: FrameModel) (planes: IPlanes) (shifts: ShiftTable * ShiftTable) : Residuals =
        let size = model.View.Bounds
        let frame = Frame.restoreMedian (planes.Frame size)
        let excess, doubt = (planes.Model size).Cells, (zerothOrders model).Cells
        let lines, precision = (LineFree.lines model).Cells, Array.zeroCreate excess.Length

        for cell in 0 .. excess.Length - 1 do
            let continuum = excess[cell] - lines[cell]
            doubt[cell] <- float32 ZerothDoubt * abs doubt[cell] + float32 ContinuumDoubt * abs continuum
            excess[cell] <- frame.Rates.Cells[cell] - continuum

            if Frame.isGood frame cell then
                precision[cell] <- min 1e20f (1.0f / (frame.Errors.Cells[cell] * frame.Errors.Cells[cell]))

        { Size = size
          Excess = excess
          Precision = precision
          Doubted = doubt
          Shifts = shifts }

    /// Calls `visit` for each good pixel, with its cell, the stack's cell at its lower left, and its fractions of a pixel
    /// to the right and upwards from there.
    let inline private eachPixel
        (box: Window)
        (exposure: Residuals)
        ([<InlineIfLambda>] visit: int -> int -> float32 -> float32 -> unit)
        : unit =
        let alongX, alongY = exposure.Shifts

        for row in 0 .. exposure.Size.Rows - 1 do
            for start in 0..NodeStep .. exposure.Size.Columns - 1 do
                let left, right, y = float start, float (start + NodeStep), float row
                let x0, y0 = left + alongX.At(left, y), y + alongY.At(left, y)
                let dx = (right + alongX.At(right, y) - x0) / float NodeStep
                let dy = (y + alongY.At(right, y) - y0) / float NodeStep

                for k in 0 .. min NodeStep (exposure.Size.Columns - start) - 1 do
                    let cell = row * exposure.Size.Columns + start + k

                    if exposure.Precision[cell] > 0.0f then
                        let u, v = x0 + float k * dx - float box.Column, y0 + float k * dy - float box.Row
                        visit cell (int v * box.Columns + int u) (float32 (u - floor u)) (float32 (v - floor v))

    /// Adds a value of each good pixel, times its weight, to the four nearest pixels of a stack.
    let inline private spread
        (box: Window)
        (exposure: Residuals)
        ([<InlineIfLambda>] value: int -> float32)
        (sums: float32[])
        : unit =
        eachPixel box exposure (fun cell corner right up ->
            let light, above = exposure.Precision[cell] * value cell, corner + box.Columns
            sums[corner] <- sums[corner] + light * (1.0f - right) * (1.0f - up)
            sums[corner + 1] <- sums[corner + 1] + light * right * (1.0f - up)
            sums[above] <- sums[above] + light * (1.0f - right) * up
            sums[above + 1] <- sums[above + 1] + light * right * up)

    let private blank (box: Window) : ResidualSums =
        { Signal = Array.zeroCreate (box.Rows * box.Columns)
          Weight = Array.zeroCreate (box.Rows * box.Columns) }

    let private addInPlace (box: Window) (exposure: Residuals) (sums: ResidualSums) : unit =
        spread box exposure (fun cell -> exposure.Excess[cell]) sums.Signal
        spread box exposure (fun _ -> 1.0f) sums.Weight

    /// The light that the exposures agree on in each pixel of a stack: their mean without the two brightest, or the
    /// fainter of two. It is NaN where fewer than two have data.
    let private agreed (box: Window) (exposures: Residuals[]) : float32[] =
        let size = box.Rows * box.Columns
        let counts, totals = Array.zeroCreate<int> size, Array.zeroCreate<float32> size
        let first, second = Array.create size -infinityf, Array.create size -infinityf
        let own = blank box

        for exposure in exposures do
            Array.Clear own.Signal
            Array.Clear own.Weight
            addInPlace box exposure own

            for cell in 0 .. size - 1 do
                if own.Weight[cell] > 0.0f then
                    let mean = own.Signal[cell] / own.Weight[cell]
                    counts[cell] <- counts[cell] + 1
                    totals[cell] <- totals[cell] + mean
                    second[cell] <- max second[cell] (min first[cell] mean)
                    first[cell] <- max first[cell] mean

        Array.init size (fun cell ->
            match counts[cell] with
            | 0
            | 1 -> nanf
            | 2 -> second[cell]
            | count -> (totals[cell] - first[cell] - second[cell]) / float32 (count - 2))

    /// Takes the weight from the pixels that the other exposures do not bear out, such as cosmic rays and hot pixels.
    let private dropHitsInPlace (box: Window) (level: float32[]) (exposure: Residuals) : unit =
        eachPixel box exposure (fun cell corner _ _ ->
            let floor = HitSigmas / sqrt exposure.Precision[cell]

            if exposure.Excess[cell] > floor then
                let above = corner + box.Columns

                let around =
                    max (max level[corner] level[corner + 1]) (max level[above] level[above + 1])

                if exposure.Excess[cell] > floor + HitFactor * max 0.0f around then
                    exposure.Precision[cell] <- 0.0f)

    /// The most exposures that are held in memory at once, to be compared for hits.
    [<Literal>]
    let private MostCompared = 8

    /// Stacks one group of `group`.
    let create (work: Work) (models: FrameModel[]) (planes: IPlanes[]) (members: (int * SpotMap)[]) : ResidualStack =
        let view, spots = models[fst members[0]].View, snd members[0]

        let placed =
            [| for index, own in members ->
                   let from = models[index].View
                   index, shiftsOf from.Bounds (transfer spots.Middle (from, own) (view, spots)) |]

        let reach (table: ShiftTable * ShiftTable -> ShiftTable) (extent: Window -> int) =
            let shifts = placed |> Array.collect (fun (_, both) -> (table both).Shifts.Cells)

            let size =
                placed
                |> Array.map (fun (index, _) -> extent models[index].View.Bounds)
                |> Array.max

            let first = int (floor (Array.min shifts)) - 1
            first, size + int (ceil (Array.max shifts)) + 2 - first

        let (column, columns), (row, rows) = reach fst _.Columns, reach snd _.Rows
        let box = Window.ofSize rows columns |> Window.move row column
        let halves, doubt = [| blank box; blank box |], Array.zeroCreate (rows * columns)

        for batch in Array.splitInto ((placed.Length + MostCompared - 1) / MostCompared) placed do
            let exposures =
                batch
                |> Work.map work (fun (index, shifts) -> residualsOf models[index] planes[index] shifts)

            let level = agreed box exposures

            for number, exposure in Array.indexed exposures do
                dropHitsInPlace box level exposure
                addInPlace box exposure halves[number % 2]
                spread box exposure (fun cell -> exposure.Doubted[cell]) doubt

        { Members = Array.map fst members
          View = view
          Spots = spots
          Box = box
          All =
            { Signal = Array.map2 (+) halves[0].Signal halves[1].Signal
              Weight = Array.map2 (+) halves[0].Weight halves[1].Weight }
          Half = halves[0]
          Doubt = doubt }

    /// A copy that may be changed, with the residuals times a sign.
    let signed (sign: float32) (stack: ResidualStack) : ResidualStack =
        { stack with
            All.Signal = Array.map ((*) sign) stack.All.Signal
            Half.Signal = Array.map ((*) sign) stack.Half.Signal
            Doubt = Array.copy stack.Doubt }

    /// Takes a count rate out of one pixel, and adds another to its doubt.
    let inline subtractInPlace (stack: ResidualStack) (cell: int) (rate: float32) (doubt: float32) : unit =
        stack.All.Signal[cell] <- stack.All.Signal[cell] - rate * stack.All.Weight[cell]
        stack.Half.Signal[cell] <- stack.Half.Signal[cell] - rate * stack.Half.Weight[cell]
        stack.Doubt[cell] <- stack.Doubt[cell] + doubt * stack.All.Weight[cell]
