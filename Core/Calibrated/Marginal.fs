namespace Grizli.Functional.Core

open System

/// The likelihood of a spectrum f over the pools, once nuisances that do not depend on the redshift are integrated out:
/// ln L = `Linear` · f − ½ fᵀ (N − Σ u uᵀ) f, with a "lift" u for each nuisance.
[<NoComparison; ReferenceEquality>]
type internal Marginal =
    { Groups: BeamGroup[]
      Linear: float[]
      Lifts: float[][] }

/// Some nuisances' products, under the weights: with the cells, with one another (the upper triangle) and with the data.
[<NoComparison; ReferenceEquality>]
type internal Nuisances =
    {
        WithCells: float[][]
        Among: float[][]
        WithData: float[]
        /// The inverse variance of each one's prior, or zero if it has none.
        Precision: float[]
    }

module internal Marginal =
    /// A neighbour's model is wrong by this fraction while it is lost in the noise of a pixel. Beyond that its own data
    /// have measured it, and its error stays at this fraction of the noise …
    [<Literal>]
    let private FaintNeighbour = 0.15

    /// … and this fraction of its light, for the faults of its image.
    [<Literal>]
    let private BrightNeighbour = 0.02

    /// That error is linear between so many knots across a spectrum, and is the same in all beams of an angle.
    [<Literal>]
    let private NeighbourKnots = 12

    let private add (factor: float) (source: float[]) (target: float[]) : unit =
        Kernels.addScaled target.Length factor (struct (source, 0)) target 0

    let private dot (a: float[]) (b: float[]) : float =
        Kernels.inner a.Length (struct (a, 0)) b 0

    /// (N − Σ u uᵀ) f
    let multiply (marginal: Marginal) (spectrum: float[]) : float[] =
        let result = BeamGroup.multiply marginal.Groups spectrum

        for lift in marginal.Lifts do
            add (-(dot lift spectrum)) lift result

        result

    /// The diagonal of that matrix.
    let diagonal (marginal: Marginal) : float[] =
        let result = Array.collect BeamGroup.diagonal marginal.Groups

        for lift in marginal.Lifts do
            for cell in 0 .. result.Length - 1 do
                result[cell] <- result[cell] - lift[cell] * lift[cell]

        result

    /// It uses up the nuisances' arrays. One that the data say nothing of leaves no lift.
    let private integrate (nuisances: Nuisances) (marginal: Marginal) : Marginal =
        let linear, lifts = Array.copy marginal.Linear, ResizeArray marginal.Lifts

        let withCells, among, withData =
            nuisances.WithCells, nuisances.Among, nuisances.WithData

        for i in 0 .. withData.Length - 1 do
            if among[i][i] > 1e-6 * nuisances.Precision[i] then
                let pivot = among[i][i] + nuisances.Precision[i]

                for j in i + 1 .. withData.Length - 1 do
                    let share = -among[i][j] / pivot

                    if share <> 0.0 then
                        add share withCells[i] withCells[j]
                        add share among[i] among[j]
                        withData[j] <- withData[j] + share * withData[i]

                add (-withData[i] / pivot) withCells[i] linear
                lifts.Add(Array.zeroCreate linear.Length)
                add (1.0 / sqrt pivot) withCells[i] lifts[lifts.Count - 1]

        { marginal with
            Linear = linear
            Lifts = lifts.ToArray() }

    /// Integrates over spectra that add to the source's own, each with an amplitude of 0 ± 1.
    let withSpectra (shapes: float[][]) (marginal: Marginal) : Marginal =
        let withCells = Array.map (multiply marginal) shapes

        marginal
        |> integrate
            { WithCells = withCells
              Among = withCells |> Array.map (fun pushed -> Array.map (dot pushed) shapes)
              WithData = Array.map (dot marginal.Linear) shapes
              Precision = Array.create shapes.Length 1.0 }

    /// Adds one beam to the nuisances of its angle, which are the beams' backgrounds and then the knots.
    let private addNeighbours
        (group: BeamGroup)
        (map: Resampling)
        (masked: MaskedBeam)
        (observation: Observation)
        (own: int)
        (sums: Nuisances)
        : unit =
        let beam, data, among, first =
            masked.Beam, observation.Data, sums.Among, sums.WithData.Length - NeighbourKnots

        let waves, perWave =
            beam.Disperser.Labels.Trace.WavelengthValue,
            float (NeighbourKnots - 1) / (Array.last group.Edges - group.Edges[0])

        // Neighbouring knots overlap, so the even ones share one image and the odd ones another.
        let images, knots =
            Array.init 2 (fun _ -> Array.zeroCreate<float> data.Values.Length), Array.zeroCreate masked.Cells.Length

        for i in 0 .. masked.Cells.Length - 1 do
            let cell, entry = masked.Cells[i], data.Fitted[i]

            let light, noise =
                abs (float beam.Contamination.Cells[cell]), abs (float beam.Error.Cells[cell])

            let error = light * (FaintNeighbour * noise / (noise + light) + BrightNeighbour)

            let place =
                Math.Clamp(
                    (waves[cell % waves.Length] - group.Edges[0]) * perWave,
                    0.0,
                    float NeighbourKnots - 1.000001
                )

            let knot, weight = int place, data.RootWeight[entry] * data.RootWeight[entry]
            let right, row = error * (place - float knot), first + knot
            let left = error - right
            knots[i] <- knot
            images[knot % 2][entry] <- weight * left
            images[1 - knot % 2][entry] <- weight * right
            among[row][row] <- among[row][row] + weight * left * left
            among[row][row + 1] <- among[row][row + 1] + weight * left * right
            among[row + 1][row + 1] <- among[row + 1][row + 1] + weight * right * right
            among[own][row] <- among[own][row] + weight * left
            among[own][row + 1] <- among[own][row + 1] + weight * right
            sums.WithData[row] <- sums.WithData[row] + weight * left * data.Values[entry]
            sums.WithData[row + 1] <- sums.WithData[row + 1] + weight * right * data.Values[entry]

        let image = Array.zeroCreate data.Values.Length

        for knot in 0 .. NeighbourKnots - 1 do
            if among[own][first + knot] > 0.0 then
                let whole = images[knot % 2]

                for i in 0 .. knots.Length - 1 do
                    image[data.Fitted[i]] <-
                        if uint32 (knot - knots[i]) < 2u then
                            whole[data.Fitted[i]]
                        else
                            0.0

                Resampling.addToCells map group.Start (observation.Response.Adjoint image) sums.WithCells[first + knot]

    let private ofAngle
        (fitBackground: bool)
        (data: Dataset)
        (cells: int)
        (group: BeamGroup)
        (angle: Angle)
        : Nuisances =
        let beams = angle.BeamIndices.Length
        let count = beams + NeighbourKnots

        let sums =
            { WithCells = Array.init count (fun _ -> Array.zeroCreate cells)
              Among = Array.init count (fun _ -> Array.zeroCreate count)
              WithData = Array.zeroCreate count
              Precision = Array.init count (fun i -> if i < beams then 0.0 else 1.0) }

        for own, inPool in Array.indexed angle.BeamIndices do
            let place, map = group.BeamIndices[inPool], group.Maps[inPool]
            addNeighbours group map data.Beams[place] data.Observations[place] own sums

            match data.Observations[place].Background with
            | Some terms when fitBackground ->
                Resampling.addToCells map group.Start terms.WithBins sums.WithCells[own]
                sums.Among[own][own] <- terms.WithItself
                sums.WithData[own] <- terms.WithData
            | _ -> ()

        sums

    /// Integrates over each beam's background, and over the errors in the models of the neighbours.
    let ofData (fitBackground: bool) (data: Dataset) : Marginal =
        let groups = BeamGroup.ofData data

        let mutable marginal =
            { Groups = groups
              Linear = BeamGroup.gather groups (fun place -> data.Observations[place].Projected)
              Lifts = [||] }

        for group in groups do
            for angle in Angles.group (group.BeamIndices |> Array.map (fun place -> data.Beams[place].Beam)) do
                marginal <- integrate (ofAngle fitBackground data marginal.Linear.Length group angle) marginal

        marginal
