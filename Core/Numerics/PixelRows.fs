namespace Grizli.Functional.Core

open System

/// The rows of a matrix R that takes a spectrum's bins to an image's pixels. The pixels of one column get light from
/// one run of bins. It may keep state between calls, and so belongs to one thread.
[<AbstractClass>]
type internal PixelRows(columns: int) =
    member _.Columns: int = columns

    /// The first and last bins that can light a column. The last is the lesser if there are none.
    abstract Reach: column: int -> struct (int * int)

    /// target[offset + bin] += factor · R[pixel, bin]
    abstract Add: row: int * column: int * factor: float * target: float[] * offset: int -> unit

module internal PixelRows =
    /// The columns whose rows are multiplied together. They reach nearly the same bins.
    [<Literal>]
    let private Together = 8

    /// The bins that reach any of the columns `first` to `last`.
    let reachOf (rows: PixelRows) (first: int) (last: int) : struct (int * int) =
        let mutable low = Int32.MaxValue
        let mutable high = -1

        for column in Math.Max(0, first) .. Math.Min(last, rows.Columns - 1) do
            let struct (from, upTo) = rows.Reach column

            if from <= upTo then
                low <- Math.Min(low, from)
                high <- Math.Max(high, upTo)

        if high < 0 then struct (0, -1) else struct (low, high)

    /// Rᵀ W R, given √W in rows that are padded to the lane count. Two bins meet only in the columns that both reach,
    /// so a few columns add one small dense block.
    let normal (bins: int) (rows: PixelRows) (rootWeight: float[]) : Banded =
        let stride = Lanes.padded rows.Columns
        let height = rootWeight.Length / stride

        let widest (count: int) =
            let mutable most = 1

            for first in 0..count .. rows.Columns - 1 do
                let struct (low, high) = reachOf rows first (first + count - 1)
                most <- Math.Max(most, high - low + 1)

            most

        let band, width = widest 1, Quads.padded (widest Together)
        let matrix = Banded.zero bins (band - 1)

        let design, block =
            Array.zeroCreate (Together * height * width), Array.zeroCreate (width * width)

        for first in 0..Together .. rows.Columns - 1 do
            let struct (low, high) = reachOf rows first (first + Together - 1)
            let mutable count = 0

            for row in 0 .. height - 1 do
                for column in first .. Math.Min(first + Together, rows.Columns) - 1 do
                    if rootWeight[row * stride + column] <> 0.0 then
                        rows.Add(row, column, rootWeight[row * stride + column], design, count * width - low)
                        count <- count + 1

            if count > 0 then
                Kernels.upperGram count width design block
                Array.Clear(design, 0, count * width)

                for k in low..high do
                    let diagonal = struct (block, (k - low) * (width + 1))
                    Kernels.addScaled (Math.Min(band, high - k + 1)) 1.0 diagonal matrix.Upper (k * band)

        matrix
