using Grizli.Functional.Core;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Catalogues;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Tables;

namespace Grizli.Functional.Tests.Fitting;

/// <summary>Photometric redshifts as priors, for object 1.</summary>
public sealed class PhotoZTests : IDisposable
{
    private static readonly Lazy<Target> Galaxy = new(() => Ideal.Galaxy(1).Target);

    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    [Theory]
    [InlineData("id,z_phot,z025,z160,z500,z840,z975\n1,1.1,1.0,1.1,1.2,1.4,1.6\n2,-1,-1,-1,-1,-1,-1")]
    [InlineData(
        "# id z_spec z_a z_m1 chi_a z_p chi_p z_m2 odds l68 u68  l95 u95  l99 u99  nfilt q_z z_peak peak_prob z_mc\n"
            + "# EAZY $Rev: 34 $\n1 -1.0 3.0 3.0 5.0e+00 1.3 6.0e+00 1.3 0.9 1.1 1.4 1.0 1.6 0.5 2.0 12 1.1e-01 1.2 0.9 1.5\n"
    )]
    [InlineData("ID;zphot;z_lo;z_hi\r\n1;1,2;1,1;1,4")]
    [InlineData("id,z,z_err,z_phot,z_phot_l68,z_phot_u68\n1,23,0.5,1.2,1.1,1.4")]
    [InlineData("id,Z_BEST,Z_BEST68_LOW,Z_BEST68_HIGH\n1,1.2,1.1,1.4")]
    [InlineData("id,lp_zBEST,lp_zPDF,lp_zPDF_l68,lp_zPDF_u68\n1,1.15,1.2,1.1,1.4")]
    [InlineData("photoz,z16,z84\n1.2,1.1,1.4")]
    [InlineData("id,z_phot,z_l95,z_u95\n1,1.2,1.003,1.594")]
    [InlineData("id,redshift,z_err_minus,z_err_plus\n1,1.2,-0.1,0.2")]
    public void Percentiles_InAnySpelling_GiveOneSkewedPrior(string text) => AssertWidths(0.1, 0.2, Read(text)!);

    [Theory]
    [InlineData("id,z,z_err\n2,3,0.5\n1,1.2,0.1")]
    [InlineData("id zphot e_zphot\n1 1.2 0.1")]
    [InlineData("id,z,z_err,z_phot,sigma_z_phot\n1,23,0.5,1.2,0.1")]
    public void Sigma_InAnySpelling(string text) => AssertWidths(0.1, 0.1, Read(text)!);

    [Theory]
    [InlineData("id,z_phot,z160,z840\n1,-1,0.1,3\n2,1,0.9,1.1")]
    [InlineData("id,z_peak,l68,u68\n1,-99,-99,-99")]
    [InlineData("id,z_phot,z160,z840\n1,1.2,,\n2,1,0.9,1.1")]
    [InlineData("id,z_phot,z_err\n1,1.2,-1")]
    [InlineData("id,z_phot,z_err\n2,1.2,0.1")]
    public void FailedOrMissingRow_GivesNoPrior(string text) => Assert.Null(Read(text));

    [Fact]
    public void PlainLines_OverruleAWrongPrior()
    {
        var prior = Read("id,z_phot,z_err\n1,2.5,0.02")!;

        // A floor of 7% costs a far redshift this much, which is a line of 4 σ.
        Assert.InRange(2 * Math.Log(PriorModule.at(prior, 2.5) / PriorModule.at(prior, 1)), 12, 16);
        Assert.Equal(1, Curves.integral(prior.Redshifts, prior.Density), 0.04);
    }

    [Fact]
    public void EazysChi2_BelongsToTheRowsOfItsZout()
    {
        double[] grid = [.. Enumerable.Range(1, 300).Select(i => 0.01 * i)];
        float[] chi2 = [.. new float[300], .. grid.Select(z => (float)(900 + Math.Pow((z - 1.2) / 0.1, 2)))];
        var path = scratch["photz.data.fits"];
        FitsFile.Write(
            path,
            [
                Hdu.Primary(FitsHeader.Empty),
                Hdu.Image(grid, [300], new([new("EXTNAME", "ZGRID")])),
                Hdu.Image(chi2, [2, 300], new([new("EXTNAME", "CHI2")])),
            ]
        );
        Prior? Of(params int[] ids)
        {
            TableFile.Write(scratch["photz.zout.fits"], new([Column.Of("id", ids)]), new() { Overwrite = true });
            return new PriorTable(path).Of(Galaxy.Value);
        }

        Assert.Contains(
            "put photz.zout.fits beside it",
            Assert.Throws<InputException>(() => new PriorTable(path)).Message
        );
        Assert.Equal((0.93 * 3.989) + 0.013, PriorModule.at(Of(7, 1)!, 1.2), 0.005);
        Assert.Equal(0.07 / 5 / Math.Log(11), PriorModule.at(Of(7, 1)!, 4), 1e-4);
        Assert.Null(Of(1, 7));
        Assert.Contains("3 objects", Assert.Throws<InputException>(() => Of(1, 2, 3)).Message);
    }

    [Fact]
    public void ArraysOfPz_MayShareAGrid_AndHaveFailedRows()
    {
        Prior? Of(params int[] ids)
        {
            var table = new Table([
                Column.Of("id", ids),
                Column.Of("pz", [1, 3, double.NaN, double.NaN], cellShape: [2]),
            ]);
            FitsFile.Write(
                scratch["pz.fits"],
                [Hdu.FromTable(table), Hdu.Image([0.5, 2], [2], new([new("EXTNAME", "ZGRID")]))],
                overwrite: true
            );
            return new PriorTable(scratch["pz.fits"]).Of(Galaxy.Value);
        }

        Assert.Equal(2, PriorModule.at(Of(1, 2)!, 1.25), 1e-12);
        Assert.Null(Of(2, 1));
    }

    /// <summary>
    /// Checks the density half a σ to each side of z = 1.2: 80% in the core, 13% three times as wide, and the floor.
    /// </summary>
    private static void AssertWidths(double below, double above, Prior prior) => Assert.All([-below, above], sigma =>
        {
            var z = 1.2 + (0.5 * sigma);
            var expected = (((0.8 * 0.3521) + (0.13 * 0.3934 / 3)) / Math.Abs(sigma)) + (0.07 / (1 + z) / Math.Log(11));
            Assert.Equal(1, PriorModule.at(prior, z) / expected, 0.01);
        });

    private Prior? Read(string text) => new PriorTable(scratch.Write("photz.txt", text)).Of(Galaxy.Value);
}
