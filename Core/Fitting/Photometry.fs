/// A flux through a filter as the fitter sees it: the mean of f_λ, weighted by throughput × λ as photons are counted.
module internal Grizli.Functional.Core.Photometry

/// The number of bins across each filter. A line's position within a bin then changes its flux by a few percent at
/// most, on a filter's edge.
[<Literal>]
let private Bins = 256

/// The wavelength at which f_λ and f_ν through a filter convert exactly.
let pivot (throughput: Spectrum) : float =
    let moment (power: int) =
        Curves.integral
            throughput.WavelengthValue
            (Spectrum.multiply (fun wave -> pown wave power) throughput).FluxValue

    sqrt (moment 1 / moment -1)

let observation (point: PhotometricPoint) : Observation =
    let photons = Spectrum.multiply id point.Throughput
    let sums = Curves.cumulative photons.WavelengthValue photons.FluxValue
    let total = Array.last sums
    Check.positive $"the throughput of filter {point.Filter}" total

    // Some tables trail a faint leak across the whole detector, which would leave few bins for the band itself.
    let low =
        photons.WavelengthValue[max 0 (Array.findIndex (fun sum -> sum > 1e-5 * total) sums - 1)]

    let high =
        photons.WavelengthValue[Array.findIndex (fun sum -> sum >= (1.0 - 1e-5) * total) sums]

    let edges =
        Array.init (Bins + 1) (fun k ->
            if k = Bins then
                high
            else
                low + (high - low) * float k / float Bins)

    let integrals = Spectrum.integrals edges photons
    let counted = Array.sum integrals
    let shares = integrals |> Array.map (fun integral -> integral / counted)

    let apply (spectrum: float[]) (_: float[]) (model: float[]) =
        let mutable flux = 0.0

        for k in 0 .. Bins - 1 do
            flux <- flux + shares[k] * spectrum[k]

        System.Array.Clear(model, 0, Lanes.Count)
        model[0] <- flux

    let inFirstLane (value: float) =
        Array.init Lanes.Count (fun lane -> if lane = 0 then value else 0.0)

    Observation.create
        { Edges = edges
          Bluest = low
          Reddest = high
          ScratchLength = 0
          Apply = apply
          Adjoint = fun data -> shares |> Array.map ((*) data[0])
          Rows =
            fun () ->
                { new PixelRows(1) with
                    member _.Reach _ = struct (0, Bins - 1)

                    member _.Add(_, _, factor, target, offset) =
                        Kernels.addScaled Bins factor (struct (shares, 0)) target offset }
          Dispersion = None }
        { Values = inFirstLane point.Flux
          RootWeight = inFirstLane (1.0 / point.Error)
          Fitted = [| 0 |]
          Background = None
          Count = 1.0 }
        None
