/// Matches two catalogues of one sky whose astrometric frames differ by a shift. Offsets are in arcseconds east (real)
/// and north (imaginary), and say where the other catalogue's positions lie from ours.
module internal Grizli.Functional.Core.FrameMatch

open System
open System.Numerics
open MathNet.Numerics.Statistics

/// The largest offset that is looked for, in arcseconds.
[<Literal>]
let Reach = 5.0

/// The largest radius of a match, in arcseconds, and the radius where the offset is not known.
[<Literal>]
let WidestRadius = 1.0

/// The least radius of a match, in arcseconds: two catalogues disagree by this much about the centre of a galaxy.
[<Literal>]
let private NarrowestRadius = 0.5

/// The pixel of the vote, in arcseconds. Pairs agree if their offsets are within two of these.
[<Literal>]
let private Pixel = 0.2

/// At most this many sources vote, each with this many of its neighbours.
let private voters, neighbours = 400, 128

let private ofPairs (places: (float * float)[]) : SkyPositions =
    { Ra = Array.map fst places
      Dec = Array.map snd places }

/// Each position once, so that a source with many rows has one vote.
let private distinct (positions: SkyPositions) : SkyPositions =
    Array.zip positions.Ra positions.Dec
    |> Array.filter (fun (ra, dec) -> Double.IsFinite(ra + dec))
    |> Array.distinct
    |> ofPairs

/// The other catalogue's positions in our frame.
let withoutOffset (offset: Complex) (theirs: SkyPositions) : SkyPositions =
    { Ra = Array.map2 (fun ra dec -> ra - offset.Real / 3600.0 / Double.CosPi(dec / 180.0)) theirs.Ra theirs.Dec
      Dec = theirs.Dec |> Array.map (fun dec -> dec - offset.Imaginary / 3600.0) }

/// For each of their positions, our nearest row within a radius. A row goes only to the nearest of those that want it.
let oneToOne (radius: float) (ours: SkyPositions) (theirs: SkyPositions) : SkyPairs =
    let pairs = SkyMatch.nearest Work.serial 1 ours theirs |> SkyMatch.within radius

    let winners =
        Array.init pairs.Rows.Length (fun i -> pairs.Separation[i], i)
        |> Array.filter (fun (_, i) -> pairs.Rows[i] >= 0)
        |> Array.sort
        |> Array.map snd
        |> Array.distinctBy (Array.get pairs.Rows)
        |> Set.ofArray

    { pairs with
        Separation =
            pairs.Separation
            |> Array.mapi (fun i apart -> if winners.Contains i then apart else nan) }
    |> SkyMatch.within radius

let private median (values: float[]) : float =
    Statistics.Median(Array.filter Double.IsFinite values)

/// An even sample of their sources that have one of ours within some arcseconds.
let private sample (radius: float) (ours: SkyPositions) (theirs: SkyPositions) : SkyPositions =
    let separations = (SkyMatch.nearest Work.serial 1 ours theirs).Separation

    let near =
        [| for i in 0 .. separations.Length - 1 do
               if separations[i] <= radius then
                   theirs.Ra[i], theirs.Dec[i] |]

    near
    |> Array.chunkBySize (1 + near.Length / voters)
    |> Array.map Array.head
    |> ofPairs

/// The offset between the frames. None if no offset is shared by more pairs than chance would give.
let offset (allOurs: SkyPositions) (allTheirs: SkyPositions) : Complex option =
    let ours, theirs = distinct allOurs, distinct allTheirs
    let wide = 2.0 * Reach

    let refine (rough: Complex) =
        let pairs = oneToOne WidestRadius ours (withoutOffset rough theirs)
        rough + Complex(median pairs.East, median pairs.North)

    sample (sqrt 2.0 * wide) ours theirs
    |> SkyMatch.offsetsAround neighbours ours
    |> Seq.map (fun apart -> apart / Pixel)
    |> Registration.commonOffset (Reach / Pixel) (wide / Pixel)
    |> Option.map (fun pixels -> refine (pixels * Pixel))

/// The radius that suits two catalogues in one frame: three times their median separation, which holds 99.8% of a
/// Gaussian scatter.
let radius (ours: SkyPositions) (theirs: SkyPositions) : float =
    match median (oneToOne WidestRadius (distinct ours) (distinct theirs)).Separation with
    | typical when Double.IsNaN typical -> WidestRadius
    | typical -> Math.Clamp(3.0 * typical, NarrowestRadius, WidestRadius)
