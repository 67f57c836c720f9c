// Package top shows the model of a cluster on a terminal.
package top

import (
	"context"
	"errors"
	"io"
	"strings"
	"time"

	tea "charm.land/bubbletea/v2"

	"github.com/slotd/slotd/clustertool/internal/watch"
)

// framesPerSecond is enough for keys to feel instant.
const framesPerSecond = 20

// Run fills the terminal until the operator quits or ctx ends. in may be nil.
func Run(ctx context.Context, w *watch.Watcher, interval time.Duration, in io.Reader, out io.Writer) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	program := tea.NewProgram(screen{}, tea.WithContext(ctx), tea.WithInput(in), tea.WithOutput(out), tea.WithoutSignalHandler(), tea.WithFPS(framesPerSecond))
	go w.Run(ctx, interval, func(m *watch.Model) bool {
		program.Send(m)
		return true
	})
	if _, err := program.Run(); ctx.Err() == nil || errors.Is(err, tea.ErrProgramPanic) {
		return err
	}
	return nil
}

// screen is the state of the display.
type screen struct {
	model         *watch.Model
	width, height int
	page          page
	first         int // row of the page
	paused        bool
}

func (s screen) Init() tea.Cmd { return nil }

func (s screen) Update(message tea.Msg) (tea.Model, tea.Cmd) {
	var cmd tea.Cmd
	switch message := message.(type) {
	case *watch.Model:
		if !s.paused || s.model == nil {
			s.model = message
		}
	case tea.WindowSizeMsg:
		s.width, s.height = message.Width, message.Height
	case tea.KeyPressMsg:
		cmd = s.press(message.String())
	}
	if s.model != nil {
		s.first = max(0, min(s.first, panels{s.model}.pageRow(s.page, s.width).height()-s.bodyHeight()))
	}
	return s, cmd
}

// bodyHeight is what the header and the footer leave.
func (s screen) bodyHeight() int { return max(0, s.height-4) }

func (s *screen) press(key string) tea.Cmd {
	switch key {
	case "q", "esc", "ctrl+c":
		return tea.Quit
	case "ctrl+z":
		return tea.Suspend
	case "p", "space":
		s.paused = !s.paused
	case "tab", "right":
		s.page, s.first = (s.page+1)%pageCount, 0
	case "shift+tab", "left":
		s.page, s.first = (s.page+pageCount-1)%pageCount, 0
	case "1", "2", "3", "4", "5", "6", "7":
		s.page, s.first = page(key[0]-'1'), 0
	default:
		const far = 1 << 20
		lines := s.bodyHeight() - 2
		s.first += map[string]int{"down": 1, "j": 1, "up": -1, "k": -1, "pgdown": lines, "pgup": -lines, "end": far, "home": -far}[key]
	}
	return nil
}

func (s screen) View() tea.View {
	view := tea.NewView(s.render())
	view.AltScreen = true
	return view
}

func (s screen) render() string {
	if s.model == nil {
		return faint.paint("Asking the nodes…")
	}
	p, width, height := panels{s.model}, s.width, s.bodyHeight()
	body := p.overview(width, height)
	if s.page != overviewPage {
		body = p.pageRow(s.page, width).render(width, height, s.first)
	}
	body = append(body, make([]string, height-len(body))...)
	lines := append(append(p.header(width), body...), p.footer(s.page, s.paused, width))
	return strings.Join(lines[:min(len(lines), max(1, s.height))], "\n")
}
