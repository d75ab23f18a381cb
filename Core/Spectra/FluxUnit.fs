namespace Grizli.Functional.Core

/// How a catalogue gives its fluxes.
type internal FluxUnit =
    /// This many erg/s/cm²/Å.
    | PerAngstrom of flam: float
    /// This many Jy.
    | Janskys of jy: float
    | AbMagnitude

module internal FluxUnit =
    /// 1e-23 erg/s/cm²/Hz, times c in Å/s.
    let private janskyTimesC = 1e-23 * AbSystem.LightSpeed

    let private missingMarks =
        [| -99.0
           -99.9
           -99.99
           -99.999
           -999.0
           -999.9
           -999.99
           -9999.0
           -9999.9
           -99999.0 |]

    /// Whether a value is one that catalogues write for "missing", such as -99 or -99.9, in single or double precision.
    let isMissing (value: float) : bool =
        missingMarks |> Array.exists (fun mark -> float32 mark = float32 value)

    /// A value and its error as f_λ, through a filter of some pivot wavelength. A missing value gives NaN, and so does a
    /// magnitude of 99.
    let rec toFlam (unit: FluxUnit) (pivot: float) (value: float) (error: float) : float * float =
        match unit with
        | _ when isMissing value -> nan, nan
        | PerAngstrom factor -> factor * value, factor * error
        | Janskys factor -> toFlam (PerAngstrom(factor * janskyTimesC / (pivot * pivot))) pivot value error
        | AbMagnitude when abs value >= 90.0 -> nan, nan
        | AbMagnitude ->
            let flux = 10.0 ** (-0.4 * value)
            toFlam (Janskys AbSystem.zeroInJanskys) pivot flux (0.4 * log 10.0 * error * flux)

    /// The f_λ of one unit of a flux density, at a wavelength.
    let flamOfOne (unit: FluxUnit) (wave: float) : float = fst (toFlam unit wave 1.0 0.0)

    /// As `toFlam`, for an error that has a unit of its own.
    let pairToFlam (unit: FluxUnit) (errorUnit: FluxUnit) (pivot: float) (value: float) (error: float) : float * float =
        let flux, errorInSameUnit = toFlam unit pivot value error

        match errorUnit with
        | _ when errorUnit = unit -> flux, errorInSameUnit
        | AbMagnitude -> flux, 0.4 * log 10.0 * error * abs flux
        | _ -> flux, error * flamOfOne errorUnit pivot

    /// A spectrum's values as f_λ. Unlike a catalogue's, none of them stands for "missing".
    let spectrumToFlam (unit: FluxUnit) (wave: float[]) (values: float[]) : float[] =
        let convert (at: float) (value: float) =
            match unit with
            | AbMagnitude -> 10.0 ** (-0.4 * value) * flamOfOne (Janskys AbSystem.zeroInJanskys) at
            | _ -> value * flamOfOne unit at

        Array.map2 convert wave values
