/// The emission lines of made-up galaxies, whose ratios follow the gas's excitation and the dust, with scatter.
module internal Grizli.Functional.Core.NebularLines

open System

/// Each line's flux over Hβ's before dust, against an excitation from 0 (rich in metals) to 1 (poor), and its scatter in
/// powers of ten. Hydrogen is case B at 10,000 K; the others run along the star-forming sequence.
let private ratios: (string * (float -> float) * float)[] =
    let steady (ratio: float) (_: float) = ratio

    let running (rich: float) (poor: float) (excitation: float) = rich * (poor / rich) ** excitation

    [| "Ha", steady 2.86, 0.0
       "NII", running 1.4 0.1, 0.12
       "SII", running 0.9 0.25, 0.12
       "Hb", steady 1.0, 0.0
       "OIII", running 0.6 9.0, 0.12
       "OII", (fun excitation -> 3.3 * exp (-2.5 * pown (excitation - 0.5) 2)), 0.13
       "Hg", steady 0.468, 0.0
       "Hd", steady 0.259, 0.0
       "NeIII-3867", running 0.04 0.55, 0.15
       "OI-6302", steady 0.08, 0.2
       "HeI-5877", steady 0.11, 0.08
       "SIII", running 0.55 0.75, 0.15
       "HeI-1083", running 0.2 0.45, 0.15
       "PaG", steady 0.0901, 0.0
       "PaB", steady 0.163, 0.0
       "PaA", steady 0.336, 0.0
       "BrB", steady 0.045, 0.0
       "BrA", steady 0.080, 0.0
       "Lya", running 0.2 4.0, 0.4 |]

let names: string[] = ratios |> Array.map (fun (name, _, _) -> name)

/// Fluxes relative to Hα's, seen through so many magnitudes of dust at 5500 Å.
let draw (excitation: float) (dust: float) (random: Random) : (string * float)[] =
    let fluxes =
        ratios
        |> Array.map (fun (name, ratio, dex) ->
            let rest = fst (LineTable.find name).Parts[0]

            ratio excitation
            * RandomStreams.scatter dex random
            * StellarContinuum.throughDust dust 0.0 rest)

    Array.zip names (fluxes |> Array.map (fun flux -> flux / fluxes[0]))

/// The lines that lie within some observed wavelengths, each with its flux, at a width in km/s.
let spectra (fwhm: float) (z: float) (low: float) (high: float) (lines: (string * float)[]) : Spectrum[] =
    [| for name, flux in lines do
           let parts = (LineTable.find name).Parts

           for rest, ratio in parts do
               let centre = rest * (1.0 + z)
               let sigma = centre * fwhm / Lines.SpeedOfLight / Lines.FwhmPerSigma

               if flux <> 0.0 && centre + 6.0 * sigma > low && centre - 6.0 * sigma < high then
                   Spectrum.scale (flux * ratio / Array.sumBy snd parts) (Lines.gaussian centre sigma) |]
