/// SIMD helpers that are generic in `float` and `float32`, for kernels that serve both. The runtime compiles a kernel
/// once for each, and drops the other's branches. Loads and stores are unchecked: a kernel calls `need` on each of its
/// buffers first.
module internal Grizli.Functional.Core.Reals

open System
open System.Runtime.CompilerServices
open System.Runtime.InteropServices
open System.Runtime.Intrinsics

/// The most values in a vector.
[<Literal>]
let MostLanes = 16

let inline isSingle<'T> () : bool =
    Type.op_Equality (typeof<'T>, typeof<float32>)

/// The next multiple of the lane count.
let inline padded<'T> (length: int) : int =
    (length + Vector512<'T>.Count - 1) &&& ~~~(Vector512<'T>.Count - 1)

let inline need (length: int) (buffer: 'T[]) : unit =
    if buffer.Length < length then
        Lanes.tooShort length buffer.Length

/// As many values as the processor's own vectors hold. Element by element, their width changes no result.
let inline loadNative (buffer: 'T[]) (index: int) : Numerics.Vector<'T> =
    Numerics.Vector.LoadUnsafe(&MemoryMarshal.GetArrayDataReference buffer, unativeint (uint32 index))

let inline storeNative (buffer: 'T[]) (index: int) (value: Numerics.Vector<'T>) : unit =
    Numerics.Vector.StoreUnsafe(value, &MemoryMarshal.GetArrayDataReference buffer, unativeint (uint32 index))

let inline loadHalf (buffer: 'T[]) (index: int) : Vector256<'T> =
    Vector256.LoadUnsafe(&MemoryMarshal.GetArrayDataReference buffer, unativeint (uint32 index))

let inline storeHalf (buffer: 'T[]) (index: int) (value: Vector256<'T>) : unit =
    Vector256.StoreUnsafe(value, &MemoryMarshal.GetArrayDataReference buffer, unativeint (uint32 index))

let inline widen (values: Vector256<float32>) : Vector512<float> =
    Vector512.WidenLower(Vector256.ToVector512Unsafe values)

/// a·b + c
let inline fma (a: Vector512<'T>) (b: Vector512<'T>) (c: Vector512<'T>) : Vector512<'T> =
    if isSingle<'T> () then
        Vector512.As<float32, 'T>(Vector512.MultiplyAddEstimate(a.AsSingle(), b.AsSingle(), c.AsSingle()))
    else
        Vector512.As<float, 'T>(Vector512.MultiplyAddEstimate(a.AsDouble(), b.AsDouble(), c.AsDouble()))

/// a·b + c, in vectors of half the width.
let inline fmaHalf (a: Vector256<'T>) (b: Vector256<'T>) (c: Vector256<'T>) : Vector256<'T> =
    if isSingle<'T> () then
        Vector256.As<float32, 'T>(Vector256.MultiplyAddEstimate(a.AsSingle(), b.AsSingle(), c.AsSingle()))
    else
        Vector256.As<float, 'T>(Vector256.MultiplyAddEstimate(a.AsDouble(), b.AsDouble(), c.AsDouble()))

/// Rounds `length` values to single precision.
let narrow (length: int) (struct (source: float[], start: int)) (target: float32[]) (at: int) : unit =
    need (start + length) source
    need (at + length) target
    let whole = length &&& ~~~7

    for group in 0 .. whole / 8 - 1 do
        let i = 8 * group
        storeHalf target (at + i) (Vector256.Narrow(loadHalf source (start + i), loadHalf source (start + i + 4)))

    for i in whole .. length - 1 do
        target[at + i] <- float32 source[start + i]

/// Multiplies values by a factor in double precision, and rounds each product.
let scaleInPlace (factor: float) (values: Span<float32>) : unit =
    let vectors = MemoryMarshal.Cast<float32, Vector256<float32>> values

    for i in 0 .. vectors.Length - 1 do
        vectors[i] <-
            Vector256.Narrow(Vector256.WidenLower(vectors[i]) * factor, Vector256.WidenUpper(vectors[i]) * factor)

    for i in 8 * vectors.Length .. values.Length - 1 do
        values[i] <- float32 (float values[i] * factor)

let areFinite (values: ReadOnlySpan<float32>) : bool =
    let vectors = MemoryMarshal.Cast<float32, Vector256<float32>> values
    let mutable zeros = Vector256<float32>.Zero

    // A value less itself is zero, or else NaN.
    for vector in vectors do
        zeros <- zeros ||| vector - vector

    for value in values.Slice(vectors.Length * Vector256<float32>.Count) do
        zeros <- zeros ||| Vector256.Create(value - value)

    Vector256.EqualsAll(zeros, Vector256<float32>.Zero)

/// Prefetches part of an array, by reading one byte of each cache line.
let inline warm (values: 'T[]) (start: int) (count: int) : unit =
    let bytes =
        &Unsafe.As<'T, byte>(&MemoryMarshal.GetReference(ReadOnlySpan(values, start, count)))

    let mutable at = 0

    while at < count * Unsafe.SizeOf<'T>() do
        Threading.Volatile.Read(&Unsafe.Add(&bytes, at)) |> ignore
        at <- at + 64
