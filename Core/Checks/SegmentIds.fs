/// The values of a segmentation map that is stored as reals.
module internal Grizli.Functional.Core.SegmentIds

open System

/// What lossy compression may leave on a whole number.
[<Literal>]
let private Tolerance = 0.01

/// A value that shows the image to be no segmentation map. Values that are not finite are empty.
let findFraction (stored: Grid<float>) : float option =
    let mutable worst, largestMiss, hasId = 0.0, 0.0, false

    for value in stored.Cells do
        if value <> 0.0 && Double.IsFinite value then
            let whole = Math.Round value
            hasId <- hasId || whole <> 0.0

            if abs (value - whole) > largestMiss then
                largestMiss <- abs (value - whole)
                worst <- value

    // An image in a small unit, such as janskys, is close to zero everywhere.
    if largestMiss > (if hasId then Tolerance else 0.0) then
        Some worst
    else
        None
