using System.Formats.Tar;
using System.Text;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Configurations;
using Grizli.Functional.Formats.Instruments;
using Grizli.Functional.Pipeline;
using Grizli.Functional.Pipeline.Calibrations;
using Grizli.Functional.Pipeline.Web;
using Grizli.Functional.Tests.Cli;
using static Grizli.Functional.Tests.Archives.Served;

namespace Grizli.Functional.Tests.Archives;

public sealed class CalibrationTests : IDisposable
{
    private static readonly byte[] Conf = "BEAMA 0 100\n"u8.ToArray();
    private readonly Scratch scratch = new();

    private Calibration Folder => new(scratch["home/my calibration"]);

    public void Dispose() => scratch.Dispose();

    [FactWith(Needs.Shared)]
    public void FromAnEmptyFolder_FitNamesTheCommand_AndAfterItGivesTheSameRedshift()
    {
        using var server = Publishers();
        Directory.CreateDirectory(Folder.Root);
        string[] fit = [RealData.BeamsPath(152), "--redshift-only", "--calibration", Folder.Root];
        Assert.Contains($"grizli calibration fetch wfc3-ir --calibration '{Folder.Root}'", FitCall.Run(fit).Error);
        var check = server.Grizli("calibration", "check", "WFC3/IR", "--calibration", Folder.Root);
        Assert.Equal(1, check.ExitCode);
        Assert.Matches(
            $"missing +required +CONF/G141.F140W.V4.32.conf +from {server.Root}/github/gbrammer/grizli/[0-9a-f]{{40}}/",
            check.Output
        );
        Assert.Empty(server.Requests);

        Assert.Equal(0, server.Grizli("calibration", "fetch", "wfc3", "--calibration", Folder.Root).ExitCode);
        Assert.Equal(FitCall.Quick(RealData.BeamsPath(152)).Results(), FitCall.Run(fit).Results());
        Assert.Equal(0, server.Grizli("calibration", "check", "wfc3-ir", "--calibration", Folder.Root).ExitCode);
        Assert.DoesNotContain(Listing(Folder.Root), name => Path.GetFileName(name).StartsWith('.'));
    }

    [TheoryWith(Needs.Shared)]
    [InlineData(CameraKind.Niriss, "GR150R F200W")]
    [InlineData(CameraKind.Nircam, "GRISMC F444W")]
    [InlineData(CameraKind.Wfc3Uvis, "G280")]
    [InlineData(CameraKind.Roman, "GRISM")]
    [InlineData(CameraKind.Roman, "GRISM", "WFI09")]
    [InlineData(CameraKind.Roman, "PRISM", "WFI18")]
    public void TheRequiredFiles_GiveAFirstOrderWithItsSensitivity(
        CameraKind camera,
        string elements,
        string? detector = null
    )
    {
        using var server = Publishers();
        Assert.All(server.Archive.FetchCalibration(Folder, [camera], withOptional: false), report =>
            Assert.Equal(FileState.Fetched, report.State)
        );
        var found = ConfigurationSearch.Usual(
            Folder,
            ObservingMode.Parse(CameraNames.Of(camera)!, elements, detector),
            null
        );
        Assert.True(
            Core.ConfigurationModule.order(
                "A",
                Folder.Configuration(found.Path!, detector).Configuration
            ).Sensitivity.IsOk
        );
        Assert.Null(Folder.Configuration(found.Path!, detector).PrelaunchWarning);
    }

    [FactWith(Needs.Shared)]
    public void AnExistingFolder_HasOurChecksums_AndNeedsNoRequest()
    {
        using var server = Publishers();
        Assert.DoesNotContain(server.Archive.CheckCalibration(RealData.Calibration), report =>
            report.State is FileState.Different or FileState.Damaged
        );
        Assert.All(
            server
                .Archive.CheckCalibration(RealData.Calibration, [CameraKind.Wfc3Ir])
                .Where(report => report.IsRequired),
            report => Assert.Equal(FileState.Present, report.State)
        );
        Assert.Empty(server.Requests);
    }

    [Fact]
    public void AWrongChecksum_IsRefused_AndTheUsersOwnVersionStays()
    {
        using var server = new Loopback(_ => Reply.Text("1 2 3\n"));
        scratch.Write("home/my calibration/igm/LAFcoeff.txt", "4 5 6\n");
        scratch.Write("home/my calibration/CONF/Roman.G150.conf", ErrorPage);
        var mirror = server.Options with
        {
            Addresses = new Dictionary<Service, Uri>(server.Options.Addresses)
            {
                [Service.Mirror] = new(server.Root + "/copy/"),
            },
        };
        var reports = new Archive(mirror)
            .FetchCalibration(Folder, [CameraKind.Roman])
            .ToDictionary(report => Path.GetFileName(report.Path));
        Assert.Contains("/copy/igm/DLAcoeff.txt: the reply has the SHA-256 checksum", reports["DLAcoeff.txt"].Problem);
        Assert.Equal(
            (FileState.Different, FileState.Damaged),
            (reports["LAFcoeff.txt"].State, reports["Roman.G150.conf"].State)
        );
        Assert.Equal(["CONF/Roman.G150.conf", "igm/LAFcoeff.txt"], Listing(Folder.Root));
    }

    [Fact]
    public void AnArchive_IsTheSecondSource_AndNothingInItLeavesTheFolder()
    {
        var archive = Tar(
            Entry("../../../up.conf", Conf),
            Entry(scratch["absolute.conf"], Conf),
            Entry("v4/../../../round.conf", Conf),
            new PaxTarEntry(TarEntryType.SymbolicLink, "v4/link") { LinkName = scratch.Root },
            Entry("v4/link/through.conf", Conf),
            Entry("v4/G141.F140W.V4.32.conf", Conf),
            Entry("v4/G141.F160W.V4.32.conf", Encoding.UTF8.GetBytes(ErrorPage)),
            Entry("v4/named.fits", SmallFits())
        );
        using var server = new Loopback(request =>
            Path.GetFileName(request.Path) switch
            {
                "WFC3.IR.G141.WD.V4.32.tar.gz" => new(200, archive),
                "WFC3.IR.G102.WD.V4.32.tar.gz" => new(
                    200,
                    Tar(Entry("G102.F105W.V4.32.conf", Conf), Entry("more.fits", SmallFits()))[..^2000]
                ),
                _ => Reply.NotFound,
            }
        );
        var reports = server.Archive.FetchCalibration(Folder, [CameraKind.Wfc3Ir], withOptional: false);
        Assert.Equal(
            "G141.F140W.V4.32.conf link/through.conf named.fits"
                .Split(' ')
                .Select(name => $"home/my calibration/CONF/{name}"),
            Listing(scratch.Root)
        );
        Assert.Contains(
            "not a whole tar archive",
            reports.Single(report => report.Path.EndsWith("G102.F105W.V4.32.conf", StringComparison.Ordinal)).Problem
        );
        Assert.Contains("'../../../up.conf' is left out", server.Notices);
        Assert.Equal(2, server.Requests.Count(request => request.Path.EndsWith(".tar.gz", StringComparison.Ordinal)));
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void TheNewerNirissSet_ComesOnlyWithItsSensitivities(bool hasThem)
    {
        using var server = new Loopback(request =>
            Path.GetFileName(request.Path) switch
            {
                "niriss_config_221215.tar.gz" => new(200, Tar(Entry("GR150C.F115W.221215.conf", Conf))),
                "niriss_sens_221215.tar.gz" when hasThem => new(200, Tar(Entry("sens.fits", SmallFits()))),
                _ => Reply.NotFound,
            }
        );
        server.Archive.FetchCalibration(Folder, [CameraKind.Niriss]);
        Assert.Equal(hasThem ? ["CONF/GR150C.F115W.221215.conf", "CONF/sens.fits"] : [], Listing(Folder.Root));
    }

    [Fact]
    public void AServerThatKeepsFailing_IsLeftAlone()
    {
        using var server = new Loopback(_ => Reply.Text("", 503));
        var outcome = server.Grizli(
            "calibration",
            "fetch",
            "roman",
            "--calibration",
            Folder.Root,
            "--retries",
            "1",
            "--retry-delay",
            "0",
            "--connections",
            "1"
        );
        Assert.Equal((1, 6), (outcome.ExitCode, server.Requests.Length));
        Assert.Contains("not asked, as the server keeps failing (HTTP 503", outcome.Error);
        Assert.InRange(outcome.Error.Split('\n').Length, 4, 16);
    }

    [Fact]
    public void AFolderThatCannotBeWritten_IsSaidToBe()
    {
        using var server = new Loopback(_ => Reply.NotFound);
        var reports = server.Archive.FetchCalibration(
            new(Path.Combine(scratch.Write("file", ""), "folder")),
            [CameraKind.Roman]
        );
        Assert.All(reports, report => Assert.EndsWith("cannot be written to", report.Problem));
        Assert.Empty(server.Requests);
    }

    [Fact]
    public void EveryListedFile_HasAPlainPath_AndAnAddress()
    {
        using var server = new Loopback(_ => Reply.NotFound);
        Assert.Distinct(PublishedFile.All.Select(file => file.Name));
        Assert.All(PublishedFile.All, file =>
            Assert.True(
                file.Name.Split('/').All(ContentChecks.IsPlainName)
                    && file.Origins(server.Options).All(origin => origin.Address.IsLoopback),
                file.Name
            )
        );
    }

    [Theory]
    [InlineData(CameraKind.Wfc3Ir)]
    [InlineData(CameraKind.Wfc3Uvis)]
    [InlineData(CameraKind.AcsWfc)]
    public void EachOfHubblesCameras_GetsTheCurvesOfGrowth(CameraKind camera) =>
        Assert.Contains(PublishedFile.For([camera]), file =>
            file.Name == $"iref/{Formats.Mosaics.DirectBand.GrowthFile}"
        );

    [Fact]
    public void EachMissingFile_NamesTheCommand()
    {
        var empty = Folder;
        void Names(string instrument, string message) =>
            Assert.EndsWith($"grizli calibration fetch {instrument} --calibration '{empty.Root}'", message);
        Names("niriss", ConfigurationSearch.Usual(empty, ObservingMode.Parse("NIRISS", "GR150C F150W"), null).Failure);
        Names("nircam", ConfigurationSearch.Usual(empty, ObservingMode.Parse("NIRCAM", "GRISMR F444W"), null).Failure);
        Names("acs", ConfigurationSearch.Usual(empty, ObservingMode.Parse("ACS", "G800L"), null).Failure);
        Names("wfc3-ir", ConfigurationSearch.Named(empty, "/their/CONF/G102.F105W.V4.32.conf", "NIRCAM").Failure);
        Names("wfc3-ir", Assert.Throws<InputException>(() => PsfFiles.Read(empty, "F140W", withWings: true)).Message);
        Names(
            "INSTRUMENT",
            Assert.Throws<ArgumentException>(() => Formats.Catalogues.FilterFiles.Get(empty, "F140W")).Message
        );
        var conf = scratch.Write(
            "G141.conf",
            "INSTRUMENT WFC3\nCAMERA IR\nBEAMA 0 100\nDYDX_A_0 0\nDLDP_A_0 9000\nDLDP_A_1 46\nSENSITIVITY_A gone.fits\n"
        );
        Names(
            "wfc3-ir",
            Core.ConfigurationModule.order("A", empty.Configuration(conf).Configuration).Sensitivity.ErrorValue
        );
    }

    /// <summary>Serves each file at the repository, commit and path that it was taken from.</summary>
    private static Loopback Publishers()
    {
        var files = File.ReadLines(RealData.CalibrationFile("ORIGINS.tsv"))
            .Select(line => line.Split('\t'))
            .ToLookup(cells => $"/github/{string.Join('/', cells[1..])}", cells => cells[0]);
        string? Find(string path) =>
            files[path].FirstOrDefault()
            ?? (path.Contains("/NGDEEP_NIRISS_CALIB/") ? $"../observatories/niriss/{Path.GetFileName(path)}" : null)
            ?? (
                $"../observatories/roman/{Path.GetFileName(path)}" is var roman
                && File.Exists(RealData.CalibrationFile(roman))
                    ? roman
                    : null
            )
            ?? (
                path.Split("/V9/") is [_, var name]
                && $"CONF/GRISM_NIRCAM/V9/{name}" is var own
                && File.Exists(RealData.CalibrationFile(own))
                    ? own
                    : null
            );
        return new(request =>
            Find(request.Path) is { } name
                ? new(200, File.ReadAllBytes(RealData.CalibrationFile(name)))
                : Reply.NotFound
        );
    }
}
