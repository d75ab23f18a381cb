namespace Grizli.Functional.Core

/// What a fit takes for an object when it is not told otherwise.
type internal InstrumentDefaults =
    {
        HighestRedshift: float
        /// In ln(1 + z): of the whole grid, and around its minima.
        ScanStep: float
        ZoomStep: float
        /// See `ScanRules`. It is off where we keep to Python grizli's numbers.
        IsThorough: bool
        /// FWHM in km/s.
        LineFwhm: float
        /// Whether the grism tells [N II] from Hα, so that it is a free line.
        SplitsNitrogen: bool
        /// Arcseconds per pixel.
        MapScale: float
    }

module internal InstrumentDefaults =
    /// Those of WFC3/IR.
    let usual: InstrumentDefaults =
        { HighestRedshift = Scan.defaults.High
          ScanStep = Scan.defaults.CoarseStep
          ZoomStep = Scan.defaults.FineStep
          IsThorough = false
          LineFwhm = Lines.DefaultFwhm
          SplitsNitrogen = false
          MapScale = Maps.defaults.Scale }

    /// The step is about one and a half pixels, so that no line falls between two redshifts. The range ends where [O II]
    /// leaves the band, unless the usual one goes further. A line is about as wide as a galaxy's gas and two thirds of
    /// a pixel make it: a wider one overstates the fluxes of compact sources.
    let private ofExposure (exposure: Exposure) : InstrumentDefaults =
        let reaching =
            match GrismRange.passband exposure.Band with
            | Some(struct (_, reddest)) ->
                { usual with
                    HighestRedshift = max usual.HighestRedshift (System.Math.Round(reddest / 3728.0 - 1.0, 1)) }
            | None -> usual

        match exposure.Instrument, exposure.Grism with
        | "NIRCAM", _ ->
            { reaching with
                ScanStep = 0.0004
                ZoomStep = 0.00004
                IsThorough = true
                LineFwhm = 230.0
                SplitsNitrogen = true
                MapScale = 0.06 }
        | "WFI", ("GRISM" | "G150") ->
            { reaching with
                ScanStep = 0.001
                ZoomStep = 0.0001
                IsThorough = true
                LineFwhm = 250.0
                SplitsNitrogen = true }
        | "NIRISS", _ ->
            { reaching with
                LineFwhm = 600.0
                MapScale = 0.06 }
        | "ACS", _ ->
            { usual with
                IsThorough = true
                LineFwhm = 800.0
                MapScale = 0.05 }
        | "WFC3", "G280" ->
            { usual with
                IsThorough = true
                LineFwhm = 500.0
                MapScale = 0.04 }
        | _ -> usual

    /// With several instruments, the widest range and the finest of all else.
    let ofTarget (target: Target) : InstrumentDefaults =
        match target.BeamsValue |> Array.map (_.Exposure >> ofExposure) with
        | [||] -> usual
        | each ->
            { Array.minBy _.ScanStep each with
                IsThorough = each |> Array.exists _.IsThorough
                HighestRedshift = each |> Array.map _.HighestRedshift |> Array.max
                LineFwhm = each |> Array.map _.LineFwhm |> Array.min
                MapScale = each |> Array.map _.MapScale |> Array.min }
