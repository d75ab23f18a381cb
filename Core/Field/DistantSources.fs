/// Bright sources beyond the padded frame, whose higher orders still land on it. Each has a small picture of its own.
module internal Grizli.Functional.Core.DistantSources

open System
open System.Collections.Generic

/// AB. Higher orders have a few hundredths of the first one's light, so those of fainter sources are lost in the noise.
[<Literal>]
let private Faintest = 22.0

/// Half of a picture's side. It is doubled, up to the largest, until the picture holds the whole segment.
[<Literal>]
let private FirstSize = 32

[<Literal>]
let private LargestSize = 512

let private windowAbout (at: PixelPoint) (size: int) : Window =
    let struct (row, column) = DispersedOrder.nearestPixel at
    Window.ofSize (2 * size) (2 * size) |> Window.move (row - size) (column - size)

/// Whether a source of a small size would light the frame from there.
let private lands (view: Pointing) (entry: CatalogueEntry) (at: PixelPoint) : bool =
    let box = windowAbout at 8

    let probe =
        Thumbnail.ofCells entry at box (Array.create (box.Rows * box.Columns) 1.0f)

    (DispersedOrder.all view probe).Length > 0

/// The thumbnails of the listed sources that light the frame and that the padded frame lacks, or cuts.
let find
    (catalogue: IReadOnlyDictionary<int64, CatalogueEntry>)
    (blot: Func<Window, BlottedImage>)
    (model: FrameModel)
    : Thumbnail[] =
    let view = model.View

    let rec whole (id: int64) (at: PixelPoint) (size: int) =
        blot.Invoke(windowAbout at size)
        |> Thumbnail.ofPicture view.FrameWcs model.Reference.Photplam catalogue
        |> Array.tryFind (fun thumbnail -> thumbnail.Id = id)
        |> function
            | Some thumbnail when thumbnail.IsCut && size < LargestSize -> whole id at (2 * size)
            | found -> found

    let isWanting (id: int64) =
        Array.tryItem (FrameModel.indexOf id model) model.Thumbnails
        |> Option.forall _.IsCut

    [| for entry in catalogue.Values do
           if entry.Mag < Faintest && isWanting entry.SourceId then
               let at = Wcs.toPixel view.FrameWcs entry.Position

               if abs at.X + abs at.Y < 1e5 && lands view entry at then
                   yield! Option.toList (whole entry.SourceId at FirstSize) |]
    |> Array.filter (fun thumbnail -> Refinement.canShare thumbnail && FrameModel.isDistant model thumbnail)
