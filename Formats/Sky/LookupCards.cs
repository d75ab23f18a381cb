using System.Globalization;
using Grizli.Functional.Core;
using Grizli.Functional.Formats.Fits;

namespace Grizli.Functional.Formats.Sky;

/// <summary>
/// One of Hubble's two kinds of distortion table: the cards that name them, and the extensions that hold them. A table's
/// CRPIX and CRVAL count from 0, which is how its samples span a chip from edge to edge.
/// </summary>
/// <param name="Kind">The keyword, less its axis, that says "Lookup".</param>
/// <param name="Record">The keyword, less its axis, of cards such as <c>DP1 = 'EXTVER: 1'</c>.</param>
/// <param name="Extension">The tables' EXTNAME.</param>
internal sealed record LookupCards(string Kind, string Record, string Extension)
{
    public static LookupCards Detector { get; } = new("D2IMDIS", "D2IM", "D2IMARR");

    public static LookupCards Residual { get; } = new("CPDIS", "DP", "WCSDVARR");

    public Lookup Read(FitsHeader header, FitsFile? file)
    {
        if (
            this == Detector
            && header.Contains("AXISCORR")
            && !header.Contains("D2IMDIS1")
            && !header.Contains("D2IMDIS2")
            && file?.Find(Extension) is not null
        )
        {
            throw new InputException(
                header.Path,
                "the old form of D2IMARR distortion (AXISCORR) is not supported: run updatewcs on the file"
            );
        }

        return new(Read(header, file, 1).ToOption(), Read(header, file, 2).ToOption());
    }

    public IEnumerable<FitsCard> Cards(Lookup lookup, int chip) =>
        Present(lookup, chip)
            .SelectMany(entry =>
                new[] { $"EXTVER: {entry.Version}", "NAXES: 2", "AXIS.1: 1", "AXIS.2: 2" }
                    .Select(field => new FitsCard($"{Record}{entry.Axis}", field))
                    .Prepend(new FitsCard($"{Kind}{entry.Axis}", "Lookup"))
            );

    public IEnumerable<Hdu> Extensions(Lookup lookup, int chip) =>
        Present(lookup, chip)
            .Select(entry =>
                entry.Table.Shifts.ToHdu(
                    new FitsHeader([
                        new("EXTNAME", Extension),
                        new("EXTVER", entry.Version),
                        new("CTYPE1", ""),
                        new("CTYPE2", ""),
                        new("CRPIX1", 0.0),
                        new("CRPIX2", 0.0),
                        new("CRVAL1", entry.Table.First.X),
                        new("CRVAL2", entry.Table.First.Y),
                        new("CDELT1", entry.Table.Step.X),
                        new("CDELT2", entry.Table.Step.Y),
                    ])
                )
            );

    private static IEnumerable<(int Axis, int Version, ShiftTable Table)> Present(Lookup lookup, int chip) =>
        new[] { lookup.X, lookup.Y }
            .Index()
            .Where(entry => entry.Item is not null)
            .Select(entry => (entry.Index + 1, (2 * chip) - 1 + entry.Index, entry.Item.Value));

    private ShiftTable? Read(FitsHeader header, FitsFile? file, int axis)
    {
        if (header.Label($"{Kind}{axis}") is not { } kind)
        {
            return null;
        }

        if (!kind.Equals("Lookup", StringComparison.OrdinalIgnoreCase))
        {
            throw new InputException(
                header.Path,
                $"the distortion {Kind}{axis} = '{kind}' is not supported: only SIP and look-up tables are"
            );
        }

        if (Field(header, axis, $"AXIS.{axis}", axis) != axis)
        {
            throw new InputException(header.Path, $"a transposed distortion table ({Record}{axis}) is not supported");
        }

        var version = Field(header, axis, "EXTVER", 1).ToString(CultureInfo.InvariantCulture);
        var table = file?.Find(Extension, version)
            ?? throw new InputException(
                header.Path,
                $"the look-up-table distortion {Kind}{axis} needs the extension {Extension},{version}, which is not at hand"
            );
        double Step(int along) => table.Header.GetDouble($"CDELT{along}") ?? 1;
        double First(int along) =>
            (table.Header.GetDouble($"CRVAL{along}") ?? 0)
            - ((table.Header.GetDouble($"CRPIX{along}") ?? 0) * Step(along));
        return new ShiftTable(
            table.ReadGrid<float>(),
            new PixelPoint(First(1), First(2)),
            new PixelPoint(Step(1), Step(2))
        );
    }

    private double Field(FitsHeader header, int axis, string name, double fallback)
    {
        var keyword = $"{Record}{axis}";
        foreach (var card in header.Keep(other => other == keyword))
        {
            if (
                (card.Value as string)?.Split(':', StringSplitOptions.TrimEntries) is [var field, var text]
                && field == name
            )
            {
                if (!double.TryParse(text, CultureInfo.InvariantCulture, out var value))
                {
                    throw new InputException(header.Path, $"{keyword} = '{card.Value}' does not end in a number");
                }

                return value;
            }
        }

        return header.GetDouble($"{keyword}.{name}") ?? fallback;
    }
}
