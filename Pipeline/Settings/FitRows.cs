using static Grizli.Functional.Pipeline.ValueKinds;

namespace Grizli.Functional.Pipeline;

/// <summary>
/// The settings that shape a fit. Each has a flag, for <c>grizli fit</c> and <c>grizli run</c> alike.
/// </summary>
internal static class FitRows
{
    private static readonly SettingSection<FitJob, FitJob> Job = new(SettingGroup.Fit, job => job, (_, job) => job);

    private static readonly SettingSection<FitJob, RedshiftOptions> Redshift = Job.Inner(
        job => job.Redshift,
        (job, part) => job with { Redshift = part }
    );

    private static readonly SettingSection<FitJob, BeamOptions> Beams = Job.Inner(
        job => job.Beams,
        (job, part) => job with { Beams = part }
    );

    private static readonly SettingSection<FitJob, ExtraSteps> Extras = Job.Inner(
        job => job.Extras,
        (job, part) => job with { Extras = part }
    );

    private static readonly SettingSection<FitJob, MapOptions> Maps = Job.Inner(
        job => job.Maps,
        (job, part) => job with { Maps = part }
    );

    /// <summary>
    /// The <c>--ebv</c> flag of <c>grizli fit</c>. A run has its own setting under this key, and falls back on the
    /// field's E(B−V).
    /// </summary>
    public static Setting<FitJob> Ebv { get; } =
        Beams.Row(
            "extract_args.MW_EBV",
            Number,
            o => o.Ebv,
            (o, v) => o with { Ebv = v },
            "The Milky Way's E(B-V) [default: 0]"
        ) with
        {
            Flag = "--ebv",
            Alias = "MW_EBV",
            LibraryCard = "MW_EBV",
            Group = SettingGroup.None,
        };

    public static Setting<FitJob> Method { get; } =
        Redshift.Row(
            "fit_args.method",
            Choice<FitMethod>(),
            o => o.Method,
            (o, v) => o with { Method = v },
            "grizli for Python grizli's numbers, or calibrated for intervals and errors that hold"
        ) with
        {
            Flag = "--method",
            LibraryCard = "G_METHOD",
        };

    public static Setting<FitJob> WaveError { get; } =
        Redshift.Row(
            "fit_args.wave_error",
            Number,
            o => o.WavelengthError,
            (o, v) => o with { WavelengthError = v },
            "Calibrated: how far a source's wavelengths may be off, in pixels"
        ) with
        {
            Flag = "--wave-error",
            FlagHelp = "For --method calibrated: how far a source's wavelengths may be off, in pixels",
            LibraryCard = "G_WAVERR",
        };

    public static Setting<FitJob> RedshiftRange { get; } =
        Redshift.Row(
            "fit_args.zr",
            Pair,
            o => o.Range,
            (o, v) => o with { Range = v },
            "The redshifts to scan; null for the instrument's, [0.05, 3.4] for Hubble"
        ) with
        {
            Flag = "--z-range",
            FlagHelp = "The redshifts to scan [default: by instrument; 0.05 3.4 for Hubble]",
            Alias = "zr",
        };

    /// <summary>
    /// A fixed redshift. It is stored as a range of zero width, so fingerprints see it as <see cref="RedshiftRange"/>.
    /// </summary>
    public static Setting<FitJob> FixedRedshift { get; } =
        Redshift.Row(
            "fit_args.z",
            Number,
            o => o.Range is var (low, high) && low == high ? low : (double?)null,
            (o, v) => o with { Range = (v, v) },
            "A known redshift, at which to measure the lines without a scan"
        ) with
        {
            Flag = "--z",
            Group = SettingGroup.None,
            IsNew = true,
        };

    public static Setting<FitJob> Lines { get; } =
        Redshift.Row(
            "fit_args.lines",
            LineList,
            o => o.LineNames,
            (o, v) => o with { LineNames = v },
            "The lines to measure; null for the usual ones"
        ) with
        {
            Flag = "--lines",
            FlagHelp = "The lines to measure, such as Ha,NII,SII; or +NII to add to the usual ones",
        };

    public static Setting<FitJob> Sensitivity { get; } =
        Job.Row(
            "calibration_args.sensitivity",
            FilePath,
            o => o.Calibration.SensitivityFile,
            (o, v) => o.Recalibrated(sensitivity: v),
            "A JWST photom table, or a first-order curve, in place of the configuration's own"
        ) with
        {
            Flag = "--sensitivity",
            Group = SettingGroup.Calibration,
            IsNew = true,
        };

    public static Setting<FitJob> PsfModel { get; } =
        Job.Row(
            "calibration_args.psf_model",
            FileOr(Formats.Configurations.PsfModels.Words),
            o => o.Calibration.PsfModel,
            (o, v) => o.Recalibrated(psf: v),
            "The PSF by wavelength: a cube from STPSF, builtin (Roman, WFC3/IR) or none"
        ) with
        {
            Flag = "--psf-model",
            Group = SettingGroup.Calibration,
            IsNew = true,
        };

    /// <summary>The settings that a run shares with <c>grizli fit</c>, in the order of <c>grizli.yml</c>.</summary>
    public static IReadOnlyList<Setting<FitJob>> OfRun { get; } =
    [
        Redshift.Row(
            "extract_args.bad_pa_threshold",
            Number,
            o => o.BadAngleThreshold,
            (o, v) => o with { BadAngleThreshold = v },
            "Drop an angle whose chi2/DoF is this many times another's; 0 for never"
        ) with
        {
            Flag = "--bad-angle-threshold",
            Alias = "bad_pa_threshold",
            LibraryCard = "G_BADANG",
        },
        Extras.Row(
            "extract_args.fit_trace_shift",
            Switch,
            o => o.TraceShift,
            (o, v) => o with { TraceShift = v },
            "Fit an offset of each angle's traces"
        ) with
        {
            Flag = "--trace-shift",
            FlagHelp = "First move each angle's traces onto its spectra",
            Card = "G_SHIFT",
        },
        Method,
        WaveError,
        RedshiftRange,
        FixedRedshift,
        Redshift.Row(
            "fit_args.dz",
            Pair,
            o => o.Steps,
            (o, v) => o with { Steps = v },
            "The coarse and the fine step in ln(1+z); null for the instrument's"
        ) with
        {
            Flag = "--dz",
            FlagHelp = "The coarse and the fine step in ln(1+z) [default: by instrument; 0.004 0.0004 for Hubble]",
        },
        Redshift.Row(
            "fit_args.fwhm",
            Number,
            o => o.Fwhm,
            (o, v) => o with { Fwhm = v },
            "The width of the lines in km/s; null for the instrument's"
        ) with
        {
            Flag = "--fwhm",
            FlagHelp = "The width of the lines, in km/s [default: by instrument; 1200 for WFC3/IR]",
            LibraryCard = "G_FWHM",
        },
        Lines,
        Beams.Row(
            "fit_args.fcontam",
            Number,
            o => o.ContaminationFactor,
            (o, v) => o with { ContaminationFactor = v },
            "How strongly contaminated pixels lose weight"
        ) with
        {
            Flag = "--fcontam",
            LibraryCard = "G_FCONT",
        },
        Beams.Row(
            "fit_args.sys_err",
            Number,
            o => o.SystematicError,
            (o, v) => o with { SystematicError = v },
            "The fraction of the data that is added to their error"
        ) with
        {
            Flag = "--sys-err",
            LibraryCard = "G_SYSERR",
        },
        Beams.Row(
            "fit_args.min_mask",
            Number,
            o => o.MinMask,
            (o, v) => o with { MinMask = v },
            "The faintest fitted pixel, as a fraction of the flat model's peak"
        ) with
        {
            Flag = "--min-mask",
            LibraryCard = "G_MINMSK",
        },
        Beams.Row(
            "fit_args.min_sens",
            Number,
            o => o.MinSensitivity,
            (o, v) => o with { MinSensitivity = v },
            "The least fitted sensitivity, as a fraction of its peak"
        ) with
        {
            Flag = "--min-sens",
            LibraryCard = "G_MINSEN",
        },
        Beams.Row(
            "fit_args.conf",
            FilePath,
            o => o.ConfigurationPath,
            (o, v) => o with { ConfigurationPath = v },
            "A grism configuration for every beam, whatever its file says"
        ) with
        {
            Flag = "--conf",
            IsNew = true,
        },
        Beams.Row(
            "fit_args.restore_medfilt",
            Switch,
            o => o.RestoreMedianFilter,
            (o, v) => o with { RestoreMedianFilter = v },
            "Put back a running median that was taken out of the beams, and fit continua too"
        ) with
        {
            Flag = "--restore-medfilt",
            IsNew = true,
        },
        Job.Row(
            "fit_args.psf",
            Switch,
            o => o.AsPoint,
            (o, v) => o with { AsPoint = v },
            "Model each source as a star, through the PSF model or the effective PSF of WFC3/IR"
        ) with
        {
            Flag = "--psf",
            Card = "G_PSF",
            IsNew = true,
        },
        Job.Row(
            "fit_args.templates",
            FileOrFolder,
            o => o.TemplatePath,
            (o, v) => o with { TemplatePath = v },
            "A file or a folder of templates for the scan"
        ) with
        {
            Flag = "--templates",
        },
        Job.Row(
            "fit_args.line_templates",
            FileOrFolder,
            o => o.LineTemplatePath,
            (o, v) => o with { LineTemplatePath = v },
            "A file or a folder of templates for the best redshift"
        ) with
        {
            Flag = "--line-templates",
        },
        Extras.Row(
            "fit_args.prior",
            TablePath,
            o => o.PriorPath,
            (o, v) => o with { PriorPath = v },
            "A file of redshift priors"
        ) with
        {
            Flag = "--prior",
            FlagHelp =
                "Priors on the redshift: z_phot with percentiles or an error, EAZY's output, or the columns z and pz",
            Card = "G_PRIORF",
        },
        Extras.Row(
            "fit_args.photometry",
            TablePath,
            o => o.PhotometryPath,
            (o, v) => o with { PhotometryPath = v },
            "A file of photometry to fit with the spectra"
        ) with
        {
            Flag = "--photometry",
            FlagHelp =
                "Fluxes to fit beside the spectra: the columns id, filter, flux and error, a catalogue, or ROOT_phot.fits",
            Card = "G_PHOT",
        },
        Extras.Row(
            "fit_args.scale_photometry",
            WholeNumber,
            o => o.ScaleOrder,
            (o, v) => o with { ScaleOrder = v },
            "First scale the spectra to the photometry, by a polynomial of this order"
        ) with
        {
            Flag = "--scale-photometry",
            IsNew = true,
        },
        Extras.Row(
            "fit_args.fit_stars",
            Switch,
            o => o.Stars,
            (o, v) => o with { Stars = v },
            "Try stellar templates too"
        ) with
        {
            Flag = "--stars",
            FlagHelp = "Also fit every stellar template, and give the best",
        },
        Extras.Row(
            "fit_args.line_width",
            Switch,
            o => o.LineWidth,
            (o, v) => o with { LineWidth = v },
            "Also measure the width of the lines"
        ) with
        {
            Flag = "--line-width",
            IsNew = true,
        },
        Maps.Row(
            "fit_args.pline.size",
            Number,
            o => o.Size,
            (o, v) => o with { Size = v },
            "Arcseconds across a line map"
        ) with
        {
            Flag = "--map-size",
        },
        Maps.Row(
            "fit_args.pline.pixscale",
            Number,
            o => o.PixelScale,
            (o, v) => o with { PixelScale = v },
            "Arcseconds per pixel; null for the instrument's"
        ) with
        {
            Flag = "--map-scale",
            FlagHelp = "Arcseconds per pixel of the line maps [default: by instrument; 0.1 for WFC3/IR]",
        },
        Maps.Row(
            "fit_args.pline.pixfrac",
            Number,
            o => o.Pixfrac,
            (o, v) => o with { Pixfrac = v },
            "The factor by which pixels shrink"
        ) with
        {
            Flag = "--pixfrac",
            FlagHelp = "The factor by which pixels shrink as the maps are drizzled",
            LibraryCard = "PIXFRAC",
        },
        Maps.Row(
            "fit_args.pline.kernel",
            Choice<DrizzleKernel>(),
            o => o.Kernel,
            (o, v) => o with { Kernel = v },
            "point, square, turbo or gaussian"
        ) with
        {
            Flag = "--kernel",
            FlagHelp = "The kernel that drizzles the maps: point, square, turbo or gaussian",
            LibraryCard = "DRIZKRNL",
        },
        Maps.Row(
            "fit_args.pline.row_offset",
            Number,
            o => o.RowOffset,
            (o, v) => o with { RowOffset = v },
            "1 gives Python grizli's maps, which lie a row off their direct images"
        ) with
        {
            Flag = "--map-row-offset",
            LibraryCard = "G_MAPOFF",
            IsNew = true,
        },
        Job.Row(
            "calibration_args.no_corrections",
            Switch,
            o => !o.Calibration.ApplyCorrections,
            (o, v) => o.Recalibrated(corrects: !v),
            "Take configurations as published, without Python grizli's corrections"
        ) with
        {
            Flag = "--no-corrections",
            Group = SettingGroup.Calibration,
            IsNew = true,
        },
        Sensitivity,
        PsfModel,
    ];

    public static IReadOnlyList<Setting<FitJob>> All { get; } = [.. OfRun, Ebv];

    public static FitJob Defaults { get; } = new(Calibration.FromEnvironment());

    /// <summary>Applies a command line's values to a job.</summary>
    /// <param name="job">The job that supplies the values of flags that were not given.</param>
    /// <param name="given">The texts that followed each flag, keyed by flag.</param>
    /// <exception cref="ArgumentException">The flags do not go together.</exception>
    public static FitJob Apply(FitJob job, IReadOnlyDictionary<string, string[]> given)
    {
        bool IsGiven(Setting row) => given.ContainsKey(row.Flag!);
        foreach (var row in All.Where(IsGiven))
        {
            job = row.Apply(job, new(row.Flag!, given[row.Flag!]));
        }

        if (IsGiven(WaveError) && job.Redshift.Method != FitMethod.Calibrated)
        {
            throw new ArgumentException($"{WaveError.Flag} needs --method calibrated");
        }

        if (IsGiven(FixedRedshift) && IsGiven(RedshiftRange))
        {
            throw new ArgumentException(RangeConflict(row => row.Flag!));
        }

        return job;
    }

    /// <summary>The error message for giving both a redshift and a range, naming them by flag or by key.</summary>
    public static string RangeConflict(Func<Setting, string> name) =>
        $"{name(FixedRedshift)} fixes the redshift, so {name(RedshiftRange)} cannot go with it";
}
