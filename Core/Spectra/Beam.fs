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
    }

/// One order of one source in one exposure: count rates, with the sky removed.
[<NoComparison; ReferenceEquality>]
type Beam =
    internal
        {
            Optics: Disperser
            Exposure: Exposure
            Sci: Grid<float32>
            Err: Grid<float32>
            /// A pixel is flagged if this is above zero. So, as in Python grizli, the top bit of a signed type clears it.
            Dq: Grid<int>
            Contam: Grid<float32>
            /// A running median that has been taken out of `Sci`.
            Median: Grid<float32> option
            /// What brings the thumbnail to f_λ, if that is known.
            FluxScale: float option
        }

    member beam.Disperser: Disperser = beam.Optics
    member beam.Science: Grid<float32> = beam.Sci
    member beam.Error: Grid<float32> = beam.Err
    member beam.Contamination: Grid<float32> = beam.Contam
    member beam.Grism: string = beam.Exposure.Grism

    override beam.ToString() : string =
        $"{beam.Exposure.Name} {beam.Exposure.Grism}: {beam.Optics}"

module internal Beam =
    /// For a beam that comes from no file.
    let unnamed (grism: string) : Exposure =
        { Name = ""
          Instrument = ""
          Chip = 1
          Grism = grism
          Band = grism
          Seconds = 0.0 }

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

        { Optics = optics
          Exposure = exposure
          Sci = sci
          Err = err
          Dq = dq
          Contam = contam
          Median = None
          FluxScale = fluxScale }

    /// Stored values as count rates above the sky.
    let toRates (sky: float) (seconds: float) (stored: Grid<float32>) : Grid<float32> =
        if sky = 0.0 && seconds = 1.0 then
            stored
        else
            stored |> Grid.map (fun value -> (value - float32 sky) / float32 seconds)

    let withMedian (median: Grid<float32>) (beam: Beam) : Beam =
        Grid.checkShape "MED" beam.Sci.Rows beam.Sci.Columns median
        { beam with Median = Some median }

    /// Puts back a running median that was taken out.
    let restoreMedian (beam: Beam) : Beam =
        match beam.Median with
        | None -> beam
        | Some median ->
            { beam with
                Sci = Grid(median.Rows, median.Columns, Array.map2 (+) beam.Sci.Cells median.Cells)
                Median = None }

    let withEbv (ebv: float) (beam: Beam) : Beam =
        { beam with
            Optics = Disperser.withExtinction ebv beam.Optics.Setup.Rv beam.Optics }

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

    /// The data less the contamination, and zero where that is not finite.
    let cleaned (beam: Beam) : Grid<float> =
        let less (sci: float32) (contam: float32) =
            let value = float sci - float contam
            if System.Double.IsFinite value then value else 0.0

        Grid(beam.Sci.Rows, beam.Sci.Columns, Array.map2 less beam.Sci.Cells beam.Contam.Cells)
