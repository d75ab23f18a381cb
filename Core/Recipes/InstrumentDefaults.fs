namespace Grizli.Functional.Core

/// The defaults of a fit, from those that an object's beams carry.
[<CompilationRepresentation(CompilationRepresentationFlags.ModuleSuffix)>]
module internal InstrumentDefaults =
    /// Python grizli's, which suit WFC3/IR. They serve any beam whose instrument states none.
    let usual: InstrumentDefaults =
        { HighestRedshift = Scan.defaults.High
          FollowsOxygen = false
          ScanStep = Scan.defaults.CoarseStep
          ZoomStep = Scan.defaults.FineStep
          IsThorough = false
          LineFwhm = Lines.DefaultFwhm
          SplitsNitrogen = false
          MapScale = Maps.defaults.Scale }

    /// The rest wavelength of [O II], in Å.
    [<Literal>]
    let private Oxygen = 3728.0

    let private ofExposure (exposure: Exposure) : InstrumentDefaults =
        let defaults = defaultArg exposure.FitDefaults usual

        match GrismRange.passband exposure.Band with
        | Some(struct (_, reddest)) when defaults.FollowsOxygen ->
            { defaults with
                HighestRedshift = max defaults.HighestRedshift (System.Math.Round(reddest / Oxygen - 1.0, 1)) }
        | _ -> defaults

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
