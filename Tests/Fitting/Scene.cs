using Grizli.Functional.Core;

namespace Grizli.Functional.Tests.Fitting;

/// <summary>One exposure of a known spectrum through a grism, the ideal one by default, with whatever is to be wrong with it.</summary>
internal sealed record Scene(Spectrum Spectrum)
{
    public const double Brightness = 3e-19;

    public double Noise { get; init; } = 0.02;

    /// <summary>The source's σ in pixels.</summary>
    public double Size { get; init; } = 1.6;

    public double Angle { get; init; }

    /// <summary>Of the data, from the trace that the beam believes in.</summary>
    public double Shift { get; init; }

    /// <summary>A neighbour's rate by row and column.</summary>
    public Func<int, int, double> Neighbour { get; init; } = (_, _) => 0;

    /// <summary>The share of that which the contamination model has.</summary>
    public double Modelled { get; init; }

    public Configuration Grism { get; init; } = ConfigurationModule.ideal;

    public static GrismDisperser Optics { get; } = Disperser(1.6, ConfigurationModule.ideal);

    /// <summary>A young galaxy, with lines of some fluxes.</summary>
    public static Spectrum Galaxy(double z, double fwhm, params (string Name, double Flux)[] lines)
    {
        var stars = TemplateSet.WithFreeLines(Ideal.NoCalibration)[0].Spectrum.Redshift(z);
        return lines.Aggregate(Normalised(stars), (sum, line) =>
            sum.Add(Template.Line(line.Name, fwhm).Spectrum.Redshift(z).Scale(line.Flux))
        );
    }

    /// <summary>One whose redshift is beyond doubt.</summary>
    public static Spectrum Emitter(double fwhm = 1200) =>
        Galaxy(2.1, fwhm, ("OIII", 3e-16), ("Hb", 5e-17), ("Hg", 2.3e-17), ("OII", 1.5e-16));

    public static Spectrum Normalised(Spectrum spectrum) => spectrum.Scale(Brightness / spectrum.ValueAt(12500));

    /// <summary>A compact neighbour on the trace, at a wavelength.</summary>
    public static Func<int, int, double> Knot(double wavelength, double peak)
    {
        var centre = Optics.GetColumn(wavelength);
        var height = DisperserModule.traceRows(Optics.Inner)[(int)centre];
        return (row, column) => peak * Math.Exp(-(Math.Pow(row - height, 2) + Math.Pow(column - centre, 2)) / 5);
    }

    public static MultiBeam Observe(params Scene[] scenes) => Observe(Ideal.NoCalibration, scenes);

    public static MultiBeam Observe(Calibration calibration, params Scene[] scenes) =>
        new(scenes.Select((scene, seed) => scene.Beam(seed)), calibration);

    public MultiBeam Twice(Calibration? calibration = null) => Observe(calibration ?? Ideal.NoCalibration, this, this);

    private static GrismDisperser Disperser(double size, Configuration grism) =>
        new(
            DisperserModule.create(
                grism,
                "A",
                DisperserModule.defaults,
                Simulation.gaussianSource(32, size, Brightness, 0, 0)
            )
        );

    public BeamCutout Beam(int seed)
    {
        var (optics, random) = (Disperser(Size, Grism), new Random(seed));
        var model = optics.WithTraceOffset(Shift).Disperse(Spectrum);
        Image<float> Of(Func<int, int, double> value) =>
            new(
                model.Rows,
                model.Columns,
                [
                    .. Enumerable
                        .Range(0, model.Pixels.Length)
                        .Select(cell => (float)value(cell / model.Columns, cell % model.Columns)),
                ]
            );

        var science = Of(
            (row, column) => model[row, column] + Neighbour(row, column) + (Noise * Simulation.normal(random))
        );
        var beam = new BeamCutout(
            optics,
            science,
            Of((_, _) => Noise),
            Of((row, column) => Modelled * Neighbour(row, column))
        );
        return new(
            BeamModule.withFrameWcs(WcsModule.rotate(Angle, Wcs.NorthUp(53, -27, 0.13, 1014, 1014).Core), beam.Inner),
            beam.Options
        );
    }
}
