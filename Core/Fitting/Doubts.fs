/// Reasons not to trust the redshift of a scan.
module internal Grizli.Functional.Core.Doubts

/// A difference in χ² below this, 3 σ for one parameter, decides nothing.
[<Literal>]
let Decisive = 9.0

let ofScan (scan: Scan) : Warning[] =
    let contrast = Array.max scan.Misfits - Array.min scan.Misfits
    let last, top = Array.last scan.Grid, Curves.indexOfMax scan.Posterior.Pdf
    let bluest = scan.Observations |> Array.map _.Response.Bluest |> Array.min

    [| if scan.Grid.Length > 1 && contrast < Decisive then
           Warning.flatChi2 $"χ² varies by only {contrast:F1} over all redshifts"
       if scan.Grid.Length > 1 && (top = 0 || top = scan.Grid.Length - 1) then
           Warning.gridEdge $"the best redshift is at an end of the range {scan.Grid[0]:F3} to {last:F3}"
       if scan.Set.Igm.IsNone && TemplateSet.reachesIgm last bluest then
           Warning.noIgm "the data reach Lyman α at some redshifts, but there are no tables of intergalactic absorption" |]
