namespace Grizli.Functional.Formats.Tables;

/// <summary>Counts the values that a file's short cells are filled with, so that a few bytes cannot fill the memory.</summary>
/// <param name="bytes">The length of the file.</param>
internal sealed class PaddingBudget(long bytes)
{
    private long spent;

    /// <exception cref="FormatException">The file's padding exceeds the budget.</exception>
    public void Spend(long values)
    {
        if ((spent += values) > Limits.ImpliedValues(bytes))
        {
            throw new FormatException($"the empty cells stand for {spent} values, far more than the file holds");
        }
    }
}
