namespace Grizli.Functional.Core

open System
open System.Runtime.Intrinsics
open MathNet.Numerics

/// Student's t distribution, which describes residuals with heavier tails than a Gaussian's.
[<Struct>]
type internal StudentT =
    { Dof: float
      Location: float
      Scale: float }

module internal StudentT =
    /// Four values from `start` on, less the location and in units of the scale.
    let inline private standard (t: StudentT) (values: float[]) (start: int) : Vector256<float> =
        (Reals.loadHalf values start - Vector256.Create t.Location) * (1.0 / t.Scale)

    let logLikelihood (t: StudentT) (values: float[]) : float =
        let gamma = SpecialFunctions.GammaLn

        let norm =
            gamma (0.5 * (t.Dof + 1.0)) - gamma (0.5 * t.Dof) - 0.5 * log (Math.PI * t.Dof)

        let inline factor (start: int) =
            let r = standard t values start
            Vector256.MinNative(Vector256<float>.One + r * r * (1.0 / t.Dof), Vector256.Create 1e75)

        let mutable sums = Vector256<float>.Zero

        // One logarithm serves four factors, whose limit keeps their product finite.
        for group in 0 .. values.Length / 16 - 1 do
            let start = 16 * group

            sums <-
                sums
                + Vector256.Log(factor start * factor (start + 4) * (factor (start + 8) * factor (start + 12)))

        let mutable sum = Vector256.Sum sums

        for i in values.Length &&& ~~~15 .. values.Length - 1 do
            sum <- sum + log (1.0 + pown ((values[i] - t.Location) / t.Scale) 2 / t.Dof)

        float values.Length * (norm - log t.Scale) - 0.5 * (t.Dof + 1.0) * sum

    /// The maximum-likelihood location and scale for fixed degrees of freedom, by iteratively reweighted means (Kent,
    /// Tyler and Vardi 1994).
    let private centre (values: float[]) (first: StudentT) : StudentT =
        let mutable t, rounds = first, 200

        while rounds > 0 do
            let current = t
            let mutable weights = Vector256<float>.Zero
            let mutable sums = weights
            let mutable squares = weights

            for group in 0 .. values.Length / 4 - 1 do
                let r = standard current values (4 * group)
                let weight = Vector256<float>.One / (r * r + Vector256.Create current.Dof)
                weights <- weights + weight
                sums <- sums + weight * r
                squares <- squares + weight * r * r

            let mutable total, sum, square =
                Vector256.Sum weights, Vector256.Sum sums, Vector256.Sum squares

            for i in values.Length &&& ~~~3 .. values.Length - 1 do
                let r = (values[i] - current.Location) / current.Scale
                let weight = 1.0 / (r * r + current.Dof)
                total <- total + weight
                sum <- sum + weight * r
                square <- square + weight * r * r

            let shift, stretch = sum / total, sqrt (square / total)

            t <-
                { t with
                    Location = t.Location + shift * t.Scale
                    Scale = max 1e-100 (stretch * t.Scale) }

            rounds <-
                if abs shift + abs (stretch - 1.0) < 1e-7 then
                    0
                else
                    rounds - 1

        t

    /// The most likely distribution, with between 0.5 and a million degrees of freedom.
    let fit (values: float[]) : StudentT =
        let rms =
            sqrt (Array.sumBy (fun value -> value * value) values / float values.Length)

        let solved =
            ResizeArray
                [ { Dof = 1e6
                    Location = 0.0
                    Scale = if rms > 0.0 then rms else 1.0 } ]

        // Each solution starts from the one whose degrees of freedom are nearest.
        let at (logDof: float) =
            let nearest = solved |> Seq.minBy (fun t -> abs (log t.Dof - logDof))
            solved.Insert(0, centre values { nearest with Dof = exp logDof })
            solved[0]

        let cost (logDof: float) = -(logLikelihood (at logDof) values)
        let grid = [| 0.5; 5.0; 50.0; 1e6 |] |> Array.map log
        let costs = grid |> Array.rev |> Array.map cost |> Array.rev
        at (fst (Minimum.narrowed 1e-3 grid costs cost))
