namespace Grizli.Functional.Core

open System

/// An object's spectra, as the calibrated method needs them at every redshift.
[<NoComparison; ReferenceEquality>]
type internal Evidence =
    {
        Spectra: Marginal
        /// The scale of the source's f_λ: the mean, or the error of the mean if that is larger.
        Level: float
        /// Σ (model of unit f_λ / σ)²
        Weight: float
        /// The bluest and the reddest fitted wavelength.
        Range: float * float
        /// The mean f_λ and its error. None if the spectra have no continuum.
        Continuum: (float * float) option
    }

    member evidence.Middle: float = 0.5 * (fst evidence.Range + snd evidence.Range)

/// What the threads of a calibrated scan share: a set of templates, and an evidence in the form that assembles them.
[<NoComparison; ReferenceEquality>]
type internal AmplitudeProblem =
    {
        Source: Evidence
        Templates: TemplateSet
        /// The templates whose unit is that of `LinePrior`. The unit of the others is the σ of their prior.
        IsLine: bool[]
        /// For each group of beams. Its probes are the data, and then the terms of low rank.
        Inputs: GramInput[]
        /// If there is one, the continua are taken from it.
        Continua: ContinuumTable option
    }

/// Gives the likelihood of a set's amplitudes at any redshift. Its buffers are one thread's.
[<Sealed>]
type internal AmplitudeLikelihood(problem: AmplitudeProblem) =
    /// The prior σ of the sum of the continua, as a fraction of the source's level. A continuum's amplitude may be
    /// negative: real galaxies lie a little outside the mixtures of any templates, and a hard limit would turn that
    /// into confidence in a wrong redshift.
    [<Literal>]
    static let ContinuumScatter = 0.9

    let evidence, isLine, width =
        problem.Source, problem.IsLine, problem.Templates.Width

    let lineUnit, updates =
        LinePrior.unitFlux evidence.Level evidence.Middle, evidence.Spectra.LowRank.Length

    let assembler = GramAssembler(problem.Inputs, problem.Templates)
    let known, chosen = Array.copy assembler.DenseSums, Array.zeroCreate<int> width

    let units, probed =
        Array.zeroCreate<float> width, Array.zeroCreate<float> (updates * width)

    let gram, lowRankGram =
        Array.zeroCreate<float> (width * width), Array.zeroCreate<float> (width * width)

    let findUnits () =
        let mutable others = 0

        for i in 0 .. isLine.Length - 1 do
            if not isLine[i] && assembler.Norm i > 1e-280 then
                others <- others + 1

        for i in 0 .. isLine.Length - 1 do
            let own = assembler.Norm i

            units[i] <-
                if isLine[i] then
                    (if own * lineUnit * lineUnit > 1e-14 then lineUnit else 0.0)
                elif own > 1e-280 then
                    ContinuumScatter * evidence.Level * sqrt (evidence.Weight / float others)
                    / sqrt own
                else
                    0.0

    /// The amplitudes of the templates that reach the data, or of all if it `keepsAll`. They hold until the next call.
    member _.At(z: float, keepsAll: bool) : Amplitudes =
        match problem.Continua with
        | Some table when ContinuumTable.interpolate table z known -> assembler.Assemble(z, known, None)
        | _ -> assembler.Assemble z

        findUnits ()
        let mutable count = 0

        for i in 0 .. isLine.Length - 1 do
            if keepsAll || units[i] > 0.0 then
                chosen[count] <- i
                count <- count + 1

        let size = Lanes.padded count
        let among = ReadOnlySpan(chosen, 0, count)
        let linear, own = Array.zeroCreate size, Array.zeroCreate size
        Array.Clear(gram, 0, size * size)
        Array.Clear(lowRankGram, 0, size * size)
        Array.Clear(probed, 0, updates * size)
        assembler.CopyGram(among, size, gram)
        assembler.AddProbed(0, among, linear, 0)

        for i in 0 .. count - 1 do
            own[i] <- units[chosen[i]]
            assembler.CopyProbed(chosen[i], struct (1, updates), probed, struct (i, size))

        for first in 0 .. Quads.Count .. count - 1 do
            Kernels.addFourRows
                (struct (probed, first, size))
                (struct (probed, 0, updates))
                size
                lowRankGram
                (first * size)

        Kernels.addScaled (size * size) -1.0 (struct (lowRankGram, 0)) gram 0
        Amplitudes(gram, linear, own)

    /// The template, in the set, of one of the last amplitudes.
    member _.Template(amplitude: int) : int = chosen[amplitude]

    /// The spectrum of some coefficients over the beam groups, at the redshift of the last call of `At`.
    member _.Spectrum(coefficients: float[]) : float[] =
        evidence.Spectra.Groups
        |> Array.mapi (fun index group ->
            let cells = Array.zeroCreate group.Cells
            assembler.Binned.Spectrum(index, coefficients, cells)
            cells)
        |> Array.concat

module internal AmplitudeProblem =
    let create (evidence: Evidence) (set: TemplateSet, isLine: bool[]) : AmplitudeProblem =
        let probes = Array.append [| evidence.Spectra.Linear |] evidence.Spectra.LowRank

        { Source = evidence
          Templates = set
          IsLine = isLine
          Inputs =
            evidence.Spectra.Groups
            |> Array.map (fun group ->
                { Binning = Binning(group.Edges, group.Bluest, group.Reddest)
                  Form = Band group.Half
                  Probes = Probes.create 0 (struct (group.Start, group.Cells)) probes })
          Continua = None }

    /// The same problem with its continua tabulated, if a scan of some ascending redshifts gains by that.
    let tabulate (work: Work) (grid: float[]) (problem: AmplitudeProblem) : AmplitudeProblem =
        let start () =
            let assembler = GramAssembler(problem.Inputs, problem.Templates)

            fun (z: float) ->
                assembler.Assemble z
                Array.copy assembler.DenseSums

        if
            problem.Templates.DenseWidth > 0
            && ContinuumTable.isWorthwhile problem.Inputs grid
        then
            { problem with
                Continua = Some(ContinuumTable.create work problem.Templates problem.Inputs grid start) }
        else
            problem
