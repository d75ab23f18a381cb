using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Tables;
using Xunit.Abstractions;

namespace Grizli.Functional.Tests.Instruments;

/// <summary>From the simulator to the fit, with every default but the range of redshift.</summary>
public sealed class CrowdedFieldTests(ITestOutputHelper output) : IDisposable
{
    private static readonly SimulatedVisit Visit = new()
    {
        Angle = 3,
        Dithers = [(0, 0)],
        DirectSeconds = 0,
    };

    private readonly Scratch folder = new();

    public void Dispose() => folder.Dispose();

    [FactWith(Needs.Shared)]
    public void Niriss_InBothGrismsAndThreeBands()
    {
        var visits =
            from band in (string[])["F150W", "F115W", "F200W"]
            from grism in (string[])["GR150C", "GR150R"]
            select Visit with
            {
                Band = band,
                Grism = grism,
                WheelPosition = grism == "GR150C" ? 354.1 : 33.9,
            };

        Recovers(
            new CrowdedField(
                Camera.Niriss with
                {
                    Rows = 500,
                    Columns = 500,
                },
                [.. visits],
                (1.9, 2.2),
                24.5,
                ("OIII", 3e-17),
                ("Ha", 2e-17),
                ("OII", 2e-17)
            )
            {
                Emitters = 46,
            }
        );
    }

    [FactWith(Needs.Shared)]
    public void Nircam_InBothGrismsAndModules() =>
        Recovers([
            .. from camera in (Camera[])[Camera.NircamA, Camera.NircamB]
            from grism in (string[])["GRISMR", "GRISMC"]
            select new CrowdedField(
                grism == "GRISMR"
                    ? camera with
                    {
                        Rows = 200,
                        Columns = 900,
                    }
                    : camera with
                    {
                        Rows = 900,
                        Columns = 200,
                    },
                TwoRolls(0.8, grism),
                (7.3, 8.4),
                25,
                ("OIII", 2.4e-17),
                ("Hb", 6e-18)
            )
            {
                Emitters = 15,
                LineWidth = 220,
            },
        ]);

    [FactWith(Needs.Shared)]
    public void Roman() =>
        Recovers(
            new CrowdedField(
                Camera.Roman with
                {
                    Rows = 400,
                    Columns = 900,
                },
                TwoRolls(4),
                (1.3, 1.8),
                23,
                ("OIII", 3e-16),
                ("Ha", 3e-16),
                ("NII", 1e-16)
            )
            {
                MagnitudeLimit = 23,
                Emitters = 38,
                LineWidth = 220,
            }
        );

    [FactWith(Needs.Shared)]
    public void Uvis_OnBothChips() =>
        Recovers(
            new CrowdedField(
                Camera.Wfc3Uvis with
                {
                    Rows = 300,
                    Columns = 700,
                },
                TwoRolls(4),
                (0.06, 0.2),
                22,
                ("OIII", 3e-15),
                ("OII", 2e-15),
                ("Hb", 6e-16)
            )
        );

    [FactWith(Needs.Shared)]
    public void Acs_OnBothChips()
    {
        // The published curves are not at hand. This one has their format, and about their range and height.
        double[] wave = [.. Enumerable.Range(0, 141).Select(step => 5000.0 + (50 * step))];
        double[] curve = Array.ConvertAll(wave, at => 5e15 * Math.Exp(-Math.Pow((at - 7700) / 1900, 4)));
        FitsFile.Write(
            folder["CONF/ACS.WFC.1st.sens.7.fits"],
            [Hdu.FromTable(new([Column.Of("WAVELENGTH", wave), Column.Of("SENSITIVITY", curve)]))]
        );
        Array.ForEach(["CONF/ACS.WFC.CHIP1.Stars.conf", "CONF/ACS.WFC.CHIP2.Stars.conf"], name =>
            File.Copy(RealData.CalibrationFile(name), folder[name])
        );
        Array.ForEach(Directory.GetFiles(RealData.CalibrationFile("templates/fsps")), path =>
            File.Copy(path, folder["templates/fsps/" + Path.GetFileName(path)])
        );
        Recovers(
            new CrowdedField(
                Camera.AcsWfc with
                {
                    Rows = 300,
                    Columns = 600,
                },
                TwoRolls(4),
                (0.7, 0.8),
                23,
                ("OIII", 7e-16),
                ("OII", 4e-16),
                ("Hb", 1.2e-16)
            )
            {
                Calibration = new(folder.Root),
            }
        );
    }

    private static SimulatedVisit[] TwoRolls(double angle, string? grism = null) =>
        [
            Visit with
            {
                Grism = grism,
                Angle = -angle,
            },
            Visit with
            {
                Grism = grism,
                Angle = angle,
                Dithers = [(3.5, 2.5)],
            },
        ];

    private static double Rms(IEnumerable<double> values) => Math.Sqrt(values.Average(value => value * value));

    private void Recovers(params CrowdedField[] fields)
    {
        var methods = fields
            .SelectMany(field => field.Run())
            .GroupBy(fit => fit.Method)
            .Select(fits =>
            {
                var lines = fits.SelectMany(fit => fit.Lines).ToArray();
                var (miss, pulls) = (fits.Max(fit => Math.Abs(fit.Miss)), Rms(lines.Select(line => line.Pull)));
                output.WriteLine(
                    $"{fits.Key}: {fits.Count()} redshifts within {miss:F5} (1 + z); {lines.Length} pulls of rms {pulls:F2}, at a mean S/N of {lines.Average(line => line.Truth / line.Fitted.Error):F0}"
                );
                output.WriteLine(
                    string.Join(
                        "; ",
                        lines
                            .GroupBy(line => line.Name)
                            .Select(same =>
                                $"{same.Key} {same.Average(line => line.Fitted.Flux / line.Truth):F3} of the truth, pulls {Rms(same.Select(line => line.Pull)):F2}"
                            )
                    )
                );
                return (Method: fits.Key, Lines: lines.Length, Miss: miss, Pulls: pulls);
            })
            .ToArray();
        Assert.All(methods, method =>
        {
            Assert.InRange(method.Lines, 100, int.MaxValue);
            Assert.InRange(method.Miss, 0, 0.001);

            // A calibrated error allows for a line's image to differ from the direct one, and here it does not.
            Assert.InRange(method.Pulls, method.Method == FitMethod.Grizli ? 0.8 : 0.6, 1.2);
        });
    }
}
