using System.Reflection;
using Grizli.Functional.Tests.Runs;

namespace Grizli.Functional.Tests.Scripting;

/// <summary>The libraries from Python, through the copy of the module that the build puts beside the tool.</summary>
public class PythonTests
{
    [FactWith(Needs.PythonNet)]
    public void Sample_RunsAFieldAndRefitsAGalaxy()
    {
        using var field = new TinyField();
        using var output = new Scratch();
        var printed = Python("samples/from_python.py", field.Folder, output.Root);

        Assert.Equal(TinyField.Redshifts[0], SampleTests.Redshift(printed, "Ha"), 0.003);
        Assert.Contains("The map of Ha has (", printed, StringComparison.Ordinal);
        var figure = Assert.Single(Directory.GetFiles(output.Root, "*.full.png"));
        Assert.Equal(1650, SkiaSharp.SKBitmap.DecodeBounds(figure).Width);
    }

    [FactWith(Needs.PythonNet)]
    public void Module_PassesItsOwnTests()
    {
        using var field = new TinyField();
        Python("Tests/Scripting/test_module.py", field.Folder);
    }

    [Theory]
    [InlineData("Grizli.Functional.Core")]
    [InlineData("Grizli.Functional.Formats")]
    [InlineData("Grizli.Functional")]
    [InlineData("Grizli.Functional.Figures")]
    [InlineData("Grizli.Functional.Pipeline")]
    public void EveryMemberWithASpan_HasATwinWithArrays(string assembly) =>
        Assert.Empty(Assembly.Load(assembly).GetExportedTypes().SelectMany(WithoutTwins));

    [Fact]
    public void TheSearch_FindsMembersWithoutTwins() =>
        Assert.Equal(
            ["SpansAlone..ctor", "SpansAlone.get_Values"],
            WithoutTwins(typeof(SpansAlone)).Order(StringComparer.Ordinal)
        );

    private static string Python(string script, params string[] arguments)
    {
        var environment = new Dictionary<string, string?>
        {
            ["GRIZLI"] = TinyField.CalibrationFolder,
            ["GRIZLI_LIBRARIES"] = null,
            ["PYTHONPATH"] = Path.Combine(AppContext.BaseDirectory, "python"),
        };
        var outcome = Outside.Run(
            environment,
            Outside.PythonWithNet!,
            [Path.Combine(Repository.Root, script), .. arguments]
        );
        Assert.True(outcome.ExitCode == 0, outcome.Output + outcome.Error);
        return outcome.Output;
    }

    /// <summary>A member X that returns a span needs a CopyX, and one that takes spans needs an overload with arrays.</summary>
    private static IEnumerable<string> WithoutTwins(Type type)
    {
        const BindingFlags Own =
            BindingFlags.Public | BindingFlags.Instance | BindingFlags.Static | BindingFlags.DeclaredOnly;
        static Type Plain(Type given) => given.IsByRefLike ? given.GenericTypeArguments[0].MakeArrayType() : given;
        static IEnumerable<Type> Takes(MethodBase method) => method.GetParameters().Select(one => one.ParameterType);
        static bool GivesSpan(MethodBase method) => method is MethodInfo { ReturnType.IsByRefLike: true };

        MethodBase[] members = [.. type.GetMethods(Own), .. type.GetConstructors()];
        bool HasTwin(MethodBase member) =>
            members.Any(twin =>
                twin.Name == (GivesSpan(member) ? "Copy" + member.Name.Replace("get_", "") : member.Name)
                && !GivesSpan(twin)
                && Takes(twin).SequenceEqual(Takes(member).Select(Plain))
            );
        return members.Where(member => !HasTwin(member)).Select(member => $"{type.Name}.{member.Name}");
    }

    private sealed class SpansAlone(ReadOnlySpan<double> given)
    {
        private readonly double[] values = given.ToArray();

        public ReadOnlySpan<double> Values => values;

        public int Count => values.Length;
    }
}
