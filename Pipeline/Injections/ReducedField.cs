using Grizli.Functional.Core;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Exposures;
using Grizli.Functional.Formats.Sky;
using Grizli.Functional.Pipeline.Imaging;
using Grizli.Functional.Pipeline.Runs;

namespace Grizli.Functional.Pipeline.Injections;

/// <summary>What an injection reads of a field that has been modelled. Nothing in the field is written or locked.</summary>
internal sealed class ReducedField
{
    public ReducedField(FieldLayout layout, RunParameters parameters, InjectionOptions options)
    {
        var label = parameters.Catalog.DetectionFilter.ToLowerInvariant();
        var files = new PrepFiles(layout, RunStage.Model, label);
        var folder = Array.Find([GrismStages.AsideFolder(layout), layout.Prep], place =>
            PrepFiles.In(place).Any(path => path.Contains(SavedModel.Ending, StringComparison.Ordinal))
        ) ?? throw files.Missing("model of this field", RunStage.Model);
        Group = ExtractStage.Open(
            [folder],
            parameters.Fit.Calibration,
            new() { GroupName = files.Root, Threads = options.Run.Threads }
        );
        Camera = CameraOf(Group.Members[0], options.PsfFwhm);
        var grism = Group.Members[0].Model.View;

        // Of the user's own mosaics, the first is the one in which the map's segments are measured.
        var given = parameters.Model.Given;
        var mosaics = given.References ?? [.. files.Mosaics.Select(mosaic => mosaic.Path)];
        var detection = given.References?[0]
            ?? Array.Find(files.Mosaics, mosaic => mosaic.Label == label)?.Path
            ?? throw files.Missing($"mosaic '{label}' to find sources in", RunStage.Mosaic);
        var map = given.Segmentation ?? files.Segmentation;
        (Image, DetectionMosaic) = (DrizzledImage.Load(detection), new(detection, Camera, grism));
        (Map, var header) = FieldCatalog.ReadMap(map);
        if (!CoaddModule.isSameGrid(Image.Wcs.Core, WcsHeader.Read(header)))
        {
            throw new InputException(map, $"its pixels are not those of {detection}");
        }

        string PathOf(string name) =>
            mosaics.FirstOrDefault(path => Path.GetFileName(path) == name)
            ?? throw new InputException(
                folder,
                $"its models were made from the mosaic '{name}'; give the --reference and --segmentation of the run"
            );
        References = Group
            .Exposures.Select(exposure => exposure.DirectFile)
            .Distinct()
            .ToDictionary(name => name, name => new InjectedMosaic(PathOf(name), Camera, grism));
        Area = new(Image.Wcs.Core, Image.Pixels.Science, Array.ConvertAll(Group.Members, member => member.Model));
        var listed = Group.Members.SelectMany(member => member.Catalogue.Rows.Keys);
        LastId = listed.Concat(Group.Sources.Select(source => source.Id)).Append(Map.Cells.Max()).Max();
    }

    /// <summary>The exposures as they were modelled, with their offsets and masks.</summary>
    public GroupFLT Group { get; }

    /// <summary>The simulator's camera that stands for the field's: its PSF, gain and filters.</summary>
    public Camera Camera { get; }

    /// <summary>The mosaic in which sources are found.</summary>
    public DrizzledImage Image { get; }

    /// <summary>The segmentation map, on the pixels of <see cref="Image"/>.</summary>
    public Grid<long> Map { get; }

    /// <summary>Draws on the pixels of <see cref="Image"/>. Injected magnitudes are in its band.</summary>
    public InjectedMosaic DetectionMosaic { get; }

    /// <summary>Draws on each mosaic that gives thumbnails, by the name of its file.</summary>
    public IReadOnlyDictionary<string, InjectedMosaic> References { get; }

    public InjectionArea Area { get; }

    /// <summary>The greatest id of a real source.</summary>
    public long LastId { get; }

    public Pointing[] Pointings => field ??= Array.ConvertAll(Group.Members, member => member.Model.View);

    /// <summary>The range of wavelength of each of <see cref="Pointings"/>.</summary>
    private Tuple<double, double>[] Coverage => field ??= Array.ConvertAll(Pointings, InjectionPlan.coverage);

    /// <summary>A source's brightest line within the grisms' wavelengths; null if it has none.</summary>
    public InjectedLine? BrightestLine(SyntheticSource source)
    {
        if (InjectionPlan.brightestLine(Coverage, source)?.Value is not var (name, wave, flux))
        {
            return null;
        }

        var covering = Pointings.Where((_, i) => wave >= Coverage[i].Item1 && wave <= Coverage[i].Item2);
        return new(
            name,
            wave,
            flux,
            covering.Count(pointing => InjectionPlan.isOnDetector(source.Position, wave, pointing))
        );
    }

    private static Camera CameraOf(FieldExposure exposure, double? psfFwhm)
    {
        var (identity, psf) = (exposure.Chip.Identity, exposure.Model.View.Grism.Psf?.Value);
        if (psf is not null && psfFwhm is not null)
        {
            throw new ArgumentException(
                $"the field was modelled with the PSF {psf.Name}, so --psf-fwhm does not apply"
            );
        }

        var camera = Camera.Of(identity) ?? Camera.Ideal;
        var fwhm = psf is null ? Camera.PsfFwhmOf(identity, psfFwhm) : camera.PsfFwhm;
        return camera with { PsfFwhm = fwhm, PixelScale = WcsModule.pixelScale(exposure.Chip.Wcs) };
    }
}
