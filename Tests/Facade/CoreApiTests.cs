using System.Text.RegularExpressions;
using PublicApiGenerator;

namespace Grizli.Functional.Tests.Facade;

/// <summary>
/// The F# core's public API against its two baselines: <c>PublicAPI.Shipped.txt</c> is what was released, and
/// <c>PublicAPI.txt</c> is all that is public. The C# projects have theirs checked by the compiler.
/// </summary>
public partial class CoreApiTests
{
    private static readonly string[] CompilerAttributes =
    [
        "CompilationMapping",
        "CompilationArgumentCounts",
        "NoComparison",
        "ReferenceEquality",
        "Sealed",
    ];

    [Fact]
    public void CoreSurface_KeepsAllThatWasReleased() =>
        AssertKeeps(File.ReadAllText(Baseline("PublicAPI.Shipped.txt")), Surface());

    /// <summary><c>.ci/accept-api</c> sets <c>ACCEPT_API</c>, which adds to the baseline and takes nothing from it.</summary>
    [Fact]
    public void CoreSurface_IsItsBaseline()
    {
        var path = Baseline("PublicAPI.txt");
        var surface = Surface();
        AssertKeeps(File.ReadAllText(path), surface);
        if (Environment.GetEnvironmentVariable("ACCEPT_API") == "1")
        {
            File.WriteAllText(path, surface);
        }

        Assert.Equal(File.ReadAllText(path), surface);
    }

    [Fact]
    public void AMember_ThatAnotherTypeAlsoHas_IsMissed()
    {
        const string Rows = "public int Rows { get; }";
        const string Before = $"public class A\n{Rows}\npublic class B\n{Rows}\n";
        const string After = $"public class A\n{Rows}\npublic class B\npublic int Columns {{ get; }}\n";
        Assert.Equal([$"B: {Rows}"], Declarations(Before).Except(Declarations(After)));
    }

    private static string Baseline(string name) => Path.Combine(Repository.Root, "Core", name);

    private static string Surface()
    {
        var options = new ApiGeneratorOptions
        {
            IncludeAssemblyAttributes = false,
            ExcludeAttributes = [.. CompilerAttributes.Select(name => $"Microsoft.FSharp.Core.{name}Attribute")],
        };
        return typeof(Core.Grism).Assembly.GeneratePublicApi(options).ReplaceLineEndings("\n").TrimEnd() + "\n";
    }

    private static void AssertKeeps(string baseline, string surface)
    {
        string[] removed = [.. Declarations(baseline).Except(Declarations(surface))];
        Assert.True(removed is [], $"These were removed from the core's API:\n{string.Join('\n', removed)}");
    }

    /// <summary>Each line of a baseline but its braces and attributes, after the name of the type that it is in.</summary>
    private static IEnumerable<string> Declarations(string baseline)
    {
        var type = "";
        foreach (
            var line in baseline.Split('\n', StringSplitOptions.TrimEntries | StringSplitOptions.RemoveEmptyEntries)
        )
        {
            if (TypeName().Match(line) is { Success: true } declared)
            {
                type = declared.Groups[1].Value;
            }

            if (line[0] is not ('{' or '}' or '['))
            {
                yield return $"{type}: {line}";
            }
        }
    }

    [GeneratedRegex(@"\b(?:class|enum|struct|interface) (\w+)")]
    private static partial Regex TypeName();
}
