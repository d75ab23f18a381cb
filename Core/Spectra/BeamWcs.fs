namespace Grizli.Functional.Core

/// Takes a beam's pixels to wavelength and to height above the trace. With (u, v) counted from `Origin`, and
/// s = u + WaveBend·u²:  λ = Wave + Dispersion·s  and  height = Height + Tilt·s + v + HeightBend·u².
[<RequireQualifiedAccess; NoComparison; NoEquality>]
type internal SpectralAxes =
    { Origin: PixelPoint
      Wave: float
      Dispersion: float
      WaveBend: float
      Height: float
      Tilt: float
      HeightBend: float }

/// The coordinates of a beam's own pixels.
module internal BeamWcs =
    /// The beam's sky, or a failure that says why it has none.
    let skyOf (beam: Beam) : BeamSky =
        match beam.Sky with
        | Some sky -> sky
        | None -> Check.fail $"the beam of '{beam.Exposure.Name}' has no WCS that can be used"

    /// How far the thumbnail is moved, in the beam's pixels, by light of one wavelength. Beyond the order, its nearer end.
    let displacement (wave: float) (optics: Disperser) : PixelPoint =
        let bins = optics.Bins.Trace

        let at (values: float[]) =
            let curve = Spectrum.create bins.WavelengthValue values
            Curves.interpolate curve.WavelengthValue curve.FluxValue wave

        PixelPoint(
            at (Array.init bins.WavelengthValue.Length float) - float optics.Window.Column,
            at bins.Dy - float optics.Window.Row
        )

    /// The sky, as the beam's pixels see it in light of one wavelength: the thumbnail's WCS, moved with its distortion.
    let atWavelength (wave: float) (beam: Beam) : Wcs =
        Check.positive "the wavelength" wave
        let move = displacement wave beam.Disperser

        (skyOf beam).DirectWcs
        |> Wcs.shift move.X move.Y
        |> Wcs.slice (Grid.bounds beam.Science)

    /// The count rate of a line of unit flux; zero beyond the beam.
    let lineSensitivity (wave: float) (optics: Disperser) : float =
        let labels = optics.Labels
        let curve = Spectrum.create labels.Trace.WavelengthValue labels.Sensitivity

        let steps =
            Array.init (curve.WavelengthValue.Length - 1) (fun k ->
                curve.WavelengthValue[k + 1] - curve.WavelengthValue[k])

        let step = Curves.interpolate curve.WavelengthValue[1..] steps wave

        if step > 0.0 then
            Spectrum.valueAt curve wave / step
        else
            0.0

    let private axes (wave: float[]) (height: float[]) (optics: Disperser) : SpectralAxes =
        let centre, bend = Source.centre optics.Source, wave[2] / wave[1]

        { Origin = PixelPoint(centre.X - float optics.Window.Column, centre.Y - float optics.Window.Row)
          Wave = wave[0]
          Dispersion = wave[1]
          WaveBend = bend
          Height = -height[0]
          Tilt = -height[1]
          HeightBend = height[1] * bend - height[2] }

    /// The tangent at the order's first column.
    let linear (optics: Disperser) : SpectralAxes =
        let line (values: float[]) =
            [| values[0]; values[1] - values[0]; 0.0 |]

        axes (line optics.Bins.Trace.WavelengthValue) (line optics.Bins.Trace.Dy) optics

    /// The best parabolas through the whole order.
    let curved (optics: Disperser) : SpectralAxes =
        let parabola (values: float[]) =
            MathNet.Numerics.Fit.Polynomial(Array.init values.Length float, values, 2)

        if optics.Bins.Trace.Dx.Length < 3 then
            linear optics
        else
            axes (parabola optics.Bins.Trace.WavelengthValue) (parabola optics.Bins.Trace.Dy) optics
