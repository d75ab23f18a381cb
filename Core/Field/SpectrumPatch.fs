namespace Grizli.Functional.Core

open System
open System.Runtime.CompilerServices
open System.Runtime.Intrinsics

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
        ColourTerm: Lazy<Grid<float32>>
        /// The fitted pixels, as indices into the window.
        FittedCells: int[]
        /// The row and the column of the frame in which each fitted pixel lies.
        FittedPlaces: struct (int * int)[]
        /// For each fitted pixel: 1, x, x² and x³, where x is its column scaled to run from −1 to 1.
        Powers: Vector256<float>[]
        /// For each column of the frame, whether the data have an emission line there. Those are not fitted at any offset.
        LineColumns: bool[]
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

    /// The longest first order, in pixels, whose ends tell the offset along it. A zeroth order always does, though on
    /// Roman's detectors its place varies by more than this.
    [<Literal>]
    let private LongestSharpOrder = 400

    /// The columns on either side over which the running median of a first order is taken.
    [<Literal>]
    let private MedianReach = 15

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

                let powers =
                    Array.init columns (fun column ->
                        let x = 2.0 * float (column - lit.Column) / float lit.Columns - 1.0
                        Vector256.Create(1.0, x, x * x, x * x * x))

                Some
                    { PatchSource = id
                      IsZerothOrder = order.Name = ZerothOrder
                      HasSharpEnds = order.Name = ZerothOrder || order.Length <= LongestSharpOrder
                      ColourTerm = lazy (paint window (tilted pivot light dispersed) dispersed)
                      PatchWindow = window
                      Own = own
                      Neighbours = Grid(own.Rows, columns, Array.map2 (-) all.Cells own.Cells)
                      FittedCells = cells
                      LineColumns = Array.zeroCreate model.Columns
                      FittedPlaces =
                        cells
                        |> Array.map (fun cell -> struct (window.Row + cell / columns, window.Column + cell % columns))
                      Powers = cells |> Array.map (fun cell -> powers[cell % columns]) }
            else
                None

    /// Moves cells that lie `stride` apart by up to one pixel, with the polynomial through six of them. The first and
    /// the last few become zero: they lie in a patch's margin.
    let private shifted (stride: int) (pixels: float) (cells: float32[]) : float32[] =
        if pixels = 0.0 then
            cells
        else
            let stencil, whole = (Stencil.ofInterpolant Interpolant.Poly5).Value, floor -pixels

            let weights, moved =
                stencil.Weights(0, float32 (-pixels - whole)), Array.zeroCreate cells.Length

            let weight (tap: int) =
                Vector256.Create(weights.GetElement tap)

            let w0, w1, w2, w3, w4, w5 =
                weight 0, weight 1, weight 2, weight 3, weight 4, weight 5

            let lowest = (int whole - stencil.Before) * stride
            let mutable cell = max 0 -lowest

            while cell + 8 + max 0 (lowest + 5 * stride) <= cells.Length do
                let start = cell + lowest

                let inline at (tap: int) =
                    Reals.loadHalf cells (start + tap * stride)

                Reals.storeHalf moved cell (at 0 * w0 + at 1 * w1 + at 2 * w2 + (at 3 * w3 + at 4 * w4 + at 5 * w5))
                cell <- cell + 8

            moved

    /// The patch moved by a fraction of a pixel.
    let interpolated (dx: float) (dy: float) (patch: SpectrumPatch) : SpectrumPatch =
        let moved (image: Grid<float32>) =
            Grid(image.Rows, image.Columns, image.Cells |> shifted 1 dx |> shifted image.Columns dy)

        { patch with
            Own = moved patch.Own
            Neighbours = moved patch.Neighbours }

    /// For each column of the window: the mean of the data in the rows of the trace, moved up by `dy`, and its error.
    /// Beyond the trace's ends the rows are those of its nearest column. NaN where there is no good pixel.
    let private boxcar (frame: Frame) (dy: int) (patch: SpectrumPatch) : (float * float)[] =
        let window = patch.PatchWindow

        let rowsByColumn = Array.init window.Columns (fun _ -> ResizeArray())

        for struct (row, column) in patch.FittedPlaces do
            rowsByColumn[column - window.Column].Add row

        let first = rowsByColumn |> Array.findIndex (fun rows -> rows.Count > 0)
        let lit = rowsByColumn |> Array.filter (fun rows -> rows.Count > 0)

        Array.init window.Columns (fun own ->
            let column = window.Column + own
            let mutable sum, variance, count = 0.0, 0.0, 0.0

            for fitted in lit[Math.Clamp(own - first, 0, lit.Length - 1)] do
                let row = fitted + dy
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
        let spectrum, found = boxcar frame dy patch, Array.zeroCreate frame.Rates.Columns

        // The finite values within the median's reach, ascending.
        let near = ResizeArray<float>()

        let place (value: float) =
            let index = near.BinarySearch value
            if index < 0 then ~~~index else index

        let finiteAt (own: int) =
            spectrum |> Array.tryItem own |> Option.map fst |> Option.filter Double.IsFinite

        for own in -MedianReach .. spectrum.Length - 1 do
            finiteAt (own + MedianReach)
            |> Option.iter (fun value -> near.Insert(place value, value))

            finiteAt (own - MedianReach - 1)
            |> Option.iter (fun value -> near.RemoveAt(place value))

            if own >= 0 && near.Count > 0 then
                let value, error = spectrum[own]
                let median = 0.5 * (near[(near.Count - 1) / 2] + near[near.Count / 2])
                let column = patch.PatchWindow.Column + own

                if value - median > max (3.0 * error) (0.2 * median) then
                    for masked in max 0 (column - 2) .. min (found.Length - 1) (column + 2) do
                        found[masked] <- true

        { patch with LineColumns = found }

    /// The data less the neighbours in the fitted pixel `i`, and their variance, which is zero if the pixel is bad.
    [<MethodImpl(MethodImplOptions.AggressiveInlining)>]
    let private sample (frame: Frame) (dx: int) (dy: int) (patch: SpectrumPatch) (i: int) : struct (float * float) =
        let struct (fittedRow, fittedColumn) = patch.FittedPlaces[i]
        let row, column = fittedRow + dy, fittedColumn + dx
        let pixel, cell = row * frame.Rates.Columns + column, patch.FittedCells[i]

        if
            uint row < uint frame.Rates.Rows
            && uint column < uint frame.Rates.Columns
            && Frame.isGood frame pixel
            && not patch.LineColumns[column]
        then
            let error, neighbours =
                float frame.Errors.Cells[pixel], float patch.Neighbours.Cells[cell]

            let ofOwn, ofNeighbours =
                OwnError * float patch.Own.Cells[cell], NeighbourError * neighbours

            struct (float frame.Rates.Cells[pixel] - neighbours,
                    error * error + ofOwn * ofOwn + ofNeighbours * ofNeighbours)
        else
            struct (0.0, 0.0)

    /// The weighted sums over a patch's good pixels from which its normal equations follow, for the data d, the order's
    /// light o and the abscissa x.
    [<NoComparison; ReferenceEquality>]
    type private Moments =
        {
            Good: int
            /// Σ w, Σ w d and Σ w d².
            Plain: float * float * float
            /// Σ w o xᵏ and Σ w o d xᵏ, up to the third power.
            OfLight: Vector256<float>
            OfData: Vector256<float>
            /// Σ w o² xᵏ, up to the sixth power.
            OfSquares: float[]
        }

    /// A fitted model of a patch's data: the constant, plus its light times a polynomial of these coefficients.
    [<Struct; NoComparison>]
    type private Fitted =
        { Constant: float
          Polynomial: Vector256<float> }

    /// A pixel's weight. Given a first fit, outliers such as cosmic rays and lines lose some, as in Student's t.
    let inline private weightOf
        (first: Fitted voption)
        (value: float)
        (variance: float)
        (own: float)
        (powers: Vector256<float>)
        : float =
        match first with
        | ValueNone -> 1.0 / variance
        | ValueSome model ->
            let residual =
                value - model.Constant - own * Vector256.Dot(model.Polynomial, powers)

            1.0 / (variance + residual * residual * (1.0 / (OutlierScale * OutlierScale)))

    let private moments (frame: Frame) (dx: int) (dy: int) (first: Fitted voption) (patch: SpectrumPatch) : Moments =
        let mutable good, weights, sum, squares = 0, 0.0, 0.0, 0.0
        let mutable ofLight = Vector256<float>.Zero
        let mutable ofData = ofLight
        let mutable low = ofLight
        let mutable high = ofLight

        for i in 0 .. patch.FittedCells.Length - 1 do
            let struct (value, variance) = sample frame dx dy patch i

            if variance > 0.0 then
                let own, powers = float patch.Own.Cells[patch.FittedCells[i]], patch.Powers[i]
                let weight = weightOf first value variance own powers
                let terms = powers * (weight * own)
                good <- good + 1
                weights <- weights + weight
                sum <- sum + weight * value
                squares <- squares + weight * value * value
                ofLight <- ofLight + terms
                ofData <- ofData + terms * value
                low <- low + terms * own
                high <- high + terms * (own * powers.GetElement 3)

        let ofSquares = Array.zeroCreate 7
        high.CopyTo(ofSquares, 3)
        low.CopyTo(ofSquares, 0)

        { Good = good
          Plain = weights, sum, squares
          OfLight = ofLight
          OfData = ofData
          OfSquares = ofSquares }

    /// A sum with the constant and sums with each power, as a vector over the terms of a patch's fit.
    let private overTerms (patch: SpectrumPatch) (constant: float) (powers: Vector256<float>) : float[] =
        Array.init (1 + termCount patch) (fun i -> if i = 0 then constant else powers.GetElement(i - 1))

    /// Solves the normal equations of a patch's fit for a right-hand side.
    let private solve (sums: Moments) (projections: float[]) : float[] =
        let (weights, _, _), size = sums.Plain, projections.Length

        let entry (i: int) (j: int) =
            if i > 0 && j > 0 then sums.OfSquares[i + j - 2]
            elif i + j > 0 then sums.OfLight.GetElement(i + j - 1)
            else weights

        LeastSquares.unscaled (Array.init (size * size) (fun k -> entry (k / size) (k % size))) projections

    let private ofData (patch: SpectrumPatch) (sums: Moments) : float[] =
        let _, sum, _ = sums.Plain
        overTerms patch sum sums.OfData

    let private toFitted (coefficients: float[]) : Fitted =
        { Constant = coefficients[0]
          Polynomial = Vector256.Create<float>(Array.append coefficients[1..] (Array.zeroCreate 3)) }

    /// None if over half of the patch's pixels are bad when it is moved by (dx, dy).
    let fit (frame: Frame) (dx: int) (dy: int) (patch: SpectrumPatch) : PatchFit option =
        let sums = moments frame dx dy ValueNone patch

        if 2 * sums.Good < patch.FittedCells.Length then
            None
        else
            let (weights, sum, squares), projections = sums.Plain, ofData patch sums
            let coefficients, signal = solve sums projections, sums.OfSquares[0]

            // Rounding must not make the χ² of a perfect fit zero or negative.
            let chi2 = max (1e-12 * squares) (squares - Kernels.dot coefficients projections)

            Some
                { Chi2Ratio = chi2 / (squares - sum * sum / weights)
                  Amplitude = Kernels.dot coefficients[1..] sums.OfSquares[.. termCount patch - 1] / signal
                  ExpectedSignalToNoise = sqrt signal }

    /// The β for which a first order's spectrum times λ^β fits the data best, within the range of stars and galaxies.
    let colour (frame: Frame) (dx: int) (dy: int) (patch: SpectrumPatch) : float =
        let gram, projections = Array.zeroCreate 9, Array.zeroCreate 3
        let terms, colourTerm = [| 1.0; 0.0; 0.0 |], patch.ColourTerm.Value.Cells

        for i in 0 .. patch.FittedCells.Length - 1 do
            let struct (value, variance) = sample frame dx dy patch i

            if variance > 0.0 then
                terms[1] <- float patch.Own.Cells[patch.FittedCells[i]]
                terms[2] <- float colourTerm[patch.FittedCells[i]]

                for j in 0..2 do
                    let weighted = terms[j] / variance
                    projections[j] <- projections[j] + weighted * value

                    for k in 0..2 do
                        gram[3 * j + k] <- gram[3 * j + k] + weighted * terms[k]

        let coefficients = LeastSquares.unscaled gram projections

        if coefficients[1] > 0.0 then
            Math.Clamp(coefficients[2] / coefficients[1], -4.0, 4.0)
        else
            0.0

    /// A zeroth order is slightly dispersed, so a blue star's lies a quarter of a pixel from where a first model has it.
    let withColour (beta: float) (patch: SpectrumPatch) : SpectrumPatch =
        let cells =
            Array.map2 (fun own term -> own + float32 beta * term) patch.Own.Cells patch.ColourTerm.Value.Cells

        { patch with
            Own = Grid(patch.Own.Rows, patch.Own.Columns, cells) }

    /// The change of the fitted light for a shift of one pixel on one axis, by differences over five pixels: its weighted
    /// sums with each term of the fit, with the residuals, and with the changes along and across the rows.
    [<NoComparison; ReferenceEquality>]
    type private Change =
        { WithTerms: float[]
          WithResiduals: float
          WithAlong: float
          WithAcross: float }

    /// The changes along and across, for the fit `best` with the weights that follow from the fit `first`.
    let private changes
        (frame: Frame)
        (dx: int)
        (dy: int)
        (first: Fitted, best: Fitted)
        (patch: SpectrumPatch)
        : Change * Change =
        let light, columns = patch.Own.Cells, patch.PatchWindow.Columns
        let mutable alongPowers = Vector256<float>.Zero
        let mutable acrossPowers = alongPowers
        let mutable alongOthers = alongPowers
        let mutable acrossOthers = alongPowers

        let inline slope (cell: int) (stride: int) =
            float (
                8.0f * (light[cell - stride] - light[cell + stride])
                - (light[cell - 2 * stride] - light[cell + 2 * stride])
            )
            * (1.0 / 12.0)

        for i in 0 .. patch.FittedCells.Length - 1 do
            let struct (value, variance) = sample frame dx dy patch i

            if variance > 0.0 then
                let cell, powers = patch.FittedCells[i], patch.Powers[i]
                let own, spectrum = float light[cell], Vector256.Dot(best.Polynomial, powers)
                let weight = weightOf (ValueSome first) value variance own powers
                let along, across = spectrum * slope cell 1, spectrum * slope cell columns

                let others =
                    Vector256.Create(1.0, value - best.Constant - own * spectrum, along, across)

                alongPowers <- alongPowers + powers * (weight * along * own)
                acrossPowers <- acrossPowers + powers * (weight * across * own)
                alongOthers <- alongOthers + others * (weight * along)
                acrossOthers <- acrossOthers + others * (weight * across)

        let change (powers: Vector256<float>) (others: Vector256<float>) =
            { WithTerms = overTerms patch (others.GetElement 0) powers
              WithResiduals = others.GetElement 1
              WithAlong = others.GetElement 2
              WithAcross = others.GetElement 3 }

        change alongPowers alongOthers, change acrossPowers acrossOthers

    /// One Gauss–Newton step from the offset (dx, dy), along the rows and across them.
    let step (frame: Frame) (dx: int) (dy: int) (patch: SpectrumPatch) : ShiftEstimate * ShiftEstimate =
        let plain = moments frame dx dy ValueNone patch
        let first = toFitted (solve plain (ofData patch plain))
        let sums = moments frame dx dy (ValueSome first) patch

        let along, across =
            changes frame dx dy (first, toFitted (solve sums (ofData patch sums))) patch

        // The products of the changes, less what the fit's own terms absorb of them.
        let absorbed (a: Change) (b: Change) =
            Kernels.dot (solve sums a.WithTerms) b.WithTerms

        let ofAlong, ofAcross =
            along.WithAlong - absorbed along along, across.WithAcross - absorbed across across

        let ofBoth = along.WithAcross - absorbed along across

        // A tilted trace that is a little too high looks like one that is far along, so its height is left free.
        let tilt = if ofAcross > 0.0 then ofBoth / ofAcross else 0.0

        let estimate (projection: float) (information: float) =
            { Pixels = projection / information
              InverseVariance = information }

        estimate (along.WithResiduals - tilt * across.WithResiduals) (ofAlong - tilt * ofBoth),
        estimate across.WithResiduals ofAcross
