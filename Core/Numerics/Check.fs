/// The core's one kind of error: an ArgumentException whose message prints the offending values.
module internal Grizli.Functional.Core.Check

open System

let fail (message: string) : 'T = raise (ArgumentException message)

let sameLength (what: string) (expected: int) (actual: int) : unit =
    if expected <> actual then
        fail $"{what} has {actual} values, but {expected} are needed"

let finite (what: string) (value: float) : unit =
    if not (Double.IsFinite value) then
        fail $"{what} must be a finite number, not {value}"

let notNegative (what: string) (value: float) : unit =
    if not (Double.IsFinite value && value >= 0.0) then
        fail $"{what} must be zero or more, not {value}"

let positive (what: string) (value: float) : unit =
    if not (Double.IsFinite value && value > 0.0) then
        fail $"{what} must be more than zero, not {value}"
