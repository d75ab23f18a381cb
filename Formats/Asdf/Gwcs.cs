using Grizli.Functional.Core;

namespace Grizli.Functional.Formats.Asdf;

/// <summary>
/// The gwcs of an image, as a WCS of our own. Only the forward transforms are read: their inverse is found exactly, and
/// they are followed beyond their bounding box, since spectra come from there too.
/// </summary>
internal static class Gwcs
{
    /// <summary>The units of parameters whose plain numbers give degrees from pixels.</summary>
    private static readonly string[] PlainUnits = ["", "deg", "pix", "pixel", "deg.pix**-1", "deg.pixel**-1"];

    public static Wcs Read(AsdfNode gwcs, Window frame)
    {
        if (gwcs["steps"].Items is not { Count: >= 2 and <= Limits.TransformTerms } steps)
        {
            throw gwcs.Fault($"a gwcs needs 2 to {Limits.TransformTerms} steps");
        }

        RequireIcrsDegrees(steps[^1]["frame"]);
        var nodes = steps[..^1].ConvertAll(step => step["transform"]);
        nodes.ForEach(node => RequirePlainUnits(node, isEquivalency: false));
        try
        {
            var transform = nodes.Select(AsdfTransform.Read).Aggregate(TransformModule.compose);
            return SipFit.ofTransform(frame, TangentPoint(nodes[^1]).ToOption(), transform);
        }
        catch (ArgumentException error)
        {
            throw gwcs.Fault($"in the gwcs, {error.Message}");
        }
    }

    /// <summary>The centre of the projection that a transform ends with, if it ends with one.</summary>
    private static SkyPoint? TangentPoint(AsdfNode node) =>
        node.Tag switch
        {
            "transform/compose" => TangentPoint(node["forward"].Items[^1]),
            "transform/rotate3d" => new(node["phi"].Real, node["theta"].Real),
            "gwcs/fitswcs_imaging" when node["crval"].ReadArray().Values is [var ra, var dec] => new(ra, dec),
            _ => null,
        };

    private static void RequireIcrsDegrees(AsdfNode frame)
    {
        if (frame.Map is null)
        {
            return; // a name alone
        }

        if (frame.Tag != "gwcs/celestial_frame")
        {
            throw frame.Fault($"the gwcs ends in '{frame.Tag}', and not in a celestial frame");
        }

        if (frame.Find("reference_frame") is { } system && !system.Tag.EndsWith("/icrs", StringComparison.Ordinal))
        {
            throw system.Fault($"the gwcs ends in '{system.Tag}'; only ICRS is read");
        }

        if (
            frame.Find("unit")?.Items.Exists(unit => unit.Text != "deg") == true
            || frame.Find("axes_order")?.ReadArray().Values is not (null or [0, 1])
        )
        {
            throw frame.Fault("the gwcs must give right ascension and then declination, in degrees");
        }
    }

    /// <param name="node">A transform, or a part of one.</param>
    /// <param name="isEquivalency">Whether the node tells astropy to convert an input, which only a factor of 1 leaves alone.</param>
    private static void RequirePlainUnits(AsdfNode node, bool isEquivalency)
    {
        if (node.Tag == "unit/quantity" && node["unit"].Text is var unit && !PlainUnits.Contains(unit))
        {
            throw node.Fault($"a parameter of the gwcs is in '{unit}'; only degrees and pixels are read");
        }

        if (node.Tag == "unit/quantity" && isEquivalency && node.Real != 1)
        {
            throw node.Fault("the gwcs takes its pixel scale from input_units_equivalencies, which are not read");
        }

        node.List?.ForEach(item => RequirePlainUnits(item, isEquivalency));
        foreach (var (key, part) in node.Map ?? [])
        {
            if (key is not ("inverse" or "bounding_box"))
            {
                RequirePlainUnits(part, isEquivalency || key == "input_units_equivalencies");
            }
        }
    }
}
