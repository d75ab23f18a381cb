namespace Grizli.Functional.Formats.Tables;

/// <summary>The names of the two columns that hold a position on the sky.</summary>
/// <param name="Ra">Right ascension.</param>
/// <param name="Dec">Declination.</param>
public sealed record SkyColumns(string Ra, string Dec);
