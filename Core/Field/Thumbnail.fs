namespace Grizli.Functional.Core

open System
open System.Collections.Generic
open MathNet.Numerics.Statistics

/// A row of a catalogue. What is not known is NaN.
[<Struct>]
type internal CatalogueEntry =
    {
        SourceId: int64
        Position: SkyPoint
        /// AB.
        Mag: float
    }

/// What a grism exposure would show without its grism, over a window of the frame that may reach beyond it.
[<NoComparison; ReferenceEquality>]
type internal BlottedImage =
    {
        Covers: Window
        /// f_λ in each pixel.
        Flux: Grid<float32>
        Ids: Grid<int64>
    }

/// How a catalogue's row lies with respect to the segment that has its id.
[<RequireQualifiedAccess>]
type internal RowMatch =
    /// There is no row with a position.
    | Unlisted
    | OnSegment
    /// On the segment, but away from its light by an offset that the whole catalogue shares.
    | Displaced
    /// An edge cuts the segment, and the position may lie on the missing part.
    | SourceBlock
    /// The row describes another source.
    | OffSegment

/// One source as one exposure sees it. Its position and its box count from the first pixel of the unpadded frame.
[<NoComparison; ReferenceEquality>]
type internal Thumbnail =
    {
        Entry: CatalogueEntry
        At: PixelPoint
        Extent: Window
        /// f_λ over the extent. A field holds one thumbnail for each source in each exposure, so they are single precision.
        Stored: float32[]
        TotalFlux: float
        /// The edge of the picture cuts it, so that it lacks some of the source's light.
        IsCut: bool
        /// The number of pixels in its segment.
        Area: int
        /// The mean position of those pixels, whatever light they hold.
        SegmentCentre: PixelPoint
        Match: RowMatch
    }

    member thumbnail.Id: int64 = thumbnail.Entry.SourceId

    /// Of the circle with the segment's area, in pixels.
    member thumbnail.Radius: float = sqrt (float thumbnail.Area / Math.PI)

    /// Made anew at each call.
    member thumbnail.ToStamp() : Stamp =
        let light = GC.AllocateUninitializedArray<float> thumbnail.Stored.Length

        for cell in 0 .. light.Length - 1 do
            light[cell] <- float thumbnail.Stored[cell]

        { Box = thumbnail.Extent
          Light = light
          Total = thumbnail.TotalFlux }

/// Offsets between two sets of positions, in pixels.
module internal Offset =
    let between (from: PixelPoint) (target: PixelPoint) : PixelPoint =
        PixelPoint(target.X - from.X, target.Y - from.Y)

    let length (offset: PixelPoint) : float = Double.Hypot(offset.X, offset.Y)

    let distance (a: PixelPoint) (b: PixelPoint) : float = length (between a b)

    /// The median offset, if it is over a pixel long and two thirds of at least three offsets agree with it.
    let common (offsets: PixelPoint[]) : PixelPoint option =
        let median =
            PixelPoint(
                Statistics.Median(Array.map (fun (p: PixelPoint) -> p.X) offsets),
                Statistics.Median(Array.map (fun (p: PixelPoint) -> p.Y) offsets)
            )

        let agreeing =
            offsets
            |> Array.filter (fun offset -> distance offset median < 0.6 * length median)

        if
            length median > 1.0
            && agreeing.Length >= 3
            && 3 * agreeing.Length >= 2 * offsets.Length
        then
            Some median
        else
            None

module internal BlottedImage =
    let create (covers: Window) (flux: Grid<float32>) (ids: Grid<int64>) : BlottedImage =
        Grid.checkShape "the direct image" covers.Rows covers.Columns flux
        Grid.checkShape "the segmentation image" covers.Rows covers.Columns ids

        { Covers = covers
          Flux = flux
          Ids = ids }

    /// Turns stored values into f_λ.
    let toFluxInPlace (photflam: float) (image: Grid<float32>) : unit =
        Reals.scaleInPlace photflam (Span image.Cells)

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

    let bytes (picture: BlottedImage) : int64 = 12L * picture.Flux.Cells.LongLength

    /// The id at a pixel of the frame, and 0 beyond the picture.
    let idAt (picture: BlottedImage) (row: int) (column: int) : int64 =
        let y, x = row - picture.Covers.Row, column - picture.Covers.Column

        if y >= 0 && x >= 0 && y < picture.Ids.Rows && x < picture.Ids.Columns then
            picture.Ids.Cells[y * picture.Ids.Columns + x]
        else
            0L

    let cut (window: Window) (picture: BlottedImage) : BlottedImage =
        let within = Window.move -picture.Covers.Row -picture.Covers.Column window
        create window (Grid.cut within picture.Flux) (Grid.cut within picture.Ids)

/// Whether the rows of a catalogue describe the segments that have their ids.
module internal RowMatch =
    /// Pixels by which a position may miss its segment, as blotting and another band's centroid both move it a little.
    [<Literal>]
    let private Tolerance = 2

    /// Whether a position is close enough to the light of a cut segment to belong to the rest of it.
    let isNear (source: Thumbnail) (listedAt: PixelPoint) : bool =
        abs (listedAt.X - source.At.X) < float source.Extent.Columns + 32.0
        && abs (listedAt.Y - source.At.Y) < float source.Extent.Rows + 32.0

    /// Whether any pixel within the tolerance of a pixel has an id that passes a test.
    let private anyAround (picture: BlottedImage) (row: int) (column: int) (test: int64 -> bool) : bool =
        let steps = [| -Tolerance .. Tolerance |]

        steps
        |> Array.exists (fun j ->
            steps
            |> Array.exists (fun i -> test (BlottedImage.idAt picture (row + j) (column + i))))

    /// The end of a map, or of a pick-off mirror, leaves a part of a segment whose brightest pixel is on its border.
    let private peaksAtBorder (picture: BlottedImage) (source: Thumbnail) : bool =
        let box, peak = source.Extent, Array.IndexOf(source.Stored, Array.max source.Stored)

        source.Stored[peak] > 0.0f
        && anyAround picture (box.Row + peak / box.Columns) (box.Column + peak % box.Columns) ((<>) source.Id)

    /// The centre of a ring or of a ragged segment is not one of its pixels, so its bounding box and its centroid count too.
    let private ofRow (picture: BlottedImage) (source: Thumbnail) (listedAt: PixelPoint) : RowMatch =
        let isInPicture = Pointing.isWithin picture.Covers listedAt
        let row, column = int (round listedAt.Y), int (round listedAt.X)

        let isOnNeighbour =
            isInPicture
            && (let id = BlottedImage.idAt picture row column in id > 0L && id <> source.Id)

        if
            Offset.distance listedAt source.At < max (float Tolerance) (0.5 * source.Radius)
            || (Pointing.isWithin source.Extent listedAt && not isOnNeighbour)
            || (isInPicture && anyAround picture row column ((=) source.Id))
        then
            RowMatch.OnSegment
        elif isOnNeighbour then
            RowMatch.OffSegment
        elif source.IsCut && not isInPicture then
            RowMatch.SourceBlock
        elif
            isNear source listedAt
            && (source.IsCut || not isInPicture || peaksAtBorder picture source)
        then
            RowMatch.SourceBlock
        else
            RowMatch.OffSegment

    /// A faint source that is blended with a larger one may have its centre on that one's segment, and only its outskirts on
    /// its own. The neighbour's row must be in place, which it is not if the two were swapped.
    let private isBlended
        (picture: BlottedImage)
        (inPlace: IDictionary<int64, Thumbnail>)
        (source: Thumbnail)
        (listedAt: PixelPoint)
        : bool =
        match inPlace.TryGetValue(BlottedImage.idAt picture (int (round listedAt.Y)) (int (round listedAt.X))) with
        | true, neighbour ->
            neighbour.Area > source.Area
            && Offset.distance listedAt source.At < source.Radius + 1.5 * neighbour.Radius
        | _ -> false

    let private ofEach (picture: BlottedImage) (sources: Thumbnail[]) (listedAt: PixelPoint option[]) : RowMatch[] =
        let alone =
            (sources, listedAt)
            ||> Array.map2 (fun source -> Option.map (ofRow picture source) >> Option.defaultValue RowMatch.Unlisted)

        let inPlace =
            Array.zip sources alone
            |> Array.filter (fun (_, found) -> found = RowMatch.OnSegment || found = RowMatch.SourceBlock)
            |> Array.map (fun (source, _) -> source.Id, source)
            |> dict

        alone
        |> Array.mapi (fun i found ->
            if
                found = RowMatch.OffSegment
                && isBlended picture inPlace sources[i] listedAt[i].Value
            then
                RowMatch.OnSegment
            else
                found)

    /// For sources that are placed at their centroids, and the pixels at which a catalogue lists them, if it does.
    let ofRows (picture: BlottedImage) (sources: Thumbnail[]) (listedAt: PixelPoint option[]) : RowMatch[] =
        let matches = ofEach picture sources listedAt

        let count (kind: RowMatch) =
            matches |> Array.sumBy (fun found -> if found = kind then 1 else 0)

        // Where most rows are wrong, one that touches its segment may do so by chance.
        let isOfAnotherMap = count RowMatch.OffSegment > count RowMatch.OnSegment

        let isShifted =
            [| for source, at in Array.zip sources listedAt do
                   if at.IsSome && not source.IsCut && isNear source at.Value then
                       Offset.between source.At at.Value |]
            |> Offset.common
            |> Option.isSome

        matches
        |> Array.mapi (fun i found ->
            match found with
            | RowMatch.Unlisted
            | RowMatch.OffSegment -> found
            | _ when
                isOfAnotherMap
                && not (Offset.distance sources[i].At listedAt[i].Value < float Tolerance)
                ->
                RowMatch.OffSegment
            | _ when isShifted -> RowMatch.Displaced
            | _ -> found)

module internal Thumbnail =
    /// The centroid of the positive light, and its rms width along the rows.
    let moments (stamp: Stamp) : struct (PixelPoint * float) =
        let box = stamp.Box
        let mutable total, x, y, xx = 0.0, 0.0, 0.0, 0.0

        for j in 0 .. box.Rows - 1 do
            for i in 0 .. box.Columns - 1 do
                let light = Double.MaxNative(stamp.Light[j * box.Columns + i], 1e-60)
                total <- total + light
                x <- x + light * float i
                y <- y + light * float j
                xx <- xx + light * float i * float i

        let width = sqrt (max 0.0 (xx / total - pown (x / total) 2))
        PixelPoint(float box.Column + x / total, float box.Row + y / total), width

    /// A source from its f_λ over a window of the frame.
    let ofCells (entry: CatalogueEntry) (at: PixelPoint) (extent: Window) (cells: float32[]) : Thumbnail =
        Check.sameLength "the thumbnail" (extent.Rows * extent.Columns) cells.Length
        let mutable total = 0.0

        for light in cells do
            total <- total + float light

        { Entry = entry
          At = at
          IsCut = false
          Area = cells.Length
          SegmentCentre = at
          Match = RowMatch.Unlisted
          Extent = extent
          Stored = cells
          TotalFlux = total }

    /// A source from an image of its f_λ, whose first pixel is at (row, column) of the frame.
    let ofImage (entry: CatalogueEntry) (at: PixelPoint) (row: int) (column: int) (image: Grid<float32>) : Thumbnail =
        let stamp = Source.stamp (Source.whole entry.SourceId row column image)
        ofCells entry at (Window.move row column stamp.Box) (Array.map float32 stamp.Light)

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

    /// A segment as the picture alone describes it: at the centroid of its light, with no magnitude.
    let private measure (frame: Wcs) (picture: BlottedImage) (id: int64) (edges: int[]) : Thumbnail =
        let box =
            Window.ofSize (edges[1] - edges[0] + 1) (edges[3] - edges[2] + 1)
            |> Window.move edges[0] edges[2]

        let light = Array.zeroCreate (box.Rows * box.Columns)
        let mutable total, area, x, y = 0.0, 0, 0L, 0L

        for j in 0 .. box.Rows - 1 do
            for i in 0 .. box.Columns - 1 do
                let cell = (box.Row + j) * picture.Ids.Columns + box.Column + i

                if picture.Ids.Cells[cell] = id then
                    area <- area + 1
                    x <- x + int64 i
                    y <- y + int64 j

                    if Single.IsFinite picture.Flux.Cells[cell] then
                        light[j * box.Columns + i] <- float picture.Flux.Cells[cell]
                        total <- total + float picture.Flux.Cells[cell]

        let extent = Window.move picture.Covers.Row picture.Covers.Column box

        let struct (centroid, _) =
            moments
                { Box = extent
                  Light = light
                  Total = total }

        { Entry =
            { SourceId = id
              Position = Wcs.toSky frame centroid
              Mag = nan }
          At = centroid
          Extent = extent
          Stored = Array.map float32 light
          TotalFlux = total
          IsCut =
            edges[0] = 0
            || edges[2] = 0
            || edges[1] = picture.Ids.Rows - 1
            || edges[3] = picture.Ids.Columns - 1
          Area = area
          SegmentCentre =
            PixelPoint(float extent.Column + float x / float area, float extent.Row + float y / float area)
          Match = RowMatch.Unlisted }

    /// Every segment of a picture, by ascending id. What the catalogue does not say of one is measured from its light,
    /// and so is all that a row says which lies off its segment.
    let ofPicture
        (frame: Wcs)
        (pivot: float option)
        (catalogue: IReadOnlyDictionary<int64, CatalogueEntry>)
        (picture: BlottedImage)
        : Thumbnail[] =
        let sources =
            [| for segment in limits picture.Ids -> measure frame picture segment.Key segment.Value |]
            |> Array.sortBy _.Id

        let rowOf (source: Thumbnail) =
            match catalogue.TryGetValue source.Id with
            | true, row -> row
            | _ ->
                { source.Entry with
                    Position = SkyPoint(nan, nan) }

        let listedAt =
            sources
            |> Array.map (fun source ->
                let place = (rowOf source).Position

                if Double.IsFinite(place.Ra + place.Dec) then
                    Some(Wcs.toPixel frame place)
                else
                    None)

        let describe (source: Thumbnail) (at: PixelPoint option) (found: RowMatch) =
            let row = rowOf source
            let mag = if found = RowMatch.OffSegment then nan else row.Mag

            let isPlaced =
                found = RowMatch.OnSegment
                || (found = RowMatch.SourceBlock && RowMatch.isNear source at.Value)

            { source with
                Entry =
                    { SourceId = source.Id
                      Position = if isPlaced then row.Position else source.Entry.Position
                      Mag =
                        match pivot with
                        | Some pivot when not (abs mag < 90.0) -> AbSystem.magnitude pivot source.TotalFlux
                        | _ -> mag }
                At = if isPlaced then at.Value else source.At
                Match = found }

        Array.map3 describe sources listedAt (RowMatch.ofRows picture sources listedAt)
