namespace Grizli.Functional.Formats.Tables;

/// <summary>Which rows a join keeps when they have no partner. The partner's cells are then masked.</summary>
public enum JoinKind
{
    /// <summary>None.</summary>
    Inner,

    /// <summary>Those of the first table.</summary>
    Left,

    /// <summary>Those of the second table.</summary>
    Right,

    /// <summary>Those of both.</summary>
    Outer,
}
