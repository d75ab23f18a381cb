namespace Grizli.Functional.Core

/// Where the first order puts one wavelength of a source: its spot. The traces are tabulated over the padded frame,
/// since a search asks for millions of spots.
[<RequireQualifiedAccess; NoComparison; ReferenceEquality>]
type internal SpotMap =
    {
        /// The wavelengths of the tables, ascending, in Å.
        Waves: float[]
        /// For each of those, the columns and the rows from a source to its spot.
        Offsets: (ShiftTable * ShiftTable)[]
        /// The spectrum's length, in pixels.
        Length: float
        /// The count rate of a line of unit flux.
        Response: Spectrum
    }

    member map.Bluest: float = map.Waves[0]
    member map.Reddest: float = Array.last map.Waves
    member map.Middle: float = map.Waves[map.Waves.Length / 2]

module internal SpotMap =
    /// A band ends where its sensitivity falls under this fraction of the peak.
    [<Literal>]
    let private LeastSensitivity = 0.1

    /// The intervals of the tables: in wavelength, along the rows, and across them.
    [<Literal>]
    let private WaveSteps = 48

    [<Literal>]
    let private ColumnSteps = 32

    [<Literal>]
    let private RowSteps = 16

    let create (pointing: Pointing) (margin: Padding) : SpotMap =
        let order = Configuration.first pointing.Grism
        let lit = Pointing.lit LeastSensitivity pointing order

        match order.Sensitivity with
        | Ok response when lit.Dx.Length >= 2 ->
            let length = Array.last lit.Dx - lit.Dx[0]

            let columnsAt (from: float) (upTo: float) =
                Array.init (WaveSteps + 1) (fun k ->
                    lit.Dx[0] + length * (from + (upTo - from) * float k / float WaveSteps))

            let waves =
                columnsAt 0.0 1.0
                |> Array.map (Curves.interpolate lit.Dx lit.WavelengthValue)
                |> Array.sort

            let box = Padding.around margin pointing.Bounds
            let first = PixelPoint(float box.Column, float box.Row)

            let step =
                PixelPoint(float box.Columns / float ColumnSteps, float box.Rows / float RowSteps)

            // Away from the frame's middle the band lies at other columns, so the traces are sampled beyond its ends.
            let nodes =
                Grid.init (Window.ofSize (RowSteps + 1) (ColumnSteps + 1)) (fun j i ->
                    let source = PixelPoint(first.X + float i * step.X, first.Y + float j * step.Y)
                    let trace = TraceLookup.traceFrom pointing order source (columnsAt -0.05 1.05)

                    let atWaves (values: float[]) =
                        let curve = Spectrum.create trace.WavelengthValue values
                        waves |> Array.map (Curves.extrapolate curve.WavelengthValue curve.FluxValue)

                    atWaves trace.Dx, atWaves trace.Dy)

            let table (part: float[] * float[] -> float[]) (k: int) =
                ShiftTable(nodes |> Grid.map (fun node -> float32 ((part node)[k])), first, step)

            { Waves = waves
              Offsets = Array.init waves.Length (fun k -> table fst k, table snd k)
              Length = length
              Response = response }
        | _ -> Check.fail $"order {order.Name} of {pointing.Grism.Name} has no sensitivity on its trace"

    let shows (map: SpotMap) (wave: float) : bool =
        wave >= map.Bluest && wave <= map.Reddest

    /// Å in a pixel.
    let dispersion (map: SpotMap) (wave: float) : float =
        let k = Curves.interval map.Waves wave
        (map.Waves[k + 1] - map.Waves[k]) * float WaveSteps / map.Length

    let spotOf (map: SpotMap) (wave: float) (source: PixelPoint) : PixelPoint =
        let k = Curves.interval map.Waves wave
        let part = (wave - map.Waves[k]) / (map.Waves[k + 1] - map.Waves[k])
        let (blueX, blueY), (redX, redY) = map.Offsets[k], map.Offsets[k + 1]

        let between (blue: ShiftTable) (red: ShiftTable) =
            System.Double.Lerp(blue.At(source.X, source.Y), red.At(source.X, source.Y), part)

        PixelPoint(source.X + between blueX redX, source.Y + between blueY redY)

    /// The source that puts a wavelength on a spot, by fixed-point iteration.
    let sourceOf (map: SpotMap) (wave: float) (spot: PixelPoint) : PixelPoint =
        let mutable source = spot

        for _ in 1..4 do
            let miss = Offset.between (spotOf map wave source) spot
            source <- PixelPoint(source.X + miss.X, source.Y + miss.Y)

        source
