using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Tables;
using Grizli.Functional.Tests.Cli;

namespace Grizli.Functional.Tests.Products;

/// <summary>One run of the tool on objects 152 and 161, with Python grizli's templates and its offset of the maps.</summary>
public sealed class ProductsRun : IDisposable
{
    private readonly Scratch folder = new();
    private readonly Lazy<FitCall> call;

    public ProductsRun() =>
        call = new(() =>
            FitCall.Run(
                RealData.BeamsPath(152),
                RealData.BeamsPath(161),
                "--calibration",
                RealData.Calibration.Root,
                "--out",
                folder.Root,
                "--map-row-offset",
                "1",
                "--templates",
                RealData.CalibrationFile("templates/redshift-templates.fits.gz"),
                "--line-templates",
                RealData.CalibrationFile("templates/lines-templates.fits.gz")
            )
        );

    public FitCall Call => call.Value;

    public static string Theirs(int id, string kind) =>
        Repository.Shared($"reference/ers{id}/j033216m2743_00{id}.{kind}.fits.gz");

    public string Ours(int id, string kind)
    {
        Assert.True(Call.ExitCode == 0, Call.Error);
        return folder[$"j033216m2743_00{id}.{kind}.fits"];
    }

    public void Dispose() => folder.Dispose();
}

public sealed class ReferenceProductsTests(ProductsRun run) : IClassFixture<ProductsRun>
{
    private static readonly string[] Kinds = ["full", "row", "1D", "R30", "stack"];

    [TheoryWith(Needs.Shared)]
    [InlineData(152)]
    [InlineData(161)]
    public void Full_HasTheLayoutOfPythonGrizli(int id)
    {
        // These restate a default, or are the widths of lines that the file of templates does not record.
        string[] silent =
        [
            "EQUINOX",
            "LATPOLE",
            "TDIM3",
            "T013FWHM",
            "T014FWHM",
            "T015FWHM",
            "T016FWHM",
            "WCSAXES",
            "CDELT1",
            "CDELT2",
            "MJDREF",
        ];
        using FitsFile theirs = RealData.Product(id, "full"),
            ours = FitsFile.Open(run.Ours(id, "full"));

        Assert.Equal(theirs.Select(hdu => (hdu.Name, hdu.Version)), ours.Select(hdu => (hdu.Name, hdu.Version)));
        foreach (var (expected, actual) in theirs.Zip(ours))
        {
            Assert.Empty(
                expected
                    .Header.Select(card => card.Keyword)
                    .Except(actual.Header.Select(card => card.Keyword))
                    .Except(silent)
            );
            Assert.Equal(Contents(expected), Contents(actual));
        }

        static IEnumerable<object> Contents(Hdu hdu) =>
            hdu.Kind == HduKind.Table
                ? hdu.ReadTable().Columns.Select(column => column.Name)
                : hdu.Shape.Cast<object>();
    }

    [TheoryWith(Needs.Shared)]
    [InlineData(152)]
    [InlineData(161)]
    public void Maps_AgreeWithPythonGrizli(int id)
    {
        LineMaps theirs = FullProduct.Load(ProductsRun.Theirs(id, "full")).Maps!,
            ours = FullProduct.Load(run.Ours(id, "full")).Maps!;

        Assert.Equal(16, theirs.Count);
        foreach (var (expected, actual) in theirs.Zip(ours))
        {
            Assert.InRange(Sigmas(expected.Line, actual.Line, expected.Weight), 0, 0.01);
            Assert.InRange(Sigmas(expected.Continuum, actual.Continuum, expected.Weight), 0, 0.01);
            Assert.InRange(Sigmas(expected.Contamination, actual.Contamination, expected.Weight), 0, 0.01);
            Assert.Equal(1, Sum(actual.Weight) / Sum(expected.Weight), 0.002);
        }

        Assert.Equal(1, Sum(ours["OIII"].Line) / Sum(theirs["OIII"].Line), 1e-4);
        Assert.Equal(theirs.Segmentation!.Pixels, ours.Segmentation!.Pixels);
        Assert.All(theirs.Direct.Zip(ours.Direct), pair =>
            Close.ToPeak(1e-3, Doubles(pair.First.Science), Doubles(pair.Second.Science))
        );
    }

    [FactWith(Needs.Shared)]
    public void Continuum_LiesOnTheDirectImage_WherePythonGrizlisIsARowOff()
    {
        var beams = RealData.Beams(161);
        var ours = beams.DrizzleFitLines(beams.TemplateAtZ(1.7418), new() { Lines = ["OIII"], IncludePsfs = false });

        Assert.InRange(RowsAcross(ours), -0.2, 0.2);
        Assert.InRange(RowsAcross(FullProduct.Load(ProductsRun.Theirs(161, "full")).Maps!), 0.8, 1.2);

        // The dispersion runs 74° east of north, and a row of the detector is 1.21 pixels of a map.
        static double RowsAcross(LineMaps maps)
        {
            var (sine, cosine) = Math.SinCos(double.DegreesToRadians(74));
            double Across(int cell) => (((cell % 80) - 39.5) * cosine) + (((cell / 80) - 39.5) * sine);
            double Centre(Image<float> image, Func<int, bool> counts)
            {
                var cells = Doubles(image).Index().Where(cell => counts(cell.Index)).ToArray();
                return cells.Sum(cell => cell.Item * Across(cell.Index)) / cells.Sum(cell => cell.Item);
            }

            var segments = maps.Segmentation!.Pixels.ToArray();
            return (
                    Centre(maps["OIII"].Continuum, _ => true)
                    - Centre(maps.Direct[^1].Science, cell => segments[cell] == 161)
                ) / 1.21;
        }
    }

    [TheoryWith(Needs.Shared)]
    [InlineData(152)]
    [InlineData(161)]
    public void EquivalentWidths_AgreeWithPythonGrizli(int id)
    {
        FullProduct theirs = FullProduct.Load(ProductsRun.Theirs(id, "full")),
            ours = FullProduct.Load(run.Ours(id, "full"));
        string[] strong =
        [
            .. theirs.Lines.Where(line => line.Value.Flux > 5 * line.Value.Error).Select(line => line.Key),
        ];

        Assert.Contains("OIII", strong);
        Assert.Equal(theirs.Lines.Keys, ours.Lines.Keys);
        foreach (
            var (expected, actual) in strong.Select(name =>
                (theirs.EquivalentWidths[name], ours.EquivalentWidths[name])
            )
        )
        {
            Close.Within(
                0.02,
                [1, 1, 1],
                [actual.Median / expected.Median, actual.Low / expected.Low, actual.High / expected.High]
            );
        }
    }

    [TheoryWith(Needs.Shared)]
    [InlineData(152)]
    [InlineData(161)]
    public void Row_HasTheColumnsOfPythonGrizli(int id)
    {
        Table theirs = GTable.Read(ProductsRun.Theirs(id, "row")),
            ours = GTable.Read(run.Ours(id, "row")),
            remade = FullProduct.Load(ProductsRun.Theirs(id, "full")).ToRow();

        Assert.Equal(
            theirs.Columns.Select(column => column.Name),
            ours.Columns.Take(theirs.Columns.Count).Select(column => column.Name)
        );
        foreach (
            var name in "id ra dec ninput redshift t_g141 n_g102 dof chimin z16 z97 flux_OIII err_Hb sn_OII pdf_max cdf_z chinu bic_diff zq".Split(
                ' '
            )
        )
        {
            Close.ToPeak(1e-3, theirs[name].ToDoubles(), ours[name].ToDoubles());
            Close.ToPeak(1e-5, theirs[name].ToDoubles(), remade[name].ToDoubles());
        }

        Assert.Equal(theirs["root"][0], ours["root"][0]);
        Assert.Equal(theirs["haslines"][0], ours["haslines"][0]);
        Assert.Equal(theirs["d4000"].ToDoubles()[0], ours["d4000"].ToDoubles()[0], 0.03);
    }

    [FactWith(Needs.Shared)]
    public void FullAndRow_HoldTheWarningsAndTheCandidates()
    {
        var (full, row) = (FullProduct.Load(run.Ours(152, "full")), GTable.Read(run.Ours(152, "row")));
        string[] printed = [.. run.Call.Lines[0]["warnings"]!.AsArray().Select(name => (string)name!)];

        Assert.Equal(printed, full.Warnings.Select(warning => warning.Name).Distinct());
        Assert.Equal(string.Join(' ', printed), row["warnings"].ToStrings()[0]);
        Assert.Equal(3, full.Candidates.Count);
        Assert.Equal((double)run.Call.Lines[0]["z_map"]!, full.Candidates[0].Redshift);
        Assert.Equal(full.Candidates[1].DeltaChi2, row["cand_dchi2_2"][0]);
    }

    [FactWith(Needs.Shared)]
    public void EveryProduct_RecordsHowItWasMade() => Assert.All(Kinds, kind =>
        {
            using var file = FitsFile.Open(run.Ours(161, kind));
            var header = file[0].Header;
            Assert.EndsWith(header.GetString("GRIZLIV")!, header.GetString("CREATOR"));
            Assert.Equal((0.03, 3.4), (header.GetDouble("G_SYSERR")!.Value, header.GetDouble("G_ZHIGH")!.Value));
            Assert.EndsWith("redshift-templates.fits.gz", header.GetString("G_TEMPL"));
            string[] files =
            [
                .. header
                    .Where(card => card.Keyword.StartsWith("CALF", StringComparison.Ordinal))
                    .Select(card => (string)card.Value!),
            ];
            Assert.Equal(5, files.Count(File.Exists));
            Assert.Contains(files, name => name.EndsWith("G141.F140W.V4.32.conf", StringComparison.Ordinal));
        });

    [FactWith(Needs.Shared | Needs.FitsVerify)]
    public void Fitsverify_FindsOnlyWhatTheLayoutDemands()
    {
        using var folder = new Scratch();
        RealData.Beams(161).Save(folder["beams.fits"]);
        RealData.Beams(161).Beams[0].Save(folder["A.fits"]);
        string[] demanded = ["EXTVER: value", "identical type/name/version", "CNAME0", "contains character '-'"];

        foreach (
            var path in Kinds.Select(kind => run.Ours(161, kind)).Append(folder["beams.fits"]).Append(folder["A.fits"])
        )
        {
            var report = Outside.Run("fitsverify", path);
            var findings = (report.Output + "\n" + report.Error)
                .Split('\n')
                .Where(line => line.StartsWith("*** ", StringComparison.Ordinal));
            Assert.Contains("Verification found", report.Output);
            Assert.DoesNotContain(findings, line => !demanded.Any(line.Contains));
        }
    }

    private static double[] Doubles(Image<float> image) =>
        Array.ConvertAll(image.Pixels.ToArray(), value => (double)value);

    private static double Sum(Image<float> image) => Doubles(image).Sum();

    /// <summary>The rms difference in σ, over the pixels that have weight.</summary>
    private static double Sigmas(Image<float> expected, Image<float> actual, Image<float> weight) =>
        Math.Sqrt(
            Doubles(expected)
                .Zip(Doubles(actual), Doubles(weight))
                .Where(cell => cell.Third > 0)
                .Average(cell => Math.Pow(cell.First - cell.Second, 2) * cell.Third)
        );
}
