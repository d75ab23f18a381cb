using System.Reflection;

namespace Grizli.Functional.Tests.Facade;

public class SurfaceTests
{
    private static readonly Type[] ForFSharpScripts =
    [
        typeof(Functional.Figures.Draw),
        typeof(Functional.Scripting.Bridge),
    ];

    [Theory]
    [InlineData("Grizli.Functional")]
    [InlineData("Grizli.Functional.Figures")]
    [InlineData("Grizli.Functional.Pipeline")]
    public void CSharpSurface_ShowsNoFSharpType(string assembly) =>
        Assert.Empty(Leaks([.. Assembly.Load(assembly).GetExportedTypes().Except(ForFSharpScripts)]));

    [Fact]
    public void TheWalk_FindsFSharpTypes_WhereTheyAre() =>
        Assert.Contains(typeof(Core.Target), Leaks([typeof(Formats.Load)]));

    /// <summary>The types of F# or of the core that a C# program meets, following each member into every assembly of ours.</summary>
    private static List<Type> Leaks(Type[] roots)
    {
        var (seen, waiting, leaks) = (new HashSet<Type>(), new Stack<Type>(roots), new List<Type>());
        while (waiting.TryPop(out var type))
        {
            var home = type.Assembly.GetName().Name!;
            if (!seen.Add(type))
            {
                continue;
            }

            if (home is "FSharp.Core" or "Grizli.Functional.Core")
            {
                leaks.Add(type);
                continue;
            }

            var parts = home.StartsWith("Grizli", StringComparison.Ordinal) ? Parts(type) : [];
            foreach (var next in parts.Concat(type.GetGenericArguments()).Append(type.GetElementType()).OfType<Type>())
            {
                waiting.Push(next);
            }
        }

        return leaks;
    }

    private static IEnumerable<Type?> Parts(Type type) =>
        type.GetMembers(BindingFlags.Public | BindingFlags.NonPublic | BindingFlags.Instance | BindingFlags.Static)
            .SelectMany(member =>
                member switch
                {
                    MethodBase method when method.IsPublic || method.IsFamily => method
                        .GetParameters()
                        .Select(parameter => parameter.ParameterType)
                        .Append((method as MethodInfo)?.ReturnType),
                    FieldInfo field when field.IsPublic || field.IsFamily => [field.FieldType],
                    _ => [],
                }
            )
            .Concat(type.GetInterfaces())
            .Append(type.BaseType);
}
