namespace Grizli.Functional.Core

/// How an object is to be masked, scanned and measured. What is left open is taken from its instrument.
[<NoComparison>]
type Settings =
    internal
        {
            Mask: MaskRules
            /// `Settings.resolve` fills in its range, its steps and its thoroughness.
            Search: ScanRules
            /// For the fit of the lines at the best redshift.
            LineFit: FitRules
            /// An angle is left out if its χ² / DoF is this many times another's. Zero for never.
            BadAngle: float
            RedshiftRange: struct (float * float) option
            /// The coarse and the fine step in ln(1 + z).
            RedshiftSteps: struct (float * float) option
            /// Of the usual lines, in km/s.
            RequestedFwhm: float option
            /// The free lines, by name: see `LineChoice.apply`.
            RequestedLines: string[] option
            /// The order of a polynomial in the observed frame that is fitted beside the templates.
            AddedPolynomial: int option
            /// A redshift that someone chose by eye. The scan then stays near it.
            CorrectedRedshift: float option
        }

    override settings.ToString() : string =
        let range =
            match settings.RedshiftRange with
            | Some(struct (low, high)) -> $"z from {low} to {high}"
            | None -> "the instrument's range of z"

        $"{range}, fcontam {settings.Mask.ContaminationFactor}"

/// All that the fit of one object needs, with nothing left open.
[<NoComparison; ReferenceEquality>]
type internal FitPlan =
    { Resolved: Settings
      ScanTemplates: TemplateSet
      LineTemplates: TemplateSet }

[<CompilationRepresentation(CompilationRepresentationFlags.ModuleSuffix)>]
module internal Settings =
    let defaults: Settings =
        { Mask = Mask.defaults
          Search = Scan.defaults
          LineFit =
            { TemplateFit.defaults with
                Solver = Solver.Bounded }
          BadAngle = Angles.DefaultThreshold
          RedshiftRange = None
          RedshiftSteps = None
          RequestedFwhm = None
          RequestedLines = None
          AddedPolynomial = None
          CorrectedRedshift = None }

    let private scanRules (usual: InstrumentDefaults) (settings: Settings) : ScanRules =
        let struct (low, high) =
            defaultArg settings.RedshiftRange (struct (Scan.defaults.Low, usual.HighestRedshift))

        let struct (coarse, fine) =
            defaultArg settings.RedshiftSteps (struct (usual.ScanStep, usual.ZoomStep))

        { settings.Search with
            Low = low
            High = high
            CoarseStep = coarse
            FineStep = fine
            Thorough = usual.IsThorough }

    /// Refuses what no object could be fitted with.
    let check (settings: Settings) : unit =
        Mask.check settings.Mask
        Scan.check (scanRules InstrumentDefaults.usual settings)
        Angles.checkThreshold settings.BadAngle
        settings.RequestedFwhm |> Option.iter (Check.positive "the lines' FWHM")
        settings.RequestedLines |> Option.iter (LineChoice.entries >> ignore)

    /// Fills in what the settings and the templates leave open, from the target's instruments.
    let resolve (settings: Settings) (forScan: TemplateSet) (forLines: TemplateSet) (target: Target) : FitPlan =
        check settings
        let usual = InstrumentDefaults.ofTarget target

        let ofScan: UsualLines.Adaptation =
            { WidthOfLines = defaultArg settings.RequestedFwhm usual.LineFwhm
              AddsBareHydrogen = usual.SplitsNitrogen
              AddsNitrogen = false
              ChosenLines = None
              AddedOrder = settings.AddedPolynomial }

        let ofLines =
            { ofScan with
                AddsBareHydrogen = false
                AddsNitrogen = usual.SplitsNitrogen
                ChosenLines = settings.RequestedLines }

        { Resolved =
            { settings with
                Search = scanRules usual settings }
          ScanTemplates = UsualLines.adapt ofScan forScan
          LineTemplates = UsualLines.adapt ofLines forLines }
