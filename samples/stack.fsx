// Stacks galaxies in their rest frames, to measure a line that is too faint in any one of them. It needs no data:
//
//     dotnet build samples/FitBeams -c Release
//     dotnet fsi samples/stack.fsx
#I "FitBeams/bin/Release/net10.0"
#I "FitBeams/bin/Debug/net10.0"
#r "Grizli.Functional.Core.dll"

open Grizli.Functional.Core

let gaussian (centre: float) (sigma: float) (x: float) =
    exp (-0.5 * ((x - centre) / sigma) ** 2.0)
    / (sigma * sqrt (2.0 * System.Math.PI))

let disperser =
    Array2D.init 16 16 (fun row column -> 2e-19 * gaussian 7.0 1.2 (float row) * gaussian 7.0 0.8 (float column))
    |> Grism.source (500, 500)
    |> Grism.disperser Grism.ideal "A"

// Forty galaxies from z = 2.05 to 2.25, each with [O III] / Hβ = 8. For real ones, use Load.Beams.
let galaxy (number: int) =
    let stretch = 3.05 + 0.005 * float number
    let lines = [ 5008.24, 1.2e-16; 4960.3, 4e-17; 4862.68, 2e-17; 3728.5, 1e-16 ]

    let flux (wave: float) =
        2e-19
        + List.sumBy (fun (rest, strength) -> strength * gaussian (stretch * rest) 15.0 wave) lines

    let wave = [| 9000.0..5.0..19000.0 |]
    Grism.target [ Grism.simulate number 0.03 (Grism.spectrum wave (Array.map flux wave)) disperser ]

let settings = Grism.defaults |> Grism.withRange (1.9, 2.4)

let fits =
    List.map galaxy [ 1..40 ]
    |> Grism.fitAll System.Environment.ProcessorCount settings (Grism.builtInTemplates ())

printfn "In the first galaxy: %O" ((Results.best fits[0]).Lines |> Seq.find (fun line -> line.Name = "Hb"))

let stack = RestFrame.stack (4700.0, 5150.0, 10.0) fits
let oiii, hBeta = (4910.0, 5060.0), (4815.0, 4910.0)
printfn "%O" stack
RestFrame.lineFlux hBeta stack ||> printfn "In the stack: Hb %.3g ± %.2g"
RestFrame.lineRatio oiii hBeta stack ||> printfn "OIII / Hb = %.2f ± %.2f"
