namespace Grizli.Functional.Core

/// One order of one bright source, cut from the model of an exposure to be compared with the data at trial offsets.
[<NoComparison; ReferenceEquality>]
type internal SpectrumPatch =
    {
        PatchSource: int64
        IsZerothOrder: bool
        /// False for a long spectrum, such as NIRCam's: its band's edges are so soft that a continuum can mimic a shift.
        HasSharpEnds: bool
        /// On the frame. It has a margin around the fitted pixels, for interpolation.
        PatchWindow: Window
        /// The count rates of this order over the window, and those of all else that is modelled.
        Own: Grid<float32>
        Neighbours: Grid<float32>
        /// The change of `Own` with β, if its spectrum is multiplied by λ^β.
        ColourTerm: Grid<float32>
        /// The fitted pixels, as indices into the window.
        FittedCells: int[]
        /// For each fitted pixel, its column scaled to run from −1 to 1.
        Abscissa: float[]
        /// The columns of the frame in which the data have an emission line. They are not fitted at any offset.
        LineColumns: System.Collections.Generic.HashSet<int>
    }

/// The weighted least-squares fit of a patch to the data at one offset.
[<NoComparison; ReferenceEquality>]
type internal PatchFit =
    {
        /// χ² with the order, over χ² with the constant alone. It is near 1 on blank sky, as at a wrong offset.
        Chi2Ratio: float
        /// The fitted light over the modelled light, and the signal to noise that the modelled light would have.
        Amplitude: float
        ExpectedSignalToNoise: float
    }

/// A further shift of a patch on one axis, in pixels, and its inverse variance.
[<Struct>]
type internal ShiftEstimate =
    { Pixels: float
      InverseVariance: float }

/// A patch's spectrum is not known, so the data are fitted as  own · polynomial(column) + neighbours + constant.
/// What that cannot absorb tells the offset: the profile across the trace, the band's edges, and a zeroth order's place.
module internal SpectrumPatch =
    /// aXe's name for it.
    [<Literal>]
    let ZerothOrder = "B"

    [<Literal>]
    let private Margin = 6

    /// The fraction of the order's peak above which a pixel is fitted, with those next to it.
    [<Literal>]
    let private LeastLight = 0.04f

    /// The fractions of an order's own light, and of its neighbours', that are added to a pixel's error.
    [<Literal>]
    let private OwnError = 0.05

    [<Literal>]
    let private NeighbourError = 0.5

    /// Residuals beyond this many σ count for less and less, as in Student's t.
    [<Literal>]
    let private OutlierScale = 4.0

    /// The longest order, in pixels, whose ends tell the offset along it.
    [<Literal>]
    let private LongestSharpOrder = 400

    /// A cubic follows a continuum, and cannot follow the band's edges.
    let private termCount (patch: SpectrumPatch) : int = if patch.IsZerothOrder then 1 else 4

    let private paint (window: Window) (light: InputSpectrum) (dispersed: DispersedOrder) : Grid<float32> =
        let buffer = ModelBuffer window
        DispersedOrder.paint buffer 1.0 light dispersed
        buffer.ToGrid()

    /// A source's light times ln(λ / pivot).
    let private tilted (pivot: float) (light: InputSpectrum) (dispersed: DispersedOrder) : InputSpectrum =
        let flux (wave: float) =
            light.Spectrum
            |> Option.map (fun spectrum -> Spectrum.valueAt spectrum wave)
            |> Option.defaultValue 1.0

        { light with
            Spectrum = Some(Spectrum.sample dispersed.BinEdges (fun wave -> flux wave * log (wave / pivot))) }

    /// None if no light of the order falls on the frame. `model` is the image of all sources over the frame, and `pivot`
    /// a wavelength in the middle of the band.
    let create
        (model: Grid<float32>)
        (pivot: float)
        (id: int64, light: InputSpectrum)
        (order: Order)
        (dispersed: DispersedOrder)
        : SpectrumPatch option =
        let window =
            Window.overlap (DispersionOperator.footprint dispersed.Operator) (Grid.bounds model)

        if window.Rows = 0 || window.Columns = 0 then
            None
        else
            let window = Padding.around { Above = Margin; Beside = Margin } window
            let own, all = paint window light dispersed, Grid.cut window model
            let least, columns = LeastLight * Array.max own.Cells, window.Columns

            // Beyond the frame the model is unknown, so the pixels that would be interpolated from there are left out.
            let inside =
                Padding.around { Above = -Margin; Beside = -Margin } (Grid.bounds model)
                |> Window.move -window.Row -window.Column
                |> Window.overlap (Padding.around { Above = -4; Beside = -4 } (Grid.bounds own))

            let isLit (cell: int) =
                own.Cells[cell] > least
                || own.Cells[cell - columns] > least
                || own.Cells[cell + columns] > least
                || own.Cells[cell - 1] > least
                || own.Cells[cell + 1] > least

            let cells =
                [| for row in inside.Row .. inside.Row + inside.Rows - 1 do
                       for column in inside.Column .. inside.Column + inside.Columns - 1 do
                           if isLit (row * columns + column) then
                               row * columns + column |]

            if least > 0.0f && cells.Length >= 9 then
                let lit = Window.around columns cells

                Some
                    { PatchSource = id
                      IsZerothOrder = order.Name = ZerothOrder
                      HasSharpEnds = order.Length <= LongestSharpOrder
                      ColourTerm = paint window (tilted pivot light dispersed) dispersed
                      PatchWindow = window
                      Own = own
                      Neighbours = Grid(own.Rows, columns, Array.map2 (-) all.Cells own.Cells)
                      FittedCells = cells
                      LineColumns = System.Collections.Generic.HashSet()
                      Abscissa =
                        cells
                        |> Array.map (fun cell -> 2.0 * float (cell % columns - lit.Column) / float lit.Columns - 1.0) }
            else
                None

    /// The patch moved by a fraction of a pixel.
    let interpolated (dx: float) (dy: float) (patch: SpectrumPatch) : SpectrumPatch =
        let map = PixelMap.linear (Matrix2.Diagonal(1.0, 1.0)) (PixelPoint(-dx, -dy))

        let moved (image: Grid<float32>) =
            Blot.image Work.serial Blot.defaults map image.Rows image.Columns image

        { patch with
            Own = moved patch.Own
            Neighbours = moved patch.Neighbours }

    /// For each column of the window: the mean of the data in the rows of the trace, moved up by `dy`, and its error.
    /// Beyond the trace's ends the rows are those of its nearest column. NaN where there is no good pixel.
    let private boxcar (frame: Frame) (dy: int) (patch: SpectrumPatch) : (float * float)[] =
        let window = patch.PatchWindow

        let byColumn =
            patch.FittedCells
            |> Array.groupBy (fun cell -> cell % window.Columns)
            |> Array.sortBy fst

        Array.init window.Columns (fun own ->
            let _, cells =
                byColumn[System.Math.Clamp(own - fst byColumn[0], 0, byColumn.Length - 1)]

            let column = window.Column + own
            let mutable sum, variance, count = 0.0, 0.0, 0.0

            for cell in cells do
                let row = window.Row + cell / window.Columns + dy
                let pixel = row * frame.Rates.Columns + column

                if
                    uint row < uint frame.Rates.Rows
                    && uint column < uint frame.Rates.Columns
                    && Frame.isGood frame pixel
                then
                    sum <- sum + float frame.Rates.Cells[pixel]
                    variance <- variance + pown (float frame.Errors.Cells[pixel]) 2
                    count <- count + 1.0

            sum / count, sqrt variance / count)

    /// Finds a first order's emission lines, which would pull the band's edges towards them. A line stands 3 σ and a
    /// fifth above a running median, which keeps the edges themselves.
    let withoutLines (frame: Frame) (dy: int) (patch: SpectrumPatch) : SpectrumPatch =
        let spectrum, found = boxcar frame dy patch, System.Collections.Generic.HashSet()

        for own in 0 .. spectrum.Length - 1 do
            let value, error = spectrum[own]

            let median =
                spectrum[max 0 (own - 15) .. own + 15]
                |> Array.map fst
                |> Array.filter System.Double.IsFinite
                |> MathNet.Numerics.Statistics.ArrayStatistics.MedianInplace

            if value - median > max (3.0 * error) (0.2 * median) then
                found.UnionWith [| for step in -2 .. 2 -> patch.PatchWindow.Column + own + step |]

        { patch with LineColumns = found }

    /// For each fitted pixel: the data less the neighbours, and 1/σ, which is zero if the pixel is bad.
    let private observed (frame: Frame) (dx: int) (dy: int) (patch: SpectrumPatch) : float[] * float[] =
        let window, count = patch.PatchWindow, patch.FittedCells.Length
        let data, inverseSigma = Array.zeroCreate count, Array.zeroCreate count

        for i in 0 .. count - 1 do
            let cell = patch.FittedCells[i]
            let row = window.Row + cell / window.Columns + dy
            let column = window.Column + cell % window.Columns + dx
            let pixel = row * frame.Rates.Columns + column

            if
                uint row < uint frame.Rates.Rows
                && uint column < uint frame.Rates.Columns
                && Frame.isGood frame pixel
                && not (patch.LineColumns.Contains column)
            then
                let error, neighbours =
                    float frame.Errors.Cells[pixel], float patch.Neighbours.Cells[cell]

                let ofOwn, ofNeighbours =
                    OwnError * float patch.Own.Cells[cell], NeighbourError * neighbours

                data[i] <- float frame.Rates.Cells[pixel] - neighbours
                inverseSigma[i] <- 1.0 / sqrt (error * error + ofOwn * ofOwn + ofNeighbours * ofNeighbours)

        data, inverseSigma

    /// The columns of the fit, times 1/σ: the constant, and then the order times each power of the abscissa.
    let private design (inverseSigma: float[]) (patch: SpectrumPatch) : float[][] =
        let columns = Array.init (1 + termCount patch) (fun _ -> Array.copy inverseSigma)

        for i in 0 .. inverseSigma.Length - 1 do
            let mutable term = float patch.Own.Cells[patch.FittedCells[i]] * inverseSigma[i]

            for power in 1 .. columns.Length - 1 do
                columns[power][i] <- term
                term <- term * patch.Abscissa[i]

        columns

    /// The least-squares coefficients of some columns, and the residuals.
    let private solve (columns: float[][]) (values: float[]) : float[] * float[] =
        let size = columns.Length
        let gram = Array.zeroCreate (size * size)

        for i in 0 .. size - 1 do
            for j in 0..i do
                gram[i * size + j] <- Kernels.dot columns[i] columns[j]
                gram[j * size + i] <- gram[i * size + j]

        let coefficients =
            LeastSquares.unscaled gram (Array.map (Kernels.dot values) columns)

        let residuals = Array.copy values

        for term in 0 .. size - 1 do
            let column, coefficient = columns[term], coefficients[term]

            for i in 0 .. residuals.Length - 1 do
                residuals[i] <- residuals[i] - coefficient * column[i]

        coefficients, residuals

    let private times (a: float[]) (b: float[]) : float[] = Array.map2 (*) a b

    /// None if over half of the patch's pixels are bad when it is moved by (dx, dy).
    let fit (frame: Frame) (dx: int) (dy: int) (patch: SpectrumPatch) : PatchFit option =
        let data, inverseSigma = observed frame dx dy patch
        let good = inverseSigma |> Array.sumBy (fun value -> if value > 0.0 then 1 else 0)

        if 2 * good < data.Length then
            None
        else
            let columns = design inverseSigma patch
            let weighted = times data inverseSigma
            let coefficients, residuals = solve columns weighted
            let _, aboutConstant = solve columns[..0] weighted
            let signal = Kernels.dot columns[1] columns[1]

            let fitted =
                Array.init (termCount patch) (fun term ->
                    coefficients[term + 1] * Kernels.dot columns[term + 1] columns[1])

            Some
                { Chi2Ratio = Kernels.dot residuals residuals / Kernels.dot aboutConstant aboutConstant
                  Amplitude = Array.sum fitted / signal
                  ExpectedSignalToNoise = sqrt signal }

    /// The β for which a first order's spectrum times λ^β fits the data best, within the range of stars and galaxies.
    let colour (frame: Frame) (dx: int) (dy: int) (patch: SpectrumPatch) : float =
        let data, inverseSigma = observed frame dx dy patch

        let column (image: Grid<float32>) =
            patch.FittedCells
            |> Array.map (fun cell -> float image.Cells[cell])
            |> times inverseSigma

        let coefficients, _ =
            solve [| inverseSigma; column patch.Own; column patch.ColourTerm |] (times data inverseSigma)

        if coefficients[1] > 0.0 then
            System.Math.Clamp(coefficients[2] / coefficients[1], -4.0, 4.0)
        else
            0.0

    /// A zeroth order is slightly dispersed, so a blue star's lies a quarter of a pixel from where a first model has it.
    let withColour (beta: float) (patch: SpectrumPatch) : SpectrumPatch =
        let cells =
            Array.map2 (fun own term -> own + float32 beta * term) patch.Own.Cells patch.ColourTerm.Cells

        { patch with
            Own = Grid(patch.Own.Rows, patch.Own.Columns, cells) }

    /// One Gauss–Newton step from the offset (dx, dy), along the rows and across them.
    let step (frame: Frame) (dx: int) (dy: int) (patch: SpectrumPatch) : ShiftEstimate * ShiftEstimate =
        let data, plain = observed frame dx dy patch
        let _, first = solve (design plain patch) (times data plain)

        // Outliers, such as cosmic rays and lines, lose weight.
        let inverseSigma =
            (plain, first)
            ||> Array.map2 (fun inverse residual -> inverse / sqrt (1.0 + pown (residual / OutlierScale) 2))

        let columns = design inverseSigma patch
        let coefficients, residuals = solve columns (times data inverseSigma)
        let spectrum, own = coefficients[1..], patch.Own.Cells

        // The change of the fitted light for a shift of one pixel, by differences over five pixels.
        let derivative (stride: int) =
            patch.FittedCells
            |> Array.mapi (fun i cell ->
                let near = own[cell - stride] - own[cell + stride]
                let far = own[cell - 2 * stride] - own[cell + 2 * stride]

                float (8.0f * near - far) / 12.0
                * Curves.polynomial spectrum patch.Abscissa[i]
                * inverseSigma[i])

        let estimate (others: float[][]) (change: float[]) =
            let _, independent = solve others change
            let information = Kernels.dot independent independent

            { Pixels = Kernels.dot independent residuals / information
              InverseVariance = information }

        // A tilted trace that is a little too high looks like one that is far along, so its height is left free.
        let across = derivative patch.PatchWindow.Columns
        estimate (Array.append columns [| across |]) (derivative 1), estimate columns across
