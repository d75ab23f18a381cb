using System.CommandLine;
using Grizli.Functional.Cli;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Products;
using Grizli.Functional.Pipeline;
using Grizli.Functional.Pipeline.Runs;
using Grizli.Functional.Pipeline.Surveys;

namespace Grizli.Functional.Tests.Runs;

/// <summary>Each row of the table of settings, in each form that comes from it.</summary>
public sealed class SettingTableTests : IDisposable
{
    private static readonly SettingGroup[] Steps =
    [
        .. Enum.GetValues<SettingGroup>().Except([SettingGroup.None, SettingGroup.Calibration]),
    ];

    private readonly Scratch folder = new();

    [Fact]
    public void Names_AreUnique()
    {
        Assert.Distinct(SettingTable.All.Select(row => row.Key));
        Assert.Distinct(
            FitRows.All.Select(row => row.Flag!).Concat(FitRows.All.Select(row => row.Alias).OfType<string>())
        );
        Assert.Distinct(FitRows.All.Select(row => row.Card ?? row.LibraryCard).OfType<string>());
    }

    [Fact]
    public void EachKey_SetsItsOwnValueAlone_AndChangesItsStepsFingerprint()
    {
        var defaults = new RunParameters();
        Assert.All(SettingTable.All, row =>
        {
            var value = Yaml(row, Sample(row, row.ValueOf(defaults)));
            var yaml = row.Key.Split('.').Reverse().Aggregate(value, (inner, name) => $"{{{name}: {inner}}}");
            var (read, ignored) = RunParameterFile.Read(folder.Write("p.yml", yaml));
            Assert.Empty(ignored);
            Assert.Equal(value, row.TextOf(read));

            var changed = SettingTable.All.Where(other => other.Differs(read, defaults)).ToArray();
            string[] expected = row.Key == FitRows.FixedRedshift.Key ? [FitRows.RedshiftRange.Key, row.Key] : [row.Key];
            Assert.Equal(expected, changed.Select(other => other.Key));
            Assert.Equal(
                changed.Select(other => other.Group).Intersect(Steps),
                Steps.Where(step => DigestOf(read, step) != DigestOf(defaults, step))
            );
        });
    }

    /// <summary>
    /// A setting in no fingerprint would leave stale results, unless it chooses steps or their inputs.
    /// </summary>
    [Fact]
    public void KeysInNoFingerprint_AreOnlyThese() =>
        Assert.Equal(
            [
                "filters",
                "is_parallel_field",
                "make_thumbnails",
                "only_preprocess",
                "grism_prep_args.reference_files",
                "grism_prep_args.segmentation_file",
                "grism_prep_args.catalog_file",
                "refine_with_fits",
                "run_extractions",
                "extract_args.maglim",
                "extract_args.ids",
                "extract_args.run_fit",
                "extract_args.products",
                "extract_args.MW_EBV",
                "fit_args.z",
            ],
            SettingTable
                .All.Where(row => row.Group == SettingGroup.None)
                .Select(row => row.Key)
                .Where(key => !key.StartsWith("parse_visits_args.", StringComparison.Ordinal))
        );

    [Fact]
    public void EachFlag_AgreesWithParamsAndTheHeader_AndChangesTheBatchsTerms()
    {
        var bare = new FitJob(new(folder.Root));
        Assert.All(FitRows.All, row =>
        {
            var texts = Sample(row, row.ValueOf(bare));
            var start =
                row == FitRows.WaveError ? bare with { Redshift = new() { Method = FitMethod.Calibrated } } : bare;
            string[] values = row.Kind.Shape switch
            {
                ValueShape.Switch => [],
                ValueShape.List => [string.Join(',', texts)],
                _ => texts,
            };
            var job = Parsed(start, [row.Flag!, .. values]);
            Assert.Equal(texts, ValueKind.Texts(row.ValueOf(job)));
            Assert.NotEqual(FitTerms.Of(start), FitTerms.Of(job));

            foreach (var key in new[] { row.Flag!.TrimStart('-'), row.Alias }.OfType<string>())
            {
                var file = folder.Write("p.yml", $"{key}: {Yaml(row, texts)}");
                Assert.Equal(FitTerms.Of(job), FitTerms.Of(Parsed(start, "--params", file)));
            }

            // A revision brings its own redshift, so the header does not hand a fixed one on.
            var header = new FitsHeader([ProductFolder.Signature, StoredOptions.Of(job).Card]);
            FitsFile.Write(folder["a_00001.row.fits"], [Hdu.Primary(header)], overwrite: true);
            var stored = StoredOptions.OfFit(folder.Root, "a_00001", StoredOptions.Of(bare));
            Assert.Equal(
                FitTerms.Of(row == FitRows.FixedRedshift ? bare : job),
                FitTerms.Of(stored.Complete(bare, new HashSet<string>()))
            );
        });
    }

    /// <summary>Both digests are release 0.2.0's own. A new row keeps them if it is marked as new.</summary>
    [Fact]
    public void Fingerprints_AreThoseOfTheEarlierRelease()
    {
        Assert.Equal("5cafd64a1d13697901c0d0b55e739ed3", DigestOf(new(), Steps));

        var call = "--method calibrated --z-range 1 2.5 --lines Ha,NII --no-corrections --stars --kernel square";
        var job = Parsed(new(new(folder.Root)), call.Split(' '));
        string[] parts = [.. EarlierFingerprint.PartsOf(job)];
        var noCalibration = Fingerprint.OfFiles(folder["CONF"], folder["templates"], folder["igm"], folder["filters"]);
        Assert.Equal("102e1d3d5c0147c7", Fingerprint.Of(["0.2.0", .. parts, noCalibration]));
        Assert.Equal(
            Fingerprint.Of([ProductFolder.Version, .. parts, Fingerprint.OfCalibration(job.Calibration)]),
            Fingerprint.OfJob(job)
        );
    }

    [Fact]
    public void Run_TakesTheOptionsOfFit_OverThoseOfItsFile()
    {
        using var field = new TinyField();
        File.WriteAllText(field["band.dat"], "12000 0\n12100 1\n15900 1\n16000 0\n");
        File.WriteAllText(field["fluxes.csv"], "id,filter,flux_uJy,error\n1,band.dat,14,3\n");
        File.WriteAllText(
            field["grizli.yml"],
            "fit_args: {method: grizli, zr: [0.8, 1.2], sys_err: 0.05, fcontam: 0.5}"
        );
        string[] call =
        [
            "run",
            field.Folder,
            .. "--ids 1,2 --no-figures --method calibrated --wave-error 0.2 --sys-err 0.04 --fwhm 900".Split(' '),
            .. "--ebv 0.01 --trace-shift --calibration".Split(' '),
            TinyField.CalibrationFolder,
            "--photometry",
            field["fluxes.csv"],
        ];
        var outcome = Outside.Grizli(call);
        Assert.True(outcome.ExitCode == 0, outcome.Error);

        var catalogue = Formats.Tables.TableFile.Read(field["Extractions/tiny_redshifts.fits"]);
        Assert.Equal(TinyField.Redshifts[0], catalogue["redshift"].ToDoubles()[0], 0.01);
        Assert.Equal(
            [false, true],
            catalogue["warnings"]
                .ToStrings()
                .Take(2)
                .Select(names => $"{names}".Contains("no_photometry", StringComparison.Ordinal))
        );

        // Each card that a row names has the row's value.
        var job = RunParameterFile.Read(field["grizli.yml"]).Parameters.Fit;
        job = Parsed(
            job,
            [.. call.SkipWhile(word => word != "--method").Except(["--calibration", TinyField.CalibrationFolder])]
        );
        Assert.Equal((0.04, 0.5), (job.Beams.SystematicError, job.Beams.ContaminationFactor));
        var header = ProductFolder.OurHeader(field["Extractions/tiny_00001.full.fits"])!;
        Assert.All(FitRows.All.Where(row => (row.Card ?? row.LibraryCard) is not null), row =>
            Assert.Equal(
                string.Concat(ValueKind.Texts(row.ValueOf(job))),
                header.Name((row.Card ?? row.LibraryCard)!) ?? "",
                ignoreCase: true
            )
        );

        Assert.Contains(
            "fit: up to date",
            Outside.Grizli(["stage", "fit", .. call[1..]]).Output,
            StringComparison.Ordinal
        );
    }

    [Fact]
    public void Run_WithoutCorrectionsInItsFile_RemakesTheModel()
    {
        using var field = new TinyField();
        File.WriteAllText(field["grizli.yml"], "calibration_args: {no_corrections: true}");
        Assert.Contains(
            RunStage.Model,
            field
                .Run(
                    new()
                    {
                        From = RunStage.Model,
                        To = RunStage.Fit,
                        Ids = [1],
                    }
                )
                .Worked
        );
        Assert.False(ProductFolder.OurHeader(field["Extractions/tiny_00001.full.fits"])!.GetBoolean("G_CORR"));
    }

    [Theory]
    [InlineData("--wave-error 0.2", "--wave-error needs --method calibrated")]
    [InlineData("--z 1 --z-range 1 2", "--z fixes the redshift, so --z-range cannot go with it")]
    [InlineData("--scale-photometry 1", "there is no photometry to scale the spectra to")]
    [InlineData("--photometry absent.csv", "--photometry absent.csv: no such file or folder")]
    public void Run_WithWrongOptionsOfFit_DoesNothing(string options, string message)
    {
        var outcome = Outside.Grizli(["run", folder.Root, .. options.Split(' ')]);
        Assert.Equal(2, outcome.ExitCode);
        Assert.Contains(message, outcome.Error, StringComparison.Ordinal);
        Assert.Empty(Directory.GetFileSystemEntries(folder.Root));
    }

    [Fact]
    public void Read_BothARedshiftAndARange_IsRefused() =>
        Assert.Contains(
            "fit_args.z fixes the redshift",
            Assert
                .Throws<InputException>(() =>
                    RunParameterFile.Read(folder.Write("p.yml", "fit_args: {z: 1, zr: [1, 2]}"))
                )
                .Message,
            StringComparison.Ordinal
        );

    public void Dispose() => folder.Dispose();

    private static string DigestOf(RunParameters parameters, params SettingGroup[] groups) =>
        Journal.DigestOf(SettingTable.Fingerprints(groups, parameters, File.ReadAllText));

    private static string Yaml(Setting row, string[] texts) => row.Kind.HasItems ? ValueKind.Yaml(texts) : texts[0];

    /// <summary>A job with some options, which go through the parser of the command line.</summary>
    private static FitJob Parsed(FitJob job, params string[] arguments)
    {
        var (flags, parameters, command) = (new FitFlags(FitRows.All), new ParamsOption(), new Command("fit"));
        Array.ForEach([parameters, .. flags.All], command.Add);
        var call = new RootCommand { command }.Parse(["fit", .. arguments]);
        Assert.Empty(call.Errors);
        return FitRows.Apply(job, flags.Given(parameters.Merge(call, flags.Aliases)));
    }

    /// <summary>The texts of a value that is not the default.</summary>
    private string[] Sample(Setting row, object? usual) =>
        row.Kind switch
        {
            { Choices: [_, ..] choices } =>
            [
                choices.Last(choice => ValueKind.Texts(usual) is not [var only] || only != choice),
            ],
            { Shape: ValueShape.Switch } => ValueKind.Texts(usual is false),
            { Shape: ValueShape.Number } => ["0.375"],
            { Shape: ValueShape.Path } => [folder.Write("given.txt", "some contents")],
            _ when row.Key.EndsWith("_files", StringComparison.Ordinal) => [folder.Write("given.txt", "some contents")],
            { Shape: ValueShape.Pair or ValueShape.List } => ["11", "13"],
            _ => ["11"],
        };
}
