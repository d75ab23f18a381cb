using System.Reflection;
using System.Runtime.CompilerServices;
using System.Text.RegularExpressions;

namespace Grizli.Functional.Tests.Facade;

/// <summary>Finds the public types and members of the C# libraries by the names that the manual gives them.</summary>
internal static partial class PublicNames
{
    private static readonly Type[] Exported =
    [
        .. new[]
        {
            typeof(GrismConf),
            typeof(Calibration),
            typeof(Functional.Figures.Figure),
            typeof(Pipeline.Archive),
        }.SelectMany(type => type.Assembly.GetExportedTypes()),
    ];

    private static readonly MethodInfo[] Extensions =
    [
        .. Exported.SelectMany(type => type.GetMethods()).Where(method => method.IsDefined(typeof(ExtensionAttribute))),
    ];

    /// <summary>What <c>Type</c>, <c>Type.Member</c> or <c>Type.Method(parameter)</c> names. A type comes with its constructors.</summary>
    public static MemberInfo[] Find(string name)
    {
        var parts = Qualified().Match(name).Groups;
        var (member, parameter) = (parts["member"].Value, parts["parameter"].Value);
        return
        [
            .. Exported
                .Where(type => type.Name.Split('`')[0] == parts["type"].Value)
                .SelectMany(type => member == "" ? [type, .. type.GetConstructors()] : MembersOf(type, member))
                .Where(found => parameter == "" || Takes(found, parameter)),
        ];
    }

    /// <summary>An instance method takes <c>this</c>, and so does an extension method.</summary>
    public static bool Takes(MemberInfo member, string parameter) =>
        member is MethodBase method
        && (
            parameter == "this"
                ? method is MethodInfo { IsStatic: false } || Extensions.Contains(method)
                : method.GetParameters().Any(known => known.Name == parameter)
        );

    private static IEnumerable<MemberInfo> MembersOf(Type type, string name) =>
        type.GetMember(
                name,
                BindingFlags.Public | BindingFlags.Instance | BindingFlags.Static | BindingFlags.FlattenHierarchy
            )
            .Concat(Extensions.Where(method => method.Name == name && Receiver(method).IsAssignableFrom(type)));

    private static Type Receiver(MethodInfo extension) =>
        extension.GetParameters()[0].ParameterType is var first && first.IsGenericParameter ? first.BaseType! : first;

    [GeneratedRegex(@"^(?<type>\w+)(\.(?<member>\w+)(\((?<parameter>\w+)\))?)?$")]
    private static partial Regex Qualified();
}
