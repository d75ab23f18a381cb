namespace Grizli.Functional.Core

open System

/// The pixels of a forced source's beam in one exposure.
[<RequireQualifiedAccess; NoComparison; ReferenceEquality>]
type internal ForcedView =
    {
        /// The exposure's index in the field.
        Index: int
        Model: FrameModel
        Planes: IPlanes
        At: PixelPoint
        /// The beam's disperser, for a source of unit flux.
        Optics: Disperser
        Box: Window
        Pixels: Frame
        /// Changes a catalogued source's thumbnail to what it is without the forced source; None if nothing is left.
        Without: Thumbnail -> Thumbnail option
    }

/// The light of the catalogued sources in a forced source's beams, with the spectra that overlap it set free.
[<RequireQualifiedAccess; NoComparison; ReferenceEquality>]
type internal ForcedScene =
    {
        /// In each view: the model, with those sources at their first models.
        Fixed: Patch[]
        /// The ways in which their light, and the sky's level, may differ from that. Each is drawn at 1 σ of its prior.
        Terms: Patch[][]
    }

/// A field's refinement gave an uncatalogued source's light to the spectra that overlap it. So each of those starts
/// again from its first model, which the direct image alone sets. It may leave that model by a level, by smooth bumps,
/// and by each feature that the refinement gave it. The profile across the dispersion then decides whose light is whose.
module internal ForcedScene =
    /// A spectrum is set free if its profile across the dispersion correlates this much with the forced source's.
    [<Literal>]
    let private LeastOverlap = 0.08

    /// The priors on the level and on each bump, as fractions of the first model.
    [<Literal>]
    let private LevelScatter = 0.3

    [<Literal>]
    let private BumpScatter = 0.15

    /// The least distance between bumps in pixels, and the most bumps in a band.
    [<Literal>]
    let private BumpStep = 12.0

    [<Literal>]
    let private MostBumps = 16.0

    /// The distance, in pixels, between the parts into which a refined spectrum's features are cut.
    [<Literal>]
    let private FeatureStep = 6.0

    /// A term whose 1 σ changes χ² by less than this is left out.
    [<Literal>]
    let private LeastChi2 = 0.2

    /// Values on a grid of wavelength, held level beyond its ends.
    let onGrid (wave: float[]) (values: float[]) : Spectrum =
        { WavelengthValue = Array.concat [ [| Knots.Bluest |]; wave; [| Knots.Reddest |] ]
          FluxValue = Array.concat [ [| values[0] |]; values; [| Array.last values |] ] }

    /// Broad triangles that add up to `heights`, which has an entry for each pixel of a band.
    let bumps (heights: float[]) : float[][] =
        NoiseModel.triangles (max BumpStep (float heights.Length / MostBumps)) (Array.init heights.Length float) heights

    let firstOrder (view: ForcedView) (thumbnail: Thumbnail) : DispersedOrder option =
        DispersedOrder.create view.Model.View thumbnail (Configuration.first view.Model.View.Grism)

    let private patchOf (view: ForcedView) (order: DispersedOrder option) (spectrum: Spectrum) : Patch =
        match order with
        | Some order -> SparseFit.ofSpectrum view.Box order spectrum
        | None -> SparseFit.empty

    /// A spectrum's term, for a source's first order in each view.
    let term (views: ForcedView[]) (orders: DispersedOrder option[]) (spectrum: Spectrum) : Patch[] =
        Array.map2 (fun view order -> patchOf view order spectrum) views orders

    /// The correlation of two sources' light over the columns that they share.
    let private overlap (own: Patch) (other: Patch) : float =
        let columns: Patch =
            let box =
                { own.Box with
                    Column = other.Box.Column
                    Columns = other.Box.Columns }

            { Box = box
              Pixels = Array.create (box.Rows * box.Columns) 1.0 }

        let shared = [| SparseFit.times columns own |]

        SparseFit.dot shared [| other |]
        / sqrt (1e-300 + SparseFit.dot shared shared * SparseFit.dot [| other |] [| other |])

    let private isModelled (model: FrameModel) (index: int) : bool =
        let thumbnail = model.Thumbnails[index]

        model.InputSpectra[index].IsSome
        && Refinement.canShare thumbnail
        && not (thumbnail.Entry.Mag > (Configuration.first model.View.Grism).FaintLimit)

    /// The ids of the modelled sources whose first orders overlap the forced source's in one view.
    let private overlapping (wave: float[]) (view: ForcedView) (own: DispersedOrder option) : int64[] =
        let flat = onGrid wave (Array.create wave.Length 1.0)
        let light, order = patchOf view own flat, Configuration.first view.Model.View.Grism

        [| for index, thumbnail in Array.indexed view.Model.Thumbnails do
               if
                   isModelled view.Model index
                   && abs (thumbnail.At.Y - view.At.Y) < float (thumbnail.Extent.Rows + view.Box.Rows)
                   && abs (thumbnail.At.X - view.At.X) < float (thumbnail.Extent.Columns + order.Length)
                   && overlap light (patchOf view (firstOrder view thumbnail) flat) > LeastOverlap
               then
                   thumbnail.Id |]

    /// A source's total f_λ on a grid.
    let private totalOn (wave: float[]) (thumbnail: Thumbnail) (light: InputSpectrum) : float[] =
        let scale = if light.IsTotal then 1.0 else thumbnail.TotalFlux

        match light.Spectrum with
        | Some spectrum -> Spectrum.valuesAtSorted wave spectrum |> Array.map ((*) scale)
        | None -> Array.create wave.Length scale

    /// The departures of a source's spectrum from its first model, each at 1 σ.
    let private departures (wave: float[]) (first: float[]) (thumbnail: Thumbnail) (light: InputSpectrum) : float[][] =
        let smooth =
            totalOn
                wave
                thumbnail
                { light with
                    Spectrum = Option.map (LineFree.spectrum wave thumbnail) light.Spectrum }

        let change = Array.map2 (-) smooth first

        [| Array.map ((*) LevelScatter) first
           change
           yield! bumps (Array.map2 (fun level step -> Double.Hypot(BumpScatter * level, 0.5 * step)) first change)
           yield!
               Array.map2 (-) (totalOn wave thumbnail light) smooth
               |> NoiseModel.triangles FeatureStep (Array.init wave.Length float) |]

    /// Puts one source back to its first model in `images`, and returns its terms.
    let private freeInPlace (wave: float[]) (views: ForcedView[]) (images: Patch[]) (id: int64) : Patch[][] =
        let sightings =
            views
            |> Array.map (fun view ->
                match FrameModel.indexOf id view.Model with
                | index when index >= 0 && isModelled view.Model index ->
                    Some(view.Model.Thumbnails[index], view.Model.InputSpectra[index].Value)
                | _ -> None)

        for view, image, sighting in Array.zip3 views images sightings do
            for thumbnail, light in Option.toArray sighting do
                let buffer = ModelBuffer view.Box
                firstOrder view thumbnail |> Option.iter (DispersedOrder.paint buffer 1.0 light)

                SparseFit.addInPlace
                    -1.0
                    { Box = view.Box
                      Pixels = Array.map float (buffer.ToGrid().Cells) }
                    image

        let rests =
            (views, sightings)
            ||> Array.map2 (fun view -> Option.bind (fst >> view.Without) >> Option.filter Refinement.canShare)

        match Array.tryFindIndex Option.isSome rests with
        | None -> [||]
        | Some k ->
            let orders = Array.map2 (fun view -> Option.bind (firstOrder view)) views rests

            let first =
                FrameModel.polynomial (FrameModel.origin views[k].Model.Reference) (FrameModel.firstCoefficients ())
                |> totalOn wave rests[k].Value

            Array.iter2 (SparseFit.addInPlace 1.0) (term views orders (onGrid wave first)) images

            sightings[k].Value
            ||> departures wave first
            |> Array.map (onGrid wave >> term views orders)

    /// `wave` has the wavelength of each pixel of the band, and `own` the forced source's first order in each view.
    /// `roots` has 1 / σ.
    let create (wave: float[]) (views: ForcedView[]) (own: DispersedOrder option[]) (roots: Patch[]) : ForcedScene =
        let images: Patch[] =
            [| for view in views ->
                   { Box = view.Box
                     Pixels = Array.map float (view.Planes.Model view.Box).Cells } |]

        let tells (term: Patch[]) =
            let whitened = Array.map2 SparseFit.times roots term
            SparseFit.dot whitened whitened > LeastChi2

        let ofSources =
            Array.map2 (overlapping wave) views own
            |> Array.concat
            |> Array.distinct
            |> Array.collect (freeInPlace wave views images >> Array.filter tells)

        // The sky's level is free to about the noise of one pixel.
        let ofSky (k: int) : Patch[] =
            let noise = 1.0 / (1e-300 + Array.max roots[k].Pixels)

            images
            |> Array.mapi (fun i image ->
                if i = k then
                    { image with
                        Pixels = Array.create image.Pixels.Length noise }
                else
                    SparseFit.empty)

        { Fixed = images
          Terms = Array.append ofSources (Array.init views.Length ofSky) }

    /// The catalogued sources' light in each view, for some coefficients of the terms. The sky's levels are left out.
    let contamination (scene: ForcedScene) (coefficients: float[]) : Patch[] =
        scene.Fixed
        |> Array.mapi (fun k image ->
            let sum: Patch =
                { image with
                    Pixels = Array.copy image.Pixels }

            for i in 0 .. scene.Terms.Length - scene.Fixed.Length - 1 do
                SparseFit.addInPlace coefficients[i] (scene.Terms[i][k]) sum

            sum)
