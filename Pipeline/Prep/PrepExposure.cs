using System.Text;
using Grizli.Functional.Core;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Exposures;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Products;
using Grizli.Functional.Formats.Sky;
using Grizli.Functional.Formats.Units;
using Grizli.Functional.Pipeline.Archives;
using Grizli.Functional.Pipeline.Calibrations;
using static System.FormattableString;

namespace Grizli.Functional.Pipeline.Prep;

/// <summary>The working copy of an exposure, in count rates. One thread at a time changes it.</summary>
internal sealed class PrepExposure : IDisposable
{
    private readonly StepLog log;
    private readonly List<string> warnings = [];
    private readonly double counts;

    public PrepExposure(ExposureInfo info, StepLog log)
    {
        (Info, this.log, File) = (info, log, FitsFile.Open(info.Path));
        try
        {
            Primary = File[0].Header;
            if (Primary.Contains("PREPPED"))
            {
                throw new InputException(info.Path, "it is already preprocessed; start from the archive's file");
            }

            var sciences = ChipHdus.Sciences(File);
            Headers = [.. sciences.Select(science => science.Header)];
            counts = CountRates.AreTotals(ExposureFile.Merge(Headers[0], Primary)) ? info.Seconds : 1;
            Chips = [.. sciences.Select(Read)];
        }
        catch
        {
            File.Dispose();
            throw;
        }
    }

    public ExposureInfo Info { get; }

    public FitsFile File { get; }

    public FitsHeader Primary { get; set; }

    /// <summary>The SCI header of each chip.</summary>
    public FitsHeader[] Headers { get; }

    public ChipImage[] Chips { get; }

    public ObservingMode Mode => Info.Mode;

    public bool IsCcd => Mode.Spec.IsCcd;

    /// <summary>The flag of a pixel that cannot be used.</summary>
    public int BadFlag => Mode.Telescope.BadFlag;

    public Smear Smear => SmearOf(Mode);

    /// <summary>The file of the JWST flat that preprocessing divided by, if any.</summary>
    public string? AppliedFlat { get; set; }

    /// <summary>Extensions that the steps add to the copy.</summary>
    public List<Hdu> Added { get; } = [];

    public static Smear SmearOf(ObservingMode mode) =>
        mode.Grism is null ? Smear.None
        : mode.QuarterTurns % 2 == 0 ? Smear.AlongRows
        : Smear.AlongColumns;

    /// <summary>
    /// Copies a file's HDUs with new headers and WCSs on its chips. <paramref name="replace"/> may supply new pixels
    /// for any HDU of a chip, and <paramref name="added"/> further extensions.
    /// </summary>
    public static IEnumerable<Hdu> Rebuilt(
        FitsFile file,
        FitsHeader primary,
        FitsHeader[] headers,
        Core.Wcs[] frames,
        Func<int, string, FitsHeader, Hdu?> replace,
        IEnumerable<Hdu>? added = null
    )
    {
        var versions = ChipHdus.Sciences(file).Select(science => science.Version ?? "1").ToList();
        Hdu Copy(Hdu hdu)
        {
            var c = hdu.Kind == HduKind.Image ? versions.IndexOf(hdu.Version ?? "1") : -1;
            var header =
                c >= 0 && hdu.Name == "SCI"
                    ? WcsHeader.Write(frames[c], headers[c], c + 1).With("ORIENTAT", WcsModule.positionAngle(frames[c]))
                    : hdu.Header;
            return (c < 0 ? null : replace(c, hdu.Name, header))
                ?? (header == hdu.Header ? hdu.Verbatim() : hdu.ReadGrid<float>().ToHdu(header));
        }

        Hdu[] rest =
        [
            .. file.Skip(1).Where(hdu => hdu.Name is not ("D2IMARR" or "WCSDVARR")).Select(Copy),
            .. added ?? [],
            .. frames.SelectMany((frame, c) => WcsHeader.Tables(frame, c + 1)),
        ];
        return rest.Prepend(Hdu.Primary(primary.With("NEXTEND", rest.Length)));
    }

    /// <summary>Replaces each chip with the result of a function of the chip and its index.</summary>
    public void Change(Func<ChipImage, int, ChipImage> change)
    {
        for (var c = 0; c < Chips.Length; c++)
        {
            Chips[c] = Interop.WithFileErrors(Info.Path, () => change(Chips[c], c));
        }
    }

    public void Move(WcsCorrection correction) =>
        Change((chip, _) => ChipImageModule.withWcs(WcsCorrectionModule.wcs(correction, chip.Wcs), chip));

    public void Note(string key, object value, string comment) =>
        Primary = Primary.With(key, value is string text ? Ascii(text) : value, comment);

    public void Note(int chip, string key, object value, string comment) =>
        Headers[chip] = Headers[chip].With(key, value, comment);

    /// <summary>Warns the user, and records the warning in the header.</summary>
    /// <param name="text">What is wrong.</param>
    /// <param name="lacking">
    /// A missing file's path in the calibration folder. If the file is published, the user is told how to get it.
    /// </param>
    public void Warn(string text, string? lacking = null)
    {
        log.Warn(text + PublishedFile.Advice(log.Context.Calibration, Mode.Camera, lacking));
        warnings.Add(text);
    }

    public void Skip(string step, string missing) => Warn($"{step} skipped: {missing} is missing");

    public void Skip(string step, ReferenceName missing) =>
        Warn($"{step} skipped: {missing} is missing", missing.Inner);

    /// <summary>A file of the calibration folder or of the field's references, if it is at hand.</summary>
    public string? Seek(ReferenceName name) => log.Seek(log.Context.Layout.Places(log.Context.Calibration, name));

    /// <summary>The name of the reference file that CRDS chose, or else of the one that the header names.</summary>
    public ReferenceName? NameOf(string type) =>
        Mode.Telescope.UsesJwstReferences && log.Seek(log.Context.Layout.Choices) is not null
            ? log.Context.Layout.ReferenceOf(Info.Path, Primary, type)
            : ExposureReferences.Named(Primary, type);

    /// <summary>
    /// The reference file that CRDS chose or the header names. If it is missing, warns that the given step is skipped.
    /// </summary>
    public string? Reference(string type, string? step)
    {
        var named = NameOf(type);
        var path = named is null ? null : Seek(named);
        if (path is null && step is not null)
        {
            Warn(
                $"{step} skipped: {named?.ToString() ?? $"the {type} reference file"} is missing; 'grizli fetch' downloads it",
                named?.Inner
            );
        }

        return path;
    }

    /// <summary>The part of a full-frame reference image that matches this chip, which may be a subarray.</summary>
    public Grid<T> Under<T>(int chip, string path)
        where T : unmanaged, System.Numerics.INumber<T>
    {
        using var file = FitsFile.Open(path);
        var images = file.Where(hdu => hdu.IsPlane).OrderBy(hdu => hdu.Name != "SCI").ToArray();
        var image = Array.Find(images, hdu =>
            hdu.Header.GetInteger("CCDCHIP") is not { } number
            || number == (Headers[chip].GetInteger("CCDCHIP") ?? number)
        ) ?? throw new InputException(path, $"it has no image for {Mode}");
        return Matching(chip, path, image.ReadGrid<T>());
    }

    /// <summary>The part of a reference file's DQ that matches this chip; null if the file has none.</summary>
    public Grid<int>? FlagsUnder(int chip, string path)
    {
        using var file = FitsFile.Open(path);
        return file.Find("DQ") is { IsPlane: true } flags ? Matching(chip, path, flags.ReadFlags()) : null;
    }

    /// <summary>Writes the exposure, in its original units.</summary>
    public void Save()
    {
        var chips = Array.ConvertAll(Chips, chip => ChipImageModule.scale(counts, chip));
        var primary = Primary
            .With("PREPPED", ProductFolder.Signature.Value, "preprocessed by")
            .Before(warnings.Distinct().Select((text, i) => new FitsCard(Invariant($"PREPW{i + 1:00}"), Ascii(text))));
        log.Fits(
            Info.Name,
            Rebuilt(
                File,
                primary,
                Headers,
                [.. chips.Select(chip => chip.Wcs)],
                (c, name, header) =>
                    name switch
                    {
                        "SCI" => chips[c].Rates.ToHdu(header.With("MDRIZSKY", 0.0, "the sky is already subtracted")),
                        "ERR" => chips[c].Errors.ToHdu(WithPixels(header)),
                        "DQ" => Mode.Telescope.Has32BitFlags
                            ? chips[c].Flags.ToHdu(WithPixels(header))
                            : chips[c].Flags.ToNarrowHdu<int, short>(WithPixels(header)),
                        _ => null,
                    },
                Added
            )
        );
    }

    public void Dispose() => File.Dispose();

    /// <summary>Removes the header cards that stand in for the pixels of a constant array.</summary>
    private static FitsHeader WithPixels(FitsHeader header) =>
        header.Keep(keyword => keyword is not ("PIXVALUE" or "NPIX1" or "NPIX2"));

    private static string Ascii(string text) =>
        string.Concat(
            text.Normalize(NormalizationForm.FormC).Select(letter => letter is >= ' ' and <= '~' ? letter : '?')
        );

    private Grid<T> Matching<T>(int chip, string path, Grid<T> whole)
    {
        var own = Chips[chip].Rates;
        if ((whole.Rows, whole.Columns) == (own.Rows, own.Columns))
        {
            return whole;
        }

        // A flat may keep the reference pixels at each edge, as WFC3/IR's do.
        var rim = whole.Rows == Mode.Frame?.Rows + (2 * Mode.Spec.ReferenceRim) ? Mode.Spec.ReferenceRim : 0;
        var (row, column) = Subarray.Corner(Headers[chip], Primary);
        var window = new Window(rim + (int)row, rim + (int)column, own.Rows, own.Columns);
        if (!WindowModule.overlap(window, Grid.bounds(whole)).Equals(window))
        {
            throw new InputException(path, $"its {whole} do not cover the {own} of {Info.Name}");
        }

        return Grid.cut(window, whole);
    }

    private ChipImage Read(Hdu science) => Interop.WithFileErrors(Info.Path, () =>
        {
            var raw = new RawChip(File, science, Mode);
            var chip = raw.Read(WcsHeader.Read(science.Header, File));
            if (raw.HasWholeErrors && chip.Errors.Values.Span.Count(0f) > chip.Errors.Cells.Length / 2)
            {
                Warn("ERR holds whole numbers, most of them 0, which are taken as 1");
                chip = ChipImageModule.unrounded(chip);
            }

            return ChipImageModule.finite(BadFlag, ChipImageModule.scale(1 / counts, chip));
        });
}
