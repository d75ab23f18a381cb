using System.Text.Json;
using Grizli.Functional.Formats;

namespace Grizli.Functional.Pipeline.Surveys;

/// <summary>
/// The records of batches, as JSON in <c>.grizli</c> beside their products. Losing one only means redoing its work.
/// </summary>
internal static class JsonRecords
{
    private static readonly JsonSerializerOptions Strict = new()
    {
        RespectNullableAnnotations = true,
        RespectRequiredConstructorParameters = true,
    };

    public static string In(string folder, params string[] names) => Path.Combine([folder, ".grizli", .. names]);

    /// <summary>Reads a record; null if it is missing or damaged.</summary>
    public static T? Read<T>(string path)
        where T : class
    {
        try
        {
            return File.Exists(path) ? JsonSerializer.Deserialize<T>(File.ReadAllBytes(path), Strict) : null;
        }
        catch (Exception error) when (error is JsonException or IOException or UnauthorizedAccessException)
        {
            return null;
        }
    }

    public static void Write<T>(string path, T note) =>
        AtomicFile.Write(path, stream => JsonSerializer.Serialize(stream, note, Strict), overwrite: true);
}
