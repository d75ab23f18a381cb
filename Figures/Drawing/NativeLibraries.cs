using System.Reflection;
using System.Runtime.InteropServices;
using System.Runtime.Loader;

namespace Grizli.Functional.Figures.Drawing;

/// <summary>F# Interactive reads no <c>deps.json</c>, so a script that references our build would not find Skia under <c>runtimes/</c>.</summary>
internal static class NativeLibraries
{
    /// <summary>Adds <c>runtimes/</c> as the last place to look for native libraries.</summary>
    public static void LookBesideAssemblies()
    {
        if (AssemblyLoadContext.GetLoadContext(typeof(SkiaSharp.SKCanvas).Assembly) is { } context)
        {
            context.ResolvingUnmanagedDll += Find;
        }
    }

    private static nint Find(Assembly caller, string name)
    {
        var processor = RuntimeInformation.ProcessArchitecture.ToString().ToLowerInvariant();
        var (system, ending) =
            OperatingSystem.IsWindows() ? ($"win-{processor}", "dll")
            : OperatingSystem.IsMacOS() ? ("osx", "dylib")
            : ($"linux-{processor}", "so");
        return
            name is "libSkiaSharp" or "libHarfBuzzSharp"
            && Path.GetDirectoryName(caller.Location) is { } folder
            && NativeLibrary.TryLoad(
                Path.Combine(folder, "runtimes", system, "native", $"{name}.{ending}"),
                out var handle
            )
            ? handle
            : 0;
    }
}
