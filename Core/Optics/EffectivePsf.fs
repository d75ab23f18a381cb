namespace Grizli.Functional.Core

open System

/// The effective PSF (Anderson and King 2000, PASP 112, 1360): the share of a star's light in a pixel, as a function of
/// that pixel's offset from the star. The unit is the light within 5.5 pixels.
[<NoComparison; ReferenceEquality>]
type internal Psf =
    {
        /// Four samples to a pixel, with the star on the middle one.
        Fine: Grid<float>
        /// The light that `Fine` lacks, in whole pixels about the middle of the image.
        Wings: Grid<float> option
    }

/// A band's PSF at the nodes of a grid across the detector.
[<NoComparison; ReferenceEquality>]
type internal PsfGrid =
    {
        PsfBand: string
        NodeColumns: float[]
        NodeRows: float[]
        /// Row after row of nodes.
        NodeImages: Grid<float>[]
        FarWings: Grid<float> option
    }

module internal Psf =
    [<Literal>]
    let Oversampling = 4.0

    /// Within this many pixels, an image of wings holds only the residuals of the core that was taken from it.
    [<Literal>]
    let private CoreRadius = 4.0

    let private middle (image: Grid<float>) : PixelPoint =
        PixelPoint(0.5 * float (image.Columns - 1), 0.5 * float (image.Rows - 1))

    /// `images` holds one for each node. Negative light is noise, and counts as none.
    let grid
        (band: string)
        (columns: float[])
        (rows: float[])
        (images: Grid<float>[])
        (wings: Grid<float> option)
        : PsfGrid =
        Check.positive "the number of PSFs" (float images.Length)
        Check.sameLength "the grid of PSFs" (columns.Length * rows.Length) images.Length

        for nodes in [ columns; rows ] do
            if Array.pairwise nodes |> Array.exists (fun (a, b) -> a >= b) then
                Check.fail "the positions of the PSFs must ascend"

        let lit (value: float) =
            if value > 0.0 && value < infinity then value else 0.0

        let hollow (image: Grid<float>) =
            let centre = middle image

            let outside (cell: int) (value: float) =
                let x, y = float (cell % image.Columns), float (cell / image.Columns)

                if Double.Hypot(x - centre.X, y - centre.Y) > CoreRadius then
                    lit value
                else
                    0.0

            Grid(image.Rows, image.Columns, Array.mapi outside image.Cells)

        let cores = images |> Array.map (Grid.map lit)

        cores
        |> Array.iter (_.Cells >> Array.sum >> Check.positive "the light of a PSF")

        { PsfBand = band
          NodeColumns = columns
          NodeRows = rows
          NodeImages = cores
          FarWings = Option.map hollow wings }

    /// The weight of one node in a linear interpolation that holds the end values beyond the ends.
    let nodeWeight (nodes: float[]) (node: int) (at: float) : float =
        if nodes.Length = 1 then
            1.0
        else
            let i = Curves.interval nodes at
            let part = Math.Clamp((at - nodes[i]) / (nodes[i + 1] - nodes[i]), 0.0, 1.0)

            if node = i then 1.0 - part
            elif node = i + 1 then part
            else 0.0

    /// The PSF at a pixel of the detector, by bilinear interpolation between the grid's nodes.
    let at (withWings: bool) (position: PixelPoint) (grid: PsfGrid) : Psf =
        let first, across = grid.NodeImages[0], grid.NodeColumns.Length
        let cells = Array.zeroCreate first.Cells.Length

        for node in 0 .. grid.NodeImages.Length - 1 do
            let image = grid.NodeImages[node].Cells

            let weight =
                nodeWeight grid.NodeColumns (node % across) position.X
                * nodeWeight grid.NodeRows (node / across) position.Y

            if weight > 0.0 then
                Kernels.addScaled cells.Length weight (struct (image, 0)) cells 0

        { Fine = Grid(first.Rows, first.Columns, cells)
          Wings = if withWings then grid.FarWings else None }

    /// The PSF in the middle of the detector, with its wings.
    let central (grid: PsfGrid) : Psf =
        at true (PixelPoint(Array.average grid.NodeColumns, Array.average grid.NodeRows)) grid

    /// Keys's cubic convolution along one axis of `length` samples, at `count` points. Each is `offset` pixels from the
    /// middle, at `step` samples to a pixel. For each point: its first sample, and the weights from there on.
    let private taps (length: int) (step: float) (offset: int -> float) (count: int) : struct (int * float[])[] =
        let tap (distance: float) =
            let d = abs distance

            if d < 1.0 then
                (1.5 * d - 2.5) * d * d + 1.0
            else
                ((2.5 - 0.5 * d) * d - 4.0) * d + 2.0

        let centre = 0.5 * float (length - 1)

        Array.init count (fun point ->
            let at = centre + step * offset point

            if abs (at - centre) <= centre then
                let first, last = max 0 (int at - 1), min (length - 1) (int at + 2)
                struct (first, Array.init (last - first + 1) (fun k -> tap (at - float (first + k))))
            else
                struct (0, [||]))

    /// Adds an image of `step` samples to a pixel, centred on the star, to the pixels of a window. It is zero off the
    /// image, and never negative.
    let private addSamples
        (image: Grid<float>)
        (step: float)
        (star: PixelPoint)
        (window: Window)
        (pixels: float[])
        : unit =
        let across =
            taps image.Columns step (fun i -> float (window.Column + i) - star.X) window.Columns

        let up = taps image.Rows step (fun j -> float (window.Row + j) - star.Y) window.Rows
        let line = Array.zeroCreate<float> image.Columns

        for j in 0 .. window.Rows - 1 do
            let struct (bottom, rowWeights) = up[j]
            Array.Clear line

            for k in 0 .. rowWeights.Length - 1 do
                Kernels.addScaled line.Length rowWeights[k] (struct (image.Cells, (bottom + k) * image.Columns)) line 0

            for i in 0 .. window.Columns - 1 do
                let struct (left, weights) = across[i]
                let mutable sum = 0.0

                for k in 0 .. weights.Length - 1 do
                    sum <- sum + weights[k] * line[left + k]

                pixels[j * window.Columns + i] <- pixels[j * window.Columns + i] + max 0.0 sum

    /// The pixels of a window, for a star at (x, y).
    let image (star: PixelPoint) (window: Window) (psf: Psf) : float[] =
        let pixels = Array.zeroCreate (window.Rows * window.Columns)
        addSamples psf.Fine Oversampling star window pixels
        psf.Wings |> Option.iter (fun wings -> addSamples wings 1.0 star window pixels)
        pixels

    /// The PSF's total flux, with its wings.
    let total (psf: Psf) : float =
        Array.sum psf.Fine.Cells / (Oversampling * Oversampling)
        + (psf.Wings
           |> Option.map (fun wings -> Array.sum wings.Cells)
           |> Option.defaultValue 0.0)

    /// The square of pixels within `radius` of the one that holds a point.
    let around (radius: int) (point: PixelPoint) : Window =
        Window.ofSize (2 * radius + 1) (2 * radius + 1)
        |> Window.move (int (round point.Y) - radius) (int (round point.X) - radius)

    /// The star and the plane of sky that best fit the pixels of an image within `radius` of `start`. It gives the star's
    /// position, within a pixel and a half of `start`, and its whole flux.
    let locate (radius: int) (start: PixelPoint) (data: Grid<float32>) (psf: Psf) : PixelPoint * float =
        let window = Window.overlap (around radius start) (Grid.bounds data)
        let values = (Grid.cut window data).Cells |> Array.map float

        let known =
            Array.init values.Length id
            |> Array.filter (Array.get values >> Double.IsFinite)

        let dot (a: float[]) (b: float[]) =
            known |> Array.sumBy (fun cell -> a[cell] * b[cell])

        let plane =
            [| (fun _ -> 1)
               (fun cell -> cell % window.Columns)
               (fun cell -> cell / window.Columns) |]
            |> Array.map (fun term -> Array.init values.Length (term >> float))

        // How much of the data's square the fit explains, and the star's amplitude.
        let fit (star: PixelPoint) =
            let columns = Array.append [| image star window psf |] plane

            let norms =
                columns |> Array.map (fun column -> max 1e-150 (sqrt (dot column column)))

            let gram =
                Array.init 16 (fun k -> dot columns[k / 4] columns[k % 4] / norms[k / 4] / norms[k % 4])

            let projections =
                Array.map2 (fun column norm -> dot column values / norm) columns norms

            let coefficients = LeastSquares.free gram projections [| 0..3 |]
            Array.sum (Array.map2 (*) coefficients projections), coefficients[0] / norms[0]

        let rec climb (step: float) (star: PixelPoint) (height: float) =
            if step < 5e-4 then
                star
            else
                let next, higher =
                    [| step, 0.0; -step, 0.0; 0.0, step; 0.0, -step |]
                    |> Array.map (fun (dx, dy) -> PixelPoint(star.X + dx, star.Y + dy))
                    |> Array.filter (fun point -> abs (point.X - start.X) <= 1.5 && abs (point.Y - start.Y) <= 1.5)
                    |> Array.map (fun point -> point, fst (fit point))
                    |> Array.maxBy snd

                if higher > height then
                    climb step next higher
                else
                    climb (0.5 * step) star height

        let star = climb 0.25 start (fst (fit start))
        star, snd (fit star) * total psf
