using Grizli.Functional.Core;
using Grizli.Functional.Formats.Fits;

namespace Grizli.Functional;

/// <summary>Puts Roman's detectors where the optical model has them.</summary>
internal static class FocalPlane
{
    /// <summary>
    /// A camera for each detector of a visit, with the configuration of that detector. The visit aims at the middle of
    /// them. A camera without <see cref="Camera.Detectors"/> is returned as it is.
    /// </summary>
    public static (Camera Camera, GrismConf? Configuration)[] Of(
        Camera camera,
        SimulatedVisit visit,
        Calibration calibration
    )
    {
        if (camera.Detectors.Count == 0)
        {
            return [(camera, visit.Configuration)];
        }

        CheckDetectors(camera);
        var path = ModelPath(camera, visit, calibration);
        GrismConf[] configurations =
        [
            .. camera.Detectors.Select(number => GrismConf.LoadForDetector(path, number, calibration)),
        ];
        var chips = Array.ConvertAll(configurations, one => ConfigurationModule.opticalModel(one.Inner).Value.Chip);
        var places = OpticalModel.places(chips);
        Camera Placed(int i) =>
            camera with
            {
                Cards = [.. new FitsHeader(camera.Cards).With("DETECTOR", chips[i].DetectorName)],
                DetectorNumber = camera.Detectors[i],
                Place = places[i],
                Flaws = CameraFlaws.Roman,
            };
        return [.. configurations.Select((configuration, i) => (Placed(i), (GrismConf?)configuration))];
    }

    private static void CheckDetectors(Camera camera)
    {
        if (camera.Name != Camera.Roman.Name)
        {
            throw new ArgumentException($"only the camera roman has detectors to choose, and {camera.Name} has none");
        }

        var count = Formats.Instruments.Known.RomanWfi.Spec.Detectors.Length;
        if (
            camera.Detectors.Any(number => number < 1 || number > count)
            || camera.Detectors.CountBy(n => n).Any(n => n.Value > 1)
        )
        {
            throw new ArgumentException(
                $"Roman's detectors are 1 to {count}, each named once, not {string.Join(' ', camera.Detectors)}"
            );
        }
    }

    private static string ModelPath(Camera camera, SimulatedVisit visit, Calibration calibration)
    {
        var grism = camera.Grism(visit.Grism).Name;
        var mode = ObservingMode.Parse(camera.Instrument, grism, camera.Detector).InScienceFrame();
        var given = visit.Configuration ?? GrismConf.ForMode(calibration, mode);
        var path = given.Inner.Name;
        if (ConfigurationModule.opticalModel(given.Inner) is null)
        {
            throw new ArgumentException($"{path}: only Roman's optical model tells where its detectors lie");
        }

        var described = calibration.Configuration(path, camera.Detector).Mode?.Grism;
        return described == grism
            ? path
            : throw new ArgumentException($"{path}: it is the model of the {described}, but the visit has the {grism}");
    }
}
