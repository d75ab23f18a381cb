using System.Diagnostics.CodeAnalysis;
using System.Text;

/// <summary>Makes the tool fail when it first prints. The runtime calls it, under this name, if DOTNET_STARTUP_HOOKS names this assembly.</summary>
[SuppressMessage("Design", "CA1050", Justification = "The runtime looks for it outside any namespace.")]
internal static class StartupHook
{
    /// <summary>On which thread: <c>main</c> or <c>other</c>.</summary>
    public const string Variable = "FAILING_THREAD";

    public static void Initialize() => Console.SetOut(new Failing());

    private sealed class Failing : TextWriter
    {
        public override Encoding Encoding => Encoding.UTF8;

        public override void Write(char value)
        {
            if (Environment.GetEnvironmentVariable(Variable) == "main")
            {
                Fail();
            }

            // Waiting gives up the console's lock, which standard error needs too.
            new Thread(Fail).Start();
            Monitor.Wait(Console.Out, TimeSpan.FromMinutes(1));
        }

        private static void Fail() => throw new InvalidOperationException("two\nlines");
    }
}
