using Grizli.Functional.Core;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Sky;

namespace Grizli.Functional.Tests.Prep;

/// <summary>Three dithers of one visit, whose direct exposures the archive has fitted to Gaia.</summary>
public sealed class SharedAstrometryTests : IDisposable
{
    /// <summary>Pixels, at any corner. It is the accuracy of the shifts between exposures.</summary>
    private const double Tolerance = 0.06;

    private static readonly Func<Core.Wcs, Core.Wcs> Gaia = ArchiveFile.Move(
        new(150, 2),
        0.4,
        -0.3,
        degrees: 0.1,
        scale: 1.002
    );

    private readonly RawField field = new();

    private static Truth[] Visit => [.. RawField.Exposures.Where(truth => truth is { Visit: 0, Dither: < 3 })];

    public void Dispose() => field.Dispose();

    [Theory]
    [InlineData(Kept.Alternate, 'O')]
    [InlineData(Kept.Alternate, 'Q')]
    [InlineData(Kept.Headerlet, 'A')]
    [InlineData(Kept.CompressedHeaderlet, 'A')]
    public void Run_DirectsFitted_MovesTheWholeVisitOntoTheirSolution(Kept kept, char key)
    {
        Put(truth =>
            truth.IsGrism
                ? new() { Kept = kept, Key = key }
                : new()
                {
                    WcsName = ArchiveFile.Fitted,
                    Fit = Gaia,
                    Kept = kept,
                    Key = key,
                }
        );
        var warnings = field.Run();
        Assert.Contains(warnings, warning =>
            warning.EndsWith($"they share, {ArchiveFile.Original}", StringComparison.Ordinal)
        );
        Assert.Contains(warnings, warning =>
            warning.Contains($"direct exposures' headers ({ArchiveFile.Fitted})", StringComparison.Ordinal)
        );
        AssertPointed(Gaia, Visit);
    }

    [Fact]
    public void Run_DirectsFittedAndStarsAtHand_FollowsTheStars()
    {
        Put(truth =>
            truth.IsGrism ? new() : new() { WcsName = ArchiveFile.Fitted, Fit = ArchiveFile.Move(new(150, 2), 0.4, 0) }
        );
        field.PutStars("stars.txt", "ra dec", source => $"{source.Ra} {source.Dec}");
        field.Run(new() { MasterRadec = field.Folder["stars.txt"] });
        AssertPointed(wcs => wcs, Visit);
    }

    [Theory]
    [InlineData(0)]
    [InlineData(1)]
    public void Run_OneDirectRefitted_LeavesTheVisitOnTheSharedSolution(int dither)
    {
        Put(truth =>
            !truth.IsGrism && truth.Dither == dither ? new() { WcsName = ArchiveFile.Fitted, Fit = Gaia } : new()
        );
        field.Run();
        AssertPointed(wcs => wcs, Visit);
    }

    [Fact]
    public void Run_OneSolutionEverywhere_IsLeftAlone()
    {
        Put(_ => new() { WcsName = ArchiveFile.Fitted, Fit = Gaia });
        Assert.DoesNotContain(field.Run(), warning => warning.Contains("WCSNAME", StringComparison.Ordinal));
        AssertPointed(Gaia, Visit);
    }

    [Fact]
    public void Run_NoSharedSolution_NamesTheExposures_AndPassesOnNoForeignShift()
    {
        bool IsRefitted(Truth truth) => truth is { IsGrism: false, Dither: 1 };
        var north = ArchiveFile.Move(new(150, 2), 0, 0.6);
        var refitted = new ArchiveFile
        {
            WcsName = ArchiveFile.Fitted,
            Fit = north,
            Kept = Kept.Nowhere,
        };
        Put(truth => IsRefitted(truth) ? refitted : new());
        var warning = Assert.Single(field.Run(), warning =>
            warning.Contains("share no alternate WCS", StringComparison.Ordinal)
        );
        Assert.Contains($"{ArchiveFile.Fitted} in sim01d02)", warning.Replace(';', ')'), StringComparison.Ordinal);
        AssertPointed(wcs => wcs, Visit);
    }

    [FactWith(Needs.Shared)]
    public void Run_HeaderletOfAnotherExposure_IsNotUsed()
    {
        // This real headerlet has the grism exposures' WCSNAME, but points at another part of the sky.
        var headerlet = File.ReadAllBytes(Repository.Shared("data/observatories/hubble/ia1d23dmq_flt_hlet.fits"));
        Put(truth =>
            truth.IsGrism
                ? new()
                : new()
                {
                    WcsName = ArchiveFile.Fitted,
                    Fit = Gaia,
                    Kept = Kept.Nowhere,
                }
        );
        Array.ForEach(field.Context.Layout.Exposures, path =>
            File.AppendAllBytes(path, ArchiveFile.Extension("HDRLET", headerlet, "EXTNAME='HDRLET'"))
        );
        Assert.Contains(field.Run(), warning => warning.Contains("share no alternate WCS", StringComparison.Ordinal));
        AssertPointed(wcs => wcs, [.. Visit.Where(truth => truth.IsGrism)]);

        using var file = FitsFile.Open(field.Context.Layout.Exposures[0]);
        var real = Assert.Single(AstrometricSolutions.Read(file, [file[1]]), solution =>
            solution.HeaderletOf == "ia1d23dmq"
        );
        Assert.Equal(
            (ArchiveFile.Original, 53.028125, 3.6493904425433e-05),
            (real.Name, real.Chips[0].Terms.ReferenceSky.Ra, real.Chips[0].Terms.Cd.XX)
        );
    }

    private void Put(Func<Truth, ArchiveFile> describe)
    {
        foreach (var truth in Visit)
        {
            var (raw, plain) = (field.Folder[$"field/RAW/{truth.Name}"], field.Folder[truth.Name]);
            field.Put(truth);
            File.Move(raw, plain);
            describe(truth).Write(plain, raw);
        }
    }

    private void AssertPointed(Func<Core.Wcs, Core.Wcs> expected, Truth[] exposures) =>
        Assert.All(exposures, truth =>
            Assert.InRange(RawField.Miss(expected(truth.Wcs), field.Read(truth).Chip.Wcs), 0, Tolerance)
        );
}
