namespace Grizli.Functional.Core

open System

/// The marginal likelihood of a spectrum f over the beam groups, with the nuisance parameters that do not depend on the
/// redshift integrated out. Each of them subtracts a term of rank one from the normal matrix N:
///     ln L = Linear · f − ½ fᵀ (N − Σ u uᵀ) f, with the vectors u in LowRank
[<NoComparison; ReferenceEquality>]
type internal Marginal =
    { Groups: BeamGroup[]
      Linear: float[]
      LowRank: float[][] }

/// The normal equations of some nuisance parameters: the weighted products of their images with those of the cells,
/// with each other (the upper triangle) and with the data.
[<NoComparison; ReferenceEquality>]
type internal Nuisances =
    {
        WithCells: float[][]
        WithEachOther: float[][]
        WithData: float[]
        /// The inverse variance of each one's prior, or zero if it has none.
        Precision: float[]
    }

module internal Marginal =
    /// The fractional error of the contamination model where it is fainter than a pixel's noise. A brighter neighbour
    /// is measured by its own data, so its error levels off at this fraction of the noise.
    [<Literal>]
    let private FaintNeighbour = 0.15

    /// A further fractional error of the contamination model at any brightness, for faults in the neighbour's image.
    [<Literal>]
    let private BrightNeighbour = 0.02

    /// The contamination's error is a linear spline with this many knots across a spectrum. The beams of one position
    /// angle share it.
    [<Literal>]
    let private NeighbourKnots = 12

    let private add (factor: float) (source: float[]) (target: float[]) : unit =
        Kernels.addScaled target.Length factor (struct (source, 0)) target 0

    /// a · b, over the part of b that is not zero.
    let private dot (a: float[]) (b: float[]) : float =
        let first = max 0 (ReadOnlySpan(b).IndexOfAnyExcept 0.0)
        Kernels.inner (ReadOnlySpan(b).LastIndexOfAnyExcept 0.0 + 1 - first) (struct (a, first)) b first

    /// (N − Σ u uᵀ) f
    let multiply (marginal: Marginal) (spectrum: float[]) : float[] =
        let result = BeamGroup.multiply marginal.Groups spectrum

        for update in marginal.LowRank do
            match dot update spectrum with
            | 0.0 -> ()
            | product -> add -product update result

        result

    /// The diagonal of N − Σ u uᵀ.
    let diagonal (marginal: Marginal) : float[] =
        let result = Array.collect BeamGroup.diagonal marginal.Groups

        for update in marginal.LowRank do
            for cell in 0 .. result.Length - 1 do
                result[cell] <- result[cell] - update[cell] * update[cell]

        result

    /// Integrates over the nuisances by Gaussian elimination, overwriting their arrays. A nuisance that the data do not
    /// constrain is skipped.
    let private integrate (nuisances: Nuisances) (marginal: Marginal) : Marginal =
        let linear, updates = Array.copy marginal.Linear, ResizeArray marginal.LowRank

        let withCells, withEachOther, withData =
            nuisances.WithCells, nuisances.WithEachOther, nuisances.WithData

        for i in 0 .. withData.Length - 1 do
            if withEachOther[i][i] > 1e-6 * nuisances.Precision[i] then
                let pivot = withEachOther[i][i] + nuisances.Precision[i]

                for j in i + 1 .. withData.Length - 1 do
                    let share = -withEachOther[i][j] / pivot

                    if share <> 0.0 then
                        add share withCells[i] withCells[j]
                        add share withEachOther[i] withEachOther[j]
                        withData[j] <- withData[j] + share * withData[i]

                add (-withData[i] / pivot) withCells[i] linear
                updates.Add(Array.zeroCreate linear.Length)
                add (1.0 / sqrt pivot) withCells[i] updates[updates.Count - 1]

        { marginal with
            Linear = linear
            LowRank = updates.ToArray() }

    let private ofSpectra (shapes: float[][]) (marginal: Marginal) : Nuisances =
        let withCells = Array.map (multiply marginal) shapes

        { WithCells = withCells
          WithEachOther = withCells |> Array.map (fun product -> Array.map (dot product) shapes)
          WithData = Array.map (dot marginal.Linear) shapes
          Precision = Array.create shapes.Length 1.0 }

    /// Integrates over spectra that add to the source's own, each with an amplitude of 0 ± 1.
    let withSpectra (shapes: float[][]) (marginal: Marginal) : Marginal =
        integrate (ofSpectra shapes marginal) marginal

    /// For a source that is a sum of some spectra, each with an amplitude of 0 ± 1: how much each raises ln of the
    /// evidence, once those before it are in.
    let logGains (marginal: Marginal) : float[][] -> float[] =
        let updates = marginal.LowRank.Length

        let onCells (group: BeamGroup) (vectors: float[][]) =
            Probes.create 0 (struct (group.Start, group.Cells)) vectors

        let probes =
            marginal.Groups |> Array.map (fun group -> onCells group marginal.LowRank)

        fun shapes ->
            let width = Lanes.padded shapes.Length

            let padded =
                Array.append shapes (Array.create (width - shapes.Length) (Array.zeroCreate marginal.Linear.Length))

            let half, gram = Array.zeroCreate (width * width), Array.zeroCreate (width * width)
            let probed = Array.zeroCreate (Quads.padded updates * width)

            for group, own in Array.zip marginal.Groups probes do
                let f, product =
                    (onCells group padded).Values, Array.zeroCreate (Quads.padded group.Cells * width)

                Banded.multiplyUpper group.Half (struct (0, group.Cells - 1)) width (struct (f, 0)) product
                Kernels.addGram group.Cells width f product half
                Probes.addProducts own (struct (f, 0, group.Cells)) width probed 0

            Kernels.addGram updates width probed probed gram

            for i in 0 .. width - 1 do
                for j in 0 .. width - 1 do
                    gram[i * width + j] <- half[i * width + j] + half[j * width + i] - gram[i * width + j]

            let amplitudes =
                Amplitudes(gram, Array.map (dot marginal.Linear) padded, Array.create width 1.0)

            Array.init shapes.Length (fun i -> amplitudes.Integrate(i, 1.0))

    /// Adds one beam's sums to the nuisances of its position angle: first each beam's background, then the knots of the
    /// contamination's error.
    let private addNeighbours
        (group: BeamGroup)
        (map: Resampling)
        (masked: MaskedBeam)
        (observation: Observation)
        (own: int)
        (sums: Nuisances)
        : unit =
        let beam, data, withEachOther, first =
            masked.Beam, observation.Data, sums.WithEachOther, sums.WithData.Length - NeighbourKnots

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

            let position =
                Math.Clamp(
                    (waves[cell % waves.Length] - group.Edges[0]) * perWave,
                    0.0,
                    float NeighbourKnots - 1.000001
                )

            let knot, weight = int position, data.RootWeight[entry] * data.RootWeight[entry]
            let right, row = error * (position - float knot), first + knot
            let left = error - right
            knots[i] <- knot
            images[knot % 2][entry] <- weight * left
            images[1 - knot % 2][entry] <- weight * right
            withEachOther[row][row] <- withEachOther[row][row] + weight * left * left
            withEachOther[row][row + 1] <- withEachOther[row][row + 1] + weight * left * right
            withEachOther[row + 1][row + 1] <- withEachOther[row + 1][row + 1] + weight * right * right
            withEachOther[own][row] <- withEachOther[own][row] + weight * left
            withEachOther[own][row + 1] <- withEachOther[own][row + 1] + weight * right
            sums.WithData[row] <- sums.WithData[row] + weight * left * data.Values[entry]
            sums.WithData[row + 1] <- sums.WithData[row + 1] + weight * right * data.Values[entry]

        let image = Array.zeroCreate data.Values.Length

        for knot in 0 .. NeighbourKnots - 1 do
            if withEachOther[own][first + knot] > 0.0 then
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
              WithEachOther = Array.init count (fun _ -> Array.zeroCreate count)
              WithData = Array.zeroCreate count
              Precision = Array.init count (fun i -> if i < beams then 0.0 else 1.0) }

        for own, inGroup in Array.indexed angle.BeamIndices do
            let index, map = group.BeamIndices[inGroup], group.Maps[inGroup]
            addNeighbours group map data.Beams[index] data.Observations[index] own sums

            match data.Observations[index].Background with
            | Some terms when fitBackground ->
                Resampling.addToCells map group.Start terms.WithBins sums.WithCells[own]
                sums.WithEachOther[own][own] <- terms.WithItself
                sums.WithData[own] <- terms.WithData
            | _ -> ()

        sums

    /// Integrates over each beam's background, and over the errors in the models of the neighbours.
    let ofData (fitBackground: bool) (data: Dataset, groups: BeamGroup[]) : Marginal =
        let mutable marginal =
            { Groups = groups
              Linear = BeamGroup.gather groups (fun index -> data.Observations[index].Projected)
              LowRank = [||] }

        for group in groups do
            for angle in Angles.group (group.BeamIndices |> Array.map (fun index -> data.Beams[index].Beam)) do
                marginal <- integrate (ofAngle fitBackground data marginal.Linear.Length group angle) marginal

        marginal
