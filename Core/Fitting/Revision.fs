/// A second fit of an object, near a redshift that someone chose by eye.
module internal Grizli.Functional.Core.Revision

/// How far the scan goes to each side, in ln(1 + z): a few times the error of placing a line by hand.
[<Literal>]
let Reach = 0.01

let range (z: float) : struct (float * float) =
    (1.0 + z) * exp -Reach - 1.0, (1.0 + z) * exp Reach - 1.0

/// Which source a correction belongs to, given each one's distance from it in arcsec: the nearest, if it is in the
/// same place and no other is within twice its distance. A distance that is NaN counts as far.
let owner (distances: float[]) : int option =
    let near =
        Array.indexed distances
        |> Array.filter (fun (_, distance) -> distance <= 2.0 * Target.SamePlace)
        |> Array.sortBy snd

    match List.ofArray near with
    | (_, first) :: (_, second) :: _ when second <= 2.0 * first -> None
    | (index, first) :: _ when first <= Target.SamePlace -> Some index
    | _ -> None

/// Whether χ² falls right up to an end of the scan, which then says only where the scan stopped.
let isAdrift (fit: ObjectFit) : bool =
    fit.Search |> Option.exists Doubts.isAtEdge

/// χ² is often flat over so narrow a range, and that is no fault. `isHeld` says that the redshift had to be fixed.
let conclude (isHeld: bool) (fit: ObjectFit) : ObjectFit =
    let flat = (Warning.flatChi2 "").Code

    { fit with
        Doubts =
            [| yield! fit.Doubts |> Array.filter (fun doubt -> doubt.Code <> flat)
               if isHeld then
                   Warning.heldRedshift "χ² has no minimum near the corrected redshift, so the fit is held there" |] }
