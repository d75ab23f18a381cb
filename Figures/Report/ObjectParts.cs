using Grizli.Functional.Core;
using Grizli.Functional.Figures.Spectra;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Beams;

namespace Grizli.Functional.Figures.Report;

/// <summary>The spectra of some of an object's beams alone. An angle has no strip, since the stack file has its own.</summary>
internal sealed record Part(string Name, BinnedSpectrum Spectrum, Strip? Strip);

/// <summary>The own spectrum of each position angle and of each exposure, which tell a line from an artefact.</summary>
/// <param name="Parts">The angles of the bands that have several, and then the exposures.</param>
/// <param name="Note">Why some or all are missing, or empty.</param>
internal sealed record ObjectParts(Part[] Parts, string Note)
{
    private const int MostExposures = 32,
        HalfHeight = 8;

    private static readonly OnedOptions Coarse = new() { Bin = 2, Contamination = false };

    // Whole pixels leave no holes in the stack of one exposure.
    private static readonly StackOptions Whole = new()
    {
        Size = HalfHeight + 2,
        Kernel = DrizzleKernel.Square,
        Pixfrac = 1,
    };

    /// <param name="files">The object's beams files.</param>
    /// <param name="fitted">The object that they must hold.</param>
    /// <param name="calibration">Where their configurations are.</param>
    public static ObjectParts Of(string[] files, ObjectIdentity fitted, Calibration calibration)
    {
        if (files.Length == 0)
        {
            return new([], "These need the object's beams file, beside its products");
        }

        try
        {
            var all = MultiBeam.Load(files, calibration);
            return fitted.IsSameAs(new(all.Id, all.Position))
                ? Of(all.Beams, calibration)
                : new([], $"{Path.GetFileName(files[0])} holds another object");
        }
        catch (Exception error) when (error is IOException or ArgumentException)
        {
            return new([], error.Message);
        }
    }

    private static ObjectParts Of(IReadOnlyList<BeamCutout> beams, Calibration calibration)
    {
        static double AngleOf(BeamCutout beam) => GrismRangeModule.angleOf(beam.Inner);
        IEnumerable<Part> PartOf(string name, BeamCutout[] some, bool hasStrip)
        {
            var part = new MultiBeam(some, calibration);
            return part.OnedSpectrum(null, Coarse)
                .Select(spectrum => new Part(name, spectrum, hasStrip ? StripOf(part) : null));
        }

        BeamCutout[] used = [.. beams.Where(beam => beam.FittedPixels > 0).OrderBy(beam => (beam.Band, AngleOf(beam)))];
        var angles = used.GroupBy(beam => beam.Band)
            .Select(band => band.GroupBy(AngleOf).ToArray())
            .Where(band => band.Length > 1)
            .SelectMany(band => band)
            .SelectMany(angle => PartOf(StackRow.NameOf(angle.Key), [.. angle], hasStrip: false));
        var exposures = used.Take(MostExposures)
            .SelectMany(beam =>
                PartOf($"{StackRow.NameOf(AngleOf(beam))} {beam.ExposureName}", [beam], hasStrip: true)
            );
        return new(
            [.. angles, .. exposures],
            used.Length > MostExposures ? $"The first {MostExposures} of {used.Length} exposures" : ""
        );
    }

    private static Strip? StripOf(MultiBeam exposure)
    {
        if (exposure.DrizzleGrismsAndAngles(null, Whole) is not [.., var stack])
        {
            return null;
        }

        var row = new StackRow("", stack);
        return new(stack.Band, "", row.Edges, row.Cells(HalfHeight), row.Scale(HalfHeight));
    }
}
