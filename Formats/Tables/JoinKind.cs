namespace Grizli.Functional.Formats.Tables;

/// <summary>Which rows a join keeps when they have no partner. The partner's cells are then masked.</summary>
public enum JoinKind
{
    /// <summary>Keeps no unmatched rows.</summary>
    Inner,

    /// <summary>Keeps the unmatched rows of the first table.</summary>
    Left,

    /// <summary>Keeps the unmatched rows of the second table.</summary>
    Right,

    /// <summary>Keeps the unmatched rows of both tables.</summary>
    Outer,
}
