using System.Text.RegularExpressions;
using Grizli.Functional.Pipeline;
using Xunit.Abstractions;

namespace Grizli.Functional.Tests.Facade;

/// <summary><c>docs/coming-from-grizli.md</c>, against the libraries and against Python grizli's documentation.</summary>
public partial class MappingTests(ITestOutputHelper output)
{
    private const string Head = "| Python | Here | Parameters and results | Left out |\n|---|---|---|---|\n";

    [Fact]
    public void EveryNameHere_IsPublic() => AssertNone(Unknown(MappingPage.Published));

    [Fact]
    public void EveryNameLeftOut_HasOneReason_AndEveryReasonIsNeeded()
    {
        var page = MappingPage.Published;
        var wanting = page
            .Members.SelectMany(row => row.NeedingReasons.Select(name => (Row: row, Name: name)))
            .ToArray();
        AssertNone(
            wanting
                .Where(left => page.Reasons.Count(reason => reason.Explains(left.Row, left.Name)) != 1)
                .Select(left => $"{left.Name} of {left.Row.Python[0]}")
        );
        AssertNone(
            page.Reasons.SelectMany(reason =>
                reason.Names.Where(name => !wanting.Any(left => left.Name == name && reason.Explains(left.Row, name)))
            )
        );
        AssertNone(
            page.Members.SelectMany(row =>
                row.Named.CountBy(name => name)
                    .Where(name => name.Value > 1)
                    .Select(name => $"{name.Key} twice in {row.Python[0]}")
            )
        );
        AssertNone(page.IdleKeys.Where(IsKey));
    }

    [FactWith(Needs.Shared)]
    public void EveryDocumentedName_IsUnderItsClassAndMember()
    {
        var (page, files) = (MappingPage.Published, Directory.GetFiles(Repository.Shared("seeds"), "*.txt"));
        Assert.All(files, file => Assert.NotEmpty(PythonReference.Read(file)));
        PythonName[] names = [.. files.SelectMany(PythonReference.Read).Distinct()];
        PythonName[] awkward =
        [
            new("GrismDisperser", "sly_parent"),
            new("ImageData", "APZP"),
            new("GroupFLT", "Ngrism"),
            new("GrismFLT", "transform_JWST_WFSS"),
            new("GroupFLT", "refine_list", "wave"),
            new("MultiBeam", "fit_stars", "zoom"),
            new("GTable", "GTable", "kwargs"),
            new("The pipeline", "auto_script.drizzle_overlaps", "min_nexp"),
            new("aXe's tasks", "drzprep", "back"),
        ];
        AssertNone(awkward.Except(names).Select(name => $"{name} is not parsed"));

        MemberRow? RowOf(PythonName name) =>
            page.Members.SingleOrDefault(row => row.Section == name.Section && row.Python.Contains(name.Member));
        AssertNone(
            names
                .Where(name =>
                    RowOf(name) is not { } row || (name.Parameter is not null && !row.Named.Contains(name.Parameter))
                )
                .Select(name => name.ToString())
        );
        foreach (var kind in names.GroupBy(name => name.Parameter is null ? "members" : "parameters"))
        {
            output.WriteLine(
                $"{kind.Count()} {kind.Key}, of which {kind.Count(name => RowOf(name)!.NeedingReasons.Contains(name.Parameter ?? name.Member))} are left out"
            );
        }
    }

    [Theory]
    [InlineData("`GrismDisperser.Absent` | ")]
    [InlineData("`GrismDisperser.Inner` | ")]
    [InlineData("`FieldLoader` | ")]
    [InlineData("`GTable.ShowBeams` | ")]
    [InlineData("`GTable.Write` | `a` → `rows`")]
    [InlineData("`GTable.Read` | `a` → `this`")]
    [InlineData("`GTable.Read` | `a` → `GTable.Write(rows)`")]
    [InlineData("`RunStage.Fit` | `a` → `fit_args.absent`")]
    public void WrongName_IsFound(string cells) => Assert.NotEmpty(Unknown(new($"{Head}| `a` | {cells} | |")));

    [Theory]
    [InlineData(Head + "| `a` | `GTable` | |")]
    [InlineData(Head + "| `a` | The constructor | | |")]
    [InlineData(Head + "| `a` | `GTable` | `b`, `columns` | |")]
    [InlineData("| Python | Here |\n|---|---|\n| `a` | `GTable` |")]
    public void LooseRow_IsRefused(string text) => Assert.Throws<FormatException>(() => new MappingPage(text));

    private static void AssertNone(IEnumerable<string> faults) => Assert.True(!faults.Any(), string.Join('\n', faults));

    private static bool IsKey(string name) =>
        SettingTable.All.Any(setting => $"{setting.Key}.".StartsWith($"{name}.", StringComparison.Ordinal));

    private static IEnumerable<string> Unknown(MappingPage page)
    {
        bool Stands(MemberRow row, string name) =>
            char.IsUpper(name[0])
                ? PublicNames.Find(name).Length > 0
                : row.Here.SelectMany(PublicNames.Find).Any(member => PublicNames.Takes(member, name))
                    || (row.Section is "The pipeline" && IsKey(name));
        var inRows = page.Members.SelectMany(row =>
            row.Parameters.SelectMany(names => names.Here)
                .Where(name => !Stands(row, name))
                .Select(name => $"{name} of {row.Python[0]}")
        );
        var elsewhere = page
            .Members.SelectMany(row => row.Here)
            .Concat(MappingPage.Quoted(page.Text).Where(name => TypeAndMember().IsMatch(name)));
        return inRows.Concat(elsewhere.Where(name => PublicNames.Find(name).Length == 0)).Distinct();
    }

    // The page's own explanation writes Type.Member.
    [GeneratedRegex(@"^(?!Type\.|Grizli\.)[A-Z]\w+\.[A-Z]\w*$")]
    private static partial Regex TypeAndMember();
}
