/// Maps of emission lines: each beam is placed on the sky as if all of its light had the line's wavelength.
module internal Grizli.Functional.Core.LineMapping

/// erg/s/cm² for a unit of a map.
[<Literal>]
let FluxUnit = 1e-17

/// What every map takes from one beam.
[<NoComparison; ReferenceEquality>]
type private Prepared =
    {
        Cutout: Beam
        /// The least and the greatest wavelength of its columns.
        Range: float * float
        Weights: float[]
        Smooth: float[]
        /// The model of each line that is removed and that reaches the beam, with its index in the set.
        Emitters: (int * float[])[]
        /// The data less contamination, background, `Smooth` and all of `Emitters`.
        Rest: float[]
        /// The model of [O III] 4959 Å.
        Companion: Lazy<float[]>
    }

/// The strongest line of a known blend, which its peak would not tell; otherwise the template's own peak.
let restWave (template: Template) : float =
    match LineTable.tryFind (Template.lineName template) with
    | Some entry when entry.Parts.Length > 1 -> fst entry.Parts[0]
    | _ ->
        let curve = template.Spectrum
        let top = Curves.indexOfMax curve.FluxValue
        let first = max 0 (top - 1)
        let peak = Spectrum.slice first (top + 1) curve
        // The logarithm of a Gaussian is a parabola.
        System.Math.Round(
            Curves.vertex peak.WavelengthValue (peak.FluxValue |> Array.map (max 1e-300 >> log)) (top - first),
            3
        )

let private companionOf (fit: TemplateFit) : Spectrum option =
    fit.Set.TemplatesValue
    |> Array.tryFindIndex (fun template -> template.Name = Template.LinePrefix + "OIII")
    |> Option.map (fun i ->
        let parts = (LineTable.find "OIII").Parts

        (Lines.named (defaultArg fit.Set.TemplatesValue[i].Fwhm Lines.DefaultFwhm) "OIII-4959").Spectrum
        |> Spectrum.redshift fit.Redshift
        |> Spectrum.scale (fit.CoefficientsValue[i] * snd parts[1] / Array.sumBy snd parts))

let private prepare
    (data: Dataset)
    (continuum: Spectrum)
    (lines: (int * Spectrum)[])
    companion
    (beam: Beam, level: float)
    =
    let lambda, size =
        beam.Disperser.Labels.Trace.WavelengthValue, beam.Science.Cells.Length

    let gains =
        data.Target.SpectrumScale
        |> Option.map (fun terms -> Array.map (Target.scaleAt terms) lambda)

    let model (spectrum: Spectrum) =
        let cells = (Disperser.model (InputSpectrum.total spectrum) beam.Disperser).Cells

        match gains with
        | None -> cells
        | Some gains -> cells |> Array.mapi (fun cell value -> value * gains[cell % gains.Length])

    let reaches (spectrum: Spectrum) =
        Spectrum.integrals beam.Disperser.Bins.Edges spectrum
        |> Array.exists (fun flux -> flux <> 0.0)

    let net, trust = Array.zeroCreate size, Array.zeroCreate size

    for cell in 0 .. size - 1 do
        let inverse = Mask.inverseSigma data.Rules beam cell

        if inverse > 0.0 then
            net[cell] <- float beam.Science.Cells[cell] - float beam.Contamination.Cells[cell] - level
            trust[cell] <- inverse * inverse * Mask.weightAt data.Rules beam cell inverse

    let smooth, emitters =
        model continuum,
        [| for i, line in lines do
               if reaches line then
                   i, model line |]

    for image in Array.append [| smooth |] (Array.map snd emitters) do
        Kernels.addScaled size -1.0 (struct (image, 0)) net 0

    { Cutout = beam
      Range = Array.min lambda, Array.max lambda
      Weights = trust
      Smooth = smooth
      Emitters = emitters
      Rest = net
      Companion =
        lazy
            (companion
             |> Option.map model
             |> Option.defaultWith (fun () -> Array.zeroCreate size)) }

/// An image plus multiples of others. Outside the box, the result is undefined.
let private sumWithin (box: Window) (columns: int) (first: float[]) (terms: (float * float[])[]) : float[] =
    if terms.Length = 0 then
        first
    else
        let sum = System.GC.AllocateUninitializedArray<float> first.Length

        for row in box.Row .. (if box.Columns > 0 then box.Row + box.Rows - 1 else -1) do
            let start = row * columns + box.Column
            Array.blit first start sum start box.Columns

            for factor, image in terms do
                Kernels.addScaled box.Columns factor (struct (image, start)) sum start

        sum

/// The weights, with none where another line is over `ratio` times as bright as the line itself.
let private withoutBrighter (ratio: float) (own: float[]) (others: float[][]) (weights: float[]) : float[] =
    weights
    |> Array.mapi (fun cell weight ->
        if
            own[cell] > 0.0
            && others |> Array.exists (fun model -> model[cell] > ratio * own[cell])
        then
            0.0
        else
            weight)

/// Adds one beam to the map of the template at `templateIndex`, and says whether the beam reaches its wavelength.
let private addInPlace
    (rules: MapRules)
    (wcs: Wcs)
    (templateIndex: int)
    (isOiii: bool)
    (wave: float)
    (sums: DrizzleSums)
    (part: Prepared)
    =
    let beam = part.Cutout
    let isWithin = wave >= fst part.Range && wave <= snd part.Range

    let rate =
        if isWithin then
            FluxUnit * BeamWcs.lineSensitivity wave beam.Disperser
        else
            0.0

    if rate > 0.0 then
        let sky = BeamWcs.atWavelength wave beam |> Wcs.shift 0.0 rules.RowOffset
        let back = PixelMap.between wcs sky
        let margin = 2.0 + 2.0 * rules.Pixfrac + 2.0 * sqrt back.Area

        let box =
            PixelMap.reach back margin (Window.ofSize wcs.Rows wcs.Columns) (Grid.bounds beam.Science)

        let own, others = part.Emitters |> Array.partition (fun (i, _) -> i = templateIndex)
        let own, others = Array.map snd own, Array.map snd others

        let terms =
            [| for model in own do
                   1.0, model
               if isOiii && rules.RemoveOthers && rules.Remove4959 then
                   -1.0, part.Companion.Value |]

        let weights =
            if rules.BrighterLineRatio < infinity && own.Length > 0 then
                withoutBrighter rules.BrighterLineRatio own[0] others part.Weights
            else
                part.Weights

        let raster (cells: float[]) =
            Raster.Of(Grid(beam.Science.Rows, beam.Science.Columns, cells))

        let layers =
            [| (raster (sumWithin box beam.Science.Columns part.Rest terms)).Times(1.0 / rate)
               (raster part.Smooth).Times(1.0 / rate)
               Raster.Of beam.Contamination |]

        Maps.addInPlace rules (PixelMap.between sky wcs) box layers ((raster weights).Times(rate * rate)) sums

    rate > 0.0

let private isWanted (rules: MapRules) (line: LineFlux) : bool =
    rules.Always |> Option.forall (Array.contains line.Name)
    || line.Flux > rules.Significance * line.Error

/// The maps of a fit's lines, with the thumbnails, from the fitted beams that have a WCS.
let create (work: Work) (rules: MapRules) (withSegments: bool) (fit: TemplateFit) (data: Dataset) : ObjectMaps =
    Maps.check rules
    Binned.checkFit data fit

    if not (Maps.arePossible data) then
        Check.fail "no fitted beam has a WCS, so there can be no maps"

    let wcs, members = Maps.gridOf rules data.Target, fit.Set.TemplatesValue

    let placed =
        data.Beams
        |> Array.mapi (fun i masked -> masked.Beam, fit.Levels[i])
        |> Array.filter (fun (beam, _) -> beam.Sky.IsSome)

    // A line of negative flux is noise, and is left in the data.
    let emitters =
        [| for i, template in Array.indexed members do
               if rules.RemoveOthers && template.Kind = Line && fit.CoefficientsValue[i] > 0.0 then
                   i,
                   Template.observed
                       fit.Set.Igm
                       fit.Redshift
                       { template with
                           SpectrumValue = Spectrum.compact template.Spectrum }
                   |> Spectrum.scale fit.CoefficientsValue[i] |]

    let wanted =
        [| for line in fit.Lines do
               if isWanted rules line then
                   let templateIndex =
                       members
                       |> Array.findIndex (fun template -> template.Name = Template.LinePrefix + line.Name)

                   line.Name, templateIndex, restWave members[templateIndex] |]

    let allSums =
        wanted |> Array.map (fun _ -> DrizzleSums(wcs.Rows, wcs.Columns, 3, false))

    let grisms = Array.create wanted.Length (fst (Array.last placed)).Grism
    let ready = prepare data (FitSpectra.continuum fit) emitters (companionOf fit)

    // A few beams at a time, so that the models of thousands are never held together. Each map sums them in order.
    for chunk in Array.chunkBySize 8 placed do
        let parts = Work.map work ready chunk

        Array.indexed wanted
        |> Work.map work (fun (k, (name, templateIndex, rest)) ->
            for part in parts do
                if
                    addInPlace rules wcs templateIndex (name = "OIII") (rest * (1.0 + fit.Redshift)) allSums[k] part
                then
                    grisms[k] <- part.Cutout.Grism)
        |> ignore

    let finish (k: int) (name: string, _, rest: float) : LineImages =
        let image (layer: int) = Drizzle.singleImage layer allSums[k]

        { Line = name
          RestWave = rest
          Wave = rest * (1.0 + fit.Redshift)
          Grism = grisms[k]
          Emission = image 0
          Continuum = image 1
          Contamination = image 2
          Weight = Drizzle.singleWeight allSums[k] }

    let beams = Array.map fst placed

    { Wcs = wcs
      Kernel = rules.Kernel.ToString().ToLowerInvariant()
      Pixfrac = rules.Pixfrac
      Redshift = fit.Redshift
      Segments =
        if withSegments then
            Some(Maps.segments DropShape.Square 1.0 None wcs beams)
        else
            None
      Direct = Maps.direct rules wcs beams
      Lines = Array.mapi finish wanted }
