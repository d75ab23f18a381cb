namespace Grizli.Functional.Core

open System
open MathNet.Numerics.Statistics

/// The pixels around one source of a direct image that belong to no segment, in f_λ.
[<RequireQualifiedAccess; NoComparison; ReferenceEquality>]
type internal LocalSky =
    {
        Source: Thumbnail
        Level: float
        /// Of one pixel.
        Noise: float
        /// How much brighter the pixels next to a segment are than the others: the wings of the sources.
        Wings: float
        Samples: int
        /// Nearly all of the pixels lie next to a segment, so the level holds the light of sources too.
        IsCrowded: bool
    }

module internal LocalSky =
    /// No more sources of a picture are measured, and about so many pixels for all of them, whatever its size.
    [<Literal>]
    let private MostSources = 64

    [<Literal>]
    let private MostSamples = 32_000

    /// The fewest pixels that give a level.
    [<Literal>]
    let private LeastSamples = 40

    /// A pixel within so many of a segment is next to it.
    [<Literal>]
    let private Clearance = 4

    /// Of a normal distribution, σ over the median absolute deviation.
    [<Literal>]
    let private SigmaPerDeviation = 1.4826

    let private isNextToSegment (picture: BlottedImage) (row: int) (column: int) : bool =
        let mutable found = false

        for j in -1 .. 1 do
            for i in -1 .. 1 do
                found <-
                    found
                    || BlottedImage.idAt picture (row + j * Clearance) (column + i * Clearance) > 0L

        found

    /// A pixel that is exactly zero is empty: it is off the mosaic, or bad.
    let private around (picture: BlottedImage) (samples: int) (source: Thumbnail) : LocalSky option =
        let margin = 28 + int source.Radius

        let box =
            Padding.around { Above = margin; Beside = margin } source.Extent
            |> Window.overlap picture.Covers

        let step =
            max 1 (int (round (sqrt (float box.Rows * float box.Columns / float samples))))

        let near, far = ResizeArray<float32>(), ResizeArray<float32>()

        for row in box.Row .. step .. box.Row + box.Rows - 1 do
            for column in box.Column .. step .. box.Column + box.Columns - 1 do
                let cell =
                    (row - picture.Covers.Row) * picture.Covers.Columns + column
                    - picture.Covers.Column

                let value = picture.Flux.Cells[cell]

                if picture.Ids.Cells[cell] <= 0L && value <> 0.0f && Single.IsFinite value then
                    (if isNextToSegment picture row column then near else far).Add value

        let isCrowded = far.Count < LeastSamples
        let values = (if isCrowded then near else far).ToArray()

        if values.Length < LeastSamples then
            None
        else
            let level = ArrayStatistics.MedianInplace values
            let deviations = values |> Array.map (fun value -> abs (value - level))

            Some
                { Source = source
                  Level = float level
                  Noise = SigmaPerDeviation * float (ArrayStatistics.MedianInplace deviations)
                  Wings =
                    if near.Count = 0 then
                        0.0
                    else
                        float (ArrayStatistics.MedianInplace(near.ToArray()) - level)
                  Samples = values.Length
                  IsCrowded = isCrowded }

    /// The sky around an even sample of the sources. A source with no empty sky around it is left out.
    let measure (picture: BlottedImage) (sources: Thumbnail[]) : LocalSky[] =
        let covered =
            sources
            |> Array.filter (fun source ->
                source.TotalFlux <> 0.0
                && Window.overlap source.Extent picture.Covers = source.Extent)

        let count = min MostSources covered.Length

        Array.init count (fun k -> covered[k * covered.Length / count])
        |> Array.choose (fun source -> around picture (min 4000 (MostSamples / count)) source)
