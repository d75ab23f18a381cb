namespace Grizli.Functional.Core

open System.Collections.Generic

/// How an object is masked, scanned and measured.
[<NoComparison>]
type Settings =
    internal
        {
            Mask: MaskRules
            Search: ScanRules
            /// For the fit of the lines at the best redshift.
            LineFit: FitRules
        }

    override settings.ToString() : string =
        $"z from {settings.Search.Low} to {settings.Search.High}, fcontam {settings.Mask.ContaminationFactor}"

/// An object's redshift and lines. A doubtful fit is still a result, with warnings.
[<NoComparison; ReferenceEquality>]
type ObjectFit =
    internal
        { Data: Dataset
          Settings: Settings
          Search: Scan option
          Best: TemplateFit option
          Doubts: Warning[] }

    /// None if every pixel is masked.
    member fit.Scan: Scan option = fit.Search

    /// The continua and the free lines, at the best redshift.
    member fit.Templates: TemplateFit option = fit.Best

    member fit.Warnings: IReadOnlyList<Warning> = System.Array.AsReadOnly fit.Doubts

    override fit.ToString() : string =
        let result = fit.Search |> Option.map string |> Option.defaultValue "no redshift"

        let doubts =
            if fit.Doubts.Length > 0 then
                "; " + String.concat ", " (Warning.names fit.Doubts)
            else
                ""

        $"object {fit.Data.Target.Number}: {result}{doubts}"

/// The two steps of a fit: a scan with line complexes, then free lines at the best redshift.
module internal Recipe =
    let defaults: Settings =
        { Mask = Mask.defaults
          Search = Scan.defaults
          LineFit =
            { TemplateFit.defaults with
                Solver = Solver.Bounded } }

    let check (settings: Settings) : unit =
        Mask.check settings.Mask
        Scan.check settings.Search

    /// The first step alone.
    let search (work: Work) (settings: Settings) (set: TemplateSet) (data: Dataset) : ObjectFit =
        let scan =
            if data.Observations.Length > 0 then
                Some(Scan.run work settings.Search set data.Observations)
            else
                None

        let doubts =
            match scan with
            | Some scan -> Doubts.ofScan scan
            | None -> [| Warning.noData "every pixel of every beam is masked" |]

        { Data = data
          Settings = settings
          Search = scan
          Best = None
          Doubts = Array.append data.Warnings doubts }

    /// The second step.
    let measure (set: TemplateSet) (fit: ObjectFit) : ObjectFit =
        { fit with
            Best =
                fit.Search
                |> Option.map (fun scan -> TemplateFit.at fit.Settings.LineFit set fit.Data.Observations scan.Best) }

    /// Continua with line complexes for the scan, and with free lines for the measurement.
    let sets (igm: Igm option) (fwhm: float) (continua: Template[]) : TemplateSet * TemplateSet =
        TemplateSet.create igm (Array.append continua (Lines.complexes fwhm)),
        TemplateSet.create igm (Array.append continua (Lines.free fwhm))

    /// The continua of a set, with free lines in place of its own.
    let withFreeLines (fwhm: float) (set: TemplateSet) : TemplateSet =
        let continua = set.Members |> Array.filter (fun template -> template.Kind <> Line)
        TemplateSet.create set.Igm (Array.append continua (Lines.free fwhm))
