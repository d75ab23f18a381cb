namespace Grizli.Functional.Core

/// One order of Roman's optical model. A polynomial in the field angles (u, v), in degrees, has the coefficient of
/// uⁱ vʲ at [i][j]. Lengths are mm in the focal plane.
[<NoComparison; ReferenceEquality>]
type internal OpticalOrder =
    {
        /// The diffraction order: 1, 0, 2, …
        OrderNumber: int
        /// Where the reference wavelength falls.
        MapX: float[][]
        MapY: float[][]
        /// The distance from there along y: a polynomial in the wavelength's coordinate.
        Lengthwise: float[][][]
        /// The distance from there along x: a polynomial in that along y.
        Curvature: float[][][]
    }

/// The wavelengths of an optical model, in Å.
type internal OpticalBand =
    {
        ModelBluest: float
        ModelReddest: float
        ReferenceWave: float
        /// Whether a wavelength's coordinate is log₁₀(λ / reference). Otherwise it is λ − reference, in µm.
        IsLogarithmic: bool
    }

/// A detector's place in the focal plane.
[<NoComparison; ReferenceEquality>]
type internal OpticalDetector =
    {
        /// Such as WFI09.
        DetectorName: string
        DetectorFrame: Window
        /// The pixel in the middle, counted from 1, and its place in mm.
        MiddlePixel: PixelPoint
        MiddlePlace: PixelPoint
        PixelsPerMm: float
        ArcsecPerPixel: float
    }

/// One order on one detector. It is sampled in the turned frame.
[<NoComparison; ReferenceEquality>]
type internal OpticalTrace =
    {
        Terms: OpticalOrder
        Span: OpticalBand
        Chip: OpticalDetector
        /// See `QuarterTurn`.
        QuarterTurns: int
    }

/// Traces by IPAC's optical model of Roman's grism and prism, which covers the whole focal plane. The detectors' x runs
/// against the focal plane's, and their y with it.
module internal OpticalModel =
    /// One source's trace, as offsets from it in the turned frame.
    [<NoComparison; ReferenceEquality>]
    type private Local =
        {
            /// A polynomial in the wavelength's coordinate.
            AlongRows: float[]
            AcrossRows: float[] -> float[]
        }

    let private coordinate (band: OpticalBand) (wave: float) : float =
        if band.IsLogarithmic then
            log10 (wave / band.ReferenceWave)
        else
            1e-4 * (wave - band.ReferenceWave)

    let private wavelength (band: OpticalBand) (t: float) : float =
        if band.IsLogarithmic then
            band.ReferenceWave * 10.0 ** t
        else
            band.ReferenceWave + 1e4 * t

    /// For a source at a pixel of the detector's own frame, counted from 1.
    let private localAt (trace: OpticalTrace) (pixel: PixelPoint) : Local =
        let chip, order = trace.Chip, trace.Terms
        let x = chip.MiddlePlace.X - (pixel.X - chip.MiddlePixel.X) / chip.PixelsPerMm
        let y = chip.MiddlePlace.Y + (pixel.Y - chip.MiddlePixel.Y) / chip.PixelsPerMm
        let degrees = chip.PixelsPerMm * chip.ArcsecPerPixel / 3600.0

        let here (terms: float[][]) =
            Curves.polynomial (terms |> Array.map (fun row -> Curves.polynomial row (y * degrees))) (x * degrees)

        let lengthwise, curvature =
            Array.map here order.Lengthwise, Array.map here order.Curvature

        let startX, startY = here order.MapX - x, here order.MapY - y

        // One turn takes +y to +x and +x to −y. Three turns do the opposite.
        let pixels =
            chip.PixelsPerMm
            * (QuarterTurn.offset trace.QuarterTurns (PixelPoint(0.0, 1.0))).X

        let inPixels (start: float) (terms: float[]) =
            terms
            |> Array.mapi (fun power term -> pixels * (if power = 0 then term + start else term))

        { AlongRows = inPixels startY lengthwise
          AcrossRows = Curves.polynomials lengthwise >> Curves.polynomials (inPixels startX curvature) }

    /// The trace at some dx. Beyond the model's wavelengths, dy is constant and the wavelength continues at the
    /// dispersion that it has there.
    let sample (trace: OpticalTrace) (point: FieldPoint) (dx: float[]) : Trace =
        let band = trace.Span

        let local =
            localAt trace (FieldPoint.onDetector trace.QuarterTurns trace.Chip.DetectorFrame point)

        let range = coordinate band band.ModelBluest, coordinate band band.ModelReddest

        let parameter, slope =
            Curves.invertEach local.AlongRows range dx, Curves.derivative local.AlongRows

        let reached, waves =
            Curves.polynomials local.AlongRows parameter, Array.zeroCreate dx.Length

        for k in 0 .. dx.Length - 1 do
            let t, beyond = parameter[k], dx[k] - reached[k]

            waves[k] <-
                wavelength
                    band
                    (if abs beyond < 1e-9 then
                         t
                     else
                         t + beyond / Curves.polynomial slope t)

        { Dx = dx
          Dy = local.AcrossRows parameter
          WavelengthValue = waves }

    /// Where some detectors lie from their common middle, in arcseconds along their own x and y.
    let places (chips: OpticalDetector[]) : PixelPoint[] =
        let fromMiddle (along: OpticalDetector -> float) =
            let arcseconds =
                chips
                |> Array.map (fun chip -> along chip * chip.PixelsPerMm * chip.ArcsecPerPixel)

            let middle = 0.5 * (Array.min arcseconds + Array.max arcseconds)
            arcseconds |> Array.map (fun place -> place - middle)

        Array.map2 (fun x y -> PixelPoint(-x, y)) (fromMiddle _.MiddlePlace.X) (fromMiddle _.MiddlePlace.Y)

    /// Fails for a source that is over a detector's size from the detector, or for wavelengths beyond the model's.
    let checkReach (trace: OpticalTrace) (source: PixelPoint) (waves: float[]) : unit =
        let band, frame, middle =
            trace.Span, trace.Chip.DetectorFrame, trace.Chip.MiddlePixel

        if
            abs (source.X - middle.X) > 1.5 * float frame.Columns
            || abs (source.Y - middle.Y) > 1.5 * float frame.Rows
        then
            Check.fail
                $"({source.X}, {source.Y}) is too far from detector {trace.Chip.DetectorName} for the optical model"

        for wave in waves do
            if not (wave >= band.ModelBluest && wave <= band.ModelReddest) then
                Check.fail
                    $"the optical model holds from {band.ModelBluest:F0} to {band.ModelReddest:F0} Å, and not at {wave} Å"

    /// The first column and the number of columns that hold some wavelengths, for any source on the detector or within
    /// a quarter of its size around it.
    let columns (trace: OpticalTrace) (bluest: float, reddest: float) : struct (int * int) =
        let band, frame = trace.Span, trace.Chip.DetectorFrame

        let low, high =
            coordinate band (max band.ModelBluest bluest), coordinate band (min band.ModelReddest reddest)

        let steps = Array.init 33 (fun k -> System.Double.Lerp(low, high, float k / 32.0))

        [| for across in -0.25 .. 0.25..1.25 do
               for up in -0.25 .. 0.25..1.25 do
                   let local =
                       localAt trace (PixelPoint(across * float frame.Columns, up * float frame.Rows))

                   let dxs = Array.map (Curves.polynomial local.AlongRows) steps

                   if not (dxs |> Array.pairwise |> Array.forall (fun (a, b) -> b > a)) then
                       Check.fail "its wavelength does not grow steadily along the trace"

                   yield! dxs |]
        |> Trace.columnsAround
