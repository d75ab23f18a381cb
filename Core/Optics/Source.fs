namespace Grizli.Functional.Core

open System

/// One source in a direct image: a thumbnail, and its place in a padded frame.
[<NoComparison; ReferenceEquality>]
type Source =
    internal
        {
            IdValue: int64
            /// f_λ in each pixel.
            ThumbnailValue: Grid<float32>
            Segments: Grid<int64>
            /// The thumbnail's first pixel in the padded frame.
            OriginRow: int
            OriginColumn: int
            /// The reference pixel, (rows / 2 − 1, columns / 2 − 1), less the source's exact position.
            XCenter: float
            YCenter: float
            PadRows: int
            PadColumns: int
        }

    member source.Id: int64 = source.IdValue
    member source.Thumbnail: Grid<float32> = source.ThumbnailValue

    override source.ToString() : string =
        $"source {source.Id}, {source.Thumbnail}"

/// The light of a source, cropped: zero outside its segment.
[<NoComparison; ReferenceEquality>]
type internal Stamp =
    {
        /// The bounding box of the light, within the thumbnail.
        Box: Window
        Light: float[]
        Total: float
    }

module internal Source =
    /// A source that fills its thumbnail, centred on the reference pixel, in a frame without padding.
    let whole (id: int64) (row: int) (column: int) (direct: Grid<float32>) : Source =
        { IdValue = id
          ThumbnailValue = direct
          Segments = direct |> Grid.map (fun _ -> id)
          OriginRow = row
          OriginColumn = column
          XCenter = 0.0
          YCenter = 0.0
          PadRows = 0
          PadColumns = 0 }

    /// The stamp of the pixels in some segments. A pixel that is not finite counts as zero.
    let stampOf (ids: int64[]) (source: Source) : Stamp =
        Grid.checkShape "the segmentation image" source.Thumbnail.Rows source.Thumbnail.Columns source.Segments

        let direct, segments, columns =
            source.Thumbnail.Cells, source.Segments.Cells, source.Thumbnail.Columns

        let lit = ResizeArray()

        for cell in 0 .. direct.Length - 1 do
            for id in ids do
                if segments[cell] = id && direct[cell] <> 0.0f && Single.IsFinite direct[cell] then
                    lit.Add cell

        let box = Window.around columns (lit.ToArray())
        let light = Array.zeroCreate (box.Rows * box.Columns)

        for cell in lit do
            light[(cell / columns - box.Row) * box.Columns + cell % columns - box.Column] <- float direct[cell]

        { Box = box
          Light = light
          Total = Array.sum light }

    let stamp (source: Source) : Stamp = stampOf [| source.Id |] source

    /// The pixel from which dx and the centring are counted, as (row, column).
    let referencePixel (source: Source) : struct (int * int) =
        struct (source.Thumbnail.Rows / 2 - 1, source.Thumbnail.Columns / 2 - 1)

    /// The source's exact position in its thumbnail.
    let centre (source: Source) : PixelPoint =
        let struct (row, column) = referencePixel source
        PixelPoint(float column - source.XCenter, float row - source.YCenter)

    /// A point of the thumbnail, in pixels of the detector.
    let onDetector (source: Source) (point: PixelPoint) : PixelPoint =
        PixelPoint(
            point.X + float (source.OriginColumn - source.PadColumns),
            point.Y + float (source.OriginRow - source.PadRows)
        )

    /// The brightest pixel of a stamp.
    let brightest (stamp: Stamp) : PixelPoint =
        let cell = Curves.indexOfMax stamp.Light

        PixelPoint(
            float (stamp.Box.Column + cell % stamp.Box.Columns),
            float (stamp.Box.Row + cell / stamp.Box.Columns)
        )
