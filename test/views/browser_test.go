package views

import (
	"bufio"
	"context"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"
)

var screenshots = flag.String("screenshots", "", "the `folder` to save pictures of the console in")

// browser is Chromium on a console's page.
type browser struct {
	t    *testing.T
	ctx  context.Context
	stop func() // the console
}

func openConsole(t *testing.T, tool, addr string) *browser {
	console := exec.Command(tool, "console", addr)
	console.Stderr = t.Output()
	output, err := console.StdoutPipe()
	if err == nil {
		err = console.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	b := &browser{t: t, stop: func() { _ = console.Process.Signal(syscall.SIGINT) }} // it may have ended
	t.Cleanup(func() {
		b.stop()
		if err := console.Wait(); err != nil {
			t.Errorf("the console ends with %v", err)
		}
	})
	words := bufio.NewScanner(output)
	for words.Split(bufio.ScanWords); words.Scan() && !strings.HasPrefix(words.Text(), "http://"); {
	}

	// The browser can resolve no name, so the page can lean on nothing outside.
	ctx, cancel := chromedp.NewExecAllocator(context.Background(), slices.Concat(chromedp.DefaultExecAllocatorOptions[:], []chromedp.ExecAllocatorOption{
		chromedp.ExecPath("chromium"), chromedp.NoSandbox, chromedp.DisableGPU, chromedp.WSURLReadTimeout(patience),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"), chromedp.Flag("no-proxy-server", true),
	})...)
	t.Cleanup(cancel)
	b.ctx, cancel = chromedp.NewContext(ctx)
	t.Cleanup(cancel)
	b.do(chromedp.EmulateViewport(1440, 900))
	b.prefer("light")
	b.do(chromedp.Navigate(words.Text()))
	b.await(`window.faults = [], addEventListener("error", e => faults.push(e.message)), addEventListener("unhandledrejection", e => faults.push(e.reason.message)),
		addEventListener("securitypolicyviolation", e => faults.push(e.violatedDirective)),
		window.all = s => [...document.querySelectorAll(s)], window.has = (s, text) => all(s).some(e => e.textContent.includes(text)), true`)
	return b
}

func (b *browser) do(actions ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	if err := chromedp.Do(b.ctx, actions...); err != nil {
		b.t.Fatal(err)
	}
}

// press sends a character even after a key that the page has taken as a shortcut, which a keyboard does not.
func (b *browser) press(keys string) { b.do(chromedp.KeyEvent(keys)) }

func (b *browser) prefer(scheme string) {
	media := emulation.SetEmulatedMediaParams{Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: scheme}}}
	if _, err := chromedp.Call(b.ctx, emulation.SetEmulatedMedia, media); err != nil {
		b.t.Fatal(err)
	}
}

// await waits for an expression to hold, and fails if the page has had an error. Its arguments are quoted with %q.
func (b *browser) await(format string, args ...any) {
	b.t.Helper()
	expression := fmt.Sprintf(format, args...)
	eventually(b.t, func() error {
		holds, err := chromedp.Run(b.ctx, chromedp.Evaluate[bool]("Boolean(("+expression+"))"))
		if faults, _ := chromedp.Run(b.ctx, chromedp.Evaluate[string]("faults.join()")); err != nil || faults != "" {
			b.t.Fatalf("%s: %v %s", expression, err, faults)
		} else if !holds {
			text, _ := chromedp.Run(b.ctx, chromedp.Evaluate[string]("document.body.innerText"))
			return fmt.Errorf("%s does not hold of:\n%.3000s", expression, text)
		}
		return nil
	})
}

func (b *browser) photograph(name string) {
	if *screenshots == "" {
		return
	}
	picture, err := chromedp.Run(b.ctx, chromedp.FullScreenshot(100))
	if err == nil {
		err = os.WriteFile(filepath.Join(*screenshots, name+".png"), picture, 0o644)
	}
	if err != nil {
		b.t.Fatal(err)
	}
}
