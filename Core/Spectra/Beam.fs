namespace Grizli.Functional.Core

/// Where a beam came from.
type internal Exposure =
    {
        /// The exposure's file, or empty if unknown.
        Name: string
        Instrument: string
        Chip: int
        /// The dispersing element, such as G141 or GR150C.
        Grism: string
        /// What sets the range of wavelength: the grism on Hubble, and the crossed filter on JWST.
        Band: string
        Seconds: float
        /// From the instrument's record. None stands for the usual ones.
        FitDefaults: InstrumentDefaults option
        /// The filters whose effective PSFs bracket the grism's wavelengths. Most grisms have none.
        PsfBands: string[]
    }

/// Where a beam's two pictures lie on the sky. Each WCS is that of the exposure, sliced to the picture.
[<NoComparison; ReferenceEquality>]
type internal BeamSky = { DirectWcs: Wcs; GrismWcs: Wcs }

/// The image from which a beam's thumbnail was cut.
type internal DirectImage =
    {
        /// Its file, or empty if unknown.
        DirectFile: string
        /// Such as F140W, or empty if unknown.
        DirectBand: string
        /// f_λ for unit count rate.
        Photflam: float option
        /// The band's pivot wavelength in Å.
        Photplam: float option
    }

/// The lines of the FITS headers that a beam came with, kept only to be written again. Empty if there were none.
[<NoComparison; ReferenceEquality>]
type internal BeamCards =
    { DirectCards: byte[]
      GrismCards: byte[] }

/// One order of one source in one exposure: count rates, with the sky removed.
[<NoComparison; ReferenceEquality>]
type Beam =
    internal
        {
            DisperserValue: Disperser
            Exposure: Exposure
            ScienceValue: Grid<float32>
            ErrorValue: Grid<float32>
            /// A pixel is flagged if this is above zero. So, as in Python grizli, the top bit of a signed type clears it.
            Dq: Grid<int>
            ContaminationValue: Grid<float32>
            /// A running median that has been subtracted from `Science`.
            Median: Grid<float32> option
            /// The footprint of that median. It is None once the median has been taken again without the source's
            /// lines.
            MedianFootprint: bool[] option
            /// The factor that brings the thumbnail to f_λ, if that is known.
            FluxScale: float option
            /// The beam's WCS, computed on first use, since a fit does not need it.
            LazySky: Lazy<BeamSky option>
            DirectImage: DirectImage
            Cards: BeamCards
        }

    /// None if the headers have no WCS that we can use.
    member internal beam.Sky: BeamSky option = beam.LazySky.Value

    member beam.Disperser: Disperser = beam.DisperserValue
    member beam.Science: Grid<float32> = beam.ScienceValue
    member beam.Error: Grid<float32> = beam.ErrorValue
    member beam.Contamination: Grid<float32> = beam.ContaminationValue
    member beam.Grism: string = beam.Exposure.Grism

    override beam.ToString() : string =
        $"{beam.Exposure.Name} {beam.Exposure.Grism}: {beam.Disperser}"

module internal Beam =
    /// What a beam that is made from a stack has for its instrument.
    [<Literal>]
    let StackInstrument = "stack"

    let isStack (beam: Beam) : bool =
        beam.Exposure.Instrument = StackInstrument

    /// For a beam that comes from no file.
    let unnamed (grism: string) : Exposure =
        { Name = ""
          Instrument = ""
          Chip = 1
          Grism = grism
          Band = grism
          Seconds = 0.0
          FitDefaults = None
          PsfBands = [||] }

    let create
        (optics: Disperser)
        (exposure: Exposure)
        (fluxScale: float option)
        (sci: Grid<float32>, err: Grid<float32>, dq: Grid<int>, contam: Grid<float32>)
        : Beam =
        Grid.checkShape "SCI" optics.Rows optics.Columns sci
        Grid.checkShape "ERR" optics.Rows optics.Columns err
        Grid.checkShape "DQ" optics.Rows optics.Columns dq
        Grid.checkShape "CONTAM" optics.Rows optics.Columns contam

        { DisperserValue = optics
          Exposure = exposure
          ScienceValue = sci
          ErrorValue = err
          Dq = dq
          ContaminationValue = contam
          Median = None
          MedianFootprint = None
          FluxScale = fluxScale
          LazySky = lazy None
          DirectImage =
            { DirectFile = ""
              DirectBand = ""
              Photflam = None
              Photplam = None }
          Cards =
            { DirectCards = [||]
              GrismCards = [||] } }

    let withLazySky (sky: Lazy<BeamSky option>) (beam: Beam) : Beam = { beam with LazySky = sky }

    /// Cuts both WCSs from that of the padded frame.
    let withFrameWcs (frame: Wcs) (beam: Beam) : Beam =
        let source, cutout = beam.Disperser.Source, Disperser.placement beam.Disperser

        let thumbnail =
            Window.ofSize source.Thumbnail.Rows source.Thumbnail.Columns
            |> Window.move source.OriginRow source.OriginColumn

        let sky =
            lazy
                (Some
                    { DirectWcs = Wcs.slice thumbnail frame
                      GrismWcs = Wcs.slice cutout frame })

        withLazySky sky beam

    /// A beam as a file gives it back, where `pattern` is another beam of its exposure that was read from one.
    let storedLike (pattern: Beam) (beam: Beam) : Beam =
        let optics, read = beam.Disperser, pattern.Disperser

        let pixels =
            Window.move -optics.Source.OriginRow -optics.Source.OriginColumn (Disperser.placement optics)

        let withoutTables (sky: BeamSky) =
            { DirectWcs = Wcs.withoutTables sky.DirectWcs
              GrismWcs = Wcs.withoutTables sky.GrismWcs }

        { pattern with
            DisperserValue =
                Disperser.create
                    read.Configuration
                    read.Order.Name
                    { read.Setup with
                        Extent = Stored pixels }
                    optics.Source
            ScienceValue = beam.ScienceValue
            ErrorValue = beam.ErrorValue
            Dq = beam.Dq
            ContaminationValue = beam.ContaminationValue
            Median = beam.Median
            LazySky = lazy (pattern.Sky |> Option.bind (fun _ -> beam.Sky) |> Option.map withoutTables) }

    let withDirectImage (image: DirectImage) (beam: Beam) : Beam = { beam with DirectImage = image }
    let withCards (cards: BeamCards) (beam: Beam) : Beam = { beam with Cards = cards }

    /// Where the source is, by the WCS of its thumbnail.
    let skyPosition (beam: Beam) : SkyPoint option =
        beam.Sky
        |> Option.map (fun sky -> Wcs.toSky sky.DirectWcs (Source.centre beam.Disperser.Source))

    /// The position angle of growing wavelength, halfway along the first order of a source at `field`, which is the
    /// pixel `start` of the thumbnail.
    let private angleFrom (field: FieldPoint) (start: PixelPoint) (configuration: Configuration) (wcs: Wcs) : float =
        let order = Configuration.first configuration

        let middle = float order.First + 0.5 * float order.Length
        let trace = Configuration.trace order field [| middle - 10.0; middle + 10.0 |]

        let blue =
            if trace.WavelengthValue[0] <= trace.WavelengthValue[1] then
                0
            else
                1

        let at (k: int) =
            PixelPoint(start.X + trace.Dx[k], start.Y + trace.Dy[k])

        Wcs.angleBetween wcs (at blue) (at (1 - blue))

    /// Degrees east of north in which the wavelength grows, the same for every source of an exposure. As in Python
    /// grizli, the trace is that of pixel (507, 507), whatever the detector, laid from the WCS's reference pixel.
    let frameAngle (configuration: Configuration) (wcs: Wcs) : float =
        angleFrom { X = 507.0; Y = 507.0; Wheel = None } wcs.Terms.ReferencePixel configuration wcs

    let dispersionAngle (beam: Beam) : float option =
        beam.Sky
        |> Option.map (fun sky -> frameAngle beam.Disperser.Configuration sky.DirectWcs)

    /// The position angle of growing wavelength along this source's own trace.
    let localDispersionAngle (beam: Beam) : float option =
        let source, setup = beam.Disperser.Source, beam.Disperser.Setup
        let centre = Source.centre source

        let field =
            { X =
                (float (source.OriginColumn - source.PadColumns) + centre.X + 1.0)
                / float setup.Grow
              Y = (float (source.OriginRow - source.PadRows) + centre.Y + 1.0) / float setup.Grow
              Wheel = setup.Wheel }

        beam.Sky
        |> Option.map (fun sky -> angleFrom field centre beam.Disperser.Configuration sky.DirectWcs)

    /// Stored values as count rates above the sky.
    let toRates (sky: float) (seconds: float) (stored: Grid<float32>) : Grid<float32> =
        if sky = 0.0 && seconds = 1.0 then
            stored
        else
            stored |> Grid.map (fun value -> (value - float32 sky) / float32 seconds)

    let withMedian (median: Grid<float32>) (beam: Beam) : Beam =
        Grid.checkShape "MED" beam.Science.Rows beam.Science.Columns median

        { beam with
            Median = Some median
            MedianFootprint = Some RunningMedian.defaults.Footprint }

    /// For a median that was not of the usual size.
    let withMedianFootprint (footprint: bool[]) (beam: Beam) : Beam =
        { beam with
            MedianFootprint = beam.Median |> Option.map (fun _ -> footprint) }

    /// Puts back a running median that was taken out.
    let restoreMedian (beam: Beam) : Beam =
        match beam.Median with
        | None -> beam
        | Some median ->
            { beam with
                ScienceValue = Grid(median.Rows, median.Columns, Array.map2 (+) beam.Science.Cells median.Cells)
                Median = None
                MedianFootprint = None }

    let withScience (science: Grid<float32>) (beam: Beam) : Beam =
        Grid.checkShape "the science image" beam.Science.Rows beam.Science.Columns science
        { beam with ScienceValue = science }

    /// Replaces the beam's disperser, which must have the same pixels.
    let withOptics (optics: Disperser) (beam: Beam) : Beam = { beam with DisperserValue = optics }

    /// Takes a running median out of the beam alone, in place of any earlier one.
    let subtractMedian (rules: MedianRules) (beam: Beam) : Beam =
        let whole = restoreMedian beam

        let usable (cell: int) (value: float32) =
            if beam.Dq.Cells[cell] <= 0 && beam.Error.Cells[cell] > 0.0f && value <> 0.0f then
                value - beam.Contamination.Cells[cell]
            else
                nanf

        let median =
            Grid(whole.Science.Rows, whole.Science.Columns, Array.mapi usable whole.Science.Cells)
            |> RunningMedian.estimate Work.serial rules beam.Error

        { whole with
            ScienceValue = Grid(median.Rows, median.Columns, Array.map2 (-) whole.Science.Cells median.Cells)
            Median = Some median
            MedianFootprint = Some rules.Footprint }

    let withEbv (ebv: float) (beam: Beam) : Beam =
        { beam with
            DisperserValue = Disperser.withExtinction ebv beam.Disperser.Setup.Rv beam.Disperser }

    /// Leaves more pixels out of every fit, by flagging them.
    let exclude (isExcluded: int -> int -> bool) (beam: Beam) : Beam =
        let columns = beam.Dq.Columns

        let flag cell bits =
            if isExcluded (cell / columns) (cell % columns) then
                max 0 bits ||| 1
            else
                bits

        { beam with
            Dq = Grid(beam.Dq.Rows, columns, Array.mapi flag beam.Dq.Cells) }

    /// The count rates of a source whose f_λ is its thumbnail's at every wavelength.
    let flatRates (beam: Beam) : Grid<float> =
        Disperser.model InputSpectrum.flat beam.Disperser
        |> Grid.map ((*) (defaultArg beam.FluxScale 1.0))

    /// The data less the contamination, and zero where that is not finite.
    let cleaned (beam: Beam) : Grid<float> =
        let less (sci: float32) (contam: float32) =
            let value = float sci - float contam
            if System.Double.IsFinite value then value else 0.0

        Grid(beam.Science.Rows, beam.Science.Columns, Array.map2 less beam.Science.Cells beam.Contamination.Cells)
