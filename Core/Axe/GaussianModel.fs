namespace Grizli.Functional.Core

open System

/// One order of one object on a chip.
[<RequireQualifiedAccess; NoComparison; ReferenceEquality>]
type internal AxeBeam =
    { Source: AxeObject
      Order: AxeOrder
      Aperture: Aperture }

/// Count rates over a window of the detector.
[<RequireQualifiedAccess; NoComparison; ReferenceEquality>]
type internal ModelPatch = { Window: Window; Rates: Grid<float> }

/// Spectra predicted from a catalogue alone: each object is a Gaussian with its ellipse and its magnitudes.
module internal GaussianModel =
    /// The Gaussian is followed to this many rms radii, beyond which lies 0.03% of its light.
    [<Literal>]
    let private Reach = 4.0

    /// Thinner than this, in pixels, a Gaussian would fall between the samples.
    [<Literal>]
    let private LeastRadius = 0.1

    let private extent (source: AxeObject) (centre: PixelPoint) : Window =
        let struct (sine, cosine) = SkyPoint.sinCos source.Angle

        let half (a: float) (b: float) =
            1 + int (min 1000.0 (Reach * Double.Hypot(source.Major * a, source.Minor * b)))

        let columns, rows = half cosine sine, half sine cosine

        Window.ofSize (2 * rows + 1) (2 * columns + 1)
        |> Window.move (int (round centre.Y) - rows) (int (round centre.X) - columns)

    /// Unit light, averaged over each pixel.
    let private picture (source: AxeObject) (centre: PixelPoint) : Stamp =
        let box = extent source centre
        let a, b = max LeastRadius source.Major, max LeastRadius source.Minor
        let struct (sine, cosine) = SkyPoint.sinCos source.Angle
        let samples = Math.Clamp(int (ceil (2.0 / min a b)), 1, 10)
        let light = Array.zeroCreate (box.Rows * box.Columns)

        for j in 0 .. box.Rows * samples - 1 do
            for i in 0 .. box.Columns * samples - 1 do
                let x = float box.Column + (float i + 0.5) / float samples - 0.5 - centre.X
                let y = float box.Row + (float j + 0.5) / float samples - 0.5 - centre.Y
                let p, q = (x * cosine + y * sine) / a, (y * cosine - x * sine) / b
                let cell = j / samples * box.Columns + i / samples
                light[cell] <- light[cell] + exp (-0.5 * (p * p + q * q))

        let total = Array.sum light

        { Box = box
          Light = light |> Array.map (fun value -> value / total)
          Total = 1.0 }

    /// The part of a beam's model within a frame; None if there is none, or if its order has no sensitivity.
    let patch (frame: Window) (beam: AxeBeam) : ModelPatch option =
        let order, aperture = beam.Order, beam.Aperture
        let columns = Window.move 0 order.First (extent beam.Source aperture.Reference)

        let mayLand =
            columns.Column < frame.Columns
            && columns.Column + columns.Columns + order.Last - order.First > 0

        match order.Response with
        | Some response when mayLand && aperture.Use <> ApertureUse.Ignored ->
            let waveAt =
                AxeTrace.arcLength aperture.Curve
                >> Curves.polynomial (Aperture.dispersion order aperture)

            let fluxAt = AxeObject.spectrum beam.Source
            let dx = [| for x in order.First .. order.Last -> float x |]
            let waves = Array.map waveAt dx
            let rising = Spectrum.ascendingOrder waves
            let rates = Array.zeroCreate dx.Length

            Spectrum.integrals (Spectrum.edgesAround (rising |> Array.map (fun k -> waves[k]))) response
            |> Array.iteri (fun index gain -> rates[rising[index]] <- gain * fluxAt waves[rising[index]])

            let dispersion =
                DispersionOperator.create
                    (picture beam.Source aperture.Reference)
                    (Array.map (Curves.polynomial aperture.Curve) dx)
                    (Array.create dx.Length 1.0)

            let window =
                Window.overlap (DispersionOperator.footprint dispersion) (Window.move 0 -order.First frame)

            if window.Rows = 0 || window.Columns = 0 then
                None
            else
                let stride = Lanes.padded window.Columns
                let pixels = Array.zeroCreate (window.Rows * stride)

                DispersionOperator.apply
                    dispersion
                    window
                    rates
                    (Array.zeroCreate (DispersionOperator.scratchLength dispersion))
                    pixels

                Some
                    { ModelPatch.Window = Window.move 0 order.First window
                      Rates =
                        Grid(window.Rows, stride, pixels)
                        |> Grid.cut (Window.ofSize window.Rows window.Columns) }
        | _ -> None

    /// The sum of all beams' models.
    let image (rows: int) (columns: int) (beams: AxeBeam[]) : Grid<float32> =
        let cells = Array.zeroCreate (rows * columns)

        for beam in beams do
            match patch (Window.ofSize rows columns) beam with
            | Some part -> Grid.addInPlace part.Window.Row part.Window.Column part.Rates (Span cells) columns
            | None -> ()

        Grid(rows, columns, cells)
