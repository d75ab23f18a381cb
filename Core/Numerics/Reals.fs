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

let inline ofFloat<'T> (value: float) : 'T =
    if isSingle<'T> () then
        Unsafe.BitCast<float32, 'T>(float32 value)
    else
        Unsafe.BitCast<float, 'T> value

let inline toFloat (value: 'T) : float =
    if isSingle<'T> () then
        float (Unsafe.BitCast<'T, float32> value)
    else
        Unsafe.BitCast<'T, float> value

let inline load (buffer: 'T[]) (index: int) : Vector512<'T> =
    Vector512.LoadUnsafe(&MemoryMarshal.GetArrayDataReference buffer, unativeint (uint32 index))

let inline store (buffer: 'T[]) (index: int) (value: Vector512<'T>) : unit =
    Vector512.StoreUnsafe(value, &MemoryMarshal.GetArrayDataReference buffer, unativeint (uint32 index))

/// One value of a buffer in every lane.
let inline splat (buffer: 'T[]) (index: int) : Vector512<'T> =
    Vector512.Create<'T>(Unsafe.Add(&MemoryMarshal.GetArrayDataReference buffer, unativeint (uint32 index)): 'T)

let inline widen (values: Vector256<float32>) : Vector512<float> =
    Vector512.WidenLower(Vector256.ToVector512Unsafe values)

/// As many values as a vector has, from a buffer of single precision.
let inline loadSingles<'T> (buffer: float32[]) (index: int) : Vector512<'T> =
    if isSingle<'T> () then
        Vector512.As<float32, 'T>(load buffer index)
    else
        Vector256.LoadUnsafe(&MemoryMarshal.GetArrayDataReference buffer, unativeint (uint32 index))
        |> widen
        |> Vector512.As<float, 'T>

/// a·b + c
let inline fma (a: Vector512<'T>) (b: Vector512<'T>) (c: Vector512<'T>) : Vector512<'T> =
    if isSingle<'T> () then
        Vector512.As<float32, 'T>(Vector512.MultiplyAddEstimate(a.AsSingle(), b.AsSingle(), c.AsSingle()))
    else
        Vector512.As<float, 'T>(Vector512.MultiplyAddEstimate(a.AsDouble(), b.AsDouble(), c.AsDouble()))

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
