/// A source's pictures through a PSF that changes with wavelength: the PSF itself for a star, and the matched thumbnail
/// for any other. A thumbnail of a star is too coarsely sampled to be matched well.
module internal Grizli.Functional.Core.PsfPictures

open System

/// A source is a star if the PSF leaves less than this fraction of the power of its core unexplained. In
/// simulations of Roman, stars leave up to 0.5%, and galaxies with a half-light radius of half a pixel 2 to 4%.
[<Literal>]
let private MostMisfit = 0.01

/// The core of a star reaches this many pixels.
[<Literal>]
let private CoreRadius = 4

[<Literal>]
let private Phases = 4

/// Where the PSF best fits a stamp.
let private locate (psf: Psf) (stamp: Stamp) : PixelPoint =
    let box = stamp.Box

    let data =
        stamp.Light
        |> Array.map (fun value -> if value = 0.0 then nanf else float32 (value / stamp.Total))

    let start =
        Source.brightest
            { stamp with
                Box = Window.ofSize box.Rows box.Columns }

    let star, _ = Psf.locate CoreRadius start (Grid(box.Rows, box.Columns, data)) psf
    PixelPoint(star.X + float box.Column, star.Y + float box.Row)

/// The pictures of a star, whose core keeps its flux; None for any other source. What the thumbnail shows outside the
/// core beyond the PSF, such as spikes and companions, is added at every wavelength.
let private ofStar (psf: ChromaticPsf) (onDetector: PixelPoint) (stamp: Stamp) : ChromaticStamp option =
    let box, psfOf = PsfMatch.boxOf stamp.Box, Psf.at true onDetector
    let direct = psfOf psf.OfThumbnail
    let star = locate direct stamp
    let light, expected = PsfMatch.lightOver box stamp, Psf.image star box direct

    let isCore (cell: int) =
        Double.Hypot(float (box.Column + cell % box.Columns) - star.X, float (box.Row + cell / box.Columns) - star.Y)
        <= float CoreRadius

    let core, outside =
        [| 0 .. light.Length - 1 |]
        |> Array.filter (fun cell -> light[cell] <> 0.0)
        |> Array.partition isCore

    let seen, model =
        Array.map (Array.get light) core, Array.map (Array.get expected) core

    let explained =
        pown (Kernels.dot seen model) 2
        / (Kernels.dot seen seen * Kernels.dot model model)

    // Fewer pixels than a square of three would fit any PSF.
    if core.Length >= 9 && explained > 1.0 - MostMisfit then
        let flux = Array.sum seen / Array.sum model

        let picture (atWave: Psf) (phase: int) =
            let rise = float phase / float Phases

            let pixels =
                Psf.image (PixelPoint(star.X, star.Y + rise)) box atWave |> Array.map ((*) flux)

            for cell in outside do
                let excess = light[cell] - flux * expected[cell]
                pixels[cell] <- pixels[cell] + (1.0 - rise) * excess
                pixels[cell + box.Columns] <- pixels[cell + box.Columns] + rise * excess

            pixels

        Some
            { Box = box
              Total = stamp.Total
              Waves = psf.Pivots
              Pictures = psf.AtPivots |> Array.map (psfOf >> picture >> Array.init Phases) }
    else
        None

/// A source's pictures, over `PsfMatch.boxOf` its stamp.
let create (psf: CameraPsf) (matching: PsfMatch) (onDetector: PixelPoint) (stamp: Stamp) : ChromaticStamp =
    let mayBeStar = PsfMatch.areaOf stamp < 2.0 * matching.NoiseArea

    (if mayBeStar then
         ofStar psf.Nodes onDetector stamp
     else
         None)
    |> Option.defaultWith (fun () -> PsfMatch.apply matching stamp)
