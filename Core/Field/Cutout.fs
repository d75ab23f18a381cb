namespace Grizli.Functional.Core

open System

/// Windows on the images of one exposure, which are zero beyond them.
type internal IPlanes =
    abstract Frame: Window -> Frame
    abstract BlottedImage: Window -> BlottedImage
    /// A window on the image that `FrameModel.render` gives, which the caller may change.
    abstract Model: Window -> Grid<float32>

[<NoComparison>]
type internal CutoutRules =
    {
        /// Half of the thumbnail's side. By default it holds the whole segment, within the two limits.
        HalfSize: int option
        LeastHalfSize: int
        MostHalfSize: int option
        CutOrder: string
        /// The centre of the cutout, if it is not to be the catalogue's position.
        Centre: SkyPoint option
        /// The least fraction of a beam's columns that must have a fitted pixel, for the beam to be kept.
        MinOverlap: float
        /// The least number of fitted pixels that a beam must have to be kept.
        MinPixels: int
        Masks: MaskRules
    }

/// Cuts a source's beam, with its contamination model, out of a modelled exposure.
module internal Cutout =
    let defaults: CutoutRules =
        { HalfSize = None
          LeastHalfSize = 26
          MostHalfSize = None
          CutOrder = "A"
          Centre = None
          MinOverlap = 0.1
          MinPixels = 10
          Masks =
            { Mask.defaults with
                MinModel = 0.01
                MinSensitivity = 0.08 } }

    /// Half of the side of a thumbnail around `at` that holds a box.
    let sizeFor (rules: CutoutRules) (at: PixelPoint) (box: Window) : int =
        let struct (row, column) = DispersedOrder.nearestPixel at

        List.max
            [ row - box.Row
              box.Row + box.Rows - row
              column - box.Column
              box.Column + box.Columns - column ]
        + 4
        |> max rules.LeastHalfSize
        |> Option.foldBack min rules.MostHalfSize

    /// How many pixels beyond a segment's box a cutout may be centred.
    [<Literal>]
    let private FarthestCentre = 26

    let private centreOf (rules: CutoutRules) (model: FrameModel) (thumbnail: Thumbnail) : PixelPoint =
        match rules.Centre with
        | None -> thumbnail.At
        | Some centre ->
            let at = Wcs.toPixel model.View.FrameWcs centre

            let reach =
                { Above = FarthestCentre
                  Beside = FarthestCentre }

            // The edge of the blotted image may have cut away the part of a large segment in which the centre lies.
            let distance = SkyPoint.separation centre thumbnail.Entry.Position

            let isAtCatalogued =
                distance < float FarthestCentre * Wcs.pixelScale model.View.FrameWcs

            if not (isAtCatalogued || Pointing.isWithin (Padding.around reach thumbnail.Extent) at) then
                Check.fail
                    $"the centre {centre.Ra}, {centre.Dec} lies {distance:F1} arcsec from source {thumbnail.Id}, far outside its segment"

            at

    /// The disperser of one order of a source, in the padded frame. None if the source is not in this exposure's model.
    let disperser (rules: CutoutRules) (model: FrameModel) (planes: IPlanes) (id: int64) : Disperser option =
        let padded = Padding.around model.Margin model.View.Bounds

        match FrameModel.indexOf id model with
        | -1 -> None
        | index when
            not (Pointing.isWithin padded model.Thumbnails[index].At)
            && FrameModel.isDistant model model.Thumbnails[index]
            ->
            None
        | index ->
            let thumbnail = model.Thumbnails[index]

            let at = centreOf rules model thumbnail
            let size = defaultArg rules.HalfSize (sizeFor rules at thumbnail.Extent)

            if size < 1 || size > 4096 then
                Check.fail $"the half-size of a cutout must be from 1 to 4096 pixels, not {size}"

            let struct (row, column) = DispersedOrder.nearestPixel at

            let window =
                Window.ofSize (2 * size) (2 * size)
                |> Window.move (row + 1 - size) (column + 1 - size)

            let picture = planes.BlottedImage window

            { IdValue = id
              ThumbnailValue = picture.Flux
              Segments = picture.Ids
              OriginRow = window.Row + model.Margin.Above
              OriginColumn = window.Column + model.Margin.Beside
              XCenter = float column - at.X
              YCenter = float row - at.Y
              PadRows = model.Margin.Above
              PadColumns = model.Margin.Beside }
            |> Disperser.create
                model.View.Grism
                rules.CutOrder
                { Disperser.defaults with
                    Wheel = model.View.WheelAngle }
            |> Some

    /// Takes one order of one source out of a window on the model's image.
    let subtractInPlace (model: FrameModel) (index: int) (order: Order) (window: Window) (all: Grid<float32>) : unit =
        let thumbnail = model.Thumbnails[index]

        match model.InputSpectra[index], DispersedOrder.create model.View thumbnail order with
        | Some light, Some dispersed when not (thumbnail.Entry.Mag > order.FaintLimit) ->
            let lit =
                DispersionOperator.footprint dispersed.Operator
                |> Window.overlap window
                |> Window.overlap model.View.Bounds

            let own = ModelBuffer lit
            DispersedOrder.paint own -1.0 light dispersed
            ModelBuffer(Window.move -window.Row -window.Column lit, own.Pixels).AddTo(Span all.Cells, window.Columns)
        | _ -> ()

    /// The contamination in a window: the full model, less one order of one source.
    let private contamination (model: FrameModel) (planes: IPlanes) (index: int) (order: Order) (window: Window) =
        let all = planes.Model window
        subtractInPlace model index order window all
        all

    let private hasEnough (rules: CutoutRules) (beam: Beam) : bool =
        // A source nearly as wide as its spectrum is long has light from insensitive wavelengths in every column, so
        // the limit on sensitivity would mask all of it.
        let masks =
            if 2 * beam.Disperser.Stamp.Box.Columns > beam.Disperser.Order.Length then
                { rules.Masks with
                    MinSensitivity = 0.0 }
            else
                rules.Masks

        // The PSF hardly changes which columns have data, and its pictures are dear.
        let plain = Beam.withOptics { beam.Disperser with Matched = None } beam
        let fitted, columns = (Mask.apply masks plain).Cells, beam.Science.Columns
        let hasData = Array.zeroCreate columns

        for cell in fitted do
            hasData[cell % columns] <- 1

        fitted.Length >= rules.MinPixels
        && float (Array.sum hasData) >= rules.MinOverlap * float columns

    /// None if the exposure does not show enough of the source.
    let beam (rules: CutoutRules) (model: FrameModel) (planes: IPlanes) (id: int64) : Beam option =
        disperser rules model planes id
        |> Option.bind (fun optics ->
            let window =
                Window.move -model.Margin.Above -model.Margin.Beside (Disperser.placement optics)

            let shared = Window.overlap window model.View.Bounds

            if shared.Rows = 0 || shared.Columns = 0 || optics.Stamp.Total = 0.0 then
                None
            else
                let frame = planes.Frame window

                let others =
                    contamination model planes (FrameModel.indexOf id model) optics.Order window

                { Beam.create optics model.View.Identity (Some 1.0) (frame.Rates, frame.Errors, frame.Flags, others) with
                    Median = frame.RunningMedian
                    DirectImage = model.Reference }
                |> Beam.withFrameWcs (Wcs.pad model.Margin.Above model.Margin.Beside model.View.FrameWcs)
                |> Some)
        |> Option.filter (hasEnough rules)
