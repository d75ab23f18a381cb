/// The arithmetic behind the checks of an image's header.
module internal Grizli.Functional.Core.HeaderChecks

open System

/// How many pixels apart two matrices put a point that is `reach` pixels from the reference pixel, along either axis.
let matrixDisagreement (reach: float) (used: Matrix2) (other: Matrix2) : float =
    let ratio = used.Inverse.After other

    reach
    * max (Double.Hypot(ratio.XX - 1.0, ratio.YX)) (Double.Hypot(ratio.XY, ratio.YY - 1.0))

/// Whether a matrix only turns or mirrors, so that it would give pixels of one degree.
let lacksScale (matrix: Matrix2) : bool =
    abs (abs matrix.Determinant - 1.0) < 0.1

let movesPixels (sip: Sip) : bool =
    Array.append sip.A.Cells sip.B.Cells |> Array.exists (fun term -> term <> 0.0)
