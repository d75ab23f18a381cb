module internal Grizli.Functional.Core.Brightness

/// The AB magnitude of a source across a band, weighted by the band's sensitivity. NaN unless its flux is positive.
let magnitude (band: Binned) : float =
    let flat = Binned.column "flat" band

    // The count rates of the source, and of one at magnitude zero.
    let source, zero =
        [| for k in 0 .. flat.Length - 1 do
               if
                   band.BinError[k] > 0.0
                   && flat[k] > 0.0
                   && System.Double.IsFinite band.BinFlux[k]
               then
                   band.BinFlux[k], flat[k] * fst (FluxUnit.toFlam AbMagnitude band.Centres[k] 0.0 0.0) |]
        |> Array.unzip

    let ratio = Array.sum source / Array.sum zero
    if ratio > 0.0 then -2.5 * log10 ratio else nan
