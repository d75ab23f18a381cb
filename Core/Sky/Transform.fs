namespace Grizli.Functional.Core

open System

/// A map of so many numbers to so many, built as astropy's models are.
[<NoComparison; NoEquality>]
type internal Transform =
    { Inputs: int
      Outputs: int
      Apply: float[] -> float[] }

module internal Transform =
    let private create (inputs: int) (outputs: int) (apply: float[] -> float[]) : Transform =
        { Inputs = inputs
          Outputs = outputs
          Apply = apply }

    let linear (factor: float) (offset: float) : Transform =
        create 1 1 (fun x -> [| factor * x[0] + offset |])

    /// Takes one interval to another: a polynomial's domain to its window.
    let stretch (domain: float[]) (window: float[]) : Transform =
        Check.sameLength "a polynomial's domain" 2 domain.Length
        Check.sameLength "a polynomial's window" 2 window.Length
        let factor = (window[1] - window[0]) / (domain[1] - domain[0])
        linear factor (window[0] - factor * domain[0])

    let constant (inputs: int) (value: float) : Transform = create inputs 1 (fun _ -> [| value |])

    let polynomial (coefficients: float[]) : Transform =
        create 1 1 (fun x -> [| Curves.polynomial coefficients x[0] |])

    /// `coefficients[i, j]` multiplies xⁱyʲ.
    let polynomial2 (coefficients: Grid<float>) : Transform =
        let rows = Array.chunkBySize coefficients.Columns coefficients.Cells
        create 2 1 (fun x -> [| Curves.polynomial (rows |> Array.map (fun row -> Curves.polynomial row x[1])) x[0] |])

    let affine (matrix: Matrix2) (x: float) (y: float) : Transform =
        create 2 2 (fun p ->
            [| matrix.XX * p[0] + matrix.XY * p[1] + x
               matrix.YX * p[0] + matrix.YY * p[1] + y |])

    /// Output k is input `mapping[k]`.
    let remap (inputs: int) (mapping: int[]) : Transform =
        if mapping |> Array.exists (fun axis -> axis < 0 || axis >= inputs) then
            Check.fail $"a mapping names an axis that is not among its {inputs} inputs"

        create inputs mapping.Length (fun x -> mapping |> Array.map (fun axis -> x[axis]))

    /// One, and then the other.
    let compose (first: Transform) (second: Transform) : Transform =
        if first.Outputs <> second.Inputs then
            Check.fail $"a step with {first.Outputs} outputs is followed by one with {second.Inputs} inputs"

        create first.Inputs second.Outputs (first.Apply >> second.Apply)

    /// Side by side, each on its own inputs.
    let concatenate (left: Transform) (right: Transform) : Transform =
        create (left.Inputs + right.Inputs) (left.Outputs + right.Outputs) (fun x ->
            Array.append (left.Apply x[.. left.Inputs - 1]) (right.Apply x[left.Inputs ..]))

    let private combine (operation: float -> float -> float) (left: Transform) (right: Transform) : Transform =
        if left.Inputs <> right.Inputs || left.Outputs <> right.Outputs then
            Check.fail "the two sides of an arithmetic step differ in their numbers of inputs or outputs"

        create left.Inputs left.Outputs (fun x -> Array.map2 operation (left.Apply x) (right.Apply x))

    let add (left: Transform) (right: Transform) : Transform = combine (+) left right
    let subtract (left: Transform) (right: Transform) : Transform = combine (-) left right
    let multiply (left: Transform) (right: Transform) : Transform = combine (*) left right
    let divide (left: Transform) (right: Transform) : Transform = combine (/) left right

    /// From a longitude and a latitude in degrees to a unit vector.
    let toCartesian: Transform =
        create 2 3 (fun angles ->
            let v = SkyPoint.direction (SkyPoint(angles[0], angles[1]))
            [| v.X; v.Y; v.Z |])

    /// From a vector to a longitude and a latitude in degrees. The longitude stays below `wrap`, which is 180 or 360.
    let toSpherical (wrap: float) : Transform =
        create 3 2 (fun v ->
            let point = SkyPoint.ofDirection (Direction(v[0], v[1], v[2]))
            [| (if point.Ra > wrap then point.Ra - 360.0 else point.Ra); point.Dec |])

    /// Turns the frame of a vector about each of `axes` (x, y or z) in turn, anticlockwise by so many degrees.
    let rotation (axes: string) (degrees: float[]) : Transform =
        if axes.Length <> degrees.Length || axes.Trim('x', 'y', 'z') <> "" then
            Check.fail $"a rotation needs one of the axes x, y and z for each of its {degrees.Length} angles"

        let turns = Array.map SkyPoint.sinCos degrees

        create 3 3 (fun start ->
            let v = Array.copy start

            for k in 0 .. turns.Length - 1 do
                let struct (sine, cosine) = turns[k]
                let axis = int axes[k] - int 'x'
                let i, j = (axis + 1) % 3, (axis + 2) % 3
                let along = v[i]
                v[i] <- cosine * along + sine * v[j]
                v[j] <- cosine * v[j] - sine * along

            v)

    /// The same rotation, of a longitude and a latitude.
    let sphericalRotation (wrap: float) (axes: string) (degrees: float[]) : Transform =
        compose (compose toCartesian (rotation axes degrees)) (toSpherical wrap)

    /// From degrees in the tangent plane to native longitude and latitude (Calabretta and Greisen 2002, section 5.1.3).
    let gnomonic: Transform =
        create 2 2 (fun p ->
            let radian = Double.RadiansToDegrees 1.0

            [| radian * Math.Atan2(p[0], -p[1])
               radian * Math.Atan2(radian, Double.Hypot(p[0], p[1])) |])

    /// From the native longitude and latitude of a zenithal projection about `pole` to the sky.
    let nativeToCelestial (pole: SkyPoint) (lonPole: float) : Transform =
        sphericalRotation 360.0 "zxz" [| lonPole - 90.0; pole.Dec - 90.0; -90.0 - pole.Ra |]

    /// The TAN projection of FITS, from pixels to the sky. `reference` counts from 0, and `cd` is in degrees a pixel.
    let tangentProjection (reference: PixelPoint) (cd: Matrix2) (tangent: SkyPoint) : Transform =
        [ affine (Matrix2.Diagonal(1.0, 1.0)) -reference.X -reference.Y
          affine cd 0.0 0.0
          gnomonic
          nativeToCelestial tangent 180.0 ]
        |> List.reduce compose
