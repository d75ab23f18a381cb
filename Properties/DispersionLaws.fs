module internal Properties.DispersionLaws

open Expecto
open FsCheck.FSharp
open Grizli.Functional.Core

let private lit (extent: Extent) =
    Gen.zip (Samples.disperser extent) Samples.wideSpectrum

let private model (spectrum: Spectrum) (optics: Disperser) =
    (Disperser.model (InputSpectrum.total spectrum) optics).Cells

/// The spectrum as a factor on the thumbnail, over the pixels of `optics`, for another picture of the source.
let private modelOfPicture (spectrum: Spectrum) (optics: Disperser) (source: Source) =
    Disperser.rebuild optics.Setup source optics
    |> Disperser.model
        { InputSpectrum.flat with
            Spectrum = Some spectrum }

let private moved (rows: int) (columns: int) (grid: Grid<'T>) =
    Grid.cut (Window.move -rows -columns (Grid.bounds grid)) grid

let tests =
    testList
        "dispersion"
        [ law "equals the pixel-by-pixel model" (lit Usual) (fun (optics, spectrum) ->
              nearAll 1e-11 (Dense.model optics spectrum) (model spectrum optics)
              nearAll 1e-13 (Dense.columnWavelengths optics) optics.Trace.WavelengthValue)

          law "conserves flux" (lit AllLight) (fun (optics, spectrum) ->
              let rate =
                  Dense.bins optics
                  |> Array.sumBy (fun bin -> Dense.sensitivity optics bin * Dense.mean spectrum bin)

              near (1e-11 * rate) rate (Array.sum (model spectrum optics)))

          law "keeps all light of a trace that leaves the thumbnail" (lit Usual) (fun (optics, spectrum) ->
              let shifted (extent: Extent) =
                  Disperser.create
                      optics.Configuration
                      "A"
                      { optics.Setup with
                          YOffset = 1000.0
                          Extent = extent }
                      optics.Source

              let rate = Array.sum (model spectrum (shifted AllLight))
              Expect.isGreaterThan rate 0.0 "there is light"
              near (1e-12 * rate) rate (Array.sum (model spectrum (shifted Usual))))

          law
              "is linear in the spectrum"
              (Gen.zip3 (lit Usual) Samples.wideSpectrum (between -3.0 3.0))
              (fun ((optics, first), second, factor) ->
                  let expected =
                      Array.map2 (fun a b -> a + factor * b) (model first optics) (model second optics)

                  nearAll 1e-11 expected (model (Spectrum.sum [| first; Spectrum.scale factor second |]) optics))

          law "is additive over segments" (lit Usual) (fun (optics, spectrum) ->
              let only (ids: int64[]) =
                  (Disperser.model
                      { InputSpectrum.flat with
                          Spectrum = Some spectrum }
                      (Disperser.relight ids optics.Source.Thumbnail optics))
                      .Cells

              nearAll 1e-12 (only [| 1L; 2L |]) (Array.map2 (+) (only [| 1L |]) (only [| 2L |])))

          law
              "moves with the light in the thumbnail"
              (Gen.zip (lit AllLight) (Gen.two (Gen.choose (-2, 2))))
              (fun ((optics, spectrum), (rows, columns)) ->
                  let source = optics.Source

                  let other =
                      { source with
                          ThumbnailValue = moved rows columns source.Thumbnail
                          Segments = moved rows columns source.Segments }

                  let expected = moved rows columns (modelOfPicture spectrum optics source)
                  nearAll 1e-12 expected.Cells (modelOfPicture spectrum optics other).Cells)

          law
              "moves with a whole offset of the trace"
              (Gen.zip (lit AllLight) (Gen.choose (-3, 3)))
              (fun ((optics, spectrum), rows) ->
                  let other =
                      Disperser.rebuild
                          { optics.Setup with
                              YOffset = float rows }
                          optics.Source
                          optics

                  let expected = moved rows 0 (Disperser.model (InputSpectrum.total spectrum) optics)
                  nearAll 1e-11 expected.Cells (model spectrum other))

          law
              "does not depend on the frame's padding"
              (Gen.zip (lit Usual) (Gen.two (Gen.choose (1, 400))))
              (fun ((optics, spectrum), (rows, columns)) ->
                  let source = optics.Source

                  let padded =
                      { source with
                          OriginRow = source.OriginRow + rows
                          OriginColumn = source.OriginColumn + columns
                          PadRows = source.PadRows + rows
                          PadColumns = source.PadColumns + columns }
                      |> Disperser.create optics.Configuration "A" optics.Setup

                  identical (model spectrum optics) (model spectrum padded)

                  Expect.equal
                      (Disperser.placement padded)
                      (Window.move rows columns (Disperser.placement optics))
                      "the place") ]
