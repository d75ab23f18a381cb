using Grizli.Functional.Core;
using Grizli.Functional.Figures;
using Grizli.Functional.Formats.Beams;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Products;
using Grizli.Functional.Formats.Tables;

namespace Grizli.Functional.Pipeline.Uncatalogued;

/// <summary>The result of a forced extraction. It has no bands if no exposure shows enough of the spectrum.</summary>
/// <param name="Position">Where it was asked for.</param>
/// <param name="Id">The id of its files.</param>
internal sealed record Forced(GivenPosition Position, long Id)
{
    public int Beams { get; init; }

    public BandLimits[] Bands { get; init; } = [];

    public long? HostId { get; init; }

    public long? SameAsId { get; init; }

    /// <summary>Whether the direct image shows the source, which was taken out of its host's thumbnail.</summary>
    public bool IsInDirectImage { get; init; }

    public string? File { get; init; }

    public string? LimitsFile { get; init; }

    public string? Error { get; init; }
}

/// <summary>Writes a beams file, a table of limits and a figure for each of some positions in a modelled field.</summary>
internal sealed record ForcedStage(string OutputFolder, ForcedOptions Options)
{
    public bool Overwrite { get; init; }

    public bool Figures { get; init; } = true;

    /// <summary>The table of positions, if there is one. It gets a table of results.</summary>
    public string? TablePath { get; init; }

    /// <summary>The results in the order of the positions, and the path of their table if there is one.</summary>
    public (Forced[] Results, string? Table) Run(GroupFLT group, GivenPosition[] positions)
    {
        string[] given = TablePath is null ? [] : [TablePath];
        ProductFolder folder = new(
            OutputFolder,
            Overwrite,
            [.. group.Members.SelectMany(member => member.Inputs), .. given]
        );
        var path = TablePath is null
            ? null
            : folder.Claim($"{group.GroupName}_{Path.GetFileName(TablePath).Split('.')[0]}.forced.fits");
        var numbered = Number(group, positions);
        var byId = Ordered
            .MapAll([.. numbered.DistinctBy(source => source.Id)], group.Options.Threads, source =>
                Extract(group, folder, source)
            )
            .ToDictionary(source => source.Id);
        var results = Array.ConvertAll(numbered, source => byId[source.Id] with { Position = source.Position });
        if (path is null || Array.TrueForAll(results, result => result.File is null))
        {
            return (results, null);
        }

        FitsFile.Write(
            path,
            [Hdu.Primary(new([ProductFolder.Signature])), Hdu.FromTable(TableOf(results))],
            overwrite: true
        );
        return (results, path);
    }

    /// <summary>A row for each band of each position that has beams.</summary>
    private static Table TableOf(Forced[] results)
    {
        Forced[] rows = [.. results.SelectMany(result => result.Bands.Select(_ => result))];
        Column Ids(string name, Converter<Forced, long?> id) =>
            Column.Of(
                name,
                Array.ConvertAll(rows, row => id(row) ?? 0),
                mask: Array.ConvertAll(rows, row => id(row) is null)
            );
        return new([
            Column.Of("id", Array.ConvertAll(rows, row => row.Id)),
            Column.Of("row", Array.ConvertAll(rows, row => row.Position.Row ?? 0)),
            Column.Of("name", Array.ConvertAll(rows, row => Ascii(row.Position.Name))),
            Column.Of("ra", Array.ConvertAll(rows, row => row.Position.Ra), "deg"),
            Column.Of("dec", Array.ConvertAll(rows, row => row.Position.Dec), "deg"),
            Ids("host", row => row.HostId),
            Ids("same_as", row => row.SameAsId),
            .. ForcedSpectrum.SummaryOf([.. results.SelectMany(result => result.Bands)]).Columns,
        ]);
    }

    private static string Ascii(string text) =>
        string.Concat(text.Select(letter => letter is >= ' ' and <= '~' ? letter : '?'));

    /// <summary>
    /// Gives each position an id. One that was extracted into the folder before keeps its id, and no other takes an id
    /// whose file is there.
    /// </summary>
    private Forced[] Number(GroupFLT group, GivenPosition[] positions)
    {
        var (first, folder) = (group.FirstForcedId, Path.Combine(OutputFolder, "."));
        List<(long Id, (double Ra, double Dec)? Place)> taken =
        [
            .. from file in Directory.Exists(folder) ? Surveys.BatchInputs.Find(folder, "beams") : []
            let item = new Surveys.BatchItem(Surveys.BatchItem.NameOf(file), [file])
            where item.Id >= first && item.Name == FormattableString.Invariant($"{group.GroupName}_{item.Id}")
            select (item.Id!.Value, ObjectFiles.TryIdentify(file)?.Position),
        ];
        var next = taken.Select(other => other.Id + 1).Append(first).Max();
        long IdOf(GivenPosition position)
        {
            var index = taken.FindIndex(other =>
                other.Place is var (ra, dec)
                && SkyPointModule.separation(new(ra, dec), new(position.Ra, position.Dec)) < GivenPosition.SamePlace
            );
            if (index >= 0)
            {
                return taken[index].Id;
            }

            taken.Add((next, (position.Ra, position.Dec)));
            return next++;
        }

        return Array.ConvertAll(positions, position => new Forced(position, IdOf(position)));
    }

    private Forced Extract(GroupFLT group, ProductFolder folder, Forced source)
    {
        var (ra, dec) = (source.Position.Ra, source.Position.Dec);
        var isOwner = source.Position.IsAtOwner(group);
        try
        {
            if (
                group.ExtractAt(ra, dec, Options with { Id = source.Id, HasNoHost = Options.HasNoHost || isOwner })
                is not { } found
            )
            {
                return source;
            }

            var (target, cards) = (found.Beams.Target, Cards(found));
            var figure = Figures ? folder.Claim(target, "limits.png") : null;
            var limits = folder.Write(
                target,
                "limits",
                [
                    Hdu.Primary(
                        new([ProductFolder.Signature, new("ID", source.Id), new("RA", ra), new("DEC", dec), .. cards])
                    ),
                    Hdu.FromTable(found.Limits, new([new("EXTNAME", "LIMITS")])),
                    Hdu.FromTable(found.Summary, new([new("EXTNAME", "SUMMARY")])),
                ]
            );
            var file = folder.Write(target, "beams", BeamsWriter.Master(target, more: cards));
            if (figure is null)
            {
                folder.Withdraw(target, "limits.png");
            }
            else
            {
                found.Draw().Save(figure, overwrite: true);
            }

            return source with
            {
                Beams = target.BeamsValue.Length,
                Bands = Array.ConvertAll(found.Bands, band => new BandLimits(
                    ForcedBandModule.withoutBeams(band.Inner)
                )),
                HostId = found.HostId,
                SameAsId = found.SameAsId,
                IsInDirectImage = found.Inner.Relation.IsHostWithSource,
                File = file,
                LimitsFile = limits,
            };
        }
        catch (IOException error)
        {
            return source with { Error = error.Message };
        }
    }

    private FitsCard[] Cards(ForcedSpectrum source) =>
        [
            new(Formats.Products.FitInput.ForcedKey, true, "extracted at a position, with a given shape"),
            new("F_RADIUS", Options.HalfLightRadius, "half-light radius in arcsec; 0 for a point"),
            new("F_SERSIC", Options.SersicIndex, "Sersic index"),
            new("F_AXES", Options.AxisRatio, "axis ratio"),
            new("F_ANGLE", Options.Angle, "degrees east of north"),
            new("F_HOST", source.HostId ?? 0, "the host's id, or 0"),
            new("F_SAME", source.SameAsId ?? 0, "its own id in the catalogue, or 0"),
            new("F_NOISE", source.Bands.Max(band => band.NoiseRatio), "ERR was raised by this for the noise"),
        ];
}
