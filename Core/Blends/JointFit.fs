namespace Grizli.Functional.Core

/// The best mixture of templates for every part of a blend at once.
[<NoComparison; ReferenceEquality>]
type internal JointFit =
    {
        JointChi2: float
        /// Of the coefficients of each part in turn.
        JointCovariance: Covariance
        /// Where each part's coefficients begin.
        PartStarts: int[]
        /// Each part's share of the fit, with its data less the other parts. Its errors allow for those.
        PartFits: (TemplateFit * Dataset)[]
    }

[<CompilationRepresentation(CompilationRepresentationFlags.ModuleSuffix)>]
module internal JointFit =
    /// A part's data, less the other parts' share of the total model.
    let private isolated (total: float[]) (own: float[][]) (part: BlendPart) : Dataset =
        let data = part.PartData

        data.Beams
        |> Array.mapi (fun beam masked ->
            let others =
                (part.PartPixels[beam], own[beam])
                ||> Array.map2 (fun index model -> total[index] - model)

            { masked with
                Data = Array.map2 (-) masked.Data others })
        |> Dataset.ofMasked Work.serial data.Rules data.Target

    /// The block of the covariance that belongs to one part's templates, which begin at `start`, and to its beams.
    let private blockOf (whole: Covariance) (start: int) (basis: PartBasis) : Covariance =
        let size, count, exposures =
            basis.BasisSet.Width, basis.BasisSet.TemplatesValue.Length, basis.BasisPart.PartExposures

        let block (rows: int[]) (height: int) (matrix: float[]) =
            let cells = Array.zeroCreate (height * size)

            rows
            |> Array.iteri (fun i row -> Array.blit matrix (row * whole.Size + start) cells (i * size) count)

            cells

        { Size = size
          Templates = block [| start .. start + count - 1 |] size whole.Templates
          Slopes = block exposures exposures.Length whole.Slopes
          Alone = exposures |> Array.map (Array.get whole.Alone) }

    /// The equations, with their prior, and their solution. `shapes` come from `LineShapes`.
    let private solved (rules: FitRules) (blend: Blend) (bases: PartBasis[]) (shapes: PartBasis[]) =
        let all = Array.append bases shapes
        let equations = JointEquations.create rules.FitBackground blend all
        let size, gram = equations.Joint.Size, Array.copy equations.Joint.Gram

        for i in (JointEquations.starts equations).[bases.Length] .. equations.Unknowns - 1 do
            gram[i * (size + 1)] <- gram[i * (size + 1)] + pown LineShapes.PriorSigma -2

        let restrained =
            { equations with
                Joint = { equations.Joint with Gram = gram } }

        let solution =
            Solve.jointMinimiser rules.Solver (Array.map _.BasisSet all) restrained.Joint

        restrained, solution, JointEquations.chi2 (TemplateFit.huberLimit rules) equations solution

    /// What a fit minimises: its χ², plus that of the prior on the shapes.
    let cost (rules: FitRules) (blend: Blend) (bases: PartBasis[]) (shapes: PartBasis[]) : float =
        let equations, (x, _), chi2 = solved rules blend bases shapes
        let amounts = x[(JointEquations.starts equations).[bases.Length] ..]

        chi2
        + Array.sumBy (fun amount -> pown (amount / LineShapes.PriorSigma) 2) amounts

    /// The fit of some bases, with the lines' shapes free as far as `shapes` allow.
    let at (rules: FitRules) (blend: Blend) (bases: PartBasis[]) (shapes: PartBasis[]) : JointFit =
        let equations, (x, levels), chi2 = solved rules blend bases shapes
        let covariance = TemplateFit.covarianceOf rules equations.Joint x

        let starts, models =
            JointEquations.starts equations, JointEquations.models equations x

        let total = JointEquations.total equations models

        let partFit (k: int) (basis: PartBasis) =
            let data, own =
                isolated total models[k] basis.BasisPart, blockOf covariance starts[k] basis

            let fit: TemplateFit =
                { RedshiftValue = basis.BasisZ
                  Chi2Value = chi2
                  Observations = data.Observations
                  Set = basis.BasisSet
                  Rules = rules
                  CoefficientsValue = x[starts[k] .. starts[k + 1] - 1]
                  ErrorsValue = Covariance.templateErrors basis.BasisSet.TemplatesValue.Length own
                  Levels = basis.BasisPart.PartExposures |> Array.map (Array.get levels)
                  Covariance = own
                  Unseen = [] }

            LineCoverage.withoutUnseen FitMethod.Grizli data fit, data

        { JointChi2 = chi2
          JointCovariance = covariance
          PartStarts = starts
          PartFits = Array.mapi partFit bases }

    /// The indices in its set of the lines that a part's fit measures.
    let private measured (fit: TemplateFit) : int[] =
        [| for i, template in Array.indexed fit.Set.TemplatesValue do
               if
                   template.Kind = Line
                   && fit.ErrorsValue[i] > 0.0
                   && not (List.contains i fit.Unseen)
               then
                   i |]

    let lines (fit: TemplateFit) : LineFlux[] =
        let names =
            measured fit |> Array.map (fun i -> Template.lineName fit.Set.TemplatesValue[i])

        fit.Lines
        |> Seq.filter (fun line -> Array.contains line.Name names)
        |> Seq.toArray

    /// A line's name in our table, from any way to write it.
    let nameOf (line: string) : string =
        (LineChoice.entries [| line |]).[0].Name

    /// The covariance of the measured lines of each part in turn.
    let lineCovariance (joint: JointFit) : Grid<float> =
        let lines =
            [| for k, (fit, _) in Array.indexed joint.PartFits do
                   for i in measured fit -> joint.PartStarts[k] + i |]

        let covariance = joint.JointCovariance

        Grid.init (Window.ofSize lines.Length lines.Length) (fun i j ->
            covariance.Templates[lines[i] * covariance.Size + lines[j]])

    /// A ratio's error is of the first order in that of its denominator, which must have this signal to noise.
    [<Literal>]
    let private LeastDenominator = 3.0

    /// The ratio of two lines of a part, and its error. None unless both are measured, and the second is detected.
    let ratio (numerator: string) (denominator: string) (fit: TemplateFit) : struct (float * float) option =
        let find (name: string) =
            let indexOf (exact: string) =
                measured fit
                |> Array.tryFind (fun i -> Template.lineName fit.Set.TemplatesValue[i] = exact)

            indexOf name |> Option.orElseWith (fun () -> indexOf (nameOf name))

        match find numerator, find denominator with
        | Some a, Some b when fit.CoefficientsValue[b] >= LeastDenominator * fit.ErrorsValue[b] ->
            let between (i: int) (j: int) =
                fit.Covariance.Templates[i * fit.Covariance.Size + j]

            let value = fit.CoefficientsValue[a] / fit.CoefficientsValue[b]
            let variance = between a a - 2.0 * value * between a b + value * value * between b b
            Some(struct (value, sqrt (max 0.0 variance) / fit.CoefficientsValue[b]))
        | _ -> None
