using System.Text.Encodings.Web;
using System.Text.Json;

namespace Grizli.Functional.Formats.Packs;

/// <summary>What the objects of one row of <c>SETUPS</c> share.</summary>
/// <param name="Layout">The columns of their rows: see <see cref="PackedRow"/>.</param>
/// <param name="Origin">How they were fitted.</param>
internal sealed record PackSetup(string Layout, PackOrigin Origin);

/// <summary>The names that the writer and the reader of packs share.</summary>
internal static class PackFormat
{
    /// <summary>Raised when a column is removed or changes its meaning, but not when one is added.</summary>
    public const int Version = 1;

    public const string Ending = ".pack.fits",
        VersionKey = "PACKVER",
        UnfittedKey = "NUNFIT",
        Objects = "OBJECTS",
        Setups = "SETUPS",
        Unfitted = "UNFITTED";

    /// <summary>The word for each <see cref="PackState"/>.</summary>
    public static readonly string[] States = ["fitted", "no_beams", "masked", "failed"];

    public static readonly JsonSerializerOptions Json = new()
    {
        Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping,
        PropertyNamingPolicy = JsonNamingPolicy.SnakeCaseLower,
        RespectNullableAnnotations = true,
        RespectRequiredConstructorParameters = true,
    };

    public static bool IsPack(string path) => path.EndsWith(Ending, StringComparison.Ordinal);
}
