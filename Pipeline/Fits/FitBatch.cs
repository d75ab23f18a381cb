using System.Collections.Concurrent;
using System.Diagnostics;
using Grizli.Functional.Core;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Products;
using Grizli.Functional.Formats.Templates;

namespace Grizli.Functional.Pipeline;

/// <summary>Fits many objects. A failure is one file's or one object's alone.</summary>
internal sealed class FitBatch
{
    private readonly FitJob job;
    private readonly ExtraRunner extras;
    private readonly ConcurrentDictionary<double, TemplateChoice> byWidth = [];

    /// <summary>Checks the settings and reads the templates, since a fault in those is every object's.</summary>
    public FitBatch(FitJob job)
    {
        this.job = job;
        job.Redshift.ToSettings(job.Beams);
        Check.notNegative("E(B−V)", job.Beams.Ebv ?? 0);
        Check.positive("the number of threads", job.Redshift.Threads);
        Maps.check(job.Maps.Rules);
        Templates = byWidth[job.Redshift.LineWidth] = job.LoadTemplates();
        extras = new(job.Extras, job.Calibration, Notices.Add);
    }

    /// <summary>What was guessed or passed over in reading the job's tables.</summary>
    public List<string> Notices { get; } = [];

    public TemplateChoice Templates { get; }

    /// <summary>The outcomes in the order of the files, each as soon as it is known.</summary>
    public IEnumerable<FitOutcome> Run(IReadOnlyList<string> paths)
    {
        var threads = job.Redshift.Threads;
        var objects = ObjectFiles.Group(paths, threads);
        var each = job.Redshift with { Threads = Math.Max(1, threads / Math.Max(1, objects.Count)) };
        var folder = job.OutputFolder is null ? null : new ProductFolder(job.OutputFolder, job.Overwrite, paths);
        return Ordered.Map(objects, threads, files => FitObject(files, each, folder)).SelectMany(outcomes => outcomes);
    }

    private static FitFailure Failure(string file, Exception error) =>
        new(file, error is InputException input && input.Path == file ? error.Message : $"{file}: {error.Message}");

    private static bool IsOneObjects(Exception error) => error is not OperationCanceledException;

    private List<FitOutcome> FitObject(List<string> files, RedshiftOptions options, ProductFolder? folder)
    {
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
                outcomes.Add(Fit(new MultiBeam(job.Beams.Prepare(target), job.Calibration, job.Beams), options, folder, clock));
            }
            catch (Exception error) when (IsOneObjects(error))
            {
                outcomes.Add(Failure(parts[0].File, error));
            }
        }

        return outcomes;
    }

    private FitSummary Fit(MultiBeam beams, RedshiftOptions options, ProductFolder? folder, Stopwatch clock)
    {
        var read = clock.Elapsed.TotalSeconds;
        beams = job.AsPoint ? beams.WithEffectivePsf() : beams;
        (beams, options, var results) = extras.Before(beams, options.For(beams.Target));
        var templates = byWidth.GetOrAdd(options.LineWidth, width => (job with { Redshift = job.Redshift with { Fwhm = width } }).LoadTemplates());
        var start = clock.Elapsed.TotalSeconds;
        var scanned = beams.Search(options, templates.ForScan, null, CancellationToken.None);
        var scan = clock.Elapsed.TotalSeconds - start;
        var fit = beams.Measure(scanned, templates.ForLines, job.Extras.Stars);
        results = extras.After(fit, results);
        string[] products = folder is not null && fit.HasRedshift ? new FitProducts(fit, job.Maps) { Settings = job.Cards(Templates), Results = [.. results.Cards()] }.Write(folder, job.Figures) : [];
        return new(fit) { Extras = results, Products = products, Seconds = (read, scan, clock.Elapsed.TotalSeconds) };
    }
}
