using Grizli.Functional.Core;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Sky;
using Xunit.Abstractions;

namespace Grizli.Functional.Tests.Sky;

public sealed class BlotTests(ITestOutputHelper output)
{
    [FactWith(Needs.Shared)]
    public void Blot_SimulatedField_AgreesWithPythonGrizli()
    {
        using var exposure = FitsFile.Open(Repository.Shared("data/simfield/isim01e1q_flt.fits.gz"));
        using var mosaic = FitsFile.Open(Repository.Shared("data/simfield/simfield-f140w_drz_sci.fits.gz"));
        using var segments = FitsFile.Open(Repository.Shared("data/simfield/simfield-ir_seg.fits.gz"));
        using var saved = FitsFile.Open(Repository.Shared("reference/simfield/isim01e1q.01.GrismFLT.fits.gz"));
        var frame = WcsModule.pad(64, 256, WcsHeader.Read(exposure.Find("SCI")!.Header));
        var map = PixelMapModule.between(frame, WcsHeader.Read(mosaic[0].Header));
        var photflam = mosaic[0].Header.GetDouble("PHOTFLAM")!.Value;
        var (theirs, theirIds) = (saved.Find("DREF")!.ReadPixels<double>(), saved.Find("SEG")!.ReadPixels<long>());

        var image = Blot.image(
            WorkModule.serial,
            Blot.defaults,
            map,
            frame.Rows,
            frame.Columns,
            mosaic[0].ReadGrid<float>()
        ).Cells;
        var ids = Blot.grow(
            Blot.DefaultGrowth,
            Blot.segments(WorkModule.serial, map, frame.Rows, frame.Columns, segments[0].ReadGrid<long>())
        ).Cells;

        var sources = Enumerable.Range(0, ids.Length).Where(i => theirIds[i] > 0 || ids[i] > 0).ToList();
        var error = Math.Sqrt(
            sources.Sum(i => Math.Pow((photflam * image[i]) - theirs[i], 2)) / sources.Sum(i => theirs[i] * theirs[i])
        );
        var equal = sources.Count(i => ids[i] == theirIds[i]) / (double)sources.Count;
        output.WriteLine(
            $"rms {error}, flux ratio {photflam * sources.Sum(i => image[i]) / sources.Sum(i => theirs[i])}, equal ids {equal}"
        );
        Assert.InRange(error, 0, 0.01);
        Assert.InRange(equal, 0.97, 1);
    }
}
