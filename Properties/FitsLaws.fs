/// What is written to a FITS file is what is read from it.
module internal Properties.FitsLaws

open System
open System.IO
open System.Numerics
open Expecto
open FsCheck.FSharp
open Grizli.Functional.Formats.Fits
open Grizli.Functional.Formats.Tables

/// An HDU after it has been the second of a file.
let private reread (hdu: Hdu) =
    use stream = new MemoryStream()
    FitsWriter.Write(stream, [ Hdu.Primary FitsHeader.Empty; hdu ])
    let source = new MemorySource("a round trip")
    source.Add(stream.ToArray())
    (FitsFile.Open source)[1]

/// Any 64 bits, and often the ends of the integer types.
let private bits =
    Gen.oneof
        [ Gen.choose (0, 255)
          |> Gen.arrayOfLength 8
          |> Gen.map (Array.map byte >> BitConverter.ToInt64)
          Gen.elements
              [ 0L
                -1L
                -128L
                -32768L
                int64 Int32.MinValue
                Int64.MinValue
                Int64.MaxValue ] ]

/// Rich in what the syntax of cards uses. FITS does not keep spaces at the end.
let private text longest =
    Gen.choose (0, longest)
    |> Gen.bind (fun length -> Gen.elements "aZ9 '&/=" |> Gen.arrayOfLength length)
    |> Gen.map (fun letters -> String(letters).TrimEnd())

let private card index =
    gen {
        let! keyword = Gen.elements [ $"K{index}"; $"A long keyword {index}" ]
        let! comment = Gen.elements [ null; "it's a / b" ]

        let! value =
            Gen.oneof
                [ Gen.map box bits
                  bits
                  |> Gen.map BitConverter.Int64BitsToDouble
                  |> Gen.filter Double.IsFinite
                  |> Gen.map box
                  Gen.elements [ box true; box false; null ]
                  text 250 |> Gen.map box ]

        // A comment is cut where text leaves no room for it.
        return FitsCard(keyword, value, (if value :? string then null else comment))
    }

let private imagesOf<'T
    when 'T: struct and 'T: (new: unit -> 'T) and 'T :> ValueType and 'T :> INumber<'T> and 'T: equality>
    (convert: int64 -> 'T)
    =
    let images =
        gen {
            let! axes = Gen.choose (1, 4)
            let! shape = Gen.choose (0, 6) |> Gen.arrayOfLength axes
            let! pixels = Gen.map convert bits |> Gen.arrayOfLength (Array.reduce (*) shape)
            return shape, pixels
        }

    lawOver 30 $"an image of {typeof<'T>.Name} comes back" images (fun (shape, pixels) ->
        let hdu = reread (Hdu.Image(pixels, shape))
        Expect.sequenceEqual hdu.Shape shape "shape"
        Expect.isTrue (Linq.Enumerable.SequenceEqual(hdu.ReadPixels<'T>(), pixels)) "pixels")

let private fixedColumn (values: FsCheck.Gen<'T>) rows name =
    gen {
        let! shape = Gen.elements [ [||]; [| 1 |]; [| 3 |]; [| 2; 3 |]; [| 2; 1; 2 |] ]
        let count = Array.fold (*) rows shape
        let! cells = Gen.arrayOfLength count values

        let! mask =
            Gen.oneof
                [ Gen.constant null
                  Gen.elements [ true; false; false ] |> Gen.arrayOfLength count ]

        return Column.Of(name, cells, "m/s", mask, shape)
    }

let private column rows name =
    let of64 (convert: int64 -> 'T) =
        let values = Gen.map convert bits

        let lists =
            Gen.choose (0, 4) |> Gen.bind (fun length -> Gen.arrayOfLength length values)

        Gen.oneof
            [ fixedColumn values rows name
              Gen.arrayOfLength rows lists
              |> Gen.map (fun cells -> Column.OfLists(name, cells)) ]

    Gen.oneof
        [ of64 byte
          of64 sbyte
          of64 int16
          of64 uint16
          of64 int
          of64 uint32
          of64 id
          of64 uint64
          of64 (int >> BitConverter.Int32BitsToSingle)
          of64 BitConverter.Int64BitsToDouble
          of64 (fun value -> value > 0L)
          of64 (fun value -> Complex(float value, -0.5))
          fixedColumn (text 12) rows name ]

let private content (column: Column) =
    column.Name, column.Unit, List.ofSeq column.CellShape, column.Starts, column.ToStrings()

let tests: Test =
    testList
        "FITS"
        [ law "cards come back in order" (List.init 12 card |> Gen.sequenceToList) (fun cards ->
              let header = (reread (Hdu.Primary(FitsHeader cards))).Header

              Expect.sequenceEqual
                  (header |> Seq.filter (fun card -> not (StructuralCards.Frames card.Keyword)))
                  cards
                  "cards")

          law
              "columns come back with their shapes and masks"
              (Gen.choose (0, 5)
               |> Gen.bind (fun rows -> List.init 8 (sprintf "c%d" >> column rows) |> Gen.sequenceToList))
              (fun columns ->
                  let table = (reread (Hdu.FromTable(Table columns))).ReadTable()
                  Expect.sequenceEqual (Seq.map content table.Columns) (Seq.map content columns) "columns")

          imagesOf byte
          imagesOf sbyte
          imagesOf int16
          imagesOf uint16
          imagesOf int
          imagesOf uint32
          imagesOf id
          imagesOf uint64
          imagesOf (int >> BitConverter.Int32BitsToSingle)
          imagesOf BitConverter.Int64BitsToDouble ]
