using System.Formats.Tar;
using System.IO.Compression;
using Grizli.Functional.Formats;
using Grizli.Functional.Pipeline;
using Grizli.Functional.Pipeline.Runs;

namespace Grizli.Functional.Tests.Runs;

public sealed class ParameterTests : IDisposable
{
    private readonly Scratch folder = new();

    [Fact]
    public void Init_WritesEveryDefault_ButTheCalibratedMethod_AndNeverReplacesAFile()
    {
        Assert.Equal(0, Outside.Grizli("init", folder.Root).ExitCode);
        var (parameters, ignored) = RunParameterFile.Read(folder["grizli.yml"]);
        Assert.Empty(ignored);
        var changed = Assert.Single(SettingTable.All, setting => setting.Differs(parameters, new()));
        Assert.Equal(("fit_args.method", "calibrated"), (changed.Key, changed.TextOf(parameters)));
        Assert.Equal(
            SettingTable.All.Count,
            File.ReadLines(folder["grizli.yml"]).Count(line => line.Contains(" # ", StringComparison.Ordinal))
        );
        Assert.Equal(1, Outside.Grizli("init", folder.Root).ExitCode);
    }

    [Fact]
    public void Init_InAFieldWithFits_KeepsTheirMethod_AndOnlyARunThatNamesNoneIsTold()
    {
        using var field = new TinyField();
        string[] call = ["run", field.Folder, "--no-figures", "--calibration", TinyField.CalibrationFolder];
        Assert.Single(Outside.Grizli(call).Error.Split('\n'), line => line.Contains("--method calibrated"));

        FieldPipeline.WriteParameters(field["grizli.yml"]);

        var named = Outside.Grizli(call);
        Assert.Contains("fit: up to date", named.Output);
        Assert.DoesNotContain("calibrated", named.Error);
    }

    [Fact]
    public void Run_WithTheFieldsOwnPhotometry_FitsItsTotalFluxes()
    {
        using var field = new TinyField();
        folder.Write("filters/f140w.dat", "12000 0\n12100 1\n15900 1\n16000 0\n");
        File.WriteAllText(field["grizli.yml"], "include_photometry_in_fit: true\nfit_args: {scale_photometry: 0}");

        FieldPipeline.Run(
            field.Folder,
            new()
            {
                Calibration = new(folder.Root),
                From = RunStage.Fit,
                To = RunStage.Fit,
                Ids = [1],
                Figures = false,
            }
        );

        using var full = Formats.Fits.FitsFile.Open(field["Extractions/tiny_00001.full.fits"]);
        Assert.EndsWith("tiny_phot.fits", full[0].Header.GetString("G_PHOT"));
        Assert.Equal(10, full.Find("ZFIT_STACK")!.Header.GetDouble("G_SCAL0")!.Value, 1.0);
    }

    [Fact]
    public void Read_EachKindOfValue_ReachesItsMember()
    {
        var stars = folder.Write("stars.txt", "");
        var (parameters, _) = RunParameterFile.Read(
            folder.Write(
                "p.yml",
                """
                preprocess_args: {master_radec: stars.txt}
                visit_prep_args: {imaging_bkg_params: null, align_thresh: 2.5e0, reference_catalogs: GAIA}
                multiband_catalog_args: {background_filter: 5}
                mosaic_args: {fill_mosaics: False}
                extract_args: {ids: [4, 9], maglim: [18, 22]}
                fit_args: {zr: [1, 2], pline: {kernel: square}}
                """
            )
        );
        Assert.Equal(
            (stars, null, 2.5),
            (parameters.Prep.MasterRadec, parameters.Prep.ImagingBkgParams, parameters.Prep.AlignThresh)
        );
        Assert.Equal([StarCatalogue.Gaia], parameters.Prep.ReferenceCatalogs);
        Assert.Equal((3.84, 5), parameters.Catalog.Detection.BackgroundMesh);
        Assert.Equal(Pipeline.Imaging.MosaicFill.Never, parameters.Mosaic.FillMosaics);
        Assert.Equal([4, 9], parameters.Selection.Ids);
        Assert.Equal(
            ((18, 22), (1, 2), DrizzleKernel.Square),
            (parameters.Selection.Magnitudes, parameters.Fit.Redshift.Range, parameters.Fit.Maps.Kernel)
        );
    }

    [Fact]
    public void Read_ReferenceFilters_TakesHubblesGrisms_AndPassesOverOthers()
    {
        var (parameters, ignored) = RunParameterFile.Read(
            folder.Write("p.yml", "grism_prep_args: {gris_ref_filters: {G141: [F160W, F125W], GR150C: [F115W]}}")
        );
        Assert.Equal(
            ["G141 F160W", "G141 F125W"],
            parameters
                .Model.References.ByGrism()
                .SelectMany(grism => grism.Value.Select(filter => $"{grism.Key} {filter}"))
        );
        Assert.Equal(["grism_prep_args.gris_ref_filters.GR150C"], ignored);
    }

    [Fact]
    public void Run_WithAnotherScl_DrawsABrighterField()
    {
        using var field = new TinyField();
        double Brightness(double scl)
        {
            File.WriteAllText(field["grizli.yml"], FormattableString.Invariant($"field_rgb_args: {{scl: {scl}}}"));
            FieldPipeline.Run(
                field.Folder,
                new()
                {
                    Calibration = new(TinyField.CalibrationFolder),
                    From = RunStage.Pictures,
                    To = RunStage.Pictures,
                }
            );
            using var picture = SkiaSharp.SKBitmap.Decode(field["Prep/tiny.field.jpg"]);
            return picture.Pixels.Average(pixel => pixel.Green);
        }

        Assert.True(Brightness(5) > 1.2 * Brightness(1));
    }

    [Theory]
    [InlineData(
        "mosaic_args:\n  mosaic_pixfarc: 1",
        "line 2: there is no parameter 'mosaic_pixfarc': did you mean 'mosaic_pixfrac'?"
    )]
    [InlineData("extarct_args: {}", "did you mean 'extract_args'?")]
    [InlineData("zr: [1, 2]", "did you mean fit_args.zr?")]
    [InlineData("fit_args: {fcontam: '0,2'}", "fcontam needs a number")]
    [InlineData("fit_args: {zr: 1}", "zr takes two values")]
    [InlineData("grism_prep_args: {refine_niter: 1.5}", "needs a whole number")]
    [InlineData("fit_args: {prior: absent.txt}", "absent.txt")]
    [InlineData("mask_spikes: true\nMask-Spikes: false", "given twice")]
    public void Read_Slip_IsNamed(string yaml, string words) =>
        Assert.Contains(
            words,
            Assert.Throws<InputException>(() => RunParameterFile.Read(folder.Write("p.yml", yaml))).Message,
            StringComparison.Ordinal
        );

    [FactWith(Needs.Shared)]
    public void Run_PythonGrizlisFile_ListsTheIgnoredKeysOnce()
    {
        using (
            var packed = new GZipStream(
                File.OpenRead(Repository.Shared("data/raw-headers/wfc3-parse-test.tar.gz")),
                CompressionMode.Decompress
            )
        )
        {
            TarFile.ExtractToDirectory(packed, folder.Root, overwriteFiles: false);
        }

        var file = folder["wfc3-parse-test/Prep/my_params.yml"];
        var outcome = Outside.Grizli("run", folder["wfc3-parse-test"], "--params", file, "--to", "visits");
        Assert.Equal(0, outcome.ExitCode);
        Assert.Contains("wfc3-ersii-g01-b6o-21-119.0-g102", outcome.Output, StringComparison.Ordinal);
        var list = Assert.Single(outcome.Error.Split('\n'), line => line.Contains("ignored", StringComparison.Ordinal));
        Assert.All(["fetch_files_args", "fine_alignment_args.NITER", "reference_catalogs[LS_DR9]"], key =>
            Assert.Contains(key, list, StringComparison.Ordinal)
        );

        var parameters = RunParameterFile.Read(file).Parameters;
        Assert.Equal(
            (RunStage.Model, 32, (18, 24)),
            (parameters.Last.Stage, parameters.Cutouts.Size, parameters.Model.Refine.MagRange)
        );
    }

    public void Dispose() => folder.Dispose();
}
