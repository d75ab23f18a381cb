/// AB magnitudes, and f_λ in erg/s/cm²/Å at a pivot wavelength in Å.
module internal Grizli.Functional.Core.AbSystem

/// Å/s
[<Literal>]
let LightSpeed = 2.99792458e18

[<Literal>]
let private Zero = 48.6

/// The flux density of magnitude zero, in Jy: about 3631.
let zeroInJanskys: float = 1e23 * 10.0 ** (-0.4 * Zero)

let flux (pivot: float) (magnitude: float) : float =
    10.0 ** (-0.4 * (magnitude + Zero)) * LightSpeed / (pivot * pivot)

/// Infinite unless the flux is positive.
let magnitude (pivot: float) (flux: float) : float =
    if flux > 0.0 then
        -2.5 * log10 (flux * pivot * pivot / LightSpeed) - Zero
    else
        infinity
