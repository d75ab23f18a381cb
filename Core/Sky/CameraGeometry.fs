namespace Grizli.Functional.Core

/// One chip of a camera whose +y axis points north.
[<RequireQualifiedAccess; NoComparison; NoEquality>]
type internal ChipLayout =
    {
        Rows: int
        Columns: int
        /// The offset of the chip's middle from the camera's, in arcseconds along x and y.
        Offset: PixelPoint
        /// Arcseconds per pixel along x and y.
        ScaleX: float
        ScaleY: float
        Sip: Sip
    }

/// Where a camera looks, and the mosaic that holds what it sees.
module internal CameraGeometry =
    /// The position so many arcseconds east and north of another.
    let offset (centre: SkyPoint) (east: float) (north: float) : SkyPoint =
        Wcs.toSky (Wcs.northUp centre 1.0 1 1) (PixelPoint(-east, north))

    /// The mean of some positions, which may lie across RA = 0.
    let middle (positions: SkyPoint[]) : SkyPoint =
        let directions = Array.map SkyPoint.direction positions

        SkyPoint.ofDirection (
            Direction(directions |> Array.sumBy _.X, directions |> Array.sumBy _.Y, directions |> Array.sumBy _.Z)
        )

    /// The WCS of a chip whose +y axis lies `angle` degrees east of north, with the sources moved by `dither` pixels.
    let wcs (centre: SkyPoint) (angle: float) (dither: PixelPoint) (chip: ChipLayout) : Wcs =
        Check.finite "the position angle" angle
        Check.finite "a dither" (dither.X + dither.Y)
        Check.positive "the pixel scale" (min chip.ScaleX chip.ScaleY)
        Check.positive "the size of the frame" (float (min chip.Rows chip.Columns))

        if float chip.Rows * float chip.Columns > 1e8 then
            Check.fail $"a frame of {chip.Rows} × {chip.Columns} pixels is too large; the limit is 100 million"

        let camera = Wcs.northUp centre 1.0 1 1 |> Wcs.rotate angle

        let middle =
            PixelPoint(chip.Offset.X - dither.X * chip.ScaleX, chip.Offset.Y - dither.Y * chip.ScaleY)

        let upright = Wcs.northUp (Wcs.toSky camera middle) 1.0 chip.Rows chip.Columns

        Wcs
            { upright.Terms with
                Cd = Matrix2.Diagonal(-chip.ScaleX / 3600.0, chip.ScaleY / 3600.0)
                Sip = chip.Sip }
        |> Wcs.rotate angle

    /// Steps of a few pixels that sample the pixel by halves, in a box that widens every four exposures.
    let dither (exposure: int) : PixelPoint =
        let x, y = [| 0.0, 0.0; 10.5, 3.0; 7.0, 10.5; -3.5, 7.5 |][exposure % 4]
        PixelPoint(x + 2.25 * float (exposure / 4), y - 3.25 * float (exposure / 4))

    /// The smallest north-up grid, at `scale` arcseconds a pixel, that holds some pixels of some images.
    let enclose (scale: float) (images: (Wcs * PixelPoint[])[]) : Wcs =
        let tangent = Wcs.northUp (fst images[0]).Terms.ReferenceSky scale 1 1

        let points =
            images
            |> Array.collect (fun (wcs, pixels) -> pixels |> Array.map (Wcs.toSky wcs >> Wcs.toPixel tangent))

        let span (values: float[]) =
            let first = floor (Array.min values)
            first, ceil (Array.max values) - first + 1.0

        let (row, rows), (column, columns) =
            span (points |> Array.map _.Y), span (points |> Array.map _.X)

        if not (rows * columns <= 4e8) then
            Check.fail $"a grid of {rows} × {columns} pixels of {scale}″ is too large; the limit is 400 million"

        Wcs.slice (Window.ofSize (int rows) (int columns) |> Window.move (int row) (int column)) tangent

    /// The corners of an image, and the middles of its sides.
    let outline (wcs: Wcs) : PixelPoint[] =
        [| for i in 0..2 do
               for j in 0..2 -> PixelPoint(0.5 * float (i * wcs.Columns - 1), 0.5 * float (j * wcs.Rows - 1)) |]
