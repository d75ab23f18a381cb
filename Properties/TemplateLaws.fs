module internal Properties.TemplateLaws

open Expecto
open FsCheck.FSharp
open Grizli.Functional.Core

let private flux (spectrum: Spectrum) =
    Dense.integral spectrum (spectrum.First, spectrum.Last)

let private splines =
    gen {
        let! low, width = Gen.zip (Gen.choose (3000, 9000)) (Gen.choose (500, 6000))
        let! degree, spans, logarithmic = Gen.zip3 (Gen.choose (0, 4)) (Gen.choose (1, 25)) either
        return degree + spans, Bases.splines (float low) (float (low + width)) degree (degree + spans) logarithmic
    }

let tests =
    testList
        "templates"
        [
          // Each spline is cut below 1e-4 of its peak, and at most two tails are cut at one wavelength.
          lawOver 50 "splines are not negative, and sum to 1" splines (fun (count, members) ->
              Expect.hasLength members count "the number of splines"
              Expect.all members (fun spline -> Array.min spline.Spectrum.FluxValue >= 0.0) "not negative"

              (Spectrum.sum (members |> Array.map _.Spectrum)).FluxValue
              |> Array.iter (near 2e-4 1.0))

          law
              "steps sum to 1"
              (Gen.zip (Samples.ascending 9 8000.0 17000.0) (Samples.ascending 30 8000.0 17000.0))
              (fun (edges, bins) ->
                  Bases.steps "step" edges
                  |> Array.map (fun step -> Spectrum.means bins step.Spectrum)
                  |> Array.transpose
                  |> Array.iter (Array.sum >> near 1e-12 1.0))

          lawOver
              10
              "every line has unit flux at any width and redshift"
              (Gen.zip (between 30.0 10000.0) (between 0.0 12.0))
              (fun (fwhm, z) ->
                  for entry in LineTable.all do
                      near 1e-10 1.0 (flux (Template.observed None z (Lines.template fwhm entry))))

          law "a line falls to half at half of its FWHM" (between 30.0 10000.0) (fun fwhm ->
              let at (speed: float) =
                  Spectrum.valueAt (Lines.named fwhm "Ha").Spectrum (6564.61 * (1.0 + speed / 299792.458))

              near 1e-3 0.5 (at (0.5 * fwhm) / at 0.0)
              near 1e-3 0.5 (at (-0.5 * fwhm) / at 0.0)) ]
