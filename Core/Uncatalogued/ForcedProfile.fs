namespace Grizli.Functional.Core

open System

/// A PSF through which a forced source may be seen.
[<RequireQualifiedAccess; NoComparison; ReferenceEquality>]
type internal ForcedPsf =
    /// Three round Gaussians, whose core has this FWHM in arcseconds: see `ImageSimulation.psf`.
    | Gaussians of float
    /// The effective PSF at each wavelength, centred on the trace to a fraction of a row: see `PointSource`.
    | Chromatic of ChromaticPsf
    /// The effective PSF of one band, dispersed as any thumbnail is, which blurs it a little.
    | Effective of PsfGrid

/// Draws the picture of a source that the direct image does not give.
module internal ForcedProfile =
    /// An effective PSF is drawn this many pixels far.
    [<Literal>]
    let private PsfRadius = 20

    /// A shape is drawn down to this share of its light in a square arcsecond.
    [<Literal>]
    let private FaintestLight = 1e-4

    /// The share of the light that stays in its own column when a picture is narrowed.
    [<Literal>]
    let private UnmovedLight = 0.95

    /// A dispersed thumbnail is split between two rows, which adds a variance of 1/6 on average. The taps −1/12, 14/12,
    /// −1/12 across the rows take that off beforehand.
    let private sharpened (columns: int) (pixels: float[]) : float[] =
        let at (cell: int) =
            if cell >= 0 && cell < pixels.Length then
                pixels[cell]
            else
                0.0

        Array.init pixels.Length (fun cell ->
            max 0.0 (14.0 * pixels[cell] - at (cell - columns) - at (cell + columns)) / 12.0)

    /// A source of unit flux at a pixel of an exposure. An effective PSF serves for a point alone.
    let draw (shape: Profile) (psf: ForcedPsf) (view: Pointing) (at: PixelPoint) : LineImage =
        let ofPixels (box: Window) (pixels: float[]) : LineImage =
            let total = Array.sum pixels

            { Box = box
              Shares = pixels |> Array.map (fun light -> light / total)
              Centre = at }

        let box = Psf.around PsfRadius at
        let effective (grid: PsfGrid) = Psf.image at box (Psf.at true at grid)

        match psf with
        | ForcedPsf.Effective grid -> ofPixels box (effective grid)
        | ForcedPsf.Chromatic psf -> ofPixels box (sharpened box.Columns (effective psf.OfThumbnail))
        | ForcedPsf.Gaussians fwhm ->
            let extent, picture =
                Morphology.create shape [||]
                |> Morphology.blur (ImageSimulation.psf fwhm)
                |> Morphology.draw FaintestLight at (ImageSimulation.localScale view.FrameWcs at)

            ofPixels extent (Array.map float picture.Cells)

    /// The shares over another window.
    let over (window: Window) (picture: LineImage) : float[] =
        let box = picture.Box
        (Grid.cut (Window.move -box.Row -box.Column window) (Grid(box.Rows, box.Columns, picture.Shares))).Cells

    /// A picture as a thumbnail of some flux. A fit drops the columns that a thumbnail's edges light from beyond the
    /// band, so the wings along the dispersion are cut off. Each row's lost light is spread evenly over the rest of that
    /// row, which keeps the whole flux and the profile across the dispersion.
    let toThumbnail (entry: CatalogueEntry) (flux: float) (picture: LineImage) : Thumbnail =
        let box, middle = picture.Box, int (round picture.Centre.X)

        let narrowed (reach: int) =
            Window.overlap
                box
                { box with
                    Column = middle - reach
                    Columns = 2 * reach + 1 }

        let kept =
            Seq.initInfinite (fun k -> narrowed (3 + k))
            |> Seq.find (fun window -> window = box || Array.sum (over window picture) >= UnmovedLight)

        let cells =
            (Array.chunkBySize box.Columns picture.Shares, Array.chunkBySize kept.Columns (over kept picture))
            ||> Array.map2 (fun whole part ->
                let lost = Math.Max(0.0, Array.sum whole - Array.sum part) / float part.Length
                part |> Array.map (fun share -> float32 (flux * (share + lost))))

        Thumbnail.ofCells entry picture.Centre kept (Array.concat cells)

    /// The first order of a point source, in the pixels of the frame. `optics` has a thumbnail of unit flux.
    let ofPoint (psf: ChromaticPsf) (optics: Disperser) : DispersedOrder =
        let rules =
            { PointSource.defaults with
                StarPosition = Some(Source.centre optics.Source)
                LightRadius = PsfRadius / 2 }

        let dispersion =
            Disperser.toOperator InputSpectrum.flat (PointSource.apply rules psf optics)

        let source, placed = optics.Source, Disperser.placement optics
        let row = placed.Row - optics.Window.Row - source.PadRows
        let column = placed.Column - optics.Window.Column - source.PadColumns

        { Operator =
            { dispersion with
                Stamp =
                    { dispersion.Stamp with
                        Box = Window.move row column dispersion.Stamp.Box
                        Total = 1.0 } }
          BinEdges = optics.Bins.Edges
          BinRank = optics.Bins.Rank }
