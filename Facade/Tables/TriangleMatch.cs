using System.Numerics;
using Grizli.Functional.Core;

namespace Grizli.Functional;

/// <summary>The map from one table's pixels to another's plane: mirror y if need be, turn and scale about (0, 0), then shift.</summary>
public sealed class TriangleMatch
{
    private readonly PatternFit fit;

    internal TriangleMatch(PatternFit fit, Complex[] sources, Complex[] targets, (double, double)? tangentPoint)
    {
        (this.fit, Sources, Targets, TangentPoint) = (fit, sources, targets, tangentPoint);
        Residuals = Array.ConvertAll(fit.Residuals, miss => (miss.Real, miss.Imaginary)).AsReadOnly();
    }

    /// <summary>The pairs of rows that are the same source, in this table's order.</summary>
    public IReadOnlyList<(int Row, int OtherRow)> Pairs => fit.Pairs.AsReadOnly();

    /// <summary>For each pair, the other table's point less this one's mapped point.</summary>
    public IReadOnlyList<(double X, double Y)> Residuals { get; }

    /// <summary>The root mean square of the residuals' lengths.</summary>
    public double Rms => fit.Rms;

    /// <summary>The shift: where (0, 0) maps to.</summary>
    public (double X, double Y) Shift => Transform(0, 0);

    /// <summary>The rotation, in degrees from +x towards +y.</summary>
    public double Rotation => SimilarityModule.rotation(fit.Map);

    /// <summary>The scale: the other plane's units per pixel.</summary>
    public double Scale => SimilarityModule.scale(fit.Map);

    /// <summary>Whether y changes sign first.</summary>
    public bool IsMirrored => fit.Map.Mirrored;

    /// <summary>If the other plane is arcseconds east and north, the RA and Dec of its origin.</summary>
    public (double Ra, double Dec)? TangentPoint { get; }

    internal Complex[] Sources { get; }

    internal Complex[] Targets { get; }

    /// <summary>Maps a pixel to the other table's plane.</summary>
    public (double X, double Y) Transform(double x, double y)
    {
        var point = SimilarityModule.apply(fit.Map, new Complex(x, y));
        return (point.Real, point.Imaginary);
    }

    /// <summary>The 3 × 3 matrix that takes the column (x, y, 1) to the other table's plane.</summary>
    public double[,] ToMatrix() => SimilarityModule.matrix(fit.Map);

    /// <summary>The number of pairs, and the map.</summary>
    public override string ToString() =>
        FormattableString.Invariant(
            $"{Pairs.Count} pairs: shift ({Shift.X:G6}, {Shift.Y:G6}), rotation {Rotation:G6} deg, scale {Scale:G6}{(IsMirrored ? ", mirrored" : "")}, rms {Rms:G3}"
        );
}
