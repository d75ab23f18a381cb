namespace Grizli.Functional.Core

open System

/// PSF matching: kernels that turn a thumbnail, which holds the PSF of the direct image's filter, into the source's
/// picture at other wavelengths. They also move it by fractions of a row, which blurs less than splitting its light
/// between two rows.
[<RequireQualifiedAccess; NoComparison; ReferenceEquality>]
type internal PsfMatch =
    {
        /// Ascending, in Å.
        Waves: float[]
        /// For each wavelength, a square kernel of unit sum for each sub-pixel offset across one row.
        Kernels: float[][][]
        /// The noise area, (Σ p)² / Σ p², of the thumbnail's PSF, in pixels.
        NoiseArea: float
        /// The most by which the noise area at one of the wavelengths differs from that.
        AreaChange: float
    }

module internal PsfMatch =
    /// A kernel reaches this many pixels from its middle.
    [<Literal>]
    let private Reach = 5

    [<Literal>]
    let private Side = 11

    [<Literal>]
    let private Phases = 2

    /// The PSFs are compared within this many pixels.
    [<Literal>]
    let private FittedRadius = 12

    /// Draws a kernel towards plain interpolation, as a fraction of the PSF's power. It keeps the noise of a thumbnail
    /// from growing where its PSF has no signal to sharpen.
    [<Literal>]
    let private Ridge = 1e-3

    /// A matched picture is this many pixels larger than its thumbnail on every side.
    [<Literal>]
    let private Margin = 2

    /// A source is left as it is if `fluxError` is less than this.
    [<Literal>]
    let private LeastError = 0.005

    let private noiseArea (psf: Psf) : float =
        pown (Psf.Oversampling * Psf.total psf) 2
        / Kernels.dot psf.Fine.Cells psf.Fine.Cells

    /// The middle of a PSF of unit flux, after the star has moved by some pixels.
    let private moved (rows: float) (columns: float) (psf: Psf) : float[] =
        let samples (pixels: float) = int (Psf.Oversampling * pixels)
        let radius = samples FittedRadius

        let window =
            Window.ofSize (2 * radius + 1) (2 * radius + 1)
            |> Window.move (psf.Fine.Rows / 2 - radius - samples rows) (psf.Fine.Columns / 2 - radius - samples columns)

        (Grid.cut window psf.Fine).Cells

    /// Each kernel is the least-squares solution of kernel ∗ thumbnail's PSF = PSF, over all positions of a star within
    /// its pixel, with a sum of 1. The PSFs must have unit flux, and those of the detector's middle are taken.
    let create (psf: ChromaticPsf) : PsfMatch =
        let own, count = Psf.central psf.OfThumbnail, Side * Side

        let columns =
            Array.init count (fun tap -> moved (float (tap / Side - Reach)) (float (tap % Side - Reach)) own)

        let dot (a: float[]) (b: float[]) =
            Kernels.inner a.Length (struct (a, 0)) b 0

        let power = dot columns[0] columns[0]

        // A heavy penalty holds the sum to 1.
        let ofSum = 1e3 * power

        let gram = Array.zeroCreate (count * count)

        for a in 0 .. count - 1 do
            for b in 0..a do
                gram[a * count + b] <- dot columns[a] columns[b] + ofSum + (if a = b then Ridge * power else 0.0)
                gram[b * count + a] <- gram[a * count + b]

        let kernel (target: Psf) (phase: int) =
            let step = 1.0 / float Phases
            let rise = step * float phase

            // Linear interpolation between two phases blurs by step² / 6 on average, so the target is sharpened by that.
            let wanted =
                Array.map3
                    (fun below level above -> (14.0 * level - below - above) / 12.0)
                    (moved (rise - step) 0.0 target)
                    (moved rise 0.0 target)
                    (moved (rise + step) 0.0 target)

            let plain = Array.zeroCreate count
            plain[count / 2] <- 1.0 - rise
            plain[count / 2 + Side] <- rise

            let projections =
                Array.map2 (fun column usual -> dot column wanted + ofSum + Ridge * power * usual) columns plain

            let taps = LeastSquares.free gram projections [| 0 .. count - 1 |]
            taps |> Array.map ((*) (1.0 / Array.sum taps))

        let targets = Array.map Psf.central psf.AtPivots

        { Waves = psf.Pivots
          Kernels = targets |> Array.map (kernel >> Array.init Phases)
          NoiseArea = noiseArea own
          AreaChange =
            targets
            |> Array.map (fun target -> abs (noiseArea target - noiseArea own))
            |> Array.max }

    /// The noise area of a source, in pixels.
    let areaOf (stamp: Stamp) : float =
        stamp.Total * stamp.Total / Kernels.dot stamp.Light stamp.Light

    /// Roughly the largest relative error of a flux that is measured with the thumbnail as it is. It holds for Gaussians.
    let fluxError (matching: PsfMatch) (stamp: Stamp) : float =
        0.5 * matching.AreaChange / Math.Max(areaOf stamp, matching.NoiseArea)

    /// Whether a source has light, and is small enough for the PSF to change its picture.
    let matters (matching: PsfMatch) (stamp: Stamp) : bool =
        stamp.Total > 0.0 && fluxError matching stamp >= LeastError

    let private grown (margin: int) (box: Window) : Window =
        Window.ofSize (box.Rows + 2 * margin) (box.Columns + 2 * margin)
        |> Window.move (box.Row - margin) (box.Column - margin)

    /// The pixels of a thumbnail's matched pictures.
    let boxOf (thumbnail: Window) : Window = grown Margin thumbnail

    /// A stamp's light over another box.
    let lightOver (box: Window) (stamp: Stamp) : float[] =
        Grid(stamp.Box.Rows, stamp.Box.Columns, stamp.Light)
        |> Grid.cut (Window.move -stamp.Box.Row -stamp.Box.Column box)
        |> _.Cells

    /// A source's pictures at each wavelength. Light that would leave their box stays on its edge, so each has the
    /// thumbnail's flux.
    let apply (matching: PsfMatch) (stamp: Stamp) : ChromaticStamp =
        let box, wide = boxOf stamp.Box, grown Reach stamp.Box

        let light, spread =
            lightOver wide stamp, Array.zeroCreate (wide.Rows * wide.Columns)

        // The rows are wide enough for each tap to move all of them as one run.
        let first = Reach * wide.Columns + Reach

        let convolve (kernel: float[]) =
            Array.Clear spread

            for tap in 0 .. kernel.Length - 1 do
                let target = tap / Side * wide.Columns + tap % Side
                Kernels.addScaled (light.Length - 2 * first) kernel[tap] (struct (light, first)) spread target

            let picture = Array.zeroCreate (box.Rows * box.Columns)

            for j in 0 .. wide.Rows - 1 do
                let start = Math.Clamp(j - Reach + Margin, 0, box.Rows - 1) * box.Columns

                for i in 0 .. wide.Columns - 1 do
                    let cell = start + Math.Clamp(i - Reach + Margin, 0, box.Columns - 1)
                    picture[cell] <- picture[cell] + spread[j * wide.Columns + i]

            picture

        { Box = box
          Total = stamp.Total
          Waves = matching.Waves
          Pictures = matching.Kernels |> Array.map (Array.map convolve) }
