using Grizli.Functional.Core;
using Grizli.Functional.Formats.Fits;
using static System.FormattableString;

namespace Grizli.Functional.Formats.Products;

/// <summary>Reads a co-added <c>spec_2d</c> file of F. Sun's NIRCam pipeline as an object to fit.</summary>
internal static class Spec2dInput
{
    public static bool Holds(FitsFile file) => file.Find("SPEC2D") is not null && file.Find("WHT2D") is not null;

    public static ProductLabel Label(FitsFile file) =>
        ProductLabel.Read(file) is var label
        && (file[0].Header.GetDouble("RA0"), file[0].Header.GetDouble("DEC0")) is ({ } ra, { } dec)
            ? label with
            {
                Position = (ra, dec),
            }
            : label;

    public static Target Read(FitsFile file) => Interop.WithFileErrors(file.Path, () =>
        {
            var (label, name) = (Label(file), Path.GetFileName(file.Path));
            var mode = ObservingMode.Parse("NIRCAM", $"GRISMR {file[0].Header.Label("FILTER")}");
            var spectrum = ReadSpectrum(file, mode.Band ?? throw new ArgumentException("FILTER names no filter"));
            var shape = LineSpectrumModule.shapeOf(spectrum);
            var defaults = mode.ToExposure(name, 0).FitDefaults;
            var beam = LineSpectrumModule.toBeam(
                Interop.Function<Stack, Beam>(stack => StackBeam.create(label.Id, name, defaults, null, stack)),
                shape,
                spectrum
            );
            var remark = WarningModule.assumedProfile(
                Invariant(
                    $"the file has no picture of the source, so it is taken as a Gaussian like its strongest line: σ = {shape.ShapeHeight} pixels across the dispersion and {shape.ShapeWidth} along it, with a tilt of {shape.ShapeTilt:F1} columns a row"
                )
            );
            return TargetModule.create(label.Root, label.Position.ToOption(), [remark], [beam]);
        });

    private static LineSpectrum ReadSpectrum(FitsFile file, string band)
    {
        var science = file.Find("SPEC2D")!;
        var (header, whole) = (science.Header, science.ReadGrid<float>());
        if (header.Label("BUNIT") is { } unit and not "mJy")
        {
            throw new ArgumentException($"SPEC2D is in {unit}; only a spectrum in mJy can be fitted");
        }

        if (whole.Cells.Length == 0)
        {
            throw new ArgumentException("SPEC2D has no pixels");
        }

        Grid<float> Layer(string name)
        {
            var image = (file.Find(name) ?? throw new ArgumentException($"{name} is missing")).ReadGrid<float>();
            Grid.checkShape(name, whole.Rows, whole.Columns, image);
            return image;
        }

        double Angstroms(string key, double most)
        {
            if (header.GetDouble(key) is not { } microns || !(microns > 0 && microns < most))
            {
                throw new ArgumentException(Invariant($"SPEC2D needs {key}, in µm and under {most}"));
            }

            return StackFile.Micron * microns;
        }

        return new(band, Angstroms("WAVE_1", 6), Angstroms("D_WAVE", 0.1), whole, Layer("LINE2D"), Layer("WHT2D"));
    }
}
