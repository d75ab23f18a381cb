namespace Grizli.Functional.Core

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

    /// The same matrix with row and column k moved to `newIndex[k]`.
    let permute (newIndex: int[]) (matrix: Banded) : Banded =
        let eachEntry (visit: int -> int -> float -> unit) =
            for k in 0 .. matrix.Size - 1 do
                for d in 0 .. min matrix.HalfWidth (matrix.Size - 1 - k) do
                    let value = matrix.Upper[k * (matrix.HalfWidth + 1) + d]
                    visit (min newIndex[k] newIndex[k + d]) (abs (newIndex[k] - newIndex[k + d])) value

        let widest = ref 0
        eachEntry (fun _ distance _ -> widest.Value <- max widest.Value distance)
        let moved = zero matrix.Size widest.Value
        eachEntry (fun row distance value -> moved.Upper[row * (moved.HalfWidth + 1) + distance] <- value)
        moved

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

    /// result = U F, for F of `width` columns. `result` has room for three more rows. Where four rows of F are zero,
    /// as between lines, so are the result's: Fᵀ U F has no use for them.
    let multiplyUpper (half: HalfBand) (width: int) (f: float[]) (result: float[]) : unit =
        let blocks = (half.Rows + 3) / 4
        need (half.Rows * width) f
        need (4 * blocks * width) result
        System.Array.Clear(result, 0, 4 * blocks * width)

        for block in 0 .. blocks - 1 do
            let k = 4 * block

            if
                System.MemoryExtensions.ContainsAnyExcept(
                    System.ReadOnlySpan(f, k * width, min 4 (half.Rows - k) * width),
                    0.0
                )
            then
                let rows = struct (f, k * width, min half.Reach (half.Rows - k))
                Kernels.addFourRows (struct (half.Blocks, k * half.Reach, 4)) rows width result (k * width)
