namespace Grizli.Functional.Core

open System
open System.Runtime.Intrinsics
open Grizli.Functional.Core.Lanes

/// One term of a dispersion: a run of consecutive bins whose light is shifted by the same whole number of rows. A bin
/// whose trace lies between two rows belongs to two layers.
[<NoComparison; ReferenceEquality>]
type internal Layer =
    {
        Shift: int
        FirstBin: int
        Gains: float[]
        /// The source's picture, over the stamp's box.
        Picture: float[]
    }

/// A source whose picture changes with wavelength.
[<RequireQualifiedAccess; NoComparison; ReferenceEquality>]
type internal ChromaticStamp =
    {
        Box: Window
        /// The flux that the pictures stand for.
        Total: float
        /// Ascending, in Å.
        Waves: float[]
        /// For each of those wavelengths, the pictures at even sub-pixel offsets across one row.
        Pictures: float[][][]
    }

/// A star in place of a thumbnail. Its picture changes with wavelength, and is too sharp to be split between rows.
[<NoComparison; ReferenceEquality>]
type internal PointImage =
    {
        /// The star's position in the thumbnail.
        Star: PixelPoint
        /// The whole flux of the PSF that was fitted to the thumbnail, if one was.
        StarFlux: float option
        /// The pixels of each picture, counted from the thumbnail's first.
        Frame: Window
        /// The wavelengths at which the PSF is known, ascending, in Å.
        Waves: float[]
        /// For each of those wavelengths, the star's pictures at even sub-pixel offsets across one row.
        Pictures: float[][][]
    }

/// The dispersion matrix D, which takes a binned spectrum f to pixels. It is never stored, but is applied as a sum of
/// convolutions along the rows (`RowConvolution`), one for each layer:
///     (D f)[row, column] = Σ over layers and their bins k of gain[k] · f[k] · picture[row − shift, column − k]
/// Rows count from the thumbnail's first, and columns from where bin 0 puts the thumbnail's first.
[<NoComparison; ReferenceEquality>]
type internal DispersionOperator =
    { Stamp: Stamp
      Bins: int
      Layers: Layer[] }

module internal DispersionOperator =
    /// Splits each bin linearly between the two pictures nearest to its trace's height. The pictures stand at even
    /// sub-pixel offsets across one row; a thumbnail has only one.
    let private layersOf (pictures: float[][]) (height: float[]) (gain: float[]) : Layer[] =
        let layers, steps = ResizeArray(), float pictures.Length

        let inline lights (level: float) (k: int) =
            let at = steps * height[k]
            at > level - 1.0 && at < level + 1.0

        // No layer begins while the trace stays between this level and the next.
        let mutable below = nan

        for k in 0 .. height.Length - 1 do
            let at = steps * height[k]

            if not (at > below && at < below + 1.0) then
                if not (abs height[k] < 1e6) then
                    Check.fail $"the trace lies {height[k]} rows from its source"

                below <- if at > floor at then floor at else nan

                for whole in int (floor at) .. int (ceil at) do
                    let level = float whole

                    if k = 0 || not (lights level (k - 1)) then
                        let shift = int (floor (level / steps))
                        let mutable next = k + 1

                        while next < height.Length && lights level next do
                            next <- next + 1

                        let gains = Array.zeroCreate (next - k)

                        for i in 0 .. gains.Length - 1 do
                            gains[i] <- (1.0 - abs (steps * height[k + i] - level)) * gain[k + i]

                        layers.Add
                            { Shift = shift
                              FirstBin = k
                              Gains = gains
                              Picture = pictures[whole - shift * pictures.Length] }

        layers.ToArray()

    /// The operator for a thumbnail. `height` is each bin's trace, in rows, and `gain` is what multiplies its flux.
    let create (stamp: Stamp) (height: float[]) (gain: float[]) : DispersionOperator =
        { Stamp = stamp
          Bins = height.Length
          Layers = layersOf [| stamp.Light |] height gain }

    /// The operator for a picture that changes. `wave` is each bin's wavelength, by which it interpolates between the
    /// pictures; beyond their ends it takes the nearest.
    let ofPictures (stamp: ChromaticStamp) (wave: float[]) (height: float[]) (gain: float[]) : DispersionOperator =
        let nodes = stamp.Waves

        // Each bin's place among the nodes, with its fraction.
        let places =
            wave
            |> Array.map (fun at ->
                if nodes.Length = 1 then
                    0.0
                else
                    let below = Curves.interval nodes at

                    float below
                    + Math.Clamp((at - nodes[below]) / (nodes[below + 1] - nodes[below]), 0.0, 1.0))

        let ofNode (node: int) (pictures: float[][]) =
            let weight (place: float) =
                Math.Max(0.0, 1.0 - abs (place - float node))

            let isNear (place: float) = weight place > 0.0

            match Array.tryFindIndex isNear places with
            | None -> [||]
            | Some first ->
                let last = Array.findIndexBack isNear places

                Array.init (last - first + 1) (fun k -> gain[first + k] * weight places[first + k])
                |> layersOf pictures height[first..last]
                |> Array.filter (_.Gains >> Array.exists (fun factor -> factor <> 0.0))
                |> Array.map (fun layer ->
                    { layer with
                        FirstBin = first + layer.FirstBin })

        // In the order of their bins, the layers that reach one column lie close together.
        let layers =
            stamp.Pictures |> Array.mapi ofNode |> Seq.concat |> Seq.sortBy _.FirstBin

        { Stamp =
            { Box = stamp.Box
              Light = stamp.Pictures[nodes.Length / 2][0]
              Total = stamp.Total }
          Bins = height.Length
          Layers = Array.ofSeq layers }

    /// The operator for a star.
    let ofPoint (point: PointImage) (wave: float[]) (height: float[]) (gain: float[]) : DispersionOperator =
        let stamp: ChromaticStamp =
            { Box = point.Frame
              Total = Array.sum (point.Pictures[0][0])
              Waves = point.Waves
              Pictures = point.Pictures }

        ofPictures stamp wave height gain

    /// Every pixel that the source can reach.
    let footprint (dispersion: DispersionOperator) : Window =
        let box = dispersion.Stamp.Box

        if box.Rows = 0 || dispersion.Layers.Length = 0 then
            Window.ofSize 0 0
        else
            let shifts = dispersion.Layers |> Array.map _.Shift

            { Row = box.Row + Array.min shifts
              Column = box.Column
              Rows = box.Rows + Array.max shifts - Array.min shifts
              Columns = box.Columns + dispersion.Bins - 1 }

    let scratchLength (dispersion: DispersionOperator) : int =
        RowConvolution.scratchLength dispersion.Stamp.Box.Columns dispersion.Bins

    /// Where a layer's first bin puts the picture in a window.
    let inline private placed (dispersion: DispersionOperator) (window: Window) (layer: Layer) : Window =
        Window.move (layer.Shift - window.Row) (layer.FirstBin - window.Column) dispersion.Stamp.Box

    /// pixels += D · spectrum over a window. Each row of `pixels` is padded to a multiple of the lane count.
    let add
        (dispersion: DispersionOperator)
        (window: Window)
        (spectrum: float[])
        (scratch: float[])
        (pixels: float[])
        : unit =
        let margin = RowConvolution.margin dispersion.Stamp.Box.Columns

        for layer in dispersion.Layers do
            let gains = layer.Gains

            for i in 0 .. gains.Length - 1 do
                scratch[margin + i] <- gains[i] * spectrum[layer.FirstBin + i]

            RowConvolution.add layer.Picture (placed dispersion window layer) gains.Length scratch window pixels

    /// pixels = D · spectrum, laid out as for `add`.
    let apply
        (dispersion: DispersionOperator)
        (window: Window)
        (spectrum: float[])
        (scratch: float[])
        (pixels: float[])
        : unit =
        Array.Clear(pixels, 0, window.Rows * padded window.Columns)
        add dispersion window spectrum scratch pixels

    /// One pixel of D · spectrum.
    let pixel (dispersion: DispersionOperator) (row: int) (column: int) (spectrum: float[]) : float =
        let box = dispersion.Stamp.Box
        let newest = column - box.Column
        let mutable sum = 0.0

        for layer in dispersion.Layers do
            let j, gains, light, first =
                row - box.Row - layer.Shift, layer.Gains, layer.Picture, layer.FirstBin

            if j >= 0 && j < box.Rows then
                for k in max first (newest - box.Columns + 1) .. min newest (first + gains.Length - 1) do
                    sum <- sum + light[j * box.Columns + newest - k] * gains[k - first] * spectrum[k]

        sum

    /// D · spectrum over a window.
    let image (dispersion: DispersionOperator) (window: Window) (spectrum: float[]) : Grid<float> =
        Check.sameLength "the binned spectrum" dispersion.Bins spectrum.Length

        let stride, lit =
            padded window.Columns, Window.overlap (footprint dispersion) window

        let pool, cells =
            Buffers.ArrayPool<float>.Shared, Array.zeroCreate (window.Rows * window.Columns)

        // Most of a beam's rows are dark, so only the others are worked on.
        if lit.Rows > 0 && lit.Columns > 0 then
            let pixels, scratch =
                pool.Rent(lit.Rows * stride), pool.Rent(scratchLength dispersion)

            apply
                dispersion
                { window with
                    Row = lit.Row
                    Rows = lit.Rows }
                spectrum
                scratch
                pixels

            for row in 0 .. lit.Rows - 1 do
                Array.blit pixels (row * stride) cells ((lit.Row - window.Row + row) * window.Columns) window.Columns

            pool.Return pixels
            pool.Return scratch

        Grid(window.Rows, window.Columns, cells)

    /// spectrum = Dᵀ · pixels, which are laid out as `apply` leaves them.
    let project
        (dispersion: DispersionOperator)
        (window: Window)
        (pixels: float[])
        (scratch: float[])
        (spectrum: float[])
        : unit =
        Array.Clear(spectrum, 0, dispersion.Bins)

        for layer in dispersion.Layers do
            RowConvolution.project
                layer.Picture
                (placed dispersion window layer)
                layer.Gains.Length
                scratch
                window
                pixels

            for n in 0 .. layer.Gains.Length - 1 do
                spectrum[layer.FirstBin + n] <- spectrum[layer.FirstBin + n] + layer.Gains[n] * scratch[n]

    let adjoint (dispersion: DispersionOperator) (window: Window) (pixels: float[]) : float[] =
        let spectrum = Array.zeroCreate dispersion.Bins
        project dispersion window pixels (Array.zeroCreate (scratchLength dispersion)) spectrum
        spectrum

    /// The rows of D over a window.
    let rows (dispersion: DispersionOperator) (window: Window) : PixelRows =
        let box, layers = dispersion.Stamp.Box, dispersion.Layers

        // Bin k puts the stamp's column `newest − k` in a column of the window.
        let newestOf (column: int) = window.Column + column - box.Column

        // For each column, the first and last layers that reach it.
        let firstLayers, lastLayers =
            Array.create window.Columns layers.Length, Array.create window.Columns -1

        for i, layer in Array.indexed layers do
            let first = layer.FirstBin - newestOf 0

            for column in max 0 first .. min window.Columns (first + layer.Gains.Length + box.Columns - 1) - 1 do
                firstLayers[column] <- Math.Min(firstLayers[column], i)
                lastLayers[column] <- i

        { new PixelRows(window.Columns) with
            member _.Reach column =
                struct (Math.Max(0, newestOf column - box.Columns + 1), Math.Min(dispersion.Bins - 1, newestOf column))

            member _.Add(row, column, factor, target, offset) =
                let newest, times = newestOf column, Vector256.Create factor

                for i in firstLayers[column] .. lastLayers[column] do
                    let layer = layers[i]

                    let j, gains, light =
                        window.Row + row - box.Row - layer.Shift, layer.Gains, layer.Picture

                    let last = Math.Min(newest, layer.FirstBin + gains.Length - 1)
                    let mutable k = Math.Max(layer.FirstBin, newest - box.Columns + 1)

                    if j >= 0 && j < box.Rows && k <= last then
                        let origin = j * box.Columns + newest
                        need (box.Rows * box.Columns) light
                        need (if offset + k < 0 then Int32.MaxValue else offset + last + 1) target

                        while k + 3 <= last do
                            let pixels =
                                Vector256.Shuffle(
                                    Quads.load &(Quads.at light (origin - k - 3)) 0,
                                    Vector256.Create(3L, 2L, 1L, 0L)
                                )

                            let gain = times * Quads.load &(Quads.at gains (k - layer.FirstBin)) 0
                            let into = &Quads.at target (offset + k)
                            Quads.store &into 0 (Quads.fma gain pixels (Quads.load &into 0))
                            k <- k + 4

                        while k <= last do
                            target[offset + k] <-
                                target[offset + k] + factor * gains[k - layer.FirstBin] * light[origin - k]

                            k <- k + 1 }

    /// Dᵀ W D, given √W laid out as `apply` leaves its pixels.
    let normal (dispersion: DispersionOperator) (window: Window) (rootWeight: float[]) : Banded =
        PixelRows.normal dispersion.Bins (rows dispersion window) rootWeight
