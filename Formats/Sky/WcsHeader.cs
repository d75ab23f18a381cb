using System.Text.RegularExpressions;
using Grizli.Functional.Core;
using Grizli.Functional.Formats.Fits;

namespace Grizli.Functional.Formats.Sky;

/// <summary>
/// Reads and writes a header's primary celestial WCS. Ambiguous cards are interpreted as astropy does.
/// </summary>
internal static partial class WcsHeader
{
    /// <summary>
    /// CD and PC matrices count as equal, up to rounding, if they differ by less than this many pixels at the far side
    /// of the image.
    /// </summary>
    private const double MatrixTolerance = 0.1;

    /// <summary>The WCS of an image, whose size is that of NAXIS1 and NAXIS2, or 0 without them.</summary>
    /// <param name="header">The image's header.</param>
    /// <param name="file">Its file, which holds any distortion tables, and may show that the image is drizzled.</param>
    public static Wcs Read(FitsHeader header, FitsFile? file = null) =>
        Interop.WithFileErrors(
            header.Path,
            () =>
            {
                var (ra, dec) = CelestialAxes(header);
                var isUndistorted = DrizzledHeader.HasLeftoverSip(header, file);
                var sip = isUndistorted ? Sip.Zero : SipCards.Read(header);
                RefuseOtherDistortions(header, ra, sip);
                var sky = new SkyPoint(
                    Degrees(header, ra) * Number(header, $"CRVAL{ra}"),
                    Degrees(header, dec) * Number(header, $"CRVAL{dec}")
                );
                var toDegrees =
                    ra == 1
                        ? Matrix2.Diagonal(Degrees(header, 1), Degrees(header, 2))
                        : new Matrix2(0, Degrees(header, 2), Degrees(header, 1), 0);
                return new Wcs(
                    new WcsTerms(
                        (int)header.Size("NAXIS2", 0, int.MaxValue),
                        (int)header.Size("NAXIS1", 0, int.MaxValue),
                        new PixelPoint(Number(header, "CRPIX1") - 1, Number(header, "CRPIX2") - 1),
                        sky,
                        toDegrees.After(Linear(header, ra)),
                        header.GetDouble("LONPOLE") ?? WcsModule.defaultLonPole(sky),
                        sip,
                        isUndistorted ? Lookup.Zero : LookupCards.Detector.Read(header, file),
                        isUndistorted ? Lookup.Zero : LookupCards.Residual.Read(header, file),
                        (header.Label("RADESYS") ?? header.Label("RADECSYS")).ToOption(),
                        (
                            header.Find("EQUINOX")?.Value is double or long ? header.GetDouble("EQUINOX") : null
                        ).ToOption()
                    )
                );
            },
            "in the WCS, "
        );

    /// <summary>A warning for a header whose CD and PC matrices disagree; null for any other.</summary>
    /// <param name="header">An image's header.</param>
    /// <param name="name">The name of its file.</param>
    public static Warning? MatrixWarning(FitsHeader header, string name)
    {
        if ((ScaledPc(header), Cd(header)) is not ({ } pc, { } cd))
        {
            return null;
        }

        if (HeaderChecks.lacksScale(pc))
        {
            return WarningModule.twoMatrices(
                $"{name}: it has both CD and PC cards; CD is used, as PC and CDELT give no pixel scale"
            );
        }

        var reach = Math.Max(header.GetDouble("NAXIS1") ?? 1000, header.GetDouble("NAXIS2") ?? 1000);
        var pixels = HeaderChecks.matrixDisagreement(reach, pc, cd);
        return pixels < MatrixTolerance
            ? null
            : WarningModule.twoMatrices(
                FormattableString.Invariant(
                    $"{name}: its CD and PC cards disagree by {pixels:F1} pixels across the image; PC is used, as in astropy, so delete it if CD is right"
                )
            );
    }

    /// <summary>A header with this WCS in the place of its own. If it has tables, the file needs <see cref="Tables"/> too.</summary>
    /// <param name="wcs">The WCS. Its size is not written, as that belongs to the data.</param>
    /// <param name="onto">Other cards to keep.</param>
    /// <param name="chip">The one-based index of this WCS among those with distortion tables in the file.</param>
    public static FitsHeader Write(Wcs wcs, FitsHeader? onto = null, int chip = 1)
    {
        var terms = wcs.Terms;
        var projection = terms.Sip.Order < 0 ? "TAN" : "TAN-SIP";
        FitsCard[] cards =
        [
            new("CTYPE1", $"RA---{projection}"),
            new("CTYPE2", $"DEC--{projection}"),
            new("CUNIT1", "deg"),
            new("CUNIT2", "deg"),
            new("CRPIX1", terms.ReferencePixel.X + 1),
            new("CRPIX2", terms.ReferencePixel.Y + 1),
            new("CRVAL1", terms.ReferenceSky.Ra),
            new("CRVAL2", terms.ReferenceSky.Dec),
            new("CD1_1", terms.Cd.XX),
            new("CD1_2", terms.Cd.XY),
            new("CD2_1", terms.Cd.YX),
            new("CD2_2", terms.Cd.YY),
            new("LONPOLE", terms.LonPole),
            new("RADESYS", terms.System?.Value),
            new("EQUINOX", terms.Equinox.ToNullable()),
            .. SipCards.Write(terms.Sip),
            .. LookupCards.Detector.Cards(terms.Detector, chip),
            .. LookupCards.Residual.Cards(terms.Residual, chip),
        ];
        return WithoutTables(onto ?? FitsHeader.Empty)
            .Keep(keyword => !Describes().IsMatch(keyword))
            .Before(cards.Where(card => card.Value is not null));
    }

    /// <summary>The extensions that the cards of <see cref="Write"/> name.</summary>
    public static IEnumerable<Hdu> Tables(Wcs wcs, int chip = 1) =>
        [
            .. LookupCards.Detector.Extensions(wcs.Terms.Detector, chip),
            .. LookupCards.Residual.Extensions(wcs.Terms.Residual, chip),
        ];

    /// <summary>
    /// Removes the cards that name distortion tables, for a cutout that has its exposure's cards but not the tables.
    /// </summary>
    public static FitsHeader WithoutTables(FitsHeader header) =>
        header.Keep(keyword => !NamesTables().IsMatch(keyword));

    private static double Number(FitsHeader header, string key) =>
        header.GetDouble(key) ?? throw new InputException(header.Path, $"the WCS lacks {key}");

    /// <summary>Why a header's axes cannot be read. Null if they can, or if it has none.</summary>
    internal static string? Refusal(FitsHeader header)
    {
        try
        {
            _ = header.Label("CTYPE1") is null ? default : CelestialAxes(header);
            return null;
        }
        catch (InputException error)
        {
            return error.Cause;
        }
    }

    private static (int Ra, int Dec) CelestialAxes(FitsHeader header)
    {
        string Type(int axis) =>
            header.Label($"CTYPE{axis}")?.ToUpperInvariant()
            ?? throw new InputException(header.Path, $"the header has no WCS: it lacks CTYPE{axis}");

        var (ra, dec) = Type(1).StartsWith("DEC-", StringComparison.Ordinal) ? (2, 1) : (1, 2);
        foreach (var (axis, name) in new[] { (ra, "RA---"), (dec, "DEC--") })
        {
            var type = Type(axis);
            if (!type.StartsWith(name, StringComparison.Ordinal))
            {
                throw new InputException(
                    header.Path,
                    $"the axes '{Type(1)}' and '{Type(2)}' are not supported: only right ascension and declination are"
                );
            }

            if (
                type[name.Length..] == "TPV"
                && header.Keep(Projective().IsMatch).FirstOrDefault(card => !IsIdentity(card)) is { } term
            )
            {
                throw new InputException(
                    header.Path,
                    $"the projection TPV is supported only without distortion, but {term.Keyword} gives it some"
                );
            }

            if (type[name.Length..] is not ("TAN" or "TAN-SIP" or "TPV"))
            {
                throw new InputException(
                    header.Path,
                    $"the projection {type[name.Length..]} (CTYPE{axis} = '{type}') is not supported: only TAN and TAN-SIP are"
                );
            }
        }

        return (ra, dec);
    }

    private static void RefuseOtherDistortions(FitsHeader header, int ra, Sip sip)
    {
        // SCAMP writes TPV's terms under the name TAN. They are told from TAN's own by the latitude's PV_1, which TAN lacks.
        var terms = header.Keep(Projective().IsMatch);
        var isTpv =
            header.Label("CTYPE1")!.EndsWith("TPV", StringComparison.OrdinalIgnoreCase)
            || terms.Find($"PV{3 - ra}_1") is { Value: not (0.0 or 0L) };

        // Beside SIP, PV cards are a second description of the same distortion.
        if (sip.Order < 0 && terms.FirstOrDefault(card => isTpv ? !IsIdentity(card) : !IsNeutral(card, ra)) is { } term)
        {
            throw new InputException(
                header.Path,
                $"PV distortion (TPV, here {term.Keyword}) is not supported: only SIP and look-up tables are"
            );
        }

        if ((header.Find("CQDIS1") ?? header.Find("CQDIS2")) is { } sequent)
        {
            throw new InputException(
                header.Path,
                $"the distortion {sequent.Keyword} = '{sequent.Value}' is not supported"
            );
        }
    }

    /// <summary>Whether a PV card only restates a default: 0, or 90° for the native latitude of the reference point.</summary>
    private static bool IsNeutral(FitsCard card, int ra) =>
        card.Value is 0.0 or 0L || (card.Keyword == $"PV{ra}_2" && card.Value is 90.0 or 90L);

    /// <summary>Whether a term of TPV's polynomials leaves its axis as it is: 1 for the linear one, and 0 for the others.</summary>
    private static bool IsIdentity(FitsCard card) =>
        card.Keyword is "PV1_1" or "PV2_1" ? card.Value is 1.0 or 1L : card.Value is 0.0 or 0L;

    private static double Degrees(FitsHeader header, int axis) =>
        header.Label($"CUNIT{axis}")?.ToLowerInvariant() switch
        {
            null or "deg" or "degree" or "degrees" => 1,
            "arcmin" => 1 / 60.0,
            "arcsec" => 1 / 3600.0,
            "mas" => 1 / 3.6e6,
            "rad" => double.RadiansToDegrees(1),
            var unit => throw new InputException(header.Path, $"CUNIT{axis} = '{unit}' is not a unit of angle"),
        };

    /// <summary>
    /// The WCS's linear matrix: PC with CDELT; else CD; else CDELT with CROTA. A PC without a pixel scale gives way to
    /// CD.
    /// </summary>
    private static Matrix2 Linear(FitsHeader header, int ra) =>
        (ScaledPc(header), Cd(header)) switch
        {
            ({ } pc, { } cd) => HeaderChecks.lacksScale(pc) ? cd : pc,
            ({ } pc, null) => pc,
            (null, { } cd) => cd,
            _ => Matrix2
                .Rotation(ra == 1 ? header.GetDouble("CROTA2") ?? 0 : -header.GetDouble("CROTA1") ?? 0)
                .After(Matrix2.Diagonal(Number(header, "CDELT1"), Number(header, "CDELT2"))),
        };

    private static Matrix2? ScaledPc(FitsHeader header) =>
        Matrix(
            (i, j) =>
                header.GetDouble($"PC{i}_{j}") ?? header.GetDouble($"PC00{i}00{j}") ?? header.GetDouble($"PC0{i}_0{j}"),
            1
        )
            is { } pc
            ? Matrix2.Diagonal(header.GetDouble("CDELT1") ?? 1, header.GetDouble("CDELT2") ?? 1).After(pc)
            : null;

    private static Matrix2? Cd(FitsHeader header) =>
        Matrix((i, j) => header.GetDouble($"CD{i}_{j}") ?? header.GetDouble($"CD00{i}00{j}"), 0);

    private static Matrix2? Matrix(Func<int, int, double?> element, double diagonal) =>
        (element(1, 1), element(1, 2), element(2, 1), element(2, 2)) switch
        {
            (null, null, null, null) => null,
            var (xx, xy, yx, yy) => new Matrix2(xx ?? diagonal, xy ?? 0, yx ?? 0, yy ?? diagonal),
        };

    [GeneratedRegex(
        @"^((CTYPE|CUNIT|CRPIX|CRVAL|CDELT|CROTA|SIPCRPX|CQDIS|DQ)[12]|(CD|PC)(0?[12]_0?[12]|00[12]00[12])|PV[12]_\d+|L(ON|AT)POLE|RADEC?SYS|EQUINOX|[AB]P?_(ORDER|DMAX|\d+_\d+))$"
    )]
    private static partial Regex Describes();

    [GeneratedRegex(@"^((CPDIS|CPERR|D2IMDIS|D2IMERR)[12]|(DP|D2IM)[12](\..*)?|AXISCORR)$")]
    private static partial Regex NamesTables();

    [GeneratedRegex(@"^PV[12]_\d+$")]
    private static partial Regex Projective();
}
