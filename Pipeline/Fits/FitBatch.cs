using System.Diagnostics;
using Grizli.Functional.Core;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Beams;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Products;
using Grizli.Functional.Formats.Templates;
using Grizli.Functional.Pipeline.Surveys;

namespace Grizli.Functional.Pipeline;

/// <summary>Fits many objects. A failure affects only its own file or object.</summary>
internal sealed class FitBatch
{
    private readonly FitJob job;
    private readonly ExtraRunner extras;

    /// <summary>
    /// Checks the settings and reads the templates first, since an error in either would fail every object.
    /// </summary>
    /// <param name="job">What to do with each object.</param>
    /// <param name="fields">The objects of each field, which show the offset of a table's positions.</param>
    public FitBatch(FitJob job, Lazy<ObjectIdentity[][]>? fields = null)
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
        extras = new(job.Extras, job.Calibration, Notices.Add, fields);
    }

    /// <summary>Messages on what was guessed or ignored in reading the job's tables.</summary>
    public List<string> Notices { get; } = [];

    /// <summary>
    /// Receives messages on redshift corrections that are imported, dropped or unmatched, and on removed files.
    /// </summary>
    public Action<string> Notice { get; init; } = _ => { };

    /// <summary>
    /// A field's corrected redshifts, already matched to its catalogue. By default, the output folder's corrections are
    /// matched to the input files.
    /// </summary>
    public CorrectedRedshifts? FieldCorrections { get; init; }

    /// <summary>The arcseconds within which a list of files is joined by position. A batch's items carry their own.</summary>
    public double? MatchRadius { get; init; }

    public TemplateChoice Templates { get; }

    public FitJob Job => job;

    public FitTerms Terms => field ??= FitTerms.Of(job);

    private FitsCard[] Cards => field ??= job.Cards(Templates);

    /// <summary>The outcomes in the order of the files, each as soon as it is known.</summary>
    public IEnumerable<FitOutcome> Run(IReadOnlyList<string> paths, CancellationToken cancellation = default)
    {
        var objects = ObjectFiles.Group(paths, job.Redshift.Threads, MatchRadius);
        var context = Begin(objects.ConvertAll(files => new BatchItem("", [.. files])), cancellation);
        var outcomes = Ordered.Map(objects, job.Redshift.Threads, files =>
            FitObject(files, context with { Revision = context.Corrections?.Of(new("", [.. files])) }, MatchRadius)
        );
        return CountingWithdrawn(outcomes, context).SelectMany(ofObject => ofObject);
    }

    /// <summary>
    /// Fits each item and records a receipt in the folder. An item that is cancelled has no outcomes.
    /// </summary>
    public IEnumerable<List<FitOutcome>> Run(IReadOnlyList<BatchItem> items, CancellationToken cancellation)
    {
        var (context, terms) = (Begin(items, cancellation), Terms);
        context.Corrections?.Keep(items);
        items = [.. items.Select(item => item with { Revision = item.Revision ?? context.Corrections?.Of(item) })];
        var ledger = job.OutputFolder is null ? null : new Ledger(job.OutputFolder);
        if (ledger is not null && job.SkipCurrent)
        {
            AdoptRunFits(items, ledger);
        }

        var outcomes = Ordered.Map(items, job.Redshift.Threads, item =>
            cancellation.IsCancellationRequested
                ? []
                : FitItem(item, context with { Revision = item.Revision }, ledger, terms)
        );
        return CountingWithdrawn(outcomes, context);
    }

    /// <summary>
    /// Fits objects that are in memory, and writes no products. The outcomes are in the objects' order.
    /// </summary>
    public IEnumerable<FitOutcome> Run(IReadOnlyList<Target> targets, CancellationToken cancellation)
    {
        var context = new Context(job.Redshift with { Threads = 1 }, null, cancellation);
        return Ordered.Map<Target, FitOutcome>(targets, job.Redshift.Threads, target =>
        {
            try
            {
                return Fit(target, context, Stopwatch.StartNew());
            }
            catch (Exception error) when (IsOneObjects(error))
            {
                return Failure($"source {target.Id}", error);
            }
        });
    }

    public static FitFailure Failure(string file, Exception error) =>
        new(file, error is InputException input && input.Path == file ? error.Message : $"{file}: {error.Message}");

    public static bool IsOneObjects(Exception error) => error is not OperationCanceledException;

    /// <summary>Reads the folder's corrected redshifts, and drops those that the job gives up.</summary>
    public Context Begin(IReadOnlyList<BatchItem> objects, CancellationToken cancellation)
    {
        var options = job.Redshift with { Threads = Math.Max(1, job.Redshift.Threads / Math.Max(1, objects.Count)) };
        if (job.OutputFolder is not { } folder)
        {
            return new(options, null, cancellation);
        }

        string[] inputs = [.. objects.SelectMany(item => item.Files)];
        var corrections = FieldCorrections ?? CorrectedRedshifts.OfFiles(folder, inputs, job.Redshift.Threads, Notice);
        if (!job.KeepsRevisions && FieldCorrections is null)
        {
            corrections.Drop(objects, Notice);
        }

        return new(options, new(folder, job.Overwrite, inputs), cancellation)
        {
            Corrections = job.KeepsRevisions ? corrections : null,
            Inputs = inputs,
        };
    }

    /// <summary>Gives receipts to the objects that a run of their field has fitted with the same settings.</summary>
    private void AdoptRunFits(IEnumerable<BatchItem> items, Ledger ledger)
    {
        foreach (
            var (item, products) in Runs.RunFits.Among(
                job.OutputFolder!,
                job,
                items.Where(item => ledger.Current(item, null) is null)
            )
        )
        {
            if (Array.Find(products, path => path.EndsWith(".full.fits", StringComparison.Ordinal)) is { } full)
            {
                var summary = new FitSummary(FullProduct.Load(full)) { Revision = item.Revision, Products = products };
                ledger.Adopt(item, Terms, summary);
            }
        }
    }

    private IEnumerable<List<FitOutcome>> CountingWithdrawn(IEnumerable<List<FitOutcome>> outcomes, Context context)
    {
        foreach (var ofObject in outcomes)
        {
            yield return ofObject;
        }

        if (job.OutputFolder is not null)
        {
            new Packs.OutdatedFits(job, Notice).DropHidden(context.Inputs);
        }

        if (context.Folder is { Withdrawn: > 0 and var count })
        {
            Notice($"removed {Formats.Tables.TablePrinter.Counted(count, "figure")} that showed an earlier redshift");
        }
    }

    private List<FitOutcome> FitItem(BatchItem item, Context context, Ledger? ledger, FitTerms terms)
    {
        if (
            job.SkipCurrent
            && ledger?.Current(item, terms) is { Errors: [] } receipt
            && receipt.Revision == context.Revision
        )
        {
            return [.. receipt.Lines.Select(line => new FitSkipped(line, receipt.Revision))];
        }

        var inputs = Fingerprint.OfFiles(item.Files);
        var objects = ObjectFiles
            .Group(item.Files, 1, item.MatchRadius)
            .ConvertAll(files => FitObject(files, context, item.MatchRadius));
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

    private List<FitOutcome> FitObject(List<string> files, Context context, double? matchRadius)
    {
        if (context.Cancellation.IsCancellationRequested)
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
                var target = FitInput.Combine([.. parts.Select(part => part.Target)], matchRadius is not null);
                if (matchRadius is not null && parts.Count > 1)
                {
                    Notice($"joined as object {target.Id}: {string.Join(", ", parts.Select(part => part.File))}");
                }

                outcomes.Add(Fit(target, context, clock));
            }
            catch (Exception) when (context.Cancellation.IsCancellationRequested)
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

    private FitSummary Fit(Target target, Context context, Stopwatch clock)
    {
        var (fit, summary) = Solve(target, context, clock);
        return summary with
        {
            Products =
                context.Folder is { } folder && fit.HasRedshift
                    ? ProductsOf(fit, summary).Write(folder, job.Figures)
                    : [],
            Seconds = summary.Seconds with { Total = clock.Elapsed.TotalSeconds },
        };
    }

    /// <summary>A fit's products, with the settings and the further results for their headers.</summary>
    public FitProducts ProductsOf(RedshiftFit fit, FitSummary summary)
    {
        FitsCard[] revised = summary.Revision is { } z
            ? [new(Provenance.Revised, z, "--revise: the corrected redshift")]
            : [];
        return new(fit, job.Maps)
        {
            Settings = [.. Cards, .. revised],
            Results = [.. summary.Extras.Cards(), .. revised],
        };
    }

    /// <summary>Fits an object, and writes nothing.</summary>
    public (RedshiftFit Fit, FitSummary Summary) Solve(Target target, Context context, Stopwatch clock)
    {
        var (options, folder, cancellation) = context;
        var revision = context.Revision;
        var beams = new MultiBeam(job.Beams.Prepare(target), job.Calibration, job.Beams);
        var read = clock.Elapsed.TotalSeconds;
        beams = job.AsPoint ? beams.WithEffectivePsf() : beams;
        (beams, options, var results) = extras.Before(beams, options);
        var scan = new Stopwatch();
        var fit = beams.Fit(
            options,
            new()
            {
                Templates = Templates,
                AllStars = job.Extras.Stars,
                CorrectedRedshift = revision,
                BeforeScan = scan.Start,
                AfterScan = scan.Stop,
                Cancellation = cancellation,
            }
        );
        if (!fit.HasRedshift && folder?.LastFit(beams.Target) is { } earlier)
        {
            throw new IOException($"every pixel is masked, so the earlier fit in {earlier.Path} was left as it was");
        }

        results = extras.After(fit, results);
        var summary = new FitSummary(fit)
        {
            Extras = results,
            Revision = revision,
            CalibrationFiles = folder is null ? [] : Provenance.FilesOf(beams.Target, job.Calibration),
            Seconds = (read, scan.Elapsed.TotalSeconds, clock.Elapsed.TotalSeconds),
        };
        return (fit, summary);
    }

    /// <summary>What each object of one run is fitted with.</summary>
    internal sealed record Context(RedshiftOptions Options, ProductFolder? Folder, CancellationToken Cancellation)
    {
        public CorrectedRedshifts? Corrections { get; init; }

        public string[] Inputs { get; init; } = [];

        public double? Revision { get; init; }
    }
}
