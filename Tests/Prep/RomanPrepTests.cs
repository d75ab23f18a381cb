using Grizli.Functional.Core;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Fits;

namespace Grizli.Functional.Tests.Prep;

/// <summary>Roman's exposures get only the steps that suit any detector.</summary>
public sealed class RomanPrepTests
{
    /// <summary>In Roman's DQ this bit is a warm pixel, and in Hubble's a cosmic ray.</summary>
    private const int Warm = 4096;

    private const int HighBit = 1 << 20;

    [Fact]
    public void Run_KeepsRomansFlags_AndTakesNoStepOfHubbles()
    {
        using var field = new RawField();
        Truth[] visit = [.. RawField.Exposures.Where(truth => truth.Visit == 0)];
        foreach (var truth in visit)
        {
            Put(field, truth);
        }

        var warnings = field.Run();

        Assert.DoesNotContain(warnings, warning => warning.Contains("iref", StringComparison.Ordinal));

        // A simulation in FITS is not in the science frame, so its spectra run along x and its columns are averaged.
        var averages = File.ReadLines(Path.Combine(field.Prep, "sim01g01_column.dat"));
        Assert.Equal(RawField.Columns, averages.Count(line => !line.StartsWith('#')));
        foreach (var truth in visit)
        {
            var (chip, primary) = field.Read(truth);
            Assert.Equal((Warm, HighBit), (chip.Flags[10, 20], chip.Flags[30, 40]));
            Assert.Equal(1, chip.Flags.Cells.Count(flags => (flags & Warm) != 0));
            Assert.Equal(truth.Dither == 0 ? 1 : 0, chip.Flags[200, 230]);
            Assert.Equal(truth.IsGrism, primary.Contains("GSKYCOL"));
            Assert.InRange(field.Residuals(truth).Max(Math.Abs), 0, 0.02);
        }
    }

    /// <summary>With a sky, two flagged pixels, Hubble's IDCTAB card, and at the first dither a cosmic ray.</summary>
    private static void Put(RawField field, Truth truth)
    {
        field.Put(
            truth,
            null,
            (x, y) => truth.Rates[y, x] + 0.7 + ((x, y, truth.Dither) == (230, 200, 0) ? 500 : 0),
            new FitsCard("INSTRUME", "WFI"),
            new FitsCard("DETECTOR", "WFI01"),
            new FitsCard("FILTER", truth.IsGrism ? "GRISM" : "F158"),
            new FitsCard("IDCTAB", "iref$absent_idc.fits")
        );
        var flags = new int[RawField.Rows * RawField.Columns];
        flags[(10 * RawField.Columns) + 20] = Warm;
        flags[(30 * RawField.Columns) + 40] = HighBit;
        var quality = new Grid<int>(RawField.Rows, RawField.Columns, flags);
        var path = field.Folder[$"field/RAW/{truth.Name}"];
        Hdu[] hdus;
        using (var file = FitsFile.Open(path))
        {
            hdus =
            [
                Hdu.Primary(file[0].Header),
                file[1].ReadGrid<float>().ToHdu(file[1].Header),
                file[2].ReadGrid<float>().ToHdu(file[2].Header),
                quality.ToHdu(new([new("EXTNAME", "DQ"), new("EXTVER", 1)])),
            ];
        }

        FitsFile.Write(path, hdus, overwrite: true);
    }
}
