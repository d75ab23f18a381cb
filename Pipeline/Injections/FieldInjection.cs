using System.Diagnostics;
using Grizli.Functional.Core;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Simulator;
using Grizli.Functional.Formats.Tables;
using Grizli.Functional.Pipeline.Runs;
using static System.FormattableString;

namespace Grizli.Functional.Pipeline.Injections;

/// <summary>What an injection found.</summary>
/// <param name="Root">The field's name.</param>
/// <param name="Band">The band of the injected magnitudes.</param>
/// <param name="Area">The area on which sources can be injected, in square arcminutes.</param>
/// <param name="Sources">Every source that was asked for, by ascending id.</param>
internal sealed record InjectionResult(string Root, string Band, double Area, InjectedSource[] Sources)
{
    public int Rounds => Sources.Max(source => source.Round);

    public CompletenessBin[] Bins => field ??= CompletenessBins.Of(Sources);

    /// <summary>The statistics of the sources that were fitted, as <c>grizli validate</c> gives them.</summary>
    public RedshiftScore Score =>
        new(Sources.Select(source => source.Checked).OfType<CheckedFit>(), InjectedSource.Tolerance);

    /// <summary>Each fit that failed, with the cause.</summary>
    public IReadOnlyList<string> Failures { get; init; } = [];

    /// <summary>The tables and the figure that were written.</summary>
    public IReadOnlyList<string> Files { get; init; } = [];
}

/// <summary>
/// Injects sources of known spectrum into a modelled field, and takes them through its stages, round by round.
/// </summary>
/// <param name="options">What to inject.</param>
/// <param name="say">Receives a line for each round.</param>
/// <param name="warn">Receives each warning.</param>
internal sealed class FieldInjection(InjectionOptions options, Action<string> say, Action<string> warn)
{
    private const int MostSources = 1_000_000;

    /// <exception cref="IOException">The field cannot be used, or a result cannot be written.</exception>
    /// <exception cref="ArgumentException">An option or a parameter is invalid.</exception>
    public InjectionResult Run(string folder, CancellationToken cancellation = default)
    {
        if (!Directory.Exists(folder))
        {
            throw new InputException(folder, "no such folder");
        }

        if (options.Count is < 1 or > MostSources)
        {
            throw new ArgumentException(Invariant($"the count must be from 1 to {MostSources}, not {options.Count}"));
        }

        var layout = new FieldLayout(folder);
        var parameters = ReadParameters(layout);
        var (listed, inputs) = options.Catalog is { } table ? SceneTable.Read(table, warn) : (null, []);
        var files = new InjectionFiles(layout, options, inputs);
        var ebv = options.Run.Ebv ?? parameters.EbvOf(layout);
        var batch = Batch(parameters.Fit, ebv);
        var field = new ReducedField(layout, parameters, options);
        var area = field.Area.MeasureSquareArcminutes();
        if (area == 0)
        {
            throw new InputException(field.Image.Name, "it has no data under any grism exposure");
        }

        var work = new Work(options.Run.Threads, cancellation, null);
        var sources = Draw(work, field, listed, ebv ?? 0).ToDictionary(source => source.Id);
        var rounds = Plan(field, area, [.. sources.Values]);
        var round = new InjectionRound(field, parameters, work, options.Seed, sources.Keys.Max() + 1);
        List<string> failures = [];
        files.Begin();
        foreach (var members in rounds)
        {
            var clock = Stopwatch.StartNew();
            var done = Fit(batch, round.Run(members), files, failures, cancellation);
            Array.ForEach(done, source => sources[source.Id] = source);
            say(
                Invariant($"round {members[0].Round} of {rounds.Length}: {done.Length} injected, ")
                    + Invariant($"{done.Count(source => source.Status == InjectionStatus.Fitted)} fitted, ")
                    + Invariant($"{done.Count(source => source.IsRight)} right, in {clock.Elapsed.TotalSeconds:F1} s")
            );
        }

        var result = new InjectionResult(
            field.Group.GroupName,
            field.DetectionMosaic.Passband.Name,
            area,
            [.. sources.Values]
        )
        {
            Failures = failures,
        };
        return result with { Files = files.Write(result) };
    }

    private static InjectedSource[] Fit(
        FitBatch batch,
        (InjectedSource Source, Target? Beams)[] extracted,
        InjectionFiles files,
        List<string> failures,
        CancellationToken cancellation
    )
    {
        Target[] targets = [.. extracted.Select(one => one.Beams).OfType<Target>()];
        Array.ForEach(targets, files.KeepBeams);
        FitOutcome[] outcomes = [.. batch.Run(targets, cancellation)];
        failures.AddRange(outcomes.OfType<FitFailure>().Select(failure => failure.Error));
        var fits = outcomes.OfType<FitSummary>().ToDictionary(fit => fit.Id);
        return Array.ConvertAll(extracted, one =>
            fits.TryGetValue(one.Source.Id, out var fit) && double.IsFinite(fit.Redshift)
                ? one.Source with
                {
                    Status = InjectionStatus.Fitted,
                    Fit = fit,
                }
                : one.Source
        );
    }

    private RunParameters ReadParameters(FieldLayout layout)
    {
        var file = FieldPipeline.ParameterFileOf(layout, options.Run);
        var (parameters, ignored) = FieldPipeline.Read(file, options.Run);
        if (ignored.Count > 0)
        {
            warn($"{file}: these keys are ignored: {string.Join(", ", ignored)}");
        }

        if (parameters.FieldPhotometry)
        {
            warn("the field's photometry describes real sources, so the injected ones are fitted without it");
        }

        return GivenSources.Apply(parameters, options.Run, layout);
    }

    /// <summary>
    /// The field's fit, without its tables of real sources: their rows would be matched to injected neighbours.
    /// </summary>
    private FitBatch Batch(FitJob job, double? ebv)
    {
        foreach (var table in new[] { job.Extras.PhotometryPath, job.Extras.PriorPath }.OfType<string>())
        {
            warn($"{table} describes real sources, so the injected ones are fitted without it");
        }

        return new(
            job with
            {
                Beams = job.Beams with { Ebv = ebv },
                Redshift = job.Redshift with { Threads = options.Run.Threads },
                Extras = job.Extras with { PhotometryPath = null, ScaleOrder = null, PriorPath = null },
            }
        );
    }

    /// <summary>The sources, numbered from the power of ten above every real id.</summary>
    private IEnumerable<InjectedSource> Draw(Work work, ReducedField field, SourceRequest[]? listed, double ebv)
    {
        if (listed is [])
        {
            throw new InputException(options.Catalog!, "it has no sources");
        }

        var population = options.Population;
        SyntheticSource[] Realise() =>
            Population.realiseAll(
                work,
                options.Seed,
                population.Rules,
                [.. population.Continua.Select(spectrum => spectrum.Inner)],
                field.DetectionMosaic.Passband,
                listed ?? InjectionPlan.scatter(options.Seed, population.Rules, options.Count, field.Area)
            );
        var truths = options.Catalog is { } table ? Interop.WithFileErrors(table, Realise) : Realise();
        var first = (long)Math.Pow(10, Invariant($"{field.LastId}").Length) + 1;
        return truths.Select(
            (truth, index) =>
                new InjectedSource(first + index, Injection.reddened(ebv, truth), field.BrightestLine(truth))
        );
    }

    /// <summary>The sources of each round, with its number. A source outside the area is in none.</summary>
    private InjectedSource[][] Plan(ReducedField field, double area, InjectedSource[] sources)
    {
        var inside = Array.FindAll(sources, source => field.Area.Contains(source.Truth.Position));
        if (inside.Length == 0)
        {
            throw new InputException(options.Catalog!, "none of its sources lies on the mosaic, near a grism exposure");
        }

        if (inside.Length < sources.Length)
        {
            warn(
                $"{options.Catalog}: {TablePrinter.Counted(sources.Length - inside.Length, "source")} off the mosaic, "
                    + "or far from every grism exposure, counted as not recovered"
            );
        }

        var rounds = InjectionPlan.rounds(
            options.PerRound ?? (int)Math.Ceiling(InjectionOptions.RoundDensity * area),
            field.Pointings,
            Array.ConvertAll(inside, source => source.Truth)
        );
        return
        [
            .. rounds.Select((members, index) => Array.ConvertAll(members, i => inside[i] with { Round = index + 1 })),
        ];
    }
}
