using System.Globalization;
using System.Text.Json;
using Grizli.Functional.Formats.Fits;

namespace Grizli.Functional.Tests.Sky;

/// <summary>Holds our WCS to astropy's, in both directions.</summary>
internal static class Astropy
{
    private const string Script = """
        import json, sys, warnings
        import numpy as np
        from astropy import log, wcs
        from astropy.io import fits
        warnings.simplefilter('ignore')
        log.setLevel('ERROR')
        # Later versions count a distortion table's CRPIX from 1, which moves Hubble's tables by one sample.
        ramp = wcs.DistortionLookupTable(np.float32([[0, 1, 2]] * 2), (0, 0), (0, 0), (2, 2))
        from_one = ramp.get_offset(3, 1) != 1
        found = []
        for path in sys.argv[1:]:
            with fits.open(path) as file:
                for index, hdu in enumerate(file):
                    if str(hdu.header.get('CTYPE1'))[:4] in ('RA--', 'DEC-'):
                        w = wcs.WCS(hdu.header, file, relax=True, naxis=2)
                        for table in (w.cpdis1, w.cpdis2, w.det2im1, w.det2im2):
                            if from_one and table is not None:
                                table.crpix = table.crpix + 1 - 1 / table.cdelt
                        x, y = (np.linspace(-300.3, hdu.header.get(n, 256) + 300.7, 7) for n in ('NAXIS1', 'NAXIS2'))
                        xy = np.array([(i, j) for i in x for j in y])
                        sky = w.all_pix2world(xy, 0)[:, [w.wcs.lng, w.wcs.lat]]
                        found.append(dict(Path=path, Index=index, Points=np.hstack([xy, sky]).tolist()))
        print(json.dumps(found))
        """;

    /// <summary>Checks each celestial HDU to 1e-6 px, out to 300 px beyond its edges, and counts them.</summary>
    public static int AssertAgrees(IEnumerable<string> paths)
    {
        var answers = JsonSerializer.Deserialize<Answer[]>(Outside.Python(Script, [.. paths]))!;
        Assert.All(answers.GroupBy(answer => answer.Path), ofFile =>
        {
            using var file = FitsFile.Open(ofFile.Key);
            foreach (var answer in ofFile)
            {
                var wcs = Wcs.FromHeader(file[answer.Index].Header, file);
                var worst = answer.Points.Max(point => Miss(wcs, point[0], point[1], point[2], point[3]));
                Assert.True(
                    worst < 1e-6,
                    string.Create(CultureInfo.InvariantCulture, $"{answer.Path}[{answer.Index}] is off by {worst} px")
                );
            }
        });
        return answers.Length;
    }

    private static double Miss(Wcs wcs, double x, double y, double ra, double dec)
    {
        var (sky, pixel) = (wcs.PixelToSky(x, y), wcs.SkyToPixel(ra, dec));
        var east = Math.IEEERemainder(sky.Ra - ra, 360) * double.CosPi(dec / 180);
        var miss = Math.Max(
            double.Hypot(east, sky.Dec - dec) * 3600 / wcs.PixelScale,
            double.Hypot(pixel.X - x, pixel.Y - y)
        );
        return double.IsNaN(miss) ? double.PositiveInfinity : miss;
    }

    private sealed record Answer(string Path, int Index, double[][] Points);
}
