using Grizli.Functional.Core;
using Grizli.Functional.Figures;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Fits;

namespace Grizli.Functional.Pipeline.Prep;

/// <summary>Where a step finds reference files, stars and persistence, and how it runs.</summary>
internal sealed record PrepContext(FieldLayout Layout, Calibration Calibration)
{
    public bool Figures { get; init; } = true;

    public int Threads { get; init; } = Environment.ProcessorCount;

    public CancellationToken Cancellation { get; init; }

    /// <summary>Receives the name of each step as it begins.</summary>
    public Action<string>? Progress { get; init; }

    public Work Work => new(Threads, Cancellation, null);
}

/// <summary>What a step did.</summary>
/// <param name="Written">The files that it made or replaced.</param>
/// <param name="Warnings">Warnings for the user.</param>
/// <param name="Sought">
/// The files, other than exposures, that the step read or looked for. If one changes, so may the result.
/// </param>
internal sealed record StepResult(
    IReadOnlyList<string> Written,
    IReadOnlyList<string> Warnings,
    IReadOnlyList<string> Sought
);

/// <summary>Writes a step's files, and gathers its result from any thread.</summary>
internal sealed class StepLog(PrepContext context, string folder)
{
    private readonly SortedSet<string> written = new(StringComparer.Ordinal),
        warnings = new(StringComparer.Ordinal),
        sought = new(StringComparer.Ordinal);
    private readonly Lock gate = new();

    public PrepContext Context => context;

    public string Folder => folder;

    public StepResult Result => new([.. written], [.. warnings], [.. sought.Except(written)]);

    public void Begin(Visit visit, string step)
    {
        context.Cancellation.ThrowIfCancellationRequested();
        context.Progress?.Invoke($"{visit.Name}: {step}");
    }

    public TResult[] Map<T, TResult>(IEnumerable<T> items, Func<T, TResult> compute) =>
        WorkModule.map(context.Work, Interop.Function(compute), [.. items]);

    public void Each<T>(IEnumerable<T> items, Action<T> act) => Map(items, item =>
        {
            act(item);
            return true;
        });

    public void Warn(string text) => Add(warnings, text);

    /// <summary>The first of the paths that exists. Each path tried is recorded as a dependency of the step.</summary>
    public string? Seek(params IEnumerable<string> places) =>
        places.Select(place => Add(sought, place)).FirstOrDefault(File.Exists);

    public void Text(string name, IEnumerable<string> lines) =>
        TextFile.Write(
            Claim(name),
            writer => writer.Write(string.Concat(lines.Select(line => line + "\n"))),
            overwrite: true
        );

    public void Fits(string name, IEnumerable<Hdu> hdus) => FitsFile.Write(Claim(name), hdus, overwrite: true);

    public void Draw(string name, Func<Figure> figure)
    {
        if (context.Figures)
        {
            figure().Save(Claim(name), overwrite: true);
        }
    }

    private string Claim(string name)
    {
        Directory.CreateDirectory(folder);
        return Add(written, Path.Combine(folder, name));
    }

    private string Add(SortedSet<string> set, string text)
    {
        lock (gate)
        {
            set.Add(text);
        }

        return text;
    }
}
