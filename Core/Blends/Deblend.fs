namespace Grizli.Functional.Core

open System

/// The picture of a point source at some place, over the thumbnail of a beam. Its scale does not matter.
type internal PointPicture = Func<Beam, SkyPoint, Grid<float32>>

/// Where one of the sources in a segment is thought to be.
[<NoComparison; ReferenceEquality>]
type internal Seed =
    {
        SeedName: string
        SeedAt: SkyPoint
        /// None for a galaxy.
        SeedPsf: PointPicture option
    }

/// Shares out the light of sources that overlap in the direct image. A model of them all is fitted to the thumbnails:
/// a PSF for each point source, and for each galaxy concentric Gaussians of one shape. The point sources are
/// subtracted, and the galaxies share each pixel of what is left in proportion to their models. So the pictures keep
/// their clumps, and add up to the direct image.
module internal Deblend =
    /// A point source counts as having at least this share of its segment's light.
    [<Literal>]
    let private FaintestPoint = 1e-3

    /// The σ of a galaxy's Gaussians before the PSF, in pixels.
    let private widths = [| 0.5; 1.0; 2.0; 4.0; 8.0 |]

    /// The most thumbnails of one filter that are fitted. All are blots of one mosaic.
    [<Literal>]
    let private MostViews = 4

    /// A parameter that moves by 1 costs as much as a residual of this share of the image's norm. That holds a source
    /// which the direct image does not show.
    [<Literal>]
    let private Restraint = 0.003

    /// Two galaxies are one if their fitted centres are closer than this, in pixels.
    [<Literal>]
    let private LeastSeparation = 0.7

    /// A galaxy with less than this share of the light is not seen.
    [<Literal>]
    let private LeastShare = 0.01

    /// The parameters of each seed: the shift of its centre in the plane, and its two ellipticities. The logarithm of the
    /// PSF's σ follows those of all the seeds.
    [<Literal>]
    let private PerSeed = 4

    /// A PSF from an image with north up, whose middle is the star. `scale` is in arcseconds for each pixel.
    let psfOfImage (scale: float) (image: Grid<float32>) : PointPicture =
        Check.positive "the PSF's pixel scale" scale

        if not (Array.forall Single.IsFinite image.Cells && Array.sum image.Cells > 0.0f) then
            Check.fail "a PSF must be finite, and hold some light"

        let draw (beam: Beam) (star: SkyPoint) =
            let thumbnail = beam.Disperser.Source.Thumbnail

            let map =
                PixelMap.between (LightProfile.wcsOf beam) (Wcs.northUp star scale image.Rows image.Columns)

            Blot.image Work.serial Blot.defaults map thumbnail.Rows thumbnail.Columns image

        PointPicture draw

    /// Drizzling and blotting blur a star about as much as four copies that are this far off on each axis, in pixels.
    [<Literal>]
    let private MosaicBlur = 0.35

    /// A PSF from the effective PSF of each beam's direct image.
    let private psfOfGrids (chromatic: Func<Beam, ChromaticPsf>) : PointPicture =
        let known = Collections.Concurrent.ConcurrentDictionary<Beam, Psf>()

        let psfOf (beam: Beam) =
            PointSource.psfOf PointSource.defaults beam.Disperser.Source (chromatic.Invoke beam).OfThumbnail

        let draw (beam: Beam) (star: SkyPoint) =
            let at, psf =
                Wcs.toPixel (LightProfile.wcsOf beam) star, known.GetOrAdd(beam, psfOf)

            let window = Grid.bounds beam.Disperser.Source.Thumbnail

            let cells =
                [ for x in [ -MosaicBlur; MosaicBlur ] do
                      for y in [ -MosaicBlur; MosaicBlur ] -> Psf.image (PixelPoint(at.X + x, at.Y + y)) window psf ]
                |> List.reduce (Array.map2 (+))

            Grid(window.Rows, window.Columns, Array.map float32 cells)

        PointPicture draw

    /// The seeds of one filter's thumbnails, as a function of the parameters.
    [<Sealed>]
    type private Mixture(plane: Wcs, seeds: Seed[], first: Beam) =
        let starts = seeds |> Array.map (fun seed -> Wcs.toPixel plane seed.SeedAt)

        /// Beside a point source the PSF's σ is not free, or a galaxy could pass for the point. It is that of a Gaussian
        /// which is as high as the PSF, and holds the two thirds of its light that a core does.
        let knownWidth =
            seeds
            |> Array.tryPick (fun seed ->
                seed.SeedPsf |> Option.map (fun draw -> draw.Invoke(first, seed.SeedAt).Cells))
            |> Option.map (fun cells -> sqrt (float (Array.sum cells / Array.max cells) / (3.0 * Math.PI)))

        member _.Centre(parameters: float[], k: int) : PixelPoint =
            PixelPoint(starts[k].X + parameters[PerSeed * k], starts[k].Y + parameters[PerSeed * k + 1])

        member this.Position(parameters: float[], k: int) : SkyPoint =
            Wcs.toSky plane (this.Centre(parameters, k))

        /// The pictures of one seed at some pixels of a beam, which lie at `places` in the plane.
        member this.Pictures
            (parameters: float[], k: int, beam: Beam, pixels: LitPixel[], places: PixelPoint[])
            : float[][] =
            match seeds[k].SeedPsf with
            | Some draw ->
                let cells = draw.Invoke(beam, this.Position(parameters, k)).Cells
                [| pixels |> Array.map (fun pixel -> float cells[pixel.LitCell]) |]
            | None ->
                let centre = this.Centre(parameters, k)
                let plus, cross = parameters[PerSeed * k + 2], parameters[PerSeed * k + 3]
                let round = sqrt (1.0 + plus * plus + cross * cross) // so that the shape keeps its area
                let blur = pown (defaultArg knownWidth (0.7 * exp (Array.last parameters))) 2

                widths
                |> Array.map (fun width ->
                    let size = width * width

                    let xx, yy, xy =
                        blur + size * (round + plus), blur + size * (round - plus), size * cross

                    let factor = -0.5 / (xx * yy - xy * xy)

                    places
                    |> Array.map (fun place ->
                        let x, y = place.X - centre.X, place.Y - centre.Y
                        exp (factor * (yy * x * x - 2.0 * xy * x * y + xx * y * y))))

    let private placesOf (plane: Wcs) (beam: Beam) (pixels: LitPixel[]) : PixelPoint[] =
        pixels
        |> Array.map (fun pixel -> Wcs.toPixel plane (Wcs.toSky (LightProfile.wcsOf beam) pixel.LitAt))

    let private innerProduct (a: float[]) (b: float[]) : float =
        Kernels.inner a.Length (struct (a, 0)) b 0

    let private gramOf (columns: float[][]) : float[] =
        [| for a in columns do
               for b in columns -> innerProduct a b |]

    let private mixed (amounts: float[]) (columns: float[][]) : float[] =
        let sum = Array.zeroCreate columns[0].Length

        (amounts, columns)
        ||> Array.iter2 (fun amount column -> Kernels.addScaled sum.Length amount (struct (column, 0)) sum 0)

        sum

    /// The amounts of some columns, none negative, that fit the data best.
    let private amountsOf (columns: float[][]) (data: float[]) : float[] =
        let scales =
            columns
            |> Array.map (fun column -> 1.0 / sqrt (max 1e-100 (innerProduct column column)))

        let units =
            (scales, columns)
            ||> Array.map2 (fun scale column -> Array.map ((*) scale) column)

        LeastSquares.bounded
            (gramOf units)
            (Array.map (innerProduct data) units)
            (Array.zeroCreate units.Length)
            (Array.create units.Length infinity)
        |> Array.map2 (*) scales

    /// The parameters that minimise the squares of some residuals, by Gauss and Newton's method from zero.
    let private minimise (count: int) (residuals: float[] -> float[]) : float[] =
        let difference = 1e-2

        let rec descend (steps: int) (at: float[]) (here: float[]) =
            let slopes =
                Array.init count (fun i ->
                    residuals (Array.updateAt i (at[i] + difference) at)
                    |> Array.map2 (fun before after -> (before - after) / difference) here)

            let step =
                LeastSquares.unscaled (gramOf slopes) (Array.map (innerProduct here) slopes)

            let longest = step |> Array.fold (fun most value -> max most (abs value)) 0.0

            let better =
                Seq.init 6 (fun halvings ->
                    let length = min 1.0 (0.5 / longest) * pown 0.5 halvings
                    let next = Array.map2 (fun value change -> value + length * change) at step
                    next, residuals next)
                |> Seq.tryFind (fun (_, there) -> innerProduct there there < innerProduct here here)

            match better with
            | Some(next, there) when steps > 1 && longest > 0.1 * difference -> descend (steps - 1) next there
            | Some(next, _) -> next
            | None -> at

        descend 40 (Array.zeroCreate count) (residuals (Array.zeroCreate count))

    /// Fits the thumbnails of one filter. It gives each seed's position, and a function from a beam to each seed's beam.
    let private fitFilter (plane: Wcs) (seeds: Seed[]) (beams: Beam[]) : SkyPoint[] * (Beam -> Beam option[]) =
        let mixture = Mixture(plane, seeds, beams[0])

        let views =
            Array.splitInto MostViews beams
            |> Array.map (fun some ->
                let pixels = LightProfile.litPixels some[0]
                some[0], pixels, placesOf plane some[0] pixels)

        let light =
            views |> Array.collect (fun (_, pixels, _) -> Array.map _.LitFlux pixels)

        let norm = sqrt (innerProduct light light)
        let data = light |> Array.map (fun value -> value / norm)

        let columnsAt (parameters: float[]) =
            [| for k in 0 .. seeds.Length - 1 do
                   yield!
                       views
                       |> Array.map (fun (beam, pixels, places) ->
                           mixture.Pictures(parameters, k, beam, pixels, places))
                       |> Array.transpose
                       |> Array.map Array.concat |]

        let best =
            minimise (PerSeed * seeds.Length + 1) (fun parameters ->
                let columns = columnsAt parameters

                Array.append
                    (Array.map2 (-) data (mixed (amountsOf columns data) columns))
                    (Array.map ((*) Restraint) parameters))

        let amounts = amountsOf (columnsAt best) data |> Array.map ((*) norm)

        let share (beam: Beam) =
            let pixels = LightProfile.litPixels beam
            let places = placesOf plane beam pixels

            let models, _ =
                (0, Array.indexed seeds)
                ||> Array.mapFold (fun start (k, _) ->
                    let pictures = mixture.Pictures(best, k, beam, pixels, places)
                    mixed (Array.sub amounts start pictures.Length) pictures, start + pictures.Length)

            let sumOf (arePoints: bool) =
                mixed
                    (seeds
                     |> Array.map (fun seed -> if seed.SeedPsf.IsSome = arePoints then 1.0 else 0.0))
                    models

            let points, galaxies = sumOf true, sumOf false

            let galaxyCount =
                seeds |> Array.sumBy (fun seed -> if seed.SeedPsf.IsNone then 1.0 else 0.0)

            let lightOf (k: int) (i: int) =
                (pixels[i].LitFlux - points[i])
                * (if galaxies[i] > 0.0 then
                       models[k][i] / galaxies[i]
                   else
                       1.0 / galaxyCount)

            seeds
            |> Array.mapi (fun k seed ->
                match seed.SeedPsf with
                | Some draw ->
                    // The masks compare a picture with count rates, so it needs the point's own flux.
                    let picture = draw.Invoke(beam, mixture.Position(best, k))
                    let flux = max (Array.sum models[k]) (FaintestPoint * beam.Disperser.Stamp.Total)
                    let factor = float32 flux / Array.sum picture.Cells
                    LightProfile.withPicture (Grid.map ((*) factor) picture) beam
                | None -> LightProfile.withLight pixels (lightOf k) beam)

        Array.init seeds.Length (fun k -> mixture.Position(best, k)), share

    /// A profile for each seed, or why the direct image cannot tell the galaxies apart.
    let private tryDivide (seeds: Seed[]) (whole: LightProfile) : Result<LightProfile[], string> =
        let plane = LightProfile.plane whole

        let filters =
            LightProfile.beams whole
            |> Array.filter (fun beam -> beam.Disperser.Stamp.Total > 0.0)
            |> Array.groupBy _.DirectImage.DirectBand
            |> Array.map (fun (filter, beams) -> filter, fitFilter plane seeds beams)

        let shared (beam: Beam) =
            filters
            |> Array.tryFind (fun (filter, _) -> filter = beam.DirectImage.DirectBand)
            |> Option.map (fun (_, (_, share)) -> share beam)

        let views, positions =
            Array.map (Option.bind shared) whole.Views, fst (snd filters[0])

        let profiles =
            seeds
            |> Array.mapi (fun k seed ->
                { whole with
                    ProfileName = seed.SeedName
                    Views = views |> Array.map (Option.bind (Array.item k))
                    PointAt = seed.SeedPsf |> Option.map (fun _ -> positions[k]) })

        let galaxies =
            [ 0 .. seeds.Length - 1 ] |> List.filter (fun k -> seeds[k].SeedPsf.IsNone)

        let isUnseen (k: int) =
            let isClose (other: int) =
                other < k
                && SkyPoint.separation positions[k] positions[other] < LeastSeparation * Wcs.pixelScale plane

            LightProfile.totalLight profiles[k] < LeastShare * LightProfile.totalLight whole
            || List.exists isClose galaxies

        match List.tryFind isUnseen galaxies with
        | Some k ->
            Error
                $"the direct image of source {whole.ProfileName} shows no galaxy of its own at {seeds[k].SeedAt.Ra:F6}, {seeds[k].SeedAt.Dec:F6}"
        | None -> Ok profiles

    /// How far from the nearest pixel of its segment a seed may lie, in pixels.
    [<Literal>]
    let private FarthestSeed = 4.0

    [<Literal>]
    let private MostSeeds = 8

    let private divide (seeds: Seed[]) (whole: LightProfile) : LightProfile[] =
        if seeds.Length < 2 || seeds.Length > MostSeeds then
            Check.fail $"a segment is divided among 2 to {MostSeeds} sources, not {seeds.Length}"

        let beam = (LightProfile.beams whole).[0]

        for seed in seeds do
            let at = Wcs.toPixel (LightProfile.wcsOf beam) seed.SeedAt

            let isNear (pixel: LitPixel) =
                Double.Hypot(pixel.LitAt.X - at.X, pixel.LitAt.Y - at.Y) <= FarthestSeed

            if not (Array.exists isNear (LightProfile.litPixels beam)) then
                Check.fail $"{seed.SeedAt.Ra}, {seed.SeedAt.Dec} lies outside the segment of source {whole.ProfileName}"

        tryDivide seeds whole |> Result.defaultWith Check.fail

    let private galaxy (name: string) (at: SkyPoint) : Seed =
        { SeedName = name
          SeedAt = at
          SeedPsf = None }

    /// The galaxies near some positions in one segment.
    let galaxies (positions: SkyPoint[]) (whole: LightProfile) : LightProfile[] =
        let least = LeastSeparation * Wcs.pixelScale (LightProfile.plane whole)

        for i, position in Array.indexed positions do
            if
                positions[.. i - 1]
                |> Array.exists (fun other -> SkyPoint.separation position other < least)
            then
                Check.fail $"two of the galaxies lie within {least:F2} arcsec of each other, too close to tell apart"

        divide (positions |> Array.mapi (fun k -> galaxy $"source{k + 1}")) whole

    /// A point source near a position, and its host.
    let pointAndHost (psf: PointPicture) (position: SkyPoint) (whole: LightProfile) : LightProfile[] =
        let point =
            { SeedName = "point"
              SeedAt = position
              SeedPsf = Some psf }

        divide
            [| point
               galaxy "host" (Wcs.toSky (LightProfile.plane whole) (PixelPoint(0.0, 0.0))) |]
            whole

    /// The same with an effective PSF, which is dispersed as it is at each wavelength.
    let starAndHost (chromatic: Func<Beam, ChromaticPsf>) (position: SkyPoint) (whole: LightProfile) : LightProfile[] =
        let asStar (at: SkyPoint) (beam: Beam) =
            let rules =
                { PointSource.defaults with
                    StarPosition = Some(Wcs.toPixel (LightProfile.wcsOf beam) at) }

            Beam.withOptics (PointSource.apply rules (chromatic.Invoke beam) beam.Disperser) beam

        pointAndHost (psfOfGrids chromatic) position whole
        |> Array.map (fun part ->
            match part.PointAt with
            | Some at ->
                { part with
                    Views = Array.map (Option.map (asStar at)) part.Views }
            | None -> part)

    /// Galaxies that were cut out of a whole with sharp edges, with the light given back that each has beyond its edge.
    /// They stay as they are if the direct image cannot tell them apart.
    let soften (parts: LightProfile[]) (whole: LightProfile) : LightProfile[] =
        let seeds =
            parts
            |> Array.map (fun part -> galaxy part.ProfileName (LightProfile.peak part))

        match
            (if parts.Length > 1 && parts.Length <= MostSeeds then
                 tryDivide seeds whole
             else
                 Ok parts)
        with
        | Ok softened ->
            Array.map2
                (fun (part: LightProfile) (soft: LightProfile) -> { part with Views = soft.Views })
                parts
                softened
        | Error _ -> parts
