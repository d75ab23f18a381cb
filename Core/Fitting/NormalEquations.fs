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

/// One thread's buffers for fitting some observations at many redshifts. The other members work at the redshift of the
/// last call of `Assemble`.
[<Sealed>]
type internal Workspace(observations: Observation[], set: TemplateSet, fitBackground: bool) =
    let width = set.Width

    let most (size: Observation -> int) =
        observations |> Array.map size |> Array.fold max 0

    let assembler =
        GramAssembler(Array.map GramAssembler.binningOf observations, observations |> Array.map _.Normal, set)

    let unused = Array.zeroCreate<float> width
    let spectrum = Array.zeroCreate<float> (most _.Bins)
    let mutable scratch = Array.zeroCreate<float> (most _.Response.ScratchLength)
    let model = Array.zeroCreate<float> (most _.Data.Values.Length)

    let backgrounds =
        observations
        |> Array.map (fun o -> if fitBackground then o.Background else None)

    let bin (index: int) (coefficients: float[]) =
        Kernels.multiply observations[index].Bins width (assembler.Binned index) coefficients spectrum

    /// Σ ρ(r) of one observation as a function of Huber's limit, with the model of the spectrum that was binned last.
    let losses (index: int) (level: float) =
        let observation = observations[index]
        let data = observation.Data
        observation.Response.Apply spectrum scratch model
        let column = defaultArg data.Background data.Values // without a background, the level is zero
        fun (delta: float) -> Kernels.huberSum delta data.Values model level column data.RootWeight

    member _.Assemble(z: float) : NormalEquations =
        let projected, coupling =
            Array.zeroCreate<float> width, Array.zeroCreate (observations.Length * width)

        let project (index: int) (f: float[]) =
            let data = observations[index].Projected

            match backgrounds[index] with
            | Some terms -> struct (terms.WithBins, coupling, index * width)
            | None -> struct (data, unused, 0)
            |> Kernels.addRowSums width f (struct (data, projected, 0))

        { Size = width
          Gram = assembler.Gram(z, project)
          Projected = projected
          Coupling = coupling
          Backgrounds = backgrounds }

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
                    if scratch.Length < HuberOutliers.scratchLength outliers then
                        scratch <- Array.zeroCreate (HuberOutliers.scratchLength outliers)

                    HuberOutliers.excess outliers observations[index].Data spectrum levels[index] scratch
                | None -> nan

            if System.Double.IsNaN sparse then
                let loss = losses index levels[index]
                sum <- sum + (loss infinity - loss delta)
            else
                sum <- sum + sparse

        sum

    /// For each observation, the model of the templates at its fitted data.
    member _.Models(coefficients: float[]) : float[][] =
        let padded = Array.zeroCreate width
        System.Array.Copy(coefficients, padded, coefficients.Length)

        observations
        |> Array.mapi (fun index observation ->
            bin index padded
            Observation.predict spectrum observation)
