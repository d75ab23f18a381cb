module internal Properties.ExtinctionLaws

open Expecto
open FsCheck.FSharp
open Grizli.Functional.Core

/// A(λ) / E(B−V) at R_V = 3.1: table 3 of Fitzpatrick (1999), as quoted in the tests of K. Barbary's `extinction`.
let private anchors =
    [ 26500.0, 0.265
      12200.0, 0.829
      6000.0, 2.688
      5470.0, 3.055
      4670.0, 3.806
      4110.0, 4.315
      2700.0, 6.265
      2600.0, 6.591 ]

/// A(λ) / A(V) from FM_UNRED of the IDL Astronomy Library, as recorded in the test data of the same package.
let private wavelengths =
    [ 1000.0; 1571.68; 2152.60; 2948.25; 4725.69; 8864.75; 14209.1 ]

let private unred =
    [ 2.3, [ 7.94421; 3.83131; 4.17544; 2.21313; 1.28255; 0.427595; 0.213019 ]
      3.1, [ 4.95826; 2.52775; 3.07623; 1.82779; 1.20985; 0.464575; 0.208271 ]
      5.3, [ 2.48184; 1.49369; 2.01913; 1.43344; 1.12313; 0.509042; 0.202560 ] ]

let tests =
    testList
        "extinction"
        [ testCase "passes through the published anchors" (fun () ->
              for wave, expected in anchors do
                  near 1e-3 expected (Extinction.curve 3.1 wave))

          testCase "equals FM_UNRED between them" (fun () ->
              for rv, values in unred do
                  for wave, expected in List.zip wavelengths values do
                      near (5e-5 * expected) expected (Extinction.curve rv wave / rv))

          law
              "dims a sensitivity by A(λ) magnitudes"
              (Gen.zip Samples.usualDisperser (between 0.0 0.3))
              (fun (optics, ebv) ->
                  let dimmed = Disperser.rebuild { optics.Setup with Ebv = ebv } optics.Source optics
                  let column = int (Disperser.columnOf 14000.0 optics)

                  let magnitudes =
                      -2.5
                      * log10 (dimmed.Labels.Sensitivity[column] / optics.Labels.Sensitivity[column])

                  near (0.02 * ebv + 1e-12) (ebv * 3.1 * 0.2132) magnitudes) ]
