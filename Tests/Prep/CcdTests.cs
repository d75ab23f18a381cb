using Grizli.Functional.Core;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Sky;
using Grizli.Functional.Pipeline.Calibrations;
using Xunit.Abstractions;

namespace Grizli.Functional.Tests.Prep;

/// <summary>What only the cameras with two chips need.</summary>
public sealed class CcdTests(ITestOutputHelper output)
{
    [FactWith(Needs.Shared)]
    public void IdcTable_BothChipsOfAcs_AgreeWithTheArchivesSip()
    {
        using var file = FitsFile.Open(Repository.Shared("data/formats/wcs/j94f05bgq_flt.fits"));
        FitsHeader[] headers =
        [
            .. file.Where(hdu => hdu.Name == "SCI").Select(hdu => hdu.Header.With("NAXIS1", 4096).With("NAXIS2", 2048)),
        ];
        var plain = Array.ConvertAll(headers, header =>
            WcsHeader.Read(
                header
                    .Keep(keyword => keyword is not ['A' or 'B', '_', ..])
                    .With("CTYPE1", "RA---TAN")
                    .With("CTYPE2", "DEC--TAN")
            )
        );
        var made = IdcTable.Apply(
            Repository.Shared("data/observatories/hubble/0461802ej_idc.fits"),
            file[0].Header,
            headers,
            plain
        );
        double Worst(Core.Wcs[] frames) =>
            headers.Zip(frames, (header, frame) => RawField.Miss(WcsHeader.Read(header), frame)).Max();
        output.WriteLine($"worst corner {Worst(made):F2} px, and {Worst(plain):F1} px without the table");

        // The header was made from an older table, and has the change of skew with time, which is not applied here.
        Assert.InRange(Worst(made), 0, 1);
    }

    [Theory]
    [InlineData("N/A")]
    [InlineData("iref$absent_pfl.fits")]
    public void Run_G280_DividesEachChipByItsFlat(string ownFlat)
    {
        static double Flat(int chip, int x) => chip == 1 ? 0.8 : 1 + (0.25 * (x % 2));
        static FitsHeader Named(string name, int chip) =>
            new([new("EXTNAME", name), new("EXTVER", 3 - chip), new("CCDCHIP", chip)]);
        using var field = new RawField();
        var truth = RawField.Exposures.First(truth => truth.IsGrism);
        int[] chips = [2, 1];
        FitsFile.Write(
            field.Folder["calibration/iref/zcv2053ei_pfl.fits"],
            [
                Hdu.Primary(FitsHeader.Empty),
                .. chips.Select(chip => RawField.Image((x, _) => Flat(chip, x)).ToHdu(Named("SCI", chip))),
            ]
        );
        FitsFile.Write(
            field.Folder["field/RAW/uvis_flc.fits"],
            [
                Hdu.Primary(
                    new([
                        new("INSTRUME", "WFC3"),
                        new("DETECTOR", "UVIS"),
                        new("FILTER", "G280"),
                        new("EXPTIME", 1.0),
                        new("PFLTFILE", ownFlat),
                    ])
                ),
                .. chips.SelectMany(chip =>
                    new[]
                    {
                        RawField
                            .Image((x, y) => (5 + (y == 200 ? 100 : 0)) * Flat(chip, x))
                            .ToHdu(WcsHeader.Write(truth.Wcs, Named("SCI", chip))),
                        RawField.Image((_, _) => 1).ToHdu(Named("ERR", chip)),
                        Hdu.Primary(Named("DQ", chip).With("PIXVALUE", 0)),
                    }
                ),
            ]
        );
        field.Run(new() { SingleImageCrs = false });

        using var file = FitsFile.Open(Path.Combine(field.Prep, "uvis_flc.fits"));
        Assert.All(file.Where(hdu => hdu.Name == "SCI"), chip =>
            Close.Within(0.05, [100, 100], chip.ReadWindow<double>(200, 50, 1, 2))
        );
        Assert.Equal("iref$zcv2053ei_pfl.fits", file[0].Header.GetString("GREYFLAT"));
        Assert.Contains(PublishedFile.For([CameraKind.Wfc3Uvis]), published =>
            published.Name == "iref/zcv2053ei_pfl.fits"
        );
    }
}
