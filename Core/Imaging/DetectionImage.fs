namespace Grizli.Functional.Core

open System
open System.Numerics

/// An image without its sky, and the noise of each pixel. A bad pixel is 0 in both.
[<Sealed>]
type internal DetectionImage(image: Grid<float32>, noise: Grid<float32>) =
    let rows, columns = image.Rows, image.Columns
    do Grid.checkShape "the noise" rows columns noise
    let mutable values = image.Cells
    let mutable sigmas = noise.Cells

    // The arrays are copied only if a bad pixel has to be zeroed.
    do
        for i in 0 .. values.Length - 1 do
            let isGood =
                Single.IsFinite values[i] && Single.IsFinite sigmas[i] && sigmas[i] > 0.0f

            if not (isGood || values[i] = 0.0f && sigmas[i] = 0.0f) then
                if obj.ReferenceEquals(values, image.Cells) then
                    values <- Array.copy values
                    sigmas <- Array.copy sigmas

                values[i] <- 0.0f
                sigmas[i] <- 0.0f

    member _.Rows: int = rows
    member _.Columns: int = columns
    member _.Values: float32[] = values
    member _.Noise: float32[] = sigmas

module internal DetectionImage =
    /// Takes the mesh's sky out of an image, and the median of its noise as the noise of every pixel.
    let ofMesh (mesh: Mesh) (image: Grid<float32>) : DetectionImage =
        let sky, noise = Background.level mesh, float32 (snd (Background.typical mesh))

        DetectionImage(
            Grid(image.Rows, image.Columns, Array.map2 (-) image.Cells sky.Cells),
            Grid.map (fun _ -> noise) image
        )

    let private addScaled (scale: float32) (source: float32[]) (first: int) (target: float32[]) (start: int) count =
        let width = Vector<float32>.Count
        let mutable i = 0

        while i + width <= count do
            (Vector(target, start + i) + Vector(source, first + i) * scale).CopyTo(target, start + i)
            i <- i + width

        for k in i .. count - 1 do
            target[start + k] <- target[start + k] + source[first + k] * scale

    /// Convolves with a Gaussian that is cut to `size` × `size` pixels and then normalised. Beyond the edges is 0.
    let smooth (fwhm: float) (size: int) (image: Grid<float32>) : Grid<float32> =
        Check.notNegative "the FWHM of the filter" fwhm

        if size < 1 || size % 2 = 0 then
            Check.fail $"the size of the filter must be odd and positive, not {size}"

        let rows, columns, half = image.Rows, image.Columns, size / 2

        let gaussian =
            Array.init size (fun k ->
                if k = half then
                    1.0
                else
                    16.0 ** -(pown (float (k - half) / fwhm) 2))

        let taps = gaussian |> Array.map (fun tap -> float32 (tap / Array.sum gaussian))

        let line, smoothed =
            Array.zeroCreate (columns + 2 * half), Array.zeroCreate (rows * columns)

        for y in 0 .. rows - 1 do
            Array.Clear line

            for j in max 0 (y - half) .. min (rows - 1) (y + half) do
                addScaled taps[j - y + half] image.Cells (j * columns) line half columns

            for k in 0 .. size - 1 do
                addScaled taps[k] line k smoothed (y * columns) columns

        Grid(rows, columns, smoothed)
