namespace Grizli.Functional.Core

open System

type internal Change =
    | ShiftColumns of float
    | ScaleSensitivity of float
    /// Adds the linear term of the dispersion to its constant, which moves the spectrum by one pixel.
    | AdvanceOnePixel
    /// Adds to dy a polynomial in the source's position, with its terms in aXe's order.
    | ShiftRows of float[]
    /// Takes the sensitivity from a file in CONF/GRISM_NIRCAM where there is one, which the reader sees to.
    | PreferSensitivity of pattern: string

/// A known fault of a published calibration, and its remedy.
type internal Correction =
    {
        Description: string
        /// Texts that must all be in the order's identity: see `Corrections.apply`.
        When: string list
        Unless: string list
        /// The order's name, or none for every order.
        Order: string option
        Change: Change
    }

/// The corrections that Python grizli 1.14 makes in its code, so that our models agree with its own.
module internal Corrections =
    let table: Correction list =
        let row description matches order change =
            { Description = description
              When = matches
              Unless = []
              Order = order
              Change = change }

        let advance band =
            { row
                  $"NIRISS {band}, but for the 221215 set: DLDP_b_0 += DLDP_b_1"
                  [ "aXe:"; "GR150"; band ]
                  None
                  AdvanceOnePixel with
                Unless = [ ".2212" ] }

        let lift side grism amount terms =
            row
                $"NIRCam V4 F444W, module {side}, GRISM{grism}: the trace moved by {amount}"
                [ $"V4/NIRCAM_F444W_mod{side}_{grism}.conf" ]
                None
                (ShiftRows terms)

        [ row "G141 order A: evaluated at dx − 0.5" [ "G141" ] (Some "A") (ShiftColumns -0.5)
          row "G141 order F: sensitivity × 0.35" [ "G141" ] (Some "F") (ScaleSensitivity 0.35)
          row
              "G141 order B, with WFC3.IR.G141.0th.sens.1.fits: sensitivity × 2"
              [ "WFC3.IR.G141.0th.sens.1.fits" ]
              (Some "B")
              (ScaleSensitivity 2.0)
          advance "F150W"
          advance "F200W"
          row "NIRISS F150W order B: sensitivity × 1.5" [ "aXe:"; "GR150"; "F150W" ] (Some "B") (ScaleSensitivity 1.5)
          row
              "NIRCam order A: the sensitivity of 10 November 2023, where its file is present"
              [ "NIRCAM" ]
              (Some "A")
              (PreferSensitivity "nircam_wfss_sensitivity_{band}_{grism}_{module}.10nov23.fits")
          lift
              "A"
              "R"
              "−2.2 px, and by position"
              [| -2.158087
                 -3.378232e-4
                 -7.063721e-5
                 -9.238112e-9
                 -1.434582e-7
                 2.521718e-8 |]
          lift
              "B"
              "R"
              "−0.1 px, and by position"
              [| -0.127601
                 -1.146141e-4
                 -1.186212e-3
                 -8.575199e-8
                 1.655828e-7
                 4.140344e-7 |]
          lift "A" "C" "−0.1 px" [| -0.1 |] ]

    /// The rows that hold for an order. Its identity is any text that has its format ("aXe:") and the names of its
    /// configuration file, its grism and its sensitivity file.
    let matching (identity: string) (order: string) : Correction list =
        let has (text: string) =
            identity.Contains(text, StringComparison.OrdinalIgnoreCase)

        table
        |> List.filter (fun row ->
            List.forall has row.When
            && not (List.exists has row.Unless)
            && Option.forall ((=) order) row.Order)

    let private advanced (dispersion: float[][]) : float[][] =
        let term i j =
            dispersion
            |> Array.tryItem i
            |> Option.bind (Array.tryItem j)
            |> Option.defaultValue 0.0

        let longest = dispersion |> Array.map Array.length |> Array.max
        Array.updateAt 0 (Array.init longest (fun j -> term 0 j + term 1 j)) dispersion

    let apply (identity: string) (order: Order) : Order =
        (order, matching identity order.Name)
        ||> List.fold (fun order row ->
            match row.Change, order.Geometry with
            | ShiftColumns pixels, _ -> { order with XOffset = pixels }
            | ScaleSensitivity factor, _ ->
                { order with
                    Sensitivity = Result.map (Spectrum.scale factor) order.Sensitivity }
            | AdvanceOnePixel, Axe axe ->
                { order with
                    Geometry =
                        Axe
                            { axe with
                                Dispersion = advanced axe.Dispersion } }
            | ShiftRows terms, Curve curve ->
                { order with
                    Geometry = Curve { curve with Lift = terms } }
            | (AdvanceOnePixel | ShiftRows _ | PreferSensitivity _), _ -> order)
