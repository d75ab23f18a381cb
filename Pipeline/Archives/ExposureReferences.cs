using Grizli.Functional.Formats.Configurations;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Pipeline.Calibrations;
using Grizli.Functional.Pipeline.Web;

namespace Grizli.Functional.Pipeline.Archives;

/// <summary>An exposure of a field's <c>RAW</c>.</summary>
/// <param name="Stem">The file's name, without its suffix.</param>
/// <param name="Primary">The primary header.</param>
/// <param name="Centres">The reference point of each chip.</param>
internal sealed record RawExposure(string Stem, FitsHeader Primary, Core.SkyPoint[] Centres)
{
    public static RawExposure Read(string path)
    {
        using var file = FitsFile.Open(path);
        var centres = file.Where(hdu => hdu.Name == "SCI")
            .Select(hdu => new Core.SkyPoint(
                hdu.Header.GetDouble("CRVAL1") ?? double.NaN,
                hdu.Header.GetDouble("CRVAL2") ?? double.NaN
            ));
        return new(
            FieldLayout.Stem(path),
            file[0].Header,
            [.. centres.Where(point => double.IsFinite(point.Ra) && point.Dec is >= -90 and <= 90)]
        );
    }

    public bool IsJwst => Primary.Label("TELESCOP") == "JWST";
}

/// <summary>Fetches the reference files that exposures name, or that CRDS chooses for them.</summary>
internal sealed class ExposureReferences(WebSession web, FieldLayout layout, Calibration calibration)
{
    /// <summary>
    /// Hubble reference types fetched by default. The rest only serve to process the ramp, and include large darks.
    /// </summary>
    private static readonly string[] HubbleTypes = ["IDCTAB", "NPOLFILE", "D2IMFILE", "PFLTFILE", "BPIXTAB"];

    private static readonly string[] ImageTypes = ["distortion", "filteroffset", "flat", "photom", "area"];

    private static readonly string[] GrismTypes =
    [
        "distortion",
        "filteroffset",
        "flat",
        "photom",
        "specwcs",
        "wavelengthrange",
        Crds.Background,
    ];

    private readonly List<FileReport> failures = [];

    /// <summary>The reference file that a header names, by Hubble's keyword or by JWST's type.</summary>
    public static ReferenceName? Named(FitsHeader primary, string type) =>
        ReferenceName.Parse(primary.Label(!type.Any(char.IsLower) ? type : RecordedReferences.Keyword(type)));

    /// <summary>
    /// The reference file that an exposure is given. CRDS's choice comes before the header's, since CRDS is asked for
    /// a type that the header names only to replace it.
    /// </summary>
    public static ReferenceName? Given(IEnumerable<CrdsChoice> choices, string stem, FitsHeader primary, string type) =>
        ReferenceName.Parse(choices.FirstOrDefault(choice => choice.Exposure == stem && choice.Type == type)?.File)
        ?? Named(primary, type);

    /// <summary>The imaging flat that a grism exposure is given. Null for other exposures.</summary>
    /// <remarks>A file without PFLTFILE is not from the archive, and gets none.</remarks>
    public static ReferenceName? GreyFlat(FitsHeader primary)
    {
        if (ObservingMode.FromHeaders(primary).GrismSpec is not { GreyFlat: var (folder, name) } grism)
        {
            return null;
        }

        var isFromArchive = grism.IsOwnFlatOptional
            ? primary.Contains("PFLTFILE")
            : Named(primary, "PFLTFILE") is not null;
        return isFromArchive ? ReferenceName.Hubble(folder, name) : null;
    }

    public IEnumerable<FileReport> Fetch(RawExposure[] exposures, bool wantsAll)
    {
        var choices = Choose(Array.FindAll(exposures, exposure => exposure.IsJwst));
        TellOfGaps(exposures, choices);
        var names = exposures
            .SelectMany(exposure =>
                Types(exposure)
                    .Select(type => Given(choices, exposure.Stem, exposure.Primary, type))
                    .Concat(wantsAll ? All(exposure) : [])
                    .Append(GreyFlat(exposure.Primary))
            )
            .OfType<ReferenceName>()
            .DistinctBy(name => name.Name)
            .OrderBy(name => name.Name, StringComparer.Ordinal)
            .ToArray();
        return failures.Concat(Ordered.Map(names, web.Options.Connections, Fetch));
    }

    private static string[] Types(RawExposure exposure) =>
        !exposure.IsJwst ? HubbleTypes
        : exposure.Primary.Label("EXP_TYPE") is "NIS_WFSS" or "NRC_WFSS" or "NRC_GRISM" ? GrismTypes
        : ImageTypes;

    private static IEnumerable<ReferenceName?> All(RawExposure exposure) =>
        exposure
            .Primary.Where(card => card.Keyword is not ("HISTORY" or "COMMENT" or ""))
            .Select(card => ReferenceName.Parse(card.Value as string))
            .Where(name => name is null || Path.GetExtension(name.Name) is ".fits" or ".asdf");

    private FileReport Fetch(ReferenceName name)
    {
        string[] places = [.. layout.Places(calibration, name)];
        var report = new FileReport(places[0], FileState.Missing, isRequired: false, name.Address(web.Options)).Seek(
            places
        );
        if (report.State == FileState.Missing && !Folders.CanWrite(Path.GetDirectoryName(places[0])!))
        {
            report = report with { Path = places[^1] };
        }

        return report.After(() => new Download(report.Source!, report.Path).Run(web));
    }

    /// <summary>
    /// Asks CRDS about the exposures that lack a choice. Choices are saved, so that a field's files do not change with
    /// the default context. Naming another context renews them.
    /// </summary>
    private List<CrdsChoice> Choose(RawExposure[] exposures)
    {
        var crds = new Crds(web);
        var choices = CrdsChoice.Read(layout.Choices).ToList();
        foreach (var exposure in exposures)
        {
            var own = choices.FindAll(old => old.Exposure == exposure.Stem);
            var kept = own.FindAll(old =>
                old.Context == (web.Options.CrdsContext ?? old.Context)
                && old.IsForImaging == Crds.IsForImaging(exposure.Primary, old.Type)
            );
            var lacking = Array.FindAll(Types(exposure), type =>
                IsAsked(exposure, type) && !kept.Exists(old => old.Type == type)
            );
            if (lacking.Length == 0)
            {
                continue;
            }

            var report = new FileReport(layout.Choices, FileState.Missing, isRequired: false, null).After(() =>
            {
                var fresh = crds.Choose(exposure.Stem, exposure.Primary, lacking);
                Array.ForEach(fresh, RequirePlainName);
                choices.RemoveAll(old => old.Exposure == exposure.Stem);
                choices.AddRange([.. kept, .. fresh]);
                CrdsChoice.Write(layout.Choices, choices);
            });
            if (!report.IsUsable)
            {
                failures.Add(
                    report with
                    {
                        Problem = $"no reference files were chosen for {exposure.Stem}: {report.Problem}",
                    }
                );
            }
        }

        return choices;
    }

    /// <summary>Whether CRDS chooses a type of file. A context that the user names overrules the header.</summary>
    private bool IsAsked(RawExposure exposure, string type) =>
        web.Options.CrdsContext is not null
        || Named(exposure.Primary, type) is null
        || Crds.IsForImaging(exposure.Primary, type);

    private void RequirePlainName(CrdsChoice choice)
    {
        if (choice.File != "" && ReferenceName.Parse(choice.File) is not { IsJwst: true })
        {
            throw new IOException($"CRDS chose '{web.Quote(choice.File)}', which is no plain name of a reference file");
        }
    }

    /// <summary>Says which types CRDS has no file for, once for each observing mode.</summary>
    private void TellOfGaps(RawExposure[] exposures, List<CrdsChoice> choices)
    {
        var gaps =
            from exposure in exposures
            join choice in choices on exposure.Stem equals choice.Exposure
            where choice.File == ""
            group choice.Type by (Mode: ObservingMode.FromHeaders(exposure.Primary), choice.Context);
        foreach (var gap in gaps)
        {
            web.Tell(
                $"CRDS found no {string.Join(", ", gap.Distinct())} file for {web.Quote($"{gap.Key.Mode} in {gap.Key.Context}")}"
            );
        }
    }
}
