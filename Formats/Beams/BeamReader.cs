using Grizli.Functional.Core;
using Grizli.Functional.Formats.Configurations;
using Grizli.Functional.Formats.Exposures;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Sky;
using Grizli.Functional.Formats.Templates;
using Grizli.Functional.Formats.Units;

namespace Grizli.Functional.Formats.Beams;

/// <summary>Turns one beam's extensions into the core's record, and notes what is amiss with them.</summary>
internal sealed class BeamReader(BeamHdus hdus, List<Warning> remarks)
{
    /// <summary>The name of the configuration of a beam that was read from its own TRACE table.</summary>
    public const string TraceTableName = "TRACE table";

    private ObservingMode Mode => field ??= hdus.Mode();

    private string OrderName => hdus.OrderName;

    private string DirectBand => Bands.Name(hdus.Direct.Header.GetString("FILTER"));

    private string? NamedConfiguration =>
        hdus.Science.Header.GetString("CONFFILE") ?? hdus.Find("TRACE")?.Header.GetString("CONFFILE");

    public Source ReadSource()
    {
        var id = hdus.Integer("ID") ?? throw hdus.Fault("ID is missing");
        var segments = hdus.Require("SEG").ReadGrid<long>();
        var rounded = (long)(float)id;
        if (rounded != id && !segments.Cells.Contains(id) && segments.Cells.Contains(rounded))
        {
            // Python grizli holds segments as float32, which cannot count above 2^24.
            segments = new Grid<long>(
                segments.Rows,
                segments.Columns,
                Array.ConvertAll(segments.Cells, cell => cell == rounded ? id : cell)
            );
            remarks.Add(
                WarningModule.roundedSegment($"segment {id} was stored as {rounded}, and may include a neighbour")
            );
        }

        var pad = hdus.Pixels(null, "PAD") ?? 0;
        return new Source(
            id,
            hdus.Direct.ReadGrid<float>(),
            segments,
            originRow: hdus.Pixels(hdus.Direct.Header, "ORIGINY") ?? throw hdus.Fault("ORIGINY is missing"),
            originColumn: hdus.Pixels(hdus.Direct.Header, "ORIGINX") ?? throw hdus.Fault("ORIGINX is missing"),
            xCenter: hdus.Real("XCENTER") ?? 0,
            yCenter: hdus.Real("YCENTER") ?? 0,
            padRows: hdus.Pixels(null, "PADY") ?? pad,
            padColumns: hdus.Pixels(null, "PADX") ?? pad
        );
    }

    /// <param name="stored">The source as the file has it, from which a TRACE table was made.</param>
    /// <param name="source">The source after any repair.</param>
    /// <param name="calibration">Where configurations are.</param>
    /// <param name="configurationPath">A configuration to use whatever the file says.</param>
    public Beam Read(Source stored, Source source, Calibration calibration, string? configurationPath)
    {
        var header = hdus.Science.Header;
        var exposure = ReadExposure();
        CountRates.RequireNoFluxes(header);
        var perRate = CountRates.PerRate(header, exposure.Seconds);
        remarks.AddRange(CountRates.Doubts(header, FitsHeader.Empty, Path.GetFileName(hdus.Path)));
        var images = new ChipHdus(hdus.Science, hdus.Require("ERR"), hdus.Require("DQ"));
        var (science, error) = images.ReadRates(header, perRate);
        var quality = images.ReadFlags();
        var optics = ReadOptics(stored, source, calibration, configurationPath, science);
        var beam = BeamModule.create(
            optics,
            exposure,
            FluxScale(exposure).ToOption(),
            science,
            error,
            quality,
            hdus.Require("CONTAM").ReadGrid<float>()
        );
        if ((WcsHeader.Refusal(hdus.Direct.Header) ?? WcsHeader.Refusal(header)) is { } refusal)
        {
            remarks.Add(WarningModule.unsupportedWcs($"beams are fitted, but left out of the maps, where {refusal}"));
        }

        beam = BeamHeaders.Attach(
            hdus.Direct.Header,
            RecordedReferences.WithSensitivity(header, calibration),
            hdus.Text("DPARENT"),
            beam
        );
        return hdus.Find("MED") is { } median
            ? BeamHeaders.WithMedianFootprint(header, BeamModule.withMedian(median.ReadGrid<float>(), beam))
            : beam;
    }

    private Exposure ReadExposure() => Mode.ToExposure(hdus.ExposureName ?? "", hdus.Seconds ?? 0);

    /// <summary>
    /// The factor that converts the direct image to f_λ. REF is already in f_λ unless its PHOTFLAM is 1; a direct
    /// exposure's SCI is in its own units.
    /// </summary>
    private double? FluxScale(Exposure exposure)
    {
        var header = hdus.Direct.Header;
        var photflam = header.GetDouble("PHOTFLAM");
        if (hdus.Direct.Name == "REF")
        {
            return photflam == 1 ? header.GetDouble(BeamsWriter.FluxScale) ?? Bands.Photflam(DirectBand) : 1;
        }

        var perRate = photflam is null or 1 ? Bands.Photflam(DirectBand) : photflam;
        return CountRates.AreTotals(header) && exposure.Seconds > 0 ? perRate / exposure.Seconds : perRate;
    }

    private Disperser ReadOptics(
        Source stored,
        Source source,
        Calibration calibration,
        string? configurationPath,
        Grid<float> science
    )
    {
        var header = hdus.Science.Header;
        var grow = hdus.Pixels(header, "GROW") ?? 1;
        var file = ChooseConfiguration(calibration, configurationPath);
        var configuration = file?.Configuration;
        var window = new Window(
            row: (hdus.Pixels(header, "ORIGINY") - source.OriginRow) ?? 0,
            column: (hdus.Pixels(header, "ORIGINX") - source.OriginColumn)
                ?? (configuration is null ? 0 : ConfigurationModule.order(OrderName, configuration).First * grow),
            science.Rows,
            science.Columns
        );
        var wantsPixelArea = Mode.Spec.HasPixelAreaMap;
        if (wantsPixelArea && calibration.PixelArea is null)
        {
            remarks.Add(
                WarningModule.noPixelArea(
                    $"line fluxes lack the pixel area, which is up to 5% from 1; looked for {string.Join(", ", calibration.PixelAreaPlaces)}; {calibration.Remedy(Mode.Camera)}"
                )
            );
        }

        if (file is null)
        {
            var columns = hdus.Require("TRACE").ReadTable();
            double[] Column(string name) =>
                CurveTable.Finite(columns.Find(name) ?? throw hdus.Fault($"its TRACE table has no column '{name}'"));
            var order = TraceTable.order(
                OrderName,
                stored,
                window,
                hdus.Real("MW_EBV") ?? 0,
                Column("wavelength"),
                Column("trace"),
                Column("sensitivity")
            );
            var standIn = new Configuration(
                TraceTableName,
                [order],
                (wantsPixelArea ? calibration.PixelArea : null).ToOption(),
                psf: null
            );
            return DisperserModule.create(
                WithPsf(standIn, calibration),
                OrderName,
                DisperserModule.stored(window, 1, null, null, 0),
                source
            );
        }

        var wheel = Match(file).Wheel(hdus.Real("FWCPOS"));
        var setup = DisperserModule.stored(
            window,
            grow,
            wheel.ToOption(),
            hdus.Real("TXOFFSET").ToOption(),
            hdus.Real("TYOFFSET") ?? 0
        );
        return DisperserModule.create(WithPsf(file.Configuration, calibration), OrderName, setup, source);
    }

    private Configuration WithPsf(Configuration configuration, Calibration calibration)
    {
        var (header, pivot) = (
            hdus.Science.Header,
            BeamHeaders.Describe(hdus.Direct.Header, null).Photplam.ToNullable()
        );
        var data = new PsfData(hdus.Path, header, Mode, () => BeamHeaders.PixelScale(header), pivot);
        configuration = PsfModels.Give(configuration, calibration, data);
        remarks.AddRange(PsfModels.Doubts(configuration, pivot));
        return configuration;
    }

    private ConfigurationMatch Match(ConfigurationFile file) => new(file, Mode, Path.GetFileName(hdus.Path), remarks);

    /// <summary>The beam's grism configuration; null if its own TRACE table must be used instead.</summary>
    private ConfigurationFile? ChooseConfiguration(Calibration calibration, string? configurationPath)
    {
        try
        {
            calibration = RecordedReferences.Recall(hdus.Science.Header, calibration, hdus.Path);
            var found =
                configurationPath is not null ? new Found(configurationPath, [])
                : NamedConfiguration is { } named ? ConfigurationSearch.Named(calibration, named, Mode.Instrument)
                : ConfigurationSearch.Usual(calibration, Mode, DirectBand);
            var file = calibration.Configuration(found.Path ?? throw hdus.Fault(found.Failure), Mode.Detector);
            if (Match(file).Refusal(NamedConfiguration, hdus.Science.Header) is { } refusal)
            {
                throw hdus.Fault(refusal);
            }

            if (ConfigurationModule.order(OrderName, file.Configuration).Sensitivity is { IsError: true } missing)
            {
                throw hdus.Fault(missing.ErrorValue);
            }

            remarks.AddRange(found.Remark is null ? [] : [found.Remark]);
            return file;
        }
        catch (InputException error) when (configurationPath is null && hdus.Find("TRACE") is not null)
        {
            var reason =
                error.Path == hdus.Path ? error.Cause.Replace(hdus.Place, "", StringComparison.Ordinal) : error.Message;
            remarks.Add(WarningModule.traceTable($"fitted from the file's own TRACE table: {reason}"));
            return null;
        }
        catch (InputException error) when (error.Path != hdus.Path)
        {
            throw hdus.Fault(error.Message);
        }
    }
}
