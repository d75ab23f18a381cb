/// Shortens a fit's scan and spectra to a given length, for a survey's packs.
module internal Grizli.Functional.Core.Abridging

open System

/// The weight of the area under asinh(Δχ² / 2), over the whole range of redshift, against that under p(z).
[<Literal>]
let private Chi2Weight = 0.02

/// The indices of at most `most` redshifts that outline a scan. The point whose removal changes the areas under p(z) and
/// Δχ² least is removed, again and again (Visvalingam and Whyatt 1993, Cartographic Journal 30, 46). The ends, the
/// least χ² and the greatest p(z) stay.
let outline (most: int) (grid: float[]) (chi2: float[]) (pdf: float[]) : int[] =
    let count = grid.Length

    if count <= max 4 most then
        Array.init count id
    else
        let best, peak = Curves.indexOfMin chi2, Curves.indexOfMax pdf
        let perRange = Chi2Weight / (grid[count - 1] - grid[0])

        let depth =
            chi2
            |> Array.map (fun value -> perRange * Math.Asinh(0.5 * (value - chi2[best])))

        let before, after =
            Array.init count (fun i -> i - 1), Array.init count (fun i -> i + 1)

        let areas, isKept = Array.zeroCreate<float> count, Array.create count true
        let queue = Collections.Generic.PriorityQueue<int, float>()

        let weigh (i: int) =
            if i > 0 && i < count - 1 && i <> best && i <> peak then
                let a, b = before[i], after[i]

                let triangle (curve: float[]) =
                    abs (
                        (grid[i] - grid[a]) * (curve[b] - curve[a])
                        - (grid[b] - grid[a]) * (curve[i] - curve[a])
                    )

                areas[i] <- triangle pdf + triangle depth
                queue.Enqueue(i, areas[i])

        Seq.iter weigh (seq { 0 .. count - 1 })
        let mutable left, i, area = count, 0, 0.0

        while left > max 4 most && queue.TryDequeue(&i, &area) do
            // The queue still holds a point's earlier areas.
            if isKept[i] && area.Equals areas[i] then
                isKept[i] <- false
                left <- left - 1
                after[before[i]] <- after[i]
                before[after[i]] <- before[i]
                weigh before[i]
                weigh after[i]

        Array.init count id |> Array.filter (Array.get isKept)

/// A band's bins that have data, with the data on the scale of the models.
let private filled (band: Binned) : Binned =
    let kept =
        Array.init band.BinError.Length id
        |> Array.filter (fun k -> band.BinError[k] > 0.0)

    let pick (values: 'T[]) = Array.map (Array.get values) kept

    let unscaled (values: float[]) =
        match Binned.column "pscale" band with
        | [||] -> pick values
        | scale -> Array.map2 (/) (pick values) (pick scale)

    { band with
        Centres = pick band.Centres
        MeanWave = pick band.MeanWave
        BinFlux = unscaled band.BinFlux
        BinError = unscaled band.BinError
        PixelCounts = pick band.PixelCounts
        Others =
            [| for name, values in band.Others do
                   if name <> "pscale" then
                       name, (if name = "contam" then unscaled values else pick values) |] }

/// The spectra of a `1D` file without their empty bins, binned until together they have at most `mostBins`.
let spectra (mostBins: int) (fit: TemplateFit) (data: Dataset) : Binned[] =
    let layers = Binned.layers true false None (Some fit) data

    let rec binnedBy (factor: int) =
        let bands =
            Binned.spectra
                { Binned.defaults with
                    Factor = float factor }
                layers
                data
            |> Array.map filled

        let bins = bands |> Array.sumBy _.Centres.Length

        if bins <= max mostBins (2 * bands.Length) then
            bands
        else
            binnedBy (max (factor + 1) (factor * bins / max 1 mostBins))

    binnedBy 1

/// Values as 16-bit multiples of a step, and that step. A value that is not finite becomes zero.
let toSteps (values: float[]) : struct (int16[] * float) =
    let finite =
        values |> Array.map (fun value -> if Double.IsFinite value then value else 0.0)

    let step =
        (finite |> Array.fold (fun peak value -> max peak (abs value)) 0.0)
        / float Int16.MaxValue

    struct (finite
            |> Array.map (fun value -> if step > 0.0 then int16 (round (value / step)) else 0s),
            step)
