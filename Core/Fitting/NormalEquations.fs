namespace Grizli.Functional.Core

/// The normal equations at one redshift, for the templates' coefficients x and one background b for each observation.
/// They minimise Σ ‖√W (d − D F x − b c)‖², where F holds the binned templates, D is the observation's response, c the
/// shape of its background, and N = DᵀWD. The size is the set's padded width; the spare variables have zero rows.
[<NoComparison; ReferenceEquality>]
type internal NormalEquations =
    {
        Size: int
        /// Σ Fᵀ N F
        Gram: float[]
        /// Σ Fᵀ Dᵀ W d
        Projected: float[]
        /// A row for each observation: Fᵀ Dᵀ W c for its background column c, or zeros.
        Coupling: float[]
        /// For each observation, if its background is fitted.
        Backgrounds: BackgroundTerms option[]
    }

module internal NormalEquations =
    /// Each observation has four rows of probes to itself. The first is its data, and the second its background.
    let inputs (fitBackground: bool) (observations: Observation[]) : GramInput[] =
        observations
        |> Array.mapi (fun index observation ->
            let response = observation.Response

            { Binning = Binning(response.Edges, response.Bluest, response.Reddest)
              Form = observation.Normal
              Probes =
                match observation.Background with
                | Some terms when fitBackground -> [| observation.Projected; terms.WithBins |]
                | _ -> [| observation.Projected |]
                |> Probes.create (Quads.Count * index) (struct (0, observation.Bins)) })

    /// Leaves out the templates that are not kept, by taking their norms: the solver passes over a template without one.
    let keepInPlace (isKept: int -> bool) (count: int) (equations: NormalEquations) : unit =
        for i in 0 .. count - 1 do
            if not (isKept i) then
                equations.Gram[i * (equations.Size + 1)] <- 0.0

/// One thread's buffers for fitting some observations at many redshifts. The other members work at the redshift of the
/// last call of `Assemble`.
[<Sealed>]
type internal Workspace(observations: Observation[], set: TemplateSet, fitBackground: bool) =
    let width = set.Width

    let most (size: Observation -> int) =
        observations |> Array.map size |> Array.fold max 0

    let assembler =
        GramAssembler(NormalEquations.inputs fitBackground observations, set)

    let templates = Array.init set.TemplatesValue.Length id
    let spectrum = Array.zeroCreate<float> (most _.Bins)
    let mutable scratch = Array.zeroCreate<float> (most _.Response.ScratchLength)
    let model = Array.zeroCreate<float> (most _.Data.Values.Length)

    let backgrounds =
        observations
        |> Array.map (fun o -> if fitBackground then o.Background else None)

    let bin (index: int) (coefficients: float[]) =
        assembler.Binned.Spectrum(index, coefficients, spectrum)

    /// Σ ρ(r) of one observation as a function of Huber's limit, with the model of the spectrum that was binned last.
    let losses (index: int) (level: float) =
        let observation = observations[index]
        let data = observation.Data
        observation.Response.Apply spectrum scratch model
        let column = defaultArg data.Background data.Values // without a background, the level is zero
        fun (delta: float) -> Kernels.huberSum delta data.Values model level column data.RootWeight

    let newEquations () =
        { Size = width
          Gram = Array.zeroCreate (width * width)
          Projected = Array.zeroCreate width
          Coupling = Array.zeroCreate (observations.Length * width)
          Backgrounds = backgrounds }

    let reused = lazy newEquations ()

    let fill (equations: NormalEquations) =
        System.Array.Clear equations.Projected
        System.Array.Clear equations.Coupling
        assembler.CopyGram(templates, width, equations.Gram)

        for index in 0 .. observations.Length - 1 do
            assembler.AddProbed(Quads.Count * index, templates, equations.Projected, 0)

            if backgrounds[index].IsSome then
                assembler.AddProbed(Quads.Count * index + 1, templates, equations.Coupling, index * width)

        equations

    member _.Assembler: GramAssembler = assembler

    member _.Assemble(z: float) : NormalEquations =
        assembler.Assemble z
        fill (newEquations ())

    /// The equations with the continua's part from a `ContinuumTable`. They hold until the next call, and no model can
    /// be made of them.
    member _.Assemble(z: float, known: float[], pooled: GramAssembler option) : NormalEquations =
        assembler.Assemble(z, known, pooled)
        fill reused.Value

    /// Goes to a redshift for its models alone, without the equations.
    member _.MoveTo(z: float) : unit =
        assembler.Binned.MoveTo z

        for index in 0 .. observations.Length - 1 do
            assembler.Binned.RebinNext index

    /// Σ ρ(r) over all data. `delta` is Huber's, or infinite for plain χ².
    member _.Chi2(delta: float, coefficients: float[], levels: float[]) : float =
        let mutable sum = 0.0

        for index in 0 .. observations.Length - 1 do
            bin index coefficients
            sum <- sum + losses index levels[index] delta

        sum

    /// Prepares `HuberExcess`, from any one model as the reference.
    member _.HuberOutliers(delta: float, coefficients: float[], levels: float[]) : HuberOutliers option[] =
        observations
        |> Array.mapi (fun index observation ->
            bin index coefficients
            HuberOutliers.create delta observation spectrum[.. observation.Bins - 1] levels[index])

    /// The amount by which Huber's loss is less than χ².
    member _.HuberExcess(delta: float, known: HuberOutliers option[], coefficients: float[], levels: float[]) : float =
        let mutable sum = 0.0

        for index in 0 .. observations.Length - 1 do
            bin index coefficients

            let sparse =
                match known[index] with
                | Some outliers ->
                    if scratch.Length < outliers.ScratchLength then
                        scratch <- Array.zeroCreate outliers.ScratchLength

                    HuberOutliers.excess outliers observations[index].Data spectrum levels[index] scratch
                | None -> nan

            if System.Double.IsNaN sparse then
                let loss = losses index levels[index]
                sum <- sum + (loss infinity - loss delta)
            else
                sum <- sum + sparse

        sum

    /// As `Chi2`, but sooner, from the `plain` sum of squares that the equations give. That may be NaN.
    member this.Chi2From
        (plain: float, delta: float, known: HuberOutliers option[], x: float[], levels: float[])
        : float =
        let excess =
            if delta < infinity && plain > 0.0 then
                this.HuberExcess(delta, known, x, levels)
            else
                0.0

        if excess < 0.5 * plain then
            plain - excess
        else
            this.Chi2(delta, x, levels)

    /// For each observation, the model of the templates at its fitted data.
    member _.Models(coefficients: float[]) : float[][] =
        observations
        |> Array.mapi (fun index observation ->
            bin index coefficients
            Observation.predict spectrum observation)
