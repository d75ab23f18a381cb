namespace Grizli.Functional.Core

/// The beams of one grism and band that are dispersed in one direction on the sky.
[<NoComparison; ReferenceEquality>]
type internal Angle =
    {
        Disperser: string
        /// None for beams without a WCS.
        Degrees: float option
        /// The indices of its beams among those that were grouped.
        BeamIndices: int[]
    }

    override angle.ToString() : string =
        angle.Degrees
        |> Option.map (fun degrees -> $"{angle.Disperser} at {degrees:F0}°")
        |> Option.defaultValue angle.Disperser

/// How well a smooth spectrum fits one angle by itself.
[<NoComparison; ReferenceEquality>]
type internal AngleCheck =
    {
        Angle: Angle
        AngleChi2: float
        AngleDof: int
        /// Its χ² / DoF over the least of its grism's.
        Chi2Ratio: float
        IsBad: bool
    }

/// Groups beams by position angle, and finds angles whose data disagree with the rest, as when the contamination model
/// lacks a neighbour.
module internal Angles =
    [<Literal>]
    let DefaultThreshold = 1.6

    [<Literal>]
    let DefaultOrder = 1

    /// Beams within this many degrees have the same position angle. The dithers of one visit differ by far less.
    [<Literal>]
    let private SameAngle = 1.0

    /// An angle with fewer degrees of freedom has too noisy a χ² to be the standard for others.
    [<Literal>]
    let private FewPixels = 30

    let checkThreshold (threshold: float) : unit =
        if not (threshold = 0.0 || threshold > 1.0) then
            Check.fail $"the threshold for a bad angle must be above 1, or 0 for no check, not {threshold}"

    /// Groups beams by grism and position angle. The groups are in the order of their first beams.
    let group (beams: Beam[]) : Angle[] =
        let keys =
            beams
            |> Array.map (fun beam ->
                let grism, band = beam.Exposure.Grism, beam.Exposure.Band
                (if grism = band then grism else $"{grism} {band}"), Beam.dispersionAngle beam)

        let isAlike (name: string, degrees: float option) (otherName: string, other: float option) =
            name = otherName
            && match degrees, other with
               | Some a, Some b -> abs (System.Math.IEEERemainder(a - b, 360.0)) <= SameAngle
               | _ -> degrees.IsNone && other.IsNone

        let leaders = keys |> Array.map (fun key -> Array.findIndex (isAlike key) keys)

        [| for leader in Array.distinct leaders ->
               { Disperser = fst keys[leader]
                 Degrees = snd keys[leader]
                 BeamIndices = Array.init beams.Length id |> Array.filter (fun i -> leaders[i] = leader) } |]

    let ofData (data: Dataset) : Angle[] = group (data.Beams |> Array.map _.Beam)

    let observations (data: Dataset) (angle: Angle) : Observation[] =
        angle.BeamIndices |> Array.map (Array.get data.Observations)

    /// Fits each angle alone. One is bad if its χ² / DoF is `threshold` times its grism's least, and 3 σ above 1.
    let judge (threshold: float) (fit: Observation[] -> TemplateFit) (data: Dataset) (angles: Angle[]) : AngleCheck[] =
        checkThreshold threshold

        let fits =
            angles
            |> Array.map (fun angle ->
                let own = observations data angle
                angle, (fit own).Chi2, max 1 (Observation.degreesOfFreedom own))

        [| for angle, chi2, dof in fits do
               let reduced = chi2 / float dof

               let least =
                   fits
                   |> Array.filter (fun (other, _, count) -> other.Disperser = angle.Disperser && count >= FewPixels)
                   |> Array.fold (fun least (_, otherChi2, count) -> min least (otherChi2 / float count)) reduced

               let ratio = if reduced > least then reduced / least else 1.0

               { Angle = angle
                 AngleChi2 = chi2
                 AngleDof = dof
                 Chi2Ratio = ratio
                 IsBad =
                   threshold > 0.0
                   && ratio >= threshold
                   && reduced > 1.0 + 3.0 * sqrt (2.0 / float dof) } |]

    /// As `judge`, with a polynomial of some order as the model.
    let judgeSmoothly
        (threshold: float)
        (order: int)
        (fitBackground: bool)
        (data: Dataset)
        (angles: Angle[])
        : AngleCheck[] =
        let set = Baseline.polynomials order

        let rules =
            { TemplateFit.defaults with
                Solver = Solver.Lstsq
                FitBackground = fitBackground
                Uncertainties = Uncertainties.Skip }

        judge threshold (fun observations -> TemplateFit.at rules set observations 0.0) data angles

    /// The angles that have another of their grism to be compared with.
    let comparable (data: Dataset) : Angle[] =
        let angles = ofData data

        angles
        |> Array.filter (fun a -> angles |> Array.exists (fun b -> b <> a && b.Disperser = a.Disperser))

    /// The data without the bad angles, and a warning for each. Nothing is masked again.
    let dropBad (checks: AngleCheck[]) (data: Dataset) : Dataset =
        match checks |> Array.filter _.IsBad with
        | [||] -> data
        | bad ->
            let indices = bad |> Array.collect _.Angle.BeamIndices
            let dropped = indices |> Array.map (fun index -> data.Beams[index].Beam)

            let others (items: 'T[]) =
                [| for i in 0 .. items.Length - 1 do
                       if not (Array.contains i indices) then
                           items[i] |]

            let warnings =
                bad
                |> Array.map (fun check ->
                    Warning.droppedAngle
                        $"{check.Angle} is left out, with its {check.Angle.BeamIndices.Length} beams: its χ² / DoF is {check.Chi2Ratio:F1} times another angle's")

            { data with
                Target =
                    { data.Target with
                        BeamsValue = data.Target.BeamsValue |> Array.filter (fun b -> not (Array.contains b dropped))
                        Remarks = Array.append data.Target.Remarks warnings }
                Beams = others data.Beams
                Observations = others data.Observations
                Warnings = Array.append data.Warnings warnings }
