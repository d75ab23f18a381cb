namespace Grizli.Functional.Core

open System

/// A pixel or a photometric point that may lie beyond Huber's limit. Everything is times √weight / σ.
[<Struct; NoComparison; NoEquality>]
type internal WatchedPixel =
    {
        /// Its row of the response, from the bin `FirstBin` on.
        Row: float[]
        FirstBin: int
        Datum: float
        /// Its entry of the background's shape.
        Flat: float
        /// Whether it lies so far out that a small change of the continuum matters.
        IsFarOut: bool
    }

/// The data that a quick scan searches for outliers: those that stand out from a smooth spectrum. Any other can pass
/// Huber's limit only if a model is far off there.
[<NoComparison; ReferenceEquality>]
type internal WatchedPixels =
    {
        /// Observation by observation, each from blue to red.
        Watched: WatchedPixel[]
        /// Where each observation's begin, and where the last ends.
        Starts: int[]
        LongestRow: int
    }

module internal WatchedPixels =
    /// A pixel is watched from this share of Huber's limit on.
    [<Literal>]
    let private Suspect = 0.8

    /// A pixel is far out from this many times Huber's limit on.
    [<Literal>]
    let private FarOut = 1.15

    /// No more than this many are watched.
    [<Literal>]
    let private MostWatched = 600

    let private pixelsOf (observation: Observation) (entries: struct (int * bool)[]) : WatchedPixel[] =
        let rows, data = observation.Response.Rows(), observation.Data
        let stride = Lanes.padded rows.Columns

        [| for struct (entry, isFarOut) in entries do
               let struct (first, last) = rows.Reach(entry % stride)
               let row, root = Array.zeroCreate (last - first + 1), data.RootWeight[entry]
               rows.Add(entry / stride, entry % stride, root, row, -first)

               { Row = row
                 FirstBin = first
                 Datum = root * data.Values[entry]
                 Flat = root * Option.fold (fun _ (shape: float[]) -> shape[entry]) 0.0 data.Background
                 IsFarOut = isFarOut } |]
        |> Array.sortBy _.FirstBin

    /// `residuals` are those of a smooth fit, at the fitted data of the first observations. All data of the others are
    /// watched.
    let create (limit: float) (residuals: float[]) (observations: Observation[]) : WatchedPixels =
        let suspects =
            residuals
            |> Array.filter (fun r -> abs r > Suspect * limit)
            |> Array.map abs
            |> Array.sort

        let least =
            if suspects.Length > MostWatched then
                suspects[suspects.Length - MostWatched - 1]
            else
                Suspect * limit

        let choose (start: int) (observation: Observation) =
            let fitted = observation.Data.Fitted

            [| for i in 0 .. fitted.Length - 1 do
                   let size =
                       if start + i < residuals.Length then
                           abs residuals[start + i]
                       else
                           infinity

                   if size > least then
                       struct (fitted[i], size > FarOut * limit) |]
            |> pixelsOf observation,
            start + fitted.Length

        let each = Array.mapFold choose 0 observations |> fst
        let all = Array.concat each

        { Watched = all
          Starts = each |> Array.scan (fun start own -> start + own.Length) 0
          LongestRow = all |> Array.fold (fun most pixel -> max most pixel.Row.Length) 0 }

    /// Puts the residuals from the dense templates and the backgrounds of a fit in `residuals`, from `at` on: those of all
    /// pixels, or only of those that are far out. `placed` has the coefficients in the order of `TemplateSet.Places`.
    let lessContinuum
        (pixels: WatchedPixels)
        (onlyFarOut: bool)
        (binned: BinnedTemplates)
        (placed: float[], levels: float[])
        (struct (residuals: float[], at: int))
        : unit =
        let spectrum = Array.zeroCreate pixels.LongestRow

        for index in 0 .. levels.Length - 1 do
            let mutable ready = struct (0, -1)

            for i in pixels.Starts[index] .. pixels.Starts[index + 1] - 1 do
                let pixel = &pixels.Watched[i]
                let first, last = pixel.FirstBin, pixel.FirstBin + pixel.Row.Length - 1

                if pixel.IsFarOut || not onlyFarOut then
                    let struct (from, upTo) = ready

                    if first <> from || last <> upTo then
                        if onlyFarOut then
                            binned.RebinPart(index, first, last)

                        binned.Continuum(index, first, last, placed, spectrum)
                        ready <- struct (first, last)

                    let model = Kernels.inner pixel.Row.Length (struct (pixel.Row, 0)) spectrum 0
                    residuals[at + i] <- pixel.Datum - model - levels[index] * pixel.Flat

    /// The first of an observation's pixels whose row begins at a bin or beyond.
    let private firstFrom (pixels: WatchedPixels) (index: int) (bin: int) : int =
        let mutable low = pixels.Starts[index]
        let mutable high = pixels.Starts[index + 1]

        while low < high do
            let middle = (low + high) / 2

            if pixels.Watched[middle].FirstBin < bin then
                low <- middle + 1
            else
                high <- middle

        low

    /// Σ (|r| − δ)² over the pixels beyond δ. The values of `lessContinuum` are in `residuals` from `at` on, and have
    /// the sparse templates taken from them in place. Their coefficients are in `sparse`, from `firstSparse` on.
    let excess
        (pixels: WatchedPixels)
        (limit: float)
        (binned: BinnedTemplates)
        (struct (sparse: float[], firstSparse: int))
        (struct (residuals: float[], at: int))
        : float =
        let watched, runs = pixels.Watched, binned.Runs

        for index in 0 .. pixels.Starts.Length - 2 do
            for r in binned.FirstRun index .. binned.FirstRun(index + 1) - 1 do
                let run = runs[r]
                let flux = sparse[firstSparse + run.Sparse]

                if flux <> 0.0 then
                    let mutable i = firstFrom pixels index (run.First - pixels.LongestRow + 1)

                    while i < pixels.Starts[index + 1] && watched[i].FirstBin <= run.Last do
                        let pixel = &watched[i]
                        let first = Math.Max(run.First, pixel.FirstBin)
                        let count = Math.Min(run.Last + 1, pixel.FirstBin + pixel.Row.Length) - first

                        if count > 0 then
                            let line = struct (binned.Means, run.At + first - run.First)
                            let model = Kernels.inner count line pixel.Row (first - pixel.FirstBin)
                            residuals[at + i] <- residuals[at + i] - flux * model

                        i <- i + 1

        let mutable sum = 0.0

        for i in at .. at + watched.Length - 1 do
            let beyond = Double.MaxNative(0.0, abs residuals[i] - limit)
            sum <- sum + beyond * beyond

        sum
