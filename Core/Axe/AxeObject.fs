namespace Grizli.Functional.Core

open System

/// A row of an aXe object list: an ellipse and its brightness.
[<RequireQualifiedAccess; NoComparison; ReferenceEquality>]
type internal AxeObject =
    {
        Id: int64
        /// 0-based.
        Position: PixelPoint
        /// The rms radii of the light, in pixels.
        Major: float
        Minor: float
        /// Of the major axis, in degrees from +x towards +y.
        Angle: float
        /// AB magnitudes at ascending wavelengths in Å. Both are empty for an object that was not measured.
        Magnitudes: float[]
        Pivots: float[]
    }

module internal AxeObject =
    /// aXe compares its magnitude limits with the band nearest to this wavelength.
    [<Literal>]
    let private MarkWave = 8000.0

    let markMagnitude (source: AxeObject) : float =
        if source.Pivots.Length = 0 then
            infinity
        else
            source.Magnitudes[source.Pivots
                              |> Array.map (fun wave -> -abs(wave - MarkWave))
                              |> Curves.indexOfMax]

    /// f_λ at each pivot.
    let fluxes (source: AxeObject) : float[] =
        Array.map2 AbSystem.flux source.Pivots source.Magnitudes

    /// f_λ against wavelength: linear between the bands, and constant beyond them.
    let spectrum (source: AxeObject) : float -> float =
        match fluxes source with
        | [||] -> fun _ -> 0.0
        | [| level |] -> fun _ -> level
        | levels -> Curves.interpolate source.Pivots levels

    /// The same ellipse on the sky, in another image; None if it has no place there.
    let carry (map: PixelMap) (source: AxeObject) : AxeObject option =
        let here = source.Position
        let there = map.Apply(here.X, here.Y)

        let step (degrees: float) =
            let struct (sine, cosine) = SkyPoint.sinCos degrees
            let tip = map.Apply(here.X + cosine, here.Y + sine)
            tip.X - there.X, tip.Y - there.Y

        let (majorX, majorY), minor = step source.Angle, step (source.Angle + 90.0)

        let moved =
            { source with
                Position = there
                Major = source.Major * Double.Hypot(majorX, majorY)
                Minor = source.Minor * Double.Hypot(fst minor, snd minor)
                Angle = Double.RadiansToDegrees(atan (majorY / majorX)) }

        if there.IsFinite && Double.IsFinite(moved.Major + moved.Minor) then
            Some moved
        else
            None

    /// Whether the middle of one image lies in another, which the chips of a camera never do.
    let overlap (first: Wcs) (second: Wcs) : bool =
        let middle =
            (PixelMap.between first second).Apply(0.5 * float first.Terms.Columns, 0.5 * float first.Terms.Rows)

        middle.X >= 0.0
        && middle.Y >= 0.0
        && middle.X < float second.Terms.Columns
        && middle.Y < float second.Terms.Rows
