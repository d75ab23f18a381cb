namespace Grizli.Functional.Core

open System.Collections.Generic
open System.Numerics

/// The indices of three points, opposite the longest, middle and shortest side, and the ratios of the sides, which no
/// similarity transform changes.
[<Struct>]
type internal Triangle =
    {
        A: int
        B: int
        C: int
        /// The middle side over the longest.
        Middle: float
        Shortest: float
        Clockwise: bool
    }

module internal Triangles =
    /// Each point makes a triangle with every two of so many neighbours, so that some outlast the loss of most points.
    let private reach (count: int) = if count <= 40 then 15 else 8

    let tree (points: Complex[]) : KdTree =
        KdTree.create points.Length (fun i -> struct (points[i].Real, points[i].Imaginary, 0.0))

    let private shape (points: Complex[]) i j k =
        let facing p q = Complex.Abs(points[p] - points[q])
        let sides, rows = [| -facing j k; -facing i k; -facing i j |], [| i; j; k |]
        System.Array.Sort(sides, rows)

        let turn =
            (points[rows[1]] - points[rows[0]])
            * Complex.Conjugate(points[rows[2]] - points[rows[0]])

        { A = rows[0]
          B = rows[1]
          C = rows[2]
          Middle = sides[1] / sides[0]
          Shortest = sides[2] / sides[0]
          Clockwise = turn.Imaginary > 0.0 }

    /// Triangles of near neighbours. Two sides closer in length than `sideRatio` would leave the corners' order in doubt.
    let among (sideRatio: float) (points: Complex[]) : Triangle[] =
        let near = Neighbours(tree points, reach points.Length + 1)
        let seen, found = HashSet<struct (int * int * int)>(), List<Triangle>()

        for i in 0 .. points.Length - 1 do
            near.Find(points[i].Real, points[i].Imaginary, 0.0)
            let others = near.Labels |> Array.filter (fun row -> row >= 0 && row <> i)

            for j in 0 .. others.Length - 1 do
                for k in 0 .. j - 1 do
                    let triangle = shape points i others[j] others[k]

                    if
                        triangle.Middle <= sideRatio
                        && triangle.Shortest <= sideRatio * triangle.Middle
                        && triangle.Shortest > 0.1
                        && seen.Add(struct (triangle.A, triangle.B, triangle.C))
                    then
                        found.Add triangle

        found.ToArray()

    /// Each source triangle with the `count` targets that are most like it, the best likenesses first.
    let alike (count: int) (sources: Triangle[]) (targets: Triangle[]) : seq<Triangle * Triangle> =
        let shapes =
            KdTree.create targets.Length (fun i -> struct (targets[i].Middle, targets[i].Shortest, 0.0))

        let near = Neighbours(shapes, count)
        let unlikeness, pairs = List<float>(), List<struct (int * int)>()

        for i in 0 .. sources.Length - 1 do
            near.Find(sources[i].Middle, sources[i].Shortest, 0.0)

            for rank in 0 .. min count targets.Length - 1 do
                unlikeness.Add near.Squares[rank]
                pairs.Add(struct (i, near.Labels[rank]))

        let ordered = pairs.ToArray()
        System.Array.Sort(unlikeness.ToArray(), ordered)
        ordered |> Seq.map (fun (struct (i, j)) -> sources[i], targets[j])
