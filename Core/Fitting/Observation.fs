namespace Grizli.Functional.Core

/// A linear map from a binned spectrum to data.
[<NoComparison; ReferenceEquality>]
type internal Response =
    {
        /// The edges of the wavelength bins: ascending, in the observed frame.
        Edges: float[]
        /// The wavelengths of the data. A template that does not reach into them takes no part.
        Bluest: float
        Reddest: float
        ScratchLength: int
        /// Takes a spectrum, a scratch buffer and the buffer that it fills with the model.
        Apply: float[] -> float[] -> float[] -> unit
        Adjoint: float[] -> float[]
        /// The same map row by row, for one thread.
        Rows: unit -> PixelRows
        /// The same map as a dispersion operator on a window of pixels, if it is exactly that. `HuberOutliers` uses it.
        Dispersion: struct (DispersionOperator * Window) option
    }

/// Dᵀ W D, in whichever form is cheaper to use.
[<NoComparison; ReferenceEquality>]
type internal NormalForm =
    /// The product itself, for data that outnumber the bins.
    | Band of HalfBand
    /// The rows of √W D, for a few data that each span many bins: among the data the form is diagonal.
    | Diagonal of float[][]

/// The measurements that a response predicts. Their arrays are padded to a multiple of the lane count.
[<NoComparison; ReferenceEquality>]
type internal Measurements =
    {
        Values: float[]
        /// Zero for an entry that is not fitted.
        RootWeight: float[]
        /// The entries that are fitted, ascending.
        Fitted: int[]
        /// The shape of an additive background, if one is free.
        Background: float[] option
        /// The measurements' contribution to the degrees of freedom.
        Count: float
    }

/// An observation's background column c, as the normal equations need it.
[<NoComparison; ReferenceEquality>]
type internal BackgroundTerms =
    {
        /// Dᵀ W c
        WithBins: float[]
        /// cᵀ W c
        WithItself: float
        /// cᵀ W d
        WithData: float
    }

/// All that the fitter knows of a beam, a stack or a photometric point. None of it depends on the redshift.
[<NoComparison; ReferenceEquality>]
type internal Observation =
    {
        Response: Response
        Data: Measurements
        Normal: NormalForm
        /// Dᵀ W d
        Projected: float[]
        /// dᵀ W d
        Squares: float
        Background: BackgroundTerms option
    }

    member observation.Bins: int = observation.Response.Edges.Length - 1

module internal Observation =
    /// Precomputes the products that do not depend on the redshift. If `band` is None, the normal matrix is kept in its
    /// diagonal form, which is made from the adjoint.
    let create (response: Response) (data: Measurements) (band: Banded option) : Observation =
        let weighted (values: float[]) =
            let result = Array.zeroCreate values.Length

            for entry in data.Fitted do
                result[entry] <- values[entry] * data.RootWeight[entry] * data.RootWeight[entry]

            result

        let weightedData = weighted data.Values

        let row (entry: int) =
            response.Adjoint(data.RootWeight |> Array.mapi (fun i root -> if i = entry then root else 0.0))

        { Response = response
          Data = data
          Normal =
            match band with
            | Some matrix -> Band(Banded.halve matrix)
            | None -> Diagonal(Array.map row data.Fitted)
          Projected = response.Adjoint weightedData
          Squares = Kernels.dot weightedData data.Values
          Background =
            data.Background
            |> Option.map (fun column ->
                let weightedColumn = weighted column

                { WithBins = response.Adjoint weightedColumn
                  WithItself = Kernels.dot weightedColumn column
                  WithData = Kernels.dot weightedColumn data.Values }) }

    /// The model of a binned spectrum at the fitted entries.
    let predict (spectrum: float[]) (observation: Observation) : float[] =
        let model = Array.zeroCreate observation.Data.Values.Length
        observation.Response.Apply spectrum (Array.zeroCreate observation.Response.ScratchLength) model
        observation.Data.Fitted |> Array.map (fun entry -> model[entry])

    let degreesOfFreedom (observations: Observation[]) : int =
        // Sorted, so that the order of the beams cannot tip the sum over a whole number.
        observations |> Array.map _.Data.Count |> Array.sort |> Array.sum |> int
