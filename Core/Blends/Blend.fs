namespace Grizli.Functional.Core

/// A fitted pixel, at its row and column of the padded frame.
[<Struct>]
type internal FittedPixel =
    { FrameRow: int
      FrameColumn: int
      Datum: float
      InverseError: float
      Share: float }

/// One profile of a blend, on all of the blend's pixels that it can light.
[<NoComparison; ReferenceEquality>]
type internal BlendPart =
    {
        PartProfile: LightProfile
        /// Those pixels, as the data of one object. They hold the light of the other parts too.
        PartData: Dataset
        /// For each of its beams, the index of the exposure.
        PartExposures: int[]
        /// For each of its beams, the index of each fitted pixel among the blend's.
        PartPixels: int[][]
    }

/// Several light profiles on the same pixels. A pixel is fitted if the usual fit of any one profile would take it, and
/// counts once.
[<NoComparison; ReferenceEquality>]
type internal Blend =
    {
        Parts: BlendPart[]
        /// The pixels of each exposure.
        FittedPixels: FittedPixel[][]
        /// The data at the pixels of each exposure in turn, padded to the lane count.
        BlendValues: float[]
        /// Their √weight / σ.
        BlendRoots: float[]
        /// Where each exposure's pixels begin, and where the last one's end.
        ExposureStarts: int[]
        /// The sum of the weights.
        BlendFreedom: int
    }

[<CompilationRepresentation(CompilationRepresentationFlags.ModuleSuffix)>]
module internal Blend =
    let private samplesOf (masked: MaskedBeam) : FittedPixel[] =
        let window = Disperser.placement masked.Beam.Disperser

        masked.Cells
        |> Array.mapi (fun i cell ->
            { FrameRow = window.Row + cell / window.Columns
              FrameColumn = window.Column + cell % window.Columns
              Datum = masked.Data[i]
              InverseError = masked.InverseSigma[i]
              Share = masked.Weight[i] })

    let private rootOf (sample: FittedPixel) : float = sample.InverseError * sqrt sample.Share

    /// A beam with those of its exposure's samples that lie in the rows which it lights, and their indices.
    let private onSamples (samples: FittedPixel[]) (own: MaskedBeam) : MaskedBeam * int[] =
        let optics = own.Beam.Disperser
        let window = Disperser.placement optics

        let lit =
            DispersionOperator.footprint (Disperser.toOperator InputSpectrum.flat optics)

        let rows =
            Window.overlap
                window
                { window with
                    Row = window.Row + lit.Row - optics.Window.Row
                    Rows = lit.Rows }

        let indices =
            [| for i, sample in Array.indexed samples do
                   let row, column = sample.FrameRow - rows.Row, sample.FrameColumn - rows.Column

                   if row >= 0 && row < rows.Rows && column >= 0 && column < rows.Columns then
                       i |]

        let each (value: FittedPixel -> 'T) =
            indices |> Array.map (fun i -> value samples[i])

        let cells =
            each (fun sample ->
                (sample.FrameRow - window.Row) * window.Columns + sample.FrameColumn
                - window.Column)

        let flat =
            Disperser.model
                { InputSpectrum.flat with
                    IsTotal = true }
                optics

        { own with
            Cells = cells
            Data = each _.Datum
            InverseSigma = each _.InverseError
            Weight = each _.Share
            RootWeight = each rootOf
            Flat = cells |> Array.map (Array.get flat.Cells) },
        indices

    let private startsOf (samples: FittedPixel[][]) : int[] =
        samples |> Array.scan (fun start own -> start + own.Length) 0

    let private masksOf (rules: MaskRules) (profile: LightProfile) : MaskedBeam option[] =
        profile.Views |> Array.map (Option.map (Mask.apply rules))

    /// None if the profile lights no sample. Photometry is left out, as it is of all the parts together.
    let private partOn
        (rules: MaskRules)
        (samples: FittedPixel[][])
        (profile: LightProfile)
        (views: MaskedBeam option[])
        : BlendPart option =
        let starts = startsOf samples

        let beams =
            [| for exposure, view in Array.indexed views do
                   for own in Option.toArray view -> exposure, onSamples samples[exposure] own |]

        let target =
            { Target.withBeams (LightProfile.beams profile) profile.Parent with
                Photometry = [||] }

        match beams |> Array.filter (fun (_, (_, indices)) -> indices.Length > 0) with
        | [||] -> None
        | kept ->
            Some
                { PartProfile = profile
                  PartData = Dataset.ofMasked Work.serial rules target (Array.map (snd >> fst) beams)
                  PartExposures = Array.map fst kept
                  PartPixels =
                    kept
                    |> Array.map (fun (exposure, (_, indices)) -> Array.map ((+) starts[exposure]) indices) }

    /// One more profile on a blend's pixels, to which it adds none.
    let tryPart (profile: LightProfile) (blend: Blend) : BlendPart option =
        let rules = blend.Parts[0].PartData.Rules
        partOn rules blend.FittedPixels profile (masksOf rules profile)

    let create (rules: MaskRules) (profiles: LightProfile[]) : Blend =
        let masked = Array.map (masksOf rules) profiles

        let samples =
            Array.transpose masked
            |> Array.map (
                Array.choose id
                >> Array.collect samplesOf
                >> Array.distinctBy (fun sample -> struct (sample.FrameRow, sample.FrameColumn))
                >> Array.sortBy (fun sample -> struct (sample.FrameRow, sample.FrameColumn))
            )

        let partOf (profile: LightProfile) (views: MaskedBeam option[]) =
            partOn rules samples profile views
            |> Option.defaultWith (fun () -> Check.fail $"every pixel of {profile.ProfileName} is masked")

        let all = Array.concat samples

        let padded (value: FittedPixel -> float) =
            Array.init (Lanes.padded all.Length) (fun i -> if i < all.Length then value all[i] else 0.0)

        { Parts = Array.map2 partOf profiles masked
          FittedPixels = samples
          BlendValues = padded _.Datum
          BlendRoots = padded rootOf
          ExposureStarts = startsOf samples
          BlendFreedom = int (Array.sumBy _.Share all) }

    /// pixels += a part's model, which is given at the fitted pixels of each of its beams.
    let addInPlace (part: BlendPart) (models: float[][]) (pixels: float[]) : unit =
        for beam in 0 .. models.Length - 1 do
            let indices, model = part.PartPixels[beam], models[beam]

            for i in 0 .. indices.Length - 1 do
                pixels[indices[i]] <- pixels[indices[i]] + model[i]

    /// The warnings from reading and masking the beams.
    let warnings (blend: Blend) : Warning[] =
        blend.Parts
        |> Array.collect _.PartData.Warnings
        |> Array.distinctBy (fun warning -> warning.Name, warning.Detail)
