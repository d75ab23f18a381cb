namespace Grizli.Functional.Core

/// How far the spectra of some beams lie above their traces, in rows.
[<NoComparison; ReferenceEquality>]
type internal TraceShift =
    {
        Shifted: Angle
        Offset: float
        OffsetError: float
        /// False if the source is too faint to be found, or lies beyond the search.
        IsMeasured: bool
    }

/// Moves traces across the dispersion until a smooth, positive spectrum fits best.
module internal TraceShift =
    [<Literal>]
    let DefaultReach = 5.0

    [<Literal>]
    let DefaultTolerance = 0.01

    /// λ / Δλ of the spline that is fitted at each trial shift.
    [<Literal>]
    let private Resolution = 8.0

    /// The contrast in χ² at which the source counts as found: 5 σ.
    [<Literal>]
    let private DetectionChi2 = 25.0

    /// Sets a beam's trace so many rows from where the configuration puts it.
    let place (rows: float) (beam: Beam) : Beam =
        Check.finite "a trace's shift" rows

        { beam with
            DisperserValue = Disperser.withYOffset rows beam.Disperser }

    let private move (rows: float) (beam: Beam) : Beam =
        place (beam.Disperser.Setup.YOffset + rows) beam

    /// χ² at a trial shift. The fitted pixels stay the same, so that trials can be compared.
    let private chi2At (splines: TemplateSet) (beams: MaskedBeam[]) (rows: float) : float =
        let observations =
            beams
            |> Array.map (fun masked ->
                { masked with
                    Beam = move rows masked.Beam }
                |> BeamObservation.parts true None
                |> BeamObservation.ofParts)

        let rules =
            { TemplateFit.defaults with
                Uncertainties = Uncertainties.Skip }

        (TemplateFit.at rules splines observations 0.0).Chi2

    /// χ² of all the beams, with one shift.
    let evaluate (rows: float) (data: Dataset) : float =
        chi2At (Baseline.splinesFor Resolution data.Observations) data.Beams rows

    /// One shift for each angle, or for each beam.
    let fit (byAngle: bool) (reach: float) (tolerance: float) (data: Dataset) : TraceShift[] =
        if not (reach > 0.0 && reach <= 100.0) then
            Check.fail $"the largest shift must lie between 0 and 100 rows, not {reach}"

        let splines = lazy Baseline.splinesFor Resolution data.Observations

        let around (half: float) =
            let count = int (ceil (2.0 * half))
            Array.init (2 * count + 1) (fun i -> half * float (i - count) / float count)

        let measure (angle: Angle) =
            let masked (rows: float) =
                angle.BeamIndices
                |> Array.map (fun index -> Mask.apply data.Rules (move rows data.Beams[index].Beam))
                |> Array.filter (fun beam -> beam.Cells.Length > 0)

            // A mask follows the trace, and so would hide a source that is far from it. The first search has the
            // pixels of the masks at every other row.
            let withWideMask (index: int) =
                let own = data.Beams[index]

                let pixels =
                    [| for rows in Array.append [| 0.0 |] (Curves.steps -reach (reach + 1.0) 2.0) do
                           let other = Mask.apply data.Rules (move rows own.Beam)
                           for i in 0 .. other.Cells.Length - 1 -> other, i |]
                    |> Array.distinctBy (fun (other, i) -> other.Cells[i])
                    |> Array.sortBy (fun (other, i) -> other.Cells[i])

                let gather (values: MaskedBeam -> 'T[]) =
                    pixels |> Array.map (fun (other, i) -> (values other)[i])

                { own with
                    Cells = gather _.Cells
                    Data = gather _.Data
                    InverseSigma = gather _.InverseSigma
                    RootWeight = gather _.RootWeight
                    Flat = gather _.Flat
                    Weight = gather _.Weight }

            let first =
                Minimum.find 0.1 (around reach) (chi2At splines.Value (Array.map withWideMask angle.BeamIndices))

            let start, last =
                match masked first.Argument with
                | [||] -> 0.0, first
                | beams -> first.Argument, Minimum.find tolerance (around 1.0) (chi2At splines.Value beams)

            let offset = start + last.Argument

            { Shifted = angle
              Offset = offset
              OffsetError = last.Error
              IsMeasured = first.Depth >= DetectionChi2 && abs offset < reach && abs first.Argument < reach }

        let angles = Angles.ofData data

        let groups =
            if byAngle then
                angles
            else
                angles
                |> Array.collect (fun angle ->
                    angle.BeamIndices
                    |> Array.map (fun index -> { angle with BeamIndices = [| index |] }))
                |> Array.sortBy _.BeamIndices[0]

        Array.map measure groups

    /// The object, with the shifts that were measured on these data.
    let apply (shifts: TraceShift[]) (data: Dataset) : Target =
        let offsets =
            dict
                [ for shift in shifts do
                      if shift.IsMeasured then
                          for index in shift.Shifted.BeamIndices -> data.Beams[index].Beam, shift.Offset ]

        data.Target
        |> Target.mapBeams (fun beam ->
            if offsets.ContainsKey beam then
                move offsets[beam] beam
            else
                beam)
