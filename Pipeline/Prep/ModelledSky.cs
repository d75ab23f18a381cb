using System.Collections.Concurrent;
using Grizli.Functional.Core;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Exposures;
using Grizli.Functional.Formats.Fits;
using static System.FormattableString;

namespace Grizli.Functional.Pipeline.Prep;

/// <summary>
/// Measures the sky and the 1/f stripes of preprocessed grism exposures again, under the model of their sources.
/// Preprocessing has no model, and so takes some of the spectra's light for sky.
/// </summary>
internal sealed class ModelledSky(Calibration calibration)
{
    /// <summary>The extension of a copy that holds the stripes which preprocessing subtracted.</summary>
    private const string StripesExtension = "STRIPES";

    private readonly ConcurrentDictionary<(string Path, int Extension), ResidualSky> found = new();

    /// <summary>
    /// Takes the stripes out of a chip that has no model yet, and keeps them in the copy. Returns their rms too.
    /// </summary>
    public static (ChipImage Chip, double Rms) Destripe(PrepExposure exposure, int c, LineParts readout)
    {
        var chip = exposure.Chips[c];
        var sky = ResidualSkyModule.measure(Rules(exposure.Mode, chip, readout, false), null, chip);
        exposure.Added.Add(
            sky.Stripes.ToHdu(
                new([
                    new("EXTNAME", StripesExtension),
                    new("EXTVER", exposure.Headers[c].GetInteger("EXTVER") ?? 1),
                    new("BYROW", readout.ByRow, "whether the stripes run along SCI's rows"),
                ])
            )
        );
        return (ChipImageModule.subtract(ResidualSkyModule.image(sky), chip), ResidualSkyModule.stripeRms(sky));
    }

    /// <summary>What <see cref="Subtract"/> took out of a chip of a file, in count rates; null if it did not see it.</summary>
    public Grid<float>? Of(string path, int extension) =>
        found.TryGetValue((Path.GetFullPath(path), extension), out var sky) ? ResidualSkyModule.image(sky) : null;

    /// <summary>An exposure without the sky that is left under its model. Any thread may call it.</summary>
    public GrismFLT Subtract(GrismFLT exposure)
    {
        var chip = exposure.Inner.Chip;
        var sky = found[(Path.GetFullPath(chip.Path), chip.Extension)] = Interop.WithFileErrors(chip.Path, () =>
            Measure(chip, exposure.Inner.Image.Value)
        );
        return new(
            exposure.Inner.WithPixels(frame =>
                FrameBackground.plus(-1, ExposureFile.Turned(chip, ResidualSkyModule.image(sky)), frame)
            )
        );
    }

    /// <summary>Measures the terms that preprocessing subtracted, on the file's own pixels.</summary>
    private ResidualSky Measure(Chip chip, Grid<float> model)
    {
        using var file = FitsFile.Open(chip.Path);
        var (stored, frame) = ExposureFile.Read(file, chip.Extension, calibration);
        var mode = ObservingMode.FromHeaders(chip.Header);
        var image = ChipImageModule.create(stored.Wcs, frame.Rates, frame.Errors, frame.Flags, stored.HarmlessFlags);
        var hasProfile = file[0].Header.GetBoolean("GSKYCOL") == true;
        model = ExposureFile.TurnedBack(chip, Grid.bounds(frame.Rates), model);
        if (file.Find(StripesExtension, Invariant($"{chip.Extension}")) is not { } record)
        {
            return ResidualSkyModule.measure(Rules(mode, image, null, hasProfile), model, image);
        }

        var (stripes, byRow) = (record.ReadGrid<float>(), record.Header.GetBoolean("BYROW") == true);
        var rules = Rules(mode, image, new(byRow, stripes.Rows), hasProfile);
        var striped = ResidualSkyModule.restoreStripes(byRow, stripes, image);
        return ResidualSkyModule.lessStripes(stripes, ResidualSkyModule.measure(rules, model, striped));
    }

    private static ResidualSkyRules Rules(ObservingMode mode, ChipImage chip, LineParts? readout, bool hasProfile) =>
        new(
            PrepExposure.SmearOf(mode),
            readout.ToOption(),
            hasProfile,
            SkyLevel.grismCells(chip.Wcs).CellRows / (mode.Spec.HasMasterSkies ? 1 : 2),
            mode.Spec.HasLongSpectra,
            isUneven: !mode.Spec.HasMasterSkies
        );
}
