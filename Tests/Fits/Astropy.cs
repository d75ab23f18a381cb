using System.Numerics;
using System.Text.Json;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Tables;

namespace Grizli.Functional.Tests.Fits;

/// <summary>astropy as the judge of what files hold, in one process for many files.</summary>
internal static class Astropy
{
    public static string Run(string script, params string[] arguments) =>
        Outside.Python(File.ReadAllText(Path.Combine(Repository.Root, "Tests", "Fits", script)), arguments);

    /// <summary>Every card, pixel and cell that we read is astropy's.</summary>
    public static void AssertAgrees(params string[] paths)
    {
        Assert.NotEmpty(paths);
        using var scratch = new Scratch();
        var files = new Dictionary<string, object[]>();
        using (var blob = File.Create(scratch["arrays"]))
        {
            foreach (var path in paths)
            {
                using var file = FitsFile.Open(path);
                files[path] = [.. file.Select(hdu => Describe(hdu, blob))];
            }
        }

        var report = Run("compare.py", scratch.Write("ours.json", JsonSerializer.Serialize(files)), scratch["arrays"]);
        Assert.True(report.Trim() == $"{files.Values.Sum(hdus => hdus.Length)}", report);
    }

    private static object Describe(Hdu hdu, Stream blob)
    {
        var pixels = hdu.Kind == HduKind.Image ? hdu.ReadPixels<double>() : null;

        // Doubles do not hold every integer of 64 bits.
        Array? wholes =
            hdu.Header.GetInteger("BITPIX") != 64 || hdu.Header.GetDouble("BSCALE") is not (null or 1) ? null
            : hdu.Header.GetDouble("BZERO") > 0 ? hdu.ReadPixels<ulong>()
            : hdu.ReadPixels<long>();
        return new
        {
            name = hdu.Name,
            version = hdu.Version,
            kind = hdu.Kind.ToString(),
            shape = hdu.Shape,
            cards = hdu.Header.Select(card =>
                new[]
                {
                    card.Keyword,
                    card.Value is Complex z ? new { real = z.Real, imaginary = z.Imaginary } : card.Value,
                    card.Comment ?? "",
                }
            ),
            pixels = Store(pixels, blob),
            wholes = Store(wholes, blob),
            columns = hdu.Kind == HduKind.Table
                ? hdu.ReadTable().Columns.Select(column => Describe(column, blob)).ToArray()
                : null,
        };
    }

    private static object Describe(Column column, Stream blob) =>
        new
        {
            name = column.Name,
            unit = column.Unit,
            cell = column.CellShape,
            lengths = column.Starts?.Zip(column.Starts.Skip(1), (start, end) => end - start),
            values = Store(column.Data, blob),
            masked = Store(Enumerable.Range(0, column.Data.Length).Select(column.IsMasked).ToArray(), blob),
        };

    /// <summary>Text goes as it is, and numbers into the blob, under NumPy's name for their type.</summary>
    private static object? Store(Array? values, Stream blob) =>
        values is null or string[] ? values : StoreNumbers(values, blob);

    private static object StoreNumbers(Array values, Stream blob)
    {
        var offset = blob.Position;
        blob.Write(values.Bytes());
        var type = values.ElementType().Name.ToLowerInvariant() switch
        {
            "boolean" => "bool",
            "sbyte" => "int8",
            "byte" => "uint8",
            var name => name,
        };
        return new
        {
            offset,
            count = values.Length,
            type,
        };
    }
}
