/// A round stand-in for the PSF of Roman's Wide Field Instrument: a Gaussian core, and two Gaussians for its wings.
/// The widths and peaks are those that the Roman project publishes for its imaging filters, from the post-CDR optical
/// design (roman-technical-information, filter_parameters.ecsv, July 2024).
module internal Grizli.Functional.Core.RomanPsf

/// In arcseconds.
[<Literal>]
let private PixelScale = 0.11

/// The centres of F062, F087, F106, F129, F158, F184 and F213, in Å.
let private centres =
    [| 6200.0; 8690.0; 10600.0; 12930.0; 15770.0; 18420.0; 21250.0 |]

/// In arcseconds.
let private fwhms = [| 0.058; 0.073; 0.087; 0.106; 0.128; 0.146; 0.169 |]

/// The share of a star's light in the pixel on which it is centred.
let private peaks = [| 0.495; 0.484; 0.440; 0.369; 0.291; 0.214; 0.171 |]

/// Shares of the light, and σ in pixels. The core has the published FWHM, and the share that gives the published peak.
/// The wings' widths were chosen to give about the published number of noise pixels.
let private gaussiansAt (wave: float) : (float * float)[] =
    let sigma =
        Curves.interpolate centres fwhms wave / PixelScale / sqrt (8.0 * log 2.0)

    let wings = [| 0.7, 3.5 * sigma; 0.3, 9.0 * sigma |]

    let ofWings =
        wings
        |> Array.sumBy (fun (share, width) -> share * ChromaticPsf.peakShare width)

    let core =
        (Curves.interpolate centres peaks wave - ofWings)
        / (ChromaticPsf.peakShare sigma - ofWings)

    wings
    |> Array.map (fun (share, width) -> (1.0 - core) * share, width)
    |> Array.append [| core, sigma |]

/// The PSF from 0.62 to 2.125 µm, out to 24 pixels.
let create () : ChromaticPsf =
    let waves =
        Array.init 25 (fun k -> centres[0] * (Array.last centres / centres[0]) ** (float k / 24.0))

    ChromaticPsf.ofGaussians 24 waves gaussiansAt
