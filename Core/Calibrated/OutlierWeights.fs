/// Lowers the weight of pixels that no spectrum of the source can explain, such as a cosmic ray that was not flagged,
/// which a Gaussian likelihood would take for a line. A free-form spectrum is fitted to the residuals by truncated
/// conjugate gradients. A pixel that is still r σ off has its weight multiplied by min(1, (limit / r)²).
module internal Grizli.Functional.Core.OutlierWeights

/// The steps of conjugate gradients: enough to fit a line, and too few to fit anything sharper than the source.
[<Literal>]
let private Steps = 15

/// A beam is reweighted only if a pixel exceeds Huber's limit by this factor. Noise alone passes the limit itself in
/// most objects.
[<Literal>]
let private Margin = 1.25

/// Each beam's weighted residuals, after a free-form spectrum has been fitted to all of them.
let private unexplained (data: Dataset, groups: BeamGroup[]) (residuals: float[][]) : float[][] =
    let remaining = Array.copy residuals

    let gradient (index: int) =
        let measured = data.Observations[index].Data
        let pixels = Array.zeroCreate measured.Values.Length

        measured.Fitted
        |> Array.iteri (fun i entry -> pixels[entry] <- residuals[index][i] * measured.RootWeight[entry])

        data.Observations[index].Response.Adjoint pixels

    let diagonal =
        groups
        |> Array.collect (fun group ->
            let own = BeamGroup.diagonal group
            Array.map ((+) (1e-3 * Array.max own)) own)

    let precondition =
        Array.map2 (fun curvature value -> if curvature > 0.0 then value / curvature else 0.0) diagonal

    let spectrum =
        ConjugateGradients.solve Steps 0.1 (BeamGroup.multiply groups) precondition (BeamGroup.gather groups gradient)

    for group in groups do
        for map, index in Array.zip group.Maps group.BeamIndices do
            let observation = data.Observations[index]

            remaining[index] <-
                (residuals[index],
                 Observation.predict (Resampling.toBins map group.Start spectrum) observation,
                 observation.Data.Fitted)
                |||> Array.map3 (fun residual model entry -> residual - model * observation.Data.RootWeight[entry])

    remaining

/// Raises the error of each pixel that is beyond `limit` σ until it lies at the limit. `smooth` is any fit of the beams
/// alone.
let weighDown (limit: float) (smooth: TemplateFit) (data: Dataset, groups: BeamGroup[]) : Dataset * BeamGroup[] =
    let hasOutliers =
        Array.exists (fun (residual: float) -> abs residual > Margin * limit)

    let all =
        if data.Beams.Length > 0 && limit < infinity then
            TemplateFit.residuals smooth
        else
            [||]

    let factorsOf (remaining: float[]) =
        if hasOutliers remaining then
            Some(remaining |> Array.map (fun residual -> min 1.0 (pown (limit / residual) 2)))
        else
            None

    let factors =
        if hasOutliers all then
            Dataset.byBeam data all |> unexplained (data, groups) |> Array.map factorsOf
        else
            [||]

    if Array.exists Option.isSome factors then
        let reweighed = Dataset.reweigh factors data
        reweighed, BeamGroup.ofData reweighed
    else
        data, groups
