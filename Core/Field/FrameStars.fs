/// Stars of a field, with the PSF in place of their blotted and clipped images.
module internal Grizli.Functional.Core.FrameStars

/// The PSF of one source over a window of the frame, in any unit.
[<NoComparison; ReferenceEquality>]
type StarImage =
    { StarId: int64
      Area: Window
      Shares: float[] }

/// None if the source is not in the picture, or its segment holds no light.
let fitStar
    (rules: PointRules)
    (ladder: ChromaticPsf)
    (model: FrameModel)
    (planes: IPlanes)
    (id: int64)
    : StarImage option =
    Cutout.disperser Cutout.defaults model planes id
    |> Option.bind (fun optics ->
        (PointSource.apply rules ladder optics).Point
        |> Option.map (fun point ->
            let source = optics.Source
            let psf = PointSource.psfOf rules source ladder.OfThumbnail

            { StarId = id
              Area =
                Window.move (source.OriginRow - source.PadRows) (source.OriginColumn - source.PadColumns) point.Frame
              Shares = Psf.image point.Star point.Frame psf }))

/// A star's own pixels keep their sum. Its wings take the empty pixels around into its segment, unless `withinSegment`.
let paint (withinSegment: bool) (stars: StarImage[]) (picture: BlottedImage) : BlottedImage =
    let flux, ids, covers =
        Array.copy picture.Flux.Cells, Array.copy picture.Ids.Cells, picture.Covers

    for star in stars do
        let shared = Window.overlap star.Area covers

        let pixels =
            [| for row in shared.Row .. shared.Row + shared.Rows - 1 do
                   for column in shared.Column .. shared.Column + shared.Columns - 1 ->
                       (row - covers.Row) * covers.Columns + column - covers.Column,
                       star.Shares[(row - star.Area.Row) * star.Area.Columns + column - star.Area.Column] |]

        let own =
            pixels
            |> Array.filter (fun (cell, _) -> ids[cell] = star.StarId && System.Single.IsFinite flux[cell])

        let scale =
            Array.sumBy (fun (cell, _) -> float flux[cell]) own / Array.sumBy snd own

        for cell, share in (if System.Double.IsFinite scale then pixels else [||]) do
            if ids[cell] = star.StarId || (ids[cell] <= 0L && share > 0.0 && not withinSegment) then
                flux[cell] <- float32 (scale * share)
                ids[cell] <- star.StarId

    BlottedImage.create covers (Grid(covers.Rows, covers.Columns, flux)) (Grid(covers.Rows, covers.Columns, ids))

/// Cuts the stars' thumbnails from the painted picture. They keep their places, magnitudes and spectra.
let recut (stars: StarImage[]) (painted: BlottedImage) (model: FrameModel) : FrameModel =
    let ids = stars |> Array.map _.StarId |> Set.ofArray

    let fresh =
        Thumbnail.ofPicture model.View.FrameWcs None (readOnlyDict []) painted
        |> Array.filter (fun thumbnail -> ids.Contains thumbnail.Id)
        |> Array.map (fun thumbnail -> thumbnail.Id, thumbnail)
        |> Map.ofArray

    { model with
        Thumbnails =
            model.Thumbnails
            |> Array.map (fun old ->
                fresh.TryFind old.Id
                |> Option.fold
                    (fun _ star ->
                        { star with
                            Entry = old.Entry
                            At = old.At })
                    old) }
