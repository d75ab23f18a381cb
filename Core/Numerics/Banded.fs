namespace Grizli.Functional.Core

open System
open System.Runtime.Intrinsics
open Grizli.Functional.Core.Lanes

/// A symmetric matrix that is zero beyond `HalfWidth` of its diagonal.
[<NoComparison; ReferenceEquality>]
type internal Banded =
    {
        Size: int
        HalfWidth: int
        /// Entry (k, k + d) is at k · (HalfWidth + 1) + d.
        Upper: float[]
    }

/// U, the upper triangle of a banded matrix N with half of its diagonal, so that Fᵀ N F = Fᵀ U F + its transpose.
[<NoComparison; ReferenceEquality>]
type internal HalfBand =
    {
        Rows: int
        /// How many columns four neighbouring rows span.
        Reach: int
        /// The entries, in blocks of four rows. Each block is stored column by column.
        Blocks: float[]
    }

    member half.HalfWidth: int = half.Reach - 4

module internal Banded =
    let zero (size: int) (halfWidth: int) : Banded =
        { Size = size
          HalfWidth = halfWidth
          Upper = Array.zeroCreate (size * (halfWidth + 1)) }

    /// The index of entry (k, k + d) in `HalfBand.Blocks`.
    let inline blockIndex (reach: int) (k: int) (d: int) : int = 4 * (k / 4 * reach + k % 4 + d) + k % 4

    let halve (matrix: Banded) : HalfBand =
        let band, reach = matrix.HalfWidth + 1, matrix.HalfWidth + 4
        let blocks = Array.zeroCreate ((matrix.Size + 3) / 4 * 4 * reach)

        for k in 0 .. matrix.Size - 1 do
            for d in 0 .. band - 1 do
                let share = if d = 0 then 0.5 else 1.0
                blocks[blockIndex reach k d] <- share * matrix.Upper[k * band + d]

        { Rows = matrix.Size
          Reach = reach
          Blocks = blocks }

    /// The same matrix without its outer diagonals, which together hold at most a `share` of its absolute sum.
    let trim (share: float) (half: HalfBand) : HalfBand =
        let sums = Array.zeroCreate<float> (half.HalfWidth + 1)

        for k in 0 .. half.Rows - 1 do
            for d in 0 .. half.HalfWidth do
                sums[d] <- sums[d] + abs half.Blocks[blockIndex half.Reach k d]

        let beyond = Array.scanBack (+) sums 0.0
        let reach = 3 + max 1 (Array.findIndex (fun sum -> sum <= share * beyond[0]) beyond)
        let blocks = Array.zeroCreate (Quads.padded half.Rows * reach)

        for k in 0 .. half.Rows - 1 do
            for d in 0 .. reach - 4 do
                blocks[blockIndex reach k d] <- half.Blocks[blockIndex half.Reach k d]

        { half with
            Reach = reach
            Blocks = blocks }

    /// The rows `first` to `last` of U F, and the others of their blocks, in the same rows of `result`. F has `width`
    /// columns, and begins at the entry `start` of `f`.
    let multiplyUpper
        (half: HalfBand)
        (struct (first: int, last: int))
        (width: int)
        (struct (f: float[], start: int))
        (result: float[])
        : unit =
        let blocks, reach, size = half.Blocks, half.Reach, half.Rows
        need (start + size * width) f
        need (Quads.padded (last + 1) * width) result
        need (Quads.padded (last + 1) * reach) blocks

        for block in first / 4 .. last / 4 do
            let k = 4 * block

            Kernels.fourRows
                false
                0
                (struct (blocks, k * reach, 4))
                (struct (f, start + k * width, Math.Min(reach, size - k)))
                width
                result
                (k * width)

    /// U v, for a vector that is zero but for its entries `first` to `last`. Those are in `values`, from `at` on. It
    /// fills the rows of `result` from `lowest` to `last`, and the others of their blocks.
    let multiplyRun
        (half: HalfBand)
        (struct (first: int, last: int))
        (struct (values: float[], at: int))
        (lowest: int)
        (result: float[])
        : unit =
        let blocks, reach = half.Blocks, half.Reach
        need (at + last - first + 1) values
        need (Quads.padded (last + 1)) result
        need (Quads.padded (last + 1) * reach) blocks

        for block in lowest / 4 .. last / 4 do
            let row = 4 * block
            let from = Math.Max(first, row)
            let entries = &Quads.at blocks (row * reach + 4 * (from - row))
            let factors = &Quads.at values (at + from - first)
            let mutable sum = Vector256<float>.Zero

            for k in 0 .. Math.Min(last, row + reach - 1) - from do
                sum <- Quads.fma (Quads.splat &factors k) (Quads.load &entries (4 * k)) sum

            Quads.store &(Quads.at result row) 0 sum

    /// (U + Uᵀ) v
    let multiplySymmetric (half: HalfBand) (vector: float[]) : float[] =
        let result = Array.zeroCreate half.Rows

        for k in 0 .. half.Rows - 1 do
            for d in 0 .. Math.Min(half.HalfWidth, half.Rows - 1 - k) do
                let entry = half.Blocks[blockIndex half.Reach k d]
                result[k] <- result[k] + entry * vector[k + d]
                result[k + d] <- result[k + d] + entry * vector[k]

        result

    /// Solves a positive definite system by Gaussian elimination, which overwrites the matrix. A variable that is
    /// degenerate with those before it stays zero.
    let solveInPlace (matrix: Banded) (right: float[]) : float[] =
        let band, upper, x = matrix.HalfWidth + 1, matrix.Upper, Array.copy right
        let least = Array.init matrix.Size (fun k -> 1e-12 * upper[k * band])
        let reach (k: int) = Math.Min(band, matrix.Size - k)

        for k in 0 .. matrix.Size - 1 do
            if upper[k * band] > least[k] then
                for d in 1 .. reach k - 1 do
                    let share = -upper[k * band + d] / upper[k * band]
                    Kernels.addScaled (band - d) share (struct (upper, k * band + d)) upper ((k + d) * band)
                    x[k + d] <- x[k + d] + share * x[k]

        for k in matrix.Size - 1 .. -1 .. 0 do
            x[k] <-
                if upper[k * band] > least[k] then
                    (x[k] - Kernels.inner (reach k - 1) (struct (upper, k * band + 1)) x (k + 1))
                    / upper[k * band]
                else
                    0.0

        x
