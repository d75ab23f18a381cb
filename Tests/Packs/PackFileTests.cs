using Grizli.Functional.Core;
using Grizli.Functional.Figures;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Packs;
using Grizli.Functional.Pipeline;
using Grizli.Functional.Pipeline.Packs;
using Grizli.Functional.Pipeline.Surveys;
using Grizli.Functional.Tests.Install;
using Microsoft.Playwright;

namespace Grizli.Functional.Tests.Packs;

public sealed class PackFileTests(Chromium chromium) : IClassFixture<Chromium>, IDisposable
{
    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    [FactWith(Needs.Shared | Needs.Astropy | Needs.FitsVerify)]
    public void Pack_AsTheManualReadsIt_HoldsWhatTheUsualFilesDo()
    {
        var pack = Fit(RealBeams(152), RealData.Calibration);
        Assert.Contains("verification OK", Outside.Run("fitsverify", "-q", pack).Output, StringComparison.Ordinal);
        var manual = new Page("docs/packs.md");
        using (var file = FitsFile.Open(pack))
        {
            Assert.All(file.Skip(1).SelectMany(hdu => hdu.ReadTable().Columns), column =>
                Assert.Contains($"`{column.Name}`", manual.Text, StringComparison.Ordinal)
            );
        }

        const string Comparison = """
            from astropy.io import fits
            stem = sys.argv[2]
            scan = Table.read(stem + ".full.fits", "ZFIT_STACK")
            cumulative = lambda z, p: np.cumsum(np.gradient(z) * p)
            outline = np.interp(scan["zgrid"], fit["zgrid"], fit["pdf"])
            assert abs(cumulative(scan["zgrid"], outline) - cumulative(scan["zgrid"], scan["pdf"])).max() < 2e-3
            assert row["redshift"] == fit["redshift"] == fits.getval(stem + ".full.fits", "REDSHIFT")
            assert row["flux_OIII"] == Table.read(stem + ".row.fits")["flux_OIII"][0]
            assert sorted(spectra) == ["G102", "G141"] and len(stacks) == 4
            for band, spectrum in spectra.items():
                whole = Table.read(stem + ".1D.fits", band)
                whole = whole[whole["err"] > 0]
                assert np.allclose(spectrum["wave"], whole["wave_mean"], rtol=1e-7, atol=0)
                for name in "flux err flat line cont contam".split():
                    assert abs(spectrum[name] - whole[name]).max() <= 1.6e-5 * abs(whole[name]).max(), name
            """;
        var reader = manual
            .Blocks.Single(block => block.Language == "python")
            .Text.Replace("\"ers.001.pack.fits\"", "sys.argv[1]", StringComparison.Ordinal);
        var stem = Directory.GetFiles(scratch["fits"], "*.row.fits").Single()[..^".row.fits".Length];
        Outside.Python($"import sys\n{reader}{Comparison}", pack, stem);
    }

    [FactWith(Needs.Shared)]
    public void SmallStacks_Unbinned_AreTheUsualOnes_AndStacksAndSpectraKeepToTheirSizes()
    {
        var beams = MultiBeam.Load(RealBeams(161), RealData.Calibration);
        var fit = beams.FitRedshift(new() { Range = (1.742, 1.742) }).BestFit!;
        var (usual, small) = (
            beams.DrizzleGrismsAndAngles(fit),
            SmallStackModule.create(int.MaxValue, 0, fit.Inner, beams.Data)
        );
        Assert.NotEmpty(small);
        foreach (var stack in small)
        {
            var (whole, rates) = (usual[stack.SmallBand], SmallStackModule.rates(stack));
            Assert.Equal(whole.Science.Columns, rates.Columns);
            for (var cell = 0; cell < rates.Cells.Length; cell++)
            {
                var (row, column) = (
                    (cell / rates.Columns) - (rates.Rows / 2) + (int)whole.TraceRow,
                    cell % rates.Columns
                );
                double wanted =
                    whole.Weight[row, column] > 0
                        ? whole.Science[row, column] - (stack.IsResidual ? whole.Model![row, column] : 0)
                        : double.NaN;

                // Half a step of the stretch.
                Assert.Equal(
                    wanted,
                    rates.Cells[cell],
                    double.IsNaN(wanted) ? 0 : 0.52 * stack.Stretch * double.Hypot(stack.Noise, wanted)
                );
            }
        }

        Binned[] fine = Abridging.spectra(1000, fit.Inner, beams.Data),
            coarse = Abridging.spectra(100, fit.Inner, beams.Data);
        Assert.InRange(coarse.Sum(band => band.Centres.Length), 60, 100);
        Close.Within(
            0.05,
            Array.ConvertAll(fine, Brightness.magnitude),
            Array.ConvertAll(coarse, Brightness.magnitude)
        );
        Assert.All([9000, 2000, 300], most =>
            Assert.InRange(
                SmallStackModule.create(most, 30, fit.Inner, beams.Data).Sum(stack => 30 + stack.Bytes.Cells.Length),
                most / 3,
                most
            )
        );
    }

    [Fact]
    public void Outline_KeepsANarrowPeak_AndTheProbabilityUnderABroadOne()
    {
        double[] grid = [.. Enumerable.Range(0, 6565).Select(i => i * 0.002)];
        double[] chi2 =
        [
            .. grid.Select(z =>
                Math.Min(Math.Pow((z - 7.9) / 0.003, 2), 9 + Math.Pow((z - 3) / 0.5, 2)) + Math.Sin(40 * z)
            ),
        ];
        double[] odds = [.. chi2.Select(value => Math.Exp(-value / 2))];
        double[] pdf = [.. odds.Select(value => value / (0.002 * odds.Sum()))];
        var kept = Abridging.outline(400, grid, chi2, pdf);
        double Below(int[] points, double z) =>
            points
                .Zip(points.Skip(1))
                .Where(pair => grid[pair.First] < z)
                .Sum(pair => (grid[pair.Second] - grid[pair.First]) * (pdf[pair.First] + pdf[pair.Second]) / 2);
        Assert.Equal(400, kept.Length);
        Assert.Contains(Array.IndexOf(chi2, chi2.Min()), kept);
        Assert.All([6.0, 20], z => Assert.Equal(Below([.. Enumerable.Range(0, grid.Length)], z), Below(kept, z), 0.01));
    }

    [Fact]
    public void APackOfALaterVersion_IsNamed_AndLeftAlone()
    {
        var pack = FitGalaxy();
        var bytes = File.ReadAllBytes(pack);
        bytes[bytes.AsSpan().IndexOf("PACKVER"u8) + 29] = (byte)'2';
        File.WriteAllBytes(pack, bytes);
        Assert.Contains(
            "version 2",
            Assert.Throws<InputException>(() => PackReader.Entries(pack)).Message,
            StringComparison.Ordinal
        );
        Assert.Contains(pack, Assert.Throws<IOException>(FitGalaxy).Message, StringComparison.Ordinal);
        Assert.Equal(bytes, File.ReadAllBytes(pack));
    }

    [FactWith(Needs.Chromium)]
    public async Task Page_OfAPack_ShowsWhatThatOfTheFilesDoes_ButMaps()
    {
        File.Copy(FitGalaxy(), scratch["packed/galaxy.001.pack.fits"]);
        List<string> faults = [];
        async Task<(string[] Texts, string Maps)> Read(string folder)
        {
            var page = await chromium.OpenAsync(
                FieldReport.Write(scratch[folder], new() { MostInOneFile = 0 }).Path,
                faults
            );
            var row = await page.Locator("#objects td").AllTextContentsAsync();
            await page.Locator("#start").ClickAsync();
            await Assertions.Expect(page.Locator("#spectrum image")).ToHaveCountAsync(2);
            var views = await page.Locator(
                    "#name, #interval, #candidates button, #warnings, #lines td, #key, #spectrum text"
                )
                .AllTextContentsAsync();
            return ([.. row, .. views], await page.Locator("#across").InnerTextAsync());
        }

        var (packed, filed) = (await Read("packed"), await Read("fits"));
        Assert.Equal(filed.Texts, packed.Texts);
        Assert.Contains("--ids", packed.Maps, StringComparison.Ordinal);
        Assert.Equal([scratch["packed/report-data/packed-1.js"]], Directory.GetFiles(scratch["packed/report-data"]));
        Assert.Empty(faults);
    }

    /// <summary>Fits a beams file into a folder, both as a pack and as the usual files. Returns the pack.</summary>
    internal static string Fit(string beams, Calibration calibration, string folder, ProductSet products)
    {
        var batch = new FitBatch(
            new(calibration)
            {
                OutputFolder = folder,
                Figures = false,
                Products = products,
            }
        );
        var outcomes = new PackedBatch(batch, new FileSupply(batch)).Run(
            [new(BatchItem.NameOf(beams), [beams])],
            CancellationToken.None
        );
        Assert.IsType<FitSummary>(Assert.Single(Assert.Single(outcomes.ToArray())));
        return Assert.Single(PackIndex.In(folder));
    }

    private static string RealBeams(int id) =>
        Directory.GetFiles(Repository.Shared("data/beams"), $"*_00{id}.beams.fits*").Single();

    private string Fit(string beams, Calibration calibration) =>
        Fit(beams, calibration, scratch["fits"], ProductSet.All);

    private string FitGalaxy()
    {
        Ideal.Galaxy().Save(scratch["galaxy_00001.beams.fits"], overwrite: true);
        return Fit(scratch["galaxy_00001.beams.fits"], Ideal.NoCalibration);
    }
}
