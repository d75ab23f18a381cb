/// SIMD kernels for products of tall matrices, like BLAS's. A matrix is stored row after row, and its width is a
/// multiple of four.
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

let inline putFour (isAdded: bool) (product: float[]) (at: int) (width: int) s0 s1 s2 s3 : unit =
    if isAdded then
        addTo product at s0
        addTo product (at + width) s1
        addTo product (at + 2 * width) s2
        addTo product (at + 3 * width) s3
    else
        store product at s0
        store product (at + width) s1
        store product (at + 2 * width) s2
        store product (at + 3 * width) s3

/// Sixteen columns of `fourRows`. Only 512-bit processors have the registers for its sums.
let inline widePanel
    (isAdded: bool)
    (struct (a: float[], start: int, stride: int))
    (struct (b: float[], first: int, count: int))
    (width: int)
    (product: float[])
    (at: int)
    : unit =
    let startOfA = &MemoryMarshal.GetArrayDataReference a
    let startOfB = &MemoryMarshal.GetArrayDataReference b
    let mutable s0 = Vector512<float>.Zero
    let mutable s1 = s0
    let mutable s2 = s0
    let mutable s3 = s0
    let mutable t0 = s0
    let mutable t1 = s0
    let mutable t2 = s0
    let mutable t3 = s0
    let mutable factor = nativeint start
    let mutable row = nativeint first
    let stop = row + nativeint count * nativeint width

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

    putFour isAdded product at width s0 s1 s2 s3
    putFour isAdded product (at + Count) width t0 t1 t2 t3

/// One to three quads of the columns of `fourRows`. Twelve sums and their factors fill sixteen registers.
let inline narrowPanel
    (isAdded: bool)
    (quads: int)
    (struct (a: float[], start: int, stride: int))
    (struct (b: float[], first: int, count: int))
    (width: int)
    (product: float[])
    (at: int)
    : unit =
    let startOfA = &Quads.at a start
    let startOfB = &Quads.at b first
    let mutable s0 = Vector256<float>.Zero
    let mutable s1 = s0
    let mutable s2 = s0
    let mutable s3 = s0
    let mutable t0 = s0
    let mutable t1 = s0
    let mutable t2 = s0
    let mutable t3 = s0
    let mutable u0 = s0
    let mutable u1 = s0
    let mutable u2 = s0
    let mutable u3 = s0
    let mutable factor = 0n
    let mutable row = 0n
    let along, down = nativeint stride, nativeint width
    let stop = nativeint count * down

    // Four sums would wait for each other, so one quad takes two rows of b at a time.
    if quads = 1 then
        while row + down < stop do
            let factors = &Unsafe.Add(&startOfA, factor)
            let next = &Unsafe.Add(&factors, along)
            let x = Quads.load &(Unsafe.Add(&startOfB, row)) 0
            let y = Quads.load &(Unsafe.Add(&startOfB, row + down)) 0
            s0 <- Quads.fma (Quads.splat &factors 0) x s0
            s1 <- Quads.fma (Quads.splat &factors 1) x s1
            s2 <- Quads.fma (Quads.splat &factors 2) x s2
            s3 <- Quads.fma (Quads.splat &factors 3) x s3
            t0 <- Quads.fma (Quads.splat &next 0) y t0
            t1 <- Quads.fma (Quads.splat &next 1) y t1
            t2 <- Quads.fma (Quads.splat &next 2) y t2
            t3 <- Quads.fma (Quads.splat &next 3) y t3
            factor <- factor + along + along
            row <- row + down + down

        s0 <- s0 + t0
        s1 <- s1 + t1
        s2 <- s2 + t2
        s3 <- s3 + t3

    while row < stop do
        let factors = &Unsafe.Add(&startOfA, factor)
        let values = &Unsafe.Add(&startOfB, row)
        let x = Quads.load &values 0
        let y = if quads > 1 then Quads.load &values Quads.Count else x

        let z =
            if quads > 2 then
                Quads.load &values (2 * Quads.Count)
            else
                x

        let a0 = Quads.splat &factors 0
        s0 <- Quads.fma a0 x s0
        t0 <- if quads > 1 then Quads.fma a0 y t0 else t0
        u0 <- if quads > 2 then Quads.fma a0 z u0 else u0
        let a1 = Quads.splat &factors 1
        s1 <- Quads.fma a1 x s1
        t1 <- if quads > 1 then Quads.fma a1 y t1 else t1
        u1 <- if quads > 2 then Quads.fma a1 z u1 else u1
        let a2 = Quads.splat &factors 2
        s2 <- Quads.fma a2 x s2
        t2 <- if quads > 1 then Quads.fma a2 y t2 else t2
        u2 <- if quads > 2 then Quads.fma a2 z u2 else u2
        let a3 = Quads.splat &factors 3
        s3 <- Quads.fma a3 x s3
        t3 <- if quads > 1 then Quads.fma a3 y t3 else t3
        u3 <- if quads > 2 then Quads.fma a3 z u3 else u3
        factor <- factor + along
        row <- row + down

    Quads.put isAdded quads &(Quads.at product at) s0 t0 u0
    Quads.put isAdded quads &(Quads.at product (at + width)) s1 t1 u1
    Quads.put isAdded quads &(Quads.at product (at + 2 * width)) s2 t2 u2
    Quads.put isAdded quads &(Quads.at product (at + 3 * width)) s3 t3 u3

/// Stores or adds four rows of `product`, from its entry `at` on. Row r is Σ a[start + k · stride + r] · (row k of b),
/// over `count` rows of b from its entry `first`. Columns before `from` are left out. The caller has checked the
/// buffers' lengths.
let inline fourRows
    (isAdded: bool)
    (from: int)
    (struct (a: float[], start: int, stride: int))
    (struct (b: float[], first: int, count: int))
    (width: int)
    (product: float[])
    (at: int)
    : unit =
    let mutable j = from

    while Vector512.IsHardwareAccelerated && j + 2 * Count <= width do
        widePanel isAdded (struct (a, start, stride)) (struct (b, first + j, count)) width product (at + j)
        j <- j + 2 * Count

    Quads.eachPanel j width (fun column quads ->
        narrowPanel
            isAdded
            quads
            (struct (a, start, stride))
            (struct (b, first + column, count))
            width
            product
            (at + column))

/// `fourRows`, added.
let addFourRows
    (factors: struct (float[] * int * int))
    (rows: struct (float[] * int * int))
    (width: int)
    (product: float[])
    (at: int)
    : unit =
    fourRows true 0 factors rows width product at

/// product += Aᵀ B, for A and B of `rows` × `width`.
let addGram (rows: int) (width: int) (a: float[]) (b: float[]) (product: float[]) : unit =
    need (rows * width) a
    need (rows * width) b
    need (width * width) product

    for block in 0 .. width / 4 - 1 do
        addFourRows (struct (a, 4 * block, width)) (struct (b, 0, rows)) width product (4 * block * width)

/// The diagonal of Aᵀ A and all above it, for A of `rows` × `width`.
let upperGram (rows: int) (width: int) (a: float[]) (product: float[]) : unit =
    need (rows * width) a
    need (width * width) product

    for block in 0 .. width / 4 - 1 do
        let first = 4 * block
        fourRows false first (struct (a, first, width)) (struct (a, 0, rows)) width product (first * width)

/// target[at ..] += Σ weights[start + k] · (row k of a), over `count` rows of a from its entry `first`.
let addWeightedRows
    (struct (weights: float[], start: int, count: int))
    (struct (a: float[], first: int))
    (width: int)
    (target: float[])
    (at: int)
    : unit =
    need (start + count) weights
    need (first + count * width) a
    need (at + width) target

    Quads.eachPanel 0 width (fun column quads ->
        let factors = &Quads.at weights start
        let mutable s = Vector256<float>.Zero
        let mutable t = s
        let mutable u = s
        let mutable row = first + column

        for k in 0 .. count - 1 do
            let values = &Quads.at a row
            let weight = Quads.splat &factors k
            s <- Quads.fma weight (Quads.load &values 0) s

            if quads > 1 then
                t <- Quads.fma weight (Quads.load &values Quads.Count) t

            if quads > 2 then
                u <- Quads.fma weight (Quads.load &values (2 * Quads.Count)) u

            row <- row + width

        Quads.put true quads &(Quads.at target (at + column)) s t u)

/// result = A x, for `rows` rows of A from its entry `first`.
let multiplyFrom (first: int) (rows: int) (width: int) (a: float[]) (x: float[]) (result: float[]) : unit =
    need (first + rows * width) a
    need width x
    need rows result
    System.Array.Clear(result, 0, rows)

    Quads.eachPanel 0 width (fun column quads ->
        let factors = &Quads.at x column
        let left = Quads.load &factors 0
        let middle = if quads > 1 then Quads.load &factors Quads.Count else left

        let right =
            if quads > 2 then
                Quads.load &factors (2 * Quads.Count)
            else
                left

        for row in 0 .. rows - 1 do
            let values = &Quads.at a (first + row * width + column)
            let mutable sum = Quads.load &values 0 * left

            if quads > 1 then
                sum <- Quads.fma (Quads.load &values Quads.Count) middle sum

            if quads > 2 then
                sum <- Quads.fma (Quads.load &values (2 * Quads.Count)) right sum

            let total = &Quads.at result row
            total <- total + Vector256.Sum sum)

/// result = A x, for A of `rows` × `width`.
let multiply (rows: int) (width: int) (a: float[]) (x: float[]) (result: float[]) : unit =
    multiplyFrom 0 rows width a x result

/// target[at ..] += factor · source[start ..], over `length` values.
let addScaled (length: int) (factor: float) (struct (source: float[], start: int)) (target: float[]) (at: int) : unit =
    need (start + length) source
    need (at + length) target
    let from = &Quads.at source start
    let into = &Quads.at target at
    let times = Vector256.Create factor
    let mutable i = 0

    while i + Quads.Count <= length do
        Quads.store &into i (Quads.fma times (Quads.load &from i) (Quads.load &into i))
        i <- i + Quads.Count

    while i < length do
        let entry = &Unsafe.Add(&into, i)
        entry <- System.Double.MultiplyAddEstimate(factor, Unsafe.Add(&from, i), entry)
        i <- i + 1

/// product += a bᵀ, for vectors of `size`.
let addOuter (size: int) (a: float[]) (struct (b: float[], start: int)) (product: float[]) : unit =
    need size a
    need (start + size) b
    need (size * size) product
    let right = &Quads.at b start

    for i in 0 .. size - 1 do
        if a[i] <> 0.0 then
            let row = &Quads.at product (i * size)
            let factor = Vector256.Create a[i]

            for j in 0 .. Quads.Count .. size - 1 do
                Quads.store &row j (Quads.fma factor (Quads.load &right j) (Quads.load &row j))

/// Changes the units of the normal equations G x = h in place: G ← S G S and h ← S h, for the diagonal S.
let scaleBoth (size: int) (scale: float[]) (g: float[]) (h: float[]) : unit =
    need size scale
    need (size * size) g
    let factors = &Quads.at scale 0

    for i in 0 .. size - 1 do
        let row = &Quads.at g (i * size)
        let own = Vector256.Create scale[i]
        h[i] <- h[i] * scale[i]

        for j in 0 .. Quads.Count .. size - 1 do
            Quads.store &row j (Quads.load &row j * own * Quads.load &factors j)

/// Σ a[start + i] · b[at + i] over `length` values, summed by lanes.
let inner (length: int) (struct (a: float[], start: int)) (b: float[]) (at: int) : float =
    need (start + length) a
    need (at + length) b
    let left = &Quads.at a start
    let right = &Quads.at b at
    let mutable even = Vector256<float>.Zero
    let mutable odd = even
    let mutable i = 0

    while i + 2 * Quads.Count <= length do
        even <- Quads.fma (Quads.load &left i) (Quads.load &right i) even
        odd <- Quads.fma (Quads.load &left (i + Quads.Count)) (Quads.load &right (i + Quads.Count)) odd
        i <- i + 2 * Quads.Count

    let mutable sum = Vector256.Sum(even + odd)

    while i < length do
        sum <- sum + Unsafe.Add(&left, i) * Unsafe.Add(&right, i)
        i <- i + 1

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
