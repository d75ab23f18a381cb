namespace Grizli.Functional.Core

open System
open System.Collections.Generic

/// The weighted mean of many galaxies' spectra in their rest frames. A bin that no galaxy covers holds NaN.
[<Sealed>]
type RestStack
    internal
    (
        edges: float[],
        flux: float[],
        continuum: float[],
        covariance: (struct (int * int * float))[],
        counts: int[],
        galaxyCount: int
    ) =
    let centres = Array.init flux.Length (fun k -> 0.5 * (edges[k] + edges[k + 1]))
    let errors = Array.create flux.Length nan

    do
        for struct (k, l, value) in covariance do
            if k = l then
                errors[k] <- sqrt value

    /// The middle of each bin, in vacuum Å at rest.
    member _.Wavelength: ReadOnlyMemory<float> = ReadOnlyMemory centres

    /// The flux per Å at rest, with each galaxy's fitted continuum removed.
    member _.Flux: ReadOnlyMemory<float> = ReadOnlyMemory flux

    /// The 1 σ error of `Flux`, from the noise of the pixels. Neighbouring bins are correlated.
    member _.Error: ReadOnlyMemory<float> = ReadOnlyMemory errors

    /// The same mean of the continua that were removed.
    member _.Continuum: ReadOnlyMemory<float> = ReadOnlyMemory continuum

    /// How many galaxies cover each bin.
    member _.Counts: ReadOnlyMemory<int> = ReadOnlyMemory counts

    /// How many galaxies cover any bin.
    member _.GalaxyCount: int = galaxyCount

    member internal _.Edges: float[] = edges

    /// The entries of the covariance of `Flux` that are not zero, each with its two bins.
    member internal _.Covariance: (struct (int * int * float))[] = covariance

    override _.ToString() : string =
        $"{galaxyCount} galaxies in {flux.Length} bins from {edges[0]:G6} to {Array.last edges:G6} Å"

/// Stacks spectra in their rest frames. Each column of each beam is shared among the bins that it overlaps, which
/// conserves flux. A galaxy's beams are averaged by inverse variance, and the galaxies by weights that the caller gives.
module internal RestStacking =
    /// A column is left out below this fraction of its beam's peak sensitivity, where its noise would swamp the mean.
    [<Literal>]
    let private LeastSensitivity = 0.2

    [<Literal>]
    let private MostBins = 100_000.0

    /// Beams and galaxies count in a bin only if they cover this much of it. The rest is rounding.
    [<Literal>]
    let private Whole = 0.999999

    /// One column of a beam, in f_λ at rest.
    [<RequireQualifiedAccess; NoComparison; NoEquality>]
    type private Column =
        {
            Emission: float
            Continuum: float
            Variance: float
            /// Each bin that the column overlaps, with the fraction of the bin that it fills.
            Overlaps: (int * float)[]
        }

    let private edgesOf (low: float, high: float, step: float) : float[] =
        Check.positive "the stack's first wavelength" low
        Check.positive "the width of the stack's bins" step
        let count = ceil ((high - low) / step - 1e-9)

        if not (count >= 1.0 && count <= MostBins) then
            Check.fail $"a stack needs 1 to {MostBins} bins, which steps of {step} Å from {low} to {high} Å do not give"

        Array.init (int count + 1) (fun k -> low + float k * step)

    /// Each bin that a range overlaps, with the fraction of the bin that lies in the range.
    let private overlaps (edges: float[]) (low: float) (high: float) : (int * float)[] =
        [| for k in Curves.interval edges low .. Curves.interval edges high do
               let shared = min high edges[k + 1] - max low edges[k]

               if shared > 0.0 then
                   k, shared / (edges[k + 1] - edges[k]) |]

    /// The usable columns of each beam. Multiplying f_λ by 1 + z keeps the flux of a line.
    let private columnsOf (edges: float[]) (data: Dataset) (fit: TemplateFit) : Column[][] =
        let stretch = 1.0 + fit.Redshift

        Binned.columnsOfBeams (Binned.layers false false None (Some fit) data) data
        |> Array.map (fun (columnEdges, binned) ->
            let flat, continuum =
                Binned.column "flat" binned, Binned.calibrateModel "cont" binned

            let flux = Binned.calibrate binned.BinFlux binned
            let error = Binned.calibrate binned.BinError binned
            let least = LeastSensitivity * Array.max flat

            [| for c in 0 .. flat.Length - 1 do
                   if flat[c] > least && error[c] > 0.0 then
                       { Column.Emission = stretch * (flux[c] - continuum[c])
                         Column.Continuum = stretch * continuum[c]
                         Column.Variance = pown (stretch * error[c]) 2
                         Column.Overlaps = overlaps edges (columnEdges[c] / stretch) (columnEdges[c + 1] / stretch) } |])

    /// A beam's weight in each bin: the inverse of its columns' mean variance, or zero unless they cover the bin.
    let private weightsOf (bins: int) (columns: Column[]) : float[] =
        let covered, variance = Array.zeroCreate<float> bins, Array.zeroCreate<float> bins

        for column in columns do
            for k, share in column.Overlaps do
                covered[k] <- covered[k] + share
                variance[k] <- variance[k] + share * column.Variance

        Array.map2 (fun share mean -> if share >= Whole then 1.0 / mean else 0.0) covered variance

    /// Stacks fits, each with the number that its spectrum is divided by, and its weight. A fit without a redshift, or
    /// of zero weight, is left out. The fits are read once, and none is kept.
    let create
        (grid: float * float * float)
        (galaxies: struct (ObjectFit * Lazy<float> * Lazy<float>) seq)
        : RestStack =
        let edges = edgesOf grid
        let bins = edges.Length - 1
        let zeros () : float[] = Array.zeroCreate bins
        let emission, continuum, totals = zeros (), zeros (), zeros ()

        let counts, covariance =
            Array.zeroCreate<int> bins, Dictionary<struct (int * int), float>()

        let addColumn (gains: (int * float)[]) (column: Column) =
            for k, gain in gains do
                emission[k] <- emission[k] + gain * column.Emission
                continuum[k] <- continuum[k] + gain * column.Continuum

                for l, other in gains do
                    let pair = struct (k, l)
                    covariance[pair] <- covariance.GetValueOrDefault pair + gain * other * column.Variance

        /// Adds a galaxy, and says whether it covers any bin.
        let addGalaxy (beams: Column[][]) (normalisation: float) (weight: float) : bool =
            let weights = beams |> Array.map (weightsOf bins)
            let sums = weights |> Array.fold (Array.map2 (+)) (zeros ())

            for columns, own in Array.zip beams weights do
                for column in columns do
                    column
                    |> addColumn
                        [| for k, share in column.Overlaps do
                               if own[k] > 0.0 then
                                   k, share * own[k] / sums[k] * weight / normalisation |]

            for k in 0 .. bins - 1 do
                if sums[k] > 0.0 then
                    totals[k] <- totals[k] + weight
                    counts[k] <- counts[k] + 1

            Array.exists (fun sum -> sum > 0.0) sums

        let mutable galaxyCount = 0

        for struct (fit, normalisation, weight) in galaxies do
            match fit.Templates with
            | Some best when weight.Value <> 0.0 ->
                Check.positive $"the weight of object {fit.Data.Target.Id}" weight.Value
                Check.positive $"the normalisation of object {fit.Data.Target.Id}" normalisation.Value

                if addGalaxy (columnsOf edges fit.Data best) normalisation.Value weight.Value then
                    galaxyCount <- galaxyCount + 1
            | _ -> ()

        if galaxyCount = 0 then
            Check.fail $"no galaxy has a spectrum between {edges[0]} and {Array.last edges} Å at rest"

        let mean (sums: float[]) =
            Array.map2 (fun sum total -> if total > 0.0 then sum / total else nan) sums totals

        let entries =
            [| for KeyValue(struct (k, l), value) in covariance -> struct (k, l, value / (totals[k] * totals[l])) |]

        RestStack(edges, mean emission, mean continuum, entries, counts, galaxyCount)

    /// The Å of each bin that lie within a window, which the stack must cover.
    let private widthsIn (low: float, high: float) (stack: RestStack) : float[] =
        let edges = stack.Edges

        if not (edges[0] <= low && low < high && high <= Array.last edges) then
            Check.fail $"a window from {low} to {high} Å must ascend, and lie within the stack of {stack}"

        let widths = Array.zeroCreate (edges.Length - 1)

        for k, share in overlaps edges low high do
            if stack.Counts.Span[k] = 0 then
                Check.fail $"no galaxy covers {edges[k]} Å, which is in the window from {low} to {high} Å"

            widths[k] <- share * (edges[k + 1] - edges[k])

        widths

    /// A weighted sum of the bins, and its error.
    let private sumOf (widths: float[]) (stack: RestStack) : float * float =
        let flux = stack.Flux.ToArray()

        let variance =
            stack.Covariance
            |> Array.sumBy (fun (struct (k, l, value)) -> widths[k] * widths[l] * value)

        Array.fold2 (fun sum width value -> if width = 0.0 then sum else sum + width * value) 0.0 widths flux,
        sqrt (max 0.0 variance)

    let lineFlux (window: float * float) (stack: RestStack) : float * float = sumOf (widthsIn window stack) stack

    /// To first order, the error of r = a / b is that of a − r b, over |b|.
    let lineRatio (upper: float * float) (lower: float * float) (stack: RestStack) : float * float =
        let above, below = widthsIn upper stack, widthsIn lower stack
        let divisor = fst (sumOf below stack)
        let ratio = fst (sumOf above stack) / divisor

        ratio,
        snd (sumOf (Array.map2 (fun a b -> a - ratio * b) above below) stack)
        / abs divisor
