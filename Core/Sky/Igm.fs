namespace Grizli.Functional.Core

/// Absorption by intergalactic hydrogen, after Inoue et al. (2014, MNRAS 442, 1805), with their table 2.
[<NoComparison; ReferenceEquality>]
type Igm =
    internal
        {
            /// Rest wavelengths of the Lyman series.
            Lines: float[]
            /// For each line and each of the forest's three ranges of redshift, the factor on a power of λ.
            Forest: float[][]
            /// The same for the two ranges of the damped systems.
            Damped: float[][]
        }

    override igm.ToString() : string =
        $"Inoue et al. (2014), {igm.Lines.Length} Lyman lines"

module internal Igm =
    /// Templates are absorbed only above this redshift, and only below this rest wavelength.
    [<Literal>]
    let LowestRedshift = 3.4

    [<Literal>]
    let ReddestWavelength = 1250.0

    [<Literal>]
    let private LymanLimit = 911.8

    let private forestPowers = [| 1.2; 3.7; 5.5 |]
    let private dampedPowers = [| 2.0; 3.0 |]

    /// From the table's coefficients, each of which multiplies a power of λ / λ_line.
    let create (lines: float[]) (forest: float[][]) (damped: float[][]) : Igm =
        Check.sameLength "the forest's table" lines.Length forest.Length
        Check.sameLength "the damped systems' table" lines.Length damped.Length

        let perPower (powers: float[]) =
            Array.map2 (fun (line: float) -> Array.map2 (fun power a -> a / line ** power) powers) lines

        { Lines = lines
          Forest = perPower forestPowers forest
          Damped = perPower dampedPowers damped }

    /// Optical depth of the forest's Lyman continuum. s is 1 + z of the source, and x the same of the absorber.
    let private forestContinuum (s: float) (x: float) : float =
        if s < 2.2 then
            0.3248 * (x ** 1.2 - s ** -0.9 * x ** 2.1)
        else
            let source =
                if s < 5.7 then
                    2.545e-2 * s ** 1.6
                else
                    5.221e-4 * s ** 3.4 + 0.2182

            let nearer =
                if x < 2.2 then 0.2496 * x ** 2.1 - 0.3248 * x ** 1.2
                elif x < 5.7 then 2.545e-2 * x ** 3.7
                else 5.221e-4 * x ** 5.5 + 0.2182 * x ** 2.1

            source * x ** 2.1 - nearer

    let private dampedContinuum (s: float) (x: float) : float =
        if s < 3.0 then
            0.2113 * s * s - 0.07661 * s ** 2.3 * x ** -0.3 - 0.1347 * x * x
        else
            let nearer =
                if x < 3.0 then
                    0.1347 * x * x + 0.2905 * x ** -0.3 - 0.6340
                else
                    0.02916 * pown x 3

            0.04696 * pown s 3 - 0.01779 * s ** 3.3 * x ** -0.3 - nearer

    /// The mean fraction of light from redshift z that arrives at an observed wavelength.
    let transmission (igm: Igm) (z: float) (observed: float) : float =
        let raised = Array.map (fun (power: float) -> observed ** power)
        let forest, damped = raised forestPowers, raised dampedPowers
        let mutable depth = 0.0

        for j in 0 .. igm.Lines.Length - 1 do
            let x = observed / igm.Lines[j]

            if x < 1.0 + z then
                let f =
                    if x < 2.2 then 0
                    elif x < 5.7 then 1
                    else 2

                let d = if x < 3.0 then 0 else 1
                depth <- depth + igm.Forest[j][f] * forest[f] + igm.Damped[j][d] * damped[d]

        let x = observed / LymanLimit

        if x < 1.0 + z then
            depth <- depth + forestContinuum (1.0 + z) x + dampedContinuum (1.0 + z) x

        // The fitted form turns negative far below the Lyman limit of our own frame.
        exp (-(max 0.0 depth))

    /// The factor on a template at redshift z, against its rest wavelength.
    let factor (igm: Igm) (z: float) (rest: float) : float =
        if z > LowestRedshift && rest < ReddestWavelength && rest > 0.0 then
            transmission igm z (rest * (1.0 + z))
        else
            1.0
