using Grizli.Functional.Formats.Beams;
using Grizli.Functional.Formats.Catalogues;
using Grizli.Functional.Formats.Tables;

namespace Grizli.Functional.Tests.Fitting;

/// <summary>Whose the rows are, of a table whose positions lie 1.2″ north of ours.</summary>
public sealed class FieldFrameTests
{
    /// <summary>Ten objects 20″ apart, and an eleventh, which the table lacks, 1.5″ north of the first.</summary>
    private static readonly ObjectIdentity[] Objects =
    [
        .. Enumerable.Range(0, 10).Select(i => new ObjectIdentity(i + 1, (10 + (i / 180.0), 0))),
        new(11, (10, 1.5 / 3600)),
    ];

    private static readonly Column[] Places =
    [
        Column.Of<double>("ra", [.. Objects[..10].Select(one => one.Position!.Value.Ra)]),
        Column.Of<double>("dec", [.. Enumerable.Repeat(1.2 / 3600, 10)]),
    ];

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void Offset_IsFoundFromTheField_SoNoneTakesANeighboursRow(bool hasOtherIds)
    {
        var ids = Column.Of<int>("id", [.. Enumerable.Range(2, 10)]);
        List<string> notices = [],
            doubts = [];

        var rows = new ObjectRows(new(hasOtherIds ? [ids, .. Places] : Places), new(() => [Objects]), notices.Add);

        Assert.Equal(
            [.. Enumerable.Range(0, 10), -1],
            Objects.Select(one => rows.Of(one.Id, one.Position, doubts.Add).SingleOrDefault(-1))
        );
        Assert.Contains("1.20 arcsec north", notices[0]);
        Assert.Equal(hasOtherIds ? 2 : 1, notices.Count);
        Assert.Empty(doubts);
    }

    [Theory]
    [InlineData(0.7, false)]
    [InlineData(2.7, true)]
    public void WithoutAField_AFarMatchIsDoubted(double north, bool isDoubted)
    {
        List<string> doubts = [];

        Assert.Equal([0], new ObjectRows(new(Places)).Of(1, (10, north / 3600), doubts.Add));
        Assert.Equal(isDoubted, doubts.Exists(text => text.Contains("may be a neighbour")));
    }

    [FactWith(Needs.Shared)]
    public void FieldsCatalogue_GivesTotalFluxes_OfEachCamerasFilter()
    {
        using var scratch = new Scratch();
        static Column[] Band(string label, double flux, double masked) =>
            [
                Column.Of($"{label}flux_aper_0", [99.0], "uJy"),
                Column.Of($"{label}flux_aper_2", [flux], "uJy"),
                Column.Of($"{label}fluxerr_aper_2", [flux / 10], "uJy"),
                Column.Of($"{label}mask_aper_2", [masked]),
                Column.Of($"{label}tot_corr", [1.25]),
            ];
        Column[] columns =
        [
            .. Band("", 2, 5),
            .. Band("f140w_", 1, 6),
            .. Band("f150wn_", 3, 5),
            .. Band("f814w_", 1, 30),
        ];
        TableFile.Write(
            scratch["a_phot.fits"],
            new(
                [Column.Of("id", [1]), Column.Of("flux_auto", [4.0], "uJy"), .. columns],
                [new("ASEC_0", 0.36), new("ASEC_2", 0.7), new("APER_2", 11.7)]
            )
        );

        var points = PhotometryTable
            .Read(scratch["a_phot.fits"], RealData.Calibration)
            .Of(Ideal.Galaxy(1).Target)
            .Select(point => new PhotometricPoint(point))
            .ToArray();

        Assert.Equal(["wfc3_ir_f140w", "jwst_niriss_f150w", "acs_wfc_f814w"], points.Select(point => point.Filter));
        Assert.Equal(
            [2.5, 7.5, double.NaN],
            points.Select(point => Math.Round(point.Flux * point.Pivot * point.Pivot / 2.99792458e-11, 6))
        );
    }
}
