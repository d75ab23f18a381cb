namespace Grizli.Functional.Core

open System
open System.Runtime.CompilerServices
open Grizli.Functional.Core.Lanes

/// The light that a run of bins puts a whole number of rows from the source.
[<NoComparison; ReferenceEquality>]
type internal Layer =
    {
        Shift: int
        FirstBin: int
        Gains: float[]
        /// The source's picture, over the stamp's box.
        Picture: float[]
    }

/// A star in place of a thumbnail. Its picture changes with wavelength, and is too sharp to be split between rows.
[<NoComparison; ReferenceEquality>]
type internal PointImage =
    {
        /// In the thumbnail.
        Star: PixelPoint
        /// The whole flux of the PSF that was fitted to the thumbnail, if one was.
        StarFlux: float option
        /// The pixels of each picture, counted from the thumbnail's first.
        Frame: Window
        /// Ascending, in Å.
        Waves: float[]
        /// For each of those, the star at even steps of height through one row.
        Pictures: float[][][]
    }

/// The matrix D that takes a binned spectrum to pixels, held as its factors. Bin k moves the stamp k columns along, and
/// splits it between two layers. Rows count from the thumbnail's first, and columns from where bin 0 puts its first.
[<NoComparison; ReferenceEquality>]
type internal Spread =
    { Stamp: Stamp
      Bins: int
      Layers: Layer[] }

module internal Spread =
    /// The most columns that `apply` fills in one pass.
    [<Literal>]
    let private Chunk = 32

    /// Each bin is split between the two nearest of some pictures, which stand at even steps of height through a row.
    [<MethodImpl(Hot)>]
    let private layersOf (pictures: float[][]) (height: float[]) (gain: float[]) : Layer[] =
        let layers, steps = ResizeArray(), float pictures.Length

        let inline share (level: int) (k: int) =
            if k >= 0 && k < height.Length then
                Double.MaxNative(0.0, 1.0 - abs (steps * height[k] - float level))
            else
                0.0

        for k in 0 .. height.Length - 1 do
            if not (abs height[k] < 1e6) then
                Check.fail $"the trace lies {height[k]} rows from its source"

            for level in int (floor (steps * height[k])) .. int (floor (steps * height[k])) + 1 do
                if share level k > 0.0 && share level (k - 1) = 0.0 then
                    let shift = int (floor (float level / steps))
                    let mutable length = 1

                    while share level (k + length) > 0.0 do
                        length <- length + 1

                    layers.Add
                        { Shift = shift
                          FirstBin = k
                          Gains = Array.init length (fun i -> share level (k + i) * gain[k + i])
                          Picture = pictures[level - shift * pictures.Length] }

        layers.ToArray()

    /// `height` is the trace of each bin, in rows, and `gain` what multiplies its flux.
    let create (stamp: Stamp) (height: float[]) (gain: float[]) : Spread =
        { Stamp = stamp
          Bins = height.Length
          Layers = layersOf [| stamp.Light |] height gain }

    /// The same for a star. `wave` is each bin's wavelength, by which it mixes the two nearest of the star's pictures.
    let ofPoint (point: PointImage) (wave: float[]) (height: float[]) (gain: float[]) : Spread =
        let ofBand (band: int) (pictures: float[][]) =
            Array.map2 (fun at factor -> factor * Psf.nodeWeight point.Waves band at) wave gain
            |> layersOf pictures height
            |> Array.filter (_.Gains >> Array.exists (fun factor -> factor <> 0.0))

        let light = point.Pictures[0][0]

        { Stamp =
            { Box = point.Frame
              Light = light
              Total = Array.sum light }
          Bins = height.Length
          Layers = point.Pictures |> Array.mapi ofBand |> Array.concat }

    /// Every pixel that the source can reach.
    let footprint (spread: Spread) : Window =
        let box = spread.Stamp.Box

        if box.Rows = 0 || spread.Layers.Length = 0 then
            Window.ofSize 0 0
        else
            let shifts = spread.Layers |> Array.map _.Shift

            { Row = box.Row + Array.min shifts
              Column = box.Column
              Rows = box.Rows + Array.max shifts - Array.min shifts
              Columns = box.Columns + spread.Bins - 1 }

    let scratchLength (spread: Spread) : int =
        2 * (spread.Bins + spread.Stamp.Box.Columns + Chunk)

    /// sums[first + n] += Σ light[start + i] · line[lead + n + direction · i], up to sums[last − 1], in whole vectors.
    /// Four are summed at once. Where fewer are left the last is repeated, which costs less than summing them in turn.
    let inline private slide
        (direction: int)
        (light: float[])
        (start: int)
        (width: int)
        (line: float[])
        (lead: int)
        (sums: float[])
        (first: int)
        (last: int)
        : unit =
        let mutable low = start
        let mutable high = start + width - 1

        while low <= high && light[low] = 0.0 do
            low <- low + 1

        while high > low && light[high] = 0.0 do
            high <- high - 1

        let mutable at = if low <= high then first else last

        while at < last do
            let room = last - at - Count
            let second = Math.Min(Count, room)
            let third = Math.Min(2 * Count, room)
            let fourth = Math.Min(3 * Count, room)
            let mutable s0 = load sums at
            let mutable s1 = load sums (at + second)
            let mutable s2 = load sums (at + third)
            let mutable s3 = load sums (at + fourth)
            let mutable place = lead + at - first + direction * (low - start)

            for i in low..high do
                let value = splat light i
                s0 <- fma value (load line place) s0
                s1 <- fma value (load line (place + second)) s1
                s2 <- fma value (load line (place + third)) s2
                s3 <- fma value (load line (place + fourth)) s3
                place <- place + direction

            store sums at s0
            store sums (at + second) s1
            store sums (at + third) s2
            store sums (at + fourth) s3
            at <- at + Chunk

    /// pixels += D · spectrum over a window. Each row of `pixels` is padded to a multiple of the lane count.
    [<MethodImpl(Hot)>]
    let add (spread: Spread) (window: Window) (spectrum: float[]) (scratch: float[]) (pixels: float[]) : unit =
        let box, stride = spread.Stamp.Box, padded window.Columns
        need (window.Rows * stride) pixels
        need (scratchLength spread) scratch
        let margin = box.Columns + Chunk
        Array.Clear(scratch, 0, margin)

        for layer in spread.Layers do
            let gains = layer.Gains

            for i in 0 .. gains.Length - 1 do
                scratch[margin + i] <- gains[i] * spectrum[layer.FirstBin + i]

            Array.Clear(scratch, margin + gains.Length, margin)
            let start = box.Column + layer.FirstBin - window.Column
            let first = max 0 start &&& ~~~(Count - 1)
            let last = min stride (padded (start + gains.Length + box.Columns - 1))

            for j in 0 .. box.Rows - 1 do
                let row = box.Row + j + layer.Shift - window.Row

                if row >= 0 && row < window.Rows then
                    let lead, offset = margin + first - start, row * stride

                    slide
                        -1
                        layer.Picture
                        (j * box.Columns)
                        box.Columns
                        scratch
                        lead
                        pixels
                        (offset + first)
                        (offset + last)

    /// pixels = D · spectrum, laid out as for `add`.
    let apply (spread: Spread) (window: Window) (spectrum: float[]) (scratch: float[]) (pixels: float[]) : unit =
        Array.Clear(pixels, 0, window.Rows * padded window.Columns)
        add spread window spectrum scratch pixels

    /// One pixel of D · spectrum.
    [<MethodImpl(Hot)>]
    let pixel (spread: Spread) (row: int) (column: int) (spectrum: float[]) : float =
        let box = spread.Stamp.Box
        let newest = column - box.Column
        let mutable sum = 0.0

        for layer in spread.Layers do
            let j, gains, light, first =
                row - box.Row - layer.Shift, layer.Gains, layer.Picture, layer.FirstBin

            if j >= 0 && j < box.Rows then
                for k in max first (newest - box.Columns + 1) .. min newest (first + gains.Length - 1) do
                    sum <- sum + light[j * box.Columns + newest - k] * gains[k - first] * spectrum[k]

        sum

    /// D · spectrum over a window.
    let image (spread: Spread) (window: Window) (spectrum: float[]) : Grid<float> =
        Check.sameLength "the binned spectrum" spread.Bins spectrum.Length
        let stride = padded window.Columns
        let pixels = Array.zeroCreate (window.Rows * stride)
        apply spread window spectrum (Array.zeroCreate (scratchLength spread)) pixels
        Grid.cut (Window.ofSize window.Rows window.Columns) (Grid(window.Rows, stride, pixels))

    /// spectrum = Dᵀ · pixels, which are laid out as `apply` leaves them.
    [<MethodImpl(Hot)>]
    let project (spread: Spread) (window: Window) (pixels: float[]) (scratch: float[]) (spectrum: float[]) : unit =
        let box, stride = spread.Stamp.Box, padded window.Columns
        need (window.Rows * stride) pixels
        need (scratchLength spread) scratch
        Array.Clear(spectrum, 0, spread.Bins)

        for layer in spread.Layers do
            let top, left =
                box.Row + layer.Shift - window.Row, box.Column + layer.FirstBin - window.Column

            let count = padded layer.Gains.Length
            let reach = count + box.Columns
            let first, last = max 0 left, min window.Columns (left + reach)

            if last > first then
                // A row that runs off the window is copied between zeros, after the sums.
                let isInside = last - first = reach
                Array.Clear(scratch, 0, (if isInside then count else count + reach))

                for j in max 0 -top .. min box.Rows (window.Rows - top) - 1 do
                    let row = (top + j) * stride

                    if not isInside then
                        Array.Copy(pixels, row + first, scratch, count + first - left, last - first)

                    let line = if isInside then pixels else scratch
                    let lead = if isInside then row + left else count
                    slide 1 layer.Picture (j * box.Columns) box.Columns line lead scratch 0 count

                for n in 0 .. layer.Gains.Length - 1 do
                    spectrum[layer.FirstBin + n] <- spectrum[layer.FirstBin + n] + layer.Gains[n] * scratch[n]

    let adjoint (spread: Spread) (window: Window) (pixels: float[]) : float[] =
        let spectrum = Array.zeroCreate spread.Bins
        project spread window pixels (Array.zeroCreate (scratchLength spread)) spectrum
        spectrum

    /// Dᵀ W D, given √W laid out as `apply` leaves its pixels. Two bins meet only in the columns that both reach, so
    /// each column adds one small dense block.
    [<MethodImpl(Hot)>]
    let normal (spread: Spread) (window: Window) (rootWeight: float[]) : Banded =
        let box, stride = spread.Stamp.Box, padded window.Columns
        let band = max 1 (min box.Columns spread.Bins)
        let matrix = Banded.zero spread.Bins (band - 1)
        let width = padded band
        let design = Array.zeroCreate (window.Rows * width)
        let block = Array.zeroCreate (width * width)

        for column in 0 .. window.Columns - 1 do
            // Bin k puts column `newest − k` of the stamp here.
            let newest = window.Column + column - box.Column
            let first, last = max 0 (newest - box.Columns + 1), min (spread.Bins - 1) newest
            Array.Clear design
            Array.Clear block

            for layer in spread.Layers do
                let top, light = box.Row + layer.Shift - window.Row, layer.Picture

                for k in max first layer.FirstBin .. min last (layer.FirstBin + layer.Gains.Length - 1) do
                    let gain = layer.Gains[k - layer.FirstBin]

                    for j in max 0 -top .. min box.Rows (window.Rows - top) - 1 do
                        let entry = (top + j) * width + k - first

                        let weighted =
                            light[j * box.Columns + newest - k] * rootWeight[(top + j) * stride + column]

                        design[entry] <- design[entry] + gain * weighted

            Kernels.addGram window.Rows width design design block

            for k in first..last do
                for d in 0 .. last - k do
                    matrix.Upper[k * band + d] <- matrix.Upper[k * band + d] + block[(k - first) * (width + 1) + d]

        matrix
