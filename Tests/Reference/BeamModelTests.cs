using Grizli.Functional.Formats.Fits;

namespace Grizli.Functional.Tests.Reference;

public class BeamModelTests
{
    [TheoryWith(Needs.Shared)]
    [InlineData(1, 10500)]
    [InlineData(2, 14000)]
    public void Object152_AgreesWithPythonGrizli(int number, double centre)
    {
        using var file = FitsFile.Open(Repository.Shared("reference/ers152/beam-models.fits.gz"));
        double[] Expected(string name) => file.Find(name, $"{number}")!.ReadPixels<double>();
        var beam = RealData.Beams(152).Beams[number - 1];
        double[] wave = [.. Enumerable.Range(5000, 15000).Select(angstrom => (double)angstrom)];
        var line = new Spectrum(
            wave,
            [.. wave.Select(w => 1e-16 / (20 * Math.Sqrt(Math.Tau)) * Math.Exp(-0.5 * Math.Pow((w - centre) / 20, 2)))]
        );

        Close.ToPeak(1e-5, Expected("FLAT"), beam.FlatModel.Pixels);
        Close.ToPeak(1e-5, Expected("LINE"), beam.Beam.Disperse(line).Pixels);
        Close.Within(0, Expected("FITMASK"), beam.FitMask.Map(fitted => fitted ? 1.0 : 0).Pixels);
        Close.ToPeak(1e-5, Expected("SIVAR"), beam.InverseVariance.Map(Math.Sqrt).Pixels);
        Close.ToPeak(1e-5, Expected("WEIGHT"), beam.Weight.Pixels);

        var columns = file.Find("COLUMNS", $"{number}")!.ReadTable();
        var extracted = beam.OptimalExtract();
        Close.Within(1e-3, columns["wave"].ToDoubles(), beam.Beam.Trace.Wavelength);
        Close.Within(1e-6, columns["ytrace"].ToDoubles(), beam.Beam.Trace.Dy);
        Close.ToPeak(1e-5, columns["sensitivity"].ToDoubles(), beam.Beam.Sensitivity);

        // Where a column has no data, Python grizli has NaN or infinity, and we have zero.
        double[] Measured(string name) =>
            Array.ConvertAll(columns[name].ToDoubles(), value => double.IsFinite(value) ? value : 0);
        Close.ToPeak(1e-5, Measured("optimal_flux"), extracted.Flux);
        Close.ToPeak(1e-5, Measured("optimal_err"), extracted.Error);
    }
}
