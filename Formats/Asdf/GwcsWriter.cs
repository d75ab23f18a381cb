using Grizli.Functional.Core;
using static Grizli.Functional.Formats.Asdf.AsdfWriter;

namespace Grizli.Functional.Formats.Asdf;

/// <summary>A gnomonic WCS with SIP polynomials, as the tree of a gwcs that equals it.</summary>
internal static class GwcsWriter
{
    private const string Gwcs = "tag:stsci.edu:gwcs/";

    public static Node Tree(Core.Wcs wcs, AsdfWriter file)
    {
        var terms = wcs.Terms;
        Node[] steps =
        [
            Pair(Shift(-terms.ReferencePixel.X), Shift(-terms.ReferencePixel.Y)),
            Transform("remap_axes-1.5.0", ("mapping", (int[])[0, 1, 0, 1])),
            Pair(Polynomial(terms.Sip.A, 1, 0, file), Polynomial(terms.Sip.B, 0, 1, file)),
            Transform(
                "affine-1.5.0",
                ("matrix", file.Array([terms.Cd.XX, terms.Cd.XY, terms.Cd.YX, terms.Cd.YY], "float64", 2, 2)),
                ("translation", file.Array(new double[2], "float64", 2))
            ),
            Transform("gnomonic-1.4.0", ("direction", "pix2sky")),
            Transform(
                "rotate3d-1.5.0",
                ("direction", "native2celestial"),
                ("phi", terms.ReferenceSky.Ra),
                ("theta", terms.ReferenceSky.Dec),
                ("psi", terms.LonPole)
            ),
        ];
        var chain = steps.Aggregate((first, then) => Transform("compose-1.4.0", ("forward", new[] { first, then })));
        var detector = Frame("frame2d-1.2.0", "detector", ["x", "y"], "pixel");
        var icrs = Tagged("tag:astropy.org:astropy/coordinates/frames/icrs-1.1.0", Map(("frame_attributes", Map())));
        var world = Frame("celestial_frame-1.2.0", "world", ["lon", "lat"], "deg", ("reference_frame", icrs));
        return Tagged(
            Gwcs + "wcs-1.4.0",
            Map(("name", ""), ("steps", new[] { Step(detector, chain), Step(world, null) }))
        );
    }

    private static Node Step(Node frame, Node? transform) =>
        Tagged(Gwcs + "step-1.3.0", Map(("frame", frame), ("transform", transform)));

    private static Node Frame(string tag, string name, string[] axes, string unit, params (string, object?)[] more) =>
        Tagged(
            Gwcs + tag,
            Map([
                ("name", name),
                ("axes_names", axes),
                ("axes_order", (int[])[0, 1]),
                ("unit", Array.ConvertAll(axes, _ => Tagged("unit/unit-1.0.0", unit))),
                .. more,
            ])
        );

    private static Node Transform(string tag, params (string, object?)[] entries) =>
        Tagged($"transform/{tag}", Map(entries));

    private static Node Shift(double offset) => Transform("shift-1.4.0", ("offset", offset));

    private static Node Pair(Node x, Node y) => Transform("concatenate-1.4.0", ("forward", new[] { x, y }));

    /// <summary>One coordinate, uᵖ vᵠ, plus the SIP polynomial that corrects it.</summary>
    private static Node Polynomial(Grid<double> sip, int p, int q, AsdfWriter file)
    {
        var side = Math.Max(2, sip.Rows);
        var coefficients = Grid.cut(WindowModule.ofSize(side, side), sip).Cells;
        coefficients[(p * side) + q] += 1;
        return Transform("polynomial-1.3.0", ("coefficients", file.Array(coefficients, "float64", side, side)));
    }
}
