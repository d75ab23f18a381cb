using System.Numerics;
using System.Xml.Linq;
using Grizli.Functional.Figures;
using Grizli.Functional.Formats.Tables;

namespace Grizli.Functional.Tests.Tables;

public class TriangleTests
{
    private static readonly TriangleOptions InPlane = new() { OtherXColumn = "X_IMAGE", OtherYColumn = "Y_IMAGE" };

    [Theory]
    [InlineData(20, 20, false, false)]
    [InlineData(100, 100, false, false)]
    [InlineData(100, 100, true, true)]
    [InlineData(1000, 1000, false, false)]
    [InlineData(1000, 1000, true, false)]
    [InlineData(600, 60, true, false)]
    public void MatchTriangles_HalfOfTheSourcesUnmatched_RecoversShiftRotationAndScale(
        int count,
        int otherCount,
        bool magnitudes,
        bool mirrored
    )
    {
        for (var seed = 0; seed < 3; seed++)
        {
            var random = new Random(seed);
            var (factor, shift) = (
                Complex.FromPolarCoordinates(Math.Exp((4 * random.NextDouble()) - 2), (6 * random.NextDouble()) - 3),
                Place(random) * 5
            );
            var (own, common) = (Field(random, count), otherCount / 2);
            var strangers = Field(random, common);
            var other = own[..common]
                .Concat(strangers)
                .Select(point => point + (0.0002 * (Place(random) - new Complex(1000, 1000))))
                .Select(point => (factor * (mirrored ? Complex.Conjugate(point) : point)) + shift)
                .Reverse();

            var match = Catalogue(own, magnitudes).MatchTriangles(Catalogue([.. other], magnitudes: false), InPlane);

            Assert.NotNull(match);
            Assert.Equal(mirrored, match.IsMirrored);
            Assert.Equal(1, match.Scale / factor.Magnitude, 3e-4);
            Assert.Equal(double.RadiansToDegrees(factor.Phase), match.Rotation, 0.02);
            Assert.InRange(Complex.Abs(new Complex(match.Shift.X, match.Shift.Y) - shift) / match.Scale, 0, 0.4);

            // The noise is up to 0.2 pixels on each axis: 0.163 rms, and enough to confuse sources within 0.6 pixels of each other.
            Assert.Equal(0.163, match.Rms / match.Scale, 0.25 / Math.Sqrt(common));
            var alone = Enumerable
                .Range(0, common)
                .Where(row => own.Concat(strangers).Count(point => Complex.Abs(point - own[row]) < 0.6) == 1);
            Assert.Empty(alone.Select(row => (row, otherCount - 1 - row)).Except(match.Pairs));
            Assert.InRange(match.Pairs.Count, 0.99 * common, 1.01 * common);
            Assert.Equal(
                match.Transform(3, 4).Y,
                (3 * match.ToMatrix()[1, 0]) + (4 * match.ToMatrix()[1, 1]) + match.ToMatrix()[1, 2],
                1e-9
            );
        }
    }

    [Theory]
    [InlineData(0)]
    [InlineData(3)]
    [InlineData(12)]
    [InlineData(40)]
    [InlineData(400)]
    public void MatchTriangles_UnrelatedLists_FindsNothing(int count)
    {
        var random = new Random(count);

        Assert.Null(
            Catalogue(Field(random, count), false).MatchTriangles(Catalogue(Field(random, count), false), InPlane)
        );
    }

    [Fact]
    public void MatchTriangles_WithAWcs_FindsItsErrorInPixelsAndDrawsIt()
    {
        using var scratch = new Scratch();
        var points = Field(new Random(5), 50);
        var wcs = Wcs.NorthUp(0, 80, 0.06, 2000, 2000);
        var places = points
            .Append(new Complex(9000, 0))
            .Select(point => wcs.PixelToSky(point.Real + 6, point.Imaginary - 4))
            .ToList();
        var sky = new GTable([
            Column.Of("ra", [.. places.Select(place => place.Ra)]),
            Column.Of("dec", [.. places.Select(place => place.Dec)]),
        ]);

        var match = Catalogue(points, true).MatchTriangles(sky, new() { Wcs = wcs })!;
        match.WriteDiagnostic(scratch["match.svg"]);

        Assert.Equal(7, match.Shift.X, 1e-6);
        Assert.Equal(-3, match.Shift.Y, 1e-6);
        Assert.Equal(
            4 * 50,
            XDocument.Load(scratch["match.svg"]).Descendants().Count(element => element.Name.LocalName == "circle")
        );
        Assert.Null(Catalogue(points, true).MatchTriangles(sky, new() { AllowMirror = false }));
    }

    [FactWith(Needs.Shared)]
    public void MatchTriangles_AnExposuresPixelsToTheSky_PairsTheSameObjects()
    {
        var mosaic = GTable.Read(Repository.Shared("data/axe/cookbook.cat"));

        var match = mosaic.MatchTriangles(mosaic.Where(row => row.Index % 2 == 0))!;

        Assert.All(match.Pairs, pair => Assert.Equal(2 * pair.OtherRow, pair.Row));
        Assert.InRange(match.Pairs.Count, 0.45 * mosaic.RowCount, mosaic.RowCount);
        Assert.True(match.IsMirrored);
        Assert.Equal(0.128, match.Scale, 0.001);
    }

    private static Complex Place(Random random) => new(2000 * random.NextDouble(), 2000 * random.NextDouble());

    private static Complex[] Field(Random random, int count) =>
        [.. Enumerable.Range(0, count).Select(_ => Place(random))];

    private static GTable Catalogue(Complex[] points, bool magnitudes) =>
        new([
            Column.Of("X_IMAGE", [.. points.Select(point => point.Real)]),
            Column.Of("Y_IMAGE", [.. points.Select(point => point.Imaginary)]),
            Column.Of(
                magnitudes ? "MAG_AUTO" : "other",
                [.. points.Select((point, i) => (i / (double)points.Length) + (point.Real % 0.1))]
            ),
        ]);
}
