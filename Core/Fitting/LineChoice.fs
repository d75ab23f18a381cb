/// Which lines are free at the best redshift, by the names that people write.
module internal Grizli.Functional.Core.LineChoice

open System

/// "[N II]", "nii" and "NII" are one name, as are "Hα", "H-alpha" and "Ha".
let private plain (name: string) : string =
    [ "α", "a"
      "β", "b"
      "γ", "g"
      "δ", "d"
      "alpha", "a"
      "beta", "b"
      "gamma", "g"
      "delta", "d" ]
    |> List.fold
        (fun (text: string) (long: string, short: string) -> text.Replace(long, short))
        (name.ToLowerInvariant())
    |> String.filter Char.IsLetterOrDigit

let tryFind (name: string) : LineTable.Entry option =
    LineTable.all |> Array.tryFind (fun entry -> plain entry.Name = plain name)

/// The lines of some names, each once. An unknown name is an error.
let entries (names: string[]) : LineTable.Entry[] =
    if names.Length = 0 then
        Check.fail "the list of lines is empty"

    names
    |> Array.map (fun name -> tryFind name |> Option.defaultWith (fun () -> LineTable.find name))
    |> Array.distinct

/// The continua of a set, with the named lines. If the first name begins with +, the set also keeps those of its own
/// lines that are no part of the named ones.
let apply (fwhm: float) (names: string[]) (set: TemplateSet) : TemplateSet =
    let chosen = entries names
    let waves = chosen |> Array.collect _.Parts |> Array.map fst

    let stays (template: Template) =
        template.Kind <> Line
        || names[0].StartsWith '+'
           && LineTable.tryFind (Template.lineName template)
              |> Option.forall (fun own -> own.Parts |> Array.forall (fun (wave, _) -> not (Array.contains wave waves)))

    TemplateSet.create
        set.Igm
        (Array.append (Array.filter stays set.TemplatesValue) (Array.map (Lines.template fwhm) chosen))

/// A scan's set, with Hα alone beside its complex. Where the grism resolves [N II], the complex cannot fit a galaxy that is
/// poor in metals, and any other line would be preferred.
let withBareHydrogen (fwhm: float) (set: TemplateSet) : TemplateSet =
    let bare = Lines.named fwhm "Ha"

    if set.TemplatesValue |> Array.exists (fun template -> template.Name = bare.Name) then
        set
    else
        TemplateSet.create set.Igm (Array.append set.TemplatesValue [| bare |])
