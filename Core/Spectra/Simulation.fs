/// Made-up observations whose truth is known. The same seed gives the same pixels.
module internal Grizli.Functional.Core.Simulation

open System

/// A Gaussian galaxy of the given total f_λ, whose segment ends at 3 σ. It sits (xCenter, yCenter) short of the reference pixel.
let gaussianSource (size: int) (sigma: float) (flux: float) (xCenter: float) (yCenter: float) : Source =
    let radius2 (cell: int) =
        let x, y =
            float (cell % size - size / 2 + 1) + xCenter, float (cell / size - size / 2 + 1) + yCenter

        (x * x + y * y) / (sigma * sigma)

    let light =
        Array.init (size * size) (fun cell ->
            if radius2 cell <= 9.0 then
                exp (-0.5 * radius2 cell)
            else
                0.0)

    let total = Array.sum light

    { Source.whole 1L 500 500 (Grid(size, size, light |> Array.map (fun value -> float32 (flux * value / total)))) with
        XCenter = xCenter
        YCenter = yCenter }

/// A standard normal deviate, by Box and Muller's method.
let normal (random: Random) : float =
    sqrt (-2.0 * log (1.0 - random.NextDouble()))
    * cos (2.0 * Math.PI * random.NextDouble())

/// A beam of a source whose total f_λ is `spectrum`, with Gaussian noise of `sigma` in every pixel.
let beam (seed: int) (sigma: float) (spectrum: Spectrum) (optics: Disperser) : Beam =
    let random = Random seed
    let model = Disperser.model (InputSpectrum.total spectrum) optics
    let uniform (value: 'T) = model |> Grid.map (fun _ -> value)

    let exposure =
        { Beam.unnamed "IDEAL" with
            Name = $"simulated {seed}"
            Seconds = 1000.0 }

    let sci = model |> Grid.map (fun rate -> float32 (rate + sigma * normal random))
    Beam.create optics exposure (Some 1.0) (sci, uniform (float32 sigma), uniform 0, uniform 0.0f)

/// The galaxy of `demoTarget`: its redshift, and its lines' fluxes in erg/s/cm².
[<Literal>]
let DemoRedshift = 2.137

let demoLines: (string * float)[] =
    [| "OIII", 3e-16; "Hb", 6e-17; "Hg", 2.8e-17; "OII", 1.5e-16 |]

/// A star-forming galaxy of about 23rd magnitude, in some dithered exposures through the ideal grism.
let demoTarget (exposures: int) : Target =
    let stars = Spectrum.redshift DemoRedshift (Continua.builtIn ()).[2].Spectrum
    let brightness = 3.5e-19

    let lines =
        demoLines
        |> Array.map (fun (name, flux) ->
            (Lines.named Lines.DefaultFwhm name).Spectrum
            |> Spectrum.redshift DemoRedshift
            |> Spectrum.scale flux)

    let spectrum =
        Spectrum.sum (Array.append [| Spectrum.scale (brightness / Spectrum.valueAt stars 14000.0) stars |] lines)

    Array.init exposures (fun i ->
        let phase (turns: float) = (float i * turns) % 1.0 - 0.5

        gaussianSource 32 1.6 brightness (phase 0.618) (phase 0.414)
        |> Disperser.create Configuration.ideal "A" Disperser.defaults
        |> beam (i + 1) 0.035 spectrum)
    |> Target.create "demo" None [||]
