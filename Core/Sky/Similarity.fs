namespace Grizli.Functional.Core

open System.Numerics

/// A map of the plane, with points as complex numbers: mirror y if asked, multiply by `Factor`, add `Shift`.
[<Struct; NoComparison>]
type internal Similarity =
    { Mirrored: bool
      Factor: Complex
      Shift: Complex }

module internal Similarity =
    let private turn mirrored (point: Complex) =
        if mirrored then Complex.Conjugate point else point

    let apply (map: Similarity) (point: Complex) : Complex =
        map.Factor * turn map.Mirrored point + map.Shift

    let scale (map: Similarity) : float = map.Factor.Magnitude

    /// Degrees from +x towards +y.
    let rotation (map: Similarity) : float =
        System.Double.RadiansToDegrees map.Factor.Phase

    /// The rows of the matrix that takes (x, y, 1) to (x', y', 1).
    let matrix (map: Similarity) : float[,] =
        let alongY = map.Factor * turn map.Mirrored Complex.ImaginaryOne

        array2D
            [ [ map.Factor.Real; alongY.Real; map.Shift.Real ]
              [ map.Factor.Imaginary; alongY.Imaginary; map.Shift.Imaginary ]
              [ 0.0; 0.0; 1.0 ] ]

    /// Least squares over pairs of a source's and a target's row. NaN if the sources all coincide.
    let fit (mirrored: bool) (sources: Complex[]) (targets: Complex[]) (pairs: struct (int * int)[]) : Similarity =
        let mutable source, target = Complex.Zero, Complex.Zero

        for struct (i, j) in pairs do
            source <- source + turn mirrored sources[i] / float pairs.Length
            target <- target + targets[j] / float pairs.Length

        let mutable cross, spread = Complex.Zero, 0.0

        for struct (i, j) in pairs do
            let arm = turn mirrored sources[i] - source
            cross <- cross + (targets[j] - target) * Complex.Conjugate arm
            spread <- spread + arm.Real * arm.Real + arm.Imaginary * arm.Imaginary

        let factor = cross / spread

        { Mirrored = mirrored
          Factor = factor
          Shift = target - factor * source }
