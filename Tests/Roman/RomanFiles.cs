namespace Grizli.Functional.Tests.Roman;

/// <summary>Files that Python's asdf and gwcs write, once for all the tests.</summary>
public sealed class RomanFiles : IDisposable
{
    private readonly Scratch scratch = new();
    private readonly Lazy<string> made;

    public RomanFiles() => made = new(() => Run("variants", scratch.Root));

    public string this[string name]
    {
        get
        {
            _ = made.Value;
            return scratch[name];
        }
    }

    /// <summary>
    /// A file that is kept, since Debian's asdf and gwcs are too old to write a float16 or a fitswcs_imaging. Its
    /// answers.json names the versions that ran <c>roman_files.py samples</c>.
    /// </summary>
    public static string Current(string name) => Path.Combine(Repository.Root, "Tests", "Roman", "current", name);

    public static string Run(params string[] arguments) =>
        Outside.Python(File.ReadAllText(Path.Combine(Repository.Root, "Tests", "Roman", "roman_files.py")), arguments);

    public void Dispose() => scratch.Dispose();
}
