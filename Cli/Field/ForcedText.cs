using System.Text.Json.Nodes;
using Grizli.Functional.Pipeline.Uncatalogued;
using static Grizli.Functional.Cli.JsonNumber;

namespace Grizli.Functional.Cli;

/// <summary>What <c>grizli extract</c> prints of a forced source.</summary>
internal static class ForcedText
{
    /// <summary>Prints the results, and returns their errors. Positions with no beams are an error only if all are such.</summary>
    public static string[] Report(Forced[] results, string? table, bool asJson, string folder)
    {
        var written = results.Where(result => result.File is not null).DistinctBy(result => result.Id).ToArray();
        var missed = results.Where(result => result is { File: null, Error: null }).ToArray();
        var places = missed is [var only]
            ? $"{only.Position}"
            : $"rows {FieldWarnings.Listed([.. missed.Select(result => (long)(result.Position.Row ?? 0))])}";
        var cause = $"no exposure shows enough of the spectrum at {places}";
        if (missed.Length > 0 && missed.Length < results.Length)
        {
            Console.Error.WriteLine($"grizli: warning: no_beams: {cause}");
        }

        Console.Out.Write(
            string.Concat(asJson ? results.Select(result => Json(result) + "\n") : written.Select(Summary))
        );
        if (!asJson && written.Length > 0)
        {
            Console.WriteLine(
                $"Wrote {written.Length} forced beams files and their limits to {Path.GetFullPath(Path.Combine(folder, "."))}{(table is null ? "" : $", and {Path.GetFileName(table)}")}."
            );
        }

        return missed.Length == results.Length
            ? [cause]
            : [.. results.Select(result => result.Error).OfType<string>().Distinct()];
    }

    private static string Summary(Forced source)
    {
        var place = source switch
        {
            { SameAsId: { } id } => $"is the catalogue's source {id}",
            { HostId: { } id, IsInDirectImage: true } => $"lies on source {id}, and was taken out of its thumbnail",
            { HostId: { } id } => $"lies on source {id}, which is contamination",
            _ => "lies on no source of the catalogue",
        };
        return $"Source {source.Id} at {source.Position} {place}.\n{string.Concat(source.Bands.Select(Band))}";
    }

    private static string Json(Forced source) =>
        new JsonObject
        {
            ["id"] = source.File is null ? null : source.Id,
            ["ra"] = source.Position.Ra,
            ["dec"] = source.Position.Dec,
            ["mag"] = source.Bands is [var first, ..] ? Finite(first.Magnitude) : null,
            ["beams"] = source.Beams,
            ["file"] = source.File,
            ["error"] = source.Error,
            ["row"] = source.Position.Row,
            ["name"] = source.Position.Name,
            ["host"] = source.HostId,
            ["same_as"] = source.SameAsId,
            ["limits"] = source.LimitsFile,
            ["bands"] = new JsonArray([.. source.Bands.Select(Json)]),
        }.ToJsonString();

    private static string Band(BandLimits band)
    {
        var continuum =
            double.IsNaN(band.Continuum) ? "a running median took the continuum out"
            : double.IsNaN(band.Magnitude) ? $"continuum not seen, AB > {band.MagnitudeLimit:F2} (3 sigma)"
            : $"continuum AB {band.Magnitude:F2}, {band.Continuum:0.00e0} ± {band.ContinuumError:0.0e0} erg/s/cm²/Å";
        var strongest = band
            .Lines.Take(5)
            .Select(line => $"{line.Flux:0.00e0} ± {line.Error:0.0e0} at {line.Wave:F0} Å");
        var lines = band.Lines is []
            ? $"no line over {BandLimits.LineSigmas} sigma; a line is < {band.LineLimit:0.0e0} erg/s/cm² (3 sigma, the band's median)"
            : $"lines, in erg/s/cm²: {string.Join(", ", strongest)}";
        return $"  {band.Band}, {band.Range.Low:F0} to {band.Range.High:F0} Å: {continuum}\n    {lines}\n"
            + (
                band.NoiseRatio > 1.05
                    ? $"    The noise is {band.NoiseRatio:F2} times what the exposures state, and the errors allow for it.\n"
                    : ""
            );
    }

    private static JsonObject Json(BandLimits band) =>
        new()
        {
            ["band"] = band.Band,
            ["wavelength"] = Finite(band.Pivot),
            ["continuum"] = Finite(band.Continuum),
            ["continuum_err"] = Finite(band.ContinuumError),
            ["mag"] = Finite(band.Magnitude),
            ["mag_limit"] = Finite(band.MagnitudeLimit),
            ["line_limit"] = Finite(band.LineLimit),
            ["noise_ratio"] = Finite(band.NoiseRatio),
            ["psf"] = band.Psf,
            ["lines"] = new JsonArray([
                .. band.Lines.Select(line => new JsonObject
                {
                    ["wavelength"] = line.Wave,
                    ["flux"] = line.Flux,
                    ["err"] = line.Error,
                }),
            ]),
        };
}
