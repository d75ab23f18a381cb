/// Random spectra, sources and grisms. Nothing is square, and the grisms vary over the field.
module internal Properties.Samples

open FsCheck.FSharp
open Grizli.Functional.Core

/// `count` unevenly spaced values from `low` to `high`.
let ascending (count: int) (low: float) (high: float) =
    between 0.1 1.0
    |> Gen.arrayOfLength (count - 1)
    |> Gen.map (fun gaps ->
        let sums = Array.scan (+) 0.0 gaps
        sums |> Array.map (fun sum -> low + (high - low) * (sum / Array.last sums)))

/// Jagged, and between 0.1 and 2.
let spectrumOn (wave: float[]) =
    between 0.1 2.0
    |> Gen.arrayOfLength wave.Length
    |> Gen.map (Spectrum.create wave)

let spectrum (count: int) (low: float) (high: float) =
    ascending count low high |> Gen.bind spectrumOn

/// Covers every grism of this module.
let wideSpectrum = spectrum 60 5000.0 25000.0

/// Source 1 is a ragged patch, at least two pixels from the edges, among pixels of a neighbour.
let source =
    gen {
        let! rows = Gen.choose (7, 12)
        let! columns = Gen.choose (6, 19) |> Gen.filter ((<>) rows)
        let! light = between 0.05 1.0 |> Gen.arrayOfLength (rows * columns)
        let! owners = Gen.elements [ 1L; 1L; 1L; 2L ] |> Gen.arrayOfLength (rows * columns)
        let! row, column = Gen.two (Gen.choose (100, 900))
        let! xCenter, yCenter = Gen.two (between -0.5 0.5)

        let segment (cell: int) (owner: int64) =
            let y, x = cell / columns, cell % columns

            if y = rows / 2 && x = columns / 2 then
                1L
            elif min y x < 2 || y >= rows - 2 || x >= columns - 2 then
                2L
            else
                owner

        let direct =
            Grid(rows, columns, light |> Array.map (fun value -> float32 (3e-20 * value)))

        return
            { Source.whole 1L row column direct with
                Segments = Grid(rows, columns, Array.mapi segment owners)
                XCenter = xCenter
                YCenter = yCenter
                PadRows = 30
                PadColumns = 70 }
    }

/// A trace with no offsets, whose coefficients are the same all over the field.
let plainTrace (height: float[]) (dispersion: float[]) : AxeTrace =
    { OriginX = 0.0
      OriginY = 0.0
      XOffset = [| 0.0 |]
      YOffset = [| 0.0 |]
      Height = Array.map Array.singleton height
      Dispersion = Array.map Array.singleton dispersion
      WheelReference = None }

let private sensitivity =
    Spectrum.create
        [| 9000.0; 10700.0; 11300.0; 14000.0; 16200.0; 16800.0; 19000.0 |]
        [| 0.0; 1e13; 7e15; 1e16; 9e15; 1e13; 0.0 |]

/// Order A runs over about 1.05 to 1.7 µm, either way. Its trace is curved, and starts up to `reach` rows from the source.
let grism (reach: float) =
    gen {
        let! first, length = Gen.zip (Gen.choose (-20, 10)) (Gen.choose (45, 75))
        let! height, tilt, bend = Gen.zip3 (between -reach reach) (between -0.02 0.02) (between -2e-4 2e-4)
        let! backwards = either
        let step = (if backwards then -6500.0 else 6500.0) / float length
        let start = (if backwards then 17000.0 else 10500.0) - step * float first

        let geometry =
            { plainTrace [||] [||] with
                Height = [| [| height; 3e-4; -4e-4 |]; [| tilt |]; [| bend |] |]
                Dispersion = [| [| start; 0.05; -0.03 |]; [| step |]; [| 0.01 |] |] }

        let order =
            { Configuration.ideal.Orders[0] with
                First = first
                Length = length
                Geometry = Axe geometry
                Sensitivity = Ok sensitivity }

        return
            { Configuration.ideal with
                Orders = [| order |] }
    }

/// A Gaussian PSF whose σ, in pixels, is a function of the wavelength. Thumbnails hold that of 1.4 µm.
let psf (sigma: float -> float) =
    lazy
        (ChromaticPsf.ofGaussians 8 [| 1e4; 1.4e4; 1.8e4 |] (fun wave -> [| 1.0, sigma wave |])
         |> CameraPsf.create "Gaussian" (struct (1e4, 1.8e4))
         |> CameraPsf.forThumbnails (Some 1.4e4))

let growingPsf = psf (fun wave -> wave / 2e4)

let private disperserOf (reach: float) (setup: Setup) =
    Gen.map2 (fun configuration -> Disperser.create configuration "A" setup) (grism reach) source

/// A detector's own pixels, with the trace on the thumbnail.
let usualDisperser = disperserOf 0.5 Disperser.defaults

/// Interlaced or not, with the trace on the thumbnail or far from it.
let disperser (extent: Extent) =
    gen {
        let! grow, reach = Gen.zip (Gen.elements [ 1; 1; 2; 3 ]) (Gen.elements [ 0.5; 4.0; 200.0 ])

        return!
            disperserOf
                reach
                { Disperser.defaults with
                    Grow = grow
                    Extent = extent }
    }

/// Two Lyman lines of about the real strength.
let medium =
    Igm.create
        [| 1215.67; 1025.72 |]
        [| [| 2e-2; 2e-3; 1e-4 |]; [| 5e-3; 7e-4; 3e-5 |] |]
        [| [| 2e-4; 5e-5 |]; [| 2e-4; 5e-5 |] |]
