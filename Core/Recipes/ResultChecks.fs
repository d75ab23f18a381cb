/// Signs that a fit's fluxes or wavelengths are wrong, though its redshift may be right.
module internal Grizli.Functional.Core.ResultChecks

/// Lines that the bounded solver has clipped. One that has hardly any data under it reaches a bound by chance. `remark`
/// ends the message.
let ofLineBounds (remark: string) (fit: TemplateFit) : Warning[] =
    let isAt (bound: float) (line: LineFlux) =
        abs (line.Flux / bound - 1.0) < 1e-6 && abs bound > 5.0 * line.Error

    [| for bound in [ Solve.MostLineFlux; Solve.LeastLineFlux ] do
           let clipped =
               [ for line in fit.Lines do
                     if isAt bound line then
                         line.Name ]

           if fit.Rules.Solver = Solver.Bounded && not clipped.IsEmpty then
               Warning.lineOnBound (
                   $"""the flux of {String.concat ", " clipped} is clipped at the solver's bound of {bound:g3} erg/s/cm²"""
                   + remark
               ) |]

/// The share of the lines' light that a fit may miss, and the σ at which it must be seen to.
let private missedShare, private missedSigmas = 0.25, 10.0

/// The systematic error is a share of the data. Under a very bright line it leaves the weight to the faintest pixels, and
/// a template that is wider than the line is scaled down to fit those. The stated errors alone then show the lost light.
/// `residuals` are the fit's, by beam.
let ofBrightLines (data: Dataset) (fit: TemplateFit, residuals: float[][]) : Warning[] =
    let errorAt (masked: MaskedBeam) (i: int) =
        float masked.Beam.Error.Cells[masked.Cells[i]]

    let isBright (masked: MaskedBeam) =
        let peak = Curves.indexOfMax masked.Data
        data.Rules.SystematicError * masked.Data[peak] > errorAt masked peak

    [| if Array.exists isBright data.Beams then
           let mutable power, missed = 0.0, 0.0

           for masked, lines, left in Array.zip3 data.Beams (Dataset.byBeam data (TemplateFit.lineModel fit)) residuals do
               for i in 0 .. lines.Length - 1 do
                   if data.Rules.SystematicError * lines[i] > 0.5 * errorAt masked i then
                       let weighted = lines[i] * masked.Weight[i] / pown (errorAt masked i) 2
                       power <- power + weighted * lines[i]
                       missed <- missed + weighted * left[i] / masked.RootWeight[i]

           if missed > missedShare * power && missed > missedSigmas * sqrt power then
               Warning.brightLine (
                   $"the brightest lines hold {1.0 + missed / power:F1} times their fitted flux, "
                   + "as the systematic error takes the weight from their cores; give --sys-err 0"
               ) |]

/// Apertures and segments that miss light put the spectra within this factor of the photometry.
[<Literal>]
let private PlausibleScale = 2.5

/// A scale between the spectra and the photometry that only a wrong unit or a wrong source explains.
let ofPhotometricScale (data: Dataset) : Warning[] =
    match data.Target.SpectrumScale, Dataset.spectra data with
    | Some coefficients, spectra when spectra.Length > 0 && data.Target.Photometry.Length > 0 ->
        let middle =
            spectra
            |> Array.averageBy (fun o -> 0.5 * (o.Response.Bluest + o.Response.Reddest))

        let scale = Target.scaleAt coefficients middle

        [| if scale > PlausibleScale || scale < 1.0 / PlausibleScale then
               Warning.photometryScale
                   $"the spectra are {scale:g3} times the photometry, and all fluxes are scaled to it; check the photometry's unit" |]
    | _ -> [||]

/// Photometry is poorly fitted if the mean square of its residuals, in σ, is above this.
[<Literal>]
let private PoorMeanSquare = 25.0

/// Warns if a fit of the spectra and the photometry together misses the photometry. `residuals` are the fit's.
let ofPhotometry (data: Dataset) (residuals: float[]) : Warning[] =
    let points = data.Target.Photometry.Length

    [| if points > 0 then
           let meanSquare =
               residuals[residuals.Length - points ..] |> Array.averageBy (fun r -> r * r)

           if meanSquare > PoorMeanSquare then
               Warning.poorPhotometry
                   $"the model misses the photometry by {sqrt meanSquare:F0} σ (rms); check its unit, or give --scale-photometry" |]

/// Warns if the photometry, fitted by itself, suits no template or is far from the spectra's brightness.
let ofColours (colours: ColourEvidence) : Warning[] =
    [| if colours.Chi2PerBand > PoorMeanSquare then
           Warning.poorPhotometry
               $"every template misses the photometry by {sqrt colours.Chi2PerBand:F0} σ (rms) or more"

       match colours.SpectrumRatio with
       | Some(ratio, error) when
           ratio - 3.0 * error > PlausibleScale
           || ratio + 3.0 * error < 1.0 / PlausibleScale
           ->
           Warning.poorPhotometry
               $"the spectra are {ratio:g3} times the photometry; check its unit, and that it is this source's"
       | _ -> () |]

/// A position is far from the light if it is this many pixels from the centroid, and this share of the rms width.
[<Literal>]
let private FarPixels = 1.5

[<Literal>]
let private FarWidths = 0.5

/// The distance in pixels from a source's position to the centroid of its light, along the rows and in all, and the
/// light's rms radius on one axis.
let private offsetOfLight (optics: Disperser) : (float * float * float) option =
    let stamp, centre = optics.Stamp, Source.centre optics.Source
    let mutable total, x, y, squares = 0.0, 0.0, 0.0, 0.0

    for cell in 0 .. stamp.Light.Length - 1 do
        let light = max 0.0 stamp.Light[cell]
        let dx = float (stamp.Box.Column + cell % stamp.Box.Columns) - centre.X
        let dy = float (stamp.Box.Row + cell / stamp.Box.Columns) - centre.Y
        total <- total + light
        x <- x + light * dx
        y <- y + light * dy
        squares <- squares + light * (dx * dx + dy * dy)

    if total > 0.0 && optics.Point.IsNone then
        let distance = System.Double.Hypot(x, y) / total
        Some(abs x / total, distance, sqrt (max 0.0 (0.5 * (squares / total - distance * distance))))
    else
        None

/// The fit follows the thumbnail, but the wavelengths of extracted spectra hold for light at the catalogue's position.
let ofCentring (target: Target) : Warning[] =
    let far =
        [| for beam in target.BeamsValue do
               let optics = beam.Disperser
               let waves = optics.Labels.Trace.WavelengthValue
               let step = abs (waves[waves.Length / 2] - waves[waves.Length / 2 - 1])

               match offsetOfLight optics with
               | Some(along, distance, width) when
                   distance > max (FarPixels * float optics.Setup.Grow) (FarWidths * width)
                   ->
                   distance / float optics.Setup.Grow, along * step
               | _ -> () |]

    [| if 2 * far.Length > target.BeamsValue.Length then
           Warning.offCentre (
               $"the catalogue's position lies {Array.averageBy fst far:F1} pixels from the source's light, "
               + $"which shifts the wavelengths of its 1D spectra and stacks by up to {Array.max (Array.map snd far):F0} Å"
           ) |]
