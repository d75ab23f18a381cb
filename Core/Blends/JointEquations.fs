namespace Grizli.Functional.Core

/// A part of a blend, with the templates of its spectrum at a redshift.
[<NoComparison; ReferenceEquality>]
type internal PartBasis =
    { BasisPart: BlendPart
      BasisSet: TemplateSet
      BasisZ: float }

/// The normal equations of several parts, whose templates come one part after another. Each exposure has one
/// background. A part's own block comes from its `Workspace`, as in the fit of one object. The block of two parts a and
/// b is Fₐᵀ Dₐᵀ W D_b F_b. The workspaces belong to one thread.
[<NoComparison; ReferenceEquality>]
type internal JointEquations =
    {
        JointBlend: Blend
        Placed: (PartBasis * Workspace)[]
        /// The number of templates. The equations are padded beyond it.
        Unknowns: int
        Joint: NormalEquations
    }

[<CompilationRepresentation(CompilationRepresentationFlags.ModuleSuffix)>]
module internal JointEquations =
    let private empty (fitBackground: bool) (blend: Blend) : JointEquations =
        let background (start: int, next: int) =
            let sum (value: int -> float) =
                Seq.sumBy (fun i -> value i * pown blend.BlendRoots[i] 2) (seq { start .. next - 1 })

            if fitBackground && next > start then
                Some
                    { WithBins = [||]
                      WithItself = sum (fun _ -> 1.0)
                      WithData = sum (Array.get blend.BlendValues) }
            else
                None

        { JointBlend = blend
          Placed = [||]
          Unknowns = 0
          Joint =
            { Size = 0
              Gram = [||]
              Projected = [||]
              Coupling = [||]
              Backgrounds = blend.ExposureStarts |> Array.pairwise |> Array.map background } }

    /// Dᵀ W m for each beam of a part, where m is a model at the blend's pixels. Empty for a beam that m does not reach.
    let private backProjected (part: BlendPart) (model: float[]) : float[][] =
        (part.PartData.Observations, part.PartPixels)
        ||> Array.map2 (fun observation indices ->
            if indices |> Array.forall (fun index -> model[index] = 0.0) then
                [||]
            else
                let data = observation.Data
                let weighted = Array.zeroCreate data.Values.Length

                for i in 0 .. indices.Length - 1 do
                    let root = data.RootWeight[data.Fitted[i]]
                    weighted[data.Fitted[i]] <- model[indices[i]] * root * root

                observation.Response.Adjoint weighted)

    /// `backProjected` for each template of the parts that are already placed.
    let private probesOf (part: BlendPart) (before: JointEquations) : float[][][] =
        let model, probes =
            Array.zeroCreate before.JointBlend.BlendValues.Length, ResizeArray()

        for basis, workspace in before.Placed do
            let count = basis.BasisSet.TemplatesValue.Length

            for template in 0 .. count - 1 do
                if before.Joint.Gram[probes.Count * (before.Joint.Size + 1)] > 0.0 then
                    let alone = Array.init count (fun i -> if i = template then 1.0 else 0.0)
                    System.Array.Clear model
                    Blend.addInPlace basis.BasisPart (workspace.Models alone) model
                    probes.Add(backProjected part model)
                else
                    probes.Add [||]

        probes.ToArray()

    /// Makes a function that adds one more part at any redshift. Each result holds until the next call.
    let adder (part: BlendPart) (set: TemplateSet) (before: JointEquations) : float -> JointEquations =
        let old, first, count = before.Joint, before.Unknowns, set.TemplatesValue.Length

        let workspace =
            Workspace(part.PartData.Observations, set, Array.exists Option.isSome old.Backgrounds)

        let probes, sums =
            probesOf part before, Array.zeroCreate (set.DenseWidth + set.SparseCount)

        let size = Lanes.padded (first + count)

        let widened (rows: int) (kept: int) (matrix: float[]) =
            let wide = Array.zeroCreate (rows * size)

            for row in 0 .. kept - 1 do
                Array.blit matrix (row * old.Size) wide (row * size) first

            wide

        let gram, projected, coupling =
            widened size first old.Gram,
            widened 1 1 old.Projected,
            widened old.Backgrounds.Length old.Backgrounds.Length old.Coupling

        fun z ->
            let own = workspace.Assemble z
            Array.blit own.Projected 0 projected first count

            for i in 0 .. count - 1 do
                Array.blit own.Gram (i * own.Size) gram ((first + i) * size + first) count

            part.PartExposures
            |> Array.iteri (fun beam exposure ->
                Array.blit own.Coupling (beam * own.Size) coupling (exposure * size + first) count)

            for j in 0 .. first - 1 do
                let row = j * size + first
                Array.fill gram row count 0.0

                for beam in 0 .. probes[j].Length - 1 do
                    if probes[j].[beam].Length > 0 then
                        workspace.Assembler.Binned.Project(beam, probes[j].[beam], sums)

                        for i in 0 .. count - 1 do
                            gram[row + i] <- gram[row + i] + sums[set.Places[i]]

                for i in 0 .. count - 1 do
                    gram[(first + i) * size + j] <- gram[row + i]

            let basis =
                { BasisPart = part
                  BasisSet = set
                  BasisZ = z }

            { before with
                Placed = Array.append before.Placed [| basis, workspace |]
                Unknowns = first + count
                Joint =
                    { old with
                        Size = size
                        Gram = gram
                        Projected = projected
                        Coupling = coupling } }

    let create (fitBackground: bool) (blend: Blend) (bases: PartBasis[]) : JointEquations =
        (empty fitBackground blend, bases)
        ||> Array.fold (fun before basis -> adder basis.BasisPart basis.BasisSet before basis.BasisZ)

    /// Where each part's templates begin, and where the last one's end.
    let starts (equations: JointEquations) : int[] =
        equations.Placed
        |> Array.scan (fun start (basis, _) -> start + basis.BasisSet.TemplatesValue.Length) 0

    /// Each part's model, at the fitted pixels of each of its beams.
    let models (equations: JointEquations) (x: float[]) : float[][][] =
        let starts = starts equations

        equations.Placed
        |> Array.mapi (fun k (_, workspace) -> workspace.Models x[starts[k] .. starts[k + 1] - 1])

    /// The sum of the parts' models, at the blend's pixels.
    let total (equations: JointEquations) (models: float[][][]) : float[] =
        let sum = Array.zeroCreate equations.JointBlend.BlendValues.Length
        Array.iter2 (fun (basis, _) model -> Blend.addInPlace basis.BasisPart model sum) equations.Placed models
        sum

    /// Σ ρ(r) over the blend's pixels. `delta` is Huber's, or infinite for plain χ².
    let chi2 (delta: float) (equations: JointEquations) (x: float[], levels: float[]) : float =
        let blend, model = equations.JointBlend, total equations (models equations x)

        for exposure in 0 .. levels.Length - 1 do
            for i in blend.ExposureStarts[exposure] .. blend.ExposureStarts[exposure + 1] - 1 do
                model[i] <- model[i] + levels[exposure]

        Kernels.huberSum delta blend.BlendValues model 0.0 blend.BlendValues blend.BlendRoots
