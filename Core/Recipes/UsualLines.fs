/// Template sets whose lines are ours, and so can follow the instrument: a line is narrower in NIRCam than in WFC3.
module internal Grizli.Functional.Core.UsualLines

open System.Collections.Concurrent
open System.Runtime.CompilerServices

/// How a set is made ready for one object.
type Adaptation =
    {
        /// Of the usual lines, in km/s.
        WidthOfLines: float
        /// Whether Hα is fitted alone beside its complex, and whether [N II] is a free line.
        AddsBareHydrogen: bool
        AddsNitrogen: bool
        /// The free lines that the user chose: see `LineChoice.apply`.
        ChosenLines: string[] option
        /// The order of a polynomial in the observed frame that is fitted beside the templates.
        AddedOrder: int option
    }

let private entries (lines: LineSet) : LineTable.Entry[] =
    match lines with
    | LineSet.Given -> [||]
    | LineSet.Complexes -> LineTable.complexes
    | LineSet.Free -> LineTable.free

/// The continua among some templates, with the usual lines of one kind. Until it is adapted, those are WFC3/IR's.
let create (lines: LineSet) (igm: Igm option) (templates: Template[]) : TemplateSet =
    let continua = templates |> Array.filter (fun template -> template.Kind <> Line)
    let usual = entries lines |> Array.map (Lines.template Lines.DefaultFwhm)

    { TemplateSet.create igm (Array.append continua usual) with
        LineSet = lines }

/// A set, with a polynomial in the observed frame.
let withPolynomial (order: int) (set: TemplateSet) : TemplateSet =
    TemplateSet.create set.Igm (Array.append (Baseline.polynomials order).TemplatesValue set.TemplatesValue)

let private withWidth (fwhm: float) (set: TemplateSet) : TemplateSet =
    let atWidth (template: Template) =
        entries set.LineSet
        |> Array.tryFind (fun entry -> Template.LinePrefix + entry.Name = template.Name)
        |> Option.map (Lines.template fwhm)
        |> Option.defaultValue template

    if set.LineSet = LineSet.Given then
        set
    elif fwhm = Lines.DefaultFwhm then
        { set with LineSet = LineSet.Given }
    else
        TemplateSet.create set.Igm (Array.map atWidth set.TemplatesValue)

let private build (adaptation: Adaptation) (set: TemplateSet) : TemplateSet =
    let fwhm = adaptation.WidthOfLines
    let onlyIf (condition: bool) (change: TemplateSet -> TemplateSet) = if condition then change else id

    withWidth fwhm set
    |> onlyIf (adaptation.AddsBareHydrogen && set.LineSet <> LineSet.Given) (LineChoice.withBareHydrogen fwhm)
    |> onlyIf (adaptation.AddsNitrogen && set.LineSet = LineSet.Free) (LineChoice.apply fwhm [| "+NII" |])
    |> Option.foldBack (LineChoice.apply fwhm) adaptation.ChosenLines
    |> Option.foldBack withPolynomial adaptation.AddedOrder

/// Tabulating a set takes longer than fitting an object, so each set remembers what it was adapted to.
let private adapted =
    ConditionalWeakTable<TemplateSet, ConcurrentDictionary<Adaptation, TemplateSet>>()

/// The lines of the result are fixed: adapting it again does not change their width.
let adapt (adaptation: Adaptation) (set: TemplateSet) : TemplateSet =
    adapted.GetOrCreateValue(set).GetOrAdd(adaptation, (fun _ -> build adaptation set))

/// The usual lines at a width in km/s, and no other change.
let fixWidth (fwhm: float) (set: TemplateSet) : TemplateSet =
    set
    |> adapt
        { WidthOfLines = fwhm
          AddsBareHydrogen = false
          AddsNitrogen = false
          ChosenLines = None
          AddedOrder = None }
