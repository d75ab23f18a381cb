using System.Diagnostics;
using Grizli.Functional.Formats.Instruments;

namespace Grizli.Functional.Pipeline.Prep;

/// <summary>Takes one exposure through the calibration steps that its instrument lists.</summary>
internal static class ExposureCalibration
{
    public static void Run(PrepExposure exposure, PrepOptions options, StepLog log)
    {
        foreach (var step in exposure.Mode.Spec.CalibrationSteps)
        {
            Action run = step switch
            {
                CalibrationStep.IdcDistortion => () => HubbleSteps.Distort(exposure),
                CalibrationStep.ExtraBadPixels => () => HubbleSteps.FlagBadPixels(exposure),
                CalibrationStep.Persistence => () =>
                    HubbleSteps.MaskPersistence(exposure, options.PersistenceArgs, log),
                CalibrationStep.GreyFlat => () => HubbleSteps.ApplyGreyFlat(exposure),
                CalibrationStep.ExposureTime => () => exposure.Note("EXPTIME", exposure.Info.Seconds, "seconds"),
                CalibrationStep.JwstDistortion => () => JwstSteps.Distort(exposure, log.Context.Calibration),
                CalibrationStep.JwstFlat => () => JwstFlat.Apply(exposure, options, log),
                CalibrationStep.JwstPhotometry => () => JwstSteps.NotePhotometry(exposure),
                CalibrationStep.JwstArtefacts => () => JwstArtefacts.Flag(exposure, options),
                CalibrationStep.JwstPointing => () => JwstArtefacts.CheckPointing(exposure),
                CalibrationStep.NircamEdge => () => JwstArtefacts.FlagEdge(exposure, options),
                CalibrationStep.NircamWisps => () => JwstArtefacts.SubtractWisps(exposure, options, log),
                CalibrationStep.RomanGain => () => RomanSteps.ApplyGain(exposure, log),
                CalibrationStep.RomanFlat => () => RomanSteps.CheckFlat(exposure),
                _ => throw new UnreachableException($"the step {step} has no code"),
            };
            run();
        }
    }
}
