package web

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/agreed/agreed/internal/testkit/apitest"
)

// A browser is one tab of headless Chromium.
type browser struct {
	*testing.T
	ctx context.Context
}

func findBrowser(t *testing.T) string {
	t.Helper()
	for _, name := range []string{os.Getenv("AGREED_BROWSER"), "chromium", "chromium-browser", "google-chrome"} {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	const missing = "no Chromium on PATH or in AGREED_BROWSER"
	if os.Getenv("CI") != "" || os.Getenv("AGREED_REQUIRE_BROWSER") != "" {
		t.Fatal(missing)
	}
	t.Skip(missing)
	return ""
}

// openBrowser starts a browser that can reach nothing but loopback. The test
// fails if a page throws, or breaks its content security policy.
func openBrowser(t *testing.T) browser {
	t.Helper()
	options := append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(findBrowser(t)), chromedp.DisableGPU, chromedp.Flag("no-sandbox", os.Geteuid() == 0),
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true), chromedp.Flag("no-proxy-server", true),
		chromedp.Flag("host-resolver-rules", "MAP *.test 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"))
	ctx, cancel := context.WithTimeout(context.Background(), 5*apitest.Patience)
	ctx, stopBrowser := chromedp.NewExecAllocator(ctx, options...)
	ctx, closeTab := chromedp.NewContext(ctx)
	messages := chromedp.Console(ctx)
	var reading sync.WaitGroup
	reading.Go(func() {
		for m, err := range messages {
			if err != nil {
				return
			}
			if m.IsException() || m.Source == "security" {
				t.Errorf("the browser's console says: %v", m)
			}
		}
	})
	t.Cleanup(func() {
		closeTab()
		stopBrowser()
		cancel()
		reading.Wait()
	})
	return browser{t, ctx}
}

func (b browser) do(steps ...chromedp.Action[chromedp.Void]) {
	b.Helper()
	if err := chromedp.Do(b.ctx, steps...); err != nil {
		b.Fatal(err)
	}
}

func (b browser) eval(script string) string {
	b.Helper()
	result, err := chromedp.Run(b.ctx, chromedp.Evaluate[string]("String("+script+")"))
	if err != nil {
		b.Fatalf("%s: %v", script, err)
	}
	return result
}

// waitFor waits until the text of the visible elements that match, joined by
// "|", has the words in it.
func (b browser) waitFor(selector, words string) {
	b.Helper()
	script := fmt.Sprintf(`[...document.querySelectorAll(%q)].filter(e => e.checkVisibility()).map(e => e.textContent).join("|")`, selector)
	for deadline := time.Now().Add(apitest.Patience); ; time.Sleep(50 * time.Millisecond) {
		// An error is a page that is still loading.
		text, err := chromedp.Run(b.ctx, chromedp.Evaluate[string](script))
		if strings.Contains(text, words) {
			return
		}
		if time.Now().After(deadline) {
			b.Fatalf("%s says %q (%v), want %q", selector, text, err, words)
		}
	}
}

// look checks that the page fits a phone and a desk. With AGREED_SCREENSHOTS
// set, it saves a picture of each in that directory.
func (b browser) look(name string) {
	b.Helper()
	for _, width := range []int64{360, 1200} {
		b.do(chromedp.EmulateViewport(width, 400, chromedp.EmulateScale(1.5)))
		if over := b.eval("document.documentElement.scrollWidth - document.documentElement.clientWidth"); over != "0" {
			b.Errorf("%s: at a width of %d the page is %s pixels too wide", name, width, over)
		}
		if dir := os.Getenv("AGREED_SCREENSHOTS"); dir != "" {
			picture, err := chromedp.Run(b.ctx, chromedp.FullScreenshot(100))
			if err = cmp.Or(err, os.WriteFile(filepath.Join(dir, fmt.Sprintf("%s-%d.png", name, width)), picture, 0o600)); err != nil {
				b.Fatal(err)
			}
		}
	}
}
