/// Which orders of a field's model are drawn through a PSF that changes with wavelength. That takes several times as long
/// as a plain thumbnail, and most sources are too faint for it to show.
module internal Grizli.Functional.Core.FieldPsf

/// An order keeps the plain thumbnail if the PSF changes its brightest pixels by fewer counts than this in the exposure.
/// It is below the read noise of infrared detectors.
[<Literal>]
let private LeastCounts = 3.0

/// Whether the PSF changes an order enough to be seen, for a flat spectrum and an exposure of so many seconds.
let isSeen (matching: PsfMatch) (seconds: float) (stamp: Stamp) (order: Order) : bool =
    match order.Sensitivity with
    | Ok curve when PsfMatch.matters matching stamp ->
        let perColumn =
            stamp.Total * (Sensitivity.integrals [| curve.First; curve.Last |] curve).[0]
            / float order.Length

        // The middle row of a Gaussian holds √(2 / area) of its light.
        let peak = perColumn * sqrt (2.0 / max 2.0 (PsfMatch.areaOf stamp))

        seconds <= 0.0
        || seconds * peak * PsfMatch.fluxError matching stamp >= LeastCounts
    | _ -> false
