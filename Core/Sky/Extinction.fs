/// Dust in the Milky Way, after Fitzpatrick (1999, PASP 111, 63). x is the wavenumber in 1/µm.
module internal Grizli.Functional.Core.Extinction

open MathNet.Numerics.Interpolation

[<Literal>]
let DefaultRv = 3.1

/// A(λ) / E(B−V) below 2700 Å: a line, the 2175 Å bump and the far-ultraviolet rise.
let private ultraviolet (rv: float) (x: float) : float =
    let slope = -0.824 + 4.717 / rv
    let bump = x * x / (pown (x * x - 4.596 * 4.596) 2 + pown (0.99 * x) 2)
    let far = max 0.0 (x - 5.9)

    rv + 2.030 - 3.007 * slope
    + slope * x
    + 3.23 * bump
    + 0.41 * far * far * (0.5392 + 0.05644 * far)

/// A(λ) / E(B−V) against wavelength in Å. Above 2700 Å it is a natural spline through nine anchors.
let curve (rv: float) : float -> float =
    Check.positive "R_V" rv

    let anchors =
        [| infinity, 0.0
           26500.0, 0.26469 * rv / 3.1
           12200.0, 0.82925 * rv / 3.1
           6000.0, Curves.polynomial [| -0.422809; 1.00270; 2.13572e-4 |] rv
           5470.0, Curves.polynomial [| -5.13540e-2; 1.00216; -7.35778e-5 |] rv
           4670.0, Curves.polynomial [| 0.700127; 1.00184; -3.32598e-5 |] rv
           4110.0, Curves.polynomial [| 1.19456; 1.01707; -5.46959e-3; 7.97809e-4; -4.45636e-5 |] rv
           2700.0, ultraviolet rv (1e4 / 2700.0)
           2600.0, ultraviolet rv (1e4 / 2600.0) |]

    let spline =
        CubicSpline.InterpolateNaturalSorted(anchors |> Array.map (fun (wave, _) -> 1e4 / wave), Array.map snd anchors)

    fun wave ->
        let x = 1e4 / max wave 910.0

        if wave < 2700.0 then
            ultraviolet rv x
        else
            spline.Interpolate x

/// The fraction of light that gets through, against wavelength in Å.
let transmission (ebv: float) (rv: float) : float -> float =
    if ebv = 0.0 then
        fun _ -> 1.0
    else
        let magnitudes = curve rv
        fun wave -> 10.0 ** (-0.4 * ebv * magnitudes wave)
