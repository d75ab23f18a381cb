namespace Grizli.Functional.Core

open System

/// A 2D spectrum about its trace, in one byte a pixel. The count rate of a byte b is Noise · sinh(Stretch · (b − 128)).
[<NoComparison; ReferenceEquality>]
type internal SmallStack =
    {
        SmallBand: string
        /// The dispersion angle in whole degrees. NaN for the beams of several angles.
        SmallAngle: float
        /// Whether the fitted continuum has been subtracted.
        IsResidual: bool
        /// The outer edges of the first and the last column, in Å.
        BlueEdge: float
        RedEdge: float
        /// How many rows of a beam make one row.
        RowBinning: int
        Noise: float
        Stretch: float
        /// The trace lies on the middle row. Zero marks a pixel without data.
        Bytes: Grid<byte>
    }

/// Stacks that are cheap to make and to keep. Unbinned, they have the pixels and weights of `Stacking`'s usual ones.
module internal SmallStack =
    [<Literal>]
    let private Zero = 128.0

    /// The stacks of single angles are left out rather than binned by more columns than this.
    [<Literal>]
    let private CoarsestAngles = 6

    /// One band's beams with their backgrounds, and its pixels before any binning.
    [<NoComparison; ReferenceEquality>]
    type private Band =
        { Members: (Beam * float)[]
          Angles: float[]
          Axes: StackAxes
          Columns: int
          HalfHeight: int }

    let private bandOf (members: (Beam * float)[]) : Band =
        let beams = Array.map fst members
        let axes, columns = Stack.axesOf Stack.defaults (GrismRange.ofBeams beams)
        let height = beams |> Array.map _.Disperser.Stamp.Box.Rows |> Array.max

        { Members = members
          Angles = Array.map GrismRange.angleOf beams
          Axes = axes
          Columns = columns
          HalfHeight = Math.Clamp(3 * (height + 1) / 4, 11, Stack.defaults.HalfHeight) }

    let private shapeOf (rowStep: int, columnStep: int) (band: Band) : int * int =
        2 * max 2 (band.HalfHeight / rowStep) + 1, (band.Columns + columnStep - 1) / columnStep

    /// The angles that get a stack of their own.
    let private anglesOf (withAngles: bool) (band: Band) : float[] =
        match Array.distinct band.Angles with
        | angles when withAngles && angles.Length > 1 -> Array.sort angles
        | _ -> [||]

    /// The least binning, in rows and columns, at which the stacks have at most so many bytes.
    let private binning (mostBytes: int, overhead: int) (withAngles: bool) (bands: Band[]) : int * int =
        let bytes (steps: int * int) =
            bands
            |> Array.sumBy (fun band ->
                let rows, columns = shapeOf steps band
                (rows * columns + overhead) * (2 + (anglesOf withAngles band).Length))

        let widest = bands |> Array.fold (fun most band -> max most band.Columns) 1

        seq {
            for columnStep in 1..widest do
                (columnStep + 1) / 2, columnStep

                if columnStep % 2 = 0 then
                    columnStep / 2 + 1, columnStep
        }
        |> Seq.tryFind (fun steps -> bytes steps <= mostBytes)
        |> Option.defaultValue (widest, widest)

    /// The stretch, the noise and the bytes of a weighted mean.
    let private quantise (sums: float[]) (weights: float[]) : float * float * byte[] =
        let mutable total, count, peak = 0.0, 0, 0.0

        for cell in 0 .. sums.Length - 1 do
            if weights[cell] > 0.0 then
                total <- total + weights[cell]
                count <- count + 1
                peak <- max peak (abs (sums[cell] / weights[cell]))

        let noise = if count > 0 then sqrt (float count / total) else 1.0
        let stretch = Math.Asinh(max 1.0 (peak / noise)) / (Zero - 1.0)
        let bytes = Array.zeroCreate sums.Length

        for cell in 0 .. sums.Length - 1 do
            if weights[cell] > 0.0 then
                bytes[cell] <- byte (Zero + round (Math.Asinh(sums[cell] / weights[cell] / noise) / stretch))

        stretch, noise, bytes

    let private ofBand (data: Dataset) (continuum: InputSpectrum) (withAngles: bool) (steps: int * int) (band: Band) =
        let (rowStep, columnStep), (rows, columns) = steps, shapeOf steps band

        let blank () =
            Array.zeroCreate<float> (rows * columns)

        let angles = anglesOf withAngles band
        let singles = angles |> Array.map (fun _ -> blank (), blank ())
        let light, residual, weights = blank (), blank (), blank ()

        for (beam, sky), angle in Array.zip band.Members band.Angles do
            let map, model =
                Stack.mapFrom beam.Disperser band.Axes, Disperser.model continuum beam.Disperser

            let single = Array.IndexOf(angles, angle)

            for x in 0 .. beam.Science.Columns - 1 do
                let foot = map.Apply(float x, 0.0)
                let column = int (floor (foot.X + 0.5))

                if column >= 0 && column < band.Columns then
                    let scale =
                        match data.Target.SpectrumScale with
                        | Some terms -> Target.scaleAt terms beam.Disperser.Labels.Trace.WavelengthValue[x]
                        | None -> 1.0

                    let trace, reach = int (band.Axes.CentreRow - foot.Y), (rows / 2 + 1) * rowStep + 1

                    for y in max 0 (trace - reach) .. min (beam.Science.Rows - 1) (trace + reach) do
                        let height = (foot.Y + float y - band.Axes.CentreRow) / float rowStep
                        let row, cell = int (floor (height + 0.5)) + rows / 2, y * beam.Science.Columns + x

                        if row >= 0 && row < rows then
                            let inverse = Mask.inverseSigma data.Rules beam cell

                            let value =
                                float beam.Science.Cells[cell] - float beam.Contamination.Cells[cell] - sky

                            if inverse > 0.0 && Double.IsFinite value then
                                let place = row * columns + column / columnStep
                                let weight = inverse * inverse * Mask.weightAt data.Rules beam cell inverse
                                light[place] <- light[place] + weight * value
                                residual[place] <- residual[place] + weight * (value - scale * model.Cells[cell])
                                weights[place] <- weights[place] + weight

                                if single >= 0 then
                                    let sums, precisions = singles[single]
                                    sums[place] <- sums[place] + inverse * inverse * value
                                    precisions[place] <- precisions[place] + inverse * inverse

        let finish (angle: float) (isResidual: bool) (sums: float[], weights: float[]) =
            let stretch, noise, bytes = quantise sums weights

            { SmallBand = (fst band.Members[0]).Exposure.Band
              SmallAngle = angle
              IsResidual = isResidual
              BlueEdge = Stack.waveAt band.Axes -0.5
              RedEdge = Stack.waveAt band.Axes (float (columns * columnStep) - 0.5)
              RowBinning = rowStep
              Noise = noise
              Stretch = stretch
              Bytes = Grid(rows, columns, bytes) }

        let shared =
            band.Angles |> Array.distinct |> Array.tryExactlyOne |> Option.defaultValue nan

        [| yield! Array.map2 (fun angle sums -> finish angle false sums) angles singles
           finish shared false (light, weights)
           finish shared true (residual, weights) |]

    /// For each band: a stack at each angle if there are several, one of all its beams, and that one less the continuum.
    /// They are binned until together they take at most `mostBytes`, with `overhead` for each beside its pixels.
    let create (mostBytes: int) (overhead: int) (fit: TemplateFit) (data: Dataset) : SmallStack[] =
        let bands =
            data.Beams
            |> Array.mapi (fun i masked -> masked.Beam, fit.Levels[i])
            |> Array.groupBy (fun (beam, _) -> beam.Exposure.Band)
            |> Array.map (snd >> bandOf)
            |> Array.sortBy _.Axes.CentreWave

        let withAngles = snd (binning (mostBytes, overhead) true bands) <= CoarsestAngles

        // The sum of the continua alone has far fewer wavelengths than `TemplateFit.continuum`, which has the lines' too.
        let continuum =
            match TemplateFit.continua fit with
            | [||] -> InputSpectrum.total (FitSpectra.continuum fit)
            | parts -> InputSpectrum.total (Spectrum.sum parts)

        bands
        |> Array.collect (ofBand data continuum withAngles (binning (mostBytes, overhead) withAngles bands))

    /// The count rates, with NaN where there are no data.
    let rates (stack: SmallStack) : Grid<float> =
        let levels =
            Array.init 256 (fun level ->
                if level = 0 then
                    nan
                else
                    stack.Noise * sinh (stack.Stretch * (float level - Zero)))

        stack.Bytes |> Grid.map (fun level -> levels[int level])
