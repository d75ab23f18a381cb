// The C# front door. Open a grism's configuration or an object's beams, and fit:
//
//     var galaxy = MultiBeam.Load("j033216m2743_00161.beams.fits", Calibration.FromEnvironment());
//     var fit = galaxy.FitRedshift(new RedshiftOptions { Range = (0.05, 3.4) });
//     Console.WriteLine($"z = {fit.Best:F4}, [O III] = {fit.Lines["OIII"].Flux:E2}");
//
// Nothing here ever changes: a member named With… returns a new object. Wavelengths are vacuum Å, and images are
// [row, column] from 0. The rest of each class is in Facade/.
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Beams;

namespace Grizli.Functional;

/// <summary>A grism's configuration in aXe's format.</summary>
public sealed partial class AxeConf : GrismConf
{
    /// <summary>Reads a configuration, and the sensitivity curves beside it.</summary>
    /// <param name="path">The file.</param>
    /// <param name="calibration">
    /// Supplies the pixel areas, and says whether to correct the configuration. By default, the environment's.
    /// </param>
    /// <exception cref="InputException">The file is missing, or is no configuration.</exception>
    public static new AxeConf Load(string path, Calibration? calibration = null) =>
        new((calibration ?? Calibration.FromEnvironment()).Configuration(path));
}

/// <summary>One order of one source, ready to turn spectra into pixels and pixels into spectra.</summary>
public sealed partial class GrismDisperser
{
    /// <summary>Prepares a source from its thumbnail, which is in f_λ.</summary>
    public GrismDisperser(GrismConf configuration, Image<float> direct, DisperserOptions? options = null)
        : this((options ?? new()).Create(configuration, direct)) { }

    /// <summary>The count rates of the source when its total f_λ is <paramref name="spectrum"/>.</summary>
    public Image<double> Disperse(Spectrum spectrum) =>
        ComputeModel(new ModelOptions { Spectrum = spectrum, IsCgs = true });
}

/// <summary>One order of one source in one exposure, with its masks and weights.</summary>
public sealed partial class BeamCutout
{
    /// <summary>Reads a file of one beam.</summary>
    /// <exception cref="InputException">The file cannot be used, or holds more beams.</exception>
    public static BeamCutout Load(string path, Calibration? calibration = null, BeamOptions? options = null)
    {
        if (MultiBeam.Load(path, calibration, options).Beams is not [var only])
        {
            throw new InputException(path, "it holds more than one beam");
        }

        return only;
    }
}

/// <summary>All the beams of one object.</summary>
public sealed partial class MultiBeam : GroupFitter
{
    /// <summary>Reads a master beams file, or a file of one beam.</summary>
    /// <exception cref="InputException">The file, or a calibration file that it needs, cannot be used.</exception>
    public static MultiBeam Load(string path, Calibration? calibration = null, BeamOptions? options = null) =>
        Load([path], calibration, options);

    /// <summary>Reads several files of one object. An exposure that comes twice counts once.</summary>
    /// <exception cref="InputException">A file cannot be used, or holds another object.</exception>
    public static MultiBeam Load(
        IEnumerable<string> paths,
        Calibration? calibration = null,
        BeamOptions? options = null
    )
    {
        (calibration, options) = (calibration ?? Calibration.FromEnvironment(), options ?? new());
        return new(
            options.Prepare(BeamsFile.Read(paths, calibration, options.ConfigurationPath)),
            calibration,
            options
        );
    }
}

/// <summary>Fits templates to everything that is observed of one object.</summary>
public abstract partial class GroupFitter
{
    /// <summary>
    /// Scans the redshifts with continua and line complexes, then measures free lines at the best one. A doubtful fit is
    /// still a result: read its <see cref="RedshiftFit.Warnings"/>.
    /// </summary>
    /// <param name="options">By default, those of <c>grizli fit</c>.</param>
    /// <param name="progress">Receives the fraction done, from any thread.</param>
    /// <param name="cancellation">Stops the scan within one redshift.</param>
    public RedshiftFit FitRedshift(
        RedshiftOptions? options = null,
        IProgress<double>? progress = null,
        CancellationToken cancellation = default
    ) => Fit(options ?? new(), new() { Progress = progress, Cancellation = cancellation });
}

/// <summary>One chip of one grism exposure, the sources that throw light on it, and their model.</summary>
public sealed partial class GrismFLT
{
    /// <summary>Reads an exposure, with no source modelled yet, or a saved model: see <see cref="GroupFLT.Load"/>.</summary>
    /// <exception cref="InputException">A file cannot be used.</exception>
    public static GrismFLT Load(string path, Calibration? calibration = null, FieldOptions? options = null) =>
        GroupFLT.Load([path], calibration, OneChip(options)).Exposures[0];
}

/// <summary>The grism exposures of a field: model them, refine the model, and extract each source's beams.</summary>
public sealed partial class GroupFLT
{
    /// <summary>
    /// Reads exposures, with no source modelled yet, or saved models. The spectra of models saved by Python grizli are
    /// refitted. The files must stay in place while the group is used.
    /// </summary>
    /// <exception cref="InputException">A file cannot be used.</exception>
    public static GroupFLT Load(
        IEnumerable<string> paths,
        Calibration? calibration = null,
        FieldOptions? options = null,
        IProgress<double>? progress = null,
        CancellationToken cancellation = default
    ) =>
        Read(paths, calibration ?? Calibration.FromEnvironment(), options ?? new(), progress, cancellation)
            .Refitted(cancellation);
}
