namespace Grizli.Functional.Tests.Runs;

public class RealFieldTests
{
    [FactWith(Needs.Shared)]
    public void Run_OneVisitOfRealSky_FindsTheKnownRedshifts()
    {
        using var folder = new Scratch();
        foreach (var path in Directory.GetFiles(Repository.Shared("data/ers-visit")))
        {
            File.Copy(path, folder[$"ers/RAW/{Path.GetFileName(path)}"]);
        }

        // Fainter sources, which are none of the known ones, would only take longer.
        var outcome = Outside.Grizli(
            "run",
            folder["ers"],
            "--calibration",
            RealData.Calibration.Root,
            "--no-figures",
            "--mag-range",
            "17",
            "24"
        );
        Assert.True(outcome.ExitCode == 0, outcome.Error);
        Assert.DoesNotMatch(
            "mosaic_sky|leftover_sip|cd_and_pc|catalogue_off_map|map_off_mosaic|dead_exposure",
            outcome.Output + outcome.Error
        );
        Assert.All(
            [
                "Prep/ers-f140w_drz_sci.fits",
                "Prep/ers-ir.cat.fits",
                "Prep/ers-ir_seg.fits",
                "Prep/ers_phot.fits",
                "Prep/ib6o23rsq.01.GrismFLT.fits",
                "Extractions/report.html",
            ],
            name => Assert.True(File.Exists(folder[$"ers/{name}"]), name)
        );

        var table = Formats.Tables.TableFile.Read(folder["ers/Extractions/ers_redshifts.fits"]);
        var fits = table["ra"].ToDoubles().Zip(table["dec"].ToDoubles(), table["redshift"].ToDoubles()).ToArray();
        double RedshiftAt(double ra, double dec) =>
            Assert
                .Single(fits, fit => Core.SkyPointModule.separation(new(ra, dec), new(fit.First, fit.Second)) < 0.7)
                .Third;
        Assert.Equal(1.74, RedshiftAt(53.0657456, -27.720518), 0.005);
        Assert.Equal(1.89, RedshiftAt(53.0624459, -27.707018), 0.02);
        Assert.All(
            RealData.Rows("ers-visit/emitters.csv").Select(row => Array.ConvertAll(row, RealData.Number)),
            known => Assert.Equal(known[3], RedshiftAt(known[0], known[1]), 0.01 * (1 + known[3]))
        );
    }
}
