using System.Diagnostics;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Products;
using Grizli.Functional.Pipeline.Imaging;
using Grizli.Functional.Pipeline.Prep;
using static System.FormattableString;

namespace Grizli.Functional.Pipeline.Runs;

/// <summary>What the stages of one run share: the field, its journal and its log.</summary>
internal sealed class FieldRun : IDisposable
{
    private readonly IProgress<RunEvent>? progress;
    private readonly StreamWriter log;
    private readonly Lock gate = new();
    private readonly List<string> warnings = [],
        failures = [];
    private readonly HashSet<string> complaints = [];
    private readonly SortedSet<RunStage> worked = [];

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
        Journal = new(layout.Folder) { LosingEdit = LosingEdit };
        try
        {
            log = new(Path.Combine(layout.Folder, "grizli.log"), append: true) { AutoFlush = true };
        }
        catch
        {
            Journal.Dispose();
            throw;
        }

        if (Journal.WasInterrupted)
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

    /// <summary>A digest of the version, some groups of settings, the files that they name, and other facts.</summary>
    public string Key(SettingGroup[] groups, IEnumerable<string> inputs, params IEnumerable<string> facts) =>
        Journal.DigestOf([
            ProductFolder.Version,
            Files.Root,
            .. facts,
            .. SettingTable.Fingerprints(groups, Parameters, Journal.Digest),
            .. inputs.Select(input => $"{Path.GetFileName(input)} {Journal.Digest(input)}"),
        ]);

    /// <summary>
    /// A digest of the names, sizes and times of the matching calibration files, which are too many to read.
    /// </summary>
    public string Calibrated(params string[] patterns) =>
        Journal.DigestOf([
            $"{Calibration.ApplyCorrections} {(Calibration.SensitivityFile is { } sensitivity ? Journal.Digest(sensitivity) : "")}",
            .. (
                from pattern in patterns
                let folder = new DirectoryInfo(Path.Combine(Calibration.Root, Path.GetDirectoryName(pattern)!))
                where folder.Exists
                from file in folder.EnumerateFiles(
                    Path.GetFileName(pattern),
                    new EnumerationOptions { RecurseSubdirectories = true, MaxRecursionDepth = 8 }
                )
                let target = new FileInfo(file.LinkTarget is null ? file.FullName : RealPath.Of(file.FullName))
                where target.Exists
                select Invariant($"{file.Name} {target.Length} {target.LastWriteTimeUtc.Ticks}")
            ).Order(StringComparer.Ordinal),
        ]);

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

    public void Dispose()
    {
        log.Dispose();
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
