/// Divides a source's picture into regions with sharp edges on the sky. A pixel on an edge is shared by area, so that a
/// region holds the same light in every exposure, however those are dithered and turned.
module internal Grizli.Functional.Core.Regions

open System

/// A pixel's area is sampled at so many points on each side.
[<Literal>]
let private Samples = 4

/// The label of the light that lies in no region.
[<Literal>]
let private Rest = 0L

/// The rest is fitted as one more region if it holds this share of the light.
[<Literal>]
let private LeastRest = 0.01

[<Literal>]
let MostRegions = 64

/// The regions that hold light, by ascending label, and then the rest. `labelAt` labels the sky.
let private split (prefix: string) (labelAt: SkyPoint -> int64) (whole: LightProfile) : LightProfile[] =
    let labelled (beam: Beam) =
        let wcs, pixels = LightProfile.wcsOf beam, LightProfile.litPixels beam

        let offset (step: int) =
            (float step + 0.5) / float Samples - 0.5

        let labelsOf (pixel: LitPixel) =
            Array.init (Samples * Samples) (fun k ->
                PixelPoint(pixel.LitAt.X + offset (k % Samples), pixel.LitAt.Y + offset (k / Samples))
                |> Wcs.toSky wcs
                |> labelAt)

        beam, pixels, Array.map labelsOf pixels

    let views = whole.Views |> Array.map (Option.map labelled)

    let found =
        views
        |> Seq.choose id
        |> Seq.collect (fun (_, _, labels) -> Seq.concat labels)
        |> Seq.filter ((<>) Rest)
        |> Seq.distinct
        |> Seq.sort
        |> Seq.toArray

    if found.Length > MostRegions then
        Check.fail $"source {whole.ProfileName} has {found.Length} regions, and at most {MostRegions} can be fitted"

    let region (label: int64) : LightProfile =
        let cut (beam: Beam, pixels: LitPixel[], labels: int64[][]) =
            let share (i: int) =
                float (MemoryExtensions.Count(ReadOnlySpan labels[i], label))
                / float (Samples * Samples)

            LightProfile.withLight pixels (fun i -> share i * pixels[i].LitFlux) beam

        { whole with
            ProfileName = if label = Rest then "rest" else $"{prefix}{label}"
            Views = Array.map (Option.bind cut) views }

    match
        found
        |> Array.map region
        |> Array.filter (fun one -> LightProfile.totalLight one > 0.0),
        region Rest
    with
    | [||], _ -> Check.fail $"no region holds any light of source {whole.ProfileName}"
    | regions, rest when LightProfile.totalLight rest > LeastRest * LightProfile.totalLight whole ->
        Array.append regions [| rest |]
    | regions, _ -> regions

/// The regions of a map of labels. A label that is not above zero is no region.
let ofMap (wcs: Wcs) (map: Grid<float>) (whole: LightProfile) : LightProfile[] =
    map.Cells
    |> Array.tryFind (fun value -> not (Double.IsNaN value || Double.IsInteger value))
    |> Option.iter (fun value -> Check.fail $"a map of regions holds whole numbers, and not {value}")

    let labelAt (sky: SkyPoint) =
        let at = Wcs.toPixel wcs sky
        let row, column = floor (at.Y + 0.5), floor (at.X + 0.5)

        if
            row >= 0.0
            && row < float map.Rows
            && column >= 0.0
            && column < float map.Columns
        then
            let label = map[int row, int column]
            if label > 0.0 then int64 label else Rest
        else
            Rest

    split "region" labelAt whole

/// Rings around the source's position, between ascending radii in arcseconds. The last has no outer edge.
let rings (radii: float[]) (whole: LightProfile) : LightProfile[] =
    radii |> Array.iter (Check.positive "the radius of a ring")

    if radii |> Array.pairwise |> Array.exists (fun (inner, outer) -> outer <= inner) then
        Check.fail $"""the radii of the rings must rise, and {String.Join(", ", radii)} do not"""

    let centre = Wcs.toSky (LightProfile.plane whole) (PixelPoint(0.0, 0.0))
    split "ring" (fun sky -> 1L + int64 (Curves.countUpTo radii (SkyPoint.separation centre sky))) whole

let private distanceSquared (a: PixelPoint) (b: PixelPoint) : float = pown (a.X - b.X) 2 + pown (a.Y - b.Y) 2

let private nearest (centres: PixelPoint[]) (point: PixelPoint) : int =
    centres |> Array.map (distanceSquared point) |> Curves.indexOfMin

let private centroid (points: (PixelPoint * float)[]) : PixelPoint =
    let mean (coordinate: PixelPoint -> float) =
        Array.sumBy (fun (point, weight) -> weight * coordinate point) points
        / Array.sumBy snd points

    PixelPoint(mean _.X, mean _.Y)

/// The centroids of `count` groups of equal light, found by halving the points along their longer side.
let rec private bisected (count: int) (points: (PixelPoint * float)[]) : PixelPoint list =
    if count = 1 then
        [ centroid points ]
    else
        let centre, first = centroid points, count / 2

        let spread (coordinate: PixelPoint -> float) =
            points
            |> Array.sumBy (fun (point, light) -> light * pown (coordinate point - coordinate centre) 2)

        let isWide = spread _.X > spread _.Y

        let sorted =
            points |> Array.sortBy (fun (point, _) -> if isWide then point.X else point.Y)

        let sums = sorted |> Array.scan (fun sum (_, light) -> sum + light) 0.0
        let wanted = Curves.countUpTo sums (Array.last sums * float first / float count)
        let cut = Math.Clamp(wanted, first, points.Length - (count - first))
        bisected first sorted[.. cut - 1] @ bisected (count - first) sorted[cut..]

/// The steps of Lloyd's algorithm.
[<Literal>]
let private Relaxations = 20

/// A centroidal Voronoi tessellation, with the square of the light for its density. Its bins then hold about equal light
/// (Cappellari and Copin 2003, MNRAS 342, 345). They are numbered outwards.
let voronoi (count: int) (whole: LightProfile) : LightProfile[] =
    let beam, plane = (LightProfile.beams whole).[0], LightProfile.plane whole

    let points =
        [| for pixel in LightProfile.litPixels beam do
               if pixel.LitFlux > 0.0 then
                   Wcs.toPixel plane (Wcs.toSky (LightProfile.wcsOf beam) pixel.LitAt), pixel.LitFlux |]

    let most = min MostRegions points.Length

    if count < 1 || count > most then
        Check.fail $"source {whole.ProfileName} can have from 1 to {most} Voronoi bins, not {count}"

    let relax (centres: PixelPoint[]) =
        let owners = points |> Array.map (fst >> nearest centres)

        centres
        |> Array.mapi (fun bin centre ->
            match
                [| for owner, (point, light) in Array.zip owners points do
                       if owner = bin then
                           point, light * light |]
            with
            | [||] -> centre
            | own -> centroid own)

    let centres =
        List.fold (fun before _ -> relax before) (Array.ofList (bisected count points)) [ 1..Relaxations ]
        |> Array.sortBy (distanceSquared (PixelPoint(0.0, 0.0)))

    split "bin" (fun sky -> 1L + int64 (nearest centres (Wcs.toPixel plane sky))) whole
