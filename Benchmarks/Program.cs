// dotnet run --project Benchmarks -c Release -- [SECTION...] [--python PATH] [--tool PATH] [--objects N] [--seed N]
//     [--release PATH] [--rows NAME,NAME] [--magnitude M] [--keep FOLDER]
using Grizli.Functional.Benchmarks;

var sections = typeof(Section)
    .Assembly.GetTypes()
    .Where(type => type.IsSubclassOf(typeof(Section)) && !type.IsAbstract)
    .Select(type => (Section)Activator.CreateInstance(type)!)
    .OrderBy(section => section.Name, StringComparer.Ordinal)
    .ToList();
List<string> words = [.. args];
using var bench = new Bench(
    python: Take("--python"),
    tool: Take("--tool"),
    release: Take("--release"),
    keep: Take("--keep")
)
{
    Objects = int.TryParse(Take("--objects"), out var objects) ? objects : 10_000,
    Seed = int.TryParse(Take("--seed"), out var seed) ? seed : 1,
    Rows = Take("--rows")?.Split(',') ?? [],
    Magnitude = Take("--magnitude") ?? "24",
};
if (words.Find(word => !sections.Exists(section => section.Name == word)) is { } unknown)
{
    Console.Error.WriteLine(
        $"There is no section '{unknown}'. The sections are: {string.Join(' ', sections.Select(section => section.Name))}"
    );
    return 2;
}

Console.WriteLine($"{Bench.Processor}, {Environment.ProcessorCount} cores, .NET {Environment.Version}");
foreach (var section in sections.Where(section => words.Count == 0 || words.Contains(section.Name)))
{
    Console.WriteLine($"\n## {section.Name}");
    if (section.NeedsShared && !Directory.Exists(Bench.Shared("data")))
    {
        Console.WriteLine("Skipped: it needs the data in ../shared.");
        continue;
    }

    section.Run(bench);
}

return 0;

string? Take(string option)
{
    var place = words.IndexOf(option);
    if (place < 0 || place == words.Count - 1)
    {
        return null;
    }

    var value = words[place + 1];
    words.RemoveRange(place, 2);
    return option != "--rows" && Path.Exists(value) ? Path.GetFullPath(value) : value;
}
