namespace Grizli.Functional.Core

open System
open System.Runtime.Intrinsics

/// The model of one exposure: its sources' thumbnails, and the spectra of those that are modelled. Model images are
/// rendered from these on demand.
[<NoComparison; ReferenceEquality>]
type internal FrameModel =
    {
        View: Pointing
        Margin: Padding
        Reference: DirectImage
        /// By ascending id.
        Thumbnails: Thumbnail[]
        /// The spectrum of each thumbnail, or None if the source is not modelled.
        InputSpectra: InputSpectrum option[]
    }

/// The χ² of a model, over the pixels of a frame that hold a measurement.
[<Struct>]
type internal FrameChi2 =
    { SumOfSquares: float
      GoodPixels: int64 }

module internal FrameChi2 =
    /// Adds the squares of eight deviates to four sums.
    let inline addSquares (deviates: Vector256<float32>) (sums: Vector256<float>) : Vector256<float> =
        let lower, upper = Vector256.WidenLower deviates, Vector256.WidenUpper deviates
        sums + (lower * lower + upper * upper)

    let inline countOf (mask: Vector256<float32>) : int64 =
        int64 (Numerics.BitOperations.PopCount(Vector256.ExtractMostSignificantBits mask))

    let private against (factor: float32) (frame: Frame) (model: Grid<float32>) : FrameChi2 =
        Grid.checkShape "the model" frame.Rates.Rows frame.Rates.Columns model
        let mutable sums = Vector256<float>.Zero
        let mutable count = 0L

        for row in 0 .. model.Rows - 1 do
            for group in 0 .. (model.Columns + 7) / 8 - 1 do
                let struct (rate, error, isGood) = Frame.eightPixels frame row (8 * group)
                let light = Frame.eightValues model.Cells (row * model.Columns + 8 * group)
                sums <- addSquares (isGood &&& (rate - light * factor) / error) sums
                count <- count + countOf isGood

        { SumOfSquares = Vector256.Sum sums
          GoodPixels = count }

    let measure (frame: Frame) (model: Grid<float32>) : FrameChi2 = against 1.0f frame model

    /// The χ² of no model at all.
    let ofData (frame: Frame) : FrameChi2 = against 0.0f frame frame.Rates

    /// χ² per good pixel over several frames, or NaN if there is no good pixel.
    let perPixel (parts: FrameChi2[]) : float =
        Array.sumBy _.SumOfSquares parts / float (Array.sumBy _.GoodPixels parts)

module internal FrameModel =
    /// The faintest magnitude of a first model.
    [<Literal>]
    let MagnitudeLimit = 25.0

    /// A first model's f_λ, as a factor on the direct image: see `polynomial`.
    let firstCoefficients () : float[] = [| 1.1; -0.5 |]

    /// The wavelength about which a first model is expanded. It is 1 µm for Hubble's near-infrared bands. For other
    /// bands it is chosen so that the default first model is 1 at the band's pivot wavelength.
    let origin (reference: DirectImage) : float =
        match reference.Photplam with
        | Some pivot when pivot < 9000.0 || pivot > 17000.0 -> pivot / 1.2
        | _ -> 1e4

    /// A polynomial in λ / origin − 1 that multiplies a thumbnail. It stops falling at a tenth of its constant term, as a
    /// slope that suits one band would give negative light in another.
    let polynomial (origin: float) (coefficients: float[]) : InputSpectrum =
        Check.positive "the wavelength about which the first model is expanded" origin
        let least = 0.1 * Math.Max(0.0, Curves.polynomial coefficients 0.0)
        let wave = Curves.steps 0.05 10.0 0.05 |> Array.map ((*) origin)

        let values =
            wave
            |> Array.map (fun wave -> Math.Max(least, Curves.polynomial coefficients (wave / origin - 1.0)))

        { InputSpectrum.flat with
            Spectrum = Some(Spectrum.create wave values) }

    /// A model in which no source has a spectrum yet.
    let create (pointing: Pointing) (padding: Padding) (reference: DirectImage) (thumbnails: Thumbnail[]) : FrameModel =
        { View =
            { pointing with
                Grism = Configuration.forThumbnails reference.Photplam pointing.Grism }
          Margin = padding
          Reference = reference
          Thumbnails = thumbnails
          InputSpectra = Array.create thumbnails.Length None }

    /// A source's index among the thumbnails, or −1.
    let indexOf (id: int64) (model: FrameModel) : int =
        let rec search low high =
            let middle = (low + high) / 2

            if low > high then
                -1
            elif model.Thumbnails[middle].Id < id then
                search (middle + 1) high
            elif model.Thumbnails[middle].Id > id then
                search low (middle - 1)
            else
                middle

        search 0 (model.Thumbnails.Length - 1)

    let private spectrumOf (id: int64) (model: FrameModel) : InputSpectrum option =
        Array.tryItem (indexOf id model) model.InputSpectra |> Option.flatten

    /// Replaces each source's spectrum by a function of its thumbnail and its present spectrum.
    let relight (choose: Func<Thumbnail, InputSpectrum option, InputSpectrum option>) (model: FrameModel) : FrameModel =
        { model with
            InputSpectra =
                Array.map2 (fun thumbnail light -> choose.Invoke(thumbnail, light)) model.Thumbnails model.InputSpectra }

    /// Sets or removes the spectrum of one source, and sets its magnitude if one is given.
    let withSource
        (id: int64)
        (magnitude: float option)
        (light: InputSpectrum option)
        (model: FrameModel)
        : FrameModel =
        match indexOf id model with
        | -1 -> Check.fail $"source {id} has no segment in the padded frame of {model.View.Identity.Name}"
        | index ->
            let old = model.Thumbnails[index]

            let entry =
                { old.Entry with
                    Mag = defaultArg magnitude old.Entry.Mag }

            { model with
                Thumbnails = Array.updateAt index { old with Entry = entry } model.Thumbnails
                InputSpectra = Array.updateAt index light model.InputSpectra }

    /// Replaces the magnitudes of some sources. Ids that the frame lacks are passed over.
    let withMagnitudes
        (magnitudes: Collections.Generic.IReadOnlyDictionary<int64, float>)
        (model: FrameModel)
        : FrameModel =
        let withMagnitude (thumbnail: Thumbnail) =
            match magnitudes.TryGetValue thumbnail.Id with
            | true, magnitude ->
                { thumbnail with
                    Entry = { thumbnail.Entry with Mag = magnitude } }
            | _ -> thumbnail

        { model with
            Thumbnails = Array.map withMagnitude model.Thumbnails }

    /// Whether a thumbnail reaches beyond the padded frame.
    let isDistant (model: FrameModel) (thumbnail: Thumbnail) : bool =
        Window.overlap thumbnail.Extent (Padding.around model.Margin model.View.Bounds)
        <> thumbnail.Extent

    let distant (model: FrameModel) : Thumbnail[] =
        Array.filter (isDistant model) model.Thumbnails

    /// Adds thumbnails from beyond the padded frame, which replace any of the same id. All spectra are taken from the
    /// model `lit`.
    let withDistant (added: Thumbnail[]) (lit: FrameModel) (model: FrameModel) : FrameModel =
        Array.append added model.Thumbnails
        |> Array.distinctBy _.Id
        |> Array.sortBy _.Id
        |> create model.View model.Margin model.Reference
        |> relight (Func<_, _, _>(fun thumbnail _ -> spectrumOf thumbnail.Id lit))

    /// Cuts new thumbnails from a blotted image. A source that was modelled keeps its spectrum.
    let withPicture
        (reference: DirectImage)
        (catalogue: Collections.Generic.IReadOnlyDictionary<int64, CatalogueEntry>)
        (picture: BlottedImage)
        (model: FrameModel)
        : FrameModel =
        Thumbnail.ofPicture model.View.FrameWcs reference.Photplam catalogue picture
        |> create model.View model.Margin reference
        |> relight (Func<_, _, _>(fun thumbnail _ -> spectrumOf thumbnail.Id model))

    let isSameLight (a: InputSpectrum) (b: InputSpectrum) : bool =
        let samples (light: InputSpectrum) =
            light.Spectrum
            |> Option.map (fun spectrum -> spectrum.WavelengthValue, spectrum.FluxValue)

        a.IsTotal = b.IsTotal && samples a = samples b

    let paint (buffer: ModelBuffer) (model: FrameModel) : unit =
        // From the bottom up, so that the rows in use stay in the processor's cache.
        let upwards =
            Array.init model.Thumbnails.Length (fun i -> (int64 model.Thumbnails[i].Extent.Row <<< 32) + int64 i)

        Array.Sort upwards

        for key in upwards do
            let i = int key

            match model.InputSpectra[i] with
            | Some light -> DispersedOrder.disperse model.View model.Thumbnails[i] light buffer
            | None -> ()

    /// Allocating a model image costs as much as rendering it, so arrays of up to 32 MB are reused.
    let private bufferPool = Buffers.ArrayPool<float>.Create(1 <<< 22, 4)

    let private renderOver (window: Window) (model: FrameModel) : Grid<float32> =
        let length = window.Rows * Lanes.padded window.Columns
        let buffer = ModelBuffer(window, bufferPool.Rent length)
        buffer.Clear()
        paint buffer model
        let image = buffer.ToGrid()
        bufferPool.Return buffer.Pixels
        image

    /// The count rates of all modelled sources, over the unpadded frame.
    let render (model: FrameModel) : Grid<float32> = renderOver model.View.Bounds model

    /// The same over the padded frame.
    let renderPadded (model: FrameModel) : Grid<float32> =
        renderOver (Padding.around model.Margin model.View.Bounds) model

    /// Whether an image is what `render` gives, but for rounding.
    let isImageOf (model: FrameModel) (image: Grid<float32>) : bool =
        ((render model).Cells, image.Cells)
        ||> Array.forall2 (fun own other -> abs (own - other) <= 1e-5f * abs own + 1e-7f)
