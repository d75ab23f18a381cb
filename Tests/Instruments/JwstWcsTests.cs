using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Fits;

namespace Grizli.Functional.Tests.Instruments;

public sealed class JwstWcsTests : IDisposable
{
    private const double V2 = 86.04,
        V3 = -493.39,
        Ra = 53.16,
        Dec = -67.79,
        Roll = 118;

    private readonly Scratch folder = new();

    public void Dispose() => folder.Dispose();

    [TheoryWith(Needs.Shared)]
    [InlineData("formats/wcs/dist_lookup.fits.gz")]
    [InlineData("ers-visit/ib6o23rsq_flt.fits.gz")]
    public void Turn_KeepsEachCornerOnTheSky(string name)
    {
        using var file = FitsFile.Open(Repository.Shared("data/" + name));
        var wcs = Wcs.FromHeader(file.Find("SCI")!.Header, file).Slice(100, 50, 700, 900);
        var numbered = new Image<int>(700, 900, [.. Enumerable.Range(0, 700 * 900)]);
        foreach (var turns in (int[])[-1, 1, 2, 3])
        {
            var (image, turned) = (numbered.Turn(turns), wcs.Turn(turns));
            Assert.Equal((image.Rows, image.Columns), (turned.Rows, turned.Columns));
            foreach (
                var (row, column) in new[]
                {
                    (0, 0),
                    (0, image.Columns - 1),
                    (image.Rows - 1, 0),
                    (image.Rows - 1, image.Columns - 1),
                }
            )
            {
                var before = wcs.PixelToSky(image[row, column] % 900, image[row, column] / 900);
                Assert.InRange(Milliarcseconds(before, turned.PixelToSky(column, row)), 0, 1e-3);
                Assert.InRange(
                    Milliarcseconds(wcs.PixelToSky(column, row), turned.Turn(-turns).PixelToSky(column, row)),
                    0,
                    1e-3
                );
            }
        }
    }

    [Fact]
    public void Turn_IsThatOfNumpy() =>
        Assert.Equal([3, 6, 2, 5, 1, 4], new Image<int>(2, 3, [1, 2, 3, 4, 5, 6]).Turn(1).Pixels.ToArray());

    [Fact]
    public void FromJwst_FitsTheDistortionFile()
    {
        var file = new Asdf();
        var model = Asdf.Chain(
            "compose",
            Asdf.Chain("concatenate", Asdf.Shift(-1023.5), Asdf.Shift(-1023.5)),
            "!transform/remap_axes-1.3.0 {mapping: [0, 1, 0, 1]}",
            Asdf.Chain(
                "concatenate",
                file.Polynomial([4, 4], 0, 1e-4, 2e-7, 0, 0.063, -7e-7, 1e-10, 0, 1e-7, 0, 0, 0, 2e-10, 0, 0, 0),
                file.Polynomial([3, 3], 0, 0.0632, -4e-7, 0, 3e-7, 0, 3e-7, 0, 0)
            ),
            Asdf.Chain("concatenate", "!transform/scale-1.2.0 {factor: -1}", "!transform/identity-1.2.0 {}"),
            Asdf.Chain("concatenate", Asdf.Shift(V2), Asdf.Shift(V3))
        );
        file.Write(
            folder["CONF/crds/jwst_nircam_distortion_0007.asdf"],
            $"meta: {{instrument: {{name: NIRCAM, detector: NRCALONG}}}}\nmodel: {model}"
        );
        using var exposure = Rate("NRCALONG");
        var wcs = Wcs.FromHeader(Wcs.FromJwst(exposure, new(folder.Root)).ToHeader());
        foreach (var (x, y) in new[] { (0.0, 0.0), (2047, 0), (0, 511), (2047, 511), (700, 300) })
        {
            var (u, v) = (x - 1023.5, y + 1536 - 1023.5);
            var v2 =
                V2
                - (
                    (1e-4 * v)
                    + (2e-7 * v * v)
                    + (0.063 * u)
                    - (7e-7 * u * v)
                    + (1e-10 * u * v * v)
                    + (1e-7 * u * u)
                    + (2e-10 * u * u * u)
                );
            var v3 = V3 + (0.0632 * v) - (4e-7 * v * v) + (3e-7 * u * v) + (3e-7 * u * u);
            Assert.InRange(Milliarcseconds(ByAttitude(v2, v3), wcs.PixelToSky(x, y)), 0, 0.1);
        }

        using var other = Rate("NRCBLONG");
        Assert.Contains(
            "assign_wcs",
            Assert.Throws<InputException>(() => Wcs.FromJwst(other, new(folder.Root))).Message
        );
        Assert.Contains(
            "NRCALONG",
            Assert
                .Throws<InputException>(() =>
                    Wcs.FromJwst(other, null, folder["CONF/crds/jwst_nircam_distortion_0007.asdf"])
                )
                .Cause
        );
    }

    [Theory]
    [InlineData("CLEAR", 10 + 2.5)]
    [InlineData("GRISMR", 10 + 2.5)]
    [InlineData("MASKRND", 30)]
    [InlineData("F470N", 10 - 4)]
    public void FromJwst_TakesTheDistortionAndTheFilterOffsetOfBothWheels(string pupil, double shift)
    {
        void Distortion(int number, string wheels, double offset) =>
            new Asdf().Write(
                folder[$"CONF/crds/jwst_nircam_distortion_000{number}.asdf"],
                $"meta: {{instrument: {{name: NIRCAM, detector: NRCALONG, {wheels}}}}}\n"
                    + $"model: {Asdf.Chain("concatenate", Asdf.Shift(V2 + offset), Asdf.Shift(V3 - 1536))}"
            );
        Distortion(1, "filter: F444W, pupil: CLEAR", 10);
        Distortion(2, "filter: F444W, pupil: MASKRND", 30);
        Distortion(3, "p_pupil: 'MASKRND|MASKBAR|'", 50);
        new Asdf().Write(
            folder["CONF/crds/jwst_nircam_filteroffset_0001.asdf"],
            "filters: [{filter: F444W, pupil: F470N, column_offset: -4, row_offset: 0},"
                + " {filter: F444W, pupil: CLEAR, column_offset: 2.5, row_offset: 0}]"
        );
        using var exposure = Rate("NRCALONG", pupil, "crds://jwst_nircam_filteroffset_0001.asdf");
        var wcs = Wcs.FromJwst(exposure, new(folder.Root));
        Assert.InRange(Milliarcseconds(ByAttitude(V2 + shift, V3), wcs.PixelToSky(0, 0)), 0, 10);
    }

    [Theory]
    [InlineData("!transform/tabular-1.2.0 {}", "'transform/tabular' is not a transform")]
    [InlineData("!transform/shift-1.2.0 {offset: 1}", "takes 2 numbers to 2")]
    [InlineData("!transform/remap_axes-1.3.0 {mapping: [0, -4]}", "not among its")]
    [InlineData("!transform/remap_axes-1.3.0 {mapping: [0, 0], n_inputs: 2}", "SIP")]
    public void FromJwst_WithAFaultyModel_SaysWhy(string model, string cause)
    {
        using var exposure = Rate("NRCALONG");
        var path = new Asdf().Write(folder["bad.asdf"], $"model: {model}");
        Assert.Contains(
            cause,
            Assert.Throws<InputException>(() => Wcs.FromJwst(exposure, new(folder.Root), path)).Cause
        );
    }

    private static double Milliarcseconds((double Ra, double Dec) a, (double Ra, double Dec) b) =>
        3.6e6 * double.Hypot((a.Ra - b.Ra) * double.CosPi(a.Dec / 180), a.Dec - b.Dec);

    /// <summary>The attitude matrix of JWST's SIAF: Rz(α) Ry(−δ) Rx(−roll) Ry(V3) Rz(−V2).</summary>
    private static (double Ra, double Dec) ByAttitude(double v2, double v3)
    {
        double[] p = [1, 0, 0];
        foreach (
            var (axis, degrees) in new[]
            {
                (1, -v3 / 3600),
                (2, (v2 - V2) / 3600),
                (1, V3 / 3600),
                (0, -Roll),
                (1, -Dec),
                (2, Ra),
            }
        )
        {
            var ((sine, cosine), i, j) = (double.SinCosPi(degrees / 180), (axis + 1) % 3, (axis + 2) % 3);
            (p[i], p[j]) = ((cosine * p[i]) - (sine * p[j]), (sine * p[i]) + (cosine * p[j]));
        }

        return (180 * double.Atan2Pi(p[1], p[0]), 180 * double.AsinPi(p[2]));
    }

    /// <summary>A subarray of the top 512 rows.</summary>
    private FitsFile Rate(string detector, string pupil = "GRISMR", string offsets = "N/A")
    {
        FitsFile.Write(
            folder[$"{detector}_rate.fits"],
            [
                Hdu.Primary(
                    new([
                        new("INSTRUME", "NIRCAM"),
                        new("DETECTOR", detector),
                        new("FILTER", "F444W"),
                        new("PUPIL", pupil),
                        new("R_FILOFF", offsets),
                        new("SUBSTRT2", 1537),
                    ])
                ),
                Hdu.Image(
                    new byte[512 * 2048],
                    [512, 2048],
                    new([
                        new("EXTNAME", "SCI"),
                        new("V2_REF", V2),
                        new("V3_REF", V3),
                        new("RA_REF", Ra),
                        new("DEC_REF", Dec),
                        new("ROLL_REF", Roll),
                    ])
                ),
            ]
        );
        return FitsFile.Open(folder[$"{detector}_rate.fits"]);
    }
}
