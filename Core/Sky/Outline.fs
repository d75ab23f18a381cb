namespace Grizli.Functional.Core

open System

/// The sky that an observation covers: one polygon or several, in either sense, and smaller than a hemisphere.
[<Sealed>]
type internal Outline(polygons: SkyPoint[][]) =
    let corners = Array.concat polygons

    do
        if corners.Length = 0 then
            Check.fail "an outline needs at least one point"

        for corner in corners do
            if not (Double.IsFinite corner.Ra && abs corner.Dec <= 90.0) then
                Check.fail $"({corner.Ra}, {corner.Dec}) is no position on the sky"

    let centre =
        let directions = corners |> Array.map SkyPoint.direction

        Direction(
            Array.sumBy (fun (v: Direction) -> v.X) directions,
            directions |> Array.sumBy _.Y,
            directions |> Array.sumBy _.Z
        )
        |> SkyPoint.ofDirection

    member _.Polygons: SkyPoint[][] = polygons
    /// The mean of the corners.
    member _.Centre: SkyPoint = centre
    /// Arcseconds from the centre to the furthest corner.
    member val Radius: float = corners |> Array.map (SkyPoint.separation centre) |> Array.max

/// Outlines are compared in a tangent plane, where their edges are straight, and RA = 0 and the poles are like anywhere.
module internal Outline =
    [<Literal>]
    let private ArcsecPerRadian = 206264.80624709636

    /// Cells along each side of the grid on which `cover` counts.
    [<Literal>]
    let private Cells = 200

    /// Arcseconds east (X) and north (Y) in the plane that touches the sky at `origin`.
    let project (origin: SkyPoint) (outline: Outline) : PixelPoint[][] =
        let axes = SkyPoint.axes origin

        let toPlane point =
            let seen = axes.Times(SkyPoint.direction point)
            PixelPoint(ArcsecPerRadian * seen.X / seen.Z, ArcsecPerRadian * seen.Y / seen.Z)

        outline.Polygons |> Array.map (Array.map toPlane)

    /// The point so many arcseconds east and north of `origin`, in its tangent plane.
    let offset (origin: SkyPoint) (east: float) (north: float) : SkyPoint =
        (SkyPoint.axes origin).Transposed.Times(Direction(east, north, ArcsecPerRadian))
        |> SkyPoint.ofDirection

    /// A polygon of 36 sides. The radius is in degrees.
    let circle (centre: SkyPoint) (radius: float) : SkyPoint[] =
        let reach = ArcsecPerRadian * tan (Double.DegreesToRadians radius)

        Array.init 36 (fun step ->
            let struct (sine, cosine) = SkyPoint.sinCos (10.0 * float step)
            offset centre (reach * sine) (reach * cosine))

    /// All the polygons of several outlines.
    let union (outlines: Outline[]) : Outline =
        Outline(outlines |> Array.collect _.Polygons)

    let private edges (polygon: PixelPoint[]) =
        polygon
        |> Array.mapi (fun i corner -> corner, polygon[(i + 1) % polygon.Length])

    /// The X at which each edge that spans a height passes it, in order. The polygon lies between each pair.
    let private crossings (y: float) (polygon: PixelPoint[]) =
        edges polygon
        |> Array.filter (fun (a, b) -> (a.Y > y) <> (b.Y > y))
        |> Array.map (fun (a, b) -> a.X + (b.X - a.X) * (y - a.Y) / (b.Y - a.Y))
        |> Array.sort

    let private holds (polygon: PixelPoint[]) (point: PixelPoint) =
        (crossings point.Y polygon |> Array.filter (fun x -> x < point.X)).Length % 2 = 1

    let private distance (a: PixelPoint, b: PixelPoint) (point: PixelPoint) =
        let dx, dy = b.X - a.X, b.Y - a.Y
        let along = ((point.X - a.X) * dx + (point.Y - a.Y) * dy) / (dx * dx + dy * dy)

        let t =
            if Double.IsNaN along then
                0.0
            else
                Math.Clamp(along, 0.0, 1.0)

        Double.Hypot(a.X + t * dx - point.X, a.Y + t * dy - point.Y)

    let private parts (a: PixelPoint, b: PixelPoint) (c: PixelPoint, d: PixelPoint) =
        let side (p: PixelPoint) =
            (b.X - a.X) * (p.Y - a.Y) - (b.Y - a.Y) * (p.X - a.X)

        side c * side d < 0.0

    let private meet (gap: float) (one: PixelPoint[]) (other: PixelPoint[]) =
        let close first second =
            (parts first second && parts second first)
            || distance first (fst second) <= gap
            || distance second (fst first) <= gap

        let others = edges other

        holds one other[0]
        || holds other one[0]
        || edges one |> Array.exists (fun edge -> Array.exists (close edge) others)

    /// Whether two outlines overlap, or come within `gap` arcseconds.
    let touch (gap: float) (one: Outline) (other: Outline) : bool =
        SkyPoint.separation one.Centre other.Centre <= one.Radius + other.Radius + gap
        && Array.allPairs (project one.Centre one) (project one.Centre other)
           |> Array.exists (fun (a, b) -> meet gap a b)

    /// The indices of each set of outlines that is linked by touching, in the order of their first members.
    let groups (gap: float) (outlines: Outline[]) : int[][] =
        Check.notNegative "the gap between footprints" gap
        let leaders = Array.init outlines.Length id

        let rec leader i =
            leaders[i] <- leaders[leaders[i]]
            if leaders[i] = i then i else leader leaders[i]

        let edge sign i =
            3600.0 * outlines[i].Centre.Dec + sign * outlines[i].Radius

        let northward = Array.init outlines.Length id |> Array.sortBy (edge -1.0)

        for rank, i in Array.indexed northward do
            let mutable next = rank + 1

            while next < northward.Length && edge -1.0 northward[next] <= edge 1.0 i + gap do
                let j = northward[next]

                if leader i <> leader j && touch gap outlines[i] outlines[j] then
                    leaders[leader j] <- leader i

                next <- next + 1

        Array.init outlines.Length id |> Array.groupBy leader |> Array.map snd

    /// The centroid and the area (arcmin²) of what an outline covers, where overlaps count once. Both come from a grid
    /// over its bounds. An outline with no area has its own centre.
    let cover (outline: Outline) : struct (SkyPoint * float) =
        let polygons = project outline.Centre outline

        let axis (coordinate: PixelPoint -> float) =
            let values = Array.concat polygons |> Array.map coordinate

            let low, step =
                Array.min values, (Array.max values - Array.min values) / float Cells

            Array.init Cells (fun cell -> low + step * (float cell + 0.5)), step

        let xs, width = axis _.X
        let ys, height = axis _.Y

        let covered =
            ys
            |> Array.collect (fun y ->
                let spans = polygons |> Array.collect (crossings y >> Array.chunkBySize 2)

                xs
                |> Array.filter (fun x -> spans |> Array.exists (fun span -> span[0] <= x && x < span[1]))
                |> Array.map (fun x -> x, y))

        if covered.Length = 0 then
            outline.Centre, 0.0
        else
            offset outline.Centre (Array.averageBy fst covered) (Array.averageBy snd covered),
            float covered.Length * width * height / 3600.0

    /// Arcseconds from a point to the furthest corner.
    let reach (point: SkyPoint) (outline: Outline) : float =
        Array.concat outline.Polygons
        |> Array.map (SkyPoint.separation point)
        |> Array.max

    /// Such as j033216m2743: the right ascension to the nearest 4 s, and the declination to the nearest arcminute.
    let fieldName (point: SkyPoint) : string =
        let seconds = (4 * int (Math.Round(60.0 * point.Ra)) % 86400 + 86400) % 86400
        let minutes = int (Math.Round(60.0 * point.Dec))
        let sign = if minutes < 0 then "m" else "p"
        $"j{seconds / 3600:D2}{seconds / 60 % 60:D2}{seconds % 60:D2}{sign}{abs minutes / 60:D2}{abs minutes % 60:D2}"
