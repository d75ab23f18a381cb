namespace Grizli.Functional.Tests.Support;

/// <summary>Where the checkout is, and the real data that may lie beside it.</summary>
public static class Repository
{
    public static string Root { get; } = FindRoot();

    /// <summary>A path under <c>../shared</c>, which holds real data and Python grizli's answers.</summary>
    public static string Shared(string relative = "") => Path.GetFullPath(Path.Combine(Root, "..", "shared", relative));

    private static string FindRoot()
    {
        var folder = new DirectoryInfo(AppContext.BaseDirectory);
        while (!File.Exists(Path.Combine(folder.FullName, "Grizli.Functional.sln")))
        {
            folder = folder.Parent ?? throw new DirectoryNotFoundException("The tests run from inside the checkout.");
        }

        return folder.FullName;
    }
}
