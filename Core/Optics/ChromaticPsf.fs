namespace Grizli.Functional.Core

open System

/// A camera's PSF as a function of wavelength, interpolated between the PSFs of its filters or the planes of a cube.
[<NoComparison; ReferenceEquality>]
type internal ChromaticPsf =
    {
        /// The PSF of the thumbnail's filter.
        OfThumbnail: PsfGrid
        /// The wavelengths at which the PSF is known, ascending, in Å.
        Pivots: float[]
        AtPivots: PsfGrid[]
    }

module internal ChromaticPsf =
    /// A cube's light is kept within this many pixels of its middle.
    [<Literal>]
    let FarthestLight = 50

    /// A PSF that is the same all over the detector. Its middle plane stands in for that of the thumbnail.
    let private uniform (waves: float[]) (images: Grid<float>[]) : ChromaticPsf =
        let grids =
            images
            |> Array.map (fun image -> Psf.grid "" [| 0.0 |] [| 0.0 |] [| image |] None)

        { OfThumbnail = grids[grids.Length / 2]
          Pivots = waves
          AtPivots = grids }

    /// The offsets, in pixels, of the samples of an effective PSF that reaches `radius` pixels.
    let private offsets (radius: int) : float[] =
        let reach = radius * int Psf.Oversampling
        [| for k in -reach .. reach -> float k / Psf.Oversampling |]

    /// Integrates each row of an image over a pixel at each offset from its middle, and transposes the result.
    let private integrateRows (samplesPerPixel: float) (at: float[]) (image: Grid<float>) : Grid<float> =
        Grid.init (Window.ofSize at.Length image.Rows) (fun k row ->
            let low = 0.5 * float image.Columns + samplesPerPixel * (at[k] - 0.5)
            let high = low + samplesPerPixel
            let mutable sum = 0.0

            for sample in max 0 (int (floor low)) .. min image.Columns (int (ceil high)) - 1 do
                let share = Math.Min(high, float (sample + 1)) - Math.Max(low, float sample)
                sum <- sum + share * image.Cells[row * image.Columns + sample]

            sum)

    /// From images of a star at some ascending wavelengths, in Å. The star lies at the middle of each image, whose
    /// samples are finer than the detector's pixels.
    let ofCube (samplesPerPixel: float) (waves: float[]) (planes: Grid<float>[]) : ChromaticPsf =
        Check.sameLength "the list of wavelengths" planes.Length waves.Length

        if waves.Length < 2 || Array.pairwise waves |> Array.exists (fun (a, b) -> a >= b) then
            Check.fail "a cube of PSFs needs two or more wavelengths, all different"

        if planes |> Array.exists (_.Cells >> Array.exists (Double.IsFinite >> not)) then
            Check.fail "a PSF has values that are not finite"

        let radius =
            int (0.5 * float (min planes[0].Rows planes[0].Columns) / samplesPerPixel)

        if radius < 4 then
            Check.fail $"a PSF must reach 4 pixels from its middle, but this one reaches {radius}"

        let integrate = integrateRows samplesPerPixel (offsets (min radius FarthestLight))
        let images = planes |> Array.map (integrate >> integrate)

        for image in images do
            let peak, middle = Curves.indexOfMax image.Cells, image.Columns / 2

            let distance =
                Double.Hypot(float (peak / image.Columns - middle), float (peak % image.Columns - middle))
                / Psf.Oversampling

            if distance > 2.0 && Array.max image.Cells > 0.0 then
                Check.fail $"a PSF must peak within 2 pixels of its middle, not {distance:F1} pixels away"

        uniform waves images

    /// The share of a Gaussian's light in the column of pixels at an offset from its centre.
    let private columnShare (sigma: float) (offset: float) : float =
        let below (edge: float) =
            MathNet.Numerics.Distributions.Normal.CDF(0.0, sigma, edge)

        below (offset + 0.5) - below (offset - 0.5)

    /// The share of a round Gaussian's light in the pixel on which it is centred. σ is in pixels.
    let peakShare (sigma: float) : float = pown (columnShare sigma 0.0) 2

    /// From round Gaussians at each of some ascending wavelengths: shares of the light, and σ in pixels.
    let ofGaussians (radius: int) (waves: float[]) (gaussiansAt: float -> (float * float)[]) : ChromaticPsf =
        let at = offsets radius

        let image (wave: float) =
            let cells = Array.zeroCreate (at.Length * at.Length)

            for share, sigma in gaussiansAt wave do
                let profile = Array.map (columnShare sigma) at

                for row in 0 .. at.Length - 1 do
                    Kernels.addScaled at.Length (share * profile[row]) (struct (profile, 0)) cells (row * at.Length)

            Grid(at.Length, at.Length, cells)

        uniform waves (Array.map image waves)

    /// The PSF of unit flux at a wavelength. Beyond the ends it is that of the nearer end.
    let gridAt (wave: float) (psf: ChromaticPsf) : PsfGrid =
        let below = Curves.interval psf.Pivots wave
        let blue, red = psf.AtPivots[below], psf.AtPivots[below + 1]
        let part = Psf.nodeWeight psf.Pivots (below + 1) wave
        let nearer = if part < 0.5 then blue else red

        let ofBlue, ofRed =
            (1.0 - part) / Psf.total (Psf.central blue), part / Psf.total (Psf.central red)

        let blend (a: Grid<float>) (b: Grid<float>) =
            Grid.checkShape "a PSF" a.Rows a.Columns b
            Grid(a.Rows, a.Columns, Array.map2 (fun x y -> ofBlue * x + ofRed * y) a.Cells b.Cells)

        { nearer with
            NodeImages = Array.map2 blend blue.NodeImages red.NodeImages
            FarWings =
                nearer.FarWings
                |> Option.map (Grid.map ((*) (1.0 / Psf.total (Psf.central nearer)))) }

    /// The same PSF at wavelengths that span a band, each at most `ratio` times the last.
    let resampled (ratio: float) (struct (bluest: float, reddest: float)) (psf: ChromaticPsf) : ChromaticPsf =
        let within (wave: float) =
            Math.Clamp(wave, psf.Pivots[0], Array.last psf.Pivots)

        let first, span = within bluest, log (within reddest / within bluest)
        let steps = int (ceil (span / log ratio))

        let waves =
            Array.init (steps + 1) (fun k -> first * exp (span * float k / float (max 1 steps)))

        { psf with
            Pivots = waves
            AtPivots = waves |> Array.map (fun wave -> gridAt wave psf) }
