/// Hosts the Expecto tests in an xunit theory, so that one `dotnet test` runs everything.
module Properties.Suite

open Expecto
open Xunit

let private all: Test list =
    [ FitsLaws.tests
      TraceLaws.tests
      DispersionLaws.tests
      DispersionOperatorLaws.tests
      PsfLaws.tests
      FrameLaws.tests
      RebinningLaws.tests
      ExtractionLaws.tests
      SolverLaws.tests
      FitLaws.tests
      BlendLaws.tests
      QuickScanLaws.tests
      PosteriorLaws.tests
      CalibratedLaws.tests
      TemplateLaws.tests
      CentringLaws.tests
      SkyLaws.tests
      OutlineLaws.tests
      DrizzleLaws.tests
      BlotLaws.tests
      AxeLaws.tests
      MedianLaws.tests
      DetectionLaws.tests
      PrepLaws.tests
      ExtinctionLaws.tests ]

let private byName =
    testList "" all
    |> Test.toTestCodeList
    |> List.map (fun test -> test.name |> List.filter ((<>) "") |> String.concat ": ", test.test)
    |> dict

let names () = TheoryData<string> byName.Keys

[<Theory; MemberData(nameof names)>]
let holds (law: string) =
    try
        match byName[law] with
        | Sync run -> run ()
        | AsyncFsCheck(config, _, run) -> Async.RunSynchronously(run (defaultArg config FsCheckConfig.defaultConfig))
        | other -> Assert.Fail $"No way to run {other}."
    with error ->
        // xunit cuts a long name short.
        raise (System.InvalidOperationException($"This does not hold: {law}", error))
