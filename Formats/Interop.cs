using Microsoft.FSharp.Core;

namespace Grizli.Functional.Formats;

/// <summary>Converts between C#'s null and F#'s option, and from the core's errors to file errors.</summary>
internal static class Interop
{
    public static FSharpOption<T>? ToOption<T>(this T? value)
        where T : struct => value is { } some ? FSharpOption<T>.Some(some) : null;

    public static FSharpOption<T>? ToOption<T>(this T? value)
        where T : class => value is null ? null : FSharpOption<T>.Some(value);

    public static T? ToNullable<T>(this FSharpOption<T>? option)
        where T : struct => option?.Value;

    public static FSharpFunc<T, TResult> Function<T, TResult>(Func<T, TResult> function) =>
        FuncConvert.FromFunc(function);

    /// <summary>Runs the core on a file's contents. If the core refuses them, the fault is the file's.</summary>
    public static T WithFileErrors<T>(string path, Func<T> make, string place = "")
    {
        try
        {
            return make();
        }
        catch (ArgumentException error)
        {
            throw new InputException(path, place + error.Message, error);
        }
    }
}
