/// SIMD kernels for products of tall matrices, like BLAS's. A matrix is stored row after row, and its width is a
/// multiple of the lane count.
module internal Grizli.Functional.Core.Kernels

open System.Runtime.CompilerServices
open System.Runtime.InteropServices
open System.Runtime.Intrinsics
open Grizli.Functional.Core.Lanes

/// Σ a[i] · b[i], summed in order.
let dot (a: float[]) (b: float[]) : float =
    Check.sameLength "the second vector" a.Length b.Length
    let mutable sum = 0.0

    for i in 0 .. a.Length - 1 do
        sum <- sum + a[i] * b[i]

    sum

let inline private addToFour (product: float[]) (at: int) (width: int) s0 s1 s2 s3 : unit =
    addTo product at s0
    addTo product (at + width) s1
    addTo product (at + 2 * width) s2
    addTo product (at + 3 * width) s3

/// Adds four rows to `product`, from its entry `at` on. Row r is Σ a[start + k · stride + r] · (row k of b), over `count`
/// rows of b from its entry `first`. The caller has checked the buffers' lengths.
let addFourRows
    (struct (a: float[], start: int, stride: int))
    (struct (b: float[], first: int, count: int))
    (width: int)
    (product: float[])
    (at: int)
    : unit =
    let startOfA = &MemoryMarshal.GetArrayDataReference a
    let startOfB = &MemoryMarshal.GetArrayDataReference b
    let mutable j = 0

    // Eight sums keep both multipliers busy, but only 512-bit processors have the registers for them.
    while Vector512.IsHardwareAccelerated && j + 2 * Count <= width do
        let mutable s0 = Vector512<float>.Zero
        let mutable s1 = s0
        let mutable s2 = s0
        let mutable s3 = s0
        let mutable t0 = s0
        let mutable t1 = s0
        let mutable t2 = s0
        let mutable t3 = s0
        let mutable factor = nativeint start
        let mutable row = nativeint (first + j)
        let stop = row + nativeint count * nativeint width

        // With references and native offsets, the loop has no arithmetic for each load.
        while row < stop do
            let factors = &Unsafe.Add(&startOfA, factor)
            let values = &Unsafe.Add(&startOfB, row)

            let left, right =
                Vector512.LoadUnsafe &values, Vector512.LoadUnsafe(&values, unativeint Count)

            let a0, a1 =
                Vector512.Create factors, Vector512.Create(Unsafe.Add(&factors, 1): float)

            let a2, a3 =
                Vector512.Create(Unsafe.Add(&factors, 2): float), Vector512.Create(Unsafe.Add(&factors, 3): float)

            s0 <- fma a0 left s0
            t0 <- fma a0 right t0
            s1 <- fma a1 left s1
            t1 <- fma a1 right t1
            s2 <- fma a2 left s2
            t2 <- fma a2 right t2
            s3 <- fma a3 left s3
            t3 <- fma a3 right t3
            factor <- factor + nativeint stride
            row <- row + nativeint width

        addToFour product (at + j) width s0 s1 s2 s3
        addToFour product (at + j + Count) width t0 t1 t2 t3
        j <- j + 2 * Count

    while j < width do
        let mutable s0 = Vector512<float>.Zero
        let mutable s1 = s0
        let mutable s2 = s0
        let mutable s3 = s0
        let mutable factor = start
        let mutable row = first + j

        for _ in 1..count do
            let only = load b row
            s0 <- fma (splat a factor) only s0
            s1 <- fma (splat a (factor + 1)) only s1
            s2 <- fma (splat a (factor + 2)) only s2
            s3 <- fma (splat a (factor + 3)) only s3
            factor <- factor + stride
            row <- row + width

        addToFour product (at + j) width s0 s1 s2 s3
        j <- j + Count

/// product += Aᵀ B, for A and B of `rows` × `width`.
let addGram (rows: int) (width: int) (a: float[]) (b: float[]) (product: float[]) : unit =
    need (rows * width) a
    need (rows * width) b
    need (width * width) product

    for block in 0 .. width / 4 - 1 do
        addFourRows (struct (a, 4 * block, width)) (struct (b, 0, rows)) width product (4 * block * width)

/// target[start ..] += Aᵀ weights, for two sets of weights at once, as loading A is what takes the time. A is
/// weights.Length × `width`.
let addRowSums
    (width: int)
    (a: float[])
    (struct (weights: float[], target: float[], start: int))
    (struct (others: float[], otherTarget: float[], otherStart: int))
    : unit =
    let rows = weights.Length
    need (rows * width) a
    need rows others
    need (start + width) target
    need (otherStart + width) otherTarget

    for lanes in 0 .. width / Count - 1 do
        let j = lanes * Count
        let mutable even = Vector512<float>.Zero
        let mutable odd = even
        let mutable otherEven = even
        let mutable otherOdd = even
        let mutable row = 0

        while row + 1 < rows do
            let first, second = load a (row * width + j), load a ((row + 1) * width + j)
            even <- fma (splat weights row) first even
            odd <- fma (splat weights (row + 1)) second odd
            otherEven <- fma (splat others row) first otherEven
            otherOdd <- fma (splat others (row + 1)) second otherOdd
            row <- row + 2

        if row < rows then
            even <- fma (splat weights row) (load a (row * width + j)) even
            otherEven <- fma (splat others row) (load a (row * width + j)) otherEven

        addTo target (start + j) (even + odd)
        addTo otherTarget (otherStart + j) (otherEven + otherOdd)

/// result = A x, for A of `rows` × `width`.
let multiply (rows: int) (width: int) (a: float[]) (x: float[]) (result: float[]) : unit =
    need (rows * width) a
    need width x

    if width = 2 * Count then
        let left, right = load x 0, load x Count

        for row in 0 .. rows - 1 do
            result[row] <- Vector512.Sum(fma (load a (row * width + Count)) right (load a (row * width) * left))
    else
        for row in 0 .. rows - 1 do
            let mutable sum = Vector512<float>.Zero

            for lanes in 0 .. width / Count - 1 do
                sum <- fma (load a (row * width + lanes * Count)) (load x (lanes * Count)) sum

            result[row] <- Vector512.Sum sum

/// target[at ..] += factor · source[start ..], over `length` values.
let addScaled (length: int) (factor: float) (struct (source: float[], start: int)) (target: float[]) (at: int) : unit =
    need (start + length) source
    need (at + length) target
    let times, whole = Vector512.Create factor, length &&& ~~~(Count - 1)

    for lanes in 0 .. whole / Count - 1 do
        let i = lanes * Count
        store target (at + i) (fma times (load source (start + i)) (load target (at + i)))

    for i in whole .. length - 1 do
        target[at + i] <- target[at + i] + factor * source[start + i]

/// Σ a[start + i] · b[at + i] over `length` values, summed by lanes.
let inner (length: int) (struct (a: float[], start: int)) (b: float[]) (at: int) : float =
    need (start + length) a
    need (at + length) b
    let whole = length &&& ~~~(Count - 1)
    let mutable sums = Vector512<float>.Zero

    for lanes in 0 .. whole / Count - 1 do
        sums <- fma (load a (start + lanes * Count)) (load b (at + lanes * Count)) sums

    let mutable sum = Vector512.Sum sums

    for i in whole .. length - 1 do
        sum <- sum + a[start + i] * b[at + i]

    sum

/// Σ ρ(r) over r = (data − model − level · column) · inverseSigma, where ρ is r² up to δ and 2δ|r| − δ² beyond.
/// The length of `data` is a multiple of the lane count.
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
