using System.CommandLine;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Instruments;
using Grizli.Functional.Pipeline;
using Grizli.Functional.Pipeline.Calibrations;

namespace Grizli.Functional.Cli;

/// <summary><c>grizli calibration fetch</c> and <c>grizli calibration check</c></summary>
internal sealed class CalibrationCommand : ServiceCommand
{
    private readonly bool fetches;
    private readonly Argument<string[]> instruments = new("INSTRUMENT");
    private readonly Option<string> calibration = CommonOptions.Calibration();
    private readonly Option<bool> requiredOnly = CommonOptions.Flag(
        "--required-only",
        "Leave out what a fit can do without: skies, flats, PSFs, stars, the IGM and rarer filters"
    );

    private CalibrationCommand(bool fetches, string name, string description)
        : base(name, description)
    {
        this.fetches = fetches;
        instruments.Description = $"{CameraNames.Listed}, or all{(fetches ? "" : " [default: all]")}";
        instruments.Arity = fetches ? ArgumentArity.OneOrMore : ArgumentArity.ZeroOrMore;
        CommonOptions.RefuseOptions(instruments);
        Add(instruments);
        Declare(
            [calibration, requiredOnly],
            [Service.GitHub, Service.HstCrds, Service.Psf, Service.Zenodo, Service.Mirror],
            asks: fetches
        );
    }

    public static Command Create() =>
        new("calibration", "Fill and check the folder of calibration files.")
        {
            new CalibrationCommand(true, "fetch", "Download the calibration files that the folder lacks."),
            new CalibrationCommand(
                false,
                "check",
                "Name each missing calibration file, and where to get it. It uses no network."
            ),
        };

    protected override int Run(ParseResult call)
    {
        var (archive, folder) = (new Archive(Settings(call)), Folder(call, calibration));
        var names = call.GetValue(instruments) is { Length: > 0 } given
            ? given.SelectMany(name => name.Split(','))
            : ["all"];
        CameraKind[] cameras =
        [
            .. names
                .SelectMany(name =>
                    name.Equals("all", StringComparison.OrdinalIgnoreCase) ? CameraNames.All : [CameraNames.Parse(name)]
                )
                .Distinct(),
        ];
        return fetches
            ? Conclude(folder.Root, archive.FetchCalibration(folder, cameras, !call.GetValue(requiredOnly), Arrivals))
            : Check(archive, folder, cameras, call.GetValue(requiredOnly));
    }

    private static int Check(Archive archive, Calibration folder, CameraKind[] cameras, bool requiredOnly)
    {
        var files = PublishedFile
            .For(cameras)
            .Zip(archive.CheckCalibration(folder, cameras), (file, report) => (file.Camera, Report: report))
            .Where(file => file.Report.IsRequired || !requiredOnly)
            .ToArray();
        foreach (
            var report in files
                .Select(file => file.Report)
                .Where(report => report.State != FileState.Present)
                .OrderBy(report => report.IsUsable)
                .ThenBy(report => !report.IsRequired)
        )
        {
            var path = report.Path.StartsWith(folder.Root, StringComparison.Ordinal)
                ? Path.GetRelativePath(folder.Root, report.Path)
                : report.Path;
            var remark =
                report.IsUsable ? "is used, but is not the version at"
                : report.Problem is { } problem ? $"({problem}) from"
                : "from";
            Console.WriteLine(
                $"{report.State.ToString().ToLowerInvariant(), -9} {(report.IsRequired ? "required" : "optional")}  {path}  {remark} {report.Source!.AbsoluteUri}"
            );
        }

        Console.WriteLine(folder.Root);
        foreach (var camera in cameras)
        {
            var lacking = files
                .Where(file => (file.Camera ?? camera) == camera && !file.Report.IsUsable)
                .ToLookup(file => file.Report.IsRequired);
            Console.WriteLine(
                $"  {CameraNames.Of(camera), -10} "
                    + (
                        lacking.Count == 0
                            ? "complete"
                            : $"{(lacking[true].Any() ? $"lacks {lacking[true].Count()} required and" : "ready to fit, but lacks")} {lacking[false].Count()} optional: {CommandText.Fetch(folder.Root, CameraNames.Of(camera))}"
                    )
            );
        }

        return Array.Exists(files, file => file.Report is { IsRequired: true, IsUsable: false })
            ? Exit.Failed
            : Exit.Done;
    }
}
