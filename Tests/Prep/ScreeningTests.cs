using Grizli.Functional.Core;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Pipeline;
using Grizli.Functional.Pipeline.Prep;

namespace Grizli.Functional.Tests.Prep;

public sealed class ScreeningTests : IDisposable
{
    private readonly RawField field = new();

    private static Truth[] Dither => [.. RawField.Exposures.Where(truth => truth is { Visit: 0, Dither: 0 })];

    private static Truth Other => RawField.Exposures.First(truth => truth is { Visit: 0, Dither: 1 });

    public void Dispose() => field.Dispose();

    [Theory]
    [InlineData("NORMAL", true, false)]
    [InlineData("", true, false)]
    [InlineData("EXTENDED", true, true)]
    [InlineData("INDETERMINATE", false, true)]
    [InlineData("Interrupted", false, true)]
    [InlineData("TDF-DOWN AT EXPSTART", false, true)]
    [InlineData("EXCESSIVE DOWNTIME", false, true)]
    public void Plan_ByExpflag_UsesOrNamesTheExposure(string flag, bool isUsed, bool isNamed)
    {
        Array.ForEach(Dither, truth => field.Put(truth));
        field.Put(Other, cards: new FitsCard("EXPFLAG", flag));
        AssertPlanned(isUsed, isNamed ? "EXPFLAG" : null);
    }

    [Theory]
    [InlineData("SCI", double.NaN, false)]
    [InlineData("ERR", double.NaN, false)]
    [InlineData("ERR", 0, false)]
    [InlineData("DQ", 4, false)]
    [InlineData("DQ", 4, true)]
    public void Plan_NoGoodPixel_LeavesTheExposureOut(string extension, double value, bool sparesLastPixel)
    {
        Array.ForEach([.. Dither, Other], truth => field.Put(truth));
        Edit(file =>
            file.Pixels(extension, (old, cell) =>
                sparesLastPixel && cell == (RawField.Rows * RawField.Columns) - 1 ? old : value
            )
        );
        AssertPlanned(sparesLastPixel, sparesLastPixel ? null : "no good pixel");
    }

    [Theory]
    [InlineData(0, true)]
    [InlineData(4, false)]
    public void Plan_ConstantFlags_ApplyToEveryPixel(int flags, bool isUsed)
    {
        Array.ForEach([.. Dither, Other], truth => field.Put(truth));
        FitsCard[] cards =
        [
            new("EXTNAME", "DQ"),
            new("NPIX1", RawField.Columns),
            new("NPIX2", RawField.Rows),
            new("PIXVALUE", flags),
        ];
        Edit(file => file.Rearrange(hdus => [.. hdus[..3], Hdu.Primary(new(cards))]));
        AssertPlanned(isUsed, isUsed ? null : "no good pixel");
    }

    [Fact]
    public void Run_TwoFields_NamesThemBeforeAnyWork()
    {
        Array.ForEach(Dither, truth => field.Put(truth));
        field.Put(Other, WcsModule.pointAt(new(330, -2), Other.Wcs));
        var error = Assert.Throws<InputException>(() =>
            FieldPipeline.Run(field.Context.Layout.Folder, new() { Calibration = field.Context.Calibration })
        );
        Assert.All(["2 fields", Other.Name, Dither[0].Name, "RA 330.0"], (string part) =>
            Assert.Contains(part, error.Message, StringComparison.Ordinal)
        );
        Assert.False(Directory.Exists(field.Prep) && Directory.EnumerateFiles(field.Prep, "*.fits").Any());
    }

    [Theory]
    [InlineData(1.5, false)]
    [InlineData(6, true)]
    public void RequireOneField_LongRowOfPointings_IsNotRefused(double arcminutes, bool warns)
    {
        foreach (var (i, truth) in RawField.Exposures.Index())
        {
            field.Put(truth, WcsModule.pointAt(new((359.9 + (i * arcminutes / 60)) % 360, 2), truth.Wcs));
        }

        Assert.Equal(warns, ExposureScreening.RequireOneField(field.Plan, "RAW") is not null);
    }

    private void Edit(Func<EditedFits, EditedFits> change)
    {
        var path = field.Folder[$"field/RAW/{Other.Name}"];
        var edited = change(new(path));
        File.Delete(path);
        edited.Save(path);
    }

    private void AssertPlanned(bool isUsed, string? cause)
    {
        var plan = field.Plan;
        Assert.Equal(
            isUsed,
            plan.Visits.SelectMany(visit => visit.Exposures).Any(exposure => exposure.Name == Other.Name)
        );
        Assert.Equal(cause is null ? 0 : 1, plan.Warnings.Count);
        Assert.All(plan.Warnings, warning => Assert.Matches($"{Other.Name}.*{cause}", warning));
    }
}
