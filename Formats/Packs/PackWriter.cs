using System.Text;
using System.Text.Json;
using Grizli.Functional.Core;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Products;
using Grizli.Functional.Formats.Tables;

namespace Grizli.Functional.Formats.Packs;

/// <summary>Writes a pack: many fits in one FITS file, a row of a binary table for each. docs/packs.md describes every column.</summary>
internal static class PackWriter
{
    /// <summary>The bytes of a stack beside its pixels, and of a band beside its bins.</summary>
    public const int StackBytes = 34,
        BandBytes = 60;

    /// <summary>Writes the file whole or not at all, in the place of any that is there.</summary>
    /// <param name="path">The pack.</param>
    /// <param name="objects">The fits.</param>
    /// <param name="unfitted">The objects that have no fit.</param>
    public static void Write(string path, PackedObject[] objects, PackEntry[] unfitted)
    {
        var setups = Array.ConvertAll(objects, one => new PackSetup(one.Row.Layout, one.Entry.Origin!));
        var texts = Array.ConvertAll(setups, setup =>
            setup.Layout + JsonSerializer.Serialize(setup.Origin, PackFormat.Json)
        );
        var distinct = texts.Distinct().ToList();
        Column[] fits =
        [
            .. Identities([.. objects.Select(one => one.Entry)]),
            .. Results(objects),
            Column.Of(
                "setup",
                Array.ConvertAll(texts, text => distinct.IndexOf(text)),
                description: "Row of SETUPS, from 0"
            ),
            .. Scans(objects),
            .. Spectra(objects),
            .. Stacks(objects),
        ];
        Column[] rest =
        [
            .. Identities(unfitted),
            Column.Of("state", [.. unfitted.Select(entry => PackFormat.States[(int)entry.State])]),
            Column.OfLists("note", unfitted.Select(entry => Encoding.UTF8.GetBytes(entry.Note))),
        ];
        var shared = Column.OfLists("json", distinct.Select(text => Json(setups[Array.IndexOf(texts, text)])));
        static Hdu Named(string name, Column[] columns) => Hdu.FromTable(new(columns), new([new("EXTNAME", name)]));
        FitsFile.Write(
            path,
            [
                Hdu.Primary(
                    new([
                        ProductFolder.Signature,
                        new(PackFormat.VersionKey, PackFormat.Version, "Version of the format of packs"),
                        new("NOBJECTS", objects.Length, "Rows of OBJECTS"),
                        new(PackFormat.UnfittedKey, unfitted.Length, "Rows of UNFITTED"),
                    ])
                ),
                Named(PackFormat.Objects, fits),
                Named(PackFormat.Setups, [shared]),
                .. unfitted.Length > 0 ? [Named(PackFormat.Unfitted, rest)] : Array.Empty<Hdu>(),
            ],
            overwrite: true
        );
    }

    /// <summary>The bytes that an object's row, warnings and JSON line take.</summary>
    public static int BytesOf(PackedRow row, Warning[] warnings, string json) =>
        (sizeof(double) * row.Numbers.Length)
        + Json(row.Texts).Length
        + Json(warnings).Length
        + Encoding.UTF8.GetByteCount(json);

    private static byte[] Json<T>(T value) => JsonSerializer.SerializeToUtf8Bytes(value, PackFormat.Json);

    private static byte[] Json(Warning[] warnings) =>
        Json(Array.ConvertAll(warnings, warning => new[] { warning.Name, warning.Detail }));

    private static Column[] Identities(PackEntry[] entries) =>
        [
            Column.Of("root", [.. entries.Select(entry => CardFormatter.Printable(entry.Root))]),
            Column.Of("id", [.. entries.Select(entry => entry.Id)]),
            Column.Of("ra", [.. entries.Select(entry => entry.Ra)], "deg"),
            Column.Of("dec", [.. entries.Select(entry => entry.Dec)], "deg"),
            Column.Of("z_revised", [.. entries.Select(entry => entry.Revision ?? double.NaN)]),
            Column.Of("name", [.. entries.Select(entry => CardFormatter.Printable(entry.Name))]),
            Column.Of("key", [.. entries.Select(entry => entry.Key)]),
            Column.Of("beams_digest", [.. entries.Select(entry => entry.BeamsDigest)]),
        ];

    private static Column[] Results(PackedObject[] objects) =>
        [
            Column.Of("redshift", [.. objects.Select(one => one.Redshift)]),
            Column.Of("secure", [.. objects.Select(one => one.Entry.IsSecure)], description: "The fit has no warning"),
            Column.OfLists("warnings", objects.Select(one => Json(one.Warnings)), description: "JSON, in UTF-8"),
            Column.OfLists(
                "json",
                objects.Select(one => Encoding.UTF8.GetBytes(one.Json)),
                description: "As grizli fit --json"
            ),
            Column.OfLists("row_numbers", objects.Select(one => one.Row.Numbers), description: "The catalogue's row"),
            Column.OfLists("row_texts", objects.Select(one => Json(one.Row.Texts)), description: "JSON, in UTF-8"),
        ];

    private static Column[] Scans(PackedObject[] objects) =>
        [
            Column.OfLists("zgrid", objects.Select(one => one.Scan.Grid)),
            Column.OfLists("dchi2", objects.Select(one => one.Scan.Excess), description: "Chi2 above the least"),
            Column.OfLists("pdf", objects.Select(one => one.Scan.Pdf), description: "p(z)"),
        ];

    private static IEnumerable<Column> Spectra(PackedObject[] objects)
    {
        Column Joined<T>(string name, Func<PackedBand, T[]> values, string? unit = null, string? description = null) =>
            Column.OfLists(name, objects.Select(one => one.Bands.SelectMany(values).ToArray()), unit, description);
        yield return Column.Of(
            "bands",
            [
                .. objects.Select(one =>
                    string.Join(',', one.Bands.Select(band => CardFormatter.Printable(band.Name).Replace(',', ' ')))
                ),
            ]
        );
        yield return Joined<int>("bins", band => [band.Wave.Length], description: "For each band");
        yield return Joined<int>("binning", band => [band.Binning], description: "Bins of a 1D file in each bin");
        yield return Joined("wave", band => band.Wave, "Angstrom");
        foreach (var (i, name) in PackedBand.CurveNames.Index())
        {
            yield return Joined(
                name,
                band => band.Curves[i].Counts,
                description: $"In units of its band's {name}_step"
            );
            yield return Joined<double>($"{name}_step", band => [band.Curves[i].Step]);
        }
    }

    private static Column[] Stacks(PackedObject[] objects)
    {
        Column Each<T>(string name, Func<SmallStack, T> value, string? unit = null) =>
            Column.OfLists(name, objects.Select(one => one.Stacks.Select(value).ToArray()), unit);
        static short BandOf(PackedObject one, SmallStack stack) =>
            (short)Array.FindIndex(one.Bands, band => band.Name == stack.SmallBand);
        return
        [
            Column.OfLists(
                "stack_band",
                objects.Select(one => Array.ConvertAll(one.Stacks, stack => BandOf(one, stack)))
            ),
            Each("stack_angle", stack => (float)stack.SmallAngle, "deg"),
            Each("stack_residual", stack => (short)(stack.IsResidual ? 1 : 0)),
            Each("stack_rows", stack => (short)stack.Bytes.Rows),
            Each("stack_columns", stack => stack.Bytes.Columns),
            Each("stack_binning", stack => stack.RowBinning),
            Each("stack_blue", stack => (float)stack.BlueEdge, "Angstrom"),
            Each("stack_red", stack => (float)stack.RedEdge, "Angstrom"),
            Each("stack_noise", stack => (float)stack.Noise),
            Each("stack_stretch", stack => (float)stack.Stretch),
            Column.OfLists(
                "stack",
                objects.Select(one => one.Stacks.SelectMany(stack => stack.Bytes.Cells).ToArray()),
                description: "noise * sinh(stretch * (byte - 128)); 0 for no data"
            ),
        ];
    }
}
