namespace Grizli.Functional.Core

open System
open System.Runtime.CompilerServices

/// Vectors over an observation's bins that multiply the binned templates, such as its projected data.
[<NoComparison; ReferenceEquality>]
type internal Probes =
    {
        /// The row of the results that the first of them is added to.
        FirstRow: int
        /// Their number, padded.
        Stride: int
        /// Bin by bin.
        Values: float[]
        /// The first of each four that are not all zero.
        Lit: int[]
    }

/// What one observation, or one group of beams, gives to the Gram matrix.
[<NoComparison; ReferenceEquality>]
type internal GramInput =
    { Binning: Binning
      Form: NormalForm
      Probes: Probes }

module internal Probes =
    /// From the entries `start` to `start + bins` of some vectors.
    let create (firstRow: int) (struct (start: int, bins: int)) (vectors: float[][]) : Probes =
        let stride = Quads.padded vectors.Length
        let values = Array.zeroCreate (bins * stride)

        let isLit (vector: float[]) =
            ReadOnlySpan(vector, start, bins).ContainsAnyExcept 0.0

        for row in 0 .. vectors.Length - 1 do
            let vector = vectors[row]

            for k in 0 .. bins - 1 do
                values[k * stride + row] <- vector[start + k]

        { FirstRow = firstRow
          Stride = stride
          Values = values
          Lit =
            [| for first in 0 .. Quads.Count .. stride - 1 do
                   if Array.exists isLit vectors[first .. first + Quads.Count - 1] then
                       first |] }

    /// Adds the probes' products with some rows of F to their rows of `target`, which begin at the entry `at`.
    let addProducts (probes: Probes) (f: struct (float[] * int * int)) (width: int) (target: float[]) (at: int) : unit =
        let struct (values, start, bins) = f
        Lanes.need (bins * probes.Stride) probes.Values
        Lanes.need (start + bins * width) values
        Lanes.need (at + (probes.FirstRow + probes.Stride) * width) target

        for first in probes.Lit do
            Kernels.addFourRows
                (struct (probes.Values, first, probes.Stride))
                f
                width
                target
                (at + (probes.FirstRow + first) * width)

/// Which entries of a Gram matrix are assembled.
[<Struct>]
type internal GramScope =
    | Whole
    /// The rows of the sparse templates.
    | OfSparse
    /// Those rows, without their entries with the dense templates.
    | AmongSparse

/// Assembles the Gram matrix of the templates at a redshift, G = Σ Fᵀ N F over the observations, and the products of F
/// with their probes. F holds the templates on an observation's bins, and N = U + Uᵀ is its normal matrix. A line costs
/// only the bins that it lights. Its buffers belong to one thread.
[<Sealed>]
type internal GramAssembler(inputs: GramInput[], set: TemplateSet) =
    let width, sparse, places = set.DenseWidth, set.SparseCount, set.Places
    let binned = BinnedTemplates(inputs |> Array.map _.Binning, set)

    let rows =
        inputs
        |> Array.map (fun one -> one.Probes.FirstRow + one.Probes.Stride)
        |> Array.max

    let mostBins = inputs |> Array.map _.Binning.Count |> Array.max |> Quads.padded

    /// Fᵀ U F of the dense templates, and then their products with the probes, row by row.
    let denseSums = Array.zeroCreate<float> ((width + rows) * width)

    /// For each sparse template: its Gram entries with the dense ones, its half of those with the sparse ones, and its
    /// products with the probes.
    let withDense, withSparse, withProbes =
        Array.zeroCreate<float> (sparse * width),
        Array.zeroCreate<float> (sparse * sparse),
        Array.zeroCreate<float> (sparse * rows)

    /// U F of the dense templates, and U times one run.
    let product, spread =
        Array.zeroCreate<float> (mostBins * width), Array.zeroCreate<float> mostBins

    let sums = Array.zeroCreate<float> (width + sparse)

    /// The normal matrices without the far wings of the source, which hardly couple a line to the continuum.
    let trimmed =
        lazy
            (inputs
             |> Array.map (fun one ->
                 match one.Form with
                 | Band matrix -> Some(Banded.trim 3e-4 matrix)
                 | Diagonal _ -> None))

    let addDenseProbes (index: int) =
        let f = struct (binned.Dense, binned.Start index, inputs[index].Binning.Count)
        Probes.addProducts inputs[index].Probes f width denseSums (width * width)

    let addDenseBand (index: int) (matrix: HalfBand) =
        let f, start = binned.Dense, binned.Start index
        Banded.multiplyUpper matrix (struct (0, matrix.Rows - 1)) width (struct (f, start)) product

        for first in 0 .. Quads.Count .. width - 1 do
            Kernels.addFourRows
                (struct (f, start + first, width))
                (struct (product, 0, matrix.Rows))
                width
                denseSums
                (first * width)

    /// Adds the entries of the runs `first` to `last` with other runs, and if it `isCrossed` with the dense templates.
    /// For those, F and U F must be ready around them.
    let addRuns (isCrossed: bool) (index: int) (matrix: HalfBand) (first: int) (last: int) =
        let runs, means, f, start =
            binned.Runs, binned.Means, binned.Dense, binned.Start index

        let own, next = binned.FirstRun index, binned.FirstRun(index + 1)

        for r in first..last do
            let run = runs[r]
            let reached = Math.Max(0, run.First - matrix.HalfWidth)
            let mutable lowest = if isCrossed then reached else run.First

            for other in own .. next - 1 do
                if runs[other].Last >= reached then
                    lowest <- Math.Min(lowest, Math.Max(reached, runs[other].First))

            Banded.multiplyRun matrix (struct (run.First, run.Last)) (struct (means, run.At)) lowest spread

            for o in own .. next - 1 do
                let other = runs[o]
                let from, upTo = Math.Max(lowest, other.First), Math.Min(run.Last, other.Last)

                if from <= upTo then
                    let entry = other.Sparse * sparse + run.Sparse
                    let values = struct (means, other.At + from - other.First)
                    withSparse[entry] <- withSparse[entry] + Kernels.inner (upTo - from + 1) values spread from

            if isCrossed then
                let at, values =
                    run.Sparse * width, struct (means, run.At, run.Last - run.First + 1)

                let below = struct (spread, lowest, run.Last - lowest + 1)
                Kernels.addWeightedRows below (struct (f, start + lowest * width)) width withDense at
                Kernels.addWeightedRows values (struct (product, run.First * width)) width withDense at

    /// As `addRuns` for all of an observation's, with F and U F made only around each cluster of runs.
    let addRunsAlone (index: int) (matrix: HalfBand) =
        let runs, next = binned.Runs, binned.FirstRun(index + 1)
        let mutable first = binned.FirstRun index

        while first < next do
            let mutable last = first
            let mutable low = runs[first].First
            let mutable high = runs[first].Last

            while last + 1 < next && runs[last + 1].First <= high + matrix.HalfWidth do
                last <- last + 1
                low <- Math.Min(low, runs[last].First)
                high <- Math.Max(high, runs[last].Last)

            let bluest = Math.Max(0, Math.Min(low / 4 * 4, low - matrix.HalfWidth))
            binned.RebinPart(index, bluest, Math.Min(matrix.Rows, high / 4 * 4 + matrix.Reach) - 1)
            Banded.multiplyUpper matrix (struct (low, high)) width (struct (binned.Dense, binned.Start index)) product
            addRuns true index matrix first last
            first <- last + 1

    let addRunProbes (index: int) =
        let probes, runs = inputs[index].Probes, binned.Runs

        for r in binned.FirstRun index .. binned.FirstRun(index + 1) - 1 do
            let run = runs[r]

            Kernels.addWeightedRows
                (struct (binned.Means, run.At, run.Last - run.First + 1))
                (struct (probes.Values, run.First * probes.Stride))
                probes.Stride
                withProbes
                (run.Sparse * rows + probes.FirstRow)

    /// Adds the outer product of one datum's row of √W D F.
    let addDatum (isWhole: bool) (index: int) (row: float[]) =
        binned.Project(index, row, sums)

        if isWhole then
            for i in 0 .. width - 1 do
                Kernels.addScaled width (0.5 * sums[i]) (struct (sums, 0)) denseSums (i * width)

        for i in 0 .. sparse - 1 do
            let own = sums[width + i]

            if own <> 0.0 then
                Kernels.addScaled width own (struct (sums, 0)) withDense (i * width)
                Kernels.addScaled sparse (0.5 * own) (struct (sums, width)) withSparse (i * sparse)

    /// Adds every observation's entries, as far as they are in some scope.
    let assemble (scope: GramScope) =
        let isWhole = scope.IsWhole
        Array.Clear withDense
        Array.Clear withSparse
        Array.Clear withProbes

        for index in 0 .. inputs.Length - 1 do
            let first, last = binned.FirstRun index, binned.FirstRun(index + 1) - 1
            addRunProbes index

            if isWhole && width > 0 then
                binned.RebinNext index
                addDenseProbes index

            match inputs[index].Form with
            | Band matrix when width = 0 || scope.IsAmongSparse -> addRuns false index matrix first last
            | Band matrix when isWhole ->
                addDenseBand index matrix
                addRuns true index matrix first last
            | Band _ -> addRunsAlone index trimmed.Value[index].Value
            | Diagonal data ->
                if isWhole || first <= last then
                    if scope.IsOfSparse && width > 0 then
                        binned.RebinPart(index, 0, inputs[index].Binning.Count - 1)

                    for row in data do
                        addDatum isWhole index row

    [<MethodImpl(MethodImplOptions.AggressiveInlining)>]
    let entry (i: int) (j: int) : float =
        if i < width && j < width then
            denseSums[i * width + j] + denseSums[j * width + i]
        elif j < width then
            withDense[(i - width) * width + j]
        elif i < width then
            withDense[(j - width) * width + i]
        else
            withSparse[(i - width) * sparse + j - width]
            + withSparse[(j - width) * sparse + i - width]

    /// F at the last redshift. Its dense templates are whole only if `Assemble` was given no sums.
    member _.Binned: BinnedTemplates = binned

    /// The sums that hold the dense templates alone. The products with the first probe begin at the square of their width.
    member _.DenseSums: float[] = denseSums

    member _.Assemble(z: float) : unit =
        binned.MoveTo z
        Array.Clear denseSums
        assemble Whole

    /// The entries of each sparse template with the dense ones, alone.
    member _.CrossTerms(z: float) : float[] =
        binned.MoveTo z
        assemble OfSparse
        withDense

    /// As `Assemble`, with `DenseSums` taken from the start of `known`, and with the `CrossTerms` of `pooled` if that is
    /// given. Neither is used where the intergalactic medium dims a template.
    member this.Assemble(z: float, known: float[], pooled: GramAssembler option) : unit =
        binned.MoveTo z
        Array.Copy(known, denseSums, denseSums.Length)

        match pooled with
        | _ when binned.IsAbsorbed ->
            Array.Clear denseSums
            assemble Whole
        | Some other ->
            assemble AmongSparse
            other.CrossTerms(z).CopyTo(withDense, 0)

            if not (this.AgreesWith other) then
                assemble OfSparse
        | None -> assemble OfSparse

    /// G's diagonal entry for a template of the set.
    member _.Norm(template: int) : float = entry places[template] places[template]

    /// Whether pooled beams give each sparse template about its true norm. They do not where only its wing has data.
    member private this.AgreesWith(pooled: GramAssembler) : bool =
        let mutable agrees = true

        for template in 0 .. places.Length - 1 do
            if places[template] >= width then
                agrees <-
                    agrees
                    && abs (pooled.Norm template - this.Norm template) <= 0.15 * this.Norm template

        agrees

    /// G among some templates of the set, in rows of `size`.
    member _.CopyGram(chosen: ReadOnlySpan<int>, size: int, gram: float[]) : unit =
        for i in 0 .. chosen.Length - 1 do
            let place = places[chosen[i]]

            for j in 0..i do
                let value = entry place places[chosen[j]]
                gram[i * size + j] <- value
                gram[j * size + i] <- value

    /// target[at ..] += the products of some templates of the set with the probes of a row.
    member _.AddProbed(row: int, chosen: ReadOnlySpan<int>, target: float[], at: int) : unit =
        for i in 0 .. chosen.Length - 1 do
            let place = places[chosen[i]]

            let value =
                if place < width then
                    denseSums[(width + row) * width + place]
                else
                    withProbes[(place - width) * rows + row]

            target[at + i] <- target[at + i] + value

    /// target[at + k · stride] = a template's product with the probes of the row `first + k`, for `count` rows.
    member _.CopyProbed
        (template: int, struct (first: int, count: int), target: float[], struct (at: int, stride: int))
        : unit =
        let place = places[template]

        let source, start, step =
            if place < width then
                denseSums, (width + first) * width + place, width
            else
                withProbes, (place - width) * rows + first, 1

        for k in 0 .. count - 1 do
            target[at + k * stride] <- source[start + k * step]
