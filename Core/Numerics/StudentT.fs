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
    /// The values less the location, in units of the scale, and 1 in the lanes that have one. `values` is padded.
    let inline private standard (t: StudentT) (count: int) (values: float[]) (start: int) =
        let laneMask = Lanes.firstLanes (count - start)

        struct ((Lanes.load values start - Vector512.Create t.Location)
                * Vector512.Create(1.0 / t.Scale)
                * laneMask,
                laneMask)

    let private pad (values: float[]) : float[] =
        Array.append values (Array.zeroCreate (Lanes.padded values.Length - values.Length))

    let logLikelihood (t: StudentT) (values: float[]) : float =
        let gamma = SpecialFunctions.GammaLn

        let norm =
            gamma (0.5 * (t.Dof + 1.0)) - gamma (0.5 * t.Dof) - 0.5 * log (Math.PI * t.Dof)

        let padded, inverse = pad values, Vector512.Create(1.0 / t.Dof)
        let mutable sum = Vector512<float>.Zero

        for start in 0 .. Lanes.Count .. padded.Length - 1 do
            let struct (r, _) = standard t values.Length padded start
            sum <- sum + Vector512.Log(Lanes.fma (r * r) inverse Vector512<float>.One)

        float values.Length * (norm - log t.Scale)
        - 0.5 * (t.Dof + 1.0) * Vector512.Sum sum

    /// The maximum-likelihood location and scale for fixed degrees of freedom, by iteratively reweighted means (Kent,
    /// Tyler and Vardi 1994).
    let private centre (values: float[]) (first: StudentT) : StudentT =
        let padded = pad values
        let mutable t, rounds = first, 200

        while rounds > 0 do
            let mutable weights = Vector512<float>.Zero
            let mutable sum = weights
            let mutable squares = weights

            for lanes in 0 .. padded.Length / Lanes.Count - 1 do
                let struct (r, laneMask) = standard t values.Length padded (lanes * Lanes.Count)
                let weight = laneMask / Lanes.fma r r (Vector512.Create t.Dof)
                weights <- weights + weight
                sum <- Lanes.fma weight r sum
                squares <- Lanes.fma (weight * r) r squares

            let shift, stretch =
                Vector512.Sum sum / Vector512.Sum weights, sqrt (Vector512.Sum squares / Vector512.Sum weights)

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

        let at (logDof: float) =
            centre
                values
                { Dof = exp logDof
                  Location = 0.0
                  Scale = if rms > 0.0 then rms else 1.0 }

        let grid = [| 0.5; 5.0; 50.0; 1e6 |] |> Array.map log
        at (Minimum.find 1e-3 grid (fun x -> -(logLikelihood (at x) values))).Argument
