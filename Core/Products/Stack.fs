namespace Grizli.Functional.Core

/// How beams are drizzled onto wavelength and height above the trace.
[<NoComparison>]
type internal StackRules =
    {
        /// Half the number of rows.
        HalfHeight: int
        /// The size of a pixel, in rows of a beam and in steps of the band.
        PixelSize: float
        DropKernel: DropShape
        DropSize: float
        /// Divides each column by the flat model's sum.
        InFlambda: bool
        /// The fcontam of the weights of a band's combined stack. By default it is the masks' own.
        CombinedContamination: float option
        /// Whether the model of a band's combined stack holds the lines too.
        ModelHasLines: bool
        /// The bands to stack. By default, all.
        OnlyBands: string[] option
        /// Whether the kernel is of the object's own segment, and not of the whole thumbnail.
        KernelOfSegment: bool
    }

/// Where a stack's pixels are. Columns and rows count from 0.
type internal StackAxes =
    {
        /// Å, at the reference column.
        CentreWave: float
        WaveStep: float
        CentreColumn: float
        /// The trace lies on this row.
        CentreRow: float
        RowStep: float
    }

/// One beam of a stack.
type internal StackMember =
    { MemberFile: string
      MemberGrism: string
      MemberAngle: float }

/// What went into a stack, and how.
[<NoComparison>]
type internal StackOrigin =
    {
        StackMembers: StackMember[]
        StackSeconds: float
        ConfigurationName: string
        StackOrder: string
        NativeStep: float
        /// The mean relative area of the pixels under the source.
        StackPixelArea: float
        StackRange: GrismRange
        StackKernel: string
        StackPixfrac: float
        StackContamination: float
        /// The redshift of the model, if it comes from a fit.
        ModelRedshift: float option
        ModelHoldsLines: bool
    }

/// The weighted mean of some beams of one band, in count rates for each pixel of a beam.
[<NoComparison; ReferenceEquality>]
type internal Stack =
    {
        StackBand: string
        /// Whole degrees, or None for all the band's beams.
        StackAngle: float option
        Axes: StackAxes
        IsFlambda: bool
        /// The science image, less contamination and background.
        Signal: Grid<float32>
        /// Inverse variance.
        Precision: Grid<float32>
        Neighbours: Grid<float32> option
        StackModel: Grid<float32> option
        /// A line of unit flux, one column wide, at the centre wavelength: on the pixel (rows / 2, columns / 2).
        LineImage: Grid<float32> option
        /// For each column, how far the mean wavelength of its pixels lies from its own, in columns.
        ColumnOffsets: float[]
        Origin: StackOrigin
    }

module internal Stack =
    /// The settings of the `stack` file.
    let defaults: StackRules =
        { HalfHeight = 32
          PixelSize = 1.0
          DropKernel = DropShape.Point
          DropSize = 0.5
          InFlambda = false
          CombinedContamination = None
          ModelHasLines = false
          OnlyBands = None
          KernelOfSegment = true }

    /// erg/s/cm²/Å, in a stack of f_λ. In plain units its weights would overflow single precision.
    [<Literal>]
    let FlambdaUnit = 1e-17

    [<Literal>]
    let OutlierSigma = 4.0

    /// The axes of a band's stacks, and their number of columns.
    let axesOf (rules: StackRules) (range: GrismRange) : StackAxes * int =
        let step = range.Step * rules.PixelSize
        let columns = 2 * max 1 (int (round ((range.Reddest - range.Bluest) / step)) / 2)

        { CentreWave = 0.5 * (range.Bluest + range.Reddest)
          WaveStep = step
          CentreColumn = float (columns / 2)
          CentreRow = float rules.HalfHeight
          RowStep = rules.PixelSize },
        columns

    let waveAt (axes: StackAxes) (column: float) : float =
        axes.CentreWave + (column - axes.CentreColumn) * axes.WaveStep

    let wavelengths (stack: Stack) : float[] =
        Array.init stack.Signal.Columns (float >> waveAt stack.Axes)

    let meanWavelengths (stack: Stack) : float[] =
        stack.ColumnOffsets
        |> Array.mapi (fun c offset -> waveAt stack.Axes (float c + offset))

    /// Takes a beam's pixels to a stack's, by the wavelength and the trace of each column.
    let mapFrom (optics: Disperser) (axes: StackAxes) : PixelMap =
        let columns =
            optics.Labels.Trace.WavelengthValue
            |> Array.map (fun wave -> (wave - axes.CentreWave) / axes.WaveStep + axes.CentreColumn)

        let rows =
            Disperser.traceRows optics |> Array.map (fun row -> row - optics.Source.YCenter)

        { new PixelMap(GrismRange.nativeStep optics / abs axes.WaveStep / axes.RowStep, true) with
            member _.Apply(x, y) =
                let i = System.Math.Clamp(int x, 0, columns.Length - 2)
                let part = x - float i
                let trace = rows[i] + part * (rows[i + 1] - rows[i])

                PixelPoint(
                    columns[i] + part * (columns[i + 1] - columns[i]),
                    (y - trace) / axes.RowStep + axes.CentreRow
                ) }

    /// Flags the pixels that lie `sigma` or more from their band's combined stack. A band seen at one angle is left
    /// alone, since its stack shares every fault of its beams.
    let flagOutliers
        (rules: MaskRules)
        (sigma: float)
        (interpolant: Interpolant)
        (stacks: Stack[])
        (beam: Beam)
        : Beam =
        Check.positive "the threshold" sigma

        let combined, angles =
            stacks
            |> Array.filter (fun stack -> stack.StackBand = beam.Exposure.Band)
            |> Array.partition _.StackAngle.IsNone

        match combined with
        | [| stack |] when angles.Length > 1 ->
            if stack.IsFlambda then
                Check.fail "beams can be compared only with a stack of count rates"

            let blotRules: BlotRules =
                { Interpolant = interpolant
                  Scaling = AreaScaling.Unscaled
                  Missing = nanf }

            let known =
                Array.map2
                    (fun value weight -> if weight > 0.0f then value else nanf)
                    stack.Signal.Cells
                    stack.Precision.Cells

            let expected =
                Grid(stack.Signal.Rows, stack.Signal.Columns, known)
                |> Blot.image
                    Work.serial
                    blotRules
                    (mapFrom beam.Disperser stack.Axes)
                    beam.Science.Rows
                    beam.Science.Columns

            let data, area = Beam.cleaned beam, pown stack.Axes.RowStep 2

            beam
            |> Beam.exclude (fun row column ->
                let cell = row * data.Columns + column

                abs (data.Cells[cell] - float expected.Cells[cell] / area)
                * Mask.inverseSigma rules beam cell
                >= sigma)
        | _ -> beam
