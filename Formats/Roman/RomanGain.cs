using Grizli.Functional.Core;
using Grizli.Functional.Formats.Asdf;
using Grizli.Functional.Formats.Configurations;
using Grizli.Functional.Formats.Exposures;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Instruments;
using Grizli.Functional.Formats.Instruments.Known;
using Grizli.Functional.Formats.Units;

namespace Grizli.Functional.Formats.Roman;

/// <summary>
/// Roman's spectra come in DN/s, but its sensitivities give electrons a second. The gain between them is not in an
/// exposure, which only names its reference file.
/// </summary>
internal static class RomanGain
{
    /// <summary>The card that marks pixels which lack their gain, in every file that is made from them.</summary>
    public const string MissingKey = "NOGAIN",
        MissingComment = "DN/s taken as e/s: fluxes are about half";

    private const string ReferenceType = "gain";

    /// <summary>Whether a chip's header is that of a spectrum of Roman in DN/s.</summary>
    public static bool IsNeeded(FitsHeader header) =>
        ObservingMode.FromHeaders(header) is { IsScienceFrame: true, Grism: not null }
        && CountRates.UnitOf(header)?.In("count/s") is not null;

    /// <summary>The name of the gain file that an exposure's primary header records, or null.</summary>
    public static string? Name(FitsHeader primary) => RecordedReferences.Name(primary, ReferenceType);

    public static string? Find(FitsHeader primary, Calibration calibration, string exposure) =>
        RecordedReferences.Find(primary, ReferenceType, calibration, exposure);

    /// <summary>The warning for an exposure whose gain file is not at hand.</summary>
    public static string Missing(FitsHeader primary) =>
        "DN/s are taken as electrons a second, so spectra are too faint by the gain, about 2: "
        + (
            Name(primary) is { } name
                ? $"put {name} from Roman's CRDS in CONF/crds, or set CRDS_PATH"
                : "meta.ref_file.gain names no file"
        );

    /// <summary>Electrons a DN, on the pixels of an exposure. The file may keep the reference pixels at each edge.</summary>
    private static Grid<float> Read(string path, string detector, Window frame)
    {
        using var source = ByteSource.Open(path);
        var roman = RomanFile.Tree(new AsdfFile(source));
        if (roman.Find("meta")?.Find("reftype")?.Text?.ToUpperInvariant() is not (null or "GAIN"))
        {
            throw roman["meta"]["reftype"].Fault("not a gain file");
        }

        if (roman.Find("meta")?.Find("instrument")?.Find("detector")?.Text is { } own && own != detector)
        {
            throw new InputException(path, $"it is for the detector {own}, but the exposure is from {detector}");
        }

        var image = AsdfImage.Of(roman["data"]);
        var rim = image.Shape[0] == frame.Rows ? 0 : RomanWfi.Spec.ReferenceRim;
        if (image.Shape[0] != frame.Rows + (2 * rim) || image.Shape[1] != frame.Columns + (2 * rim))
        {
            throw new InputException(
                path,
                $"it has {image} pixels, but the exposure has {frame.Rows} × {frame.Columns}"
            );
        }

        var whole = image.ToHdu(new([], path)).ReadGrid<float>();
        return Grid.cut(WindowModule.move(rim, rim, frame), whole);
    }

    /// <summary>Count rates and their errors, times the gain in a file.</summary>
    public static (Grid<float> Rates, Grid<float> Errors) Times(
        string path,
        string detector,
        Grid<float> rates,
        Grid<float> errors
    )
    {
        var gain = Read(path, detector, Grid.bounds(rates));
        return (ChipImageModule.timesGain(gain, rates), ChipImageModule.timesGain(gain, errors));
    }

    /// <summary>A chip in electrons a second. Without its gain file, it keeps its numbers and gets a warning.</summary>
    public static (Chip Chip, Frame Frame) Apply(Chip chip, Frame frame, FitsHeader primary, Calibration calibration)
    {
        Chip Lacking() =>
            chip with
            {
                Header = chip.Header.With(MissingKey, true, MissingComment),
                Remarks = [.. chip.Remarks, WarningModule.unknownUnit(Missing(primary))],
            };
        if (!IsNeeded(chip.Header))
        {
            return (chip.Header.Contains(MissingKey) ? Lacking() : chip, frame);
        }

        if (Find(primary, calibration, chip.Path) is not { } path)
        {
            return (Lacking(), frame);
        }

        var (rates, errors) = Times(path, ObservingMode.FromHeaders(chip.Header).Detector, frame.Rates, frame.Errors);
        return (
            chip with
            {
                Header = chip.Header.With("BUNIT", Telescope.Roman.RateUnit),
            },
            FrameModule.create(rates, errors, frame.Flags)
        );
    }
}
