namespace Grizli.Functional.Core

open System

/// Chooses the orders that are worth refining. Most sources of a wide, shallow survey are too faint for their data to
/// change their first model, yet each would take a thousand knots.
module internal FaintOrders =
    /// The count rate of a whole order, for an f_λ of one.
    let private throughput (view: Pointing) (order: Order) : float =
        match order.Sensitivity with
        | Ok curve -> Array.sum (Disperser.binned curve (Pointing.lit -1.0 view order)).Sensitivity
        | Error _ -> 0.0

    /// The root of the sum of the squares of a source's f_λ, which a matched filter would find.
    let private matchedFlux (thumbnail: Thumbnail) : float =
        sqrt (thumbnail.Stored |> Array.sumBy (fun light -> float light * float light))

    let private isAlongFrame (view: Pointing) (thumbnail: Thumbnail) (order: Order) : bool =
        let first = thumbnail.Extent.Column + order.First

        first < view.Bounds.Columns
        && first + thumbnail.Extent.Columns + order.Length > 0

    /// Makes a test of whether an order of a source in one exposure is strong: all of its light, if it were one line,
    /// would reach `leastSignal` σ in so many such exposures. `error` is that of a pixel.
    let strongIn (leastSignal: float) (view: Pointing) (error: float) : int -> Thumbnail -> Order -> bool =
        let throughputs =
            view.Grism.Orders
            |> Array.map (fun order -> order.Name, throughput view order)
            |> readOnlyDict

        fun exposures thumbnail ->
            let perThroughput = Math.Sqrt(float exposures) * matchedFlux thumbnail / error

            fun order ->
                perThroughput * throughputs[order.Name] >= leastSignal
                && isAlongFrame view thumbnail order

    /// For each exposure, a test of which orders of a source are refined. With a `leastSignal` of zero, all are.
    let refined (work: Work) (leastSignal: float) (data: FieldData) : (Thumbnail -> Order -> bool)[] =
        if leastSignal = 0.0 then
            Array.create data.Models.Length (fun _ _ -> true)
        else
            let sightings =
                data.Models |> Seq.collect _.Thumbnails |> Seq.countBy _.Id |> readOnlyDict

            Array.indexed data.Models
            |> Work.map work (fun (index, model) ->
                let isStrong =
                    strongIn leastSignal model.View (Weighting.usualError (data.LoadFrame.Invoke index))

                fun (thumbnail: Thumbnail) -> isStrong sightings[thumbnail.Id] thumbnail)

    /// An exposure whose grism has only some of its orders.
    let only (isKept: Order -> bool) (view: Pointing) : Pointing =
        { view with
            Grism =
                { view.Grism with
                    Orders = Array.filter isKept view.Grism.Orders } }
