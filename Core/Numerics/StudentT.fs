namespace Grizli.Functional.Core

open System
open MathNet.Numerics

/// Student's t distribution, which describes residuals with heavier tails than a Gaussian's.
[<Struct>]
type internal StudentT =
    { Freedom: float
      Location: float
      Scale: float }

module internal StudentT =
    let logLikelihood (t: StudentT) (values: float[]) : float =
        let gamma = SpecialFunctions.GammaLn

        let norm =
            gamma (0.5 * (t.Freedom + 1.0))
            - gamma (0.5 * t.Freedom)
            - 0.5 * log (Math.PI * t.Freedom)

        let inverse = 1.0 / (t.Scale * t.Scale * t.Freedom)
        let mutable sum = 0.0

        for value in values do
            sum <- sum + log (1.0 + (value - t.Location) * (value - t.Location) * inverse)

        float values.Length * (norm - log t.Scale) - 0.5 * (t.Freedom + 1.0) * sum

    /// The best location and scale at a given freedom, by reweighted means (Kent, Tyler and Vardi 1994).
    let private centre (values: float[]) (start: StudentT) : StudentT =
        let rec refine rounds (t: StudentT) =
            let mutable weights = 0.0
            let mutable first = 0.0
            let mutable second = 0.0

            for value in values do
                let r = (value - t.Location) / t.Scale
                let weight = 1.0 / (t.Freedom + r * r)
                weights <- weights + weight
                first <- first + weight * r
                second <- second + weight * r * r

            let shift, stretch = first / weights, sqrt (second / weights)

            let next =
                { t with
                    Location = t.Location + shift * t.Scale
                    Scale = max 1e-100 (stretch * t.Scale) }

            if rounds = 0 || abs shift + abs (stretch - 1.0) < 1e-7 then
                next
            else
                refine (rounds - 1) next

        refine 200 start

    /// The most likely distribution, with between 0.5 and a million degrees of freedom.
    let fit (values: float[]) : StudentT =
        let rms =
            sqrt (Array.sumBy (fun value -> value * value) values / float values.Length)

        let at (logFreedom: float) =
            centre
                values
                { Freedom = exp logFreedom
                  Location = 0.0
                  Scale = if rms > 0.0 then rms else 1.0 }

        let grid = [| 0.5; 5.0; 50.0; 1e6 |] |> Array.map log
        at (Minimum.find 1e-3 grid (fun x -> -(logLikelihood (at x) values))).Argument
