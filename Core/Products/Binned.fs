namespace Grizli.Functional.Core

/// How the columns of all the beams of a band are gathered into one spectrum.
[<NoComparison>]
type internal BinRules =
    {
        /// The width of a bin, in steps of the band.
        Factor: float
        /// Replaces the band's own bins.
        BinEdges: float[] option
        IsLogarithmic: bool
        /// Rows from the trace, both ends excluded, to sum in place of the optimal extraction.
        Aperture: struct (float * float) option
        /// The segments whose light makes the profile, in place of the object's own.
        ProfileIds: int64[] option
    }

/// A band's spectrum in count rates for each column of a beam. Every column is zero in a bin without pixels.
[<NoComparison; ReferenceEquality>]
type internal Binned =
    {
        BandName: string
        /// The middle of each bin.
        Centres: float[]
        /// The weighted mean wavelength of the pixels in each bin, or its middle.
        MeanWave: float[]
        BinFlux: float[]
        BinError: float[]
        PixelCounts: int64[]
        /// Other quantities under their names in the file, such as "flat" and "cont".
        Others: (string * float[])[]
        BinFactor: float
        Files: string[]
        TotalSeconds: float
        AngleCount: int
        ScaleTerms: float[]
    }

/// Optimal extraction (Horne 1986, PASP 98, 609) of all of a band's beams into common wavelength bins. The data are
/// laid out as in a fit: the fitted pixels of each beam in turn.
module internal Binned =
    let defaults: BinRules =
        { Factor = 1.0
          BinEdges = None
          IsLogarithmic = true
          Aperture = None
          ProfileIds = None }

    /// Bins at R = 30 with edges on multiples of 10 Å, from 5000 to 18000 Å and as far beyond as the data go.
    let coarseEdges (data: Dataset) : float[] =
        let reach = Dataset.spectra data |> Array.map _.Response
        let steps (wave: float) = 30.0 * log ((1.0 + wave) / 5001.0)

        let first =
            reach
            |> Array.fold (fun low r -> min low (floor (steps (max 100.0 r.Bluest)))) 0.0

        let last =
            reach
            |> Array.fold
                (fun high r ->
                    if r.Reddest > 18000.0 then
                        max high (ceil (steps r.Reddest))
                    else
                        high)
                38.0

        [| for k in first..last -> 10.0 * round ((5001.0 * exp (k / 30.0) - 1.0) / 10.0) |]

    /// A free level in each of those bins: a fit that assumes no redshift and no template.
    let coarseFit (data: Dataset) : TemplateFit =
        let steps = TemplateSet.create None (Bases.steps "step" (coarseEdges data))

        TemplateFit.at
            { TemplateFit.defaults with
                Solver = Solver.Lstsq }
            steps
            (Dataset.spectra data)
            0.0

    let private edgesOf (rules: BinRules) (beams: Beam[]) : float[] =
        match rules.BinEdges with
        | Some edges ->
            edges |> Array.iter (Check.finite "the edge of a bin")

            if edges.Length < 2 || Array.pairwise edges |> Array.exists (fun (a, b) -> a >= b) then
                Check.fail "the edges of the bins must be two or more, and ascending"

            edges
        | None ->
            Check.positive "the binning" rules.Factor
            let range = GrismRange.ofBeams beams
            let step = range.Step * rules.Factor

            if rules.IsLogarithmic then
                Curves.logGrid range.Bluest (range.Reddest + step) (2.0 * step / (range.Bluest + range.Reddest + step))
            else
                Curves.steps range.Bluest (range.Reddest + step) step

    /// A value for each fitted pixel, from its beam and its index among that beam's fitted pixels.
    let private perPixel (value: MaskedBeam -> int -> float) (data: Dataset) : float[] =
        data.Beams
        |> Array.collect (fun beam -> Array.init beam.Cells.Length (value beam))

    let private columnWave (masked: MaskedBeam) (i: int) : float =
        masked.Beam.Disperser.Labels.Trace.WavelengthValue[masked.Cells[i] % masked.Beam.Science.Columns]

    /// Each fitted pixel's share of its column's light; or, for an aperture, whether it is inside.
    let private sharesOf (rules: BinRules) (masked: MaskedBeam) : float[] =
        let optics = masked.Beam.Disperser

        match rules.Aperture with
        | None ->
            let lit =
                rules.ProfileIds
                |> Option.map (fun ids -> Disperser.relight ids optics.Source.Thumbnail optics)
                |> Option.defaultValue optics

            Mask.gather (Extraction.profile lit) masked
        | Some(struct (low, high)) ->
            if not (low < high) then
                Check.fail $"an aperture cannot run from {low} to {high} rows"

            let rows = Disperser.traceRows optics

            masked.Cells
            |> Array.map (fun cell ->
                let height = float (cell / optics.Columns) - rows[cell % optics.Columns]
                if height > low && height < high then 1.0 else 0.0)

    /// Bins one band. Each of `beams` comes with the index of its first pixel in the flat arrays.
    let private ofBand
        (rules: BinRules)
        (precision: float[])
        (layers: (string * float[])[])
        (scale: float[] option)
        (beams: (int * MaskedBeam)[])
        : Binned =
        let plain = beams |> Array.map (fun (_, masked) -> masked.Beam)
        let edges = edgesOf rules plain
        let count = edges.Length - 1
        let zeros () : float[] = Array.zeroCreate count

        let sums, totals, variances, waves =
            layers |> Array.map (fun _ -> zeros ()), zeros (), zeros (), zeros ()

        let pixels, values = Array.zeroCreate<int64> count, Array.map snd layers

        for start, masked in beams do
            let lambda, shares =
                masked.Beam.Disperser.Labels.Trace.WavelengthValue, sharesOf rules masked

            let bins = lambda |> Array.map (fun wave -> Curves.countUpTo edges wave - 1)
            let isCounted = Array.zeroCreate<bool> lambda.Length

            for i in 0 .. shares.Length - 1 do
                let column, weight = masked.Cells[i] % lambda.Length, precision[start + i]
                let bin = bins[column]

                let isGood =
                    weight > 0.0
                    && weight < infinity
                    && System.Double.IsFinite(values[0][start + i])

                if bin >= 0 && bin < count && shares[i] > 0.0 && isGood then
                    // An aperture gives the mean over columns of their plain sums.
                    let gain = if rules.Aperture.IsNone then shares[i] * weight else 1.0

                    let norm =
                        if rules.Aperture.IsNone then gain * shares[i]
                        elif isCounted[column] then 0.0
                        else 1.0

                    isCounted[column] <- true
                    pixels[bin] <- pixels[bin] + 1L
                    totals[bin] <- totals[bin] + norm
                    waves[bin] <- waves[bin] + norm * lambda[column]
                    variances[bin] <- variances[bin] + gain * gain / weight

                    for layer in 0 .. values.Length - 1 do
                        sums[layer][bin] <- sums[layer][bin] + gain * values[layer][start + i]

        let mean (sum: float[]) =
            Array.map2 (fun value total -> if total > 0.0 then value / total else 0.0) sum totals

        let centres = Array.init count (fun k -> 0.5 * (edges[k] + edges[k + 1]))
        let byAngle = plain |> Array.groupBy GrismRange.angleOf

        { BandName = plain[0].Exposure.Band
          Centres = centres
          MeanWave = Array.map2 (fun wave centre -> if wave > 0.0 then wave else centre) (mean waves) centres
          BinFlux = mean sums[0]
          BinError = mean (Array.map sqrt variances)
          PixelCounts = pixels
          Others =
            [| for layer in 1 .. layers.Length - 1 do
                   fst layers[layer], mean sums[layer]
               if scale.IsSome then
                   "pscale", Array.map (Target.scaleAt scale.Value) centres |]
          BinFactor = rules.Factor
          Files = byAngle |> Array.collect snd |> Array.map _.Exposure.Name
          TotalSeconds = plain |> Array.sumBy _.Exposure.Seconds
          AngleCount = byAngle.Length
          ScaleTerms = defaultArg scale [||] }

    /// The index of each beam's first pixel in the flat arrays, and then the number of pixels.
    let private startsOf (data: Dataset) : int[] =
        data.Beams |> Array.scan (fun start beam -> start + beam.Cells.Length) 0

    let private fittedPrecision (data: Dataset) : float[] =
        data |> perPixel (fun m i -> m.Weight[i] * pown m.InverseSigma[i] 2)

    /// The first layer is the flux. Photometric points at the end of an array are passed over.
    let private ofLayers
        (isByBeam: bool)
        (rules: BinRules)
        (precision: float[] option)
        (layers: (string * float[])[])
        (data: Dataset)
        =
        let starts = startsOf data
        let precision = precision |> Option.defaultWith (fun () -> fittedPrecision data)

        for name, values in Array.append layers [| "inverse variance", precision |] do
            if values.Length <> Array.last starts + data.Target.Photometry.Length then
                Check.sameLength $"the {name} of the fitted pixels" (Array.last starts) values.Length

        data.Beams
        |> Array.mapi (fun i masked -> starts[i], masked)
        |> Array.groupBy (fun (_, masked) -> masked.Beam.Exposure.Band)
        |> Array.collect (fun (_, band) ->
            let edges = edgesOf rules (band |> Array.map (fun (_, masked) -> masked.Beam))

            Array.chunkBySize (if isByBeam then 1 else band.Length) band
            |> Array.map (ofBand { rules with BinEdges = Some edges } precision layers data.Target.SpectrumScale))

    let private cleaned (data: Dataset) : float[] = data.Beams |> Array.collect _.Data

    /// A spectrum for each band, of any values and with any inverse variance. By default, those that are fitted.
    let extract (rules: BinRules) (values: float[] option) (precision: float[] option) (data: Dataset) : Binned[] =
        ofLayers false rules precision [| "flux", values |> Option.defaultWith (fun () -> cleaned data) |] data

    /// Refuses the fit of some other data.
    let checkFit (data: Dataset) (fit: TemplateFit) : unit =
        let sizes (observations: Observation[]) =
            observations
            |> Array.filter _.Background.IsSome
            |> Array.map _.Data.Fitted.Length

        if sizes fit.Observations <> sizes data.Observations then
            Check.fail "the fit is of other beams, or of other masks"

    /// The data less the fit's backgrounds, then what they are compared with. `model` is any other model.
    let layers
        (withContamination: bool)
        (withBackground: bool)
        (model: float[] option)
        (fit: TemplateFit option)
        (data: Dataset)
        : (string * float[])[] =
        fit |> Option.iter (checkFit data)
        let values = cleaned data

        let sky =
            fit
            |> Option.map (fun fit -> (TemplateFit.background fit).[.. values.Length - 1])

        let gains =
            data.Target.SpectrumScale
            |> Option.map (fun terms -> data |> perPixel (fun m i -> Target.scaleAt terms (columnWave m i)))

        // The layout leaves the scale out of the models, and gives it a column of its own.
        let unscaled (pixels: float[]) =
            gains |> Option.fold (Array.map2 (/)) pixels[.. values.Length - 1]

        [| "flux", sky |> Option.fold (Array.map2 (-)) values
           "flat",
           Dataset.flatModel
               true
               { InputSpectrum.flat with
                   IsTotal = true }
               id
               data
           if withContamination then
               "contam", data |> perPixel (fun m i -> float m.Beam.Contamination.Cells[m.Cells[i]])
           for best in Option.toArray fit do
               "line", unscaled (TemplateFit.model best)
               "cont", unscaled (TemplateFit.continuumModel best)
           if model.IsSome then
               "model", model.Value
           if withBackground && sky.IsSome then
               "background", sky.Value |]

    let spectra (rules: BinRules) (layers: (string * float[])[]) (data: Dataset) : Binned[] =
        ofLayers false rules None layers data

    /// A spectrum for each beam alone, in the bins of its band.
    let spectraOfBeams (rules: BinRules) (layers: (string * float[])[]) (data: Dataset) : Binned[] =
        ofLayers true rules None layers data

    /// A spectrum for each beam alone with a bin for each of its columns, and the edges of those bins.
    let columnsOfBeams (layers: (string * float[])[]) (data: Dataset) : (float[] * Binned)[] =
        let precision = fittedPrecision data

        Array.zip (Array.take data.Beams.Length (startsOf data)) data.Beams
        |> Array.map (fun (start, masked) ->
            let edges =
                Spectrum.edgesAround (Array.sort masked.Beam.Disperser.Labels.Trace.WavelengthValue)

            let rules = { defaults with BinEdges = Some edges }
            edges, ofBand rules precision layers data.Target.SpectrumScale [| start, masked |])

    /// The column of a name, or an empty array if there is none.
    let column (name: string) (binned: Binned) : float[] =
        binned.Others
        |> Array.tryFind (fst >> (=) name)
        |> Option.map snd
        |> Option.defaultValue [||]

    /// Count rates as f_λ, and NaN in a bin without data.
    let calibrate (rates: float[]) (binned: Binned) : float[] =
        let flat, scale = column "flat" binned, column "pscale" binned

        if flat.Length = 0 then
            Check.fail "this spectrum has no flat model by which to calibrate it"

        rates
        |> Array.mapi (fun k rate ->
            if flat[k] > 0.0 then
                rate / flat[k] / (if scale.Length > 0 then scale[k] else 1.0)
            else
                nan)

    /// A model's column as f_λ. The models leave out the scale to the photometry already.
    let calibrateModel (name: string) (binned: Binned) : float[] =
        calibrate
            (column name binned)
            { binned with
                Others = [| "flat", column "flat" binned |] }
