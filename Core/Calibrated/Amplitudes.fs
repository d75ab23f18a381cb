namespace Grizli.Functional.Core

open System
open System.Runtime.Intrinsics
open Grizli.Functional.Core.Lanes

/// The Gaussian likelihood exp(h·x − ½ xᵀ G x) of the templates' amplitudes x at one redshift, each in its own unit.
/// The sweep operator (Gauss–Jordan elimination) integrates them out one at a time, in place. The remaining amplitudes
/// keep a likelihood of the same form.
[<Sealed>]
type internal Amplitudes(gram: float[], linear: float[], units: float[]) =
    let size = linear.Length

    do Kernels.scaleBoth size units gram linear

    /// The unit of each amplitude. It is zero for a template that reaches no data.
    member _.Units: float[] = units

    member _.Gram(i: int, j: int) : float = gram[i * size + j]
    member _.Linear(i: int) : float = linear[i]

    /// Integrates over amplitude k with a Gaussian prior of 0 ± `sigma` units. Returns ln of the factor that this
    /// contributes to the evidence.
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

    /// The posterior means, as coefficients of the templates. Valid once all amplitudes are integrated out.
    member _.Means: float[] = Array.map2 (*) linear units

    /// The posterior covariance of two coefficients. Valid once all amplitudes are integrated out.
    member _.Covariance(i: int, j: int) : float =
        -gram[i * size + j] * units[i] * units[j]
