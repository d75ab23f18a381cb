/// The TRACE table of a beams file: each column's wavelength, trace and sensitivity. Its trace is the 1-based row of the
/// source's centre, and its sensitivity is after Galactic extinction.
module internal Grizli.Functional.Core.TraceTable

/// What the table adds to dy, for a beam whose first row is `firstRow` rows from the thumbnail's.
let private rowOffset (source: Source) (firstRow: int) : float =
    0.5 * float source.Thumbnail.Rows - source.YCenter - float firstRow

let heights (optics: Disperser) : float[] =
    optics.Labels.Trace.Dy
    |> Array.map ((+) (rowOffset optics.Source optics.Window.Row))

/// An order that stands in for a missing configuration. `pixels` are the beam's, counted from the thumbnail's first, and
/// `ebv` is the extinction that the table holds.
let order
    (name: string)
    (source: Source)
    (pixels: Window)
    (ebv: float)
    (wavelength: float[])
    (trace: float[])
    (sensitivity: float[])
    : Order =
    for column in [ wavelength; trace; sensitivity ] do
        Check.sameLength "the TRACE table" pixels.Columns column.Length

    if pixels.Columns < source.Thumbnail.Columns + 2 then
        Check.fail $"a beam of {pixels.Columns} columns is too short for a thumbnail of {source.Thumbnail.Columns}"

    let struct (_, centre) = Source.referencePixel source
    let sorted = Spectrum.create wavelength sensitivity
    let edges = Spectrum.edgesAround sorted.WavelengthValue

    let perAngstrom (k: int) (integral: float) =
        if edges[k + 1] > edges[k] then
            integral / (edges[k + 1] - edges[k])
        else
            0.0

    { Name = name
      First = pixels.Column
      Length = pixels.Columns - source.Thumbnail.Columns
      FaintLimit = infinity
      XOffset = 0.0
      Geometry =
        Tabulated
            { Dx = Array.init pixels.Columns (fun c -> float (c + pixels.Column - centre) + source.XCenter)
              Dy = trace |> Array.map (fun row -> row - rowOffset source pixels.Row)
              WavelengthValue = wavelength }
      Sensitivity =
        { sorted with
            FluxValue = Array.mapi perAngstrom sorted.FluxValue }
        |> Spectrum.multiply (Extinction.transmission -ebv Extinction.DefaultRv)
        |> Ok }
