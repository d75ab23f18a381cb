using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Tables;
using Grizli.Functional.Pipeline;
using Grizli.Functional.Pipeline.Surveys;
using Grizli.Functional.Tests.Cli;
using Grizli.Functional.Tests.Surveys;

namespace Grizli.Functional.Tests.Runs;

public class UpToDateTests
{
    [Fact]
    public void Status_AfterARun_FollowsTheFieldsJournal()
    {
        using var field = new TinyField();
        Assert.Equal((3, 0, 0), SmallSurvey.Status(field.Folder));

        File.Delete(field["Extractions/tiny_00001.1D.fits"]);
        FitsFile.Write(field["Extractions/tiny_00002.1D.fits"], [Hdu.Primary(FitsHeader.Empty)], overwrite: true);
        Assert.Single(field.Run(new() { Ids = [2], Ebv = 0.1 }).Failures);
        using var running = new Pipeline.Runs.Journal(field.Folder);
        var standings = BatchRecord.Read(field["Extractions"]).Statuses(field["Extractions"], 1);
        Assert.Equal([WorkState.Waiting, WorkState.Failed, WorkState.Done], standings.Select(one => one.State));
        Assert.Contains("tiny_00002.1D.fits", standings[1].Cause, StringComparison.Ordinal);
    }

    [Fact]
    public void Revise_AfterARun_TakesItsOptionsAndUpdatesItsCatalogue()
    {
        using var field = new TinyField();
        File.WriteAllText(field["mine.yml"], "fit_args: {method: calibrated, zr: [0.8, 1.0], sys_err: 0.05}");
        var options = new RunOptions { ParameterFile = field["mine.yml"], Ids = [1] };
        field.Run(options);
        File.WriteAllText(field["grades.csv"], "id,z_corrected\n1,1.6\n");
        Assert.True(
            FitCall.Run(field.Folder, "--revise", field["grades.csv"], "--no-figures").Only.ContainsKey("odds")
        );
        Assert.Equal(1.6, TableFile.Read(field["Extractions/tiny_redshifts.fits"])["redshift"].ToDoubles()[0], 0.03);
        Assert.Equal(
            0.05,
            Formats.Products.ProductFolder.OurHeader(field["Extractions/tiny_00001.row.fits"])!.GetDouble("G_SYSERR")
        );
        Assert.Empty(field.Run(options).Worked);
    }

    [Fact]
    public void Revise_AfterABatch_TakesItsOptionsAndUpdatesWhatWasGathered()
    {
        using var survey = new SmallSurvey(2);
        string[] options = ["--lines", "OIII,Hb", "--z-range", "2", "2.3", "--map-size", "3"];
        survey.Fit(options);
        Assert.Equal(0, Outside.Grizli("gather", survey.Products, "--out", survey["all.fits"]).ExitCode);
        File.WriteAllText(survey["z.csv"], "root,id,z\ndeep_00,1,2.13\n");
        Assert.Equal(
            ["Hb", "OIII"],
            survey.Fit("--revise", survey["z.csv"]).Only["lines"]!
                .AsObject()
                .Select(line => line.Key)
                .Order(StringComparer.Ordinal)
        );
        Assert.Equal([2.13, double.NaN], GatheredCatalogue.ReadUnedited(survey["all.fits"])!["z_revised"].ToDoubles());
        Assert.All(survey.Fit(options).Lines, line => Assert.True(line.ContainsKey("skipped")));
    }

    [Fact]
    public void StoredOptions_GiveBackTheJob_ButForWhatIsGiven()
    {
        using var folder = new Scratch();
        var (bare, path) = (new FitJob(new(folder.Root)), folder.Write("año's.csv", "z,pz"));
        var job = new FitJob(new(folder.Root) { ApplyCorrections = false, SensitivityFile = path })
        {
            Redshift = new()
            {
                Method = FitMethod.Calibrated,
                WavelengthError = 0.3,
                Range = (1, 2),
                Steps = (0.01, 0.001),
                Fwhm = 700,
                LineNames = ["+NII"],
                BadAngleThreshold = 0,
            },
            Beams = new()
            {
                ContaminationFactor = 1,
                SystematicError = 0,
                MinMask = 0.1,
                MinSensitivity = 0.2,
                ConfigurationPath = path,
                RestoreMedianFilter = true,
            },
            Extras = new()
            {
                PhotometryPath = path,
                PriorPath = path,
                ScaleOrder = 1,
                Stars = true,
                TraceShift = true,
                LineWidth = true,
            },
            Maps = new()
            {
                PixelScale = 0.05,
                Size = 2,
                Pixfrac = 1,
                Kernel = DrizzleKernel.Square,
                RowOffset = 1,
            },
            TemplatePath = path,
            LineTemplatePath = path,
            AsPoint = true,
        };
        FitsFile.Write(
            folder["a_00001.row.fits"],
            [Hdu.Primary(new([Formats.Products.ProductFolder.Signature, StoredOptions.Of(job).Card]))]
        );
        var stored = StoredOptions.OfFit(folder.Root, "a_00001", StoredOptions.Of(bare));
        Assert.Equal(Fingerprint.OfJob(job), Fingerprint.OfJob(stored.Complete(bare, new HashSet<string>())));
        Assert.Equal(FitMethod.Grizli, stored.Complete(bare, new HashSet<string> { "--method" }).Redshift.Method);
        File.Delete(path);
        Assert.Contains(
            "the first fit had it",
            Assert.ThrowsAny<IOException>(() => stored.Complete(bare, new HashSet<string>())).Message,
            StringComparison.Ordinal
        );
    }

    [Fact]
    public void StoredOptions_OfEarlierRelease_ComeFromTheOtherCards()
    {
        using var field = new TinyField();
        File.WriteAllText(
            field["grizli.yml"],
            "fit_args: {method: calibrated, zr: [0.8, 1.0], fcontam: 0.7, pline: {size: 3}}"
        );
        field.Run(
            new()
            {
                Ids = [1],
                From = RunStage.Fit,
                To = RunStage.Fit,
            }
        );
        new EditedFits(field["Extractions/tiny_00001.full.fits"])
            .Headers(hdu => hdu.Header.Without("G_OPTS"))
            .Save(field["old/a_00001.full.fits"]);
        var bare = new FitJob(Ideal.NoCalibration);
        var job = StoredOptions
            .OfFit(field["old"], "a_00001", StoredOptions.Of(bare))
            .Complete(bare, new HashSet<string>());
        Assert.Equal(
            (FitMethod.Calibrated, 0.7, 3.0),
            (job.Redshift.Method, job.Beams.ContaminationFactor, job.Maps.Size)
        );
        Assert.Null(job.TemplatePath);
        Assert.Equal(TinyField.CalibrationFolder, job.Calibration.Root);
    }
}
