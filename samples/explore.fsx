// The F# core from F# Interactive. It needs no data:
//
//     dotnet build samples/FitBeams -c Release
//     dotnet fsi samples/explore.fsx
#I "FitBeams/bin/Release/net10.0"
#I "FitBeams/bin/Debug/net10.0"
#r "Grizli.Functional.Core.dll"

open Grizli.Functional.Core

// Where the first order of a source in the middle of the detector falls.
let trace = Grism.trace Grism.ideal "A" (507.0, 507.0) [| 50.0..25.0..175.0 |]
printfn "%O" trace

// A galaxy at z = 2.2, with a flat continuum and two lines, in three exposures.
let gaussian (centre: float) (sigma: float) (x: float) =
    exp (-0.5 * ((x - centre) / sigma) ** 2.0)
    / (sigma * sqrt (2.0 * System.Math.PI))

let flux (wave: float) =
    let line (rest: float) (strength: float) =
        strength * gaussian (3.2 * rest) 25.0 wave

    3e-19 + line 5008.24 3e-16 + line 4960.3 1e-16 + line 3728.5 2e-16

let wave = [| 9000.0..5.0..19000.0 |]
let spectrum = Grism.spectrum wave (Array.map flux wave)

let disperser =
    Array2D.init 24 24 (fun row column -> 3e-19 * gaussian 11.0 1.5 (float row) * gaussian 11.0 1.0 (float column))
    |> Grism.source (500, 500)
    |> Grism.disperser Grism.ideal "A"

let galaxy =
    Grism.target [ for seed in 1..3 -> Grism.simulate seed 0.03 spectrum disperser ]

printfn "%O" galaxy
printfn "%O" (Grism.extract Grism.defaults galaxy.Beams[0])

let fit =
    galaxy
    |> Grism.fit (Grism.defaults |> Grism.withRange (1.0, 3.0)) (Grism.builtInTemplates ())

printfn "%O" fit

for line in fit.Templates.Value.Lines do
    if line.Flux > 5.0 * line.Error then
        printfn "%O" line
