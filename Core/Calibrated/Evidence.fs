namespace Grizli.Functional.Core

open System
open System.Runtime.CompilerServices

/// The Bayesian evidence at a redshift:
///     p(data | z) = ∫ p(data | z, θ) p(θ) dθ
/// where θ holds the backgrounds, the errors of the contamination, the template error, the continua, and the line
/// fluxes under `LinePrior`. The model is linear in θ and the priors are Gaussian mixtures, so the integral is
/// analytic.
[<CompilationRepresentation(CompilationRepresentationFlags.ModuleSuffix)>]
module internal Evidence =
    /// The template error, as two linear splines. Each has an rms, as a fraction of the source's level, and a knot
    /// spacing in ln λ. The first is for stellar features, the second for dust and flux calibration.
    let private templateErrors = [ 0.015, 0.04; 0.03, 0.25 ]

    /// A stack that has no model of its contamination may hold its neighbours' smooth light. That error is a linear
    /// spline with this spacing in ln λ. It is half of the source's level, or one column's error if that is less.
    [<Literal>]
    let private UnknownNeighbourStep = 0.1

    let private smoothErrors (level: float) (data: Dataset) (groups: BeamGroup[]) : float[][] =
        let logs = BeamGroup.logCentres groups

        let lacksNeighbours (index: int) =
            let beam = data.Beams[index].Beam
            Beam.isStack beam && Array.forall ((=) 0.0f) beam.Contamination.Cells

        [| for size, step in templateErrors do
               yield! NoiseModel.triangles step logs (Array.create logs.Length (size * level))

           for group in groups do
               if Array.forall lacksNeighbours group.BeamIndices then
                   yield!
                       NoiseModel.columnErrors groups group
                       |> Array.map (fun error -> error * level / (level + 2.0 * error))
                       |> NoiseModel.triangles UnknownNeighbourStep logs |]

    /// For a dataset that has beams. `noises` are those of `SkyNoise.ofData`.
    let create (fitBackground: bool) (noises: SkyNoise[]) (data: Dataset, groups: BeamGroup[]) : Evidence =
        let marginal =
            Marginal.ofData fitBackground (data, groups) |> NoiseModel.apply noises

        let flat = Array.create marginal.Linear.Length 1.0
        let weight = Array.sum (BeamGroup.multiply marginal.Groups flat)
        let information = max (1e-6 * weight) (Array.sum (Marginal.multiply marginal flat))

        let continuum =
            if data.Beams |> Array.forall _.Beam.Median.IsSome then
                None
            else
                Some(max 0.0 (Array.sum marginal.Linear) / information, 1.0 / sqrt information)

        let level =
            match continuum with
            | Some(mean, error) -> Double.Hypot(mean, error)
            // The continuum of a typical emitter is well under the noise of a cell.
            | None -> 0.1 / sqrt (Array.max (Array.collect BeamGroup.diagonal marginal.Groups))

        { Spectra = Marginal.withSpectra (smoothErrors level data marginal.Groups) marginal
          Level = level
          Weight = weight
          Range =
            marginal.Groups |> Array.map _.Bluest |> Array.min, marginal.Groups |> Array.map _.Reddest |> Array.max
          Continuum = continuum }

    let private derived = ConditionalWeakTable<TemplateSet, TemplateSet * bool[]>()

    /// Replaces the set's lines that `LineTable` knows by the groups of `LinePrior`, which come last. Also returns
    /// which templates are those groups.
    let templates (set: TemplateSet) : TemplateSet * bool[] =
        let derive (set: TemplateSet) =
            let known, others =
                set.TemplatesValue
                |> Array.partition (fun one -> one.Kind = Line && (LineTable.tryFind (Template.lineName one)).IsSome)

            let fwhm = known |> Array.tryPick _.Fwhm |> Option.defaultValue Lines.DefaultFwhm

            let all =
                if known.Length = 0 then
                    set
                else
                    TemplateSet.create set.Igm (Array.append others (LinePrior.templates fwhm))

            all, Array.init all.TemplatesValue.Length (fun i -> i >= others.Length)

        derived.GetValue(set, derive)

    /// Makes the function z ↦ ln p(data | z). It has buffers of its own, so it is for one thread.
    let logLikelihood (expected: float -> LinePrior.Expectation) (problem: AmplitudeProblem) : float -> float =
        let likelihood, isLine = AmplitudeLikelihood problem, problem.IsLine
        let firstGroup, seen = isLine.Length - LinePrior.groupCount, ResizeArray()
        let ofLines = LinePrior.evaluator ()

        fun z ->
            let amplitudes = likelihood.At(z, false)
            let mutable sum = 0.0
            seen.Clear()

            for i in 0 .. amplitudes.Units.Length - 1 do
                if amplitudes.Units[i] > 0.0 then
                    if isLine[likelihood.Template i] then
                        seen.Add i
                    else
                        sum <- sum + amplitudes.Integrate(i, 1.0)

            let n = seen.Count
            let s, t, groups = Array.zeroCreate (n * n), Array.zeroCreate n, Array.zeroCreate n

            for i in 0 .. n - 1 do
                t[i] <- amplitudes.Linear seen[i]
                groups[i] <- likelihood.Template seen[i] - firstGroup

                for j in 0 .. n - 1 do
                    s[i * n + j] <- amplitudes.Gram(seen[i], seen[j])

            sum + ofLines (expected z) groups s (LinePrior.withoutDips s t)

    /// The σ, in Å of equivalent width, of the prior on a free line. It matters only where the data barely reach the
    /// line.
    [<Literal>]
    let private WidePriorWidth = 3000.0

    /// The amplitudes at a redshift with every line free, and the spectrum of any coefficients there.
    let solve (evidence: Evidence) (set: TemplateSet, isLine: bool[]) (z: float) : Amplitudes * (float[] -> float[]) =
        let likelihood = AmplitudeLikelihood(AmplitudeProblem.create evidence (set, isLine))
        let amplitudes = likelihood.At(z, true)

        for i in Array.init isLine.Length id |> Array.sortBy (fun i -> isLine[i], i) do
            if amplitudes.Units[i] > 0.0 then
                amplitudes.Integrate(i, (if isLine[i] then WidePriorWidth else 1.0)) |> ignore

        amplitudes, likelihood.Spectrum

    /// For pure noise, the mean of `squaredSigmas` is 1 with about this scatter. Only an excess beyond that inflates
    /// the errors.
    [<Literal>]
    let private NoiseMargin = 0.2

    /// The factor, at least 1, by which the variances are underestimated. It is the mean square of the signal to noise
    /// that a line would have in each cell of the residuals. So it responds to features that the templates
    /// lack, and to noise that the sky beside the trace does not show.
    let inflation (evidence: Evidence) (templates: TemplateSet * bool[]) (z: float) : float =
        let marginal, (amplitudes, spectrumOf) =
            evidence.Spectra, solve evidence templates z

        let product, variances =
            Marginal.multiply marginal (spectrumOf amplitudes.Means), Marginal.diagonal marginal

        let squaredSigmas =
            [| for group in marginal.Groups do
                   let own = Array.sub variances group.Start group.Cells
                   let least = 0.03 * Array.max own

                   for cell in group.Start .. group.Start + group.Cells - 1 do
                       if variances[cell] > max 0.0 least then
                           pown (marginal.Linear[cell] - product[cell]) 2 / variances[cell] |]

        // A cell counts for 4 σ at most, so that one unmodelled line does not inflate every error.
        let step (factor: float) (_: int) =
            max 1.0 ((squaredSigmas |> Array.averageBy (min (16.0 * factor))) - NoiseMargin)

        if squaredSigmas.Length > 0 then
            List.fold step 1.0 [ 1..8 ]
        else
            1.0
