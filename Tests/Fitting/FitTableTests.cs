using System.Text;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Catalogues;
using Grizli.Functional.Formats.Tables;

namespace Grizli.Functional.Tests.Fitting;

/// <summary>Tables of photometry and of priors, as people save them.</summary>
public sealed class FitTableTests : IDisposable
{
    /// <summary>2 µJy, or AB 23.14743, at F140W's pivot of 13923 Å.</summary>
    private const double Flam = 3.0931e-19;

    private static readonly Lazy<MultiBeam> Galaxy = new(() => RealData.Beams(152));

    private readonly Scratch scratch = new();

    [TheoryWith(Needs.Shared)]
    [InlineData("filter,flux,error\nF140W,2,0.2")]
    [InlineData(
        "My galaxy\n\n ID ; Band ; Flux (nJy) ; Flux_Err\r\n152;wfc3_ir_f140w;2000,0;200,0\r\n153;f140w;1,5;1,5\r\n"
    )]
    [InlineData("filter\tflam\teflam\nHST/WFC3_IR.F140W\t3.0931e-19\t3.0931e-20")]
    [InlineData("# filter flux err\n204 3.0931e-19 3.0931e-20")]
    [InlineData("name,flux_density,flux_density_err\nwfc3_ir_f140w.par,2,0.2")]
    [InlineData("filter,flux [erg Angstrom-1 s-1 cm-2],err\nF140W,3.0931e-19,3.0931e-20")]
    [InlineData("filter,mag,mag_err\nF140W,23.14743,0.108574")]
    [InlineData("filter,fnu,e_fnu\nF140W,2e-29,2e-30")]
    [InlineData("filter,flux,sigma,unit\nF140W,0.002,0.0002,mJy")]
    [InlineData("filter,flux [1e-19 erg/s/cm2/A],err\nF140W,3.0931,0.30931")]
    [InlineData("id,z,z_err,f_F140W,e_F140W,f_F160W,e_F160W\n7,1,0.1,5,1,5,1\n152.0,1,0.1,2,0.2,-99,-99")]
    [InlineData("NUMBER f140w_tot_1 f140w_etot_1 f160w_tot_1 f160w_etot_1\n152 2 0.2 nan nan")]
    [InlineData("id,F140W_flux,F140W_fluxerr\n152,2,0.2")]
    [InlineData("id,F204,E204\n152,2,0.2")]
    [InlineData("ra,dec,F140W_mag,F140W_mag_err\n53.0659,-27.7205,20,0.1\n53.06575,-27.72051,23.14743,0.108574")]
    [InlineData("filter,flux [10.0*nanoJansky],err\nF140W,200,20")]
    [InlineData("filter,flux_MJy,err\nF140W,2e-12,2e-13")]
    [InlineData("filter,flux_µJy,err_nJy\nF140W,2,200")]
    [InlineData("filter,flux,err [nJy]\nF140W,2000,200")]
    [InlineData("filter,flux_uJy,mag_err\nF140W,2,0.108574")]
    [InlineData("filter,flam [1e-19 erg/s/cm2/A],eflam\nF140W,3.0931,0.30931")]
    [InlineData("filter,flux,err\nF140W,2,0.2\nF160W,-99.9,0.2\nF125W,-9999,1")]
    [InlineData("id,ra,dec,filter,flux,err\n152,150.1,2.2,F140W,5,1\n9,53.06575,-27.72051,F140W,2,0.2")]
    [InlineData("id,ra,dec,filter,flux,err\n152,150.1,2.2,F140W,5,1\n152,03:32:15.78,-27:43:13.8,F140W,2,0.2")]
    [InlineData("id,ra,dec,f_F140W,e_F140W\n152,-99,-99,2,0.2")]
    [InlineData("id,ALPHA_J2000,DELTA_J2000,f_F140W,e_F140W\nGS-1,150.1,2.2,5,1\nGS-2,53.06575,-27.72051,2,0.2")]
    public void Photometry_InAnyLayoutAndUnit(string text)
    {
        var point = Assert.Single(Galaxy.Value.WithPhotometry(Read(text), minError: 0).Photometry);
        Assert.Equal(1, point.Flux / Flam, 0.001);
        Assert.Equal(0.1, point.Error / Flam, 0.0001);
    }

    [TheoryWith(Needs.Shared)]
    [InlineData("filter,flux,err\nF140W,1,1\nF999W,1,1", "line 3, column filter: there is no filter 'F999W'")]
    [InlineData("filter,flux,err\nJ,1,1", "may be any of")]
    [InlineData("filter,flux\nF140W,1", "needs the columns filter, flux and error")]
    [InlineData("filter,flux [counts],err\nF140W,1,1", "'counts' is not a unit")]
    [InlineData("id,F140W,F140W_err\n152,23,0.1", "fluxes or magnitudes")]
    [InlineData("id,f_F140W,e_F140W\n152,1,1\n152,2,1", "line 3, column f_F140W: a second row")]
    [InlineData("id,f_F140W,e_F140W\nabc,1,1", "'abc' is not an object's number")]
    [InlineData("name,filter,flux,err\na,F140W,1,1\nb,F140W,2,1", "several objects (F140W has several rows)")]
    [InlineData("objid,filter,flux,err\n1,F140W,1,1\n2,F160W,2,1", "several objects (its column objid")]
    [InlineData("filter,flux,err [%]\nF140W,1,1", "'%' is not a unit")]
    public void Photometry_AtFault(string text, string cause) =>
        Assert.Contains(cause, Assert.Throws<InputException>(() => Read(text)).Message);

    [FactWith(Needs.Shared)]
    public void Photometry_WithItsOwnCurve_AndNoticeOfAGuess()
    {
        scratch.Write("box.dat", "10000 1\n10001 1");
        Assert.Equal(10000.5, Assert.Single(Read("filter,flam,eflam\nbox.dat,1e-19,1e-20")).Pivot, 0.01);
        List<string> notices = [];
        PhotometryTable.Read(
            scratch.Write("wide.csv", "id,f_F140W,e_F140W,f_Q,e_Q\n1,1,1,1,1"),
            RealData.Calibration,
            notices.Add
        );
        Assert.Collection(
            notices,
            first => Assert.Contains("f_Q is passed over", first),
            second => Assert.EndsWith("uJy", second)
        );
    }

    /// <summary>Pivots as the observatories give them.</summary>
    [TheoryWith(Needs.Shared)]
    [InlineData("f435w", 4329)]
    [InlineData("ACS F606W", 5922)]
    [InlineData("F098M", 9864)]
    [InlineData("F160W", 15369)]
    [InlineData("niriss_f200w", 19930)]
    [InlineData("F444W", 44040)]
    [InlineData("F770W", 76390)]
    [InlineData("u", 3557)]
    [InlineData("SDSS z", 8947)]
    [InlineData("2MASS J", 12350)]
    [InlineData("IRAC2", 45020)]
    [InlineData("205", 15369)]
    public void Filter_ByName(string name, double pivot) =>
        Assert.Equal(
            1,
            new PhotometricPoint(name, Spectrum.LoadFilter(name, RealData.Calibration), 1, 1).Pivot / pivot,
            0.005
        );

    [TheoryWith(Needs.Shared)]
    [InlineData("RA_ICRS,DE_ICRS,gmag,e_gmag,rmag,e_rmag,zmag,e_zmag")]
    [InlineData("ra,dec,g,err_g,r,err_r,z,err_z")]
    [InlineData("ra,dec,modelMag_g,modelMagErr_g,modelMag_r,modelMagErr_r,modelMag_z,modelMagErr_z")]
    public void Sdss_TakesTheNearestSource(string header)
    {
        var table = TableFile.Read(
            scratch.Write(
                "sdss.csv",
                $"id,{header}\n152,53.07,-27.72,1,1,1,1,1,1\n9,53.0660,-27.7205,21,0.1,20,0.1,19,0.1"
            )
        );
        var points = Galaxy.Value.GetSdssPhotometry(table, "rz");
        Assert.Equal(["sdss_r0", "sdss_z0"], points.Select(point => point.Filter));
        Assert.Equal(
            20,
            (-2.5 * Math.Log10(points[0].Flux * Math.Pow(points[0].Pivot, 2) / 2.99792458e18)) - 48.6,
            1e-6
        );
        Assert.Empty(Galaxy.Value.GetSdssPhotometry(table, radius: 0.5));
        Assert.Equal("PAN-STARRS/PS1.g", Galaxy.Value.GetSdssPhotometry(table, panStarrs: true)[0].Filter);
    }

    [Theory]
    [InlineData("z,pz\n1,0.5\n2,1.5")]
    [InlineData("2 1.5\n1 0.5\n")]
    [InlineData("P(z);Redshift\r\n0,5;1\r\n1,5;2")]
    [InlineData("id z prior\n1 1 0.5\n2 1 9\n2 2 9\n1 2 1.5")]
    public void Prior_InAnyLayout(string text)
    {
        File.WriteAllText(scratch["prior.txt"], text, Encoding.Unicode);
        var prior = new PriorTable(scratch["prior.txt"]).Of(Ideal.Galaxy(1).Target)!;
        Assert.Equal([1, 2, 0.5, 1.5], [.. prior.Redshifts, .. prior.Density]);
    }

    [Theory]
    [InlineData("z,pz\n1,0.5\n2,-1", "line 3, column pz: a probability cannot be negative")]
    [InlineData("z,pz\n1,0.5\n2,", "line 3, column pz: is missing")]
    [InlineData("a,b,c\n1,2,3", "needs the columns z and pz")]
    [InlineData("z,z_err\n2,0.1\n1,0.1", "several objects")]
    [InlineData("id,z_phot,z_spec\n1,2,2.1\n2,1,1.1", "z_phot needs percentiles")]
    [InlineData("id,z_phot,z_lo,z_hi\n1,2,0.1,0.2\n2,1,0.1,0.2", "if those are errors")]
    [InlineData("z,chi2\n1,20\n2,10", "chi2 is neither")]
    [InlineData("zgrid,ln_p\n1,-2\n2,-1", "ln_p is neither")]
    [InlineData("name,z,pz\na,1,1\na,2,1\nb,1.5,1\nb,2.5,1", "several objects")]
    [InlineData("z,pz\n1,1\n2,1\n1,3\n2,1", "several objects")]
    public void Prior_AtFault(string text, string cause) =>
        Assert.Contains(
            cause,
            Assert.Throws<InputException>(() => new PriorTable(scratch.Write("prior.csv", text))).Message
        );

    /// <summary>The object is number 7, at 10°, 0°. An arcsecond is 0.000278°.</summary>
    [Theory]
    [InlineData("7,10.0003,0\n8,10,0", new[] { 0 }, null)]
    [InlineData(
        "7,10.01,0\n8,10.0003,0\n8,10.0004,0\n9,10.0005,0",
        new[] { 1, 2 },
        "36.0 arcsec from this object, and is another source; its id 8"
    )]
    [InlineData("7,10.01,0", new int[0], "is another source")]
    [InlineData("8,10.0001,0", new[] { 0 }, "it has no id 7; its id 8, 0.36 arcsec away, is used")]
    [InlineData("8,10.0004,0", new int[0], null)]
    public void Rows_OfAnId_MustLieOnTheObject(string rows, int[] expected, string? doubt)
    {
        List<string> doubts = [];
        Assert.Equal(
            expected,
            new ObjectRows(TableFile.Read(scratch.Write("rows.csv", "id,ra,dec\n" + rows))).Of(7, (10, 0), doubts.Add)
        );
        Assert.Equal(doubt is null ? 0 : 1, doubts.Count);
        Assert.All(doubts, text => Assert.Contains(doubt!, text));
    }

    public void Dispose() => scratch.Dispose();

    private PhotometricPoint[] Read(string text) =>
        [
            .. PhotometryTable
                .Read(scratch.Write("fluxes.txt", text), RealData.Calibration)
                .Of(Galaxy.Value.Target)
                .Select(point => new PhotometricPoint(point)),
        ];
}
