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
    [InlineData("My galaxy\n\n ID ; Band ; Flux (nJy) ; Flux_Err\r\n152;wfc3_ir_f140w;2000,0;200,0\r\n153;f140w;1,5;1,5\r\n")]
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
    public void Photometry_AtFault(string text, string cause) => Assert.Contains(cause, Assert.Throws<InputException>(() => Read(text)).Message);

    [FactWith(Needs.Shared)]
    public void Photometry_WithItsOwnCurve_AndNoticeOfAGuess()
    {
        scratch.Write("box.dat", "10000 1\n10001 1");
        Assert.Equal(10000.5, Assert.Single(Read("filter,flam,eflam\nbox.dat,1e-19,1e-20")).Pivot, 0.01);
        List<string> notices = [];
        PhotometryTable.Read(scratch.Write("wide.csv", "id,f_F140W,e_F140W,f_Q,e_Q\n1,1,1,1,1"), RealData.Calibration, notices.Add);
        Assert.Collection(notices, first => Assert.Contains("f_Q is passed over", first), second => Assert.EndsWith("uJy", second));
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
        Assert.Equal(1, new PhotometricPoint(name, Spectrum.LoadFilter(name, RealData.Calibration), 1, 1).Pivot / pivot, 0.005);

    [TheoryWith(Needs.Shared)]
    [InlineData("RA_ICRS,DE_ICRS,gmag,e_gmag,rmag,e_rmag,zmag,e_zmag")]
    [InlineData("ra,dec,g,err_g,r,err_r,z,err_z")]
    [InlineData("ra,dec,modelMag_g,modelMagErr_g,modelMag_r,modelMagErr_r,modelMag_z,modelMagErr_z")]
    public void Sdss_TakesTheNearestSource(string header)
    {
        var table = TableFile.Read(scratch.Write("sdss.csv", $"id,{header}\n152,53.07,-27.72,1,1,1,1,1,1\n9,53.0660,-27.7205,21,0.1,20,0.1,19,0.1"));
        var points = Galaxy.Value.GetSdssPhotometry(table, "rz");
        Assert.Equal(["sdss_r0", "sdss_z0"], points.Select(point => point.Filter));
        Assert.Equal(20, (-2.5 * Math.Log10(points[0].Flux * Math.Pow(points[0].Pivot, 2) / 2.99792458e18)) - 48.6, 1e-6);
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
    [InlineData("id,z,z_err\n1,2,0.1\n2,1,0.1", "not a redshift with its error")]
    public void Prior_AtFault(string text, string cause) =>
        Assert.Contains(cause, Assert.Throws<InputException>(() => new PriorTable(scratch.Write("prior.csv", text))).Message);

    public void Dispose() => scratch.Dispose();

    private PhotometricPoint[] Read(string text) =>
        [.. PhotometryTable.Read(scratch.Write("fluxes.txt", text), RealData.Calibration).Of(Galaxy.Value.Target).Select(point => new PhotometricPoint(point))];
}
