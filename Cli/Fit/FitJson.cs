using System.Buffers;
using System.Text;
using System.Text.Encodings.Web;
using System.Text.Json;
using Grizli.Functional.Pipeline;

namespace Grizli.Functional.Cli;

/// <summary>An outcome as one line of JSON. Programs rely on its fields: add to them, but never change one.</summary>
internal static class FitJson
{
    public static string Line(FitOutcome outcome)
    {
        var buffer = new ArrayBufferWriter<byte>();
        using (var json = new Utf8JsonWriter(buffer, new JsonWriterOptions { Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping }))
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
        Numbers(json, ("z_map", fit.Redshift), ("z02", fit.Interval95.Low), ("z16", fit.Interval68.Low), ("z84", fit.Interval68.High));
        Numbers(json, ("z97", fit.Interval95.High), ("chi2_min", fit.Chi2Min));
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
            Numbers(json, ("z", candidate.Redshift), ("delta_chi2", candidate.DeltaChi2), ("probability", candidate.Probability));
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
        ExtraOutput.Write(json, fit);
        json.WriteStartObject("seconds");
        Numbers(json, ("read", fit.Seconds.Read), ("scan", fit.Seconds.Scan), ("total", fit.Seconds.Total));
        json.WriteEndObject();
    }

    /// <summary>JSON has no NaN, so a value that does not exist is null.</summary>
    public static void Numbers(Utf8JsonWriter json, params ReadOnlySpan<(string Name, double Value)> fields)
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
