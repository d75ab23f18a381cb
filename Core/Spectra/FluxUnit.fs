namespace Grizli.Functional.Core

/// How a catalogue gives its fluxes.
type internal FluxUnit =
    /// This many erg/s/cm²/Å.
    | PerAngstrom of flam: float
    /// This many Jy.
    | Janskys of jy: float
    | AbMagnitude

module internal FluxUnit =
    /// The zero of AB magnitudes, in Jy.
    [<Literal>]
    let Maggie = 3630.780547701

    /// 1e-23 erg/s/cm²/Hz, times c in Å/s.
    [<Literal>]
    let private JanskyTimesC = 2.99792458e-5

    /// A value and its error as f_λ, through a filter of some pivot wavelength. Catalogues write ±99 for a missing value,
    /// which gives NaN.
    let rec toFlam (unit: FluxUnit) (pivot: float) (value: float) (error: float) : float * float =
        match unit with
        | _ when value = -99.0 -> nan, nan
        | PerAngstrom factor -> factor * value, factor * error
        | Janskys factor -> toFlam (PerAngstrom(factor * JanskyTimesC / (pivot * pivot))) pivot value error
        | AbMagnitude when abs value >= 90.0 -> nan, nan
        | AbMagnitude ->
            let flux = 10.0 ** (-0.4 * value)
            toFlam (Janskys Maggie) pivot flux (0.4 * log 10.0 * error * flux)
