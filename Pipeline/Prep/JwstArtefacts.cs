using Grizli.Functional.Core;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Exposures;
using static System.FormattableString;

namespace Grizli.Functional.Pipeline.Prep;

/// <summary>The steps that flag or remove what JWST's pipeline leaves in a <c>rate</c> file.</summary>
internal static class JwstArtefacts
{
    public static void Flag(PrepExposure exposure, PrepOptions options)
    {
        if (options.SnowballGrowth != 0)
        {
            exposure.Change(
                (chip, _) =>
                {
                    var (marks, count) = Artefacts.snowballs(
                        (int)JwstQuality.JumpDetected,
                        (int)JwstQuality.Saturated,
                        options.SnowballGrowth,
                        chip
                    );
                    exposure.Note("NSNOWBAL", count, "snowballs that are flagged with their haloes");
                    return ChipImageModule.flag(exposure.Mode.Telescope.CosmicRayFlag, marks, chip);
                }
            );
        }

        if (options.FlagHotPixels)
        {
            exposure.Change(
                (chip, _) =>
                {
                    var marks = Artefacts.hotPixels(chip);
                    exposure.Note("NHOTPIX", ChipImageModule.count(marks), "pixels flagged as hot");
                    return ChipImageModule.flag((int)(JwstQuality.DoNotUse | JwstQuality.Hot), marks, chip);
                }
            );
        }
    }

    public static void FlagEdge(PrepExposure exposure, PrepOptions options) =>
        exposure.Change(
            (chip, c) =>
            {
                var (row, column) = Subarray.Corner(exposure.Headers[c], exposure.Primary);
                var detector = WindowModule.move(
                    -(int)row,
                    -(int)column,
                    exposure.Mode.Frame ?? Grid.bounds(chip.Rates)
                );
                return ChipImageModule.flag(exposure.BadFlag, Artefacts.edge(options.NircamEdge, detector, chip), chip);
            }
        );

    /// <summary>Fits and subtracts a template of NIRCam's wisps, if the user has one for the detector and the filter.</summary>
    public static void SubtractWisps(PrepExposure exposure, PrepOptions options, StepLog log)
    {
        var (detector, filter, pupil) = (
            exposure.Primary.Label("DETECTOR"),
            exposure.Primary.Label("FILTER"),
            exposure.Primary.Label("PUPIL")
        );
        string[] names =
        [
            $"WISP_{detector}_{filter}_{pupil}.fits",
            $"wisps_{detector?.ToLowerInvariant()}_{filter}.fits",
        ];
        var places = names.Select(name => Path.Combine(log.Context.Calibration.Root, "CONF", "NircamWisp", name));
        if (!options.SubtractWisps || exposure.Mode.Grism is not null || log.Seek(places) is not { } path)
        {
            return;
        }

        exposure.Change(
            (chip, c) =>
            {
                var template = MasterSky.finite(exposure.Under<float>(c, path));
                var (_, scales) = MasterSky.subtract(
                    WorkModule.serial,
                    options.SkyIter,
                    options.IterAtol,
                    Smear.None,
                    [new(template, false), new(MasterSky.even(chip), false)],
                    [chip]
                );

                // A wisp is stray light, and so is never negative.
                var scale = Math.Max(0, scales[0][0]);
                exposure.Note("WISPFILE", Path.GetFileName(path), "template of the wisps");
                exposure.Note("WISPNORM", scale, "its scale");
                return ChipImageModule.subtract(
                    Grid.map(Interop.Function((float rate) => (float)scale * rate), template),
                    chip
                );
            }
        );
    }

    /// <summary>
    /// Warns of a pure parallel grism exposure, unless Python grizli has mended its header from the guider's logs.
    /// </summary>
    public static void CheckPointing(PrepExposure exposure)
    {
        if (
            exposure.Mode.Grism is null
            || exposure.Primary.Label("VISITYPE") != "PARALLEL_PURE"
            || exposure.Headers[0].Contains("PUREPWCS")
        )
        {
            return;
        }

        var remedy = exposure.Mode.Spec.HasLongSpectra
            ? Invariant(
                $"{ExposureOffsetModule.Reach - 1} pixels across the dispersion, but none along it, so its wavelengths may be wrong"
            )
            : Invariant($"{CoarseOffset.Reach} pixels on each axis: check that it prints one for every exposure");
        exposure.Warn(
            $"the header of a pure parallel grism exposure may miss the prime instrument's dither. The stage model measures an offset of up to {remedy}"
        );
    }
}
