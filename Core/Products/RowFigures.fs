/// The figures of a catalogue's row that follow from the others.
module internal Grizli.Functional.Core.RowFigures

/// The redshifts at which the cumulative p(z) reaches that of a Gaussian at −5, −4.8, … 5 σ.
let cumulativeRedshifts (isCalibrated: bool) (grid: float[]) (pdf: float[]) : float[] =
    let shares =
        Array.init 51 (fun i -> MathNet.Numerics.Distributions.Normal.CDF(0.0, 1.0, 0.2 * float (i - 25)))

    if grid.Length > 1 then
        (if isCalibrated then
             Posterior.resolvedQuantiles
         else
             Posterior.quantiles)
            shares
            grid
            pdf
    else
        Array.create shares.Length grid[0]

/// −99 for a line that has no error, as catalogues of Python grizli have it.
let significance (flux: float) (error: float) : float =
    if error = 0.0 then -99.0 else flux / error

/// `keyword` gives the value of a keyword of the scan, or NaN.
let quality (keyword: string -> float) (peak: float) : (string * float)[] =
    let risk = log10 (keyword "MIN_RISK")

    [| "chinu", keyword "CHIMIN" / keyword "DOF"
       "bic_diff", keyword "BIC_POLY" - keyword "BIC_TEMP"
       "log_risk", risk
       "log_pdf_max", log10 peak
       "zq", risk - log10 peak |]
