namespace Grizli.Functional.Pipeline;

/// <summary>A record of options nested in a larger one. Makes the settings for that record's members.</summary>
/// <param name="group">The fingerprint group of the section's settings.</param>
/// <param name="getPart">Finds the record in its owner.</param>
/// <param name="setPart">Replaces the record in its owner.</param>
internal sealed class SettingSection<TOwner, TPart>(
    SettingGroup group,
    Func<TOwner, TPart> getPart,
    Func<TOwner, TPart, TOwner> setPart
)
{
    /// <summary>The section for a record nested in this one.</summary>
    public SettingSection<TOwner, TInner> Inner<TInner>(Func<TPart, TInner> get, Func<TPart, TInner, TPart> set) =>
        new(group, owner => get(getPart(owner)), (owner, inner) => setPart(owner, set(getPart(owner), inner)));

    /// <summary>
    /// A row for a number, a switch, a choice or a pair. A member may be null, but is never set to null.
    /// </summary>
    public Setting<TOwner> Row<T>(
        string key,
        ValueKind<T> kind,
        Func<TPart, T?> get,
        Func<TPart, T, TPart> set,
        string help
    )
        where T : struct => Make(key, kind, part => get(part), set, help);

    /// <summary>A row for a text, a path or a list.</summary>
    public Setting<TOwner> Row<T>(
        string key,
        ValueKind<T> kind,
        Func<TPart, T?> get,
        Func<TPart, T, TPart> set,
        string help
    )
        where T : class => Make(key, kind, get, set, help);

    /// <summary>Lifts a setting of the nested record to a setting of its owner.</summary>
    public Setting<TOwner> Include(Setting<TPart> row) =>
        new(
            row,
            owner => row.ValueOf(getPart(owner)),
            (owner, given) => setPart(owner, row.Apply(getPart(owner), given))
        );

    private Setting<TOwner> Make<T>(
        string key,
        ValueKind<T> kind,
        Func<TPart, object?> get,
        Func<TPart, T, TPart> set,
        string help
    ) =>
        new(
            key,
            kind,
            help,
            group,
            owner => get(getPart(owner)),
            (owner, given) => setPart(owner, set(getPart(owner), kind.Parse(given)))
        );
}
