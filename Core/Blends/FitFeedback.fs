namespace Grizli.Functional.Core

open System
open System.Collections.Generic

/// What a source's fit has to tell the model of its field.
[<NoComparison; ReferenceEquality>]
type internal Feedback =
    {
        FedId: int64
        FedRedshift: float
        /// Whether the fit has no warning, but for those from reading its beams.
        IsTrusted: bool
        /// The edges of fine, even bins over the fitted wavelengths.
        FedEdges: float[]
        /// The fit's mean f_λ in each bin: its continuum, and the lines that it detects.
        FedFlux: float[]
        /// The weight of the data in each bin, on any scale.
        FedWeights: float[]
        /// The σ, in bins, of the smoothing that tells a continuum from its features.
        FedSmoothing: float
        /// How far the model would move, in σ, at each pixel where it moves much: by exposure, row and column.
        Moves: (struct (int * int * int) * float)[]
    }

/// Puts fits back into the model of a field. A model keeps its smooth continuum, which was fitted together with all its
/// neighbours, and takes its lines and other narrow features from the fit.
module internal FitFeedback =
    /// A line goes into the model if it is detected at this many σ.
    [<Literal>]
    let private LeastLine = 3.0

    /// The σ of the smoothing, in columns of the detector.
    [<Literal>]
    let private SmoothingColumns = 12.0

    [<Literal>]
    let private BinsPerColumn = 3.0

    /// A change of a model matters if it amounts to this χ².
    [<Literal>]
    let private LeastChange = 9.0

    /// A neighbour is fitted again if the change of its contamination amounts to this χ².
    [<Literal>]
    let private LeastNuisance = 1.0

    /// A pixel's move is kept if it is above this many σ.
    [<Literal>]
    let private LeastMove = 0.1

    /// A fit waits if stronger ones already make this share of its change.
    [<Literal>]
    let private MostShared = 0.2

    /// The values less their weighted running mean, and zero where there is no weight.
    let private features (sigma: float) (weights: float[]) (values: float[]) : float[] =
        let reach = int (3.0 * sigma)
        let kernel = Array.init (reach + 1) (fun d -> exp (-0.5 * pown (float d / sigma) 2))

        values
        |> Array.mapi (fun i value ->
            let mutable sum, total = 0.0, 0.0

            for j in max 0 (i - reach) .. min (values.Length - 1) (i + reach) do
                sum <- sum + kernel[abs (i - j)] * weights[j] * values[j]
                total <- total + kernel[abs (i - j)] * weights[j]

            if weights[i] > 0.0 then value - sum / total else 0.0)

    /// The total f_λ that a model gives a source.
    let private totalOf (thumbnail: Thumbnail) (present: InputSpectrum option) : Spectrum =
        let flat = Spectrum.create [| 1.0; 1e7 |] [| 1.0; 1.0 |]

        match present with
        | None -> Spectrum.scale 0.0 flat
        | Some light ->
            defaultArg light.Spectrum flat
            |> Spectrum.scale (if light.IsTotal then 1.0 else thumbnail.TotalFlux)

    /// The total f_λ that some models give the source of a fit, where the fit's data have some weight.
    let modelled (models: FrameModel[]) (feedback: Feedback) : Spectrum =
        let model =
            models |> Array.find (fun one -> FrameModel.indexOf feedback.FedId one >= 0)

        let index, weights = FrameModel.indexOf feedback.FedId model, feedback.FedWeights
        let isWeighty (weight: float) = weight >= 0.05 * Array.max weights

        let edges =
            feedback.FedEdges[Array.findIndex isWeighty weights .. Array.findIndexBack isWeighty weights + 1]

        totalOf model.Thumbnails[index] model.InputSpectra[index]
        |> Spectrum.means edges
        |> Spectrum.create (GridSpectra.centresOf edges)

    /// A source's spectrum with its fit put in. A source that had none takes all of the fit.
    let private merged (feedback: Feedback) (thumbnail: Thumbnail) (present: InputSpectrum option) : InputSpectrum =
        let edges, before = feedback.FedEdges, totalOf thumbnail present

        let change =
            if present.IsNone then
                feedback.FedFlux
            else
                Array.map2 (-) feedback.FedFlux (Spectrum.means edges before)
                |> features feedback.FedSmoothing feedback.FedWeights

        let added =
            Spectrum.create
                (Array.concat [ [| edges[0] |]; GridSpectra.centresOf edges; [| Array.last edges |] ])
                (Array.concat [ [| 0.0 |]; change; [| 0.0 |] ])

        InputSpectrum.total (Spectrum.sum [| before; added |])

    let private movesOf (models: FrameModel[]) (feedback: Feedback) (masked: MaskedBeam) =
        let optics, shot = masked.Beam.Disperser, masked.Beam.Exposure

        let isOwn (model: FrameModel) =
            model.View.Identity.Name = shot.Name && model.View.Identity.Chip = shot.Chip

        match Array.tryFindIndex isOwn models with
        | Some exposure when FrameModel.indexOf feedback.FedId models[exposure] >= 0 ->
            let model, window = models[exposure], Disperser.placement optics
            let index = FrameModel.indexOf feedback.FedId model
            let present = model.InputSpectra[index]
            let imageOf (light: InputSpectrum) = (Disperser.model light optics).Cells
            let after = imageOf (merged feedback model.Thumbnails[index] present)

            let before =
                present
                |> Option.map imageOf
                |> Option.defaultValue (Array.zeroCreate after.Length)

            [| for cell, root in Array.zip masked.Cells masked.RootWeight do
                   let move = (after[cell] - before[cell]) * root

                   if abs move > LeastMove then
                       struct (exposure, window.Row + cell / window.Columns, window.Column + cell % window.Columns),
                       move |]
        | _ -> [||]

    /// The feedback of a fit of beams that were cut from some models. None if it has no redshift.
    let ofFit (models: FrameModel[]) (fit: ObjectFit) : Feedback option =
        fit.Templates
        |> Option.filter (fun _ -> fit.Data.Beams.Length > 0)
        |> Option.map (fun best ->
            let beams, target = fit.Data.Beams, fit.Data.Target
            let steps = beams |> Array.map (_.Beam.Disperser >> GrismRange.nativeStep)

            let step, reach =
                Array.min steps / BinsPerColumn, Dataset.spectra fit.Data |> Array.map _.Response

            let bluest, reddest =
                reach |> Array.map _.Bluest |> Array.min, reach |> Array.map _.Reddest |> Array.max

            let edges = Curves.steps bluest (reddest + 2.0 * step) step
            let weights = Array.zeroCreate (edges.Length - 1)

            for masked in beams do
                let labels = masked.Beam.Disperser.Labels
                let peak = Array.max labels.Sensitivity

                for column in
                    masked.Cells
                    |> Array.map (fun cell -> cell % labels.Rank.Length)
                    |> Array.distinct do
                    let rank = labels.Rank[column]

                    for bin in Curves.interval edges labels.Edges[rank] .. Curves.interval edges labels.Edges[rank + 1] do
                        weights[bin] <- max weights[bin] (pown (labels.Sensitivity[column] / peak) 2)

            let detected =
                best.CoefficientsValue
                |> Array.mapi (fun i amount ->
                    if
                        best.Set.TemplatesValue[i].Kind <> Line
                        || best.LineFluxAt i > LeastLine * best.ErrorsValue[i]
                    then
                        amount
                    else
                        0.0)

            // The model is of the light as it arrives, after the Milky Way's dust and on the spectra's own scale.
            let setup = beams[0].Beam.Disperser.Setup

            let arriving (wave: float) =
                Extinction.transmission setup.Ebv setup.Rv wave
                * (target.SpectrumScale
                   |> Option.fold (fun _ terms -> Target.scaleAt terms wave) 1.0)

            let feedback =
                { FedId = target.Id
                  FedRedshift = best.Redshift
                  IsTrusted =
                    fit.WarningsValue
                    |> Array.forall (fun warning -> Array.contains warning fit.Data.Warnings)
                  FedEdges = edges
                  FedFlux =
                    TemplateFit.spectrum
                        { best with
                            CoefficientsValue = detected }
                    |> Spectrum.means edges
                    |> Array.mapi (fun bin flux -> flux * arriving (edges[bin] + 0.5 * step))
                  FedWeights = weights
                  FedSmoothing = SmoothingColumns * Array.max steps / step
                  Moves = [||] }

            { feedback with
                Moves = Array.collect (movesOf models feedback) beams })

    let private strength (feedback: Feedback) : float =
        feedback.Moves |> Array.sumBy (fun (_, move) -> move * move)

    /// The trusted fits that would change the model. Two neighbours may both have fitted the same line, and then it
    /// belongs to the one that explains more, trusted or not. The other has to be fitted again.
    let choose (offered: Feedback[]) : Feedback[] =
        let claimed, chosen = Dictionary<struct (int * int * int), float>(), ResizeArray()

        for feedback in offered |> Array.sortBy (fun one -> -(strength one), one.FedId) do
            let shared =
                feedback.Moves
                |> Array.sumBy (fun (pixel, move) -> move * claimed.GetValueOrDefault pixel)

            if strength feedback > LeastChange && shared < MostShared * strength feedback then
                for pixel, move in feedback.Moves do
                    claimed[pixel] <- claimed.GetValueOrDefault pixel + move

                if feedback.IsTrusted then
                    chosen.Add feedback

        chosen.ToArray()

    /// The model of an exposure with some fits put in. A thumbnail that lacks some of its source's light stays as it is.
    let apply (fits: Feedback[]) (model: FrameModel) : FrameModel =
        let byId = fits |> Array.map (fun fit -> fit.FedId, fit) |> readOnlyDict

        model
        |> FrameModel.relight (
            Func<_, _, _>(fun (thumbnail: Thumbnail) present ->
                match byId.TryGetValue thumbnail.Id with
                | true, fit when Refinement.canShare thumbnail -> Some(merged fit thumbnail present)
                | _ -> present)
        )

    /// Whether a source's contamination has changed enough, between two cuts of its beams, to need a new fit.
    let isChanged (rules: MaskRules) (before: Target) (after: Target) : bool =
        let change (old: Beam) (beam: Beam) =
            let masked = Mask.apply rules beam

            (masked.Cells, masked.RootWeight)
            ||> Array.fold2
                    (fun sum cell root ->
                        sum
                        + pown (float (beam.Contamination.Cells[cell] - old.Contamination.Cells[cell]) * root) 2)
                    0.0

        Array.map _.Exposure (before.BeamsValue: Beam[])
        <> Array.map _.Exposure (after.BeamsValue: Beam[])
        || Array.sum (Array.map2 change before.BeamsValue after.BeamsValue) > LeastNuisance
