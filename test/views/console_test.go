package views

import (
	"path/filepath"
	"syscall"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
)

const (
	isDark = `document.body.computedStyleMap().get("background-color").toString().match(/\d+/)[0] < 128`
	// shownAt is the element of the map that is on top at a share of a row's width.
	shownAt = `window.shownAt = (row, share) => { const box = all(".track")[row].getBoundingClientRect();
		return document.elementFromPoint(box.left + share * box.width, box.top + 2) }`
)

func TestTheConsoleFollowsAReshardAndAFailover(t *testing.T) {
	c := startCluster(t)
	c.load("storefront", 60, "product:1042", "cart:{8841}", "product:977", "prices:eur", "feature-flags")
	c.load("checkout", 15, "stock:1042", "orders:queue")
	b := openConsole(t, c.tool, c.addrs[0])
	b.await(shownAt)
	b.await(`has(".state", "ok") && all(".zone").length == 3 && all(".node").length == 6 && has(".zone h3", "eu-west-1c")`)
	c.slowCommand("report:daily")
	b.await(`has("#hot-keys tbody tr:first-child", "product:1042") && has("#hot-slots", %q)`, c.Run(c.tool, "call", c.addrs[0], "CLUSTER", "KEYSLOT", "product:1042"))
	b.await(`has("#clients tbody tr:first-child", "storefront") && has("#slow-log", "report:daily") && has(".memory", "of 32.0 MiB")`)
	b.await(`all("#charts polyline").every(line => line.points.length > 2) && shownAt(0, 0.1).textContent == "A"`)

	// The keyboard alone reaches a shard's nodes, and keeps its place through an update.
	b.press("1" + kb.ArrowRight + kb.Enter)
	b.await(`has("#slot-info", "5461–10922 · shard B") && all(".node").length == 2`)
	b.press(kb.Tab)
	b.await(`window.seen ??= view.model.time, view.model.time != seen && document.activeElement.dataset.shard == "B"`)
	b.press(kb.Escape + "/" + kb.Backspace + "replica")
	b.await(`all(".node").length == 3 && all(".node.primary").length == 0`)
	b.press(kb.Escape)
	b.await(`all(".node").length == 6 && !(` + isDark + `)`)

	source, _ := c.shardOf(0)
	target, targetReplica := c.shardOf(16383)
	other, heir := c.shardOf(8000)
	if *screenshots != "" { // for charts with a history
		c.Run(c.tool, "failover", heir.Addr)
		other, heir = heir, other
		b.await(`view.model.history.length > 56`)
	}
	// A move cannot end before the target's replica has the keys.
	signal := c.signaller(targetReplica.Addr)
	signal(syscall.SIGSTOP)
	c.Run(c.tool, "call", source.Addr, "CLUSTER", "MIGRATESLOTS", "SLOTSRANGE", "0", "1499", "NODE", target.ID)
	b.await(`has("#moves", "Moving 1500 slots") && shownAt(0, 0.1).matches(".moving")`)
	b.photograph("moving")
	signal(syscall.SIGCONT)
	b.await(`all(".moving").length == 0 && shownAt(0, 0.1).textContent == "C" && has("#events", "moved from shard A to shard C")`)

	b.prefer("dark")
	c.signaller(other.Addr)(syscall.SIGKILL)
	b.await(isDark+` && has("#events", %q) && has(".node.primary", %q)`, heir.Addr+" took over shard B from "+other.Addr, heir.Addr)
	b.await(`has(".state", "degraded") && has(".node.troubled", %q) && has(".problem", "is unreachable") && has(".remedy", "Start it")`, other.Addr)
	b.photograph("failover")
	b.press("t")
	b.await(`!(` + isDark + `)`)

	const markup = `<img/src=x/onerror=faults.push(1)><b>bold</b>`
	c.load(markup, 200, markup+"\x1b\xff")
	c.slowCommand(markup)
	b.await(`has("#hot-keys", %q) && has("#clients", %q) && has("#slow-log", %[2]q) && all("img, b").length == 0`, markup+`\x1b\xff`, markup)
	b.await(`performance.getEntriesByType("resource").every(entry => entry.name.startsWith(location.origin))`)
	b.do(chromedp.EmulateViewport(390, 800))
	b.await(`document.documentElement.scrollWidth <= 390`)
	b.photograph("narrow")
	b.stop()
	b.await(`has("#state", "These figures are old")`)
}

func TestTheConsoleShowsTwoHundredNodes(t *testing.T) {
	addrs := startMockNodes(t, 100, 37)
	b := openConsole(t, filepath.Join(build(t), "clustertool"), addrs[0])
	b.await(`all(".node").length == 200 && all("#shards button").length == 100 && all(".node.troubled").length == 1 && has(".problem", %q)`, addrs[37])
	b.await(`document.documentElement.scrollWidth <= 1440 && document.documentElement.scrollHeight < 1800`)
	b.await(`(trouble => trouble.offsetTop - all("#zones")[0].offsetTop < 100)(all(".node.troubled")[0])`) // it needs no scrolling
	b.await(`has("#moves", "500 of 1.0k keys") && Math.abs(all(".moving")[0].offsetWidth - 2 * all(".copied")[0].offsetWidth) < 3`)
	b.photograph("many")
	b.press("/" + kb.Backspace + addrs[199])
	b.await(`all(".node").length == 1 && has(".node", "CV")`)
}
