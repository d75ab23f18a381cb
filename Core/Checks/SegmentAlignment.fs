/// Whether the segments of a map lie on the sources of a direct image.
module internal Grizli.Functional.Core.SegmentAlignment

open System
open MathNet.Numerics.Statistics

/// From the centre of a segment to the centroid of its light above the sky. None if it has no clear light.
let private lightOffset (sky: LocalSky) : PixelPoint option =
    let source, box = sky.Source, sky.Source.Extent
    let mutable total, x, y = 0.0, 0.0, 0.0

    for cell in 0 .. source.Stored.Length - 1 do
        let light = float source.Stored[cell] - sky.Level - sky.Noise

        if source.Stored[cell] <> 0.0f && light > 0.0 then
            total <- total + light
            x <- x + light * float (box.Column + cell % box.Columns)
            y <- y + light * float (box.Row + cell / box.Columns)

    // The noise of blotted pixels is correlated, so this is about 5 σ.
    let flux = source.TotalFlux - sky.Level * float source.Area

    if total > 0.0 && flux > 10.0 * sky.Noise * sqrt (float source.Area) then
        Some(Offset.between source.SegmentCentre (PixelPoint(x / total, y / total)))
    else
        None

/// The offset of the light from its segments, in pixels, if the sources share one.
let shift (skies: LocalSky[]) : float option =
    skies
    |> Array.filter (fun sky -> not sky.Source.IsCut)
    |> Array.choose lightOffset
    |> Offset.common
    |> Option.map Offset.length

/// The ids under the local maxima of the direct image that are over a threshold.
let private idsOfPeaks (threshold: float) (picture: BlottedImage) : int64[] =
    let cells, columns = picture.Flux.Cells, picture.Flux.Columns

    let neighbours =
        [| -columns - 1
           -columns
           -columns + 1
           -1
           1
           columns - 1
           columns
           columns + 1 |]

    let found = ResizeArray()

    for cell in columns + 1 .. cells.Length - columns - 2 do
        let value = cells[cell]

        if float value > threshold && value <> 0.0f then
            if neighbours |> Array.forall (fun step -> cells[cell + step] < value) then
                found.Add picture.Ids.Cells[cell]

    found.ToArray()

/// Whether few segments have light near their centres, while most of the image's sources have no segment. Either alone
/// is in order: the map may come from a deeper image, or hold only some sources.
let missesSources (picture: BlottedImage) (sources: Thumbnail[]) (skies: LocalSky[]) : bool =
    let isCentred (sky: LocalSky) =
        lightOffset sky
        |> Option.exists (fun offset -> Offset.length offset < 0.4 * sky.Source.Radius)

    let centred = skies |> Array.filter isCentred

    if sources.Length = 0 || 3 * centred.Length > skies.Length then
        false
    else
        // A picture without noise has no sky to measure.
        let threshold =
            if skies.Length = 0 then
                0.01 * float (Array.max picture.Flux.Cells)
            else
                Statistics.Median(skies |> Array.map (fun sky -> sky.Level + 10.0 * sky.Noise))

        let peaks = idsOfPeaks threshold picture
        let covered = peaks |> Array.filter (fun id -> id > 0L)
        2 * covered.Length < peaks.Length
