namespace Grizli.Functional.Tests.Install;

/// <summary>
/// A user with an empty home, and so with tools, NuGet settings and a package cache of their own. They have no package source
/// to contact: their cache starts with links to the third-party packages that restoring the solution fetched.
/// </summary>
internal sealed class Newcomer : IDisposable
{
    private static readonly Lazy<string> RealCache = new(() =>
        Outside.Run("dotnet", "nuget", "locals", "global-packages", "--list").Output.Split("global-packages:")[1].Trim()
    );

    private readonly Scratch home = new();
    private readonly Dictionary<string, string?> environment;

    public Newcomer()
    {
        home.Write(
            ".nuget/NuGet/NuGet.Config",
            "<configuration><packageSources><clear /></packageSources></configuration>"
        );
        foreach (
            var package in new DirectoryInfo(RealCache.Value)
                .EnumerateDirectories()
                .Where(package => !package.Name.StartsWith("grizli.", StringComparison.Ordinal))
        )
        {
            foreach (var version in package.EnumerateDirectories())
            {
                Directory.CreateSymbolicLink(home[$".nuget/packages/{package.Name}/{version.Name}"], version.FullName);
            }
        }

        environment = new()
        {
            ["HOME"] = home.Root,
            ["DOTNET_CLI_HOME"] = home.Root,
            ["XDG_CONFIG_HOME"] = null,
            ["XDG_DATA_HOME"] = null,
            ["NUGET_PACKAGES"] = null,
            ["TMPDIR"] = Folder("tmp"),
            ["PATH"] = Tools + Path.PathSeparator + Environment.GetEnvironmentVariable("PATH"),
            ["LC_ALL"] = "C.UTF-8",

            // Inside a git hook, these would lead git to the checkout's own repository.
            ["GIT_DIR"] = null,
            ["GIT_INDEX_FILE"] = null,
            ["GIT_WORK_TREE"] = null,

            // The SDK's own uses of the network, and its set-up on a first run.
            ["DOTNET_CLI_TELEMETRY_OPTOUT"] = "1",
            ["DOTNET_CLI_WORKLOAD_UPDATE_NOTIFY_DISABLE"] = "true",
            ["DOTNET_SKIP_WORKLOAD_INTEGRITY_CHECK"] = "true",
            ["DOTNET_GENERATE_ASPNET_CERTIFICATE"] = "false",
            ["DOTNET_ADD_GLOBAL_TOOLS_TO_PATH"] = "false",
            ["NUGET_CERT_REVOCATION_MODE"] = "offline",
            ["NuGetAudit"] = "false",

            // No server outlives its command. The analyzers have had their say in the checkout's own build.
            ["MSBUILDDISABLENODEREUSE"] = "1",
            ["DOTNET_CLI_USE_MSBUILD_SERVER"] = "0",
            ["UseSharedCompilation"] = "false",
            ["RunAnalyzers"] = "false",
            ["DOTNET_TieredPGO"] = "0",
            ["DOTNET_gcServer"] = "0",
        };
        Assert.DoesNotContain("://", Run("dotnet nuget list source"));
    }

    public string Tools => Path.Combine(home.Root, ".dotnet", "tools");

    public string Cache => Path.Combine(home.Root, ".nuget", "packages");

    /// <summary>A folder in their home, which is made if need be.</summary>
    public string Folder(string name) => Directory.CreateDirectory(home[name]).FullName;

    /// <summary>What some lines of shell print. The test fails if any of them does.</summary>
    public string Run(string commands, string? folder = null)
    {
        var outcome = Outside.Run(
            TimeSpan.FromMinutes(15),
            environment,
            "sh",
            "-ec",
            $"cd \"$0\"\n{commands}",
            folder ?? home.Root
        );
        Assert.True(outcome.ExitCode == 0, $"{commands}\n{outcome.Output}\n{outcome.Error}");
        return outcome.Output;
    }

    public void Dispose() => home.Dispose();
}
