namespace Grizli.Functional.Core

/// One picture of light that has a spectrum of its own: a source, a point source in its host, or a region of a galaxy.
[<NoComparison; ReferenceEquality>]
type internal LightProfile =
    {
        ProfileName: string
        /// The object that it is, or is a part of.
        Parent: Target
        /// Its beam in each exposure that shows it. The profiles of one fit list the exposures in the same order.
        Views: Beam option[]
        /// Where a point source is.
        PointAt: SkyPoint option
    }

/// A pixel of a thumbnail that holds some of a source's light.
[<Struct>]
type internal LitPixel =
    {
        /// row · columns + column, in the thumbnail.
        LitCell: int
        LitAt: PixelPoint
        LitFlux: float
    }

[<CompilationRepresentation(CompilationRepresentationFlags.ModuleSuffix)>]
module internal LightProfile =
    let ofTarget (target: Target) : LightProfile =
        { ProfileName = string target.Id
          Parent = target
          Views = Array.map Some target.BeamsValue
          PointAt = None }

    /// A whole target under another name, without the beams whose thumbnails hold no light.
    let labelled (name: string) (target: Target) : LightProfile =
        let views =
            target.BeamsValue
            |> Array.map (Some >> Option.filter (fun beam -> beam.Disperser.Stamp.Total > 0.0))

        if Array.forall Option.isNone views then
            Check.fail $"the segment of source {target.Id} holds no light"

        { ofTarget target with
            ProfileName = name
            Views = views }

    let beams (profile: LightProfile) : Beam[] = Array.choose id profile.Views

    let wcsOf (beam: Beam) : Wcs = (BeamWcs.skyOf beam).DirectWcs

    let litPixels (beam: Beam) : LitPixel[] =
        let stamp, columns = beam.Disperser.Stamp, beam.Disperser.Source.Thumbnail.Columns

        [| for i in 0 .. stamp.Light.Length - 1 do
               if stamp.Light[i] <> 0.0 then
                   let row, column =
                       stamp.Box.Row + i / stamp.Box.Columns, stamp.Box.Column + i % stamp.Box.Columns

                   { LitCell = row * columns + column
                     LitAt = PixelPoint(float column, float row)
                     LitFlux = stamp.Light[i] } |]

    /// The same beam with another picture, of its thumbnail's shape. None if the picture holds no light.
    let withPicture (picture: Grid<float32>) (beam: Beam) : Beam option =
        let stamp = Source.stamp (Source.whole 1L 0 0 picture)

        if stamp.Total > 0.0 then
            Some(Beam.withOptics (Disperser.withStamp stamp beam.Disperser) beam)
        else
            None

    /// As `withPicture`, from the light of some pixels.
    let withLight (pixels: LitPixel[]) (light: int -> float) (beam: Beam) : Beam option =
        let thumbnail = beam.Disperser.Source.Thumbnail
        let cells = Array.zeroCreate thumbnail.Cells.Length
        pixels |> Array.iteri (fun i pixel -> cells[pixel.LitCell] <- float32 (light i))
        withPicture (Grid(thumbnail.Rows, thumbnail.Columns, cells)) beam

    /// The profile's light, summed over the exposures.
    let totalLight (profile: LightProfile) : float =
        beams profile |> Array.sumBy _.Disperser.Stamp.Total

    /// The centroid of the light in the first exposure. None if that has no WCS.
    let position (profile: LightProfile) : SkyPoint option =
        let beam = (beams profile).[0]
        let pixels = litPixels beam |> Array.filter (fun pixel -> pixel.LitFlux > 0.0)

        let mean (coordinate: PixelPoint -> float) =
            Array.sumBy (fun pixel -> pixel.LitFlux * coordinate pixel.LitAt) pixels
            / Array.sumBy _.LitFlux pixels

        profile.PointAt
        |> Option.orElse (
            beam.Sky
            |> Option.map (fun sky -> Wcs.toSky sky.DirectWcs (PixelPoint(mean _.X, mean _.Y)))
        )

    /// The centre of the brightest pixel in the first exposure.
    let peak (profile: LightProfile) : SkyPoint =
        let beam = (beams profile).[0]

        match litPixels beam with
        | [||] -> Check.fail $"the segment of source {profile.ProfileName} holds no light"
        | pixels -> Wcs.toSky (wcsOf beam) (Array.maxBy _.LitFlux pixels).LitAt

    /// A plane on the sky with north up, whose origin is the source and whose unit is a pixel of its thumbnail.
    let plane (profile: LightProfile) : Wcs =
        let beam = (beams profile).[0]
        let wcs = wcsOf beam
        Wcs.northUp (Wcs.toSky wcs (Source.centre beam.Disperser.Source)) (Wcs.pixelScale wcs) 1 1
