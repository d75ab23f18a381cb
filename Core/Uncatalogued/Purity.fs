/// The probability that a detection is real, from the detections that the same search makes in the negated data.
module internal Grizli.Functional.Core.Purity

/// For each detection, 1 − (negative detections) / (positive detections) near its signal to noise. That ratio is made
/// to fall as the signal to noise rises, by pooling adjacent violators (isotonic regression).
let ofDetections (positive: float[]) (negative: float[]) : float[] =
    let ascending =
        Array.append
            (Array.mapi (fun index height -> height, Some index) positive)
            (negative |> Array.map (fun height -> height, None))
        |> Array.sortBy fst

    // A pool is the indices of its positive detections, and the number of its negative ones. The newest comes first.
    let rec pool (pools: (int list * int) list) =
        match pools with
        | (upper, upperFalse) :: (lower, lowerFalse) :: rest when
            int64 upperFalse * int64 lower.Length > int64 lowerFalse * int64 upper.Length
            ->
            pool ((upper @ lower, upperFalse + lowerFalse) :: rest)
        | _ -> pools

    let pools =
        ascending
        |> Array.fold (fun pools (_, index) -> pool ((Option.toList index, 1 - Option.count index) :: pools)) []

    let purities = Array.zeroCreate positive.Length

    for indices, falseCount in pools do
        let purity = max 0.0 (1.0 - float falseCount / float indices.Length)

        for index in indices do
            purities[index] <- purity

    purities
