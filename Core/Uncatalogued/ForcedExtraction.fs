namespace Grizli.Functional.Core

/// A source that is extracted at a position, with a shape that is given.
[<RequireQualifiedAccess; NoComparison>]
type internal ForcedSource =
    {
        Id: int64
        Position: SkyPoint
        Shape: Profile
        /// The direct image shows it, whether or not it stands out there.
        IsInDirect: bool
        /// The catalogued source at its position is this source, and no host.
        HasNoHost: bool
    }

/// How a forced source is related to the catalogued source on whose segment it lies.
[<RequireQualifiedAccess>]
type internal HostRelation =
    | Blank
    /// That source is contamination.
    | Host
    /// That source is contamination, once the forced source has been taken out of its thumbnail.
    | HostWithSource
    /// That source is the forced source.
    | Same

[<RequireQualifiedAccess; NoComparison; ReferenceEquality>]
type internal ForcedResult =
    {
        /// The bands that have a beam.
        Bands: ForcedBand[]
        /// The segment at the position, or 0.
        Segment: int64
        Relation: HostRelation
    }

/// Cuts the beams of a source that the catalogue lacks.
module internal ForcedExtraction =
    /// A position this many pixels from a source's centre, or nearer, may be that source or its nucleus.
    [<Literal>]
    let private CentreRadius = 1.5

    /// A source at the position is taken for the forced source if that has this share of its light.
    [<Literal>]
    let private SameShare = 0.75

    /// The largest half-light radius, in arcseconds.
    [<Literal>]
    let private LargestRadius = 3.0

    /// The PSFs of a camera that has the FWHM `fwhm`, and perhaps an effective PSF, each with its prior probability.
    /// A flux depends on the PSF's width, and the PSF behind a grism is seldom known well.
    let psfs (fwhm: float) (effective: ChromaticPsf option) : (ForcedPsf * float)[] =
        match effective with
        | Some psf ->
            [| ForcedPsf.Chromatic psf, 0.5
               ForcedPsf.Effective psf.OfThumbnail, 0.2
               ForcedPsf.Gaussians fwhm, 0.2
               ForcedPsf.Gaussians(1.5 * fwhm), 0.1 |]
        | None ->
            [| for factor, prior in [ 1.0, 0.7; 0.7, 0.1; 1.4, 0.15; 2.0, 0.05 ] ->
                   ForcedPsf.Gaussians(factor * fwhm), prior |]

    /// A bright nucleus looks like a point on a host, so a source at a host's centre is not sought in the direct image.
    let private relationOf
        (source: ForcedSource)
        (model: FrameModel)
        (planes: IPlanes)
        (picture: LineImage)
        : int64 * HostRelation =
        let id = (planes.BlottedImage(Psf.around 0 picture.Centre)).Ids.Cells[0]

        match FrameModel.indexOf id model with
        | -1 -> 0L, HostRelation.Blank
        | _ when source.HasNoHost -> id, HostRelation.Same
        | index ->
            let host, light = model.Thumbnails[index], DirectLight.measure planes picture
            let isCentred = Offset.distance host.At picture.Centre < CentreRadius

            if isCentred && light.Flux > SameShare * host.TotalFlux then
                id, HostRelation.Same
            elif source.IsInDirect || (light.StandsOut && not isCentred) then
                id, HostRelation.HostWithSource
            else
                id, HostRelation.Host

    /// `psfsOf` gives the PSFs that an exposure may have: see `psfs`.
    let run
        (rules: CutoutRules)
        (models: FrameModel[])
        (planes: IPlanes[])
        (psfsOf: System.Func<int, (ForcedPsf * float)[]>)
        (source: ForcedSource)
        : ForcedResult =
        if not (abs source.Position.Ra <= 360.0 && abs source.Position.Dec <= 90.0) then
            Check.fail $"{source.Position.Ra}, {source.Position.Dec} is not a position in degrees"

        if source.Shape.HalfLightRadius > LargestRadius then
            Check.fail
                $"the half-light radius must be at most {LargestRadius} arcsec, not {source.Shape.HalfLightRadius}"

        let entry =
            { SourceId = source.Id
              Position = source.Position
              Mag = nan }

        let sighted =
            [| for index, model in Array.indexed models do
                   let at = Wcs.toPixel model.View.FrameWcs source.Position

                   if Pointing.isWithin (Padding.around model.Margin model.View.Bounds) at then
                       let picture =
                           ForcedProfile.draw source.Shape (fst (psfsOf.Invoke(index)[0])) model.View at

                       let nothing (window: Window) = Grid.init window (fun _ _ -> 0.0f)

                       match
                           ForcedBand.cut
                               rules
                               model
                               planes[index]
                               nothing
                               (ForcedProfile.toThumbnail entry 1.0 picture)
                       with
                       | Some beam -> index, picture, beam
                       | None -> () |]

        let segment, relation =
            sighted
            |> Array.tryHead
            |> Option.map (fun (index, picture, _) -> relationOf source models[index] planes[index] picture)
            |> Option.defaultValue (0L, HostRelation.Blank)

        let viewOf (index: int, picture: LineImage, beam: Beam) : ForcedView =
            let margin = models[index].Margin

            let box =
                Window.move -margin.Above -margin.Beside (Disperser.placement beam.Disperser)

            let light = lazy (DirectLight.measure planes[index] picture)

            { Index = index
              Model = models[index]
              Planes = planes[index]
              At = picture.Centre
              Optics = beam.Disperser
              Box = box
              Pixels = planes[index].Frame box
              Without =
                fun thumbnail ->
                    match relation with
                    | HostRelation.Same when thumbnail.Id = segment -> None
                    | HostRelation.HostWithSource -> Some(DirectLight.removeFrom light.Value thumbnail)
                    | _ -> Some thumbnail }

        // A beam's window must not depend on the PSF that is chosen, so its size is fixed here.
        let fitBand (_, members: (int * LineImage * Beam)[]) =
            let index, _, beam = members[0]

            let sized =
                { rules with
                    HalfSize = Some(beam.Disperser.Source.Thumbnail.Rows / 2) }

            ForcedBand.fit sized entry source.Shape (psfsOf.Invoke index) (Array.map viewOf members)

        { Bands =
            sighted
            |> Array.groupBy (fun (index, _, _) -> models[index].View.Identity.Band)
            |> Array.map fitBand
            |> Array.filter (fun band -> band.Beams.Length > 0 && band.Points.Length > 0)
          Segment = segment
          Relation = relation }
