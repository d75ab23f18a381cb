namespace Grizli.Functional.Core

open System

/// A forced source in the exposures of one band.
[<RequireQualifiedAccess; NoComparison; ReferenceEquality>]
type internal ForcedBand =
    {
        Band: string
        /// Each beam, with its exposure's index in the field.
        Beams: (int * Beam)[]
        Points: ForcedPoint[]
        /// Å
        Pivot: float
        /// f_λ at the pivot, without the lines that are seen. It has no precision if a running median took the continua out.
        Continuum: FluxReading
        /// The noise on the scale of a line, over the one that the exposures' errors imply. It is at least 1.
        NoiseRatio: float
        /// The PSF that the data favour.
        Psf: ForcedPsf
    }

/// Fits a forced source's free spectrum together with the spectra that overlap it, and cuts its beams.
module internal ForcedBand =
    /// The most knots of a spectrum. They are a pixel apart in a band that is no longer than this.
    [<Literal>]
    let private MostKnots = 450

    /// After a first fit, a pixel is left out if it misses the model by this many σ plus `ShapeError` of the source's light.
    [<Literal>]
    let private OutlierSigmas = 5.0

    [<Literal>]
    let private ShapeError = 0.5

    /// The lines above this many σ take part in the choice of the PSF, and none in the continuum.
    [<Literal>]
    let private LineSigmas = 4.0

    /// A thumbnail holds the source's continuum, but at least this many times the continuum's error.
    [<Literal>]
    let private FaintestThumbnail = 2.0

    /// The fraction of the other sources' light on the trace that is added to the error of the continuum, since their
    /// thumbnails are not their exact images.
    [<Literal>]
    let private ContaminationError = 0.04

    /// The fraction of a flux that is added to its error, for the shape of the PSF.
    [<Literal>]
    let private PsfError = 0.02

    /// A beam of a source that is not in the model. `others` gives the contamination in a window.
    let cut
        (rules: CutoutRules)
        (model: FrameModel)
        (planes: IPlanes)
        (others: Window -> Grid<float32>)
        (source: Thumbnail)
        : Beam option =
        let alone =
            { new IPlanes with
                member _.Frame window = planes.Frame window
                member _.Model window = others window

                member _.BlottedImage window =
                    let flux = Grid(source.Extent.Rows, source.Extent.Columns, source.Stored)

                    BlottedImage.create source.Extent flux (flux |> Grid.map (fun _ -> source.Id))
                    |> BlottedImage.cut window }

        // However bright a host is, the beam is kept.
        let keeping =
            { rules with
                Masks.ContaminationFactor = 0.0
                Masks.ContaminationLimit = infinity }

        Cutout.beam keeping (FrameModel.create model.View model.Margin model.Reference [| source |]) alone source.Id

    let private toGrid (patch: Patch) : Grid<float32> =
        Grid(patch.Box.Rows, patch.Box.Columns, Array.map float32 patch.Pixels)

    /// 1 / σ of each pixel, with the systematic error of the model's light.
    let private rootsOf (view: ForcedView) : Patch =
        let model = (view.Planes.Model view.Box).Cells

        { Box = view.Box
          Pixels =
            Array.init model.Length (fun cell ->
                if Frame.isGood view.Pixels cell then
                    1.0
                    / Double.Hypot(float view.Pixels.Errors.Cells[cell], Refinement.Systematic * float model[cell])
                else
                    0.0) }

    let private less (light: Patch) (view: ForcedView) : Patch =
        { light with
            Pixels = Array.map2 (fun rate model -> float rate - model) view.Pixels.Rates.Cells light.Pixels }

    /// The variances of a line and of a whole spectrum, over those that the errors imply. They are measured beside the
    /// trace, in beams whose contamination is all that was fitted.
    let private noiseOf (beams: Beam[]) : float * float =
        let rules =
            { Mask.defaults with
                ContaminationFactor = 0.0 }

        let noises =
            if beams.Length = 0 then
                [||]
            else
                SkyNoise.ofData (Dataset.create Work.serial rules (Target.create "" None [||] beams))

        match Array.tryHead noises with
        | None -> 1.0, 1.0
        | Some noise ->
            let sigmas =
                [| for strip in noise.Beside do
                       if Array.sum strip.Weights > 0.0 then
                           Array.sum strip.Sums / sqrt (Array.sum strip.Weights) |]

            let line = max 1.0 (SkyNoise.featureVariance [| noise |])
            let middle = MathNet.Numerics.Statistics.Statistics.Median sigmas

            line,
            (if sigmas.Length > 2 then
                 max line (SkyNoise.robustVariance (sigmas |> Array.map (fun z -> z - middle)))
             else
                 line)

    /// `psfs` are the PSFs that the source may have, each with its prior probability, the likeliest first.
    let fit
        (rules: CutoutRules)
        (entry: CatalogueEntry)
        (shape: Profile)
        (psfs: (ForcedPsf * float)[])
        (views: ForcedView[])
        : ForcedBand =
        let pointing = views[0].Model.View

        let wave =
            Array.sort (Pointing.lit 0.01 pointing (Configuration.first pointing.Grism)).WavelengthValue

        let knots =
            [| for k in 0 .. 1 + wave.Length / MostKnots .. wave.Length - 1 -> wave[k] |]

        let atKnot (j: int) =
            ForcedScene.onGrid knots (Array.init knots.Length (fun k -> if k = j then 1.0 else 0.0))

        let drawn =
            psfs
            |> Array.map (fun (psf, _) ->
                views
                |> Array.map (fun view -> ForcedProfile.draw shape psf view.Model.View view.At))

        let orders =
            (psfs, drawn)
            ||> Array.map2 (fun (psf, _) ->
                Array.zip views
                >> Array.map (fun (view, picture) ->
                    match psf with
                    | ForcedPsf.Chromatic point -> Some(ForcedProfile.ofPoint point view.Optics)
                    | _ -> ForcedScene.firstOrder view (ForcedProfile.toThumbnail entry 1.0 picture)))

        let termsOf (own: DispersedOrder option[]) (spectra: Spectrum[]) =
            Array.map (ForcedScene.term views own) spectra

        let cutAll (flux: float) (pictures: LineImage[]) (others: Patch[]) =
            [| for view, picture, light in Array.zip3 views pictures others do
                   let inWindow (window: Window) =
                       Grid.cut (Window.move -view.Box.Row -view.Box.Column window) (toGrid light)

                   match cut rules view.Model view.Planes inWindow (ForcedProfile.toThumbnail entry flux picture) with
                   | Some beam -> view.Index, beam
                   | None -> () |]

        // A first fit, with the likeliest PSF and the stated errors, shows the outliers and the true noise.
        let stated = Array.map rootsOf views
        let scene = ForcedScene.create wave views orders[0] stated
        let data, free = Array.map2 less scene.Fixed views, Array.init knots.Length atKnot
        let firstTerms = termsOf orders[0] free
        let first = SparseFit.marginalise stated data scene.Terms firstTerms
        let spectrum = SparseFit.solve first
        let own = ForcedScene.term views orders[0] (ForcedScene.onGrid knots spectrum)
        let fitted = ForcedScene.contamination scene (first.Others spectrum)
        Array.iter2 (SparseFit.addInPlace 1.0) own fitted

        let lineVariance, continuumVariance =
            noiseOf (cutAll 1.0 drawn[0] fitted |> Array.map snd)

        let roots =
            stated
            |> Array.mapi (fun k root ->
                let misses, light =
                    (less fitted[k] views[k]).Pixels,
                    { root with
                        Pixels = Array.zeroCreate root.Pixels.Length }

                SparseFit.addInPlace ShapeError own[k] light

                { root with
                    Pixels =
                        root.Pixels
                        |> Array.mapi (fun cell inverse ->
                            if (abs misses[cell] - abs light.Pixels[cell]) * inverse > OutlierSigmas then
                                0.0
                            else
                                inverse / sqrt lineVariance) })

        let fitOf = SparseFit.marginalise roots data scene.Terms

        let peaks =
            ForcedLimits.points knots first
            |> ForcedLimits.lines (LineSigmas * sqrt lineVariance)
            |> Array.map (fun line -> Array.IndexOf(knots, line.Wave))

        // The PSFs are compared on a smooth continuum and the lines that are seen, since a free spectrum fits noise too.
        let simple =
            [| yield!
                   ForcedScene.bumps (Array.create wave.Length 1.0)
                   |> Array.map (ForcedScene.onGrid wave)
               for j in 0 .. knots.Length - 1 do
                   if peaks |> Array.exists (fun peak -> abs (peak - j) <= 2) then
                       free[j] |]

        let evidences =
            (psfs, orders)
            ||> Array.map2 (fun (_, prior) candidate ->
                let trial = fitOf (termsOf candidate simple)
                log prior + 0.5 * Kernels.dot (SparseFit.solve trial) trial.Projections)

        let best = Curves.indexOfMax evidences
        let final = fitOf (if best = 0 then firstTerms else termsOf orders[best] free)
        let others = ForcedScene.contamination scene (final.Others(SparseFit.solve final))

        let points, (pivot, mean) =
            ForcedLimits.points knots final, ForcedLimits.continuum knots peaks final

        let continuumError =
            let flat =
                ForcedScene.term views orders[best] (ForcedScene.onGrid wave (Array.create wave.Length 1.0))

            let whitened = Array.map2 SparseFit.times roots flat

            let beneath =
                SparseFit.dot whitened (Array.map2 SparseFit.times roots others)
                / SparseFit.dot whitened whitened

            let systematic = Double.Hypot(ContaminationError * beneath, PsfError * mean.Value)
            Double.Hypot(sqrt (continuumVariance / lineVariance / mean.Precision), systematic)

        // A fit of the beams knows neither the true noise nor the doubts about the other sources and the PSF.
        // So the beams' errors get all three. They are also kept above the level at which a fit would mask the host.
        let doubts =
            points
            |> Array.mapi (fun j point ->
                let strongest =
                    points[max 0 (j - 2) .. j + 2] |> Array.map _.Line.SignalToNoise |> Array.max

                point.Blending * Double.Hypot(1.0, PsfError * strongest))

        let withErrors (beam: Beam) =
            let factors =
                beam.Disperser.Labels.Trace.WavelengthValue
                |> Array.map (Curves.interpolate (points |> Array.map _.Wave) doubts)

            { beam with
                ErrorValue =
                    Grid.init (Grid.bounds beam.Error) (fun row column ->
                        let error = beam.Error[row, column] * float32 (sqrt lineVariance * factors[column])

                        let least =
                            beam.Contamination[row, column]
                            / float32 (Mask.defaults.ContaminationLimit - 0.1)

                        if error > 0.0f then max error least else error) }

        let isFiltered = views |> Array.exists _.Pixels.RunningMedian.IsSome

        { Band = pointing.Identity.Band
          Beams =
            if Double.IsFinite continuumError then
                cutAll (max mean.Value (FaintestThumbnail * continuumError)) drawn[best] others
                |> Array.map (fun (index, beam) -> index, withErrors beam)
            else
                [||]
          Points =
            ForcedLimits.measured points
            |> Array.map (fun point ->
                { point with
                    Continuum.Precision = if isFiltered then 0.0 else point.Continuum.Precision })
          Pivot = pivot
          Continuum =
            { Value = mean.Value
              Precision = if isFiltered then 0.0 else pown continuumError -2 }
          NoiseRatio = sqrt lineVariance
          Psf = fst psfs[best] }

    /// The measurements alone, which take little memory.
    let withoutBeams (band: ForcedBand) : ForcedBand = { band with Beams = [||] }
