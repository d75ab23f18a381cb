namespace Grizli.Functional.Core

/// What a fit takes for an instrument's beams when it is not told otherwise. Each instrument's record states its own,
/// and a beam carries them in its `Exposure`.
type internal InstrumentDefaults =
    {
        HighestRedshift: float
        /// Whether the range goes beyond `HighestRedshift`, to where [O II] leaves the band.
        FollowsOxygen: bool
        /// In ln(1 + z): of the whole grid, and around its minima. The first is about one and a half pixels, so that
        /// no line falls between two redshifts.
        ScanStep: float
        ZoomStep: float
        /// See `ScanRules`. It is off where we keep to Python grizli's numbers.
        IsThorough: bool
        /// FWHM in km/s: about as wide as a galaxy's gas and two thirds of a pixel make a line. A wider line overstates
        /// the fluxes of compact sources.
        LineFwhm: float
        /// Whether the grism tells [N II] from Hα, so that it is a free line.
        SplitsNitrogen: bool
        /// Arcseconds per pixel.
        MapScale: float
    }
