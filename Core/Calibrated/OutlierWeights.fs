/// Pixels that no spectrum of the source explains, such as a cosmic ray that was not flagged. A Gaussian likelihood would
/// take one for a line, so they lose their weight first.
module internal Grizli.Functional.Core.OutlierWeights

/// Enough for a line to take shape, and too few for anything sharper than the source.
[<Literal>]
let private Steps = 15

/// Noise alone passes Huber's limit in most objects, but seldom by this factor.
[<Literal>]
let private Margin = 1.25

/// What the best spectrum, with no templates, leaves of each beam's weighted residuals.
let private unexplained (data: Dataset) (residuals: float[][]) : float[][] =
    let pools, left = BeamGroup.ofData data, Array.copy residuals

    let pull (place: int) =
        let measured = data.Observations[place].Data
        let pixels = Array.zeroCreate measured.Values.Length

        measured.Fitted
        |> Array.iteri (fun i entry -> pixels[entry] <- residuals[place][i] * measured.RootWeight[entry])

        data.Observations[place].Response.Adjoint pixels

    let diagonal =
        pools
        |> Array.collect (fun group ->
            let own = BeamGroup.diagonal group
            Array.map ((+) (1e-3 * Array.max own)) own)

    let precondition =
        Array.map2 (fun size value -> if size > 0.0 then value / size else 0.0) diagonal

    let spectrum =
        ConjugateGradients.solve Steps 0.1 (BeamGroup.multiply pools) precondition (BeamGroup.gather pools pull)

    for group in pools do
        for map, place in Array.zip group.Maps group.BeamIndices do
            let observation = data.Observations[place]

            left[place] <-
                (residuals[place],
                 Observation.predict (Resampling.toBins map group.Start spectrum) observation,
                 observation.Data.Fitted)
                |||> Array.map3 (fun residual model entry -> residual - model * observation.Data.RootWeight[entry])

    left

/// A pixel beyond `limit` σ gets the error that puts it there. `smooth` is any fit of the beams alone.
let weighDown (limit: float) (smooth: TemplateFit) (data: Dataset) : Dataset =
    let hasStrays =
        Array.exists (fun (residual: float) -> abs residual > Margin * limit)

    let all =
        if data.Beams.Length > 0 && limit < infinity then
            TemplateFit.residuals smooth
        else
            [||]

    if hasStrays all then
        data.Beams
        |> Array.mapFold (fun start beam -> Array.sub all start beam.Cells.Length, start + beam.Cells.Length) 0
        |> fst
        |> unexplained data
        |> Array.map (fun left ->
            if hasStrays left then
                Some(left |> Array.map (fun residual -> min 1.0 (pown (limit / residual) 2)))
            else
                None)
        |> fun factors -> Dataset.reweigh factors data
    else
        data
