/// SIMD helpers for vectors of four doubles (quads), for matrices too narrow to fill vectors of eight. They take
/// references, so that a loop has no arithmetic for each load. Nothing is checked: a kernel calls `Lanes.need` first.
module internal Grizli.Functional.Core.Quads

open System.Runtime.CompilerServices
open System.Runtime.InteropServices
open System.Runtime.Intrinsics

[<Literal>]
let Count = 4

/// The next multiple of four.
let inline padded (length: int) : int = (length + Count - 1) &&& ~~~(Count - 1)

let inline at (buffer: float[]) (index: int) : byref<float> =
    &Unsafe.Add(&MemoryMarshal.GetArrayDataReference buffer, unativeint (uint32 index))

let inline load (start: byref<float>) (offset: int) : Vector256<float> =
    Vector256.LoadUnsafe(&start, unativeint (uint32 offset))

let inline store (start: byref<float>) (offset: int) (value: Vector256<float>) : unit =
    Vector256.StoreUnsafe(value, &start, unativeint (uint32 offset))

/// One value in every lane.
let inline splat (start: byref<float>) (offset: int) : Vector256<float> =
    Vector256.Create(Unsafe.Add(&start, offset): float)

/// a·b + c
let inline fma (a: Vector256<float>) (b: Vector256<float>) (c: Vector256<float>) : Vector256<float> =
    Vector256.MultiplyAddEstimate(a, b, c)

/// Stores or adds the first one, two or three of some quads, side by side.
let inline put
    (isAdded: bool)
    (quads: int)
    (start: byref<float>)
    (first: Vector256<float>)
    (second: Vector256<float>)
    (third: Vector256<float>)
    : unit =
    store &start 0 (if isAdded then load &start 0 + first else first)

    if quads > 1 then
        store &start Count (if isAdded then load &start Count + second else second)

    if quads > 2 then
        store &start (2 * Count) (if isAdded then load &start (2 * Count) + third else third)

/// Visits the columns from `first` to `width` in panels of three, two and one quads. `visit` gets a panel's first
/// column and its number of quads, which is a constant once it is inlined.
let inline eachPanel (first: int) (width: int) ([<InlineIfLambda>] visit: int -> int -> unit) : unit =
    let mutable column = first

    // Four quads are better done as two and two than as three and one.
    while width - column >= 3 * Count && width - column <> 4 * Count do
        visit column 3
        column <- column + 3 * Count

    while width - column >= 2 * Count do
        visit column 2
        column <- column + 2 * Count

    if column < width then
        visit column 1
