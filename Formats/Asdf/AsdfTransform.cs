using Grizli.Functional.Core;

namespace Grizli.Functional.Formats.Asdf;

/// <summary>The models that astropy saves in ASDF, as far as distortions and the WCS of images use them.</summary>
internal static class AsdfTransform
{
    public static Transform Read(AsdfNode node)
    {
        Transform Joined(Func<Transform, Transform, Transform> join)
        {
            if (node["forward"].Items is not { Count: > 0 and <= Limits.TransformTerms } steps)
            {
                throw node.Fault($"a chain needs 1 to {Limits.TransformTerms} steps");
            }

            return steps.Select(Read).Aggregate(join);
        }

        try
        {
            return node.Tag.Replace("transform/", "", StringComparison.Ordinal) switch
            {
                "compose" => Joined(TransformModule.compose),
                "concatenate" => Joined(TransformModule.concatenate),
                "add" => Joined(TransformModule.add),
                "subtract" => Joined(TransformModule.subtract),
                "multiply" => Joined(TransformModule.multiply),
                "divide" => Joined(TransformModule.divide),
                "shift" => TransformModule.linear(1, node["offset"].Real),
                "scale" or "multiplyscale" => TransformModule.linear(node["factor"].Real, 0),
                "linear1d" => TransformModule.linear(node["slope"].Real, node["intercept"].Real),
                "constant" => TransformModule.constant(Axes(node.Find("dimensions")) ?? 1, node["value"].Real),
                "identity" when (Axes(node.Find("n_dims")) ?? 1) is var count => TransformModule.remap(
                    count,
                    [.. Enumerable.Range(0, count)]
                ),
                "remap_axes" when node["mapping"].Items.Select(axis => axis.Integer).ToArray() is var mapping =>
                    TransformModule.remap(
                        Axes(node.Find("n_inputs"))
                            ?? Math.Min(mapping.DefaultIfEmpty().Max(), Limits.TransformTerms) + 1,
                        mapping
                    ),
                "rotate2d" => TransformModule.affine(Matrix2.Rotation(node["angle"].Real), 0, 0),
                "affine"
                    when node["matrix"].ReadArray().Values is [var xx, var xy, var yx, var yy]
                        && (node.Find("translation")?.ReadArray().Values ?? [0, 0]) is [var x, var y] =>
                    TransformModule.affine(new Matrix2(xx, xy, yx, yy), x, y),
                "polynomial" => Polynomial(node),
                "gwcs/spherical_cartesian" => SphericalOrCartesian(node),
                "rotate_sequence_3d" => RotationSequence(node),
                "gnomonic" when IsGnomonic(node) => TransformModule.gnomonic,
                "rotate3d" when node["direction"].Text == "native2celestial" => TransformModule.nativeToCelestial(
                    new(node["phi"].Real, node["theta"].Real),
                    node["psi"].Real
                ),
                "gwcs/fitswcs_imaging" => FitsProjection(node),
                _ => throw node.Fault($"'{node.Tag}' is not a transform that is read here"),
            };
        }
        catch (ArgumentException error)
        {
            throw node.Fault(error.Message);
        }
    }

    /// <summary>The coefficients of a polynomial in one or two variables, where [i, j] multiplies xⁱyʲ.</summary>
    public static (int[] Shape, double[] Values) Coefficients(AsdfNode node)
    {
        if (
            node.Tag != "transform/polynomial"
            || node["coefficients"].ReadArray()
                is not {
                    Shape: [<= Limits.TransformTerms] or [<= Limits.TransformTerms, <= Limits.TransformTerms]
                } array
        )
        {
            throw node.Fault(
                $"a polynomial in one or two variables is needed, with at most {Limits.TransformTerms} powers"
            );
        }

        return array;
    }

    /// <summary>
    /// A polynomial's domain, and the window that it maps to, for each variable. Empty if the mapping is the identity.
    /// </summary>
    public static (double[] Domain, double[] Window)[] Windows(AsdfNode node)
    {
        double[][]? Intervals(string key) =>
            node.Find(key) is { } list && list.List?.Exists(item => item.Text is "null") != true
                ? [.. list.ReadArray().Values.Chunk(2)]
                : null;

        var pairs = Intervals("domain") is { } domains
            ? domains
                .Zip(
                    Intervals("window")
                        ??
                        [
                            [-1, 1],
                            [-1, 1],
                        ]
                )
                .ToArray()
            : [];
        return Array.TrueForAll(pairs, pair => pair.First.SequenceEqual(pair.Second)) ? [] : pairs;
    }

    private static int? Axes(AsdfNode? node)
    {
        if (node?.Integer is < 1 or > Limits.TransformTerms)
        {
            throw node.Fault($"a transform has 1 to {Limits.TransformTerms} inputs");
        }

        return node?.Integer;
    }

    private static Transform SphericalOrCartesian(AsdfNode node) =>
        node["transform_type"].Text switch
        {
            "spherical_to_cartesian" => TransformModule.toCartesian,
            "cartesian_to_spherical" => TransformModule.toSpherical(node["wrap_lon_at"].Real),
            var other => throw node.Fault($"'{other}' is no direction of '{node.Tag}'"),
        };

    private static Transform RotationSequence(AsdfNode node)
    {
        var axes = node["axes_order"].Text ?? string.Concat(node["axes_order"].Items.Select(axis => axis.Text));
        var angles = node["angles"].ReadArray().Values;
        if (angles.Length > Limits.TransformTerms)
        {
            throw node.Fault($"a sequence has at most {Limits.TransformTerms} rotations");
        }

        return node["rotation_type"].Text switch
        {
            "cartesian" => TransformModule.rotation(axes, angles),
            "spherical" => TransformModule.sphericalRotation(180, axes, angles),
            var other => throw node.Fault($"'{other}' is no type of '{node.Tag}'"),
        };
    }

    private static bool IsGnomonic(AsdfNode node) =>
        node.Tag == "transform/gnomonic" && node.Find("direction")?.Text is null or "pix2sky";

    private static Transform FitsProjection(AsdfNode node)
    {
        if (node["projection"] is var projection && !IsGnomonic(projection))
        {
            throw projection.Fault($"'{projection.Tag}' is not a projection that is read here");
        }

        double[] Values(string key) => node[key].ReadArray().Values;
        if (
            (Values("crpix"), Values("crval"), Values("cdelt"), Values("pc"))
            is not
            ([var x, var y], [var ra, var dec], [var across, var up], [var xx, var xy, var yx, var yy])
        )
        {
            throw node.Fault("crpix, crval and cdelt need two numbers each, and pc four");
        }

        var cd = Matrix2.Diagonal(across, up).After(new(xx, xy, yx, yy));
        return TransformModule.tangentProjection(new(x, y), cd, new(ra, dec));
    }

    private static Transform Polynomial(AsdfNode node)
    {
        var (shape, values) = Coefficients(node);
        var polynomial = shape is [var rows, var columns]
            ? TransformModule.polynomial2(new Grid<double>(rows, columns, values))
            : TransformModule.polynomial(values);
        return Windows(node) is { Length: > 0 } windows
            ? TransformModule.compose(
                windows
                    .Select(pair => TransformModule.stretch(pair.Domain, pair.Window))
                    .Aggregate(TransformModule.concatenate),
                polynomial
            )
            : polynomial;
    }
}
