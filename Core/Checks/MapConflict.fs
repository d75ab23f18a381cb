namespace Grizli.Functional.Core

open System.Collections.Generic

/// Evidence that two exposures were modelled with different segmentation maps: either one id in two places, or two ids
/// for one segment.
[<RequireQualifiedAccess; NoComparison>]
type internal MapConflict =
    {
        /// The places of the two among the models.
        Earlier: int
        Later: int
        EarlierId: int64
        LaterId: int64
        /// Between the two segments, in arcseconds.
        Separation: float
    }

/// A whole segment of one model, and its centre on the sky.
[<RequireQualifiedAccess; NoComparison; ReferenceEquality>]
type private PlacedSegment =
    { Model: int
      Source: Thumbnail
      Centre: SkyPoint }

/// Compares the segments themselves, as positions and magnitudes depend on the catalogue and on the band.
module internal MapConflict =
    /// Arcseconds. The parts of one segment that two frames show are no further apart.
    [<Literal>]
    let private LargestGap = 30.0

    /// Pixels. Blotting may lose a smaller segment from one frame, and show its neighbour in that place.
    [<Literal>]
    let private LeastArea = 20

    /// Arcseconds. Segments are looked up by position in cubes of this side, on a sphere of one radian.
    [<Literal>]
    let private CellSize = 30.0

    let private cellOf (place: SkyPoint) : struct (int * int * int) =
        let v = SkyPoint.direction place

        let index (along: float) =
            int (floor (along * 206265.0 / CellSize))

        struct (index v.X, index v.Y, index v.Z)

    /// Whether two segments of one id cannot be the same, nor parts of it that the frames or a mirror's edge have cut.
    let private areApart (models: FrameModel[]) (a: PlacedSegment) (b: PlacedSegment) : bool =
        let seenBy (viewer: PlacedSegment) (other: PlacedSegment) =
            let model = models[viewer.Model]
            let at = Wcs.toPixel model.View.FrameWcs other.Centre

            Pointing.isWithin (Padding.around model.Margin model.View.Bounds) at,
            Pointing.isWithin (Padding.around { Above = 1; Beside = 1 } viewer.Source.Extent) at

        let (frameOfA, boxOfA), (frameOfB, boxOfB) = seenBy a b, seenBy b a

        let radius (segment: PlacedSegment) =
            segment.Source.Radius * Wcs.pixelScale models[segment.Model].View.FrameWcs

        let separation = SkyPoint.separation a.Centre b.Centre

        not (boxOfA || boxOfB)
        && separation > 2.0 * (radius a + radius b)
        && (frameOfA || frameOfB || separation > LargestGap)

    /// For each model that contradicts an earlier one, the first evidence of it.
    let find (models: FrameModel[]) : MapConflict[] =
        let scales = models |> Array.map (fun model -> Wcs.pixelScale model.View.FrameWcs)
        let byId = Dictionary<int64, PlacedSegment>()
        let byCell = Dictionary<struct (int * int * int), PlacedSegment list>()

        let coincide (a: PlacedSegment) (b: PlacedSegment) =
            let sizes = a.Source.Radius * scales[a.Model] / (b.Source.Radius * scales[b.Model])

            abs (log sizes) < 0.2
            && SkyPoint.separation a.Centre b.Centre < max scales[a.Model] scales[b.Model]

        let conflict (earlier: PlacedSegment) (later: PlacedSegment) : MapConflict =
            { Earlier = earlier.Model
              Later = later.Model
              EarlierId = earlier.Source.Id
              LaterId = later.Source.Id
              Separation = SkyPoint.separation earlier.Centre later.Centre }

        let placed (place: int) (source: Thumbnail) : PlacedSegment =
            { Model = place
              Source = source
              Centre = Wcs.toSky models[place].View.FrameWcs source.SegmentCentre }

        // A ring and its core share a centre, but then the later model has both ids there. Blotting can change their shapes.
        let renumbered (segment: PlacedSegment) =
            let isStillThere (known: PlacedSegment) =
                models[segment.Model].Thumbnails
                |> Array.exists (fun other ->
                    other.Id = known.Source.Id
                    && not (areApart models known (placed segment.Model other)))

            byCell.GetValueOrDefault(cellOf segment.Centre, [])
            |> List.tryFind (fun known ->
                known.Source.Area >= LeastArea
                && coincide known segment
                && not (isStillThere known))
            |> Option.map (fun known -> conflict known segment)

        let check (segment: PlacedSegment) =
            match byId.TryGetValue segment.Source.Id with
            | true, known when coincide known segment -> None
            | true, known when areApart models known segment -> Some(conflict known segment)
            | _ -> renumbered segment

        let remember (segment: PlacedSegment) =
            if byId.TryAdd(segment.Source.Id, segment) then
                let cell = cellOf segment.Centre
                byCell[cell] <- segment :: byCell.GetValueOrDefault(cell, [])

        let add (place: int) (model: FrameModel) =
            let segments =
                model.Thumbnails
                |> Array.filter (fun source -> not (source.IsCut || FrameModel.isDistant model source))
                |> Array.map (placed place)

            let found = segments |> Array.tryPick check

            if found.IsNone then
                Array.iter remember segments

            found

        models |> Array.mapi add |> Array.choose id
