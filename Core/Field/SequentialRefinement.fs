namespace Grizli.Functional.Core

open System
open System.Collections.Generic

[<NoComparison; ReferenceEquality>]
type internal SequentialRules =
    {
        Degree: int
        /// Templates that are fitted in place of the polynomial, if there are any.
        Basis: Spectrum[]
        /// A fit is refused if its f_λ in the direct image's band is negative, or over this many times the image's.
        LargestRatio: float
        /// A pixel's weight is exp(−this · |contamination| / σ).
        ContaminationPenalty: float
    }

/// Python grizli's refinement, a block Gauss–Seidel iteration. Each source in turn, brightest first, gets the
/// polynomial spectrum that best fits its first orders, with a constant background under each and its neighbours'
/// models held fixed. The fit minimises
///     Σ w · (data − contamination − background − model)², with w = exp(−fcontam · |contamination| / s) / s²
/// where s² = σ² + (systematic · (data − contamination))².
module internal SequentialRefinement =
    let defaults: SequentialRules =
        { Degree = 3
          Basis = [||]
          LargestRatio = 5.0
          ContaminationPenalty = 0.5 }

    /// The magnitudes between which sources are refined.
    let magnitudes () : struct (float * float) = 16.0, 24.0

    /// A pixel or a wavelength is fitted if it has this fraction of the peak of a flat spectrum.
    [<Literal>]
    let private MinFraction = 0.01

    /// One exposure, with its model image and its sources' spectra, which change as the sources are refined.
    [<NoComparison; ReferenceEquality>]
    type private ExposureState =
        { Model: FrameModel
          Pixels: Frame
          Sum: float32[]
          Present: InputSpectrum option[] }

    let private windowOf (exposure: ExposureState) (dispersed: DispersedOrder) : Window =
        Window.overlap (DispersionOperator.footprint dispersed.Operator) exposure.Model.View.Bounds

    let private imageOf (window: Window) (dispersed: DispersedOrder) (light: InputSpectrum option) : ModelBuffer =
        let buffer = ModelBuffer window

        light
        |> Option.iter (fun light -> DispersedOrder.paint buffer 1.0 light dispersed)

        buffer

    /// The wavelengths of the sensitive bins.
    let private rangeOf (dispersed: DispersedOrder) : float[] =
        let gains = Array.zeroCreate<float> dispersed.Operator.Bins

        for layer in dispersed.Operator.Layers do
            layer.Gains
            |> Array.iteri (fun i gain -> gains[layer.FirstBin + i] <- gains[layer.FirstBin + i] + gain)

        let least = MinFraction * Array.max gains

        [| for k in 0 .. gains.Length - 1 do
               if gains[k] > least then
                   dispersed.BinEdges[dispersed.BinRank[k]] |]

    /// The sums of products of the basis images, the data and a constant, in that order, over one beam's fitted pixels.
    /// None if it has data in under a tenth of its columns.
    let private normalSums
        (systematic: float)
        (fcontam: float)
        (basis: InputSpectrum[])
        (exposure: ExposureState, index: int, dispersed: DispersedOrder)
        =
        let window, frame, size =
            windowOf exposure dispersed, exposure.Pixels, basis.Length + 2

        let flat, own =
            imageOf window dispersed (Some InputSpectrum.flat), imageOf window dispersed exposure.Present[index]

        let images = basis |> Array.map (Some >> imageOf window dispersed)
        let least = MinFraction * Array.fold max 0.0 flat.Pixels
        let sums, terms = Array.zeroCreate<float> (size * size), Array.create size 1.0
        let hasData = Array.zeroCreate window.Columns

        for row in 0 .. window.Rows - 1 do
            for column in 0 .. window.Columns - 1 do
                let at, cell =
                    row * flat.Stride + column, (window.Row + row) * frame.Rates.Columns + window.Column + column

                if flat.Pixels[at] > least && Frame.isGood frame cell then
                    let contamination = float exposure.Sum[cell] - own.Pixels[at]
                    let data = float frame.Rates.Cells[cell] - contamination
                    let variance = pown (float frame.Errors.Cells[cell]) 2 + pown (systematic * data) 2
                    let weight = exp (-fcontam * abs contamination / sqrt variance) / variance
                    hasData[column] <- 1
                    terms[size - 2] <- data

                    for i in 0 .. images.Length - 1 do
                        terms[i] <- images[i].Pixels[at]

                    for i in 0 .. size - 1 do
                        for j in 0 .. size - 1 do
                            sums[i * size + j] <- sums[i * size + j] + weight * terms[i] * terms[j]

        let order = Configuration.first exposure.Model.View.Grism

        if 10 * Array.sum hasData >= order.Length && Array.last sums > 0.0 then
            Some sums
        else
            None

    /// Solves the normal equations of all beams, with each beam's background eliminated.
    let private coefficients (count: int) (beams: float[][]) : float[] =
        let size = count + 2

        let entry (i: int) (j: int) =
            beams
            |> Array.sumBy (fun sums ->
                sums[i * size + j]
                - sums[i * size + size - 1] * sums[j * size + size - 1] / Array.last sums)

        let scale =
            Array.init count (fun i -> if entry i i > 0.0 then 1.0 / sqrt (entry i i) else 0.0)

        let factor =
            Cholesky(
                count,
                Array.init (count * count) (fun n ->
                    entry (n / count) (n % count) * scale[n / count] * scale[n % count])
            )

        factor.AddIndependent [| 0 .. count - 1 |]

        let solution =
            Array.init factor.Count (fun index -> entry factor[index] count * scale[factor[index]])

        factor.SolveInPlace solution
        let result = Array.zeroCreate count

        solution
        |> Array.iteri (fun index value -> result[factor[index]] <- value * scale[factor[index]])

        result

    /// The basis spectra between `low` and `high`. Each is constant beyond that range.
    let private basisOver (rules: SequentialRules) (low: float) (high: float) : Spectrum[] =
        let inner, curves =
            if rules.Basis.Length > 0 then
                Spectrum.unionOfWavelengths rules.Basis
                |> Array.filter (fun wave -> wave > low && wave < high),
                Array.map Spectrum.valueAt rules.Basis
            else
                Array.init 63 (fun k -> low + (high - low) * float (k + 1) / 64.0),
                Array.init (rules.Degree + 1) (fun power wave -> pown ((2.0 * wave - low - high) / (high - low)) power)

        let wave =
            Array.concat [ [| Knots.Bluest; low |]; inner; [| high; Knots.Reddest |] ]

        curves
        |> Array.map (fun curve -> Spectrum.sample wave (fun at -> curve (Math.Clamp(at, low, high))))

    let private fit
        (systematic: float)
        (rules: SequentialRules)
        (sightings: (ExposureState * int)[])
        : InputSpectrum option =
        let beams =
            [| for exposure, index in sightings do
                   let view = exposure.Model.View

                   match
                       DispersedOrder.create view exposure.Model.Thumbnails[index] (Configuration.first view.Grism)
                   with
                   | Some dispersed -> exposure, index, dispersed
                   | None -> () |]

        let range = beams |> Array.collect (fun (_, _, dispersed) -> rangeOf dispersed)

        if range.Length < 2 || Array.min range = Array.max range then
            None
        else
            let basis = basisOver rules (Array.min range) (Array.max range)

            let spectrum =
                beams
                |> Array.choose (normalSums systematic rules.ContaminationPenalty (Array.map InputSpectrum.total basis))
                |> coefficients basis.Length
                |> fun factors -> Spectrum.sum (Array.map2 Spectrum.scale factors basis)

            let isPlausible (exposure: ExposureState, index: int) =
                let pivot = defaultArg exposure.Model.Reference.Photplam (Array.average range)

                let ratio =
                    Spectrum.valueAt spectrum pivot / exposure.Model.Thumbnails[index].TotalFlux

                ratio > 0.0 && ratio <= rules.LargestRatio

            if Array.forall isPlausible sightings then
                Some(InputSpectrum.total spectrum)
            else
                None

    let private replace (light: InputSpectrum) (exposure: ExposureState, index: int) : unit =
        for dispersed in DispersedOrder.all exposure.Model.View exposure.Model.Thumbnails[index] do
            let buffer = imageOf (windowOf exposure dispersed) dispersed (Some light)

            exposure.Present[index]
            |> Option.iter (fun old -> DispersedOrder.paint buffer -1.0 old dispersed)

            buffer.AddTo(Span exposure.Sum, exposure.Pixels.Rates.Columns)

        exposure.Present[index] <- Some light

    /// Refines the chosen sources. Each depends on those before it, so only the first model images are made in
    /// parallel.
    let refine (work: Work) (rules: RefinementRules) (own: SequentialRules) (data: FieldData) : FrameModel[] =
        Refinement.check rules
        Check.notNegative "the degree of the polynomial" (float own.Degree)
        Check.notNegative "fcontam" own.ContaminationPenalty
        let sources = Refinement.sightings rules data.Models

        let used =
            HashSet(
                if rules.Passes > 1 then
                    [| 0 .. data.Models.Length - 1 |]
                else
                    Array.map fst (Array.concat sources)
            )

        let needed =
            used
            |> Seq.sumBy (fun i ->
                16L
                * int64 data.Models[i].View.Bounds.Rows
                * int64 data.Models[i].View.Bounds.Columns)

        if needed > data.MemoryBudget then
            Check.fail
                $"refining one source at a time holds every exposure, which takes {needed / 1_000_000L} MB where {data.MemoryBudget / 1_000_000L} are allowed; raise the memory limit, or refine jointly"

        let start (i: int) =
            i,
            { Model = data.Models[i]
              Pixels = data.LoadFrame.Invoke i
              Sum = (FrameModel.render data.Models[i]).Cells
              Present = Array.copy data.Models[i].InputSpectra }

        let states =
            Work.map { work with Progress = None } start (Array.sort (Seq.toArray used))

        let byIndex = readOnlyDict states

        let brightestFirst =
            sources
            |> Array.map (Array.map (fun (exposure, index) -> byIndex[exposure], index))
            |> Array.sortBy (fun sightings ->
                let thumbnail = (fst sightings[0]).Model.Thumbnails[snd sightings[0]]
                thumbnail.Entry.Mag, thumbnail.Id)

        let chi2 (_, exposure: ExposureState) =
            FrameChi2.measure
                exposure.Pixels
                (Grid(exposure.Pixels.Rates.Rows, exposure.Pixels.Rates.Columns, exposure.Sum))

        for pass in 1 .. rules.Passes do
            let part =
                Work.part (float (pass - 1) / float rules.Passes) (float pass / float rules.Passes) work

            brightestFirst
            |> Work.map { part with Threads = 1 } (fun sightings ->
                fit rules.Systematic own sightings
                |> Option.iter (fun light -> Array.iter (replace light) sightings))
            |> ignore

            if pass < rules.Passes then
                rules.AfterPass.Invoke(FrameChi2.perPixel (Array.map chi2 states))

        data.Models
        |> Array.mapi (fun i model ->
            if used.Contains i then
                { model with
                    InputSpectra = byIndex[i].Present }
            else
                model)
