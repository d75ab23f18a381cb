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

    /// The longest order, in pixels, whose ends tell the offset along it.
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
                      HasSharpEnds = order.Length <= LongestSharpOrder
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

    /// Moves cells that lie `stride` apart by up to one pixel, with the polynomial through six of them. Beyond the
    /// ends of the array they count as zero, and the last seven may be missed: those lie in a patch's margin.
    let private shifted (stride: int) (pixels: float) (cells: float32[]) : float32[] =
        let stencil = (Stencil.ofInterpolant Interpolant.Poly5).Value
        let whole = floor -pixels
        let weights = stencil.Weights(0, float32 (-pixels - whole))
        let moved = Array.zeroCreate cells.Length

        for tap in 0 .. stencil.Taps - 1 do
            let reach, weight =
                (int whole + tap - stencil.Before) * stride, weights.GetElement tap

            let first = max 0 -reach

            for group in 0 .. (cells.Length - abs reach) / 8 - 1 do
                let cell = first + 8 * group
                Reals.storeHalf moved cell (Reals.loadHalf moved cell + Reals.loadHalf cells (cell + reach) * weight)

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

    /// For each fitted pixel: the data less the neighbours, and 1/σ, which is zero if the pixel is bad.
    let private observed (frame: Frame) (dx: int) (dy: int) (patch: SpectrumPatch) : float[] * float[] =
        let count = patch.FittedCells.Length
        let data, inverseSigma = Array.zeroCreate count, Array.zeroCreate count

        for i in 0 .. count - 1 do
            let struct (value, variance) = sample frame dx dy patch i

            if variance > 0.0 then
                data[i] <- value
                inverseSigma[i] <- 1.0 / sqrt variance

        data, inverseSigma

    /// The columns of the fit, times 1/σ: the constant, and then the order times each power of the abscissa.
    let private design (inverseSigma: float[]) (patch: SpectrumPatch) : float[][] =
        let light = Array.zeroCreate inverseSigma.Length

        for i in 0 .. light.Length - 1 do
            light[i] <- float patch.Own.Cells[patch.FittedCells[i]] * inverseSigma[i]

        let timesAbscissa (column: float[]) (_: int) =
            let next = Array.zeroCreate column.Length

            for i in 0 .. next.Length - 1 do
                next[i] <- column[i] * patch.Powers[i].GetElement 1

            next

        Array.append [| inverseSigma |] (Array.scan timesAbscissa light [| 2 .. termCount patch |])

    let private dot (a: float[]) (b: float[]) : float =
        Kernels.inner a.Length (struct (a, 0)) b 0

    /// The least-squares coefficients of some columns, and the residuals.
    let private solve (columns: float[][]) (values: float[]) : float[] * float[] =
        let size = columns.Length
        let gram = Array.zeroCreate (size * size)

        for i in 0 .. size - 1 do
            for j in 0..i do
                gram[i * size + j] <- dot columns[i] columns[j]
                gram[j * size + i] <- gram[i * size + j]

        let coefficients, residuals =
            LeastSquares.unscaled gram (Array.map (dot values) columns), Array.copy values

        for term in 0 .. size - 1 do
            Kernels.addScaled residuals.Length -coefficients[term] (struct (columns[term], 0)) residuals 0

        coefficients, residuals

    let private times (a: float[]) (b: float[]) : float[] =
        let product = Array.zeroCreate a.Length

        for i in 0 .. product.Length - 1 do
            product[i] <- a[i] * b[i]

        product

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

    let private moments (frame: Frame) (dx: int) (dy: int) (patch: SpectrumPatch) : Moments =
        let mutable good, weights, sum, squares = 0, 0.0, 0.0, 0.0
        let mutable ofLight = Vector256<float>.Zero
        let mutable ofData = ofLight
        let mutable low = ofLight
        let mutable high = ofLight

        for i in 0 .. patch.FittedCells.Length - 1 do
            let struct (value, variance) = sample frame dx dy patch i

            if variance > 0.0 then
                let weight, own, powers =
                    1.0 / variance, float patch.Own.Cells[patch.FittedCells[i]], patch.Powers[i]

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

    /// None if over half of the patch's pixels are bad when it is moved by (dx, dy).
    let fit (frame: Frame) (dx: int) (dy: int) (patch: SpectrumPatch) : PatchFit option =
        let sums, size = moments frame dx dy patch, 1 + termCount patch
        let weights, sum, squares = sums.Plain

        let entry (i: int) (j: int) =
            if i > 0 && j > 0 then sums.OfSquares[i + j - 2]
            elif i + j > 0 then sums.OfLight.GetElement(i + j - 1)
            else weights

        if 2 * sums.Good < patch.FittedCells.Length then
            None
        else
            let projections =
                Array.init size (fun i -> if i = 0 then sum else sums.OfData.GetElement(i - 1))

            let gram = Array.init (size * size) (fun k -> entry (k / size) (k % size))
            let coefficients, signal = LeastSquares.unscaled gram projections, sums.OfSquares[0]

            // Rounding must not make the χ² of a perfect fit zero or negative.
            let chi2 = max (1e-12 * squares) (squares - Kernels.dot coefficients projections)

            Some
                { Chi2Ratio = chi2 / (squares - sum * sum / weights)
                  Amplitude = Kernels.dot coefficients[1..] sums.OfSquares[.. size - 2] / signal
                  ExpectedSignalToNoise = sqrt signal }

    /// The β for which a first order's spectrum times λ^β fits the data best, within the range of stars and galaxies.
    let colour (frame: Frame) (dx: int) (dy: int) (patch: SpectrumPatch) : float =
        let data, inverseSigma = observed frame dx dy patch

        let column (image: Grid<float32>) =
            patch.FittedCells
            |> Array.map (fun cell -> float image.Cells[cell])
            |> times inverseSigma

        let coefficients, _ =
            solve [| inverseSigma; column patch.Own; column patch.ColourTerm.Value |] (times data inverseSigma)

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

    /// One Gauss–Newton step from the offset (dx, dy), along the rows and across them.
    let step (frame: Frame) (dx: int) (dy: int) (patch: SpectrumPatch) : ShiftEstimate * ShiftEstimate =
        let data, plain = observed frame dx dy patch
        let _, first = solve (design plain patch) (times data plain)

        // Outliers, such as cosmic rays and lines, lose weight.
        let inverseSigma =
            (plain, first)
            ||> Array.map2 (fun inverse residual ->
                inverse / sqrt (1.0 + residual * residual / (OutlierScale * OutlierScale)))

        let columns = design inverseSigma patch
        let coefficients, residuals = solve columns (times data inverseSigma)

        let spectrum =
            Vector256.Create<float>(Array.append coefficients[1..] (Array.zeroCreate 3))

        let own = patch.Own.Cells

        // The change of the fitted light for a shift of one pixel, by differences over five pixels.
        let derivative (stride: int) =
            patch.FittedCells
            |> Array.mapi (fun i cell ->
                let near = own[cell - stride] - own[cell + stride]
                let far = own[cell - 2 * stride] - own[cell + 2 * stride]

                float (8.0f * near - far) / 12.0
                * Vector256.Dot(spectrum, patch.Powers[i])
                * inverseSigma[i])

        let estimate (others: float[][]) (change: float[]) =
            let _, independent = solve others change
            let information = dot independent independent

            { Pixels = dot independent residuals / information
              InverseVariance = information }

        // A tilted trace that is a little too high looks like one that is far along, so its height is left free.
        let across = derivative patch.PatchWindow.Columns
        estimate (Array.append columns [| across |]) (derivative 1), estimate columns across
