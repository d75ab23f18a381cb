namespace Grizli.Functional.Core

open System.Runtime.CompilerServices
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

module internal Banded =
    let zero (size: int) (halfWidth: int) : Banded =
        { Size = size
          HalfWidth = halfWidth
          Upper = Array.zeroCreate (size * (halfWidth + 1)) }

    /// The same matrix with row and column k moved to `place[k]`.
    let permute (place: int[]) (matrix: Banded) : Banded =
        let eachEntry (visit: int -> int -> float -> unit) =
            for k in 0 .. matrix.Size - 1 do
                for d in 0 .. min matrix.HalfWidth (matrix.Size - 1 - k) do
                    let value = matrix.Upper[k * (matrix.HalfWidth + 1) + d]
                    visit (min place[k] place[k + d]) (abs (place[k] - place[k + d])) value

        let widest = ref 0
        eachEntry (fun _ distance _ -> widest.Value <- max widest.Value distance)
        let moved = zero matrix.Size widest.Value
        eachEntry (fun row distance value -> moved.Upper[row * (moved.HalfWidth + 1) + distance] <- value)
        moved

    /// result = U F, where U is the upper triangle with half of the diagonal, so that Fᵀ N F = Fᵀ U F + its transpose.
    [<MethodImpl(Hot)>]
    let multiplyUpper (matrix: Banded) (width: int) (f: float[]) (result: float[]) : unit =
        let size, band, upper = matrix.Size, matrix.HalfWidth + 1, matrix.Upper
        need (size * band) upper
        need (size * width) f
        need (size * width) result
        let half = Vector512.Create 0.5

        for lanes in 0 .. width / Count - 1 do
            for k in 0 .. size - 1 do
                let start = k * width + lanes * Count
                let mutable sum = half * splat upper (k * band) * load f start
                let mutable source = start + width

                for entry in k * band + 1 .. k * band + min (band - 1) (size - 1 - k) do
                    sum <- fma (splat upper entry) (load f source) sum
                    source <- source + width

                store result start sum
