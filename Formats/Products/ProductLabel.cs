using Grizli.Functional.Core;
using Grizli.Functional.Formats.Fits;

namespace Grizli.Functional.Formats.Products;

/// <summary>The object that a product describes.</summary>
internal sealed record ProductLabel(long Id, string Root, (double Ra, double Dec)? Position, double Ebv)
{
    /// <summary>Cards that record how the data were processed: see <see cref="Provenance"/>.</summary>
    public IReadOnlyList<FitsCard> Origin { get; init; } = [];

    public static ProductLabel Of(Target target) =>
        new(target.Id, target.Root, target.Position.ToNullable(), target.BeamsValue[0].Disperser.Setup.Ebv);

    public static ProductLabel Read(FitsFile file) => Read(file[0].Header, file.Path);

    public static ProductLabel Read(FitsHeader header, string path)
    {
        var id = header.GetInteger("ID") ?? throw new InputException(path, "ID is missing");
        return new(
            id,
            header.Name("TARGET") ?? Beams.BeamsFile.RootOf(path, id),
            (header.GetDouble("RA"), header.GetDouble("DEC")) is ({ } ra, { } dec) ? (ra, dec) : null,
            header.GetDouble("MW_EBV") ?? 0
        );
    }

    /// <summary>The values of PREFIX0001, PREFIX0002 and so on, up to the first that is missing.</summary>
    public static IEnumerable<string> Numbered(FitsHeader header, string prefix) =>
        Enumerable
            .Range(1, 9999)
            .Select(n => header.GetString($"{prefix}{n:0000}"))
            .TakeWhile(value => value is not null)!;

    public IEnumerable<FitsCard> Cards()
    {
        yield return ProductFolder.Signature;
        yield return new("ID", Id);
        if (Position is var (ra, dec))
        {
            yield return new("RA", ra, "degrees");
            yield return new("DEC", dec, "degrees");
        }

        yield return new("TARGET", Root);
        yield return new("MW_EBV", Ebv, "E(B-V) of the Milky Way in the models");
        foreach (var card in Origin)
        {
            yield return card;
        }
    }
}
