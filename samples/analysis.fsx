// An analysis in F# Interactive: load beams, change a mask, add a template, refit, and save a figure.
//
//     dotnet build samples/FitBeams -c Release
//     dotnet fsi samples/analysis.fsx CALIBRATION OBJECT.beams.fits FIGURE.png
#I "FitBeams/bin/Release/net10.0"
#I "FitBeams/bin/Debug/net10.0"
#r "Grizli.Functional.Core.dll"
#r "Grizli.Functional.Formats.dll"
#r "Grizli.Functional.dll"
#r "Grizli.Functional.Figures.dll"

open Grizli.Functional.Core
open Grizli.Functional.Formats
open Grizli.Functional.Figures

let folder, beamsFile, figureFile =
    match fsi.CommandLineArgs with
    | [| _; folder; beams; figure |] -> folder, beams, figure
    | _ -> invalidOp "give a calibration folder, a beams file and a name for the figure"

let calibration = Load.Calibration folder
let galaxy = Load.Beams(calibration, beamsFile)
let forScan, forLines = Load.DefaultTemplates calibration

printfn "%O" galaxy
printfn "As it is: %O" (Grism.fit Grism.defaults (forScan, forLines) galaxy)

// Leave out the noisy blue end of every beam.
let masked = galaxy |> Grism.mapBeams (Grism.exclude (fun _ column -> column < 70))

// A quasar's continuum, from arrays.
let wave = [| 900.0..50.0..30000.0 |]

let powerLaw =
    Grism.spectrum wave (wave |> Array.map (fun w -> (w / 5000.0) ** -1.5))
    |> Grism.template "power law"

let extend = Grism.addTemplates [ powerLaw ]
let fit = Grism.fit Grism.defaults (extend forScan, extend forLines) masked
printfn "Refitted: %O" fit

for line in fit.Templates.Value.Lines do
    if line.Flux > 3.0 * line.Error then
        printfn "%O" line

Draw.Fit(fit).Save(figureFile, overwrite = true)
