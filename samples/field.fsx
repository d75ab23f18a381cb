// From a reduced field to the core's records and back: extract a source, refit it, look into the fit, save its
// products, and inject sources.
//
//     dotnet build Cli -c Release
//     dotnet fsi samples/field.fsx CALIBRATION FIELD OUTPUT_FOLDER
#I "../Cli/bin/Release/net10.0"
#I "../Cli/bin/Debug/net10.0"
#r "Grizli.Functional.Core.dll"
#r "Grizli.Functional.Formats.dll"
#r "Grizli.Functional.dll"
#r "Grizli.Functional.Figures.dll"
#r "Grizli.Functional.Pipeline.dll"

open System.IO
open Grizli.Functional
open Grizli.Functional.Core
open Grizli.Functional.Formats
open Grizli.Functional.Pipeline
open Grizli.Functional.Scripting

let calibration, field, output =
    match fsi.CommandLineArgs with
    | [| _; folder; field; output |] -> Load.Calibration folder, field, output
    | _ -> invalidOp "give a calibration folder, a field that has been run, and a folder for the results"

// The façade holds the field's model, and cuts beams from it.
let models =
    Directory.GetFiles(field, "*.GrismFLT.fits", SearchOption.AllDirectories)

let group = GroupFLT.Load(Array.sort models, calibration)
let brightest = group.Sources |> Seq.minBy _.Magnitude
let galaxy, settings = Bridge.ToCore(group.Extract brightest.Id)

let fit = galaxy |> Grism.fit settings (Load.DefaultTemplates calibration)
let best = Results.best fit
printfn "%O" fit

for beam, residuals in Results.residuals best |> Results.images fit do
    printfn "%O: the worst residual is %.1f σ" beam (residuals.Values.ToArray() |> Array.map abs |> Array.max)

for spectrum in Results.spectra fit do
    printfn "%O" spectrum

let widths, maps = Results.equivalentWidths best, Results.lineMaps fit

for line in best.Lines do
    if line.Flux > 5.0 * line.Error then
        printfn "%O, of equivalent width %O; map of %O" line widths[line.Name] maps[line.Name]

// Back to the façade, for the files of `grizli fit`.
FitProducts(Bridge.ToFacade(calibration, fit)).Save(output, figures = false)
|> Seq.iter (printfn "%s")

let injection =
    InjectionOptions(
        Count = 2,
        OutputFolder = Path.Combine(output, "Injections"),
        Run = RunOptions(Calibration = calibration, Figures = false)
    )

FieldPipeline.Inject(field, injection).Results["status"].ToStrings()
|> printfn "Injected: %A"
