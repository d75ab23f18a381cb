namespace Grizli.Functional.Core

/// The pixels of an object's maps, and which lines get one.
[<RequireQualifiedAccess; NoComparison; NoEquality>]
type internal MapRules =
    {
        /// The WCS to drizzle onto, in place of the square that `Size`, `Scale` and `Angle` describe.
        Onto: Wcs option
        /// Arcseconds across.
        Size: float
        /// Arcseconds per pixel.
        Scale: float
        /// The position angle of the y axis, in degrees east of north.
        Angle: float
        Kernel: DropShape
        Pixfrac: float
        /// These lines are mapped if they reach the data; None for all.
        Always: string[] option
        /// Any other line is mapped if it is detected above this many σ.
        Significance: float
        /// Whether the other lines are taken out.
        RemoveOthers: bool
        /// A pixel has no weight where another line is this many times brighter.
        BrighterLineRatio: float
        /// Whether the map of [O III] loses its line at 4959 Å.
        Remove4959: bool
        /// Rows by which a line is sought above its trace. Python grizli has 1.
        RowOffset: float
    }

/// One line on the sky, in 1e-17 erg/s/cm² per pixel.
[<RequireQualifiedAccess; NoComparison; NoEquality>]
type internal LineImages =
    {
        Line: string
        RestWave: float
        Wave: float
        /// The grism of the last beam that reaches the line.
        Grism: string
        Emission: Grid<float32>
        Continuum: Grid<float32>
        /// A count rate.
        Contamination: Grid<float32>
        Weight: Grid<float32>
    }

/// The direct image in one band, as a count rate where the band's calibration is known.
[<RequireQualifiedAccess; NoComparison; NoEquality>]
type internal DirectImages =
    { Band: string
      BeamCount: int
      Image: Grid<float32>
      Weight: Grid<float32> }

[<RequireQualifiedAccess; NoComparison; NoEquality>]
type internal ObjectMaps =
    { Wcs: Wcs
      Kernel: string
      Pixfrac: float
      Redshift: float
      Segments: Grid<int64> option
      Direct: DirectImages[]
      Lines: LineImages[] }

/// Thumbnails and segments, drizzled onto a grid on the sky.
module internal Maps =
    let defaults: MapRules =
        { Onto = None
          Size = 8.0
          Scale = 0.1
          Angle = 0.0
          Kernel = DropShape.Point
          Pixfrac = 0.2
          Always = None
          Significance = 4.0
          RemoveOthers = true
          BrighterLineRatio = infinity
          Remove4959 = true
          RowOffset = 0.0 }

    /// A map is a cutout: at this size, the images of forty lines are already 2.7 GB.
    [<Literal>]
    let private MostPixels = 2048.0

    let check (rules: MapRules) : unit =
        Check.positive "the maps' scale" rules.Scale
        Check.positive "the maps' size" rules.Size
        Check.positive "pixfrac" rules.Pixfrac
        Check.finite "the maps' angle" rules.Angle
        Check.finite "the maps' offset" rules.RowOffset
        let pixels = round (rules.Size / rules.Scale)

        if rules.Pixfrac > 10.0 then
            Check.fail $"pixfrac must be at most 10, not {rules.Pixfrac}"

        if pixels < 1.0 || pixels > MostPixels then
            Check.fail
                $"a map of {rules.Size}″ at {rules.Scale}″ a pixel is {pixels} pixels across, not 1 to {MostPixels}"

    /// Whether any beam has a WCS, without which there are no maps.
    let arePossible (data: Dataset) : bool =
        data.Beams |> Array.exists _.Beam.Sky.IsSome

    /// The grid of the maps, about the object's position.
    let gridOf (rules: MapRules) (target: Target) : Wcs =
        let position =
            target.Position
            |> Option.map (fun (struct (ra, dec)) -> SkyPoint(ra, dec))
            |> Option.orElseWith (fun () -> Array.tryPick Beam.skyPosition target.BeamsValue)

        match rules.Onto, position with
        | Some wcs, _ -> wcs
        | None, None -> Check.fail "the object has no position, and its beams have no WCS"
        | None, Some centre ->
            let pixels = int (round (rules.Size / rules.Scale))
            Wcs.northUp centre rules.Scale pixels pixels |> Wcs.rotate rules.Angle

    /// Drizzles a window of images whose values are per pixel. Their inverse variance is scaled with them, by the square
    /// of the area.
    let addInPlace
        (rules: MapRules)
        (map: PixelMap)
        (window: Window)
        (layers: Raster[])
        (weight: Raster)
        (sums: DrizzleSums)
        : unit =
        Drizzle.addWindowInPlace
            window
            { Drizzle.defaults with
                Kernel = rules.Kernel
                Pixfrac = rules.Pixfrac }
            map
            { Layers = layers
              Weight = Some(weight.Times(map.Area * map.Area))
              Variance = None }
            sums

    /// 1 where a pixel passes a test, and 0 elsewhere.
    let inline private indicator ([<InlineIfLambda>] passes: 'T -> bool) (image: Grid<'T>) : Raster =
        let cells = Array.zeroCreate image.Cells.Length

        for cell in 0 .. cells.Length - 1 do
            if passes image.Cells[cell] then
                cells[cell] <- 1.0f

        Raster.Of(Grid(image.Rows, image.Columns, cells))

    let private directOf (rules: MapRules) (wcs: Wcs) (band: string, beams: Beam[]) : DirectImages =
        let sums = DrizzleSums(wcs.Rows, wcs.Columns, 1, false)

        for beam in beams do
            let toRate =
                defaultArg (Option.map2 (/) beam.FluxScale beam.DirectImage.Photflam) 1.0

            let light, map =
                beam.Disperser.Source.Thumbnail, PixelMap.between (BeamWcs.skyOf beam).DirectWcs wcs

            let weight = light |> indicator (fun value -> toRate * float value <> 0.0)
            addInPlace rules map (Grid.bounds light) [| (Raster.Of light).Times toRate |] weight sums

        { Band = band
          BeamCount = beams.Length
          Image = Drizzle.singleImage 0 sums
          Weight = Drizzle.singleWeight sums }

    /// The mean thumbnail of each band, in the order of their names.
    let direct (rules: MapRules) (wcs: Wcs) (beams: Beam[]) : DirectImages[] =
        beams
        |> Array.groupBy _.DirectImage.DirectBand
        |> Array.sortBy fst
        |> Array.map (directOf rules wcs)

    let private idsIn (segments: Grid<int64>) : System.Collections.Generic.HashSet<int64> =
        let ids, cells = System.Collections.Generic.HashSet(), segments.Cells

        for cell in 0 .. cells.Length - 1 do
            if cell = 0 || cells[cell] <> cells[cell - 1] then
                ids.Add cells[cell] |> ignore

        ids

    /// A pixel takes the first id that touches it in any beam: the object's own, then the others in ascending order.
    let segments (kernel: DropShape) (pixfrac: float) (only: int64 option) (wcs: Wcs) (beams: Beam[]) : Grid<int64> =
        let present = beams |> Array.map (fun beam -> idsIn beam.Disperser.Source.Segments)

        let cells = Array.zeroCreate (wcs.Rows * wcs.Columns)

        let ids =
            match only with
            | Some id -> [| id |]
            | None ->
                Array.append [| beams[0].Disperser.Source.Id |] (present |> Array.collect Seq.toArray |> Array.sort)

        // The sums run on from id to id, as a pixel that has weight from one is taken by then.
        let sums = DrizzleSums(wcs.Rows, wcs.Columns, 1, false)

        for id in ids |> Array.distinct |> Array.filter (fun id -> id > 0L) do
            for beam, held in Array.zip beams present do
                if held.Contains id then
                    let segments = beam.Disperser.Source.Segments
                    let inside = segments |> indicator (fun cell -> cell = id)

                    addInPlace
                        { defaults with
                            Kernel = kernel
                            Pixfrac = pixfrac }
                        (PixelMap.between (BeamWcs.skyOf beam).DirectWcs wcs)
                        (Grid.bounds segments)
                        [| inside |]
                        inside
                        sums

            for cell in 0 .. cells.Length - 1 do
                if cells[cell] = 0L && sums.Weights[cell] > 0.0 then
                    cells[cell] <- id

        Grid(wcs.Rows, wcs.Columns, cells)
