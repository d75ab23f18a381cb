using Grizli.Functional.Core;
using Grizli.Functional.Figures;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Instruments;
using Grizli.Functional.Pipeline.Archives;
using static System.FormattableString;

namespace Grizli.Functional.Pipeline.Prep;

/// <summary>Takes the sky out of a grism visit.</summary>
internal static class GrismSky
{
    public static void Subtract(Visit visit, PrepExposure[] exposures, PrepOptions options, StepLog log)
    {
        for (var c = 0; c < exposures[0].Chips.Length; c++)
        {
            Fit(visit, exposures, c, options, log);
        }

        log.Each(exposures, exposure => JwstSteps.Destripe(exposure, options));
        if (options.ColumnAverage && exposures[0].Mode.Spec.SubtractsColumnAverage)
        {
            var profiles = log.Map(exposures, exposure => SubtractColumns(exposure, log));
            log.Draw($"{visit.Name}_column.png", () =>
                PrepFigures.Columns(
                    visit.Name,
                    exposures[0].Smear,
                    exposures[0].Mode.Telescope.CountsInDn ? "DN/s" : "e⁻/s",
                    [.. exposures.Select(exposure => FieldLayout.Stem(exposure.Info.Path))],
                    profiles
                )
            );
        }
    }

    private static void Fit(Visit visit, PrepExposure[] exposures, int c, PrepOptions options, StepLog log)
    {
        var first = exposures[0];
        var (masters, wanted) = Masters(first, c, log);
        if (masters.Length == 0 && !first.Mode.Spec.HasMasterSkies)
        {
            log.Each(exposures, exposure =>
                exposure.Note(c, "SKYLEVEL", SubtractSmooth(exposure, c), Preprocess.SkyComment)
            );
            return;
        }

        (string Name, SkyImage Image)[] parts =
            masters.Length > 1 ? masters : [.. masters, ("constant", new(MasterSky.even(first.Chips[c]), false))];
        var (chips, scales) = Interop.WithFileErrors(first.Info.Path, () =>
            MasterSky.subtract(
                log.Context.Work,
                options.SkyIter,
                options.IterAtol,
                first.Smear,
                [.. parts.Select(part => part.Image)],
                [.. exposures.Select(exposure => exposure.Chips[c])]
            )
        );
        log.Each(exposures.Index(), item =>
        {
            var (e, exposure) = item;
            exposure.Chips[c] = chips[e];
            exposure.Note(Invariant($"GSKYN{c + 1}"), parts.Length, "number of sky images");
            foreach (var (k, part) in parts.Index())
            {
                exposure.Note(Invariant($"GSKY{c + 1}{k + 1:00}"), scales[e][k], "scale of a sky image, counts/s");
                exposure.Note(Invariant($"GSKY{c + 1}{k + 1:00}F"), part.Name, "that image");
            }

            if (masters.Length == 0)
            {
                SubtractSmooth(exposure, c);
                exposure.Warn($"master sky skipped: {wanted} is missing; a smooth sky is subtracted instead", wanted);
            }
        });
        log.Text(
            Invariant($"{visit.Name}_{c + 1}_sky_background.info"),
            [
                $"# file {string.Join(' ', parts.Select((_, k) => Invariant($"c{k + 1}")))}",
                $"# {visit.Name}",
                .. parts.Select((part, k) => Invariant($"# bg{k + 1}: {part.Name}")),
                .. exposures.Select(
                    (exposure, e) =>
                        exposure.Info.Name + string.Concat(scales[e].Select(scale => Invariant($" {scale, 9:F4}")))
                ),
            ]
        );
    }

    /// <summary>Takes a smooth sky out of a chip, and returns its mean.</summary>
    private static double SubtractSmooth(PrepExposure exposure, int c)
    {
        var chip = exposure.Chips[c];
        (exposure.Chips[c], var level) = SkyLevel.smooth(SkyLevel.grismCells(chip.Wcs), exposure.Smear, chip);
        return level;
    }

    /// <summary>
    /// The master sky images that are available, and the name of the missing file to report if there are none.
    /// </summary>
    private static ((string Name, SkyImage Image)[] Found, string Wanted) Masters(
        PrepExposure exposure,
        int c,
        StepLog log
    )
    {
        string? Conf(string name) => log.Seek(Path.Combine(log.Context.Calibration.Root, "CONF", name));

        // A single master sky is flat-fielded like the archive's files, so it needs the flat applied to the exposures
        // here.
        (string, SkyImage)[] Whole(string? path, Grid<float>? flat) =>
            path is null
                ? []
                : Interop.WithFileErrors<(string, SkyImage)[]>(path, () =>
                    [
                        (
                            Path.GetFileName(path),
                            new(
                                MasterSky.normalise(
                                    flat is null
                                        ? exposure.Under<float>(c, path)
                                        : ChipImageModule.divide(flat, exposure.Under<float>(c, path))
                                ),
                                false
                            )
                        ),
                    ]
                );
        if (exposure.Mode.Telescope.UsesJwstReferences)
        {
            var path = exposure.Reference(Crds.Background, null) ?? exposure.Reference("wfssbkg", null);
            return (Whole(path, path is null ? null : JwstFlat.Within(exposure, path)), "the CRDS background file");
        }

        var grism = exposure.Mode.GrismSpec ?? new GrismSpec(exposure.Mode.Grism!);
        var grey = grism.IsSkyImageFlattened ? null : HubbleSteps.GreyFlat(exposure, warns: false)?.Invoke(c);
        var parts = grism.SkyComponents;
        var whole = grism.SkyImage(exposure.Headers[c].GetInteger("CCDCHIP") ?? 1, c + 1);
        var (paths, single) = (Array.ConvertAll(parts, Conf), Conf(whole));

        // The separate sky components are made for exposures that have the grey flat applied.
        return paths.Length > 0 && !paths.Contains(null) && (grey is not null || single is null)
            ? (
                [
                    .. parts.Select(
                        (name, k) => (name, new SkyImage(MasterSky.finite(exposure.Under<float>(c, paths[k]!)), k == 0))
                    ),
                ],
                ""
            )
            : (Whole(single, grey), $"CONF/{parts.FirstOrDefault(name => Conf(name) is null) ?? whole}");
    }

    private static ColumnProfile SubtractColumns(PrepExposure exposure, StepLog log)
    {
        List<ColumnProfile> profiles = [];
        exposure.Change(
            (chip, _) =>
            {
                var (even, found) = MasterSky.subtractColumns(exposure.Smear, chip);
                profiles.Add(found);
                return even;
            }
        );
        exposure.Note("GSKYCOL", true, "the column average is subtracted");
        log.Text(
            $"{FieldLayout.Stem(exposure.Info.Path)}_column.dat",
            [
                "# column obs_resid ok resid uncertainty",
                .. profiles.SelectMany(profile =>
                    profile.Measured.Select(
                        (mean, x) =>
                            Invariant(
                                $"{x} {mean:F5} {(double.IsFinite(mean) ? 1 : 0)} {profile.Smooth[x]:F5} {profile.Error[x]:F5}"
                            )
                    )
                ),
            ]
        );
        return profiles[0];
    }
}
