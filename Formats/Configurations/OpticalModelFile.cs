using System.Globalization;
using Grizli.Functional.Core;
using Grizli.Functional.Formats.Asdf;
using static System.FormattableString;

namespace Grizli.Functional.Formats.Configurations;

/// <summary>IPAC's optical model of Roman's grism or prism, in YAML, as it holds for one of the 18 detectors.</summary>
internal sealed class OpticalModelFile
{
    /// <summary>The published models have six terms in each variable.</summary>
    private const int MostTerms = 16;

    private readonly string path;
    private readonly Calibration calibration;
    private readonly AsdfNode root;
    private readonly int detector;

    /// <param name="path">The model.</param>
    /// <param name="calibration">Where sensitivities are sought that do not lie beside it.</param>
    /// <param name="detectorName">Such as WFI09; null or empty if the data name none.</param>
    public OpticalModelFile(string path, Calibration calibration, string? detectorName)
    {
        (this.path, this.calibration) = (path, calibration);
        root = AsdfFile.OfPlainYaml(path).Root;
        if (root.Find("optical_model") is null)
        {
            throw new InputException(path, "not an optical model of Roman: it has no 'optical_model'");
        }

        var element = root["meta"]["optical_element"];
        Mode = ObservingMode.Parse("WFI", element.Text ?? "", detectorName ?? "").InScienceFrame();
        if (Mode.Grism is not ("GRISM" or "PRISM"))
        {
            throw element.Fault("the optical element must be 'grism' or 'prism'");
        }

        detector = Instruments.Known.RomanWfi.DetectorNumber(Mode.Detector)
            ?? throw new InputException(path, "it describes Roman's whole focal plane, so a detector must be named");
    }

    public ObservingMode Mode { get; }

    public static bool Is(string path) => Path.GetExtension(path).ToUpperInvariant() is ".YAML" or ".YML";

    /// <summary>Every order that has coefficients. The model lists some that it does not define yet.</summary>
    public OpticalTrace[] Read()
    {
        var model = root["optical_model"];
        var (band, chip) = (Band(model), Detector(root["detector_model"]));
        OpticalTrace[] traces =
        [
            .. from order in model["orders"].Map ?? throw model["orders"].Fault("a mapping of orders is needed")
            where order.Value.Find("xmap_ij_coeff") is not null
            select new OpticalTrace(Order(order.Key, order.Value), band, chip, Mode.QuarterTurns),
        ];
        return traces.Length > 0 ? traces : throw model["orders"].Fault("no order has coefficients");
    }

    /// <summary>
    /// The newest of an order's sensitivity files, such as <c>SCA9_sens_12182024_order2.fits</c>. Detector 1's stands in
    /// for any order but the first, as those only contaminate.
    /// </summary>
    public string SensitivityPath(int order)
    {
        string Pattern(int number) =>
            Invariant($"SCA{number}_{(Mode.Grism == "PRISM" ? "prism_" : "")}sens_????????")
            + (order == 1 ? ".fits" : Invariant($"_order{order}.fits"));
        string[] folders =
        [
            Path.GetDirectoryName(Path.GetFullPath(path))!,
            Path.Combine(calibration.Root, "CONF", "roman"),
        ];
        var found =
            from number in (int[])[detector, order == 1 ? detector : 1]
            from folder in folders.Where(Directory.Exists)
            from file in Directory
                .GetFiles(folder, Pattern(number))
                .OrderByDescending(YearMonthDay, StringComparer.Ordinal)
            select file;
        return found.FirstOrDefault()
            ?? throw new InputException(
                path,
                $"no {Pattern(detector)} is in {string.Join(" or ", folders.Distinct())}; {calibration.Remedy(CameraKind.Roman)}"
            );
    }

    /// <summary>The date in a sensitivity's name, which has the month first.</summary>
    private static string YearMonthDay(string file)
    {
        var date = Path.GetFileName(file).Split("sens_")[1][..8];
        return date[4..] + date[..4];
    }

    private static OpticalBand Band(AsdfNode model)
    {
        double Angstroms(string key) => 1e4 * model[key].Real;
        var band = new OpticalBand(
            Angstroms("wl_min"),
            Angstroms("wl_max"),
            Angstroms("wl_reference"),
            model["wl_transform"].Text switch
            {
                "log" => true,
                "linear" => false,
                _ => throw model["wl_transform"].Fault("the transform must be 'linear' or 'log'"),
            }
        );
        return
            band is { ModelBluest: > 1000, ModelReddest: < 1e5, ReferenceWave: > 0 }
            && band.ModelBluest < band.ModelReddest
            ? band
            : throw model["wl_min"].Fault("wl_min and wl_max must be a range of wavelengths in microns");
    }

    private static OpticalOrder Order(string name, AsdfNode order)
    {
        if (!int.TryParse(name.Replace('m', '-'), CultureInfo.InvariantCulture, out var number))
        {
            throw order.Fault($"'{name}' is not the number of an order");
        }

        return new(
            number,
            Matrix(order["xmap_ij_coeff"]),
            Matrix(order["ymap_ij_coeff"]),
            Matrices(order["ids_ijk_coeff"]),
            Matrices(order["crv_ijk_coeff"])
        );
    }

    private static double[][][] Matrices(AsdfNode node) =>
        node.Items.Count is > 0 and <= MostTerms
            ? [.. node.Items.Select(Matrix)]
            : throw node.Fault(Invariant($"1 to {MostTerms} matrices of coefficients are needed"));

    private static double[][] Matrix(AsdfNode node) =>
        node.ReadArray() is ([<= MostTerms, <= MostTerms and var columns], var values)
            ? [.. values.Chunk(columns)]
            : throw node.Fault(Invariant($"a matrix of at most {MostTerms} by {MostTerms} coefficients is needed"));

    private OpticalDetector Detector(AsdfNode model)
    {
        double Positive(string key) =>
            model[key].Real is > 0 and var value ? value : throw model[key].Fault($"{key} must be positive");
        if (model["pos_angle_detector"].Real != 0)
        {
            throw model["pos_angle_detector"].Fault("detectors that are rotated in the focal plane cannot be read");
        }

        var centres = model["xy_centers"];
        var centre = centres.Find(Invariant($"{detector}"))
            ?? throw centres.Fault(Invariant($"there is no detector {detector}"));
        return new(
            Mode.Detector,
            WindowModule.ofSize((int)Positive("naxis2"), (int)Positive("naxis1")),
            new(model["crpix1"].Real, model["crpix2"].Real),
            centre.ReadArray().Values is [var x, var y] ? new(x, y) : throw centre.Fault("an x and a y are needed"),
            Positive("plate_scale"),
            Positive("pixel_scale")
        );
    }
}
