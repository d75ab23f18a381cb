using System.CommandLine;

namespace Grizli.Functional.Cli;

/// <summary><c>grizli axe</c></summary>
internal static class AxeCommand
{
    public static Command Create() =>
        new("axe", "Reduce grism images as aXe does, in its files: core, then drzprep, then drizzle.")
        {
            Core(),
            DrzPrep(),
            Drizzle(),
        };

    private static Command Core()
    {
        var cut = CommonOptions.Text(
            "--extrfwhm",
            "X",
            "An aperture's half-width in rms radii of its object or, if negative, in pixels [default: 4]"
        );
        var summed = CommonOptions.Text(
            "--drzfwhm",
            "X",
            "The half-width that is summed after drizzling [default: 3/4 of extrfwhm]"
        );
        var avoided = CommonOptions.Text(
            "--backfwhm",
            "X",
            "The half-width that the local background avoids [default: extrfwhm]"
        );
        var slit = CommonOptions.Text(
            "--slit",
            "RULE",
            "perpendicular, sharpest or major-axis [default: perpendicular]"
        );
        var band = CommonOptions.Text(
            "--band",
            "NAME",
            "The band of MAG_AUTO, such as F140W [default: from the columns' names, else the direct image's filter]"
        );
        var sky = CommonOptions.Text("--sky", "FILE,...", "A master sky for each chip, to scale and subtract");
        return Step<AxeCoreOptions>(
            new("core", "Make aperture files, Gaussian contamination and pixel extraction tables (PETs).")
            {
                cut,
                summed,
                avoided,
                slit,
                band,
                sky,
            },
            "Also estimate the local background, into BCK.PET files",
            call =>
                new()
                {
                    ExtrFwhm = call.Number(cut) ?? new AxeCoreOptions().ExtrFwhm,
                    DrzFwhm = call.Number(summed),
                    BackFwhm = call.Number(avoided),
                    Slit = (call.Text(slit), call.Choice("orient"), call.Choice("slitless_geom")) switch
                    {
                        ("perpendicular", _, _) or (null, false, _) or (null, null, null) => AxeSlit.Perpendicular,
                        ("major-axis", _, _) or (null, _, false) => AxeSlit.MajorAxis,
                        ("sharpest" or null, _, _) => AxeSlit.Sharpest,
                        var (other, _, _) => throw new ArgumentException(
                            $"--slit must be perpendicular, sharpest or major-axis, not '{other}'"
                        ),
                    },
                    Band = call.Text(band),
                    MasterSkies = AxeArguments.Split(call.Text(sky, "backims")),
                },
            (reduction, options) => reduction.Core(options)
        );
    }

    private static Command DrzPrep()
    {
        var optimal = CommonOptions.Flag("--opt-extr", "Add the MOD and VAR extensions, for optimal extraction");
        return Step<AxeDrzPrepOptions>(
            new("drzprep", "Make drizzle-prepare files (DPPs) from PETs, with one frame for each object.") { optimal },
            "Also make BCK.DPP files, from the background PETs",
            call => new() { OptimalExtraction = call.Flag(optimal) },
            (reduction, options) => reduction.DrzPrep(options)
        );
    }

    private static Command Drizzle()
    {
        var optimal = CommonOptions.Flag("--opt-extr", "Also make optimally weighted spectra");
        var cut = CommonOptions.Text(
            "--extrfwhm",
            "X",
            "The extrfwhm of the apertures, which aXe's own DPPs do not record"
        );
        var summed = CommonOptions.Text("--drzfwhm", "X", "The half-width to sum [default: as given to core]");
        var sharp = CommonOptions.Flag("--no-adj-sens", "Do not smooth the sensitivity to each object's width");
        return Step<AxeDrizzleOptions>(
            new("drizzle", "Drizzle the DPPs to each object's deep 2D spectrum, and extract 1D spectra.")
            {
                optimal,
                cut,
                summed,
                sharp,
            },
            "Also drizzle the background DPPs, and subtract them from the 1D spectra",
            call =>
                new()
                {
                    OptimalExtraction = call.Flag(optimal),
                    ExtrFwhm = call.Number(cut, "infwhm"),
                    DrzFwhm = call.Number(summed, "outfwhm"),
                    AdjustSensitivity = (call.Flag(sharp), call.Choice("adj_sens")) is (false, not false),
                },
            (reduction, options) => reduction.Drizzle(options)
        );
    }

    /// <summary>Adds the arguments and options common to all aXe steps, and sets the command's action.</summary>
    private static Command Step<T>(
        Command command,
        string background,
        Func<AxeArguments, T> read,
        Func<AxeReduction, T, AxeResult> run
    )
        where T : AxeOptions
    {
        var words = new Argument<string[]>("INLIST CONFIGS")
        {
            Description =
                "The image list, and a configuration for each chip, joined by commas. aXe's spelling works too: inlist=a.lis configs=a,b back=yes",
            Arity = ArgumentArity.ZeroOrMore,
        };
        var (back, overwrite) = (
            CommonOptions.Flag("--back", background),
            CommonOptions.Flag("--overwrite", "Replace files that another program wrote")
        );
        var output = CommonOptions.Text(
            "--out",
            "DIR",
            "The folder of all steps' products [default: $AXE_OUTPUT_PATH, else $AXE_OUTPUT_ROOT, else the current one]"
        );
        var (calibration, threads) = (CommonOptions.Calibration(), CommonOptions.Threads());
        CommonOptions.RefuseOptions(words);
        command.Add(words);
        Array.ForEach<Option>([back, output, overwrite, calibration, threads], command.Add);
        command.SetAction(parsed =>
        {
            var call = new AxeArguments(parsed, parsed.GetValue(words) ?? []);
            var (list, configurations) = (call.Required("inlist"), AxeArguments.Split(call.Required("configs")));
            var options = (T)(
                (AxeOptions)read(call) with
                {
                    Background = call.Flag(back),
                    Overwrite = call.Flag(overwrite),
                    Threads = parsed.GetThreads(threads),
                }
            );
            var folders = AxeFolders.FromEnvironment() with { Calibration = parsed.GetCalibration(calibration) };
            folders = call.Text(output) is { } folder ? folders with { Output = folder, Drizzled = null } : folders;
            call.Finish();
            var result = run(AxeReduction.Open(list, configurations, folders), options);
            result.Notices.ToList().ForEach(notice => Console.Error.WriteLine($"grizli: {notice}"));
            result.Files.ToList().ForEach(Console.WriteLine);
        });
        return command;
    }
}
