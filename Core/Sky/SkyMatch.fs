namespace Grizli.Functional.Core

open System

/// Right ascensions and declinations, in degrees. A position with a NaN is unknown, and matches nothing.
[<NoComparison; ReferenceEquality>]
type internal SkyPositions = { Ra: float[]; Dec: float[] }

/// For each position that was sought: its match's row or -1, and its offset from that match, in arcseconds or NaN.
[<NoComparison; ReferenceEquality>]
type internal SkyPairs =
    { Rows: int[]
      Separation: float[]
      East: float[]
      North: float[] }

/// Nearest-neighbour cross-match on the sky. Positions are unit vectors in a k-d tree, so there is no seam at RA = 0 or
/// at the poles.
module internal SkyMatch =
    [<Literal>]
    let private Block = 8192

    let private arcseconds = 180.0 * 3600.0 / Math.PI

    let private sinCos (degrees: float) = Double.SinCosPi(degrees / 180.0)

    let private direction ra dec =
        let struct (sinRa, cosRa), struct (sinDec, cosDec) = sinCos ra, sinCos dec
        struct (cosDec * cosRa, cosDec * sinRa, sinDec)

    /// The second position's unit vector, resolved along the first's east, north and line of sight.
    let private seenFrom ra0 dec0 ra dec =
        let struct (x, east, z) = direction (ra - ra0) dec
        let struct (sin0, cos0) = sinCos dec0
        struct (east, z * cos0 - x * sin0, x * cos0 + z * sin0)

    let private treeOf (catalogue: SkyPositions) =
        KdTree.create catalogue.Ra.Length (fun i -> direction catalogue.Ra[i] catalogue.Dec[i])

    /// The `nth` nearest source of the catalogue, counting from 1, to each position that is sought.
    let nearest (work: Work) (nth: int) (catalogue: SkyPositions) (sought: SkyPositions) : SkyPairs =
        if nth < 1 then
            Check.fail $"neighbours are counted from 1, so there is no neighbour {nth}"

        let tree = treeOf catalogue
        let count = sought.Ra.Length

        let pairs =
            { Rows = Array.create count -1
              Separation = Array.create count nan
              East = Array.create count nan
              North = Array.create count nan }

        let search (neighbours: Neighbours) first =
            for i in first .. min count (first + Block) - 1 do
                let struct (x, y, z) = direction sought.Ra[i] sought.Dec[i]
                neighbours.Find(x, y, z)
                let row = neighbours.Labels[nth - 1]

                if row >= 0 then
                    let struct (east, north, along) =
                        seenFrom catalogue.Ra[row] catalogue.Dec[row] sought.Ra[i] sought.Dec[i]

                    let across = sqrt (east * east + north * north)
                    let angle = arcseconds * atan2 across along
                    pairs.Rows[i] <- row
                    pairs.Separation[i] <- angle
                    pairs.East[i] <- if across > 0.0 then angle * east / across else 0.0
                    pairs.North[i] <- if across > 0.0 then angle * north / across else angle

        if nth <= tree.Labels.Length then
            Work.mapWith work (fun () -> search (Neighbours(tree, nth))) [| 0..Block .. count - 1 |]
            |> ignore

        pairs

    /// Each sought position's offsets from its `count` nearest sources, in arcseconds east (real) and north (imaginary).
    let offsetsAround (count: int) (catalogue: SkyPositions) (sought: SkyPositions) : Numerics.Complex[] =
        let neighbours = Neighbours(treeOf catalogue, count)

        [| for ra, dec in Array.zip sought.Ra sought.Dec do
               let struct (x, y, z) = direction ra dec
               neighbours.Find(x, y, z)

               for row in neighbours.Labels |> Array.filter (fun row -> row >= 0) do
                   let struct (east, north, along) =
                       seenFrom catalogue.Ra[row] catalogue.Dec[row] ra dec

                   if along > 0.0 then
                       Numerics.Complex(east, north) * (arcseconds / along) |]

    /// The same pairs, with those beyond a radius in arcseconds unmatched.
    let within (radius: float) (pairs: SkyPairs) : SkyPairs =
        Check.notNegative "the radius" radius

        let keep none values =
            values
            |> Array.mapi (fun i value -> if pairs.Separation[i] <= radius then value else none)

        { Rows = keep -1 pairs.Rows
          Separation = keep nan pairs.Separation
          East = keep nan pairs.East
          North = keep nan pairs.North }

    /// The mean direction of the known positions, as RA and Dec.
    let centre (positions: SkyPositions) : struct (float * float) =
        let mutable x, y, z = 0.0, 0.0, 0.0

        for i in 0 .. positions.Ra.Length - 1 do
            let struct (dx, dy, dz) = direction positions.Ra[i] positions.Dec[i]

            if Double.IsFinite dx then
                x <- x + dx
                y <- y + dy
                z <- z + dz

        struct ((180.0 * Double.Atan2Pi(y, x) + 360.0) % 360.0, 180.0 * Double.Atan2Pi(z, Double.Hypot(x, y)))

    /// Arcseconds east (real) and north (imaginary) on the plane that touches the sky at a place. NaN behind it.
    let onTangentPlane (ra: float) (dec: float) (positions: SkyPositions) : Numerics.Complex[] =
        Array.init positions.Ra.Length (fun i ->
            let struct (east, north, along) = seenFrom ra dec positions.Ra[i] positions.Dec[i]

            Numerics.Complex(east, north)
            * (if along > 0.0 then arcseconds / along else nan))
