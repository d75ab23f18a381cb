namespace Grizli.Functional.Core

/// A rectified 2D spectrum in mJy for each row, with the source on its middle row and no picture of that source.
[<NoComparison; ReferenceEquality>]
type internal LineSpectrum =
    {
        SpectrumBand: string
        /// Å, at the first column.
        FirstWave: float
        ColumnStep: float
        Whole: Grid<float32>
        /// `Whole`, less a running median along its rows.
        LinesOnly: Grid<float32>
        InverseVariance: Grid<float32>
    }

/// A Gaussian that stands in for a source, in pixels.
type internal LineShape =
    {
        /// σ across the dispersion.
        ShapeHeight: float
        /// σ along the dispersion, within one row.
        ShapeWidth: float
        /// Columns for each row, as an inclined or rotating disc has.
        ShapeTilt: float
    }

/// Turns such a spectrum into a median-filtered beam. A Gaussian stands in for the source.
module internal LineSpectrum =
    /// The Gaussian widths that are tried, in pixels: from NIRCam's PSF to a large disc.
    let private widths = [| 0.9; 1.2; 1.6; 2.1; 2.8; 3.7; 4.9; 6.5 |]

    let private tilts = [| -1.0 .. 0.2..1.0 |]

    /// The σ of a line at the default width for NIRCam, 230 km/s, in columns of 10 Å. The templates supply it.
    [<Literal>]
    let private LineColumns = 1.4

    /// The kernel's side, which holds the widest Gaussian to 3.5 σ.
    [<Literal>]
    let private KernelSize = 48

    let private gaussian (sigma: float) (offset: float) : float = exp (-0.5 * pown (offset / sigma) 2)

    let private middleRow (spectrum: LineSpectrum) : float = 0.5 * float (spectrum.Whole.Rows - 1)

    let private isMeasured (spectrum: LineSpectrum) (cell: int) : bool =
        spectrum.InverseVariance.Cells[cell] > 0.0f
        && System.Single.IsFinite(
            spectrum.InverseVariance.Cells[cell]
            + spectrum.Whole.Cells[cell]
            + spectrum.LinesOnly.Cells[cell]
        )

    /// A shape's image, with its centre on the middle column and on a given row.
    let private draw (rows: int) (centre: float) (shape: LineShape) : Grid<float> =
        Grid.init (Window.ofSize rows KernelSize) (fun row column ->
            let up = float row - centre

            gaussian shape.ShapeHeight up
            * gaussian shape.ShapeWidth (float (column - KernelSize / 2) - shape.ShapeTilt * up))

    /// The signal to noise of a line of some shape on the middle row, at each of some columns.
    let private matchedFilter (spectrum: LineSpectrum) (centres: int[]) (shape: LineShape) : float[] =
        let rows, columns = spectrum.Whole.Rows, spectrum.Whole.Columns

        let line =
            draw
                rows
                (middleRow spectrum)
                { shape with
                    ShapeWidth = System.Double.Hypot(shape.ShapeWidth, LineColumns) }

        centres
        |> Array.map (fun centre ->
            let mutable signal, precision = 0.0, 0.0

            for k in 0 .. line.Cells.Length - 1 do
                let column = centre + k % KernelSize - KernelSize / 2
                let cell = k / KernelSize * columns + column

                if column >= 0 && column < columns && isMeasured spectrum cell then
                    let weighted = line.Cells[k] * float spectrum.InverseVariance.Cells[cell]
                    signal <- signal + weighted * float spectrum.LinesOnly.Cells[cell]
                    precision <- precision + weighted * line.Cells[k]

            if precision > 0.0 then signal / sqrt precision else 0.0)

    /// The shape that best matches the strongest line. That line is found with a round shape of middling size.
    let shapeOf (spectrum: LineSpectrum) : LineShape =
        let shape (height: float) (width: float) (tilt: float) =
            { ShapeHeight = height
              ShapeWidth = width
              ShapeTilt = tilt }

        let scores =
            matchedFilter spectrum (Array.init spectrum.Whole.Columns id) (shape 2.0 2.0 0.0)

        let strongest = scores |> Array.indexed |> Array.maxBy snd |> fst

        [| for height in widths do
               for width in widths do
                   for tilt in tilts -> shape height width tilt |]
        |> Array.maxBy (matchedFilter spectrum [| strongest - 2 .. strongest + 2 |] >> Array.max)

    /// Multiplies each measured pixel by a power of the factor from mJy to a stack's f_λ. The others become zero.
    let private inFlambda (spectrum: LineSpectrum) (exponent: int) (image: Grid<float32>) : Grid<float32> =
        Grid.init (Grid.bounds image) (fun row column ->
            let wave = spectrum.FirstWave + float column * spectrum.ColumnStep
            let factor = FluxUnit.flamOfOne (Janskys 1e-3) wave / Stack.FlambdaUnit

            if isMeasured spectrum (row * image.Columns + column) then
                float32 (float image[row, column] * pown factor exponent)
            else
                0.0f)

    let private toStack (shape: LineShape) (spectrum: LineSpectrum) : Stack =
        let kernel = draw KernelSize (float (KernelSize / 2)) shape |> Grid.map float32

        let last = spectrum.FirstWave + float spectrum.Whole.Columns * spectrum.ColumnStep

        { StackBand = spectrum.SpectrumBand
          StackAngle = None
          Axes =
            { CentreWave = spectrum.FirstWave
              WaveStep = spectrum.ColumnStep
              CentreColumn = 0.0
              CentreRow = middleRow spectrum
              RowStep = 1.0 }
          IsFlambda = true
          Signal = inFlambda spectrum 1 spectrum.LinesOnly
          Precision = inFlambda spectrum -2 spectrum.InverseVariance
          Neighbours = None
          StackModel = None
          LineImage = Some kernel
          ColumnOffsets = Array.zeroCreate spectrum.Whole.Columns
          Origin =
            { StackMembers = [||]
              StackSeconds = 0.0
              ConfigurationName = ""
              StackOrder = "A"
              NativeStep = spectrum.ColumnStep
              StackPixelArea = 1.0
              StackRange =
                { GrismRange.Bluest = spectrum.FirstWave
                  Reddest = last
                  Step = spectrum.ColumnStep }
              StackKernel = ""
              StackPixfrac = 1.0
              StackContamination = 0.0
              ModelRedshift = None
              ModelHoldsLines = false } }

    /// `ofStack` makes a beam of a stack.
    let toBeam (ofStack: Stack -> Beam) (shape: LineShape) (spectrum: LineSpectrum) : Beam =
        let whole = spectrum.Whole

        let median =
            Grid(whole.Rows, whole.Columns, Array.map2 (-) whole.Cells spectrum.LinesOnly.Cells)

        ofStack (toStack shape spectrum)
        |> Beam.withMedian (inFlambda spectrum 1 median)
