namespace Grizli.Functional.Pipeline;

/// <summary>Which objects get files of their own. With any choice but <see cref="All"/>, every fit goes into a few packed files.</summary>
public enum ProductSet
{
    /// <summary>No object.</summary>
    None,

    /// <summary>The objects whose fits have no warning.</summary>
    Secure,

    /// <summary>Every object.</summary>
    All,
}
