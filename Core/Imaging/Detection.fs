namespace Grizli.Functional.Core

open System

[<RequireQualifiedAccess>]
type internal DetectionRules =
    {
        /// Of the filtered image, in units of the noise of an unfiltered pixel.
        Threshold: float
        MinArea: int
        /// The filter is a Gaussian, cut to an odd number of pixels each way.
        FilterFwhm: float
        FilterSize: int
        DeblendLevels: int
        /// 1 never deblends.
        DeblendContrast: float
        /// The Moffat index of the wings that cleaning assumes. 0 does not clean.
        Clean: float
    }

/// One source. Its shape, and what is called filtered, are measured on the filtered image.
[<RequireQualifiedAccess; NoComparison; ReferenceEquality>]
type internal DetectedSource =
    {
        /// row × columns + column, ascending.
        Cells: int[]
        Shape: Ellipse
        /// The variances and the covariance of the centre.
        Error: Ellipse
        Threshold: float
        Flux: float
        FluxError: float
        FilteredFlux: float
        PeakCell: int
        FilteredPeakCell: int
        FilteredPeak: float
        /// It shared an island with another source.
        IsBlended: bool
        /// It touches an edge of the image.
        IsCut: bool
    }

/// Finds sources by Source Extractor's method (Bertin and Arnouts 1996, A&AS 117, 393).
module internal Detection =
    /// Source Extractor's.
    let defaults: DetectionRules =
        { Threshold = 1.5
          MinArea = 5
          FilterFwhm = 2.0
          FilterSize = 3
          DeblendLevels = 32
          DeblendContrast = 0.005
          Clean = 1.0 }

    let private threshold (rules: DetectionRules) (detectionImage: DetectionImage) (cells: int[]) : float =
        rules.Threshold
        * Array.averageBy (fun cell -> float detectionImage.Noise[cell]) cells

    /// The measurements of one source's cells. `weight` gives each cell's weight in the moments.
    let describeWeighted
        (rules: DetectionRules)
        (detectionImage: DetectionImage)
        (filtered: float32[])
        (weight: int -> float)
        (isBlended: bool)
        (cells: int[])
        : DetectedSource =
        let columns, box =
            detectionImage.Columns, Window.around detectionImage.Columns cells

        let shape = Ellipse.ofCells columns weight cells
        let total = Array.sumBy weight cells
        let summit = cells |> Array.maxBy (fun cell -> filtered[cell])
        let mutable variance, xx, yy, xy = 0.0, 0.0, 0.0, 0.0

        for cell in cells do
            let v = pown (float detectionImage.Noise[cell]) 2

            let dx, dy =
                (float (cell % columns) - shape.X) / total, (float (cell / columns) - shape.Y) / total

            variance <- variance + v
            xx <- xx + v * dx * dx
            yy <- yy + v * dy * dy
            xy <- xy + v * dx * dy

        { Cells = cells
          Shape = shape
          Error = { shape with XX = xx; YY = yy; XY = xy }
          Threshold = threshold rules detectionImage cells
          Flux = cells |> Array.sumBy (fun cell -> float detectionImage.Values[cell])
          FluxError = sqrt variance
          FilteredFlux = cells |> Array.sumBy (fun cell -> float filtered[cell])
          PeakCell = cells |> Array.maxBy (fun cell -> detectionImage.Values[cell])
          FilteredPeakCell = summit
          FilteredPeak = float filtered[summit]
          IsBlended = isBlended
          IsCut =
            box.Row = 0
            || box.Column = 0
            || box.Row + box.Rows = detectionImage.Rows
            || box.Column + box.Columns = columns }

    let private describe
        rules
        (detectionImage: DetectionImage)
        (filtered: float32[])
        (isBlended: bool)
        (cells: int[])
        : DetectedSource =
        describeWeighted rules detectionImage filtered (fun cell -> float filtered[cell]) isBlended cells

    /// For each source, the brighter one without whose wings it would not have been detected, or else itself.
    let private hosts (rules: DetectionRules) (filtered: float32[]) (sources: DetectedSource[]) : int[] =
        let margins =
            sources
            |> Array.map (fun source ->
                let values = source.Cells |> Array.map (fun cell -> filtered[cell]) |> Array.sort
                float values[values.Length - rules.MinArea] - source.Threshold)

        let order =
            Array.init sources.Length id |> Array.sortBy (fun i -> sources[i].Shape.Y)

        let sizes, found = sources |> Array.map _.Shape.A, Array.init sources.Length id

        // A Moffat profile with the source's peak and shape, which has the source's area at the threshold.
        let wing (source: DetectedSource) (at: Ellipse) =
            let edge = float source.Cells.Length / (Math.PI * sqrt source.Shape.Determinant)

            let fall =
                max 0.0 ((source.FilteredPeak / source.Threshold) ** (1.0 / rules.Clean) - 1.0)

            source.FilteredPeak
            * (1.0 + fall * source.Shape.RadiusSquared(at.X, at.Y) / edge) ** -rules.Clean

        let meet (i: int) (j: int) =
            let a, b = sources[i].Shape, sources[j].Shape

            if pown (a.X - b.X) 2 + pown (a.Y - b.Y) 2 < pown (10.0 * (sizes[i] + sizes[j])) 2 then
                let bright, faint =
                    if sources[i].FilteredFlux > sources[j].FilteredFlux then
                        i, j
                    else
                        j, i

                let light = wing sources[bright] sources[faint].Shape

                if
                    light > margins[faint]
                    && sources[bright].FilteredFlux > sources[faint].FilteredFlux
                then
                    margins[faint] <- light
                    found[faint] <- bright

        // The larger of a pair always reaches the smaller.
        for rank in 0 .. order.Length - 1 do
            let i = order[rank]

            for step in [ -1; 1 ] do
                let mutable other = rank + step

                while other >= 0
                      && other < order.Length
                      && abs (sources[order[other]].Shape.Y - sources[i].Shape.Y) < 20.0 * sizes[i] do
                    meet i order[other]
                    other <- other + step

        let rec last (i: int) =
            if found[i] = i then i else last found[i]

        Array.init sources.Length last

    /// The sources, in the order of their first pixels. One that is cleaned away gives its pixels to its host if the two
    /// are of one island.
    let find (work: Work) (rules: DetectionRules) (detectionImage: DetectionImage) : DetectedSource[] =
        Check.positive "the detection threshold" rules.Threshold
        Check.positive "the least area of a source" (float rules.MinArea)
        Check.positive "the number of deblending levels" (float rules.DeblendLevels)
        Check.notNegative "the deblending contrast" rules.DeblendContrast
        Check.notNegative "the cleaning parameter" rules.Clean

        let image =
            DetectionImage.smooth
                rules.FilterFwhm
                rules.FilterSize
                (Grid(detectionImage.Rows, detectionImage.Columns, detectionImage.Values))

        let filtered, marked, seeds =
            image.Cells, Array.zeroCreate image.Cells.Length, ResizeArray()

        for cell in 0 .. marked.Length - 1 do
            if
                detectionImage.Noise[cell] > 0.0f
                && float filtered[cell] > rules.Threshold * float detectionImage.Noise[cell]
            then
                marked[cell] <- true
                seeds.Add cell

        let divide (index: int, island: int[]) =
            let floor = threshold rules detectionImage island

            let parts =
                ConnectedComponents.deblend rules.MinArea rules.DeblendLevels rules.DeblendContrast floor image island

            parts
            |> Array.map (fun part -> index, describe rules detectionImage filtered (parts.Length > 1) part)

        let islands, sources =
            ConnectedComponents.takeInPlace rules.MinArea detectionImage.Columns marked (seeds.ToArray())
            |> Array.indexed
            |> Work.map work divide
            |> Array.concat
            |> Array.unzip

        let host =
            if rules.Clean > 0.0 then
                hosts rules filtered sources
            else
                Array.init sources.Length id

        let kept =
            Array.init sources.Length id
            |> Array.filter (fun i -> islands[host[i]] = islands[i])
            |> Array.groupBy (fun i -> host[i])

        let counts = kept |> Array.countBy (fun (i, _) -> islands[i]) |> dict

        kept
        |> Array.map (fun (i, members) ->
            let isBlended = counts[islands[i]] > 1

            if members.Length = 1 then
                { sources[i] with
                    IsBlended = isBlended }
            else
                members
                |> Array.collect (fun j -> sources[j].Cells)
                |> Array.sort
                |> describe rules detectionImage filtered isBlended)
        |> Array.sortBy (fun source -> source.Cells[0])

    /// Each pixel's source, counted from 1, and 0 for the sky.
    let segments (rows: int) (columns: int) (sources: DetectedSource[]) : Grid<int> =
        let ids = Array.zeroCreate (rows * columns)

        sources
        |> Array.iteri (fun i source -> source.Cells |> Array.iter (fun cell -> ids[cell] <- i + 1))

        Grid(rows, columns, ids)
