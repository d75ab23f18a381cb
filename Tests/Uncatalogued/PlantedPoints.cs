using Grizli.Functional.Core;

namespace Grizli.Functional.Tests.Uncatalogued;

/// <summary>What came back of a planted point source: each measurement over the truth, and its miss over its error.</summary>
internal sealed record Recovered((double Ratio, double Pull) Continuum, (double Ratio, double Pull) Line);

/// <summary>Adds point sources to a field's grism exposures alone, as supernovae that the direct image does not show.</summary>
/// <param name="Wave">The wavelength of each one's line, which is fitted as Hα.</param>
/// <param name="LineFlux">That line's flux.</param>
/// <param name="Magnitude">Their continuum, which is flat in f_ν.</param>
internal sealed record PlantedPoints(double Wave, double LineFlux, double Magnitude)
{
    /// <summary>Whether they are seen through the effective PSF, and not through the simulator's.</summary>
    public bool UsesEffectivePsf { get; init; }

    private Spectrum Spectrum =>
        field ??= new(
            SpectrumModule.sum([
                PlantedLines.OneLine(Wave, LineFlux, 0).Inner,
                new Spectrum(Grid, Array.ConvertAll(Grid, wave => AbSystem.flux(wave, Magnitude))).Inner,
            ])
        );

    private static double[] Grid { get; } = [.. Enumerable.Range(20, 1200).Select(step => 50.0 * step)];

    /// <summary>
    /// Positions whose spectra lie whole on the first exposure, and at least 14 rows or a spectrum's length from each other:
    /// on blank sky, or within a pixel or so of the centres of resolved galaxies from magnitude 20.5 to 23.
    /// </summary>
    public static (double Ra, double Dec)[] Places(GroupFLT field, bool onGalaxies, int count, int seed)
    {
        var (random, exposure) = (new Random(seed), field.Members[0]);
        var (view, picture) = (exposure.Model.View, exposure.Direct.Value);
        var dx = PointingModule.lit(0.1, view, ConfigurationModule.first(view.Grism)).Dx;
        var galaxies = exposure
            .Model.Thumbnails.Where(source =>
                source.Entry.Mag is > 20.5 and < 23 && LineImageModule.ofThumbnail(source).Width > 1.8
            )
            .ToArray();
        random.Shuffle(galaxies);
        var candidates = onGalaxies
            ? galaxies.Select(galaxy => new PixelPoint(
                galaxy.At.X + (3 * random.NextDouble()) - 1.5,
                galaxy.At.Y + (3 * random.NextDouble()) - 1.5
            ))
            : Enumerable
                .Range(0, 100 * count)
                .Select(_ => new PixelPoint(
                    random.NextDouble() * view.Bounds.Columns,
                    random.NextDouble() * view.Bounds.Rows
                ))
                .Where(at => BlottedImageModule.idAt(picture, (int)at.Y, (int)at.X) == 0);
        List<PixelPoint> kept = [];
        foreach (
            var at in candidates.Where(at =>
                at.X + dx[0] > 10
                && at.X + dx[^1] < view.Bounds.Columns - 10
                && at.Y > 20
                && at.Y < view.Bounds.Rows - 20
            )
        )
        {
            if (kept.TrueForAll(other => Math.Abs(other.Y - at.Y) > 14 || Math.Abs(other.X - at.X) > dx.Length + 20))
            {
                kept.Add(at);
            }
        }

        return [.. kept.Take(count).Select(at => WcsModule.toSky(view.FrameWcs, at)).Select(sky => (sky.Ra, sky.Dec))];
    }

    /// <summary>The field with the sources and their photon noise, modelled anew so that its catalogued sources take their light.</summary>
    public GroupFLT Into(GroupFLT field, (double Ra, double Dec)[] places, int seed)
    {
        var random = new Random(seed);
        var members = field.Members.Select(member =>
        {
            var light = new float[member.Model.View.Bounds.Rows * member.Model.View.Bounds.Columns];
            Array.ForEach(places, place => Disperse(field, member, place, light));
            var exposure = Camera.Of(member.Chip.Identity)!.Gain * member.Chip.Identity.Seconds;
            var (frame, seedOfFrame) = (member.Pixels.Value, random.Next());
            var drawn = Injection
                .withPoissonNoise(exposure, new(seedOfFrame), new(frame.Rates.Rows, frame.Rates.Columns, light))
                .Cells;
            Grid<float> Image(IEnumerable<float> cells) => new(frame.Rates.Rows, frame.Rates.Columns, [.. cells]);
            var rates = Image(frame.Rates.Cells.Select((rate, cell) => rate + drawn[cell]));
            var errors = Image(
                frame.Errors.Cells.Select(
                    (error, cell) => error > 0 ? MathF.Sqrt((error * error) + (light[cell] / (float)exposure)) : 0
                )
            );
            return member
                .WithPixels(_ => FrameModule.clean(FrameModule.create(rates, errors, frame.Flags)))
                .WithModel(FrameModelModule.relight((_, _) => null!, member.Model));
        });
        return field.With(members).WithFullModel().RefineList();
    }

    /// <summary>The continuum as the extraction gives it, and the line as an ordinary fit of the beams does.</summary>
    public Recovered Measure(ForcedSpectrum source)
    {
        var band = source.Bands[0];
        var line = source
            .Beams.TemplateAtZ((Wave / 6564.61) - 1, 200)
            .Lines.GetValueOrDefault("Ha", new(0, double.PositiveInfinity));

        var truth = AbSystem.flux(band.Pivot, Magnitude);
        return new(
            (band.Continuum / truth, (band.Continuum - truth) / band.ContinuumError),
            (line.Flux / LineFlux, (line.Flux - LineFlux) / line.Error)
        );
    }

    private void Disperse(GroupFLT field, FieldExposure member, (double Ra, double Dec) place, float[] light)
    {
        var view = member.Model.View;
        if (!UsesEffectivePsf)
        {
            var source = Population.realiseAll(
                WorkModule.serial,
                1,
                new PopulationOptions().Rules,
                [],
                Camera.Of(view.Identity)!.Bands[0].Passband,
                [
                    new SimulatedSource(1, place.Ra, place.Dec)
                    {
                        IsStar = true,
                        Redshift = 0,
                        Spectrum = Spectrum,
                    }.SourceRequest,
                ]
            );
            ImageSimulation.disperseInPlace(
                WorkModule.serial,
                Camera.Of(view.Identity)!.DetectorModel,
                new(view.FrameWcs, view.Grism, 0, view.WheelAngle),
                source,
                light
            );
            return;
        }

        var picture = ForcedProfile.draw(
            new(0, 1, 1, 0),
            ForcedPsf.NewGaussians(0.1),
            view,
            WcsModule.toPixel(view.FrameWcs, new(place.Ra, place.Dec))
        );
        var thumbnail = ForcedProfile.toThumbnail(new(1, new(place.Ra, place.Dec), 20), 1, picture);
        var nothing = Microsoft.FSharp.Core.FuncConvert.FromFunc(
            (Window window) => new Grid<float>(window.Rows, window.Columns, new float[window.Rows * window.Columns])
        );
        if (
            ForcedBandModule.cut(Cutout.defaults, member.Model, member, nothing, thumbnail)?.Value.Disperser is
            { } optics
        )
        {
            var (centre, box) = (SourceModule.centre(optics.Source), DisperserModule.placement(optics));
            var star = new GrismDisperser(optics).WithEffectivePsf(
                field.Calibration,
                new() { Position = (centre.X, centre.Y) }
            );
            Core.Grid.addInPlace(
                box.Row - member.Model.Margin.Above,
                box.Column - member.Model.Margin.Beside,
                star.Disperse(Spectrum).Inner,
                light,
                view.Bounds.Columns
            );
        }
    }
}
