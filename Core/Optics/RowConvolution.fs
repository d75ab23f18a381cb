/// One-dimensional convolution of a source's picture with a line of weights along the rows, and its adjoint:
///     pixels[box.Row + j, box.Column + c] += Σ over k of weights[k] · picture[j, c − k]
/// This is the inner loop of every dispersion. `box` is where the first weight puts the picture, and the image's rows
/// are `strideOf` apart.
module internal Grizli.Functional.Core.RowConvolution

open System
open System.Runtime.Intrinsics
open Grizli.Functional.Core.Reals

/// Row r of the result is Σ a[at + r · across + k · along] · (the run of b from first + k · step), over `terms` values
/// of k. Four rows share each load of b. Where fewer are left the last is repeated, which costs less than a branch.
let inline private fourRows
    (isAdded: bool)
    (struct (a: 'T[], at: int, across: int, along: int))
    (struct (b: 'T[], first: int, step: int, terms: int))
    (struct (result: 'T[], start: int, stride: int))
    (rows: int)
    (length: int)
    : unit =
    let lanes = Vector512<'T>.Count
    let r1, r2, r3 = Math.Min(1, rows - 1), Math.Min(2, rows - 1), Math.Min(3, rows - 1)

    let inline before (offset: int) =
        if isAdded then load result offset else Vector512<'T>.Zero

    let mutable n = 0

    // Eight sums keep both multipliers busy, but only 512-bit processors have the registers for them.
    while Vector512.IsHardwareAccelerated && n + lanes < length do
        let offset = start + n
        let mutable s0 = before offset
        let mutable t0 = before (offset + lanes)
        let mutable s1 = before (offset + r1 * stride)
        let mutable t1 = before (offset + r1 * stride + lanes)
        let mutable s2 = before (offset + r2 * stride)
        let mutable t2 = before (offset + r2 * stride + lanes)
        let mutable s3 = before (offset + r3 * stride)
        let mutable t3 = before (offset + r3 * stride + lanes)
        let mutable factor = at
        let mutable run = first + n

        for _ in 1..terms do
            let left, right = load b run, load b (run + lanes)
            let a0, a1 = splat a factor, splat a (factor + r1 * across)
            let a2, a3 = splat a (factor + r2 * across), splat a (factor + r3 * across)
            s0 <- fma a0 left s0
            t0 <- fma a0 right t0
            s1 <- fma a1 left s1
            t1 <- fma a1 right t1
            s2 <- fma a2 left s2
            t2 <- fma a2 right t2
            s3 <- fma a3 left s3
            t3 <- fma a3 right t3
            factor <- factor + along
            run <- run + step

        store result offset s0
        store result (offset + lanes) t0
        store result (offset + r1 * stride) s1
        store result (offset + r1 * stride + lanes) t1
        store result (offset + r2 * stride) s2
        store result (offset + r2 * stride + lanes) t2
        store result (offset + r3 * stride) s3
        store result (offset + r3 * stride + lanes) t3
        n <- n + 2 * lanes

    while n < length do
        let offset = start + n
        let mutable s0 = before offset
        let mutable s1 = before (offset + r1 * stride)
        let mutable s2 = before (offset + r2 * stride)
        let mutable s3 = before (offset + r3 * stride)
        let mutable factor = at
        let mutable run = first + n

        for _ in 1..terms do
            let only = load b run
            s0 <- fma (splat a factor) only s0
            s1 <- fma (splat a (factor + r1 * across)) only s1
            s2 <- fma (splat a (factor + r2 * across)) only s2
            s3 <- fma (splat a (factor + r3 * across)) only s3
            factor <- factor + along
            run <- run + step

        store result offset s0
        store result (offset + r1 * stride) s1
        store result (offset + r2 * stride) s2
        store result (offset + r3 * stride) s3
        n <- n + lanes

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

        let mutable n = 0

        while n < count do
            let mutable sum = load scratch n

            for r in 0 .. rows - 1 do
                sum <- sum + load scratch (origin + box.Column + r * (pitch + 1) + i + n)

            store scratch n sum
            n <- n + lanes

        i <- i + 4

    Span(scratch, count, padded<'T> count - count).Clear()
