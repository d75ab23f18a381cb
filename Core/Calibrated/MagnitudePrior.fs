/// What a source's brightness says of its redshift, before any spectrum is seen.
module internal Grizli.Functional.Core.MagnitudePrior

/// The share of each prior that is even in ln(1 + z) from z = 0 to 10. It lets a plain line overrule the rest.
[<Literal>]
let private Unusual = 0.08

/// The density in z of a Rayleigh distribution with some median, mixed with the unusual share.
let private density (median: float) (z: float) : float =
    let x = max 0.0 z / median

    (1.0 - Unusual) * 2.0 * log 2.0 * x / median * exp (-log 2.0 * x * x)
    + Prior.spreadEvenly Unusual z

/// The median redshift of galaxies against their magnitude: round figures after EAZY's prior for F160W.
let private magnitudes, private medians =
    Array.unzip [| 17.0, 0.15; 19.0, 0.38; 21.0, 0.82; 23.0, 1.3; 25.0, 1.75; 28.0, 2.8 |]

/// p(z) of a galaxy with an AB magnitude in the near infrared, if that is known.
let ofGalaxy (magnitude: float option) (z: float) : float =
    match magnitude with
    | Some known -> density (Curves.interpolate magnitudes medians known) z
    | None -> Prior.spreadEvenly 1.0 z

/// p(z) of a quasar, which depends little on its magnitude.
let ofQuasar (z: float) : float = density 1.7 z
