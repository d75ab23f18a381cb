namespace Grizli.Functional.Core

open System
open MathNet.Numerics.Statistics

/// A fitted redshift beside the known one. What a catalogue does not give is NaN.
[<NoComparison; ReferenceEquality; RequireQualifiedAccess>]
type internal CheckedRedshift =
    {
        Fitted: float
        Known: float
        Interval68: struct (float * float)
        Interval95: struct (float * float)
        /// The probability that the truth lies within 0.01 (1 + z) of `Fitted`.
        Odds: float
    }

/// Some fits that state their odds: how many, how many should be right by those odds, and how many are.
[<Struct; RequireQualifiedAccess>]
type internal OddsTally =
    { Fits: int
      Expected: float
      Outcome: int }

/// The statistics of fitted redshifts against known ones.
module internal RedshiftTally =
    /// The σ of a Gaussian, over its median absolute deviation.
    [<Literal>]
    let private SigmaPerMad = 1.4826

    /// (z − z_known) / (1 + z_known)
    let error (redshift: CheckedRedshift) : float =
        (redshift.Fitted - redshift.Known) / (1.0 + redshift.Known)

    let isRight (tolerance: float) (redshift: CheckedRedshift) : bool = abs (error redshift) <= tolerance

    /// The median error. NaN for no redshifts.
    let bias (redshifts: CheckedRedshift[]) : float =
        Statistics.Median(Array.map error redshifts)

    /// The normalised median absolute deviation of the errors from their median. NaN for fewer than two.
    let nmad (redshifts: CheckedRedshift[]) : float =
        let middle = bias redshifts

        if redshifts.Length < 2 then
            nan
        else
            SigmaPerMad
            * Statistics.Median(redshifts |> Array.map (fun one -> abs (error one - middle)))

    /// How many intervals hold the known redshift, and how many there are.
    let private coverage (interval: CheckedRedshift -> struct (float * float)) (redshifts: CheckedRedshift[]) =
        let holds =
            [| for one in redshifts do
                   let struct (low, high) = interval one

                   if Double.IsFinite(low + high) then
                       low <= one.Known && one.Known <= high |]

        struct ((Array.filter id holds).Length, holds.Length)

    let coverage68 (redshifts: CheckedRedshift[]) : struct (int * int) = coverage _.Interval68 redshifts

    let coverage95 (redshifts: CheckedRedshift[]) : struct (int * int) = coverage _.Interval95 redshifts

    /// Odds against outcome. The outcome is judged within the distance that defines the odds, whatever the tolerance.
    let odds (redshifts: CheckedRedshift[]) : OddsTally =
        let stated = redshifts |> Array.filter (fun one -> Double.IsFinite one.Odds)

        { OddsTally.Fits = stated.Length
          Expected = stated |> Array.sumBy _.Odds
          Outcome = stated |> Array.filter (isRight Candidates.Separation) |> Array.length }

    /// The same for odds of 0 to 0.1, 0.1 to 0.2, and so on. The last tenth includes 1.
    let oddsByTenth (redshifts: CheckedRedshift[]) : OddsTally[] =
        Array.init 10 (fun tenth ->
            redshifts
            |> Array.filter (fun one -> min 9.0 (floor (10.0 * one.Odds)) = float tenth)
            |> odds)
