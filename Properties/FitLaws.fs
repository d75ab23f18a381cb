module internal Properties.FitLaws

open Expecto
open FsCheck.FSharp
open MathNet.Numerics.Integration
open Grizli.Functional.Core

let private equalsDense (solver: Solver) (scene: Scenes.Scene, uncertainties: Uncertainties, delta: float) =
    let rules =
        { TemplateFit.defaults with
            Solver = solver
            Uncertainties = uncertainties
            HuberDelta = delta }

    let fit, problem = Scenes.fast rules scene, Scenes.dense scene
    let x = DenseFit.solve (Scenes.bounds solver scene) problem

    let residuals, inData =
        DenseFit.residuals x problem, Array.map2 (*) (DenseFit.norms problem)

    let chi2 = DenseFit.huber (if delta > 0.0 then delta else infinity) residuals
    Expect.equal (Observation.degreesOfFreedom fit.Observations) problem.Dof "degrees of freedom"
    near (1e-8 * chi2) chi2 fit.Chi2
    nearAll 1e-7 (inData x) (inData (TemplateFit.parameters fit))
    nearAll 1e-7 residuals (TemplateFit.residuals fit)

    let expected =
        DenseFit.covariance (fun i -> uncertainties = Uncertainties.All || x[i] <> 0.0) problem

    let actual = TemplateFit.covariance fit

    expected
    |> Array2D.iteri (fun i j value -> near (1e-7 * sqrt expected[i, i] * sqrt expected[j, j]) value actual[i, j])

    Array.append (TemplateFit.backgroundErrors fit) fit.ErrorsValue
    |> Array.iteri (fun i error -> near (1e-7 * error) (sqrt expected[i, i]) error)

let private holdsWithoutBackgrounds (scene: Scenes.Scene) =
    let fit, problem =
        Scenes.fast
            { TemplateFit.defaults with
                FitBackground = false }
            scene,
        Scenes.dense scene

    let limits =
        Scenes.bounds Solver.Nnls scene
        |> Array.mapi (fun i limit ->
            if i < scene.Target.BeamsValue.Length then
                0.0, 0.0
            else
                limit)

    let chi2 =
        DenseFit.huber 4.0 (DenseFit.residuals (DenseFit.solve limits problem) problem)

    near (1e-8 * chi2) chi2 fit.Chi2

/// The same scene at about z = 9, where the medium cuts into the beams, against templates that are dimmed beforehand.
let private holdsBehindMedium (scene: Scenes.Scene) =
    let z = 5.0 * (1.0 + scene.Z) - 1.0

    let changed (change: Spectrum -> Spectrum) =
        Array.map (fun (template: Template) ->
            if template.Kind = ObservedFrame then
                template
            else
                { template with
                    SpectrumValue = change template.Spectrum })

    let distant = changed (Spectrum.redshift -0.8) scene.Templates
    let dimmed = changed (Spectrum.multiply (Igm.factor Samples.medium z)) distant
    let problem = Scenes.dense { scene with Templates = dimmed; Z = z }

    let chi2 =
        DenseFit.huber 4.0 (DenseFit.residuals (DenseFit.solve (Scenes.bounds Solver.Nnls scene) problem) problem)

    let data = Dataset.create Work.serial scene.Rules scene.Target

    near
        (1e-8 * chi2)
        chi2
        (TemplateFit.at TemplateFit.defaults (TemplateSet.create (Some Samples.medium) distant) data.Observations z)
            .Chi2

let private scan (threads: int) (scene: Scenes.Scene) =
    let work = { Work.serial with Threads = threads }

    (Dataset.create work scene.Rules scene.Target).Observations
    |> Scan.run
        work
        { Scan.defaults with
            Low = 0.7
            High = 1.3 }
        (TemplateSet.create None scene.Templates)

let private shuffled =
    gen {
        let! scene =
            Gen.oneof [ Scenes.scene; Scenes.sceneOf Scenes.collinearTemplates ]
            |> Gen.filter (fun scene -> scene.Target.BeamsValue.Length > 1)

        let! beams = Gen.shuffle scene.Target.BeamsValue |> Gen.filter ((<>) scene.Target.BeamsValue)

        return
            scene,
            { scene with
                Target =
                    { scene.Target with
                        BeamsValue = beams
                        Photometry = Array.rev scene.Target.Photometry } }
    }

let tests =
    testList
        "fits"
        [ let cases =
              Gen.zip3
                  Scenes.scene
                  (Gen.elements [ Uncertainties.All; Uncertainties.NonZero ])
                  (Gen.elements [ 4.0; 4.0; 1.0; 0.0 ])

          for solver in [ Solver.Nnls; Solver.Bounded; Solver.Lstsq ] do
              lawOver 30 $"the fast fit by {solver} equals the dense fit" cases (equalsDense solver)

          lawOver 15 "without backgrounds it equals the dense fit" Scenes.scene holdsWithoutBackgrounds
          lawOver 15 "behind the medium it equals the dense fit" Scenes.scene holdsBehindMedium

          lawOver 40 "a scan's χ² is that of every residual" cases (fun (scene, _, delta) ->
              let rules, set =
                  { TemplateFit.defaults with
                      HuberDelta = delta },
                  TemplateSet.create None scene.Templates

              let observations =
                  (Dataset.create Work.serial scene.Rules scene.Target).Observations

              let quick, plain =
                  ScanPoint.fitters rules set observations scene.Z (), TemplateFit.fitter rules set observations

              for step in [ 0.0; 1e-4; 1e-3; -0.01; 0.1 ] do
                  let expected = (plain (scene.Z + step)).Chi2
                  near (1e-9 * expected) expected (quick (scene.Z + step)).Chi2)

          lawOver 30 "the mask equals the pixel-by-pixel one" Scenes.scene (fun scene ->
              for beam in scene.Target.BeamsValue do
                  Expect.sequenceEqual
                      (Mask.apply scene.Rules beam).Cells
                      (Dense.fitted scene.Rules beam)
                      "fitted cells")

          law
              "a photometric point counts photons"
              (Gen.zip Samples.wideSpectrum (Samples.spectrum 40 11000.0 14000.0))
              (fun (spectrum, throughput) ->
                  let point =
                      Photometry.observation
                          { Filter = "any"
                            Throughput = throughput
                            Flux = 1.0
                            Error = 1.0 }

                  let photons (flux: float -> float) =
                      NewtonCotesTrapeziumRule.IntegrateComposite(
                          (fun wave -> wave * Spectrum.valueAt throughput wave * flux wave),
                          throughput.First,
                          throughput.Last,
                          4000
                      )

                  let expected = photons (Spectrum.valueAt spectrum) / photons (fun _ -> 1.0)

                  nearAll
                      1e-3
                      [| expected |]
                      (Observation.predict (Spectrum.means point.Response.Edges spectrum) point))

          lawOver 20 "the order of the beams changes nothing" shuffled (fun (scene, reordered) ->
              let first, second = scan 1 scene, scan 1 reordered
              identical first.RedshiftsValue second.RedshiftsValue
              Array.iter2 (fun chi2 -> near (1e-8 * chi2) chi2) first.Chi2Value second.Chi2Value
              Expect.equal second.DegreesOfFreedom first.DegreesOfFreedom "degrees of freedom")

          lawOver
              15
              "the number of threads changes no bit"
              (Gen.zip Scenes.scene (Gen.choose (2, 7)))
              (fun (scene, threads) ->
                  let numbers (result: Scan) =
                      Array.concat
                          [ result.RedshiftsValue
                            result.Chi2Value
                            result.Posterior.Pdf
                            result.Posterior.Percentiles
                            Array.collect _.Parameters result.Points.Value ]

                  identical (numbers (scan 1 scene)) (numbers (scan threads scene))) ]
