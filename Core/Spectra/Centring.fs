/// XCENTER and YCENTER should be the reference pixel less the source's position. Python grizli has written them with the
/// other sign since November 2022, which moves the wavelength of every column. The thumbnails tell which a file has.
module internal Grizli.Functional.Core.Centring

/// How far, in pixels, a thumbnail's centroid strays from the catalogue's position: in each beam separately, and in all
/// beams together, as for a lopsided galaxy. On the real files that we hold these are about 0.12 and under 0.2.
[<Literal>]
let private OwnScatter = 0.15

[<Literal>]
let private SharedScatter = 0.25

/// The reference pixel less the centroid of the positive light, and the stored centring: each for x and for y.
let private offsets (source: Source) : (float[] * float[]) option =
    let stamp = Source.stamp source
    let struct (row, column) = Source.referencePixel source
    let light = stamp.Light |> Array.map (max 0.0)
    let total = Array.sum light

    let mean (position: int -> int) =
        (light
         |> Array.mapi (fun cell value -> value * float (position cell))
         |> Array.sum)
        / total

    if total > 0.0 then
        let x =
            float (column - stamp.Box.Column) - mean (fun cell -> cell % stamp.Box.Columns)

        let y = float (row - stamp.Box.Row) - mean (fun cell -> cell / stamp.Box.Columns)
        Some([| x; y |], [| source.XCenter; source.YCenter |])
    else
        None

/// Whether the thumbnails of one file speak clearly for the opposite sign. If they cannot tell, the file is believed.
let isReversed (sources: Source[]) : bool =
    let measured = Array.choose offsets sources
    let count = float measured.Length

    let chi2 (sign: float) (axis: int) =
        let misses =
            measured |> Array.map (fun (seen, stored) -> seen[axis] - sign * stored[axis])

        let mean = Array.average misses

        Array.sumBy (fun miss -> pown ((miss - mean) / OwnScatter) 2) misses
        + mean * mean / (SharedScatter * SharedScatter + OwnScatter * OwnScatter / count)

    if measured.Length = 0 then
        false
    else
        let stored, reversed = chi2 1.0 0 + chi2 1.0 1, chi2 -1.0 0 + chi2 -1.0 1
        // A poor fit under both signs means that the centroids are not the catalogue's, and dilutes the evidence.
        stored - reversed > 2.0 * max 1.0 (reversed / (2.0 * count))

let reverse (source: Source) : Source =
    { source with
        XCenter = -source.XCenter
        YCenter = -source.YCenter }
