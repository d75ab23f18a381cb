/// A source's size and brightness in its direct image.
module internal Grizli.Functional.Core.Appearance

/// The radius, in pixels of the detector, of a disc as large as the brightest pixels that hold half of the light.
let private radiusOf (optics: Disperser) : float =
    let light = Array.copy optics.Stamp.Light
    System.Array.Sort light

    let sums =
        Array.scan (+) 0.0 (light |> Array.rev |> Array.filter (fun value -> value > 0.0))

    let area =
        Curves.interpolate sums (Array.init sums.Length float) (0.5 * Array.last sums)

    sqrt (area / System.Math.PI) / float optics.Setup.Grow

/// The half-light radius in pixels, as a mean over the beams. Infinite without beams.
let halfLightRadius (data: Dataset) : float =
    if data.Beams.Length = 0 then
        infinity
    else
        data.Beams |> Array.averageBy (_.Beam.Disperser >> radiusOf)

/// The AB magnitude in the direct images, as a mean over the beams that know their scale.
let magnitude (data: Dataset) : float option =
    let known =
        [| for masked in data.Beams do
               match masked.Beam.FluxScale, masked.Beam.DirectImage.Photplam with
               | Some scale, Some pivot when scale * masked.Beam.Disperser.Stamp.Total > 0.0 && pivot > 0.0 ->
                   AbSystem.magnitude pivot (scale * masked.Beam.Disperser.Stamp.Total)
               | _ -> () |]

    if known.Length > 0 then Some(Array.average known) else None
