using System.IO.Compression;
using Grizli.Functional.Core;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Sky;
using Grizli.Functional.Formats.Tables;
using Grizli.Functional.Tests.Fits;

namespace Grizli.Functional.Tests.Prep;

/// <summary>Where a file keeps the solution that the telescope's pointing gave it.</summary>
[Flags]
public enum Kept
{
    Nowhere = 0,
    Alternate = 1,
    Headerlet = 2,
    CompressedHeaderlet = 4,
}

/// <summary>Gives an exposure the cards and extensions of an flt or flc file from Hubble's archive.</summary>
internal sealed record ArchiveFile
{
    public const string Original = "IDC_w3m18525i",
        Fitted = Original + "-FIT_REL_GAIAeDR3";

    /// <summary>The active solution.</summary>
    public string WcsName { get; init; } = Original;

    /// <summary>Makes each chip's active WCS from its original one.</summary>
    public Func<Core.Wcs, Core.Wcs> Fit { get; init; } = wcs => wcs;

    public Kept Kept { get; init; } = Kept.Alternate | Kept.Headerlet;

    /// <summary>The key letter of the original solution.</summary>
    public char Key { get; init; } = 'A';

    /// <summary>A move of the sky about a point: arcseconds east and north, degrees, and a scale.</summary>
    public static Func<Core.Wcs, Core.Wcs> Move(
        SkyPoint centre,
        double east,
        double north,
        double degrees = 0,
        double scale = 1
    )
    {
        var factor = System.Numerics.Complex.FromPolarCoordinates(scale, double.DegreesToRadians(degrees));
        var nudge = new WcsCorrection(WcsModule.northUp(centre, 1, 1, 1), new(false, factor, new(-east, north)));
        return wcs => WcsCorrectionModule.wcs(nudge, wcs);
    }

    /// <summary>An extension of a type that only its maker understands.</summary>
    public static byte[] Extension(string type, byte[] data, params string[] cards) =>
        [
            .. Raw.Header([
                $"XTENSION='{type, -8}'",
                $"BITPIX={8, 20}",
                $"NAXIS={1, 20}",
                $"NAXIS1={data.Length, 20}",
                $"PCOUNT={0, 20}",
                $"GCOUNT={1, 20}",
                .. cards,
            ]),
            .. data,
            .. new byte[StructuralCards.Padded(data.Length) - data.Length],
        ];

    public void Write(string source, string target)
    {
        using var file = FitsFile.Open(source);
        var sciences = file.Where(hdu => hdu.Name == "SCI").ToArray();
        var frames = Array.ConvertAll(sciences, science => WcsHeader.Read(science.Header));
        var isCcd = sciences.Length == 2;
        FitsCard[] usual =
        [
            new("EXPFLAG", "NORMAL"),
            new("FGSLOCK", "FINE"),
            new("SUBARRAY", false),
            new("DRIZCORR", "COMPLETE"),
        ];
        List<Hdu> hdus =
        [
            Hdu.Primary(usual.Aggregate(file[0].Header, (header, card) => header.With(card.Keyword, card.Value))),
        ];
        foreach (var (c, science) in sciences.Index())
        {
            var header = Describe(science.Header, frames[c]);
            hdus.Add(
                science
                    .ReadGrid<float>()
                    .ToHdu(
                        isCcd ? header.Before([.. Lookups("D2IMDIS", "D2IM", c), .. Lookups("CPDIS", "DP", c)]) : header
                    )
            );
            hdus.AddRange([file.Find("ERR", $"{c + 1}")!, file.Find("DQ", $"{c + 1}")!]);
            var seconds = file[0].Header.GetDouble("EXPTIME")!.Value;
            hdus.AddRange(isCcd ? [] : [Constant("SAMP", frames[c], 13), Constant("TIME", frames[c], seconds)]);
        }

        hdus.AddRange(isCcd ? [.. Tables("D2IMARR", 32, 64), .. Tables("WCSDVARR", 33, 65)] : []);
        hdus.Add(
            Hdu.FromTable(
                new Table([
                    Column.Of("WCS_ID", ["OPUS", Original, ""]),
                    Column.Of("CRVAL1", [frames[0].Terms.ReferenceSky.Ra, 0, 0]),
                ]),
                new([new("EXTNAME", "WCSCORR"), new("EXTVER", 1)])
            )
        );
        FitsFile.Write(target, hdus);
        if ((Kept & (Kept.Headerlet | Kept.CompressedHeaderlet)) != 0)
        {
            var root = file[0].Header.GetString("ROOTNAME")!;
            File.AppendAllBytes(
                target,
                [.. Headerlet(root, WcsName, [.. frames.Select(Fit)], 1), .. Headerlet(root, Original, frames, 2)]
            );
        }
    }

    private static IEnumerable<FitsCard> Alternate(Core.Wcs wcs, string name, char key) =>
        WcsHeader
            .Write(wcs)
            .Where(card => card.Keyword[0] == 'C')
            .Concat([new("WCSNAME", name), new("CDELT1", 1.0), new("CDELT2", 1.0)])
            .Select(card => new FitsCard(card.Keyword + key, card.Value));

    private static Hdu Constant(string name, Core.Wcs frame, double value) =>
        Hdu.Primary(
            new([
                new("EXTNAME", name),
                new("EXTVER", 1),
                new("NPIX1", frame.Columns),
                new("NPIX2", frame.Rows),
                new("PIXVALUE", value),
            ])
        );

    private static IEnumerable<FitsCard> Lookups(string kind, string record, int chip) =>
        Enumerable
            .Range(1, 2)
            .SelectMany(axis =>
                new FitsCard[]
                {
                    new($"{kind}{axis}", "Lookup"),
                    new($"{record}{axis}", $"EXTVER: {(2 * chip) + axis}"),
                    new($"{record}{axis}", "NAXES: 2"),
                    new($"{record}{axis}", "AXIS.1: 1"),
                    new($"{record}{axis}", "AXIS.2: 2"),
                }
            );

    /// <summary>For two axes of two chips, with shifts of the real size: hundredths of a pixel.</summary>
    private static IEnumerable<Hdu> Tables(string name, int rows, int columns) =>
        Enumerable
            .Range(1, 4)
            .Select(version =>
                RawField
                    .Image((x, y) => 0.04 * Math.Sin(version + (0.3 * x) + (0.5 * y)), rows, columns)
                    .ToHdu(
                        new([
                            new("EXTNAME", name),
                            new("EXTVER", version),
                            new("CRPIX1", 0.0),
                            new("CRPIX2", 0.0),
                            new("CRVAL1", 0.0),
                            new("CRVAL2", 0.0),
                            new("CDELT1", 64.0),
                            new("CDELT2", 64.0),
                        ])
                    )
            );

    /// <summary>OPUS, which the archive keeps under O, is given an error of scale so that choosing it shows.</summary>
    private FitsHeader Describe(FitsHeader science, Core.Wcs original)
    {
        var header = WcsHeader
            .Write(Fit(original), science)
            .With("WCSNAME", WcsName)
            .With("LTV1", 0.0)
            .With("LTV2", 0.0)
            .With("MDRIZSKY", 0.7);
        var opus =
            Kept == Kept.Nowhere || Key == 'O'
                ? []
                : Alternate(Move(original.Terms.ReferenceSky, 0, 0, 0, 1.01)(original), "OPUS", 'O');
        return header.Before([.. opus, .. Kept.HasFlag(Kept.Alternate) ? Alternate(original, Original, Key) : []]);
    }

    private byte[] Headerlet(string root, string name, Core.Wcs[] frames, int version)
    {
        var isCompressed = Kept.HasFlag(Kept.CompressedHeaderlet);
        var chips = frames.Select(
            (frame, c) =>
                Hdu.Primary(
                    WcsHeader.Write(
                        frame,
                        new([
                            new("EXTNAME", "SIPWCS"),
                            new("EXTVER", c + 1),
                            new("TG_ENAME", "SCI"),
                            new("TG_EVER", c + 1),
                            new("WCSNAME", name),
                        ])
                    )
                )
        );
        using var bytes = new MemoryStream();
        using (Stream stream = isCompressed ? new GZipStream(bytes, CompressionMode.Compress) : bytes)
        {
            FitsWriter.Write(stream, chips.Prepend(Hdu.Primary(new([new("DESTIM", root), new("WCSNAME", name)]))));
        }

        return Extension(
            "HDRLET",
            bytes.ToArray(),
            $"COMPRESS={(isCompressed ? 'T' : 'F'), 20}",
            "EXTNAME='HDRLET  '",
            $"EXTVER={version, 20}",
            $"WCSNAME='{name}'"
        );
    }
}
