/// Emission lines, under the names that Python grizli gives them. Wavelengths are vacuum Å.
module internal Grizli.Functional.Core.LineTable

/// Lines that are fitted together.
[<NoComparison; ReferenceEquality>]
type Entry =
    {
        Name: string
        /// Wavelength and relative flux, the strongest first.
        Parts: (float * float)[]
        /// Where the wavelengths and the ratios were published.
        Source: string
    }

[<Literal>]
let private Nist = "NIST Atomic Spectra Database (Kramida, Ralchenko and Reader)"

[<Literal>]
let private Sdss = "SDSS line list (Vanden Berk et al. 2001, AJ 122, 549)"

[<Literal>]
let private Grizli = "grizli 1.14 (Brammer 2019, ascl:1905.001)"

[<Literal>]
let private StoreyZeippen = "Storey and Zeippen 2000, MNRAS 312, 813"

let private single (source: string) (name: string) (wave: float) : Entry =
    { Name = name
      Parts = [| wave, 1.0 |]
      Source = source }

let private blend (ratios: string) (name: string) (parts: (float * float) list) : Entry =
    { Name = name
      Parts = Array.ofList parts
      Source = $"{Nist}; ratios from {ratios}" }

/// The lines that are free at the best redshift, from red to blue.
let free: Entry[] =
    [| single Nist "BrA" 40522.62
       single Nist "BrB" 26258.67
       single Nist "BrG" 21661.20
       single Nist "PfG" 37405.56
       single Nist "PfD" 32969.92
       single Nist "PaA" 18756.13
       single Nist "PaB" 12821.59
       single Nist "PaG" 10941.09
       single Nist "PaD" 10052.13
       blend Grizli "HeI-1083" [ 10833.31, 1.0; 10832.06, 1.0 ]
       blend "Mendoza and Zeippen 1982, MNRAS 199, 1025" "SIII" [ 9533.2, 2.44; 9071.1, 1.0 ]
       blend Grizli "OII-7325" [ 7322.0, 1.2; 7332.2, 1.0 ]
       single Nist "ArIII-7138" 7137.76
       blend Grizli "SII" [ 6718.29, 1.0; 6732.67, 1.0 ]
       single Nist "Ha" 6564.61
       blend StoreyZeippen "OI-6302" [ 6302.046, 3.0; 6365.54, 1.0 ]
       single Nist "HeI-5877" 5877.25
       blend StoreyZeippen "OIII" [ 5008.24, 2.98; 4960.30, 1.0 ]
       single Nist "Hb" 4862.68
       single Nist "OIII-4363" 4364.44
       single Nist "Hg" 4341.68
       single Nist "Hd" 4102.89
       single Nist "H7" 3971.20
       single Nist "H8" 3890.15
       single Nist "H9" 3836.47
       single Nist "H10" 3798.98
       single Nist "NeIII-3867" 3869.86
       blend Grizli "OII" [ 3727.092, 1.0; 3729.87, 1.0 ]
       single Nist "NeVI-3426" 3426.86 // [Ne V], in spite of its customary name
       single Nist "NeV-3346" 3346.78
       blend Grizli "MgII" [ 2796.352, 1.0; 2803.53, 1.0 ]
       single Sdss "CIV-1549" 1549.48
       single Nist "CIII-1906" 1906.68
       single Nist "CIII-1908" 1908.73
       single Sdss "OIII-1663" 1665.85
       single Sdss "HeII-1640" 1640.4
       single Nist "NIII-1750" 1749.67
       single Nist "NIV-1487" 1486.50
       single Sdss "NV-1240" 1240.81
       single Nist "Lya" 1215.67 |]

/// Lines that can be asked for. A Hubble grism cannot tell [N II] from Hα.
let private optional: Entry[] =
    [| blend StoreyZeippen "NII" [ 6585.27, 2.94; 6549.85, 1.0 ]
       single Nist "OIII-5007" 5008.24
       single Nist "OIII-4959" 4960.30
       single Nist "HeII-4687" 4687.02
       single Nist "NeIII-3968" 3968.59
       single Nist "PfB" 46537.78
       single Sdss "SiIV+OIV-1398" 1399.8 |]

/// Other entries, each scaled to a total flux.
let private complex (ratios: string) (name: string) (members: (string * float) list) : Entry =
    let known = Array.append free optional

    blend
        ratios
        name
        [ for line, flux in members do
              let parts = (known |> Array.find (fun entry -> entry.Name = line)).Parts

              for wave, ratio in parts do
                  wave, flux * ratio / Array.sumBy snd parts ]

/// Fixed mixtures for the scan, so that a weak line cannot stand in for a strong one.
let complexes: Entry[] =
    [| complex
           Grizli
           "Ha+NII+SII+SIII+He+PaB"
           [ "Ha", 1.0
             "NII", 0.25
             "SII", 0.2
             "SIII", 0.172
             "HeI-1083", 0.04
             "PaB", 0.1 ]
       complex
           $"{Grizli}, with case B at 10,000 K (Osterbrock and Ferland 2006)"
           "OIII+Hb+Hg+Hd"
           [ "OIII", 6.0
             "Hb", 1.0
             "Hg", 0.468
             "Hd", 0.259
             "H7", 0.159
             "H8", 0.105
             "H9", 0.0731
             "H10", 0.053
             "PaA", 0.348
             "PaB", 0.163
             "PaG", 0.0901
             "PaD", 0.0554 ]
       // All of [O II] is at its redder line, as in Python grizli. An even doublet moves a redshift by up to 5e-4.
       blend Grizli "OII+Ne" [ 3729.87, 1.0; 3869.86, 0.2 ]
       complex
           Grizli
           "Gal-UV-lines"
           [ "Lya", 1.0
             "NV-1240", 0.05
             "SiIV+OIV-1398", 0.1
             "CIV-1549", 0.15
             "HeII-1640", 0.09
             "OIII-1663", 0.008
             "NIII-1750", 0.05
             "CIII-1906", 0.1
             "CIII-1908", 0.1
             "MgII", 0.1 ] |]

let all: Entry[] =
    Array.concat
        [ free
          optional
          complexes
          [| complex Grizli "Ha+NII" [ "Ha", 1.0; "NII", 1.0 / 3.0 ] |] ]

let tryFind (name: string) : Entry option =
    all |> Array.tryFind (fun entry -> entry.Name = name)

let find (name: string) : Entry =
    match tryFind name with
    | Some entry -> entry
    | None -> Check.fail $"""there is no line '{name}'; the lines are {all |> Array.map _.Name |> String.concat ", "}"""
