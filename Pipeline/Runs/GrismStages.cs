using System.Globalization;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Exposures;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Mosaics;
using Grizli.Functional.Formats.Packs;
using Grizli.Functional.Formats.Products;
using Grizli.Functional.Formats.Tables;
using Grizli.Functional.Pipeline.Prep;
using Grizli.Functional.Pipeline.Surveys;
using static System.FormattableString;

namespace Grizli.Functional.Pipeline.Runs;

/// <summary>The stages from a catalogue and grism exposures to a fit of each chosen source.</summary>
internal sealed class GrismStages(FieldRun run)
{
    public const string ExtractStep = "extract ",
        FitStep = "fit ";

    private static readonly string[] Optics = StepKeys.Optics;

    /// <summary>The preprocessed grism exposures that are to be modelled.</summary>
    public string[] Exposures =>
        field ??= Array.FindAll(run.Files.Exposures, path =>
            DirectBand.Chips(path) is [var chip, ..]
            && DirectBand.Of(chip.Header).IsGrism
            && run.Parameters.Model.Grisms?.Intersect(
                    [chip.Identity.Grism, chip.Identity.Band],
                    StringComparer.OrdinalIgnoreCase
                )
                .Any() != false
        );

    private long[] Chosen => field ??= Choose(run);

    /// <summary>The chosen sources that get a beams file, and are fitted from it. Any others are only packed.</summary>
    private long[] Filed =>
        field ??=
            run.Products == ProductSet.All ? Chosen
            : run.Options.Products is null ? [.. Chosen.Intersect(run.Options.Ids)]
            : [];

    private FieldOptions Field =>
        new()
        {
            GroupName = run.Files.Root,
            Threads = run.Options.Threads,
            MaxMemory = run.Options.MaxMemory ?? Surveys.Allocation.AmpleMemory,
        };

    /// <summary>The models from which the beams are cut.</summary>
    private string[] Models => field ??= new RefinedModels(run, FirstModels).InUse;

    private string[] FirstModels
    {
        get
        {
            var models = Array.FindAll(run.Journal.OutputsOf("model"), IsModel);
            if (run.Journal.Find("model")?.Key is null || !Array.TrueForAll(models, File.Exists))
            {
                throw run.Files.Missing("whole model of this field", RunStage.Model);
            }

            return models;
        }
    }

    private FieldFit Fitting => field ??= new(run);

    private PackStage Packs => field ??= new(run, Fitting, Models, Field);

    private bool UsesPacks => run.Products != ProductSet.All || PackIndex.In(run.Layout.Extractions).Length > 0;

    /// <summary>The sources of the catalogue that the parameters ask for, by ascending id.</summary>
    public static long[] Choose(FieldRun run)
    {
        var (rows, wanted) = (Catalogue.Read(run.SourceCatalog).Rows, run.Parameters.Selection);
        if (wanted.Ids.Where(id => !rows.ContainsKey(id)).ToArray() is [_, ..] absent)
        {
            run.Fail($"{run.SourceCatalog}: it has no source {FieldWarnings.Listed(absent)}");
        }

        if (wanted.Magnitudes is not null && rows.Count > 0 && rows.Values.All(row => double.IsNaN(row.Mag)))
        {
            throw new InputException(
                run.SourceCatalog,
                "it has no magnitudes in a column MAG_AUTO or mag, so no source lies in the range; add them, or give --ids"
            );
        }

        return
        [
            .. rows.Where(row =>
                    row.Value.Mag >= wanted.Magnitudes?.Bright && row.Value.Mag <= wanted.Magnitudes?.Faint
                )
                .Select(row => row.Key)
                .Union(wanted.Ids.Where(rows.ContainsKey))
                .Order(),
        ];
    }

    /// <summary>Where our models go if <c>Prep</c> holds Python grizli's.</summary>
    public static string AsideFolder(FieldLayout layout) => Path.Combine(layout.Prep, "Models");

    public static bool IsModel(string path) => path.EndsWith(SavedModel.Ending, StringComparison.Ordinal);

    public static string FitStepOf(long id) => Step(FitStep, id);

    /// <summary>The beams file and the products that a journal has of a source.</summary>
    public static string[] FilesOf(Journal journal, long id) =>
        [.. journal.OutputsOf(Step(ExtractStep, id)), .. journal.OutputsOf(Step(FitStep, id))];

    public static long IdOf(JournalEntry entry) => long.Parse(entry.Step.Split(' ')[1], CultureInfo.InvariantCulture);

    /// <summary>
    /// The status of a run's fit of a beams file. Null if no run has fitted the file's current contents.
    /// </summary>
    public static WorkStatus? StandingOf(Journal journal, BatchItem item)
    {
        if (
            item is not { Id: { } id, Files: [var beams] }
            || journal.Find(Step(FitStep, id)) is not { } fit
            || !journal.OutputsOf(Step(ExtractStep, id)).Contains(Path.GetFullPath(beams))
        )
        {
            return null;
        }

        if (fit.Failure is { } cause)
        {
            return new(item.Name, WorkState.Failed, cause);
        }

        var isDone =
            fit.Key?.StartsWith(journal.Digest(beams), StringComparison.Ordinal) == true
            && fit.Outputs.All(journal.IsWhole);
        return isDone ? new(item.Name, WorkState.Done) : null;
    }

    public void Model()
    {
        var settings = run.Parameters.Model;
        var field = Field with
        {
            References = settings.Given.References ?? OwnMosaics(),
            ReferenceFilters = settings.References.ByGrism(),
            Segmentation = settings.Given.Segmentation ?? run.Files.Segmentation,
            Catalog = run.SourceCatalog,
        };
        var copies = new CorrectedCopies(run, Exposures);
        var remeasuresSky = settings.RemeasureSky && !settings.SubtractMedianFilter;
        if (remeasuresSky && copies.AnyIsUndone())
        {
            run.Begin("model");
        }

        run.Step(
            "model",
            run.Key(
                [SettingGroup.Model],
                [.. Exposures, .. field.References, field.Segmentation, field.Catalog],
                run.Calibrated(Optics)
            ),
            () =>
            {
                run.Journal.Retire(RefinedModels.Step);
                var sky = new ModelledSky(run.Calibration);
                copies.Restore();
                var outcome = new ModelStage(run.Calibration, field, ModelFolder())
                {
                    First = settings.First,
                    Refine = settings.Refine,
                    EdgeMask = settings.MaskMosaicEdges ? new() : null,
                    DownweightsUnknownLight = settings.DownweightUnknownLight,
                    MedianFilter = settings.SubtractMedianFilter ? settings.MedianFilter : null,
                    ApplyOffsets = settings.ApplyOffsets,
                    CorrectSky = remeasuresSky ? sky.Subtract : null,
                    OffsetMeasured = run.Say,
                    Figures = run.Options.Figures,
                    Overwrite = run.Options.Overwrite,
                    Loaded = group =>
                        run.Say(
                            Invariant(
                                $"{group.Sources.Count} sources in {string.Join(" and ", group.Grisms.Select(band => Invariant($"{band.Value} {band.Key}")))} exposures"
                            )
                        ),
                    Measured = (pass, chi2) =>
                        run.Say(
                            Invariant(
                                $"{(pass == 0 ? "first model" : Invariant($"pass {pass}"))}, chi2 per pixel {chi2:F4}"
                            )
                        ),
                }.Run(Exposures, run.Cancellation);
                copies.Correct(sky);
                var unknown = outcome.Group.Members.Average(member => ModelCards.UnknownShare(member.Chip.Header));
                if (unknown >= 0.0005)
                {
                    run.Say(
                        Invariant($"{100 * unknown:F1}% of the pixels lose weight to light from beyond the mosaic")
                    );
                }

                return new(
                    outcome.Figure is { } figure ? [.. outcome.Files, figure] : outcome.Files,
                    [.. outcome.Group.Warnings.Select(warning => warning.ToString())],
                    []
                );
            },
            draws: true
        );
    }

    /// <summary>Makes the refined models if the parameters ask for them, and otherwise removes any.</summary>
    public void Refine()
    {
        if (run.Parameters.RefineWithFits)
        {
            new RefinedModels(run, FirstModels).Make(Field);
            return;
        }

        run.Journal.Retire(RefinedModels.Step);
        if (run.Options.To == RunStage.Refine)
        {
            run.Say("skipped, as refine_with_fits is not true");
        }
    }

    /// <summary>
    /// Extracts the chosen sources. Earlier extractions from the same model are kept; those from another model are
    /// removed, with their fits.
    /// </summary>
    public void Extract()
    {
        var (models, key) = (Models, RemoveOutdatedBeams());
        if (UsesPacks)
        {
            Packs.RemoveOutdated(Chosen);
        }

        if (run.Products != ProductSet.All && Filed.Length == 0)
        {
            run.Say("the beams are cut in memory, as they are fitted");
            return;
        }

        Each(
            ExtractStep,
            Filed,
            _ => key,
            draws: false,
            wanted =>
            {
                var group = ExtractStage.Open(models, run.Calibration, Field);
                var stage = new ExtractStage(run.Layout.Extractions)
                {
                    Cutouts = run.Parameters.Cutouts,
                    Overwrite = run.Options.Overwrite,
                };
                var sources = group.Sources.ToDictionary(source => source.Id);
                return stage
                    .Run(group, wanted.Where(sources.ContainsKey).Select(id => sources[id]))
                    .Select(result => new ExtractedFiles(
                        result.Source.Id,
                        result.File is { } file ? [file] : [],
                        result.Error
                    ))
                    .Concat(
                        wanted.Where(id => !sources.ContainsKey(id)).Select(id => new ExtractedFiles(id, [], null))
                    );
            }
        );
        long[] bare = [.. Filed.Where(id => run.Journal.Find(Step(ExtractStep, id)) is { Key: not null, Outputs: [] })];
        FieldFit.SayBare(run, bare);
    }

    public void Fit()
    {
        if (Filed.Length > 0 && run.Journal.Starting(ExtractStep).Length == 0)
        {
            throw new InputException(
                run.Layout.Extractions,
                "nothing has been extracted; the stage extract comes first"
            );
        }

        if (run.Products != ProductSet.All)
        {
            RemoveOutdatedBeams();
        }

        Fitting.Announce();
        if (UsesPacks)
        {
            Packs.RemoveOutdated(Chosen);
        }

        FitFiles();
        if (run.Products != ProductSet.All)
        {
            Packs.Fit(Chosen);
        }
    }

    /// <summary>Removes the beams files that this run would not make and does not replace, with their fits.</summary>
    /// <returns>The key of the beams files that this run makes.</returns>
    private string RemoveOutdatedBeams()
    {
        var origin = run.Key([], Models);
        var key = $"{origin} {run.Key([SettingGroup.Extract], [], run.Calibrated(Optics))}";
        var (chosen, filed) = (Chosen.ToHashSet(), Filed.ToHashSet());
        void RemoveBeams(Func<JournalEntry, bool> isOutdated, string why) =>
            Remove(
                [.. run.Journal.Starting(ExtractStep).Where(isOutdated).Select(IdOf)],
                [ExtractStep, FitStep],
                "the beams and fits",
                why
            );
        RemoveBeams(
            entry => !chosen.Contains(IdOf(entry)) && entry.Key?.StartsWith(origin, StringComparison.Ordinal) != true,
            "they came from an earlier model, and this run does not choose them"
        );
        RemoveBeams(
            entry => chosen.Contains(IdOf(entry)) && !filed.Contains(IdOf(entry)) && entry.Key != key,
            "they came from an earlier model or other settings, and this run only packs them"
        );
        return key;
    }

    /// <summary>Fits the sources that have a beams file, and writes their products.</summary>
    private void FitFiles()
    {
        var beams = run
            .Journal.Starting(ExtractStep)
            .Where(entry => entry is { Key: not null, Outputs: [_] })
            .ToDictionary(IdOf, entry => run.Journal.OutputsOf(entry.Step)[0]);

        // A fit whose beams have since changed must not reach the catalogue. A fit whose beams were only deleted, to
        // save space, may.
        var outdated = run
            .Journal.Starting(FitStep)
            .Where(entry =>
                !beams.TryGetValue(IdOf(entry), out var file)
                || (
                    Array.BinarySearch(Filed, IdOf(entry)) < 0
                    && entry.Key?.StartsWith(run.Journal.Digest(file), StringComparison.Ordinal) != true
                )
            );
        Remove([.. outdated.Select(IdOf)], [FitStep], "the fits", "their beams have changed");

        var settings = Fitting.Key;
        double? Corrected(long id) =>
            Fitting.Corrected(
                beams.TryGetValue(id, out var file) && File.Exists(file) ? new("", [file]) : Fitting.ItemOf(id)
            );
        bool HasOtherRevision(long id) =>
            FittedHeader(id) is { } header && header.GetDouble(Provenance.Revised) != Corrected(id);
        var superseded = Chosen
            .Except(Filed)
            .Where(id =>
                run.Journal.Find(Step(FitStep, id)) is { } entry
                && (entry.Key?.EndsWith(settings, StringComparison.Ordinal) != true || HasOtherRevision(id))
            );
        Remove([.. superseded], [FitStep], "the fits", "they had other settings, and this run only packs them");

        var ids = Array.FindAll(Filed, beams.ContainsKey);
        Array.ForEach(Array.FindAll(ids, HasOtherRevision), id => run.Begin(Step(FitStep, id)));
        var fitted = run.Products == ProductSet.All ? ids : Chosen;
        if (Array.FindAll(fitted, id => Corrected(id) is not null) is [_, ..] revised)
        {
            run.Say(
                $"keeping to the corrected redshift of {TablePrinter.Counted(revised.Length, "source")}: {FieldWarnings.Listed(revised)}"
            );
        }

        if (run.Products != ProductSet.All && ids.Length == 0)
        {
            return;
        }

        Each(
            FitStep,
            ids,
            id => $"{run.Journal.Digest(beams[id])} {settings}",
            draws: true,
            wanted =>
            {
                BatchRecord.Forget(run.Layout.Extractions, sources => UsesPacks && sources.Key == Packs.Key);
                return Fitting
                    .Batch.Run([.. wanted.Select(id => beams[id])])
                    .Zip(wanted, (outcome, id) =>
                        new ExtractedFiles(id, (outcome as FitSummary)?.Products ?? [], (outcome as FitFailure)?.Error)
                    );
            }
        );
    }

    private static string Step(string kind, long id) => Invariant($"{kind}{id}");

    /// <summary>The run's mosaic of each filter, or its combined ones if there are no others.</summary>
    private string[] OwnMosaics()
    {
        var mosaics = run.Files.Mosaics.ToLookup(mosaic => mosaic.IsCombined, mosaic => mosaic.Path);
        return [.. mosaics[false].Any() ? mosaics[false] : mosaics[true]];
    }

    /// <summary>The primary header of a source's row, if it has one.</summary>
    private FitsHeader? FittedHeader(long id) =>
        Array.Find(run.Journal.OutputsOf(Step(FitStep, id)), ResultStages.IsRow) is { } row
            ? ProductFolder.OurHeader(row)
            : null;

    /// <summary>Removes the given steps' products for the given sources, with a warning.</summary>
    private void Remove(long[] ids, string[] kinds, string what, string why)
    {
        string[] FilesOf(long id) =>
            [.. kinds.SelectMany(kind => run.Journal.OutputsOf(Step(kind, id))).Where(File.Exists)];
        long[] losers = [.. ids.Where(id => FilesOf(id).Length > 0).Order()];

        // An edited file stops the stage before anything is removed.
        run.Journal.Release([.. ids.SelectMany(FilesOf)]);
        foreach (var step in ids.SelectMany(id => kinds.Reverse().Select(kind => Step(kind, id))))
        {
            run.Journal.Retire(step);
        }

        if (losers.Length > 0)
        {
            run.Warn(
                $"removed {what} of {TablePrinter.Counted(losers.Length, "source")} ({FieldWarnings.Listed(losers)}): {why}. "
                    + "A run that chooses them makes them again, with any corrected redshifts"
            );
        }
    }

    /// <summary>
    /// The folder for models: <c>Prep</c>, or <c>Prep/Models</c> so as to leave Python grizli's models untouched.
    /// </summary>
    private string ModelFolder() =>
        run.Options.Overwrite
        || PrepFiles
            .In(run.Layout.Prep)
            .Where(IsModel)
            .Select(path => Path.GetFullPath(path))
            .Except(run.Journal.OutputsOf("model"))
            .All(ProductFolder.IsOurs)
            ? run.Layout.Prep
            : AsideFolder(run.Layout);

    /// <summary>
    /// Runs a step for each source that is not up to date. A source that fails is tried again by the next run.
    /// </summary>
    private void Each(
        string kind,
        long[] ids,
        Func<long, string> key,
        bool draws,
        Func<long[], IEnumerable<ExtractedFiles>> work
    )
    {
        var (clock, done) = (System.Diagnostics.Stopwatch.StartNew(), 0);
        var wanted = Array.FindAll(ids, id =>
            !run.Journal.IsCurrent(Step(kind, id), key(id), draws && run.Options.Figures)
        );
        run.Journal.Release([.. wanted.SelectMany(id => run.Journal.OutputsOf(Step(kind, id)))]);
        Array.ForEach(wanted, id => run.Begin(Step(kind, id)));
        foreach (var made in wanted.Length > 0 ? work(wanted) : [])
        {
            if (made.Error is null)
            {
                // A fit's products get no digest for detecting edits, since grizli fit writes them too.
                run.Journal.Seal(kind == ExtractStep ? made.Files : []);
                run.Journal.End(
                    Step(kind, made.Id),
                    key(made.Id),
                    run.Options.Figures,
                    new StepResult(made.Files, [], [])
                );
            }
            else
            {
                run.Journal.Fail(Step(kind, made.Id), made.Error);
                run.Fail(made.Error);
            }

            run.Count(++done, wanted.Length);
        }

        FieldFit.SayDone(run, wanted.Length, ids.Length, clock.Elapsed);
    }

    private sealed record ExtractedFiles(long Id, IReadOnlyList<string> Files, string? Error);
}
