/// The sources of a segmentation map that was drawn or edited by hand.
module internal Grizli.Functional.Core.GivenSegments

open System
open System.Collections.Generic

/// The id and the cells of each segment, by ascending id. A pixel that is not positive is sky.
let cells (map: Grid<int64>) : (int * int[])[] =
    let segments = SortedDictionary<int, ResizeArray<int>>()

    for cell in 0 .. map.Cells.Length - 1 do
        let id = map.Cells[cell]

        if id > int64 Int32.MaxValue then
            Check.fail $"a catalogue holds ids up to {Int32.MaxValue}, but this map has {id}"

        if id > 0L then
            if not (segments.ContainsKey(int id)) then
                segments[int id] <- ResizeArray()

            segments[int id].Add cell

    [| for segment in segments -> segment.Key, segment.Value.ToArray() |]

/// The isophotal measurements of each segment. Moments are weighted by the filtered image where it is positive.
/// A segment with no such pixel gets the moments of its outline.
let measure
    (rules: DetectionRules)
    (detectionImage: DetectionImage)
    (map: Grid<int64>)
    (segments: int[][])
    : DetectedSource[] =
    Grid.checkShape "the segmentation map" detectionImage.Rows detectionImage.Columns map
    let image = Grid(detectionImage.Rows, detectionImage.Columns, detectionImage.Values)
    let filtered = (DetectionImage.smooth rules.FilterFwhm rules.FilterSize image).Cells

    let touchesAnother (cell: int) =
        let row, column = cell / detectionImage.Columns, cell % detectionImage.Columns

        seq {
            for y in max 0 (row - 1) .. min (detectionImage.Rows - 1) (row + 1) do
                for x in max 0 (column - 1) .. min (detectionImage.Columns - 1) (column + 1) -> map[y, x]
        }
        |> Seq.exists (fun id -> id > 0L && id <> map.Cells[cell])

    segments
    |> Array.map (fun cells ->
        let hasLight = cells |> Array.exists (fun cell -> filtered[cell] > 0.0f)

        let weight (cell: int) =
            if hasLight then max 0.0 (float filtered[cell]) else 1.0

        Detection.describeWeighted rules detectionImage filtered weight (Array.exists touchesAnother cells) cells)
