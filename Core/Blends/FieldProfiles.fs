/// Cuts several sources out of a modelled field, for one fit of them all.
module internal Grizli.Functional.Core.FieldProfiles

open System.Collections.Generic

/// One exposure of a field.
type Shot = FrameModel * IPlanes

/// A neighbour counts if its model amounts to this χ² in a source's fitted pixels: 5 σ in all.
[<Literal>]
let private LeastOverlap = 25.0

/// No first order lies more rows than this from its source.
[<Literal>]
let private FarthestRows = 200

let private windowOf (model: FrameModel) (beam: Beam) : Window =
    Window.move -model.Margin.Above -model.Margin.Beside (Disperser.placement beam.Disperser)

/// For each other source whose order reaches a beam's fitted pixels: its id, and the χ² of its model there.
let private overlaps (model: FrameModel) (masked: MaskedBeam) : (int64 * float)[] =
    let window, optics = windowOf model masked.Beam, masked.Beam.Disperser

    let reach =
        Padding.around
            { Above = FarthestRows
              Beside = abs optics.Order.First + optics.Order.Length }
            window

    let isMet (a: Window) (b: Window) =
        let shared = Window.overlap a b
        shared.Rows > 0 && shared.Columns > 0

    [| for thumbnail, light in Array.zip model.Thumbnails model.InputSpectra do
           if
               thumbnail.Id <> optics.Source.Id
               && thumbnail.TotalFlux > 0.0
               && isMet reach thumbnail.Extent
           then
               match DispersedOrder.create model.View thumbnail optics.Order with
               | Some dispersed when isMet window (DispersionOperator.footprint dispersed.Operator) ->
                   let buffer = ModelBuffer window
                   DispersedOrder.paint buffer 1.0 (defaultArg light InputSpectrum.flat) dispersed

                   thumbnail.Id,
                   (Mask.gather (buffer.ToGrid()) masked, masked.RootWeight)
                   ||> Array.fold2 (fun sum rate root -> sum + pown (float rate * root) 2) 0.0
               | _ -> () |]

/// The other sources whose spectra overlap those of some, the worst first.
let overlapping (rules: CutoutRules) (masks: MaskRules) (shots: Shot[]) (ids: int64[]) : int64[] =
    [| for model, planes in shots do
           for beam in ids |> Array.choose (Cutout.beam rules model planes) do
               yield! overlaps model (Mask.apply masks beam) |]
    |> Array.groupBy fst
    |> Array.map (fun (id, parts) -> id, Array.sumBy snd parts)
    |> Array.filter (fun (id, chi2) -> chi2 > LeastOverlap && not (Array.contains id ids))
    |> Array.sortByDescending snd
    |> Array.map fst

let private thumbnailOf (model: FrameModel) (id: int64) : Thumbnail option =
    Array.tryItem (FrameModel.indexOf id model) model.Thumbnails

/// Whether two segments have pixels side by side, in the first exposure that has both.
let private touch (shots: Shot[]) (a: int64) (b: int64) : bool =
    let grown (thumbnail: Thumbnail) =
        Padding.around { Above = 1; Beside = 1 } thumbnail.Extent

    shots
    |> Array.tryPick (fun (model, planes) ->
        (thumbnailOf model a, thumbnailOf model b)
        ||> Option.map2 (fun first second -> planes, Window.overlap (grown first) (grown second)))
    |> Option.exists (fun (planes, window) ->
        window.Rows > 0
        && window.Columns > 0
        && (let ids = (planes.BlottedImage window).Ids

            let isBeside (cell: int) =
                let around =
                    Window.move (cell / ids.Columns - 1) (cell % ids.Columns - 1) (Window.ofSize 3 3)

                ids.Cells[cell] = a && Array.contains b (Grid.cut around ids).Cells

            Seq.exists isBeside (seq { 0 .. ids.Cells.Length - 1 })))

/// The sources in groups whose segments touch.
let private groupsOf (shots: Shot[]) (ids: int64[]) : int64[][] =
    ids
    |> Array.fold
        (fun groups id ->
            let touched, apart = groups |> Array.partition (Array.exists (touch shots id))
            Array.append apart [| Array.append (Array.concat touched) [| id |] |])
        [||]

/// A beam with the light of all of a group's segments. Its contamination lacks only the model of its own source.
let private cutGroup
    (rules: CutoutRules)
    (prepare: Target -> Target)
    ((model, planes): Shot)
    (group: int64[])
    : Beam option =
    let members = Array.choose (thumbnailOf model) group

    members
    |> Array.tryPick (fun leader ->
        let size =
            members |> Array.map (_.Extent >> Cutout.sizeFor rules leader.At) |> Array.max

        Cutout.beam { rules with HalfSize = Some size } model planes leader.Id)
    |> Option.map (fun cut ->
        let beam = (prepare (Target.create "" None [||] [| cut |])).BeamsValue[0]
        Beam.withOptics (Disperser.relight group beam.Disperser.Source.Thumbnail beam.Disperser) beam)

/// A beam for each group that an exposure shows, with all of those groups taken out of its contamination.
let private cutShot (rules: CutoutRules) (prepare: Target -> Target) (groups: int64[][]) (shot: Shot) : Beam option[] =
    let model, beams = fst shot, Array.map (cutGroup rules prepare shot) groups

    let shown =
        [| for group, beam in Array.zip groups beams do
               if beam.IsSome then
                   yield! group |> Array.filter (fun id -> FrameModel.indexOf id model >= 0) |]

    let clean (beam: Beam) =
        let others = Grid.map id beam.Contamination

        for source in shown do
            if source <> beam.Disperser.Source.Id then
                Cutout.subtractInPlace
                    model
                    (FrameModel.indexOf source model)
                    beam.Disperser.Order
                    (windowOf model beam)
                    others

        { beam with
            ContaminationValue = others }

    Array.map (Option.map clean) beams

/// A profile for each source that has a beam, in the order of the ids. Sources whose segments touch are deblended.
/// `prepare` may change each beam as it is cut.
let profiles
    (work: Work)
    (rules: CutoutRules)
    (prepare: Target -> Target)
    (root: string)
    (shots: Shot[])
    (ids: int64[])
    : LightProfile[] =
    let groups = groupsOf shots ids
    let beams = Work.map work (cutShot rules prepare groups) shots
    let found = Dictionary<int64, LightProfile>()

    let profileOf (id: int64) (views: Beam option[]) : LightProfile option =
        let lit =
            views
            |> Array.map (Option.filter (fun beam -> beam.Disperser.Stamp.Total > 0.0))

        shots
        |> Array.tryPick (fun (model, _) -> thumbnailOf model id)
        |> Option.filter (fun _ -> Array.exists Option.isSome lit)
        |> Option.map (fun thumbnail ->
            let at = thumbnail.Entry.Position

            let target =
                Target.create root (Some(struct (at.Ra, at.Dec))) [||] (Array.choose Operators.id lit)

            { LightProfile.ofTarget { target with IdValue = id } with
                Views = lit })

    for index, group in Array.indexed groups do
        let views = beams |> Array.map (Array.item index)

        let segment (id: int64) (beam: Beam) =
            Beam.withOptics (Disperser.relight [| id |] beam.Disperser.Source.Thumbnail beam.Disperser) beam

        let parts =
            group
            |> Array.choose (fun id -> profileOf id (Array.map (Option.map (segment id)) views))

        for whole in Option.toArray (profileOf group[0] views) do
            for part in Deblend.soften parts whole do
                found[part.Parent.Id] <- part

    ids |> Array.filter found.ContainsKey |> Array.map (fun id -> found[id])
