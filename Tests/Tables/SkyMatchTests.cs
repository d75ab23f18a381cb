using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Tables;

namespace Grizli.Functional.Tests.Tables;

public class SkyMatchTests
{
    [Theory]
    [InlineData("ra,dec\n03:32:18.0,-00:30:36")]
    [InlineData("RA;DEC\n03 32 18,0;−0 30 36")]
    [InlineData("RAJ2000,DEJ2000\n3h32m18s,-0d30m36s")]
    [InlineData("_RAJ2000\t_DEJ2000\n53°04′30″\t-0°30.6'")]
    [InlineData("# X_WORLD Y_WORLD\n53.075 -0.51")]
    [InlineData("# 1 ALPHA_J2000 [hourangle]\n# 2 DELTA_J2000 [arcsec]\n3.538333333333333 -1836")]
    public void WithPositionsInDegrees_AnySpelling_GivesThePlace(string text)
    {
        var table = Samples.Read(text).WithPositionsInDegrees();
        var (ra, dec) = table.ParseRaDecColumns()!;

        Assert.Equal(53.075, (double)table[ra][0]!, 1e-12);
        Assert.Equal(-0.51, (double)table[dec][0]!, 1e-12);
        Assert.Equal("deg", table[ra].Unit);
    }

    [Theory]
    [InlineData("ra,dec\n1,2\n3,-99", "line 3, column dec: -99 is not a declination")]
    [InlineData("ra,dec\n53:04:30,1", "line 2, column ra: 53:04:30 is not a right ascension")]
    [InlineData("ra,dec\n03:61:00,1", "line 2, column ra: '03:61:00' is not an angle")]
    [InlineData("x,y\n1,2", "no pair of columns such as ra and dec, only x, y")]
    public void WithPositionsInDegrees_BadPlace_NamesIt(string text, string cause) =>
        Assert.Contains(
            cause,
            Assert.Throws<InputException>(() => Samples.Read(text).WithPositionsInDegrees()).Message
        );

    [Fact]
    public void ParseRaDecColumns_TriesThePairsInOrder()
    {
        var table = Samples.Read("X_WORLD,Y_WORLD,RA,Dec,l,b\n1,2,3,4,5,6");

        Assert.Equal(new SkyColumns("RA", "Dec"), table.ParseRaDecColumns());
        Assert.Equal(new SkyColumns("l", "b"), table.ParseRaDecColumns([new("u", "v"), new("L", "B")]));
        Assert.Null(table.Select("l", "RA").ParseRaDecColumns());
    }

    [Theory]
    [InlineData(0, 0, 0.01, 1)]
    [InlineData(0, 89.9, 180, 1)]
    [InlineData(0, -89.9, 180, 3)]
    [InlineData(200, 40, 50, 2)]
    public void MatchToCatalogSky_AcrossTheSeamAndPoles_EqualsTheHaversineSearch(
        double ra,
        double dec,
        double halfWidth,
        int nth
    )
    {
        var random = new Random(1);
        (double Ra, double Dec)[] Draw(int count) =>
            [
                .. Enumerable
                    .Range(0, count)
                    .Select(_ =>
                        (
                            (360 + ra + (halfWidth * ((2 * random.NextDouble()) - 1))) % 360,
                            dec + (0.2 * (random.NextDouble() - 0.5))
                        )
                    ),
            ];
        var (own, other) = (Draw(1500), Draw(200));

        var matches = Places(own).MatchToCatalogSky(Places(other), new() { NthNeighbour = nth });

        Assert.All(other, (place, i) =>
        {
            var (angle, row) = own.Select((source, row) => (Haversine(source, place), row)).Order().ElementAt(nth - 1);
            Assert.Equal(row, matches.Rows[i]);
            Assert.Equal(angle, matches.Separation[i], 1e-7);
        });
    }

    [Fact]
    public void MatchToCatalogSky_GivesOffsetsAndNoMatchForMaskedPlaces()
    {
        var own = Places([(double.NaN, 60), (359.9995, 60), (359.9995, 60)]);

        var matches = own.MatchToCatalogSky(Places([(0.0005, 59.999), (0, double.NaN)]));

        Assert.Equal([1, -1], matches.Rows);
        Assert.Equal(1.8, matches.East[0], 1e-4);
        Assert.Equal(-3.6, matches.North[0], 1e-4);
        Assert.Equal([-1, -1], matches.Within(4).Rows);
        Assert.Equal([-1], Places([]).MatchToCatalogSky(Places([(1, 1)])).Rows);
        Assert.Equal([-1], own.MatchToCatalogSky(Places([(1, 1)]), new() { NthNeighbour = 3 }).Rows);
    }

    [Fact]
    public void MatchToCatalogSky_ManyAtOnePlace_TakesTheFirstAtAnyNumberOfThreads()
    {
        var table = Places([.. Enumerable.Range(0, 20_000).Select(i => (i % 2 * 10.0, 0.0))]);

        Assert.All([1, 4], threads =>
            Assert.Equal(
                Enumerable.Range(0, 20_000).Select(i => i % 2),
                table.MatchToCatalogSky(table, new() { Threads = threads }).Rows
            )
        );
    }

    private static GTable Places((double Ra, double Dec)[] places) =>
        new([
            Column.Of("ra", [.. places.Select(place => place.Ra)]),
            Column.Of("dec", [.. places.Select(place => place.Dec)]),
        ]);

    private static double Haversine((double Ra, double Dec) a, (double Ra, double Dec) b)
    {
        static double Half(double degrees) => Math.Pow(double.SinPi(degrees / 360), 2);
        return 3600
            * 360
            * double.AsinPi(
                Math.Sqrt(
                    Half(a.Dec - b.Dec) + (double.CosPi(a.Dec / 180) * double.CosPi(b.Dec / 180) * Half(a.Ra - b.Ra))
                )
            );
    }
}
