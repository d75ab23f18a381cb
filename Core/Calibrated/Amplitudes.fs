namespace Grizli.Functional.Core

open System
open System.Runtime.Intrinsics
open Grizli.Functional.Core.Lanes

/// The Gaussian likelihood exp(h·x − ½ xᵀ G x) of the templates' amplitudes at one redshift, each in a unit of its own.
/// They are integrated out one by one, in place, by Gauss and Jordan's sweep. Those that are left keep such a likelihood.
[<Sealed>]
type internal Amplitudes(gram: float[], linear: float[], units: float[]) =
    let size = linear.Length

    do
        need (size * size) gram
        need (padded size) units

        for i in 0 .. size - 1 do
            linear[i] <- linear[i] * units[i]

            for lanes in 0 .. size / Count - 1 do
                let at = i * size + lanes * Count
                store gram at (load gram at * splat units i * load units (lanes * Count))

    /// Zero for a template that reaches no data.
    member _.Units: float[] = units

    member _.Gram(i: int, j: int) : float = gram[i * size + j]
    member _.Linear(i: int) : float = linear[i]

    /// Integrates over one amplitude with a prior of 0 ± `sigma` units, and gives ln of the factor that this leaves.
    member _.Integrate(k: int, sigma: float) : float =
        let precision, own = 1.0 / (sigma * sigma), linear[k]
        let pivot = Math.Max(0.0, gram[k * size + k]) + precision
        let inverse = 1.0 / pivot

        for i in 0 .. size - 1 do
            let share = gram[i * size + k] * inverse

            if i <> k && share <> 0.0 then
                for lanes in 0 .. size / Count - 1 do
                    addTo
                        gram
                        (i * size + lanes * Count)
                        (Vector512.Create -share * load gram (k * size + lanes * Count))

                gram[i * size + k] <- share
                linear[i] <- linear[i] - share * own

        for j in 0 .. size - 1 do
            gram[k * size + j] <- gram[k * size + j] * inverse

        gram[k * size + k] <- -inverse
        linear[k] <- own * inverse
        0.5 * (own * own * inverse + log (precision * inverse))

    /// Once all are integrated out: their means, as coefficients of the templates …
    member _.Means: float[] = Array.map2 (*) linear units

    /// … and the covariance of two.
    member _.Covariance(i: int, j: int) : float =
        -gram[i * size + j] * units[i] * units[j]
