using Grizli.Functional.Formats.Products;
using Grizli.Functional.Formats.Simulator;
using Grizli.Functional.Formats.Tables;

namespace Grizli.Functional.Pipeline.Injections;

/// <summary>The tables of an injection. The truth and the results have a row for every source, in one order.</summary>
internal static class InjectionTables
{
    private const string FluxUnit = "erg/(s cm2)";

    /// <summary>The simulator's truth table under the injected ids, with each source's brightest line and its fate.</summary>
    public static Table Truth(InjectedSource[] sources)
    {
        Column Of<T>(string name, Func<InjectedSource, T> value) => Column.Of(name, [.. sources.Select(value)]);
        var truth = SceneTable.Truth(
            Array.ConvertAll(sources, source => source.Truth),
            Array.ConvertAll(sources, source => source.Detection?.InSegment ?? 0)
        );
        return new([
            Of("id", source => source.Id),
            .. truth.Columns.Select(column => column.Name == "id" ? column.WithName("input_id") : column),
            Of("line", source => source.Line?.Name ?? ""),
            Of("line_wave", source => source.Line?.Wavelength ?? double.NaN),
            Of("line_flux", source => source.Line?.Flux ?? double.NaN),
            Of("line_exposures", source => source.Line?.Exposures ?? 0),
            Of("status", source => InjectedSource.NameOf(source.Status)),
        ]);
    }

    /// <summary>What was measured, under the names of a run's catalogue. The positions are the true ones.</summary>
    public static Table Results(InjectionResult result, int seed)
    {
        var sources = result.Sources;
        Column Of<T>(string name, Func<InjectedSource, T> value, string? unit = null) =>
            Column.Of(name, [.. sources.Select(value)], unit);
        Column Real(string name, Func<InjectedSource, double?> value, string? unit = null) =>
            Of(name, source => value(source) ?? double.NaN, unit);
        Column[] Line(string name) =>
            [
                Real($"flux_{name}", source => Measured(source, name)?.Flux, FluxUnit),
                Real($"err_{name}", source => Measured(source, name)?.Error, FluxUnit),
            ];
        Column[] odds = Array.Exists(sources, source => source.Fit?.Odds is not null)
            ? [Real(ScanTable.Odds.ToLowerInvariant(), source => source.Fit?.Odds)]
            : [];
        return new(
            [
                Of("id", source => source.Id),
                Of("ra", source => source.Truth.Position.Ra, "deg"),
                Of("dec", source => source.Truth.Position.Dec, "deg"),
                Real("mag", source => source.Detection?.Entry.Mag, "mag"),
                Real("redshift", source => source.Fit?.Redshift),
                Of("warnings", source => source.Checked?.Warnings ?? ""),
                Of("status", source => InjectedSource.NameOf(source.Status)),
                Of("round", source => source.Round),
                Of("right", source => source.IsRight),
                Of("line_found", source => source.IsLineFound),
                Real("blend", source => source.Detection?.Blend),
                Of("ninput", source => source.Fit?.Beams ?? 0),
                Real("z02", source => source.Fit?.Interval95.Low),
                Real("z16", source => source.Fit?.Interval68.Low),
                Real("z84", source => source.Fit?.Interval68.High),
                Real("z97", source => source.Fit?.Interval95.High),
                .. odds,
                Real("chimin", source => source.Fit?.Chi2Min),
                Of("dof", source => source.Fit?.DegreesOfFreedom ?? 0),
                .. sources.SelectMany(source => source.Fit?.Lines.Keys ?? []).Distinct().SelectMany(Line),
            ],
            [new("ROOT", result.Root), new("SEED", seed), new("AREA", result.Area), new("BAND", result.Band)]
        );
    }

    public static Table Completeness(CompletenessBin[] bins)
    {
        Column Of<T>(string name, Func<CompletenessBin, T> value) => Column.Of(name, [.. bins.Select(value)]);
        return new([
            Of("by", bin => bin.By),
            Of("low", bin => bin.Range.Low),
            Of("high", bin => bin.Range.High),
            Of("flux_low", bin => bin.Fluxes?.Low ?? double.NaN),
            Of("flux_high", bin => bin.Fluxes?.High ?? double.NaN),
            Of("injected", bin => bin.Injected),
            Of("detected", bin => bin.Detected),
            Of("fitted", bin => bin.Fitted),
            Of("right", bin => bin.Right),
            Of("right_unwarned", bin => bin.Unwarned),
            Of("line_on_detector", bin => bin.LineOnDetector),
            Of("line_found", bin => bin.LineFound),
            Of("completeness", bin => bin.Share),
            Of("completeness_low", bin => bin.Interval.Low),
            Of("completeness_high", bin => bin.Interval.High),
        ]);
    }

    private static LineFlux? Measured(InjectedSource source, string line) =>
        source.Fit is { } fit && fit.Lines.TryGetValue(line, out var flux) ? flux : null;
}
