/// Gas seldom lies just where the stars do, so a strong line does not have the shape of its part's picture. A fit that
/// insists on that shape moves flux from one part to the next, and its errors do not show it. So each detected line gets
/// five more pictures, which change its shape and hold no flux: the part's own, times polynomials of the first and
/// second degree on the sky. Their amounts have a Gaussian prior whose width is a share of the line's flux. Gas also
/// reaches beyond a segment, and a strong line's light from there would pass for a weak line of the outer regions. So
/// the regions of a galaxy get a halo as well.
module internal Grizli.Functional.Core.LineShapes

/// That share, for each change at unit rms over the part's light.
[<Literal>]
let DefaultError = 0.2

/// The σ of the prior on every coefficient. The templates are scaled to it, so that no bound of a solver is near.
[<Literal>]
let PriorSigma = 1e-18

/// Under this signal to noise, a line's noise hides its shape.
[<Literal>]
let private LeastLine = 4.0

let private polynomials: (PixelPoint -> float) list =
    [ _.X
      _.Y
      (fun at -> at.X * at.X + at.Y * at.Y)
      (fun at -> at.X * at.X - at.Y * at.Y)
      (fun at -> at.X * at.Y) ]

/// A beam's stamp times each change of shape. Those are made orthonormal over its light, and orthogonal to a constant.
let private reshaped (plane: Wcs) (beam: Beam) : Stamp[] =
    let stamp = beam.Disperser.Stamp
    let light = stamp.Light |> Array.map (max 0.0)
    let total = Array.sum light

    let pixels =
        Array.init light.Length (fun i ->
            PixelPoint(float (stamp.Box.Column + i % stamp.Box.Columns), float (stamp.Box.Row + i / stamp.Box.Columns)))

    let places =
        pixels |> Array.map (Wcs.toSky (LightProfile.wcsOf beam) >> Wcs.toPixel plane)

    let changes =
        polynomials |> List.map (fun polynomial -> Array.map polynomial places)

    let inner (a: float[]) (b: float[]) =
        Array.sum (Array.map3 (fun weight x y -> weight * x * y) light a b) / total

    let without (values: float[]) (other: float[]) =
        let overlap = inner values other
        Array.map2 (fun value along -> value - overlap * along) values other

    let extend (modes: float[] list) (change: float[]) =
        let rest = List.fold without change modes
        let norm = sqrt (inner rest rest)

        // A part of a few pixels has fewer shapes.
        modes
        @ [ rest |> Array.map (fun value -> if norm > 1e-6 then value / norm else 0.0) ]

    List.fold extend [ Array.create light.Length 1.0 ] changes
    |> List.tail
    |> List.map (fun mode ->
        { stamp with
            Light = Array.map2 (*) light mode })
    |> Array.ofList

/// A part once for each change of its shape.
let private reshapedParts (part: BlendPart) : BlendPart[] =
    let data, plane = part.PartData, LightProfile.plane part.PartProfile

    data.Beams
    |> Array.map (fun masked ->
        reshaped plane masked.Beam
        |> Array.map (fun stamp ->
            // A change of shape holds no light, and so is not matched to a PSF.
            let optics =
                { masked.Beam.Disperser with
                    Stamp = stamp
                    Matched = None }

            { masked with
                Beam = Beam.withOptics optics masked.Beam }))
    |> Array.transpose
    |> Array.map (fun beams ->
        { part with
            PartData = Dataset.ofMasked Work.serial data.Rules data.Target beams })

/// The lines that some fits detect, each with a share of its flux in all of them for a coefficient of `PriorSigma`.
let private detected (share: float) (fits: TemplateFit[]) : TemplateSet option =
    [| for fit in fits do
           for i, template in Array.indexed fit.Set.TemplatesValue do
               if template.Kind = Line && fit.LineFluxAt i > LeastLine * fit.ErrorsValue[i] then
                   template, fit.LineFluxAt i |]
    |> Array.groupBy (fun (template, _) -> template.Name)
    |> Array.map (fun (_, found) ->
        let template = fst found[0]

        { template with
            SpectrumValue = Spectrum.scale (share * Array.sumBy snd found / PriorSigma) template.Spectrum })
    |> function
        | [||] -> None
        | lines -> Some(TemplateSet.create fits[0].Set.Igm lines)

/// The changes of shape of the lines that a first fit of a part detects. A point source has none.
let ofPart (error: float) (basis: PartBasis) (first: TemplateFit) : PartBasis[] =
    [| if basis.BasisPart.PartProfile.PointAt.IsNone then
           for set in Option.toArray (detected error [| first |]) do
               for part in reshapedParts basis.BasisPart ->
                   { basis with
                       BasisPart = part
                       BasisSet = set } |]

/// A segment ends at about this many scale lengths of its disc, and a halo is followed for as many again.
[<Literal>]
let private ScaleLengths = 4.0

/// A beam whose light falls exponentially with the distance from its source's segment, and is zero in every segment.
let private haloOf (beam: Beam) : Beam option =
    let source = beam.Disperser.Source
    let ids, columns = source.Segments.Cells, source.Segments.Columns

    let own =
        [| 0 .. ids.Length - 1 |] |> Array.filter (fun cell -> ids[cell] = source.Id)

    let length = sqrt (float own.Length / System.Math.PI) / ScaleLengths

    let rim =
        own
        |> Array.filter (fun cell ->
            [ -columns; -1; 1; columns ]
            |> List.exists (fun step -> Array.tryItem (cell + step) ids <> Some source.Id))

    let lightAt (row: int) (column: int) =
        let nearer (least: int) (cell: int) =
            min least (pown (cell / columns - row) 2 + pown (cell % columns - column) 2)

        let distance = sqrt (float (Array.fold nearer System.Int32.MaxValue rim)) / length

        if ids[row * columns + column] = 0L && distance < ScaleLengths then
            float32 (exp -distance)
        else
            0.0f

    LightProfile.withPicture (Grid.init (Grid.bounds source.Segments) lightAt) beam

/// The halo's share of a line's flux has this σ, in units of the error of a shape.
[<Literal>]
let private HaloShare = 0.5

/// The lines of a halo around all the parts of one object, and their changes of shape.
let ofHalo (error: float) (blend: Blend) (first: TemplateFit[]) : PartBasis[] =
    let whole = LightProfile.ofTarget blend.Parts[0].PartProfile.Parent

    let halo =
        { whole with
            Views = Array.map (Option.bind haloOf) whole.Views }

    [| for set in Option.toArray (detected (HaloShare * error) first) do
           for part in Option.toArray (Blend.tryPart halo blend) do
               for own in Array.append [| part |] (reshapedParts part) ->
                   { BasisPart = own
                     BasisSet = set
                     BasisZ = first[0].Redshift } |]
