/// The steps of a blend's fit with templates: the redshifts, and then free lines for every part at once.
module internal Grizli.Functional.Core.BlendRecipe

/// A χ² for each degree of freedom above this is poor.
[<Literal>]
let private PoorChi2 = 1.5

/// The FWHM of the free lines of several parts, in km/s. The pictures already hold the blur, and lines as broad as the
/// usual fit's would spill from one part into the next.
[<Literal>]
let private NarrowFwhm = 300.0

/// The usual fit's plan, but that several parts have narrow free lines unless a width was asked for.
let plan (settings: Settings) (forScan: TemplateSet) (forLines: TemplateSet) (blend: Blend) : FitPlan =
    let target = blend.Parts[0].PartData.Target
    let usual = Settings.resolve settings forScan forLines target

    if blend.Parts.Length = 1 || settings.RequestedFwhm.IsSome then
        usual
    else
        let narrow = min NarrowFwhm (InstrumentDefaults.ofTarget target).LineFwhm

        { usual with
            LineTemplates =
                (Settings.resolve
                    { settings with
                        RequestedFwhm = Some narrow }
                    forScan
                    forLines
                    target)
                    .LineTemplates }

let private basisOf (part: BlendPart) (set: TemplateSet) (z: float) : PartBasis =
    { BasisPart = part
      BasisSet = Dataset.fittable part.PartData set
      BasisZ = z }

/// Redshifts that are known: one for each part, or one for all.
let given (redshifts: float[]) (blend: Blend) : PartScan[] =
    if redshifts.Length <> 1 && redshifts.Length <> blend.Parts.Length then
        Check.fail $"there are {redshifts.Length} redshifts for {blend.Parts.Length} components"

    Array.init blend.Parts.Length (fun k ->
        let z = redshifts[k % redshifts.Length]

        { PartRedshift = z
          PartInterval = struct (z, z)
          ScanGrid = [| z |]
          ScanChi2 = [| nan |]
          ScanWarnings = [||] })

/// Every part takes the redshift of the whole object's fit, with the doubts about it.
let shared (whole: ObjectFit) (blend: Blend) : PartScan[] =
    match whole.Scan with
    | None -> Check.fail $"every pixel of object {whole.Data.Target.Id} is masked"
    | Some scan ->
        Array.create
            blend.Parts.Length
            { PartRedshift = scan.Best
              PartInterval = struct (fst scan.Interval68, snd scan.Interval68)
              ScanGrid = scan.RedshiftsValue
              ScanChi2 = scan.Chi2Value
              ScanWarnings = Array.except whole.Data.Warnings whole.WarningsValue }

/// A scan for each part.
let scan (work: Work) (plan: FitPlan) (blend: Blend) : PartScan[] =
    let rules = plan.Resolved.Search

    if rules.Method <> FitMethod.Grizli || rules.Prior.IsSome then
        Check.fail "sources with redshifts of their own are scanned without a prior, and not by the calibrated method"

    blend.Parts
    |> Array.map (fun part -> Dataset.fittable part.PartData plan.ScanTemplates)
    |> JointScan.run work rules blend

/// A point source may be a quasar, a supernova or a star. So its continuum is a spline, and its permitted lines have
/// the width that fits best.
let private choicesForPoint (set: TemplateSet) (part: BlendPart) : TemplateSet[] =
    let withSplines (lines: TemplateSet) =
        lines.TemplatesValue
        |> Array.filter (fun template -> template.Kind = Line)
        |> Array.append (JointScan.smoothContinua part)
        |> TemplateSet.create set.Igm

    Array.append [| set |] (Quasars.withBroadLines set) |> Array.map withSplines

let private isOneGalaxy (blend: Blend) (scans: PartScan[]) : bool =
    scans |> Array.forall (fun scan -> scan.PartRedshift = scans[0].PartRedshift)
    && blend.Parts
       |> Array.forall (fun part -> part.PartProfile.Parent.Id = blend.Parts[0].PartProfile.Parent.Id)

/// The continua and the free lines of every part, each at its redshift. Several parts get `LineShapes` of that error.
let measure (shapeError: float) (plan: FitPlan) (blend: Blend) (scans: PartScan[]) : JointFit =
    let rules, set = plan.Resolved.LineFit, plan.LineTemplates

    let choices =
        blend.Parts
        |> Array.map (fun part ->
            if part.PartProfile.PointAt.IsSome then
                choicesForPoint set part
            else
                [| set |])

    let narrow =
        Array.map3
            (fun part (sets: TemplateSet[]) scan -> basisOf part sets[0] scan.PartRedshift)
            blend.Parts
            choices
            scans

    let first = JointFit.at rules blend narrow [||]

    let shapes =
        [| if narrow.Length > 1 && shapeError > 0.0 then
               let fits = Array.map fst first.PartFits
               yield! Array.concat (Array.map2 (LineShapes.ofPart shapeError) narrow fits)

               if isOneGalaxy blend scans then
                   yield! LineShapes.ofHalo shapeError blend fits |]

    let suited (bases: PartBasis[]) (k: int, sets: TemplateSet[]) =
        let tried =
            sets
            |> Array.map (fun own -> Array.updateAt k (basisOf blend.Parts[k] own bases[k].BasisZ) bases)

        if tried.Length = 1 then
            bases
        else
            tried |> Array.minBy (fun own -> JointFit.cost rules blend own shapes)

    let bases = Array.fold suited narrow (Array.indexed choices)

    if shapes.Length = 0 && bases = narrow then
        first
    else
        JointFit.at rules blend bases shapes

/// The warnings about the fit as a whole.
let warnings (blend: Blend) (chi2: float) : Warning[] =
    let reduced = chi2 / float (max 1 blend.BlendFreedom)

    [| yield! Blend.warnings blend
       if reduced > PoorChi2 then
           Warning.poorChi2 $"χ² is {reduced:F2} for each degree of freedom" |]

/// The same, with those about each part's lines.
let warningsOfFit (blend: Blend) (fit: JointFit) : Warning[] =
    [| yield! warnings blend fit.JointChi2
       for part, (own, _) in Array.zip blend.Parts fit.PartFits do
           yield! ResultChecks.ofLineBounds $" in {part.PartProfile.ProfileName}" own |]
