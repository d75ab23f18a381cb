using System.Buffers;
using System.Text;
using System.Text.Encodings.Web;
using System.Text.Json;

namespace Grizli.Functional.Pipeline;

/// <summary>An outcome as one line of JSON. Programs rely on its fields: add to them, but never change one.</summary>
internal static class FitJson
{
    public static string Line(FitOutcome outcome)
    {
        if (outcome is NoBeams)
        {
            return "";
        }

        if (outcome is FitSkipped skipped)
        {
            return skipped.Json.TrimEnd()[..^1] + ",\"skipped\":true}\n";
        }

        var buffer = new ArrayBufferWriter<byte>();
        using (
            var json = new Utf8JsonWriter(
                buffer,
                new JsonWriterOptions { Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping }
            )
        )
        {
            json.WriteStartObject();
            if (outcome is FitFailure failure)
            {
                json.WriteString("file", failure.File);
                json.WriteString("error", failure.Error);
            }
            else
            {
                Write(json, (FitSummary)outcome);
            }

            json.WriteEndObject();
        }

        return Encoding.UTF8.GetString(buffer.WrittenSpan) + "\n";
    }

    private static void Write(Utf8JsonWriter json, FitSummary fit)
    {
        json.WriteNumber("id", fit.Id);
        json.WriteNumber("beams", fit.Beams);
        json.WriteNumber("dof", fit.DegreesOfFreedom);
        Numbers(
            json,
            ("z_map", fit.Redshift),
            ("z02", fit.Interval95.Low),
            ("z16", fit.Interval68.Low),
            ("z84", fit.Interval68.High)
        );
        Numbers(json, ("z97", fit.Interval95.High), ("chi2_min", fit.Chi2Min));
        if (fit.Odds is { } odds)
        {
            Numbers(json, ("odds", odds));
        }

        if (fit.Classes is { } classes)
        {
            json.WriteString("class", classes.Best);
            Numbers(json, ("p_galaxy", classes.Galaxy), ("p_star", classes.Star), ("p_quasar", classes.Quasar));
        }

        json.WriteStartArray("warnings");
        foreach (var name in fit.Warnings.Select(warning => warning.Name).Distinct())
        {
            json.WriteStringValue(name);
        }

        json.WriteEndArray();
        json.WriteStartArray("candidates");
        foreach (var candidate in fit.Candidates)
        {
            json.WriteStartObject();
            Numbers(
                json,
                ("z", candidate.Redshift),
                ("delta_chi2", candidate.DeltaChi2),
                ("probability", candidate.Probability)
            );
            json.WriteEndObject();
        }

        json.WriteEndArray();
        json.WriteStartObject("lines");
        foreach (var (name, line) in fit.Lines)
        {
            json.WriteStartObject(name);
            Numbers(json, ("flux", line.Flux), ("err", line.Error));
            json.WriteEndObject();
        }

        json.WriteEndObject();
        WriteExtras(json, fit);
        if (fit.Revision is { } revision)
        {
            json.WriteNumber("z_revised", revision);
        }

        json.WriteStartObject("seconds");
        Numbers(json, ("read", fit.Seconds.Read), ("scan", fit.Seconds.Scan), ("total", fit.Seconds.Total));
        json.WriteEndObject();
    }

    private static void WriteExtras(Utf8JsonWriter json, FitSummary fit)
    {
        var extras = fit.Extras;
        Objects(json, "trace_shifts", extras.Shifts, shift =>
        {
            json.WriteString("grism", shift.Angle.Grism);
            Numbers(
                json,
                ("angle", shift.Angle.Degrees ?? double.NaN),
                ("beams", shift.Angle.Beams.Count),
                ("shift", shift.Rows),
                ("err", shift.Error)
            );
            json.WriteBoolean("applied", shift.IsApplied);
        });
        Objects(json, "photometry", extras.Photometry, band =>
        {
            json.WriteString("filter", band.Point.Filter);
            Numbers(
                json,
                ("pivot", band.Point.Pivot),
                ("flam", band.Point.Flux),
                ("err", band.Point.Error),
                ("model", band.Model)
            );
        });
        Objects(json, "scale", extras.Scale?.Coefficients.Zip(extras.Scale.Errors), term =>
            Numbers(json, ("coefficient", term.First), ("err", term.Second))
        );
        Objects(json, "stars", extras.Stars, star =>
        {
            json.WriteString("name", star.Name);
            Numbers(json, ("chi2", star.Chi2), ("delta_chi2", star.Chi2 - fit.Chi2Min));
        });
        if (extras.LineWidth is var (width, z))
        {
            json.WriteStartObject("line_width");
            Numbers(
                json,
                ("fwhm", width.Fwhm),
                ("err", width.Error),
                ("low", width.Low),
                ("high", width.High),
                ("z", z)
            );
            json.WriteEndObject();
        }
    }

    private static void Objects<T>(Utf8JsonWriter json, string name, IEnumerable<T>? items, Action<T> write)
    {
        if (items is null)
        {
            return;
        }

        json.WriteStartArray(name);
        foreach (var item in items)
        {
            json.WriteStartObject();
            write(item);
            json.WriteEndObject();
        }

        json.WriteEndArray();
    }

    /// <summary>JSON has no NaN, so a value that does not exist is null.</summary>
    private static void Numbers(Utf8JsonWriter json, params ReadOnlySpan<(string Name, double Value)> fields)
    {
        foreach (var (name, value) in fields)
        {
            if (double.IsFinite(value))
            {
                json.WriteNumber(name, value);
            }
            else
            {
                json.WriteNull(name);
            }
        }
    }
}
