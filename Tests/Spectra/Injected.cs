using Grizli.Functional.Core;

namespace Grizli.Functional.Tests.Spectra;

/// <summary>Beams of a known spectrum, without noise but with errors.</summary>
internal static class Injected
{
    public const double LineFlux = 5e-16;

    public static Spectrum LineOnContinuum(double wavelength) =>
        Template.Gaussian("line", wavelength, 60).Spectrum.Scale(LineFlux).Add(Ideal.Flat(1e-18));

    /// <summary>A round source that lies short of its reference pixel.</summary>
    public static GrismDisperser Optics(double xCenter, double yCenter, Configuration? configuration = null) =>
        new(
            DisperserModule.create(
                configuration ?? ConfigurationModule.ideal,
                "A",
                DisperserModule.defaults,
                Simulation.gaussianSource(32, 1.6, 1e-18, xCenter, yCenter)
            )
        );

    /// <summary>The offset keeps the empty pixels from zero, which would mask them.</summary>
    public static BeamCutout Beam(GrismDisperser optics, Spectrum spectrum, string grism = "IDEAL")
    {
        var science = optics.Disperse(spectrum).Map(rate => (float)(rate + 1e-12));
        return new(optics, science, science.Map(_ => 0.01f), grism: grism);
    }

    public static MultiBeam Object(params BeamCutout[] beams) =>
        new(beams, Ideal.NoCalibration, new() { SystematicError = 0 });
}
