/// Makes the beams of one galaxy from several reductions into those of one object. Each reduction has its own ids, and
/// its own error of astrometry.
module internal Grizli.Functional.Core.Rematch

/// The same beam under another id. A neighbour that had that id takes the beam's old one.
let private renumbered (id: int64) (beam: Beam) : Beam =
    let source = beam.Disperser.Source

    let swap (segment: int64) =
        if segment = source.Id then id
        elif segment = id then source.Id
        else segment

    { beam with
        DisperserValue.Source =
            { source with
                IdValue = id
                Segments = Grid.map swap source.Segments } }

/// The same beam, on a sky that is moved so that one position falls on another.
let private moved (from: SkyPoint) (onto: SkyPoint) (beam: Beam) : Beam =
    let east = System.Math.IEEERemainder(onto.Ra - from.Ra, 360.0)

    let move (wcs: Wcs) =
        let reference = wcs.Terms.ReferenceSky
        Wcs.pointAt (SkyPoint(reference.Ra + east, reference.Dec + onto.Dec - from.Dec)) wcs

    let movedSky (sky: BeamSky) =
        { DirectWcs = move sky.DirectWcs
          GrismWcs = move sky.GrismWcs }

    Beam.withLazySky (lazy Option.map movedSky beam.Sky) beam

/// An object under the id of another, and at its position, so that maps and stacks of the two line up.
let onto (first: Target) (other: Target) : Target =
    let align =
        match other.Position, first.Position with
        | Some(struct (ra, dec)), Some(struct (firstRa, firstDec)) ->
            moved (SkyPoint(ra, dec)) (SkyPoint(firstRa, firstDec))
        | _ -> id

    { Target.mapBeams (renumbered first.Id >> align) other with
        IdValue = first.Id
        Position = Option.orElse other.Position first.Position }

/// Fails unless two objects lie within so many arcseconds of each other.
let requireWithin (radius: float) (first: Target) (other: Target) : unit =
    match first.Position, other.Position with
    | Some(struct (ra, dec)), Some(struct (otherRa, otherDec)) ->
        let distance = SkyPoint.separation (SkyPoint(ra, dec)) (SkyPoint(otherRa, otherDec))

        if not (distance <= radius) then
            Check.fail $"objects {first.Id} and {other.Id} lie {distance:F2} arcsec apart, which is not within {radius}"
    | _ -> Check.fail "an object that has no position cannot be matched"
