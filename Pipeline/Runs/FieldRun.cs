using System.Diagnostics;
using Grizli.Functional.Formats;
using Grizli.Functional.Pipeline.Imaging;
using Grizli.Functional.Pipeline.Prep;
using static System.FormattableString;

namespace Grizli.Functional.Pipeline.Runs;

/// <summary>What the stages of one run share: the field, its journal and its log.</summary>
internal sealed class FieldRun : IDisposable
{
    private readonly IProgress<RunEvent>? progress;
    private readonly Lock gate = new();
    private readonly List<string> warnings = [],
        failures = [];
    private readonly HashSet<string> complaints = [];
    private readonly SortedSet<RunStage> worked = [];
    private StreamWriter log;

    public FieldRun(
        FieldLayout layout,
        RunParameters parameters,
        RunOptions options,
        IProgress<RunEvent>? progress,
        CancellationToken cancellation
    )
    {
        (Layout, Parameters, Options, this.progress, Cancellation) = (
            layout,
            parameters,
            options,
            progress,
            cancellation
        );
        Calibration = parameters.Fit.Calibration;
        Files = new(layout, options.From, parameters.Catalog.DetectionFilter.ToLowerInvariant());
        Journal = new(layout.Folder, waits: options.Shard is not null) { LosingEdit = LosingEdit };
        Keys = new(Journal, Files.Root, parameters);
        try
        {
            log = new(Path.Combine(layout.Folder, "grizli.log"), append: true) { AutoFlush = true };
        }
        catch
        {
            Journal.Dispose();
            throw;
        }

        // Other shards may be writing their files.
        if (Journal.WasInterrupted && options.Shard is null)
        {
            Array.ForEach([layout.Prep, layout.Extractions], AtomicFile.RemoveLeftovers);
        }
    }

    public FieldLayout Layout { get; }

    public PrepFiles Files { get; }

    /// <summary>The catalogue of the sources that the grism stages work on: the user's, or else the run's.</summary>
    public string SourceCatalog => Parameters.Model.Given.Catalog ?? Files.Catalog;

    public RunParameters Parameters { get; }

    public RunOptions Options { get; }

    public Calibration Calibration { get; }

    public Journal Journal { get; }

    public StepKeys Keys { get; }

    /// <summary>Which sources get files of their own.</summary>
    public ProductSet Products => Options.Products ?? Parameters.Products;

    public CancellationToken Cancellation { get; }

    public ImagingJob ImagingJob =>
        new(Files.Root, Layout.Prep, Calibration) { Threads = Options.Threads, Cancellation = Cancellation };

    /// <summary>The stage that is running.</summary>
    public RunStage Stage { get; set; }

    public IReadOnlyList<string> Warnings => warnings;

    public IReadOnlyList<string> Failures => failures;

    /// <summary>The stages that had something to do.</summary>
    public IReadOnlyList<RunStage> Worked => [.. worked];

    public void Say(string text) => Tell(new(Stage, RunEventKind.Note, text));

    public void Warn(string text) => Tell(new(Stage, RunEventKind.Warning, text));

    public void Fail(string text) => Tell(new(Stage, RunEventKind.Failure, text));

    /// <inheritdoc cref="StepKeys.Key"/>
    public string Key(SettingGroup[] groups, IEnumerable<string> inputs, params IEnumerable<string> facts) =>
        Keys.Key(groups, inputs, facts);

    /// <inheritdoc cref="StepKeys.Calibrated"/>
    public string Calibrated(params string[] patterns) => Keys.Calibrated(patterns);

    /// <summary>Runs a step unless it is up to date. Its warnings are reported either way.</summary>
    public void Step(
        string name,
        string key,
        Func<StepResult> work,
        bool draws = false,
        string[]? changesInPlace = null
    )
    {
        Cancellation.ThrowIfCancellationRequested();
        var (isCurrent, clock) = (Journal.IsCurrent(name, key, draws && Options.Figures), Stopwatch.StartNew());
        if (!isCurrent)
        {
            Begin(name);

            // A file that is changed in place keeps the user's edits, and so stays known as edited.
            var unedited = Array.FindAll(changesInPlace ?? [], file => !Journal.IsEdited(file));
            Journal.Release(unedited);
            StepResult? result = null;
            try
            {
                result = work();
            }
            finally
            {
                Journal.Seal([.. unedited, .. result?.Written ?? Journal.OutputsOf(name)]);
            }

            Journal.End(name, key, Options.Figures, result);
        }

        Array.ForEach(Journal.Find(name)!.Warnings, Warn);
        var part = name.Split(' ', 2) is [_, var rest] ? rest + ": " : "";
        Say(
            part
                + (
                    isCurrent
                        ? "up to date"
                        : Invariant(
                            $"wrote {Formats.Tables.TablePrinter.Counted(Journal.Find(name)!.Outputs.Length, "file")} in {clock.Elapsed.TotalSeconds:F1} s"
                        )
                )
        );
    }

    /// <summary>Runs an imaging step unless it is up to date.</summary>
    public void Imaging(string name, string key, Func<ImagingJob, IEnumerable<string>> work) => Step(name, key, () =>
        {
            List<string> told = [];
            string[] written = [.. work(ImagingJob with { Warn = told.Add })];
            return new(written, told, []);
        });

    public void Begin(string step)
    {
        worked.Add(Stage);
        Journal.Begin(step);
    }

    /// <summary>Runs a stage, and reports the files that it removed, even if it fails.</summary>
    public void Do(RunStage stage, Action work)
    {
        Stage = stage;
        try
        {
            work();
        }
        finally
        {
            if (Journal.TakeRemoved() is [_, ..] files)
            {
                var names = string.Join(", ", files.Take(3)) + (files.Length > 3 ? ", ..." : "");
                Say($"removed {Formats.Tables.TablePrinter.Counted(files.Length, "outdated file")}: {names}");
            }
        }
    }

    /// <summary>Reports the progress of a stage over many objects. The log gets a line every 10%.</summary>
    public void Count(int done, int total)
    {
        Tell(new(Stage, RunEventKind.Progress, Invariant($"{done} of {total}")) { Fraction = (double)done / total });
        if (total >= 20 && done < total && done * 10L / total > (done - 1) * 10L / total)
        {
            Say(Invariant($"{done} of {total}"));
        }

        Cancellation.ThrowIfCancellationRequested();
    }

    /// <summary>Lets other runs have the field. This one may go on, and writes no more to the log or the journal.</summary>
    public void Dispose()
    {
        log.Dispose();
        log = new(Stream.Null);
        Journal.Dispose();
    }

    private void LosingEdit(string file)
    {
        if (!Options.Overwrite)
        {
            throw new InputException(
                file,
                $"it was edited, and the stage {FieldPipeline.Name(Stage)} would replace or remove it; move it, or give --overwrite"
            );
        }

        Warn($"{file}: its edits are discarded, as --overwrite allows");
    }

    private void Tell(RunEvent news)
    {
        lock (gate)
        {
            if (news.Kind is RunEventKind.Warning or RunEventKind.Failure && !complaints.Add(news.Text))
            {
                return;
            }

            (
                news.Kind switch
                {
                    RunEventKind.Warning => warnings,
                    RunEventKind.Failure => failures,
                    _ => null,
                }
            )?.Add(news.Text);
            if (news.Kind != RunEventKind.Progress)
            {
                log.WriteLine(Invariant($"{DateTime.UtcNow:yyyy-MM-ddTHH:mm:ssZ} {news}"));
            }

            progress?.Report(news);
        }
    }
}
