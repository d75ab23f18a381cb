namespace Grizli.Functional.Core

/// How a star takes the place of a thumbnail.
[<NoComparison>]
type internal PointRules =
    {
        /// In the thumbnail. By default, the PSF is fitted to it.
        StarPosition: PixelPoint option
        /// The pixels within this many of the segment's brightest are fitted.
        FitRadius: int
        /// How far from the star its light is followed, in pixels.
        LightRadius: int
        WithWings: bool
    }

/// The PSFs of one camera that a spectrum passes through.
[<NoComparison; ReferenceEquality>]
type internal PsfLadder =
    {
        /// That of the thumbnail's band.
        OfThumbnail: PsfGrid
        /// Ascending, in Å.
        Pivots: float[]
        AtPivots: PsfGrid[]
    }

module internal PointSource =
    let defaults: PointRules =
        { StarPosition = None
          FitRadius = 4
          LightRadius = 24
          WithWings = true }

    /// Pictures for each row of height. Between two of them a straight line is good to 0.5% of the peak.
    [<Literal>]
    let private Phases = 8

    /// A point of the thumbnail, in pixels of the detector.
    let onDetector (source: Source) (point: PixelPoint) : PixelPoint =
        PixelPoint(
            point.X + float (source.OriginColumn - source.PadColumns),
            point.Y + float (source.OriginRow - source.PadRows)
        )

    let private brightest (stamp: Stamp) : PixelPoint =
        let cell = Curves.indexOfMax stamp.Light

        PixelPoint(
            float (stamp.Box.Column + cell % stamp.Box.Columns),
            float (stamp.Box.Row + cell / stamp.Box.Columns)
        )

    /// The same beam, with a star for its source. One whose segment holds no light stays as it is.
    let apply (rules: PointRules) (ladder: PsfLadder) (optics: Disperser) : Disperser =
        if rules.FitRadius < 2 || rules.LightRadius < 1 || rules.LightRadius > 200 then
            Check.fail
                $"a PSF is fitted within 2 pixels or more and followed for 1 to 200, not {rules.FitRadius} and {rules.LightRadius}"

        if optics.Setup.Grow <> 1 then
            Check.fail "an effective PSF is for the detector's own pixels, but this beam is interlaced"

        let source = optics.Source
        let psfOf = Psf.at rules.WithWings (onDetector source (Source.centre source))

        let starAt (star: PixelPoint) (flux: float option) =
            if not (abs star.X + abs star.Y < 1e6) then
                Check.fail $"a star cannot lie at ({star.X}, {star.Y}) of its thumbnail"

            let box = Psf.around rules.LightRadius star

            let pictures (grid: PsfGrid) =
                let psf = psfOf grid
                let scale = optics.Stamp.Total / Psf.total psf

                Array.init Phases (fun phase ->
                    Psf.image (PixelPoint(star.X, star.Y + float phase / float Phases)) box psf
                    |> Array.map ((*) scale))

            { optics with
                Point =
                    Some
                        { Star = star
                          StarFlux = flux
                          Frame = box
                          Waves = ladder.Pivots
                          Pictures = Array.map pictures ladder.AtPivots } }

        match rules.StarPosition with
        | _ when optics.Stamp.Light.Length = 0 -> optics
        | Some star -> starAt star None
        | None ->
            let star, flux =
                Psf.locate rules.FitRadius (brightest optics.Stamp) source.Direct (psfOf ladder.OfThumbnail)

            starAt star (Some flux)
