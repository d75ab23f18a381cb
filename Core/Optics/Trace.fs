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
