namespace Grizli.Functional.Core

/// How far a line's flux at one position angle lies from its flux at the others.
[<NoComparison; ReferenceEquality>]
type internal LineDeviation =
    {
        LineName: string
        Deviant: Angle
        /// In σ of the difference; positive if the angle has more.
        Deviation: float
    }

/// Checks that an object's beams agree with each other. A line that only one position angle shows is a neighbour's.
module internal Consistency =
    /// Fits each beam by itself.
    let individually (rules: FitRules) (set: TemplateSet) (z: float) (spectra: Observation[]) : TemplateFit[] =
        spectra |> Array.map (fun spectrum -> TemplateFit.at rules set [| spectrum |] z)

    /// For each line, the angle that differs most from the other angles, or from `whole`; the largest first.
    let deviations (refitOthers: bool) (whole: TemplateFit) (data: Dataset) : LineDeviation[] =
        // A line that is held at zero has no error. Huber's loss would change only χ², which is not needed.
        let rules =
            { whole.Rules with
                Solver = Solver.Bounded
                HuberDelta = 0.0
                Uncertainties = Uncertainties.NonZero }

        let linesOf (observations: Observation[]) =
            (TemplateFit.at rules whole.Set observations whole.Redshift).Lines

        let angles, all = Angles.ofData data, lazy linesOf whole.Observations

        [| for angle in (if angles.Length > 1 then angles else [||]) do
               let rest =
                   if refitOthers then
                       linesOf (angles |> Array.except [ angle ] |> Array.collect (Angles.observations data))
                   else
                       all.Value

               for own in linesOf (Angles.observations data angle) do
                   for other in rest do
                       if other.Name = own.Name && own.Error > 0.0 && other.Error > 0.0 then
                           { LineName = own.Name
                             Deviant = angle
                             Deviation = (own.Flux - other.Flux) / System.Double.Hypot(own.Error, other.Error) } |]
        // Two angles deviate from each other equally. The one with more flux is reported, as contamination adds light.
        |> Array.sortBy (fun line -> -(abs line.Deviation), -line.Deviation)
        |> Array.distinctBy _.LineName
