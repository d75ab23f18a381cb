namespace Grizli.Functional.Core

open System

/// Where one order of one source falls.
[<NoComparison; ReferenceEquality>]
type Trace =
    internal
        { Dx: float[]
          Dy: float[]
          WavelengthValue: float[] }

    /// Pixels from the source, along the rows.
    member trace.X: ReadOnlyMemory<float> = ReadOnlyMemory trace.Dx

    /// Pixels from the source, across the dispersion.
    member trace.Y: ReadOnlyMemory<float> = ReadOnlyMemory trace.Dy

    /// Vacuum Å.
    member trace.Wavelength: ReadOnlyMemory<float> = ReadOnlyMemory trace.WavelengthValue

    override trace.ToString() : string =
        match trace.WavelengthValue with
        | [||] -> "an empty trace"
        | lambda -> $"{lambda.Length} points from {lambda[0]:F1} to {Array.last lambda:F1} Å"

/// A source's place on the detector, and the state of the instrument.
[<Struct>]
type internal FieldPoint =
    {
        X: float
        Y: float
        /// The NIRISS filter wheel's position, in degrees.
        Wheel: float option
    }

module internal FieldPoint =
    /// A point of the turned frame, in the detector's own, which has the pixels `frame`. Both count from 1, so the frame
    /// turns about (N + 1) / 2.
    let onDetector (turns: int) (frame: Window) (point: FieldPoint) : PixelPoint =
        let rows, columns =
            if turns % 2 = 0 then
                frame.Rows, frame.Columns
            else
                frame.Columns, frame.Rows

        let back =
            QuarterTurn.pixel -turns rows columns (PixelPoint(point.X - 1.0, point.Y - 1.0))

        PixelPoint(back.X + 1.0, back.Y + 1.0)

module internal Trace =
    /// The first column and the number of columns that hold some dx, with one to spare on either side.
    let columnsAround (dxs: float[]) : struct (int * int) =
        if not (dxs |> Array.forall (fun x -> abs x < 50000.0)) then
            Check.fail "it falls more than 50000 pixels from its source"

        let first = int (floor (Array.min dxs)) - 1
        struct (first, int (ceil (Array.max dxs)) + 2 - first)
