using Microsoft.Playwright;

namespace Grizli.Functional.Tests.Support;

/// <summary>The Chromium on the PATH, offline, shared by the tests of a class. It starts when the first page is opened.</summary>
public sealed class Chromium : IAsyncLifetime
{
    private IPlaywright? driver;
    private IBrowser? browser;

    /// <summary>Opens a file, whose path may end in a # and a fragment. Its scripts' errors, and any request for something other than a file, go into <paramref name="faults"/>.</summary>
    public async Task<IPage> OpenAsync(string path, List<string> faults)
    {
        driver ??= await Playwright.CreateAsync();
        browser ??= await driver.Chromium.LaunchAsync(
            new()
            {
                ExecutablePath = Outside.OnPath("chromium"),
                Args =
                [
                    "--disable-gpu",
                    "--disable-quic",
                    "--disable-background-networking",
                    "--disable-component-update",
                    "--disable-sync",
                    "--host-resolver-rules=MAP * ~NOTFOUND",
                ],
            }
        );
        var page = await (await browser.NewContextAsync(new() { Offline = true })).NewPageAsync();
        page.PageError += (_, error) => faults.Add(error);
        page.Console += (_, message) => faults.AddRange(message.Type == "error" ? [message.Text] : []);
        page.Request += (_, request) =>
            faults.AddRange(request.Url.StartsWith("http", StringComparison.Ordinal) ? [request.Url] : []);
        var file = path.Split('#')[0];
        await page.GotoAsync(new Uri(file).AbsoluteUri + path[file.Length..]);
        return page;
    }

    public Task InitializeAsync() => Task.CompletedTask;

    public async Task DisposeAsync()
    {
        await (browser?.CloseAsync() ?? Task.CompletedTask);
        driver?.Dispose();
    }
}
