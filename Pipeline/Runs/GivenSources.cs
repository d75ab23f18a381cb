using Grizli.Functional.Formats;

namespace Grizli.Functional.Pipeline.Runs;

/// <summary>The user's own mosaics, segmentation map and catalogue, which the grism stages take in place of the run's.</summary>
internal sealed record GivenSources
{
    /// <summary>The direct images; null for the run's own.</summary>
    public IReadOnlyList<string>? References { get; init; }

    public string? Segmentation { get; init; }

    public string? Catalog { get; init; }

    /// <summary>Whether <see cref="Catalog"/> is to be written by the run, from the map and the first mosaic.</summary>
    public bool IsCatalogMeasured { get; private init; }

    /// <summary>
    /// The parameters with the files that the caller gives. Unless the parameters name other tables to align to, the
    /// exposures are aligned to the given catalogue, so that they agree with its mosaic.
    /// </summary>
    public static RunParameters Apply(RunParameters parameters, RunOptions options, FieldLayout layout)
    {
        var ofFile = parameters.Model.Given;
        var given = new GivenSources
        {
            References = options.References.Count > 0 ? options.References : ofFile.References,
            Segmentation = options.Segmentation ?? ofFile.Segmentation,
            Catalog = options.Catalog ?? ofFile.Catalog,
        }.Completed(layout);
        return parameters with
        {
            Model = parameters.Model with { Given = given },
            Prep = parameters.Prep with { MasterRadec = parameters.Prep.MasterRadec ?? given.Catalog },
            Fine = parameters.Fine with
            {
                Radec = parameters.Fine.Radec
                    ?? (given.Catalog is null ? null : parameters.Prep.MasterRadec ?? given.Catalog),
            },
        };
    }

    private GivenSources Completed(FieldLayout layout)
    {
        if (this is { References: null or [], Segmentation: null, Catalog: null })
        {
            return new();
        }

        if (References is null or [] || Segmentation is null)
        {
            throw new ArgumentException(
                "your own sources need both a mosaic and its segmentation map: give --reference and --segmentation"
            );
        }

        if (
            References
                .Append(Segmentation)
                .Append(Catalog)
                .OfType<string>()
                .FirstOrDefault(path => !File.Exists(path)) is
            { } lost
        )
        {
            throw new InputException(lost, "no such file");
        }

        return Catalog is not null
            ? this
            : this with
            {
                Catalog = Path.Combine(layout.Prep, "given-map.cat.fits"),
                IsCatalogMeasured = true,
            };
    }
}
