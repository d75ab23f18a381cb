/// Galaxy, star or quasar: the evidence of the spectra for the last two, and the probability of each.
module internal Grizli.Functional.Core.Classes

/// A source is more likely a point than not if its half-light radius is under this many pixels. Real stars have 1.1
/// to 1.3 in WFC3/IR.
[<Literal>]
let private PointRadius = 1.38

/// The probability of each class before the spectra are seen. Most bright points are stars, and most faint ones are
/// compact galaxies. A few extended sources are double stars, or quasars in their hosts.
let prior (magnitude: float option) (halfLightRadius: float) : ClassProbabilities =
    let point = 1.0 / (1.0 + exp ((halfLightRadius - PointRadius) / 0.07))
    let bright = 1.0 / (1.0 + 10.0 ** (0.4 * (defaultArg magnitude 23.0 - 23.0)))
    let star, quasar = 1e-4 + 0.85 * point * bright, 1e-3 + 0.08 * point * sqrt bright

    { GalaxyValue = 1.0 - star - quasar
      StarValue = star
      QuasarValue = quasar }

/// The probabilities, from ln of the evidence for a galaxy, a star and a quasar. No set of templates fits a bright
/// source exactly, so large differences count for less than their face value.
let posterior (before: ClassProbabilities) (galaxy: float, star: float, quasar: float) : ClassProbabilities =
    let best = List.max [ galaxy; star; quasar ]

    let weigh (share: float) (own: float) =
        share * exp (ColourEvidence.heavyTailed (2.0 * (best - own)))

    let g, s, q =
        weigh before.Galaxy galaxy, weigh before.Star star, weigh before.Quasar quasar

    { GalaxyValue = g / (g + s + q)
      StarValue = s / (g + s + q)
      QuasarValue = q / (g + s + q) }

/// The σ of the change in a star's or a quasar's slope, and in its curvature, as fractions of its flux at an end of the
/// spectra.
let private slopeError, private curvatureError = 0.25, 0.08

/// The changes in a spectrum over the cells when its slope and its curvature change by 1 σ. `logs` are the cells' ln λ.
let private bends (logs: float[]) (spectrum: float[]) : float[][] =
    let low, high = Array.min logs, Array.max logs
    let places = logs |> Array.map (fun at -> (2.0 * at - low - high) / (high - low))

    [| Array.map2 (fun x flux -> slopeError * x * flux) places spectrum
       Array.map2 (fun x flux -> curvatureError * (2.0 * x * x - 1.0) * flux) places spectrum |]

/// Half of the time, the few stars at hand miss a real one by this share of its flux, at this spacing in ln λ.
let private starError, private starErrorStep = 0.04, 0.06

/// ln of the evidence for a star: the mean over the stars, each with a free flux, slope and curvature.
let starEvidence (stars: Template[]) (evidence: Evidence) : float =
    let groups = evidence.Spectra.Groups
    let logs, logGains = BeamGroup.logCentres groups, Marginal.logGains evidence.Spectra

    let ofStar (star: Template) =
        let cells =
            groups |> Array.collect (fun group -> Spectrum.means group.Edges star.Spectrum)

        let norm = sqrt (max 1e-300 (Kernels.dot cells (BeamGroup.multiply groups cells)))
        let shape = Array.map ((*) (evidence.Level * sqrt evidence.Weight / norm)) cells

        let mismatch =
            NoiseModel.triangles starErrorStep logs (Array.map ((*) starError) shape)

        let exact = Array.append [| shape |] (bends logs shape)
        let gains = logGains (Array.append exact mismatch)
        [| Array.sum gains[.. exact.Length - 1]; Array.sum gains |]

    Curves.logSum (Array.collect ofStar stars) - log (2.0 * float stars.Length)

/// Makes the function z ↦ ln p(spectra | quasar, z), for one thread. `set` is that of `Quasars.templates`.
let quasarLikelihood (set: TemplateSet) (evidence: Evidence) : unit -> float -> float =
    let marginal = evidence.Spectra

    let shapes =
        bends (BeamGroup.logCentres marginal.Groups) (Array.create marginal.Linear.Length evidence.Level)

    let ofBends = Array.sum (Marginal.logGains marginal shapes)

    let bent =
        { evidence with
            Spectra = Marginal.withSpectra shapes marginal }

    let isLine = Array.init set.TemplatesValue.Length (fun i -> i > 0)
    let problem = AmplitudeProblem.create bent (set, isLine)

    fun () ->
        let likelihood = AmplitudeLikelihood problem

        fun z ->
            let amplitudes = likelihood.At(z, true)

            ofBends
            + Array.sum (Array.init isLine.Length (fun i -> amplitudes.Integrate(i, 1.0)))
