namespace Grizli.Functional.Core

open System

/// A curve against wavelength that is linear between its samples: f_λ, a sensitivity or a filter's throughput.
[<NoComparison; ReferenceEquality>]
type Spectrum =
    internal
        { WavelengthValue: float[] // never descending; a repeated value is a step
          FluxValue: float[] }

    /// Vacuum Å, ascending.
    member spectrum.Wavelength: ReadOnlyMemory<float> =
        ReadOnlyMemory spectrum.WavelengthValue

    member spectrum.Flux: ReadOnlyMemory<float> = ReadOnlyMemory spectrum.FluxValue
    member internal spectrum.First: float = spectrum.WavelengthValue[0]

    member internal spectrum.Last: float =
        spectrum.WavelengthValue[spectrum.WavelengthValue.Length - 1]

    override spectrum.ToString() : string =
        $"{spectrum.WavelengthValue.Length} samples from {spectrum.First:G6} to {spectrum.Last:G6} Å"

module internal Spectrum =
    /// The order that sorts some values, keeping equal ones as they come.
    let ascendingOrder (values: float[]) : int[] =
        let order = Array.init values.Length id
        let mutable rising = true

        for i in 1 .. values.Length - 1 do
            rising <- rising && values[i] >= values[i - 1]

        if rising then
            order
        else
            let listed =
                if values[0] > Array.last values then
                    Array.rev order
                else
                    order

            listed |> Array.sortWith (fun a b -> compare values[a] values[b])

    /// Copies samples that come in any order.
    let create (wave: float[]) (values: float[]) : Spectrum =
        Check.sameLength "the flux" wave.Length values.Length

        for i in 0 .. wave.Length - 1 do
            if not (Double.IsFinite wave[i] && Double.IsFinite values[i]) then
                Check.fail $"sample {i + 1} of the spectrum is not finite: {values[i]} at {wave[i]} Å"

        let order = ascendingOrder wave

        if wave.Length < 2 || wave[order[0]] = wave[Array.last order] then
            Check.fail "a spectrum needs at least two different wavelengths"

        { WavelengthValue = order |> Array.map (fun i -> wave[i])
          FluxValue = order |> Array.map (fun i -> values[i]) }

    let sample (wave: float[]) (curve: float -> float) : Spectrum =
        { WavelengthValue = wave
          FluxValue = Array.map curve wave }

    /// Each sample times a factor that depends on its wavelength.
    let multiply (factor: float -> float) (spectrum: Spectrum) : Spectrum =
        { spectrum with
            FluxValue = Array.map2 (fun wave value -> factor wave * value) spectrum.WavelengthValue spectrum.FluxValue }

    let scale (factor: float) (spectrum: Spectrum) : Spectrum = multiply (fun _ -> factor) spectrum

    /// f(λ / (1 + z)) / (1 + z), which keeps the flux of a line.
    let redshift (z: float) (spectrum: Spectrum) : Spectrum =
        { WavelengthValue = spectrum.WavelengthValue |> Array.map ((*) (1.0 + z))
          FluxValue = spectrum.FluxValue |> Array.map (fun value -> value / (1.0 + z)) }

    /// Zero beyond the samples.
    let valueAt (spectrum: Spectrum) (wave: float) : float =
        if wave < spectrum.First || wave > spectrum.Last then
            0.0
        else
            Curves.interpolate spectrum.WavelengthValue spectrum.FluxValue wave

    /// Samples `first` to `last`, both included.
    let slice (first: int) (last: int) (spectrum: Spectrum) : Spectrum =
        { WavelengthValue = spectrum.WavelengthValue[first..last]
          FluxValue = spectrum.FluxValue[first..last] }

    /// The fewest samples that still cover a range.
    let crop (low: float) (high: float) (spectrum: Spectrum) : Spectrum =
        slice
            (Curves.interval spectrum.WavelengthValue low)
            (Curves.interval spectrum.WavelengthValue high + 1)
            spectrum

    /// The same curve, without the samples inside stretches of zeros.
    let compact (spectrum: Spectrum) : Spectrum =
        let values, kept = spectrum.FluxValue, ResizeArray()

        for i in 0 .. values.Length - 1 do
            if
                i = 0
                || i = values.Length - 1
                || values[i - 1] <> 0.0
                || values[i] <> 0.0
                || values[i + 1] <> 0.0
            then
                kept.Add i

        if kept.Count = values.Length then
            spectrum
        else
            { WavelengthValue = Array.init kept.Count (fun k -> spectrum.WavelengthValue[kept[k]])
              FluxValue = Array.init kept.Count (fun k -> values[kept[k]]) }

    /// The values of two ascending arrays, each once.
    let private merge (a: float[]) (b: float[]) : float[] =
        let merged = GC.AllocateUninitializedArray<float>(a.Length + b.Length)
        let mutable i, j, count = 0, 0, 0

        while i < a.Length || j < b.Length do
            let isFirst = j = b.Length || (i < a.Length && a[i] <= b[j])
            let next = if isFirst then a[i] else b[j]
            if isFirst then i <- i + 1 else j <- j + 1

            if count = 0 || next > merged[count - 1] then
                merged[count] <- next
                count <- count + 1

        merged[.. count - 1]

    /// Every wavelength of some spectra, once. The short ones are merged first, as most are lines.
    let unionOfWavelengths (spectra: Spectrum[]) : float[] =
        spectra
        |> Array.map _.WavelengthValue
        |> Array.sortBy Array.length
        |> Array.fold merge [||]

    /// Adds the values at ascending wavelengths to `sums`.
    let private addValues (wave: float[]) (spectrum: Spectrum) (sums: float[]) : unit =
        let xs, ys = spectrum.WavelengthValue, spectrum.FluxValue

        // The next wavelength, or −1 after a stretch of zeros.
        let mutable k = -1

        for i in 0 .. xs.Length - 2 do
            if ys[i] = 0.0 && ys[i + 1] = 0.0 then
                k <- -1
            else
                if k < 0 then
                    k <- Curves.countUpTo wave (Math.BitDecrement xs[i])

                // The last sample belongs to the interval before it.
                let limit =
                    if i = xs.Length - 2 then
                        Math.BitIncrement xs[i + 1]
                    else
                        xs[i + 1]

                while k < wave.Length && wave[k] < limit do
                    sums[k] <-
                        sums[k]
                        + (if wave[k] = xs[i] && xs[i] < xs[i + 1] then
                               ys[i]
                           else
                               Curves.along xs ys i wave[k])

                    k <- k + 1

    /// The values at ascending wavelengths, and zero beyond the samples.
    let valuesAtSorted (wave: float[]) (spectrum: Spectrum) : float[] =
        let values = Array.zeroCreate wave.Length
        addValues wave spectrum values
        values

    /// The sum, sampled at every wavelength of its parts.
    let sum (parts: Spectrum[]) : Spectrum =
        let wave = unionOfWavelengths parts
        let total = Array.zeroCreate wave.Length

        for part in parts do
            addValues wave part total

        { WavelengthValue = wave
          FluxValue = total }

    /// The edges of bins around ascending centres: the midpoints, mirrored at the two ends.
    let edgesAround (centres: float[]) : float[] =
        let n = centres.Length
        let edges = Array.zeroCreate (n + 1)
        edges[0] <- 1.5 * centres[0] - 0.5 * centres[min 1 (n - 1)]
        edges[n] <- 1.5 * centres[n - 1] - 0.5 * centres[max 0 (n - 2)]

        for k in 1 .. n - 1 do
            edges[k] <- 0.5 * (centres[k - 1] + centres[k])

        edges

    /// The integral over each bin; zero for a bin that the samples do not wholly cover.
    let integrals (edges: float[]) (spectrum: Spectrum) : float[] =
        let wave, values = spectrum.WavelengthValue, spectrum.FluxValue
        let sums = Array.zeroCreate (edges.Length - 1)
        let mutable i = Curves.interval wave edges[0]

        for k in 0 .. sums.Length - 1 do
            if edges[k] >= spectrum.First && edges[k + 1] <= spectrum.Last then
                while i < wave.Length - 2 && wave[i + 1] <= edges[k] do
                    i <- i + 1

                let mutable x = edges[k]
                let mutable y = Curves.along wave values i x
                let mutable twice = 0.0

                while wave[i + 1] < edges[k + 1] do
                    i <- i + 1
                    twice <- twice + (y + values[i]) * (wave[i] - x)
                    x <- wave[i]
                    y <- values[i]

                sums[k] <-
                    0.5
                    * (twice + (y + Curves.along wave values i edges[k + 1]) * (edges[k + 1] - x))

        sums

    /// The mean over each bin; zero for a bin that the samples do not wholly cover, or that has no width.
    let means (edges: float[]) (spectrum: Spectrum) : float[] =
        integrals edges spectrum
        |> Array.mapi (fun k sum ->
            if edges[k + 1] > edges[k] then
                sum / (edges[k + 1] - edges[k])
            else
                0.0)
