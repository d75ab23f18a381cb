namespace Grizli.Functional.Core

/// An object's data after masking, ready to be fitted at any redshift.
[<NoComparison; ReferenceEquality>]
type internal Dataset =
    {
        Target: Target
        Rules: MaskRules
        /// The beams that have fitted pixels.
        Beams: MaskedBeam[]
        /// Those beams, then the photometric points.
        Observations: Observation[]
        /// The warnings from reading and masking the beams.
        Warnings: Warning[]
    }

module internal Dataset =
    let private remarks (masked: MaskedBeam[]) : Warning[] =
        let about (isAffected: MaskedBeam -> bool) (warn: string -> Warning) (what: string) =
            match masked |> Array.filter isAffected |> Array.map _.Beam.Exposure.Name with
            | [||] -> [||]
            | names ->
                let listed =
                    String.concat ", " (Array.truncate 4 names)
                    + (if names.Length > 4 then ", …" else "")

                [| warn $"{names.Length} of {masked.Length} beams {what} ({listed})" |]

        let lost = masked |> Array.sumBy _.NonFinite

        Array.concat
            [ about
                  (fun m -> m.NonFinite > 0)
                  Warning.nonFinitePixels
                  $"lose {lost} pixels in all to NaN or infinite values"
              about
                  (fun m -> m.Beam.Disperser.Stamp.Total < 0.0)
                  Warning.negativeFlux
                  "have a segment whose total flux is negative"
              about
                  (fun m -> m.Beam.Median.IsSome)
                  Warning.medianFiltered
                  "had a running median taken out, so they tell of lines alone"
              about
                  (fun m -> m.Beam.Disperser.Stamp.Box.Rows = 0)
                  Warning.droppedBeam
                  "are dropped, as their segment holds no light"
              about
                  (fun m -> m.Cells.Length = 0 && m.Beam.Disperser.Stamp.Box.Rows > 0)
                  Warning.droppedBeam
                  "are dropped, as every pixel is masked" ]

    let private observe (applySensitivity: bool) (target: Target) (masked: MaskedBeam) : Observation =
        BeamObservation.parts applySensitivity (Option.map Target.scaleAt target.SpectrumScale) masked
        |> FilteredBeam.observe masked
        |> BeamObservation.ofParts

    /// The data of a target whose beams have been masked.
    let ofMasked (work: Work) (rules: MaskRules) (target: Target) (masked: MaskedBeam[]) : Dataset =
        let quiet = { work with Progress = None }
        let beams = masked |> Array.filter (fun beam -> beam.Cells.Length > 0)

        { Target = target
          Rules = rules
          Beams = beams
          Observations =
            Array.append
                (Work.map quiet (observe true target) beams)
                (Array.map Photometry.observation target.Photometry)
          Warnings = Array.append target.Remarks (remarks masked) }

    let create (work: Work) (rules: MaskRules) (target: Target) : Dataset =
        Work.map { work with Progress = None } (Mask.apply rules) target.BeamsValue
        |> ofMasked work rules target

    let spectra (dataset: Dataset) : Observation[] =
        dataset.Observations[.. dataset.Beams.Length - 1]

    /// Some values at all fitted data, split by beam. Those of the photometry are left out.
    let byBeam (dataset: Dataset) (values: float[]) : float[][] =
        dataset.Beams
        |> Array.mapFold (fun start beam -> Array.sub values start beam.Cells.Length, start + beam.Cells.Length) 0
        |> fst

    /// The templates that the data constrain: the lines alone, if every beam's continuum has been filtered out.
    let fittable (dataset: Dataset) (set: TemplateSet) : TemplateSet =
        let isFiltered =
            dataset.Target.Photometry.Length = 0
            && dataset.Beams |> Array.forall _.Beam.Median.IsSome

        match set.TemplatesValue |> Array.filter (fun template -> template.Kind = Line) with
        | lines when isFiltered && lines.Length > 0 -> TemplateSet.create set.Igm lines
        | _ -> set

    /// The same pixels and weights, with each running median taken again without the light of a first fit.
    let refilter (first: Lazy<Spectrum>) (dataset: Dataset) : Dataset =
        if dataset.Beams |> Array.exists _.Beam.MedianFootprint.IsSome then
            let target = dataset.Target

            let light =
                (first.Value, target.SpectrumScale)
                ||> Option.fold (fun f terms -> Spectrum.multiply (Target.scaleAt terms) f)

            let beams = Array.map (FilteredBeam.refilter light) dataset.Beams

            let renewed (beam: Beam) =
                dataset.Beams
                |> Array.tryFindIndex (fun masked -> masked.Beam = beam)
                |> Option.map (fun index -> beams[index].Beam)
                |> Option.defaultValue beam

            { dataset with
                Target = Target.mapBeams renewed target
                Beams = beams
                Observations =
                    Array.append (Array.map (observe true target) beams) dataset.Observations[beams.Length ..] }
        else
            dataset

    /// Multiplies the weights of the fitted pixels, in the beams for which there are factors.
    let reweigh (factors: float[] option[]) (dataset: Dataset) : Dataset =
        let beams, observations = Array.copy dataset.Beams, Array.copy dataset.Observations

        for index in 0 .. beams.Length - 1 do
            match factors[index] with
            | Some own ->
                beams[index] <- Mask.reweigh own beams[index]

                observations[index] <- observe true dataset.Target beams[index]
            | None -> ()

        { dataset with
            Beams = beams
            Observations = observations }

    /// The observations for one particular fit.
    let choose
        (withPhotometry: bool)
        (applySensitivity: bool)
        (scale: float[] option)
        (dataset: Dataset)
        : Observation[] =
        let beams =
            if applySensitivity && scale.IsNone then
                spectra dataset
            else
                let target =
                    Target.withSpectrumScale (Option.orElse dataset.Target.SpectrumScale scale) dataset.Target

                Array.map (observe applySensitivity target) dataset.Beams

        if withPhotometry then
            Array.append beams dataset.Observations[dataset.Beams.Length ..]
        else
            beams

    /// Some image of each beam, one after another: at the fitted pixels, or at all.
    let flatten (fittedOnly: bool) (image: int -> Beam -> Grid<float>) (dataset: Dataset) : float[] =
        dataset.Beams
        |> Array.mapi (fun index masked ->
            let pixels = image index masked.Beam

            if fittedOnly then
                Mask.gather pixels masked
            else
                pixels.Cells)
        |> Array.concat

    /// `adapt` may change each beam's source before it is dispersed.
    let flatModel
        (fittedOnly: bool)
        (light: InputSpectrum)
        (adapt: Disperser -> Disperser)
        (dataset: Dataset)
        : float[] =
        flatten fittedOnly (fun _ beam -> Disperser.model light (adapt beam.Disperser)) dataset

    /// Each beam's background from its own 1, 3, 6 or 10 terms: 1, the powers of x, the powers of y, then xy, xy², x²y.
    /// x and y run from −1 to 1 across the beam.
    let flatBackground (fittedOnly: bool) (terms: float[][]) (dataset: Dataset) : float[] =
        Check.sameLength "the list of backgrounds" dataset.Beams.Length terms.Length

        let image (index: int) (beam: Beam) =
            let degree =
                match List.tryFindIndex ((=) terms[index].Length) [ 1; 3; 6; 10 ] with
                | Some degree -> degree
                | None -> Check.fail $"a background has 1, 3, 6 or 10 terms, not {terms[index].Length}"

            let powers =
                [| for i in 0..degree -> i, 0
                   for j in 1..degree -> 0, j
                   for i in 1..degree do
                       for j in 1 .. degree - i -> i, j |]

            let rows, columns = beam.Science.Rows, beam.Science.Columns

            beam
            |> Mask.imageOf (fun cell ->
                let x, y =
                    2.0 * float (cell % columns) / float columns - 1.0, 2.0 * float (cell / columns) / float rows - 1.0

                Array.fold2 (fun sum term (i, j) -> sum + term * pown x i * pown y j) 0.0 terms[index] powers)

        flatten fittedOnly image dataset

    /// The reverse of `flatten`, for either length. Photometric points at the end are passed over.
    let reshape (values: float[]) (dataset: Dataset) : Grid<float>[] =
        let starts (size: MaskedBeam -> int) =
            dataset.Beams |> Array.scan (fun start beam -> start + size beam) 0

        let whole, fitted = starts _.Beam.Science.Cells.Length, starts _.Cells.Length

        if values.Length = Array.last whole then
            dataset.Beams
            |> Array.mapi (fun i beam ->
                Grid(beam.Beam.Science.Rows, beam.Beam.Science.Columns, values[whole[i] .. whole[i + 1] - 1]))
        elif
            values.Length = Array.last fitted
            || values.Length = Array.last fitted + dataset.Target.Photometry.Length
        then
            dataset.Beams
            |> Array.mapi (fun i -> Mask.scatter values[fitted[i] .. fitted[i + 1] - 1])
        else
            Check.fail
                $"{values.Length} values are neither the beams' {Array.last whole} pixels nor their {Array.last fitted} fitted ones"
