using Grizli.Functional.Formats.Fits;
using Xunit.Abstractions;

namespace Grizli.Functional.Tests.Spectra;

/// <summary>The 1D, R30 and stack products against Python grizli's.</summary>
public class ReferenceSpectraTests(ITestOutputHelper output)
{
    private static readonly Dictionary<int, Lazy<RedshiftFit>> Fits = new[] { 152, 161 }.ToDictionary(
        id => id,
        id => new Lazy<RedshiftFit>(() => RealData.Beams(id).FitRedshift(RealData.PeerTemplates))
    );

    [TheoryWith(Needs.Shared)]
    [InlineData(152, "1D")]
    [InlineData(161, "1D")]
    [InlineData(161, "R30")]
    public void OnedSpectrum_AgreesWithPythonGrizli(int id, string kind)
    {
        var fit = Fits[id].Value;
        var ours = kind == "1D" ? fit.Fitter.OnedSpectrum(fit.BestFit) : fit.Fitter.CoarseSpectrum();
        using var file = RealData.Product(id, kind);
        AssertSameLayout(file, ours.ToHdus());
        foreach (var expected in BinnedSpectra.Load(file.Path))
        {
            var (a, b) = (expected.ToTable(), ours[expected.Band].ToTable());
            Assert.Equal(a.Columns.Select(column => column.Name), b.Columns.Select(column => column.Name));
            Close.Within(1e-6, expected.Wavelength, ours[expected.Band].Wavelength);
            Assert.Equal(expected.PixelCount, ours[expected.Band].PixelCount);
            foreach (
                var (name, unit, limit) in new[]
                {
                    ("flux", "err", 0.05),
                    ("err", "err", 0.01),
                    ("flat", "flat", 0.01),
                    ("contam", "err", 0.05),
                    ("line", "err", 0.05),
                    ("cont", "err", 0.05),
                }
            )
            {
                var worst = a[name]
                    .ToDoubles()
                    .Zip(b[name].ToDoubles(), a[unit].ToDoubles())
                    .Max(row => row.First == row.Second ? 0 : Math.Abs(row.First - row.Second) / row.Third);
                output.WriteLine($"{id} {kind} {expected.Band} {name}: {worst:G2} of {unit}");
                Assert.InRange(worst, 0, limit);
            }
        }
    }

    [TheoryWith(Needs.Shared)]
    [InlineData(152)]
    [InlineData(161)]
    public void DrizzleGrismsAndAngles_AgreesWithPythonGrizli(int id)
    {
        var fit = Fits[id].Value;
        var ours = ((MultiBeam)fit.Fitter).DrizzleGrismsAndAngles(fit.BestFit);
        using var file = RealData.Product(id, "stack");
        var errors = new List<double>();
        foreach (var expected in StackedSpectra.Load(file.Path))
        {
            var (actual, weights) = (ours[expected.Name], expected.Weight.Pixels.ToArray());
            double Rms(Image<float>? a, Image<float>? b, Func<float, double> weight) =>
                a is null
                    ? 0
                    : Math.Sqrt(
                        a.Pixels.ToArray()
                            .Zip(b!.Pixels.ToArray(), weights)
                            .Where(pixel => pixel.Third > 0)
                            .Average(pixel => Math.Pow(pixel.First - pixel.Second, 2) * weight(pixel.Third))
                    );
            var kernel = expected.Kernel!.Pixels.ToArray();
            double[] misses =
            [
                Rms(expected.Science, actual.Science, w => w),
                Rms(expected.Model, actual.Model, w => w),
                Rms(expected.Contamination, actual.Contamination, w => w),
                Rms(expected.Weight, actual.Weight, w => 1.0 / w / w),
                kernel.Zip(actual.Kernel!.Pixels.ToArray()).Max(pixel => Math.Abs(pixel.First - pixel.Second))
                    / kernel.Max(),
            ];
            output.WriteLine(
                $"{id} {expected.Name} SCI, MODEL, CONTAM, WHT, KERNEL: {string.Join(", ", misses.Select(miss => $"{miss:G2}"))}"
            );
            errors.AddRange(misses);
        }

        Assert.All(errors, miss => Assert.InRange(miss, 0, 0.1));
        AssertSameLayout(file, ours.ToHdus());
    }

    private static void AssertSameLayout(FitsFile expected, IReadOnlyList<Hdu> actual)
    {
        Assert.Equal(
            expected.Select(hdu => (hdu.Name, hdu.Version)),
            actual.Select((hdu, i) => (i == 0 ? "PRIMARY" : hdu.Name, hdu.Version))
        );
        foreach (var (theirs, ours) in expected.Zip(actual))
        {
            // Tables have one more column, and Python grizli leaves a kernel the reference pixel of the whole stack.
            string[] exempt =
            [
                "SIMPLE",
                "EXTEND",
                "GRIZLIV",
                "RADESYS",
                "CONF",
                .. theirs.Kind == HduKind.Table ? ["NAXIS1", "TFIELDS"] : Array.Empty<string>(),
                theirs.Name == "KERNEL" ? "CRPIX1" : "",
            ];
            foreach (var card in theirs.Header.Where(card => !exempt.Contains(card.Keyword)))
            {
                if (card.Value is long or double)
                {
                    var (value, found) = (
                        theirs.Header.GetDouble(card.Keyword)!.Value,
                        ours.Header.GetDouble(card.Keyword)
                    );
                    Assert.True(
                        Math.Abs(value - (found ?? double.NaN)) <= 1e-5 * Math.Abs(value),
                        $"{card.Keyword} of {theirs} is {found}, not {value}"
                    );
                }
                else
                {
                    Assert.Equal((card.Keyword, card.Value), (card.Keyword, ours.Header.Find(card.Keyword)?.Value));
                }
            }
        }
    }
}
