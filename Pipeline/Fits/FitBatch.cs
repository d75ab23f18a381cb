using System.Diagnostics;
using Grizli.Functional.Core;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Products;
using Grizli.Functional.Formats.Templates;
using Grizli.Functional.Pipeline.Surveys;

namespace Grizli.Functional.Pipeline;

/// <summary>Fits many objects. A failure is one file's or one object's alone.</summary>
internal sealed class FitBatch
{
    private readonly FitJob job;
    private readonly ExtraRunner extras;

    /// <summary>Checks the settings and reads the templates, since a fault in those is every object's.</summary>
    public FitBatch(FitJob job)
    {
        this.job = job;
        job.Redshift.ToSettings(job.Beams);
        Check.notNegative("E(B−V)", job.Beams.Ebv ?? 0);
        Check.positive("the number of threads", job.Redshift.Threads);
        Maps.check(job.Maps.Rules);
        if (File.Exists(job.OutputFolder))
        {
            throw new IOException($"{job.OutputFolder}: is a file, and the products need a folder");
        }

        Templates = TemplateChoice.From(job.Calibration, job.TemplatePath, job.LineTemplatePath);
        extras = new(job.Extras, job.Calibration, Notices.Add);
    }

    /// <summary>What was guessed or passed over in reading the job's tables.</summary>
    public List<string> Notices { get; } = [];

    public TemplateChoice Templates { get; }

    public FitJob Job => job;

    public FitTerms Terms => field ??= FitTerms.Of(job);

    /// <summary>The outcomes in the order of the files, each as soon as it is known.</summary>
    public IEnumerable<FitOutcome> Run(IReadOnlyList<string> paths, CancellationToken cancellation = default)
    {
        var objects = ObjectFiles.Group(paths, job.Redshift.Threads);
        var turn = Begin(objects.Count, paths, cancellation);
        return Ordered.Map(objects, job.Redshift.Threads, files => FitObject(files, turn)).SelectMany(outcomes => outcomes);
    }

    /// <summary>The outcomes of each item, of which the folder keeps a receipt. One that cancellation forestalls has none.</summary>
    public IEnumerable<List<FitOutcome>> Run(IReadOnlyList<BatchItem> items, CancellationToken cancellation)
    {
        var (turn, terms) = (Begin(items.Count, items.SelectMany(item => item.Files), cancellation), Terms);
        var ledger = job.OutputFolder is null ? null : new Ledger(job.OutputFolder);
        return Ordered.Map(items, job.Redshift.Threads, item => cancellation.IsCancellationRequested ? [] : FitItem(item, turn with { Revision = item.Revision }, ledger, terms));
    }

    private static FitFailure Failure(string file, Exception error) =>
        new(file, error is InputException input && input.Path == file ? error.Message : $"{file}: {error.Message}");

    private static bool IsOneObjects(Exception error) => error is not OperationCanceledException;

    private Turn Begin(int objects, IEnumerable<string> inputs, CancellationToken cancellation) => new(
        job.Redshift with { Threads = Math.Max(1, job.Redshift.Threads / Math.Max(1, objects)) },
        job.OutputFolder is null ? null : new ProductFolder(job.OutputFolder, job.Overwrite, inputs),
        cancellation);

    private List<FitOutcome> FitItem(BatchItem item, Turn turn, Ledger? ledger, FitTerms terms)
    {
        if (job.SkipCurrent && ledger?.Current(item, terms) is { Errors: [] } receipt)
        {
            return [.. receipt.Lines.Select(line => new FitSkipped(line, receipt.Revision))];
        }

        var inputs = Fingerprint.OfFiles(item.Files);
        var objects = ObjectFiles.Group(item.Files, 1).ConvertAll(files => FitObject(files, turn));
        if (objects.Exists(outcomes => outcomes.Count == 0))
        {
            return [];
        }

        List<FitOutcome> outcomes = [.. objects.SelectMany(outcomes => outcomes)];
        try
        {
            ledger?.Record(item, inputs, terms, outcomes);
        }
        catch (IOException error)
        {
            outcomes.AddRange(outcomes.OfType<FitFailure>().Any() ? [] : [Failure(item.Files[0], error)]);
        }

        return outcomes;
    }

    private List<FitOutcome> FitObject(List<string> files, Turn turn)
    {
        if (turn.Cancellation.IsCancellationRequested)
        {
            return [];
        }

        var clock = Stopwatch.StartNew();
        List<FitOutcome> outcomes = [];
        List<(string File, Target Target)> parts = [];
        foreach (var file in files)
        {
            try
            {
                parts.Add((file, FitInput.Read(file, job.Calibration, job.Beams.ConfigurationPath)));
            }
            catch (Exception error) when (IsOneObjects(error))
            {
                outcomes.Add(Failure(file, error));
            }
        }

        if (parts.Count > 0)
        {
            try
            {
                var target = FitInput.Combine([.. parts.Select(part => part.Target)]);
                outcomes.Add(Fit(target, turn, clock));
            }
            catch (Exception) when (turn.Cancellation.IsCancellationRequested)
            {
                return [];
            }
            catch (Exception error) when (IsOneObjects(error))
            {
                outcomes.Add(Failure(parts[0].File, error));
            }
        }

        return outcomes;
    }

    private FitSummary Fit(Target target, Turn turn, Stopwatch clock)
    {
        var (options, folder, cancellation) = turn;
        var last = job.KeepsRevisions ? folder?.LastFit(job.Beams.GroupName is { } root ? TargetModule.withRoot(root, target) : target) : null;
        var revision = turn.Revision ?? last?.GetDouble(Provenance.Revised);

        // Whoever corrects a redshift does not mean to lose the field's extinction.
        var masks = turn.Revision is null ? job.Beams : job.Beams with { Ebv = job.Beams.Ebv ?? last?.GetDouble("MW_EBV") };
        var beams = new MultiBeam(masks.Prepare(target), job.Calibration, masks);
        var read = clock.Elapsed.TotalSeconds;
        beams = job.AsPoint ? beams.WithEffectivePsf() : beams;
        (beams, options, var results) = extras.Before(beams, options);
        var scan = new Stopwatch();
        var fit = beams.Fit(options, new()
        {
            Templates = Templates,
            AllStars = job.Extras.Stars,
            CorrectedRedshift = revision,
            BeforeScan = scan.Start,
            AfterScan = scan.Stop,
            Cancellation = cancellation,
        });
        if (!fit.HasRedshift && folder?.LastFit(beams.Target) is { } earlier)
        {
            throw new IOException($"every pixel is masked, so the earlier fit in {earlier.Path} was left as it was");
        }

        results = extras.After(fit, results);
        FitsCard[] revised = revision is null ? [] : [new(Provenance.Revised, revision, "--revise: the corrected redshift")];
        string[] products = folder is null || !fit.HasRedshift ? []
            : new FitProducts(fit, job.Maps) { Settings = [.. job.Cards(Templates), .. revised], Results = [.. results.Cards(), .. revised] }.Write(folder, job.Figures);
        return new(fit)
        {
            Extras = results,
            Revision = revision,
            CalibrationFiles = folder is null ? [] : Provenance.FilesOf(beams.Target, job.Calibration),
            Products = products,
            Seconds = (read, scan.Elapsed.TotalSeconds, clock.Elapsed.TotalSeconds),
        };
    }

    /// <summary>What each object of one run is fitted with.</summary>
    private sealed record Turn(RedshiftOptions Options, ProductFolder? Folder, CancellationToken Cancellation)
    {
        public double? Revision { get; init; }
    }
}
