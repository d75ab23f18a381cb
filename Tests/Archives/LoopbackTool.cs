namespace Grizli.Functional.Tests.Archives;

/// <summary>Runs the tool with every service on a <see cref="Loopback"/>.</summary>
public static class LoopbackTool
{
    public static Outcome Grizli(this Loopback server, params string[] arguments) => server.Grizli([], arguments);

    public static Outcome Grizli(
        this Loopback server,
        Dictionary<string, string?> environment,
        params string[] arguments
    ) => Outside.Grizli(environment.UnionBy(server.Variables, pair => pair.Key).ToDictionary(), arguments);
}
