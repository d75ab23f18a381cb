namespace Grizli.Functional.Core

open System
open System.Collections.Generic

/// The exposures of a field. A refinement asks for their pixels as it needs them, from any thread.
[<NoComparison; ReferenceEquality>]
type internal FieldData =
    {
        Models: FrameModel[]
        LoadFrame: Func<int, Frame>
        /// The bytes that a refinement may keep between its visits to an exposure.
        MemoryBudget: int64
    }

/// The settings that the joint and the sequential refinement share.
[<NoComparison; ReferenceEquality>]
type internal RefinementRules =
    {
        Passes: int
        /// Which sources are refined. The others keep their spectra.
        IsChosen: Func<CatalogueEntry, bool>
        /// The fraction of a pixel's light that is added to its error.
        Systematic: float
        /// Called with χ² per pixel after each pass but the last.
        AfterPass: Action<float>
    }

module internal Refinement =
    [<Literal>]
    let Passes = 3

    [<Literal>]
    let Systematic = 0.03

    let check (rules: RefinementRules) : unit =
        Check.notNegative "the number of passes" (float rules.Passes)
        Check.notNegative "the systematic error" rules.Systematic

    /// The bytes that a refinement may keep. All live data may take 70% of `memory`, as the garbage collector needs the
    /// rest. From that come the cached images, the thumbnails, and about 40 bytes per frame pixel for each thread.
    let memoryBudget (memory: int64) (images: int64) (threads: int) (models: FrameModel[]) : int64 =
        let pixels =
            models
            |> Array.map (fun model -> int64 model.View.Bounds.Rows * int64 model.View.Bounds.Columns)

        memory / 10L * 7L
        - images
        - 40L * int64 (min threads models.Length) * Array.max pixels
        - Array.sumBy (_.Thumbnails >> Array.sumBy Thumbnail.bytes) models
        |> max 0L

    /// Whether a thumbnail can use a spectrum of the source's total f_λ, which all exposures share. It must hold all of
    /// the source's light.
    let canShare (thumbnail: Thumbnail) : bool =
        not thumbnail.IsCut && thumbnail.TotalFlux > 0.0

    let isChosen (rules: RefinementRules) (thumbnail: Thumbnail) : bool =
        canShare thumbnail && rules.IsChosen.Invoke thumbnail.Entry

    /// For each chosen source, by ascending id: a pair (exposure index, thumbnail index) for each exposure that shows
    /// it.
    let sightings (rules: RefinementRules) (models: FrameModel[]) : (int * int)[][] =
        [| for exposure in 0 .. models.Length - 1 do
               let thumbnails = models[exposure].Thumbnails

               for index in 0 .. thumbnails.Length - 1 do
                   if isChosen rules thumbnails[index] then
                       exposure, index |]
        |> Array.groupBy (fun (exposure, index) -> models[exposure].Thumbnails[index].Id)
        |> Array.sortBy fst
        |> Array.map snd

    let withSpectra (spectra: IReadOnlyDictionary<int64, InputSpectrum>) (model: FrameModel) : FrameModel =
        model
        |> FrameModel.relight (
            Func<_, _, _>(fun thumbnail old ->
                match spectra.TryGetValue thumbnail.Id with
                | true, light when canShare thumbnail -> Some light
                | _ -> old)
        )
