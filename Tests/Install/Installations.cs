namespace Grizli.Functional.Tests.Install;

public enum Route
{
    Clone,
    PackedFolder,
}

/// <summary>One user clones and packs, as the tutorial says. Another gets only a copy of the packages. Packing is slow, so the tests share them.</summary>
public sealed class Installations : IDisposable
{
    private readonly Newcomer cloner = new();
    private readonly Newcomer colleague = new();
    private readonly Lazy<string> packages;
    private readonly Lazy<Newcomer> copied;

    public Installations() => (packages, copied) = (new(CloneAndInstall), new(CopyAndInstall));

    internal static Page Tutorial { get; } = new("docs/tutorial.md");

    internal static Page Guide { get; } = new("docs/install.md");

    /// <summary>The folder that <c>dotnet pack</c> filled.</summary>
    internal string Packages => packages.Value;

    public void Dispose()
    {
        cloner.Dispose();
        colleague.Dispose();
    }

    internal Newcomer By(Route route)
    {
        _ = Packages;
        return route == Route.Clone ? cloner : copied.Value;
    }

    /// <summary>Gives a user a copy of the packages, from which they install as the guide says.</summary>
    internal void InstallFromFolder(Newcomer user)
    {
        user.Run($"cp -r '{Packages}' packages");
        user.Run(Guide.Commands("The tool").Text);
        user.Run(Guide.Commands("The libraries").Text);
    }

    private Newcomer CopyAndInstall()
    {
        InstallFromFolder(colleague);
        return colleague;
    }

    // The origin is a commit of the checkout's files as they are now, so that work is tested before it is committed.
    private string CloneAndInstall()
    {
        cloner.Run(
            $"""
            git init --quiet origin
            git -C origin --work-tree='{Repository.Root}' add --all
            git -C origin -c user.name=test -c user.email= commit --quiet --message Snapshot
            git clone --quiet "file://$PWD/origin" clone
            """
        );
        cloner.Run(Tutorial.Commands("Install").Text, cloner.Folder("clone"));
        return cloner.Folder("clone/packages");
    }
}
