/// Finds bright sources beyond the padded frame whose higher orders still fall on the detector. A small image is
/// blotted for each.
module internal Grizli.Functional.Core.DistantSources

open System
open System.Collections.Generic

/// The faintest AB magnitude that is considered. Higher orders have a few percent of the first order's light, so those
/// of fainter sources are lost in the noise.
[<Literal>]
let private Faintest = 22.0

/// The first half-size of a blotted image, in pixels. It is doubled, up to `LargestSize`, until the image holds the
/// whole segment.
[<Literal>]
let private FirstSize = 32

[<Literal>]
let private LargestSize = 512

let private windowAbout (at: PixelPoint) (size: int) : Window =
    let struct (row, column) = DispersedOrder.nearestPixel at
    Window.ofSize (2 * size) (2 * size) |> Window.move (row - size) (column - size)

/// Whether any order of a compact source at this position would fall on the frame.
let private reachesFrame (view: Pointing) (entry: CatalogueEntry) (at: PixelPoint) : bool =
    let box = windowAbout at 8

    let probe =
        Thumbnail.ofCells entry at box (Array.create (box.Rows * box.Columns) 1.0f)

    (DispersedOrder.all view probe).Length > 0

/// The thumbnails of the catalogue's sources that put light on the frame, but that the padded frame lacks or cuts.
let find
    (catalogue: IReadOnlyDictionary<int64, CatalogueEntry>)
    (blot: Func<Window, BlottedImage>)
    (model: FrameModel)
    : Thumbnail[] =
    let view = model.View

    let rec cutWhole (id: int64) (at: PixelPoint) (size: int) =
        blot.Invoke(windowAbout at size)
        |> Thumbnail.ofPicture view.FrameWcs model.Reference.Photplam catalogue
        |> Array.tryFind (fun thumbnail -> thumbnail.Id = id)
        |> function
            | Some thumbnail when thumbnail.IsCut && size < LargestSize -> cutWhole id at (2 * size)
            | found -> found

    let isMissingOrCut (id: int64) =
        Array.tryItem (FrameModel.indexOf id model) model.Thumbnails
        |> Option.forall _.IsCut

    [| for entry in catalogue.Values do
           if entry.Mag < Faintest && isMissingOrCut entry.SourceId then
               let at = Wcs.toPixel view.FrameWcs entry.Position

               if abs at.X + abs at.Y < 1e5 && reachesFrame view entry at then
                   yield! Option.toList (cutWhole entry.SourceId at FirstSize) |]
    |> Array.filter (fun thumbnail -> Refinement.canShare thumbnail && FrameModel.isDistant model thumbnail)
