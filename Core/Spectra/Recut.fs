/// Gives an object's beams new pictures of the source, from a mosaic.
module internal Grizli.Functional.Core.Recut

/// The part of a mosaic that the thumbnails of all the beams need.
let needed (mosaic: Wcs) (target: Target) : Window =
    let boxes =
        target.BeamsValue
        |> Array.map (fun beam -> Blot.needed (BeamWcs.skyOf beam).DirectWcs mosaic)
        |> Array.filter (fun box -> box.Rows > 0 && box.Columns > 0)

    if boxes.Length = 0 then
        Check.fail $"the image does not cover object {target.Id}"

    let row, column =
        boxes |> Array.map _.Row |> Array.min, boxes |> Array.map _.Column |> Array.min

    { Row = row
      Column = column
      Rows = (boxes |> Array.map (fun box -> box.Row + box.Rows) |> Array.max) - row
      Columns = (boxes |> Array.map (fun box -> box.Column + box.Columns) |> Array.max) - column }

let private toMosaic (mosaic: Wcs) (beam: Beam) : PixelMap =
    PixelMap.between (BeamWcs.skyOf beam).DirectWcs mosaic

/// Each thumbnail becomes the blotted image, in f_λ if its `Photflam` is known. `background` is given the pixels that lie
/// outside every segment, of all the beams together, and its answer is subtracted.
let direct
    (interpolant: Interpolant)
    (background: (float[] -> float) option)
    (facts: DirectImage)
    (mosaic: Wcs, image: Grid<float32>)
    (target: Target)
    : Target =
    let rules =
        { Blot.defaults with
            Interpolant = interpolant
            Missing = nanf }

    let blotted =
        target.BeamsValue
        |> Array.map (fun beam ->
            let old = beam.Disperser.Source.Thumbnail
            beam, Blot.image Work.serial rules (toMosaic mosaic beam) old.Rows old.Columns image)

    let empty =
        [| for beam, picture in blotted do
               for value, id in Array.zip picture.Cells beam.Disperser.Source.Segments.Cells do
                   if id = 0L && System.Single.IsFinite value then
                       float value |]

    let level =
        if empty.Length = 0 then
            0.0
        else
            background
            |> Option.map (fun measure -> measure empty)
            |> Option.defaultValue 0.0

    let scale = defaultArg facts.Photflam 1.0

    let replace (beam: Beam, picture: Grid<float32>) =
        let light =
            picture
            |> Grid.map (fun value ->
                if System.Single.IsFinite value then
                    float32 (scale * (float value - level))
                else
                    0.0f)

        { beam with
            DisperserValue =
                Disperser.rebuild
                    beam.Disperser.Setup
                    { beam.Disperser.Source with
                        ThumbnailValue = light }
                    beam.Disperser
            FluxScale = facts.Photflam |> Option.map (fun _ -> 1.0)
            DirectImage = facts }

    Target.withBeams (Array.map replace blotted) target

let median (values: float[]) : float =
    MathNet.Numerics.Statistics.ArrayStatistics.MedianInplace(Array.copy values)

/// Each beam's segments become the nearest ids of the mosaic, which must know the object by the same id.
let segments (mosaic: Wcs, ids: Grid<int64>) (target: Target) : Target =
    let replace (beam: Beam) =
        let old = beam.Disperser.Source.Segments

        let blotted =
            Blot.segments Work.serial (toMosaic mosaic beam) old.Rows old.Columns ids

        { beam with
            DisperserValue = Disperser.withSegments blotted beam.Disperser }

    let result = Target.mapBeams replace target

    if
        not (
            result.BeamsValue
            |> Array.exists (fun beam -> Array.contains target.Id beam.Disperser.Source.Segments.Cells)
        )
    then
        Check.fail $"the image has no segment {target.Id} near the object"

    result
