/// A second fit of an object, near a redshift that someone chose by eye.
module internal Grizli.Functional.Core.Revision

/// How far the scan goes to each side, in ln(1 + z): a few times the error of placing a line by hand.
[<Literal>]
let Reach = 0.01

let range (z: float) : struct (float * float) =
    (1.0 + z) * exp -Reach - 1.0, (1.0 + z) * exp Reach - 1.0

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
