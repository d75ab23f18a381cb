using Grizli.Functional.Pipeline.Web;

namespace Grizli.Functional.Pipeline.Calibrations;

/// <summary>Fills a calibration folder. A file that is there, of whatever version, is never touched.</summary>
internal sealed class CalibrationFetch(
    WebSession web,
    Calibration calibration,
    PublishedFile[] files,
    IProgress<FileReport>? progress
)
{
    private readonly FileReport[] reports = Check(web.Options, calibration, files);
    private readonly Origin[][] origins = Array.ConvertAll(files, file => file.Origins(web.Options));

    private string Conf => Path.Combine(calibration.Root, "CONF");

    public static FileReport[] Check(ArchiveOptions options, Calibration calibration, PublishedFile[] files) =>
        Array.ConvertAll(files, file =>
        {
            var places = file.Places(calibration).ToArray();
            var report = new FileReport(
                places[0],
                FileState.Missing,
                file.IsRequired,
                file.Origins(options)[0].Address
            ).Seek(places, file.Sha256);

            // The checksum is that of the uncompressed file, so a gzipped copy cannot match it.
            return report.State == FileState.Different && report.Path == places[0] + ".gz"
                ? report with
                {
                    State = FileState.Present,
                }
                : report;
        });

    public FileReport[] Run()
    {
        if (Missing().Length > 0 && !Folders.CanWrite(calibration.Root))
        {
            return
            [
                .. reports.Select(report =>
                    report.After(() => throw new IOException($"{calibration.Root}: cannot be written to"))
                ),
            ];
        }

        // Try every file's first source before any second one, so that a tarball is fetched once for all its files.
        for (var rank = 0; rank < origins.Max(list => list.Length); rank++)
        {
            var wanted = Missing().Where(i => rank < origins[i].Length).GroupBy(i => origins[i][rank]).ToList();
            var plain = wanted
                .Where(group => !group.Key.IsArchive)
                .SelectMany(group => group.Select(i => (Index: i, group.Key.Address)))
                .ToList();
            foreach (
                var (i, report) in Ordered.Map(plain, web.Options.Connections, item =>
                    (item.Index, FetchOne(item.Index, item.Address, rank == 0))
                )
            )
            {
                Record(i, report);
            }

            wanted.FindAll(group => group.Key.IsArchive).ForEach(group => FetchArchive(group.Key, [.. group]));
        }

        return reports;
    }

    private int[] Missing() => [.. Enumerable.Range(0, files.Length).Where(i => reports[i].State == FileState.Missing)];

    private void Record(int index, FileReport report)
    {
        reports[index] = report;
        if (report.State == FileState.Fetched)
        {
            progress?.Report(report);
        }
    }

    /// <summary>
    /// Downloads one file. Only the first source is checked against the checksum, as others may hold another version.
    /// </summary>
    private FileReport FetchOne(int index, Uri address, bool isFirst) =>
        From(
            address,
            reports[index]
                .After(() => new Download(address, reports[index].Path, isFirst ? files[index].Sha256 : null).Run(web))
        );

    private static FileReport From(Uri address, FileReport report) =>
        report.State == FileState.Fetched ? report with { Source = address } : report;

    private void FetchArchive(Origin origin, int[] wanted)
    {
        var opened = new Lazy<Tarball>(() =>
        {
            if (origin.Needs is { } other)
            {
                using var companion = Tarball.Fetch(web, other, Conf, _ => true);
                Spread(companion, "");
            }

            return Tarball.Fetch(web, origin.Address, Conf, _ => true);
        });
        try
        {
            foreach (var i in wanted)
            {
                Record(i, From(origin.Address, reports[i].After(() => Take(opened.Value, origin.Address, i))));
            }
        }
        finally
        {
            if (opened.IsValueCreated)
            {
                opened.Value.Dispose();
            }
        }
    }

    /// <summary>
    /// Takes a file from a tarball. The tarball's layout is unknown, so that file's folder is taken to be CONF.
    /// </summary>
    private void Take(Tarball tarball, Uri address, int index)
    {
        var inner = files[index].Name["CONF/".Length..];
        var name = tarball
            .Names.Where(name => name == inner || name.EndsWith('/' + inner, StringComparison.Ordinal))
            .MinBy(name => name.Length)
            ?? throw new ServiceException(address, $"it holds no {inner}");
        Spread(tarball, name[..^inner.Length]);
        if (tarball.Move(name, reports[index].Path) is { } fault)
        {
            throw new ServiceException(address, fault);
        }
    }

    /// <summary>
    /// Moves the unlisted files of a tarball's folder to CONF, since the listed files may refer to them.
    /// </summary>
    private void Spread(Tarball tarball, string folder)
    {
        foreach (var name in tarball.Names.Where(name => name.StartsWith(folder, StringComparison.Ordinal)).ToArray())
        {
            if (
                name[folder.Length..] is var inner
                && !files.Any(file => file.Name == $"CONF/{inner}")
                && tarball.Move(name, Path.Combine(Conf, inner)) is { } fault
            )
            {
                web.Tell($"a file of an archive is left out: {fault}");
            }
        }
    }
}
