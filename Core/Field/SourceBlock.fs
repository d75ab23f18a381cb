namespace Grizli.Functional.Core

open System

/// The Gaussian prior on a spectrum in a joint refinement, in units of the source's f_λ in the direct image.
type internal SpectrumPrior =
    {
        /// The distance between knots, in units of the source's rms width along the dispersion.
        KnotSpacing: float
        /// The rms by which the level of the whole spectrum may differ from its starting model.
        LevelScatter: float
        /// The spectrum departs from its starting model as a random walk, with this rms over a factor e in wavelength.
        Roughness: float
        /// A residual of this many σ at one knot is taken for an emission line, and the prior is loosened there.
        LineThreshold: float
    }

/// One source's part of the vector that a joint refinement solves for: its spectrum at each knot.
[<NoComparison; ReferenceEquality>]
type internal SourceBlock =
    {
        Start: int
        Nodes: Knots
        /// The f_λ that a value of 1 stands for.
        Unit: float
        /// The source's own block of AᵀWA, normalised: the coupling of a knot with the knots 0, 1, 2 … away. Summed
        /// over both sides, it is 1.
        Blur: float[]
    }

/// One source's block of the prior's precision matrix P, and of the block-Jacobi preconditioner. The prior is a random
/// walk in the departure δ of the spectrum from its starting model:
///     δᵀ P δ = Σ δ[j]² / (knots · LevelScatter²) + Σ stepPrecisions[j] · (δ[j + 1] − δ[j])²
module internal SourceBlock =
    [<Literal>]
    let private MaxHalfBandwidth = 12

    /// The row length of the factorisation's buffer: two SIMD vectors, which hold the widest band.
    [<Literal>]
    let private Slots = 16

    /// Computes `Blur`: the autocorrelation of the source's image along the dispersion, convolved with that of the
    /// spline's hat functions (a cubic B-spline) for knots `spacing` pixels apart.
    let blur (spacing: float) (stamp: Stamp) : float[] =
        let width, light = stamp.Box.Columns, stamp.Light |> Array.map (max 0.0)
        let shares = Array.zeroCreate<float> (int (float width / spacing) + 3)

        for lag in 1 - width .. width - 1 do
            let mutable sum = 0.0

            for j in 0 .. stamp.Box.Rows - 1 do
                for i in j * width .. (j + 1) * width - abs lag - 1 do
                    sum <- sum + light[i] * light[i + abs lag]

            let at = float lag / spacing

            for d in max 0 (int (floor at) - 1) .. int (floor at) + 2 do
                let t = abs (at - float d)
                let cubic = pown (max 0.0 (2.0 - t)) 3 - 4.0 * pown (max 0.0 (1.0 - t)) 3
                shares[d] <- shares[d] + sum * cubic

        // What the band leaves out goes to the diagonal, which keeps the matrix positive definite.
        let kept = Array.truncate (MaxHalfBandwidth + 1) shares
        kept[0] <- 1.02 * kept[0] + 2.0 * (Array.sum shares - Array.sum kept)
        let total = 2.0 * Array.sum kept - kept[0]
        kept |> Array.map (fun share -> share / total)

    let private levelPrecision (prior: SpectrumPrior) (block: SourceBlock) : float =
        1.0 / (float block.Nodes.Count * prior.LevelScatter * prior.LevelScatter)

    /// Reweights the prior from the present departure from the starting model. The variance of each step grows by the
    /// square of its present size, so that a break can sharpen, and by the height of a line at either of its knots.
    let updateStepPrecisions
        (prior: SpectrumPrior)
        (block: SourceBlock)
        (struct (departure: float[], heights: float[]))
        (stepPrecisions: float[])
        : unit =
        let start, wave, last = block.Start, block.Nodes.Wave, block.Nodes.Count - 1

        for j in 0 .. last - 1 do
            let span =
                if j = 0 || j = last - 1 then
                    1e-4
                else
                    log (wave[j + 1] / wave[j])

            let step =
                abs (departure[start + j + 1] - departure[start + j])
                + heights[start + j]
                + heights[start + j + 1]

            stepPrecisions[start + j] <- 1.0 / (prior.Roughness * prior.Roughness * span + step * step)

    /// result += factor · P · values, where P is the prior's inverse covariance.
    let addPrior
        (prior: SpectrumPrior)
        (block: SourceBlock)
        (stepPrecisions: float[])
        (factor: float)
        (values: float[])
        (result: float[])
        : unit =
        let diagonal, last =
            factor * levelPrecision prior block, block.Start + block.Nodes.Count - 1

        for j in block.Start .. last do
            let stepGradient =
                if j < last then
                    factor * stepPrecisions[j] * (values[j + 1] - values[j])
                else
                    0.0

            result[j] <- result[j] + diagonal * values[j] - stepGradient

            if j < last then
                result[j + 1] <- result[j + 1] + stepGradient

    /// The banded Cholesky factor of P plus the source's own block of AᵀWA, with its diagonal inverted. That block is
    /// approximated by its row sums (`information`), spread over neighbouring knots by `Blur`.
    let factor
        (prior: SpectrumPrior)
        (block: SourceBlock)
        (stepPrecisions: float[])
        (information: float[])
        : float32[] =
        let start, count, band = block.Start, block.Nodes.Count, block.Blur.Length
        let roots = Array.init count (fun j -> sqrt (Math.Max(0.0, information[start + j])))
        let upper, least = Array.zeroCreate (count * band), levelPrecision prior block

        // `pending` is a ring buffer of the updates that eliminated rows make to the rows after them.
        let pending, row =
            Array.zeroCreate<float> (Slots * Slots), Array.zeroCreate<float> (2 * Slots)

        for j in 0 .. count - 1 do
            let slot, reach = j % Slots * Slots, min band (count - j)
            let before = if j > 0 then stepPrecisions[start + j - 1] else 0.0
            let after = if j < count - 1 then stepPrecisions[start + j] else 0.0
            let diagonal = pending[slot] + roots[j] * roots[j] * block.Blur[0]
            let inverse = 1.0 / sqrt (Math.Max(least, diagonal + least + before + after))
            upper[j * band] <- float32 inverse

            for d in 1 .. band - 1 do
                let own =
                    if d < reach then
                        pending[slot + d] + roots[j] * roots[j + d] * block.Blur[d]
                    else
                        0.0

                row[d] <- (if d = 1 then own - after else own) * inverse
                upper[j * band + d] <- float32 row[d]

            Span(pending, slot, Slots).Clear()

            for d in 1 .. reach - 1 do
                let later, taken = (j + d) % Slots * Slots, -Lanes.splat row d
                Lanes.store pending later (Lanes.fma taken (Lanes.load row d) (Lanes.load pending later))
                let rest = later + Lanes.Count
                Lanes.store pending rest (Lanes.fma taken (Lanes.load row (d + Lanes.Count)) (Lanes.load pending rest))

        upper

    /// Applies the preconditioner to this source's part of `values`, by forward and back substitution.
    let solveInPlace (block: SourceBlock) (upper: float32[]) (values: float[]) : unit =
        let own = Span(values, block.Start, block.Nodes.Count)
        let band = block.Blur.Length

        for j in 0 .. own.Length - 1 do
            let later = own.Slice(j, Math.Min(band, own.Length - j))
            let row = ReadOnlySpan(upper, j * band, later.Length)
            let value = later[0] * float row[0]
            later[0] <- value

            for d in 1 .. later.Length - 1 do
                later[d] <- later[d] - float row[d] * value

        for j = own.Length - 1 downto 0 do
            let later = own.Slice(j, Math.Min(band, own.Length - j))
            let row = ReadOnlySpan(upper, j * band, later.Length)
            let mutable sum = later[0]

            for d = later.Length - 1 downto 1 do
                sum <- sum - float row[d] * later[d]

            later[0] <- sum * float row[0]
