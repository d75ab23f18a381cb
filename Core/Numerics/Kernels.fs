/// Products of tall matrices. A matrix is stored row after row, and its width is a multiple of the lane count.
module internal Grizli.Functional.Core.Kernels

open System.Runtime.CompilerServices
open System.Runtime.Intrinsics
open Grizli.Functional.Core.Lanes

/// product += Aᵀ B, for A and B of `rows` × `width`.
[<MethodImpl(Hot)>]
let addGram (rows: int) (width: int) (a: float[]) (b: float[]) (product: float[]) : unit =
    need (rows * width) a
    need (rows * width) b
    need (width * width) product

    for block in 0 .. width / 4 - 1 do
        let i = block * 4

        for lanes in 0 .. width / Count - 1 do
            let j = lanes * Count
            let mutable s0 = Vector512<float>.Zero
            let mutable s1 = s0
            let mutable s2 = s0
            let mutable s3 = s0
            let mutable row = 0

            while row < rows * width do
                let right = load b (row + j)
                s0 <- fma (splat a (row + i)) right s0
                s1 <- fma (splat a (row + i + 1)) right s1
                s2 <- fma (splat a (row + i + 2)) right s2
                s3 <- fma (splat a (row + i + 3)) right s3
                row <- row + width

            addTo product (i * width + j) s0
            addTo product ((i + 1) * width + j) s1
            addTo product ((i + 2) * width + j) s2
            addTo product ((i + 3) * width + j) s3

/// sums[start ..] = Aᵀ weights, for A of weights.Length × `width`.
[<MethodImpl(Hot)>]
let sumRows (width: int) (a: float[]) (weights: float[]) (sums: float[]) (start: int) : unit =
    let rows = weights.Length
    need (rows * width) a
    need (start + width) sums

    for lanes in 0 .. width / Count - 1 do
        let j = lanes * Count
        let mutable even = Vector512<float>.Zero
        let mutable odd = even
        let mutable row = 0

        while row + 1 < rows do
            even <- fma (splat weights row) (load a (row * width + j)) even
            odd <- fma (splat weights (row + 1)) (load a ((row + 1) * width + j)) odd
            row <- row + 2

        if row < rows then
            even <- fma (splat weights row) (load a (row * width + j)) even

        store sums (start + j) (even + odd)

/// result = A x, for A of `rows` × `width`.
[<MethodImpl(Hot)>]
let multiply (rows: int) (width: int) (a: float[]) (x: float[]) (result: float[]) : unit =
    need (rows * width) a
    need width x

    for row in 0 .. rows - 1 do
        let mutable sum = Vector512<float>.Zero

        for lanes in 0 .. width / Count - 1 do
            sum <- fma (load a (row * width + lanes * Count)) (load x (lanes * Count)) sum

        result[row] <- Vector512.Sum sum

/// Σ ρ(r) over r = (data − model − level · column) · inverseSigma, where ρ is r² up to δ and 2δ|r| − δ² beyond.
/// The length of `data` is a multiple of the lane count.
[<MethodImpl(Hot)>]
let huberSum
    (delta: float)
    (data: float[])
    (model: float[])
    (level: float)
    (column: float[])
    (inverseSigma: float[])
    : float =
    let length = padded data.Length
    need length data
    need length model
    need length column
    need length inverseSigma
    let limit = Vector512.Create delta
    let level = Vector512.Create level
    let mutable sum = Vector512<float>.Zero

    for lanes in 0 .. length / Count - 1 do
        let i = lanes * Count

        let size =
            Vector512.Abs((load data i - fma level (load column i) (load model i)) * load inverseSigma i)

        let clipped = Vector512.MinNative(size, limit)
        sum <- fma clipped (size + size - clipped) sum

    Vector512.Sum sum
