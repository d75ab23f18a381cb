/// Stacks of many galaxies in their rest frames, and the lines in them. Wavelengths are vacuum Å at rest.
[<RequireQualifiedAccess>]
module Grizli.Functional.Core.RestFrame

/// The weighted mean of some fits' spectra, less their continua, in bins of one step from low to high. Each spectrum is
/// first divided by its normalisation. A fit without a redshift, or of zero weight, is left out.
let stackWith
    (normalisation: ObjectFit -> float)
    (weight: ObjectFit -> float)
    (low: float, high: float, step: float)
    (fits: ObjectFit seq)
    : RestStack =
    fits
    |> Seq.map (fun fit -> struct (fit, lazy (normalisation fit), lazy (weight fit)))
    |> RestStacking.create (low, high, step)

/// The plain mean, in which a line has the mean of the galaxies' fluxes, in erg/s/cm².
let stack (low: float, high: float, step: float) (fits: ObjectFit seq) : RestStack =
    stackWith (fun _ -> 1.0) (fun _ -> 1.0) (low, high, step) fits

/// The flux above the continuum between two wavelengths, and its 1 σ error.
let lineFlux (low: float, high: float) (stack: RestStack) : float * float = RestStacking.lineFlux (low, high) stack

/// The flux in one window over that in another, and its 1 σ error.
let lineRatio (numerator: float * float) (denominator: float * float) (stack: RestStack) : float * float =
    RestStacking.lineRatio numerator denominator stack
