using System.Collections;
using System.Globalization;
using System.Reflection;
using System.Runtime.CompilerServices;
using Grizli.Functional.Formats;

namespace Grizli.Functional.Pipeline.Runs;

/// <summary>One key of a field's parameter file: a line of <c>settings.txt</c>. Its type and its default are its member's.</summary>
/// <param name="Key">After its sections, with dots between.</param>
/// <param name="Member">The way to it from <see cref="RunParameters"/>, likewise.</param>
/// <param name="Comment">For the file. One that starts with "A file" marks a path.</param>
internal sealed record Setting(string Key, string Member, string Comment)
{
    public static IReadOnlyList<Setting> All { get; } =
    [
        .. Lines("settings.txt")
            .Select(line => line.Split(" | "))
            .Select(parts => new Setting(parts[0], parts[1], parts[2])),
    ];

    public bool IsPath => Comment.StartsWith("A file", StringComparison.Ordinal);

    private Type Type =>
        Member
            .Split('.')
            .Aggregate(typeof(RunParameters), (type, name) =>
                type.GetProperty(name)?.PropertyType ?? type.GetField(name)!.FieldType
            );

    public static string[] Lines(string resource)
    {
        using var reader = new StreamReader(typeof(Setting).Assembly.GetManifestResourceStream(resource)!);
        return reader.ReadToEnd().Split('\n', StringSplitOptions.RemoveEmptyEntries | StringSplitOptions.TrimEntries);
    }

    /// <summary>The settings under some members of <see cref="RunParameters"/>.</summary>
    public static IEnumerable<Setting> Under(string[] members) =>
        All.Where(setting => members.Contains(setting.Member.Split('.')[0]));

    public object? Of(RunParameters parameters) =>
        Member.Split('.').Aggregate((object?)parameters, (owner, name) => owner is null ? null : Get(owner, name));

    /// <summary>Its value in YAML.</summary>
    public string TextOf(RunParameters parameters) => Format(Of(parameters));

    /// <summary>The parameters with the value that a file gives.</summary>
    public RunParameters Apply(RunParameters parameters, Parameter given, Action<string> ignored) =>
        (RunParameters)With(parameters, Member.Split('.'), Parse(Type, given.Texts, given, ignored));

    private static object? Get(object owner, string name) =>
        owner.GetType().GetProperty(name) is { } property
            ? property.GetValue(owner)
            : owner.GetType().GetField(name)!.GetValue(owner);

    private static object With(object owner, string[] way, object? value)
    {
        var copy = typeof(object)
            .GetMethod(nameof(MemberwiseClone), BindingFlags.Instance | BindingFlags.NonPublic)!
            .Invoke(owner, null)!;
        value = way.Length == 1 ? value : With(Get(owner, way[0])!, way[1..], value);
        copy.GetType().GetProperty(way[0])?.SetValue(copy, value);
        copy.GetType().GetField(way[0])?.SetValue(copy, value);
        return copy;
    }

    private static string Format(object? value) =>
        value switch
        {
            null => "null",
            bool or Enum => value.ToString()!.ToLowerInvariant(),
            string text => text,
            ITuple pair => Format(new[] { pair[0], pair[1] }),
            IEnumerable list => $"[{string.Join(", ", list.Cast<object>().Select(Format))}]",
            _ => Convert.ToString(value, CultureInfo.InvariantCulture)!,
        };

    private object? Parse(Type type, string[] texts, Parameter given, Action<string> ignored)
    {
        type = Nullable.GetUnderlyingType(type) ?? type;
        if (type.IsAssignableTo(typeof(ITuple)))
        {
            return texts.Length == 2
                ? Activator.CreateInstance(
                    type,
                    [.. texts.Select((text, i) => Parse(type.GenericTypeArguments[i], [text], given, ignored))]
                )
                : throw given.Fault($"{given.Key} takes two values, not {texts.Length}");
        }

        if (type.GenericTypeArguments is [var item])
        {
            // Python grizli knows more catalogues of stars than we do.
            var isKnown = texts.ToLookup(text =>
                item != typeof(StarCatalogue) || Enum.GetNames(item).Contains(text, StringComparer.OrdinalIgnoreCase)
            );
            Array.ForEach([.. isKnown[false].Select(text => $"{Key}[{text}]")], ignored);
            var list = Array.CreateInstance(item, isKnown[true].Count());
            Array.Copy(isKnown[true].Select(text => Parse(item, [text], given, ignored)).ToArray(), list, list.Length);
            return list;
        }

        var only = texts is [var one] ? one : throw given.Fault($"{given.Key} takes one value, not {texts.Length}");
        if (type.IsEnum)
        {
            return Array.Find(Enum.GetNames(type), name => name.Equals(only, StringComparison.OrdinalIgnoreCase))
                    is { } name
                    ? Enum.Parse(type, name)
                : type == typeof(Imaging.MosaicFill) && bool.TryParse(only, out var fills)
                    ? (fills ? Imaging.MosaicFill.Always : Imaging.MosaicFill.Never)
                : throw given.Fault($"{given.Key} is one of {Format(Enum.GetValues(type))}, not '{only}'");
        }

        if (type == typeof(bool) || type == typeof(string))
        {
            return type == typeof(bool) ? given.Flag
                : !IsPath ? only
                : Path.GetFullPath(given.Resolve(only)) is var path && Path.Exists(path) ? path
                : throw given.Fault($"{given.Key}: there is no {path}");
        }

        var isWhole = type != typeof(double);
        return
            double.TryParse(only, NumberStyles.Float, CultureInfo.InvariantCulture, out var number)
            && double.IsFinite(number)
            && (
                !isWhole
                || (double.IsInteger(number) && Math.Abs(number) <= (type == typeof(int) ? int.MaxValue : 1L << 53))
            )
            ? Convert.ChangeType(number, type, CultureInfo.InvariantCulture)
            : throw given.Fault(
                $"{given.Key} needs {(isWhole ? "a whole number" : "a number such as 0.5")}, not '{only}'"
            );
    }
}
