using Grizli.Functional.Formats.Fits;

namespace Grizli.Functional.Pipeline;

/// <summary>
/// The step of a run whose fingerprint includes a setting, and which is therefore redone when the setting changes.
/// </summary>
internal enum SettingGroup
{
    /// <summary>
    /// In no fingerprint: the setting chooses the steps, or their inputs, which have fingerprints of their own.
    /// </summary>
    None,

    /// <summary>Part of the calibration, and so of every step that reads calibration files.</summary>
    Calibration,
    Preprocess,
    Align,
    Mosaic,
    Catalog,
    Psf,
    FieldPicture,
    Thumbnails,
    Model,
    Extract,
    Fit,
}

/// <summary>One row of the table of settings: its names, its kind of value and its help.</summary>
/// <param name="Key">The setting's key in <c>grizli.yml</c>, prefixed by its sections and joined with dots.</param>
/// <param name="Kind">How its value is read and written.</param>
/// <param name="Help">The setting's comment in <c>grizli.yml</c>.</param>
/// <param name="Group">What has to be redone when it changes.</param>
internal abstract record Setting(string Key, ValueKind Kind, string Help, SettingGroup Group)
{
    /// <summary>The setting's command-line option. Without the dashes, it is the key for <c>fit --params</c>.</summary>
    public string? Flag { get; init; }

    /// <summary>The help of the flag, where <see cref="Help"/> would not do.</summary>
    public string? FlagHelp { get; init; }

    /// <summary>Python grizli's name for the setting, which <c>fit --params</c> knows too.</summary>
    public string? Alias { get; init; }

    /// <summary>The keyword under which the primary header of each product records the value as it was given.</summary>
    public string? Card { get; init; }

    /// <summary>
    /// The keyword under which the library itself records the value that a fit used, whoever called it.
    /// </summary>
    public string? LibraryCard { get; init; }

    /// <summary>
    /// Whether the key came after release 0.2.0. The setting is then part of a fingerprint only when it is not at its
    /// default, so that work which was finished without it stays up to date.
    /// </summary>
    public bool IsNew { get; init; }
}

/// <summary>A setting with a getter and a setter for its value in a record of options.</summary>
internal sealed record Setting<TOwner> : Setting
{
    private readonly Func<TOwner, object?> get;
    private readonly Func<TOwner, GivenValue, TOwner> set;

    public Setting(
        string key,
        ValueKind kind,
        string help,
        SettingGroup group,
        Func<TOwner, object?> get,
        Func<TOwner, GivenValue, TOwner> set
    )
        : base(key, kind, help, group) => (this.get, this.set) = (get, set);

    /// <summary>Copies a setting, with accessors for another record of options.</summary>
    public Setting(Setting row, Func<TOwner, object?> get, Func<TOwner, GivenValue, TOwner> set)
        : base(row) => (this.get, this.set) = (get, set);

    public object? ValueOf(TOwner owner) => get(owner);

    /// <summary>The value as YAML has it.</summary>
    public string TextOf(TOwner owner) => ValueKind.Yaml(get(owner));

    public bool Differs(TOwner owner, TOwner other) => TextOf(owner) != TextOf(other);

    /// <summary>Returns the options with this setting's value taken from a flag, a file or a header.</summary>
    public TOwner Apply(TOwner owner, GivenValue given) => set(owner, given);

    /// <summary>
    /// The card that <see cref="Setting.Card"/> names. A setting with no value has an empty text there.
    /// </summary>
    public FitsCard CardOf(TOwner owner)
    {
        var value = get(owner);
        return new(Card!, value is bool or int or double ? value : string.Join(',', ValueKind.Texts(value)), Flag);
    }

    /// <summary>What the setting adds to a fingerprint. Null for a new setting that is at its default.</summary>
    /// <param name="owner">The options in use.</param>
    /// <param name="defaults">The default options.</param>
    /// <param name="digest">Gives a file's fingerprint, which is used in place of its path.</param>
    public string? FingerprintOf(TOwner owner, TOwner defaults, Func<string, string> digest)
    {
        if (IsNew && !Differs(owner, defaults))
        {
            return null;
        }

        return $"{Key} {(get(owner) is string path && Kind.IsPath(path) ? digest(Path.GetFullPath(path)) : TextOf(owner))}";
    }
}
