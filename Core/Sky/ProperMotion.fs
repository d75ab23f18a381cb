/// Stars move along great circles. Parallax and radial velocity are left out.
module internal Grizli.Functional.Core.ProperMotion

open System

/// The Julian year of a modified Julian date.
let yearOfMjd (mjd: float) : float = 2000.0 + (mjd - 51544.5) / 365.25

/// The Julian year of an epoch that a catalogue gives as a year, a modified Julian date or a Julian date.
let year (epoch: float) : float =
    if epoch > 2e6 then yearOfMjd (epoch - 2400000.5)
    elif epoch > 1e4 then yearOfMjd epoch
    else epoch

/// Where a star is after so many years. Its motion is in mas a year, and `east` includes cos δ. If any of the three is
/// not known, it stays.
let move (years: float) (east: float) (north: float) (star: SkyPoint) : SkyPoint =
    if Double.IsFinite(years + east + north) then
        Outline.offset star (years * east / 1000.0) (years * north / 1000.0)
    else
        star
