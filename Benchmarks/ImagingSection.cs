using Grizli.Functional.Pipeline.Imaging;

namespace Grizli.Functional.Benchmarks;

/// <summary>The imaging steps on one real visit of four F140W and four G141 exposures.</summary>
internal sealed class ImagingSection : Section
{
    public override string Name => "imaging";

    public override void Run(Bench bench)
    {
        var exposures = Directory.GetFiles(Bench.Shared("data/ers-visit"));
        var job = new ImagingJob("ers", bench.Temporary("Prep"), new(Bench.Shared("data/calibration")));
        MosaicPath[] mosaics = [];
        var first = CpuSeconds(() =>
            mosaics = MosaicPath.Among(FieldMosaics.Make(exposures, new() { Skysub = true }, job), job.Root)
        );
        void Compare(string what, double seconds) =>
            Report(what, $"{seconds:F2} s of CPU, {seconds / first:F2} of the mosaics' time");
        Report("The F140W mosaic and the combined one", $"{first:F2} s of CPU");
        Compare("Catalogue, segments and photometry", CpuSeconds(() => FieldCatalog.Make(mosaics, new(), job)));
        Compare("PSFs", CpuSeconds(() => FieldPsfs.Make(exposures, mosaics, new(), job)));
        Compare("The picture of the field", CpuSeconds(() => FieldPictures.Field(mosaics, job)));
    }
}
