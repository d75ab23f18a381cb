namespace Grizli.Functional.Core

/// Lagrange's cubic through the four of `count` evenly spaced samples that are nearest to a position, which counts
/// samples from 0.
[<Struct; NoComparison; NoEquality>]
type internal Cubic(count: int, position: float) =
    /// The first of the four.
    member _.First: int = System.Math.Clamp(int (floor position) - 1, 0, count - 4)

    /// The weight of the sample `First + i`.
    member cubic.Weight(i: int) : float =
        let t = position - float cubic.First

        match i with
        | 0 -> (1.0 - t) * (t - 2.0) * (t - 3.0) / 6.0
        | 1 -> t * (t - 2.0) * (t - 3.0) / 2.0
        | 2 -> t * (1.0 - t) * (t - 3.0) / 2.0
        | _ -> t * (t - 1.0) * (t - 2.0) / 6.0
