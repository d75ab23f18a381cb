using Grizli.Functional.Core;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Packs;
using Grizli.Functional.Pipeline.Runs;

namespace Grizli.Functional.Pipeline;

/// <summary>Reduces a field from its raw exposures to its catalogue of redshifts, with no network.</summary>
public static class FieldPipeline
{
    /// <summary>
    /// Runs the steps that are missing, or whose inputs or settings have changed. After any interruption, it may simply
    /// be called again.
    /// </summary>
    /// <param name="field">The folder that holds <c>RAW</c>.</param>
    /// <param name="options">The run's options; by default, those of <c>grizli run</c>.</param>
    /// <param name="progress">Receives an event for each step.</param>
    /// <param name="cancellation">Stops the run between two parts of a step.</param>
    /// <exception cref="IOException">An input cannot be used, or an output cannot be written.</exception>
    /// <exception cref="ArgumentException">An option or a parameter is invalid.</exception>
    public static RunResult Run(
        string field,
        RunOptions? options = null,
        IProgress<RunEvent>? progress = null,
        CancellationToken cancellation = default
    )
    {
        ArgumentException.ThrowIfNullOrEmpty(field);
        options ??= new();
        var layout = new FieldLayout(field);
        var file = ParameterFileOf(layout, options);
        var (parameters, ignored) = Read(file, options);
        parameters = GivenSources.Apply(parameters, options, layout);
        var (last, reason) = options.To is { } to ? (to, null) : parameters.Last;
        if (options.Shard is not null)
        {
            RequirePacks(options, parameters);
            (last, reason) =
                last > RunStage.Fit
                    ? (RunStage.Fit, "it is a shard; a run without --shard gathers the fits of all")
                    : (last, reason);
        }

        if (last < options.From)
        {
            throw new ArgumentException(
                $"the run would end with {Name(last)}{(reason is null ? "" : $", as {reason}")}, and so cannot start from {Name(options.From)}"
            );
        }

        if (ignored.Count > 0)
        {
            progress?.Report(
                new(options.From, RunEventKind.Warning, $"{file}: these keys are ignored: {string.Join(", ", ignored)}")
            );
        }

        RequireExposures(layout, options.From);
        using var run = new FieldRun(layout, parameters, options, progress, cancellation);
        var (exposures, imaging, grisms, results) = (
            new ExposureStages(run),
            new ImagingStages(run),
            new GrismStages(run),
            new ResultStages(run)
        );
        (RunStage Stage, Action Work)[] stages =
        [
            (RunStage.Visits, exposures.ListVisits),
            (RunStage.Preprocess, exposures.Prepare),
            (RunStage.Align, exposures.Align),
            (RunStage.Mosaic, imaging.Mosaics),
            (RunStage.Catalog, imaging.Catalog),
            (RunStage.Psf, imaging.Psfs),
            (RunStage.Pictures, imaging.Pictures),
            (RunStage.Model, grisms.Model),
            (RunStage.Refine, grisms.Refine),
            (RunStage.Extract, grisms.Extract),
            (RunStage.Fit, grisms.Fit),
            (RunStage.Gather, results.Catalog),
            (RunStage.Report, results.Page),
        ];
        run.Do(options.From, () => EarlierRelease.TakeOver(run));
        run.Do(RunStage.Catalog, imaging.MeasureGivenMap);
        if (options.From is > RunStage.Catalog and <= RunStage.Model)
        {
            run.Do(RunStage.Catalog, imaging.MeasureEditedMap);
        }

        foreach (var (stage, work) in stages.Where(step => step.Stage >= options.From && step.Stage <= last))
        {
            run.Stage = stage;
            if (stage >= RunStage.Model && grisms.Exposures.Length == 0)
            {
                (last, reason) = (RunStage.Pictures, "the field has no grism exposure to model");
                break;
            }

            if (stage is >= RunStage.Mosaic and <= RunStage.Pictures && imaging.HasOnlyGivenImages)
            {
                run.Say("skipped, as the mosaic is given and the field has no direct exposure");
                continue;
            }

            run.Do(stage, work);
        }

        if (reason is not null)
        {
            run.Say($"the run ends here, as {reason}");
        }

        string? Product(RunStage stage) => last >= stage ? run.Journal.OutputsOf(Name(stage)).FirstOrDefault() : null;
        return new(run.Files.Root)
        {
            Worked = run.Worked,
            Redshifts = Product(RunStage.Gather),
            Report = Product(RunStage.Report),
            Warnings = run.Warnings,
            Failures = run.Failures,
            UsedDefaultMethod = !parameters.NamesMethod && options.From <= RunStage.Fit && last >= RunStage.Fit,
        };
    }

    /// <summary>
    /// Adds sources of known spectrum to a modelled field, in memory, and takes them through its stages, as
    /// <c>grizli inject</c> does. The tables are also written to <see cref="InjectionOptions.OutputFolder"/>.
    /// </summary>
    /// <param name="field">The folder of a field that has been run as far as its model.</param>
    /// <param name="options">What to inject.</param>
    /// <param name="cancellation">Stops the injection.</param>
    /// <exception cref="IOException">The field cannot be used, or a result cannot be written.</exception>
    /// <exception cref="ArgumentException">An option or a parameter is invalid.</exception>
    public static InjectionRecovery Inject(
        string field,
        InjectionOptions? options = null,
        CancellationToken cancellation = default
    )
    {
        ArgumentException.ThrowIfNullOrEmpty(field);
        options ??= new();
        var warnings = new System.Collections.Concurrent.ConcurrentQueue<string>();
        var result = new Injections.FieldInjection(options, _ => { }, warnings.Enqueue).Run(field, cancellation);
        return new(result, options.Seed, [.. warnings]);
    }

    /// <summary>
    /// Writes a commented file of the default parameters, with the calibrated method. In the folder of a field that has
    /// fits, the file has their method instead, so that they stay up to date.
    /// </summary>
    /// <param name="path">The file to write. A run reads <c>grizli.yml</c> in its field's folder.</param>
    /// <param name="overwrite">Whether a file that is there may be replaced.</param>
    public static void WriteParameters(string path, bool overwrite = false) =>
        TextFile.Write(
            path,
            writer =>
                writer.Write(string.Concat(RunParameterFile.Defaults(MethodFor(path)).Select(line => line + "\n"))),
            overwrite
        );

    internal static string Name(RunStage stage) => stage.ToString().ToLowerInvariant();

    /// <summary>Whether a run packs its fits and goes on to gather them, so that shards can share its sources.</summary>
    internal static bool CanShard(string field, RunOptions options)
    {
        var (parameters, _) = Read(ParameterFileOf(new(field), options), options);
        return (options.Products ?? parameters.Products) != ProductSet.All
            && options.From <= RunStage.Fit
            && (options.To ?? parameters.Last.Stage) >= RunStage.Gather;
    }

    internal static string? ParameterFileOf(FieldLayout layout, RunOptions options) =>
        options.ParameterFile
        ?? (Path.Combine(layout.Folder, RunParameterFile.Name) is var own && File.Exists(own) ? own : null);

    /// <summary>The method of the fits beside a parameter file; the calibrated one if there are none.</summary>
    private static FitMethod MethodFor(string path)
    {
        var extractions = new FieldLayout(Path.GetDirectoryName(Path.GetFullPath(path))!).Extractions;
        var method = PrepFiles
            .In(extractions)
            .Where(ResultStages.IsRow)
            .Order(StringComparer.Ordinal)
            .Select(row => Formats.Products.ProductFolder.OurHeader(row)?.GetString(FitRows.Method.LibraryCard!))
            .FirstOrDefault(name => name is not null);
        if (
            method is null
            && new PackIndex(PackIndex.In(extractions).Take(1), _ => { }).Fitted.FirstOrDefault() is { } packed
        )
        {
            return new StoredOptions(packed.Origin!.Options).Method;
        }

        return Enum.TryParse<FitMethod>(method, ignoreCase: true, out var earlier) ? earlier : FitMethod.Calibrated;
    }

    private static void RequirePacks(RunOptions options, RunParameters parameters)
    {
        if ((options.Products ?? parameters.Products) == ProductSet.All)
        {
            throw new ArgumentException(
                "--shard needs --products none or secure; for all, run to the stage extract, and shard grizli fit"
            );
        }
    }

    private static void RequireExposures(FieldLayout layout, RunStage first)
    {
        if (!Directory.Exists(layout.Folder))
        {
            throw new InputException(layout.Folder, "no such folder");
        }

        if (first <= RunStage.Align && layout.Exposures.Length == 0)
        {
            var state =
                !Directory.Exists(layout.Raw) ? "no such folder"
                : Directory.EnumerateFileSystemEntries(layout.Raw).Any() ? "it holds no exposure"
                : "it is empty";
            throw new InputException(
                layout.Raw,
                $"{state}; put the field's *_flt.fits, *_flc.fits, *_rate.fits or *_cal.asdf there, or run grizli fetch"
                    + (
                        FieldLayout.ExposuresIn(layout.Prep).Length > 0
                            ? ". To use the exposures in Prep as they are, give --from model"
                            : ""
                    )
            );
        }
    }

    /// <summary>A parameter file's fit settings, overridden by the caller's calibration and flags.</summary>
    private static FitJob Overruled(FitJob job, RunOptions options)
    {
        var (ofFile, ofCaller) = (job.Calibration, options.Calibration ?? Calibration.FromEnvironment());
        job = job with { Calibration = ofCaller };
        if (!ofFile.ApplyCorrections || ofFile.SensitivityFile is not null || ofFile.PsfModel is not null)
        {
            job = job.Recalibrated(
                corrects: ofCaller.ApplyCorrections && ofFile.ApplyCorrections,
                sensitivity: ofCaller.SensitivityFile ?? ofFile.SensitivityFile,
                psf: ofCaller.PsfModel ?? ofFile.PsfModel
            );
        }

        return options.FitFlags is { } flags ? FitRows.Apply(job, flags) : job;
    }

    /// <summary>
    /// A parameter file's settings, overruled by the options, and the keys of the file that are ignored.
    /// </summary>
    internal static (RunParameters, IReadOnlyList<string>) Read(string? file, RunOptions options)
    {
        Check.positive("the number of threads", options.Threads);
        try
        {
            var (parameters, ignored) = file is null ? (new(), []) : RunParameterFile.Read(file);
            parameters = parameters with
            {
                Fit = Overruled(parameters.Fit, options),
                FieldPhotometry = parameters.FieldPhotometry || options.FieldPhotometry,
                NamesMethod = parameters.NamesMethod || options.FitFlags?.ContainsKey(FitRows.Method.Flag!) == true,
            };
            var given = parameters.Selection;
            var selection =
                options.Ids.Count > 0 || options.MagRange is not null ? new(options.Ids, options.MagRange)
                : given.Ids.Count > 0 ? given with { Magnitudes = null }
                : given;
            if (selection.Magnitudes?.Bright > selection.Magnitudes?.Faint)
            {
                throw new ArgumentException("the magnitudes to extract must go from bright to faint");
            }

            // Validate the fit's settings now; otherwise an error would show only after all the earlier stages.
            Check.notNegative("E(B−V)", options.Ebv ?? parameters.Ebv);
            parameters.Fit.Redshift.ToSettings(parameters.Fit.Beams);
            parameters.Fit.Extras.Validate(parameters.FieldPhotometry);
            Maps.check(parameters.Fit.Maps.Rules);
            return (parameters with { Selection = selection }, ignored);
        }
        catch (InputException error)
        {
            throw new ArgumentException(error.Message, error);
        }
    }
}
