using System.Globalization;
using Grizli.Functional.Core;
using Grizli.Functional.Formats.Fits;

namespace Grizli.Functional.Formats.Products;

/// <summary>Stacks in the layout of Python grizli's <c>stack.fits</c>, which gives wavelengths in µm and calls them mas.</summary>
internal static class StackFile
{
    /// <summary>Keyword, our addition, for each column's wavelength offset in hundredths of a column.</summary>
    public const string Offsets = "WAVEOFF";

    /// <summary>
    /// Keyword, our addition, for the pixel area. Without it, WFC3/IR stack fluxes are off by a few per cent.
    /// </summary>
    public const string PixelArea = "PIXAREA";

    public const double Micron = 1e4;

    /// <summary>The stack's EXTVER, such as "G141" or "G141,74.0".</summary>
    public static string NameOf(Stack stack) =>
        stack.StackAngle is { } angle
            ? FormattableString.Invariant($"{stack.StackBand},{angle.Value:0.0###}")
            : stack.StackBand;

    public static Hdu[] Hdus(ProductLabel label, Stack[] stacks)
    {
        var bands = stacks.GroupBy(stack => stack.StackBand).ToArray();
        List<FitsCard> cards =
        [
            .. label.Cards(),
            new("ISFLAM", stacks.Any(stack => stack.IsFlambda), "whether pixels are f_lambda"),
            new("FCONTAM", stacks.LastOrDefault()?.Origin.StackContamination ?? 0),
            new("NGRISM", bands.Length),
        ];
        foreach (var (i, band) in bands.Index())
        {
            var angles = band.Where(stack => stack.StackAngle is not null)
                .Select(stack => stack.StackAngle.Value)
                .ToArray();
            cards.Add(new($"GRISM{i + 1:000}", band.Key));
            if (band.Key.Length is > 0 and <= 6 && band.Key != "GRISM" && band.Key.All(char.IsAsciiLetterOrDigit))
            {
                // Other band names would give an invalid keyword, or clash with NGRISM.
                cards.Add(new($"N{band.Key}", angles.Length, "dispersion angles"));
                cards.AddRange(angles.Select((angle, k) => new FitsCard($"{band.Key}{k + 1:00}", angle, "degrees")));
            }
        }

        return [Hdu.Primary(new(cards)), .. stacks.SelectMany(stack => Hdus(label, stack))];
    }

    private static IEnumerable<Hdu> Hdus(ProductLabel label, Stack stack)
    {
        Hdu Image(string name, Grid<float> grid, double centreColumn, IEnumerable<FitsCard> more) =>
            grid.ToHdu(
                new([
                    .. AxisCards(stack.Axes, centreColumn),
                    new("EXTNAME", name),
                    .. more,
                    new("EXTVER", NameOf(stack)),
                ])
            );

        var centre = stack.Axes.CentreColumn;
        yield return Image("SCI", stack.Signal, centre, ScienceCards(label, stack));
        yield return Image("WHT", stack.Precision, centre, []);
        if (stack.Neighbours is { } neighbours)
        {
            yield return Image("CONTAM", neighbours.Value, centre, []);
        }

        if (stack.StackModel is { } model)
        {
            yield return Image(
                "MODEL",
                model.Value,
                centre,
                stack.Origin.ModelRedshift is { } z
                    ? [new("CONTIN1D", true), new("REDSHIFT", z.Value)]
                    : [new("CONTIN1D", false)]
            );
        }

        if (stack.LineImage is { } line)
        {
            yield return Image("KERNEL", line.Value, line.Value.Columns / 2, []);
        }
    }

    // Readers of this layout index arrays by CRPIX, so a whole one is written as an integer.
    private static object Pixel(double index) => double.IsInteger(index) ? (object)((long)index + 1) : index + 1;

    private static FitsCard[] AxisCards(StackAxes axes, double centreColumn) =>
        [
            new("CRPIX1", Pixel(centreColumn)),
            new("CRPIX2", Pixel(axes.CentreRow)),
            new("CRVAL1", axes.CentreWave / Micron, "micron"),
            new("CD1_1", axes.WaveStep / Micron, "micron"),
            new("CD1_2", 0.0),
            new("CRVAL2", 0.0),
            new("CD2_2", axes.RowStep, "rows of a beam"),
            new("CD2_1", 0.0),
            new("CTYPE1", "RA---TAN-SIP"),
            new("CUNIT1", "mas"),
            new("CTYPE2", "DEC--TAN-SIP"),
            new("CUNIT2", "mas"),
        ];

    private static IEnumerable<FitsCard> ScienceCards(ProductLabel label, Stack stack)
    {
        var origin = stack.Origin;
        return
        [
            .. label.Cards().Where(card => card.Keyword is "ID" or "RA" or "DEC"),
            new("WMIN", origin.StackRange.Bluest / Micron),
            new("WMAX", origin.StackRange.Reddest / Micron),
            new("DLAM", stack.Axes.WaveStep),
            new("SSCALE", stack.Axes.RowStep),
            new("FCONTAM", origin.StackContamination),
            new("PIXFRAC", origin.StackPixfrac),
            new("DRIZKRNL", origin.StackKernel),
            new("BEAM", origin.StackOrder),
            new("NINPUT", origin.StackMembers.Length),
            .. origin
                .StackMembers.Take(9999)
                .SelectMany(
                    (beam, i) =>
                        new FitsCard[]
                        {
                            new($"FILE{i + 1:0000}", beam.MemberFile),
                            new($"GRIS{i + 1:0000}", beam.MemberGrism),
                            new($"PA{i + 1:0000}", beam.MemberAngle),
                        }
                ),
            new("EXPTIME", origin.StackSeconds),
            new("GRISM", stack.StackBand),
            .. stack.StackAngle is { } angle ? [new FitsCard("PA", angle.Value)] : Array.Empty<FitsCard>(),
            .. stack.IsFlambda ? [new FitsCard("BUNIT", "10**-17 erg s-1 cm-2 Angstrom-1")] : Array.Empty<FitsCard>(),
            new("ISFLAM", stack.IsFlambda),
            new("CONF", origin.ConfigurationName),
            new("DLAM0", origin.NativeStep),
            new(PixelArea, origin.StackPixelArea, "relative, under the source"),
            new(
                Offsets,
                string.Join(
                    ' ',
                    stack.ColumnOffsets.Select(offset =>
                        ((int)Math.Round(100 * offset)).ToString(CultureInfo.InvariantCulture)
                    )
                )
            ),
        ];
    }
}
