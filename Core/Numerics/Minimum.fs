namespace Grizli.Functional.Core

/// The minimum of χ² along one parameter, with its 1 σ interval.
type internal Minimum =
    {
        Argument: float
        Least: float
        /// Where χ² has risen by 1 on either side, or else that end of the search.
        Lower: float
        Upper: float
        /// The greatest χ² of the grid, less `Least`.
        Depth: float
    }

    member minimum.Error: float = 0.5 * (minimum.Upper - minimum.Lower)

module internal Minimum =
    /// (3 − √5) / 2
    [<Literal>]
    let private Golden = 0.3819660112501051

    /// Golden-section search about the best point of an ascending grid, at which χ² is `values`. Returns the argument
    /// and the least χ². Math.NET's search refuses a minimum at an end of its range, which is a valid result here.
    let narrowed (tolerance: float) (grid: float[]) (values: float[]) (chi2: float -> float) : float * float =
        Check.positive "the tolerance" tolerance
        let best = Curves.indexOfMin values

        let rec narrow (low: float) (x: float) (least: float) (high: float) =
            let trial =
                if x - low > high - x then
                    x - Golden * (x - low)
                else
                    x + Golden * (high - x)

            if high - low <= tolerance || trial = x then
                x, least
            else
                match chi2 trial with
                | value when value < least && trial < x -> narrow low trial value x
                | value when value < least -> narrow x trial value high
                | _ when trial < x -> narrow trial x least high
                | _ -> narrow low x least trial

        narrow grid[max 0 (best - 1)] grid[best] values[best] grid[min (grid.Length - 1) (best + 1)]

    /// Evaluates χ² on an ascending grid, narrows the bracket around the best point, and finds the interval.
    let find (tolerance: float) (grid: float[]) (chi2: float -> float) : Minimum =
        let values = Array.map chi2 grid
        let x, least = narrowed tolerance grid values chi2

        let rec crossing (steps: int) (inside: float) (outside: float) =
            let middle = 0.5 * (inside + outside)

            if steps = 0 || abs (outside - inside) <= 0.1 * abs (middle - x) then
                middle
            elif chi2 middle < least + 1.0 then
                crossing (steps - 1) middle outside
            else
                crossing (steps - 1) inside middle

        let beyond =
            Array.zip grid values
            |> Array.filter (fun (_, value) -> value >= least + 1.0)
            |> Array.map fst

        let limit (last: float) (outside: float option) =
            outside |> Option.map (crossing 20 x) |> Option.defaultValue last

        { Argument = x
          Least = least
          Lower = beyond |> Array.tryFindBack ((>) x) |> limit grid[0]
          Upper = beyond |> Array.tryFind ((<) x) |> limit (Array.last grid)
          Depth = Array.max values - least }
