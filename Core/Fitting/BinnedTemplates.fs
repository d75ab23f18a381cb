namespace Grizli.Functional.Core

open System

/// The bins `First` to `Last` that one piece of a sparse template lights.
[<Struct; NoComparison; NoEquality>]
type internal TemplateRun =
    {
        /// The template's place among the sparse ones.
        Sparse: int
        First: int
        Last: int
        /// Where its means begin in `BinnedTemplates.Means`.
        At: int
    }

/// F, the mean of each template over each bin of some observations, at one redshift. Dense templates are kept as a
/// matrix, and sparse ones as runs of bins. A bin that a template does not wholly cover gets zero. Its buffers belong
/// to one thread.
[<Sealed>]
type internal BinnedTemplates(binnings: Binning[], set: TemplateSet) =
    /// The observations that share one walk. More would not stay in the processor's cache.
    [<Literal>]
    static let Together = 8

    let width = set.DenseWidth

    /// The offset in `dense` of each observation's first bin. A row of scratch lies before and after each.
    let starts =
        binnings
        |> Array.scan (fun start bins -> start + (bins.Count + 2) * width) width

    let dense, factors =
        Array.zeroCreate<float> (Array.last starts), Array.zeroCreate<float> (width + set.SparseCount)

    let ownWalk (index: int) : EdgeWalk =
        let bins = binnings[index]

        { Waves = bins.Edges
          Steps =
            Array.init bins.Edges.Length (fun k ->
                { Row = starts[index] + k * width
                  Term = 0
                  Beyond = 0.0
                  PerWidth = if k = 0 then 0.0 else bins.PerWidth[k - 1] })
          LastRow = starts[index] + bins.Count * width }

    let ownWalks = Array.init binnings.Length (fun index -> lazy ownWalk index)

    let rec sharedWalk (first: int) (last: int) : EdgeWalk =
        if first = last then
            ownWalks[first].Value
        else
            EdgeWalk.merge (sharedWalk first ((first + last) / 2)) (sharedWalk ((first + last) / 2 + 1) last)

    let sharedWalks =
        [| for first in 0..Together .. binnings.Length - 1 ->
               lazy sharedWalk first (min (first + Together) binnings.Length - 1) |]

    let bluest = binnings |> Array.map _.Edges[0] |> Array.min

    let widest =
        lazy
            (binnings
             |> Array.collect (fun bins -> Array.init bins.Count (fun k -> bins.Edges[k + 1] - bins.Edges[k]))
             |> Array.max)

    let firstRuns = Array.zeroCreate<int> (binnings.Length + 1)
    let mutable runs = Array.zeroCreate<TemplateRun> 32
    let mutable runCount = 0
    let mutable means = Array.zeroCreate<float> 256
    let mutable meanCount = 0
    let mutable stretch = 1.0
    let mutable absorbed = Array.empty<Absorbed>

    let stretchOf (family: TemplateFamily) =
        if family.IsRedshifted then stretch else 1.0

    let reaches (family: TemplateFamily) (bins: Binning) =
        family.Shortest * stretchOf family <= bins.Reddest
        && family.Longest * stretchOf family >= bins.Bluest

    /// The first and last bins that a family covers wholly.
    let covered (family: TemplateFamily) (bins: Binning) =
        let edges = bins.Edges

        let start, finish =
            family.Shortest * stretchOf family, family.Longest * stretchOf family

        if not (reaches family bins) then
            struct (0, -1)
        else
            struct ((if start <= edges[0] then
                         0
                     else
                         Curves.countUpTo edges (Math.BitDecrement start)),
                    (if finish >= edges[bins.Count] then
                         bins.Count - 1
                     else
                         Curves.countUpTo edges finish - 2))

    /// How many of the first bins the intergalactic medium dims.
    let dimmed (blue: Absorbed) (bins: Binning) =
        if reaches blue.Family bins then
            min bins.Count (Curves.countUpTo bins.Edges blue.Limit)
        else
            0

    let walk (edges: EdgeWalk) (first: int) (last: int) =
        for family in set.DenseFamilies do
            let shrink = 1.0 / stretchOf family

            Antiderivative.means
                family.Tables[0]
                edges
                shrink
                (struct (first, last))
                dense
                (struct (width, family.Column))

    /// After a walk, clears the bins that a dense template does not cover, and dims those that the medium does.
    let mend (index: int) =
        let bins, start = binnings[index], starts[index]

        for family in set.DenseFamilies do
            let struct (first, last) = covered family bins

            if first > 0 || last < bins.Count - 1 then
                for k in 0 .. bins.Count - 1 do
                    if k < first || k > last then
                        Array.Clear(dense, start + k * width + family.Column, family.Spectra.Length)

        for blue in absorbed do
            let count = dimmed blue bins

            if count > 0 && not blue.Family.IsSparse then
                for lane in 0 .. blue.Spectra.Length - 1 do
                    let own = Spectrum.means bins.Edges[..count] blue.Spectra[lane]

                    for k in 0 .. count - 1 do
                        dense[start + k * width + blue.Family.Column + lane] <- own[k]

    /// Makes room for a run, and returns where its means go.
    let addRun (family: TemplateFamily) (first: int) (last: int) : int =
        let at = meanCount
        meanCount <- at + last - first + 1

        if runCount = runs.Length then
            runs <- Array.append runs runs

        while meanCount >= means.Length do
            means <- Array.append means means

        runs[runCount] <-
            { Sparse = family.Column
              First = first
              Last = last
              At = at }

        runCount <- runCount + 1
        at

    let addRuns (bins: Binning) =
        let edges, pieces = bins.Edges, set.Pieces

        for blue in absorbed do
            let count = dimmed blue bins

            if count > 0 && blue.Family.IsSparse then
                let at = addRun blue.Family 0 (count - 1)
                (Spectrum.means edges[..count] blue.Spectra[0]).CopyTo(means, at)

        let low, high = edges[0], edges[bins.Count]

        for i in 0 .. pieces.Length - 1 do
            let piece = &pieces[i]
            let own = stretchOf piece.Owner

            if piece.Blue * own < high && piece.Red * own > low then
                let struct (from, upTo) = covered piece.Owner bins
                let mutable first = Math.Max(from, bins.Find(piece.Blue * own))
                let last = Math.Min(upTo, bins.Find(piece.Red * own))

                for blue in absorbed do
                    if blue.Family = piece.Owner then
                        first <- Math.Max(first, dimmed blue bins)

                if first <= last then
                    let at = addRun piece.Owner first last
                    Antiderivative.meansOfOne piece.Table bins (1.0 / own) (struct (first, last)) (struct (means, at))

    /// The dense templates, bin by bin, `TemplateSet.DenseWidth` to a row.
    member _.Dense: float[] = dense

    /// The offset in `Dense` of an observation's first bin.
    member _.Start(index: int) : int = starts[index]

    /// The runs of the sparse templates. An observation has those from its `FirstRun` up to the next one's.
    member _.Runs: TemplateRun[] = runs
    member _.FirstRun(index: int) : int = firstRuns[index]
    member _.Means: float[] = means

    /// Whether the intergalactic medium dims any template.
    member _.IsAbsorbed: bool = absorbed.Length > 0

    /// Goes to a redshift, and rebins the sparse templates.
    member _.MoveTo(z: float) : unit =
        if not (z > -1.0 && z < 1e4) then
            Check.fail $"{z} is not a redshift"

        stretch <- 1.0 + z

        absorbed <-
            if z > Igm.LowestRedshift then
                TemplateSet.absorbed set z bluest widest.Value
            else
                [||]

        runCount <- 0
        meanCount <- 0

        for index in 0 .. binnings.Length - 1 do
            addRuns binnings[index]
            firstRuns[index + 1] <- runCount

    /// Rebins the dense templates of an observation. It must be called for each in turn, since they share their walks.
    member _.RebinNext(index: int) : unit =
        if width > 0 then
            if index % Together = 0 then
                let edges = sharedWalks[index / Together].Value
                walk edges 0 (edges.Waves.Length - 1)

            mend index

    /// Rebins the dense templates in the bins `first` to `last` of an observation, and spoils its other bins.
    member _.RebinPart(index: int, first: int, last: int) : unit =
        walk ownWalks[index].Value first (last + 1)
        mend index

    /// The model of the dense templates alone in the bins `first` to `last` of an observation, from the start of
    /// `spectrum`. The coefficients are in the order of `TemplateSet.Places`.
    member _.Continuum(index: int, first: int, last: int, coefficients: float[], spectrum: float[]) : unit =
        Kernels.multiplyFrom (starts[index] + first * width) (last - first + 1) width dense coefficients spectrum

    /// spectrum = F · coefficients, for an observation. The coefficients are in the order of the set.
    member this.Spectrum(index: int, coefficients: float[], spectrum: float[]) : unit =
        TemplateSet.place set coefficients factors
        this.Continuum(index, 0, binnings[index].Count - 1, factors, spectrum)

        for r in firstRuns[index] .. firstRuns[index + 1] - 1 do
            let run = runs[r]
            let factor = factors[width + run.Sparse]

            if factor <> 0.0 then
                Kernels.addScaled (run.Last - run.First + 1) factor (struct (means, run.At)) spectrum run.First

    /// sums = Fᵀ · weights, for an observation. The sums are in the order of `TemplateSet.Places`.
    member _.Project(index: int, weights: float[], sums: float[]) : unit =
        Array.Clear sums
        Kernels.addWeightedRows (struct (weights, 0, weights.Length)) (struct (dense, starts[index])) width sums 0

        for r in firstRuns[index] .. firstRuns[index + 1] - 1 do
            let run = runs[r]

            let sum =
                Kernels.inner (run.Last - run.First + 1) (struct (means, run.At)) weights run.First

            sums[width + run.Sparse] <- sums[width + run.Sparse] + sum

module internal BinnedTemplates =
    /// A set on the bins between some edges, at a redshift.
    let at (z: float) (edges: float[]) (set: TemplateSet) : BinnedTemplates =
        let binned = BinnedTemplates([| Binning(edges, edges[0], Array.last edges) |], set)
        binned.MoveTo z
        binned.RebinNext 0
        binned
