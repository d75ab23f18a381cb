namespace Grizli.Functional.Core

/// All that bears on an object's redshift and class, apart from a galaxy's likelihood in the spectra.
[<NoComparison; ReferenceEquality>]
type internal Testimony =
    {
        Magnitude: float option
        ClassPrior: ClassProbabilities
        Colours: ColourEvidence option
        /// ln of the spectra's evidence for a star.
        StarEvidence: float
        /// Samples in ln(1 + z) of the spectra's ln likelihood for a quasar.
        QuasarSamples: float[] * float[]
        /// The factor on every variance of the spectra: see `Evidence.inflation`.
        VarianceFactor: float
        /// The σ of the wavelengths' zero point, in ln λ.
        WavelengthBlur: float
        /// Whether the user gave a prior on the redshift. It takes the place of ours.
        HasPrior: bool
        /// The probability that the spectra's features are not the source's.
        Doubt: float
    }

/// Joins the spectra, the photometry and the priors into p(z) and the probabilities of the classes.
module internal Verdict =
    /// The share of objects whose spectra hold a fault that no nuisance parameter covers, and the factor by which that
    /// raises their variances. This lets good photometry overrule a spectrum that contradicts it.
    let private faultyShare, private faultyVariance = 0.03, 10.0

    /// ln ∫ exp(f) dz over a grid.
    let private logIntegral (logWidths: float[]) (logs: float[]) : float =
        Curves.logSum (Array.map2 (+) logWidths logs)

    /// The ln likelihood of the spectra as a mixture: as it stands, with inflated errors, and with no information.
    /// The evidence under the prior is unchanged. `logMasses` are ln of the prior's masses, which sum to 1.
    let robust (doubt: float) (logMasses: float[]) (logs: float[]) : float[] =
        let faulty = logs |> Array.map (fun value -> value / faultyVariance)
        let whole = logIntegral logMasses logs
        let asItStands = log ((1.0 - doubt) * (1.0 - faultyShare))

        let asFaulty =
            log ((1.0 - doubt) * faultyShare) + whole - logIntegral logMasses faulty

        let asVoid = log doubt + whole

        Array.init logs.Length (fun i ->
            Curves.logAdd (Curves.logAdd (asItStands + logs[i]) (asFaulty + faulty[i])) asVoid)

    /// A smooth curve through some samples, or their one value.
    let private through (xs: float[], ys: float[]) (points: float[]) : float[] =
        if xs.Length > 3 then
            Curves.akima xs ys points
        else
            Array.create points.Length (Array.average ys)

    /// One class's evidence, and ln of its p(z) without any prior of the user's.
    let private ofClass
        (testimony: Testimony)
        (prior: float -> float)
        (ofColours: ColourEvidence -> float[])
        (logZs: float[])
        (logLikelihoods: float[])
        : float * float[] =
        let grid = logZs |> Array.map (fun logZ -> exp logZ - 1.0)
        let density = Array.map prior grid
        let masses = Posterior.masses grid density
        let total = Array.sum masses
        let logMasses = masses |> Array.map (fun mass -> log (mass / total))

        let spectra =
            logLikelihoods
            |> Array.map (fun value -> value / testimony.VarianceFactor)
            |> AdaptiveGrid.blur testimony.WavelengthBlur logZs
            |> robust testimony.Doubt logMasses

        let logs =
            match testimony.Colours with
            | Some colours -> Array.map2 (+) spectra (through (colours.Nodes, ofColours colours) logZs)
            | None -> spectra

        let evidence = logIntegral logMasses logs

        evidence,
        (logs, density)
        ||> Array.map2 (fun value own -> value - evidence + (if testimony.HasPrior then 0.0 else log (own / total)))

    /// The classes' probabilities, and ln p(z) up to a constant and without any prior of the user's, from a galaxy's ln
    /// likelihood in the spectra. p(z) is that of a galaxy or a quasar: it takes the source not to be a star.
    let reach (testimony: Testimony) (logZs: float[]) (logLikelihoods: float[]) : ClassProbabilities * float[] =
        let galaxy, asGalaxy =
            ofClass testimony (MagnitudePrior.ofGalaxy testimony.Magnitude) _.AsGalaxy logZs logLikelihoods

        let quasar, asQuasar =
            through testimony.QuasarSamples logZs
            |> ofClass testimony MagnitudePrior.ofQuasar _.AsQuasar logZs

        let star =
            testimony.StarEvidence / testimony.VarianceFactor
            + (testimony.Colours |> Option.map _.AsStar |> Option.defaultValue 0.0)

        let classes = Classes.posterior testimony.ClassPrior (galaxy, star, quasar)
        let ofGalaxy, ofQuasar = log classes.Galaxy, log classes.Quasar
        classes, Array.map2 (fun g q -> Curves.logAdd (ofGalaxy + g) (ofQuasar + q)) asGalaxy asQuasar
