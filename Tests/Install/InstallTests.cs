using System.IO.Compression;
using System.Reflection.PortableExecutable;
using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using System.Xml.Linq;

namespace Grizli.Functional.Tests.Install;

public class InstallTests(Installations installed) : IClassFixture<Installations>
{
    private const Needs Tools = Needs.Shell | Needs.Git;

    private static readonly string Version = typeof(MultiBeam).Assembly.GetName().Version!.ToString(3);

    private static readonly Page Readme = new("README.md");

    [TheoryWith(Tools)]
    [InlineData(Route.Clone)]
    [InlineData(Route.PackedFolder)]
    public void Demo_RecoversRedshifts(Route route)
    {
        var user = installed.By(route);
        var folder = user.Folder("demo");
        Assert.StartsWith(user.Tools, user.Run("command -v grizli"));
        AssertRecovers(user.Run("grizli demo", folder));
        Assert.True(File.Exists(Path.Combine(folder, "grizli-demo.html")));
    }

    [TheoryWith(Tools)]
    [InlineData(Route.Clone)]
    [InlineData(Route.PackedFolder)]
    public void NewProject_FitsAGalaxyWithoutNativeCode(Route route)
    {
        var user = installed.By(route);
        var folder = user.Folder("project");
        user.Run("dotnet new console --no-restore && dotnet add package Grizli.Functional", folder);
        File.Copy(Sample("FitBeams/Program.cs"), Path.Combine(folder, "Program.cs"), overwrite: true);
        Assert.Equal(2.2, SampleTests.Redshift(user.Run("dotnet run", folder)), 0.002);

        var dependencies = File.ReadAllText(Path.Combine(folder, "bin/Debug/net10.0/project.deps.json"));
        Assert.Contains("Grizli.Functional.Core", dependencies);
        Assert.DoesNotContain("\"native\"", dependencies);
    }

    [TheoryWith(Tools)]
    [InlineData(Route.Clone)]
    [InlineData(Route.PackedFolder)]
    public void Script_FitsAGalaxy(Route route)
    {
        var user = installed.By(route);
        var folder = user.Folder("script");
        File.WriteAllLines(
            Path.Combine(folder, "explore.fsx"),
            [
                "#r \"nuget: Grizli.Functional\"",
                .. File.ReadLines(Sample("explore.fsx")).Where(line => !line.StartsWith('#')),
            ]
        );
        Assert.Equal(2.2, SampleTests.Redshift(user.Run("dotnet fsi explore.fsx", folder)), 0.002);
    }

    [FactWith(Tools | Needs.PythonNet)]
    public void PythonModule_InstallsFromTheToolAndDraws()
    {
        var user = installed.By(Route.PackedFolder);
        var folder = user.Folder("python");
        var install = new Page("docs/python.md").Commands("Installing").Text;
        var printed = user.Run(
            $$"""
            python() { '{{Outside.PythonWithNet}}' "$@"; }
            pip() { python -m pip "$@" --quiet --no-index --no-deps --no-build-isolation --target site; }
            {{install}}
            PYTHONPATH=site python -c '
            import grizli_functional as gf
            print(gf.find_libraries())
            gf.dotnet("Grizli.Functional.Figures").OrderFigures.ShowBeams(gf.dotnet().GrismConf.Ideal).Save("orders.png")'
            """,
            folder
        );
        Assert.Contains(Path.Combine(".dotnet", "tools", ".store"), printed, StringComparison.Ordinal);
        Assert.True(SkiaSharp.SKBitmap.DecodeBounds(Path.Combine(folder, "orders.png")).Width > 0);
    }

    [FactWith(Tools)]
    public void Tool_IsPrecompiledAndKeepsItsRuntimeSettings()
    {
        var tool = Assert.Single(
            Directory.GetFiles(
                Path.Combine(installed.By(Route.PackedFolder).Tools, ".store"),
                "grizli.dll",
                SearchOption.AllDirectories
            )
        );
        var folder = Path.GetDirectoryName(tool)!;
        Assert.All(
            ["grizli", "Grizli.Functional", "Grizli.Functional.Core", "Grizli.Functional.Formats", "FSharp.Core"],
            name =>
            {
                using var assembly = new PEReader(File.OpenRead(Path.Combine(folder, name + ".dll")));
                Assert.NotEqual(0, assembly.PEHeaders.CorHeader!.ManagedNativeHeaderDirectory.Size);
            }
        );

        var runtime = JsonNode.Parse(File.ReadAllText(Path.Combine(folder, "grizli.runtimeconfig.json")))![
            "runtimeOptions"
        ]!;
        bool? Setting(string name) => (bool?)runtime["configProperties"]!["System." + name];
        Assert.Equal("Microsoft.NETCore.App", (string?)runtime["framework"]?["name"]);
        Assert.All(["Runtime.TieredCompilation.QuickJit", "Runtime.TieredPGO", "GC.Concurrent"], name =>
            Assert.False(Setting(name))
        );
        Assert.All(["Globalization.Invariant", "GC.RetainVM"], name => Assert.True(Setting(name)));
    }

    [FactWith(Tools)]
    public void PortableTool_RecoversRedshifts()
    {
        using var scratch = new Scratch();
        using var package = Open("Grizli.Functional.Tool.any");
        package.ExtractToDirectory(scratch.Root);
        AssertRecovers(Outside.Run("dotnet", scratch["tools/net10.0/any/grizli.dll"], "demo").Output);
    }

    [TheoryWith(Tools)]
    [InlineData("Grizli.Functional.Core", null)]
    [InlineData("Grizli.Functional.Formats", "Grizli.Functional.Core")]
    [InlineData("Grizli.Functional", "Grizli.Functional.Formats")]
    [InlineData("Grizli.Functional.Figures", "Grizli.Functional")]
    [InlineData("Grizli.Functional.Pipeline", "Grizli.Functional.Figures")]
    public void Library_IsDocumentedAndPinsItsSibling(string id, string? sibling)
    {
        using var package = Open(id);
        Assert.All(["LICENSE", "README.md", $"lib/net10.0/{id}.dll", $"lib/net10.0/{id}.xml"], name =>
            Assert.NotNull(package.GetEntry(name))
        );

        var manifest = XDocument
            .Load(package.GetEntry(id + ".nuspec")!.Open())
            .Descendants()
            .ToLookup(element => element.Name.LocalName);
        Assert.Matches("[Ss]pectr|reduction", manifest["description"].Single().Value);
        Assert.StartsWith("MIT", manifest["license"].Single().Value);
        Assert.Equal(
            sibling is null ? [] : [$"{sibling} [{Version}]"],
            manifest["dependency"]
                .Select(one => $"{one.Attribute("id")!.Value} {one.Attribute("version")!.Value}")
                .Where(one => one.StartsWith("Grizli", StringComparison.Ordinal))
        );
    }

    [FactWith(Tools)]
    public void Font_GoesWithItsLicence()
    {
        string[] withFont =
        [
            .. Directory
                .GetFiles(installed.Packages)
                .Where(path =>
                {
                    using var package = ZipFile.OpenRead(path);
                    var names = package.Entries.Select(entry => entry.Name).ToHashSet();
                    Assert.Equal(names.Contains("Grizli.Functional.Figures.dll"), names.Contains("Inter-LICENSE.txt"));
                    return names.Contains("Inter-LICENSE.txt");
                }),
        ];
        Assert.Equal(3, withFont.Length);
    }

    [FactWith(Tools)]
    public void Tool_HasTheNoticesOfWhatItHolds()
    {
        using var package = Open("Grizli.Functional.Tool.any");
        foreach (
            var notice in (string[])
                [
                    "FSharp.Core/fsharp.core.xml",
                    "Polly.Core/LICENSE",
                    "SkiaSharp.NativeAssets.Linux.NoDependencies/THIRD-PARTY-NOTICES.txt",
                ]
        )
        {
            Assert.Contains(package.Entries, entry =>
                entry.FullName.Contains("/notices/" + notice, StringComparison.Ordinal)
            );
        }
    }

    [FactWith(Tools)]
    public void Removing_LeavesNothingOfOurs()
    {
        using var user = new Newcomer();
        installed.InstallFromFolder(user);
        user.Run("dotnet new console --no-restore --output project && dotnet add project package Grizli.Functional");
        Assert.NotEmpty(Directory.GetDirectories(user.Cache, "grizli*"));

        user.Run(Installations.Guide.Commands("Removing and updating").Text);
        Assert.Empty(Directory.GetDirectories(user.Cache, "grizli*"));
        Assert.Empty(Directory.GetFiles(user.Tools, "grizli*", SearchOption.AllDirectories));
        Assert.DoesNotContain("grizli [", user.Run("dotnet nuget list source"));
    }

    [FactWith(Tools)]
    public void Readme_RunsTheDemoInAClone()
    {
        var user = installed.By(Route.Clone);
        var demo = Assert.Single(Readme.Commands("Grizli.Functional").Lines);
        AssertRecovers(user.Run(demo, user.Folder("clone")));
    }

    [Fact]
    public void Readme_GivesTheCommandsThatAreTested()
    {
        var tests = Assert.Single(Readme.Blocks.ElementAt(1).Lines);
        Assert.Contains($"\n{tests} ", File.ReadAllText(Path.Combine(Repository.Root, ".ci", "run")));
        Assert.Equal(Installations.Tutorial.Commands("Install").Lines[..2], Readme.Commands("Installing").Lines);
    }

    /// <summary>Commands are run, code is saved under the name in its first line, and text must be what the last commands printed.</summary>
    [FactWith(Tools)]
    public void Tutorial_DoesWhatItSays()
    {
        var user = installed.By(Route.Clone);
        var (folder, output, checkedOutputs) = (user.Folder("tutorial"), "", 0);
        foreach (var block in Installations.Tutorial.Blocks.Where(block => block.Heading != "Install"))
        {
            switch (block.Language)
            {
                case "sh":
                    output = user.Run(block.Text, folder);
                    break;
                case "text":
                    Assert.True(
                        Page.Shows(output, block.Lines),
                        $"Under \"{block.Heading}\" the page has\n{block.Text}\nbut this was printed:\n{output}"
                    );
                    checkedOutputs++;
                    break;
                default:
                    File.WriteAllText(Path.Combine(folder, block.Lines[0]["// ".Length..]), block.Text);
                    break;
            }
        }

        Assert.NotEqual(0, checkedOutputs);
        var named = Regex
            .Matches(Installations.Tutorial.Text, @"`([\w./-]+\.(?:png|html|fits|csv))`")
            .Select(match => Path.Combine(folder, match.Groups[1].Value))
            .ToList();
        Assert.NotEmpty(named);
        Assert.All(named, path =>
            Assert.True(
                path.EndsWith(".png", StringComparison.Ordinal)
                    ? SkiaSharp.SKBitmap.DecodeBounds(path).Width > 0
                    : File.Exists(path)
            )
        );
    }

    [Theory]
    [InlineData("z = 1.358", true)]
    [InlineData("z = 1.355", false)]
    [InlineData("z = 1.358 single_line", false)]
    [InlineData("z = 1.358|...|8 of 8", true)]
    [InlineData("8 of 8|z = 1.358", false)]
    [InlineData("7 of 8", false)]
    public void Page_IsHeldToItsWordsAndDigits(string shown, bool agrees) =>
        Assert.Equal(agrees, Page.Shows("  z = 1.3576\nand\n8 of 8\n", shown.Split('|')));

    private static string Sample(string name) => Path.Combine(Repository.Root, "samples", name);

    /// <summary>Judges by the demo's rows of id, magnitude, true and fitted redshift, and not by its own summary.</summary>
    private static void AssertRecovers(string demo)
    {
        var errors = Regex
            .Matches(demo, @"^ *\d+ +[\d.]+ +([\d.]+) +([\d.]+) ", RegexOptions.Multiline)
            .Select(row => Math.Abs(RealData.Number(row.Groups[1].Value) - RealData.Number(row.Groups[2].Value)))
            .ToList();
        Assert.True(errors.Count(error => error < 0.01) >= Math.Max(5, errors.Count / 2), demo);
    }

    private ZipArchive Open(string id) => ZipFile.OpenRead(Path.Combine(installed.Packages, $"{id}.{Version}.nupkg"));
}
