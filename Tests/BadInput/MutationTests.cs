using System.Formats.Tar;
using System.Globalization;
using System.Text;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Asdf;
using Grizli.Functional.Formats.Axe;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Tables;
using Grizli.Functional.Pipeline;
using Grizli.Functional.Pipeline.Runs;
using Grizli.Functional.Pipeline.Web;
using Grizli.Functional.Tests.Archives;
using Grizli.Functional.Tests.Fits;
using Xunit.Abstractions;

namespace Grizli.Functional.Tests.BadInput;

/// <summary>
/// Each damaged file gives a result or our own error, soon and in little memory. They run alone, as they count what every
/// thread allocates. GRIZLI_MUTANTS multiplies their number.
/// </summary>
[Collection(nameof(MutationTests))]
[CollectionDefinition(nameof(MutationTests), DisableParallelization = true)]
public sealed class MutationTests(ITestOutputHelper output) : IDisposable
{
    private const long MostBytes = 128 << 20;

    private static readonly TimeSpan Hang = TimeSpan.FromSeconds(60);
    private static readonly int Factor = int.Parse(
        Environment.GetEnvironmentVariable("GRIZLI_MUTANTS") ?? "1",
        CultureInfo.InvariantCulture
    );
    private static readonly Lazy<RedshiftFit> Fit = new(() =>
        Ideal.Galaxy(1).FitRedshift(new() { Range = (2.09, 2.11) })
    );

    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    [Theory]
    [InlineData("image")]
    [InlineData("table")]
    [InlineData("ascii")]
    [InlineData("RICE_1")]
    [InlineData("GZIP_1")]
    [InlineData("GZIP_2")]
    public Task Fits(string kind) => Survives("a.fits", FitsOf(kind), Mutations.OfFits, BadInputTests.ReadAll, 200);

    [Fact]
    public Task GzippedFits() =>
        Survives(
            "a.fits.gz",
            Specimens.Gzipped(FitsOf("image")),
            Inside(FitsOf("image"), Mutations.OfFits),
            BadInputTests.ReadAll,
            150
        );

    [Theory]
    [InlineData("beams")]
    [InlineData("full")]
    [InlineData("1D")]
    [InlineData("stack")]
    public Task Products(string kind)
    {
        var galaxy = Ideal.Galaxy(1);
        (IReadOnlyList<Hdu> Hdus, Action<string> Read) product = kind switch
        {
            "beams" => (galaxy.ToHdus(), path => MultiBeam.Load(path, Ideal.NoCalibration)),
            "full" => (Fit.Value.ToHdus(), path => FullProduct.Load(path).ToRow()),
            "1D" => (galaxy.OnedSpectrum().ToHdus(), path => BinnedSpectra.Load(path)),
            _ => (galaxy.DrizzleGrismsAndAngles().ToHdus(), path => StackedSpectra.Load(path)),
        };
        return Survives(
            "a.fits",
            Made("a.fits", path => FitsFile.Write(path, product.Hdus)),
            Mutations.OfFits,
            product.Read,
            80
        );
    }

    [Fact]
    public Task Pack()
    {
        Ideal.Galaxy(1).Save(scratch["made/a_00001.beams.fits"]);
        var pack = Packs.PackFileTests.Fit(
            scratch["made/a_00001.beams.fits"],
            Ideal.NoCalibration,
            scratch["made/fits"],
            ProductSet.None
        );
        static void Read(string path)
        {
            Formats.Packs.PackEntry[] entries = [.. new Formats.Packs.PackIndex([path]).Fitted];
            Gather.Rows(entries.Select(entry => new RowSource(path, entry)), 1, _ => { });
            Array.ForEach(entries, entry => Functional.Figures.Report.FitView.OfPack([entry]));
        }

        return Survives("a.001.pack.fits", File.ReadAllBytes(pack), Mutations.OfFits, Read, 150);
    }

    [Theory]
    [InlineData("a.csv")]
    [InlineData("a.tsv")]
    [InlineData("a.txt")]
    [InlineData("a.ecsv")]
    public Task TextTables(string name) =>
        Survives(name, Made(name, path => Tables.Samples.Everything.Write(path)), Mutations.OfText, ReadTable, 200);

    [Fact]
    public Task Parquet() =>
        Survives(
            "a.parquet",
            Made("a.parquet", path => Tables.Samples.Everything.Write(path)),
            Mutations.OfBytes,
            ReadTable,
            260
        );

    [Fact]
    public Task SExtractor() => Survives("a.cat", Specimens.SExtractor, ReadTable);

    [Fact]
    public Task Spreadsheet() => Survives("a.csv", Specimens.Semicolons, ReadTable);

    [Fact]
    public Task Votable() => Survives("a.vot", Specimens.Votable(Specimens.Rows), ReadTable);

    [Fact]
    public Task BinaryVotable() =>
        Survives(
            "a.vot",
            Specimens.Binary(Specimens.BinaryRow),
            (file, random) =>
                random.Next(2) == 0
                    ? Mutations.OfText(file, random)
                    : Specimens.Binary(Mutations.OfBytes(Specimens.BinaryRow, random)),
            ReadTable,
            200
        );

    [Fact]
    public Task AxeConfiguration() => Survives("G280.conf", Specimens.Axe, ReadConfiguration);

    [Fact]
    public Task Grismconf() => Survives("NIRCAM_F444W_modB_R.conf", Specimens.Grismconf, ReadConfiguration);

    [Fact]
    public Task Specwcs() =>
        Survives("a.asdf", Made("a.asdf", Specimens.Specwcs), Mutations.OfText, ReadConfiguration, 200);

    [Fact]
    public Task Distortion() =>
        Survives(
            "a.asdf",
            Made("a.asdf", Specimens.Distortion),
            Mutations.OfText,
            path => AsdfTransform.Read(new AsdfFile(path).Root["model"]),
            200
        );

    [Theory]
    [InlineData("exposure", true)]
    [InlineData("exposure", false)]
    [InlineData("mosaic", true)]
    public Task RomanImages(string name, bool asText) =>
        Survives(
            "a.asdf",
            File.ReadAllBytes(Roman.RomanFiles.Current($"{name}.asdf")),
            asText ? Mutations.OfText : Mutations.OfBytes,
            path =>
            {
                using var file = FitsFile.Open(path);
                Assert.All(file.Skip(1).Select(hdu => hdu.ReadPixels<double>()).ToArray(), Assert.NotEmpty);
            },
            120
        );

    [Fact]
    public Task Apertures() => Survives("a.OAF", Specimens.Apertures, path => ApertureFile.Read(path));

    [Fact]
    public Task Parameters() => Survives("a.yml", Specimens.Parameters, path => RunParameterFile.Read(path));

    [Fact]
    public async Task Archives()
    {
        var packed = Served.Tar(
            new UstarTarEntry(TarEntryType.Directory, "CONF/"),
            new UstarTarEntry(TarEntryType.RegularFile, "CONF/a.conf")
            {
                DataStream = new MemoryStream("BEAMA 0 9\n"u8.ToArray()),
                ModificationTime = DateTimeOffset.UnixEpoch,
            },
            new GnuTarEntry(TarEntryType.RegularFile, new string('n', 120))
            {
                DataStream = new MemoryStream([1, 2, 3]),
                ModificationTime = DateTimeOffset.UnixEpoch,
            },
            Served.Entry("b.txt", [4, 5])
        );
        var plain = InputFile.ReadAllBytes(scratch.Write("plain.gz", packed));
        using var server = new Loopback(_ => new(200, File.ReadAllBytes(scratch["a.tar.gz"])));
        using var web = new WebSession(server.Options);
        await Survives(
            "a.tar.gz",
            packed,
            Inside(plain, (file, random) => Resummed(Mutations.OfBytes(file, random))),
            Fetch,
            60
        );
        Assert.DoesNotContain(Directory.GetFileSystemEntries(scratch["into"]), left =>
            left.EndsWith(".unpacked", StringComparison.Ordinal)
        );

        void Fetch(string path) =>
            Tarball.Fetch(web, new($"{server.Root}/a.tar.gz"), scratch["into"], _ => true).Dispose();
    }

    /// <summary>Mends the checksums of a tar file's headers, so that their fields are read.</summary>
    private static byte[] Resummed(byte[] tar)
    {
        foreach (
            var at in Enumerable
                .Range(0, tar.Length / 512)
                .Select(i => 512 * i)
                .Where(at => tar.AsSpan(at + 257).StartsWith("ustar"u8))
        )
        {
            tar.AsSpan(at + 148, 8).Fill((byte)' ');
            Encoding
                .ASCII.GetBytes(Convert.ToString(tar.Skip(at).Take(512).Sum(value => value), 8).PadLeft(6, '0') + '\0')
                .CopyTo(tar, at + 148);
        }

        return tar;
    }

    /// <summary>Mostly damages what a gzip file holds, which its checksum would otherwise hide.</summary>
    private static Func<byte[], Random, byte[]> Inside(byte[] plain, Func<byte[], Random, byte[]> mutate) =>
        (packed, random) =>
            random.Next(4) == 0 ? Mutations.OfBytes(packed, random) : Specimens.Gzipped(mutate(plain, random));

    private static void ReadTable(string path) => Tables.Samples.Lines(TableFile.Read(path));

    private void ReadConfiguration(string path)
    {
        if (!File.Exists(scratch["curve.txt"]))
        {
            scratch.Write("curve.txt", "wavelength sensitivity\n3000 1e17\n50000 1e17\n");
        }

        GrismConf.Load(path, new(scratch.Root));
    }

    private byte[] FitsOf(string kind) =>
        kind switch
        {
            "image" => Made("a.fits", path =>
                FitsFile.Write(
                    path,
                    [
                        Hdu.Image<ushort>(
                            [1, 2, 3, 4, 5, 65535],
                            [2, 3],
                            new([new("NOTE", new string('x', 90)), new("A LONG KEY", 1.5)])
                        ),
                        Hdu.Image([0.5f], [1]),
                    ],
                    overwrite: true
                )
            ),
            "table" => Made("a.fits", path => Tables.Samples.Everything.Write(path)),
            "ascii" => Specimens.AsciiTable,
            _ => Specimens.Tiles(kind),
        };

    private byte[] Made(string name, Action<string> write)
    {
        write(scratch[name]);
        return File.ReadAllBytes(scratch[name]);
    }

    private Task Survives(string name, string text, Action<string> read) =>
        Survives(name, Encoding.UTF8.GetBytes(text), Mutations.OfText, read, 200);

    private async Task Survives(
        string name,
        byte[] sound,
        Func<byte[], Random, byte[]> mutate,
        Action<string> read,
        int count
    )
    {
        var path = scratch.Write(name, sound);
        read(path);
        var (faults, refused, most) = (new List<(string Kind, string Detail)>(), 0, 0L);
        for (var seed = 0; seed < count * Factor; seed++)
        {
            var random = new Random(seed);
            File.Delete(path);
            File.WriteAllBytes(
                path,
                Enumerable.Range(0, 1 + (seed % 3)).Aggregate(sound, (file, _) => mutate(file, random))
            );
            var before = GC.GetTotalAllocatedBytes();
            var error = await Record.ExceptionAsync(() => Task.Run(() => read(path)).WaitAsync(Hang));
            var bytes = GC.GetTotalAllocatedBytes() - before;
            Assert.False(error is TimeoutException, $"mutant {seed} hangs");
            (refused, most) = (refused + (error is null ? 0 : 1), Math.Max(most, bytes));
            if (error is not (null or InputException or ServiceException))
            {
                faults.Add(
                    (
                        $"{error.GetType().Name} in {error.TargetSite}",
                        $"mutant {seed}: {string.Join('\n', error.ToString().Split('\n').Take(7))}"
                    )
                );
            }
            else if (bytes > MostBytes)
            {
                faults.Add(
                    (
                        $"memory {error?.InnerException?.TargetSite}",
                        $"mutant {seed} takes {bytes >> 20} MB: {error?.Message}"
                    )
                );
            }
        }

        output.WriteLine($"{refused} of {count * Factor} are refused; the most that one allocates is {most >> 10} kB");
        Assert.True(
            faults.Count == 0,
            string.Join(
                '\n',
                faults.GroupBy(fault => fault.Kind).Select(kind => $"{kind.Count()} like {kind.First().Detail}")
            )
        );
        Assert.InRange(refused, 1, (count * Factor) - 1);
    }
}
