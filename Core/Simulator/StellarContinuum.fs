/// The continua of made-up galaxies and stars. They share nothing with the templates of a fit but the law of the dust.
module internal Grizli.Functional.Core.StellarContinuum

open System

/// Rest wavelengths, in steps of 600 km/s where there are absorption lines.
let private wave =
    Array.concat
        [ Curves.logGrid 899.0 2400.0 0.01
          Curves.logGrid 2405.0 9000.0 0.002
          Curves.logGrid 9020.0 60000.0 0.01 ]

/// Rough colours of single generations of stars: f_λ relative to 5500 Å, at these wavelengths.
let private anchors =
    [| 912.0
       1500.0
       2000.0
       2500.0
       2800.0
       3200.0
       3650.0
       3900.0
       4050.0
       4300.0
       4600.0
       5500.0
       7000.0
       10000.0
       12500.0
       16000.0
       20000.0
       30000.0
       60000.0 |]

/// Age in Gyr, the depths of the Balmer lines and of the metal lines, and the colours.
let private generations =
    [| 0.005,
       0.10,
       0.0,
       [| 50.0
          27.0
          12.5
          6.6
          4.9
          3.4
          2.35
          2.55
          2.45
          2.0
          1.68
          1.0
          0.50
          0.19
          0.10
          0.055
          0.027
          0.007
          5e-4 |]
       0.05,
       0.25,
       0.05,
       [| 3.0
          8.0
          4.7
          2.9
          2.3
          1.75
          1.35
          2.15
          2.15
          1.82
          1.54
          1.0
          0.58
          0.30
          0.18
          0.11
          0.06
          0.017
          1.2e-3 |]
       0.3,
       0.45,
       0.15,
       [| 0.01
          0.95
          0.95
          0.72
          0.72
          0.76
          0.72
          1.70
          1.85
          1.62
          1.41
          1.0
          0.62
          0.32
          0.20
          0.12
          0.065
          0.018
          1.3e-3 |]
       1.0,
       0.35,
       0.5,
       [| 1e-3
          0.02
          0.13
          0.17
          0.27
          0.46
          0.54
          1.02
          1.24
          1.22
          1.20
          1.0
          0.73
          0.45
          0.29
          0.18
          0.10
          0.027
          2e-3 |]
       3.0,
       0.15,
       0.85,
       [| 1e-3
          0.005
          0.015
          0.05
          0.13
          0.30
          0.42
          0.60
          0.82
          0.85
          1.01
          1.0
          0.86
          0.63
          0.44
          0.30
          0.16
          0.042
          3e-3 |]
       10.0,
       0.08,
       1.0,
       [| 4e-3
          0.008
          0.008
          0.017
          0.06
          0.19
          0.30
          0.40
          0.58
          0.66
          0.90
          1.0
          0.97
          0.82
          0.61
          0.44
          0.24
          0.06
          4.5e-3 |] |]

/// Centre, σ and relative depth.
let private balmer =
    [| 6565.0, 12.0, 0.6
       4863.0, 12.0, 0.9
       4342.0, 11.0, 0.95
       4103.0, 11.0, 1.0
       3971.0, 10.0, 1.0
       3890.0, 9.0, 0.9
       3836.0, 8.0, 0.7 |]

/// Mg II, Mg I, CN, Ca II K and H, the G band, Fe I, Mg b, Fe I, Na D, TiO and the Ca II triplet.
let private metals =
    [| 2800.0, 14.0, 0.55
       2853.0, 8.0, 0.4
       3840.0, 22.0, 0.3
       3935.0, 8.0, 0.55
       3970.0, 8.0, 0.45
       4305.0, 12.0, 0.25
       4385.0, 9.0, 0.15
       5170.0, 35.0, 0.17
       5270.0, 10.0, 0.08
       5894.0, 12.0, 0.13
       7170.0, 80.0, 0.06
       8544.0, 25.0, 0.08
       8665.0, 18.0, 0.08 |]

let private absorption (lines: (float * float * float)[]) : float[] =
    wave
    |> Array.map (fun at ->
        lines
        |> Array.sumBy (fun (centre, sigma, depth) -> depth * exp (-0.5 * pown ((at - centre) / sigma) 2)))

let private hydrogenDepth, metalDepth = absorption balmer, absorption metals

/// A generation of stars of solar composition.
let private generation (hydrogen: float) (metal: float) (colours: float[]) : float[] =
    let smooth =
        Curves.akima (Array.map log anchors) (Array.map log colours) (Array.map log wave)

    smooth
    |> Array.mapi (fun i level -> exp level * (1.0 - hydrogen * hydrogenDepth[i]) * (1.0 - metal * metalDepth[i]))

/// The built-in generations, from the youngest.
let private builtIn =
    generations
    |> Array.map (fun (_, hydrogen, metal, colours) -> generation hydrogen metal colours)

/// Prepares a user's continua to be mixed in place of the built-in ones: normalised to 1 at 5500 Å, and sorted from the
/// bluest.
let library (continua: Spectrum[]) : float[][] =
    let relative (spectrum: Spectrum) =
        let means = Spectrum.means (Spectrum.edgesAround wave) spectrum
        let visual = Curves.interpolate wave means 5500.0
        Check.positive "the flux at 5500 Å of a continuum to simulate with" visual
        means |> Array.map (fun value -> value / visual)

    continua
    |> Array.map relative
    |> Array.sortBy (fun flux -> -(Curves.interpolate wave flux 3500.0))

/// What sets a galaxy's continuum.
[<NoComparison; ReferenceEquality>]
type Stars =
    {
        /// Shares of the light at 5500 Å.
        Mixture: (float * float[])[]
        /// A(V), in magnitudes.
        Dust: float
        /// The power of wavelength by which the dust's law departs from a starburst's.
        Greyness: float
        /// The power of wavelength that stands in for the stars' composition.
        Tilt: float
    }

/// A passive galaxy has old stars and little dust. `ages` is a `library`, or empty.
let draw (ages: float[][]) (isPassive: bool) (dust: float) (random: Random) : Stars =
    let ages = if ages.Length = 0 then builtIn else ages

    let middle, width =
        if isPassive then
            RandomStreams.between 0.65 1.0 random, 0.1
        else
            RandomStreams.between 0.1 0.55 random, RandomStreams.between 0.2 0.4 random

    let weights =
        Array.init ages.Length (fun k ->
            let fraction = float k / float (max 1 (ages.Length - 1))

            exp (-0.5 * pown ((fraction - middle) / width) 2)
            * RandomStreams.scatter 0.3 random)

    let total = Array.sum weights

    { Mixture = Array.zip (weights |> Array.map (fun weight -> weight / total)) ages
      Dust = dust
      Greyness = RandomStreams.normal -0.1 0.12 random
      Tilt = RandomStreams.normal 0.0 0.08 random }

/// The fraction of the light that leaves a galaxy, through so many magnitudes at 5500 Å.
let throughDust (av: float) (greyness: float) (rest: float) : float =
    10.0 ** (-0.4 * av * Continua.attenuation rest * (rest / 5500.0) ** greyness)

/// What the forest of Lyman α lets through (Madau 1995, ApJ 441, 18), and nothing beyond the Lyman limit.
let private throughForest (z: float) (rest: float) : float =
    if rest >= 1216.0 then 1.0
    elif rest < 912.0 then 0.0
    else exp (-0.0036 * (rest * (1.0 + z) / 1216.0) ** 3.46)

/// Observed f_λ, in units of its own, over at least the given observed wavelengths or as far as the stars shine.
let galaxy (stars: Stars) (z: float) (low: float) (high: float) : Spectrum =
    let first = Curves.interval wave (low / (1.0 + z))
    let rest = wave[first .. Curves.interval wave (high / (1.0 + z)) + 1]

    let flux (i: int) (at: float) =
        let mutable sum = 0.0

        for share, light in stars.Mixture do
            sum <- sum + share * light[first + i]

        sum
        * (at / 5500.0) ** stars.Tilt
        * throughDust stars.Dust stars.Greyness at
        * throughForest z at

    Spectrum.redshift
        z
        { WavelengthValue = rest
          FluxValue = Array.mapi flux rest }

/// A black body. Below 3800 K it has the water bands of a red dwarf, and above that the lines of metals or of hydrogen.
let star (kelvin: float) : Spectrum =
    let water = Math.Clamp((3800.0 - kelvin) / 2500.0, 0.0, 0.5)
    let hydrogen = 0.5 * exp (-0.5 * pown (log (kelvin / 9000.0) / 0.3) 2)
    let metal = Math.Clamp((8000.0 - kelvin) / 3500.0, 0.0, 1.0)

    let flux (i: int) (at: float) =
        let band (centre: float) (sigma: float) =
            1.0 - water * exp (-0.5 * pown ((at - centre) / sigma) 2)

        Continua.planck kelvin at
        * band 14200.0 600.0
        * band 18800.0 800.0
        * band 27000.0 1500.0
        * (1.0 - hydrogen * hydrogenDepth[i])
        * (1.0 - metal * metalDepth[i])

    { WavelengthValue = wave
      FluxValue = Array.mapi flux wave }
