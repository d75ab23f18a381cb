/// Templates of Gaussian emission lines.
module internal Grizli.Functional.Core.Lines

[<Literal>]
let SpeedOfLight = 299792.458 // km/s

/// In km/s: about the blur of a compact galaxy through Hubble's grisms.
[<Literal>]
let DefaultFwhm = 1200.0

/// 2 √(2 ln 2)
[<Literal>]
let FwhmPerSigma = 2.3548200450309493

/// A Gaussian of unit flux, sampled every 0.1 σ and zero beyond 5.3 σ, where it is under 1e-6 of its peak. Its samples
/// reach far to both sides, since a bin counts only if they cover it.
let gaussian (centre: float) (sigma: float) : Spectrum =
    if not (sigma > 0.0 && centre > 6.0 * sigma && centre < 1e8) then
        Check.fail $"a line cannot have its centre at {centre} Å and a σ of {sigma} Å"

    let wave =
        Array.concat
            [ [| 0.0 |]
              Array.init 107 (fun i -> centre + 0.1 * float (i - 53) * sigma)
              [| 1e9 |] ]

    let shape =
        Array.init 109 (fun i ->
            if abs (i - 54) < 53 then
                exp (-0.005 * pown (float (i - 54)) 2)
            else
                0.0)

    Spectrum.scale
        (1.0 / Curves.integral wave shape)
        { WavelengthValue = wave
          FluxValue = shape }

/// An entry of the table, with unit flux in all, at a width in km/s.
let template (fwhm: float) (entry: LineTable.Entry) : Template =
    Check.positive "the lines' FWHM" fwhm
    let total = Array.sumBy snd entry.Parts

    let part (centre: float, ratio: float) =
        gaussian centre (centre * fwhm / SpeedOfLight / FwhmPerSigma)
        |> Spectrum.scale (ratio / total)

    { Template.create (Template.LinePrefix + entry.Name) (Spectrum.sum (Array.map part entry.Parts)) with
        Fwhm = Some fwhm }

let complexes (fwhm: float) : Template[] =
    LineTable.complexes |> Array.map (template fwhm)

let free (fwhm: float) : Template[] =
    LineTable.free |> Array.map (template fwhm)

let named (fwhm: float) (name: string) : Template = template fwhm (LineTable.find name)
