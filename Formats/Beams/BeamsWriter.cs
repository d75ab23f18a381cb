using Grizli.Functional.Core;
using Grizli.Functional.Formats.Configurations;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Instruments;
using Grizli.Functional.Formats.Products;
using Grizli.Functional.Formats.Sky;
using Grizli.Functional.Formats.Tables;

namespace Grizli.Functional.Formats.Beams;

/// <summary>Beams in the layouts of Python grizli's master file and of its file of one beam.</summary>
internal static class BeamsWriter
{
    /// <summary>
    /// Keyword, our addition, that states the sign of XCENTER and YCENTER: reference pixel minus source position.
    /// </summary>
    public const string CentringSign = "CENTSIGN";

    /// <summary>Keyword, our addition, for the factor that converts REF to f_λ where its PHOTFLAM is 1.</summary>
    public const string FluxScale = "REFSCALE";

    /// <summary>Keywords of a beam's original header that are out of date once it is rewritten.</summary>
    private static readonly string[] Stale =
    [
        "EXTNAME",
        "EXTVER",
        "INHERIT",
        "PAD",
        "TXOFFSET",
        "CONFFILE",
        "GROW",
        PsfModels.Keyword,
        FluxScale,
        "D2IMEXT",
        "NPOLEXT",
    ];

    /// <summary>All the beams of an object.</summary>
    /// <param name="target">The object.</param>
    /// <param name="withModel">Whether each beam gets the model of a flat spectrum.</param>
    /// <param name="withTrace">Whether each beam gets a TRACE table.</param>
    /// <param name="more">Further cards for the primary header.</param>
    public static Hdu[] Master(
        Target target,
        bool withModel = false,
        bool withTrace = true,
        IEnumerable<FitsCard>? more = null
    )
    {
        var parts = Array.ConvertAll(target.BeamsValue, beam => Extensions(beam, withModel, withTrace));
        FitsCard[] cards =
        [
            ProductFolder.Signature,
            new("ID", target.Id),
            .. Position(target.Position.ToNullable()),
            .. target.BeamsValue.SelectMany(
                (beam, i) =>
                    new FitsCard[]
                    {
                        new($"FILE{i:0000}", beam.Exposure.Name),
                        new($"GRIS{i:0000}", beam.Grism),
                        new($"NEXT{i:0000}", parts[i].Length, "extensions"),
                    }
            ),
            // Python grizli parses this comment as whole numbers.
            new("COUNT", parts.Length, string.Join(' ', parts.Select(part => part.Length))),
            .. TargetModule
                .exposures(target)
                .Where(band => CardFormatter.CanName($"T_{band.Item1}"))
                .Select(band => new FitsCard($"T_{band.Item1}", band.Item3, "seconds")),
            .. more ?? [],
        ];
        return [Hdu.Primary(new(cards)), .. parts.SelectMany(part => part)];
    }

    /// <summary>One beam, with its keywords in the primary header.</summary>
    public static Hdu[] Single(Beam beam, bool withModel = true, bool withTrace = true)
    {
        var position = BeamModule.skyPosition(beam).ToNullable() is { } sky
            ? (sky.Ra, sky.Dec)
            : ((double, double)?)null;
        return
        [
            Hdu.Primary(new([ProductFolder.Signature, .. SharedCards(beam), .. Position(position)])),
            .. Extensions(beam, withModel, withTrace),
        ];
    }

    public static Table Trace(Disperser optics) =>
        new([
            Column.Of("wavelength", Singles(optics.Labels.Trace.WavelengthValue)),
            Column.Of("trace", Singles(TraceTable.heights(optics))),
            Column.Of("sensitivity", Singles(optics.Labels.Sensitivity)),
        ]);

    private static float[] Singles(double[] values) => Array.ConvertAll(values, value => (float)value);

    private static FitsCard[] Position((double Ra, double Dec)? position) =>
        position is var (ra, dec) ? [new("RA", ra, "degrees"), new("DEC", dec, "degrees")] : [];

    private static Hdu[] Extensions(Beam beam, bool withModel, bool withTrace)
    {
        var (optics, direct, grism) = (beam.Disperser, DirectHeader(beam), GrismHeader(beam));
        static FitsHeader Named(FitsHeader header, string name, int version) =>
            header.After([new("EXTNAME", name), new("EXTVER", version)]);
        List<Hdu> hdus =
        [
            optics.Source.Thumbnail.ToHdu(Named(direct, "REF", 1)),
            optics.Source.Segments.ToNarrowHdu<long, int>(Named(direct, "SEG", 1)),
            beam.Science.ToHdu(Named(grism, "SCI", 2)),
            beam.Error.ToHdu(Named(grism, "ERR", 2)),
            beam.Dq.ToNarrowHdu<int, short>(Named(grism, "DQ", 2)),
            .. beam.Median is { } median ? [median.Value.ToHdu(Named(grism, "MED", 2))] : Array.Empty<Hdu>(),
            beam.Contamination.ToHdu(Named(grism, "CONTAM", 2)),
        ];
        if (withModel)
        {
            hdus.Add(
                Hdu.Image(
                    Singles(BeamModule.flatRates(beam).Cells),
                    [optics.Rows, optics.Columns],
                    Named(grism, "MODEL", 2)
                )
            );
        }

        // Without a configuration file to name, only the TRACE table describes the order.
        if (withTrace || !File.Exists(optics.Configuration.Name))
        {
            hdus.Add(
                Hdu.FromTable(Trace(optics), Named(new([new("CONFFILE", ConfigurationName(optics))]), "TRACE", 2))
            );
        }

        return [.. hdus];
    }

    private static string ConfigurationName(Disperser optics) =>
        File.Exists(optics.Configuration.Name)
            ? Path.GetFullPath(optics.Configuration.Name)
            : optics.Configuration.Name;

    private static FitsCard[] SharedCards(Beam beam)
    {
        var (source, setup) = (beam.Disperser.Source, beam.Disperser.Setup);
        return
        [
            new("ID", source.Id),
            new("INSTRUME", beam.Exposure.Instrument),
            new("EXPTIME", beam.Exposure.Seconds, "seconds"),
            new("PADX", source.PadColumns),
            new("PADY", source.PadRows),
            new("BEAM", beam.Disperser.Order.Name, "spectral order"),
            new("XCENTER", source.XCenter, "reference pixel less the source"),
            new("YCENTER", source.YCenter, "reference pixel less the source"),
            new(CentringSign, "REF-SRC", "the sign of XCENTER and YCENTER"),
            new("TYOFFSET", setup.YOffset, "rows added to the trace"),
            .. setup.XOffset is { } offset
                ? [new FitsCard("TXOFFSET", offset.Value, "columns added along the trace")]
                : Array.Empty<FitsCard>(),
            new("GPARENT", beam.Exposure.Name),
            new("DPARENT", beam.DirectImage.DirectFile),
            new("FWCPOS", setup.Wheel?.Value ?? 0, "NIRISS filter wheel, or 0"),
            new("MW_EBV", setup.Ebv, "E(B-V) of the Milky Way in TRACE"),
        ];
    }

    private static FitsHeader DirectHeader(Beam beam)
    {
        var (image, source, old) = (beam.DirectImage, beam.Disperser.Source, beam.Cards.Direct());
        var photflam = beam.FluxScale?.Value == 1 ? image.Photflam.ToNullable() : null;
        return Revised(
            old,
            beam.Sky?.Value.DirectWcs,
            [
                .. SharedCards(beam),
                new(
                    "FILTER",
                    Bands.Name(old.Label("FILTER")) == image.DirectBand ? old.Label("FILTER") ?? "" : image.DirectBand
                ),
                new("PHOTFLAM", photflam ?? 1),
                new("PHOTPLAM", image.Photplam?.Value ?? 1),
                .. photflam is null && beam.FluxScale is { } scale
                    ? [new FitsCard(FluxScale, scale.Value, "brings REF to f_lambda")]
                    : Array.Empty<FitsCard>(),
                new("PARENT", image.DirectFile),
                new("REF_FILE", old.Label("REF_FILE") ?? image.DirectFile),
                new("ORIGINX", source.OriginColumn),
                new("ORIGINY", source.OriginRow),
            ]
        );
    }

    private static FitsHeader GrismHeader(Beam beam)
    {
        var (exposure, optics, old) = (beam.Exposure, beam.Disperser, beam.Cards.Grism());
        var place = DisperserModule.placement(optics);
        var instrument = InstrumentTable.ByInstrume(exposure.Instrument);
        List<FitsCard> cards =
        [
            .. SharedCards(beam),
            .. instrument.WheelCards(exposure.Band, exposure.Grism),
            new("CCDCHIP", exposure.Chip),
            new("BUNIT", instrument.Telescope.RateUnit),
            new("PHOTFLAM", 1),
            new("GROW", optics.Setup.Grow),
            new("PARENT", exposure.Name),
            new("ORIGINX", place.Column),
            new("ORIGINY", place.Row),
            .. PsfModels.Cards(optics.Configuration),
        ];

        // Python grizli opens the configuration's path as written, so the path is left out where any installation finds
        // the same file.
        var label = optics.Configuration.Name;
        if (
            File.Exists(label)
            && Path.GetFileName(label) != $"{exposure.Grism}.{beam.DirectImage.DirectBand}.V4.32.conf"
        )
        {
            cards.Add(new("CONFFILE", ConfigurationName(optics)));
        }

        return SpectralCards.Onto(Revised(old, beam.Sky?.Value.GrismWcs, cards), BeamWcs.linear(optics));
    }

    private static FitsHeader Revised(FitsHeader old, Wcs? wcs, List<FitsCard> cards)
    {
        cards.AddRange([new("MDRIZSKY", 0.0, "the sky has been removed"), new("ISCUTOUT", true)]);
        HashSet<string> replaced = [.. Stale, .. cards.Select(card => card.Keyword)];
        var kept = WcsHeader
            .WithoutTables(old)
            .Keep(keyword => !replaced.Contains(keyword) && !StructuralCards.Describes(keyword));
        return (wcs is null ? kept : WcsHeader.Write(WcsModule.withoutTables(wcs), kept)).Before(cards);
    }
}
