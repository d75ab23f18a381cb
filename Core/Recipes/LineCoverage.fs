/// A line is measured only if there are data under it. One that reaches the fitted pixels with its far wing alone gets
/// a huge flux and a huge error, which mean nothing.
module internal Grizli.Functional.Core.LineCoverage

/// The least share of a line's brightest column, as the source's shape spreads it, that some fitted column must get.
[<Literal>]
let private LeastShare = 0.5

/// Whether a beam has a fitted pixel where a line at some wavelength has at least `LeastShare` of its peak.
let private coverer (masked: MaskedBeam) : float -> bool =
    let optics = masked.Beam.Disperser
    let waves, stamp = optics.Labels.Trace.WavelengthValue, optics.Stamp

    let isFitted, profile =
        Array.zeroCreate waves.Length, Array.zeroCreate (max 1 stamp.Box.Columns)

    for cell in masked.Cells do
        isFitted[cell % waves.Length] <- true

    stamp.Light
    |> Array.iteri (fun i light -> profile[i % profile.Length] <- profile[i % profile.Length] + light)

    let least = LeastShare * Array.max profile

    let reach =
        0.5
        + 0.5
          * float (profile |> Array.sumBy (fun light -> if light >= least then 1 else 0))

    let step = abs (Array.last waves - waves[0]) / float (max 1 (waves.Length - 1))
    fun wave -> Array.exists2 (fun fitted own -> fitted && abs (own - wave) <= reach * step) isFitted waves

/// The fit with no flux reported for the lines that have no data under them. Python grizli's method keeps such a line in
/// its model and in its list, with a huge error. The calibrated method drops it from both.
let withoutUnseen (method: FitMethod) (data: Dataset) (fit: TemplateFit) : TemplateFit =
    let coverers = Array.map coverer data.Beams

    let isUnseen (i: int) (template: Template) =
        let curve = template.Spectrum

        template.Kind = Line
        && (fit.ErrorsValue[i] > 0.0 || fit.CoefficientsValue[i] <> 0.0)
        && Curves.peaks (0.2 * fit.Set.Peaks[i]) 1 (Array.concat [ [| 0.0 |]; curve.FluxValue; [| 0.0 |] ])
           |> Array.map (fun padded -> curve.WavelengthValue[padded - 1] * (1.0 + fit.Redshift))
           |> Array.forall (fun wave -> not (coverers |> Array.exists (fun covers -> covers wave)))

    let unseen, size = Array.mapi isUnseen fit.Set.TemplatesValue, fit.Covariance.Size

    let kept (i: int) (value: float) =
        if i < unseen.Length && unseen[i] then 0.0 else value

    if method = FitMethod.Grizli then
        { fit with
            Unseen = List.filter (Array.get unseen) [ 0 .. unseen.Length - 1 ] }
    else
        { fit with
            CoefficientsValue = Array.mapi kept fit.CoefficientsValue
            ErrorsValue = Array.mapi kept fit.ErrorsValue
            Covariance =
                { fit.Covariance with
                    Templates =
                        fit.Covariance.Templates
                        |> Array.mapi (fun k -> kept (k / size) >> kept (k % size))
                    Slopes = fit.Covariance.Slopes |> Array.mapi (fun k -> kept (k % size)) } }
