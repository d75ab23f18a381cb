namespace Grizli.Functional.Core

/// The probabilities that a source is a galaxy, a star or a quasar. They sum to 1.
[<NoComparison>]
type ClassProbabilities =
    internal
        { GalaxyValue: float
          StarValue: float
          QuasarValue: float }

    member classes.Galaxy: float = classes.GalaxyValue
    member classes.Star: float = classes.StarValue
    member classes.Quasar: float = classes.QuasarValue

    /// "galaxy", "star" or "quasar": the most probable.
    member classes.Best: string =
        [ "galaxy", classes.Galaxy; "star", classes.Star; "quasar", classes.Quasar ]
        |> List.maxBy snd
        |> fst

    override classes.ToString() : string =
        $"galaxy {classes.Galaxy:F3}, star {classes.Star:F3}, quasar {classes.Quasar:F3}"
