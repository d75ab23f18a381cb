/// Random objects to fit. Their truth often lies beyond a solver's bounds, and their pixels have every kind of blemish.
module internal Properties.Scenes

open System
open FsCheck.FSharp
open Grizli.Functional.Core

[<NoComparison>]
type Scene =
    { Templates: Template[]
      Z: float
      Rules: MaskRules
      Target: Target }

let private line (rest: float) =
    Template.create $"line {rest:F0}" (Lines.gaussian rest 40.0)

/// Continua that share their wavelengths and ones that do not, one that ends within the beams, and one that stays in the
/// observed frame; lines within the beams, and one that reaches nothing. They fill one vector or two.
let templates =
    gen {
        let! wave = Samples.ascending 70 3500.0 12000.0
        let! family = several 1 5 (Samples.spectrumOn wave)

        let! lone, short, unmoved =
            Gen.zip3 (Samples.spectrum 90 3000.0 13000.0) (Samples.spectrum 30 3000.0 7000.0) Samples.wideSpectrum

        return
            [| for i, curve in Array.indexed family -> Template.create $"stars {i}" curve
               yield Template.create "lone" lone
               yield Template.create "short" short
               yield Template.create "poly 0" unmoved
               yield! Array.map line [| 6350.0; 7100.0; 2000.0 |] |]
    }

/// Continua that differ by a part in a hundred to a part in a billion, or not at all.
let collinearTemplates =
    gen {
        let! common = Samples.spectrum 70 3500.0 12000.0
        let! differences = several 3 9 (Samples.spectrumOn common.WavelengthValue)
        let! size = Gen.elements [ 1e-2; 1e-4; 1e-6; 1e-9; 0.0 ]

        return
            [| for i, difference in Array.indexed differences ->
                   Template.create $"stars {i}" (Spectrum.sum [| common; Spectrum.scale size difference |])
               yield line 6500.0 |]
    }

let private amount (template: Template) =
    if template.Kind = Line then
        Gen.frequency [ 7, between -4e-16 2e-15; 1, between 1e-13 2e-13 ]
    else
        between -1e-19 6e-19

/// A beam with sky, uneven errors, a neighbour's light, cosmic rays and flagged pixels.
let private beam (truth: Spectrum) =
    gen {
        let! optics, seed, sky = Gen.zip3 Samples.usualDisperser seeds (between -0.1 0.1)
        let random, clean = Random seed, Simulation.beam seed 0.02 truth optics

        let rarely (value: 'T) (usual: 'T) =
            if random.Next 100 = 0 then value else usual

        let each (change: float32 -> 'T) = Grid.map change clean.Science
        let contam = each (fun _ -> rarely 0.5f (0.03f * random.NextSingle()))
        let sci = each (fun rate -> rate + float32 sky + rarely 0.4f 0.0f)

        return
            { clean with
                ScienceValue = Grid(sci.Rows, sci.Columns, Array.map2 (+) sci.Cells contam.Cells)
                ErrorValue = each (fun _ -> rarely 0.0f (0.015f + 0.01f * random.NextSingle()))
                Dq = each (fun _ -> rarely 4 0)
                ContaminationValue = contam }
    }

let private point (truth: Spectrum) =
    gen {
        let! centre, miss = Gen.zip (between 9500.0 19000.0) (between -6.0 6.0)

        let throughput =
            Spectrum.create [| centre - 900.0; centre; centre + 700.0 |] [| 0.0; 0.5; 0.0 |]

        return
            { Filter = $"{centre:F0}"
              Throughput = throughput
              Flux = DenseFit.throughFilter throughput truth + miss * 2e-20
              Error = 2e-20 }
    }

let sceneOf (templates: FsCheck.Gen<Template[]>) =
    gen {
        let! chosen, z, minModel = Gen.zip3 templates (between 0.9 1.1) (Gen.elements [ 0.01; 0.05 ])
        let! scale = Gen.elements [ None; None; Some [| 11.0; -3.0; 2.0 |] ]
        let! amounts = Gen.collectToArray amount chosen

        let truth =
            Spectrum.sum (Array.map2 (fun a t -> Spectrum.scale a (Template.observed None z t)) amounts chosen)

        let! beams, points = Gen.zip (several 1 4 (beam truth)) (several 0 3 (point truth))

        return
            { Templates = chosen
              Z = z
              Rules =
                { Mask.defaults with
                    MinModel = minModel }
              Target =
                Target.create "scene" None [||] beams
                |> Target.withPhotometry 0.0 points
                |> Target.withSpectrumScale scale }
    }

let scene = sceneOf templates

let fast (rules: FitRules) (scene: Scene) =
    let data = Dataset.create Work.serial scene.Rules scene.Target
    TemplateFit.at rules (TemplateSet.create None scene.Templates) data.Observations scene.Z

let dense (scene: Scene) =
    DenseFit.problem scene.Rules scene.Templates scene.Z scene.Target

let bounds (solver: Solver) (scene: Scene) =
    DenseFit.bounds solver scene.Target.BeamsValue.Length scene.Templates
