/// A second fit of an object, near a redshift that someone chose by eye.
module internal Grizli.Functional.Core.Revision

/// How far the scan goes to each side, in ln(1 + z): a few times the error of placing a line by hand.
[<Literal>]
let Reach = 0.01

/// A scan with the fine step and no prior, which reaches so far in ln(1 + z) to each side of the corrected redshift.
let scanNear (z: float) (reach: float) (rules: ScanRules) : ScanRules =
    { rules with
        Low = if reach > 0.0 then (1.0 + z) * exp -reach - 1.0 else z
        High = if reach > 0.0 then (1.0 + z) * exp reach - 1.0 else z
        CoarseStep = rules.FineStep
        Zoom = false
        Prior = None }

/// Which source a correction belongs to, given each one's distance from it in arcsec: the nearest, if it is in the
/// same place and no other is within twice its distance. A distance that is NaN counts as far.
let owner (distances: float[]) : int option =
    let near =
        Array.indexed distances
        |> Array.filter (fun (_, distance) -> distance <= 2.0 * Target.SamePlace)
        |> Array.sortBy snd

    match List.ofArray near with
    | (_, first) :: (_, second) :: _ when second <= 2.0 * first -> None
    | (index, first) :: _ when first <= Target.SamePlace -> Some index
    | _ -> None

/// χ² is often flat over so narrow a range, and that is no fault. `isHeld` says that the redshift had to be fixed.
let warnings (isHeld: bool) (found: Warning[]) : Warning[] =
    let flat = (Warning.flatChi2 "").Name

    [| yield! found |> Array.filter (fun warning -> warning.Name <> flat)
       if isHeld then
           Warning.heldRedshift "χ² has no minimum near the corrected redshift, so the fit is held there" |]

/// The candidates of a fit at `z`, as a scan of the whole range sees them: `z` itself, and the two best other peaks.
let candidates (z: float) (free: Scan) : Candidate[] =
    let rules =
        { free.Rules.Fit with
            Uncertainties = Uncertainties.Skip }

    let chi2At (redshift: float) =
        (TemplateFit.at rules free.Set free.Observations redshift).Chi2

    let own = chi2At z

    let candidate (redshift: float) (deltaChi2: float) (probability: float) =
        { RedshiftValue = redshift
          DeltaChi2Value = deltaChi2
          PenalisedDeltaChi2 = deltaChi2
          ProbabilityValue = probability }

    Candidates.ofScan free
    |> Array.filter (fun peak -> abs (peak.Redshift - z) > Candidates.Separation * (1.0 + z))
    |> Array.truncate 2
    |> Array.map (fun peak -> candidate peak.Redshift (chi2At peak.Redshift - own) peak.Probability)
    |> Array.append [| candidate z 0.0 (max 0.0 (Candidates.shareNear z free)) |]

/// The warning that every revised fit has. It says what a scan of the whole range finds.
let setByHand (corrected: float) (free: Scan) : Warning =
    let low, high = free.Rules.Low, free.Rules.High

    let outside =
        if corrected < low || corrected > high then
            $", outside the scanned range of %g{low} to %g{high}"
        else
            ""

    Warning.setByHand $"the redshift was corrected to %.4f{corrected}{outside}; a free fit gives %.4f{free.Best}"
