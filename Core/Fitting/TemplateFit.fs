namespace Grizli.Functional.Core

open System
open System.Collections.Generic

/// Which coefficients the covariance is taken over.
type internal Uncertainties =
    | Skip = 0
    | All = 1
    | NonZero = 2

type internal FitRules =
    {
        Solver: Solver
        FitBackground: bool
        /// Residuals beyond this many σ add to χ² linearly. Zero or less for plain χ².
        HuberDelta: float
        Uncertainties: Uncertainties
    }

/// An emission line's flux and its 1 σ error, in erg/s/cm².
[<NoComparison>]
type LineFlux =
    internal
        { NameValue: string
          FluxValue: float
          ErrorValue: float }

    member line.Name: string = line.NameValue
    member line.Flux: float = line.FluxValue
    member line.Error: float = line.ErrorValue

    override line.ToString() : string =
        $"""{line.Name} {line.Flux.ToString "0.00e+0"} ± {line.Error.ToString "0.00e+0"}"""

/// The best mixture of some templates at one redshift.
[<NoComparison; ReferenceEquality>]
type TemplateFit =
    internal
        {
            RedshiftValue: float
            Chi2Value: float
            Observations: Observation[]
            Set: TemplateSet
            Rules: FitRules
            CoefficientsValue: float[]
            ErrorsValue: float[]
            /// The background level of each observation.
            Levels: float[]
            Covariance: Covariance
            /// The lines that are in the model, but are not measured: see `LineCoverage`.
            Unseen: int list
        }

    /// The flux that is reported for the line at an index of the set.
    member internal fit.LineFluxAt(index: int) : float =
        if List.contains index fit.Unseen then
            0.0
        else
            fit.CoefficientsValue[index]

    member fit.Redshift: float = fit.RedshiftValue

    /// With Huber's loss, unless that was switched off.
    member fit.Chi2: float = fit.Chi2Value

    /// In the order of the templates.
    member fit.Coefficients: ReadOnlyMemory<float> = ReadOnlyMemory fit.CoefficientsValue

    member fit.Errors: ReadOnlyMemory<float> = ReadOnlyMemory fit.ErrorsValue

    /// The lines that reach the data.
    member fit.Lines: IReadOnlyList<LineFlux> =
        [| for i, template in Array.indexed fit.Set.TemplatesValue do
               if
                   template.Kind = Line
                   && (fit.ErrorsValue[i] > 0.0 || fit.CoefficientsValue[i] <> 0.0)
               then
                   { NameValue = Template.lineName template
                     FluxValue = fit.LineFluxAt i
                     ErrorValue = fit.ErrorsValue[i] } |]

    override fit.ToString() : string =
        $"z = {fit.Redshift:F4}: χ² = {fit.Chi2:F2} for {Observation.degreesOfFreedom fit.Observations} degrees of freedom"

module internal TemplateFit =
    let defaults: FitRules =
        { Solver = Solver.Nnls
          FitBackground = true
          HuberDelta = 4.0
          Uncertainties = Uncertainties.NonZero }

    let huberLimit (rules: FitRules) : float =
        if rules.HuberDelta > 0.0 then
            rules.HuberDelta
        else
            infinity

    let checkData (observations: Observation[]) : unit =
        if observations.Length = 0 then
            Check.fail "there are no data to fit: every pixel is masked"

    /// The covariance of the coefficients `x` that solve some equations.
    let covarianceOf (rules: FitRules) (equations: NormalEquations) (x: float[]) : Covariance =
        match rules.Uncertainties with
        | Uncertainties.Skip ->
            { Size = equations.Size
              Templates = Array.zeroCreate equations.Gram.Length
              Slopes = Array.zeroCreate equations.Coupling.Length
              Alone = Array.zeroCreate equations.Backgrounds.Length }
        | Uncertainties.All when rules.Solver <> Solver.Lstsq -> Solve.covariance (fun _ -> true) equations
        | _ -> Solve.covariance (fun i -> i < x.Length && x[i] <> 0.0) equations

    /// Makes a function that fits at any redshift. It has buffers of its own, so it is for one thread.
    let fitter (rules: FitRules) (set: TemplateSet) (observations: Observation[]) : float -> TemplateFit =
        checkData observations

        let workspace, count =
            Workspace(observations, set, rules.FitBackground), set.TemplatesValue.Length

        let minimise = Solve.minimiser rules.Solver set
        let delta, squares = huberLimit rules, observations |> Array.sumBy _.Squares

        fun z ->
            let equations = workspace.Assemble z
            let x, levels = minimise equations
            let covariance = covarianceOf rules equations x

            { RedshiftValue = z
              Chi2Value =
                if delta < infinity then
                    workspace.Chi2(delta, x, levels)
                else
                    workspace.Chi2From(Solve.sumOfSquares rules.Solver equations squares x, delta, [||], x, levels)
              Observations = observations
              Set = set
              Rules = rules
              CoefficientsValue = x[.. count - 1]
              ErrorsValue = Covariance.templateErrors count covariance
              Levels = levels
              Covariance = covariance
              Unseen = [] }

    let at (rules: FitRules) (set: TemplateSet) (observations: Observation[]) (z: float) : TemplateFit =
        fitter rules set observations z

    /// How many of the observations can have a background. They come first.
    let backgroundCount (observations: Observation[]) : int =
        observations
        |> Array.sumBy (fun observation -> if observation.Background.IsSome then 1 else 0)

    let backgrounds (fit: TemplateFit) : float[] =
        fit.Levels[.. backgroundCount fit.Observations - 1]

    let backgroundErrors (fit: TemplateFit) : float[] =
        (Covariance.backgroundErrors fit.Covariance).[.. backgroundCount fit.Observations - 1]

    /// The backgrounds, then the templates.
    let parameters (fit: TemplateFit) : float[] =
        Array.append (backgrounds fit) fit.CoefficientsValue

    /// In the order of `parameters`.
    let covariance (fit: TemplateFit) : Grid<float> =
        Covariance.whole (backgroundCount fit.Observations) fit.CoefficientsValue.Length fit.Covariance

    let private workspaceOf (fit: TemplateFit) : Workspace =
        let workspace = Workspace(fit.Observations, fit.Set, false)
        workspace.MoveTo fit.Redshift
        workspace

    /// The same fit with other coefficients, and their χ².
    let withCoefficients (coefficients: float[]) (fit: TemplateFit) : TemplateFit =
        { fit with
            CoefficientsValue = coefficients
            Chi2Value = (workspaceOf fit).Chi2(huberLimit fit.Rules, coefficients, fit.Levels) }

    /// How many of the templates reach the data, however faintly.
    let reachedCount (fit: TemplateFit) : int =
        let equations = Workspace(fit.Observations, fit.Set, false).Assemble fit.Redshift

        Array.init equations.Size (fun i -> equations.Gram[i * (equations.Size + 1)])
        |> Array.sumBy (fun norm -> if norm > 0.0 then 1 else 0)

    /// The model of any coefficients, without backgrounds, at all fitted data in turn.
    let modelOf (coefficients: float[]) (fit: TemplateFit) : float[] =
        Array.concat ((workspaceOf fit).Models coefficients)

    let model (fit: TemplateFit) : float[] = modelOf fit.CoefficientsValue fit

    let private partModel (areLines: bool) (fit: TemplateFit) : float[] =
        modelOf
            (Array.map2
                (fun (t: Template) coefficient -> if (t.Kind = Line) = areLines then coefficient else 0.0)
                fit.Set.TemplatesValue
                fit.CoefficientsValue)
            fit

    let continuumModel (fit: TemplateFit) : float[] = partModel false fit
    let lineModel (fit: TemplateFit) : float[] = partModel true fit

    let private atFitted (value: int -> Measurements -> int -> float) (fit: TemplateFit) : float[] =
        fit.Observations
        |> Array.mapi (fun index observation -> Array.map (value index observation.Data) observation.Data.Fitted)
        |> Array.concat

    let private backgroundOf (level: int -> float) (fit: TemplateFit) : float[] =
        fit
        |> atFitted (fun index data entry ->
            data.Background
            |> Option.map (fun column -> level index * column[entry])
            |> Option.defaultValue 0.0)

    let background (fit: TemplateFit) : float[] = backgroundOf (Array.get fit.Levels) fit

    let private whiten (fit: TemplateFit) : float[] -> float[] =
        Array.map2 (*) (atFitted (fun _ data entry -> data.RootWeight[entry]) fit)

    let private values (fit: TemplateFit) : float[] =
        atFitted (fun _ data entry -> data.Values[entry]) fit

    /// √weight · (data − model − background) / σ
    let residuals (fit: TemplateFit) : float[] =
        let models = (workspaceOf fit).Models fit.CoefficientsValue

        for index in 0 .. models.Length - 1 do
            let data, model, level =
                fit.Observations[index].Data, models[index], fit.Levels[index]

            let column = defaultArg data.Background data.Values // without a background, the level is zero

            for i in 0 .. model.Length - 1 do
                let entry = data.Fitted[i]
                model[i] <- (data.Values[entry] - model[i] - level * column[entry]) * data.RootWeight[entry]

        Array.concat models

    /// The dense problem that the fit solves without ever forming it: a row for each of `parameters`, and the data. Both
    /// are times √weight / σ.
    let design (fit: TemplateFit) : Grid<float> * float[] =
        let workspace, count = workspaceOf fit, fit.CoefficientsValue.Length
        let only (chosen: int) (i: int) = if i = chosen then 1.0 else 0.0

        let rows =
            [| for b in 0 .. backgroundCount fit.Observations - 1 -> backgroundOf (only b) fit
               for t in 0 .. count - 1 -> Array.concat (workspace.Models(Array.init count (only t))) |]

        Grid(rows.Length, rows[0].Length, Array.collect (whiten fit) rows), whiten fit (values fit)

    /// Each template that has a coefficient or an error, in the observed frame, with its index in the set.
    let private parts (fit: TemplateFit) : (int * Spectrum)[] =
        [| for i, template in Array.indexed fit.Set.TemplatesValue do
               if i = 0 || fit.CoefficientsValue[i] <> 0.0 || fit.ErrorsValue[i] > 0.0 then
                   i,
                   Template.observed
                       fit.Set.Igm
                       fit.Redshift
                       { template with
                           SpectrumValue = Spectrum.compact template.Spectrum } |]

    /// The observed f_λ of the chosen templates. Every choice has the same wavelengths.
    let spectrumOf (isChosen: Template -> bool) (fit: TemplateFit) : Spectrum =
        parts fit
        |> Array.map (fun (i, part) ->
            Spectrum.scale
                (if isChosen fit.Set.TemplatesValue[i] then
                     fit.CoefficientsValue[i]
                 else
                     0.0)
                part)
        |> Spectrum.sum

    /// The observed f_λ of each continuum template that the fit uses.
    let continua (fit: TemplateFit) : Spectrum[] =
        [| for i, part in parts fit do
               if fit.CoefficientsValue[i] <> 0.0 && fit.Set.TemplatesValue[i].Kind <> Line then
                   Spectrum.scale fit.CoefficientsValue[i] part |]

    let spectrum (fit: TemplateFit) : Spectrum = spectrumOf (fun _ -> true) fit

    let continuum (fit: TemplateFit) : Spectrum =
        spectrumOf (fun template -> template.Kind <> Line) fit

    /// The 1 σ error of `spectrum` at each of its wavelengths, from the covariance.
    let spectrumError (fit: TemplateFit) : Spectrum =
        let used = parts fit
        let wave = Spectrum.unionOfWavelengths (Array.map snd used)

        let samples =
            used |> Array.map (fun (i, part) -> i, Spectrum.valuesAtSorted wave part)

        let variance (k: int) =
            samples
            |> Array.sumBy (fun (i, a) ->
                if a[k] = 0.0 then
                    0.0
                else
                    a[k]
                    * (samples
                       |> Array.sumBy (fun (j, b) -> fit.Covariance.Templates[i * fit.Covariance.Size + j] * b[k])))

        { WavelengthValue = wave
          FluxValue = Array.init wave.Length (variance >> max 0.0 >> sqrt) }
