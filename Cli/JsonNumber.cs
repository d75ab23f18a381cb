namespace Grizli.Functional.Cli;

/// <summary>Numbers for JSON, which has no NaN and no infinity.</summary>
internal static class JsonNumber
{
    /// <summary>The value if it is finite, and otherwise null.</summary>
    public static double? Finite(double? value) => value is { } real && double.IsFinite(real) ? real : null;
}
