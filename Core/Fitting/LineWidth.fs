namespace Grizli.Functional.Core

/// The FWHM of the lines in km/s, beyond the blur of the source's own shape.
[<NoComparison; ReferenceEquality>]
type internal LineWidth =
    {
        /// The width of all lines, or of the forbidden lines if the permitted ones have their own. None if none is
        /// detected.
        Narrow: Minimum option
        Broad: Minimum option
        WidthFit: TemplateFit
    }

module internal LineWidth =
    [<Literal>]
    let DefaultTolerance = 5.0 // km/s

    let private widths =
        [| 20.0
           200.0
           400.0
           700.0
           1000.0
           1500.0
           2200.0
           3300.0
           5000.0
           7500.0
           11000.0
           16000.0 |]

    /// Hydrogen, helium and the resonance lines: those that are broad in a quasar.
    let private isPermitted (name: string) : bool =
        [ "H"; "Pa"; "Br"; "Pf"; "Lya"; "MgII"; "CIV"; "CIII"; "NV"; "SiIV" ]
        |> List.exists (fun start -> name.StartsWith(start, System.StringComparison.Ordinal))

    /// Starts from a fit of free lines, and varies the widths and the redshift. None unless one of the table's
    /// lines is seen at 3 σ. The set's other templates stay as they are.
    let fit (separateBroad: bool) (tolerance: float) (start: TemplateFit) : LineWidth option =
        let known =
            start.Lines
            |> Seq.filter (fun line -> (LineTable.tryFind line.Name).IsSome)
            |> Array.ofSeq

        let isBroad (line: LineFlux) = separateBroad && isPermitted line.Name

        let seen =
            known
            |> Array.filter (fun line -> line.Error > 0.0 && line.Flux >= 3.0 * line.Error)

        let others =
            start.Set.TemplatesValue
            |> Array.filter (fun t -> t.Kind <> Line || (LineTable.tryFind (Template.lineName t)).IsNone)

        let setOf (narrow: float) (broad: float) =
            known
            |> Array.map (fun line -> Lines.named (if isBroad line then broad else narrow) line.Name)
            |> Array.append others
            |> TemplateSet.create start.Set.Igm

        // A line that may be negative could stand in for the wings of its neighbour.
        let rules =
            { start.Rules with
                Solver = Solver.Nnls }

        let near =
            Array.init 13 (fun i -> start.Redshift + 5e-4 * float (i - 6) * (1.0 + start.Redshift))

        // Each width gets its own redshift: a line narrower than a pixel could otherwise trade one for the other.
        let best (narrow: float) (broad: float) =
            TemplateFit.fitter
                { rules with
                    Uncertainties = Uncertainties.Skip }
                (setOf narrow broad)
                start.Observations
            >> _.Chi2
            |> Minimum.find 2e-5 near

        let fwhmOf (found: Minimum option) =
            found |> Option.map _.Argument |> Option.defaultValue Lines.DefaultFwhm

        // Spectra are dispersed bin by bin, so χ² does not constrain a width under half of a bin.
        let halfBin =
            start.Observations[.. TemplateFit.backgroundCount start.Observations - 1]
            |> Array.map (fun o ->
                0.5
                * Lines.SpeedOfLight
                * log (Array.last o.Response.Edges / o.Response.Edges[0])
                / float o.Bins)
            |> Array.fold min (Array.last widths)

        let withResolutionLimit (found: Minimum) =
            if found.Argument < halfBin then
                { found with
                    Lower = widths[0]
                    Upper = max found.Upper halfBin }
            else
                found

        let vary (broadOnes: bool) (at: float -> Minimum) =
            if seen |> Array.exists (fun line -> isBroad line = broadOnes) then
                Some(withResolutionLimit (Minimum.find tolerance widths (at >> _.Least)))
            else
                None

        let improve (_, broad: Minimum option) (_: int) =
            let narrow = vary false (fun fwhm -> best fwhm (fwhmOf broad))
            narrow, vary true (best (fwhmOf narrow))

        if seen.Length = 0 then
            None
        else
            let narrow, broad =
                List.fold improve (None, None) [ 1 .. (if separateBroad then 3 else 1) ]

            let z = (best (fwhmOf narrow) (fwhmOf broad)).Argument

            Some
                { Narrow = narrow
                  Broad = broad
                  WidthFit = TemplateFit.at rules (setOf (fwhmOf narrow) (fwhmOf broad)) start.Observations z }
