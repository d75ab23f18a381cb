namespace Grizli.Functional.Core

/// How a star takes the place of a thumbnail.
[<NoComparison>]
type internal PointRules =
    {
        /// The star's position in the thumbnail. By default it is found by fitting the PSF.
        StarPosition: PixelPoint option
        /// The pixels within this many of the segment's brightest are fitted.
        FitRadius: int
        /// How far from the star its light is followed, in pixels.
        LightRadius: int
        WithWings: bool
        /// The light stops at the edge of the source's segment.
        WithinSegment: bool
    }

module internal PointSource =
    let defaults: PointRules =
        { StarPosition = None
          FitRadius = 4
          LightRadius = 24
          WithWings = true
          WithinSegment = false }

    /// The number of sub-pixel offsets across a row at which the PSF is drawn. Linear interpolation between them is
    /// good to 0.5% of the peak.
    [<Literal>]
    let private Phases = 8

    /// A band's PSF where the source lies on the detector.
    let psfOf (rules: PointRules) (source: Source) (grid: PsfGrid) : Psf =
        Psf.at rules.WithWings (Source.onDetector source (Source.centre source)) grid

    /// The same beam, with a star for its source. One whose segment holds no light stays as it is.
    let apply (rules: PointRules) (chromatic: ChromaticPsf) (optics: Disperser) : Disperser =
        if rules.FitRadius < 2 || rules.LightRadius < 1 || rules.LightRadius > 200 then
            Check.fail
                $"a PSF is fitted within 2 pixels or more and followed for 1 to 200, not {rules.FitRadius} and {rules.LightRadius}"

        if optics.Setup.Grow <> 1 then
            Check.fail "an effective PSF is for the detector's own pixels, but this beam is interlaced"

        let source = optics.Source

        let starAt (star: PixelPoint) (flux: float option) =
            if not (abs star.X + abs star.Y < 1e6) then
                Check.fail $"a star cannot lie at ({star.X}, {star.Y}) of its thumbnail"

            let box = Psf.around rules.LightRadius star

            let isOwn = (Grid.cut box (Grid.map ((=) source.Id) source.Segments)).Cells

            let pictures (grid: PsfGrid) =
                let psf = psfOf rules source grid
                let whole = Psf.total psf

                Array.init Phases (fun phase ->
                    let image =
                        Psf.image (PixelPoint(star.X, star.Y + float phase / float Phases)) box psf

                    let kept, total =
                        if rules.WithinSegment then
                            let own = Array.map2 (fun share inside -> if inside then share else 0.0) image isOwn
                            own, Array.sum own
                        else
                            image, whole

                    kept
                    |> Array.map ((*) (if total > 0.0 then optics.Stamp.Total / total else 0.0)))

            { optics with
                Point =
                    Some
                        { Star = star
                          StarFlux = flux
                          Frame = box
                          Waves = chromatic.Pivots
                          Pictures = Array.map pictures chromatic.AtPivots } }

        match rules.StarPosition with
        | _ when optics.Stamp.Light.Length = 0 -> optics
        | Some star -> starAt star None
        | None ->
            let star, flux =
                Psf.locate
                    rules.FitRadius
                    (Source.brightest optics.Stamp)
                    source.Thumbnail
                    (psfOf rules source chromatic.OfThumbnail)

            starAt star (Some flux)
