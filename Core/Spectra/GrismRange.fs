namespace Grizli.Functional.Core

/// The wavelengths over which a band's spectra are binned and stacked, and the step of those products. All in Å.
[<RequireQualifiedAccess>]
type internal GrismRange =
    { Bluest: float
      Reddest: float
      Step: float }

module internal GrismRange =
    /// Python grizli's figures, so that products line up with its own. Stacks are written in this order.
    let private known: (string * float * float * float)[] =
        [| "G280", 2000.0, 8000.0, 14.0 // Hubble. Python grizli stops at 4000 Å, short of much that is fitted.
           "G800L", 5450.0, 10200.0, 40.0
           "G102", 7700.0, 11800.0, 23.0
           "G141", 10600.0, 17300.0, 46.0
           "F090W", 7600.0, 10400.0, 45.0 // NIRISS
           "F115W", 9700.0, 13200.0, 45.0
           "F140M", 12000.0, 16000.0, 45.0
           "F150W", 12800.0, 17200.0, 45.0
           "F158M", 12800.0, 17200.0, 45.0
           "F200W", 16800.0, 23000.0, 45.0
           "CLEARP", 7600.0, 23000.0, 45.0
           "F250M", 24000.0, 26500.0, 20.0 // NIRCam
           "F277W", 25000.0, 32000.0, 20.0
           "F356W", 30500.0, 41000.0, 20.0
           "F300M", 27700.0, 32300.0, 20.0
           "F335M", 31000.0, 36000.0, 20.0
           "F360M", 34000.0, 38500.0, 20.0
           "F410M", 38000.0, 43800.0, 20.0
           "F430M", 41000.0, 44500.0, 20.0
           "F460M", 45000.0, 48000.0, 20.0
           "F480M", 46000.0, 50500.0, 20.0
           "F444W", 38200.0, 50800.0, 20.0
           "F322W2", 24200.0, 40900.0, 20.0
           "GRISM", 9800.0, 19800.0, 11.0 // Roman
           "G150", 9800.0, 19800.0, 11.0
           "BLUE", 8000.0, 12000.0, 10.0 // Euclid
           "RED", 11000.0, 19000.0, 14.0 |]

    /// A band's place among the stacks. Unknown ones come last.
    let rank (band: string) : int =
        known
        |> Array.tryFindIndex (fun (name, _, _, _) -> name = band)
        |> Option.defaultValue known.Length

    /// The table's wavelengths for a band.
    let passband (band: string) : struct (float * float) option =
        Array.tryItem (rank band) known
        |> Option.map (fun (_, bluest, reddest, _) -> struct (bluest, reddest))

    /// The median step from column to column.
    let nativeStep (optics: Disperser) : float =
        optics.Labels.Trace.WavelengthValue
        |> Array.pairwise
        |> Array.map (fun (a, b) -> abs (b - a))
        |> MathNet.Numerics.Statistics.ArrayStatistics.MedianInplace

    /// Where the beams have 1% of their peak sensitivity, and three columns more.
    let private measure (beams: Beam[]) : GrismRange =
        let step = beams |> Array.averageBy (fun beam -> nativeStep beam.Disperser)
        Check.positive "the dispersion" step

        let lit =
            [| for beam in beams do
                   let labels = beam.Disperser.Labels
                   let limit = 0.01 * Array.max labels.Sensitivity

                   for c in 0 .. labels.Sensitivity.Length - 1 do
                       if labels.Sensitivity[c] >= limit then
                           labels.Trace.WavelengthValue[c] |]

        { GrismRange.Bluest = max step (Array.min lit - 3.0 * step)
          Reddest = Array.max lit + 3.0 * step
          Step = step }

    /// The table's entry for beams of one band. They are measured instead if it has none, or plainly means another grism.
    let ofBeams (beams: Beam[]) : GrismRange =
        let own = measure beams

        match Array.tryItem (rank beams[0].Exposure.Band) known with
        | Some(_, bluest, reddest, step) when
            bluest < own.Reddest
            && reddest > own.Bluest
            && abs (log (step / own.Step)) < log 3.0
            ->
            { GrismRange.Bluest = bluest
              Reddest = reddest
              Step = step }
        | _ -> own

    /// The dispersion angle in whole degrees, by which beams are grouped; 0 for a beam without a WCS.
    let angleOf (beam: Beam) : float =
        Beam.dispersionAngle beam |> Option.map round |> Option.defaultValue 0.0
