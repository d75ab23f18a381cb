namespace Grizli.Functional.Core

/// The beams of one grism and band, resampled to one wavelength grid whose cells are as wide as their bins. Once their
/// normal matrices are summed, a redshift costs the same for any number of beams. A spectrum over several groups is the
/// concatenation of their cells.
[<NoComparison; ReferenceEquality>]
type internal BeamGroup =
    {
        Edges: float[]
        /// The wavelength range of the group's data, with `Reddest`.
        Bluest: float
        Reddest: float
        /// The index of the group's first cell among those of all groups.
        Start: int
        /// The indices of the group's beams in the dataset. `Maps` has the resampling to each one's bins.
        BeamIndices: int[]
        Maps: Resampling[]
        /// Σ Pᵀ Dᵀ W D P, and its upper half.
        Normal: Banded
        Half: HalfBand
    }

    member group.Cells: int = group.Edges.Length - 1

module internal BeamGroup =
    let private upperOf (observation: Observation) : HalfBand =
        match observation.Normal with
        | Band upper -> upper
        | Diagonal _ -> Check.fail "only beams can be pooled"

    /// The cell edges of a group: the bins of one beam, extended at both ends until they span all beams with three
    /// cells to spare. The choice of that beam does not depend on the beams' order.
    let private edgesFor (all: float[][]) : float[] =
        let model = Curves.longest all

        let usual, kept =
            (Array.last model - model[0]) / float (model.Length - 1), ResizeArray [ model[0] ]

        for edge in model do
            if edge > kept[kept.Count - 1] + 0.1 * usual then
                kept.Add edge

        let beyond (from: float) (step: float) (limit: float) =
            Array.init (3 + int (ceil (max 0.0 ((limit - from) / step)))) (fun i -> from + step * float (i + 1))

        let last = kept[kept.Count - 1]

        Array.concat
            [ beyond kept[0] (kept[0] - kept[1]) (all |> Array.map Array.head |> Array.min)
              |> Array.rev
              kept.ToArray()
              beyond last (last - kept[kept.Count - 2]) (all |> Array.map Array.last |> Array.max) ]

    let private normalOf (cells: int) (maps: Resampling[]) (uppers: HalfBand[]) : Banded =
        let lead, band =
            maps |> Array.map _.Taps |> Array.max, Array.map2 Resampling.reach maps uppers |> Array.max

        let width, normal = lead + band, Banded.zero cells (band - 1)
        let half = Array.zeroCreate (cells * width)
        Array.iter2 (fun map upper -> Resampling.addHalf map upper (struct (width, lead)) half) maps uppers

        for i in 0 .. cells - 1 do
            for d in 0 .. min band (cells - i) - 1 do
                let mirrored = if d <= lead then half[(i + d) * width + lead - d] else 0.0
                normal.Upper[i * band + d] <- half[i * width + lead + d] + mirrored

        normal

    let private create (observations: Observation[]) (start: int) (indices: int[]) : BeamGroup =
        let responses = indices |> Array.map (fun index -> observations[index].Response)
        let edges = edgesFor (responses |> Array.map _.Edges)

        let maps =
            responses |> Array.map (fun response -> Resampling.create edges response.Edges)

        let normal =
            normalOf (edges.Length - 1) maps (indices |> Array.map (Array.get observations >> upperOf))

        { Edges = edges
          Bluest = responses |> Array.map _.Bluest |> Array.min
          Reddest = responses |> Array.map _.Reddest |> Array.max
          Start = start
          BeamIndices = indices
          Maps = maps
          Normal = normal
          Half = Banded.halve normal }

    /// The same group with its variances times a factor.
    let inflate (factor: float) (group: BeamGroup) : BeamGroup =
        if factor = 1.0 then
            group
        else
            let normal = Banded.zero group.Cells group.Normal.HalfWidth
            Kernels.addScaled normal.Upper.Length (1.0 / factor) (struct (group.Normal.Upper, 0)) normal.Upper 0

            { group with
                Normal = normal
                Half = Banded.halve normal }

    /// The indices in the dataset of each group's beams.
    let indices (data: Dataset) : int[][] =
        let kind (index: int) =
            let beam = data.Beams[index].Beam
            $"{beam.Exposure.Instrument} {beam.Exposure.Grism} {beam.Exposure.Band} {beam.Disperser.Order.Name} {beam.Disperser.Setup.Grow}"

        Array.init data.Beams.Length id
        |> Array.groupBy kind
        |> Array.sortBy fst
        |> Array.map snd

    let ofData (data: Dataset) : BeamGroup[] =
        let next (start: int) (own: int[]) =
            let group = create data.Observations start own
            group, start + group.Cells

        indices data |> Array.mapFold next 0 |> fst

    /// The inputs of a Gram matrix with all beams of like bins pooled into one, and without probes.
    let pool (observations: Observation[]) : GramInput[] =
        let kind (index: int) =
            let edges = observations[index].Response.Edges
            let width = (Array.last edges - edges[0]) / float (edges.Length - 1)

            if observations[index].Normal.IsBand then
                int (round (log width / 0.1)), int (round (log (Array.last edges) / 0.2))
            else
                System.Int32.MinValue, index

        [| for _, own in Array.init observations.Length id |> Array.groupBy kind |> Array.sortBy fst do
               let binning, form =
                   match own with
                   | [| index |] ->
                       let response = observations[index].Response
                       Binning(response.Edges, response.Bluest, response.Reddest), observations[index].Normal
                   | _ ->
                       let group = create observations 0 own
                       Binning(group.Edges, group.Bluest, group.Reddest), Band group.Half

               { Binning = binning
                 Form = form
                 Probes = Probes.create 0 (struct (0, binning.Count)) [||] } |]

    let cells (groups: BeamGroup[]) : int = groups |> Array.sumBy _.Cells

    /// ln of the wavelength in the middle of each cell.
    let logCentres (groups: BeamGroup[]) : float[] =
        groups
        |> Array.collect (fun group ->
            Array.init group.Cells (fun i -> log (max 1.0 (0.5 * (group.Edges[i] + group.Edges[i + 1])))))

    let diagonal (group: BeamGroup) : float[] =
        Array.init group.Cells (fun i -> group.Normal.Upper[i * (group.Normal.HalfWidth + 1)])

    /// Σ Pᵀ · bins over all beams. `bins` takes a beam's index in the dataset.
    let gather (groups: BeamGroup[]) (bins: int -> float[]) : float[] =
        let sum = Array.zeroCreate (cells groups)

        for group in groups do
            Array.iter2
                (fun map index -> Resampling.addToCells map group.Start (bins index) sum)
                group.Maps
                group.BeamIndices

        sum

    /// N · spectrum
    let multiply (groups: BeamGroup[]) (spectrum: float[]) : float[] =
        let result = Array.zeroCreate spectrum.Length

        for group in groups do
            let band, upper = group.Normal.HalfWidth + 1, group.Normal.Upper

            let own = System.ReadOnlySpan(spectrum, group.Start, group.Cells)
            let first = System.MemoryExtensions.IndexOfAnyExcept(own, 0.0)

            for i in max 0 (first - band) .. System.MemoryExtensions.LastIndexOfAnyExcept(own, 0.0) do
                let at, length = group.Start + i, min band (group.Cells - i)
                result[at] <- result[at] + Kernels.inner length (struct (upper, i * band)) spectrum at

                if spectrum[at] <> 0.0 then
                    Kernels.addScaled (length - 1) spectrum[at] (struct (upper, i * band + 1)) result (at + 1)

        result
