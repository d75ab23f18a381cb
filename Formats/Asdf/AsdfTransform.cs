using Grizli.Functional.Core;

namespace Grizli.Functional.Formats.Asdf;

/// <summary>The models that astropy saves in ASDF, as far as distortions use them.</summary>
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
