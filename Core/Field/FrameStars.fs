/// Replaces the thumbnails of stars by the PSF, since blotting and the segment's edge distort a star's image.
module internal Grizli.Functional.Core.FrameStars

/// The PSF of one source over a window of the frame, in any unit.
[<NoComparison; ReferenceEquality>]
type StarImage =
    { StarId: int64
      Area: Window
      Shares: float[] }

/// The PSF fitted to a star. None if the source is not in the model, or its segment holds no light.
let fitStar
    (rules: PointRules)
    (chromatic: ChromaticPsf)
    (model: FrameModel)
    (planes: IPlanes)
    (id: int64)
    : StarImage option =
    Cutout.disperser Cutout.defaults model planes id
    |> Option.bind (fun optics ->
        (PointSource.apply rules chromatic optics).Point
        |> Option.map (fun point ->
            let source = optics.Source
            let psf = PointSource.psfOf rules source chromatic.OfThumbnail

            { StarId = id
              Area =
                Window.move (source.OriginRow - source.PadRows) (source.OriginColumn - source.PadColumns) point.Frame
              Shares = Psf.image point.Star point.Frame psf }))

/// Draws the stars' PSFs into a blotted image, scaled to keep the flux within each segment. Unless `withinSegment`, a
/// star's wings add the empty pixels around it to its segment.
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

/// Cuts the stars' thumbnails from the image that `paint` returned. They keep their positions, magnitudes and spectra.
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
                |> Option.map (fun star ->
                    { star with
                        Entry = old.Entry
                        At = old.At })
                |> Option.defaultValue old) }
