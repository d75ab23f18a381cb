namespace Grizli.Functional.Core

open System

/// A one-dimensional spectrum in count rates. Where there are no data, flux and error are both zero.
[<NoComparison; ReferenceEquality>]
type Extraction =
    internal
        { WavelengthValue: float[]
          FluxValue: float[]
          ErrorValue: float[] }

    member extraction.Wavelength: ReadOnlyMemory<float> =
        ReadOnlyMemory extraction.WavelengthValue

    member extraction.Flux: ReadOnlyMemory<float> = ReadOnlyMemory extraction.FluxValue
    member extraction.Error: ReadOnlyMemory<float> = ReadOnlyMemory extraction.ErrorValue

    override extraction.ToString() : string =
        $"a spectrum of {extraction.WavelengthValue.Length} points"

/// Optimal (Horne 1986) and boxcar extraction of one beam. The optimal flux of a column is
///     f = Σ P · w · data / Σ P² · w, with the variance 1 / Σ P² · w
/// where P is the source's profile and w the inverse variance. A pixel counts only if its value is finite and its
/// inverse variance is positive and finite.
module internal Extraction =
    /// The fraction of each column's light that falls in each row, for a flat spectrum. Negative light counts as none.
    let profile (optics: Disperser) : Grid<float> =
        let flat =
            Disperser.model
                { InputSpectrum.flat with
                    IsTotal = true }
                optics

        let light, columns = flat.Cells, flat.Columns
        let totals, shares = Array.zeroCreate columns, Array.zeroCreate light.Length

        for row in 0 .. flat.Rows - 1 do
            for column in 0 .. columns - 1 do
                totals[column] <- totals[column] + Double.MaxNative(0.0, light[row * columns + column])

        for row in 0 .. flat.Rows - 1 do
            for column in 0 .. columns - 1 do
                if light[row * columns + column] > 0.0 then
                    shares[row * columns + column] <- light[row * columns + column] / totals[column]

        Grid(flat.Rows, columns, shares)

    /// The plain mean of each `width` columns, over those that have data.
    let bin (width: int) (spectrum: Extraction) : Extraction =
        if width <= 1 then
            spectrum
        else
            let groups =
                Array.init spectrum.WavelengthValue.Length id |> Array.chunkBySize width

            let measured =
                groups |> Array.map (Array.filter (fun c -> spectrum.ErrorValue[c] > 0.0))

            let mean (total: int[] -> float) =
                measured
                |> Array.map (fun columns -> total columns / float (max 1 columns.Length))

            { WavelengthValue = groups |> Array.map (Array.averageBy (Array.get spectrum.WavelengthValue))
              FluxValue = mean (Array.sumBy (Array.get spectrum.FluxValue))
              ErrorValue = mean (Array.sumBy (fun c -> pown spectrum.ErrorValue[c] 2) >> sqrt) }

    /// For each column, two sums over its pixels that count.
    let private sumColumns
        (optics: Disperser)
        (data: Grid<float>)
        (inverseVariance: Grid<float>)
        (terms: int -> float -> float -> struct (float * float))
        : float[] * float[] =
        Grid.checkShape "the data" optics.Rows optics.Columns data
        Grid.checkShape "the inverse variance" optics.Rows optics.Columns inverseVariance
        let first, second = Array.zeroCreate data.Columns, Array.zeroCreate data.Columns

        for cell in 0 .. data.Cells.Length - 1 do
            let value, precision, column =
                data.Cells[cell], inverseVariance.Cells[cell], cell % data.Columns

            if Double.IsFinite value && precision > 0.0 && precision < infinity then
                let struct (a, b) = terms cell value precision
                first[column] <- first[column] + a
                second[column] <- second[column] + b

        first, second

    /// The least-squares amplitude of the source's profile in each column (Horne 1986, PASP 98, 609).
    let optimal (optics: Disperser) (data: Grid<float>) (inverseVariance: Grid<float>) : Extraction =
        let shares = (profile optics).Cells

        let signal, precision =
            sumColumns optics data inverseVariance (fun cell value weight ->
                struct (shares[cell] * value * weight, shares[cell] * shares[cell] * weight))

        { WavelengthValue = optics.Labels.Trace.WavelengthValue
          FluxValue = Array.map2 (fun sum total -> if total > 0.0 then sum / total else 0.0) signal precision
          ErrorValue =
            precision
            |> Array.map (fun total -> if total > 0.0 then 1.0 / sqrt total else 0.0) }

    /// The sum of the rows within `radius` of the trace, after moving it by `offset` rows.
    let alongTrace
        (radius: int)
        (offset: float)
        (optics: Disperser)
        (data: Grid<float>)
        (inverseVariance: Grid<float>)
        : Extraction =
        Check.notNegative "the aperture's radius" (float radius)

        let centres =
            Disperser.traceRows optics
            |> Array.map (fun row -> int (floor (row + offset + 0.5)))

        let sums, variances =
            sumColumns optics data inverseVariance (fun cell value weight ->
                if abs (cell / data.Columns - centres[cell % data.Columns]) <= radius then
                    struct (value, 1.0 / weight)
                else
                    struct (0.0, 0.0))

        { WavelengthValue = optics.Labels.Trace.WavelengthValue
          FluxValue = sums
          ErrorValue = Array.map sqrt variances }

    /// The product of an inverse variance and a weight, either of which may be absent.
    let precision (optics: Disperser) (uniform: float) (factors: Grid<float>[]) : Grid<float> =
        let cells = Array.create (optics.Rows * optics.Columns) uniform

        for factor in factors do
            Grid.checkShape "an image of weights" optics.Rows optics.Columns factor

            factor.Cells
            |> Array.iteri (fun cell value -> cells[cell] <- cells[cell] * value)

        Grid(optics.Rows, optics.Columns, cells)

    let ofBeam (rules: MaskRules) (beam: Beam) : Extraction =
        optimal beam.Disperser (Beam.cleaned beam) (Mask.inverseVariance rules beam)
