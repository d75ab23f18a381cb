namespace Grizli.Functional.Core

open System
open System.Collections.Generic

/// A row of a catalogue. What is not known is NaN.
[<Struct>]
type internal Listing =
    {
        SourceId: int64
        Place: SkyPoint
        /// AB.
        Mag: float
    }

/// What a grism exposure would show without its grism, over a window of the frame that may reach beyond it.
[<NoComparison; ReferenceEquality>]
type internal Picture =
    {
        Covers: Window
        /// f_λ in each pixel.
        Flux: Grid<float32>
        Ids: Grid<int64>
    }

/// One source as one exposure sees it. Its position and its box count from the first pixel of the unpadded frame.
[<NoComparison; ReferenceEquality>]
type internal Thumbnail =
    {
        Listed: Listing
        At: PixelPoint
        Extent: Window
        /// f_λ over the extent. A field holds one thumbnail for each source in each exposure, so they are single precision.
        Stored: float32[]
        TotalFlux: float
        /// The edge of the picture cuts it, so that it lacks some of the source's light.
        IsCut: bool
    }

    member thumbnail.Id: int64 = thumbnail.Listed.SourceId

    /// Made anew at each call.
    member thumbnail.ToStamp() : Stamp =
        let light = GC.AllocateUninitializedArray<float> thumbnail.Stored.Length

        for cell in 0 .. light.Length - 1 do
            light[cell] <- float thumbnail.Stored[cell]

        { Box = thumbnail.Extent
          Light = light
          Total = thumbnail.TotalFlux }

module internal Picture =
    let create (covers: Window) (flux: Grid<float32>) (ids: Grid<int64>) : Picture =
        Grid.checkShape "the direct image" covers.Rows covers.Columns flux
        Grid.checkShape "the segmentation image" covers.Rows covers.Columns ids

        { Covers = covers
          Flux = flux
          Ids = ids }

    /// Turns stored values into f_λ.
    let toFluxInPlace (photflam: float) (image: Grid<float32>) : unit =
        let cells = image.Cells

        for cell in 0 .. cells.Length - 1 do
            cells[cell] <- float32 (float cells[cell] * photflam)

    let countNonFinite (window: Window) (image: Grid<float32>) : int =
        let mutable count = 0

        for row in window.Row .. window.Row + window.Rows - 1 do
            let line =
                ReadOnlySpan(image.Cells, row * image.Columns + window.Column, window.Columns)

            if not (Reals.areFinite line) then
                for value in line do
                    if not (Single.IsFinite value) then
                        count <- count + 1

        count

    /// Ids that were stored as reals. One that is not finite is 0.
    let wholeIds (stored: Grid<float>) : Grid<int64> =
        stored
        |> Grid.map (fun id -> if abs id < 9e18 then int64 (Math.Round id) else 0L)

    /// Whether all four corners of a frame fall on an image.
    let isCovered (frame: Wcs) (image: Wcs) : bool =
        let map = PixelMap.between frame image

        List.allPairs [ 0; frame.Columns - 1 ] [ 0; frame.Rows - 1 ]
        |> List.forall (fun (x, y) ->
            let p = map.Apply(float x, float y)
            p.X > -1.0 && p.Y > -1.0 && p.X < float image.Columns && p.Y < float image.Rows)

    /// The smallest window of an image's pixels that holds both the image and a frame.
    let enclosing (frame: Wcs) (image: Wcs) : Window =
        let far = Window.ofSize 2_000_000 2_000_000 |> Window.move -1_000_000 -1_000_000

        let seen =
            PixelMap.reach (PixelMap.between frame image) 1.0 (Window.ofSize frame.Rows frame.Columns) far

        let row, column = min 0 seen.Row, min 0 seen.Column
        let rows = max image.Rows (seen.Row + seen.Rows) - row
        let columns = max image.Columns (seen.Column + seen.Columns) - column

        if int64 rows * int64 columns > 1_000_000_000L then
            Check.fail $"the image would need {rows} rows and {columns} columns to cover the frame"

        Window.move row column (Window.ofSize rows columns)

    let bytes (picture: Picture) : int64 = 12L * picture.Flux.Cells.LongLength

    let cut (window: Window) (picture: Picture) : Picture =
        let within = Window.move -picture.Covers.Row -picture.Covers.Column window
        create window (Grid.cut within picture.Flux) (Grid.cut within picture.Ids)

module internal Thumbnail =
    /// The centroid of the positive light, and its rms width along the rows.
    let moments (stamp: Stamp) : struct (PixelPoint * float) =
        let box = stamp.Box
        let mutable total, x, y, xx = 0.0, 0.0, 0.0, 0.0

        for j in 0 .. box.Rows - 1 do
            for i in 0 .. box.Columns - 1 do
                let light = Math.Max(stamp.Light[j * box.Columns + i], 1e-60)
                total <- total + light
                x <- x + light * float i
                y <- y + light * float j
                xx <- xx + light * float i * float i

        let width = sqrt (max 0.0 (xx / total - pown (x / total) 2))
        PixelPoint(float box.Column + x / total, float box.Row + y / total), width

    /// A source from its f_λ over a window of the frame.
    let ofCells (listed: Listing) (at: PixelPoint) (extent: Window) (cells: float32[]) : Thumbnail =
        Check.sameLength "the thumbnail" (extent.Rows * extent.Columns) cells.Length
        let mutable total = 0.0

        for light in cells do
            total <- total + float light

        { Listed = listed
          At = at
          IsCut = false
          Extent = extent
          Stored = cells
          TotalFlux = total }

    /// A source from an image of its f_λ, whose first pixel is at (row, column) of the frame.
    let ofImage (listed: Listing) (at: PixelPoint) (row: int) (column: int) (image: Grid<float32>) : Thumbnail =
        let stamp = Source.stamp (Source.whole listed.SourceId row column image)
        ofCells listed at (Window.move row column stamp.Box) (Array.map float32 stamp.Light)

    /// About what it takes, with its place in a model.
    let bytes (thumbnail: Thumbnail) : int64 = 200L + 4L * thumbnail.Stored.LongLength

    /// The first and the last row and column of each positive id.
    let private limits (ids: Grid<int64>) : Dictionary<int64, int[]> =
        let found = Dictionary<int64, int[]>()

        for row in 0 .. ids.Rows - 1 do
            let line = ReadOnlySpan(ids.Cells, row * ids.Columns, ids.Columns)
            let mutable column = 0

            while column < line.Length do
                let id = line[column]
                let run = MemoryExtensions.IndexOfAnyExcept(line.Slice column, id)
                let next = if run < 0 then line.Length else column + run

                if id > 0L then
                    match found.TryGetValue id with
                    | true, box ->
                        box[1] <- row
                        box[2] <- min box[2] column
                        box[3] <- max box[3] (next - 1)
                    | _ -> found[id] <- [| row; row; column; next - 1 |]

                column <- next

        found

    let private stampOf (picture: Picture) (id: int64) (box: Window) : Stamp =
        let light = Array.zeroCreate (box.Rows * box.Columns)
        let mutable total = 0.0

        for j in 0 .. box.Rows - 1 do
            for i in 0 .. box.Columns - 1 do
                let cell = (box.Row + j) * picture.Ids.Columns + box.Column + i

                if picture.Ids.Cells[cell] = id && Single.IsFinite picture.Flux.Cells[cell] then
                    light[j * box.Columns + i] <- float picture.Flux.Cells[cell]
                    total <- total + float picture.Flux.Cells[cell]

        { Box = Window.move picture.Covers.Row picture.Covers.Column box
          Light = light
          Total = total }

    /// Every segment of a picture, by ascending id. What the catalogue does not say of one is measured from its light.
    let ofPicture
        (frame: Wcs)
        (pivot: float option)
        (catalogue: IReadOnlyDictionary<int64, Listing>)
        (picture: Picture)
        : Thumbnail[] =
        let describe (id: int64) (edges: int[]) =
            let box =
                Window.ofSize (edges[1] - edges[0] + 1) (edges[3] - edges[2] + 1)
                |> Window.move edges[0] edges[2]

            let stamp = stampOf picture id box

            let place, mag =
                match catalogue.TryGetValue id with
                | true, listed -> listed.Place, listed.Mag
                | _ -> SkyPoint(nan, nan), nan

            let listedAt = Wcs.toPixel frame place
            let struct (centroid, _) = moments stamp

            // A catalogue's position that lies well outside the segment belongs to something else.
            let isBelieved =
                abs (listedAt.X - centroid.X) < float box.Columns + 32.0
                && abs (listedAt.Y - centroid.Y) < float box.Rows + 32.0

            { Listed =
                { SourceId = id
                  Place = if isBelieved then place else Wcs.toSky frame centroid
                  Mag =
                    match pivot with
                    | Some pivot when not (abs mag < 90.0) -> AbSystem.magnitude pivot stamp.Total
                    | _ -> mag }
              At = if isBelieved then listedAt else centroid
              Extent = stamp.Box
              Stored = Array.map float32 stamp.Light
              TotalFlux = stamp.Total
              IsCut =
                edges[0] = 0
                || edges[2] = 0
                || edges[1] = picture.Ids.Rows - 1
                || edges[3] = picture.Ids.Columns - 1 }

        [| for segment in limits picture.Ids -> describe segment.Key segment.Value |]
        |> Array.sortBy _.Id
