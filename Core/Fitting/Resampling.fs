namespace Grizli.Functional.Core

open System

/// The sparse matrix P that resamples a spectrum from the cells of a common wavelength grid to a beam's bins. Both hold
/// means of f_λ. Bin k is a weighted sum (`Shares`) of `Taps` cells, from `Firsts[k]` on.
[<NoComparison; ReferenceEquality>]
type internal Resampling =
    { Firsts: int[]
      Taps: int
      Shares: float[] }

module internal Resampling =
    /// Flux-conserving resampling. A bin's integral is the difference of the cumulative flux at its edges, which is
    /// interpolated by the Lagrange cubic through the four nearest cell edges. So a line neither moves nor widens.
    let create (cells: float[]) (bins: float[]) : Resampling =
        let count = bins.Length - 1

        let lowest =
            bins
            |> Array.map (fun edge -> Math.Clamp(Curves.interval cells edge - 1, 0, cells.Length - 4))

        let taps = 3 + (Array.init count (fun k -> lowest[k + 1] - lowest[k]) |> Array.max)
        let firsts = Array.init count (fun k -> min lowest[k] (cells.Length - 1 - taps))
        let shares = Array.zeroCreate (count * taps)

        for k in 0 .. count - 1 do
            let width = bins[k + 1] - bins[k]

            for side in 0 .. (if width > 0.0 then 1 else -1) do
                let first, x = lowest[k + side], bins[k + side]

                for node in first .. first + 3 do
                    let mutable numerator = float (2 * side - 1)
                    let mutable denominator = width

                    for other in first .. first + 3 do
                        if other <> node then
                            numerator <- numerator * (x - cells[other])
                            denominator <- denominator * (cells[node] - cells[other])

                    for cell in firsts[k] .. node - 1 do
                        let entry = k * taps + cell - firsts[k]
                        shares[entry] <- shares[entry] + numerator / denominator * (cells[cell + 1] - cells[cell])

        { Firsts = firsts
          Taps = taps
          Shares = shares }

    /// P · cells[start ..]
    let toBins (map: Resampling) (start: int) (cells: float[]) : float[] =
        map.Firsts
        |> Array.mapi (fun k first -> Kernels.inner map.Taps (struct (map.Shares, k * map.Taps)) cells (start + first))

    /// cells[start ..] += Pᵀ · bins
    let addToCells (map: Resampling) (start: int) (bins: float[]) (cells: float[]) : unit =
        for k in 0 .. bins.Length - 1 do
            if bins[k] <> 0.0 then
                for tap in 0 .. map.Taps - 1 do
                    let cell = start + map.Firsts[k] + tap
                    cells[cell] <- cells[cell] + map.Shares[k * map.Taps + tap] * bins[k]

    /// How many cells a row of Pᵀ U P spans from its diagonal on, for the upper half U of a beam's normal matrix.
    let reach (map: Resampling) (upper: HalfBand) : int =
        let span (k: int) =
            map.Firsts[min (upper.Rows - 1) (k + upper.HalfWidth)] - map.Firsts[k]

        map.Taps + Array.max (Array.init upper.Rows span)

    /// half += Pᵀ U P. Entry (i, j) of `half` is at i · width + lead + j − i, where `lead` is at least the number of taps.
    let addHalf (map: Resampling) (upper: HalfBand) (struct (width: int, lead: int)) (half: float[]) : unit =
        let row, taps, firsts, shares =
            Array.zeroCreate<float> width, map.Taps, map.Firsts, map.Shares

        for k in 0 .. upper.Rows - 1 do
            Array.Clear row

            for d in 0 .. min upper.HalfWidth (upper.Rows - 1 - k) do
                let value, at =
                    upper.Blocks[Banded.blockIndex upper.Reach k d], firsts[k + d] - firsts[k]

                for tap in 0 .. taps - 1 do
                    row[at + tap] <- row[at + tap] + value * shares[(k + d) * taps + tap]

            for tap in 0 .. taps - 1 do
                Kernels.addScaled
                    (width - lead)
                    shares[k * taps + tap]
                    (struct (row, 0))
                    half
                    ((firsts[k] + tap) * width + lead - tap)
