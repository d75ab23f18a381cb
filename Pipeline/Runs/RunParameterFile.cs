using Grizli.Functional.Formats;

namespace Grizli.Functional.Pipeline.Runs;

/// <summary>A field's parameter file, ours or Python grizli's.</summary>
internal static class RunParameterFile
{
    public const string Name = "grizli.yml";

    /// <summary>By section, the keys of Python grizli's files that have no effect here.</summary>
    private static readonly ILookup<string, string> Ignored = Lines("ignored.txt")
        .Select(line => line.Split(':'))
        .SelectMany(parts =>
            parts[1].Split(' ', StringSplitOptions.RemoveEmptyEntries).Select(key => (Section: parts[0], key))
        )
        .ToLookup(entry => entry.Section, entry => entry.key);

    /// <summary>
    /// The lines of a default parameter file, with some method of fitting. Each setting has its comment.
    /// </summary>
    public static IEnumerable<string> Defaults(FitMethod method)
    {
        yield return "# The parameters of grizli run, with their defaults. Any may be left out.";
        yield return "# Without fit_args.method, a run uses grizli, which is Python grizli's method.";
        yield return "# A path starts from this file's folder. After a change, the next run redoes only what depends on it.";
        var (usual, open) = (new RunParameters(), Array.Empty<string>());
        usual = usual with { Fit = usual.Fit with { Redshift = usual.Fit.Redshift with { Method = method } } };
        foreach (var setting in SettingTable.All)
        {
            var way = setting.Key.Split('.');
            var shared = way[..^1].Zip(open).TakeWhile(pair => pair.First == pair.Second).Count();
            if (shared == 0 && (open.Length > 0 || way.Length > 1 || setting == SettingTable.All[0]))
            {
                yield return "";
            }

            for (var depth = shared; depth < way.Length - 1; depth++)
            {
                yield return $"{new string(' ', 2 * depth)}{way[depth]}:";
            }

            open = way[..^1];
            yield return $"{$"{new string(' ', 2 * open.Length)}{way[^1]}: {setting.TextOf(usual)}", -36} # {setting.Help}";
        }
    }

    /// <summary>Reads the parameters, and lists the keys that were ignored.</summary>
    /// <exception cref="InputException">A key is unknown or repeated, or a value is not of its kind.</exception>
    public static (RunParameters Parameters, IReadOnlyList<string> Ignored) Read(string path)
    {
        var (parameters, ignored, seen) = (new RunParameters(), new List<string>(), new HashSet<string>());
        HashSet<string> withValues = [];
        void Take(string section, Parameter[] keys)
        {
            var prefix = section == "" ? "" : section + ".";
            string[] names =
            [
                .. SettingTable
                    .All.Where(setting => setting.Key.StartsWith(prefix, StringComparison.Ordinal))
                    .Select(setting => setting.Key[prefix.Length..].Split('.')[0])
                    .Distinct(),
            ];
            foreach (var given in keys)
            {
                // Python grizli's gris_ref_filters may list any grism, so no key in that section is an error.
                var name = Identify(
                    given,
                    names,
                    section == ReferenceSettings.Section ? [given.Key] : Ignored[section]
                );
                var key = prefix + name;
                if (!seen.Add(key))
                {
                    throw given.Fault($"{key} is given twice");
                }

                var setting = SettingTable.All.FirstOrDefault(setting => setting.Key == key);
                if (!names.Contains(name))
                {
                    ignored.Add(key);
                }
                else if (given.IsNull)
                {
                    parameters =
                        key == "visit_prep_args.imaging_bkg_params"
                            ? parameters with
                            {
                                Prep = parameters.Prep with { ImagingBkgParams = null },
                            }
                            : parameters;
                }
                else if (setting is null)
                {
                    Take(key, given.Section);
                }
                else
                {
                    var value = new GivenValue(given.Key, given.Texts)
                    {
                        Source = given,
                        Ignore = item => ignored.Add($"{key}[{item}]"),
                    };
                    parameters = setting.Apply(parameters, value);
                    withValues.Add(key);
                    if (withValues.IsSupersetOf([FitRows.FixedRedshift.Key, FitRows.RedshiftRange.Key]))
                    {
                        throw given.Fault(FitRows.RangeConflict(row => row.Key));
                    }
                }
            }
        }

        Take("", ParameterFile.Read(path));
        return (parameters with { NamesMethod = withValues.Contains(FitRows.Method.Key) }, ignored);
    }

    /// <summary>
    /// Resolves a key to its known name. A key in the wrong section is a likelier slip than a typo, so is checked
    /// first.
    /// </summary>
    private static string Identify(Parameter given, string[] names, IEnumerable<string> ignored)
    {
        bool IsIt(string name) => ParameterFile.Plain(name) == ParameterFile.Plain(given.Key);
        string[] homes = [.. SettingTable.All.Select(setting => setting.Key).Where(key => IsIt(key.Split('.')[^1]))];
        if (names.Concat(ignored).FirstOrDefault(IsIt) is { } known)
        {
            return known;
        }

        if (homes.Length > 0)
        {
            throw given.Fault(
                $"there is no parameter '{given.Key}' in this section: did you mean {string.Join(" or ", homes)}?"
            );
        }

        return given.Among(ParameterFile.Nearest(given.Key, ignored) is null ? names : [.. names, .. ignored]);
    }

    private static string[] Lines(string resource)
    {
        using var reader = new StreamReader(typeof(RunParameterFile).Assembly.GetManifestResourceStream(resource)!);
        return reader.ReadToEnd().Split('\n', StringSplitOptions.RemoveEmptyEntries | StringSplitOptions.TrimEntries);
    }
}
