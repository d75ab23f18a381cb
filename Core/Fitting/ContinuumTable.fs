namespace Grizli.Functional.Core

/// The continua's part of the normal equations over a range of redshift, for long spectra. Their Gram matrix changes
/// slowly, and so does their product with a smooth spectrum, so both are assembled at a few nodes and interpolated.
/// Their product with the rest of the data changes from pixel to pixel, as absorption lines cross it, and comes from a
/// `MatchedFilter`.
[<NoComparison; ReferenceEquality>]
type internal ContinuumTable =
    {
        /// In ln(1 + z).
        FirstNode: float
        NodeStep: float
        /// At each node, `GramAssembler.DenseSums` less the filter's part, and whatever the table's maker put after it.
        Nodes: float[][]
        Filter: MatchedFilter option
        /// For each run of four nodes, whether a continuum changes too abruptly there for so bright a source.
        IsAbrupt: bool[]
    }

module internal ContinuumTable =
    /// A continuum moves through the whole of the longest spectrum in this many nodes.
    [<Literal>]
    let private NodesAcross = 32

    /// A table is made for a spectrum of at least this many bins, if a scan has this many redshifts for each node.
    let private leastBins, private leastSaving = 400, 4.0

    let private longest (inputs: GramInput[]) : float[] =
        inputs |> Array.map _.Binning.Edges |> Curves.longest

    let private span (edges: float[]) : float = log (Array.last edges / edges[0])

    /// The nodes for a scan of some ascending redshifts: the first, their step and their number.
    let private nodesFor (inputs: GramInput[]) (grid: float[]) : float * float * int =
        let low, high = log (1.0 + grid[0]), log (1.0 + Array.last grid)
        let step = span (longest inputs) / float NodesAcross
        low - step, step, 4 + int ((high - low) / step)

    /// Whether a scan of some ascending redshifts gains by a table.
    let isWorthwhile (inputs: GramInput[]) (grid: float[]) : bool =
        inputs |> Array.forall (fun one -> one.Binning.Edges[0] > 0.0)
        && (longest inputs).Length > leastBins
        && (let _, _, count = nodesFor inputs grid in float grid.Length > leastSaving * float count)

    /// An input's first probe, which must be Dᵀ W d.
    let private projectedData (one: GramInput) : float[] =
        Array.init one.Binning.Count (fun k -> one.Probes.Values[k * one.Probes.Stride])

    let private filterOf (set: TemplateSet) (inputs: GramInput[]) (range: float * float) : MatchedFilter =
        let edges = longest inputs
        let reddestBin = (1.0 - edges[0] / Array.last edges) / float (edges.Length - 1)

        [| for one in inputs do
               match one.Form with
               | Band normal ->
                   let reach =
                       2.0 * span edges / float NodesAcross / span one.Binning.Edges
                       * float normal.Rows

                   one.Binning.Edges, MatchedFilter.fineStructure (int reach) normal (projectedData one)
               | Diagonal _ -> () |]
        |> MatchedFilter.create set reddestBin range

    /// A continuum changes abruptly if the third difference of its norm is this share of the norm. That matters if the
    /// share times the square of the source's signal to noise is the second figure.
    let private abruptShare, private mostError = 0.25, 20.0

    let private abruptRuns (width: int) (inputs: GramInput[]) (nodes: float[][]) : bool[] =
        let squaredSignal (one: GramInput) =
            match one.Form with
            | Band normal ->
                pown (Array.sum (projectedData one)) 2
                / max 1e-300 (2.0 * Array.sum normal.Blocks)
            | Diagonal _ -> 0.0

        let least = max abruptShare (mostError / Array.sumBy squaredSignal inputs)

        let isAbrupt (first: int) (template: int) =
            let inline norm (i: int) =
                nodes[first + i][template * (width + 1)]

            let third = abs (norm 0 - 3.0 * norm 1 + 3.0 * norm 2 - norm 3)
            least < 1.0 && third > least * min (norm 1) (norm 2)

        Array.init (nodes.Length - 3) (fun first -> Seq.exists (isAbrupt first) (seq { 0 .. width - 1 }))

    /// The table for a scan of some ascending redshifts. Each thread calls `start` once, for a function that gives a new
    /// array with the values at a node.
    let create
        (work: Work)
        (set: TemplateSet)
        (inputs: GramInput[])
        (grid: float[])
        (start: unit -> float -> float[])
        : ContinuumTable =
        let first, step, count = nodesFor inputs grid
        let redshifts = Array.init count (fun i -> exp (first + float i * step) - 1.0)
        let nodes = Work.mapWith { work with Progress = None } start redshifts

        let filter =
            if set.DenseFamilies |> Array.exists _.IsRedshifted then
                Some(filterOf set inputs (first, first + float (count - 1) * step))
            else
                None

        for fine in Option.toList filter do
            (redshifts, nodes)
            ||> Array.iter2 (fun z node -> MatchedFilter.addTo fine z -1.0 node (fine.Width * fine.Width))

        { FirstNode = first
          NodeStep = step
          Nodes = nodes
          Filter = filter
          IsAbrupt = abruptRuns set.DenseWidth inputs nodes }

    /// Fills `values` with those of a node, as they are at any redshift. Returns whether they can be trusted.
    let interpolate (table: ContinuumTable) (z: float) (values: float[]) : bool =
        let cubic =
            Cubic(table.Nodes.Length, (log (1.0 + z) - table.FirstNode) / table.NodeStep)

        System.Array.Clear values

        for i in 0..3 do
            Kernels.addScaled values.Length (cubic.Weight i) (struct (table.Nodes[cubic.First + i], 0)) values 0

        match table.Filter with
        | Some fine -> MatchedFilter.addTo fine z 1.0 values (fine.Width * fine.Width)
        | None -> ()

        not table.IsAbrupt[cubic.First]
