namespace Grizli.Functional.Core

/// Assembles the Gram matrix of the templates at a redshift, G = Σ Fᵀ N F over the observations, where F holds the
/// templates on an observation's bins and N = DᵀWD is its normal matrix. Its buffers belong to one thread.
[<Sealed>]
type internal GramAssembler(binnings: Binning[], normals: NormalForm[], set: TemplateSet) =
    let width = set.Width

    let binned =
        binnings
        |> Array.map (fun bins -> Array.zeroCreate<float> (bins.Count * width + Lanes.Count))

    let product =
        Array.zeroCreate<float> (
            (Array.fold (fun most (bins: Binning) -> max most bins.Count) 2 binnings + 3)
            * width
        )

    let half, sums =
        Array.zeroCreate<float> (width * width), Array.zeroCreate<float> width

    let bluest =
        binnings |> Array.fold (fun least bins -> min least bins.Edges[0]) infinity

    let widest =
        lazy
            (binnings
             |> Array.collect (fun bins -> Array.init bins.Count (fun k -> bins.Edges[k + 1] - bins.Edges[k]))
             |> Array.max)

    /// F[bin][template] of one set of bins, at the last redshift.
    member _.Binned(index: int) : float[] = binned[index]

    /// Σ Fᵀ N F. `visit` gets each observation's index and its F, while F is still in the processor's cache.
    member _.Gram(z: float, visit: int -> float[] -> unit) : float[] =
        if not (z > -1.0 && z < 1e4) then
            Check.fail $"{z} is not a redshift"

        let absorbed =
            if z > Igm.LowestRedshift then
                TemplateSet.absorbed set z bluest widest.Value
            else
                [||]

        System.Array.Clear half

        for index in 0 .. binnings.Length - 1 do
            let f = binned[index]
            TemplateSet.rebin set z absorbed binnings[index] f

            match normals[index] with
            | Band matrix ->
                Banded.multiplyUpper matrix width f product
                Kernels.addGram matrix.Rows width f product half
            | Diagonal rows ->
                for row in rows do
                    System.Array.Clear sums
                    System.Array.Clear(product, 0, width)
                    Kernels.addRowSums width f (struct (row, sums, 0)) (struct (row, product, 0))
                    Kernels.addScaled width -0.5 (struct (sums, 0)) product 0
                    Kernels.addGram 1 width sums product half

            visit index f

        let gram = Array.zeroCreate (width * width)

        for i in 0 .. width - 1 do
            for j in 0 .. width - 1 do
                gram[i * width + j] <- half[i * width + j] + half[j * width + i]

        gram

module internal GramAssembler =
    let binningOf (observation: Observation) : Binning =
        Binning(observation.Response.Edges, observation.Response.Bluest, observation.Response.Reddest)
