using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Axe;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Tests.Support;

namespace Grizli.Functional.Tests.Axe;

public sealed class AxeInputTests : IDisposable
{
    private readonly TwoChips scene = new();

    [Fact]
    public void TheCommands_RunTheChain_InEitherSpelling()
    {
        var list = scene.List("g0", "g2");
        Assert.Equal(
            0,
            Tool(
                "AXE_OUTPUT_PATH",
                "core",
                list,
                "chip1.conf,chip2.conf",
                "extrfwhm=5",
                "--drzfwhm",
                "4",
                "--band",
                "F814W",
                "--back"
            ).ExitCode
        );
        Assert.Equal(
            0,
            Tool("AXE_OUTPUT_PATH", "drzprep", list, "chip1.conf,chip2.conf", "--opt-extr", "--back").ExitCode
        );
        var first = File.ReadAllBytes(scene.Out("g2_2.BCK.DPP.fits"));
        File.Delete(scene.Out("g2_2.BCK.DPP.fits"));

        var second = Tool(
            "AXE_OUTPUT_ROOT",
            "drzprep",
            "configs=\"chip1.conf,chip2.conf\"",
            $"inlist={list}",
            "opt_extr=yes",
            "back=YES"
        );
        Assert.Equal(8, second.Output.Split('\n', StringSplitOptions.RemoveEmptyEntries).Count(File.Exists));
        Assert.Equal(first, File.ReadAllBytes(scene.Out("g2_2.BCK.DPP.fits")));
        using (var file = FitsFile.Open(scene.Out("g0_5.DPP.fits")))
        {
            Assert.Equal(
                ["BEAM_1A", "ERR_1A", "CONT_1A", "MOD_1A", "VAR_1A", "BEAM_2A"],
                file.Skip(1).Take(6).Select(hdu => hdu.Name)
            );
            Assert.Equal(9, file[1].Header.GetDouble("WIDTH")!.Value, 0.01);
        }

        Assert.Equal(0, Tool("AXE_OUTPUT_PATH", "drizzle", list, "chip1.conf,chip2.conf", "back=no").ExitCode);
        Assert.Equal(15, scene.Spectrum("WEIGHT")[60]);
    }

    [Theory]
    [InlineData("back=perhaps", 2, "back must be yes or no")]
    [InlineData("optextr=yes", 2, "there is no parameter 'optextr'")]
    [InlineData("--back=YES", 2, "--back alone, or as back=yes")]
    [InlineData("back=no", 1, "g3_2.PET.fits")]
    public void ABadCall_GetsOneLine(string word, int code, string message)
    {
        var outcome = Tool("AXE_OUTPUT_PATH", "drzprep", scene.List(TwoChips.Roots), "chip1.conf,chip2.conf", word);
        Assert.Equal(code, outcome.ExitCode);
        Assert.Contains(message, Assert.Single(outcome.Error.Trim().Split('\n')));
    }

    [FactWith(Needs.FitsVerify)]
    public void AllFitsFiles_PassFitsverify()
    {
        var reduction = scene.Open("g0", "g2");
        string[] files =
        [
            .. reduction.Core(new() { Background = true }).Files,
            .. reduction.DrzPrep(new() { Background = true, OptimalExtraction = true }).Files,
            .. reduction.Drizzle(new() { Background = true, OptimalExtraction = true }).Files,
        ];
        var outcome = Outside.Run(
            "fitsverify",
            ["-q", .. files.Where(path => path.EndsWith(".fits", StringComparison.Ordinal))]
        );
        Assert.True(outcome.ExitCode == 0, outcome.Output);
    }

    /// <summary>aXe ends each TFORM with a 1, gives a beam without pixels cells of no length, and leaves the sky's rate in the image.</summary>
    [FactWith(Needs.Astropy)]
    public void DrzPrep_ReadsTablesInAxesOwnForm()
    {
        scene.Open("g2").Core();
        scene.Open("g2").DrzPrep();
        var expected = Stamp();
        Outside.Python(
            """
            import re, sys
            from astropy.io import fits
            for path in sys.argv[1:]:
                out = [fits.PrimaryHDU(header=fits.Header({'CONTAM': 'FLUXCUBE'}))]
                for beam in fits.open(path, memmap=False)[1:]:
                    assert beam.columns.names == 'ID N P_X P_Y X Y DIST XS YS DXS XI LAMBDA DLAMBDA COUNT ERROR WEIGHT CONTAM MODEL DQ'.split()
                    assert ''.join(form[-1] for form in beam.columns.formats) == 'AJJJ' + 'E' * 14 + 'I'
                    if beam.data['N'][0] == 0:
                        for i in range(3, 20):
                            beam.header[f'TFORM{i}'] = '0' + beam.header[f'TFORM{i}'][-1]
                        beam.header['NAXIS1'] = 64
                        beam = fits.BinTableHDU.fromstring(beam.header.tostring().encode() + bytes(2880))
                    out.append(beam)
                fits.HDUList(out).writeto(path, overwrite=True)
                data = re.sub(rb"(TFORM.{3}= '\d*[JEI]) ", rb"\g<1>1", open(path, 'rb').read())
                open(path, 'wb').write(data)
            """,
            scene.Out("g2_2.PET.fits"),
            scene.Out("g2_5.PET.fits")
        );
        scene.Open("g2").DrzPrep();
        Assert.Equal(expected, Stamp());
        Assert.Contains(
            "extrfwhm",
            Assert.Throws<ArgumentException>(() => scene.Open("g2").Drizzle(new() { DrzFwhm = 3 })).Message
        );

        float[] Stamp()
        {
            using var file = FitsFile.Open(scene.Out("g2_2.DPP.fits"));
            return file.Find("BEAM_1A")!.ReadPixels<float>();
        }
    }

    [Fact]
    public void AList_ReadsTheSame_WithCrlfCommentsAndBlankLines()
    {
        var path = scene.Folder.Write(
            "odd.lis",
            "\uFEFF# visit 1\r\n\r\n  a.fits\tx.cat,y.cat  d.fits 0.5 # first\r\n   \r\n; next\r\nb.fits x.cat, y.cat -1"
        );
        var lines = ImageList.Read(path);
        Assert.Equal([(3, "a.fits"), (6, "b.fits")], lines.Select(line => (line.Line, line.Grism)));
        Assert.Equal(
            [("x.cat y.cat", "d.fits", 0.5), ("x.cat y.cat", null, -1)],
            lines
                .Select(line => ImageList.Details(path, line))
                .Select(each => (string.Join(' ', each.Catalogues), each.Direct, each.LimitShift))
        );
    }

    [Theory]
    [InlineData("a.fits x.cat ,y.cat d.fits; note", "a.fits|x.cat|y.cat|d.fits")]
    [InlineData("run#1/a.fits x.cat , y.cat d.fits# note", "run#1/a.fits|x.cat|y.cat|d.fits")]
    [InlineData("\"my data/a.fits\" \"my x.cat\",y.cat \"d #1.fits\" #note", "my data/a.fits|my x.cat|y.cat|d #1.fits")]
    public void AListsNames_MayBeQuoted_OrTouchTheirComment(string text, string expected)
    {
        var path = scene.Folder.Write("typed.lis", text);
        var line = Assert.Single(ImageList.Read(path));
        var (catalogues, direct, _) = ImageList.Details(path, line);
        Assert.Equal(expected, $"{line.Grism}|{string.Join('|', catalogues)}|{direct}");
    }

    [Fact]
    public void DrzPrep_NeedsOnlyTheListsFirstColumn()
    {
        scene.Open("g0").Core();
        var reduction = AxeReduction.Open(
            scene.Folder.Write("short.lis", "g0.fits\n"),
            ["chip1.conf", "chip2.conf"],
            scene.Folders
        );
        Assert.Equal([scene.Out("g0_5.DPP.fits"), scene.Out("g0_2.DPP.fits")], reduction.DrzPrep().Files);
        Refused(() => reduction.Core(), "short.lis", "line 1");
    }

    [Fact]
    public void MissingTables_AreAllNamed_AndNothingIsWritten()
    {
        scene.Open().Core();
        File.Delete(scene.Out("g1_2.PET.fits"));
        File.Delete(scene.Out("g3_5.PET.fits"));
        Refused(() => scene.Open().DrzPrep(), "g1_2.PET.fits", "g3_5.PET.fits");
        Refused(() => scene.Open("g0").DrzPrep(new() { Background = true }), "g0_2.BCK.PET.fits", "core --back");
        Refused(() => scene.Open("g0").Drizzle(), "g0_2.DPP.fits");
        Assert.Empty(Directory.GetFiles(scene.Folder["out"], "*DPP*"));
    }

    [Fact]
    public void AConfiguration_ThatIsNotTheImagesOrTheTables_IsRemarkedOn()
    {
        scene.Edit("conf/chip1.conf", text => "GFILTER G800L\n" + text);
        scene.Open("g0").Core();
        Assert.Empty(scene.Open("g0").DrzPrep().Notices);

        scene.Edit("conf/chip1.conf", text => text.Replace("DLDP_A_1 38", "DLDP_A_1 24", StringComparison.Ordinal));
        Assert.Matches(
            "g0_5.PET.fits: .*another dispersion.*chip1.conf",
            Assert.Single(scene.Open("g0").DrzPrep().Notices)
        );

        scene.Edit("conf/chip1.conf", text => text.Replace("G800L", "G102", StringComparison.Ordinal));
        Assert.All([scene.Open("g0").Core(), scene.Open("g0").DrzPrep(), scene.Open("g0").Drizzle()], result =>
            Assert.Matches("g0.fits: it was taken with G800L, but .*chip1.conf is for G102", result.Notices[0])
        );
    }

    [Fact]
    public void ABandThatIsNotUsed_AndAnEmptyList_AreRemarkedOn()
    {
        scene.Edit("images/direct_1.cat", text => text.Replace("MAG_AUTO", "MAG_F775", StringComparison.Ordinal));
        Assert.EndsWith(
            "its magnitudes are MAG_F775",
            Assert.Single(scene.Open("g0").Core(new() { Band = "F814W", Background = true }).Notices)
        );

        scene.Edit("images/direct_1.cat", text => text[..text.IndexOf("\n1 ", StringComparison.Ordinal)]);
        Assert.EndsWith(
            "direct_2.cat: no object is listed",
            Assert.Single(scene.Open("g0").Core(new() { Background = true }).Notices)
        );
    }

    [Fact]
    public void ABackgroundOfAnEarlierRun_IsRefused()
    {
        Assert.Empty(scene.Open("g0").Core(new() { Background = true }).Notices);
        Assert.Contains("keep whatever sky", Assert.Single(scene.Open("g0").Core().Notices));
        Refused(
            () => scene.Open("g0").DrzPrep(new() { Background = true }),
            ".BCK.PET.fits",
            "earlier run",
            "core --back"
        );
        Assert.Empty(Directory.GetFiles(scene.Folder["out"], "*DPP*"));
    }

    [Theory]
    [InlineData("chip1.conf", "2 chips")]
    [InlineData("chip1.conf,chip2.conf,chip1.conf", "2 chips")]
    [InlineData("chip2.conf,chip2.conf", "the same chip")]
    public void Configurations_MustMatchTheChips(string names, string cause) =>
        Refused(
            () => AxeReduction.Open(scene.List("g0"), names.Split(','), scene.Folders),
            ["g0.fits", cause, .. names.Split(',')]
        );

    [Fact]
    public void DppsOfDifferentRuns_AreNamed_WithOrWithoutOurCard()
    {
        scene.Open().Core();
        scene.Open("g0", "g1").DrzPrep();
        scene.Open("g2", "g3").DrzPrep();
        Refused(() => scene.Open().Drizzle(), "g0_5.DPP.fits", "g3_2.DPP.fits", "different runs");

        foreach (var path in Directory.GetFiles(scene.Folder["out"], "*.DPP.fits"))
        {
            var plain = new EditedFits(path).Headers(hdu => hdu.Header.Without(DppFile.RunKey));
            File.Delete(path);
            plain.Save(path);
        }

        Refused(() => scene.Open().Drizzle(), "g0_5.DPP.fits", "g2_", "different runs");
        Assert.Empty(Directory.GetFiles(scene.Folder["out"], "deep*"));
        Refused(() => scene.Open("g0").Drizzle(new() { OptimalExtraction = true }), "g0_5.DPP.fits", "--opt-extr");
    }

    [Theory]
    [InlineData("REFPIXEL1A ", "REFPIXEL1A 1", "REFPIXEL1A")]
    [InlineData("CURVE1A", "#", "CURVE1A is missing")]
    [InlineData("IGNORE2A       0", "IGNORE2A 2", "g0_5.PET.fits")]
    public void ASpoiltApertureFile_IsNamed(string before, string after, string cause)
    {
        scene.Open("g0").Core();
        scene.Edit("out/g0_5.OAF", text => text.Replace(before, after, StringComparison.Ordinal));
        Refused(() => scene.Open("g0").DrzPrep(), "g0_5.OAF", cause);
    }

    [Theory]
    [InlineData("MAG_AUTO", "FLUX", "--band")]
    [InlineData("B_IMAGE", "B", "B_IMAGE")]
    [InlineData("\n2 ", "\n1 ", "line 9")]
    public void ASpoiltObjectList_IsNamed(string before, string after, string cause)
    {
        scene.Edit("images/direct_1.cat", text => text.Replace(before, after, StringComparison.Ordinal));
        Refused(() => scene.Open("g0").Core(), "direct_1.cat", cause);
    }

    [Theory]
    [InlineData("F140W", 13922.91)]
    [InlineData("F1392", 13920.0)]
    [InlineData("f127m", 12700.0)]
    [InlineData("F850LP", 8500.0)]
    [InlineData("AUTO", null)]
    public void Bands_HaveTheirWavelength(string band, double? wave) => Assert.Equal(wave, ObjectList.Pivot(band));

    [Fact]
    public void OthersFiles_AreKept_AndInputsAlways()
    {
        scene.Folder.Write("out/g0_5.OAF", "made by hand");
        Assert.Contains("--overwrite", Assert.Throws<IOException>(() => scene.Open("g0").Core()).Message);
        Assert.Equal([scene.Out("g0_5.OAF")], Directory.GetFiles(scene.Folder["out"]));

        var list = File.ReadAllText(scene.Folder["images/direct_1.cat"]);
        scene.Folder.Write("out/g0_5.cat", list);
        AxeReduction
            .Open(
                scene.Folder.Write("own.lis", $"g0.fits {scene.Out("g0_5.cat")},direct_2.cat"),
                ["chip1.conf", "chip2.conf"],
                scene.Folders
            )
            .Core(new() { Overwrite = true, Band = "F775W" });
        Assert.Equal(list, File.ReadAllText(scene.Out("g0_5.cat")));
        Assert.Equal(2, ApertureFile.Read(scene.Out("g0_5.OAF")).Length);
    }

    [Fact]
    public void WithoutASensitivity_CountsAreStillMade()
    {
        File.Delete(scene.Folder["conf/sens.fits"]);
        Assert.Contains(DitherTests.Prepared(scene).Open().Drizzle().Notices, notice =>
            notice.Contains("sens.fits", StringComparison.Ordinal)
        );
        Assert.All(scene.Spectrum("FLUX"), flux => Assert.True(double.IsNaN(flux)));
        Assert.InRange(scene.Spectrum("COUNT").Sum() / (TwoChips.ContinuumRate + TwoChips.LineRate), 0.995, 1.005);
    }

    public void Dispose() => scene.Dispose();

    private static void Refused(Action step, params string[] words)
    {
        var message = Assert.Throws<InputException>(step).Message;
        Assert.All(words, word => Assert.Contains(word, message));
    }

    private Outcome Tool(string outputVariable, params string[] arguments) =>
        Outside.Grizli(
            new Dictionary<string, string?>
            {
                ["AXE_IMAGE_PATH"] = scene.Folder["images"],
                ["AXE_CONFIG_PATH"] = scene.Folder["conf"],
                ["AXE_OUTPUT_PATH"] = null,
                ["AXE_DRIZZLE_PATH"] = null,
                [outputVariable] = scene.Folder["out"],
            },
            ["axe", .. arguments]
        );
}
