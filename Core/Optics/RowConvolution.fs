/// One-dimensional convolution of a source's picture with a line of weights along the rows, and its adjoint:
///     pixels[box.Row + j, box.Column + c] += Σ over k of weights[k] · picture[j, c − k]
/// This is the inner loop of every dispersion. `box` is where the first weight puts the picture, and the image's rows
/// are `strideOf` apart.
module internal Grizli.Functional.Core.RowConvolution

open System
open System.Runtime.CompilerServices
open System.Runtime.InteropServices
open System.Runtime.Intrinsics
open Grizli.Functional.Core.Reals

let inline private read<'T, 'V> (start: byref<'T>) (index: nativeint) : 'V =
    Unsafe.ReadUnaligned<'V>(&Unsafe.As<'T, byte>(&Unsafe.Add(&start, index)))

let inline private write (start: byref<'T>) (index: nativeint) (value: 'V) : unit =
    Unsafe.WriteUnaligned<'V>(&Unsafe.As<'T, byte>(&Unsafe.Add(&start, index)), value)

/// `fourRows` for vectors 'V, in which `addProduct a b c` is a·b + c for one value a. Two vectors of each row are summed
/// at once, as it takes eight sums to keep both multipliers busy.
let inline private fourRowsOf
    ([<InlineIfLambda>] addProduct: 'T -> 'V -> 'V -> 'V)
    (isAdded: bool)
    (struct (a: 'T[], at: int, across: int, along: int))
    (struct (b: 'T[], first: int, step: int, terms: int))
    (struct (result: 'T[], start: int, stride: int))
    (rows: int)
    (length: int)
    : unit =
    let lanes = nativeint (Unsafe.SizeOf<'V>() / Unsafe.SizeOf<'T>())
    let r1, r2, r3 = Math.Min(1, rows - 1), Math.Min(2, rows - 1), Math.Min(3, rows - 1)
    let a0 = &Unsafe.Add(&MemoryMarshal.GetArrayDataReference a, at)
    let a1 = &Unsafe.Add(&a0, r1 * across)
    let a2 = &Unsafe.Add(&a0, r2 * across)
    let a3 = &Unsafe.Add(&a0, r3 * across)
    let runs = &MemoryMarshal.GetArrayDataReference b

    let o1, o2, o3 =
        nativeint (r1 * stride), nativeint (r2 * stride), nativeint (r3 * stride)

    let stop = nativeint terms * nativeint along
    let mutable n = 0n

    while n + lanes < nativeint length do
        let sums =
            &Unsafe.Add(&MemoryMarshal.GetArrayDataReference result, nativeint start + n)

        let mutable s0 = Unchecked.defaultof<'V>
        let mutable t0 = s0
        let mutable s1 = s0
        let mutable t1 = s0
        let mutable s2 = s0
        let mutable t2 = s0
        let mutable s3 = s0
        let mutable t3 = s0

        if isAdded then
            s0 <- read &sums 0n
            t0 <- read &sums lanes
            s1 <- read &sums o1
            t1 <- read &sums (o1 + lanes)
            s2 <- read &sums o2
            t2 <- read &sums (o2 + lanes)
            s3 <- read &sums o3
            t3 <- read &sums (o3 + lanes)

        let mutable factor = 0n
        let mutable run = nativeint first + n

        while factor < stop do
            let left: 'V = read &runs run
            let right: 'V = read &runs (run + lanes)
            let f0 = Unsafe.Add(&a0, factor)
            s0 <- addProduct f0 left s0
            t0 <- addProduct f0 right t0
            let f1 = Unsafe.Add(&a1, factor)
            s1 <- addProduct f1 left s1
            t1 <- addProduct f1 right t1
            let f2 = Unsafe.Add(&a2, factor)
            s2 <- addProduct f2 left s2
            t2 <- addProduct f2 right t2
            let f3 = Unsafe.Add(&a3, factor)
            s3 <- addProduct f3 left s3
            t3 <- addProduct f3 right t3
            factor <- factor + nativeint along
            run <- run + nativeint step

        write &sums 0n s0
        write &sums lanes t0
        write &sums o1 s1
        write &sums (o1 + lanes) t1
        write &sums o2 s2
        write &sums (o2 + lanes) t2
        write &sums o3 s3
        write &sums (o3 + lanes) t3
        n <- n + 2n * lanes

    if n < nativeint length then
        let sums =
            &Unsafe.Add(&MemoryMarshal.GetArrayDataReference result, nativeint start + n)

        let mutable s0 = Unchecked.defaultof<'V>
        let mutable s1 = s0
        let mutable s2 = s0
        let mutable s3 = s0

        if isAdded then
            s0 <- read &sums 0n
            s1 <- read &sums o1
            s2 <- read &sums o2
            s3 <- read &sums o3

        let mutable factor = 0n
        let mutable run = nativeint first + n

        while factor < stop do
            let only: 'V = read &runs run
            s0 <- addProduct (Unsafe.Add(&a0, factor)) only s0
            s1 <- addProduct (Unsafe.Add(&a1, factor)) only s1
            s2 <- addProduct (Unsafe.Add(&a2, factor)) only s2
            s3 <- addProduct (Unsafe.Add(&a3, factor)) only s3
            factor <- factor + nativeint along
            run <- run + nativeint step

        write &sums 0n s0
        write &sums o1 s1
        write &sums o2 s2
        write &sums o3 s3

/// Row r of the result is Σ a[at + r · across + k · along] · (the run of b from first + k · step), over `terms` values
/// of k. Four rows share each load of b. Where fewer are left the last is repeated, which costs less than a branch.
/// The runtime splits a vector of 512 bits poorly in so long a loop, so other processors take those of 256.
let inline private fourRows
    (isAdded: bool)
    factors
    runs
    (result: struct ('T[] * int * int))
    (rows: int)
    (length: int)
    : unit =
    if Vector512.IsHardwareAccelerated then
        fourRowsOf (fun (a: 'T) b c -> fma (Vector512.Create<'T> a) b c) isAdded factors runs result rows length
    else
        fourRowsOf (fun (a: 'T) b c -> fmaHalf (Vector256.Create<'T> a) b c) isAdded factors runs result rows length

/// The stride between the rows of an image. In single precision it is an odd number of SIMD vectors, or the rows of a
/// frame of 1,024 columns would all map to the same few cache sets.
let inline strideOf<'T> (columns: int) : int =
    if isSingle<'T> () then
        padded<'T> columns ||| MostLanes
    else
        padded<'T> columns

/// Where the weights begin in the scratch buffer, for a picture of so many columns.
let inline margin (columns: int) : int = columns + MostLanes

let inline pitch (columns: int) (count: int) : int = count + columns + 3 * MostLanes

/// The length of the scratch buffer for `count` weights.
let inline scratchLength (columns: int) (count: int) : int = 5 * pitch columns count

/// Adds the picture to the pixels once for each of `count` weights, a column further each time. The weights are in
/// `scratch`, from its margin on.
let add (picture: 'T[]) (box: Window) (count: int) (scratch: 'T[]) (size: Window) (pixels: 'T[]) : unit =
    let stride, lead = strideOf<'T> size.Columns, margin box.Columns
    need (box.Rows * box.Columns) picture
    need (size.Rows * stride) pixels
    need (scratchLength box.Columns count) scratch
    let first = Math.Max(0, box.Column) &&& ~~~(Vector512<'T>.Count - 1)
    let last = Math.Min(stride, padded<'T> (box.Column + count + box.Columns - 1))
    let rows = Math.Min(box.Rows, size.Rows - box.Row)
    let mutable j = Math.Max(0, -box.Row)
    Span(scratch, 0, lead).Clear()
    Span(scratch, lead + count, lead).Clear()

    while j < rows do
        fourRows
            true
            (struct (picture, j * box.Columns, box.Columns, 1))
            (struct (scratch, lead + first - box.Column, -1, box.Columns))
            (struct (pixels, (box.Row + j) * stride + first, stride))
            (rows - j)
            (last - first)

        j <- j + 4

/// The adjoint of `add`. Leaves the dot product of the pixels with each of the `count` shifted pictures at the start of
/// `scratch`, padded with zeros to a whole vector. Each column of the picture first sums the rows under it; those sums
/// are then shifted and added.
let project (picture: 'T[]) (box: Window) (count: int) (scratch: 'T[]) (size: Window) (pixels: 'T[]) : unit =
    let lanes, stride, pitch =
        Vector512<'T>.Count, strideOf<'T> size.Columns, pitch box.Columns count

    need (box.Rows * box.Columns) picture
    need (size.Rows * stride) pixels
    need (scratchLength box.Columns count) scratch
    let reach = box.Column + count + box.Columns - 1
    let first = Math.Max(0, box.Column) &&& ~~~(lanes - 1)
    let last = Math.Min(stride, padded<'T> reach)
    let bottom, top = Math.Max(0, -box.Row), Math.Min(box.Rows, size.Rows - box.Row)
    let isCut = box.Column < 0 || reach > size.Columns
    Span(scratch, 0, (if isCut then 5 * pitch else padded<'T> count)).Clear()

    // Where the first row of sums has the image's column 0.
    let origin = pitch + lanes - box.Column

    let mutable i =
        if top > bottom && last > first && box.Column < size.Columns then
            0
        else
            box.Columns

    while i < box.Columns do
        let rows = Math.Min(4, box.Columns - i)

        fourRows
            false
            (struct (picture, bottom * box.Columns + i, 1, box.Columns))
            (struct (pixels, (box.Row + bottom) * stride + first, stride, top - bottom))
            (struct (scratch, origin + first, pitch))
            rows
            (last - first)

        if reach > size.Columns then
            for r in 0 .. rows - 1 do
                Span(scratch, origin + r * pitch + size.Columns, last - size.Columns).Clear()

        // Row r of the sums lies r columns further along than the first.
        let at, next = origin + box.Column + i, pitch + 1
        let mutable n = 0

        while n < count do
            let mutable sum = loadNative scratch n + loadNative scratch (at + n)

            if rows = 4 then
                sum <-
                    sum
                    + loadNative scratch (at + next + n)
                    + loadNative scratch (at + 2 * next + n)

                sum <- sum + loadNative scratch (at + 3 * next + n)
            else
                for r in 1 .. rows - 1 do
                    sum <- sum + loadNative scratch (at + r * next + n)

            storeNative scratch n sum
            n <- n + Numerics.Vector<'T>.Count

        i <- i + 4

    Span(scratch, count, padded<'T> count - count).Clear()
