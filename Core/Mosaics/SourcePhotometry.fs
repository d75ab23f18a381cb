namespace Grizli.Functional.Core

open System
open MathNet.Numerics.Statistics

/// How a mosaic is made ready to be measured.
[<RequireQualifiedAccess>]
type internal SkySubtractionRules =
    {
        Mesh: MeshRules
        SubtractSky: bool
        /// Takes the noise from the background mesh, as is always done for a mosaic without weights.
        NoiseFromImage: bool
        /// Scales the noise that the weights give to match the background mesh's.
        Rescale: bool
    }

/// A mosaic without its sky, in the catalogue's unit of flux.
[<RequireQualifiedAccess; NoComparison; ReferenceEquality>]
type internal SkySubtracted =
    {
        /// The image with the noise of the sky alone, for detection.
        WithSkyNoise: DetectionImage
        /// The image with the sources' own Poisson noise too, for photometry.
        Full: DetectionImage
        /// The sky that was subtracted, in the mosaic's unit.
        Sky: Grid<float32> option
        /// The factor from the mosaic's unit to the catalogue's.
        Unit: float
        NoiseScale: float
    }

/// The light in an aperture, and the sky that was taken out of it.
[<Struct; RequireQualifiedAccess>]
type internal ApertureLight = { Sum: ApertureSum; Sky: float }

/// What is measured of a source beyond its segment. Lengths are in pixels.
[<RequireQualifiedAccess; NoComparison; ReferenceEquality>]
type internal KronProfile =
    {
        Centroid: PixelPoint
        /// The Kron radius, in units of the ellipse's axes.
        KronRadius: float
        /// The radius of the circle with the Kron ellipse's area.
        KronCircle: float
        /// The radius of the circle with the area of the aperture that was used.
        Aperture: float
        Auto: ApertureLight
        /// The radii that hold 20%, 50% and 90% of the Kron flux.
        Radii: float[]
        /// The 90% radius was not reached within the search.
        IsUnbounded: bool
    }

    member profile.Area: float = Math.PI * profile.Aperture * profile.Aperture

/// The photometry of a catalogue, as Source Extractor measures it: background subtraction, Kron (AUTO) and circular
/// apertures, flux radii and aperture corrections.
module internal SourcePhotometry =
    /// A mesh of square cells of some arcseconds, under a median filter of some cells.
    let mesh (cell: float) (filter: int) (scale: float) : MeshRules =
        Check.positive "the size of a background cell" cell
        let side = max 4 (int (round (min 1e6 (cell / scale))))

        { CellRows = side
          CellColumns = side
          FilterRows = filter
          FilterColumns = filter }

    let private blanks (mosaic: Coadd) : Grid<bool> =
        let values = mosaic.Science.Cells
        let blank = Array.zeroCreate values.Length

        for i in 0 .. blank.Length - 1 do
            blank[i] <-
                match mosaic.Weight with
                | Some weight -> not (weight.Cells[i] > 0.0f)
                | None -> values[i] = 0.0f

        Grid(mosaic.Science.Rows, mosaic.Science.Columns, blank)

    /// Subtracts a mosaic's sky and finds its noise. A pixel is blank if it has no weight or, in a mosaic without
    /// weights, if it is exactly 0.
    let level (work: Work) (rules: SkySubtractionRules) (unit: float) (mosaic: Coadd) : SkySubtracted =
        let image = mosaic.Science

        for other in Option.toList mosaic.Weight @ Option.toList mosaic.Variance do
            Grid.checkShape "the image of weights or of variances" image.Rows image.Columns other

        let blank = blanks mosaic
        let mesh = lazy (Background.measure work rules.Mesh (Some blank) image)

        let sky =
            if rules.SubtractSky then
                Some(Background.level mesh.Value)
            else
                None

        let inline each (value: int -> float32) =
            let cells = Array.zeroCreate image.Cells.Length

            for i in 0 .. cells.Length - 1 do
                if not blank.Cells[i] then
                    cells[i] <- float32 unit * value i

            Grid(image.Rows, image.Columns, cells)

        let values =
            match sky with
            | Some sky -> each (fun i -> image.Cells[i] - sky.Cells[i])
            | None -> each (fun i -> image.Cells[i])

        let scaleOf (weights: float32[]) =
            let rms = Background.rms mesh.Value

            [| for i in 0 .. 1 + weights.Length / 200_000 .. weights.Length - 1 do
                   if weights[i] > 0.0f then
                       rms.Cells[i] * sqrt weights[i] |]
            |> Statistics.Median

        let scale, skyNoise, full =
            match mosaic.Weight with
            | Some weight when not rules.NoiseFromImage ->
                let scale = if rules.Rescale then scaleOf weight.Cells else 1.0f

                scale,
                each (fun i -> scale / sqrt weight.Cells[i]),
                mosaic.Variance
                |> Option.map (fun variance -> each (fun i -> scale * sqrt variance.Cells[i]))
            | _ ->
                let rms = Background.rms mesh.Value
                1.0f, each (fun i -> rms.Cells[i]), None

        let detectionImage = DetectionImage(values, skyNoise)

        { WithSkyNoise = detectionImage
          Full =
            full
            |> Option.map (fun noise -> DetectionImage(values, noise))
            |> Option.defaultValue detectionImage
          Sky = sky
          Unit = unit
          NoiseScale = if Single.IsFinite scale then float scale else 1.0 }

    let private read (image: SkySubtracted) (view: SegmentedImage) (shape: Ellipse) (radius: float) : ApertureLight =
        let under (sky: Grid<float32>) =
            let pixel (at: float) (length: int) =
                Math.Clamp(int (round at), 0, length - 1)

            float sky[pixel shape.Y sky.Rows, pixel shape.X sky.Columns] * image.Unit

        { Sum = Apertures.sum view shape radius
          Sky =
            Math.PI
            * radius
            * radius
            * sqrt shape.Determinant
            * (image.Sky |> Option.map under |> Option.defaultValue 0.0) }

    let private eachView
        (work: Work)
        (image: SkySubtracted)
        segments
        (sources: DetectedSource[])
        (measure: SegmentedImage -> Ellipse -> 'T)
        =
        Array.indexed sources
        |> Work.map work (fun (i, source) ->
            let view: SegmentedImage =
                { DetectionImage = image.Full
                  Segments = segments
                  Id = i + 1 }

            measure view source.Shape)

    /// The Kron photometry of each source, with its neighbours hidden.
    let profiles
        (work: Work)
        (rules: KronRules)
        (image: SkySubtracted)
        (segments: Grid<int>)
        (sources: DetectedSource[])
        : KronProfile[] =
        eachView work image (Some segments) sources (fun view shape ->
            let kron, outline, radius = Apertures.kron rules view shape

            let auto, used =
                read image view outline radius, radius * sqrt (sqrt outline.Determinant)

            let limit = max used (6.0 * shape.A)

            let radii =
                [| 0.2; 0.5; 0.9 |]
                |> Array.map ((*) auto.Sum.Flux)
                |> Apertures.fluxRadii view shape.X shape.Y limit

            { KronProfile.Centroid = Apertures.windowed view radii[1] (PixelPoint(shape.X, shape.Y))
              KronRadius = kron
              KronCircle = kron * sqrt (shape.A * shape.B)
              Aperture = used
              Auto = auto
              Radii = radii
              IsUnbounded = radii[2] >= limit })

    /// A circle of one diameter, in pixels, about each source. `segments` hides its neighbours.
    let circles
        (work: Work)
        (image: SkySubtracted)
        (segments: Grid<int> option)
        (sources: DetectedSource[])
        (diameter: float)
        : ApertureLight[] =
        eachView work image segments sources (fun view shape ->
            read image view (Ellipse.circle shape.X shape.Y) (0.5 * diameter))

    /// The aperture correction: one over the share of a star's light within the source's aperture. The curve of growth
    /// is given against radii in arcseconds, and is taken to reach 1 at 5″. Without a curve the correction is 1.
    let totalCorrection (growth: (float[] * float[]) option) (scale: float) (profile: KronProfile) : float =
        match growth with
        | Some(radii, shares) when profile.Aperture * scale < max 5.0 (Array.last radii) ->
            let last = max 5.0 (1.01 * Array.last radii)
            let radius = max radii[0] (profile.Aperture * scale)

            1.0
            / Curves.interpolate (Array.append radii [| last |]) (Array.append shares [| 1.0 |]) radius
        | _ -> 1.0

    /// NaN for a flux that is not positive.
    let magnitude (zero: float) (flux: float) : float =
        if flux > 0.0 then zero - 2.5 * log10 flux else nan

    let magnitudeError (flux: float) (error: float) : float =
        if flux > 0.0 then 2.5 / log 10.0 * error / flux else nan

    /// The factor from a band's flux in a circle to its total flux: the detection image's Kron flux over its flux in the
    /// same circle, times the band's aperture correction. NaN unless both are positive, and where the band lacks over
    /// a tenth of the circle that the detection image has.
    let circleToTotal (kron: float) (inCircle: float) (correction: float) (lostShare: float) : float =
        if kron > 0.0 && inCircle > 0.0 && correction > 0.0 && not (lostShare > 0.1) then
            correction * kron / inCircle
        else
            nan
