/// SIMD helpers for vectors of eight doubles (eight lanes). Where the processor has narrower vectors, or none, the
/// runtime splits each operation. Loads and stores are unchecked: a kernel calls `need` on each of its buffers first.
module internal Grizli.Functional.Core.Lanes

open System.Runtime.CompilerServices
open System.Runtime.InteropServices
open System.Runtime.Intrinsics

[<Literal>]
let Count = 8

/// The next multiple of the lane count.
let inline padded (length: int) : int = (length + Count - 1) &&& ~~~(Count - 1)

/// The failure of `need`. It is a function of its own, so that the check itself is inlined.
[<MethodImpl(MethodImplOptions.NoInlining)>]
let tooShort (length: int) (actual: int) : unit =
    Check.fail $"a kernel needs {length} values, but its buffer has {actual}"

let inline need (length: int) (buffer: float[]) : unit =
    if buffer.Length < length then
        tooShort length buffer.Length

let inline load (buffer: float[]) (index: int) : Vector512<float> =
    Vector512.LoadUnsafe(&MemoryMarshal.GetArrayDataReference buffer, unativeint (uint32 index))

let inline store (buffer: float[]) (index: int) (value: Vector512<float>) : unit =
    Vector512.StoreUnsafe(value, &MemoryMarshal.GetArrayDataReference buffer, unativeint (uint32 index))

let inline peek (buffer: 'T[]) (index: int) : 'T =
    Unsafe.Add(&MemoryMarshal.GetArrayDataReference buffer, index)

/// One value of a buffer in every lane.
let inline splat (buffer: float[]) (index: int) : Vector512<float> = Vector512.Create(peek buffer index)

/// a·b + c
let inline fma (a: Vector512<float>) (b: Vector512<float>) (c: Vector512<float>) : Vector512<float> =
    Vector512.MultiplyAddEstimate(a, b, c)

let inline addTo (buffer: float[]) (index: int) (value: Vector512<float>) : unit =
    store buffer index (load buffer index + value)

/// 1 in so many lanes, and 0 in the rest.
let inline firstLanes (count: int) : Vector512<float> =
    Vector512.LessThan(Vector512<float>.Indices, Vector512.Create(float count))
    &&& Vector512<float>.One
