/// Analytic continua, for when no stellar population models are at hand. They have the broad colours and the breaks of
/// galaxies, and no absorption lines.
module internal Grizli.Functional.Core.Continua

type private Population =
    {
        Age: string
        /// Of the black body that gives the optical and infrared light, in K.
        Temperature: float
        /// f_λ of the hot stars (∝ λ^−2.3) at 5500 Å, over the black body's.
        HotStars: float
        /// The fractions of the black body's light that are lost below 3700 Å, 4000 Å and 2700 Å.
        BalmerBreak: float
        MetalBreak: float
        Blanketing: float
    }

let private populations =
    let population age temperature hot balmer metal blanketing =
        { Age = age
          Temperature = temperature
          HotStars = hot
          BalmerBreak = balmer
          MetalBreak = metal
          Blanketing = blanketing }

    [| population "10 Myr" 5500.0 12.0 0.0 0.0 0.0
       population "100 Myr" 8000.0 0.5 0.6 0.05 0.2
       population "1 Gyr" 7000.0 0.005 0.5 0.25 0.6
       population "10 Gyr" 4700.0 0.002 0.1 0.4 0.7 |]

/// A(λ) / A(V) of a starburst (Calzetti et al. 2000, ApJ 533, 682), held at zero beyond its end near 3 µm.
let attenuation (wave: float) : float =
    let x = 1e4 / max wave 912.0

    let terms =
        if wave < 6300.0 then
            [| -2.156; 1.509; -0.198; 0.011 |]
        else
            [| -1.857; 1.040 |]

    max 0.0 (1.0 + 2.659 / 4.05 * Curves.polynomial terms x)

/// A black body's f_λ, in any units. hc/k is 1.4388e8 Å K.
let planck (kelvin: float) (wave: float) : float =
    1.0 / (pown wave 5 * (exp (min 600.0 (1.4388e8 / (wave * kelvin))) - 1.0))

/// f_λ, about 1 at 5500 Å without dust.
let private flux (stars: Population) (av: float) (wave: float) : float =
    let glow = planck stars.Temperature

    let below (edge: float) (width: float) (lost: float) =
        1.0 - 0.5 * lost * (1.0 - tanh ((wave - edge) / width))

    let breaks =
        below 3740.0 70.0 stars.BalmerBreak
        * below 3990.0 30.0 stars.MetalBreak
        * below 2750.0 200.0 stars.Blanketing

    let hot = stars.HotStars * (wave / 5500.0) ** -2.3 * below 912.0 10.0 1.0

    (breaks * glow wave / glow 5500.0 + hot) / (1.0 + stars.HotStars)
    * 10.0 ** (-0.4 * av * attenuation wave)

/// Four ages, each with no dust and with A(V) = 1.5, from 100 Å to 100 µm.
let builtIn () : Template[] =
    let wave = Curves.logGrid 100.0 1e6 0.003

    [| for stars in populations do
           for av in [ 0.0; 1.5 ] do
               let dust = if av > 0.0 then ", dusty" else ""
               Template.create $"analytic {stars.Age}{dust}" (Spectrum.sample wave (flux stars av)) |]
