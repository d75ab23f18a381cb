namespace Grizli.Functional.Core

open System

/// The share of a source's light, or of a line's, in each pixel of a window.
[<RequireQualifiedAccess; NoComparison; ReferenceEquality>]
type internal LineImage =
    {
        Box: Window
        Shares: float[]
        /// The position of the source, or of its spot.
        Centre: PixelPoint
    }

    /// The σ, in pixels, of the round Gaussian that has the same effective area.
    member image.Width: float =
        Array.sum image.Shares
        / sqrt (4.0 * Math.PI * Kernels.dot image.Shares image.Shares)

/// The kernels of the matched filter for lines.
module internal LineImage =
    /// A kernel is cut to the pixels above this fraction of its peak. The others add nothing to the signal to noise.
    [<Literal>]
    let private Faintest = 0.015

    /// The variance, in square pixels, that a line gains on each axis from the two linear interpolations between its
    /// source's picture and a stack: onto the trace, and onto the stack's pixels.
    [<Literal>]
    let private Resampling = 0.3

    /// The bright part of a picture. The shares remain those of all its light.
    let private cropped (centre: PixelPoint) (box: Window) (picture: Grid<float32>) : LineImage =
        let least = float32 Faintest * Array.max picture.Cells
        let total = Array.sumBy float picture.Cells

        let bright =
            [| 0 .. picture.Cells.Length - 1 |]
            |> Array.filter (fun cell -> picture.Cells[cell] >= least)
            |> Window.around picture.Columns

        { Box = Window.move box.Row box.Column bright
          Shares = (Grid.cut bright picture).Cells |> Array.map (fun light -> float light / total)
          Centre = centre }

    /// The thumbnail must have a positive flux.
    let ofThumbnail (thumbnail: Thumbnail) : LineImage =
        Grid(thumbnail.Extent.Rows, thumbnail.Extent.Columns, thumbnail.Stored)
        |> cropped thumbnail.At thumbnail.Extent

    /// A round exponential disc behind a PSF. Its half-light radius, the PSF's FWHM and the scale are in arcseconds.
    let ofDisc (psfFwhm: float) (pixelScale: float) (radius: float) : LineImage =
        let disc: Profile =
            { HalfLightRadius = radius
              Index = 1.0
              AxisRatio = 1.0
              Angle = 0.0 }

        let centre = PixelPoint(0.0, 0.0)

        Morphology.create disc [||]
        |> Morphology.blur (ImageSimulation.psf psfFwhm)
        |> Morphology.draw infinity centre (Matrix2.Diagonal(1.0 / pixelScale, 1.0 / pixelScale))
        ||> cropped centre

    /// A sampled Gaussian of unit sum about a position, and the pixel of its first sample.
    let taps (variance: float) (at: float) : int * float[] =
        let reach = max 1.0 (2.8 * sqrt variance)
        let first = int (ceil (at - reach))

        let heights =
            Array.init (int (floor (at + reach)) - first + 1) (fun k ->
                exp (-0.5 * pown (float (first + k) - at) 2 / variance))

        let total = Array.sum heights
        first, heights |> Array.map (fun height -> height / total)

    /// A picture moved to a spot, through a Gaussian with these variances along the rows and across them.
    let convolve (alongRows: float, acrossRows: float) (spot: PixelPoint) (source: LineImage) : LineImage =
        let box = source.Box
        let left, along = taps alongRows (spot.X - source.Centre.X)
        let bottom, across = taps acrossRows (spot.Y - source.Centre.Y)
        let rows, columns = box.Rows + across.Length - 1, box.Columns + along.Length - 1

        let smeared, shares =
            Array.zeroCreate (box.Rows * columns), Array.zeroCreate (rows * columns)

        for row in 0 .. box.Rows - 1 do
            for k in 0 .. along.Length - 1 do
                Kernels.addScaled
                    box.Columns
                    along[k]
                    (struct (source.Shares, row * box.Columns))
                    smeared
                    (row * columns + k)

        for k in 0 .. across.Length - 1 do
            Kernels.addScaled smeared.Length across[k] (struct (smeared, 0)) shares (k * columns)

        { Box = Window.ofSize rows columns |> Window.move (box.Row + bottom) (box.Column + left)
          Shares = shares
          Centre = spot }

    /// A source's picture as the image of its line at a spot. `lineSigma` is the line's own width, in pixels.
    let place (lineSigma: float) (spot: PixelPoint) (source: LineImage) : LineImage =
        convolve (Resampling + lineSigma * lineSigma, Resampling) spot source

    /// The same image, moved by whole pixels to be nearest to a spot.
    let nearest (spot: PixelPoint) (image: LineImage) : LineImage =
        let right, up = round (spot.X - image.Centre.X), round (spot.Y - image.Centre.Y)

        { image with
            Box = Window.move (int up) (int right) image.Box
            Centre = PixelPoint(image.Centre.X + right, image.Centre.Y + up) }
