using Grizli.Functional.Core;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Instruments;
using Grizli.Functional.Formats.Tables;
using Grizli.Functional.Pipeline.Web;

namespace Grizli.Functional.Pipeline.Archives;

/// <summary>Gets all that a field needs from outside, so that its reduction needs no network. One file's failure stops no other.</summary>
internal sealed class FieldFetch(WebSession web, FieldLayout layout, Calibration calibration, FetchOptions options)
{
    /// <summary>Degrees from the middle of a chip to beyond its corners, for any of the cameras.</summary>
    private const double ChipRadius = 2.5 / 60;

    private readonly List<FileReport> reports = [];

    public List<FileReport> Run()
    {
        var local = options.StarTable is { } path ? ReferenceStars.Read(path, web.Tell) : null;
        if (local is { Count: 0 })
        {
            throw new InputException(options.StarTable!, "it has no star with a position");
        }

        var observations = Observations();
        Record(Exposures(observations));
        if (options.IsDryRun)
        {
            return reports;
        }

        layout.Create();
        RawExposure[] exposures =
        [
            .. layout
                .Exposures.Where(file => !reports.Exists(report => report.Path == file && !report.IsUsable))
                .SelectMany(Open),
        ];
        Record(
            options.References == ReferenceChoice.None
                ? []
                : new ExposureReferences(web, layout, calibration).Fetch(
                    exposures,
                    options.References == ReferenceChoice.All
                )
        );
        Record(options.Persistence ? Persistence(exposures) : []);
        Record(local is null ? Stars(observations, exposures) : [Keep(local)]);
        return reports;
    }

    private void Record(IEnumerable<FileReport> settled)
    {
        foreach (var report in settled)
        {
            reports.Add(report);
            options.Progress?.Report(report);
        }
    }

    /// <summary>
    /// The observations in the footprint table. Empty for a folder whose exposures were put there by hand.
    /// </summary>
    private ArchiveRow[] Observations()
    {
        if (layout.FoundFootprint is not { } path)
        {
            if (layout.Exposures.Length == 0)
            {
                throw new InputException(
                    layout.Folder,
                    $"{(Directory.Exists(layout.Folder) ? "has no footprint table, and no exposures in RAW" : "no such folder")}; grizli query makes a field's folder"
                );
            }

            return [];
        }

        var all = ArchiveRow.FromTable(TableFile.Read(path, new() { Notice = web.Tell }));
        if (all.Length == 0 || Array.Exists(all, row => row.Key == "" || !row.Key.All(char.IsAsciiDigit)))
        {
            throw new InputException(
                path,
                "it needs a row for each observation, with MAST's number in the column obsid"
            );
        }

        if (
            Array.FindAll(all, row =>
                options.Filters.Count == 0
                || row.Filters.Intersect(options.Filters, StringComparer.OrdinalIgnoreCase).Any()
            )
            is not { Length: > 0 } chosen
        )
        {
            throw new ArgumentException(
                $"{path} has no observation in {string.Join(" or ", options.Filters)}, only in {string.Join(", ", all.SelectMany(row => row.Filters).Distinct().Order())}"
            );
        }

        return chosen;
    }

    private IEnumerable<FileReport> Exposures(ArchiveRow[] observations)
    {
        var mast = new Mast(web);
        var keys = observations.ToLookup(row => row.IsJwst, row => row.Key);
        var products = mast.Exposures(hubble: keys[false], jwst: keys[true]);
        if (products.Length == 0 && observations.Length > 0)
        {
            throw new InputException(
                layout.FoundFootprint!,
                "MAST lists no flt, flc or rate file for its observations"
            );
        }

        return Ordered.Map(products, web.Options.Connections, product =>
        {
            var report = new FileReport(layout.Raw, FileState.Missing, isRequired: true, mast.AddressOf(product))
            {
                Size = product.Size,
            };
            if (
                !ContentChecks.IsPlainName(product.Name)
                || !product
                    .Name.Replace(".fits.gz", ".fits", StringComparison.Ordinal)
                    .EndsWith(".fits", StringComparison.Ordinal)
            )
            {
                return report with
                {
                    Problem =
                        $"MAST names an exposure '{web.Quote(product.Name)}', which is no plain name of a FITS file",
                };
            }

            var path = Path.Combine(layout.Raw, product.Name);
            report = (report with { Path = path }).Seek([path, path + ".gz"]);
            return options.IsDryRun
                ? report
                : report.After(() => new Download(report.Source!, path, ListedSize: product.Size).Run(web));
        });
    }

    private RawExposure[] Open(string path)
    {
        try
        {
            return [RawExposure.Read(path)];
        }
        catch (InputException error)
        {
            Record([new FileReport(path, FileState.Damaged, isRequired: true, null) { Problem = error.Cause }]);
            return [];
        }
    }

    /// <summary>
    /// Fetches persistence products. They come as one tarball per visit, which is identified by the fifth and sixth
    /// characters of an exposure's name.
    /// </summary>
    private IEnumerable<FileReport> Persistence(RawExposure[] exposures)
    {
        var visits = exposures
            .Where(exposure =>
                ObservingMode.FromHeaders(exposure.Primary).Spec.CalibrationSteps.Contains(CalibrationStep.Persistence)
                && exposure.Stem.Length == 9
            )
            .GroupBy(
                exposure =>
                    (
                        Programme: exposure.Primary.Label("PROPOSID") ?? "",
                        Visit: exposure.Stem[4..6].ToUpperInvariant()
                    ),
                exposure => layout.PersistenceOf(exposure.Stem + "_flt")
            )
            .Where(visit =>
                visit.Key.Programme != "" && (visit.Key.Programme + visit.Key.Visit).All(char.IsAsciiLetterOrDigit)
            );
        foreach (var visit in visits)
        {
            var (programme, name) = (visit.Key.Programme, $"Visit{visit.Key.Visit}");
            var address = web.Options.At(Service.Persistence, $"{programme}/{name}/{programme}.{name}.tar.gz");
            var wanted = visit.Select(Path.GetFileName).ToHashSet();
            var opened = new Lazy<Tarball>(() =>
                Tarball.Fetch(web, address, layout.Persistence, inner => wanted.Contains(Path.GetFileName(inner)))
            );
            FileReport[] settled =
            [
                .. visit
                    .Distinct()
                    .Select(path =>
                        new FileReport(path, FileState.Missing, isRequired: false, address)
                            .Seek([path])
                            .After(() =>
                            {
                                var inner = opened.Value.Names.FirstOrDefault(inner =>
                                    Path.GetFileName(inner) == Path.GetFileName(path)
                                );
                                if (
                                    (inner is null ? "it does not hold that file" : opened.Value.Move(inner, path)) is
                                    { } fault
                                )
                                {
                                    throw new ServiceException(address, fault);
                                }
                            })
                    ),
            ];
            if (opened.IsValueCreated)
            {
                opened.Value.Dispose();
            }

            foreach (var report in settled)
            {
                yield return report;
            }
        }
    }

    private FileReport Keep(ReferenceStars stars)
    {
        var path = layout.StarsOf(null);
        if (RealPath.Comparer.Equals(RealPath.Of(path), RealPath.Of(options.StarTable!)))
        {
            return new(path, FileState.Present, isRequired: true, null);
        }

        return new FileReport(path, FileState.Missing, isRequired: true, null).After(() =>
            stars.Table.Write(path, new() { Overwrite = true })
        );
    }

    /// <summary>
    /// Fetches reference stars. A table is fetched again if the field has outgrown the cone that it covers.
    /// </summary>
    private IEnumerable<FileReport> Stars(ArchiveRow[] observations, RawExposure[] exposures)
    {
        Outline[] outlines =
        [
            .. observations.Select(row => row.Outline).OfType<Outline>(),
            .. exposures
                .SelectMany(exposure => exposure.Centres)
                .Select(point => new Outline([OutlineModule.circle(point, ChipRadius)])),
        ];
        if (outlines.Length == 0 || File.Exists(layout.StarsOf(null)))
        {
            yield break;
        }

        var whole = OutlineModule.union(outlines);
        var cone = new SkyCone(whole.Centre.Ra, whole.Centre.Dec, whole.Radius / 60);
        bool Covers(Table old) =>
            (
                old.Metadata.GetValueOrDefault("CONE_RA"),
                old.Metadata.GetValueOrDefault("CONE_DEC"),
                old.Metadata.GetValueOrDefault("CONE_RAD")
            )
                is not
                (double ra, double dec, double radius)
            || OutlineModule.reach(new(ra, dec), whole) / 60 <= radius + 0.1;
        foreach (var catalogue in options.Catalogues.Distinct())
        {
            var (path, known) = (layout.StarsOf(catalogue), VizierTable.Of(catalogue));
            var report = new FileReport(
                path,
                FileState.Missing,
                isRequired: false,
                web.Options.At(Service.Tap, "sync")
            );
            yield return cone.Radius > 60
                ? report with
                {
                    Problem = "the exposures span over two degrees, which is no single field",
                }
            : report.Seek([path]) is { State: not FileState.Missing } old
            && (!old.IsUsable || Covers(TableFile.Read(path)))
                ? old
            : report.After(() =>
                known
                    .Stars(web, cone)
                    .Table.WithMetadata("CONE_RA", cone.Ra)
                    .WithMetadata("CONE_DEC", cone.Dec)
                    .WithMetadata("CONE_RAD", cone.Radius)
                    .Write(path, new() { Overwrite = true })
            );
        }
    }
}
