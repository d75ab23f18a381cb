namespace Grizli.Functional.Core

open System

/// Fᵀ q at every redshift, for the dense templates F and the fine structure q of the data. On cells that are even in
/// ln λ a redshift is a shift, so all of them come from one cross-correlation, whatever the number of beams.
[<NoComparison; ReferenceEquality>]
type internal MatchedFilter =
    {
        /// ln(1 + z) of the first row of `Values`. It falls by `Step` in each further row.
        Highest: float
        Step: float
        Width: int
        /// The correlations, which still lack the factor 1 / (1 + z).
        Values: float[]
    }

module internal MatchedFilter =
    /// The means over `reach` bins on either side, taken twice.
    let private smoothed (reach: int) (values: float[]) : float[] =
        let once (input: float[]) =
            let sums = Array.scan (+) 0.0 input

            Array.init input.Length (fun k ->
                sums[Math.Min(input.Length, k + reach + 1)] - sums[Math.Max(0, k - reach)])

        once (once values)

    /// The projected data Dᵀ W d, less those of a spectrum that follows the data only over `reach` bins.
    let fineStructure (reach: int) (normal: HalfBand) (projected: float[]) : float[] =
        let weights =
            Banded.multiplySymmetric normal (Array.create projected.Length 1.0)
            |> smoothed reach

        let least = 1e-6 * Array.max weights

        (smoothed reach projected, weights)
        ||> Array.map2 (fun sum weight -> if weight > least then sum / weight else 0.0)
        |> Banded.multiplySymmetric normal
        |> Array.map2 (-) projected

    /// For ln(1 + z) from `low` to `high`, on cells of `step` in ln λ. Each spectrum is the edges of its bins, and q.
    let create
        (set: TemplateSet)
        (step: float)
        (low: float, high: float)
        (spectra: (float[] * float[])[])
        : MatchedFilter =
        let bluest =
            log (spectra |> Array.map (fst >> Array.head) |> Array.min) - 2.0 * step

        let reddest = log (spectra |> Array.map (fst >> Array.last) |> Array.max)

        let cells, shifts =
            3 + int (ceil ((reddest - bluest) / step)), Quads.padded (4 + int ((high - low) / step))

        let highest, width = high + step, set.DenseWidth

        let edgesFrom (first: float) (count: int) =
            Array.init (count + 1) (fun k -> exp (first + float k * step))

        // The kernel wants q backwards, between three zeros on either side.
        let observed, pooled = edgesFrom bluest cells, Array.zeroCreate (cells + 6)

        for edges, fine in spectra do
            Resampling.addToCells (Resampling.create observed edges) 3 fine pooled

        Array.Reverse pooled

        let atRest =
            BinnedTemplates.at 0.0 (edgesFrom (bluest - highest) (cells + shifts)) set

        let values = Array.zeroCreate (shifts * width)

        for shift in 0 .. Quads.Count .. shifts - 1 do
            let templates = struct (atRest.Dense, atRest.Start 0 + shift * width, cells + 3)
            Kernels.addFourRows (struct (pooled, cells + 2, -1)) templates width values (shift * width)

        for family in set.DenseFamilies do
            if not family.IsRedshifted then
                for shift in 0 .. shifts - 1 do
                    Array.Clear(values, shift * width + family.Column, family.Spectra.Length)

        { Highest = highest
          Step = step
          Width = width
          Values = values }

    /// target[at ..] += factor · Fᵀ q at a redshift.
    let addTo (filter: MatchedFilter) (z: float) (factor: float) (target: float[]) (at: int) : unit =
        let position = (filter.Highest - log (1.0 + z)) / filter.Step
        let cubic = Cubic(filter.Values.Length / filter.Width, position)

        for i in 0..3 do
            let row = struct (filter.Values, (cubic.First + i) * filter.Width)
            Kernels.addScaled filter.Width (factor * cubic.Weight i / (1.0 + z)) row target at
